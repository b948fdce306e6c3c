"""A record's leads in octave bands. Gains and powers are (bands, leads, ticks)."""

import numpy as np

from skecg.dsp.memory import aligned
from skecg.dsp.non_local.grid import PIECE_CELLS, Grid
from skecg.dsp.non_local.kernels import bands as kernels
from skecg.dsp.wavelets import octaves

_NO_GAINS = np.empty((0, 0, 0), np.float32)


class Bands:
    """Room for the bands of ``leads`` signals on a grid. Methods work in place."""

    def __init__(self, grid: Grid, leads: int) -> None:
        self._grid, levels = grid, len(grid.shares)
        #: That of gains and powers.
        self.shape = (levels, leads, grid.size // grid.tick)
        self._values = aligned(np.float32, levels, leads, grid.size)
        self._phases = self._values.reshape(levels, leads, grid.tick, -1)
        self._strides = octaves.strides(levels, grid.tick)
        self._piece = PIECE_CELLS * grid.ticks_per_cell

    def analyse(self, signals: np.ndarray) -> "Bands":
        """Take the bands of padded signals."""
        octaves.analyse(signals, len(self._values), self._grid.tick, self._values)
        return self

    def synthesise(
        self, gains: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """The signals, after ``gains`` and a weight for each band. Fewer weights drop the rest."""
        values = self._values if weights is None else self._values[: len(weights)]
        return octaves.synthesise(values, self._grid.tick, gains, weights)

    def power(self) -> np.ndarray:
        """The mean square in each tick."""
        power = np.empty(self.shape, np.float32)
        kernels.power(self._phases, self._strides, power)
        return power

    def subtract(self, other: "Bands", gains: np.ndarray = _NO_GAINS, *, out: "Bands") -> "Bands":
        """Store ``self − gains · other`` in ``out``, which may be either of the two."""
        kernels.subtract(self._phases, gains, other._phases, self._strides, out._phases)
        return out

    def mix(self, matrices: np.ndarray, gains: np.ndarray = _NO_GAINS) -> "Bands":
        """Apply ``gains``, and then (bands, pieces, leads, leads) ``matrices``."""
        column = aligned(np.float32, self.shape[1], octaves.VECTOR_TICKS)
        kernels.mix(matrices, self._piece, gains, self._strides, column, self._phases)
        return self

    def covariance(self, weights: np.ndarray | None = None) -> np.ndarray:
        """(bands, pieces, leads, leads), with (bands, ticks) ``weights``."""
        levels, leads, ticks = self.shape
        weights = np.ones((levels, ticks), np.float32) if weights is None else weights
        products = np.empty((levels, -(-ticks // self._piece), leads, leads))
        kernels.products(self._phases, weights, self._piece, self._strides, products)
        return products / self._grid.piece
