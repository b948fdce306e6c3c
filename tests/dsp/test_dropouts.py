import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import skecg
from benchmarks import hospital, protocol
from skecg.datasets import simulate_ecg
from skecg.dsp.dropouts import find_faults, padding


def ecg(fs=360, **options):
    return simulate_ecg(fs, duration=20, random_state=0, **options).signals


def test_padding_is_nan_or_several_zeros_at_an_end():
    x = np.ones((5, 12))
    x[0, :4], x[0, -1], x[1, -3:], x[2, 4:9], x[3], x[4, -5:] = 0, np.nan, 0, 0, 0, 0
    expected = np.zeros(x.shape, bool)
    expected[0, :4] = expected[0, -1] = expected[4, -5:] = True
    assert_array_equal(padding(x), expected)
    assert padding(x[1:4]) is None


@pytest.mark.parametrize("fs", [100, 360, 2000])
@pytest.mark.parametrize("heart_rate", [30, 75, 200])
@pytest.mark.parametrize("quantum", [1e-9, 0.005, 0.1])
def test_a_quiet_or_coarse_baseline_is_no_fault(fs, heart_rate, quantum):
    x = ecg(fs, heart_rate=heart_rate) + np.linspace(-0.3, 0.3, 20 * fs)
    assert not list(find_faults(np.round(x / quantum), fs))


def test_clipped_r_waves_and_pacing_pulses_are_no_faults():
    paced = ecg()
    paced[0, 3000] += 50
    assert not list(find_faults(np.vstack([np.minimum(5 * ecg(), 2), paced]), 360))


@pytest.mark.data("mitdb", "nstdb", "ecg-arrhythmia")
@pytest.mark.parametrize("column", ["clean", "em 0", "ma 0"])
def test_real_beats_and_noise_are_no_faults(column):
    assert not list(find_faults(protocol.signals(column, "dev")[0], protocol.FS))
    assert not list(find_faults(hospital.signals(column, "dev")[0].reshape(-1, 5000), hospital.FS))


@pytest.mark.parametrize("fs", [100, 360, 2000])
def test_a_step_is_measured_and_a_rail_marked_to_the_sample(fs):
    x, time = ecg(fs), np.arange(20 * fs) / fs
    step, railed = 4.0 * (time >= 5), (time >= 12) & (time < 14)
    (faults,) = find_faults(np.where(railed, 50, x + step), fs)
    assert_array_equal(faults.dropouts, railed)
    assert_allclose(faults.steps, step, atol=0.1)


def test_a_stage_that_keeps_the_offset_keeps_a_step():
    x = ecg() + 4.0 * (np.arange(7200) > 3000)
    assert_allclose(skecg.MainsCanceller(360).transform(x), x, atol=1e-12)


@pytest.mark.parametrize(
    "stage", [skecg.MainsCanceller(360), skecg.BaselineRemover(360, method="adaptive")]
)
def test_each_row_is_cleaned_between_its_own_padding(stage):
    x = ecg(n_leads=4) + np.sin(np.arange(7200) * 2 * np.pi * 50 / 360) + 2
    x[0, :9], x[0, -700:], x[2, -30:] = 0, np.nan, 0
    expected = x.copy()
    for row, span in enumerate([slice(9, -700), slice(None), slice(-30), slice(None)]):
        expected[row, span] = stage.transform(x[None, row, span])
    assert_array_equal(stage.transform(x), expected)


def test_huge_samples_are_not_taken_for_infinity():
    assert_allclose(skecg.MovingAverage(360).transform(np.full((1, 99), 1e200)), 1e200)


def test_a_linear_stage_filters_a_rail_like_anything_else():
    x = ecg()
    x[0, 3000:3500] = 50
    expected = signal.sosfiltfilt(signal.butter(4, 2, "highpass", fs=360, output="sos"), x)
    cleaned = skecg.BaselineRemover(360, method="butterworth", cutoff=2).transform(x)
    assert_allclose(cleaned[:, 2000:5000], expected[:, 2000:5000], atol=1e-3)
