"""The SNR of each lead and window, with no clean reference."""

from typing import Any

import numpy as np

from skecg._utils.checks import check_positive, refuse
from skecg.presets.denoising import denoise
from skecg.presets.inputs import (
    check_item_axis,
    check_recording_fs,
    is_a,
    is_recording,
    values_of,
)
from skecg.presets.reliability import snr_of
from skecg.stages.learned import check_network_fs
from skecg.stages.record_lists import is_ragged

#: The input's noise is judged by what this preset removes, and by what it leaves.
PROBE = "ambulatory"


def estimate_snr(
    x: Any,
    fs: Any = None,
    preset: Any = None,
    window: float = 1.0,
    *,
    axis: int = -1,
    n_jobs: int | None = None,
) -> Any:
    """Estimate the SNR of each lead and window, before or after cleaning, from ``x`` alone.

    The SNR is 10 log₁₀ of the power of the ECG above 0.5 Hz over that of all else in the window,
    less the offset over a minute to either side. skecg calls a result under 5 dB unreliable. An
    irregular rhythm is not noise.

    Parameters
    ----------
    x : array-like, Recording, or list of these
        As for :func:`denoise`: (time,), (signals, time) or (records, leads, time), in any unit.
    fs : float
        Sampling rate in Hz, at least 50. A Recording has its own.
    preset : str or Pipeline, optional
        Estimate the SNR of what :func:`denoise` makes of ``x`` with this, rather than of ``x``.
        The estimate is fitted to the four main presets, and is rougher for anything else.
    window : float, default=1.0
        In seconds, at least 0.25. Window ``i`` starts at ``i * window``; the last may be short.
    axis : int, default=-1
        The time axis.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Returns
    -------
    ndarray, or list of ndarray
        In dB, shaped like ``x`` with windows in place of samples. It is NaN where over 15 % of a
        window is missing, flat or railed, and in the rows of a Recording that are not ECG. A list
        of Recordings, or of signals of several lengths, gives a list.

    Notes
    -----
    The signal is cleaned, and a small trained network judges it beside the result, from their power
    in each octave and from how well each beat matches others nearby. Under −20 dB and over 40 dB it
    is rough, and it stops at 60. In a pause, the ECG's power counts as a tenth of that in the
    seconds around.

    Examples
    --------
    >>> import skecg
    >>> ecg = skecg.datasets.simulate_ecg(360, duration=30, random_state=0).signals[0]
    >>> ecg[3600:4680] += 3 * skecg.noise.white(1080, random_state=0)
    >>> snr = skecg.estimate_snr(ecg, 360, "default")
    >>> snr.shape, (snr[[5, 10, 11, 12, 20]] < 5).tolist()
    ((30,), [False, True, True, True, False])
    """
    if check_positive("window", window, 1) < 0.25:
        refuse("window", window, "at least 0.25 s", "Try window=1.")
    if is_ragged(x):
        return [_of_record(item, fs, preset, window, axis, n_jobs) for item in x]
    if is_recording(x):
        return _of_record(x, fs, preset, window, axis, n_jobs)

    fs, x = check_network_fs(fs), _samples(x)
    cleaner = PROBE if preset is None else preset
    cleaned = denoise(x, fs, cleaner, axis=axis, n_jobs=n_jobs)
    x, cleaned = np.moveaxis(x, axis, -1), np.moveaxis(cleaned, axis, -1)
    snr = snr_of(x, cleaned, fs, cleaner, window, n_jobs)
    return np.moveaxis(snr.before if preset is None else snr.after, -1, axis)


def _of_record(
    record: Any, fs: Any, preset: Any, window: float, axis: int, n_jobs: int | None
) -> np.ndarray:
    """The estimate for the leads of one record, which are cleaned together."""
    if is_recording(record):
        check_recording_fs(record, fs)
        leads = np.where(record.is_ecg[:, None], record.signals, np.nan)
        return estimate_snr(leads[None], record.fs, preset, window, n_jobs=n_jobs)[0]
    check_item_axis(axis)
    return estimate_snr(_samples(record)[None], fs, preset, window, axis=axis, n_jobs=n_jobs)[0]


def _samples(x: Any) -> np.ndarray:
    is_labelled = is_a(x, "pandas", "DataFrame") or is_a(x, "pandas", "Series")
    return values_of(x) if is_labelled else np.asanyarray(x)
