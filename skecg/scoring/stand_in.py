"""A pair of noisy and clean signals that stands in for recordings with no reference."""

import numpy as np

from skecg.presets import make_denoiser
from skecg.presets.running import run_in_pieces

_CLEANER = "ambulatory"


def stand_in_pair(signals: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return (noisy, clean): the best estimate of the ECG, with and without what was removed.

    That noise goes back reversed in time, which keeps its spectrum and its bursts. Unreversed,
    it would give the input again, and the cleaner itself would seem perfect.
    """
    clean = run_in_pieces(make_denoiser(fs, _CLEANER), signals, fs, _CLEANER)
    return clean + np.nan_to_num(signals - clean)[..., ::-1], clean
