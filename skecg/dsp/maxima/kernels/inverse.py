"""The loops of :mod:`skecg.dsp.maxima.inverse`, which defines the symbols.

Atoms are copies of a few shapes at scattered places. A copy is read from a little before its start,
where its shape is zero, so that the signal is read and written in whole cache lines.

A vector with a value for each row of A holds the scaling functions' from ``grid[0]`` to ``grid[1]``
and the wavelets' from ``grid[2]``, between zeros.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import WIDE, lanes, largest, load, load_wide, splat, store, total, widen

# The shapes end to end, the edges between them, and each copy's shape and start in the signal.
Atoms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def rebuild(
    signals: np.ndarray,
    filters: tuple[np.ndarray, int, np.ndarray],
    atoms: tuple[Atoms, Atoms, Atoms],
    maxima: tuple[np.ndarray, np.ndarray],
    grid: tuple[int, int, int],
    scratch: tuple[np.ndarray, np.ndarray],
    limits: tuple[float, float, int],
    out: np.ndarray,
) -> int:
    """Store f for each row, and give the most steps that one took.

    ``filters`` is the low-pass, the number of levels and the scaling function's autocorrelation.
    ``atoms`` is the scaling functions, all rows' wavelets, and their overlaps. ``maxima`` is where
    each row's wavelets begin, and their values. ``scratch`` is two signals and four vectors.
    """
    lowpass, levels, autocorrelation = filters
    scaling_functions, (shapes, edges, kinds, starts), (products, seams, phases, cells) = atoms
    firsts, values = maxima
    rebuilt, rest, vectors = scratch[0][0], scratch[0][1], scratch[1]
    width, steps = lanes(rebuilt), 0
    for row in range(len(signals)):
        first, last = firsts[row], firsts[row + 1]
        wavelets = shapes, edges, kinds[first:last], starts[first:last]
        overlaps = products, seams, phases[first:last], cells[first:last]
        weights = vectors[3, : grid[2] + last - first]
        coarse, fine = weights[grid[0] :], weights[grid[2] :]

        _smooth(signals[row], lowpass, levels, rebuilt, rest)
        for i in range(0, len(weights) + width, width):
            store(weights, i, splat(0.0))
        _measure(rest, scaling_functions, coarse)
        _measure(rebuilt, wavelets, fine)
        for i in range(last - first):
            fine[i] = values[np.uint64(first + i)] - fine[i]
        taken = _solve(wavelets, overlaps, autocorrelation, grid, weights, vectors, rest, limits)
        steps = taken if taken > steps else steps
        _superpose(rebuilt, wavelets, fine)
        _superpose(rebuilt, scaling_functions, coarse)
        for i in range(out.shape[1]):
            out[row, i] = rebuilt[i]
    return steps


@kernel
def _smooth(
    signal: np.ndarray, lowpass: np.ndarray, levels: int, smooth: np.ndarray, rest: np.ndarray
) -> None:
    """Filter the mirrored ``signal`` with the scaling function both ways; store the rest too."""
    length, last = len(signal), len(lowpass) - 1
    margin = last * ((1 << levels) - 1)
    for i in range(length):
        smooth[np.uint64(margin + i)] = signal[i]
    for i in range(margin):
        smooth[margin - 1 - i] = smooth[margin + i]
        smooth[margin + length + i] = smooth[margin + length - 1 - i]
    size, zeros = length + 2 * margin, widen(splat(0.0))
    for turn in range(2 * levels):
        step = 1 << turn // 2
        size -= last * step
        for i in range(0, size, WIDE * lanes(smooth)):
            sums = zeros
            for k in range(last + 1):
                sums += lowpass[last - k if turn % 2 else k] * load_wide(smooth, i + k * step)
            store(smooth, i, sums)
    for i in range(length):
        rest[i] = signal[i] - smooth[i]
    store(smooth, length, zeros)  # the last atoms' vectors end here
    store(rest, length, zeros)


@kernel
def _measure(signal: np.ndarray, atoms: Atoms, products: np.ndarray) -> None:
    """Add to ``products`` the inner product of ``signal`` with each atom."""
    shapes, edges, kinds, starts = atoms
    for atom in range(len(starts)):
        early = starts[atom] & (lanes(signal) - 1)
        shape, start = edges[kinds[atom]], starts[atom] - early
        sums = splat(0.0)
        for i in range(0, edges[kinds[atom] + 1] - shape, lanes(signal)):
            sums += load(shapes, shape - early + i) * load(signal, start + i)
        products[atom] += total(sums)


@kernel
def _superpose(signal: np.ndarray, atoms: Atoms, weights: np.ndarray) -> None:
    """Add each atom, weighted, to ``signal``: the adjoint of `_measure`."""
    shapes, edges, kinds, starts = atoms
    for atom in range(len(starts)):
        early, weight = starts[atom] & (lanes(signal) - 1), weights[atom]
        shape, start = edges[kinds[atom]], starts[atom] - early
        for i in range(0, edges[kinds[atom] + 1] - shape, lanes(signal)):
            term = weight * load(shapes, shape - early + i)
            store(signal, start + i, load(signal, start + i) + term)


@kernel
def _solve(
    wavelets: Atoms,
    overlaps: Atoms,
    autocorrelation: np.ndarray,
    grid: tuple[int, int, int],
    weights: np.ndarray,
    vectors: np.ndarray,
    signal: np.ndarray,
    limits: tuple[float, float, int],
) -> int:
    """Turn ``weights`` from a - A s into c by conjugate gradients, and give the steps taken.

    ``limits`` is λ, the tolerance and the most steps. ``signal`` and three ``vectors`` are scratch.
    """
    ridge, tol, most_steps = limits
    residual, direction, image = vectors[0], vectors[1], vectors[2]
    fine_direction, fine_image = direction[grid[2] :], image[grid[2] :]
    width, reach, zero = lanes(signal), len(autocorrelation) // 2, splat(0.0)
    sizes = zero
    for i in range(0, len(weights), width):
        sizes = max(sizes, abs(load(weights, i)))
    size = largest(sizes)  # squares of very small or large units would leave float64
    if size == 0:
        return 0
    for i in range(0, len(weights), width):
        store(residual, i, load(weights, i) / size)
        store(weights, i, zero)
        store(direction, i, zero)

    previous = first = 1.0
    for step in range(most_steps):
        sums = zero
        for i in range(0, len(weights), width):
            sums += load(residual, i) * load(residual, i)
        energy = total(sums)
        first = energy if step == 0 else first
        if energy <= tol * tol * first:
            return step
        for i in range(0, len(weights), width):
            onward = load(residual, i) + energy / previous * load(direction, i)
            store(direction, i, onward)
            store(image, i, ridge * onward)

        for i in range(0, len(signal), width):
            store(signal, i, zero)
        _superpose(signal, wavelets, fine_direction)
        _measure(signal, wavelets, fine_image)
        _measure(direction, overlaps, fine_image)
        _superpose(image, overlaps, fine_direction)
        for i in range(grid[0], grid[1], WIDE * width):
            products = load_wide(image, i)
            for k in range(len(autocorrelation)):
                products += autocorrelation[k] * load_wide(direction, i + k - reach)
            store(image, i, products)
        for i in range(0, grid[0], width):  # no scaling function lies beyond the grid's ends
            store(image, i, zero)
        for i in range(grid[1], grid[2] - width, width):
            store(image, i, zero)

        sums = zero
        for i in range(0, len(weights), width):
            sums += load(direction, i) * load(image, i)
        stride = energy / total(sums)
        for i in range(0, len(weights), width):
            store(weights, i, load(weights, i) + size * stride * load(direction, i))
            store(residual, i, load(residual, i) - stride * load(image, i))
        previous = energy
    return most_steps
