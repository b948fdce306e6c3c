"""The screen by which :mod:`skecg.dsp.dropouts` passes over an ordinary ECG quickly."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, largest, leading, splat, total, where
from skecg.dsp.simd.rows import load_samples


@kernel
def largest_jumps(
    signals: np.ndarray, lag: int, firsts: np.ndarray, width: int, jumps: np.ndarray
) -> None:
    """Store the largest |x[i + lag] - x[i]| over ``width`` places i from each of ``firsts``.

    A row's first result is NaN if any sample that was read is not finite.
    """
    n = signals.shape[1] - lag
    for row in range(len(signals)):
        zero = spoiled = splat(signals.dtype.type(0))
        for j in range(len(firsts)):
            first = firsts[j]
            stop = first + width if first + width < n else n
            top = zero
            for i in range(first, stop, lanes(signals)):
                jump = abs(load_samples(signals, row, i + lag) - load_samples(signals, row, i))
                top = max(top, where(leading(signals, stop - i), jump, 0.0))
                spoiled += zero * jump
            jumps[row, j] = largest(top)
        jumps[row, 0] += total(spoiled)
