"""Memory for the kernels: aligned, and not handed back to the system between records."""

import ctypes
import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

_LINE_BYTES = 64
#: float64 values in a cache line, which is also the largest vector.
LINE = _LINE_BYTES // 8


def aligned(dtype: DTypeLike, *shape: int) -> np.ndarray:
    """An empty array that starts on a cache line: a vector that straddles two is slower."""
    memory = np.empty(math.prod(shape) + 2 * LINE, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `.ctypes` is slow
    return np.ndarray(shape, dtype, memory, -address % _LINE_BYTES)


def aligned_zeros(*shape: int) -> np.ndarray:
    """float64 zeros, with rows lengthened to whole vectors."""
    from skecg.dsp.simd import DOUBLES

    zeros = aligned(float, *shape[:-1], shape[-1] + -shape[-1] % DOUBLES)
    zeros[...] = 0
    return zeros


def in_whole_vectors(table: ArrayLike) -> np.ndarray:
    """``table`` in `aligned_zeros`."""
    padded = aligned_zeros(*np.shape(table))
    padded[..., : np.shape(table)[-1]] = table
    return padded


@cache
def keep_freed_memory() -> None:
    """Spare each block of work the page faults of fresh memory, which can cost half of its time.

    glibc hands back to the system whatever is free beyond twice the largest block that was ever
    freed, counting blocks of up to 32 MiB. This one is never touched.
    """
    np.empty(31 * 2**20, np.uint8)
