"""The filter that :mod:`skecg.dsp.wander` describes. Frequencies here are in cut-offs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg.dsp.memory import aligned_zeros, in_whole_vectors

# Frames start on multiples of a power of two up to this. A chunk that starts on a multiple of it
# therefore has the frames of the whole record, and its result.
_LONGEST_HOP = 2**12
_FEWEST_HOPS = 3  # to a frame, for squared Hann windows to add up to a constant
_SLOW_RATE, _LEAST_SLOW_HZ = 20.0, 10.0  # the slow rate is from this to twice as much
# The rest were fitted on the development split.
_FRAME_PERIODS = 6.4
_FLOOR_FROM, _ECG_FROM, _WANDER_UP_TO = 1.25, 2.0, 5.0
_VALLEY_FROM, _VALLEY_SLOPE = 0.65, 8  # ρ
_ECG_CEILING, _CEILING_SLOPE = 12.0, 14  # c: a slow heart's fundamental can dwarf its harmonics
# The span of the predictor, and of the signal that it is fitted to, in periods of the cut-off.
_PREDICTION_PERIODS, _CONTEXT_PERIODS = 0.8, 10.0
_MOST_ORDER = 32
# The mirror image's weight, reached when wander is this share of the power near an end.
_MIRROR_WEIGHT, _MIRROR_FROM_SHARE = 0.4, 0.08


class _Design(NamedTuple):
    triangle: np.ndarray  # the taps that give a slow sample
    ramp: np.ndarray  # from one slow sample to the next
    period: float  # of the cut-off, in slow samples
    hop: int
    window: np.ndarray
    taper: np.ndarray  # makes overlapping windowed frames add up
    boost: np.ndarray  # undoes the droop of going down to the slow rate and up again
    floor_from: int  # bins
    ecg_from: int
    shapes: np.ndarray  # for each bin that can hold wander: 1 / f², f² ρ(f), and the ECG's ceiling


def remove_wander(
    signals: np.ndarray, fs: float, cutoff: float = 0.5, out: np.ndarray | None = None
) -> np.ndarray:
    """Return finite (rows, time) ``signals`` less their offset and wander, in ``out`` if given.

    ``cutoff`` is the slowest heart rate expected, in Hz.
    """
    from skecg.dsp.kernels.demodulation import demodulate
    from skecg.dsp.wander import kernels

    n_rows, n = signals.shape
    step, out = _step(fs, cutoff), np.empty(signals.shape) if out is None else out
    if n < samples_needed(fs, cutoff):
        return np.subtract(signals, signals.mean(axis=1, dtype=float, keepdims=True), out=out)

    design = _design(fs, cutoff)
    means = np.empty((n_rows, n // step + 3), complex)  # the amplitude of 0 Hz
    demodulate(signals, np.arange(n_rows), step, design.triangle, np.ones((1, 4), complex), means)
    offset = means.real[:, 1:2]
    slow = means.real[:, 1 : n // step] - offset

    # Frames cover every point equally from sample 0, one step before ``slow`` starts, to the end.
    hop, overlap = design.hop, design.window.size // design.hop
    n_hops = -(-n // step) // hop + 1
    before = (overlap - 1) * hop + 1
    after = (n_hops + overlap - 1) * hop - 1 - slow.shape[1]
    extended = _extend(slow, before, after, design.period)
    frames = _filter(sliding_window_view(extended, overlap * hop, axis=1)[:, ::hop], design)
    parts = frames.reshape(n_rows, -1, overlap, hop)
    wander = sum(parts[:, k : k + n_hops, overlap - 1 - k] for k in range(overlap))
    kernels.subtract(signals, step, design.ramp, np.reshape(wander, (n_rows, -1)) + offset, out)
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
    step = _step(fs, cutoff)
    period = fs / step / cutoff
    hop = max(min(_power_of_two(_FRAME_PERIODS * period / 4), _LONGEST_HOP // step), 4)
    length = hop * max(round(_FRAME_PERIODS * period / hop), _FEWEST_HOPS)
    cycles = np.fft.rfftfreq(length)
    frequency = cycles * period
    count = min(int(np.searchsorted(frequency, _WANDER_UP_TO)), cycles.size - 1)
    floor, ecg = np.searchsorted(frequency, [_FLOOR_FROM, _ECG_FROM]).clip(max=count - 1)
    f = np.maximum(frequency[:count], frequency[1])  # no gain applies at 0 Hz
    valley_weights = f**2 * np.maximum(_VALLEY_FROM / f, 1) ** _VALLEY_SLOPE
    ceiling = _ECG_CEILING * np.minimum(f, _ECG_FROM) ** _CEILING_SLOPE
    ramp, window = np.arange(step) / step, np.sin(np.pi * np.arange(length) / length) ** 2
    return _Design(
        triangle=in_whole_vectors(np.outer([1 / step, 0], np.r_[ramp, 1 - ramp])),
        ramp=in_whole_vectors(ramp),
        period=period,
        hop=hop,
        window=window,
        taper=window * (hop / np.sum(window**2)),
        boost=(np.sinc(cycles / step) / np.sinc(cycles)) ** 4,
        floor_from=int(floor),
        ecg_from=int(ecg),
        shapes=np.array([f**-2, valley_weights, ceiling]),
    )


def _filter(frames: np.ndarray, design: _Design) -> np.ndarray:
    """The wander in (rows, frames, time), tapered so that overlapping frames add up."""
    from skecg.dsp.wander.kernels import keep_wander

    windowed = frames * design.window
    spectra = np.fft.rfft(windowed)
    # Each frame's own level always goes, so that the result depends on nothing far away.
    leak = spectra[..., 0] / 2
    spectra[..., 1] += leak
    power = np.zeros((frames.shape[1] + 3, spectra.shape[2]))
    keep_wander(spectra, design.boost, design.shapes, design.floor_from, design.ecg_from, power)
    spectra[..., 1] -= leak
    spectra[..., design.shapes.shape[1] :] = 0.0
    wander = np.fft.irfft(spectra, out=windowed)
    wander *= design.taper
    return wander


def _extend(slow: np.ndarray, before: int, after: int, period: float) -> np.ndarray:
    """Continue both ends, by prediction and as far as they hold wander by their mirror image."""
    from skecg.dsp.wander.kernels import predict

    n_rows, known = len(slow), min(slow.shape[1], round(_CONTEXT_PERIODS * period))
    # An end is a column, so that a vector holds several.
    ends = aligned_zeros(known + max(before, after), 2 * n_rows)
    starts, stops = slice(n_rows), slice(n_rows, 2 * n_rows)
    ends[:known, starts], ends[:known, stops] = slow[:, known - 1 :: -1].T, slow[:, -known:].T
    inwards, beyond = ends[known - 1 :: -1], ends[known:]
    level = inwards.sum(axis=0) / known
    inwards -= level
    order = min(round(_PREDICTION_PERIODS * period), _MOST_ORDER, known // 3)
    predict(ends, order, aligned_zeros(3, known, 1))
    depth = np.arange(len(beyond)) % (2 * known)
    mirror = inwards[np.minimum(depth, 2 * known - 1 - depth)]
    weight = _MIRROR_WEIGHT * np.minimum(_slow_share(inwards, period) / _MIRROR_FROM_SHARE, 1.0)
    mirror -= beyond
    mirror *= weight
    beyond += mirror
    beyond += level
    return np.hstack([beyond[before - 1 :: -1, starts].T, slow, beyond[:after, stops].T])


def _slow_share(signals: np.ndarray, period: float) -> np.ndarray:
    """The share of each column's variance that its means over one period of the cut-off hold."""
    size = min(round(period), len(signals))
    whole = signals[: len(signals) // size * size]
    whole = whole - whole.sum(axis=0) / len(whole)
    sums = whole.reshape(-1, size, whole.shape[1]).sum(axis=1)
    return (sums * sums).sum(axis=0) / size / (np.square(whole, out=whole).sum(axis=0) + 1e-300)
