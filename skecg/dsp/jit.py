"""The one way that kernels are compiled. Importing this loads numba, so do it lazily."""

from collections.abc import Callable
from typing import Any

import numba

# Reordering sums lets loops vectorise. The flags that assume no NaN or infinity are left out.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on its first call, release the GIL in it, and cache it on disk.

    numba caches beside the source, or in the user's cache folder if that is read-only. A kernel
    makes no arrays: without their reference counts it compiles sooner, and threads share no count.
    """
    return _compile(function, fastmath=_FAST_MATH, _nrt=False)


def allocating_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that may make arrays."""
    return _compile(function, fastmath=_FAST_MATH)


def ordered_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that adds in the order written, for a recursion whose newest term comes last."""
    return _compile(function, fastmath={"contract"}, _nrt=False)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    # No kernel is passed to C, and each wrapper takes time.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to write: compile in every process
        return numba.njit(**options)(function)
