"""The loops of :mod:`skecg.dsp.wavelets.local_noise`, which defines the symbols."""

import math

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, store
from skecg.dsp.simd.sorting import ranked
from skecg.dsp.wavelets.local_noise import PROBES, REACH
from skecg.dsp.wavelets.noise_level import MEDIAN_OF_UNIT_NORMAL

_MIDDLE, _UNDER_MIDDLE = PROBES // 2, PROBES // 2 - 1
_WINDOW = 2 * REACH + 1
# These were fitted on the development split.
_MOST_OVER_OWN_BLOCK = 2.0
_BEATS_SHARE = 1.5  # κ
_CLEAR_CREST = 40.0  # a higher crest factor, as of a pacing pulse, says no more
_CREST_POWER = 3


@kernel
def read_levels(
    data: np.ndarray, spans: np.ndarray, usable: np.ndarray, probes: np.ndarray, levels: np.ndarray
) -> None:
    """Measure the ``usable`` blocks of one row, whose ``spans`` are (bands, blocks, 2).

    ``levels`` is (measured bands, 4, usable blocks and more). It gets twice each block's median and
    its peak, from place ``REACH`` on, and then the median and the peak of those around each block.
    ``probes`` is scratch, in which a vector holds one probe of neighbouring blocks.
    """
    width = lanes(probes)
    for band in range(len(levels)):
        count = 0
        for block in range(len(usable)):
            if usable[block]:
                start = np.uint64(spans[band, block, 0])
                size = np.uint64(spans[band, block, 1]) - start
                first = np.uint64(count // width * width * PROBES + count % width)
                for i in range(np.uint64(PROBES)):
                    place = start + i * size // np.uint64(PROBES)
                    probes[first + i * np.uint64(width)] = abs(data[0, place])
                count += 1
        medians, peaks = levels[band, 0], levels[band, 1]
        for block in range(0, count, width):
            sizes = ranked(probes, block * PROBES, width, PROBES)
            store(medians, REACH + block, sizes[_MIDDLE] + sizes[_UNDER_MIDDLE])
            store(peaks, REACH + block, sizes[-1])
        for k in range(2 * REACH):  # mirrored at the ends
            x, i = levels[band, k // REACH], k % REACH
            x[REACH - 1 - i] = x[REACH + i]
            x[REACH + count + i] = x[REACH + count - 1 - i]
        for block in range(0, count, width):
            store(levels, (band, 2, block), ranked(medians, block, 1, _WINDOW)[REACH])
            store(levels, (band, 3, block), ranked(peaks, block, 1, _WINDOW)[-1])


@kernel
def follow_bands(
    levels: np.ndarray, usable: np.ndarray, gains: np.ndarray, sigmas: np.ndarray
) -> None:
    """Store the σ of one row's bands × blocks, given `read_levels` and each band's noise gain.

    A block that is not usable takes the last one that is, and an unmeasured band the last measured.
    """
    seen = 0
    for block in range(len(usable)):
        seen += usable[block]
        place = max(seen - 1, 0)
        finest = variance = sigma = 0.0
        best_crest = 1.0
        for band in range(len(gains)):
            if band < len(levels):
                unit = 1 / (2 * MEDIAN_OF_UNIT_NORMAL * gains[band])
                level, peak = unit * levels[band, 2, place], levels[band, 3, place]
                crest = min(peak / (gains[band] * level), _CLEAR_CREST) if level > 0 else 1.0
                best_crest = max(best_crest, crest)
                if band == 0:
                    finest = variance = level * level
                followed = variance + max(level * level - _BEATS_SHARE**2 * variance, 0.0)
                weight = (crest / best_crest) ** _CREST_POWER
                variance = min(level * level, finest + weight * (followed - finest))
                most = _MOST_OVER_OWN_BLOCK * unit * levels[band, 0, REACH + place]
                sigma = min(math.sqrt(variance), most)
            sigmas[0, band * len(usable) + block] = sigma * gains[band]
