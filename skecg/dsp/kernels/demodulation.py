"""Down to a slow rate: the complex amplitude of one frequency, block by block."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, splat, widen
from skecg.dsp.simd.rows import four_totals, load_four, load_quad, store_quad


@kernel
def demodulate(
    signals: np.ndarray,
    rows: np.ndarray,
    hop: int,
    taps: np.ndarray,
    turns: np.ndarray,
    z: np.ndarray,
) -> None:
    """Store z[m] = Σ taps[i] x[(m - 1) hop + i] / turn ** m for the blocks inside the signal.

    ``taps`` are the real and imaginary parts for two hops, in whole vectors. ``turns`` is a row of
    turn ** 1 to turn ** 4. Up to three more blocks are written, whose finite values mean nothing.
    """
    turn = turns[0, 3]
    for r in range(len(rows)):
        row = rows[r]
        cos, sin = load_quad(turns, 0, 0)
        for m in range(1, signals.shape[1] // hop, 4):
            reals = imags = widen(splat(0.0))
            for i in range(0, taps.shape[1], lanes(taps)):
                samples = load_four(signals, row, (m - 1) * hop + i, hop)
                reals += samples * widen(load(taps, (0, i)))
                imags += samples * widen(load(taps, (1, i)))
            real, imag = four_totals(reals), four_totals(imags)
            store_quad(z, r, m, (real * cos + imag * sin, imag * cos - real * sin))
            cos, sin = cos * turn.real - sin * turn.imag, sin * turn.real + cos * turn.imag
