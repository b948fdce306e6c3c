"""The vector type, its size on this processor, and what the intrinsics on it share."""

from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, register_model

_CHOSEN = getattr(config, "CPU_FEATURES", None)  # from NUMBA_CPU_FEATURES
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN
# AVX-512 has 32 registers of 64 bytes. AVX2 has 16 of 32, and NEON room for as many.
_VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32
FLOATS, DOUBLES = _VECTOR_BYTES // 4, _VECTOR_BYTES // 8  # in a vector
WIDE = 4  # registers in a wide vector: enough separate sums to hide a product's latency

intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument


class Vector(types.Type):
    """numba's type for ``count`` values of ``dtype``; of booleans, what a comparison gives."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or 8 * _VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    """For an intrinsic: the lanes ``picks`` of two vectors laid end to end."""
    picks = list(picks)
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(picks))(picks))


def as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """For an intrinsic: ``value``, or if it is a number, a ``vector`` full of it."""
    if isinstance(kind, Vector):
        return value
    number = context.cast(builder, value, kind, vector.dtype)
    empty = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    return shuffle(builder, first, empty, [0] * vector.count)
