"""Two more kinds of vectors, for the rows of C-contiguous 2-D arrays.

Samples are read and written in stretches that are no multiple of a vector, so their vectors may
overhang a row's end. A *quad* has four float64 lanes on any processor, for things that come in
fours, and checks no bounds.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from skecg.dsp.simd.vector import DOUBLES, Vector, intrinsic, shuffle

_QUAD, _COMPLEX_QUAD = Vector(types.float64, 4), Vector(types.float64, 8)
_FOUR_VECTORS = Vector(types.float64, 4 * DOUBLES)
_ALIGN = 4  # bytes; all that a row of float32 promises


@intrinsic
def load_samples(typing: Any, signals: Any, row: Any, first: Any) -> Any:
    """The vector from ``signals[row, first]`` on. Beyond the row's end, its last sample repeats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load_stretches(context, builder, signature, values, 1)

    return Vector(signals.dtype)(signals, types.intp, types.intp), generate


@intrinsic
def load_doubles(typing: Any, signals: Any, row: Any, first: Any) -> Any:
    """As `load_samples`, but a vector of float64 whatever ``signals`` hold."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load_stretches(context, builder, signature, values, 1)

    return Vector(types.float64)(signals, types.intp, types.intp), generate


@intrinsic
def store_doubles(typing: Any, signals: Any, row: Any, first: Any, vector: Any) -> Any:
    """Write those lanes that lie inside the row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = context.get_value_type(Vector(signals.dtype, vector.count))
        samples = builder.fptrunc(values[3], kind)
        room = builder.sub(_length(context, builder, signals, values[0]), values[2])
        address = _address(context, builder, signals, values, kind)
        fits = builder.icmp_signed(">=", room, room.type(vector.count))
        with builder.if_else(fits, likely=True) as (inside, overhanging):
            with inside:
                builder.store(samples, address, _ALIGN)
            with overhanging, cgutils.for_range(builder, room) as lane:
                first = builder.bitcast(address, kind.element.as_pointer())
                sample = builder.extract_element(samples, lane.index)
                builder.store(sample, builder.gep(first, [lane.index]))

    return types.void(signals, types.intp, types.intp, vector), generate


@intrinsic
def load_four(typing: Any, signals: Any, row: Any, first: Any, stride: Any) -> Any:
    """Four of `load_doubles` as one, which start ``stride`` samples apart."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load_stretches(context, builder, signature, values, 4)

    return _FOUR_VECTORS(signals, types.intp, types.intp, types.intp), generate


@intrinsic
def four_totals(typing: Any, vectors: Any) -> Any:
    """The quad that holds the sum of each of four vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        partial = values[0]
        while (count := partial.type.count) > 4:
            even, odd = (shuffle(builder, partial, partial, range(i, count, 2)) for i in (0, 1))
            partial = builder.fadd(even, odd)
        return partial

    return _QUAD(_FOUR_VECTORS), generate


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


def _load_stretches(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """Load ``count`` stretches of a row into one vector; the last of ``values`` is their stride."""
    signals, vector, (array, row, first) = signature.args[0], signature.return_type, values[:3]
    index, width = first.type, vector.count // count
    kind, part = (context.get_value_type(Vector(signals.dtype, n)) for n in (vector.count, width))
    starts = [builder.add(first, builder.mul(values[-1], index(k))) for k in range(count)]
    length = _length(context, builder, signals, array)
    result, spare = (cgutils.alloca_once(builder, kind) for _ in range(2))

    fits = builder.icmp_signed("<=", starts[-1], builder.sub(length, index(width)))
    with builder.if_else(fits, likely=True) as (inside, overhanging):
        with inside:
            places = [_address(context, builder, signals, (array, row, i), part) for i in starts]
            parts = [builder.load(place, align=_ALIGN) for place in places]
            while len(parts) > 1:
                both = range(2 * parts[0].type.count)
                parts = [*parts[2:], shuffle(builder, parts[0], parts[1], both)]
            builder.store(parts[0], result)
        with overhanging:
            lanes, last = (
                builder.bitcast(spare, kind.element.as_pointer()),
                builder.sub(length, index(1)),
            )
            with cgutils.for_range(builder, index(vector.count)) as lane:
                stretch = builder.mul(builder.udiv(lane.index, index(width)), values[-1])
                i = builder.add(builder.add(first, stretch), builder.urem(lane.index, index(width)))
                i = builder.select(builder.icmp_signed("<", i, last), i, last)
                place = _address(context, builder, signals, (array, row, i), kind.element)
                builder.store(builder.load(place), builder.gep(lanes, [lane.index]))
            builder.store(builder.load(spare), result)
    return builder.fpext(builder.load(result), context.get_value_type(vector))


def _length(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return builder.extract_value(context.make_array(array_type)(context, builder, array).shape, 1)


def _address(context: Any, builder: Any, array_type: Any, values: Any, kind: Any) -> Any:
    """A pointer to a ``kind`` at ``array[row, first]``, the first three ``values``."""
    array = context.make_array(array_type)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, array_type, array, values[1:3])
    return builder.bitcast(address, kind.as_pointer())
