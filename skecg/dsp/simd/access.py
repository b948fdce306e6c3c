"""Read and write vectors along the contiguous last axis of an array."""

from typing import Any

from numba import types
from numba.core import cgutils

from skecg.dsp.simd.vector import WIDE, Vector, intrinsic


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many values of ``array`` a vector holds; a constant."""
    count = Vector(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at ``array[index]``."""
    return Vector(array.dtype)(array, index), _load


@intrinsic
def load_wide(typing: Any, array: Any, index: Any) -> Any:
    """As `load`, but ``WIDE`` vectors as one, which unrolls a loop without repeating its text."""
    return Vector(array.dtype, WIDE * Vector(array.dtype).count)(array, index), _load


@intrinsic(prefer_literal=True)
def load_run(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """As `load`, but ``count`` values on any processor; a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    return Vector(array.dtype, count.literal_value)(array, index, count), _load


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write ``vector`` from ``array[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values, values[2].type)
        builder.store(values[2], address, align=array.dtype.bitwidth // 8)

    return types.void(array, index, Vector(array.dtype, vector.count)), generate


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = signature.return_type
    address = _address(context, builder, signature.args, values, context.get_value_type(vector))
    return builder.load(address, align=vector.dtype.bitwidth // 8)


def _address(context: Any, builder: Any, kinds: Any, values: Any, pointee: Any) -> Any:
    array_type, index_type = kinds[:2]
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    else:
        parts = zip([values[1]], [index_type], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(address, pointee.as_pointer())
