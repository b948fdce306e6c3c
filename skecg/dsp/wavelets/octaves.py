"""Undecimated octave bands of float32 (rows, time) signals, aligned in time, finest first.

With a ``tick`` of several samples, a band's row holds its polyphase components end to end: every
``tick``-th sample from 0, then from 1, and so on. A gain or a power for each tick then runs along
memory as the samples do. A coarse band needs only some of the phases (`strides`), and the others
are neither written nor read.
"""

from functools import cache, lru_cache

import numpy as np
import pywt

from skecg.dsp.memory import aligned

# The low-pass and the high-pass, scaled so that the bands' powers add up to the signal's.
_TAPS = np.float32(np.sqrt(0.5)) * np.array(pywt.Wavelet("sym4").filter_bank[:2], np.float32)
#: The ticks in the widest of the kernels' vectors. A signal has at least as many.
VECTOR_TICKS = 64
# Each band after these may drop half of its samples: what then aliases is 45 dB down.
_FULL_RATE_BANDS = 3


def analyse(
    signals: np.ndarray, levels: int, tick: int = 1, out: np.ndarray | None = None
) -> np.ndarray:
    """Stationary wavelet transform, without the approximation. The ends are mirrored."""
    from skecg.dsp.wavelets.kernels import octaves as kernels

    bands = aligned(np.float32, levels, *signals.shape) if out is None else out
    phases = bands.reshape(levels, len(signals), tick, -1)
    taps, places, width = _filters(levels, tick, phases.shape[-1], 1)
    scratch = aligned(np.float32, 2, tick, width)
    kernels.analyse(signals, taps, places, strides(levels, tick), scratch, phases)
    return bands


def synthesise(
    bands: np.ndarray,
    tick: int = 1,
    gains: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Invert `analyse`, taking the approximation and any coarser bands as zero.

    The bands count times their (levels, rows, ticks) ``gains`` and their (levels,) ``weights``.
    """
    from skecg.dsp.wavelets.kernels import octaves as kernels

    levels, rows, _ = bands.shape
    phases = bands.reshape(levels, rows, tick, -1)
    taps, places, width = _filters(levels, tick, phases.shape[-1], -1)
    if weights is not None:
        taps = taps.copy()
        taps[:, 1] *= weights[:, None]
    if gains is None:
        gains = np.ones((1, 1, phases.shape[-1]), np.float32)
    signals, scratch = np.empty_like(bands[0]), aligned(np.float32, 3, tick, width)
    kernels.synthesise(phases, gains, taps, places, strides(levels, tick), scratch, signals)
    return signals


@cache
def strides(levels: int, tick: int) -> np.ndarray:
    """(levels,): each band holds the phases that are multiples of its stride."""
    return np.gcd(tick, 1 << np.maximum(np.arange(levels) + 1 - _FULL_RATE_BANDS, 0))


@lru_cache(maxsize=32)
def _filters(levels: int, tick: int, ticks: int, way: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The kernels' ``taps`` and ``places``, and the width of their scratch rows.

    ``way`` is 1 for the analysis and -1 for the synthesis.
    """
    if ticks < VECTOR_TICKS:
        raise ValueError(f"Octave bands need {VECTOR_TICKS * tick} samples; pad the signal.")
    steps = 1 << np.arange(levels)[:, None]
    # A low-pass runs at the rate of the next band, which it feeds or is fed by.
    rates = strides(levels + 1, tick)
    rates = np.c_[rates[1:], rates[:-1]]
    # Where each filter's energy is centred. Undoing this lines the bands up.
    centres = 2 * _TAPS**2 @ np.arange(_TAPS.shape[1])
    delays = rates * np.rint(steps * centres / rates).astype(np.int64)
    lags = way * (steps[..., None] * np.arange(_TAPS.shape[1]) - delays[..., None])
    shifts, phases = np.divmod(lags[:, :, None] + np.arange(tick)[:, None], tick)
    margin = VECTOR_TICKS * (2 + (5 << levels - 1) // tick // VECTOR_TICKS)
    width = ticks + 2 * margin
    # On the way back, it makes up for the phases that were dropped.
    gains = rates / rates[:, 1:] if way < 0 else np.ones(rates.shape)
    return (gains[..., None] * _TAPS).astype(np.float32), phases * width + margin + shifts, width
