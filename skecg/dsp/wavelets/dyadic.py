"""The undecimated dyadic wavelet transform, as inner products with wavelets of unit energy."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skecg.dsp.wavelets.families import get_wavelet

SPLINE = "spline"


@dataclass(frozen=True)
class Scale:
    """The wavelet of one level."""

    level: int
    atom: np.ndarray
    """The wavelet's samples, of unit energy."""
    norm: float
    """What the filter cascade's response was divided by to give ``atom``."""
    centre: float
    """Where in ``atom`` its energy is centred, in samples."""
    step_response: float
    """The largest coefficient that a step of height 1 gives."""


@dataclass(frozen=True, eq=False)
class DyadicBank:
    """The filters of a wavelet, and its shapes at each level, finest first."""

    filters: np.ndarray
    """The low-pass and the high-pass."""
    scales: tuple[Scale, ...]
    smoother: np.ndarray
    """The scaling function of the coarsest level; it sums to 1."""


@lru_cache(maxsize=32)
def dyadic_bank(wavelet: str, level: int) -> DyadicBank:
    """Build the bank of ``level`` scales for "spline" or the name of any discrete wavelet."""
    if wavelet == SPLINE:
        lowpass, highpass = np.array([1.0, 3.0, 3.0, 1.0]), np.array([-1.0, 1.0])
    else:
        filters = get_wavelet(wavelet)
        lowpass = np.trim_zeros(np.array(filters.dec_lo[::-1]))
        highpass = np.trim_zeros(np.array(filters.dec_hi[::-1]))
    lowpass = lowpass / lowpass.sum()
    # A biorthogonal pair differs in length; equal lengths give all of a level one support.
    size = max(len(lowpass), len(highpass))
    lowpass, highpass = (np.pad(taps, (0, size - len(taps))) for taps in (lowpass, highpass))

    scales = []
    smoother = np.ones(1)
    for j in range(level):
        response = _convolve_dilated(smoother, highpass, 2**j)
        norm = float(np.linalg.norm(response))
        atom = response / norm
        centre = float(np.arange(len(atom)) @ atom**2)
        scales.append(Scale(j + 1, atom, norm, centre, float(np.abs(atom.cumsum()).max())))
        smoother = _convolve_dilated(smoother, lowpass, 2**j)
    return DyadicBank(np.array([lowpass, highpass]), tuple(scales), smoother)


def _convolve_dilated(shape: np.ndarray, taps: np.ndarray, step: int) -> np.ndarray:
    result = np.zeros(len(shape) + (len(taps) - 1) * step)
    for k, tap in enumerate(taps):
        result[k * step : k * step + len(shape)] += tap * shape
    return result
