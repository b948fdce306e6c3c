"""Shrinkage of wavelet coefficients, in place."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, leading, load, splat, store, where

MODES = ("soft", "hard", "garrote", "firm", "wiener")
SOFT, HARD, GARROTE, FIRM, WIENER = range(len(MODES))


@kernel
def shrink(
    data: np.ndarray,
    spans: np.ndarray,
    levels: np.ndarray,
    multiple: float,
    mode: int,
    pilot: np.ndarray,
) -> None:
    """Shrink each (start, stop) span of each row at t = ``multiple`` times its level.

    Only ``WIENER`` reads the ``pilot``: its gain is p² / (p² + t²).
    """
    for row in range(len(data)):
        for span in range(len(spans)):
            stop, limit = spans[span, 1], splat(multiple * levels[row, span])
            for i in range(spans[span, 0], stop, lanes(data)):
                d = load(data, (row, i))
                t = where(leading(data, stop - i), limit, 0)  # at 0, every mode leaves d as it is
                if mode == GARROTE:
                    d = where(abs(d) > t, d - t * (t / d), 0)
                elif mode == HARD:
                    d = where(abs(d) < t, 0, d)
                elif mode == WIENER:
                    p = load(pilot, (row, i))
                    d = where(t * t > 0, d * (p * p / (p * p + t * t)), d)
                else:
                    soft = d - min(max(d, 0 - t), t)
                    d = soft if mode == SOFT else where(abs(d) > 2 * t, d, 2 * soft)
                store(data, (row, i), d)
