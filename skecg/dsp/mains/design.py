"""What :mod:`skecg.dsp.mains` works out from the rate and the length alone."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skecg.dsp.memory import in_whole_vectors

#: A line that lies, or is aliased, below this many hertz cannot be told from the ECG.
LOWEST_LINE = 10.0

_BLOCK_RATE = 20.0
_FRAME_KNOTS, _FRAME_STEP = 52, 12
COMB_STRIDE = 4  # frames between those searched for a fast heart; every fourth leaves no gap
# A longer signal is cut into an even number of segments, of at most twice as many samples.
_LONGEST_UNCUT = 2**18
# Of context beside a segment, in periods of 9.6 s. The stiffest fit forgets in 5.6 s.
_CONTEXT_PERIODS = 5
_BIN_HZ = 0.05
BIN_ANGLE = 2 * np.pi * _BIN_HZ / _BLOCK_RATE
# Half-power offsets of the spline fits, in Hz.
_BANDWIDTHS = (0.04, 0.15, 0.5, 1.3)
# A band of the envelope is kept when its power is this many times what noise would give.
_NOISE_MARGIN = 3.0
# A line this many hertz from fs / 2, or from another line, cannot be told from it within a block.
_NEAR_NYQUIST, _NEAR_LINE = 0.75, 2.0


class Line(NamedTuple):
    """One harmonic of the hum."""

    order: int
    taps: np.ndarray  # measure a block's complex amplitude
    waves: np.ndarray  # turn it back into samples
    turns: np.ndarray  # one row: the phase gained in 1, 2, 3 and 4 blocks
    at_nyquist: bool  # such a line is real, so it has no phase to follow
    passes: int


class Frames(NamedTuple):
    """The stretches in which a line is looked for."""

    starts: np.ndarray  # their first knots
    waves: np.ndarray  # tapered (cosine and sine, knots, bins), from the nominal frequency up
    tapers: np.ndarray  # a quad for each knot, by which its Σ w, Σ w² and Σ w |z|² count
    before: np.ndarray  # for each knot of the signal, the frame whose centre it follows,
    share: np.ndarray  # and how far it lies towards the next


def alias(frequency: float, fs: float) -> float:
    """Where ``frequency`` appears between 0 and ``fs / 2``."""
    return abs(frequency - fs * round(frequency / fs))


def hop_at(fs: float) -> int:
    """The samples from one block to the next."""
    return max(round(fs / _BLOCK_RATE), 3)


def segments_of(length: int, fs: float) -> list[tuple[slice, slice]]:
    """Stretches that can be cleaned apart: each with its context, and without.

    They start where a frame does, so they find the same hum as the whole signal would.
    """
    from skecg.dsp.mains.kernels import PER_KNOT

    period = hop_at(fs) * PER_KNOT * _FRAME_STEP * COMB_STRIDE
    context = _CONTEXT_PERIODS * period
    pairs = min(-(-length // (4 * _LONGEST_UNCUT)), length // (8 * context))
    count = 2 * pairs if pairs and length > _LONGEST_UNCUT else 1
    cuts = [*(length * k // count // period * period for k in range(count)), length]
    return [
        (slice(max(start - context, 0), stop + context), slice(start, stop))
        for start, stop in pairwise(cuts)
    ]


@lru_cache(maxsize=16)
def lines_of(fs: float, nominal: float, harmonics: int) -> list[Line]:
    """The harmonics of ``nominal`` that can be removed, each where sampling puts it."""
    hop = hop_at(fs)
    time = np.arange(-hop, hop)
    root_window = np.cos(np.pi * (time + 0.5) / (2 * hop))
    ramp = (np.arange(hop) + 0.5) / hop
    lines: list[Line] = []
    for order in range(1, harmonics + 1):
        seen_at = alias(order * nominal, fs)
        if seen_at < LOWEST_LINE:
            continue
        at_nyquist = fs / 2 - seen_at < _NEAR_NYQUIST
        angle = np.pi if at_nyquist else 2 * np.pi * order * nominal / fs
        cos, sin = np.cos(angle * time), np.sin(angle * time) * (not at_nyquist)
        # A least-squares fit beside a constant is blind to offsets and to the line's own image.
        basis = np.column_stack([cos, -sin, np.ones(2 * hop)])
        taps = in_whole_vectors(np.linalg.pinv(basis * root_window[:, None])[:2] * root_window)
        waves = in_whole_vectors([cos[hop:], sin[hop:], ramp * cos[hop:], ramp * sin[hop:]])
        # A line that lands on its image or on another line is not all removed at the first go.
        overlaps = any(
            abs(alias(line.order * nominal, fs) - seen_at) < _NEAR_LINE for line in lines
        )
        passes = 3 if at_nyquist else 2 if overlaps else 1
        turns = np.exp(1j * angle * hop * np.arange(1, 5))[None]
        lines.append(Line(order, taps, waves, turns, at_nyquist, passes))
    return lines


@lru_cache(maxsize=4)
def frames_of(n_knots: int) -> Frames:
    """All frames but the last lie where they would in a longer record."""
    from skecg.dsp.mains.kernels import BINS_EACH_SIDE, PER_KNOT

    length = min(n_knots, _FRAME_KNOTS)
    knots = np.arange(length)[:, None]
    angles = knots * np.arange(BINS_EACH_SIDE + 1) * BIN_ANGLE * PER_KNOT
    taper = np.sqrt(np.sin(np.pi * (knots + 1) / (length + 1)))
    waves = in_whole_vectors([taper * np.cos(angles), taper * np.sin(angles)])
    starts = np.r_[np.arange(0, n_knots - length, _FRAME_STEP), n_knots - length]
    places = np.interp(np.arange(n_knots), starts + length / 2, np.arange(starts.size))
    return Frames(starts, waves, taper ** np.array([1, 2, 1, 0]), places.astype(int), places % 1)


@lru_cache(maxsize=1)
def bands() -> np.ndarray:
    """The table that `kernels.fit_envelope` describes."""
    from skecg.dsp.mains.kernels import PER_KNOT

    angles = np.linspace(0, np.pi, 2048)
    corners = 2 * np.pi * np.array(_BANDWIDTHS) * PER_KNOT / _BLOCK_RATE
    overlap = (2 + np.cos(angles)) / 3
    responses = 1 / (overlap + (2 - 2 * np.cos(angles)) ** 2 / corners[:, None] ** 4)
    shares = (np.diff(responses, axis=0, prepend=0.0) ** 2 * overlap).mean(axis=1)
    # In white noise, blocks overlap with a correlation of 1/6, so a knot's mean has a third of a
    # block's power and a bend 14/3 of it. The weights, a half on average, hide 40 % of the bends'.
    noise = shares / 3 / (0.6 * 14 / 3)
    penalties = 0.5 * PER_KNOT / corners**4
    return np.array([penalties, _NOISE_MARGIN * noise, np.arange(PER_KNOT) / PER_KNOT])
