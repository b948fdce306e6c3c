"""The arithmetic of the Wiener gains, on (bands, leads, ticks) values in whole vectors."""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.non_local.windows import STEP_RANGE, TINY
from skecg.dsp.simd import lanes, load, splat, store


@kernel
def significance(
    power: np.ndarray, noise: np.ndarray, thresholds: np.ndarray, relief: float, out: np.ndarray
) -> None:
    """`windows.soft_step` of the ``power`` at (bands, ticks) ``thresholds`` times the ``noise``.

    A threshold falls by the share ``relief`` for each neighbouring band that passes its own.
    """
    levels, leads, ticks = power.shape
    for lead in range(leads):
        for k in range(0, ticks, lanes(out)):
            # A band is done once the next one is seen. Until then, these wait.
            waiting = finer = splat(np.float32(1))
            for band in range(levels + 1):
                ratio = factor = splat(np.float32(1))
                if band < levels:
                    limit = load(thresholds, (band, k)) * load(noise, (band, lead, k))
                    ratio = limit / max(load(power, (band, lead, k)), TINY)
                    square = min(max(ratio, 1 / STEP_RANGE), STEP_RANGE)
                    square *= square
                    factor = 1 - relief / (1 + square * square)
                if band:
                    square = min(max(waiting * factor, 1 / STEP_RANGE), STEP_RANGE)
                    square *= square
                    store(out, (band - 1, lead, k), 1 / (1 + square * square))
                waiting, finer = ratio * finer, factor


@kernel
def split_power(
    power: np.ndarray, local: np.ndarray, strong: np.ndarray, noise: np.ndarray, cap: float
) -> None:
    """Turn three flat arrays, in place, into what the signal's variance is estimated from.

    ``local`` keeps the power of the ``strong`` waves, ``strong`` gets the ``power`` that those
    leave, and ``power`` gets its surplus over the ``noise``, up to ``cap`` times that.
    """
    for k in range(0, power.size, lanes(power)):
        here, share, variance = load(power, k), load(strong, k), load(noise, k)
        store(local, k, share * load(local, k))
        store(strong, k, here * (1 - share) * (1 - share))
        store(power, k, min(here, cap * variance) - variance)


@kernel
def noise_shares(
    noise: np.ndarray,
    steady: np.ndarray,
    matched: np.ndarray,
    errors: np.ndarray,
    weight: float,
    waves: np.ndarray,
) -> None:
    """Turn the power of the strong ``waves`` into σ² / (σ² + s²), in place.

    s² is that power plus the greater of two faint variances. One is ``steady``. The other is
    ``matched``, less its (bands, ticks) ``errors`` in σ², times ``weight``.
    """
    levels, leads, ticks = noise.shape
    for band in range(levels):
        for lead in range(leads):
            for k in range(0, ticks, lanes(noise)):
                at = (band, lead, k)
                variance = load(noise, at)
                faint = weight * (load(matched, at) - load(errors, (band, k)) * variance)
                signal = load(waves, at) + max(faint, load(steady, at))
                store(waves, at, variance / (variance + signal + TINY))
