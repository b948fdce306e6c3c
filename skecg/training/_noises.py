"""Noise for the examples: recorded noise, varied, and synthetic noise of many kinds.

The shares and ranges here are the recipe. They are judgements of what occurs, and were not fitted.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import fft

from skecg.dsp.learned.levelling import RATE, low_pass_gain
from skecg.training import _shaping as shaping

#: Draws so many samples of noise, of any size.
Source = Callable[[np.random.Generator, int], np.ndarray]

_ECG_BAND = (1, 15)  # Hz


def in_band_share(recording: np.ndarray) -> float:
    """The share of a recording's power that lies where the ECG's does."""
    power, frequency = fft.dct(recording) ** 2, shaping.frequencies(recording.shape[1])
    low, high = frequency.searchsorted(_ECG_BAND)
    return float(power[:, low:high].sum() / power.sum())


def choose_sources(
    rng: np.random.Generator, recordings: Sequence[np.ndarray], shares: Sequence[float]
) -> list[Source]:
    """The kinds of noise in one record; ``shares`` are those of 0, 1, 2 ... recordings."""
    n_recorded = rng.choice(len(shares), p=shares) if recordings else 0
    sources: list[Source] = [
        partial(_recorded, recordings[i])
        for i in rng.integers(len(recordings) or 1, size=n_recorded)
    ]
    if not sources or rng.random() < (0.7 if n_recorded > 1 else 0.05):
        sources.append(_SYNTHETIC[rng.choice(len(_SYNTHETIC), p=_SYNTHETIC_SHARES)])
    if rng.random() < (0.15 if n_recorded > 1 else 0.02):
        sources.append(_hum)
    return sources


def at_electrode(rng: np.random.Generator, sources: list[Source], length: int) -> np.ndarray:
    """A fresh mixture of ``sources``, of power 1."""
    if len(sources) == 1:
        return shaping.unit(sources[0](rng, length))
    parts = shaping.unit(np.array([source(rng, length) for source in sources]))
    return shaping.unit(np.exp(rng.normal(0, 0.35, len(parts))).astype(np.float32) @ parts)


def _recorded(recording: np.ndarray, rng: np.random.Generator, length: int) -> np.ndarray:
    wanted = fft.next_fast_len(int(length * np.exp(rng.normal(0, 0.2))), real=True)
    channels = recording[rng.integers(len(recording))][None]
    piece = shaping.excerpt(rng, channels, wanted)[0]
    if rng.random() < 0.3:  # a lead is the difference of two electrodes
        other = recording[rng.integers(len(recording))][None]
        piece = piece + rng.normal(0, 0.7) * shaping.excerpt(rng, other, wanted)[0]
    if rng.random() < 0.25:
        piece = piece[::-1]
    response = shaping.equaliser(rng, length, 2.5) * (1 if rng.random() < 0.5 else -1)
    if rng.random() < 0.08:  # a device or an earlier stage took the wander
        response *= 1 - low_pass_gain(shaping.frequencies(length), rng.uniform(0.2, 0.8))
    noise = shaping.stretch(piece, response)
    if rng.random() < 0.2:
        noise *= shaping.envelope(rng, length, rng.uniform(0.7, 6), 0.6)
    return noise


def _white(rng: np.random.Generator, length: int) -> np.ndarray:
    return rng.standard_normal(length, np.float32)


def band_noise(rng: np.random.Generator, length: int, low: float, high: float) -> np.ndarray:
    """Gaussian noise from about ``low`` to ``high`` Hz."""
    frequency = shaping.frequencies(length)
    response = shaping.equaliser(rng, length, 4) * frequency ** rng.uniform(-0.7, 0)
    response *= low_pass_gain(frequency, high) / (1 + np.square(low / frequency))
    return fft.idct(_white(rng, length) * response)


def _coloured(rng: np.random.Generator, length: int) -> np.ndarray:
    low = shaping.log_uniform(rng, 0.1, 30)
    noise = band_noise(rng, length, low, shaping.log_uniform(rng, max(3 * low, 4), 200))
    return noise * shaping.envelope(rng, length, rng.uniform(0.3, 5), rng.uniform(0, 0.8))


def _muscle(rng: np.random.Generator, length: int) -> np.ndarray:
    """Contractions, in which single motor units can stand out."""
    noise = band_noise(rng, length, rng.uniform(8, 60), rng.uniform(60, 250))
    noise *= shaping.envelope(rng, length, rng.uniform(0.01, 0.04), rng.uniform(0, 0.7))
    return noise * shaping.envelope(rng, length, rng.uniform(0.15, 2), rng.uniform(0.3, 1.3))


def _wander(rng: np.random.Generator, length: int) -> np.ndarray:
    return band_noise(rng, length, 0.05, rng.uniform(0.15, 1))


def _strides(rng: np.random.Generator, length: int) -> np.ndarray:
    """The motion of walking or running."""
    return shaping.oscillation(rng, (1, length), rng.uniform(0.8, 3), rng.uniform(0.03, 0.2))[0]


def _hum(rng: np.random.Generator, length: int) -> np.ndarray:
    frequency = rng.uniform(45, 66)  # wide, because other rates are resampled only roughly
    phase = (2 * np.pi * frequency / RATE * np.arange(length)).astype(np.float32)
    hum = np.zeros(length, np.float32)
    for harmonic, size in enumerate((1, *rng.uniform(0, 0.4, 2).tolist()), start=1):
        hum += size * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi))
    return hum * shaping.envelope(rng, length, 2.5, 0.2)


def _pops(rng: np.random.Generator, length: int) -> np.ndarray:
    """Steps, as when an electrode shifts, that die away in an instant or hardly at all."""
    pops = np.zeros(length, np.float32)
    decay = shaping.log_uniform(rng, 0.02, 20)
    for start in rng.integers(length - 1, size=rng.integers(1, 6)):
        seconds = np.arange(length - start, dtype=np.float32) / RATE
        rise = 1 - np.exp(-np.minimum(seconds / shaping.log_uniform(rng, 0.001, 0.05), 20))
        pops[start:] += rng.normal() * rise * np.exp(-np.minimum(seconds / decay, 20))
    return pops


_SYNTHETIC = (_white, _coloured, _muscle, _wander, _strides, _pops)
_SYNTHETIC_SHARES = (0.47, 0.17, 0.14, 0.05, 0.07, 0.1)
