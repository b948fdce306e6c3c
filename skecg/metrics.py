"""How close a cleaned ECG is to a clean reference.

Below, x is the reference `clean`, y is `cleaned`, x̄ is the mean of x, and sums and means run over
time, the last axis. The metrics share these parameters:

clean, cleaned : arrays of one shape, (time,), (signals, time) or (records, leads, time)
    A sample that is NaN in either is left out of both.
average : bool
    True returns the mean of the signals' figures as a float, False one figure a signal in an array
    of shape ``clean.shape[:-1]``. A figure is NaN where it is undefined (no samples, or a flat
    reference for a relative measure), and such signals are left out of the mean.

Figures in decibels stay within ± 313 dB, the precision of float64, so zero error is finite.
"""

import numpy as np
from numpy.typing import ArrayLike

from skecg._utils.checks import check_fs, check_positive
from skecg._utils.sampling import check_range

__all__ = [
    "cor",
    "max_error",
    "mse",
    "pearson",
    "prd",
    "prdn",
    "psd_attenuation",
    "rmse",
    "snr",
    "snr_improvement",
]

Figure = float | np.ndarray

_SMALLEST_RATIO = np.finfo(float).eps ** 2


def snr(
    clean: ArrayLike, cleaned: ArrayLike, *, remove_mean: bool = True, average: bool = True
) -> Figure:
    """Signal-to-noise ratio in dB: 10 log₁₀(Σ(x − x̄)² / Σ(y − x)²).

    The reference's mean is not signal: counting it inflates the SNR of MIT-BIH records by several
    dB. Many papers do count it; ``remove_mean=False`` puts Σx² in the numerator. An offset between
    y and x is error either way.

    Examples
    --------
    >>> from skecg.metrics import snr
    >>> print(f"{snr([4, 2, 4, 2], [4.1, 2.1, 3.9, 1.9]):.1f}")
    20.0
    >>> print(f"{snr([4, 2, 4, 2], [4.1, 2.1, 3.9, 1.9], remove_mean=False):.1f}")
    30.0
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    power = _power(_centred(x) if remove_mean else x)
    return _report(_decibels(_nonzero(power), _power(y - x)), average)


def snr_improvement(
    clean: ArrayLike, cleaned: ArrayLike, noisy: ArrayLike, *, average: bool = True
) -> Figure:
    """Output SNR minus input SNR in dB: 10 log₁₀(Σ(n − x)² / Σ(y − x)²), n being `noisy`.

    The reference's power cancels, so its mean plays no part.

    Examples
    --------
    >>> from skecg.metrics import snr_improvement
    >>> print(f"{snr_improvement([1, 2], [1.1, 2.1], noisy=[2, 3]):.1f}")
    20.0
    """
    x, y, n = _aligned(clean=clean, cleaned=cleaned, noisy=noisy)
    return _report(_decibels(_power(n - x), _power(y - x)), average)


def prd(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Percentage root-mean-square difference: 100 √(Σ(y − x)² / Σx²).

    The mean stays in x, as the literature has it, so an offset lowers the figure; see `prdn`.

    Examples
    --------
    >>> from skecg.metrics import prd
    >>> prd([3, 4], [3, 3])
    20.0
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    return _report(100 * np.sqrt(_power(y - x) / _nonzero(_power(x))), average)


def prdn(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """PRD with the reference's mean removed: 100 √(Σ(y − x)² / Σ(x − x̄)²).

    Examples
    --------
    >>> from skecg.metrics import prdn
    >>> prdn([1022, 1026], [1023, 1025])
    50.0
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    return _report(100 * np.sqrt(_power(y - x) / _nonzero(_power(_centred(x)))), average)


def mse(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Mean of (y − x)², in the signal's unit squared. No mean is removed.

    Examples
    --------
    >>> from skecg.metrics import mse
    >>> mse([[0, 0], [0, 0]], [[1, 3], [2, float("nan")]], average=False)
    array([5., 4.])
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    return _report(_power(y - x), average)


def rmse(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Root of each signal's `mse`, in the signal's unit.

    Examples
    --------
    >>> from skecg.metrics import rmse
    >>> rmse([0, 0], [1, 7])
    5.0
    """
    return _report(np.sqrt(mse(clean, cleaned, average=False)), average)


def max_error(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Largest abs(y − x) of each signal, in the signal's unit. No mean is removed.

    Examples
    --------
    >>> from skecg.metrics import max_error
    >>> max_error([0, 0], [1, -7])
    7.0
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    return _report(np.fmax.reduce(np.abs(y - x), axis=-1), average)


def pearson(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Pearson's correlation: Σ(x − x̄)(y − ȳ) / √(Σ(x − x̄)² Σ(y − ȳ)²).

    It ignores both offset and gain. A flat y has correlation 0.

    Examples
    --------
    >>> from skecg.metrics import pearson
    >>> pearson([1, 3, 1, 3], [10, 50, 10, 50])
    1.0
    """
    x, y = _aligned(clean=clean, cleaned=cleaned)
    return _report(_cosine(_centred(x), _centred(y)), average)


def cor(clean: ArrayLike, cleaned: ArrayLike, *, average: bool = True) -> Figure:
    """Cross-correlation in per cent: 100 Σxy / √(Σx² Σy²). No mean is removed.

    References
    ----------
    El Hanine, Abdelmounim, Haddadi and Belaguid, "Electrocardiogram Signal Denoising Using
    Discrete Wavelet Transform", equation 9.

    Examples
    --------
    >>> from skecg.metrics import cor
    >>> print(f"{cor([3, 4], [4, 3]):.0f}")
    96
    """
    return _report(100 * _cosine(*_aligned(clean=clean, cleaned=cleaned)), average)


def psd_attenuation(
    noisy: ArrayLike,
    cleaned: ArrayLike,
    fs: float,
    *,
    freq: float,
    segment: float = 8.0,
    average: bool = True,
) -> Figure:
    """Fall of the power spectral density at one frequency, in dB. It needs no reference.

    10 log₁₀(P_noisy(freq) / P_cleaned(freq)), with Welch's estimate taken at exactly `freq`:
    half-overlapping Hann windows, each with its mean removed. Missing samples count as that mean.

    Parameters
    ----------
    noisy, cleaned : arrays of one shape, time last
    fs, freq : float
        Sampling rate, and the frequency from 0 to fs / 2, in Hz.
    segment : float
        Window length in seconds, cut to the signal's. The figure covers `freq` ± 2 / `segment`.
    average : bool
        Whether to return the mean over signals or one figure a signal.

    Examples
    --------
    >>> from skecg import metrics, noise
    >>> hum = noise.mains(3600, 360, freq=50, random_state=0)
    >>> print(f"{metrics.psd_attenuation(hum, hum / 100, 360, freq=50):.1f}")
    40.0
    """
    check_range("freq", freq, 0, check_fs(fs) / 2)
    before, after = _aligned(noisy=noisy, cleaned=cleaned)
    length = min(before.shape[-1], max(2, round(check_positive("segment", segment, 8) * fs)))
    k = np.arange(length)
    probe = np.sin(np.pi * k / length) ** 2 * np.exp(-2j * np.pi * freq / fs * k)

    def density(signals: np.ndarray) -> np.ndarray:
        windows = np.lib.stride_tricks.sliding_window_view(signals, length, axis=-1)
        windows = _centred(windows[..., :: length - length // 2, :])
        return _power(np.abs(np.nan_to_num(windows) @ probe))

    return _report(_decibels(_nonzero(density(before)), density(after)), average)


def _aligned(**named: ArrayLike) -> list[np.ndarray]:
    """Return float64 arrays of one shape that are NaN at the same samples."""
    arrays = {name: np.asarray(values, dtype=float) for name, values in named.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{shapes}; give signals of one shape, with time last.")
    is_whole = True
    for name, array in arrays.items():
        if array.ndim == 0 or array.size == 0:
            raise ValueError(f"{name} has shape {array.shape}; give signals of at least 1 sample.")
        is_whole = is_whole and bool(np.isfinite(array).all())
        if not is_whole and np.isinf(array).any():
            raise ValueError(f"{name} holds infinity; mark missing samples with NaN.")
        if array.ndim > 1 and array.shape[-2] > 300 and array.shape[-1] <= 32:
            raise ValueError(
                f"{name} has shape {array.shape}, which looks like (time, leads); transpose it."
            )
    if is_whole:
        return list(arrays.values())
    missing = np.logical_or.reduce([np.isnan(array) for array in arrays.values()])
    return [np.where(missing, np.nan, array) for array in arrays.values()]


def _mean(values: np.ndarray) -> np.ndarray:
    """np.nanmean over time, without its warning for a signal that is all NaN."""
    if not np.isnan(means := values.mean(axis=-1)).any():
        return means
    present = ~np.isnan(values)
    return np.sum(values, axis=-1, where=present) / _nonzero(present.sum(axis=-1))


def _centred(values: np.ndarray) -> np.ndarray:
    # Shifting by one of the samples first makes a flat signal exactly zero, whatever its level.
    values = values - np.fmax.reduce(values, axis=-1, keepdims=True)
    values -= _mean(values)[..., None]
    return values


def _power(values: np.ndarray) -> np.ndarray:
    # Not BLAS, whose last digit depends on its threads, which differ in the workers of a search.
    powers = np.einsum("...t,...t->...", values, values) / values.shape[-1]
    return _mean(values**2) if np.isnan(powers).any() else powers


def _nonzero(values: np.ndarray) -> np.ndarray:
    return np.where(values == 0, np.nan, values)


def _decibels(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    floor = np.maximum(_SMALLEST_RATIO * np.maximum(above, below), np.finfo(float).tiny)
    return 10 * np.log10(np.maximum(above, floor) / np.maximum(below, floor))


def _cosine(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    y_size = np.sqrt(_power(y))
    sizes = np.sqrt(_nonzero(_power(x))) * np.where(y_size == 0, 1, y_size)
    return np.clip(_mean(x * y) / sizes, -1, 1)


def _report(figures: np.ndarray, average: bool) -> Figure:
    return float(_mean(np.ravel(figures))) if average else np.asarray(figures)
