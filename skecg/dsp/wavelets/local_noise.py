"""The noise in each wavelet band over time, from a few seconds of signal at any heart rate.

A band's level is s = median |d| / 0.6745 in blocks of about 0.3 s, and then the median of that
over the blocks around. A running median keeps an edge, so a burst does not raise the level beside
it. Where the beats fill a band, s measures them and not the noise. That shows in the crest factor
c = max |d| / s, which is then lower than in a finer band, where each QRS stands alone. So from the
finest band on, in which σ₁ = s,

    σ² = min(s², (1 − w) σ₁² + w (σ'² + max(s² − κ² σ'², 0))),    w = min(c / c', 1)³,

where σ' is the noise of the next finer band, κ allows for the beats' share of s, and c' is the
highest crest factor so far. White noise thus keeps the finest band's level, and coloured or
band-limited noise is followed as far as it can be told from the heart.
"""

import math
from functools import lru_cache

import numpy as np

from skecg.dsp.wavelets.transforms import Coefficients, Layout

PROBES = 32  # coefficients read in each block and band
REACH = 4  # blocks to each side, fitted on the development split
# A burst that fills most of a block leaves no more than half of this clean.
_LONGEST_BLOCK_SECONDS = 0.4
_SHORTEST_BLOCK = 32
_MOST_MISSING = 0.25  # of a block that is used, beyond the share that the fullest one misses
_MOST_LANES = 16  # float32 values in the widest vector


def block_length(fs: float) -> int:
    """Samples in a block: a power of two, so that a chunk's blocks are the whole record's."""
    return max(2 ** math.floor(math.log2(_LONGEST_BLOCK_SECONDS * fs)), _SHORTEST_BLOCK)


def local_sigmas(
    coefficients: Coefficients, block: int, lowest: float, missing: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (detail bands, blocks, 2) spans and their (rows, detail bands, blocks) noise.

    Bands that start below ``lowest`` cycles a sample take the noise of the band above.
    """
    from skecg.dsp.wavelets.kernels.local_noise import follow_bands, read_levels

    data, layout = coefficients.data, coefficients.layout
    spans = block_spans(layout, block)
    probes, levels = noise_scratch(layout, block, lowest)
    sigmas = np.empty((len(data), 1, spans.size // 2))
    for row, usable in enumerate(usable_blocks((len(data), layout.length), block, missing)):
        read_levels(data[row : row + 1], spans, usable, probes, levels)
        follow_bands(levels, usable, layout.noise_gains[1:], sigmas[row])
    return spans, sigmas.reshape(len(data), *spans.shape[:2])


def usable_blocks(shape: tuple[int, ...], block: int, missing: np.ndarray | None) -> np.ndarray:
    """The (rows, blocks) mask of those that miss few enough samples to tell the noise."""
    blocks = max(shape[1] // block, 1)
    usable = np.ones((shape[0], blocks), bool)
    if missing is not None:
        rows = np.flatnonzero(missing.any(axis=1))
        gaps = missing[rows, : blocks * block].reshape(-1, blocks, min(block, shape[1])).mean(2)
        usable[rows] = gaps <= gaps.min(axis=1, keepdims=True) + _MOST_MISSING
    return usable


@lru_cache(maxsize=8)
def block_spans(layout: Layout, block: int) -> np.ndarray:
    """The (detail bands, blocks, 2) spans in a row of coefficients. The last block is longer."""
    starts = block * np.arange(1, layout.length // block)
    cuts = np.array([layout.indices(band, starts) for band in range(1, len(layout.spans))])
    return np.stack([np.c_[layout.spans[1:, 0], cuts], np.c_[cuts, layout.spans[1:, 1]]], axis=-1)


def noise_scratch(layout: Layout, block: int, lowest: float) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' ``probes`` and ``levels``, for the bands that start at ``lowest`` or above."""
    bands = len(layout.spans)
    is_packet = layout.decomposition == "packet"
    lower_edges = ((1 - k / bands) / 2 if is_packet else 0.5 ** (k + 1) for k in range(1, bands))
    measured = max(sum(edge >= lowest for edge in lower_edges), 1)
    room = layout.length // block + _MOST_LANES
    levels = np.zeros((measured, 4, room + 2 * REACH), np.float32)
    return np.zeros(room * PROBES, np.float32), levels
