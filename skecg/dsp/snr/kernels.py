"""The loops behind `features`. Signals are float32 at 128 Hz, with MARGIN cells at each end.

``powers`` is (rows, steps, 4 × measures): each measure for the four frames of a step.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import add_pairs, largest, load_run, store, tagged
from skecg.dsp.snr.layout import FRAME, FRAMES, MARGIN, OCTAVES, SHORTEST_LAG, STEP

_LAG_BITS = 2**10 - 1  # of a distance, which carry its lag along
_CONTEXT_STEPS = 5  # over which a match is judged
_FAR = np.float32(1e30)
_NEAR = np.float32(1e-30)  # keeps a distance from being denormal
# How far the à trous filters of all octaves reach together.
_SPREAD_STEPS = 2**OCTAVES // STEP


@kernel
def average_cells(
    cleaned: np.ndarray,
    removed: np.ndarray,
    gains: np.ndarray,
    width: float,
    cells: np.ndarray,
    powers: np.ndarray,
) -> None:
    """Store in (rows, 2, cells) the means of y and r over ``width`` samples, times the ``gains``.

    The first two measures are the power of y and of r within the cells.
    """
    last = cleaned.shape[1] - 1
    for row in range(len(cleaned)):
        y0, r0, gain = cleaned[row, 0], removed[row, 0], gains[row]
        y = r = carried = 0.0  # the last sample taken, and how much of it the last cell left
        taken = 0
        for frame in range(np.uint64(FRAMES * powers.shape[1])):
            square_y, square_r = carried * y * y, carried * r * r
            for cell in range(FRAME * np.int64(frame), FRAME * np.int64(frame) + FRAME):
                sum_y, sum_r, end = carried * y, carried * r, (cell + 1) * width
                while taken < end:
                    at = np.uint64(taken if taken < last else last)
                    y, r = (cleaned[row, at] - y0) * gain, (removed[row, at] - r0) * gain
                    sum_y, sum_r = sum_y + y, sum_r + r
                    square_y, square_r = square_y + y * y, square_r + r * r
                    taken += 1
                carried = taken - end
                sum_y, sum_r = sum_y - carried * y, sum_r - carried * r
                mean_y, mean_r, at = sum_y * (1 / width), sum_r * (1 / width), np.uint64(cell)
                cells[row, 0, np.uint64(MARGIN) + at] = mean_y
                cells[row, 1, np.uint64(MARGIN) + at] = mean_r
                square_y, square_r = square_y - sum_y * mean_y, square_r - sum_r * mean_r
            step, place = frame // np.uint64(FRAMES), frame % np.uint64(FRAMES)
            share = 1 / (FRAME * width)
            powers[row, step, place] = abs(square_y - carried * y * y) * share
            powers[row, step, place + np.uint64(FRAMES)] = abs(square_r - carried * r * r) * share


@kernel
def octave_powers(
    cells: np.ndarray,
    offsets: np.ndarray,
    in_guide: np.ndarray,
    first: int,
    guides: np.ndarray,
    powers: np.ndarray,
) -> None:
    """From the measure ``first`` on, store the power of y, r and y + r in one band after another.

    The bands are all of the signal, each octave from the highest, and what is below those; the
    first and the last are less the (rows, seconds, 2) ``offsets``. The octaves come from the
    à trous transform with the taps 1/4, 1/2, 1/4, which overwrites ``cells``. Each band of y is
    added to the guides for which (bands, guides) ``in_guide`` is true.
    """
    steps = powers.shape[1]
    for row in range(len(cells)):
        start = MARGIN  # in place, each level moves the signal towards the front
        for band in range(OCTAVES + 2):
            is_octave = 0 < band <= OCTAVES
            spacing = 1 << band >> 1 if is_octave else 0
            for step in range(-_SPREAD_STEPS, steps + _SPREAD_STEPS):
                at = start + STEP * step
                y, r = load_run(cells, (row, 0, at), STEP), load_run(cells, (row, 1, at), STEP)
                if is_octave:
                    slow_y = load_run(cells, (row, 0, at - spacing), STEP) + y + y
                    slow_y = 0.25 * (slow_y + load_run(cells, (row, 0, at + spacing), STEP))
                    slow_r = load_run(cells, (row, 1, at - spacing), STEP) + r + r
                    slow_r = 0.25 * (slow_r + load_run(cells, (row, 1, at + spacing), STEP))
                    store(cells, (row, 0, at - spacing), slow_y)
                    store(cells, (row, 1, at - spacing), slow_r)
                    y, r = y - slow_y, r - slow_r
                if 0 <= step < steps:
                    if not is_octave:
                        second = np.uint64(step >> 2)
                        y, r = y - offsets[row, second, 0], r - offsets[row, second, 1]
                    for guide in range(2):
                        if in_guide[band, guide]:
                            place = row, guide, MARGIN + STEP * step
                            store(guides, place, load_run(guides, place, STEP) + y)
                    x, at = y + r, FRAMES * (first + 3 * band)
                    of_y = add_pairs(add_pairs(add_pairs(y * y)))
                    of_r = add_pairs(add_pairs(add_pairs(r * r)))
                    of_x = add_pairs(add_pairs(add_pairs(x * x)))
                    store(powers, (row, step, at), of_y * (1 / FRAME))
                    store(powers, (row, step, at + FRAMES), of_r * (1 / FRAME))
                    store(powers, (row, step, at + 2 * FRAMES), of_x * (1 / FRAME))
            start -= spacing


@kernel
def find_matches(
    guides: np.ndarray,
    guide: int,
    lags: np.ndarray,
    sums: np.ndarray,
    behind: np.ndarray,
    found: np.ndarray,
) -> None:
    """Find for each step the later and the earlier stretch of a guide that differ least from it.

    ``lags`` counts from 0, a step's worth in each row. A float32 in (rows, guides, 2, steps)
    ``found`` has the best of them in its last bits; it is `SHORTEST_LAG` short of the distance in
    samples. The squares are summed over the step and two more on each side, at every third
    sample. Each sum serves the step at its far end too. ``sums`` is scratch for a context of each
    row of ``lags``, and ``behind`` for the steps that one more than these rows span.
    """
    steps, blocks = found.shape[3], len(lags)
    farthest = load_run(lags, (blocks - 1, 0), STEP)
    none = tagged(0 * load_run(guides, (0, 0, 0), STEP) + _FAR, farthest, _LAG_BITS)
    for row in range(len(guides)):
        for slot in range(len(behind)):
            store(behind, (slot, 0), none)
        for step in range(1 - _CONTEXT_STEPS, steps):
            own, ahead = MARGIN + STEP * (step + _CONTEXT_STEPS // 2), none
            newest = (step + _CONTEXT_STEPS) % _CONTEXT_STEPS
            for block in range(blocks if blocks < steps - step else steps - step - 1):
                distance, other = 0 * none + _NEAR, own + SHORTEST_LAG + STEP * block
                for i in range(0, STEP, 3):
                    miss = load_run(guides, (row, guide, other + i), STEP)
                    miss -= guides[row, np.uint64(guide), np.uint64(own + i)]
                    distance += miss * miss
                store(sums, (block, newest, 0), distance)
                if step >= 0:
                    distance = load_run(sums, (block, 0, 0), STEP)
                    for i in range(1, _CONTEXT_STEPS):
                        distance += load_run(sums, (block, i, 0), STEP)
                    distance = tagged(distance, load_run(lags, (block, 0), STEP), _LAG_BITS)
                    ahead, place = min(ahead, distance), ((step + block + 1) & (len(behind) - 1), 0)
                    store(behind, place, min(load_run(behind, place, STEP), distance))
            if step >= 0:
                place = step & (len(behind) - 1), 0
                found[row, guide, 0, step] = -largest(0 - ahead)
                found[row, guide, 1, step] = -largest(0 - load_run(behind, place, STEP))
                store(behind, place, none)


@kernel
def mismatch_powers(guides: np.ndarray, found: np.ndarray, first: int, powers: np.ndarray) -> None:
    """From the measure ``first`` on, store how each guide differs from the matches by each guide.

    The three powers are against the nearer of the two matches, the further, and their mean.
    ``found`` is that of `find_matches`, seen as int32.
    """
    for row in range(len(guides)):
        for step in range(powers.shape[1]):
            own, at = MARGIN + STEP * step, FRAMES * first
            for by in range(2):
                later = own + SHORTEST_LAG + (found[row, by, 0, step] & _LAG_BITS)
                earlier = own - SHORTEST_LAG - (found[row, by, 1, step] & _LAG_BITS)
                for guide in range(2):
                    here = load_run(guides, (row, guide, own), STEP)
                    u = here - load_run(guides, (row, guide, later), STEP)
                    v = here - load_run(guides, (row, guide, earlier), STEP)
                    of_u = add_pairs(add_pairs(add_pairs(u * u))) * (1 / FRAME)
                    of_v = add_pairs(add_pairs(add_pairs(v * v))) * (1 / FRAME)
                    of_mean = add_pairs(add_pairs(add_pairs((u + v) * (u + v)))) * (0.25 / FRAME)
                    store(powers, (row, step, at), min(of_u, of_v))
                    store(powers, (row, step, at + FRAMES), max(of_u, of_v))
                    store(powers, (row, step, at + 2 * FRAMES), of_mean)
                    at += 3 * FRAMES


@kernel
def mark_runs(
    signals: np.ndarray,
    flat: int,
    railed: int,
    lowest: np.ndarray,
    highest: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Mark the runs of one value that last ``flat`` samples, or ``railed`` at a row's extreme."""
    length = signals.shape[1]
    for row in range(len(signals)):
        stop = 0
        for probe in range(0, length, railed):  # any such run holds one of these
            if probe >= stop:
                start, stop, value = probe, probe + 1, signals[row, probe]
                while start > 0 and signals[row, start - 1] == value:
                    start -= 1
                while stop < length and signals[row, stop] == value:
                    stop += 1
                if stop - start >= (flat if lowest[row] < value < highest[row] else railed):
                    for i in range(start, stop):
                        mask[row, i] = True
