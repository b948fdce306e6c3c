import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, spatial, stats
from sklearn import metrics as sk
from threadpoolctl import threadpool_limits

from skecg import datasets, metrics

rng = np.random.default_rng(0)
CLEAN = 2 + rng.standard_normal((2, 3, 400))
CLEANED = CLEAN + 0.1 + 0.3 * rng.standard_normal(CLEAN.shape)
NOISY = CLEAN + rng.standard_normal(CLEAN.shape)

DEFINITIONS = {
    metrics.snr: lambda x, y: -10 * np.log10(1 - sk.r2_score(x, y)),
    metrics.prd: lambda x, y: 100 * np.linalg.norm(y - x) / np.linalg.norm(x),
    metrics.prdn: lambda x, y: 100 * np.sqrt(1 - sk.r2_score(x, y)),
    metrics.mse: sk.mean_squared_error,
    metrics.rmse: sk.root_mean_squared_error,
    metrics.max_error: sk.max_error,
    metrics.pearson: lambda x, y: stats.pearsonr(x, y).statistic,
    metrics.cor: lambda x, y: 100 * (1 - spatial.distance.cosine(x, y)),
}
every_metric = pytest.mark.parametrize("metric", DEFINITIONS, ids=lambda f: f.__name__)


@every_metric
def test_matches_an_independent_definition(metric):
    expected = np.vectorize(DEFINITIONS[metric], signature="(n),(n)->()")(CLEAN, CLEANED)
    assert_allclose(metric(CLEAN, CLEANED, average=False), expected)
    assert metric(CLEAN, CLEANED) == pytest.approx(expected.mean())
    assert metric(pd.Series(CLEAN[0, 0]), list(CLEANED[0, 0])) == pytest.approx(expected[0, 0])


@every_metric
def test_a_sample_missing_in_either_is_left_out_of_both(metric):
    x, y = CLEAN[0].copy(), CLEANED[0].copy()
    x[0, :50] = y[0, 350:] = x[1] = np.nan
    expected = [metric(x[0, 50:350], y[0, 50:350]), np.nan, metric(x[2], y[2])]
    assert_allclose(metric(x, y, average=False), expected)
    assert metric(x, y) == pytest.approx(np.nanmean(expected))
    assert np.isnan(metric(x[1], y[1]))


@every_metric
def test_integers_do_not_overflow(metric):
    x, y = np.int16([30000, -30000, 5]), np.int16([-30000, 30000, 0])
    assert metric(x, y) == pytest.approx(DEFINITIONS[metric](x / 1, y / 1))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_zero_error_is_finite_in_any_unit(scale):
    x = scale * CLEAN
    assert metrics.snr(x, x) == pytest.approx(313.07, abs=0.01)
    assert metrics.snr_improvement(x, x, scale * NOISY) == pytest.approx(313.07, abs=0.01)
    assert metrics.snr_improvement(x, scale * CLEANED, x) == pytest.approx(-313.07, abs=0.01)
    assert metrics.snr_improvement(x, x, x) == 0


@pytest.mark.parametrize("metric", [metrics.snr, metrics.prdn, metrics.pearson])
def test_a_flat_reference_does_not_spoil_the_mean(metric):
    x = np.stack([CLEAN[0, 0], np.full(400, 0.1)])
    assert metric(x, CLEANED[0, :2]) == pytest.approx(metric(x[0], CLEANED[0, 0]))


def test_a_flattened_output_is_uncorrelated_rather_than_ignored():
    assert metrics.pearson(CLEAN, np.full_like(CLEAN, 0.1)) == 0


def test_improvement_is_output_minus_input():
    expected = metrics.snr(CLEAN, CLEANED) - metrics.snr(CLEAN, NOISY)
    assert metrics.snr_improvement(CLEAN, CLEANED, NOISY) == pytest.approx(expected)


@pytest.mark.data("mitdb")
def test_an_offset_inflates_snr_only_on_request():
    x = datasets.load_mitdb(117, duration=60).signals[0]
    assert metrics.snr(x + 5, x + 5.01) == pytest.approx(metrics.snr(x, x + 0.01))
    inflation = metrics.snr(x, x + 0.01, remove_mean=False) - metrics.snr(x, x + 0.01)
    assert inflation == pytest.approx(10 * np.log10(1 + x.mean() ** 2 / x.var()))
    assert inflation > 6


@pytest.mark.parametrize("freq", [1, 10, 37])
def test_psd_attenuation_matches_welch(freq):
    _, before = signal.welch(NOISY, 100, nperseg=100)
    _, after = signal.welch(CLEANED, 100, nperseg=100)
    got = metrics.psd_attenuation(NOISY, CLEANED, 100, freq=freq, segment=1, average=False)
    assert_allclose(got, 10 * np.log10(before / after)[..., freq])


def test_psd_attenuation_between_bins_and_across_a_gap():
    t = np.arange(3600) / 360
    hum, other = np.sin(2 * np.pi * 50.06 * t), np.sin(2 * np.pi * 10 * t)
    hum[1000:1036] = np.nan
    got = metrics.psd_attenuation(hum + other, hum / 10 + other, 360, freq=50.06)
    assert got == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize(
    ("clean", "cleaned", "message"),
    [
        (np.ones((2, 5)), np.ones(5), r"clean has shape \(2, 5\), cleaned has shape \(5,\)"),
        ([1, 2], [1, np.inf], "cleaned holds infinity"),
        ([], [], "at least 1 sample"),
        (np.ones((1000, 2)), np.ones((1000, 2)), "transpose"),
    ],
)
def test_bad_signals_are_refused(clean, cleaned, message):
    with pytest.raises(ValueError, match=message):
        metrics.snr(clean, cleaned)


def test_a_frequency_above_nyquist_is_refused():
    with pytest.raises(ValueError, match=r"freq.*60"):
        metrics.psd_attenuation(NOISY, CLEANED, 100, freq=60)


@every_metric
def test_a_score_does_not_depend_on_the_threads_of_blas(metric):
    clean, error = np.random.default_rng(0).standard_normal((2, 16, 50_000))
    scores = []
    for threads in 1, 2:
        with threadpool_limits(threads, "blas"):
            scores.append(metric(clean, clean + error, average=False))
    assert np.array_equal(*scores)
