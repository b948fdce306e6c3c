"""The steps of the method, in the order that the package's docstring gives."""

import numpy as np

from skecg.dsp.non_local import fibrillation, rhythm, wiener
from skecg.dsp.non_local.bands import Bands
from skecg.dsp.non_local.beats import Beats, find_beats
from skecg.dsp.non_local.blending import Blend, Blocks
from skecg.dsp.non_local.bursts import spare_neighbours
from skecg.dsp.non_local.grid import shared_grid
from skecg.dsp.non_local.leads import Components
from skecg.dsp.non_local.noise import measure_excess, white_floor
from skecg.dsp.non_local.p_waves import withdraw_unsupported
from skecg.dsp.non_local.pace import slow_down_factor
from skecg.dsp.non_local.tolerance import beyond_tolerance
from skecg.dsp.non_local.windows import TINY, pool, repeat, smooth

# A cell with more than this share of missing samples says nothing about the noise.
_MOST_MISSING = 0.2
# The ECG's power is the prediction's, over so many seconds.
_ECG_SECONDS = 10.0
# The guide for the second prediction keeps what differs from the first by this many σ².
_GUIDE_THRESHOLD = 12.0
_GUIDE_BAND_HZ = (0.7, 90.0)
# Shapes are compared in units of the noise in this band, where P, QRS and T have their detail.
_SHAPE_BAND_HZ = (2.5, 40.0)


def estimate_noise(
    signals: np.ndarray, fs: float, tolerance: float, missing: np.ndarray | None = None
) -> np.ndarray:
    """Return the noise in the (leads, time) ``signals`` of one record."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    scales = np.abs(centred).mean(axis=1, keepdims=True)
    centred *= 1 / np.where(scales > 0, scales, 1)
    record = _Record(centred, fs, missing)
    if (factor := slow_down_factor(record.grid, record.tick_power, record.usable)) > 1:
        record = _Record(centred, fs / factor, missing)
    noise = spare_neighbours(record.grid, record.noise(tolerance), record.signals, record.usable)
    return scales * noise[:, record.grid.inside]


class _Record:
    """One record's leads on their grid, and in bands."""

    def __init__(self, signals: np.ndarray, fs: float, missing: np.ndarray | None) -> None:
        self.grid = grid = shared_grid(signals.shape[1], fs)
        self.signals = grid.pad(signals)
        self.bands = Bands(grid, len(signals)).analyse(self.signals)
        self.tick_power = self.bands.power()
        self.missing = None if missing is None else grid.pad(missing)
        #: (leads, cells): whether a cell has enough of its samples.
        self.usable = np.ones((len(signals), grid.size // grid.cell), bool)
        if self.missing is not None:
            self.usable = pool(self.missing, grid.cell) < _MOST_MISSING

    def noise(self, tolerance: float) -> np.ndarray:
        """The noise, (leads, size). This uses the bands up."""
        grid, bands = self.grid, self.bands
        floor = white_floor(grid, self.tick_power, self.usable)
        beats = find_beats(grid, bands, self.tick_power, floor)
        if beats is None:
            no_excess = np.zeros_like(floor * grid.shares)
            components = Components(grid, bands, bands, self.tick_power, floor, no_excess)
            return wiener.noise_in(grid, components, bands)
        components, prediction, blend = self._predict(beats, floor, tolerance)
        return wiener.noise_in(grid, components, bands, (prediction, blend))

    def _predict(
        self, beats: Beats, floor: np.ndarray, tolerance: float
    ) -> tuple[Components, Bands, Blend]:
        """The components with their noise, the predicted bands, and the blend that made them."""
        grid, bands = self.grid, self.bands
        waves = bands.synthesise()  # the signals less their wander
        blocks = Blocks(grid, beats, waves, self.missing)
        blend = blocks.blend_by_qrs()
        predicted = Bands(grid, len(waves)).analyse(blend.predict())
        predicted_power = pool(predicted.power(), grid.ticks_per_cell)
        residual = bands.subtract(predicted, out=predicted)
        residual_power = residual.power()

        # The matches bring some of their own noise into the residual.
        unpredicted = pool(residual_power, grid.ticks_per_cell)
        unpredicted /= grid.shares * (1 + pool(blend.noise_share, grid.ticks_per_cell))
        coverage = pool(blend.coverage, grid.ticks_per_cell)
        at_rest = rhythm.at_rest(grid, beats)
        excess = measure_excess(grid, unpredicted, floor, coverage, at_rest, self.usable)
        ecg = smooth(predicted_power.sum(axis=0), grid.cells(_ECG_SECONDS))
        fibrillation.spare_atrial(grid, excess, ecg, rhythm.irregularity(grid, beats))
        heeded_floor, excess = beyond_tolerance(grid, floor, excess, ecg, tolerance)
        fibrillation.spare_ventricular(grid, excess, predicted_power, unpredicted - floor)
        components = Components(grid, bands, residual, residual_power, heeded_floor, excess)

        density, shape_band = floor + excess, grid.overlap(*_SHAPE_BAND_HZ) + TINY
        shape_noise = np.sum(shape_band * density, axis=0) / shape_band.sum()
        blend = blocks.blend_by_shape(self._guide(residual, residual_power, density), shape_noise)
        prediction = blend.predict()
        withdraw_unsupported(grid, prediction, waves, beats.sure_positions, shape_noise)
        return components, residual.analyse(prediction), blend

    def _guide(self, residual: Bands, tick_power: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The prediction, plus what stands out in the ``residual``, which is overwritten."""
        grid = self.grid
        noise = repeat(noise * grid.shares, grid.ticks_per_cell)
        faint = wiener.significance(tick_power, noise, _GUIDE_THRESHOLD, relief=0)
        np.subtract(1, faint, out=faint)
        weights = grid.overlap(*_GUIDE_BAND_HZ).ravel() >= 0.5
        return self.bands.subtract(residual, faint, out=residual).synthesise(weights=weights)
