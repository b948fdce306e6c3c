"""Development figures of the estimated SNR, with room for other machines."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import skecg
from benchmarks import protocol
from benchmarks.peers import butterworth
from benchmarks.reliability import added_noise, beats, graded
from benchmarks.reliability.estimates import INPUT, estimates
from benchmarks.reliability.rhythms import labelled_seconds


def test_the_tables_use_what_estimate_snr_gives():
    x = skecg.datasets.simulate_ecg(360, random_state=0).signals
    x += 0.1 * skecg.noise.white(x.shape, random_state=0)
    for of, (_, snr) in estimates(x, 360).items():
        np.testing.assert_allclose(snr, skecg.estimate_snr(x, 360, None if of == INPUT else of))


def test_a_shrunken_beat_is_lost_and_a_copied_one_invented():
    ecg = skecg.datasets.simulate_ecg(360, heart_rate=50, random_state=0)
    (reference,), (_, _, shrunk, copied, *_) = ecg.signals, ecg.beats
    assert not beats.waveform_errors(0.8 * reference, reference, ecg.beats).size
    lead = reference.copy()
    lead[shrunk - 40 : shrunk + 40] *= 0.3
    lead[copied + 160 : copied + 240] += reference[copied - 40 : copied + 40]
    lost, *invented = beats.waveform_errors(lead, reference, ecg.beats)
    assert lost == shrunk and np.abs(np.subtract(invented, copied + 200)).max() < 20


@pytest.mark.data("mitdb", "nstdb")
def test_it_follows_the_true_snr_in_recorded_noise():
    pairs = [
        protocol.signals(column, "dev")
        for column in ("em 0", "ma -6", "mixed 6", "bw 12", "drifting 0")
    ]
    noisy, clean = np.hstack([np.array(pair)[:, i::13] for i, pair in enumerate(pairs)])
    for of, (signals, snr) in estimates(noisy, protocol.FS).items():
        error = snr - added_noise.true_snr(signals, clean, protocol.FS)
        assert np.median(np.abs(error)) < 3 and np.mean(error > 6) < 0.05, of


@pytest.mark.data("mitdb", "nstdb")
def test_a_level_baseline_does_not_hide_motion():
    """Many devices high-pass what they record."""
    noisy, clean = (x[::6] for x in protocol.signals("em 6", "dev"))
    noisy = clean + butterworth(0.5)(noisy - clean, protocol.FS)
    for of, (signals, snr) in estimates(noisy, protocol.FS).items():
        assert np.mean(snr - added_noise.true_snr(signals, clean, protocol.FS) > 6) < 0.1, of


@pytest.mark.data("mitdb")
@pytest.mark.parametrize(
    ("record", "rhythm"), [("201", "(AFIB"), ("119", "(B"), ("217", "(P"), ("223", "(VT")]
)
def test_an_irregular_rhythm_is_not_noise(record, rhythm):
    rhythms, is_clean = labelled_seconds(record)
    minutes = ((rhythms == rhythm) & is_clean).reshape(-1, 60)
    minute = minutes.sum(axis=1).argmax()
    signals = skecg.datasets.load_mitdb(record, start=60 * minute, duration=60).signals
    snr = skecg.estimate_snr(signals[None], 360, "default")[0][:, minutes[minute]]
    assert snr.size > 20 and np.mean(snr < 5) < 0.02


@pytest.mark.data("challenge-2011", "challenge-2017")
@pytest.mark.parametrize(("year", "rule"), [("2011", "mean, worst lead"), ("2017", "mean")])
def test_it_tells_the_records_that_were_graded_bad(year, rule):
    labels, read, fs, _ = graded.CHALLENGES[year]
    assert labels("dev").keys().isdisjoint(labels("test"))
    records = graded.sample(labels("dev"), 15 if year == "2011" else 50)
    figures = [
        graded.scores(read(name), fs, ["default"])["default", rule] for name in records.index
    ]
    assert roc_auc_score(records, figures) > 0.88
