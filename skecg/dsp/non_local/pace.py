"""Recognise a heart that is too fast for the time constants of an adult's ECG."""

import numpy as np

from skecg.dsp.non_local.grid import Grid
from skecg.dsp.non_local.windows import TINY, running_max

# Where the QRS of an infant, a rat or a mouse has its energy, and their P and T waves have little.
_QRS_BAND_HZ = (30.0, 250.0)
# RR intervals in seconds: those that call for a factor of 2 and of 4, and at 800 beats a minute.
_FAST_RR, _FASTER_RR, _SHORTEST_RR = 0.27, 0.15, 0.075
# A beat has this share of the greatest energy within so many seconds.
_BEAT_SHARE, _REFERENCE_SECONDS = 0.1, 2.0
# The share of the time that may lie in longer intervals.
_MOST_WITHOUT_BEAT = 0.15
# Standard deviation over mean of the energy in a tick. That of a sine, so of hum, is at most √½.
_LEAST_MODULATION = 0.72
# How far the energy's autocorrelation must rise again at one RR interval.
_LEAST_PERIODICITY = 0.25


def slow_down_factor(grid: Grid, tick_power: np.ndarray, usable: np.ndarray) -> int:
    """1, 2 or 4: by how much to stretch time, so that the beats come at an adult's rate."""
    rate = grid.fs / grid.tick
    energy = tick_power[grid.overlap(*_QRS_BAND_HZ).ravel() > 0.5].sum(axis=(0, 1))
    energy = energy[np.repeat(usable.any(axis=0), grid.ticks_per_cell)]
    if not energy.any():
        return 1
    energy /= running_max(energy, round(_REFERENCE_SECONDS * rate)) + TINY
    fast, faster = (
        np.mean(running_max(energy, round(rr * rate)) < _BEAT_SHARE) < _MOST_WITHOUT_BEAT
        for rr in (_FAST_RR, _FASTER_RR)
    )
    if not fast or energy.std() <= _LEAST_MODULATION * energy.mean():
        return 1
    energy -= energy.mean()
    correlation = np.correlate(np.pad(energy, (0, round(_FAST_RR * rate))), energy) / (
        energy @ energy
    )
    rise = correlation - np.minimum.accumulate(correlation)
    rise[: int(_SHORTEST_RR * rate)] = 0
    if rise.max() < _LEAST_PERIODICITY:
        return 1
    return 4 if faster else 2
