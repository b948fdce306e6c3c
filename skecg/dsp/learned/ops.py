"""The operations that the network is written in, in plain NumPy.

Training replaces some with torch's, and cleaning with the quicker ones of `compiled_ops`. Features
are laid out as (rows, time, channels).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skecg.dsp.learned.matching import HOP, TAPER, Matches, patches_of

#: Samples in a step of the finest level.
PATCH = 8

Array = Any  # a NumPy array or a torch tensor
Layer = tuple[Array, Array]  # weight and bias


class NumpyOps:
    """First what NumPy and torch spell differently, then what is made of that."""

    def from_numpy(self, array: np.ndarray) -> Array:
        return array

    def to_numpy(self, array: Array) -> np.ndarray:
        return array

    def join(self, arrays: Sequence[Array]) -> Array:
        return np.concatenate(arrays, axis=-1)

    def softmax(self, scores: Array) -> Array:
        odds = scores.T.copy()  # NumPy is slow along a short last axis
        odds -= odds.max(axis=0)
        np.exp(odds, out=odds)
        odds /= odds.sum(axis=0)
        return odds.T

    def rectify(self, features: Array) -> Array:
        """Zero what is negative, in place."""
        return np.maximum(features, 0, out=features)

    def dense(self, features: Array, weight: Array, bias: Array) -> Array:
        result = features.reshape(-1, features.shape[-1]) @ weight
        result += bias
        return result.reshape(*features.shape[:-1], -1)

    def mix_rows(self, mixing: np.ndarray, features: Array) -> Array:
        return (mixing @ features.reshape(len(mixing), -1)).reshape(features.shape)

    def convolve(self, features: Array, weight: Array, bias: Array) -> Array:
        """A dense layer on each step with its two neighbours; zeros lie beyond the ends."""
        n_rows, n_steps, width = features.shape
        taps = np.empty((n_rows, n_steps, 3, width), features.dtype)
        taps[:, 0, 0] = taps[:, -1, 2] = 0
        taps[:, 1:, 0] = features[:, :-1]
        taps[:, :, 1] = features
        taps[:, :-1, 2] = features[:, 1:]
        return self.dense(taps.reshape(n_rows, n_steps, -1), weight, bias)

    def to_steps(self, signals: Sequence[Array]) -> Array:
        """The PATCH samples of each of the (rows, time) ``signals``, side by side as channels."""
        return self.join([signal.reshape(len(signal), -1, PATCH) for signal in signals])

    def to_signals(self, features: Array) -> list[Array]:
        """Undo `to_steps`."""
        n_rows, n_steps, _ = features.shape
        pieces = features.reshape(n_rows, n_steps, -1, PATCH).swapaxes(0, 2).swapaxes(1, 2)
        return list(pieces.reshape(-1, n_rows, n_steps * PATCH))

    def add(self, total: Array, features: Array) -> Array:
        """``total``, which may be overwritten, plus ``features``."""
        return total + features

    def add_dense(self, total: Array, features: Array, weight: Array, bias: Array) -> Array:
        """`add` a dense layer's result, in the shape of ``total``."""
        return total + self.dense(features, weight, bias).reshape(total.shape)

    def block(
        self,
        features: Array,
        first: Layer,
        out: Layer,
        leads: Layer | None,
        records: Sequence[slice],
    ) -> Array:
        """A residual block, which may overwrite ``features``.

        The layer ``leads`` sees the mean hidden units of the record's other leads.
        """
        hidden = self.rectify(self.convolve(features, *first))
        features = self.add_dense(features, hidden, *out)
        if leads is None:
            return features
        shared = self.mix_rows(_mean_of_other_leads(records, len(features)), hidden)
        return self.add_dense(features, shared, *leads)

    def average(self, shares: Array, matches: Matches) -> tuple[list[Array], list[Array]]:
        """Both parts of `patches_of` as signals, under (rows, patches, sets, matches) shares."""
        averages = shares @ self.from_numpy(patches_of(matches))
        sets = range(shares.shape[2])
        changes = [self.overlap(averages[:, :, index, : 2 * HOP]) for index in sets]
        return changes, [self.overlap(averages[:, :, index, 2 * HOP :]) for index in sets]

    def overlap(self, patches: Array) -> Array:
        """Taper (rows, patches, 2 HOP or 1) and add them up into (rows, time)."""
        patches = patches * self.from_numpy(TAPER)
        return (patches[:, :-1, HOP:] + patches[:, 1:, :HOP]).reshape(len(patches), -1)


def _mean_of_other_leads(records: Sequence[slice], n_rows: int) -> np.ndarray:
    """The matrix that gives each row the mean of its record's other leads, or else zero."""
    mixing = np.zeros((n_rows, n_rows), np.float32)
    for leads in records:
        mixing[leads, leads] = 1
    np.fill_diagonal(mixing, 0)
    return mixing / np.maximum(mixing.sum(axis=1, keepdims=True), 1)
