"""Rebuild a signal from its modulus maxima and its coarse approximation.

This is Mallat's frame reconstruction. Let A take the inner products with the wavelets at the
maxima and with the coarsest scaling functions, a be their wanted values, and s the smoothed
signal. The result is the f that minimises

    |f - s|² + |A f - a|² / λ,

which is f = s + Aᵀc with (A Aᵀ + λ I) c = a - A s. That matrix is symmetric with no
eigenvalue below λ, so conjugate gradients converge geometrically, at a rate that does not
depend on the signal's length.

Most rows of A are scaling functions, which lie on a grid. Their inner products with each other and
with the wavelets are tabulated, so a step goes through the signal only for the wavelets.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skecg.dsp.maxima.chains import Maxima
from skecg.dsp.memory import LINE, aligned
from skecg.dsp.wavelets.dyadic import DyadicBank
from skecg.dsp.wavelets.transforms import with_room

# λ. Neighbouring wavelets overlap, so matching noisy maxima exactly would amplify their noise.
RIDGE = 0.05
_LEAST_TOL = 1e-14  # float64 allows no less

Shapes = tuple[np.ndarray, np.ndarray]  # their samples end to end, and the edges between them


@dataclass(frozen=True)
class _Frame:
    """What the rows of A are copies of."""

    spacing: int  # of the scaling functions
    shapes: Shapes  # each level's wavelet, and then the scaling function
    autocorrelation: np.ndarray  # of the scaling function, at the grid's lags
    # For each level and each start within a spacing, a wavelet's inner products with the scaling
    # functions, from as far back on the grid as ``autocorrelation`` reaches.
    overlaps: Shapes


def reconstruct(
    maxima: list[Maxima],
    signals: np.ndarray,
    bank: DyadicBank,
    *,
    tol: float,
    most_steps: int = 10_000,
) -> tuple[np.ndarray, int]:
    """Return the signals that have these ``maxima`` and the coarse approximation of ``signals``.

    Those are one signal or (rows, time), and nothing finer than the approximation is read from
    them. A row's iteration stops when its residual has fallen to ``tol`` times its first value; the
    most steps that one took are returned too.
    """
    from skecg.dsp.maxima.kernels.inverse import rebuild

    frame, given = _frame(bank), np.atleast_2d(signals)
    rows = np.concatenate([level.rows for level in maxima])
    order = rows.argsort(kind="stable")
    firsts = rows[order].searchsorted(np.arange(len(given) + 1))
    starts = np.concatenate([level.starts for level in maxima])[order]
    values = np.concatenate([level.values for level in maxima])[order]
    levels = np.arange(len(maxima)).repeat([len(level.rows) for level in maxima])[order]

    places = np.arange(0, given.shape[1] - len(bank.smoother) + 1, frame.spacing)
    reach = len(frame.autocorrelation) // 2
    first = with_room(reach)
    grid = first, first + len(places), with_room(first + len(places) + 2 * reach + LINE)
    cells, phases = np.divmod(starts, frame.spacing)
    atoms = (
        (*frame.shapes, np.full(len(places), len(maxima)), places),
        (*frame.shapes, levels, starts),
        (*frame.overlaps, levels * frame.spacing + phases, cells + first - reach),
    )
    scratch = (
        aligned(float, 2, with_room(given.shape[1] + 2 * len(bank.smoother))),
        aligned(float, 4, with_room(grid[2] + np.diff(firsts).max())),
    )
    filters = bank.filters[0], len(bank.scales), frame.autocorrelation
    limits = RIDGE, max(float(tol), _LEAST_TOL), most_steps
    rebuilt = np.empty(given.shape)
    steps = rebuild(given, filters, atoms, (firsts, values), grid, scratch, limits, rebuilt)
    return rebuilt.reshape(signals.shape), steps


@lru_cache(maxsize=4)
def _frame(bank: DyadicBank) -> _Frame:
    # Twice the critical density, so that the result hardly depends on where the grid falls.
    spacing = 2 ** (len(bank.scales) - 1)
    coarse = bank.smoother / np.linalg.norm(bank.smoother)
    shapes = [*(scale.atom for scale in bank.scales), coarse]
    reach = (len(coarse) - 1) // spacing
    size = 2 ** (2 * len(coarse) + 2 * spacing).bit_length()  # negative lags do not meet positive

    def on_grid(shape: np.ndarray) -> np.ndarray:
        products = np.fft.irfft(np.fft.rfft(coarse, size) * np.fft.rfft(shape, size).conj())
        cells = np.arange(-reach, (len(shape) + spacing - 2) // spacing + 1)
        return products[np.arange(spacing)[:, None] - spacing * cells]

    *overlaps, own = map(on_grid, shapes)
    rows = [phase for level in overlaps for phase in level]
    return _Frame(spacing, _end_to_end(shapes), own[0, : 2 * reach + 1], _end_to_end(rows))


def _end_to_end(shapes: list[np.ndarray]) -> Shapes:
    """Zeros before each shape let it be read early, and fill it up to whole vectors."""
    edges = LINE * np.cumsum([1, *((len(shape) + 2 * LINE - 2) // LINE for shape in shapes)])
    samples = np.zeros(edges[-1])
    for edge, shape in zip(edges, shapes, strict=False):
        samples[edge : edge + len(shape)] = shape
    return samples, edges
