"""Wiener gains, for each band and tick, for the prediction and for the residual that it leaves."""

import numpy as np

from skecg.dsp.non_local.bands import Bands
from skecg.dsp.non_local.blending import Blend
from skecg.dsp.non_local.grid import Grid
from skecg.dsp.non_local.kernels import gains as kernels
from skecg.dsp.non_local.leads import Components
from skecg.dsp.non_local.windows import TINY, pool, repeat, running_mean, smooth

# Local power is a mean over this many independent coefficients, or one tick if that holds more.
_LOCAL_COUNT = 1.2
# The local power, in σ², from which a wave counts: in the prediction, in a beat with no like,
# and in what a good prediction leaves, which is mostly noise.
_PREDICTION_THRESHOLD, _SIGNAL_THRESHOLD, _RESIDUAL_THRESHOLD = 8.0, 11.0, 21.0
# The share by which a threshold falls beside a significant coefficient.
_NEIGHBOUR_RELIEF = 0.5
# The mean over the matches: each one's power stops at so many σ², since one odd beat must not
# count for all. It runs over so many coefficients and at most so many seconds, loses so many
# standard errors, and is then weighed.
_MATCHED_CAP, _MATCHED_COUNT, _MATCHED_SECONDS = 25.0, 3.0, 0.5
_MATCHED_ERRORS, _MATCHED_WEIGHT = 1.8, 1.3
# Likewise the mean over time.
_STEADY_CAP, _STEADY_SECONDS, _STEADY_ERRORS = 8.0, 20.0, 0.6


def noise_in(
    grid: Grid,
    components: Components,
    bands: Bands,
    prediction: tuple[Bands, Blend] | None = None,
) -> np.ndarray:
    """Estimate the noise, (leads, size), in a signal's ``bands``, which are overwritten.

    ``prediction`` holds the predicted bands and the blend that made them. The noise is the
    residual times σ² / (σ² + s²), where s² is the variance of the signal that is left in it.
    """
    noise = repeat(components.noise, grid.ticks_per_cell)
    residual = components.split(bands)
    threshold: float | np.ndarray = _SIGNAL_THRESHOLD
    if prediction is not None:
        predicted, blend = components.split(prediction[0]), prediction[1]
        # The matches bring a share of their noise into the prediction.
        inherited = _PREDICTION_THRESHOLD * blend.noise_share
        gains = _waves(grid, predicted.power(), noise, inherited)[1]
        residual.subtract(predicted, gains, out=residual)
        threshold += (_RESIDUAL_THRESHOLD - _SIGNAL_THRESHOLD) * blend.coverage
    # Arrays of this size crowd the processor's cache, so each is overwritten under a new name.
    surplus = residual.power()
    gains, weak = _waves(grid, surplus, noise, threshold)
    kernels.split_power(surplus.ravel(), gains.ravel(), weak.ravel(), noise.ravel(), _MATCHED_CAP)
    weak = pool(weak, grid.ticks_per_cell)
    if prediction is None:
        matched, errors = np.zeros_like(noise), np.zeros_like(noise[:, 0])
    else:
        matched, errors = _matched_variance(grid, surplus, blend)
    del surplus
    steady = _steady_variance(grid, weak, components.noise)
    kernels.noise_shares(noise, steady, matched, errors, _MATCHED_WEIGHT, gains)
    return components.merge(residual, gains)


def significance(
    power: np.ndarray, noise: np.ndarray, threshold: float | np.ndarray, relief: float
) -> np.ndarray:
    """From 0 to 1, whether the ``power`` in each tick is over ``threshold`` times the ``noise``.

    The threshold may vary with band and tick. A wave spreads over bands, so it is likelier where
    the next bands hold it too: each of these lowers the threshold by the share ``relief``.
    """
    thresholds, steps = np.empty((len(power), power.shape[2]), np.float32), np.empty_like(power)
    thresholds[:] = threshold
    kernels.significance(power, noise, thresholds, float(relief), steps)
    return steps


def _waves(
    grid: Grid, tick_power: np.ndarray, noise: np.ndarray, threshold: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The local power, and its `significance`."""
    widths = _LOCAL_COUNT / _coefficients_per_tick(grid)
    local = running_mean(tick_power, widths)
    # A tick that holds more coefficients than asked for strays less far by chance.
    threshold = np.sqrt(np.minimum(widths, 1)) * threshold
    return local, significance(local, noise, threshold, _NEIGHBOUR_RELIEF)


def _steady_variance(grid: Grid, power: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For each tick, the faint signal that only a mean over many seconds shows.

    ``power`` and ``noise`` are given for each cell.
    """
    seconds = min(_STEADY_SECONDS, (grid.inside.stop - grid.inside.start) / grid.fs)
    # Weighted by precision, so that bursts of noise and the quiet around do not sway each other.
    precision, width = 1 / (noise + TINY), grid.cells(seconds)
    surplus = np.minimum(power * precision - 1, _STEADY_CAP)
    error = np.sqrt(2 / (seconds * grid.fs * grid.shares))
    surplus = np.maximum(smooth(surplus, width) - _STEADY_ERRORS * error, 0)
    return repeat(surplus / (smooth(precision, width) + TINY), grid.ticks_per_cell)


def _matched_variance(
    grid: Grid, surplus: np.ndarray, blend: Blend
) -> tuple[np.ndarray, np.ndarray]:
    """For each tick, how much the matches vary at that point of the beat, beyond their noise.

    ``surplus`` is each beat's own power beyond its noise. The second result is the margin for
    chance in each band and tick, in σ².
    """
    per_tick = _coefficients_per_tick(grid)
    widths = np.minimum(_MATCHED_COUNT / per_tick, _MATCHED_SECONDS * grid.fs / grid.tick)
    count = np.maximum(np.maximum(widths, 1) * per_tick, 1)
    matched, errors = blend.mean_per_tick(surplus), np.sqrt(2 * blend.noise_share / count)
    return running_mean(matched, widths, out=matched), _MATCHED_ERRORS * errors


def _coefficients_per_tick(grid: Grid) -> np.ndarray:
    """(bands, 1): how many independent ones a tick holds."""
    return grid.shares[:, 0] * grid.tick
