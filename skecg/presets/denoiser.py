"""A preset as one estimator."""

from typing import Any

import numpy as np

from skecg._utils.checks import check_fs
from skecg.metrics import snr
from skecg.presets.chains import make_denoiser
from skecg.presets.running import run_in_pieces
from skecg.stages.record_lists import TakesRecordLists, as_records, is_ragged
from skecg.stages.transformer import SignalTransformer
from skecg.stages.validation import check_references


class Denoiser(TakesRecordLists, SignalTransformer):
    """Clean signals with a preset, whose name and rate a search or ``set_params`` can change.

    It also takes a list of records of different lengths, and then returns a list. To change a
    preset's own steps, use `make_denoiser`.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    preset : str, default="default"
        See `make_denoiser`.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Attributes
    ----------
    chain_ : sklearn.pipeline.Pipeline
        The preset's steps at this rate.

    Examples
    --------
    >>> import skecg
    >>> from sklearn.model_selection import GridSearchCV
    >>> clean = skecg.datasets.simulate_ecg(360, n_leads=2, random_state=0).signals
    >>> clean -= clean.mean(axis=1, keepdims=True)
    >>> noisy = skecg.noise.add(clean, skecg.noise.white(clean.shape, random_state=0), snr=6)
    >>> search = GridSearchCV(skecg.Denoiser(360), {"preset": ["fast", "default"]}, cv=2)
    >>> search.fit(noisy, clean).best_params_
    {'preset': 'default'}
    """

    def __init__(
        self, fs: float | None = None, preset: str = "default", n_jobs: int | None = None
    ) -> None:
        self.fs = fs
        self.preset = preset
        self.n_jobs = n_jobs

    def score(self, X: Any, y: Any) -> float:
        """The mean SNR of the cleaned ``X`` in dB, with ``y`` as the clean signals."""
        if not is_ragged(X):
            return float(snr(check_references(y, np.shape(X)), np.asarray(self.transform(X))))
        if not is_ragged(y) or len(y) != len(X):
            raise ValueError(f"y must list the clean signals of the {len(X)} records in X.")
        return float(np.mean([*map(self.score, as_records(X), as_records(y))]))

    def _resolve(self) -> None:
        self._fs = check_fs(self.fs)
        self.chain_ = make_denoiser(self._fs, self.preset, n_jobs=self.n_jobs)
        for _, stage in self.chain_.steps:
            stage._prepare()

    def _transform(self, signals: np.ndarray) -> np.ndarray:
        return run_in_pieces(self.chain_, signals, self._fs, self.preset)
