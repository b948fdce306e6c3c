"""A grid search for chains that learn nothing, and so need no folds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import get_tags
from tqdm import tqdm

from skecg._utils.checks import check_fs, check_n_jobs, refuse
from skecg._utils.threads import thread_map
from skecg.presets.reliability import can_estimate
from skecg.presets.running import steps_of
from skecg.scoring.reference import snr_scorer
from skecg.scoring.stand_in import stand_in_pair
from skecg.scoring.sure import sure_scorer
from skecg.stages.validation import as_signals

Scorer = Callable[..., float]


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What `skecg.tune` found, under the names that scikit-learn's searches use."""

    best_estimator_: Any = field(repr=False)
    best_params_: dict[str, Any]
    best_score_: float
    best_index_: int = field(repr=False)
    cv_results_: dict[str, Any] = field(repr=False)


def tune(
    chain: Any,
    grid: Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Sequence[Any]]],
    X: Any,
    y: Any = None,
    scoring: Scorer | Mapping[str, Scorer] | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
) -> SearchResult:
    """Find the parameters with which a chain cleans best.

    Stages learn nothing in ``fit``, so each candidate is scored once, on all of ``X``, and steps
    that candidates begin with alike run once. With a classifier in the chain, use ``GridSearchCV``.

    Parameters
    ----------
    chain : Pipeline, stage or Denoiser
        It is not changed.
    grid : dict of lists, or list of these
        As for ``GridSearchCV``.
    X : array-like of shape (signals, time) or (records, leads, time)
        Noisy signals.
    y : array-like of the same shape, optional
        The clean signals.
    scoring : scorer or dict of scorers, optional
        Of several, the first picks the best. By default `snr_scorer`; for that without ``y``, see
        the Notes.
    n_jobs : int, optional
        Threads; -1 uses all cores.
    progress : bool, default=True
        Whether a search that takes over a second shows a bar on standard error.

    Returns
    -------
    SearchResult
        With ``best_estimator_`` (fitted), ``best_params_``, ``best_score_``, ``best_index_`` and
        ``cv_results_``. The last has ``params``, a ``param_`` entry for each parameter, and
        ``mean_test_`` and ``rank_test_`` entries for each scorer.

    Notes
    -----
    Without ``y``, what the "ambulatory" preset makes of ``X`` stands in for the clean signals, and
    what it removed is added to them again, reversed in time. The score is the SNR on that pair. It
    holds for noise of any kind, but flatters the trained model: use it to rank candidates. This
    needs the sampling rate and 2 s of signal. If no step has ``fs``, or ``X`` is shorter,
    `sure_scorer` is used, which holds for white noise only.

    Examples
    --------
    >>> import skecg
    >>> clean = skecg.datasets.simulate_ecg(360, n_leads=4, random_state=0).signals
    >>> noisy = skecg.noise.add(clean, skecg.noise.white(clean.shape, random_state=0), snr=6)
    >>> skecg.tune(skecg.WaveletThresholder(), {"rule": [0.5, 3.5, 20]}, noisy, clean).best_params_
    {'rule': 3.5}
    """
    check_n_jobs(n_jobs)
    settings = list(ParameterGrid(grid))
    if not settings:
        refuse("grid", grid, "a dict of lists, or a list of these", "Try {'level': [3, 4]}.")
    candidates = [_candidate(chain, setting) for setting in settings]
    signals = as_signals(X)
    # Steps use the threads themselves wherever candidates do not run side by side.
    with joblib.parallel_config(n_jobs=n_jobs):
        inputs, targets, scorers = _task(candidates, signals, y, scoring)
        with tqdm(total=len(candidates), disable=not progress, delay=1, leave=False) as bar:

            def score(candidate: _Candidate, cleaned: np.ndarray) -> None:
                stand_in = _AlreadyRun(candidate.chain, inputs, cleaned)
                candidate.scores = {
                    name: f(stand_in, inputs, targets) for name, f in scorers.items()
                }
                bar.update()

            _run_from(0, candidates, inputs, score, n_jobs)

    results: dict[str, Any] = {"params": settings}
    for parameter in sorted(set().union(*settings)):
        results[f"param_{parameter}"] = [setting.get(parameter) for setting in settings]
    for name in scorers:
        scores = pd.Series([candidate.scores[name] for candidate in candidates], dtype=float)
        ranks = scores.rank(method="min", ascending=False, na_option="bottom")
        results[f"mean_test_{name}"] = scores.to_numpy()
        results[f"rank_test_{name}"] = ranks.to_numpy(int)
    deciding = results[f"mean_test_{next(iter(scorers))}"]
    if np.isnan(deciding).all():
        raise ValueError("scoring gave NaN for every candidate. Use one of skecg's scorers.")
    best = int(np.nanargmax(deciding))
    # A Pipeline's fit runs all but its last step, and one record resolves the parameters.
    winner = candidates[best].chain.fit(X[:1])
    return SearchResult(winner, settings[best], float(deciding[best]), best, results)


@dataclass
class _Candidate:
    chain: Any
    steps: list[Any]
    #: Equal for steps with the same class and parameters.
    keys: list[str]
    scores: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _AlreadyRun:
    """Stands in for a chain before a scorer, which may also ask for other input."""

    chain: Any
    signals: np.ndarray
    cleaned: np.ndarray

    def transform(self, X: Any) -> Any:
        return self.cleaned if X is self.signals else self.chain.transform(X)


def _candidate(chain: Any, setting: dict[str, Any]) -> _Candidate:
    changed = clone(chain).set_params(**clone(setting, safe=False))
    steps = list(steps_of(changed))
    for step in steps:
        if not hasattr(step, "transform") or get_tags(step).requires_fit:
            raise ValueError(
                f"{type(step).__name__} learns from data, so it must be scored on other data than "
                "it was fitted on. Use sklearn.model_selection.GridSearchCV for this chain."
            )
    return _Candidate(changed, steps, [joblib.hash(step) for step in steps])


def _task(
    candidates: list[_Candidate], signals: np.ndarray, y: Any, scoring: Any
) -> tuple[np.ndarray, Any, Mapping[str, Scorer]]:
    """The input, the target and the scorers by name."""
    if scoring is None and y is None:
        rates = [getattr(step, "fs", None) for each in candidates for step in each.steps]
        fs = next(map(check_fs, filter(None, rates)), 0)
        if can_estimate(signals.shape[-1], fs):
            signals, y = stand_in_pair(signals, fs)
        else:
            scoring = sure_scorer
    if scoring is None:
        scoring = snr_scorer
    scorers = scoring if isinstance(scoring, Mapping) else {"score": scoring}
    if not (scorers and all(map(callable, scorers.values()))):
        refuse("scoring", scoring, "a scorer or a dict of scorers", "Try skecg.snr_scorer.")
    return signals, y, scorers


def _run_from(
    depth: int,
    candidates: list[_Candidate],
    signals: np.ndarray,
    finish: Callable[[_Candidate, np.ndarray], None],
    n_jobs: int | None,
) -> None:
    """Carry on candidates whose first ``depth`` steps are the same and gave ``signals``."""
    branches: dict[str, list[_Candidate]] = {}
    for candidate in candidates:
        if depth == len(candidate.steps):
            finish(candidate, signals)
        else:
            branches.setdefault(candidate.keys[depth], []).append(candidate)

    def follow(branch: list[_Candidate]) -> None:
        with config_context(transform_output="default"):
            cleaned = np.asarray(branch[0].steps[depth].transform(signals))
        _run_from(depth + 1, branch, cleaned, finish, n_jobs)

    thread_map(follow, list(branches.values()), n_jobs)
