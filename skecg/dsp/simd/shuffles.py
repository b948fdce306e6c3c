"""What takes values across the lanes of vectors."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from skecg.dsp.simd.vector import WIDE, Vector, intrinsic, shuffle


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, added pairwise."""
    return _reduced(vector, lambda builder, low, high: builder.fadd(low, high))


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    """The greatest of the lanes."""
    return _reduced(
        vector, lambda builder, *pair: builder.select(builder.fcmp_ordered(">", *pair), *pair)
    )


@intrinsic
def interleave(typing: Any, even: Any, odd: Any) -> Any:
    """The two vectors that hold the lanes of ``even`` and ``odd`` in turns."""
    picks = [lane + side for lane in range(even.count) for side in (0, even.count)]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = picks[: even.count], picks[even.count :]
        pair = [shuffle(builder, values[0], values[1], half) for half in halves]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(even, 2)(even, even), generate


@intrinsic
def add_pairs(typing: Any, vector: Any) -> Any:
    """The sums of lanes 2k and 2k + 1, in a vector half as long."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (shuffle(builder, values[0], values[0], range(i, vector.count, 2)) for i in (0, 1))
        return builder.fadd(*sides)

    return Vector(vector.dtype, vector.count // 2)(vector), generate


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """The wide vector that repeats ``vector``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], WIDE * [*range(vector.count)])

    return Vector(vector.dtype, WIDE * vector.count)(vector), generate


@intrinsic(prefer_literal=True)
def shift(typing: Any, vector: Any, by: Any) -> Any:
    """The vector whose lane i holds lane i - ``by``, a constant, or 0 if there is none."""
    count = vector.count

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources = [lane - by.literal_value for lane in range(count)]
        picks = [source if 0 <= source < count else count for source in sources]
        return shuffle(builder, values[0], values[0].type(None), picks)

    return vector(vector, by), generate


def _reduced(vector: Vector, join: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        partial, count = values[0], vector.count
        while count := count // 2:
            halves = (shuffle(builder, partial, partial, range(i, i + count)) for i in (0, count))
            partial = join(builder, *halves)
        return builder.extract_element(partial, cgutils.int32_t(0))

    return vector.dtype(vector), generate
