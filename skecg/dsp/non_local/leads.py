"""Combine a record's leads into components that separate the heart from the noise."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skecg.dsp.non_local.bands import Bands
from skecg.dsp.non_local.grid import PIECE_CELLS, Grid
from skecg.dsp.non_local.windows import TINY, pool, repeat, smooth

# The pieces over which covariances are averaged, and over which a lead's noise is its usual one.
_PIECES_AVERAGED, _USUAL_PIECES = 7, 15
# The residual's power, in σ², at which a sample counts for half in the noise's correlation.
_DAMPING_POWER = 4.0
# A correlation is half believed when so many seconds hold so many coefficients for each lead.
_BELIEF_SECONDS, _COEFFICIENTS_PER_LEAD = 10.0, 4.0
# Derived leads share their noise, which leaves its correlation matrix singular. A lower limit
# would magnify the small errors in each lead's noise level.
_LEAST_EIGENVALUE = 0.15


class Components:
    """For each band and piece of 3 s, the principal components of the leads in units of noise.

    The heart is close to one rotating dipole, so it fills a few components and the rest can be
    shrunk hard. One lead is its own component.
    """

    def __init__(
        self,
        grid: Grid,
        bands: Bands,
        residual: Bands,
        residual_power: np.ndarray,
        floor: np.ndarray,
        excess: np.ndarray,
    ) -> None:
        #: The variance of the noise for each band, component and cell.
        self.noise = (floor + excess) * grid.shares
        self._grid, self._leads = grid, bands.shape[1]
        if self._leads == 1:
            return
        whiten, colour, deviations = self._whitening(residual, residual_power, floor, excess)
        _, axes = np.linalg.eigh(whiten @ _averaged(bands.covariance()) @ whiten.swapaxes(-1, -2))
        forward = axes.swapaxes(-1, -2) @ whiten
        # A component's noise swells and fades with that of the leads in it. Its unit is their
        # usual noise, not this piece's, so that beats in quiet and noisy stretches compare.
        parts = (forward * deviations[..., None, :]) ** 2
        usual = np.exp(uniform_filter1d(np.log(deviations), _USUAL_PIECES, axis=1))
        parts /= parts.sum(axis=-1, keepdims=True) * usual[..., None, :] ** 2
        sizes = np.sqrt(parts @ deviations[..., None] ** 2)
        self._forward = (sizes * forward).astype(np.float32, order="C")
        self._backward = (colour @ axes / sizes.swapaxes(-1, -2)).astype(np.float32, order="C")
        self.noise = _apply(parts.astype(np.float32), self.noise)

    def split(self, bands: Bands) -> Bands:
        """Leads to components, in place."""
        return bands if self._leads == 1 else bands.mix(self._forward)

    def merge(self, bands: Bands, gains: np.ndarray) -> np.ndarray:
        """The leads' signals, from the components' ``bands`` times ``gains``; these are used up."""
        if self._leads == 1:
            return bands.synthesise(gains)
        return bands.mix(self._backward, gains).synthesise()

    def _whitening(
        self, residual: Bands, tick_power: np.ndarray, floor: np.ndarray, excess: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The matrices that whiten the noise, their inverses, and each lead's deviation."""
        grid, identity = self._grid, np.eye(self._leads)
        # Damping large samples keeps what is left of the QRS out of the noise's correlation.
        size = repeat(1 / (self._leads * _DAMPING_POWER * self.noise), grid.ticks_per_cell)
        size *= tick_power
        covariance = _averaged(residual.covariance(1 / (1 + size.sum(axis=1))))
        correlation = _correlation(covariance + TINY * identity)[0]
        # Coarse bands hold too few independent samples to show a correlation.
        samples = _BELIEF_SECONDS * grid.fs * grid.shares[..., None]
        belief = samples / (samples + _COEFFICIENTS_PER_LEAD * self._leads)
        coloured = belief * correlation + (1 - belief) * identity
        covariance = grid.shares[..., None] * sum(
            matrix * _outer(np.sqrt(_per_piece(variance)))
            for matrix, variance in [(correlation[0], floor), (coloured, excess)]
        )
        correlation, deviations = _correlation(covariance)
        values, vectors = np.linalg.eigh(correlation)
        roots = np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))[..., None, :]
        whiten = (vectors / roots / deviations[..., None]).swapaxes(-1, -2)
        return whiten, vectors * roots * deviations[..., None], deviations


def _averaged(matrices: np.ndarray) -> np.ndarray:
    """(bands, pieces, leads, leads) ``matrices``, each averaged with its neighbours."""
    weights = smooth(np.eye(matrices.shape[1]), _PIECES_AVERAGED).T
    return (weights @ matrices.reshape(*matrices.shape[:2], -1)).reshape(matrices.shape)


def _per_piece(variance: np.ndarray) -> np.ndarray:
    """(..., leads, cells) to (..., pieces, leads)."""
    means = pool(_whole_pieces(variance), PIECE_CELLS)
    return means.swapaxes(-1, -2).astype(np.float64)


def _whole_pieces(variance: np.ndarray) -> np.ndarray:
    """Repeat the last cell until it ends a piece."""
    cells = variance.shape[-1]
    return np.concatenate([variance, variance[..., -1:].repeat(-cells % PIECE_CELLS, -1)], -1)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :]


def _correlation(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    deviations = np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))
    return covariance / _outer(deviations), deviations


def _apply(matrices: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Mix the leads of a (bands, leads, cells) ``variance`` by the matrix of each piece."""
    rows = variance.shape[:2]
    mixed = matrices @ _whole_pieces(variance).reshape(*rows, -1, PIECE_CELLS).swapaxes(1, 2)
    return mixed.swapaxes(1, 2).reshape(*rows, -1)[..., : variance.shape[-1]].copy()
