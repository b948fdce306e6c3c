"""The filter that :mod:`skecg.dsp.wander` describes. Frequencies here are in cut-offs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Frames start on multiples of a power of two up to this. A chunk that starts on a multiple of it
# therefore has the frames of the whole record, and its result.
_LONGEST_HOP = 2**12
_FEWEST_HOPS = 3  # to a frame, for squared Hann windows to add up to a constant
_SLOW_RATE, _LEAST_SLOW_HZ = 20.0, 10.0  # the slow rate is from this to twice as much
# The rest were fitted on the development split.
_FRAME_PERIODS = 6.4
_NEIGHBOUR_WEIGHT = 0.2  # of the frames before and after, in a frame's spectrum
_FLOOR_FROM, _ECG_FROM, _WANDER_UP_TO = 1.25, 2.0, 5.0
_VALLEY_FROM, _VALLEY_SLOPE = 0.65, 8  # ρ
_FLOOR_MARGIN = 1.3  # a
_VALLEY_BIAS = 1.45  # b: the least of several noisy powers lies below their mean
_ECG_CEILING, _CEILING_SLOPE = 12.0, 14  # c: a slow heart's fundamental can dwarf its harmonics
_ECG_FLOOR = 0.02  # d
# The span of the predictor, and of the signal that it is fitted to, in periods of the cut-off.
_PREDICTION_PERIODS, _CONTEXT_PERIODS = 0.8, 10.0
_MOST_ORDER = 32
# The mirror image's weight, reached when wander is this share of the power near an end.
_MIRROR_WEIGHT, _MIRROR_FROM_SHARE = 0.4, 0.08


class _Design(NamedTuple):
    ramps: np.ndarray  # falling and rising, from one slow sample to the next
    period: float  # of the cut-off, in slow samples
    hop: int
    window: np.ndarray
    taper: np.ndarray  # makes overlapping windowed frames add up
    boost: np.ndarray  # undoes the droop of going down to the slow rate and up again
    ecg_bins: slice
    floor_bins: slice
    squares: np.ndarray  # f², from the first bin above 0 to the last that holds wander
    valley_weights: np.ndarray  # f² ρ(f)
    ceiling: np.ndarray  # on the ECG's power, for every bin that holds wander


def remove_wander(
    signals: np.ndarray, fs: float, cutoff: float = 0.5, out: np.ndarray | None = None
) -> np.ndarray:
    """Return finite (rows, time) ``signals`` less their offset and wander, in ``out`` if given.

    ``cutoff`` is the slowest heart rate expected, in Hz.
    """
    from skecg.dsp.wander import kernels

    n_rows, n = signals.shape
    step, out = _step(fs, cutoff), np.empty(signals.shape) if out is None else out
    if n < samples_needed(fs, cutoff):
        return np.subtract(signals, signals.mean(axis=1, dtype=float, keepdims=True), out=out)

    design = _design(fs, cutoff)
    slow = np.empty((n_rows, n // step - 1))
    kernels.decimate(signals, step, design.ramps, slow)
    offset = slow[:, :1].copy()
    slow -= offset

    # Frames cover every point equally from sample 0, one step before ``slow`` starts, to the end.
    hop, overlap = design.hop, design.window.size // design.hop
    n_hops = -(-n // step) // hop + 1
    before = (overlap - 1) * hop + 1
    after = (n_hops + overlap - 1) * hop - 1 - slow.shape[1]
    extended = _extend(slow, before, after, design.period)
    frames = _filter(sliding_window_view(extended, overlap * hop, axis=1)[:, ::hop], design)
    parts = frames.reshape(n_rows, -1, overlap, hop)
    wander = sum(parts[:, k : k + n_hops, overlap - 1 - k] for k in range(overlap))
    kernels.subtract(signals, step, design.ramps, np.reshape(wander, (n_rows, -1)) + offset, out)
    return out


def samples_needed(fs: float, cutoff: float) -> int:
    """The shortest signal that loses more than its mean."""
    return max(math.ceil(fs / cutoff), 4 * _step(fs, cutoff))


def _power_of_two(near: float) -> int:
    return 2 ** max(round(math.log2(near)), 0)


def _step(fs: float, cutoff: float) -> int:
    return _power_of_two(fs / max(_LEAST_SLOW_HZ, _SLOW_RATE * cutoff) / math.sqrt(2))


@lru_cache(maxsize=16)
def _design(fs: float, cutoff: float) -> _Design:
    from skecg.dsp.kernels.vectors import in_whole_vectors

    step = _step(fs, cutoff)
    period = fs / step / cutoff
    hop = max(min(_power_of_two(_FRAME_PERIODS * period / 4), _LONGEST_HOP // step), 4)
    length = hop * max(round(_FRAME_PERIODS * period / hop), _FEWEST_HOPS)
    cycles = np.fft.rfftfreq(length)
    frequency = cycles * period
    count = min(int(np.searchsorted(frequency, _WANDER_UP_TO)), cycles.size - 1)
    floor, ecg = np.searchsorted(frequency, [_FLOOR_FROM, _ECG_FROM]).clip(max=count - 1)
    above_zero = frequency[1:count]
    ramp, window = np.arange(step) / step, np.sin(np.pi * np.arange(length) / length) ** 2
    return _Design(
        ramps=in_whole_vectors([1 - ramp, ramp]),
        period=period,
        hop=hop,
        window=window,
        taper=window * (hop / np.sum(window**2)),
        boost=(np.sinc(cycles / step) / np.sinc(cycles)) ** 4,
        ecg_bins=slice(ecg, None),
        floor_bins=slice(floor, None),
        squares=above_zero**2,
        valley_weights=above_zero**2 * np.maximum(_VALLEY_FROM / above_zero, 1) ** _VALLEY_SLOPE,
        ceiling=_ECG_CEILING * np.minimum(frequency[:count], _ECG_FROM) ** _CEILING_SLOPE,
    )


def _filter(frames: np.ndarray, design: _Design) -> np.ndarray:
    """The wander in (rows, frames, time), tapered so that overlapping frames add up."""
    spectra = np.fft.rfft(frames * design.window)
    # Each frame's own level always goes, so that the result depends on nothing far away.
    level = spectra[..., 0].real.copy()
    spectra[..., 0] = 0.0
    spectra[..., 1] += level / 2
    gains = _wiener_gains((spectra.real**2 + spectra.imag**2) * design.boost, design)
    kept = gains.shape[-1]
    spectra[..., :kept] *= gains * design.boost[:kept]
    spectra[..., kept:] = 0.0
    spectra[..., 0] = level
    spectra[..., 1] -= level / 2
    frames = np.fft.irfft(spectra)
    frames *= design.taper
    return frames


def _wiener_gains(power: np.ndarray, design: _Design) -> np.ndarray:
    """The wander's share of those bins of (rows, frames, bins) that can hold it."""
    ecg = power[..., design.ecg_bins]
    mean, tallest = ecg.mean(axis=-1, keepdims=True), ecg.max(axis=-1, keepdims=True)
    shared = _NEIGHBOUR_WEIGHT * power[..., : design.ceiling.size]
    power = (1 / _NEIGHBOUR_WEIGHT - 2) * shared
    power[:, 1:] += shared[:, :-1]
    power[:, :-1] += shared[:, 1:]

    floor = _FLOOR_MARGIN * power[..., design.floor_bins].min(axis=-1, keepdims=True)
    excess = np.maximum(power - floor, 0.0)
    wander = _VALLEY_BIAS * excess
    valleys = np.minimum.accumulate(wander[..., 1:] * design.valley_weights, axis=-1)
    np.minimum(wander[..., 1:], valleys / design.squares, out=wander[..., 1:])
    wander = np.maximum(wander, excess - tallest * design.ceiling)
    return wander / (np.maximum(power, wander) + _ECG_FLOOR * mean + 1e-300)


def _extend(slow: np.ndarray, before: int, after: int, period: float) -> np.ndarray:
    """Continue both ends, by prediction and as far as they hold wander by their mirror image."""
    from skecg.dsp.kernels.vectors import DOUBLES
    from skecg.dsp.wander.kernels import predict

    n_rows, known = len(slow), min(slow.shape[1], round(_CONTEXT_PERIODS * period))
    # An end is a column, so that a vector holds several.
    ends = np.zeros((known + max(before, after), 2 * n_rows + -2 * n_rows % DOUBLES))
    starts, stops = slice(n_rows), slice(n_rows, 2 * n_rows)
    ends[:known, starts], ends[:known, stops] = slow[:, known - 1 :: -1].T, slow[:, -known:].T
    inwards, beyond = ends[known - 1 :: -1], ends[known:]
    level = inwards.sum(axis=0) / known
    inwards -= level
    order = min(round(_PREDICTION_PERIODS * period), _MOST_ORDER, known // 3)
    predict(ends, order, np.empty((3, known, DOUBLES)))
    depth = np.arange(len(beyond)) % (2 * known)
    mirror = inwards[np.minimum(depth, 2 * known - 1 - depth)]
    weight = _MIRROR_WEIGHT * np.minimum(_slow_share(inwards, period) / _MIRROR_FROM_SHARE, 1.0)
    beyond += weight * (mirror - beyond) + level
    return np.hstack([beyond[before - 1 :: -1, starts].T, slow, beyond[:after, stops].T])


def _slow_share(signals: np.ndarray, period: float) -> np.ndarray:
    """The share of each column's variance that its means over one period of the cut-off hold."""
    size = min(round(period), len(signals))
    whole = signals[: len(signals) // size * size]
    whole = whole - whole.sum(axis=0) / len(whole)
    sums = whole.reshape(-1, size, whole.shape[1]).sum(axis=1)
    return (sums * sums).sum(axis=0) / size / ((whole * whole).sum(axis=0) + 1e-300)
