"""Cut time into windows, and average over them."""

import math
from functools import lru_cache

import numpy as np


@lru_cache(maxsize=16)
def window_edges(length: int, fs: float, window: float) -> np.ndarray:
    """The first sample of each window of so many seconds, and ``length``."""
    size = min(window * fs, length)
    starts = np.round(np.arange(math.ceil(length / size)) * size).astype(int)
    edges = np.append(starts[starts < length], length)
    edges.flags.writeable = False
    return edges


def means_from(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean along the last axis from each of ``starts`` to the next, or to the end."""
    counts = np.diff(starts, append=values.shape[-1])
    return np.add.reduceat(values, starts, axis=-1, dtype=float) / counts


def means_in(spans: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean in each span of what has these values between ``edges``."""
    areas = values * np.diff(edges)
    inside = edges[:-1].searchsorted(spans, "right") - 1
    before = (areas.cumsum(axis=-1) - areas)[..., inside]
    integrals = before + values[..., inside] * (spans - edges[inside])
    return (integrals[..., 1, :] - integrals[..., 0, :]) / (spans[1] - spans[0])
