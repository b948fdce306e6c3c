"""Bring a signal to zero level and unit size, judging each moment by its surroundings only."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import correlate1d

from skecg.dsp.learned.smoothing import block_sums, interpolate, local_mean

#: The sampling rate that the network works at, in Hz.
RATE = 360
#: What lies below this many hertz is wander, in the training targets too.
WANDER_CUTOFF = 0.5

_WANDER_BLOCK = 8
# Spans are in samples at 360 Hz. The baseline's is long enough to leave 0.5 Hz untouched.
_BASELINE_SPAN = 2560
_SCALE_SPAN = 4096
_GAP_FADE = 33


def low_pass_gain(frequency: np.ndarray, cutoff: float) -> np.ndarray:
    """The response of a forward-backward Butterworth filter of order 4."""
    return 1 / (1 + np.square(np.square(np.square(frequency / cutoff))))


def slow_part(signals: np.ndarray, cutoff: float = WANDER_CUTOFF) -> np.ndarray:
    """What (rows, time) signals hold below ``cutoff``, at most a few hertz; ends are mirrored."""
    n_samples = signals.shape[1]
    sums = block_sums(signals, _WANDER_BLOCK)
    mirrored, gain = _wander_filter(n_samples, cutoff)
    sums[:, -1] += signals[:, mirrored].sum(axis=1)
    spectrum = fft.dct(sums.astype(signals.dtype, copy=False), overwrite_x=True)
    spectrum *= gain
    means = fft.idct(spectrum, overwrite_x=True)
    return interpolate(means, n_samples, _WANDER_BLOCK, signals.dtype)


@lru_cache(maxsize=4)
def _wander_filter(n_samples: int, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """The samples that fill the last block, and the gain from the blocks' sums to slow means."""
    last = np.arange(max(n_samples - _WANDER_BLOCK, 0), n_samples)
    mirrored = np.pad(last, (0, -n_samples % _WANDER_BLOCK), mode="symmetric")[len(last) :]
    whole = n_samples + len(mirrored)
    frequencies = np.arange(whole // _WANDER_BLOCK) * RATE / (2 * whole)
    return mirrored, low_pass_gain(frequencies, cutoff) / _WANDER_BLOCK


def level(signals: np.ndarray, present: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return (rows, time) signals less their slowest drift and over their local RMS, and that RMS.

    The RMS is positive even on a flat line. Where ``present`` is false, the signal fades to zero.
    """
    centred = signals - signals[:, :1].astype(float)  # makes a flat line exactly zero
    centred -= local_mean(centred, _BASELINE_SPAN, present)
    if present is not None:
        nearby = correlate1d(present.astype(float), np.full(_GAP_FADE, 2 / _GAP_FADE))
        centred *= np.clip(nearby, present, 1)
    peak = np.maximum(np.maximum(centred.max(axis=1), -centred.min(axis=1)), 1e-200)[:, None]
    centred *= 1 / peak  # so that squares neither overflow nor vanish
    scale = local_mean(centred, _SCALE_SPAN, present, centred)
    scale += 1e-16
    centred /= np.sqrt(scale, out=scale)
    scale *= peak
    return centred, scale
