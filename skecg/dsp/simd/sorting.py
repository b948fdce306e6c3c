"""A sorting network for kernels: each lane of a few vectors is sorted without a branch."""

from collections.abc import Iterator
from typing import Any

from numba import types

from skecg.dsp.simd.vector import Vector, intrinsic


@intrinsic(prefer_literal=True)
def ranked(typing: Any, array: Any, first: Any, stride: Any, count: Any) -> Any:
    """Sort, lane by lane, the ``count`` vectors at ``first + k * stride`` in a 1-D ``array``.

    ``count`` is a constant. The result is a rising tuple, and only what is taken from it is
    computed. With a stride of 1, its middle is a running median.
    """
    if not isinstance(count, types.IntegerLiteral):
        return None
    vector, size = Vector(array.dtype), count.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        pointer = context.get_value_type(vector).as_pointer()
        address, ranks = builder.gep(data, [values[1]]), []
        for _ in range(size):
            ranks.append(builder.load(builder.bitcast(address, pointer), align=1))
            address = builder.gep(address, [values[2]])
        for i, j in _comparators(size):
            a, b = ranks[i], ranks[j]
            ranks[i] = builder.select(builder.fcmp_ordered("<", a, b), a, b)
            ranks[j] = builder.select(builder.fcmp_ordered(">", a, b), a, b)
        return context.make_tuple(builder, signature.return_type, ranks)

    return types.UniTuple(vector, size)(array, types.intp, types.intp, count), generate


def _comparators(size: int) -> Iterator[tuple[int, int]]:
    """The pairs that Batcher's odd-even merge sort puts in order, one after another."""
    for run in (2**power for power in range((size - 1).bit_length())):
        for gap in (run >> power for power in range(run.bit_length())):
            for start in range(gap % run, size - gap, 2 * gap):
                for i in range(start, min(start + gap, size - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        yield i, i + gap
