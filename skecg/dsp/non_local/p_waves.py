"""Take a predicted P wave back from beats whose own samples speak against it.

A P wave is too faint for a threshold to notice its absence in heavy noise. A matched filter over
all leads and over runs of beats does far better.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg.dsp.non_local.grid import Grid

# Seconds before the beat.
_FIRST, _LAST = 0.28, 0.055
# The chances, from one beat to the next, that P waves stop and that they come back.
_STOP, _RETURN = 0.04, 0.3
# The share of the window, at each end, that gives the level and over which the wave is tapered.
_END_SHARE = 0.1
_FEWEST_SAMPLES = 6


def withdraw_unsupported(
    grid: Grid, predicted: np.ndarray, signals: np.ndarray, positions: np.ndarray, noise: np.ndarray
) -> None:
    """Subtract, in place, the wave before each beat times the chance that it is absent.

    ``noise`` is the variance for each lead and cell.
    """
    span = np.arange(-round(_FIRST * grid.fs), -round(_LAST * grid.fs))
    positions = positions[np.diff(positions, prepend=0) >= span.size]
    if span.size < _FEWEST_SAMPLES or not positions.size:
        return
    starts = positions + span[0]
    predicted, signals = (
        sliding_window_view(x, span.size, 1, writeable=True) for x in (predicted, signals)
    )
    ends, chord, taper, line = _window(span.size)
    expected = predicted[:, starts].reshape(-1, span.size)
    wave = taper * (expected - expected @ ends @ chord)
    # Wander may add any straight line to a beat, so none counts as evidence.
    shape = wave - wave @ line @ line.T
    misses = expected - signals[:, starts].reshape(shape.shape) - shape / 2
    evidence = np.einsum("wt,wt->w", shape, misses).reshape(len(signals), -1)
    absent = _chance_absent(np.sum(evidence / noise[:, starts // grid.cell], axis=0))
    wave = wave.reshape(*evidence.shape, -1)
    predicted[:, starts] -= absent.astype(np.float32)[:, None] * wave


@cache
def _window(size: int) -> list[np.ndarray]:
    """What gives the levels at both ends, the chord between them, a taper, and a basis of lines."""
    ramp, end = np.linspace(0, 1, size), max(int(_END_SHARE * size), 1)
    ends = np.zeros((size, 2))
    ends[:end, 0] = ends[-end:, 1] = 1 / end
    taper = np.minimum(np.minimum(ramp, 1 - ramp) / _END_SHARE, 1)
    line = np.linalg.qr(np.vander(ramp, 2))[0]
    return [np.asarray(part, np.float32) for part in (ends, [1 - ramp, ramp], taper, line)]


def _chance_absent(log_ratios: np.ndarray) -> np.ndarray:
    """Forward-backward smoothing of a two-state Markov chain, from log-likelihood ratios."""
    ratios = np.exp(np.clip(log_ratios, -30, 30), dtype=np.float64)
    prior = _STOP / _RETURN

    def from_earlier(ratios: np.ndarray) -> np.ndarray:
        odds = [prior]
        for ratio in ratios[:-1].tolist():
            seen = odds[-1] * ratio
            odds.append((_STOP + seen * (1 - _RETURN)) / (1 - _STOP + seen * _RETURN))
        return np.array(odds)

    odds = from_earlier(ratios) * ratios * from_earlier(ratios[::-1])[::-1] / prior
    return odds / (1 + odds)
