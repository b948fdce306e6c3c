"""The loops of :mod:`skecg.dsp.wander.wiener`: past the ends, the gains, and back to full rate."""

import numpy as np
from numpy import uint64

from skecg.dsp.jit import kernel
from skecg.dsp.simd import lanes, load, splat, store
from skecg.dsp.simd.rows import load_doubles, store_doubles

# Burg's reflection coefficients times this keep a noise-free signal's model well conditioned.
_DAMPING = 0.9999
# These four were fitted on the development split.
_NEIGHBOUR_WEIGHT = 0.2  # of the frames before and after, in a frame's spectrum
_FLOOR_MARGIN = 1.3  # a
_VALLEY_BIAS = 1.45  # b: the least of several noisy powers lies below their mean
_ECG_FLOOR = 0.02  # d
_FORWARD, _BACKWARD, _MODEL = range(3)  # in the scratch of `predict`


@kernel
def keep_wander(
    spectra: np.ndarray,
    boost: np.ndarray,
    shapes: np.ndarray,
    floor_from: int,
    ecg_from: int,
    power: np.ndarray,
) -> None:
    """Apply the Wiener gains to (rows, frames, bins) ``spectra``, from bin 1 to the last shape.

    `wiener._Design` describes the tables. ``power`` is zeroed scratch, (frames + 3, bins).
    """
    n_rows, n_frames, n_bins = spectra.shape
    # Unsigned indices spare numba its test for negative ones.
    one, kept, bins = uint64(1), uint64(shapes.shape[1]), uint64(n_bins)
    for row in range(n_rows):
        for frame in range(n_frames):
            for k in range(one, bins):
                value = spectra[row, frame, k]
                power[frame + 1, k] = (value.real * value.real + value.imag * value.imag) * boost[k]
        for frame in range(n_frames):
            ecg, tallest, floor, valley = 0.0, 0.0, np.inf, np.inf
            for k in range(one, bins):
                own = power[frame + 1, k]
                if k >= uint64(ecg_from):
                    ecg += own
                    tallest = own if own > tallest else tallest
                if k < kept:
                    own += _NEIGHBOUR_WEIGHT * (power[frame, k] + power[frame + 2, k] - 2.0 * own)
                    floor = own if k >= uint64(floor_from) and own < floor else floor
                    power[-1, k] = own
            ecg = _ECG_FLOOR * ecg / (n_bins - ecg_from) + 1e-300
            for k in range(one, kept):
                own = power[-1, k]
                excess = own - _FLOOR_MARGIN * floor
                excess = excess if excess > 0.0 else 0.0
                valley = excess * shapes[1, k] if excess * shapes[1, k] < valley else valley
                bound = valley * shapes[0, k]
                under_valley = _VALLEY_BIAS * (bound if bound < excess else excess)
                over_ecg = excess - tallest * shapes[2, k]
                wander = over_ecg if over_ecg > under_valley else under_valley
                gain = boost[k] * wander / ((own if own > wander else wander) + ecg)
                spectra[row, frame, k] *= gain


@kernel
def subtract(
    signals: np.ndarray, step: int, ramp: np.ndarray, slow: np.ndarray, out: np.ndarray
) -> None:
    """Subtract straight lines through ``slow``, which belongs to samples 0, ``step`` ...

    ``ramp`` is i / step, in whole vectors.
    """
    n = signals.shape[1]
    for row in range(len(signals)):
        for j in range((n + step - 1) // step):
            first, level = j * step, slow[row, j]
            rise, stop = slow[row, j + 1] - level, first + step if first + step < n else n
            for i in range(first, stop, lanes(ramp)):
                levelled = load_doubles(signals, row, i) - level
                store_doubles(out, row, i, levelled - rise * load(ramp, i - first))


@kernel
def predict(signals: np.ndarray, order: int, work: np.ndarray) -> None:
    """Continue each column of (time, whole vectors) ``signals`` by Burg's model of its start.

    ``work`` is scratch, (3, known, one vector). The known samples must have zero mean.
    """
    known = work.shape[1]
    for column in range(0, signals.shape[1], lanes(signals)):
        for i in range(known):
            samples = load(signals, (i, column))
            store(work, (_FORWARD, i, 0), samples)
            store(work, (_BACKWARD, i, 0), samples)
        for stage in range(order):
            lag = stage + 1
            cross = power = splat(0.0)
            for i in range(known - lag):
                a, b = load(work, (_FORWARD, i + lag, 0)), load(work, (_BACKWARD, i, 0))
                cross += a * b
                power += a * a + b * b
            reflection = 2.0 * _DAMPING * cross / (power + 1e-300)
            for i in range(known - lag):
                one, other = (_FORWARD, i + lag, 0), (_BACKWARD, i, 0)
                a, b = load(work, one), load(work, other)
                store(work, one, a - reflection * b)
                store(work, other, b - reflection * a)
            for k in range(lag // 2):
                one, other = (_MODEL, k, 0), (_MODEL, stage - 1 - k, 0)
                a, b = load(work, one), load(work, other)
                store(work, one, a - reflection * b)
                store(work, other, b - reflection * a)
            store(work, (_MODEL, stage, 0), reflection)
        for i in range(known, len(signals)):
            samples = splat(0.0)
            for k in range(order - 1, -1, -1):  # the newest sample last, as it is the last ready
                samples += load(work, (_MODEL, k, 0)) * load(signals, (i - 1 - k, column))
            store(signals, (i, column), samples)
