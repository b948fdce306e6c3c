"""The loop that finds modulus maxima."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, splat, total, where
from skecg.dsp.wavelets.kernels.filter_bank import swt
from skecg.dsp.wavelets.kernels.median import median_size
from skecg.dsp.wavelets.noise_level import MEDIAN_OF_UNIT_NORMAL


@kernel
def find_maxima(
    signals: np.ndarray,
    usable: np.ndarray,
    transform: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    limits: np.ndarray,
    sigmas: np.ndarray,
    found: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Transform each row, store its σ, and find each level's positive peaks and negative troughs.

    ``transform`` is the filters, each level's norm, the spans, and two rows of scratch. A row's
    ``limits`` are the size to exceed, in σ, and the least difference that is no tie. ``found`` is
    each level's count, starts in the flattened ``signals``, and values.
    """
    filters, norms, spans, data = transform
    counts, places, values = found
    length, width = signals.shape[1], lanes(data)
    for row in range(len(signals)):
        for i in range(length):
            data[0, np.uint64(spans[0, 0] + i)] = signals[row, i]
        swt(data[:1], length, filters, spans)
        for level in range(len(norms)):
            # The coefficients that read no mirror image.
            start, stop = spans[level + 1, 1] - length, spans[level + 1, 0] + length
            if level == 0:
                count = 0
                for i in range(stop - start):
                    data[1, np.uint64(count)] = data[0, np.uint64(start + i)]
                    count += usable[row, i]
                sigmas[row] = median_size(data[1], count) / (MEDIAN_OF_UNIT_NORMAL * norms[0])
            tie, count = norms[level] * limits[1, row], counts[level]
            least = max(norms[level] * limits[0, row] * sigmas[row], tie)
            for first in range(start + 1, stop - 1, width):
                if total(where(abs(load(data, (0, first))) > least, splat(1.0), 0)) == 0:
                    continue
                for i in range(first, min(first + width, stop - 1)):
                    here = data[0, i]
                    sign = 1.0 if here > 0 else -1.0
                    rise, next_rise = sign * (here - data[0, i - 1]), sign * (data[0, i + 1] - here)
                    places[level, count] = row * length + i - start
                    values[level, count] = here / norms[level]
                    count += (sign * here > least) & (rise > tie) & (next_rise <= tie)
            counts[level] = count
