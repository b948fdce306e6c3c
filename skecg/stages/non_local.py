"""Shrink each heartbeat towards the beats that resemble it."""

import numpy as np

from skecg._utils.checks import check_fs, is_number, refuse
from skecg._utils.threads import thread_map
from skecg.dsp.non_local.segments import segments
from skecg.stages.base import Stage

# Fewer seconds hold too few beats to compare.
_SECONDS_NEEDED = 2


class NonLocalDenoiser(Stage):
    """Remove what does not repeat from beat to beat, unless it stands out from the noise.

    Each 0.1 s of a beat is predicted by a weighted mean ``p`` of up to 48 beats within 45 s that
    have the same shape there. In each band of a stationary wavelet transform, the signal ``y``
    becomes ``p + (y − p) s² / (s² + σ²)``. The noise ``σ²`` is measured for each band and over
    time, from what the prediction leaves between beats. ``s²`` is how far this beat, and its
    matches, really depart from the prediction. So an ectopic beat with no like gets plain wavelet
    shrinkage, and a predicted P wave is dropped where the beat's own samples speak against it.

    Given (records, leads, time), a record's leads are matched together and shrunk along their
    principal components; they may differ in unit and noise, and may be derived from each other.
    Given (signals, time), each row stands alone. Time and memory grow linearly with length.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    tolerance : float, default=0.5
        How much coloured noise to leave alone, as a multiple of the ECG's RMS: faint motion noise
        cannot be told from the heart's own changes. Motion noise is removed from about this
        level, muscle noise from about half, and white noise from a quarter of it or 0.05,
        whichever is less. The level is judged over all leads and about 30 s, unless a stretch is
        far louder or quieter than that. 0 removes all that is found, and 100 only white noise.
        The "default" preset uses 0.3.
    n_jobs : int, optional
        Threads, as in scikit-learn. They share out records, or the segments of one long record.

    See Also
    --------
    MainsCanceller, BaselineRemover : Run these first. This stage leaves hum and wander.
    WaveletThresholder : Faster, and for input of only a beat or two.

    Notes
    -----
    Fibrillation is not taken for noise. In an irregular rhythm, 2 to 16 Hz loses only white noise
    and noise that is larger than the ECG; where no repeating QRS stands out, only white noise
    is removed. The seconds next to a loud burst of noise are left as they are.
    Hearts from 30 to 700 beats a minute need no other settings.

    A wave that is too faint to detect in the noise is drawn as the matching beats have it. Below
    about 6 dB SNR that includes the P wave of a single beat. :mod:`skecg.dsp.non_local` gives the
    steps and their equations.

    Examples
    --------
    >>> import skecg
    >>> ecg = skecg.datasets.simulate_ecg(360, duration=30, n_leads=2, random_state=0).signals
    >>> noisy = skecg.noise.add(ecg, skecg.noise.white(ecg.shape, random_state=0), snr=6)
    >>> cleaned = NonLocalDenoiser(360).fit_transform(noisy[None])[0]
    >>> bool(skecg.metrics.snr(ecg, cleaned) > 18)
    True
    """

    _joint_leads = True
    _fewest_for_threads = 2**14

    def __init__(
        self, fs: float | None = None, *, tolerance: float = 0.5, n_jobs: int | None = None
    ) -> None:
        self.fs = fs
        self.tolerance = tolerance
        self.n_jobs = n_jobs

    def _resolve(self) -> None:
        self.fs_ = check_fs(self.fs)
        if not (is_number(self.tolerance) and 0 <= self.tolerance <= 100):
            allowed = "a multiple of the ECG's RMS, from 0 to 100"
            refuse("tolerance", self.tolerance, allowed, "Try tolerance=0.5.")
        self.tolerance_ = float(self.tolerance)

    def _samples_needed(self) -> int:
        return int(np.ceil(_SECONDS_NEEDED * self.fs_))

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        from skecg.dsp.non_local.estimate import estimate_noise  # which loads numba

        cleaned = np.empty_like(signals)

        def clean_segment(segment: tuple[slice, slice]) -> None:
            read, kept = segment
            gaps = missing[:, read] if missing is not None and missing[:, read].any() else None
            noise = estimate_noise(signals[:, read], self.fs_, self.tolerance_, gaps)
            noise = noise[:, kept.start - read.start : kept.stop - read.start]
            np.subtract(signals[:, kept], noise, out=cleaned[:, kept])

        thread_map(clean_segment, segments(len(signals), signals.shape[1], self.fs_), self.n_jobs)
        return cleaned
