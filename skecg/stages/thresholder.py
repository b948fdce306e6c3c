"""Wavelet shrinkage."""

import math

import numpy as np

from skecg._utils.checks import (
    check_choice,
    check_fs,
    check_level,
    is_number,
    refuse,
)
from skecg.dsp.wavelets.families import check_wavelet, get_wavelet
from skecg.dsp.wavelets.local_noise import block_length
from skecg.dsp.wavelets.shrinkage import MODES, NOISE_ESTIMATES, RULES, Shrinkage
from skecg.dsp.wavelets.transforms import DECOMPOSITIONS
from skecg.stages.base import Stage

_LEVEL_WITHOUT_FS = 6
_KEPT_BELOW_HZ = 2.8
_INTERVAL_BLOCK_SECONDS = 0.25
_INTERVAL_BLOCK_WITHOUT_FS = 96
# How far down the local estimates measure, in Hz: to the top of the QRS, or of the atrial waves.
_LOWEST_MEASURED = {"local": 60.0, "local_per_level": 11.0}


class WaveletThresholder(Stage):
    """Remove broadband noise by shrinking wavelet coefficients.

    Each signal is decomposed, its noise level is estimated as σ = median(abs(d)) / 0.6745, the
    details d are shrunk and the signal is rebuilt. The approximation is kept, so wander stays.

    Parameters
    ----------
    wavelet : str, default="sym4"
        A name from ``pywt.wavelist(kind="discrete")``, or "db39" to "db64".
    level : int, optional
        Depth of the decomposition. By default the approximation ends near 3 Hz if ``fs`` is given,
        and the depth is 6 if not.
    rule : str or float, default=3.5
        The threshold t in units of σ, for a signal of n samples and a band of m coefficients
        z = d / σ.

        - A number: that many σ.
        - "universal": √(2 ln n) [1]_.
        - "minimax": 0.3936 + 0.1829 log₂ n, or 0 up to 32 samples [1]_.
        - "sure": for each band, where Stein's estimate of the risk is least [2]_.
        - "heursure": √(2 ln m) for a sparse band, else the lesser of that and "sure" [2]_.
        - "bayes_shrink": 1 / √(mean z² - 1) for each band [3]_.
        - "fdr": a false discovery rate of 5 % over all bands together [4]_.
        - "block_js": blocks of L = ⌊ln n⌋ times max(0, 1 - 4.50524 L / Σz²) [5]_.
        - "empirical_bayes": the posterior median under a quasi-Cauchy prior [6]_.

        The last two shrink in their own way, so of the modes only "wiener" changes them.
    mode : {"wiener", "soft", "hard", "garrote", "firm"}, default="wiener"
        Below t a coefficient becomes 0. Above it, "hard" keeps d, "soft" moves it t towards 0,
        "garrote" gives d - t²/d, and "firm" rises from 0 at t to d at 2t. "wiener" first makes a
        pilot estimate by hard thresholding in the stationary transform, then multiplies d by
        p² / (p² + σ²), where p is the pilot's coefficient.
    noise_estimate : str, default="finest"
        "finest" takes σ from the finest band, which suits white noise. "per_level" takes it from
        each band; at ordinary ECG rates the coarse bands then take the ECG itself for noise.
        "per_interval" finds where the finest band's variance changes and treats each stretch, of
        about half a second or more, on its own: for bursts of noise and flat stretches.

        The last two need ``fs``, measure σ over the surrounding 3 s, and leave padding and rails
        alone. "local" measures the bands above 60 Hz, so it finds white noise even where a
        recorder's filter has emptied the finest band. "local_per_level" goes down to 11 Hz, for
        muscle noise, but passes over a band that a fast heart fills.
        :mod:`skecg.dsp.wavelets.local_noise` has the equation.
    decomposition : {"swt", "dwt", "packet"}, default="swt"
        The stationary, the decimated or the full packet transform.
    fs : float, optional
        Sampling rate in Hz, from which ``level`` and the intervals' resolution follow.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Attributes
    ----------
    level_ : int
        The depth used.

    References
    ----------
    .. [1] Donoho and Johnstone, Biometrika 81, 1994.
    .. [2] Donoho and Johnstone, Journal of the American Statistical Association 90, 1995.
    .. [3] Chang, Yu and Vetterli, IEEE Transactions on Image Processing 9, 2000.
    .. [4] Abramovich and Benjamini, Computational Statistics and Data Analysis 22, 1996.
    .. [5] Cai, Annals of Statistics 27, 1999.
    .. [6] Johnstone and Silverman, Annals of Statistics 33, 2005.

    Examples
    --------
    >>> import skecg
    >>> clean = skecg.datasets.simulate_ecg(360, random_state=0).signals
    >>> noisy = skecg.noise.add(clean, skecg.noise.white(clean.shape, random_state=0), snr=6)
    >>> cleaned = skecg.WaveletThresholder().fit_transform(noisy)
    >>> bool(skecg.metrics.snr(clean, cleaned) > 14)
    True
    """

    _takes_float32 = True

    def __init__(
        self,
        wavelet: str = "sym4",
        *,
        level: int | None = None,
        rule: str | float = 3.5,
        mode: str = "wiener",
        noise_estimate: str = "finest",
        decomposition: str = "swt",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.level = level
        self.rule = rule
        self.mode = mode
        self.noise_estimate = noise_estimate
        self.decomposition = decomposition
        self.fs = fs
        self.n_jobs = n_jobs

    def _resolve(self) -> None:
        level, block = _LEVEL_WITHOUT_FS, _INTERVAL_BLOCK_WITHOUT_FS
        if self.fs is not None:
            fs = check_fs(self.fs)
            level = max(round(math.log2(fs / _KEPT_BELOW_HZ)) - 1, 1)
            block = max(round(_INTERVAL_BLOCK_SECONDS * fs), _INTERVAL_BLOCK_WITHOUT_FS // 2)
        noise_estimate = check_choice("noise_estimate", self.noise_estimate, NOISE_ESTIMATES)
        self._isolates_faults, lowest = noise_estimate in _LOWEST_MEASURED, None
        if self._isolates_faults:
            fs = check_fs(self.fs)
            block, lowest = block_length(fs), _LOWEST_MEASURED[noise_estimate] / fs
        self.level_ = level if self.level is None else check_level(self.level)
        self._shrinkage = Shrinkage(
            wavelet=check_wavelet(self.wavelet),
            level=self.level_,
            rule=self._check_rule(),
            mode=check_choice("mode", self.mode, MODES),
            noise_estimate=noise_estimate,
            decomposition=check_choice("decomposition", self.decomposition, DECOMPOSITIONS),
            interval_block=block,
            lowest_measured=lowest,
        )

    def _check_rule(self) -> str | float:
        if isinstance(self.rule, str) and self.rule in RULES:
            return self.rule
        if not (is_number(self.rule) and float(self.rule) >= 0):
            allowed = f"a number of σ, 0 or more, or one of {', '.join(map(repr, RULES))}"
            refuse("rule", self.rule, allowed, "Try rule=3.5.")
        return float(self.rule)

    def _samples_needed(self) -> int:
        return max(2 ** (self.level_ + 1), get_wavelet(self._shrinkage.wavelet).dec_len)

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        cleaned = np.empty_like(signals)
        self._clean_into(cleaned, signals, missing)
        return cleaned

    def _clean_into(self, out: np.ndarray, signals: np.ndarray, missing: np.ndarray | None) -> None:
        self._shrinkage.apply(signals, missing, out, self.n_jobs)
