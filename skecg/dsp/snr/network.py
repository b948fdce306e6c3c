"""From features to powers, written once for NumPy and for the torch operations that train it."""

import numpy as np

from skecg.dsp.learned.network import Weights
from skecg.dsp.learned.ops import Array, Layer, NumpyOps
from skecg.dsp.snr.layout import FRAMES, N_MEASURES, STEP_RATE

#: The cleaners that the network knows by name. Any other is taken for a cleaner in general.
CLEANERS = ("default", "fast", "diagnostic", "ambulatory")

_STEP_WIDTH, _SECOND_WIDTH = 32, 64
_SECOND_BLOCKS = ("second0", "second1", "second2")
_LOG_GAIN = 0.25  # brings the features to about unit size
# With all factors at 1, as training starts, these give an SNR of 14 dB.
_ECG_FLOOR, _ERROR_SHARE = 0.1, 0.02


def layer_shapes() -> dict[str, tuple[int, int]]:
    """(inputs, outputs) of every layer."""
    shapes = {
        "stem": (FRAMES * N_MEASURES, _STEP_WIDTH),
        "down": (STEP_RATE * _STEP_WIDTH, _SECOND_WIDTH),
        "nearby": (N_MEASURES, _SECOND_WIDTH),
        "cleaner": (len(CLEANERS), _SECOND_WIDTH),
        "up": (_SECOND_WIDTH, STEP_RATE * _STEP_WIDTH),
        "head": (_STEP_WIDTH, 4),
    }
    for block in ("first", *_SECOND_BLOCKS, "last"):
        width = _SECOND_WIDTH if block in _SECOND_BLOCKS else _STEP_WIDTH
        shapes |= {f"{block}.hidden": (3 * width, width), f"{block}.out": (width, width)}
    return shapes


def cleaner_code(name: object) -> np.ndarray:
    """A one at the name's place in CLEANERS."""
    return np.array([name == cleaner for cleaner in CLEANERS], np.float32)


def log_factors(
    weights: Weights, values: Array, nearby: Array, codes: Array, ops: NumpyOps
) -> Array:
    """The (rows, seconds, steps, 4) logarithms of what `powers_from` takes.

    ``values`` and ``nearby`` are those of `features.Features`, and ``codes`` is (rows, 1, 4).
    """

    def layer(name: str) -> Layer:
        return weights[f"{name}.weight"], weights[f"{name}.bias"]

    def block(name: str, features: Array) -> Array:
        return ops.block(features, layer(f"{name}.hidden"), layer(f"{name}.out"), None, ())

    rows, seconds = values.shape[:2]
    steps = ops.rectify(_LOG_GAIN * ops.dense(values, *layer("stem")))
    steps = block("first", steps.reshape(rows, -1, _STEP_WIDTH)).reshape(rows, seconds, -1)
    coarse = ops.dense(steps, *layer("down")) + ops.dense(codes, *layer("cleaner"))
    coarse = ops.add_dense(coarse, _LOG_GAIN * nearby, *layer("nearby"))
    for name in _SECOND_BLOCKS:
        coarse = block(name, coarse)
    steps = block("last", ops.add_dense(steps, coarse, *layer("up")).reshape(rows, -1, _STEP_WIDTH))
    return ops.dense(steps, *layer("head")).reshape(rows, seconds, STEP_RATE, -1)


def powers_from(factors: Array, totals: Array) -> tuple[Array, Array, Array]:
    """The power of the ECG, of the input's noise and of the output's error, over the level."""
    kept, removed, hum = totals[..., 0], totals[..., 1], totals[..., 2]
    ecg = factors[..., 0] * (kept + _ECG_FLOOR)
    error = factors[..., 1] * (kept + 1) * _ERROR_SHARE
    return ecg, hum + factors[..., 2] * removed + factors[..., 3] * error, error
