"""Put back what the network should not have taken. Signals are (leads, time)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from skecg.dsp.learned.levelling import slow_part
from skecg.dsp.learned.smoothing import (
    block_means,
    block_sums,
    differences,
    interpolate,
    local_mean,
    medians,
)

# Spans are in samples at 360 Hz. The thresholds were fitted on the development split.
_WANDER_SPAN = 181
_WAVE_SPAN = 192
_BEAT_SPAN = 1024
_CONTEXT_SPAN = 4096
# By the network's version: the share of the ECG's power at which half of a removal is undone.
_FAINT = {1: 10 ** (-25 / 10), 2: 10 ** (-36 / 10)}
_UNSURE, _NOISE_GROWTH = 0.2, 1.5  # q₀ and k in `what_goes_back`
# In a pause the result has no power, so this share of its surroundings' counts too.
_CONTEXT_SHARE = 0.02

# Each pair is the range over which a measure comes to count in full.
# ⟨|y|⟩² / ⟨y²⟩: about 0.3 with a QRS, 0.64 for Gaussian noise, and 0.81 for a sine.
_NO_QRS = (0.55, 0.59)
_EVENNESS_BLOCKS = 81  # 7 s, over which that is averaged
_IN_DOUBT = (0.02, 0.06)  # q, the error's power over the result's
# ⟨|Δy|⟩ / ⟨|y|⟩: at most 0.26 in adults, and about 0.5 for one played four times as fast.
_TOO_FAST = (0.4, 0.47)
_SLOW_HEART_CUTOFF, _DRIFT_CUTOFF = 0.7, 0.38  # Hz
_WANDERING = (0.005, 0.025)  # the slow power removed over the result's
_COHERENT = (0.4, 0.7)
_COMPARABLE = (0.1, 0.25)  # the power kept of the slow band over that removed

_SPIKE_BLOCK_SECONDS = 0.016
_SPIKE_CONTEXT_BLOCKS = 25
_SPIKE_RINGING_BLOCKS = 5
_SPIKE = (25, 75)  # a block's power over the median around it
_TINY = 1e-30

_Mean = Callable[..., np.ndarray]


class Restored(NamedTuple):
    """What goes back, beyond the faint detail."""

    #: The first harmonic of a slow heart, less the drift that the network left.
    slow: np.ndarray
    #: Noise under which the beats were not found, or in which the network steps aside.
    noise: np.ndarray
    #: From 0 to 1 where it steps aside.
    aside: np.ndarray


def faint_detail(
    removed: np.ndarray, cleaned: np.ndarray, present: np.ndarray | None, version: int
) -> np.ndarray:
    """The part of what was removed that is faint beside the ECG.

    Where the network took very little, that is as likely to be the heart's, such as fibrillation
    waves, as to be noise. Wander never goes back.
    """
    wander = removed
    for _ in range(3):
        wander = uniform_filter1d(wander, _WANDER_SPAN)
    detail = removed - wander
    taken, kept = (local_mean(x, _CONTEXT_SPAN, present, x) for x in (detail, cleaned))
    ratio = np.abs(taken / (_FAINT[version] * kept + _TINY))
    ratio = np.minimum(ratio, 1 / _TINY**0.5)  # its power must not overflow
    return detail / (1 + ratio * np.sqrt(ratio))


def what_goes_back(
    removed: np.ndarray, cleaned: np.ndarray, error_power: np.ndarray, present: np.ndarray | None
) -> Restored:
    """Decide it from the network's estimate of its error."""

    def mean(span: int, signals: np.ndarray, times: np.ndarray | None = None) -> np.ndarray:
        return block_means(signals, span, present, times) + _TINY

    def each_sample(share: np.ndarray) -> np.ndarray:
        return interpolate(share, removed.shape[1], dtype=removed.dtype)

    # At 30 beats a minute the first harmonic lies on the cutoff for wander, and is halved.
    taken, kept = (slow_part(x, _SLOW_HEART_CUTOFF) for x in (removed, cleaned))
    slow = taken * each_sample(_coherent_share(taken, kept, mean))
    noise = removed - slow
    noise -= slow_part(noise)

    error = mean(_BEAT_SPAN, error_power)
    power, context = (mean(span, cleaned, cleaned) for span in (_BEAT_SPAN, _CONTEXT_SPAN))
    # The network leaves a trace of any wander, well below the cutoff.
    wanders = _ramp(mean(_CONTEXT_SPAN, taken, taken) / context, _WANDERING)
    slow -= each_sample(wanders) * slow_part(cleaned, _DRIFT_CUTOFF)

    ratio = error / (power + _CONTEXT_SHARE * context)  # q
    # Where the beats were not found, noise of the RMS k (q − q₀)² √e goes back: none up to q₀, soon
    # as much as the missing beats would have, and then all of it.
    size = _NOISE_GROWTH * np.maximum(ratio - _UNSURE, 0) ** 2
    unrecovered = np.minimum(size * np.sqrt(error / mean(_WAVE_SPAN, noise, noise)), 1)
    aside = _unfamiliar_share(cleaned, power, ratio, mean)
    noise *= each_sample(np.maximum(aside, unrecovered))
    return Restored(slow, noise, each_sample(aside))


def _coherent_share(taken: np.ndarray, kept: np.ndarray, mean: _Mean) -> np.ndarray:
    """From 0 to 1 where ``taken`` rises and falls with ``kept``, and is not far larger."""
    cross, taken_power, kept_power = (
        mean(2 * _CONTEXT_SPAN, *pair) for pair in ((taken, kept), (taken, taken), (kept, kept))
    )
    correlation = cross / np.sqrt(taken_power * kept_power)
    return _ramp(correlation, _COHERENT) * _ramp(kept_power / taken_power, _COMPARABLE)


def _unfamiliar_share(
    cleaned: np.ndarray, power: np.ndarray, ratio: np.ndarray, mean: _Mean
) -> np.ndarray:
    """From 0 to 1 where the network should step aside.

    That is for a heart faster than any adult's, and wherever it is in doubt about a rhythm with no
    QRS, such as ventricular fibrillation, in which nothing tells the heart from motion.
    """
    size, slope = np.abs(cleaned), np.abs(differences(cleaned))
    speed = mean(_CONTEXT_SPAN, slope) / mean(_CONTEXT_SPAN, size)
    evenness = uniform_filter1d(mean(_BEAT_SPAN, size) ** 2 / power, _EVENNESS_BLOCKS)
    return np.maximum(_ramp(speed, _TOO_FAST), _ramp(evenness, _NO_QRS) * _ramp(ratio, _IN_DOUBT))


def spike_share(high_band: np.ndarray, fs: float) -> np.ndarray:
    """From 0 to 1 where what lies above the network's band stands out, as a pacing spike does."""
    block = 2 ** round(np.log2(_SPIKE_BLOCK_SECONDS * fs))  # so that chunks share the blocks
    power = block_sums(high_band, block, high_band)
    usual = medians(power, _SPIKE_CONTEXT_BLOCKS)
    share = maximum_filter1d(_ramp(power / (usual + _TINY), _SPIKE), _SPIKE_RINGING_BLOCKS)
    return interpolate(share, high_band.shape[1], block, high_band.dtype)


def _ramp(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    low, high = limits
    return np.minimum(np.maximum((values - low) / (high - low), 0), 1)
