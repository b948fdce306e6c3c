"""Turn what users pass as ``X`` into an array of signals, or say what is wrong with it."""

import functools
import math
from typing import Any

import numpy as np
from sklearn.utils import Tags, check_array

_TALL_ROWS = 300
_NARROW_SAMPLES = 32


def signal_tags(tags: Tags) -> Tags:
    """Declare a transformer that learns nothing from data and takes what ``as_signals`` does."""
    tags.requires_fit = False
    tags.input_tags.allow_nan = True
    tags.input_tags.three_d_array = True
    tags.transformer_tags.preserves_dtype = ["float64", "float32"]
    return tags


def as_signals(X: Any) -> np.ndarray:
    """``X`` as a numeric (signals, time) or (records, leads, time) array, uncopied if it is one."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(np.ma.getmaskarray(X), np.nan, X.data)
    if isinstance(X, np.ndarray) and X.dtype.kind in "fiu" and X.size:
        signals = np.asarray(X)  # check_array takes longer than cleaning a beat does
    else:
        signals = check_array(
            X,
            dtype=[np.float64, np.float32],
            ensure_2d=np.ndim(X) == 2 if hasattr(X, "ndim") else False,
            allow_nd=True,
            ensure_all_finite=False,
        )
    _check_shape(signals.shape)
    return signals


def looks_transposed(shape: tuple[int, ...]) -> bool:
    """Whether the last two axes are tall and narrow, as wfdb's (time, leads) is.

    A table of up to 300 rows may be a batch of short signals. One column is not, and no record has
    many leads of a few samples each, so (beats, 187, 1) is tall too.
    """
    tall = _TALL_ROWS if len(shape) == 2 and shape[-1] > 1 else _NARROW_SAMPLES
    return shape[-2] > tall and shape[-1] <= _NARROW_SAMPLES


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) == 1:
        raise ValueError(
            f"Expected 2D array, got 1D array of shape {shape} instead. Reshape your data to "
            "(signals, time) with x[None], or call skecg.denoise(x, fs), which takes one signal."
        )
    if len(shape) not in (2, 3) or 0 in shape:
        raise ValueError(
            f"X has shape {shape}: it must be (signals, time) or (records, leads, time), and not "
            "empty. Reshape it so that time is the last axis."
        )
    if looks_transposed(shape):
        remedy = "X.T" if len(shape) == 2 else "X.transpose(0, 2, 1)"
        raise ValueError(
            f"X has shape {shape}, which looks like (time, leads): time must be the last axis. "
            f"Please transpose it with {remedy}, or pass axis={len(shape) - 2} to skecg.denoise."
        )


def is_finite(signals: np.ndarray) -> bool:
    """Whether C-contiguous floats hold neither NaN nor infinity."""
    # The sum of squares is the quickest pass there is, and settles it unless it overflows.
    return math.isfinite(np.vdot(signals, signals)) or bool(np.isfinite(signals).all())


def refuse_infinity(signals: np.ndarray) -> None:
    """Raise if any sample is infinite."""
    if signals.dtype.kind == "f" and np.isinf(signals).any():
        raise ValueError(
            "X contains infinity: samples must be finite, or NaN where they are missing. "
            "Mark them as missing with np.where(np.isinf(X), np.nan, X)."
        )


def check_references(y: Any, shape: tuple[int, ...]) -> np.ndarray:
    """``y`` as the clean signals for input of this shape."""
    remedy = (
        "pass the clean signals, as in search.fit(X_noisy, X_clean). "
        "Without clean signals, use skecg.sure_scorer."
    )
    if y is None:
        raise ValueError(f"y is missing; {remedy}")
    clean = np.asarray(y)
    one_value_a_signal = clean.shape != shape and clean.size == shape[0]
    if one_value_a_signal or clean.dtype.kind not in "fiu":
        raise ValueError(
            f"y (shape {clean.shape}, dtype {clean.dtype}) looks like class labels; {remedy}"
        )
    if clean.shape != shape:
        raise ValueError(f"y has shape {clean.shape} but X has {shape}; {remedy}")
    return clean


def column_names(X: Any) -> np.ndarray | None:
    """The column names of a data frame, if they are all text."""
    names = list(getattr(X, "columns", ()))
    if names and all(isinstance(name, str) for name in names):
        return np.asarray(names, dtype=object)
    return None


def names_columns_after_input(transform: Any) -> Any:
    """Let ``set_output`` label the result after the input at hand, not the one seen in ``fit``.

    scikit-learn's wrapper around ``transform`` asks the transformer for its column names, so that
    runs on the copy which the transformer's ``_for_input`` gives.
    """

    @functools.wraps(transform)
    def wrapper(self: Any, X: Any) -> Any:
        return transform(self._for_input(X), X)

    return wrapper
