"""Remove muscle and electrode-motion noise with a trained network."""

import os
from functools import partial
from typing import Any

import numpy as np

from skecg._utils.checks import check_fs, refuse
from skecg._utils.threads import thread_map
from skecg.dsp.learned.cleaning import clean_record, samples_needed
from skecg.stages.base import Stage
from skecg.weights import FIRST, NEWEST, load_weights

_LOWEST_RATE = 50


class LearnedDenoiser(Stage):
    """Remove noise that shares the ECG's band, with a small trained network.

    The network removes electrode motion, muscle noise, broadband noise and wander below 0.5 Hz.
    It needs no torch, and ``fit`` does not train it. The leads of (records, leads, time) input help
    each other; the rows of 2-D input are cleaned apart. Where the beats cannot be recovered, the
    noise stays. Short of that it can still shrink a small wave, or make an odd beat look like its
    neighbours; the model card gives the rates. A signal under 2 s passes unchanged.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50. The network works near 360 Hz, so other rates are
        resampled inside. Of what lies above about 180 Hz, only spikes are kept.
    weights : str or path-like, optional
        A file written by `skecg.training.train_denoiser`, or the name of a shipped model:
        "ambulatory-2", or "ambulatory-1", which cleans each lead apart, never leaves noise in
        place and removes spikes. By default the newest, which may change between releases.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Attributes
    ----------
    weights_ : dict of str to ndarray
        The network's layers; read-only once they have been used.

    Notes
    -----
    With u a lead less its slowest drift and s its RMS over the surrounding 11 s, the result is
    y = s f(u / s), so that units and offset do not matter. In f, a U-Net makes a first estimate;
    the 16 stretches within 23 s that most resemble each part of it are aligned and averaged with
    learned weights; and a second U-Net combines the estimate, the averages and the input. Signals
    of 20 s or more therefore come out cleaner than short ones. The second U-Net also estimates
    the power of its error, and the input fades back in where that rivals the power of y.

    If a record starts with I, II and III, they obey Einthoven's relation afterwards too, and aVR,
    aVL and aVF are derived from them.

    The shipped weights were trained on the MIT-BIH Arrhythmia Database (Moody and Mark 2001), the
    QT Database (Laguna et al. 1997) and the Noise Stress Test Database (Moody, Muldrow and Mark
    1984); "ambulatory-2" also on PTB-XL (Wagner et al. 2020) and the Chapman-Shaoxing database
    (Zheng et al. 2020).

    Examples
    --------
    >>> import skecg
    >>> clean = skecg.datasets.simulate_ecg(360, duration=30, random_state=0).signals
    >>> clean = clean - clean.mean()
    >>> bursts = skecg.noise.muscle_bursts(clean.shape, 360, random_state=0)
    >>> noisy = skecg.noise.add(clean, bursts, snr=0)
    >>> cleaned = skecg.LearnedDenoiser(360).fit_transform(noisy)
    >>> bool(skecg.metrics.snr(clean, cleaned) > 10)
    True
    """

    _joint_leads = True
    _removes_offset = True

    def __init__(
        self,
        fs: float | None = None,
        *,
        weights: str | os.PathLike[str] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.weights = weights
        self.n_jobs = n_jobs

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_newest_weights": NEWEST}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Keep the model that ``weights=None`` meant when the stage was pickled."""
        meant = state.pop("_newest_weights", FIRST)
        if state["weights"] is None and meant != NEWEST:
            state["weights"] = meant
        super().__setstate__(state)

    def _resolve(self) -> None:
        self._fs = check_network_fs(self.fs)
        if not isinstance(self.weights, str | os.PathLike | None):
            remedy = "Pass the file written by skecg.training.train_denoiser."
            refuse("weights", self.weights, "a path, a shipped model's name or None", remedy)
        self.weights_ = load_weights(self.weights)

    def _samples_needed(self) -> int:
        return samples_needed(self._fs)

    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        each = partial(thread_map, n_jobs=self.n_jobs)
        return clean_record(self.weights_, signals, self._fs, missing, each).signals


def check_network_fs(fs: object) -> float:
    """Return a sampling rate at which there is a QRS for the network to see."""
    rate = check_fs(fs)
    if rate < _LOWEST_RATE:
        refuse("fs", fs, f"at least {_LOWEST_RATE} Hz", "Check that it is in Hz, such as fs=360.")
    return rate
