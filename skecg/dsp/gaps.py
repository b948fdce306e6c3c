"""Find and bridge runs of missing samples."""

import numpy as np

_SETTLING_SAMPLES = 8
_NEIGHBOURHOOD_SAMPLES = 512


def runs(mask: np.ndarray) -> np.ndarray:
    """The (start, stop) of every run of True in a 1-D mask, shape (runs, 2)."""
    framed = np.zeros(len(mask) + 2, bool)
    framed[1:-1] = mask
    return np.flatnonzero(framed[1:] != framed[:-1]).reshape(-1, 2)


def bridge(signals: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A copy of (rows, time) ``signals`` with the missing samples filled; empty rows become 0."""
    bridged = np.where(missing, 0.0, signals)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        signal, gaps = bridged[row], missing[row]
        known = np.flatnonzero(~gaps)
        signal[gaps] = np.interp(np.flatnonzero(gaps), known, signal[known])
        spans = runs(gaps)
        for start, stop in spans[spans[:, 1] - spans[:, 0] > 2 * _SETTLING_SAMPLES]:
            _settle_on_baseline(signal, start, stop)
    return bridged


def _settle_on_baseline(signal: np.ndarray, start: int, stop: int) -> None:
    # A straight line from the top of a QRS would look like seconds of baseline wander.
    width = min(4 * (stop - start), _NEIGHBOURHOOD_SAMPLES)
    before, after = signal[max(start - width, 0) : start], signal[stop : stop + width]
    levels = [np.median(side) for side in (before, after) if side.size]
    fill = np.linspace(levels[0], levels[-1], stop - start)
    decay = np.exp(-np.arange(1, min(fill.size, 20 * _SETTLING_SAMPLES) + 1) / _SETTLING_SAMPLES)
    if before.size:
        fill[: decay.size] += (before[-1] - levels[0]) * decay
    if after.size:
        fill[-decay.size :] += (after[0] - levels[-1]) * decay[::-1]
    signal[start:stop] = fill
