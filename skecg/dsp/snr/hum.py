"""Set strong hum apart from what a cleaner removed: beside it, nothing fainter could be seen."""

import numpy as np

from skecg.dsp.mains.tracking import cancel_mains
from skecg.dsp.snr.layout import STEP_RATE
from skecg.dsp.snr.spans import means_from, window_edges

_PERIOD, _FREQUENCY = 0.1, 55  # hum of both 50 and 60 Hz repeats after this many seconds
# Cancelling takes as long as all other features, so it is kept for hum that has this share of the
# removed slopes' power, and an RMS of this share of the lead's range.
_LEAST_SHARE, _LEAST_SIZE = 0.5, 0.004
_HARMONICS = 3


def take_hum(removed: np.ndarray, fs: float, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take it out of (rows, time) ``removed``, in place.

    Return the rows that had any, and two (rows, steps, 2) powers in units of the ``sizes``: of the
    hum, and of its change in a period. Hum that changes is the harder to remove.
    """
    slopes, lag = np.diff(removed), round(_PERIOD * fs)
    slopes *= (1 / sizes[:, None]).astype(slopes.dtype)
    repeating = np.vecdot(slopes[:, lag:], slopes[:, :-lag])
    least = removed.shape[1] * (2 * np.sin(np.pi * _FREQUENCY / fs) * _LEAST_SIZE) ** 2
    rows = np.flatnonzero(repeating > np.maximum(_LEAST_SHARE * np.vecdot(slopes, slopes), least))
    if not rows.size:
        return rows, np.empty((0, 0, 2))
    hum = removed[rows]
    removed[rows] = rest = cancel_mains(hum, fs, harmonics=_HARMONICS, out=np.empty_like(hum))
    both = np.zeros((2, *hum.shape), np.float32)
    both[0] = (hum - rest) / sizes[rows, None]
    both[1, :, lag:] = both[0, :, lag:] - both[0, :, :-lag]
    starts = window_edges(hum.shape[1], fs, 1 / STEP_RATE)[:-1]
    return rows, means_from(starts, np.square(both, out=both)).transpose(1, 2, 0)
