"""Predict each stretch of a beat from the same stretch of other beats."""

import math
from functools import cache, lru_cache

import numpy as np

from skecg.dsp.non_local.beats import Beats
from skecg.dsp.non_local.grid import Grid
from skecg.dsp.non_local.kernels import matches as kernels
from skecg.dsp.non_local.windows import TINY
from skecg.dsp.simd import FLOATS
from skecg.dsp.wavelets.kernels.octaves import correlate

# Beats are aligned to a sample of at least this rate, with at most so many phases to a sample.
_ALIGNMENT_HZ, _MOST_PHASES = 1400, 16
# A beat's blocks reach this share of the way to the beat before, and to the one after, and at most
# so many cells, which the grid's padding has room for.
_BACK, _FORWARD = 0.5, 0.75
_MOST_BACK, _MOST_FORWARD = 8, 10
_LONGEST_INTERVAL_CELLS = 20
# Where two beats' blocks overlap, each counts for exp(−|cells from its beat − centre| / width).
_CENTRE_CELLS, _QRS_WIDTH_CELLS, _SHAPE_WIDTH_CELLS = 0.8, 0.8, 3.0
# Even a beat with no like counts where no other reaches.
_LEAST_CONFIDENCE = 1e-9
# The share of each neighbouring block's distance that is added to a block's own.
_NEIGHBOUR_SHARE = 0.4
# In weight = exp(−D / (a + b D₃)): a in σ², and b.
_NOISE_BANDWIDTH, _SHAPE_BANDWIDTH = 8.0, 1.5
# Weights below this become denormal, and slow.
_LEAST_EXPONENT = -30
# In trust = 1 / (1 + (penalty · misfit / energy)²).
_MISMATCH_PENALTY = 2.2
# How fast weights fall with an unlike QRS and, before it, with an unlike RR interval, whose
# squared log ratio counts up to a limit.
_QRS_PENALTY, _RHYTHM_PENALTY, _LARGEST_RHYTHM_CHANGE = 0.4, 5.0, 2.0
# A block's expected error, in σ², gains this much if one match brings all of its noise.
_INHERITED_ERROR, _LEAST_ERROR = 20.0, 0.1
# A match of less weight is skipped, and a mean of fewer present samples is not scaled up further.
_LEAST_WEIGHT, _LEAST_PRESENT = 1e-3, 0.2
# It keeps a mean finite where no block reaches.
_LEAST_TOTAL = np.float32(1e-30)


class Blocks:
    """Overlapping blocks of two cells, laid out from each beat towards both of its neighbours.

    ``signals`` are what is to be predicted, and ``missing`` is 1 at their missing samples.
    """

    def __init__(
        self, grid: Grid, beats: Beats, signals: np.ndarray, missing: np.ndarray | None
    ) -> None:
        self.grid, self.beats = grid, beats
        # Only sure beats end a span, so a spike of noise cannot cut a real beat short.
        at, far = beats.positions, _LONGEST_INTERVAL_CELLS * grid.cell
        sure = np.concatenate([[-far], beats.sure_positions, [grid.size + far]])
        self._intervals = np.minimum(at - sure[np.searchsorted(sure, at) - 1], far)
        following = sure[np.searchsorted(sure, at, "right")] - at
        before, after = (
            np.minimum(np.ceil(reach / grid.cell), most).astype(np.int64)
            for reach, most in [
                (_BACK * self._intervals, _MOST_BACK),
                (_FORWARD * following, _MOST_FORWARD),
            ]
        )
        counts = before + 1 + after
        #: For each block: its beat, its distance from that beat in cells, and its middle.
        self.owners = np.repeat(np.arange(at.size), counts)
        self.steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - after - 1, counts)
        self.middles = at[self.owners] + self.steps * grid.cell
        self._copies = min(math.ceil(_ALIGNMENT_HZ / grid.fs), _MOST_PHASES)
        lags = np.rint(beats.lags * self._copies).astype(np.int64)
        #: How many samples on each match lies, and in which copy of `sources` and `gaps`.
        self.shifts = lags // self._copies
        self.phases = lags - self._copies * self.shifts
        self.sources = self._interpolate(signals if missing is None else signals * (1 - missing))
        self.gaps = None if missing is None else self._interpolate(missing)

    def blend_by_qrs(self) -> "Blend":
        """Weigh whole beats by their QRS, which needs no knowledge of the noise."""
        beats = self.beats
        weights = (beats.qrs_weights * beats.trust[:, None]).take(self.owners, axis=0)
        confidence = (beats.trust * beats.strengths)[self.owners] * self._nearness(_QRS_WIDTH_CELLS)
        return Blend(self, weights, confidence + _LEAST_CONFIDENCE)

    def blend_by_shape(self, guide: np.ndarray, noise: np.ndarray) -> "Blend":
        """Weigh each block's counterparts by their distance from it in the cleaned ``guide``.

        ``noise`` is the variance for each lead and cell. So beats that share a QRS but not a P
        wave share only the QRS, and beats in a burst of noise count for little. The *misfit* is
        the weighted mean distance: as it nears the block's own energy, the prediction fades.
        """
        distances, energy, noisier = self._compare(guide, noise)
        ranked = np.sort(distances)
        weights = ranked[:, :1] - distances
        weights /= _NOISE_BANDWIDTH + _SHAPE_BANDWIDTH * ranked[:, :3][:, -1:]
        np.exp(np.maximum(weights, _LEAST_EXPONENT, out=weights), out=weights)
        weights *= self._priors()
        weights /= 1 + noisier
        weights /= np.einsum("bk->b", weights)[:, None] + TINY
        misfit = np.einsum("bk,bk->b", weights, distances)
        trust = 1 / (1 + (_MISMATCH_PENALTY * misfit / (energy + 2 * _NOISE_BANDWIDTH)) ** 2)
        weights *= trust[:, None]
        inherited = _INHERITED_ERROR * np.einsum("bk,bk->b", weights, weights)
        error = trust * misfit + (1 - trust) * energy + inherited + _LEAST_ERROR
        return Blend(self, weights, self._nearness(_SHAPE_WIDTH_CELLS) / error)

    def _nearness(self, width: float) -> np.ndarray:
        return np.exp(-np.abs(self.steps - _CENTRE_CELLS) / width)

    def _interpolate(self, signals: np.ndarray) -> np.ndarray:
        """(copies, leads, size): each advanced by a further phase of a sample, but for its ends."""
        leads, size = signals.shape
        copies = np.empty((self._copies, leads, size), np.float32)
        copies[0] = signals
        copies[1:, :, :3], copies[1:, :, -4:] = signals[:, :3], signals[:, -4:]
        places = size * np.arange(leads)[:, None] + np.arange(8)
        for copy, taps in zip(copies[1:], _lanczos(self._copies)[1:], strict=True):
            correlate(signals, taps, places, 1, copy, 3, size - 7, False)
        return copies

    def _priors(self) -> np.ndarray:
        """(blocks, matches): what speaks for each counterpart besides its shape and its noise."""
        beats = self.beats
        alike = beats.priors * np.exp(-_QRS_PENALTY * beats.mismatches / beats.noise_mismatch)
        # A beat that comes at another time than its match may well have another P wave, or none.
        change = np.log(self._intervals[beats.matches] / self._intervals[:, None], dtype=np.float32)
        in_step = np.exp(-_RHYTHM_PENALTY * np.minimum(change**2, _LARGEST_RHYTHM_CHANGE))
        rows = self.owners + len(alike) * (self.steps < 0)
        return np.concatenate([alike, alike * in_step]).take(rows, axis=0)

    def _compare(self, guide: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, ...]:
        """In a block's σ²: its counterparts' distances, its energy, and its counterparts' noise."""
        cell, (blocks, matches) = self.grid.cell, (self.owners.size, self.shifts.shape[1])
        scales = 1 / (len(noise) * noise.take(self.middles // cell, axis=1))
        counterparts = self.middles - cell // 2, self.owners, self.shifts, self.phases
        sources, window = self._interpolate(guide), _in_vectors(np.ones(cell))
        scratch = np.empty(matches, np.int64), np.zeros((matches, FLOATS), np.float32)
        found, energy = (
            np.empty((2, blocks, matches), np.float32),
            np.empty((blocks, 1), np.float32),
        )
        kernels.compare(
            sources, *counterparts, window, noise, scales, *scratch, found, energy[:, 0]
        )
        return self._with_neighbours(found[0]), self._with_neighbours(energy)[:, 0], found[1]

    def _with_neighbours(self, own: np.ndarray) -> np.ndarray:
        """Add to each block's row a share of those of the nearest blocks of its beat."""
        sums = own.copy()
        for apart in (1, 2):
            same_beat = self.owners[apart:] == self.owners[:-apart]
            share = np.float32(_NEIGHBOUR_SHARE**apart) * same_beat[:, None]
            sums[apart:] += share * own[:-apart]
            sums[:-apart] += share * own[apart:]
        return sums


class Blend:
    """Weighted means over the counterparts of each block, merged by the blocks' ``confidence``.

    The (blocks, matches) ``weights`` are overwritten.
    """

    def __init__(self, blocks: Blocks, weights: np.ndarray, confidence: np.ndarray) -> None:
        self._blocks, self._grid, self._weights = blocks, blocks.grid, weights
        weights *= weights > _LEAST_WEIGHT
        heights = np.empty((3, len(weights)), np.float32)
        heights[:] = confidence
        heights[1] *= np.einsum("bk->b", weights)
        heights[2] *= np.einsum("bk,bk->b", weights, weights)
        weights *= heights[0, :, None]
        self._scales = 1 / (self._spread(heights[:1], 1)[0] + _LEAST_TOTAL)
        total, self._covered, inherited = self._spread(heights, self._grid.tick)
        total += _LEAST_TOTAL
        #: For each tick, the share of the noise's variance that is left in the prediction.
        self.noise_share = inherited / total
        #: For each tick, 1 where other beats predict it and 0 where none does.
        self.coverage = self._covered / total

    def predict(self) -> np.ndarray:
        """Each sample of the signals as the other beats have it."""
        blocks = self._blocks
        predicted = self._sum(blocks.sources, blocks.shifts, blocks.phases, self._scales)
        if blocks.gaps is not None:
            absent = self._sum(blocks.gaps, blocks.shifts, blocks.phases, self._scales)
            predicted /= np.maximum(1 - absent, _LEAST_PRESENT)
        return self._grid.mirror(predicted)

    def mean_per_tick(self, values: np.ndarray) -> np.ndarray:
        """The same mean for (..., ticks) ``values``."""
        sources = values.reshape(1, -1, values.shape[-1])
        shifts = np.rint(self._blocks.beats.lags / self._grid.tick).astype(np.int64)
        scales = 1 / (self._covered + _LEAST_TOTAL)
        return self._sum(sources, shifts, 0 * shifts, scales).reshape(values.shape)

    def _windows(self, unit: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each block starts, and its window, with a value for every ``unit`` samples."""
        return (self._blocks.middles - self._grid.cell) // unit, _hann(self._grid.cell // unit)

    def _spread(self, heights: np.ndarray, unit: int) -> np.ndarray:
        """Overlap-add a window for each block, scaled by each row of ``heights``."""
        sums = np.zeros((len(heights), self._grid.size // unit), np.float32)
        kernels.add_windows(heights, *self._windows(unit), sums)
        return sums

    def _sum(
        self, sources: np.ndarray, shifts: np.ndarray, phases: np.ndarray, scales: np.ndarray
    ) -> np.ndarray:
        """`kernels.add_blends`, for ``sources`` with a value for each sample or for each tick."""
        _, leads, size = sources.shape
        starts, window = self._windows(self._grid.size // size)
        counterparts = starts, self._blocks.owners, shifts, phases, self._weights
        columns = _columns(leads, size, window.size)
        blend = np.empty(columns.size * FLOATS, np.float32)
        scratch = np.empty_like(shifts[0]), np.empty_like(self._weights[0]), blend
        sums = np.zeros((leads, size), np.float32)
        kernels.add_blends(sources, *counterparts, window, scales, columns, *scratch, sums)
        return sums


@lru_cache(maxsize=16)
def _columns(leads: int, size: int, length: int) -> np.ndarray:
    """Where the vectors of ``length`` values in each lead start. Repeats fill up the last row."""
    columns = size * np.arange(leads)[:, None] + np.arange(0, length, FLOATS)
    return np.resize(
        columns, (-(-columns.size // kernels.COLUMNS_AT_ONCE), kernels.COLUMNS_AT_ONCE)
    )


def _in_vectors(window: np.ndarray) -> np.ndarray:
    return np.concatenate([window, np.zeros(-window.size % FLOATS)], dtype=np.float32)


@cache
def _hann(half: int) -> np.ndarray:
    return _in_vectors(np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half)) ** 2)


@cache
def _lanczos(phases: int) -> np.ndarray:
    """(phases, 8): filters that advance a signal by each 1 / ``phases`` of a sample."""
    distances = np.arange(-3, 5) - np.arange(phases)[:, None] / phases
    taps = np.sinc(distances) * np.sinc(distances / 4)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
