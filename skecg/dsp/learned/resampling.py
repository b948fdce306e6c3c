"""Take signals to about the network's rate, and back."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import correlate1d, median_filter

from skecg.dsp.learned.levelling import RATE, block_sums, interpolate

# Longer than SciPy's own filter, which would dull a QRS sampled at 100 Hz.
_ZERO_CROSSINGS = 24
_KAISER_BETA = 9
_FRAME = 64  # about so many samples come of one row of a matrix product
_FRAMES_AT_ONCE = 1024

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
    matrix, step, reach = _frame_matrix(up, down)
    n_rows, n_samples = signals.shape
    padded = np.pad(signals, ((0, 0), (reach, reach + -n_samples % step)), mode="edge")
    frames = sliding_window_view(padded, len(matrix), axis=1)[:, ::step]
    result = np.empty((*frames.shape[:2], matrix.shape[1]))
    for first in range(0, frames.shape[1], _FRAMES_AT_ONCE):
        some = np.s_[:, first : first + _FRAMES_AT_ONCE]
        result[some] = np.ascontiguousarray(frames[some]) @ matrix
    return result.reshape(n_rows, -1)[:, : -(-n_samples * up // down)]


def noise_above_band(signals: np.ndarray, up: int, down: int) -> np.ndarray:
    """Noise for the band that upsampling leaves empty, as dense as at the top of the signals' own.

    The network judges broadband noise by the top of its band, and would otherwise see none.
    Downsampling removes it again.
    """
    length = signals.shape[1]
    power = block_sums(correlate1d(signals, _TOP_OF_BAND) ** 2, _LEVEL_BLOCK) / _LEVEL_BLOCK
    sizes = np.sqrt([median_filter(row, _LEVEL_BLOCKS) for row in power])
    nearest = np.arange(-(-length * up // down)) * down // up
    # The cubic phases spread the power evenly over the period.
    bins = np.arange(_FILLER_PERIOD // 2)
    spectrum = np.exp(1j * bins**3.0) * (bins > len(bins) * down / up)
    period = np.fft.irfft(spectrum, _FILLER_PERIOD, norm="ortho") * math.sqrt(up / down)
    return interpolate(sizes, length, _LEVEL_BLOCK).take(nearest, axis=1) * np.resize(
        period, len(nearest)
    )


@lru_cache(maxsize=16)
def _frame_matrix(up: int, down: int) -> tuple[np.ndarray, int, int]:
    """The matrix that resamples ``step`` samples, given ``reach`` more to either side."""
    from scipy.signal import firwin

    half = _ZERO_CROSSINGS * max(up, down)
    taps = up * firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", _KAISER_BETA))
    periods, reach = max(_FRAME // max(up, down), 1), half // up + 1
    step = periods * down
    lags = down * np.arange(periods * up) - up * np.arange(-reach, step + reach)[:, None]
    return np.where(np.abs(lags) <= half, taps.take(lags + half, mode="clip"), 0), step, reach
