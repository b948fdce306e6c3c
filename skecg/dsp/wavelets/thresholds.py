"""Threshold rules. Each takes (rows, coefficients) in units of σ and gives a threshold a row."""

import math

import numpy as np

# SURE and FDR choose a coefficient's own size. This keeps rounding from deciding its fate.
_TIE_BREAK = 1e-9
_FALSE_DISCOVERY_RATE = 0.05
_BLOCK_LAMBDA = 4.50524  # the root of λ - ln λ = 3


def universal(length: int) -> float:
    """√(2 ln n) (Donoho and Johnstone, 1994)."""
    return math.sqrt(2 * math.log(length))


def minimax(length: int) -> float:
    """The usual linear fit to Donoho and Johnstone's table of minimax thresholds."""
    return 0.0 if length <= 32 else 0.3936 + 0.1829 * math.log2(length)


def sure(z: np.ndarray) -> np.ndarray:
    """The threshold at which Stein's estimate of soft thresholding's risk is least."""
    squares, n = z * z, z.shape[1]
    squares.sort()
    k = np.arange(1.0, n + 1)
    risks = np.cumsum(squares, axis=1)
    risks += (n - k) * squares
    risks += n - 2 * k
    best = risks.argmin(axis=1)
    return np.sqrt(squares[np.arange(len(z)), best]) * (1 + _TIE_BREAK)


def heursure(z: np.ndarray) -> np.ndarray:
    """Universal on a sparse band, where SURE is unreliable; else the lesser of the two."""
    n = z.shape[1]
    sparse = np.mean(z * z, axis=1) - 1 < math.log2(n) ** 1.5 / math.sqrt(n)
    return np.where(sparse, universal(n), np.minimum(universal(n), sure(z)))


def bayes_shrink(z: np.ndarray) -> np.ndarray:
    """Noise variance over the signal's standard deviation (Chang, Yu and Vetterli, 2000)."""
    return 1 / np.sqrt(np.maximum(np.mean(z * z, axis=1) - 1, np.finfo(float).eps))


def fdr(z: np.ndarray) -> np.ndarray:
    """The smallest coefficient significant at a false discovery rate of 5 %."""
    from scipy.special import ndtri

    sizes = np.sort(np.abs(z), axis=1)[:, ::-1]
    n = z.shape[1]
    critical = -ndtri(_FALSE_DISCOVERY_RATE * np.arange(1, n + 1) / (2 * n))
    # With no discovery, even the largest coefficient is under the first critical value.
    smallest = np.where(sizes >= critical, sizes, np.inf).min(axis=1)
    return np.where(np.isfinite(smallest), smallest * (1 - _TIE_BREAK), critical[0])


def block_james_stein(z: np.ndarray, length: int, spacing: int = 1) -> np.ndarray:
    """Shrink blocks of ⌊ln length⌋ coefficients together (Cai, 1999); returns the coefficients.

    A block's members lie ``spacing`` apart, because neighbours in a stationary transform repeat
    each other. The last block may be shorter.
    """
    size = max(int(math.log(length)), 1)
    rows, count = z.shape
    padding = -count % (size * spacing)
    blocks = np.pad(z, [(0, 0), (0, padding)]).reshape(rows, -1, size, spacing)
    members = np.pad(np.ones(count), (0, padding)).reshape(-1, size, spacing).sum(1, keepdims=True)
    energy = np.maximum(np.sum(blocks * blocks, axis=2, keepdims=True), 1e-30)
    shrunk = blocks * np.maximum(1 - _BLOCK_LAMBDA * members / energy, 0)
    return shrunk.reshape(rows, -1)[:, :count]
