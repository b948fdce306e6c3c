"""The exact median size of a band's coefficients, without moving them."""

import math

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import WIDE, lanes, largest, load_wide, splat, store, total, where, widen
from skecg.dsp.wavelets.noise_level import MEDIAN_OF_UNIT_NORMAL

_SAMPLE = 32  # coefficients that give the first guess
# Of normal noise, the share of sizes under a value grows by this for each e-fold near the median.
_SLOPE = 0.43
_NEWTON_STEPS = 12  # then bisection, whose pace no distribution slows


@kernel
def band_sigmas(
    data: np.ndarray, spans: np.ndarray, gains: np.ndarray, measured: int, sigmas: np.ndarray
) -> None:
    """Store median(|d|) / 0.6745 of the first ``measured`` spans of one row.

    The other spans take the last of those, in proportion to their ``gains``. Each pass counts the
    sizes up to a pivot and finds its two neighbours, until they are the middle two.
    """
    for band in range(measured):
        start, stop = spans[band, 0], spans[band, 1]
        size = stop - start
        store(data, (0, stop), widen(splat(math.inf)))  # fills the last vector, past the band
        pivot = 0.0
        for i in range(_SAMPLE):
            pivot += abs(data[0, start + i * size // _SAMPLE]) / _SAMPLE
        low, high, steps = 0.0, 1e308, 0  # the middle two lie between these
        while low < high:
            counts = below = widen(splat(0.0))
            above = below + math.inf
            for i in range(start, stop, WIDE * lanes(data)):
                sizes = abs(load_wide(data, (0, i)))
                over = sizes > pivot
                counts = where(over, counts, counts + 1)
                below = where(over, below, max(below, sizes))
                above = where(over, min(above, sizes), above)
            excess = total(counts) - size // 2
            if excess >= 0:
                high = largest(below)
            if excess <= 0:
                low = -largest(0 - above)
            if excess == 0:
                break
            pivot = low if excess == -1 else pivot * (1 - excess / (_SLOPE * size))
            steps += 1
            if steps > _NEWTON_STEPS or not low <= pivot < high:
                pivot = math.sqrt(low) * math.sqrt(high)
                pivot = pivot if low <= pivot < high else low
        sigmas[0, band] = (low if size % 2 else (low + high) / 2) / MEDIAN_OF_UNIT_NORMAL
    for band in range(measured, len(spans)):
        sigmas[0, band] = sigmas[0, measured - 1] * (gains[band] / gains[measured - 1])
