"""The network, written once for the operations that run it and for torch's, which train it.

The package's docstring gives the method. Features are laid out as (rows, time, channels). A
network of version 1 lacks the wander input, the layers between leads, and the error output.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skecg.dsp.learned.levelling import slow_part
from skecg.dsp.learned.matching import N_DESCRIPTORS, Matches, gather_matches
from skecg.dsp.learned.ops import PATCH, Array, Layer, NumpyOps
from skecg.dsp.learned.smoothing import differences, local_mean

#: The most levels that a U-Net may have, and the samples in a step of the last one.
MAX_LEVELS = 6
STRIDE = PATCH << (MAX_LEVELS - 1)
#: Samples that share one estimate of the error: a step of the second level.
ERROR_STEP = 2 * PATCH

_N_AVERAGES = 2
_HIDDEN_UNITS = 32  # of the match scorer and of the error output
_RESIDUAL_SPAN = 1024
# Every trained network depends on these, which bring its inputs to about unit size.
_RESIDUAL_FLOOR = 1e-3
_DIFFERENCE_GAIN = 3

Weights = Mapping[str, Array]


class Inputs(NamedTuple):
    """Levelled signals, (rows, time) each, padded to a multiple of STRIDE."""

    noisy: np.ndarray
    #: What ``noisy`` holds below 0.5 Hz.
    wander: np.ndarray
    #: The local RMS that ``noisy`` was divided by.
    scale: np.ndarray
    #: The rows that are the leads of each record.
    records: Sequence[slice]

    @classmethod
    def of(cls, noisy: np.ndarray, scale: np.ndarray, records: Sequence[slice]) -> "Inputs":
        """Prepare what ``level`` gives."""
        n_rows, length = noisy.shape
        noisy = noisy.astype(np.float32, copy=False)
        padded, wander = np.zeros((2, n_rows, length + -length % STRIDE), np.float32)
        held = np.empty(padded.shape, scale.dtype)
        padded[:, :length], wander[:, :length] = noisy, slow_part(noisy)
        held[:, :length], held[:, length:] = scale, scale[:, -1:]
        return cls(padded, wander, held, records)

    def cut(self, span: slice) -> "Inputs":
        """A span of time."""
        return Inputs(self.noisy[:, span], self.wander[:, span], self.scale[:, span], self.records)


class Evidence(NamedTuple):
    """What the second U-Net decides from. Every array starts with the axes (rows, time)."""

    pilot: np.ndarray
    residual: np.ndarray
    residual_rms: np.ndarray
    #: The first U-Net's, at each level.
    pilot_features: list[Array]
    matches: Matches
    records: Sequence[slice]


class Averages(NamedTuple):
    """The mean of a patch's matches under each set of learned weights, as (rows, time) signals."""

    #: How their pilots differ from this one.
    changes: list[Array]
    #: What their pilots left out.
    residuals: list[Array]
    #: From -1 if no two beats agree to 1 if many do.
    support: Array


class Estimate(NamedTuple):
    """The network's result, in units of the scale."""

    #: (rows, time)
    signal: Array
    #: (rows, time / ERROR_STEP): of the signal's error. None from a network of version 1.
    log_variance: Array | None


def layer_shapes(
    pilot: Sequence[int], final: Sequence[int], version: int
) -> dict[str, tuple[int, int]]:
    """(inputs, outputs) of every layer, given the channels at each level of the two U-Nets.

    With no ``final`` levels the pilot is the result. Otherwise they are the pilot's first levels;
    version 2 needs two or more. "judge" is the match scorer's name in stored files.
    """
    n_signals = 2 if version == 1 else 3
    shapes = _unet_shapes("pilot", pilot, n_signals, n_signals, version)
    if final:
        shapes["judge.hidden"] = (N_DESCRIPTORS, _HIDDEN_UNITS)
        shapes["judge.out"] = (_HIDDEN_UNITS, _N_AVERAGES)
        n_candidates = 1 + 2 * _N_AVERAGES
        shapes |= _unet_shapes("final", final, n_candidates + 3, n_candidates + 1, version)
    if version > 1:
        shapes["error.hidden"] = (final[1], _HIDDEN_UNITS)
        shapes["error.head"] = (_HIDDEN_UNITS, 1)
    return shapes


def _unet_shapes(
    net: str, widths: Sequence[int], n_inputs: int, n_outputs: int, version: int
) -> dict[str, tuple[int, int]]:
    shapes = {
        f"{net}.stem": (3 * PATCH * n_inputs, widths[0]),
        f"{net}.head": (3 * widths[0], PATCH * n_outputs),
    }
    for depth, width in enumerate(widths):
        for side in ("encode", "decode"):
            shapes[f"{net}.{side}{depth}.hidden"] = (3 * width, 3 * width // 2)
            shapes[f"{net}.{side}{depth}.out"] = (3 * width // 2, width)
        if depth:
            shapes[f"{net}.down{depth}"] = (2 * widths[depth - 1], width)
            shapes[f"{net}.up{depth}"] = (width, 2 * widths[depth - 1])
        if depth and version > 1:
            shapes[f"{net}.encode{depth}.leads"] = (3 * width // 2, width)
    return shapes


def widths_of(weights: Weights, net: str) -> tuple[int, ...]:
    """The channels at each level of the U-Net ``net``, "pilot" or "final"."""
    names = (f"{net}.encode{depth}.out.bias" for depth in range(MAX_LEVELS))
    return tuple(math.prod(weights[name].shape) for name in names if name in weights)


def version_of(weights: Weights) -> int:
    """Which of the two layouts of ``layer_shapes`` the weights have."""
    return 2 if "pilot.encode1.leads.bias" in weights else 1


def estimate(weights: Weights, inputs: Inputs, ops: NumpyOps) -> tuple[Array, Estimate]:
    """Return the pilot and the final estimate."""
    pilot, features = first_estimate(weights, inputs, ops)
    if not widths_of(weights, "final"):
        return pilot, Estimate(pilot, None)
    evidence = gather_evidence(inputs, ops.to_numpy(pilot), features)
    return pilot, combine(weights, evidence, average_matches(weights, evidence.matches, ops), ops)


def first_estimate(weights: Weights, inputs: Inputs, ops: NumpyOps) -> tuple[Array, list[Array]]:
    """Return the pilot, and the features behind it at each level."""
    noisy = inputs.noisy
    signal = ops.from_numpy(noisy)
    # Fast detail is faint in the signal itself, and would be learned slowly.
    slope = ops.from_numpy(_DIFFERENCE_GAIN * differences(noisy))
    if version_of(weights) == 1:
        (change, gain), features = _unet(weights, "pilot", [signal, slope], [], [], ops)
        return signal + gain * signal + change, features
    wander = ops.from_numpy(inputs.wander)
    fast = signal - wander
    outputs, features = _unet(weights, "pilot", [fast, slope, wander], [], inputs.records, ops)
    change, gain, wander_gain = outputs
    return fast + gain * fast + wander_gain * wander + change, features


def gather_evidence(
    inputs: Inputs, pilot: np.ndarray, features: list[Array], span: slice = slice(None)
) -> Evidence:
    """Add to the first U-Net's results within ``span`` the matches from the beats around it."""
    residual = inputs.noisy[:, span] - pilot[:, span]
    rms = np.sqrt(local_mean(residual, _RESIDUAL_SPAN, times=residual) + _RESIDUAL_FLOOR)
    matches = gather_matches(inputs.noisy, pilot, inputs.scale, inputs.records, span)
    return Evidence(pilot[:, span], residual, rms, features, matches, inputs.records)


def combine(weights: Weights, evidence: Evidence, averages: Averages, ops: NumpyOps) -> Estimate:
    """Return the pilot plus the second U-Net's chosen share of each candidate correction."""
    pilot, residual, rms = map(ops.from_numpy, evidence[:3])
    log_rms = ops.from_numpy(np.log(evidence.residual_rms))
    changes, residuals = averages.changes, [*averages.residuals, residual]
    signals = [pilot, log_rms / 2 + 0.5, averages.support]
    signals += [_DIFFERENCE_GAIN * change for change in changes] + [x / rms for x in residuals]
    (change, *gains), features = _unet(
        weights, "final", signals, evidence.pilot_features, evidence.records, ops
    )
    final = pilot + rms * change
    for gain, candidate in zip(gains, changes + residuals, strict=True):
        final = final + gain * candidate
    if version_of(weights) == 1:
        return Estimate(final, None)
    hidden = ops.rectify(ops.dense(features[1], *_layer(weights, "error.hidden")))
    log_share = ops.dense(hidden, *_layer(weights, "error.head"))[..., 0]
    return Estimate(final, log_share + 2 * log_rms[:, ERROR_STEP // 2 :: ERROR_STEP])


def average_matches(weights: Weights, matches: Matches, ops: NumpyOps) -> Averages:
    """Weigh the matches of each patch, and join the patches into signals."""
    descriptors, penalty = map(ops.from_numpy, (matches.descriptors, matches.penalty))
    hidden = ops.rectify(ops.dense(descriptors, *_layer(weights, "judge.hidden")))
    scores = (ops.dense(hidden, *_layer(weights, "judge.out")) + penalty).swapaxes(-1, -2)
    # One more candidate, the patch itself, changes nothing: a beat like no other can choose it.
    itself = ops.from_numpy(np.zeros((*scores.shape[:-1], 1), np.float32))
    shares = ops.softmax(ops.join([scores, itself]))[..., :-1]
    support = (shares[:, :, 0] * (1 - shares[:, :, 0])).sum(-1)
    return Averages(*ops.average(shares, matches), ops.overlap(2 * support[..., None] - 1))


def _unet(
    weights: Weights,
    net: str,
    inputs: list[Array],
    pilot_features: list[Array],
    records: Sequence[slice],
    ops: NumpyOps,
) -> tuple[list[Array], list[Array]]:
    """Map (rows, time) signals to others; return those, and the features at each level."""
    n_levels = len(widths_of(weights, net))

    def block(features: Array, name: str) -> Array:
        hidden, out = _layer(weights, f"{net}.{name}.hidden"), _layer(weights, f"{net}.{name}.out")
        leads = f"{net}.{name}.leads"
        between = _layer(weights, leads) if f"{leads}.bias" in weights else None
        return ops.block(features, hidden, out, between, records)

    features = ops.convolve(ops.to_steps(inputs), *_layer(weights, f"{net}.stem"))
    levels = []
    for depth in range(n_levels):
        if depth:
            pairs = features.reshape(len(features), features.shape[1] // 2, -1)
            features = ops.dense(pairs, *_layer(weights, f"{net}.down{depth}"))
        if pilot_features:
            features = ops.add(features, pilot_features[depth])
        features = block(features, f"encode{depth}")
        levels.append(features)
    for depth in reversed(range(n_levels)):
        features = levels[depth] = block(features, f"decode{depth}")
        if depth:
            up = _layer(weights, f"{net}.up{depth}")
            features = ops.add_dense(levels[depth - 1], features, *up)
    return ops.to_signals(ops.convolve(features, *_layer(weights, f"{net}.head"))), levels


def _layer(weights: Weights, name: str) -> Layer:
    return weights[f"{name}.weight"], weights[f"{name}.bias"]
