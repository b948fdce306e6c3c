"""Track mains hum and subtract it."""

import numpy as np

from skecg._utils.checks import check_fs, check_integer, is_number, refuse
from skecg._utils.threads import thread_map
from skecg.dsp.mains.design import LOWEST_LINE, alias, segments_of
from skecg.dsp.mains.tracking import cancel_mains, samples_needed
from skecg.stages.base import Stage


class MainsCanceller(Stage):
    """Track the frequency, phase and amplitude of mains hum and its harmonics, and subtract it.

    The hum is modelled as ``Σ_k Re(a_k(t) exp(i k φ(t)))``. Each envelope ``a_k`` is a smoothing
    spline fitted between the QRS complexes, only as flexible as the hum's changes call for. So,
    unlike a notch, the stage does not ring, follows a drift of up to 1 Hz from the nominal
    frequency, and returns a signal in which it finds no hum unchanged.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    freq : float or "auto", default="auto"
        Nominal mains frequency in Hz. "auto" takes whichever of 50 and 60 Hz is the stronger,
        for each signal and each stretch of about 10 s, and leaves the other alone.
    harmonics : int, default=5
        How many multiples of the frequency to remove, the fundamental included. They are looked
        for only where the fundamental is found. Those above ``fs / 2`` are removed where
        aliasing puts them, unless that is below 10 Hz, among the ECG's own waves.
    n_jobs : int, optional
        Threads, as in scikit-learn. They also share one long signal.

    Attributes
    ----------
    candidates_ : tuple of float
        The nominal frequencies that are searched, in Hz.

    See Also
    --------
    NotchPrefilter : A fixed, linear notch.
    skecg.assess : Reports the frequency and amplitude of the hum.

    Notes
    -----
    Hum is detected by Fisher's test for a periodogram's largest peak. The envelopes are
    Whittaker smoothers of the complex demodulate. :mod:`skecg.dsp.mains` has the equations.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.datasets import simulate_ecg
    >>> ecg = simulate_ecg(360, duration=20, random_state=0).signals
    >>> hum = 0.5 * np.sin(2 * np.pi * 50.3 * np.arange(ecg.shape[1]) / 360)
    >>> cleaned = MainsCanceller(360).fit_transform(ecg + hum)
    >>> bool(np.abs(cleaned - ecg).max() < 0.01)
    True
    """

    _takes_float32 = True

    def __init__(
        self,
        fs: float | None = None,
        *,
        freq: float | str = "auto",
        harmonics: int = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.freq = freq
        self.harmonics = harmonics
        self.n_jobs = n_jobs

    def _resolve(self) -> None:
        self.fs_ = check_fs(self.fs)
        self.harmonics_ = check_integer("harmonics", self.harmonics, 5, high=40)
        if isinstance(self.freq, str) and self.freq == "auto":
            self.candidates_ = tuple(f for f in (50.0, 60.0) if alias(f, self.fs_) >= LOWEST_LINE)
            return
        if not (is_number(self.freq) and float(self.freq) >= LOWEST_LINE):
            allowed = f"'auto' or a frequency of at least {LOWEST_LINE:g} Hz"
            refuse("freq", self.freq, allowed, "Try freq=50 or freq=60.")
        self.candidates_ = (float(self.freq),)
        if (seen_at := alias(self.candidates_[0], self.fs_)) < LOWEST_LINE:
            refuse(
                "freq",
                self.freq,
                f"a frequency that sampling puts at {LOWEST_LINE:g} Hz or more",
                f"At fs={self.fs_:g} it appears at {seen_at:g} Hz, where it cannot be told from "
                "the ECG. Check fs, or leave this stage out.",
            )

    def _samples_needed(self) -> int:
        return samples_needed(self.fs_)

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        cleaned = np.empty_like(signals)
        return cancel_mains(
            signals, self.fs_, self.candidates_, self.harmonics_, missing, out=cleaned
        )

    def _clean_into(self, out: np.ndarray, signals: np.ndarray, missing: np.ndarray | None) -> None:
        segments = segments_of(signals.shape[1], self.fs_)
        if len(segments) == 1:
            cancel_mains(signals, self.fs_, self.candidates_, self.harmonics_, missing, out=out)
            return

        def clean_segment(segment: tuple[slice, slice]) -> None:
            read, kept = segment
            cleaned = self._clean(signals[:, read], None if missing is None else missing[:, read])
            out[:, kept] = cleaned[:, kept.start - read.start : kept.stop - read.start]

        thread_map(clean_segment, segments, self.n_jobs)
