"""``tune`` beside ``GridSearchCV``."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import skecg
from benchmarks import protocol

FS = 360
RECORDS = [skecg.datasets.simulate_ecg(FS, duration=20, random_state=seed) for seed in range(3)]
NOISY, CLEAN, _ = skecg.datasets.make_windows(RECORDS, snr=6, random_state=0)
CHAIN = Pipeline([("baseline", skecg.BaselineRemover(FS)), ("shrink", skecg.WaveletThresholder())])
GRID = {
    "baseline": ["passthrough", skecg.BaselineRemover(FS, method="butterworth")],
    "shrink__wavelet": ["db2", "sym4"],
    "shrink__rule": [1, 3.5],
}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_scores_and_winner_are_those_of_a_grid_search(n_jobs):
    scoring = {"snr": skecg.snr_scorer, "prd": skecg.prd_scorer}
    theirs = GridSearchCV(CHAIN, GRID, scoring=scoring, refit="snr", cv=3).fit(NOISY, CLEAN)
    ours = skecg.tune(CHAIN, GRID, NOISY, CLEAN, scoring, n_jobs=n_jobs)
    for key in ("mean_test_snr", "mean_test_prd", "rank_test_snr", "param_shrink__rule"):
        assert_allclose(ours.cv_results_[key], theirs.cv_results_[key].astype(float))
    assert (ours.best_params_, ours.best_index_) == (theirs.best_params_, theirs.best_index_)
    assert ours.best_score_ == pytest.approx(theirs.best_score_)
    assert_array_equal(ours.best_estimator_.transform(NOISY), theirs.transform(NOISY))
    assert not hasattr(CHAIN["shrink"], "level_")


CALLS = []


def counted(X, label):
    CALLS.append((label, len(X)))
    return X


def test_a_shared_beginning_runs_once():
    CALLS.clear()
    chain = Pipeline([("first", FunctionTransformer(counted)), ("rest", CHAIN)])
    grid = {"first__kw_args": [{"label": "a"}, {"label": "b"}], "rest__shrink__rule": [1, 2, 3]}
    skecg.tune(chain, grid, NOISY, CLEAN)
    assert [label for label, rows in CALLS if rows == len(NOISY)] == ["a", "b"]


def test_the_result_is_saved_drawn_and_tabled(tmp_path):
    found = skecg.tune(CHAIN, [GRID, {"shrink": ["passthrough"]}], NOISY, CLEAN)
    skecg.save(found.best_estimator_, tmp_path / "best.json")
    loaded = skecg.load(tmp_path / "best.json")
    assert skecg.snr_scorer(loaded, NOISY, CLEAN) == pytest.approx(found.best_score_)
    axes = skecg.plot.search_heatmap(found, x="shrink__rule", ax=Figure().subplots())
    assert np.nanmax(axes.images[0].get_array()) == found.best_score_
    assert len(pd.DataFrame(found.cv_results_)) == 9


def test_without_a_rate_or_a_reference_it_uses_sure():
    stage = skecg.WaveletThresholder()
    found = skecg.tune(stage, {"rule": [0.5, 3.5]}, NOISY)
    assert found.best_score_ == skecg.sure_scorer(stage.set_params(rule=3.5), NOISY)


@pytest.mark.data("mitdb", "nstdb")
@pytest.mark.parametrize("column", ["white 6", "ma 6", "mixed 6"])
def test_without_a_reference_it_picks_nearly_the_best_in_real_noise(column):
    noisy, clean = (x[:8, : 30 * FS] for x in protocol.signals(column, "dev"))
    chain = skecg.make_denoiser(FS, "fast")
    grid = {
        "baseline": ["passthrough", chain["baseline"]],
        "shrink__rule": [0.5, 2.5, 8],
        "shrink__noise_estimate": ["finest", "per_level"],
    }
    truth = skecg.tune(chain, grid, noisy, clean).cv_results_["mean_test_score"]
    assert np.ptp(truth) > 5
    assert truth[skecg.tune(chain, grid, noisy).best_index_] > truth.max() - 0.5


@pytest.mark.data("mitdb", "nstdb")
@pytest.mark.parametrize("column", ["ma 6", "em 6"])
def test_without_a_reference_it_picks_the_best_preset(column):
    noisy, clean = (x[:4, : 30 * FS] for x in protocol.signals(column, "dev"))
    search = skecg.Denoiser(FS), {"preset": ["default", "fast", "ambulatory"]}, noisy
    assert skecg.tune(*search).best_params_ == skecg.tune(*search, clean).best_params_


def test_without_a_reference_gaps_are_skipped_and_single_beats_get_sure():
    stage, grid = skecg.WaveletThresholder(fs=FS), {"rule": [0.1, 3.5]}
    gapped = NOISY.copy()
    gapped[0, 100:400] = np.nan
    found = skecg.tune(stage, grid, gapped)
    assert found.best_params_ == {"rule": 3.5}
    assert found.best_score_ == pytest.approx(
        skecg.tune(stage, grid, NOISY, CLEAN).best_score_, abs=3
    )
    beats = NOISY[:, :300]
    assert skecg.tune(stage, grid, beats).best_score_ == skecg.sure_scorer(stage, beats)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"grid": {"shrink": [RidgeClassifier()]}}, "Use sklearn.model_selection.GridSearchCV"),
        ({"grid": {"shrink": [PCA()]}}, "PCA learns from data"),
        ({"grid": {"shrink__level": [0]}}, "level=0"),
        ({"grid": []}, "grid="),
        ({"y": np.arange(len(NOISY))}, "looks like class labels"),
        ({"scoring": "neg_mean_squared_error"}, "Try skecg.snr_scorer"),
        ({"scoring": lambda *_: np.nan}, "NaN for every candidate"),
    ],
)
def test_mistakes_are_named(changes, advice):
    with pytest.raises(ValueError, match=advice):
        skecg.tune(**{"chain": CHAIN, "grid": GRID, "X": NOISY, "y": CLEAN, **changes})
