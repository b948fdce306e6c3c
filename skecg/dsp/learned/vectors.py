"""float32 arrays laid out for the kernels' vectors. Importing this loads numba."""

import ctypes
import math

import numpy as np

from skecg.dsp.simd import VECTOR_BYTES

LANES = VECTOR_BYTES // 4


def whole_vectors(count: int) -> int:
    """``count`` rounded up to a width that `products.multiply` takes."""
    return max(-(-count // LANES), 2) * LANES


def aligned(*shape: int) -> np.ndarray:
    """An empty array whose vectors do not straddle cache lines."""
    memory = np.empty(math.prod(shape) + LANES, np.float32)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `.ctypes` is slow
    return np.ndarray(shape, np.float32, memory, -address % VECTOR_BYTES)
