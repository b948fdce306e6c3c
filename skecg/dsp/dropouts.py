"""Find what is not the heart's signal at all: padding, a lead at its rail, an electrode's step.

- Padding is NaN, or a run of exact zeros, at either end.
- A step is a jump within 8 ms that stands out from the beats beside it, to a level that lasts.
- A dropout is a run of one value far from the baseline on both sides, a run of exact zeros that
  begins or ends abruptly, or a stretch without beats that a step cuts off. That last is a rail
  behind a recorder's high-pass, which makes it drift.

A flat line that the signal settles on is none of these: it may be asystole, or a quiet baseline
that is coarsely quantised.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skecg.dsp.gaps import runs

_FEWEST_ZEROS = 4  # a quantised signal often starts on fewer
_JUMP_SECONDS = 0.008  # a QRS takes longer to rise
_BLOCK_SECONDS = 0.125
# Where steps follow each other closely, one is a hundred times any jump in the 3 blocks to one
# side. Otherwise it is twice any in 16 blocks, which hold even a slow beat.
_STEP_RATIOS = ((3, 100), (16, 2))
_QUICK_PROBES, _FEWEST_BEYOND = 7, 5  # on each side, beyond the jump's middle
_FLAT_SECONDS = 0.25  # two blocks, so that a whole one is flat
_BRIEF_FLAT_SECONDS = 0.02
# The level beside a step is the median over longer than any wave lasts; at an end, over less.
_LEVEL_SECONDS, _LEAST_LEVEL_SECONDS = 0.6, 0.15
_BASELINE_SECONDS = 4.0
_PROBES = 65  # samples from which a level and its spread are taken
# A level is far from another at this many median absolute deviations, or steps of quantisation.
_FAR = 6.0
_OVER_BEATS = 3.0  # a brief rail lies this many times their range from the beats around it
# A drifting rail's jumps are under these shares of its step, and of the jumps across that step.
_IDLE_SHARE_OF_STEP, _IDLE_SHARE_OF_JUMPS = 0.005, 0.25
_RAMP_SHARE = 0.2  # of the whole way, that a sample on the way to another level has gone
_OUTWARDS = np.array([[-1], [1]])  # from the start and from the end of something


class Faults(NamedTuple):
    """One row's faults."""

    row: int
    dropouts: np.ndarray  # a mask
    steps: np.ndarray  # a staircase: the signal less this is continuous


def padding_lengths(signals: np.ndarray) -> np.ndarray:
    """How many samples pad the start and the end of each row, (rows, 2). An empty row has none."""
    lengths = np.zeros((len(signals), 2), int)
    for side, inwards in enumerate((signals, signals[:, ::-1])):
        if np.abs(inwards[:, 0]).min() > 0:
            continue
        is_dead = ~(np.abs(inwards[:, :_FEWEST_ZEROS]) > 0).any(axis=1)
        rows = np.flatnonzero(is_dead | np.isnan(inwards[:, 0]))
        lengths[rows, side] = (np.abs(inwards[rows]) > 0).argmax(axis=1)
    return lengths


def padding(signals: np.ndarray) -> np.ndarray | None:
    """The (rows, time) mask of padding, or None if there is none."""
    lengths = padding_lengths(signals)
    if not lengths.any():
        return None
    time = np.arange(signals.shape[1])
    return (time < lengths[:, :1]) | (time[::-1] < lengths[:, 1:])


def block_jumps(signals: np.ndarray, fs: float) -> np.ndarray | None:
    """The (rows, blocks) largest jumps of C-contiguous signals; None if they are too short.

    The jumps are finite only if the signals are, so one pass over them serves both ends.
    """
    from skecg.dsp.kernels.jumps import largest_jumps

    lag, block = _lag_and_block(fs)
    if signals.shape[1] <= lag + block:
        return None
    firsts = np.arange(0, signals.shape[1] - lag, block)
    jumps = np.empty((len(signals), firsts.size), np.float32)
    largest_jumps(signals, lag, firsts, block, jumps)
    return jumps


def find_faults(
    signals: np.ndarray, fs: float, jumps: np.ndarray | None = None
) -> Iterator[Faults]:
    """The dropouts and steps of those finite, C-contiguous (rows, time) signals that have any.

    ``jumps`` are their `block_jumps`, if those are at hand.
    """
    if jumps is None and (jumps := block_jumps(signals, fs)) is None:
        return
    lag, block = _lag_and_block(fs)
    has_flat = np.zeros(len(signals), bool)
    if not jumps.all():
        has_flat |= ~jumps[:, :-1].all(axis=1) & jumps.any(axis=1)
    rows, blocks = np.divmod(np.flatnonzero(_outstanding(jumps)), jumps.shape[1])
    places = blocks * block
    if rows.size:
        within = np.minimum(places[:, None] + np.arange(block), signals.shape[1] - lag - 1)
        rises = signals[rows[:, None], within + lag] - signals[rows[:, None], within]
        places += np.abs(rises).argmax(axis=1)
        stays, is_beside_flat = _probe(signals, rows, places, lag, fs)
        has_flat[rows[is_beside_flat]] = True
        rows, places = rows[stays], places[stays]
    for row in sorted({*np.flatnonzero(has_flat), *rows}):
        x, steps = signals[row].astype(float), places[rows == row]
        steps = steps[_lasts(x, steps, lag, fs)]
        if steps.size or has_flat[row]:
            faults = _examine(x, steps, lag, fs)
            if any(part.any() for part in faults):
                yield Faults(int(row), *faults)


def _lag_and_block(fs: float) -> tuple[int, int]:
    return max(round(_JUMP_SECONDS * fs), 1), max(int(_BLOCK_SECONDS * fs), 2)


def _outstanding(jumps: np.ndarray) -> np.ndarray:
    """Mark the blocks whose largest jump dwarfs those to one side.

    The next block does not count, since a jump can lie in both, nor does a side that is cut short.
    """
    n, margin = jumps.shape[1], _STEP_RATIOS[-1][0]
    padded = np.full((len(jumps), n + 2 * margin), np.inf, np.float32)
    padded[:, margin:-margin] = jumps
    # The largest of ``width`` blocks from each one on, by doubling. Rows may run into each other.
    tops, width, marked = padded.ravel(), 1, np.zeros(jumps.shape, bool)
    for reach, ratio in _STEP_RATIOS:
        while (more := min(width, reach - 1 - width)) > 0:
            np.maximum(tops[:-more], tops[more:], out=tops[:-more])
            width += more
        before, after = (padded[:, margin + by :][:, :n] for by in (-reach, 2))
        marked |= np.minimum(before, after) < jumps / ratio
    return marked


def _probe(
    signals: np.ndarray, rows: np.ndarray, places: np.ndarray, lag: int, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which jumps are not soon undone, as all are on an ordinary ECG, and which adjoin a flat."""
    far = np.arange(1, _QUICK_PROBES + 1) * round(_LEVEL_SECONDS * fs) // _QUICK_PROBES
    outwards = _OUTWARDS * (lag + np.concatenate([far, np.arange(_shortest_flat(fs))]))
    indices = np.minimum(np.maximum(places[:, None, None] + outwards, 0), signals.shape[1] - 1)
    samples = signals[rows[:, None, None], indices]
    probes, beside = samples[..., :_QUICK_PROBES], samples[..., _QUICK_PROBES:]
    start, end = signals[rows, places][:, None, None], beside[:, 1:, :1]
    beyond = (probes - start - (end - start) / 2) * np.sign(end - start) * _OUTWARDS > 0
    stays = beyond.sum(axis=2).min(axis=1) >= _FEWEST_BEYOND
    return stays, (beside == beside[..., :1]).all(axis=2).any(axis=1)


def _level(probes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median of ``_PROBES`` samples along the last axis, and their deviation from it."""
    middle = _PROBES // 2
    level = np.partition(probes, middle)[..., middle]
    return level, np.partition(np.abs(probes - level[..., None]), middle)[..., middle]


def _spread_over(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """``_PROBES`` indices from each ``first`` to its ``last``."""
    return first[..., None] + (last - first)[..., None] * np.arange(_PROBES) // (_PROBES - 1)


def _shortest_flat(fs: float) -> int:
    return max(round(_BRIEF_FLAT_SECONDS * fs), 3)


def _lasts(x: np.ndarray, places: np.ndarray, lag: int, fs: float) -> np.ndarray:
    """Which jumps are steps: they are over at once, and the levels beside them differ as much."""
    last, reach = x.size - 1, round(_LEVEL_SECONDS * fs)
    near = np.array([places, places + lag])
    wider, far = (np.clip(near + by * _OUTWARDS, 0, last) for by in (lag, reach))
    levels, spreads = _level(x[_spread_over(near, far)])
    jump, rise = (x[at[1]] - x[at[0]] for at in (near, wider))
    change = levels[1] - levels[0]
    return (
        (np.abs(far - near).min(axis=0) >= _LEAST_LEVEL_SECONDS * fs)
        & (np.abs(rise - jump) < _RAMP_SHARE * np.abs(jump))
        & (np.abs(change - jump) < np.abs(jump) / 2)
        & (np.abs(change) > _FAR * spreads.max(axis=0))
    )


def _examine(x: np.ndarray, places: np.ndarray, lag: int, fs: float) -> list[np.ndarray]:
    """One row's dropouts and staircase, given where it has lasting jumps."""
    slopes = np.diff(x)
    quantum = np.abs(slopes).min(where=slopes != 0, initial=np.inf)
    stepping = np.zeros(slopes.size, bool)
    for place in places:
        if abs(jump := x[place + lag] - x[place]) > _FAR * quantum:
            around = slice(max(place - lag, 0), place + 2 * lag)
            rises = slopes[around] * np.sign(jump)
            stepping[around] |= rises > 2 * _RAMP_SHARE * rises.max()
    steps = runs(stepping)  # each from the last sample of one level to the first of the next
    dropouts = _idle_stretches(x, steps, lag) | _flat_dropouts(x, slopes, quantum, lag, fs)
    for start, stop in steps:
        if dropouts[start : stop + 1].any():
            stepping[start:stop] = False
            dropouts[start + 1 : stop] = True
    return [dropouts, np.r_[0.0, np.cumsum(slopes * stepping)]]


def _idle_stretches(x: np.ndarray, steps: np.ndarray, lag: int) -> np.ndarray:
    """Mark the stretches between steps in which next to nothing happens."""
    idle = np.zeros(x.size, bool)
    if not steps.size:
        return idle
    pieces = [slice(a, b + 1) for a, b in np.r_[0, steps.ravel(), x.size - 1].reshape(-1, 2)]
    jumps = [np.abs(x[piece][lag:] - x[piece][:-lag]).max(initial=0) for piece in pieces]
    for index, (start, stop) in enumerate(steps):
        for own, other in ((index, index + 1), (index + 1, index)):
            size = abs(x[stop] - x[start])
            if jumps[own] < min(_IDLE_SHARE_OF_STEP * size, _IDLE_SHARE_OF_JUMPS * jumps[other]):
                idle[pieces[own]] = True
    return idle


def _flat_dropouts(
    x: np.ndarray, slopes: np.ndarray, quantum: float, lag: int, fs: float
) -> np.ndarray:
    """Mark the runs of one value that are dropouts, with the samples on the way to them."""
    flat = runs(slopes == 0) + np.array([0, 1])
    flat = flat[flat[:, 1] - flat[:, 0] >= _shortest_flat(fs)]
    values, long = x[flat[:, 0]], flat[:, 1] - flat[:, 0] >= _FLAT_SECONDS * fs
    moving = np.flatnonzero(~_mask(flat[long], x.size))
    if not moving.size:
        return np.zeros(x.size, bool)
    # The baseline before and after each run. Near an end, both come from the side that there is.
    reach = min(round(_BASELINE_SECONDS * fs), moving.size - 1)
    firsts = np.searchsorted(moving, flat.T) - np.array([[reach], [0]])
    firsts = np.clip(firsts, 0, moving.size - 1 - reach)
    levels, spreads = _level(x[moving[_spread_over(firsts, firsts + reach)]])
    distances = np.abs(values - levels)
    least = _FAR * np.maximum(spreads, quantum)

    edges = flat.T - np.array([[1], [0]])  # the samples next to each run
    far = (distances > least).all(axis=0)
    for run in np.flatnonzero(far & ~long):
        # A clipped R wave is flat and far too, but does not dwarf the beats around it.
        (start, stop), around = flat[run], reach // 2
        beats = np.r_[
            x[max(start - around, 0) : max(start - lag, 0)], x[stop + lag : stop + around]
        ]
        far[run] = beats.size and distances[:, run].min() > _OVER_BEATS * np.ptp(beats)
    zeros = long & (values == 0) & (np.abs(x[edges.clip(0, x.size - 1)]) > _FAR * quantum).any(0)
    for _ in range(lag):
        gone = (x[edges.clip(0, x.size - 1)] - levels) * np.sign(values - levels)
        edges += _OUTWARDS * (gone > np.maximum(_RAMP_SHARE * distances, _FAR * least))
    found = (edges + np.array([[1], [0]])).T[far | zeros]
    return _mask(found.clip(0, x.size), x.size)


def _mask(spans: np.ndarray, size: int) -> np.ndarray:
    """The mask that is True in each (start, stop) span."""
    mask = np.zeros(size, bool)
    for start, stop in spans:
        mask[start:stop] = True
    return mask
