"""Find the samples that hold no ECG at all: missing, flat or railed."""

import math

import numpy as np

from skecg.dsp.dropouts import find_faults
from skecg.dsp.faults import FLAT_SECONDS
from skecg.dsp.gaps import bridge

_RAIL_SECONDS = 0.05  # a clipped R wave is briefer, and still marks its beat


def unusable_samples(signals: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The mask for C-contiguous (rows, time) float ``signals``, and the range of each row."""
    from skecg.dsp.snr.kernels import mark_runs

    unusable = np.isnan(signals)
    finite = bridge(signals, unusable) if unusable.any() else signals
    flat = min(math.ceil(FLAT_SECONDS * fs), signals.shape[1])
    railed = max(math.ceil(_RAIL_SECONDS * fs), 3)
    lowest, highest = finite.min(axis=1), finite.max(axis=1)
    mark_runs(finite, flat, min(railed, flat), lowest, highest, unusable)
    for row, dropouts, _ in find_faults(finite, fs):
        unusable[row] |= dropouts
    return unusable, highest.astype(float) - lowest
