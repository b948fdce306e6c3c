"""Steps 4 and 5 of :mod:`skecg.dsp.mains`: follow the hum that was found, and subtract it."""

from typing import NamedTuple

import numpy as np

from skecg.dsp.mains.design import LOWEST_LINE, Line, alias, bands, frames_of, hop_at, lines_of
from skecg.dsp.mains.search import Found, search

_SHORTEST_SECONDS = 0.6
_GAP_PASSES = 3


class Hum(NamedTuple):
    """The fundamental of each row's hum: hertz (NaN where there is none) and mean amplitude."""

    frequency: np.ndarray
    amplitude: np.ndarray


def samples_needed(fs: float) -> int:
    """The shortest signal that is searched for hum."""
    return max(round(_SHORTEST_SECONDS * fs), 6 * hop_at(fs))


def cancel_mains(
    signals: np.ndarray,
    fs: float,
    candidates: tuple[float, ...] = (50.0, 60.0),
    harmonics: int = 5,
    missing: np.ndarray | None = None,
    report: Hum | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Return finite (rows, time) ``signals`` less their hum, in ``out`` if that is given.

    ``missing`` marks bridged samples. ``report``, if given, is filled in with what was found.
    """
    cleaned = np.empty(signals.shape) if out is None else out
    nominals = [f for f in candidates if alias(f, fs) >= LOWEST_LINE]
    if not nominals or signals.shape[1] < samples_needed(fs):
        cleaned[:] = signals
        return cleaned
    _cancel(signals, cleaned, fs, nominals, harmonics, missing, report)
    if missing is None:
        return cleaned
    # A straight bridge lacks the hum, which biases the blocks around a short gap. So bridge the
    # cleaned signal instead, put the hum found so far on top, and estimate again.
    for row in np.flatnonzero(missing.any(axis=1) & (cleaned != signals).any(axis=1)):
        gaps, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        filled, one = signals[row].copy(), slice(row, row + 1)
        part = None if report is None else Hum(report.frequency[one], report.amplitude[one])
        for _ in range(_GAP_PASSES):
            filled[gaps] += np.interp(gaps, known, cleaned[row, known]) - cleaned[row, gaps]
            if part is not None:
                part.frequency[0], part.amplitude[0] = np.nan, 0.0
            _cancel(filled[None], cleaned[one], fs, nominals, harmonics, missing[one], part)
    return cleaned


def separate_mains(
    signals: np.ndarray,
    fs: float,
    candidates: tuple[float, ...],
    harmonics: int,
    missing: np.ndarray | None,
) -> tuple[np.ndarray, Hum]:
    """Return ``signals`` less their hum, and a description of that hum."""
    hum = Hum(np.full(len(signals), np.nan), np.zeros(len(signals)))
    return cancel_mains(signals, fs, candidates, harmonics, missing, hum), hum


def _cancel(
    signals: np.ndarray,
    out: np.ndarray,
    fs: float,
    candidates: list[float],
    harmonics: int,
    missing: np.ndarray | None,
    report: Hum | None,
) -> None:
    """Store ``signals`` less their hum."""
    from skecg.dsp.mains.kernels import PER_KNOT, copy_and_mark

    n, hop = signals.shape[1], hop_at(fs)
    varying = np.zeros((len(signals), (n // (hop * PER_KNOT) + 2) * PER_KNOT), bool)
    copy_and_mark(np.ascontiguousarray(signals), hop, out, varying)
    validity = _validity(varying, n // hop, hop, missing)
    for found in search(out, fs, candidates, validity):
        rows, (mixer, presence) = found.rows, _spread_over_blocks(found)
        presence *= varying[rows]
        lines = lines_of(fs, found.nominal, harmonics)
        size = _remove_series(out, hop, found, lines, mixer, presence)
        if report is not None:
            amplitude = np.average(size * presence, axis=1, weights=validity[rows] + 1e-12)
            angle = np.average(found.angles, axis=1, weights=found.presence)
            frequency = found.nominal + angle * fs / (2 * np.pi * hop)
            stronger = amplitude > report.amplitude[rows]
            report.frequency[rows[stronger]] = frequency[stronger]
            report.amplitude[rows[stronger]] = amplitude[stronger]


def _validity(varying: np.ndarray, n_hops: int, hop: int, missing: np.ndarray | None) -> np.ndarray:
    """How far each block counts: not beyond the ends, and less the more of it is missing."""
    # Hum keeps a signal moving. Test pulses on a flat line do not, though they may be periodic.
    moving = varying[:, 1:n_hops] & varying[:, : n_hops - 1]
    moving[:, 1:] &= varying[:, : n_hops - 2]
    moving[:, :-1] &= varying[:, 2:n_hops]
    validity = np.zeros(varying.shape)
    validity[:, 1:n_hops] = moving
    if missing is not None:
        share = missing[:, : n_hops * hop].reshape(-1, n_hops, hop).mean(axis=2)
        validity[:, 1:n_hops] *= np.maximum(1.0 - share[:, 1:] - share[:, :-1], 0.0) ** 2
    return validity


def _spread_over_blocks(found: Found) -> tuple[np.ndarray, np.ndarray]:
    """The conjugate carrier, which integrates the frames' frequencies, and the hum's presence."""
    from skecg.dsp.mains.kernels import PER_KNOT

    frames = frames_of(found.z.shape[1] // PER_KNOT)
    values = np.array([found.presence, found.presence * found.angles])
    at_knots = values.take(frames.before, axis=2)
    at_knots += frames.share * (values.take(frames.before + 1, axis=2, mode="clip") - at_knots)
    presence, half = at_knots[0], 0.5 * at_knots[1] / (at_knots[0] + 1e-12)
    tangent = half + half * half * half / 3.0
    step = (1j + tangent) / (1j - tangent)  # exp(-2i half), but quicker
    mixer = np.empty((*step.shape, PER_KNOT), complex)
    mixer[:, 0, 0] = 1.0
    np.cumprod(np.square(np.square(step[:, :-1])), axis=1, out=mixer[:, 1:, 0])
    for block in range(1, PER_KNOT):
        np.multiply(mixer[..., block - 1], step, out=mixer[..., block])
    return mixer.reshape(found.z.shape), np.repeat(presence, PER_KNOT, axis=1)


def _remove_series(
    signals: np.ndarray,
    hop: int,
    found: Found,
    lines: list[Line],
    mixer: np.ndarray,
    presence: np.ndarray,
) -> np.ndarray:
    """Subtract the fundamental and its harmonics; return the fundamental's amplitude."""
    from skecg.dsp.kernels.demodulation import demodulate
    from skecg.dsp.mains import kernels

    rows, z, last = found.rows, found.z, signals.shape[1] // hop - 1
    roughness = np.zeros(z.shape)
    work = np.empty((z.shape[1] // kernels.PER_KNOT + 1, kernels.SCRATCH_PER_KNOT))

    def remove(line: Line, by: np.ndarray) -> None:
        np.multiply(z, by, out=z)
        kernels.measure_roughness(z, last, roughness)
        roughness[:, 1] = roughness[:, last] = -1.0
        kernels.fit_envelope(z, found.weights, roughness, by, bands(), work)
        kernels.subtract(signals, rows, hop, line.waves, line.turns[0, 0], z, presence)

    remove(lines[0], mixer)
    size = np.abs(z)
    # Harmonic k turns k times as fast as the fundamental, whose phase is far better measured.
    if not lines[0].at_nyquist:
        np.conjugate(z, out=mixer)
        mixer *= 1.0 / (size + 1e-300)
    phase, order = mixer, 1
    for line in lines:
        while order < line.order:
            mixer, order = mixer * phase, order + 1
        for done in range(line.order == 1, line.passes):
            demodulate(signals, rows, hop, line.taps, line.turns, z)
            if not line.at_nyquist:
                remove(line, mixer)
            elif done or lines[0].at_nyquist:
                remove(line, np.ones_like(z))
            else:
                # Off its nominal frequency the line parts from its image, and each holds half.
                z *= 2.0
                remove(line, mixer)
    return size
