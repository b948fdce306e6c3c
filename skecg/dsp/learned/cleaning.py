"""Clean a record of any length and rate, and say how large the error is."""

import math
from typing import NamedTuple

import numpy as np

from skecg.dsp.learned import limb_leads, restoring
from skecg.dsp.learned.inference import Mapper, run_network
from skecg.dsp.learned.levelling import level
from skecg.dsp.learned.network import ERROR_STEP, Weights, version_of
from skecg.dsp.learned.resampling import noise_above_band, resample, resampling_ratio

_SHORTEST_SECONDS = 2  # of the windows that the network was trained on


class Cleaned(NamedTuple):
    """Both are (leads, time), like the input."""

    signals: np.ndarray
    #: The expected square of each sample's error, in the input's units squared; average it over a
    #: second or so. NaN where there is no estimate: for weights of version 1, and short signals.
    error_power: np.ndarray


def samples_needed(fs: float) -> int:
    """The length under which the network cannot help."""
    return math.ceil(_SHORTEST_SECONDS * fs)


def clean_record(
    weights: Weights,
    leads: np.ndarray,
    fs: float,
    missing: np.ndarray | None = None,
    each: Mapper = map,
) -> Cleaned:
    """Clean the finite float64 (leads, time) of one heart; ``missing`` marks bridged samples.

    The error is against the ECG above 0.5 Hz. Leave out a flat lead, which would sway the others.
    """
    if version_of(weights) == 1:
        apart = [
            _clean_leads(weights, leads, [row], fs, missing, each) for row in range(len(leads))
        ]
        return Cleaned(*map(np.vstack, zip(*apart, strict=True)))
    if leads.shape[1] < samples_needed(fs):
        return Cleaned(leads.copy(), np.full(leads.shape, np.nan))
    if not limb_leads.obeys_einthoven(leads):
        return _clean_leads(weights, leads, slice(None), fs, missing, each)

    # III is cleaned too: derived from I and II, it would get the errors of a loose right arm.
    derived = limb_leads.augmented_leads(leads)
    measured = [row for row in range(len(leads)) if row not in derived]
    signals, error_power = np.empty((2, *leads.shape))
    cleaned = _clean_leads(weights, leads, measured, fs, missing, each)
    signals[measured], error_power[measured] = cleaned
    limb_leads.close_loop(signals, error_power)
    rows, shares = list(derived), np.reshape(list(derived.values()), (-1, 2))
    signals[rows] = shares @ signals[:2]
    error_power[rows] = limb_leads.derived_error_power(shares, error_power)
    return Cleaned(signals, error_power)


def _clean_leads(
    weights: Weights,
    leads: np.ndarray,
    rows: slice | list[int],
    fs: float,
    missing: np.ndarray | None,
    each: Mapper,
) -> Cleaned:
    up, down = resampling_ratio(fs)
    length = leads.shape[1]
    # Resampling leaves a ripple in proportion to any offset.
    leads = leads[rows]
    leads = leads - leads[:, :1]
    inner = resample(leads, up, down)
    if up > down and version_of(weights) > 1:
        inner += noise_above_band(leads, up, down)
    present = None
    if missing is not None and missing[rows].any():
        present = ~missing[rows][:, np.arange(inner.shape[1]) * down // up]
    noisy, scale = level(inner, present)

    # From here on in units of each lead's largest scale, so that squares stay within float32.
    unit = scale.max(axis=1, keepdims=True)
    noisy, scale = noisy.astype(np.float32), _in_units(scale, unit)
    signal, log_variance = run_network(weights, noisy, scale, each)
    cleaned = signal * scale
    removed = (noisy - signal) * scale
    detail = restoring.faint_detail(removed, cleaned, present, version_of(weights))
    if log_variance is None:
        signals = resample(cleaned + detail, down, up)[:, :length] * unit
        return Cleaned(signals, np.full(leads.shape, np.nan))

    error_power = np.exp(log_variance).repeat(ERROR_STEP, axis=1)[:, : inner.shape[1]] * scale**2
    slow, noise, aside = restoring.what_goes_back(removed - detail, cleaned, error_power, present)
    signals = resample(cleaned + detail + slow + noise, down, up)[:, :length]
    error_power += noise**2
    if up != down:
        nearest = np.arange(length) * up // down
        error_power = error_power.take(nearest, axis=1)
    if up < down:
        high_band = _in_units(leads - resample(inner, down, up)[:, :length], unit)
        spikes = restoring.spike_share(high_band, fs)
        signals += np.maximum(aside.take(nearest, axis=1), spikes) * high_band
    return Cleaned(signals * unit, error_power * unit**2)


def _in_units(values: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.multiply(values, 1 / unit, out=np.empty(values.shape, np.float32))
