"""Two more kinds of :mod:`skecg.dsp.simd` vectors, for the rows of C-contiguous 2-D arrays.

Samples are read and written in stretches that are no multiple of a vector, so their vectors may
overhang a row's end. A *quad* has four float64 lanes on any processor, for things that come in
fours, and checks no bounds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from skecg.dsp.simd import Vector, shuffle

DOUBLES = Vector(types.float64).count  # in a vector
_QUAD, _COMPLEX_QUAD = Vector(types.float64, 4), Vector(types.float64, 8)
_ALIGN = 4  # bytes; all that a row of float32 promises


def aligned_zeros(*shape: int) -> np.ndarray:
    """float64 zeros, with rows lengthened to whole vectors so that none straddles a cache line."""
    shape = (*shape[:-1], shape[-1] + -shape[-1] % DOUBLES)
    room = np.zeros(math.prod(shape) + DOUBLES)
    first = -room.ctypes.data // room.itemsize % DOUBLES
    return room[first : first - DOUBLES].reshape(shape)


def in_whole_vectors(table: Any) -> np.ndarray:
    """``table`` in `aligned_zeros`."""
    padded = aligned_zeros(*np.shape(table))
    padded[..., : np.shape(table)[-1]] = table
    return padded


@intrinsic
def load_samples(typing: Any, signals: Any, row: Any, first: Any) -> Any:
    """The vector from ``signals[row, first]`` on. Beyond the row's end, its last sample repeats."""
    return _samples_as(Vector(signals.dtype), signals)


@intrinsic
def load_doubles(typing: Any, signals: Any, row: Any, first: Any) -> Any:
    """As `load_samples`, but a vector of float64 whatever ``signals`` hold."""
    return _samples_as(Vector(types.float64), signals)


@intrinsic
def store_doubles(typing: Any, signals: Any, row: Any, first: Any, vector: Any) -> Any:
    """Write those lanes that lie inside the row, as the first one must."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = context.get_value_type(Vector(signals.dtype, vector.count))
        samples = builder.fptrunc(values[3], kind)
        fits, address = _stretch(context, builder, signals, values, kind)
        with builder.if_else(fits, likely=True) as (inside, overhanging):
            with inside:
                builder.store(samples, _address(context, builder, signals, values, kind), _ALIGN)
            with overhanging:
                for lane in reversed(range(vector.count)):  # the last sample gets its own last
                    sample = builder.extract_element(samples, cgutils.int32_t(lane))
                    builder.store(sample, address(lane))

    return types.void(signals, types.intp, types.intp, vector), generate


@intrinsic
def load_quad(typing: Any, array: Any, row: Any, first: Any) -> Any:
    """Four values from ``array[row, first]`` on; if complex, their real and imaginary parts."""
    is_complex = array.dtype == types.complex128

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(_COMPLEX_QUAD if is_complex else _QUAD)
        loaded = builder.load(_address(context, builder, array, values, kind), align=_ALIGN)
        if not is_complex:
            return loaded
        parts = [shuffle(builder, loaded, loaded, range(part, 8, 2)) for part in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    result = types.UniTuple(_QUAD, 2) if is_complex else _QUAD
    return result(array, types.intp, types.intp), generate


@intrinsic
def store_quad(typing: Any, array: Any, row: Any, first: Any, quad: Any) -> Any:
    """Write what `load_quad` would read."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = values[3]
        if array.dtype == types.complex128:
            real, imag = cgutils.unpack_tuple(builder, stored)
            stored = shuffle(builder, real, imag, [0, 4, 1, 5, 2, 6, 3, 7])
        builder.store(stored, _address(context, builder, array, values, stored.type), _ALIGN)

    return types.void(array, types.intp, types.intp, quad), generate


@intrinsic(prefer_literal=True)
def shift(typing: Any, vector: Any, by: Any) -> Any:
    """The vector whose lane i holds lane i - ``by``, a constant, or 0 if there is none."""
    count = vector.count

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources = [lane - by.literal_value for lane in range(count)]
        picks = [source if 0 <= source < count else count for source in sources]
        return shuffle(builder, values[0], values[0].type(None), picks)

    return vector(vector, by), generate


def _samples_as(vector: Vector, signals: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(Vector(signals.dtype, vector.count))
        result = cgutils.alloca_once(builder, kind)
        fits, address = _stretch(context, builder, signals, values, kind)
        with builder.if_else(fits, likely=True) as (inside, overhanging):
            with inside:
                whole = _address(context, builder, signals, values, kind)
                builder.store(builder.load(whole, align=_ALIGN), result)
            with overhanging:
                samples = kind(None)
                for lane in range(vector.count):
                    sample = builder.load(address(lane))
                    samples = builder.insert_element(samples, sample, cgutils.int32_t(lane))
                builder.store(samples, result)
        return builder.fpext(builder.load(result), context.get_value_type(vector))

    return vector(signals, types.intp, types.intp), generate


def _address(context: Any, builder: Any, array_type: Any, values: Any, kind: Any) -> Any:
    """A pointer to a ``kind`` at ``array[row, first]``, the first three ``values``."""
    array = context.make_array(array_type)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, array_type, array, values[1:3])
    return builder.bitcast(address, kind.as_pointer())


def _stretch(
    context: Any, builder: Any, signals: Any, values: Any, kind: Any
) -> tuple[Any, Callable[[int], Any]]:
    """Whether a ``kind`` of vector fits in the row, and each lane's address, which stays in it."""
    array, row, first = values[:3]
    length = builder.extract_value(context.make_array(signals)(context, builder, array).shape, 1)
    last = builder.sub(length, first.type(1))

    def address(lane: int) -> Any:
        index = builder.add(first, first.type(lane))
        index = builder.select(builder.icmp_signed("<", index, last), index, last)
        return _address(context, builder, signals, (array, row, index), kind.element)

    return builder.icmp_signed("<=", first, builder.sub(length, first.type(kind.count))), address
