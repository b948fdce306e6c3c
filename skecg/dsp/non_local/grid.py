"""Octave bands and coarse time axes of one padded stretch of signal."""

import math
from functools import cached_property, lru_cache

import numpy as np

from skecg.dsp.wavelets import octaves

# What is slower is wander: it belongs to no beat, and is left to the baseline stage.
_LOWEST_HZ = 0.4
_TICKS_PER_SECOND = 80
# Every length in samples is 2ᵏ or 3 · 2ᵏ, so that chunks of a record can share its grid.
_TICK_SAMPLES = [odd << power for odd in (1, 3) for power in range(10)]
_CELL_SECONDS = 0.1
#: The cells in a *piece*, over which the leads' components stay the same.
PIECE_CELLS = 32
#: How far from a beat its matches may lie.
MATCH_SECONDS = 45.0
# Room for every block that hangs over an end (see blending.py); with less, the ends of a record
# are cleaned worse. The shortest blocks need more, as they are filled up to a vector.
_PAD_CELLS, _LEAST_PAD_SAMPLES = 11, 96


class Grid:
    """The axes on which a stretch of ``length`` samples is processed.

    Signals are float32 (leads, size), mirrored at both ends, and bands come finest first. Variances
    change slowly, so they are kept for each *tick* of about 12 ms or each *cell* of about 0.1 s.
    """

    def __init__(self, length: int, fs: float) -> None:
        self.fs = fs
        self.tick = min(_TICK_SAMPLES, key=lambda n: abs(math.log(n * _TICKS_PER_SECOND / fs)))
        self.ticks_per_cell = 1 << max(round(math.log2(_CELL_SECONDS * fs / self.tick)), 1)
        self.cell = self.tick * self.ticks_per_cell
        self.piece = self.cell * PIECE_CELLS
        pad = max(_PAD_CELLS * self.cell, _LEAST_PAD_SAMPLES)
        self.inside = slice(pad, pad + length)
        self.size = 2 * pad + length
        self.size += -self.size % max(self.cell, octaves.VECTOR_TICKS * self.tick)
        levels = max(int(math.log2(fs / _LOWEST_HZ) - 0.5), 2)
        #: For each band, its share of the power of white noise and its centre in Hz.
        self.shares = (0.5 ** np.arange(1, levels + 1, dtype=np.float32))[:, None, None]
        self.centres = self.shares * np.float32(fs * math.sqrt(0.5))
        self._overlaps: dict[tuple[float, float], np.ndarray] = {}

    def pad(self, signals: np.ndarray) -> np.ndarray:
        """Mirror (rows, length) ``signals`` out to the grid's size."""
        padded = np.empty((len(signals), self.size), np.float32)
        padded[:, self.inside] = signals
        return self.mirror(padded)

    def mirror(self, padded: np.ndarray) -> np.ndarray:
        """Overwrite the padding with the mirror image of what is inside."""
        for end, sources in self._reflections:
            padded[:, end] = padded.take(sources, axis=1)
        return padded

    @cached_property
    def _reflections(self) -> list[tuple[slice, np.ndarray]]:
        start, stop = self.inside.start, self.inside.stop
        period, reflections = 2 * (stop - start), []
        for end in (slice(0, start), slice(stop, self.size)):
            turns = (np.arange(end.start, end.stop) - start) % period
            reflections.append((end, start + np.minimum(turns, period - 1 - turns)))
        return reflections

    def overlap(self, low: float, high: float) -> np.ndarray:
        """(bands, 1, 1): the share of each band's octave that lies between two frequencies."""
        if (low, high) not in self._overlaps:
            bottom = self.centres * math.sqrt(0.5)
            ratios = np.minimum(2 * bottom, high) / np.maximum(bottom, low)
            self._overlaps[low, high] = np.maximum(np.log2(ratios), 0)
        return self._overlaps[low, high]

    def cells(self, seconds: float) -> int:
        """The odd number of cells nearest to a duration."""
        return int(seconds * self.fs / self.cell) | 1


#: The records of a batch share one grid, and what it has worked out.
shared_grid = lru_cache(maxsize=16)(Grid)
