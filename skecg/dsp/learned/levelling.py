"""Bring a signal to zero level and unit size, judging each moment by its surroundings only."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft
from scipy.ndimage import correlate1d

#: The sampling rate that the network works at, in Hz.
RATE = 360
#: What lies below this many hertz is wander, in the training targets too.
WANDER_CUTOFF = 0.5

_BLOCK = 32
_WANDER_BLOCK = 8
# Spans are in samples at 360 Hz. The baseline's is long enough to leave 0.5 Hz untouched.
_BASELINE_SPAN = 2560
_SCALE_SPAN = 4096
_GAP_FADE = 33


def local_mean(signals: np.ndarray, span: int, present: np.ndarray | None = None) -> np.ndarray:
    """Hann-weighted mean of (rows, time) over ``span`` samples, one-sided at the ends.

    Samples where the mask ``present`` is false count only where there are no others.
    """
    return interpolate(block_means(signals, span, present), signals.shape[1], dtype=signals.dtype)


def block_means(signals: np.ndarray, span: int, present: np.ndarray | None) -> np.ndarray:
    """``local_mean`` at the centre of each block of 32 samples, as float64."""
    window = _hann(span)
    if present is None:
        counts = _weight_of_whole(signals.shape[1], span)
    else:
        weight = np.where(present, 1, 1e-6)
        signals, counts = signals * weight, weighted_sums(block_sums(weight, _BLOCK), window)
    return weighted_sums(block_sums(signals, _BLOCK), window) / counts


@cache
def _hann(span: int) -> np.ndarray:
    return np.hanning(span // _BLOCK + 1)


@lru_cache(maxsize=16)
def _weight_of_whole(n_samples: int, span: int) -> np.ndarray:
    counts = np.minimum(_BLOCK, n_samples - np.arange(0, n_samples, _BLOCK))
    return weighted_sums(counts[None], _hann(span))


def block_sums(signals: np.ndarray, block: int) -> np.ndarray:
    """The float64 sum of every ``block`` samples of (rows, time), and of any left at the end."""
    n_rows, n_samples = signals.shape
    whole = n_samples // block
    sums = np.empty((n_rows, -(-n_samples // block)))
    blocks = signals[:, : whole * block].reshape(n_rows, whole, block)
    sums[:, :whole] = blocks @ np.ones(block, signals.dtype)
    if whole < sums.shape[1]:
        sums[:, whole] = signals[:, whole * block :].sum(axis=1)
    return sums


def weighted_sums(signals: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Correlate (rows, time) with a ``window`` of odd length, in float64; zeros lie beyond."""
    from skecg.dsp.learned.smoothing_kernels import SPARE, correlate

    (n_rows, length), half = signals.shape, len(window) // 2
    padded, sums = np.zeros((n_rows, length + 2 * half + SPARE)), np.empty((n_rows, length + SPARE))
    padded[:, half : half + length] = signals
    correlate(padded, window.astype(float, copy=False), length, sums)
    return sums[:, :length]


def interpolate(
    means: np.ndarray, length: int, block: int = _BLOCK, dtype: DTypeLike = float
) -> np.ndarray:
    """Draw straight lines between values at the centres of the blocks of so many samples."""
    from skecg.dsp.learned.smoothing_kernels import SPARE, draw_lines

    lines = np.empty((len(means), (means.shape[1] + 1) * block + SPARE), dtype)
    draw_lines(np.ascontiguousarray(means, float), block, _ramp(block, lines.dtype), lines)
    return lines[:, block // 2 : block // 2 + length]


@cache
def _ramp(block: int, dtype: np.dtype) -> np.ndarray:
    from skecg.dsp.learned.smoothing_kernels import SPARE

    return (np.arange(block + SPARE, dtype=dtype) + 0.5) / block


def low_pass_gain(frequency: np.ndarray, cutoff: float) -> np.ndarray:
    """The response of a forward-backward Butterworth filter of order 4."""
    return 1 / (1 + np.square(np.square(np.square(frequency / cutoff))))


def slow_part(signals: np.ndarray, cutoff: float = WANDER_CUTOFF) -> np.ndarray:
    """What (rows, time) signals hold below ``cutoff``, at most a few hertz; ends are mirrored."""
    n_samples = signals.shape[1]
    sums = block_sums(signals, _WANDER_BLOCK)
    if short := -n_samples % _WANDER_BLOCK:
        mirrored = np.arange(-1, -1 - short, -1) % (2 * n_samples)
        sums[:, -1] += signals[:, np.maximum(mirrored - n_samples, n_samples - 1 - mirrored)].sum(1)
    spectrum = fft.dct(sums.astype(signals.dtype, copy=False), overwrite_x=True)
    spectrum *= _wander_gain(sums.shape[1], cutoff)
    return interpolate(
        fft.idct(spectrum, overwrite_x=True), n_samples, _WANDER_BLOCK, signals.dtype
    )


@lru_cache(maxsize=4)
def _wander_gain(n_blocks: int, cutoff: float) -> np.ndarray:
    """From the DCT of the blocks' sums to that of their slow means."""
    frequencies = np.arange(n_blocks) * RATE / (2 * n_blocks * _WANDER_BLOCK)
    return low_pass_gain(frequencies, cutoff) / _WANDER_BLOCK


def level(signals: np.ndarray, present: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return (rows, time) signals less their slowest drift and over their local RMS, and that RMS.

    The RMS is positive even on a flat line. Where ``present`` is false, the signal fades to zero.
    """
    centred = signals - signals[:, :1].astype(float)  # makes a flat line exactly zero
    centred -= local_mean(centred, _BASELINE_SPAN, present)
    if present is not None:
        nearby = correlate1d(present.astype(float), np.full(_GAP_FADE, 2 / _GAP_FADE))
        centred *= np.clip(nearby, present, 1)
    peak = np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-200)
    centred /= peak  # so that squares neither overflow nor vanish
    scale = np.sqrt(local_mean(centred**2, _SCALE_SPAN, present) + 1e-16)
    return centred / scale, scale * peak
