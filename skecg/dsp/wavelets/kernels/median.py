"""The exact median size of a band's coefficients, without moving them."""

import math

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import WIDE, lanes, largest, load_wide, splat, store, total, where, widen

_HUGE = float(np.finfo(float).max)
_SAMPLE = 32  # coefficients that give the first guess
# Of normal noise, the share of sizes under a value grows by this for each e-fold near the median.
_SLOPE = 0.43
_NEWTON_STEPS = 12  # then bisection, whose pace no distribution slows


@kernel
def median_size(values: np.ndarray, size: int) -> float:
    """The median of the first ``size`` absolute ``values``, or 0. A wide vector after them is lost.

    Each pass counts the sizes up to a pivot and finds its two neighbours, until they are the
    middle two.
    """
    if size == 0:
        return 0.0
    store(values, size, widen(splat(math.inf)))
    pivot = 0.0
    for i in range(_SAMPLE):
        pivot += abs(values[i * size // _SAMPLE]) / _SAMPLE
    low, high, steps = 0.0, _HUGE, 0  # the middle two lie between these
    while low < high:
        counts = below = widen(splat(0.0))
        above = below + math.inf
        for i in range(0, size, WIDE * lanes(values)):
            sizes = abs(load_wide(values, i))
            over = sizes > pivot
            counts = where(over, counts, counts + 1)
            below = where(over, below, max(below, sizes))
            above = where(over, min(above, sizes), above)
        excess = total(counts) - size // 2
        if excess >= 0:
            high = largest(below)
        if excess <= 0:
            low = -largest(0 - above)
        pivot = low if excess == -1 else pivot * (1 - excess / (_SLOPE * size))
        steps += 1
        if steps > _NEWTON_STEPS or not low <= pivot < high:
            pivot = math.sqrt(low) * math.sqrt(high)
            pivot = pivot if low <= pivot < high else low
    return low if size % 2 else (low + high) / 2
