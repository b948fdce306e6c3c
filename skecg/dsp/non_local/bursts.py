"""Protect the quiet ECG beside a loud burst of noise."""

import numpy as np

from skecg.dsp.non_local.grid import Grid
from skecg.dsp.non_local.windows import opening, pool, repeat, running_mean, smooth, soft_step

# Any stretch this long holds a quiet cell, unless there is noise all through it.
_QUIET_SECONDS = 0.7
# About as far as the estimate of the noise, and the coarse bands' filters, spread a burst.
_SPREAD_SECONDS = 4.0
# Half of the noise is left in a cell whose background has this share of the mean around it.
_QUIETER = 0.1


def spare_neighbours(
    grid: Grid, noise: np.ndarray, signals: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """Fade the estimated ``noise`` where the signal's background is far quieter than nearby.

    The background is the opening of each cell's variance. No filter goes into it, so it follows
    a burst's edge to within a cell.
    """
    variance = pool((signals - repeat(pool(signals, grid.cell), grid.cell)) ** 2, grid.cell)
    background = opening(variance, grid.cells(_QUIET_SECONDS), usable)
    gains = soft_step(background, _QUIETER * smooth(background, grid.cells(_SPREAD_SECONDS)))
    return noise * running_mean(repeat(gains, grid.cell), grid.cell)
