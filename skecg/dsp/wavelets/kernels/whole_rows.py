"""The loop of :mod:`skecg.dsp.wavelets.whole_rows`."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, store
from skecg.dsp.wavelets.kernels.filter_bank import dwt, idwt, iswt, swt
from skecg.dsp.wavelets.kernels.local_noise import follow_bands, read_levels
from skecg.dsp.wavelets.kernels.median import median_size
from skecg.dsp.wavelets.kernels.shrink import HARD, shrink
from skecg.dsp.wavelets.noise_level import MEDIAN_OF_UNIT_NORMAL


@kernel
def shrink_rows(
    signals: np.ndarray,
    offsets: np.ndarray,
    transform: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    decimated: np.ndarray | None,
    stationary: int | None,
    cells: tuple[np.ndarray, np.ndarray, np.ndarray],
    whole_bands: int | None,
    local: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray] | None,
    multiple: float,
    mode: int,
    pilot: np.ndarray | None,
    out: np.ndarray,
) -> None:
    """Transform, measure, shrink and rebuild one row after another, in the same memory.

    Each optional argument is what one step needs: ``decimated`` is scratch, ``stationary`` the
    first sample to store, ``whole_bands`` how many are measured, and ``pilot`` room for the Wiener
    gains' transform. A step that is given None is not compiled, if its test is "is not None".
    """
    analysis, synthesis, bands, data = transform
    spans, gains, sigmas = cells
    length, origin = signals.shape[1], bands[0, 0]
    for row in range(len(signals)):
        offset = offsets[row]
        if decimated is not None:
            dwt(signals[row : row + 1], length, offsets[row:], analysis, bands, decimated, data)
        if stationary is not None:
            for i in range(length):
                data[0, np.uint64(origin + i)] = signals[row, i] - offset
            swt(data, length, analysis, bands)

        if whole_bands is not None:
            sigma = 0.0
            for band in range(len(spans)):
                if band < whole_bands:
                    start, stop = spans[band, 0], spans[band, 1]
                    sigma = median_size(data[0, start:], stop - start) / gains[band]
                sigmas[0, band] = sigma * gains[band] / MEDIAN_OF_UNIT_NORMAL
        if local is not None:
            blocks, usable, probes, levels = local
            read_levels(data, blocks, usable[row], probes, levels)
            follow_bands(levels, usable[row], gains, sigmas)

        if pilot is not None:
            for i in range(0, data.shape[1], lanes(data)):
                store(pilot, (0, i), load(data, (0, i)))
            shrink(pilot, spans, sigmas, multiple, np.int64(HARD), pilot)
            iswt(pilot, synthesis, bands)
            swt(pilot, length, analysis, bands)
            shrink(data, spans, sigmas, 1.0, mode, pilot)
        else:
            shrink(data, spans, sigmas, multiple, mode, data)

        if decimated is not None:
            idwt(data, offsets[row:], synthesis, bands, decimated, length, out[row : row + 1])
        if stationary is not None:
            iswt(data, synthesis, bands)
            for i in range(out.shape[1]):
                out[row, i] = data[0, np.uint64(origin + stationary + i)] + offset
