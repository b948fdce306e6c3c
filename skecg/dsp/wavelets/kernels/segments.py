"""Piecewise-constant fits by dynamic programming."""

import numpy as np

from skecg.dsp.jit import allocating_kernel


@allocating_kernel
def cheapest_path(values: np.ndarray, grid: np.ndarray, change_cost: float) -> np.ndarray:
    """The index into ``grid`` for each value that minimises Σ (value - level)² + cost × changes."""
    costs = np.zeros(grid.size)
    changed = np.empty((values.size, grid.size), np.bool_)
    best = np.zeros(values.size + 1, np.int64)
    for i in range(values.size):
        after_change = costs[best[i]] + change_cost
        for level in range(grid.size):
            changed[i, level] = after_change < costs[level]
            costs[level] = min(costs[level], after_change) + (values[i] - grid[level]) ** 2
            if costs[level] < costs[best[i + 1]]:
                best[i + 1] = level
    path = np.empty(values.size, np.int64)
    level = best[values.size]
    for i in range(values.size - 1, -1, -1):
        path[i] = level
        if changed[i, level]:
            level = best[i]
    return path
