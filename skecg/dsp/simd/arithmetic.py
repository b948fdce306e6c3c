"""What is done to each lane by itself."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from skecg.dsp.simd.vector import Vector, as_vector, intrinsic

_FUSE = ("contract",)  # a product and a sum may be one instruction


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector with ``value``, a float32 or float64, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return as_vector(context, builder, values[0], value, signature.return_type)

    return Vector(value)(value), generate


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """As ``np.where``. One of the two choices may be a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, (chosen, other), values[1:]))

    return _vector_among(chosen, other)(mask, chosen, other), generate


@intrinsic
def leading(typing: Any, array: Any, count: Any) -> Any:
    """The mask of the first ``count`` lanes of a vector of ``array``, for the end of a run."""
    vector = Vector(array.dtype)
    places = Vector(types.Integer.from_bitwidth(array.dtype.bitwidth))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        limit = as_vector(context, builder, values[1], types.intp, places)
        return builder.icmp_signed("<", limit.type(list(range(vector.count))), limit)

    return Vector(types.boolean, vector.count)(array, types.intp), generate


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer whose bit i is lane i of a comparison."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), cgutils.intp_t)

    return types.intp(mask), generate


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The first lane that is set in `lane_bits`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return bits(bits), generate


@intrinsic
def tagged(typing: Any, vector: Any, tags: Any, mask: Any) -> Any:
    """A float32 ``vector`` whose bits under ``mask`` are those of the integer vector ``tags``.

    With a mask of the lowest bits, the least of such values tells where it came from.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept = builder.not_(as_vector(context, builder, values[2], mask, tags))
        bits = builder.and_(builder.bitcast(values[0], values[1].type), kept)
        return builder.bitcast(builder.or_(bits, values[1]), values[0].type)

    return vector(vector, tags, mask), generate


def _vector_among(*kinds: Any) -> Any:
    """The one vector type of operands that are otherwise numbers, or None."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return vector if len(vectors) == 1 and isinstance(vector := vectors.pop(), Vector) else None


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    vector = _vector_among(*kinds)
    return [as_vector(context, builder, *pair, vector) for pair in zip(values, kinds, strict=True)]


def _define(function: Any, emit: Callable[..., Any], *, compares: bool = False) -> None:
    """Teach numba a function of two operands. Unlike an overload, this compiles nothing more."""

    def result(left: Any, right: Any) -> Any:
        vector = _vector_among(left, right)
        return Vector(types.boolean, vector.count) if vector and compares else vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    type_callable(function)(lambda context: result)
    for kinds in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *kinds)(generate)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=_FUSE)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, *pair: builder.select(builder.fcmp_ordered(sign, *pair), *pair)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
_define(operator.lt, _comparison("<"), compares=True)
_define(operator.gt, _comparison(">"), compares=True)
_define(min, _extreme("<"))
_define(max, _extreme(">"))


@type_callable(abs)
def _type_abs(context: Any) -> Any:
    return lambda vector: vector if isinstance(vector, Vector) else None


@lower_builtin(abs, Vector)
def _lower_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, kind = signature.return_type, values[0].type
    name = f"llvm.fabs.v{vector.count}f{vector.dtype.bitwidth}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name), values
    )
