"""Removal of baseline wander."""

import math

import numpy as np

from skecg._utils.checks import (
    check_choice,
    check_fs,
    check_integer,
    check_level,
    check_positive,
)
from skecg.dsp.filters import high_pass, median_baseline
from skecg.dsp.wander import wiener as wander
from skecg.dsp.wavelets.families import check_wavelet
from skecg.dsp.wavelets.subbands import remove_bands
from skecg.stages.base import Stage

_METHODS = ("wavelet", "butterworth", "median", "adaptive")
_MEDIAN_SECONDS = (0.2, 0.6)


class BaselineRemover(Stage):
    """Remove baseline wander and any offset.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    cutoff : float, default=0.5
        Frequency in Hz below which the signal is taken for wander. Not used by "median". For
        "adaptive" it is the slowest heart rate: 0.5 suits 30 beats a minute.
    method : {"wavelet", "butterworth", "median", "adaptive"}, default="wavelet"
        "wavelet" zeroes the approximation, which ends at fs / 2^(level + 1). "butterworth" is a
        high-pass run forward and backward, so it is 6 dB down at ``cutoff``. "median" subtracts
        what running medians of 200 ms and then 600 ms leave. "adaptive" acts only as strongly as
        the wander calls for: every few seconds it estimates the wander's spectrum W from below
        the heart rate, and subtracts the share W / (W + ECG) of each frequency up to 2.5 Hz. A
        signal without wander loses only its offset, and ST level is kept best.
    wavelet : str, default="sym8"
        For "wavelet": a name from ``pywt.wavelist(kind="discrete")``, or "db39" to "db64".
    level : int, optional
        For "wavelet": the depth, instead of the one whose edge is nearest to ``cutoff``.
    order : int, default=4
        For "butterworth": the order of each pass.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Attributes
    ----------
    cutoff_ : float or None
        The cut-off in Hz that was really designed: 0.70 for "wavelet" at 360 Hz, since wavelet
        bands come in octaves. None for "median" and "adaptive", which have no fixed one.
    level_ : int or None
        The depth used by "wavelet".

    Examples
    --------
    >>> import numpy as np
    >>> import skecg
    >>> wander = np.sin(2 * np.pi * 0.1 * np.arange(7200) / 360)
    >>> stage = skecg.BaselineRemover(fs=360)
    >>> bool(np.abs(stage.fit_transform(wander[None])).max() < 0.05)
    True
    >>> stage.level_, stage.cutoff_
    (8, 0.703125)
    """

    _removes_offset = True

    def __init__(
        self,
        fs: float | None = None,
        *,
        cutoff: float = 0.5,
        method: str = "wavelet",
        wavelet: str = "sym8",
        level: int | None = None,
        order: int = 4,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.cutoff = cutoff
        self.method = method
        self.wavelet = wavelet
        self.level = level
        self.order = order
        self.n_jobs = n_jobs

    def _resolve(self) -> None:
        fs = self._fs = check_fs(self.fs)
        cutoff = check_positive("cutoff", self.cutoff, 0.5, below=fs / 2)
        self._wavelet = check_wavelet(self.wavelet)
        self._order = check_integer("order", self.order, 4, high=10)
        nearest = max(round(math.log2(fs / cutoff)) - 1, 1)
        level = nearest if self.level is None else check_level(self.level)
        self._method = check_choice("method", self.method, _METHODS)
        self._isolates_faults = self._takes_float32 = self._method == "adaptive"
        self._cutoff = fs / 2 ** (level + 1) if self._method == "wavelet" else cutoff
        self.level_ = level if self._method == "wavelet" else None
        self.cutoff_ = None if self._method in ("median", "adaptive") else self._cutoff

    def _samples_needed(self) -> int:
        if self._method == "adaptive":
            return wander.samples_needed(self._fs, self._cutoff)
        return math.ceil(self._fs * (1 / self.cutoff_ if self.cutoff_ else _MEDIAN_SECONDS[-1]))

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        fs = self._fs
        if self.level_ is not None:
            return remove_bands(signals, fs, [(0.0, self._cutoff)], self._wavelet, self.level_)
        if self._method == "adaptive":
            return wander.remove_wander(signals, fs, self._cutoff)
        if self._method == "butterworth":
            return high_pass(signals, fs, self._cutoff, self._order)
        widths = [int(seconds * fs) // 2 * 2 + 1 for seconds in _MEDIAN_SECONDS]
        return signals - median_baseline(signals, widths)

    def _clean_into(self, out: np.ndarray, signals: np.ndarray, missing: np.ndarray | None) -> None:
        if self._method == "adaptive":
            wander.remove_wander(signals, self._fs, self._cutoff, out)
        else:
            super()._clean_into(out, signals, missing)
