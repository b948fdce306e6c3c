import numpy as np
import pytest
from scipy import signal

from benchmarks import protocol
from skecg import BaselineRemover, ShortSignalWarning, noise
from skecg.datasets import load_mitdb, simulate_ecg
from skecg.dsp.memory import in_whole_vectors
from skecg.dsp.wander.kernels import predict
from skecg.metrics import snr


def adaptive(x, fs, **options):
    return BaselineRemover(fs, method="adaptive", **options).fit_transform(x)


def butterworth(x, fs):
    return signal.sosfiltfilt(signal.butter(4, 0.5, "high", fs=fs, output="sos"), x)


def ecg(fs, seconds=40, **options):
    x = simulate_ecg(fs, duration=seconds, random_state=0, **options).signals
    return x - x.mean()


@pytest.mark.parametrize(
    ("column", "lead"), [("bw 0", 1), ("bw 6", 1), ("ma 0", 0.5), ("em 0", 0), ("clean", 20)]
)
@pytest.mark.data("mitdb", "nstdb")
def test_is_ahead_of_a_fixed_high_pass_on_real_records(column, lead):
    ours, fixed = (protocol.gains(f, column, "dev").mean() for f in (adaptive, butterworth))
    assert ours > fixed + lead


@pytest.mark.data("mitdb", "nstdb")
def test_leaves_ten_wander_free_seconds_alone_up_to_the_edges():
    clean = protocol.references("dev")[:, 5000:8600]
    assert snr(clean, adaptive(clean + 5.0, 360), average=False).min() > 30


@pytest.mark.parametrize("record", ["101", "108", "203"])
@pytest.mark.data("mitdb")
def test_removes_the_wander_of_raw_records(record):
    raw = load_mitdb(record, start=300, duration=120).signals
    freqs, before = signal.welch(raw, 360, nperseg=7200)
    after = signal.welch(adaptive(raw, 360), 360, nperseg=7200)[1]
    assert after[:, freqs < 0.25].sum() < 0.02 * before[:, freqs < 0.25].sum()
    np.testing.assert_allclose(after[:, freqs > 3].sum(), before[:, freqs > 3].sum(), rtol=0.002)


@pytest.mark.parametrize("fs", [100, 257.3, 2000])
@pytest.mark.parametrize("heart_rate", [35, 70, 180])
def test_removes_breathing_and_drift_at_any_heart_rate(fs, heart_rate):
    x = ecg(fs, heart_rate=heart_rate)
    time = np.arange(x.shape[1]) / fs
    wander = 0.5 * np.sin(2 * np.pi * 0.25 * time + 1) + 0.05 * time + 100
    assert np.std(adaptive(x + wander, fs) - x) < 0.03


def test_keeps_a_slow_rhythm_that_a_fixed_high_pass_bends():
    x = ecg(360, heart_rate=33, rr_variability=0.01)
    assert snr(x, adaptive(x, 360)) > max(snr(x, butterworth(x, 360)) + 10, 28)


def test_cutoff_says_which_frequencies_may_be_the_heart():
    x = ecg(360, heart_rate=150)
    noisy = x + 0.5 * np.sin(2 * np.pi * 0.8 * np.arange(x.shape[1]) / 360)
    assert np.std(adaptive(noisy, 360) - noisy) < 0.03
    assert np.std(adaptive(noisy, 360, cutoff=1.5) - x) < 0.03


def test_a_gap_that_starts_on_an_r_peak_leaves_its_neighbours_alone():
    x = ecg(360)
    broken = x.copy()
    peak = 5000 + x[0, 5000:5400].argmax()
    broken[0, peak + 1 : peak + 1500] = np.nan
    assert np.nanmax(np.abs(adaptive(broken, 360) - x)) < 0.06


def test_a_chunk_with_15_seconds_of_overlap_agrees_with_the_whole():
    x = ecg(360, 120)
    x += 0.3 * noise.wander(x.shape, 360, random_state=0) + np.linspace(0, 20, x.shape[1])
    start, stop, overlap = 10007, 32003, 15 * 360
    difference = adaptive(x[:, start:stop], 360) - adaptive(x, 360)[:, start:stop]
    assert np.abs(difference[:, overlap:-overlap]).max() < 0.015


def test_a_short_signal_loses_only_its_mean():
    x = ecg(360)[:, :500] + 3
    with pytest.warns(ShortSignalWarning, match="720"):
        np.testing.assert_allclose(adaptive(x, 360), x - x.mean())


@pytest.mark.parametrize(("fs", "cutoff"), [(1, 0.4), (20, 0.5), (360, 0.05), (360, 170)])
def test_extreme_settings_remove_an_offset(fs, cutoff):
    x = noise.white((2, 8000), random_state=0)
    cleaned = adaptive(x + 50, fs, cutoff=cutoff)
    assert np.abs(cleaned.mean()) < 0.05
    assert cleaned.std() < 1.05


def test_prediction_continues_sinusoids():
    time = np.arange(230)
    truth = np.sin(2 * np.pi * time / 40) + 0.5 * np.cos(2 * np.pi * time / 8)
    columns = in_whole_vectors(np.where(time < 200, truth, 0.0)[:, None])
    predict(columns, 16, np.empty((3, 200, columns.shape[1])))
    np.testing.assert_allclose(columns[:, 0], truth, atol=0.05)


@pytest.mark.parametrize("fs", [128, 257.3, 360, 500, 2000])
def test_a_chunk_that_starts_on_the_grid_equals_the_whole(fs):
    x = ecg(fs, 150)
    x += noise.wander(x.shape, fs, random_state=0)
    start, stop, overlap = 4096, round(141 * fs), round(30 * fs)
    difference = adaptive(x[:, start:stop], fs) - adaptive(x, fs)[:, start:stop]
    assert np.abs(difference[:, overlap:-overlap]).max() < 1e-9


@pytest.mark.parametrize("fs", [250, 360, 500])
def test_keeps_a_heart_that_beats_at_the_cutoff(fs):
    x = ecg(fs, 60, heart_rate=30)
    assert snr(x, adaptive(x, fs)) > 25
