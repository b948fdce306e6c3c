"""Noisy records, what each cleaner makes of them, and the true powers.

The shares and ranges here are the recipe. They are judgements of what occurs, and were not fitted.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skecg._utils.sampling import resample
from skecg.dsp.learned.levelling import RATE, low_pass_gain
from skecg.dsp.snr.layout import STEP_RATE
from skecg.dsp.snr.network import cleaner_code
from skecg.dsp.snr.spans import means_from, window_edges
from skecg.dsp.snr.windows import describe
from skecg.noise import drifting_mains, mains
from skecg.presets.denoising import denoise
from skecg.stages.baseline import BaselineRemover
from skecg.training import _shaping as shaping
from skecg.training._examples import FEW_LEADS, Mixer
from skecg.training._hearts import add_atrial_waves, add_ventricular_fibrillation, heartbeats
from skecg.training._noises import band_noise

#: Records are cut into pieces of this many seconds, after their features are measured.
PIECE_SECONDS = 10

_SECONDS = {10: 0.66, 20: 0.08, 30: 0.16, 60: 0.1}
_RATES = {100: 0.04, 128: 0.04, 200: 0.04, 250: 0.18, 360: 0.4, 500: 0.24, 1000: 0.06}
_LEAD_COUNTS = (*10 * (1,), 2, 2, 2, 3, 8, 8)
_OTHER_PRESETS = ("dwt-bands", "interval-threshold", "notch-wavelet", "dwt-unified")
_UNNAMED_SHARE = 0.1  # of a main preset's results, which teach what a cleaner in general does
_SHORTER_SHARE = 0.06
_HUM_SHARES = (0.1, 0.6)  # beside other noise, and alone
# Steady noise in the ECG's own band, with the heart lost in it. It must not pass for fibrillation.
_RUMBLE_SHARE = 0.025
# Beyond those of the denoiser's hearts: what is most easily taken for noise.
_RUN_SHARE, _ATRIAL_SHARE, _FIBRILLATION_SHARE = 0.07, 0.07, 0.04
# Every heart is high-passed. Without these, wander alone would tell which records are noisy.
_HIGH_PASSED_SHARE, _WANDERING_SHARE = 0.25, 0.25


class Example(NamedTuple):
    """Three (leads, time) signals, their rate, and the cleaner's name if it is told."""

    clean: np.ndarray
    noisy: np.ndarray
    cleaned: np.ndarray
    fs: float
    cleaner: str | None


class Pieces(NamedTuple):
    """Each starts with the axis of pieces."""

    #: Those of `skecg.dsp.snr.features.Features`, and the cleaner's (1, 4) code.
    values: np.ndarray
    nearby: np.ndarray
    totals: np.ndarray
    codes: np.ndarray
    #: (seconds, steps, 4): the true ECG, noise and error over the level; then the share present.
    truth: np.ndarray

    @classmethod
    def join(cls, parts: Sequence["Pieces"]) -> "Pieces":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Examples(Mixer):
    """The denoiser's hearts and noises, at many rates and evenly over a wider range of SNR."""

    def __init__(self, clean: Sequence[np.ndarray], noise: Sequence[np.ndarray]) -> None:
        lengths = {seconds * RATE: share for seconds, share in _SECONDS.items()}
        super().__init__(clean, noise, FEW_LEADS._replace(length_shares=lengths, hardest_share=0.2))

    def draw(self, rng: np.random.Generator, cleaner: str) -> Example:
        """One record, cleaned by a main preset or by "other"."""
        length = int(rng.choice(self.lengths, p=self.shares))
        clean = self._heart(rng, length)
        fs = float(rng.choice(list(_RATES), p=list(_RATES.values())))
        noisy = clean + self._mixture(rng, clean.shape)
        if (case := rng.random()) < _HIGH_PASSED_SHARE:
            gain = 1 - low_pass_gain(shaping.frequencies(length), rng.uniform(0.45, 0.7))
            clean, noisy = shaping.stretch(clean, gain), shaping.stretch(noisy, gain)
        elif case > 1 - _WANDERING_SHARE:
            wander = [band_noise(rng, length, 0.05, rng.uniform(0.15, 0.6)) for _ in clean]
            noisy += shaping.unit(np.array(wander)) * shaping.log_uniform(rng, 0.05, 2)
        clean, noisy = (resample(x.astype(float), RATE, fs) for x in (clean, noisy))
        noisy = _digitise(rng, noisy, fs, _HUM_SHARES[bool(np.array_equal(noisy, clean))])
        if length == PIECE_SECONDS * RATE and rng.random() < _SHORTER_SHARE:
            clean, noisy = np.array([clean, noisy])[..., : round(rng.uniform(2, 10) * fs)]
        noisy -= np.nanmean(noisy - clean, axis=1, keepdims=True)

        chain: object = cleaner
        if cleaner == "other":
            others = [*_OTHER_PRESETS, BaselineRemover(fs, method="butterworth")]
            chain = others[rng.integers(len(others))]
        cleaned = denoise(noisy[None], fs, chain)[0]
        return Example(
            clean, noisy, cleaned, fs, None if rng.random() < _UNNAMED_SHARE else cleaner
        )

    def _heart(self, rng: np.random.Generator, length: int) -> np.ndarray:
        """At times with fibrillation, or a run of quick and large beats as in a tachycardia."""
        records = self.long_enough[length]
        record, other = (records[i] for i in rng.integers(len(records), size=2))
        clean = heartbeats(rng, record, min(rng.choice(_LEAD_COUNTS), len(record)), length)
        if rng.random() < _RUN_SHARE and len(other) >= len(clean):
            run = heartbeats(rng, other, len(clean), length)
            run = run if rng.random() < 0.3 else _broadened(rng, run)
            share = shaping.burst(rng, length, shaping.log_uniform(rng, 1.5, 20))
            clean += share * (shaping.log_uniform(rng, 0.7, 3) * run - clean)
        elif (case := rng.random()) < _ATRIAL_SHARE:
            clean = shaping.unit(add_atrial_waves(rng, clean / rng.uniform(1, 2)))
        elif case > 1 - _FIBRILLATION_SHARE:
            clean = shaping.unit(add_ventricular_fibrillation(rng, clean))
        return clean

    def _mixture(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        case, noise = rng.random(), np.zeros(shape, np.float32)
        if case < _RUMBLE_SHARE:
            band = shaping.log_uniform(rng, 0.5, 3), shaping.log_uniform(rng, 9, 25)
            drawn = np.array([band_noise(rng, shape[1], *band) for _ in noise])
            noise += shaping.unit(drawn) * shaping.log_uniform(rng, 1, 50)
        elif case > 0.22:
            low, high = (-14, 20) if case < 0.88 else (18, 30) if case < 0.95 else (-35, -12)
            noise += self._noise(rng, shape, rng.uniform(low, high))
        for _ in range(rng.choice(3, p=(0.75, 0.17, 0.08))):
            burst = shaping.burst(rng, shape[1], shaping.log_uniform(rng, 0.4, 12))
            noise += burst * self._noise(rng, shape, rng.uniform(-28, 6))
        return noise


def _broadened(rng: np.random.Generator, leads: np.ndarray) -> np.ndarray:
    """The steepest complex in ``leads``, slowed down and repeated at 110 to 250 a minute."""
    length, period = leads.shape[1], RATE * 60 / rng.uniform(110, 250)
    centre = np.abs(np.diff(leads[0, RATE:-RATE])).argmax() + RATE
    turns = shaping.cycles(rng, length, RATE / period, 0.04) / (2 * np.pi) % 1
    slowing, beats = rng.uniform(1, 2.5), np.zeros_like(leads)
    for since in period * (turns - 1), period * turns:  # two beats overlap at any time
        taper = np.cos(np.pi / 2 * since / period) ** 2
        for beat, lead in zip(beats, leads, strict=True):
            beat += taper * np.interp(centre + since / slowing, np.arange(length), lead)
    beats -= beats.mean(axis=1, keepdims=True)
    return shaping.unit(beats * shaping.envelope(rng, length, period / RATE, 0.1))


def _digitise(
    rng: np.random.Generator, noisy: np.ndarray, fs: float, hum_share: float
) -> np.ndarray:
    """Add at times what arises at the final rate: hum, white noise, steps of a converter, a gap."""
    if fs > 120 and rng.random() < hum_share:
        hum = drifting_mains if rng.random() < 0.5 else mains
        # A lead may be the difference of electrodes, each with its own hum and gain.
        electrodes = rng.choice((1, 1, 2, 4)), *noisy.shape
        drawn = hum(electrodes, fs, freq=rng.choice((50, 60)), random_state=rng)
        drawn *= np.exp(rng.normal(0, 0.5, (*electrodes[:2], 1)))
        drawn = drawn.sum(axis=0)
        noisy += drawn * shaping.log_uniform(rng, 0.08, 5) / drawn.std()
    if fs > RATE and rng.random() < 0.12:
        noisy += rng.normal(0, shaping.log_uniform(rng, 0.05, 5), noisy.shape)
    if rng.random() < 0.1:
        quantum = shaping.log_uniform(rng, 0.01, 0.15)
        noisy = np.round(noisy / quantum) * quantum
    if rng.random() < 0.06:
        start = rng.integers(round(fs), noisy.shape[1])
        noisy[0, start : start + round(shaping.log_uniform(rng, 0.02, 6) * fs)] = np.nan
    return noisy


def pieces_of(example: Example) -> Pieces:
    """Measure an example, and cut it up."""
    clean, noisy, cleaned, fs, cleaner = example
    features, unusable = describe(noisy, cleaned, fs)
    errors = np.nan_to_num([noisy - clean, cleaned - clean])
    errors -= errors.mean(axis=-1, keepdims=True)
    starts = window_edges(clean.shape[1], fs, 1 / STEP_RATE)[:-1]
    truth = np.dstack([*means_from(starts, np.array([clean, *errors]) ** 2), 1 - unusable])
    truth = np.pad(truth, ((0, 0), (0, -len(starts) % STEP_RATE), (0, 0)))
    truth = truth.reshape(*features.level.shape, STEP_RATE, -1)
    truth[..., :-1] /= features.level[..., None, None]

    def cut(array: np.ndarray, dtype: type) -> np.ndarray:
        pieces = -(-array.shape[1] // PIECE_SECONDS)
        padded = np.zeros((len(array), pieces * PIECE_SECONDS, *array.shape[2:]), dtype)
        padded[:, : array.shape[1]] = array
        return padded.reshape(-1, PIECE_SECONDS, *array.shape[2:])

    values, nearby = cut(features.values, np.float16), cut(features.nearby, np.float32)
    codes = np.tile(cleaner_code(cleaner), (len(values), 1, 1))
    return Pieces(values, nearby, cut(features.totals, np.float32), codes, cut(truth, np.float32))
