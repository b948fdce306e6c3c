"""The float32 matrix products of the network and of the search for like beats.

They are too small for BLAS to do well. A last axis that is read or written as vectors holds a whole
number of them, and that of a product at least two.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import FLOATS, lanes, load, store

_ROWS_AT_ONCE = 32  # these meet each part of the right matrix while it is in the nearest cache


def whole_vectors(count: int) -> int:
    """``count`` rounded up to a width that `multiply` takes."""
    return max(-(-count // FLOATS), 2) * FLOATS


@kernel
def multiply(
    left: np.ndarray,
    right: np.ndarray,
    pitch: int,
    depth: int,
    bias: np.ndarray,
    addend: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out = left[:, :depth] @ R + bias + addend``; row k of R starts at ``right[k * pitch]``.

    ``addend`` is one row for all, or as large as ``out``, which it may be. Four rows of three
    vectors are summed at a time, which fills the 16 registers of AVX2.
    """
    n, last, width = lanes(out), len(out) - 1, out.shape[1]
    moves = len(addend) > 1
    for first in range(0, len(out), _ROWS_AT_ONCE):
        x = 0
        while x < width:
            # Where three vectors would leave one over, or are not there, take two.
            three = width - x != 2 * n and width - x != 4 * n
            y = x + n
            z = y + n * three
            for a in range(first, min(first + _ROWS_AT_ONCE, len(out)), 4):
                b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
                i, j, k, m = a * moves, b * moves, c * moves, d * moves
                ax, ay, az = load(addend, (i, x)), load(addend, (i, y)), load(addend, (i, z))
                bx, by, bz = load(addend, (j, x)), load(addend, (j, y)), load(addend, (j, z))
                cx, cy, cz = load(addend, (k, x)), load(addend, (k, y)), load(addend, (k, z))
                dx, dy, dz = load(addend, (m, x)), load(addend, (m, y)), load(addend, (m, z))
                if three:  # row by row, or AVX2 would run out of registers
                    for term in range(depth):
                        at = term * pitch + x
                        u, v, w = load(right, at), load(right, at + n), load(right, at + 2 * n)
                        p, q, r, s = left[a, term], left[b, term], left[c, term], left[d, term]
                        ax, ay, az = ax + p * u, ay + p * v, az + p * w
                        bx, by, bz = bx + q * u, by + q * v, bz + q * w
                        cx, cy, cz = cx + r * u, cy + r * v, cz + r * w
                        dx, dy, dz = dx + s * u, dy + s * v, dz + s * w
                else:
                    for term in range(depth):
                        u, v = load(right, term * pitch + x), load(right, term * pitch + y)
                        p, q, r, s = left[a, term], left[b, term], left[c, term], left[d, term]
                        ax, bx, cx, dx = ax + p * u, bx + q * u, cx + r * u, dx + s * u
                        ay, by, cy, dy = ay + p * v, by + q * v, cy + r * v, dy + s * v
                # With two vectors z is y, so that goes first and is overwritten.
                u, v, w = load(bias, x), load(bias, y), load(bias, z)
                store(out, (a, z), az + w), store(out, (a, y), ay + v), store(out, (a, x), ax + u)
                store(out, (b, z), bz + w), store(out, (b, y), by + v), store(out, (b, x), bx + u)
                store(out, (c, z), cz + w), store(out, (c, y), cy + v), store(out, (c, x), cx + u)
                store(out, (d, z), dz + w), store(out, (d, y), dy + v), store(out, (d, x), dx + u)
            x = z + n


@kernel
def convolve(
    features: np.ndarray,
    taps: np.ndarray,
    depth: int,
    bias: np.ndarray,
    floor: float,
    zeros: np.ndarray,
    factors: np.ndarray,
    products: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out = max(features ∗ three taps + bias, floor)`` along (rows, steps, channels).

    Winograd's F(4, 3) (Lavin and Gray 2016) gets a group of four steps from six products in place
    of twelve. ``taps`` holds the six flattened matrices of ``depth`` rows. ``factors`` and
    ``products`` are room for (6, some groups, channels), and ``zeros`` is (1, channels) of ``out``.
    """
    n_rows, n_steps, width = out.shape
    last, in_a_row = n_steps - 1, (n_steps + 3) >> 2
    row = step = 0
    for first in range(0, n_rows * in_a_row, factors.shape[1]):
        count = min(factors.shape[1], n_rows * in_a_row - first)
        first_row, first_step = row, step
        for group in range(count):
            ahead = last - step
            for x in range(0, features.shape[2], lanes(out)):
                # A factor of zero for what lies beyond the ends compiles quicker than a branch.
                a = load(features, (row, step - (step > 0), x)) * np.float32(step > 0)
                b = load(features, (row, step, x))
                c = load(features, (row, min(step + 1, last), x)) * np.float32(ahead > 0)
                d = load(features, (row, min(step + 2, last), x)) * np.float32(ahead > 1)
                e = load(features, (row, min(step + 3, last), x)) * np.float32(ahead > 2)
                f = load(features, (row, min(step + 4, last), x)) * np.float32(ahead > 3)
                even, odd, far_even, far_odd = e - 4 * c, d - 4 * b, e - c, d - b
                store(factors, (0, group, x), 4 * (a - c) + far_even)
                store(factors, (1, group, x), even + odd)
                store(factors, (2, group, x), even - odd)
                store(factors, (3, group, x), far_even + 2 * far_odd)
                store(factors, (4, group, x), far_even - 2 * far_odd)
                store(factors, (5, group, x), f - d - 4 * far_odd)
            row, step = (row, step + 4) if step + 4 < n_steps else (row + 1, 0)
        for i in range(6):
            multiply(factors[i], taps[i], width, depth, zeros[0], zeros, products[i, :count])
        row, step = first_row, first_step
        for group in range(count):
            for x in range(0, width, lanes(out)):
                b, c = load(products, (1, group, x)), load(products, (2, group, x))
                d, e = load(products, (3, group, x)), load(products, (4, group, x))
                a, f = load(products, (0, group, x)), load(products, (5, group, x))
                offset = load(bias, x)
                even, odd, far_even, far_odd = b + c + offset, b - c + offset, d + e, d - e
                # Steps beyond the end land on the last, which is written after them.
                store(out, (row, min(step + 3, last), x), max(odd + 8 * far_odd + f, floor))
                store(out, (row, min(step + 2, last), x), max(even + 4 * far_even, floor))
                store(out, (row, min(step + 1, last), x), max(odd + 2 * far_odd, floor))
                store(out, (row, step, x), max(even + far_even + a, floor))
            row, step = (row, step + 4) if step + 4 < n_steps else (row + 1, 0)
