"""Denoising by wavelet modulus maxima."""

import numpy as np

from skecg._utils.checks import (
    check_choice,
    check_fs,
    check_level,
    check_positive,
    is_number,
    refuse,
)
from skecg.dsp.maxima.chains import Maxima, analyse, mirror, threshold_maxima
from skecg.dsp.maxima.inverse import reconstruct
from skecg.dsp.wavelets.dyadic import SPLINE, dyadic_bank
from skecg.dsp.wavelets.families import check_wavelet
from skecg.dsp.wavelets.thresholds import universal
from skecg.stages.base import Stage

# The default depth leaves the band below about this many hertz to the approximation.
_APPROXIMATION_HZ = 5.6
_LEVEL_WITHOUT_FS = 5
# Rows are cleaned together up to this many samples, so that little of the time is Python's.
_GROUP_SAMPLES = 2**17


def check_dyadic_wavelet(wavelet: object) -> str:
    """Return "spline" or the name of a discrete wavelet."""
    if isinstance(wavelet, str) and wavelet.lower() == SPLINE:
        return SPLINE
    try:
        return check_wavelet(wavelet)
    except ValueError as error:
        raise ValueError(f"{error} The quadratic spline is wavelet={SPLINE!r}.") from None


class ModulusMaximaDenoiser(Stage):
    """Keep the large wavelet modulus maxima, and rebuild the signal from them alone.

    The signal's undecimated dyadic transform is reduced to its local maxima in modulus. Those
    under a threshold go and, with ``min_exponent``, so do those on chains that decay across scales.
    The output is the smoothest completion of the coarse approximation that has the maxima left.

    Parameters
    ----------
    wavelet : str, default="db6"
        Any discrete wavelet, or "spline" for the quadratic spline of Mallat and Zhong.
    level : int, optional
        Number of scales. By default the approximation ends near 5.6 Hz: 5 levels at 360 Hz,
        and 5 without ``fs``.
    rule : "universal" or float, default="universal"
        The threshold t in noise standard deviations σ; "universal" is √(2 ln n) for n samples.
        σ = median(abs(d₁)) / 0.6745, from the finest coefficients d₁.
    mode : {"hard", "soft"}, default="hard"
        A maximum d with abs(d) > t keeps its value (hard) or becomes sign(d) (abs(d) − t) (soft).
    min_exponent : float, optional
        Also drop, however large, every chain of maxima whose Lipschitz exponent over the three
        finest scales is lower. A step has 0 and an impulse −1: so −0.5 drops impulses, and −1.5
        only brief oscillations. Below about 250 Hz a narrow QRS is itself an impulse.
    tol : float, default=1e-4
        The reconstruction stops when its residual has fallen by this factor, which takes about
        25 conjugate-gradient steps.
    fs : float, optional
        Sampling rate in Hz. It only sets the default ``level``.
    n_jobs : int, optional
        Threads; -1 for all cores.

    Attributes
    ----------
    level_ : int
        The number of scales used.

    See Also
    --------
    skecg.lipschitz_exponents : The chains and exponents of a signal.
    skecg.plot.modulus_maxima : A picture of the maxima kept and dropped.

    Notes
    -----
    With s the smoothed signal, ψₚ the unit-energy wavelets at the kept maxima (and the coarsest
    scaling functions) and aₚ their values, the output f minimises

        ‖f − s‖² + 20 Σₚ (⟨f, ψₚ⟩ − aₚ)².

    Maxima describe a signal closely but not exactly, so even a noiseless ECG changes a little.

    The representation by maxima is due to Mallat, Hwang and Zhong (1992).

    Examples
    --------
    >>> import numpy as np
    >>> from skecg import ModulusMaximaDenoiser
    >>> time = np.arange(3600) / 360
    >>> clean = np.exp(-(((time % 1 - 0.5) / 0.015) ** 2))[None]
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.05, clean.shape)
    >>> cleaned = ModulusMaximaDenoiser(fs=360).fit_transform(noisy)
    >>> bool(np.std(cleaned - clean) < 0.4 * np.std(noisy - clean))
    True
    """

    _isolates_faults = False

    def __init__(
        self,
        wavelet: str = "db6",
        *,
        level: int | None = None,
        rule: str | float = "universal",
        mode: str = "hard",
        min_exponent: float | None = None,
        tol: float = 1e-4,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.wavelet = wavelet
        self.level = level
        self.rule = rule
        self.mode = mode
        self.min_exponent = min_exponent
        self.tol = tol
        self.n_jobs = n_jobs

    def _resolve(self) -> None:
        fs = None if self.fs is None else check_fs(self.fs)
        self._wavelet = check_dyadic_wavelet(self.wavelet)
        if self.level is not None:
            self.level_ = check_level(self.level)
        elif fs is None:
            self.level_ = _LEVEL_WITHOUT_FS
        else:
            self.level_ = int(np.clip(round(np.log2(fs / 2 / _APPROXIMATION_HZ)), 1, 14))
        if not (float(self.rule) >= 0 if is_number(self.rule) else self.rule == "universal"):
            refuse("rule", self.rule, "'universal' or a number of σ, 0 or more", "Try rule=4.")
        check_choice("mode", self.mode, ("hard", "soft"))
        if not (self.min_exponent is None or is_number(self.min_exponent)):
            refuse("min_exponent", self.min_exponent, "a number or None", "Try min_exponent=-1.")
        check_positive("tol", self.tol, 1e-4, below=1)

    def _samples_needed(self) -> int:
        return 2 ** (self.level_ + 1)

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        cleaned = np.empty_like(signals)
        self._clean_into(cleaned, signals, missing)
        return cleaned

    def _clean_into(self, out: np.ndarray, signals: np.ndarray, missing: np.ndarray | None) -> None:
        bank, length = dyadic_bank(self._wavelet, self.level_), signals.shape[1]
        needs_chains = self.min_exponent is not None
        count = 1 if needs_chains else max(_GROUP_SAMPLES // (length + 2 * len(bank.smoother)), 1)
        for start in range(0, len(signals), count):
            rows = slice(start, start + count)
            gaps = None if missing is None else missing[rows]
            extended, _, kept = self._select(signals[rows], gaps, find_all=needs_chains)
            rebuilt, _ = reconstruct(kept, extended, bank, tol=self.tol)
            margin = (extended.shape[1] - length) // 2
            np.add(rebuilt[:, margin:-margin], signals[rows, :1], out[rows])

    def _select(
        self, signals: np.ndarray, missing: np.ndarray | None, *, find_all: bool = True
    ) -> tuple[np.ndarray, list[Maxima], list[Maxima]]:
        """Return the mirrored signals less their first sample, the maxima found, and those kept."""
        bank = dyadic_bank(self._wavelet, self.level_)
        extended, observed = mirror(signals - signals[..., :1], missing, len(bank.smoother) + 1)
        if self.rule == "universal":
            counts = map(np.count_nonzero, np.atleast_2d(observed))
            multiple = np.array([universal(int(count) or 1) for count in counts])
        else:
            multiple = np.array(float(self.rule))
        maxima, sigma = analyse(extended, bank, observed, 0.0 if find_all else multiple)
        kept = threshold_maxima(maxima, multiple * sigma, self.mode, self.min_exponent)
        return extended, maxima, kept
