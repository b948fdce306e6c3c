"""What the network sees of a lead and its cleaned copy. Its weights depend on all of this."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skecg.dsp.memory import aligned
from skecg.dsp.snr.hum import take_hum
from skecg.dsp.snr.layout import (
    ABOVE,
    FRAMES,
    HUM,
    MARGIN,
    MISMATCH,
    N_MEASURES,
    OCTAVES,
    RATE,
    SEARCHED_STEPS,
    STEP,
    STEP_RATE,
    TOTAL,
)

_OFFSET_SECONDS, _NEARBY_SECONDS = 60, 8
# The bands of y that guide the search for matches: 0.5-14 Hz, and 7-32 Hz, where motion is weak.
_IN_GUIDE = np.array([[3 <= band <= OCTAVES, 2 <= band <= 3] for band in range(OCTAVES + 2)])
_LAGS = np.arange(max(SEARCHED_STEPS) * STEP, dtype=np.int32).reshape(-1, STEP)
_USUAL, _FLOOR = 0.02, 1e-7  # of the level; the first centres the logarithms on zero
_TINY = 1e-14  # of the square of a lead's range


class Features(NamedTuple):
    """Each starts with the axes (rows, seconds)."""

    #: (steps, 4 × measures): the logarithms of each frame's powers over the level; 0 if absent.
    values: np.ndarray
    #: (measures,): their means in the seconds nearby.
    nearby: np.ndarray
    #: (steps, 3): the power of y, of r and of the hum, over the level.
    totals: np.ndarray
    #: The usual power of y nearby, in the signals' units squared.
    level: np.ndarray


def features_of(
    noisy: np.ndarray, cleaned: np.ndarray, fs: float, sizes: np.ndarray, present: np.ndarray
) -> Features:
    """Describe finite (rows, time) signals of about these ``sizes``.

    ``present`` is (rows, seconds, steps): the share of each step that holds a signal.
    """
    rows, seconds, _ = present.shape
    shares = present.mean(axis=2) + np.float32(1e-4)
    powers = _measure(noisy, cleaned, fs, sizes, shares)
    sums = (powers.reshape(-1, FRAMES * N_MEASURES) @ _SUMS).reshape(rows, seconds, STEP_RATE, -1)
    # A geometric mean of the seconds, which a burst of noise hardly sways.
    level = np.exp(_mean_nearby(np.log(sums[..., -1].mean(axis=2) + _TINY), shares))

    values = powers.reshape(rows, seconds, -1)
    values *= 1 / (_USUAL * level[..., None])
    values += _FLOOR / _USUAL
    values = np.log(values, out=values).reshape(rows, seconds, STEP_RATE, -1)
    if not present.all():
        values[present == 0] = 0
    means = values.sum(axis=2).reshape(-1, FRAMES) @ _MEAN_OF_SECOND
    nearby = _mean_nearby(means.reshape(rows, seconds, -1), shares[..., None])
    totals = sums[..., :-1] / level[..., None, None] + _FLOOR
    return Features(values, nearby, totals, level * sizes[:, None] ** 2)


def _sums() -> np.ndarray:
    """From a step's measures to its power of y, of r, of the hum, and of y from 0.5 to 32 Hz."""
    sums = np.zeros((N_MEASURES, 4), np.float32)
    sums[[ABOVE, TOTAL], 0] = sums[[ABOVE + 1, TOTAL + 1], 1] = sums[HUM, 2] = 1
    sums[TOTAL + 6 : TOTAL + 3 * OCTAVES + 1 : 3, 3] = 1
    return sums.repeat(FRAMES, axis=0) / FRAMES


_SUMS = _sums()
_MEAN_OF_CELLS = np.full(RATE, 1 / RATE, np.float32)
_MEAN_OF_SECOND = np.full(FRAMES, 1 / (FRAMES * STEP_RATE), np.float32)


def _mean_nearby(
    values: np.ndarray, shares: np.ndarray, reach: int = _NEARBY_SECONDS
) -> np.ndarray:
    """The mean within ``reach`` along the second axis, weighted by ``shares``."""
    seconds = np.arange(values.shape[1])
    first, last = np.maximum(seconds - reach, 0), np.minimum(seconds + reach, seconds[-1])

    def sums(terms: np.ndarray) -> np.ndarray:
        running = terms.cumsum(axis=1, dtype=float)
        return running.take(last, axis=1) - (running - terms).take(first, axis=1)

    return np.divide(sums(values * shares), sums(shares), out=np.empty_like(values, order="C"))


def _measure(
    noisy: np.ndarray, cleaned: np.ndarray, fs: float, sizes: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The (rows, steps, 4 × measures) powers, in units of the ``sizes``."""
    from skecg.dsp.snr import kernels

    (rows, seconds), length = shares.shape, math.ceil(noisy.shape[1] * RATE / fs)
    powers = aligned(np.float32, rows, seconds * STEP_RATE, FRAMES * N_MEASURES)
    cells, guides = aligned(np.float32, 2, rows, 2, seconds * RATE + 2 * MARGIN)
    removed = noisy - cleaned
    humming, hum = take_hum(removed, fs, sizes)
    kernels.average_cells(cleaned, removed, 1 / sizes, fs / RATE, cells, powers)
    powers[..., FRAMES * HUM : FRAMES * TOTAL] = 0
    powers[humming, : hum.shape[1], FRAMES * HUM : FRAMES * TOTAL] = hum.repeat(FRAMES, axis=2)
    for end, sources in _reflections(min(length, seconds * RATE)):
        cells[..., end] = cells.take(sources, axis=2)

    means = cells[..., MARGIN:-MARGIN].reshape(rows, 2, seconds, RATE) @ _MEAN_OF_CELLS
    offsets = _mean_nearby(means.swapaxes(1, 2), shares[..., None], _OFFSET_SECONDS)
    guides[:] = 0
    kernels.octave_powers(cells, offsets, _IN_GUIDE, TOTAL, guides, powers)

    found = np.empty((rows, 2, 2, seconds * STEP_RATE), np.float32)
    scratch = aligned(np.float32, len(_LAGS), 5, STEP), aligned(np.float32, 32, STEP)
    for guide, count in enumerate(SEARCHED_STEPS):
        kernels.find_matches(guides, guide, _LAGS[:count], *scratch, found)
    kernels.mismatch_powers(guides, found.view(np.int32), MISMATCH, powers)
    return powers


@lru_cache(maxsize=16)
def _reflections(length: int) -> list[tuple[slice, np.ndarray]]:
    """The cells beside a signal that the octaves read, and where their mirror images lie."""
    reach = 2 * 2**OCTAVES
    whole = length + -length % RATE
    sources = MARGIN + np.pad(np.arange(length), (reach, whole - length + reach), "symmetric")
    ends = slice(MARGIN - reach, MARGIN), slice(MARGIN + length, MARGIN + whole + reach)
    return [(ends[0], sources[:reach]), (ends[1], sources[reach + length :])]
