"""The network's operations on kernels, for the leads of one record. Importing this loads numba."""

import math
import threading
import weakref
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from skecg.dsp.learned import kernels, products
from skecg.dsp.learned.matching import HOP, TAPER, Matches
from skecg.dsp.learned.ops import PATCH, Array, Layer, NumpyOps
from skecg.dsp.learned.products import whole_vectors
from skecg.dsp.memory import aligned
from skecg.dsp.simd import FLOATS

# Three taps as a polynomial at 0, 1, −1, 2, −2 and ∞, scaled as `products.convolve` needs.
_WINOGRAD = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_GROUPS_AT_ONCE = 32
_PIECE = np.dtype((np.void, 4 * PATCH))  # NumPy moves a step's samples far quicker as one item

_this_thread = threading.local()
_remembered: dict[tuple[Any, ...], Layer] = {}


class CompiledOps(NumpyOps):
    """All rows are one record's leads. Weights are prepared once, and become read-only."""

    def dense(self, features: Array, weight: Array, bias: Array) -> Array:
        if len(bias) < FLOATS:
            return super().dense(features, weight, bias)
        return _product(features, *_once(_padded, weight, bias))[..., : len(bias)]

    def convolve(self, features: Array, weight: Array, bias: Array) -> Array:
        return _convolve(features, weight, bias, -math.inf)[..., : len(bias)]

    def to_steps(self, signals: Sequence[Array]) -> Array:
        n_rows, n_samples = signals[0].shape
        features = aligned(
            np.float32, n_rows, n_samples // PATCH, whole_vectors(PATCH * len(signals))
        )
        pieces = features.view(_PIECE)
        for index, signal in enumerate(signals):
            pieces[..., index] = signal.astype(np.float32, copy=False).view(_PIECE)
        pieces[..., len(signals) :] = np.zeros((), _PIECE)
        return features

    def to_signals(self, features: Array) -> list[Array]:
        return list(np.ascontiguousarray(features.view(_PIECE).transpose(2, 0, 1)).view(np.float32))

    def add(self, total: Array, features: Array) -> Array:
        return np.add(total, features, out=total)

    def add_dense(self, total: Array, features: Array, weight: Array, bias: Array) -> Array:
        return _add_product(total, features, *_once(_padded, weight, bias))

    def block(
        self,
        features: Array,
        first: Layer,
        out: Layer,
        leads: Layer | None,
        records: Sequence[slice],
    ) -> Array:
        hidden = _convolve(features, *first, 0.0)
        if leads is None:
            return self.add_dense(features, hidden, *out)
        # The others are all leads less this one, so one product of their sum serves them all.
        others = len(features) - 1
        if others:
            shared = _product(hidden.sum(axis=0), *_once(_padded, *leads))
            features += shared[:, : features.shape[2]] / others
        return _add_product(features, hidden, *_once(_less_own_lead, *out, *leads, others=others))

    def average(self, shares: Array, matches: Matches) -> tuple[list[Array], list[Array]]:
        n_rows, n_patches, n_sets, _ = shares.shape
        sums = np.zeros((2, n_sets, n_rows, (n_patches + 1) * HOP), np.float32)
        gains = np.ascontiguousarray(shares * matches.gains[:, :, None])
        kernels.add_matches(matches.sources, matches.centres, matches.positions, gains, TAPER, sums)
        changes, residuals = sums[..., HOP:-HOP]
        return list(changes), list(residuals)


def _once(prepare: Callable[..., Layer], *arrays: np.ndarray, **options: int) -> Layer:
    """What ``prepare`` makes of some weights, kept for as long as they live."""
    key = (prepare, *map(id, arrays), *options.values())
    if key not in _remembered:
        _remembered[key] = prepare(*arrays, **options)
        for array in arrays:
            array.flags.writeable = False
            weakref.finalize(array, _remembered.pop, key, None)
    return _remembered[key]


def _less_own_lead(*arrays: np.ndarray, others: int) -> Layer:
    """A block's output layer, less this lead's part in what ``leads`` makes of the sum of all."""
    weight, bias, leads_weight, leads_bias = arrays
    share = 1 / others if others else 0
    return _padded(weight - share * leads_weight, bias + (1 - share) * leads_bias)


def _winograd(weight: np.ndarray, bias: np.ndarray) -> Layer:
    taps, bias = _padded((_WINOGRAD @ weight.reshape(3, -1)).reshape(6, -1, len(bias)), bias)
    return taps.reshape(6, -1), bias


def _padded(weight: np.ndarray, bias: np.ndarray) -> Layer:
    """The layer with outputs of zero up to whole vectors."""
    width = whole_vectors(len(bias))
    padded = aligned(np.float32, *weight.shape[:-1], width), aligned(np.float32, width)
    for target, source in zip(padded, (weight, bias), strict=True):
        target[..., : len(bias)], target[..., len(bias) :] = source, 0
    return padded


def _product(
    features: np.ndarray, weight: np.ndarray, bias: np.ndarray, total: np.ndarray | None = None
) -> np.ndarray:
    """Apply a padded layer to the first channels of ``features``, and add it to any ``total``."""
    left = np.ascontiguousarray(features).reshape(-1, features.shape[-1])
    depth, width = weight.shape
    if total is None:
        addend, out = _zeros(width), aligned(np.float32, len(left), width)
    else:
        addend = out = total.reshape(len(left), width)
    products.multiply(left, weight.ravel(), width, depth, bias, addend, out)
    return out.reshape(*features.shape[:-1], width)


def _add_product(
    total: np.ndarray, features: np.ndarray, weight: np.ndarray, bias: np.ndarray
) -> np.ndarray:
    width = total.size // math.prod(features.shape[:-1])
    if width == len(bias):
        return _product(features, weight, bias, np.ascontiguousarray(total)).reshape(total.shape)
    return total + _product(features, weight, bias)[..., :width].reshape(total.shape)


def _convolve(
    features: np.ndarray, weight: np.ndarray, bias: np.ndarray, floor: float
) -> np.ndarray:
    """The convolution, or ``floor`` if that is more; with channels up to whole vectors."""
    depth = len(weight) // 3
    taps, offsets = _once(_winograd, weight, bias)
    n_rows, n_steps, _ = features.shape
    n_inputs, width = whole_vectors(depth), len(offsets)
    if features.shape[2] != n_inputs or not features.flags.c_contiguous:
        given, features = features, aligned(np.float32, n_rows, n_steps, n_inputs)
        features[..., :depth], features[..., depth:] = given, 0
    room, out = _room(n_inputs, width), aligned(np.float32, n_rows, n_steps, width)
    products.convolve(features, taps, depth, offsets, floor, _zeros(width), *room, out)
    return out


def _room(*widths: int) -> list[np.ndarray]:
    """This thread's scratch arrays for `products.convolve`."""
    rooms = vars(_this_thread).setdefault("rooms", {})
    if widths not in rooms:
        rooms[widths] = [aligned(np.float32, 6, _GROUPS_AT_ONCE, width) for width in widths]
    return rooms[widths]


@cache
def _zeros(width: int) -> np.ndarray:
    zeros = aligned(np.float32, 1, width)
    zeros[:] = 0
    return zeros
