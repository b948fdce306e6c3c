"""A signal before and after cleaning, in time and in frequency."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._utils.checks import check_fs, is_number, refuse
from skecg.dsp.gaps import bridge, runs
from skecg.dsp.snr.spans import window_edges
from skecg.plot import _drawing as draw
from skecg.stages.validation import as_signals, refuse_infinity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRACES = (("before", draw.BEFORE), ("after", draw.AFTER), ("removed", draw.REMOVED))
_MOST_LEADS = 24
_MOST_STACKED = 3
_SEGMENT_SECONDS = 4
_MOST_SEGMENTS = 256


def before_after(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    leads: Sequence[str] | str | None = None,
    units: Sequence[str | None] | str | None = "mV",
    start: float = 0.0,
    duration: float | None = 10.0,
    time_offset: float = 0.0,
    unreliable: ArrayLike | None = None,
    ax: Any = None,
) -> np.ndarray:
    """Draw each lead before and after cleaning, and what was removed, on ECG paper.

    A lead's three panels have one scale. Heartbeats in the third are signal that was lost.

    Parameters
    ----------
    before, after : array-like of shape (time,) or (leads, time)
        At most 24 leads. NaN leaves a gap. Only the stretch shown is read.
    fs : float
        Sampling rate in Hz.
    leads : sequence of str, optional
        A name for each lead, drawn as plain text.
    units : str or sequence of str, default="mV"
        Of all leads or of each; None if unknown. Voltages are drawn in mV.
    start, duration : float, default=0 and 10
        The stretch shown, in seconds; ``duration=None`` runs to the end. A long one is drawn as
        its envelope, which keeps every peak.
    time_offset : float, default=0
        The time of the first sample in seconds, if the signals are an excerpt.
    unreliable : array-like of bool, shape (seconds,) or (leads, seconds), optional
        The seconds to shade, from the first sample on, such as ``~(snr >= 5)`` for the result of
        :func:`skecg.estimate_snr`.
    ax : array of Axes, optional
        Three for each lead.

    Returns
    -------
    ndarray of Axes, shape (leads, 3)
        Before, after and removed.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import skecg
    >>> ecg = skecg.datasets.simulate_ecg(360, n_leads=2, random_state=0)
    >>> noisy = skecg.noise.add(ecg.signals, skecg.noise.white((2, 3600), random_state=0), snr=6)
    >>> cleaned = skecg.WaveletThresholder().transform(noisy)
    >>> skecg.plot.before_after(noisy, cleaned, ecg.fs, leads=ecg.leads).shape
    (2, 3)
    >>> plt.close()
    """
    noisy, cleaned = _pair(before, after)
    fs, count = check_fs(fs), len(noisy)
    if count > _MOST_LEADS:
        raise ValueError(
            f"before has {count} leads, and a picture holds {_MOST_LEADS}. Pass some of them, "
            "such as before[:12]; time must be the last axis."
        )
    if leads is None:
        leads = [f"lead {i}" if count > 1 else "" for i in range(count)]
    names = _one_each("leads", [leads] if isinstance(leads, str) else leads, count)
    scales = _scales(units, count)
    shown = draw.stretch(noisy.shape[1], fs, start, duration)
    if not is_number(time_offset):
        refuse("time_offset", time_offset, "a number of seconds", "Try time_offset=0.")
    refuse_infinity(noisy[:, shown])
    refuse_infinity(cleaned[:, shown])
    shaded = _shaded_seconds(unreliable, count, noisy.shape[1], fs)

    stacked = count <= _MOST_STACKED
    if ax is not None:
        axes = draw.given_axes(ax, count, 3)
    elif stacked:
        axes = draw.new_strips(3 * count, 1, 11, 0.6 + 0.9 / count).reshape(count, 3)
    else:
        axes = draw.new_strips(count, 3, 5, 0.9)

    first, last = time_offset + shown.start / fs, time_offset + shown.stop / fs
    for lead, (panels, name, (factor, unit)) in enumerate(zip(axes, names, scales, strict=True)):
        x, y = (np.multiply(s[lead, shown], factor, dtype=float) for s in (noisy, cleaned))
        _draw_lead(panels, [x, y, x - y], first, fs)
        for panel, (title, colour) in zip(panels, _TRACES, strict=True):
            panel.set_xlim(first, last)
            panel.set_ylabel(unit)
            label = f"{draw.plain(name)}  {title}".strip()
            panel.set_title(label, loc="left", color=colour, fontsize="medium", y=1, pad=2)
        _shade(panels, np.clip(time_offset + runs(shaded[lead]), first, last))
    _rule_and_label(axes, [unit == "mV" for _, unit in scales])
    return axes


def _shaded_seconds(unreliable: ArrayLike | None, count: int, length: int, fs: float) -> np.ndarray:
    shape = count, len(window_edges(length, fs, 1)) - 1
    seconds = np.zeros(shape, bool) if unreliable is None else np.atleast_2d(unreliable)
    if seconds.shape != shape or seconds.dtype != bool:
        raise ValueError(
            f"unreliable holds {seconds.dtype} of shape {seconds.shape}, but must hold a bool for "
            f"each lead and second, {shape}. Try ~(skecg.estimate_snr(before, fs, preset) >= 5)."
        )
    return seconds


def _shade(panels: np.ndarray, spans: np.ndarray) -> None:
    """Shade the (start, stop) times on a lead's panels, and label the cleaned one."""
    bars = [(start, stop - start) for start, stop in spans if stop > start]
    if bars:
        for panel in panels:
            style = {"color": draw.UNRELIABLE, "alpha": 0.3, "linewidth": 0, "zorder": 1}
            panel.broken_barh(bars, (0, 1), transform=panel.get_xaxis_transform(), **style)
        panels[1].set_title("shaded: unreliable", color=draw.REMOVED, fontsize="small", y=1, pad=2)


def _draw_lead(panels: np.ndarray, traces: list[np.ndarray], first: float, fs: float) -> None:
    ranges = []
    for panel, trace, (title, colour) in zip(panels, traces, _TRACES, strict=True):
        samples, values = draw.envelope(trace)
        panel.plot(first + samples / fs, values, color=colour, linewidth=0.7, label=title)
        known = values[~np.isnan(values)]
        ranges.append((known.min(), known.max()) if known.size else (0.0, 0.0))
    span = 1.1 * np.ptp(ranges, axis=1).max() or 1.0
    for panel, middle in zip(panels, np.mean(ranges, axis=1), strict=True):
        panel.set_ylim(middle - span / 2, middle + span / 2)


def _rule_and_label(axes: np.ndarray, in_millivolts: list[bool]) -> None:
    for panels, is_voltage in zip(axes, in_millivolts, strict=True):
        for panel in panels:
            seconds, millivolts = draw.ecg_paper(panel, is_voltage)
            square = f"{seconds:g} s" + (f" × {millivolts:g} mV" if millivolts else "")
            panel.set_title(
                f"grid {square}", loc="right", color="gray", fontsize="x-small", y=1, pad=2
            )
            place = panel.get_subplotspec()
            if panel is axes[-1, -1] or place is None or place.is_last_row():
                panel.set_xlabel("Time (s)")


def spectra(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    units: Sequence[str | None] | str | None = "mV",
    ax: Any = None,
) -> "Axes":
    """Draw the power spectral density before and after cleaning, and of what was removed.

    Welch's method, with Hann windows of 4 s that overlap by half, averaged over the leads. A long
    record gives 256 windows spread over it. Windows with a gap are left out if any has none.

    Parameters
    ----------
    before, after : array-like of shape (time,) or (leads, time)
        NaN marks a missing sample.
    fs : float
        Sampling rate in Hz.
    units : str or sequence of str, default="mV"
        Of all leads or of each; None if unknown. Voltages are drawn in mV.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import skecg
    >>> clean = skecg.datasets.simulate_ecg(360, random_state=0).signals
    >>> hum = skecg.noise.mains(clean.shape, 360, random_state=0)
    >>> skecg.plot.spectra(clean + 0.1 * hum, clean, 360).get_xlabel()
    'Frequency (Hz)'
    >>> plt.close()
    """
    from scipy.signal import periodogram

    noisy, cleaned = _pair(before, after)
    fs, length = check_fs(fs), noisy.shape[1]
    factors, labels = zip(*_scales(units, len(noisy)), strict=True)
    if len(set(labels)) > 1:
        refuse("units", units, "of one kind, to be averaged", "Pass the ECG leads alone.")
    size = min(max(round(_SEGMENT_SECONDS * fs), 2), length)
    starts = np.arange(0, length - size + 1, size - size // 2)
    starts = starts[:: -(-len(starts) // _MOST_SEGMENTS)]
    windows = starts[:, None] + np.arange(size)
    x, y = (
        (signals[:, windows] * np.array(factors)[:, None, None]).reshape(-1, size)
        for signals in (noisy, cleaned)
    )
    refuse_infinity(x)
    refuse_infinity(y)
    missing = np.isnan(x) | np.isnan(y)
    known = size - missing.sum(axis=1)
    usable = known == size if known.max() == size else known > 1
    if size < 2 or not usable.any():
        raise ValueError("before has too few samples for a spectrum; pass a longer stretch.")
    x, y = bridge(x[usable], missing[usable]), bridge(y[usable], missing[usable])

    axes = draw.one_axes(ax, (9, 4))
    powers = []
    for trace, (title, colour), order in zip((x, y, x - y), _TRACES, (3, 4, 2), strict=True):
        freqs, power = periodogram(trace, fs, "hann")
        powers.append(power.mean(axis=0))
        shown = np.where(powers[-1] > 0, powers[-1], np.nan)
        axes.plot(freqs, shown, color=colour, linewidth=0.9, label=title, zorder=order)
    # A stop band can be 300 dB deep, which would flatten everything else.
    top = np.max(powers) or 1.0
    axes.set_ylim(max(np.min(powers[:2]) / 2, top * 1e-10), top * 3)
    axes.set(xlim=(0, fs / 2), yscale="log", xlabel="Frequency (Hz)")
    axes.set_ylabel(f"Power density ({labels[0]}²/Hz)")
    axes.grid(True, color="#e5e5e5")
    axes.legend(loc="upper right")
    return axes


def _pair(before: ArrayLike, after: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asanyarray(before), np.asanyarray(after)
    if x.shape != y.shape or x.ndim not in (1, 2):
        raise ValueError(
            f"before has shape {x.shape} and after {y.shape}, but they must have one shape, "
            "(time,) or (leads, time). Pass one record and its cleaned copy."
        )
    return as_signals(np.atleast_2d(x)), as_signals(np.atleast_2d(y))


def _scales(units: Any, count: int) -> list[tuple[float, str]]:
    each = [units] * count if np.ndim(units) == 0 else _one_each("units", units, count)
    return [draw.to_millivolts(unit) for unit in each]


def _one_each(name: str, values: Any, count: int) -> list[Any]:
    if np.ndim(values) != 1 or len(values) != count:
        refuse(name, values, f"a list of {count}", "Give one for each row of the signals.")
    return list(values)
