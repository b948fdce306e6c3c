"""Compare stretches of (leads, time) signals with their counterparts in other beats, and blend.

``sources`` is (phases, leads, time): copies of the signals, each advanced by a further fraction of
a sample. Block b starts at ``starts[b]`` and belongs to beat ``beats[b]``. Its k-th counterpart
lies ``shifts[beat, k]`` samples on, in the copy ``phases[beat, k]``, but stops at either end.
A ``window`` fills whole vectors, and ``places`` has room for a number for each counterpart.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, splat, store, total

#: `add_blends` keeps this many sums going, which hides a product's latency.
COLUMNS_AT_ONCE = 4


@kernel
def align(
    signals: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    offsets: np.ndarray,
    reach: int,
    scales: np.ndarray,
    trials: np.ndarray,
    out: np.ndarray,
) -> None:
    """Slide each of a beat's ``others`` along it, by up to ``reach`` samples either way.

    A beat is the samples at an even number of ``offsets`` from its start, with its leads weighed
    by ``scales[:, beat]``. ``out[:, beat, k]`` gets the best inner lag, and the squared distances
    before, at and after it. ``trials`` and the ``signals`` have room for whole vectors of lags.
    """
    for beat in range(starts.size):
        own = starts[beat]
        for k in range(others.shape[1]):
            other = starts[np.uint64(others[beat, k])] - reach
            for lag in range(0, 2 * reach + 1, lanes(signals)):
                distances = splat(np.float32(0))
                for lead in range(len(signals)):
                    even = odd = splat(np.float32(0))
                    for pair in range(offsets.size // 2):
                        t, u = offsets[2 * pair], offsets[2 * pair + 1]
                        first = load(signals, (lead, other + lag + t))
                        second = load(signals, (lead, other + lag + u))
                        first -= signals[lead, np.uint64(own + t)]
                        second -= signals[lead, np.uint64(own + u)]
                        even += first * first
                        odd += second * second
                    distances += scales[lead, beat] * (even + odd)
                store(trials, lag, distances)
            best, least = 0, trials[0]
            for lag in range(2 * reach + 1):
                best = lag if trials[lag] < least else best
                least = trials[lag] if trials[lag] < least else least
            best = min(max(best, 1), 2 * reach - 1)
            out[0, beat, k] = best - reach
            for side in range(3):
                out[1 + side, beat, k] = trials[np.uint64(best - 1 + side)]


@kernel
def compare(
    sources: np.ndarray,
    starts: np.ndarray,
    beats: np.ndarray,
    shifts: np.ndarray,
    phases: np.ndarray,
    window: np.ndarray,
    noise: np.ndarray,
    scales: np.ndarray,
    places: np.ndarray,
    squares: np.ndarray,
    out: np.ndarray,
    energies: np.ndarray,
) -> None:
    """Give each block and counterpart two sums over the leads, weighed by ``scales[:, b]``.

    ``out[0]`` gets their squared distance under the ``window``, and ``out[1]`` the counterpart's
    ``noise``, which is (leads, cells). ``energies`` gets each block's distance from silence.
    ``squares`` holds a vector of zeros for each counterpart.
    """
    _, leads, size = sources.shape
    matches, cells_per_sample = shifts.shape[1], noise.shape[1] / size
    for b in range(starts.size):
        own, beat, energy = starts[b], np.uint64(beats[b]), splat(np.float32(0))
        for k in range(matches):
            other = min(max(own + shifts[beat, k], 0), size - window.size)
            places[k] = phases[beat, k] * leads * size + other
            middle, noisier = np.uint32((other + 0.5) * cells_per_sample + 0.5), np.float32(0)
            for lead in range(leads):
                noisier += scales[lead, b] * noise[lead, middle]
            out[1, b, k] = noisier
        for lead in range(leads):
            for t in range(0, window.size, lanes(window)):
                here, weights = load(sources, (0, lead, own + t)), scales[lead, b] * load(window, t)
                energy += weights * here * here
                for k in range(matches):
                    miss = here - load(sources, (0, lead, places[k] + t))
                    store(squares, (k, 0), load(squares, (k, 0)) + weights * miss * miss)
        energies[b] = total(energy)
        for k in range(matches):
            out[0, b, k] = total(load(squares, (k, 0)))
            store(squares, (k, 0), splat(np.float32(0)))


@kernel
def add_blends(
    sources: np.ndarray,
    starts: np.ndarray,
    beats: np.ndarray,
    shifts: np.ndarray,
    phases: np.ndarray,
    weights: np.ndarray,
    window: np.ndarray,
    scales: np.ndarray,
    columns: np.ndarray,
    places: np.ndarray,
    shares: np.ndarray,
    blend: np.ndarray,
    out: np.ndarray,
) -> None:
    """Overlap-add each block's weighted sum of counterparts, times the ``window`` and ``scales``.

    ``scales`` has a value for each sample. ``columns`` says where each vector of a block lies in
    its flattened leads, in rows of `COLUMNS_AT_ONCE`, and ``blend`` has room for those vectors.
    ``shares`` has room for a block's weights.
    """
    _, leads, size = sources.shape
    step = lanes(window)
    for b in range(starts.size):
        own, beat, count = starts[b], np.uint64(beats[b]), 0
        for k in range(weights.shape[1]):
            other = min(max(own + shifts[beat, k], 0), size - window.size)
            places[np.uint64(count)] = phases[beat, k] * leads * size + other
            shares[np.uint64(count)] = weights[b, k]
            count += weights[b, k] > 0
        for row in range(len(columns)):
            first = second = third = fourth = splat(np.float32(0))
            for k in range(count):
                first += shares[k] * load(sources, (0, 0, places[k] + columns[row, 0]))
                second += shares[k] * load(sources, (0, 0, places[k] + columns[row, 1]))
                third += shares[k] * load(sources, (0, 0, places[k] + columns[row, 2]))
                fourth += shares[k] * load(sources, (0, 0, places[k] + columns[row, 3]))
            at = COLUMNS_AT_ONCE * row * step
            store(blend, at, first)
            store(blend, at + step, second)
            store(blend, at + 2 * step, third)
            store(blend, at + 3 * step, fourth)
        for t in range(0, window.size, step):
            taper = load(window, t) * load(scales, own + t)
            for lead in range(leads):
                added = taper * load(blend, lead * window.size + t)
                store(out, (lead, own + t), load(out, (lead, own + t)) + added)


@kernel
def add_windows(
    heights: np.ndarray, starts: np.ndarray, window: np.ndarray, out: np.ndarray
) -> None:
    """Overlap-add the ``window`` for each block, once for each row of its ``heights``."""
    for b in range(starts.size):
        for row in range(len(out)):
            for t in range(0, window.size, lanes(window)):
                at = (row, starts[b] + t)
                store(out, at, load(out, at) + heights[row, b] * load(window, t))
