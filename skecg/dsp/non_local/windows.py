"""Statistics over windows along the last axis of float32 arrays. Ends are mirrored.

A running statistic's width is odd. It is one number, or one for each index of the first axis.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from skecg.dsp.non_local.kernels import windows as kernels
from skecg.dsp.simd import FLOATS

TINY = np.float32(1e-18)
#: `soft_step` is flat beyond this ratio, or products of its results become denormal, and slow.
STEP_RANGE = np.float32(100)


def pool(values: np.ndarray, count: int) -> np.ndarray:
    """Mean of each ``count`` consecutive values."""
    means = values.reshape(-1, count) @ _equal_weights(count)
    return means.reshape(*values.shape[:-1], -1)


def repeat(values: np.ndarray, count: int) -> np.ndarray:
    """Each value ``count`` times, as ``np.repeat`` gives them several times slower."""
    repeated = np.empty(values.size * count + FLOATS, np.float32)
    kernels.repeat(values.ravel(), count, repeated)
    return repeated[:-FLOATS].reshape(*values.shape[:-1], -1)


def running_mean(
    values: np.ndarray, width: ArrayLike, passes: int = 1, out: np.ndarray | None = None
) -> np.ndarray:
    """The running mean, taken ``passes`` times over."""
    return _running(values, _odd(width), passes, out, largest=False)


def running_max(values: np.ndarray, width: int) -> np.ndarray:
    """The running maximum. An even ``width`` reaches further back than on."""
    return _running(values, np.array([max(width, 1)]), 1, None, largest=True)


def smooth(values: np.ndarray, width: float | np.ndarray) -> np.ndarray:
    """Triangular running mean, as steady as a plain one of ``width``."""
    # Two passes of width w average 1.5 w independent values.
    return running_mean(values, 0.7 * width, passes=2)


def running_median(
    values: np.ndarray, width: ArrayLike, usable: np.ndarray | None = None
) -> np.ndarray:
    """The running median of the values that are ``usable`` (rows, time), interpolated between."""
    widths, length = _odd(width), values.shape[-1]
    groups = np.ascontiguousarray(values, np.float32).reshape(widths.size, -1, length)
    medians, widest = np.empty_like(groups), min(max(widths.tolist()), length | 1)
    line = np.empty((1, length + widest), np.float32)
    windows = np.full((2, widest + 3 * FLOATS), -np.inf, np.float32)
    kernels.running_median(groups, np.minimum(widths, widest), line, windows, medians)
    if usable is None or usable.all():
        return medians.reshape(values.shape)
    for row in np.flatnonzero(~usable.all(axis=1)):
        medians[:, row] = 0
        if (places := np.flatnonzero(usable[row])).size:
            known = running_median(groups[:, row, places], widths)
            medians[:, row] = [np.interp(np.arange(length), places, some) for some in known]
    return medians.reshape(values.shape)


def opening(values: np.ndarray, width: int, usable: np.ndarray) -> np.ndarray:
    """Morphological opening: peaks narrower than ``width`` go, and steps stay where they are."""
    if not usable.all():
        values = running_median(values, 1, usable)
    return running_max(-running_max(-values, width), width)


def soft_step(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """``1 / (1 + (threshold / values)⁴)``: from 0 to 1, and a half at the threshold."""
    ratio = np.maximum(values, TINY)
    np.divide(threshold, ratio, out=ratio)
    np.minimum(np.maximum(ratio, 1 / STEP_RANGE, out=ratio), STEP_RANGE, out=ratio)
    ratio *= ratio
    ratio *= ratio
    ratio += 1
    return np.reciprocal(ratio, out=ratio)


@cache
def _equal_weights(count: int) -> np.ndarray:
    return np.full(count, 1 / count, np.float32)


def _odd(width: ArrayLike) -> np.ndarray:
    if isinstance(width, int | float):
        return np.array([int(width) | 1])
    return np.asarray(width, np.int64).reshape(-1) | 1


def _running(
    values: np.ndarray, widths: np.ndarray, passes: int, out: np.ndarray | None, *, largest: bool
) -> np.ndarray:
    length = values.shape[-1]
    groups = np.ascontiguousarray(values, np.float32).reshape(widths.size, -1, length)
    lines = np.empty((3, length + passes * max(widths.tolist()) + FLOATS), np.float32)
    lines[2] = -np.inf if largest else 0
    results = np.empty(values.shape, np.float32) if out is None else out
    kernels.running(groups, widths, passes, largest, lines, results.reshape(groups.shape))
    return results
