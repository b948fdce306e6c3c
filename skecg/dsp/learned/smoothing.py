"""Local means of float (rows, time) signals, worked out a block of samples at a time."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy.ndimage import median_filter

from skecg.dsp.learned.frames import filter_frames

_BLOCK = 32
_HANN_FRAME, _LINES_FRAME = 32, 2  # values that one row of a matrix product starts from
_ABSENT_WEIGHT = 1e-6


def local_mean(
    signals: np.ndarray,
    span: int,
    present: np.ndarray | None = None,
    times: np.ndarray | None = None,
) -> np.ndarray:
    """Hann-weighted mean of ``signals``, or of ``signals * times``, over ``span`` samples.

    It is one-sided at the ends. Samples where the mask ``present`` is false count only where there
    are no others.
    """
    means = block_means(signals, span, present, times)
    return interpolate(means, signals.shape[1], dtype=signals.dtype)


def block_means(
    signals: np.ndarray, span: int, present: np.ndarray | None, times: np.ndarray | None = None
) -> np.ndarray:
    """`local_mean` at the centre of each block of 32 samples, as float64."""
    taps = span // _BLOCK + 1
    if present is None:
        counts = _weight_of_all(signals.shape[1], taps)
    else:
        weight = np.maximum(present, _ABSENT_WEIGHT, dtype=signals.dtype)
        times = weight if times is None else times * weight
        counts = hann_sums(block_sums(weight, _BLOCK), taps)
    return hann_sums(block_sums(signals, _BLOCK, times), taps) / counts


def block_sums(signals: np.ndarray, block: int, times: np.ndarray | None = None) -> np.ndarray:
    """The float64 sum of every ``block`` samples, and of any left at the end."""
    from skecg.dsp.learned.kernels import sum_blocks

    n_rows, length = signals.shape
    if signals.dtype != np.float32:  # too rare to be worth compiling
        terms = signals if times is None else signals * times
        return np.add.reduceat(terms, np.arange(0, length, block), axis=1)
    times = np.ones((1, length), np.float32) if times is None else times
    sums = np.empty((n_rows, -(-length // block)))
    sum_blocks(np.ascontiguousarray(signals), np.ascontiguousarray(times), block, sums)
    return sums


def hann_sums(signals: np.ndarray, taps: int) -> np.ndarray:
    """Correlate with ``np.hanning`` of an odd number of ``taps``; zeros lie beyond the ends."""
    matrix = _hann_matrix(taps, signals.dtype)
    return filter_frames(signals, matrix, _HANN_FRAME, hold_ends=False)[:, : signals.shape[1]]


def interpolate(
    means: np.ndarray, length: int, block: int = _BLOCK, dtype: DTypeLike = float
) -> np.ndarray:
    """Draw straight lines between values at the centres of the blocks of ``length`` samples."""
    matrix = _lines_matrix(block, np.dtype(dtype))
    return filter_frames(means, matrix, _LINES_FRAME, hold_ends=True)[:, :length]


def medians(signals: np.ndarray, size: int) -> np.ndarray:
    """SciPy's running median of each row. Its quick method takes one row, so they are joined."""
    length, half = signals.shape[1], size // 2
    places = np.arange(-half, length + half) % (2 * length)
    mirrored = signals.take(np.minimum(places, 2 * length - 1 - places), axis=1)
    return median_filter(mirrored.ravel(), size).reshape(mirrored.shape)[:, half : half + length]


def differences(signals: np.ndarray) -> np.ndarray:
    """Each sample less the one before it; zero for the first."""
    steps = np.zeros_like(signals)
    np.subtract(signals[:, 1:], signals[:, :-1], out=steps[:, 1:])
    return steps


@lru_cache(maxsize=16)
def _weight_of_all(length: int, taps: int) -> np.ndarray:
    counts = np.minimum(_BLOCK, length - np.arange(0.0, length, _BLOCK))
    return hann_sums(counts[None], taps)


@cache
def _hann_matrix(taps: int, dtype: np.dtype) -> np.ndarray:
    lags = np.arange(_HANN_FRAME + taps - 1)[:, None] - np.arange(_HANN_FRAME)
    return np.hanning(taps).take(lags, mode="clip").astype(dtype)  # the window's ends are zero


@cache
def _lines_matrix(block: int, dtype: np.dtype) -> np.ndarray:
    places = (np.arange(_LINES_FRAME * block) + 0.5) / block - 0.5
    distances = np.abs(places - np.arange(-1, _LINES_FRAME + 1)[:, None])
    return np.maximum(1 - distances, 0).astype(dtype)
