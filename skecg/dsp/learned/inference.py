"""Run the network on levelled leads of any length."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from skecg.dsp.learned import network
from skecg.dsp.learned.matching import REACH
from skecg.dsp.learned.network import (
    ERROR_STEP,
    STRIDE,
    Averages,
    Estimate,
    Inputs,
    Weights,
)
from skecg.dsp.learned.ops import PATCH

#: Like ``map``, perhaps on threads.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

# A long signal goes through in sections, which bound the memory, and a section in tiles, which stay
# in the processor's cache. Each has a margin that covers all that its samples depend on.
_TILE = 3 * 2**14
_SECTION_TILES = 16  # over all leads
_FEWEST_SECTION_TILES = 3
_TILE_MARGIN = 4 * STRIDE
_PILOT_MARGIN = {1: _TILE_MARGIN, 2: 6 * STRIDE}  # by version
_SEARCH_MARGIN = REACH + 2 * STRIDE
# By version. The first averages the results for a signal and its negative, at twice the cost.
_SIGNS = {1: (1, -1), 2: (1,)}


def run_network(weights: Weights, noisy: np.ndarray, scale: np.ndarray, each: Mapper) -> Estimate:
    """Clean the (leads, time) of one record, as ``level`` gives them."""
    inputs = Inputs.of(noisy, scale, [slice(None)])
    length = inputs.noisy.shape[1]
    margin = _SEARCH_MARGIN + _TILE_MARGIN + _PILOT_MARGIN[network.version_of(weights)]
    size = _TILE * max(_SECTION_TILES // len(noisy), _FEWEST_SECTION_TILES)
    parts = []
    for start in range(0, length, size):
        section, kept = _widen(slice(start, start + size), margin, length)
        parts.append(_cut(_run_section(weights, inputs.cut(section), each), kept))
    return _cut(_join(parts), slice(0, noisy.shape[1]))


def _run_section(weights: Weights, inputs: Inputs, each: Mapper) -> Estimate:
    from skecg.dsp.learned.compiled_ops import CompiledOps

    ops, (n_leads, length) = CompiledOps(), inputs.noisy.shape
    version, widths = network.version_of(weights), network.widths_of(weights, "final")
    signs = _SIGNS[version]
    tiles = _tiles(n_leads, length)
    pilot = np.zeros_like(inputs.noisy)
    levels = [
        np.empty((len(signs), n_leads, length // (PATCH << depth), width), np.float32)
        for depth, width in enumerate(widths)
    ]

    def first_pass(tile: slice) -> None:
        span, kept = _widen(tile, _PILOT_MARGIN[version], length)
        part = inputs.cut(span)
        for side, sign in enumerate(signs):
            given = part._replace(
                noisy=_signed(part.noisy, sign), wander=_signed(part.wander, sign)
            )
            signal, features = network.first_estimate(weights, given, ops)
            pilot[:, tile] += sign / len(signs) * signal[:, kept]
            for depth, level in enumerate(levels):
                step = PATCH << depth
                level[side, :, _steps(tile, step)] = features[depth][:, _steps(kept, step)]

    def second_pass(tile: slice) -> Estimate:
        span, kept = _widen(tile, _TILE_MARGIN, length)
        near, inside = _widen(span, _SEARCH_MARGIN, length)
        found = network.gather_evidence(inputs.cut(near), pilot[:, near], [], inside)
        changes, residuals, support = network.average_matches(weights, found.matches, ops)
        mean = 0
        for side, sign in enumerate(signs):
            evidence = found._replace(
                pilot=_signed(found.pilot, sign),
                residual=_signed(found.residual, sign),
                pilot_features=[
                    level[side, :, _steps(span, PATCH << depth)]
                    for depth, level in enumerate(levels)
                ],
            )
            averages = Averages(
                [_signed(x, sign) for x in changes], [_signed(x, sign) for x in residuals], support
            )
            signal, log_variance = network.combine(weights, evidence, averages, ops)
            mean += sign / len(signs) * signal
        return _cut(Estimate(mean, log_variance), kept)

    list(each(first_pass, tiles))
    return _join(list(each(second_pass, tiles))) if widths else Estimate(pilot, None)


def _tiles(n_leads: int, length: int) -> list[slice]:
    """One tile, or an even number of about equal ones. Several leads get shorter ones."""
    longest = _TILE // min(n_leads, 2)
    count = 2 * math.ceil(length / (2 * longest)) if length > _TILE // 2 else 1
    size = STRIDE * math.ceil(length / (count * STRIDE))
    return [slice(start, start + size) for start in range(0, length, size)]


def _signed(signals: np.ndarray, sign: int) -> np.ndarray:
    return signals if sign > 0 else -signals


def _cut(estimate: Estimate, span: slice) -> Estimate:
    signal, log_variance = estimate
    if log_variance is not None:
        log_variance = log_variance[:, _steps(span, ERROR_STEP)]
    return Estimate(signal[:, span], log_variance)


def _join(parts: list[Estimate]) -> Estimate:
    if len(parts) == 1:
        return parts[0]
    signals, log_variances = zip(*parts, strict=True)
    joined = None if log_variances[0] is None else np.hstack(log_variances)
    return Estimate(np.hstack(signals), joined)


def _widen(span: slice, margin: int, length: int) -> tuple[slice, slice]:
    """Return ``span`` with margins, within ``length``, and where ``span`` lies in that."""
    start = max(span.start - margin, 0)
    wide = slice(start, min(span.stop + margin, length))
    return wide, slice(span.start - start, min(span.stop, length) - start)


def _steps(span: slice, step: int) -> slice:
    """The steps of so many samples that cover a span."""
    return slice(span.start // step, -(-span.stop // step))
