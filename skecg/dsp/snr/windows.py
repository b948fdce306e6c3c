"""The SNR of each window of a lead and of its cleaned copy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg.dsp.gaps import bridge
from skecg.dsp.learned.network import Weights
from skecg.dsp.learned.ops import NumpyOps
from skecg.dsp.snr.features import Features, features_of
from skecg.dsp.snr.layout import STEP_RATE
from skecg.dsp.snr.network import cleaner_code, log_factors, powers_from
from skecg.dsp.snr.spans import means_from, means_in, window_edges
from skecg.dsp.snr.unusable import unusable_samples

# A window gets no estimate if more than this share is unusable: of a second, enough to hide a QRS.
_MOST_UNUSABLE = 0.15
# A pause is no noise: the ECG's power counts as at least this share of its median nearby.
_PAUSE_SHARE, _PAUSE_SECONDS = 0.1, 21
_LARGEST_LOG = 30
#: No estimate is higher: 60 dB.
MOST_SNR = 1e6


class Powers(NamedTuple):
    """Each is (rows, steps). The three powers are in the signals' units squared, or 0 if absent."""

    ecg: np.ndarray
    noise: np.ndarray
    error: np.ndarray
    #: The share of a step's samples that are missing, flat or railed.
    unusable: np.ndarray


class Snr(NamedTuple):
    """In dB, each (rows, windows); NaN where too much of a window is unusable."""

    before: np.ndarray
    after: np.ndarray


def describe(noisy: np.ndarray, cleaned: np.ndarray, fs: float) -> tuple[Features, np.ndarray]:
    """The features of (rows, time) signals, and the share of each step that is unusable."""
    dtype = np.float32 if cleaned.dtype == np.float32 == noisy.dtype else np.float64
    noisy, cleaned = (np.require(x, dtype, ["C", "W", "A"]) for x in (noisy, cleaned))
    unusable, sizes = unusable_samples(noisy, fs)
    unusable |= np.isnan(cleaned)
    starts = window_edges(noisy.shape[1], fs, 1 / STEP_RATE)[:-1]
    shares = np.zeros((len(noisy), len(starts)))
    if (spoiled := unusable.any(axis=1)).any():
        noisy, cleaned = bridge(noisy, unusable), bridge(cleaned, unusable)
        shares[spoiled] = means_from(starts, unusable[spoiled])
        sizes[spoiled] = np.ptp(noisy[spoiled], axis=1)
    sizes[sizes == 0] = 1
    present = np.zeros((len(noisy), len(starts) + -len(starts) % STEP_RATE), np.float32)
    present[:, : len(starts)] = 1 - shares
    by_second = present.reshape(len(noisy), -1, STEP_RATE)
    return features_of(noisy, cleaned, fs, sizes, by_second), shares


def estimate_powers(
    weights: Weights, noisy: np.ndarray, cleaned: np.ndarray, fs: float, cleaner: object
) -> Powers:
    """The powers in each step of (rows, time) signals, which may hold NaN."""
    features, unusable = describe(noisy, cleaned, fs)
    code = cleaner_code(cleaner)[None, None]
    logs = log_factors(weights, features.values, features.nearby, code, NumpyOps())
    factors = np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG))
    powers = np.multiply(powers_from(factors, features.totals), features.level[..., None])
    ecg, noise, error = powers.reshape(3, len(noisy), -1)[..., : unusable.shape[1]] * (1 - unusable)
    return Powers(ecg, noise, error, unusable)


def snr_in_spans(powers: Powers, length: int, fs: float, spans: np.ndarray) -> Snr:
    """The SNR from each of ``spans[0]`` to its ``spans[1]``, in a record of ``length`` samples."""
    steps, seconds = (window_edges(length, fs, window) for window in (1 / STEP_RATE, 1))
    each_second = means_in(np.array([seconds[:-1], seconds[1:]]), powers.ecg, steps)
    usual = np.sort(each_second[:, _around(len(seconds) - 1)])[..., _PAUSE_SECONDS // 2]
    ecg, noise, error, unusable = means_in(spans, np.array(powers), steps)
    ecg = np.maximum(ecg, _PAUSE_SHARE * means_in(spans, usual, seconds))
    ecg[unusable > _MOST_UNUSABLE] = np.nan
    return Snr(*10 * np.log10(ecg / np.maximum([noise, error], ecg / MOST_SNR)))


@lru_cache(maxsize=4)
def _around(seconds: int) -> np.ndarray:
    """The indices of the seconds around each, with mirrored ends."""
    padded = np.pad(np.arange(seconds), _PAUSE_SECONDS // 2, "symmetric")
    return sliding_window_view(padded, _PAUSE_SECONDS)
