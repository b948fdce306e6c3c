"""The pieces around the network: levelling, the search for like beats, resampling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, firwin, resample_poly, sosfiltfilt

import skecg
from skecg.dsp.learned import limb_leads
from skecg.dsp.learned.levelling import level, local_mean, slow_part
from skecg.dsp.learned.matching import HOP, REACH, TAPER, find_matches, gather_matches, patches_of
from skecg.dsp.learned.network import NumpyOps
from skecg.dsp.learned.resampling import resample, resampling_ratio


def beat_train(period, n_samples):
    phase = np.arange(n_samples) % period
    beats = np.exp(-(((phase - 100) / 6) ** 2)) + 0.3 * np.exp(-(((phase - 190) / 25) ** 2))
    return beats[None].astype(np.float32)


def test_local_mean_is_a_hann_weighted_mean():
    signal = np.random.default_rng(0).normal(size=9001).cumsum()
    window = np.hanning(2049)
    expected = np.convolve(signal, window, "same") / np.convolve(np.ones(9001), window, "same")
    assert_allclose(local_mean(signal[None], 2048)[0], expected, atol=0.01 * signal.std())


def test_levelling_follows_the_local_size_and_keeps_half_a_hertz():
    wave = np.sin(2 * np.pi * 0.5 * np.arange(36000) / 360)
    size = np.repeat([1, 1000], 18000)
    (levelled,), (scale,) = level((7 + size * wave)[None])
    for part in (np.s_[4000:14000], np.s_[22000:32000]):
        assert_allclose(scale[part], size[part] / np.sqrt(2), rtol=0.02)
        assert_allclose(levelled[part], np.sqrt(2) * wave[part], atol=0.02)


def test_missing_samples_do_not_count_towards_the_scale():
    signal = np.random.default_rng(0).normal(size=(1, 8000))
    present = np.ones(signal.shape, bool)
    present[:, 3000:5000] = False
    levelled, scale = level(np.where(present, signal, 3), present)
    assert_allclose(scale[present], 1, atol=0.06)
    assert not levelled[:, 3020:4980].any()


def test_matches_are_other_beats_aligned_to_the_sample():
    period = 301  # no multiple of the search's step
    centres = np.arange(512, 2**15 - 512, HOP)
    positions, _, _ = find_matches(
        beat_train(period, 2**15), centres, np.ones((1, len(centres), 1), np.float32)
    )
    lags = positions - centres[:, None]
    assert not (lags % period).any()
    assert period <= np.abs(lags).min() and np.abs(lags).max() <= REACH
    assert all(len(set(row)) == len(row) for row in lags)


def test_a_flat_stretch_borrows_nothing_from_the_beats_beside_it():
    signal = beat_train(301, 12288) * (np.arange(12288) < 4000)
    signal += 1e-4 * np.random.default_rng(0).normal(size=signal.shape)
    levelled, scale = level(signal)
    levelled = levelled.astype(np.float32)
    patches = patches_of(gather_matches(levelled, levelled, scale, [slice(None)]))
    assert np.abs(patches[:, 8500 // HOP :]).max() < 40


def test_the_slow_part_is_a_butterworth_low_pass():
    signal = np.random.default_rng(0).normal(size=(2, 3750)).cumsum(axis=1)
    low_pass = butter(4, 0.5, fs=360, output="sos")
    expected = sosfiltfilt(low_pass, signal, padtype="even", padlen=3749)
    assert_allclose(slow_part(signal), expected, atol=0.02 * signal.std())


@pytest.mark.parametrize("length", [1, 100, 70001])
@pytest.mark.parametrize(("up", "down"), [(3, 4), (4, 3), (23, 16), (16, 3), (115, 16)])
def test_resampling_is_scipys(up, down, length):
    signals = np.random.default_rng(0).normal(size=(2, length))
    taps = firwin(48 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 9))
    expected = resample_poly(signals, up, down, axis=1, window=taps, padtype="edge")
    assert_allclose(resample(signals, up, down), expected, atol=1e-12)


def test_limb_leads_are_known_by_their_relations_in_any_order():
    right, left, foot, chest = np.random.default_rng(0).normal(size=(4, 500))
    bipolar = [left - right, foot - right, foot - left]
    leads = np.array([*bipolar, foot - (left + right) / 2, chest, right - (left + foot) / 2])
    assert limb_leads.obeys_einthoven(leads + np.arange(6)[:, None])
    found = limb_leads.augmented_leads(leads)
    assert set(found) == {3, 5}
    assert_allclose([found[3], found[5]] @ leads[:2], leads[[3, 5]], atol=1e-12)
    leads[2, 100] += 1
    assert not limb_leads.obeys_einthoven(leads)


def test_a_derived_leads_error_is_that_of_its_electrodes():
    right, left, foot = 9.0, 1, 4  # independent errors of these powers
    powers = np.array([[left + right], [foot + right], [foot + left]])
    found = limb_leads.derived_error_power(np.array([1, -0.5]), powers)
    assert found == pytest.approx(left + (right + foot) / 4)


def test_tapers_add_up_to_one():
    assert_allclose(TAPER[:HOP] + TAPER[HOP:], 1, atol=1e-6)


def test_convolution_is_numpys():
    rng = np.random.default_rng(0)
    features, weight = rng.normal(size=(2, 9, 1)), rng.normal(size=(3, 1))
    expected = [np.correlate(row[:, 0], weight[:, 0], "same") + 5 for row in features]
    assert_allclose(NumpyOps().convolve(features, weight, 5)[..., 0], expected)


@pytest.mark.parametrize("fs", [50, 100, 128, 130.5, 250, 256, 500, 512, 1000, 1024, 2000])
def test_rates_come_near_the_networks_and_keep_the_chunk_grid(fs):
    up, down = resampling_ratio(fs)
    assert fs * up / down == pytest.approx(360, rel=0.07)
    assert 4096 * up % (256 * down) == 0


def test_a_rate_too_low_for_a_qrs_is_refused():
    with pytest.raises(ValueError, match=r"fs=0\.36.*at least 50 Hz"):
        skecg.LearnedDenoiser(0.36).fit(np.zeros((1, 100)))
