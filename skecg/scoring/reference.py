"""Scorers that let GridSearchCV and cross_validate tune a denoiser against clean signals.

scikit-learn's own scorers call ``predict``, which a transformer lacks. In a search each then fails,
the failure becomes a NaN score, and the first candidate is named best. Use these instead, and pass
``error_score="raise"``.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg import metrics
from skecg.stages.validation import check_references


@dataclass(frozen=True, eq=False, repr=False)
class _TransformScorer:
    metric: Callable[..., Any]
    greater_is_better: bool
    options: dict[str, Any]

    def __call__(self, estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
        signals = {"noisy": np.asarray(X)}
        needed = _signal_parameters(self.metric)
        if "clean" in needed:
            signals["clean"] = check_references(y, signals["noisy"].shape)
        if not hasattr(estimator, "transform"):
            raise ValueError(
                f"{type(estimator).__name__} has no transform method, so it returns no signals to "
                "score; score the denoiser alone, or a classifier with scikit-learn's scorers."
            )
        signals["cleaned"] = np.asarray(estimator.transform(X))
        # The metrics skip NaN, so a candidate could otherwise win by dropping hard samples.
        gaps = np.isnan(signals["cleaned"])
        if gaps.shape == signals["noisy"].shape and not np.isnan(signals["noisy"][gaps]).all():
            raise ValueError("transform returned NaN where X has values; it cannot be scored.")

        first, second, *others = needed
        named = {name: signals[name] for name in others}
        score = float(self.metric(signals[first], signals[second], **named, **self.options))
        if np.isnan(score):
            raise ValueError(
                f"{self!r} is undefined here; leave out signals that are flat or all NaN."
            )
        return score if self.greater_is_better else -score

    def __repr__(self) -> str:
        options = {"greater_is_better": self.greater_is_better, **self.options}
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        return f"make_transform_scorer({getattr(self.metric, '__name__', self.metric)}, {listed})"


def make_transform_scorer(
    metric: Callable[..., Any], *, greater_is_better: bool, **options: Any
) -> Callable[..., float]:
    """Turn a metric into a scorer ``(estimator, X, y)`` for a transformer.

    Parameters
    ----------
    metric : callable
        Called as ``metric(y, estimator.transform(X), **options)``. If it has a parameter named
        ``noisy``, that gets `X`; if that is its first, as in `skecg.metrics.psd_attenuation`, no
        `y` is needed.
    greater_is_better : bool
        False negates the metric, since scikit-learn maximises scores.
    **options
        Passed on to `metric`.

    Returns
    -------
    callable
        For the ``scoring`` argument. It pickles if `metric` does.

    Examples
    --------
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from skecg import metrics
    >>> from skecg.scoring import make_transform_scorer
    >>> scorer = make_transform_scorer(metrics.max_error, greater_is_better=False)
    >>> scorer(FunctionTransformer(), [[1.0, 2.5]], [[1.0, 2.0]])
    -0.5
    """
    if not callable(metric):
        raise ValueError(f"metric={metric!r} is not a function; give one from skecg.metrics.")
    return _TransformScorer(metric, greater_is_better, options)


def _signal_parameters(metric: Callable[..., Any]) -> tuple[str, ...]:
    """Name the signals that the metric takes, the two positional ones first."""
    parameters = list(inspect.signature(metric).parameters)
    if parameters[:1] == ["noisy"]:
        return "noisy", "cleaned"
    return ("clean", "cleaned", "noisy") if "noisy" in parameters else ("clean", "cleaned")


#: Mean output SNR in dB; see `skecg.metrics.snr`.
snr_scorer = make_transform_scorer(metrics.snr, greater_is_better=True)
#: Mean of output SNR minus input SNR in dB; see `skecg.metrics.snr_improvement`.
snr_improvement_scorer = make_transform_scorer(metrics.snr_improvement, greater_is_better=True)
#: Mean PRD in per cent, negated; see `skecg.metrics.prd`.
prd_scorer = make_transform_scorer(metrics.prd, greater_is_better=False)
