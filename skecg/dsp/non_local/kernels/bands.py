"""Passes over (bands, leads, phases, ticks) values, whose ticks fill whole wide vectors.

A band holds the phases that are multiples of its entry in ``strides``.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import WIDE, lanes, load, load_wide, splat, store, total, widen


@kernel
def power(bands: np.ndarray, strides: np.ndarray, out: np.ndarray) -> None:
    """The mean square in each band, lead and tick."""
    levels, leads, tick, ticks = bands.shape
    for band in range(levels):
        share = np.float32(strides[band] / tick)
        for lead in range(leads):
            for k in range(0, ticks, WIDE * lanes(out)):
                squares = widen(splat(np.float32(0)))
                for phase in range(0, tick, strides[band]):
                    values = load_wide(bands, (band, lead, phase, k))
                    squares += values * values
                store(out, (band, lead, k), share * squares)


@kernel
def subtract(
    bands: np.ndarray, gains: np.ndarray, others: np.ndarray, strides: np.ndarray, out: np.ndarray
) -> None:
    """``bands − gains · others``, with a gain for each band, lead and tick; without any, 1."""
    levels, leads, tick, ticks = bands.shape
    for band in range(levels):
        for lead in range(leads):
            for phase in range(0, tick, strides[band]):
                for k in range(0, ticks, lanes(out)):
                    at = (band, lead, phase, k)
                    other = load(others, at)
                    if len(gains):
                        other *= load(gains, (band, lead, k))
                    store(out, at, load(bands, at) - other)


@kernel
def mix(
    matrices: np.ndarray,
    piece: int,
    gains: np.ndarray,
    strides: np.ndarray,
    column: np.ndarray,
    bands: np.ndarray,
) -> None:
    """Apply the ``gains``, then the matrix of each band and ``piece`` of ticks, in place.

    Without any gains, they are 1. ``column`` has room for a wide vector of each lead.
    """
    levels, leads, tick, ticks = bands.shape
    for band in range(levels):
        for phase in range(0, tick, strides[band]):
            for k in range(0, ticks, WIDE * lanes(bands)):
                for lead in range(leads):
                    values = load_wide(bands, (band, lead, phase, k))
                    if len(gains):
                        values *= load_wide(gains, (band, lead, k))
                    store(column, (lead, 0), values)
                index = np.uint64(k) // np.uint64(piece)
                for row in range(leads):
                    mixed = widen(splat(np.float32(0)))
                    for lead in range(leads):
                        mixed += matrices[band, index, row, lead] * load_wide(column, (lead, 0))
                    store(bands, (band, row, phase, k), mixed)


@kernel
def products(
    bands: np.ndarray, weights: np.ndarray, piece: int, strides: np.ndarray, out: np.ndarray
) -> None:
    """``out[band, piece, i, j]``: the sum of lead i times lead j times the tick's weight."""
    levels, leads, tick, ticks = bands.shape
    for band in range(levels):
        for index in range(out.shape[1]):
            for i in range(leads):
                for j in range(i + 1):
                    sums = widen(splat(np.float32(0)))
                    for k in range(
                        index * piece, min((index + 1) * piece, ticks), WIDE * lanes(bands)
                    ):
                        part = widen(splat(np.float32(0)))
                        for phase in range(0, tick, strides[band]):
                            first = load_wide(bands, (band, i, phase, k))
                            part += first * load_wide(bands, (band, j, phase, k))
                        sums += part * load_wide(weights, (band, k))
                    out[band, index, i, j] = out[band, index, j, i] = strides[band] * total(sums)
