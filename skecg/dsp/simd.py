"""Vectors that stay in registers, for the kernels that the compiler does not vectorise well.

A vector holds `lanes` neighbouring values of a float array. Inside a kernel it takes ``+ - * /``,
``abs``, ``min``, ``max``, ``<`` and ``>``, beside another vector or a number. The functions here
exist only inside kernels, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# AVX-512 has 32 registers of 64 bytes. AVX2 has 16 of 32, and NEON room for as many.
VECTOR_BYTES, REGISTERS = (64, 32) if "+avx512f" in _FEATURES else (32, 16)
WIDE = 4  # registers in a wide vector: enough separate sums to hide a product's latency
_FUSE = ("contract",)  # a product and a sum may be one instruction

intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument


class Vector(types.Type):
    """numba's type for ``count`` values of ``dtype``; of booleans, what a comparison gives."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many values of ``array`` a vector holds; a constant."""
    count = Vector(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at ``array[index]`` and runs along the contiguous last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return Vector(array.dtype)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write ``vector`` where `load` would read it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        address = builder.bitcast(address, values[2].type.as_pointer())
        builder.store(values[2], address, align=array.dtype.bitwidth // 8)

    return types.void(array, index, Vector(array.dtype, vector.count)), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector with ``value``, a float32 or float64, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], value, signature.return_type)

    return Vector(value)(value), generate


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """As ``np.where``. One of the two choices may be a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, (chosen, other), values[1:]))

    return _vector_among(chosen, other)(mask, chosen, other), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, added pairwise."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        partial, count = values[0], vector.count
        while count := count // 2:
            low, high = (
                shuffle(builder, partial, partial, range(i, i + count)) for i in (0, count)
            )
            partial = builder.fadd(low, high)
        return builder.extract_element(partial, cgutils.int32_t(0))

    return vector.dtype(vector), generate


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    """For an intrinsic: the lanes ``picks`` of two vectors laid end to end."""
    picks = list(picks)
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(picks))(picks))


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array_type, index_type = kinds[:2]
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    else:
        parts = zip([values[1]], [index_type], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(address, context.get_value_type(Vector(array_type.dtype)).as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    number = context.cast(builder, value, kind, vector.dtype)
    empty = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    return shuffle(builder, first, empty, [0] * vector.count)


def _vector_among(*kinds: Any) -> Any:
    """The one vector type of operands that are otherwise numbers, or None."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return vector if len(vectors) == 1 and isinstance(vector := vectors.pop(), Vector) else None


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    vector = _vector_among(*kinds)
    return [_as_vector(context, builder, *pair, vector) for pair in zip(values, kinds, strict=True)]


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


@intrinsic
def leading(typing: Any, array: Any, count: Any) -> Any:
    """The mask of the first ``count`` lanes of a vector of ``array``, for the end of a run."""
    vector = Vector(array.dtype)
    places = Vector(types.Integer.from_bitwidth(array.dtype.bitwidth))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        limit = _as_vector(context, builder, values[1], types.intp, places)
        return builder.icmp_signed("<", limit.type(list(range(vector.count))), limit)

    return Vector(types.boolean, vector.count)(array, types.intp), generate


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    """The greatest of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        partial, count = values[0], vector.count
        while count := count // 2:
            halves = (shuffle(builder, partial, partial, range(i, i + count)) for i in (0, count))
            partial = _extreme(">")(builder, *halves)
        return builder.extract_element(partial, cgutils.int32_t(0))

    return vector.dtype(vector), generate


@intrinsic
def interleave(typing: Any, even: Any, odd: Any) -> Any:
    """The two vectors that hold the lanes of ``even`` and ``odd`` in turns."""
    picks = [lane + side for lane in range(even.count) for side in (0, even.count)]
    return _rearranged(even, picks[: even.count], picks[even.count :])


@intrinsic
def deinterleave(typing: Any, first: Any, second: Any) -> Any:
    """The even lanes and the odd lanes of two vectors laid end to end."""
    return _rearranged(first, range(0, 2 * first.count, 2), range(1, 2 * first.count, 2))


@intrinsic
def add_pairs(typing: Any, vector: Any) -> Any:
    """The sums of lanes 2k and 2k + 1, in a vector half as long."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (shuffle(builder, values[0], values[0], range(i, vector.count, 2)) for i in (0, 1))
        return builder.fadd(*sides)

    return Vector(vector.dtype, vector.count // 2)(vector), generate


def _rearranged(vector: Vector, *picks: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = [shuffle(builder, values[0], values[1], some) for some in picks]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(vector, 2)(vector, vector), generate


@intrinsic
def load_wide(typing: Any, array: Any, index: Any) -> Any:
    """As `load`, but ``WIDE`` vectors as one, which unrolls a loop without repeating its text."""
    wide = Vector(array.dtype, WIDE * Vector(array.dtype).count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        address = builder.bitcast(address, context.get_value_type(wide).as_pointer())
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return wide(array, index), generate


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """The wide vector that repeats ``vector``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], WIDE * [*range(vector.count)])

    return Vector(vector.dtype, WIDE * vector.count)(vector), generate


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
