"""Find the beats, and for each the others that are most like it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skecg.dsp.non_local.bands import Bands
from skecg.dsp.non_local.grid import MATCH_SECONDS, Grid
from skecg.dsp.non_local.kernels.matches import align
from skecg.dsp.non_local.windows import (
    TINY,
    pool,
    repeat,
    running_max,
    running_median,
    smooth,
)
from skecg.dsp.simd import FLOATS

QRS_HALF_SECONDS = 0.08
_CANDIDATES, _MATCHES = 112, 48

# A coefficient's power must pass this many σ² to count towards finding beats.
_SIGNIFICANT = 4.0
# In Hz: the lowest band that is used, and the corners of the pass bands that find and match beats.
_LOWEST_HZ = 1.5
_DETECTION_HZ, _MATCHING_HZ = (8.0, 45.0), (3.0, 30.0)
_REFRACTORY_SECONDS = 0.22
# The typical beat is the median, over the longer time, of the highest peak within the shorter.
_PEAK_SECONDS, _TYPICAL_SECONDS = 1.5, 8.0
# The share of the typical beat's energy that makes a beat, and that a sure one has.
_FAINTEST, _SURE = 0.08, 0.3
# A lead's background is its median energy over so many seconds, plus the floor in a band this
# wide, plus this share of its mean energy, so that no lead has the only say.
_BACKGROUND_SECONDS, _BACKGROUND_HZ = 3.0, 10.0
_ENERGY_SECONDS, _ENERGY_SHARE = 10.0, 0.01
# Of the lead's own power: it keeps ratios finite in silence.
_LEAST_ENERGY = np.float32(1e-9)

_LARGEST_LAG_SECONDS, _LAGS_PER_SECOND = 0.03, 360
# What passes the matching band needs no more samples a second than this to be compared.
_COMPARED_PER_SECOND = 160
# Among equal matches the nearer wins: a second adds this much mismatch.
_MISMATCH_PER_SECOND = 5e-4
# A match's prior weight falls by e over this time.
_PRIOR_SECONDS = 90.0
# The mismatch at which matches are half trusted, that is always tolerated, and of opposite shapes.
_HALF_TRUSTED, _TOLERATED, _LARGEST_MISMATCH = 0.5, 0.008, 4.0


@dataclass(frozen=True)
class Beats:
    """Beats and their matches. Any peak of energy counts: a false one finds poor matches."""

    positions: np.ndarray  #: (beats,), in samples
    strengths: np.ndarray  #: (beats,), energy relative to the typical beat nearby, at most 1
    matches: np.ndarray  #: (beats, matches), indices of other beats, the best first
    lags: np.ndarray  #: (beats, matches), in fractional samples
    mismatches: np.ndarray  #: (beats, matches), 0 for an equal QRS and 2 for an unrelated one
    priors: np.ndarray  #: (beats, matches), falling with distance in time

    @cached_property
    def noise_mismatch(self) -> np.ndarray:
        """(beats, 1): the mismatch that noise alone explains, which is that of the third match."""
        return self.mismatches[:, :3].max(axis=1, keepdims=True) + np.float32(_TOLERATED)

    @cached_property
    def qrs_weights(self) -> np.ndarray:
        """(beats, matches): weights by the QRS alone, which add up to 1."""
        worse = self.mismatches - self.mismatches[:, :1]
        weights = np.exp(-worse / self.noise_mismatch) * self.priors
        return weights / (weights.sum(axis=1, keepdims=True) + TINY)

    @cached_property
    def trust(self) -> np.ndarray:
        """(beats,): from 0 for a beat with no like to 1."""
        return 1 / (1 + (np.sum(self.qrs_weights * self.mismatches, axis=1) / _HALF_TRUSTED) ** 4)

    @cached_property
    def sure_positions(self) -> np.ndarray:
        """Those of the beats that are strong and have their like."""
        return self.positions[(self.trust > 0.5) & (self.strengths > _SURE)]


def find_beats(grid: Grid, bands: Bands, tick_power: np.ndarray, floor: np.ndarray) -> Beats | None:
    """Locate and match the beats, given the white noise ``floor``; None if there are under two."""
    steep = slice(np.count_nonzero(grid.centres > _LOWEST_HZ) or 1)
    centres = grid.centres[steep].ravel()
    noise = repeat(_SIGNIFICANT * floor * grid.shares[steep], grid.ticks_per_cell)
    garrote = np.maximum(tick_power[steep], noise)
    np.subtract(1, np.divide(noise, garrote, out=garrote), out=garrote)
    low, high = _DETECTION_HZ
    passband = np.minimum(centres / low, 1) ** 2 * (centres < high)
    energy = bands.synthesise(garrote, passband)
    energy *= energy
    lead_weights = _lead_weights(grid, energy, floor)
    energy *= repeat(lead_weights, grid.cell)
    positions, strengths = _peaks(grid, smooth(energy.sum(axis=0), QRS_HALF_SECONDS * grid.fs))
    if positions.size < 2:
        return None
    low, high = _MATCHING_HZ
    passband = (np.minimum(centres / low, 1) * np.minimum(high / centres, 1)) ** 2
    garrote += 1
    guide = bands.synthesise(garrote, passband)
    scales = np.ascontiguousarray(lead_weights[:, positions // grid.cell])
    return Beats(positions, strengths, *_match(grid, guide, scales, positions))


def _lead_weights(grid: Grid, energy: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The weight of each lead in each cell: large where it is quiet between its beats."""
    if len(energy) == 1:
        return np.ones_like(floor)
    energy, width = pool(energy, grid.cell), grid.cells(_BACKGROUND_SECONDS)
    background = smooth(running_median(energy, width), width)
    background += floor * (2 * _BACKGROUND_HZ / grid.fs)
    background += _ENERGY_SHARE * smooth(energy, grid.cells(_ENERGY_SECONDS))
    return 1 / (background + _LEAST_ENERGY)


def _peaks(grid: Grid, envelope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gap = max(round(_REFRACTORY_SECONDS * grid.fs), 1)
    is_peak = envelope == running_max(envelope, 2 * gap + 1)
    is_peak[1:] &= envelope[1:] > envelope[:-1]
    peaks = np.flatnonzero(is_peak[grid.inside]) + grid.inside.start
    highest = running_max(pool(envelope, grid.cell), grid.cells(_PEAK_SECONDS))
    typical = running_median(highest, grid.cells(_TYPICAL_SECONDS))
    strengths = envelope[peaks] / (typical[peaks // grid.cell] + _LEAST_ENERGY)
    return peaks[strengths > _FAINTEST], np.minimum(strengths[strengths > _FAINTEST], 1)


def _match(
    grid: Grid, guide: np.ndarray, scales: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The last four fields of `Beats`."""
    count = min(_CANDIDATES + 1, positions.size)
    beats = np.arange(positions.size)[:, None]
    others = np.clip(beats - count // 2, 0, positions.size - count) + np.arange(count - 1)
    others += others >= beats
    lags, mismatches = _align(grid, guide, scales, positions, others)
    seconds = np.abs(lags) / grid.fs
    mismatches[seconds > MATCH_SECONDS] = _LARGEST_MISMATCH
    best = np.argsort(mismatches + _MISMATCH_PER_SECOND * seconds, axis=1)[:, :_MATCHES]
    best = best + beats * (count - 1)
    others, lags, mismatches, seconds = (
        values.take(best) for values in (others, lags, mismatches, seconds)
    )
    priors = np.exp(-seconds / _PRIOR_SECONDS) * (seconds <= MATCH_SECONDS)
    return others, lags, mismatches, priors.astype(np.float32)


def _align(
    grid: Grid, guide: np.ndarray, scales: np.ndarray, positions: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lag at which each of the ``others`` fits each QRS best, and their mismatch there."""
    stride = max(round(grid.fs / _LAGS_PER_SECOND), 1)
    guide, rate = np.ascontiguousarray(guide[:, ::stride]), grid.fs / stride
    reach = max(round(_LARGEST_LAG_SECONDS * rate), 1)
    step = max(int(rate / _COMPARED_PER_SECOND), 1)
    half = step * 2 * max(round(QRS_HALF_SECONDS * rate / step / 2), 2)
    offsets = np.arange(step // 2, 2 * half, step)
    starts, trials = positions // stride - half, np.empty(2 * reach + FLOATS, np.float32)
    found = np.empty((4, *others.shape), np.float32)
    align(guide, starts, others, offsets, reach, scales, trials, found)
    energy = np.sum(guide.take(starts[:, None] + offsets, axis=1) ** 2, axis=-1)
    energies = np.sum(scales[..., None] * (energy[..., None] + energy.take(others, axis=1)), 0) / 2
    # A parabola through the least distance and its neighbours gives the fraction of a step.
    best, before, at, after = found
    curvature = np.maximum(before + after - 2 * at, 0)
    fraction = np.clip((before - after) / (2 * curvature + TINY), -0.5, 0.5)
    mismatches = np.maximum(at - curvature * fraction**2 / 2, 0) / (energies + TINY)
    lags = starts.take(others) - starts[:, None] + (best + fraction)
    return stride * lags, np.minimum(mismatches, _LARGEST_MISMATCH)
