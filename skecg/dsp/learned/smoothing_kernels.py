"""Inner loops of the local means. They run over the end of a row, by up to SPARE values."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import VECTOR_BYTES, lanes, load, splat, store

SPARE = 4 * VECTOR_BYTES // 8


@kernel
def correlate(signals: np.ndarray, window: np.ndarray, length: int, out: np.ndarray) -> None:
    """``out[:, t] = signals[:, t : t + len(window)] @ window`` for t up to ``length``."""
    n = lanes(out)
    for row in range(len(out)):
        for start in range(0, length, 4 * n):
            a = b = c = d = splat(0.0)
            for tap in range(len(window)):
                weight, at = window[tap], start + tap
                a += weight * load(signals, (row, at))
                b += weight * load(signals, (row, at + n))
                c += weight * load(signals, (row, at + 2 * n))
                d += weight * load(signals, (row, at + 3 * n))
            store(out, (row, start), a), store(out, (row, start + n), b)
            store(out, (row, start + 2 * n), c), store(out, (row, start + 3 * n), d)


@kernel
def draw_lines(values: np.ndarray, block: int, ramp: np.ndarray, out: np.ndarray) -> None:
    """Go from each of ``values`` to the next in a block along ``ramp``; hold the first and last."""
    last = values.shape[1] - 1
    for row in range(len(out)):
        before = values[row, 0]
        for index in range(last + 2):
            after = values[row, min(index, last)]
            for i in range(0, block, lanes(out)):
                share = load(ramp, i)
                store(out, (row, index * block + i), before * (1 - share) + after * share)
            before = after
