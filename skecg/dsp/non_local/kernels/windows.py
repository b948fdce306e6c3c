"""Running statistics of (groups, rows, time) values, with a width for each group."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, splat, store, where
from skecg.dsp.wavelets.kernels.octaves import mirror


@kernel
def running(
    groups: np.ndarray,
    widths: np.ndarray,
    passes: int,
    largest: bool,
    lines: np.ndarray,
    out: np.ndarray,
) -> None:
    """The mean, or else the ``largest`` value, taken ``passes`` times over.

    Two windows side by side and perhaps one more value make a window for the next binary digit of
    the width. No total runs along the row, so a huge value leaves no rounding error behind it.
    ``lines`` has three rows with room for the mirrored ends; the last holds what changes nothing.
    """
    n = groups.shape[2]
    for group in range(len(groups)):
        width, digits, share = widths[group], 0, np.float32(1)
        while width >> digits > 1:
            digits += 1
        for _ in range(0 if largest else passes):
            share /= np.float32(width)
        reach = passes * (width // 2)
        for row in range(groups.shape[1]):
            for t in range(n):
                lines[0, np.uint64(reach + t)] = groups[group, row, t]
            mirror(lines[:1], reach, n, reach, len(lines) // 3)
            source = 0
            for left in range(passes, 0, -1):
                windows = source
                for digit in range(digits - 1, -1, -1):
                    grown = width >> digit
                    half, single = grown >> 1, source if grown & 1 else 2
                    for t in range(0, n + left * (width - 1) + 1 - grown, lanes(out)):
                        a, b = load(lines, (windows, t)), load(lines, (windows, t + half))
                        c = load(lines, (single, t + 2 * half))
                        store(lines, (1 - source, t), max(max(a, b), c) if largest else a + b + c)
                    windows = 1 - source
                source = windows
            for t in range(n):
                out[group, row, t] = share * lines[np.uint64(source), t]


@kernel
def running_median(
    groups: np.ndarray, widths: np.ndarray, line: np.ndarray, windows: np.ndarray, out: np.ndarray
) -> None:
    """The median. ``line`` has one row with room for the mirrored ends.

    The window stays sorted, and moves between the two rows of ``windows``, each of which starts
    with a vector of -∞. Dropping one value and inserting another need no branch.
    """
    n, step = groups.shape[2], lanes(out)
    for group in range(len(groups)):
        width = widths[group]
        half = width // 2
        for row in range(groups.shape[1]):
            for t in range(n):
                line[0, np.uint64(half + t)] = groups[group, row, t]
            mirror(line, half, n, half, len(line))
            for k in range(step, 2 * step + width, step):
                store(windows, (0, k), splat(np.float32(np.inf)))
                store(windows, (1, k), splat(np.float32(np.inf)))
            for t in range(n + width - 1):
                old, newest = t & 1, line[0, t]
                oldest = line[0, np.uint64(t - width)] if t >= width else np.float32(np.inf)
                for k in range(step, step + min(t + 1, width), step):
                    below, here = load(windows, (old, k - 1)), load(windows, (old, k))
                    lower = where(below < oldest, below, here)
                    upper = where(here < oldest, here, load(windows, (old, k + 1)))
                    store(windows, (1 - old, k), max(lower, min(upper, newest)))
                if t >= width - 1:
                    median = windows[np.uint64(1 - old), np.uint64(step + half)]
                    out[group, row, np.uint64(t + 1 - width)] = median


@kernel
def repeat(values: np.ndarray, count: int, out: np.ndarray) -> None:
    """Each value ``count`` times. ``out`` has room for a vector more."""
    for k in range(values.size):
        for t in range(k * count, (k + 1) * count, lanes(out)):
            store(out, t, splat(values[k]))
