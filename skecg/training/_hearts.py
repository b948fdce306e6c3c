"""Clean examples: recorded beats, varied, and at times with a finding that the records lack.

The shares and ranges here are the recipe. They are judgements of what occurs, and were not fitted.
"""

import numpy as np
from scipy import fft
from scipy.signal import find_peaks

from skecg.dsp.learned.levelling import RATE, WANDER_CUTOFF, low_pass_gain
from skecg.training import _shaping as shaping

_MARGIN = 512  # cut from each end after filtering, where the record is long enough


def heartbeats(
    rng: np.random.Generator, record: np.ndarray, n_leads: int, length: int
) -> np.ndarray:
    """``n_leads`` of a (leads, time) record, at another speed, above 0.5 Hz and of power 1."""
    speed, available = _speed(rng), record.shape[1]
    total = fft.next_fast_len(length + 2 * _MARGIN, real=True)
    if total * speed > available:
        total = length
    wanted = min(fft.next_fast_len(int(total * speed), real=True), max(available, total * 3 // 4))
    # What a clean record holds is taught as signal, so prefer its quieter stretches.
    piece = shaping.excerpt(rng, record, wanted)
    if available > 2 * wanted:
        piece = min(piece, shaping.excerpt(rng, record, wanted), key=roughness)
    leads = _blend(rng, len(record), n_leads) @ piece
    leads = _add_finding(rng, shaping.unit(leads - leads.mean(axis=1, keepdims=True)))

    frequency = shaping.frequencies(total)
    response = shaping.equaliser(rng, total, 1.5) * (1 - low_pass_gain(frequency, WANDER_CUTOFF))
    if rng.random() < 0.12:  # a monitor's filter, or a low sampling rate
        response *= low_pass_gain(frequency, rng.uniform(35, 100))
    start = (total - length) // 2
    beats = shaping.stretch(leads, response)[:, start : start + length]
    if rng.random() < 0.25:  # breathing, posture
        beats *= shaping.envelope(rng, length, rng.uniform(1, 5), 0.1)
    return shaping.unit(beats)


def roughness(leads: np.ndarray) -> float:
    """The usual step from sample to sample, over the large steps of the QRS."""
    steps = np.abs(leads[:, 2::4] - leads[:, :-2:4])
    usual, large = steps.shape[1] // 2, steps.shape[1] * 49 // 50
    steps.partition((usual, large))
    return float(np.mean((steps[:, usual] + 1e-20) / (steps[:, large] + 1e-20)))


def _speed(rng: np.random.Generator) -> float:
    case = rng.random()
    if case < 0.12:  # infants and small animals; only a long record can be played so fast
        return shaping.log_uniform(rng, 1.4, 3 if case < 0.07 else 10)
    return float(np.clip(np.exp(rng.normal(0, 0.17)), 0.55, 1.6))


def _blend(rng: np.random.Generator, available: int, n_leads: int) -> np.ndarray:
    """A matrix that picks leads, flips some, and turns some towards another."""
    blend = np.zeros((n_leads, available), np.float32)
    picked = rng.permutation(available)[:n_leads]
    if n_leads == 1 and rng.random() < 0.3:
        picked[0] = 0  # of a Holter record, the lead that is most often recorded alone
    rows = np.arange(n_leads)
    turns = (rng.random(n_leads) < 0.35) * rng.normal(0, 0.6, n_leads)
    blend[rows, rng.integers(available, size=n_leads)] = turns
    blend[rows, picked] = 1
    blend[rng.random(n_leads) < 0.25] *= -1
    return blend


def _add_finding(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    case = rng.random()
    for share, add in _FINDINGS:
        if (case := case - share) < 0:
            return add(rng, leads).astype(np.float32, copy=False)
    return leads


def _lead_sizes(rng: np.random.Generator, leads: np.ndarray, low: float, high: float) -> np.ndarray:
    return shaping.log_uniform(rng, low, high) * np.exp(rng.normal(0, 0.4, (len(leads), 1)))


def add_atrial_waves(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    """Flutter, or fibrillation."""
    flutter = rng.random() < 0.5
    rhythm = (rng.uniform(3.5, 6), 0.015) if flutter else (rng.uniform(4.5, 9), 0.15)
    return leads + _lead_sizes(rng, leads, 0.08, 0.45) * shaping.oscillation(
        rng, leads.shape, *rhythm
    )


def _blocked_p_waves(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    """P waves at a rate of their own."""
    hertz = rng.uniform(0.9, 2)
    turns = shaping.cycles(rng, leads.shape[1], hertz, 0.03) / (2 * np.pi) % 1 - 0.5
    time = turns / hertz / rng.uniform(0.018, 0.03)
    humps = np.exp(-np.minimum(time**2, 50) / 2)
    shapes = rng.normal((0.7, 0), (0.6, 0.5), (len(leads), 2)) @ np.array([humps, time * humps])
    return leads + _lead_sizes(rng, leads, 0.3, 1) * shapes


def add_ventricular_fibrillation(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    """From regular flutter to fine fibrillation, throughout or in an episode."""
    hertz, jitter = rng.uniform(2.3, 7.5), shaping.log_uniform(rng, 0.03, 0.35)
    waves = shaping.oscillation(rng, leads.shape, hertz, jitter)
    rival = shaping.oscillation(rng, leads.shape, hertz * rng.uniform(0.6, 1.5), 0.3)
    waves = _lead_sizes(rng, leads, 0.5, 2.5) * (waves + rng.uniform(0, 3) * jitter * rival)
    if rng.random() < 0.6:
        return waves
    return leads + shaping.burst(rng, leads.shape[1], rng.uniform(2, 15)) * (waves - leads)


def _pacing_spikes(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    """A spike before each QRS, or before each P wave."""
    slopes = np.square(np.diff(leads)).sum(axis=0)
    beats, _ = find_peaks(slopes, height=0.3 * np.quantile(slopes, 0.997), distance=0.3 * RATE)
    places = beats - round(RATE * rng.choice((rng.uniform(0.02, 0.07), rng.uniform(0.15, 0.25))))
    places = places[places >= 0]
    heights = _lead_sizes(rng, leads, 1.5, 15) * rng.choice((1, -1), (len(leads), 1))
    late = rng.random(len(places))  # a spike falls anywhere between two samples
    leads[:, places] += heights * (1 - late)
    leads[:, places + 1] += heights * late
    return leads


def _pause(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    longest = min(7, leads.shape[1] / RATE / 2)
    return leads * (1 - shaping.burst(rng, leads.shape[1], longest * rng.uniform(0.25, 1)))


_FINDINGS = (
    (0.07, add_atrial_waves),
    (0.025, _blocked_p_waves),
    (0.05, add_ventricular_fibrillation),
    (0.025, _pacing_spikes),
    (0.03, _pause),
)
