"""Steps 1 to 3 of :mod:`skecg.dsp.mains`: find which hum there is, where, and at what frequency."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skecg.dsp.mains.design import BIN_ANGLE, COMB_STRIDE, frames_of, hop_at, lines_of

# The independent share of blocks, which overlap with a correlation of 1/6: 1 / (1 + 2/6).
_INDEPENDENT_SHARE = 0.75
_MOST_EXPLAINED = 0.98  # keeps the score finite on a pure tone
# A line is ignored below the first score and fully trusted above the second. In noise alone a
# frame's score exceeds s with a probability of about 30 exp(-s).
_SCORES = (12.0, 17.0)
# A fast heart has a harmonic around both these frequencies, where a block's window shuts out 50
# and 60 Hz; a stray tone lies at only one. At lower rates the hum's own harmonics alias there.
_COMB_HZ, _COMB_LEAST_FS, _COMB_LEAST_NOMINAL = (30.0, 18.0), 240.0, 49.0
_COMB_REACH_HZ = 6.0  # holds a harmonic at up to 720 beats a minute
# A fast heart has few harmonics there, so one holds this share of the power; a slow one has many.
_COMB_SHARES = (0.07, 0.14)
_COMB_OVER_HUM = (0.55, 0.7)  # hum's presence falls as the tallest one reaches this much of it


class Found(NamedTuple):
    """One candidate frequency, in the rows that hold it."""

    nominal: float
    rows: np.ndarray
    z: np.ndarray  # (rows, blocks)
    weights: np.ndarray  # (rows, blocks)
    presence: np.ndarray  # (rows, frames), from 0 to 1
    angles: np.ndarray  # (rows, frames): the turn of z from block to block


def search(
    signals: np.ndarray, fs: float, candidates: list[float], validity: np.ndarray
) -> Iterator[Found]:
    """The candidates that are hum somewhere. ``validity`` is how far each block counts."""
    from skecg.dsp.kernels.demodulation import demodulate

    hop, every_row = hop_at(fs), np.arange(len(signals))
    lines = [lines_of(fs, nominal, 1)[0] for nominal in candidates]
    z = np.zeros((len(lines), *validity.shape), complex)
    for line, blocks in zip(lines, z, strict=True):
        demodulate(signals, every_row, hop, line.taps, line.turns, blocks)
    weights, power, totals = _periodograms(z, validity, signals.shape[1] // hop - 1)

    # Fisher's test, on the share of the band's power that the tallest line explains.
    weight, square, energy, top = totals
    rest = 1.0 - _MOST_EXPLAINED * top / (energy * weight + 1e-300)
    scores = (1.0 - _INDEPENDENT_SHARE * weight * weight / (square + 1e-300)) * np.log(rest)
    if not (scores > _SCORES[0]).any():
        return
    presences, amplitudes = np.interp(scores, _SCORES, (0.0, 1.0)), np.sqrt(top) / (weight + 1e-300)
    # A place has one mains frequency, so only the stronger candidate is hum.
    stronger = (presences * amplitudes).argmax(axis=0)

    for c, nominal in enumerate(candidates):
        presence = presences[c] * (stronger == c)
        rows = np.flatnonzero(presence.any(axis=1))
        if rows.size and fs >= _COMB_LEAST_FS and nominal >= _COMB_LEAST_NOMINAL:
            hum = np.where(presence[rows] > 0, amplitudes[c, rows], np.inf)
            presence[rows] *= _unlike_a_fast_heart(signals, rows, fs, weights[c], hum)
            rows = rows[presence[rows].any(axis=1)]
        if rows.size:
            angles = _peak_bins(power[c, rows]) * (0.0 if lines[c].at_nyquist else BIN_ANGLE)
            yield Found(nominal, rows, z[c, rows], weights[c, rows], presence[rows], angles)


def _periodograms(
    z: np.ndarray, validity: np.ndarray, last: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights w of (candidates, rows, blocks) ``z``, and what each frame makes of them.

    That is the (candidates, rows, frames, 2, bins) power of w z below and above the nominal
    frequency; and Σ w, Σ w², Σ w |z|² and the tallest peak, each (candidates, rows, frames).
    """
    from skecg.dsp.mains import kernels

    shape, z = z.shape, z.reshape(-1, z.shape[2])
    n_knots = shape[2] // kernels.PER_KNOT
    weights = np.zeros(z.shape)
    kernels.measure_roughness(z, last, weights)
    weights[:, 1], weights[:, last] = weights[:, 2], weights[:, last - 1]
    floors = np.full((1, n_knots + kernels.FLOOR_KNOTS - 1), 1e300)
    sums, moments = np.empty((len(z), n_knots), complex), np.zeros(z.shape)
    kernels.weigh(z, validity, floors, weights, sums, moments)

    frames = frames_of(n_knots)
    by_frame = (*shape[:2], frames.starts.size)
    power = np.empty((len(z), frames.starts.size, 2, frames.waves.shape[2]))
    totals = np.empty((len(z), 4 * frames.starts.size))
    kernels.periodogram(sums, moments, frames.starts, frames.waves, frames.tapers, power, totals)
    totals = totals.reshape(*by_frame, 4).transpose(3, 0, 1, 2)
    return weights.reshape(shape), power.reshape(*by_frame, 2, -1), totals


def _peak_bins(halves: np.ndarray) -> np.ndarray:
    """How many bins off the nominal frequency the tallest peak lies, by a parabola."""
    from skecg.dsp.mains.kernels import BINS_EACH_SIDE

    power = np.dstack([halves[..., 0, BINS_EACH_SIDE:0:-1], halves[..., 1, : BINS_EACH_SIDE + 1]])
    best = power[..., 1:-1].argmax(axis=-1)
    firsts = np.arange(0, power.size, power.shape[-1]).reshape(best.shape) + best
    below, top, above = np.sqrt(power.take([firsts, firsts + 1, firsts + 2]))
    curvature, rise = 2.0 * top - above - below, above - below
    between = 0.5 * rise / np.where(curvature > abs(rise), curvature, np.inf)
    return best + 1 - BINS_EACH_SIDE + between


def _unlike_a_fast_heart(
    signals: np.ndarray, rows: np.ndarray, fs: float, weights: np.ndarray, hum: np.ndarray
) -> np.ndarray:
    """From 0 to 1, how far a line of (rows, frames) amplitude ``hum`` can be trusted to be hum."""
    rival, doubted = np.full(hum.shape, np.inf), np.arange(len(rows))
    for centre in _COMB_HZ:
        if doubted.size:
            line = _dominant_line(signals, rows[doubted], fs, centre, weights[rows[doubted]])
            rival[doubted] = np.minimum(rival[doubted], line / hum[doubted])
            doubted = np.flatnonzero(rival.max(axis=1) > _COMB_OVER_HUM[0])
    return np.interp(rival, _COMB_OVER_HUM, (1.0, 0.0))


def _dominant_line(
    signals: np.ndarray, rows: np.ndarray, fs: float, centre: float, weights: np.ndarray
) -> np.ndarray:
    """The (rows, frames) amplitude of a line that dominates the band around ``centre``, or 0."""
    from skecg.dsp.kernels.demodulation import demodulate
    from skecg.dsp.mains.kernels import PER_KNOT

    z: np.ndarray = np.zeros(weights.shape, complex)
    (line,) = lines_of(fs, centre, 1)
    demodulate(signals, rows, hop_at(fs), line.taps, line.turns, z)
    starts = frames_of(z.shape[1] // PER_KNOT).starts * PER_KNOT
    length = z.shape[1] - starts[-1]
    blocks = starts[::COMB_STRIDE, None] + np.arange(length)
    z, weights = z.take(blocks, axis=1), weights.take(blocks, axis=1)
    weighted = z * weights
    total, power = weights.sum(axis=-1) + 1e-300, np.vecdot(z, weighted).real + 1e-300
    spectra, reach = (
        np.abs(np.fft.fft(weighted, out=z)),
        int(_COMB_REACH_HZ * length * hop_at(fs) / fs),
    )
    spectra[..., reach + 1 : length - reach] = 0.0
    peaks = spectra.max(axis=-1)
    is_comb = np.interp(peaks**2 / total / power, _COMB_SHARES, (0.0, 1.0))
    return np.repeat(is_comb * peaks / total, COMB_STRIDE, axis=1)[:, : starts.size]
