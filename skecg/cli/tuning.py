"""Search for the chain that suits one recording, with no clean reference."""

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skecg.io._source import Source
from skecg.presets import make_denoiser
from skecg.scoring.search import tune
from skecg.stages.base import Stage
from skecg.stages.learned import LearnedDenoiser
from skecg.stages.non_local import NonLocalDenoiser
from skecg.stages.thresholder import WaveletThresholder

_WINDOW_SECONDS = 60
_WINDOWS = 4


def tune_chain(source: Source, leads: list[int], n_jobs: int) -> tuple[Pipeline, pd.DataFrame]:
    """The default preset with the best last step, and how each candidate scored, best first."""
    fs = source.channels[leads[0]].fs
    chain = make_denoiser(fs)
    name, incumbent = chain.steps[-1]
    candidates = [incumbent, *_rivals(fs)]
    found = tune(chain, {name: candidates}, _windows(source, leads), n_jobs=n_jobs, progress=False)
    scores = found.cv_results_["mean_test_score"]
    table = pd.DataFrame(
        {
            "last step": [" ".join(repr(stage).split()) for stage in candidates],
            "advantage": scores - scores[0],
        }
    )
    return found.best_estimator_, table.sort_values("advantage", ascending=False, kind="stable")


def _rivals(fs: float) -> list[Stage]:
    return [
        LearnedDenoiser(fs),
        *(NonLocalDenoiser(fs, tolerance=tolerance) for tolerance in (0.1, 1.0)),
        *(
            WaveletThresholder(wavelet, rule=rule, noise_estimate=estimate, fs=fs)
            for wavelet in ("sym4", "sym8", "coif2")
            for rule in (2.5, 3.5)
            for estimate in ("finest", "per_interval")
        ),
    ]


def _windows(source: Source, leads: list[int]) -> np.ndarray:
    """Stretches spread over the record, as (windows, leads, time)."""
    channel = source.channels[leads[0]]
    size = min(round(_WINDOW_SECONDS * channel.fs), channel.n_samples)
    count = min(-(-channel.n_samples // size), _WINDOWS)
    starts = np.linspace(0, channel.n_samples - size, count).astype(int)
    return np.stack([source.read(leads, start, start + size) for start in starts])
