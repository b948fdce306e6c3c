"""Take signals to about the network's rate, and back."""

import math
from functools import lru_cache

import numpy as np
from scipy.ndimage import correlate1d

from skecg.dsp.learned.frames import filter_frames
from skecg.dsp.learned.levelling import RATE
from skecg.dsp.learned.smoothing import block_sums, interpolate, medians

# Longer than SciPy's own filter, which would dull a QRS sampled at 100 Hz.
_ZERO_CROSSINGS = 24
_KAISER_BETA = 9
_FRAME = 32  # about so many samples come of one row of a matrix product

# A fourth difference, of gain 1 for white noise: it sees the top of the band.
_TOP_OF_BAND = np.array([1, -4, 6, -4, 1]) / math.sqrt(70)
_LEVEL_BLOCK, _LEVEL_BLOCKS = 16, 11  # the median over so many blocks ignores a QRS
_FILLER_PERIOD = 256  # chunks start on multiples of this


def resampling_ratio(fs: float) -> tuple[int, int]:
    """(up, down) that take ``fs`` near the network's rate.

    The network was trained on stretched beats, so near is enough. In return ``down`` divides 16 up
    to 2 kHz, and a chunk that starts on a multiple of 4096 samples keeps its record's grid.
    """
    down = 16
    while (up := round(RATE * down / fs)) < 3:
        down *= 2
    common = math.gcd(up, down)
    return up // common, down // common


def resample(signals: np.ndarray, up: int, down: int) -> np.ndarray:
    """SciPy's ``resample_poly`` of (rows, time) with ``padtype="edge"``, as matrix products."""
    if up == down:
        return signals
    resampled = filter_frames(signals, *_frame_matrix(up, down, signals.dtype), hold_ends=True)
    return resampled[:, : -(-signals.shape[1] * up // down)]


def noise_above_band(signals: np.ndarray, up: int, down: int) -> np.ndarray:
    """Noise for the band that upsampling leaves empty, as dense as at the top of the signals' own.

    The network judges broadband noise by the top of its band, and would otherwise see none.
    Downsampling removes it again.
    """
    length = signals.shape[1]
    power = block_sums(correlate1d(signals, _TOP_OF_BAND) ** 2, _LEVEL_BLOCK) / _LEVEL_BLOCK
    sizes = np.sqrt(medians(power, _LEVEL_BLOCKS))
    nearest = np.arange(-(-length * up // down)) * down // up
    # The cubic phases spread the power evenly over the period.
    bins = np.arange(_FILLER_PERIOD // 2)
    spectrum = np.exp(1j * bins**3.0) * (bins > len(bins) * down / up)
    period = np.fft.irfft(spectrum, _FILLER_PERIOD, norm="ortho") * math.sqrt(up / down)
    return interpolate(sizes, length, _LEVEL_BLOCK).take(nearest, axis=1) * np.resize(
        period, len(nearest)
    )


@lru_cache(maxsize=16)
def _frame_matrix(up: int, down: int, dtype: np.dtype) -> tuple[np.ndarray, int]:
    """The matrix that resamples so many samples, given those to either side, and their count."""
    from scipy.signal import firwin

    half = _ZERO_CROSSINGS * max(up, down)
    taps = up * firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", _KAISER_BETA))
    periods, reach = max(_FRAME // max(up, down), 1), half // up + 1
    step = periods * down
    lags = down * np.arange(periods * up) - up * np.arange(-reach, step + reach)[:, None]
    matrix = np.where(np.abs(lags) <= half, taps.take(lags + half, mode="clip"), 0)
    return matrix.astype(dtype), step
