"""Wavelet modulus maxima, their chains across scales, and the chains' Lipschitz exponents."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from skecg.dsp.memory import aligned
from skecg.dsp.wavelets.dyadic import DyadicBank, Scale
from skecg.dsp.wavelets.transforms import stationary_spans

# A singularity is described by how its maxima end up at fine scales. Further up, a whole QRS
# complex looks like an impulse.
_EXPONENT_LEVELS = 3
_ROUNDING = 1e-9  # relative differences under this are ties


@dataclass(frozen=True)
class Maxima:
    """The modulus maxima of one level, in order of row and then of time."""

    scale: Scale
    rows: np.ndarray
    starts: np.ndarray
    """The sample at which each one's wavelet begins."""
    values: np.ndarray

    @property
    def positions(self) -> np.ndarray:
        """The fractional sample on which each one's wavelet is centred."""
        return self.starts + self.scale.centre

    def select(self, keep: np.ndarray) -> "Maxima":
        return Maxima(self.scale, self.rows[keep], self.starts[keep], self.values[keep])


def analyse(
    signals: np.ndarray, bank: DyadicBank, observed: np.ndarray, multiple: np.ndarray | float = 0.0
) -> tuple[list[Maxima], np.ndarray]:
    """Return every level's maxima above ``multiple`` σ, finest first, and the noise's σ.

    ``signals`` is one signal, or (rows, time) with a multiple and a σ for each row. The noise is
    read from the finest coefficients centred on samples marked in ``observed``.

    Tiny differences between neighbours are ties, which the first sample wins. Quantised signals
    have many, and rounding would settle them differently in volts and in millivolts.
    """
    from skecg.dsp.maxima.kernels.search import find_maxima

    rows, levels = np.atleast_2d(signals), len(bank.scales)
    length = rows.shape[1]
    usable = np.atleast_2d(observed)[:, round(bank.scales[0].centre) :].copy()
    spans, width = stationary_spans(bank.filters.shape[1], levels, length)
    norms = np.array([scale.norm for scale in bank.scales])
    limits = np.array([np.full(len(rows), multiple), _ROUNDING * np.ptp(rows, axis=1)])
    sigmas, values = np.empty(len(rows)), np.empty((levels, rows.size))
    counts, places = np.zeros(levels, np.int64), np.empty(values.shape, np.int64)
    transform = bank.filters, norms, spans, aligned(float, 2, width)
    find_maxima(rows, usable, transform, limits, sigmas, (counts, places, values))
    maxima = [
        Maxima(scale, *np.divmod(places[j, :count], length), values[j, :count].copy())
        for j, (scale, count) in enumerate(zip(bank.scales, counts, strict=True))
    ]
    return maxima, sigmas.reshape(signals.shape[:-1])


def link(fine: Maxima, coarse: Maxima) -> np.ndarray:
    """Give each fine maximum the index of the coarse one that continues it, or -1.

    A maximum moves to the nearest one of its sign within one scale's width. Where several
    arrive at the same one, the largest goes on and the others end.
    """
    successors = np.full(len(fine.starts), -1)
    fine_positions, coarse_positions = fine.positions, coarse.positions
    for sign in (1, -1):
        sources = np.flatnonzero(sign * fine.values > 0)
        targets = np.flatnonzero(sign * coarse.values > 0)
        if not (sources.size and targets.size):
            continue
        here, there = fine_positions[sources], coarse_positions[targets]
        nearest = np.searchsorted((there[:-1] + there[1:]) / 2, here)
        close = np.abs(there[nearest] - here) <= 2**fine.scale.level
        sources, nearest = sources[close], nearest[close]
        moduli = np.abs(fine.values[sources])
        largest = np.zeros(len(targets))
        np.maximum.at(largest, nearest, moduli)
        winners = np.flatnonzero(moduli >= largest[nearest] * (1 - _ROUNDING))
        winners = winners[np.diff(nearest[winners], prepend=-1) > 0]
        successors[sources[winners]] = targets[nearest[winners]]
    return successors


def trace_chains(maxima: list[Maxima]) -> np.ndarray:
    """Follow each finest maximum upwards.

    Returns (levels, chains) indices into each level's maxima, -1 once a chain has ended.
    """
    chains = [np.arange(len(maxima[0].starts))]
    for fine, coarse in pairwise(maxima):
        chains.append(np.append(link(fine, coarse), -1)[chains[-1]])
    return np.array(chains)


def chain_exponents(maxima: list[Maxima], chains: np.ndarray) -> np.ndarray:
    """Fit each chain's slope of log2 modulus against level; -inf for a chain of one maximum.

    Moduli are taken relative to a step's, which removes the 1/2 that unit energy adds to every
    slope, and the error that sampling the wavelet makes at the finest levels.
    """
    lengths = (chains >= 0).sum(axis=0)
    moment = np.zeros(chains.shape[1])
    for j, (level, members) in enumerate(zip(maxima, chains, strict=True)):
        alive = members >= 0
        moduli = np.abs(level.values[members[alive]]) / level.scale.step_response
        moment[alive] += (j - (lengths[alive] - 1) / 2) * np.log2(moduli)
    spread = lengths * (lengths**2 - 1) / 12
    return np.divide(moment, spread, out=np.full_like(moment, -np.inf), where=lengths > 1)


def irregular(maxima: list[Maxima], min_exponent: float) -> list[np.ndarray]:
    """Mark, level by level, the maxima on chains whose exponent is below ``min_exponent``."""
    marks = [np.zeros(len(level.starts), dtype=bool) for level in maxima]
    if len(maxima) > 1:
        chains = trace_chains(maxima)
        exponents = chain_exponents(maxima[:_EXPONENT_LEVELS], chains[:_EXPONENT_LEVELS])
        for mark, members in zip(
            marks, chains[:, exponents < min_exponent - _ROUNDING], strict=True
        ):
            mark[members[members >= 0]] = True
    return marks


def threshold_maxima(
    maxima: list[Maxima], threshold: np.ndarray | float, mode: str, min_exponent: float | None
) -> list[Maxima]:
    """Keep the maxima above ``threshold`` that lie on no irregular chain; "soft" shrinks them.

    There is a threshold for each row. Chains are traced in one row only.
    """
    limits = np.atleast_1d(threshold)
    keep = [np.abs(level.values) > limits[level.rows] for level in maxima]
    if min_exponent is not None:
        keep = [k & ~mark for k, mark in zip(keep, irregular(maxima, min_exponent), strict=True)]
    kept = [level.select(k) for level, k in zip(maxima, keep, strict=True)]
    if mode == "soft":
        return [replace(m, values=m.values - np.sign(m.values) * limits[m.rows]) for m in kept]
    return kept


def mirror(
    signals: np.ndarray, missing: np.ndarray | None, margin: int
) -> tuple[np.ndarray, np.ndarray]:
    """Extend ``signals`` by reflection at both ends, and mark the samples really observed."""
    length = signals.shape[-1]
    observed = np.zeros((*signals.shape[:-1], length + 2 * margin), dtype=bool)
    observed[..., margin:-margin] = True if missing is None else ~missing
    turns = np.arange(-margin, margin) % (2 * length)  # np.pad takes several times as long
    depths = np.minimum(turns, 2 * length - 1 - turns)
    before, after = signals[..., depths[:margin]], signals[..., -1 - depths[margin:]]
    return np.concatenate([before, signals, after], axis=-1), observed
