"""The parts of the classifier studies that could flatter a method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import f1_score

import skecg
from benchmarks.classification import cache, features, methods, mit_bih, scores


def test_the_score_is_scikit_learns_and_its_interval_the_binomial_one():
    true, wrong = np.random.default_rng(0).integers(4, size=(2, 2000))
    predicted = np.where(np.arange(2000) % 2, true, wrong)
    counts = scores.record_counts(true, predicted, 4)
    expected = f1_score(true, predicted, labels=[0, 1, 2], average="macro")
    assert scores.mean_f1(counts, 3)[0] == pytest.approx(100 * expected, rel=1e-5)
    # With classes of one size, the mean F1 of all is nearly the accuracy.
    binomial = 100 * np.std(true == predicted) / np.sqrt(true.size)
    assert scores.mean_f1(counts, 4).std() == pytest.approx(binomial, rel=0.1)
    same = {name: {"F1": scores.mean_f1(counts, 3)} for name in (methods.RAW, "twin")}
    assert scores.paired_table(same).loc["twin", "F1"] == "+0.0 (+0.0 to +0.0)"


def test_a_beat_is_matched_once_and_within_150_ms():
    beats, classes = np.array([100, 400, 440, 800, 1200]), np.array([0, 1, 2, 3, 0])
    true, missed = mit_bih.match(np.array([90, 130, 430, 860, 1254]), beats, classes)
    assert_array_equal(true, [0, mit_bih.NO_BEAT, 2, mit_bih.NO_BEAT, 0])
    assert_array_equal(missed, [1, 3])


def test_features_need_no_cleaning_of_offset_or_polarity():
    x = skecg.datasets.simulate_ecg(300, duration=30, heart_rate=75, random_state=0).signals[0]
    row = features.record_features(x, 300)
    assert row[0] == pytest.approx(60 / 75, abs=0.03)
    assert_allclose(features.record_features(5 - x, 300), row, atol=1e-4)
    assert features.record_features(np.zeros(3000), 300).shape == row.shape


def test_the_beat_network_learns_a_rhythm_and_ignores_what_shares_its_batch():
    pytest.importorskip("torch")
    from benchmarks.classification import beat_network

    y = np.arange(24) % 2
    records = [
        skecg.datasets.simulate_ecg(300, duration=9 + n, rr_variability=rr, random_state=n)
        for n, rr in enumerate(0.02 + 0.2 * y)
    ]
    tables = beat_network.beat_tables([record.signals[0] for record in records], 300)
    network = beat_network.fit([tables[:16]], y[:16], epochs=60)
    found = beat_network.probabilities(network, [tables[16:]])
    assert_array_equal(found.argmax(axis=1), y[16:])
    assert_allclose(beat_network.probabilities(network, [tables[16:17]]), found[:1], atol=1e-5)


def test_a_result_is_reused_only_for_the_same_input_and_code(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER, str(tmp_path))
    calls = []

    def total(records):
        calls.append(1)
        return sum(map(np.sum, records))

    cases = [("a", 1), ("a", 1), ("a", 2), ("b", 2)]
    assert [cache.recall(code, total, [np.full(3, x)]) for code, x in cases] == [3, 3, 6, 6]
    assert len(calls) == 3


def test_the_digest_follows_imports_but_not_prose(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "ROOT", tmp_path)
    (tmp_path / "stage.py").write_text("def clean():\n    from kernel import GAIN")

    def digest(kernel):
        (tmp_path / "kernel.py").write_text(kernel)
        return cache.code_digest.__wrapped__("stage")

    assert digest('"A."\nGAIN = 1') == digest('"B."\nGAIN = 1') != digest('"A."\nGAIN = 2')
