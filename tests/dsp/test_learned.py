"""The pieces around the network: levelling, the search for like beats, resampling."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d, median_filter, uniform_filter1d
from scipy.signal import butter, firwin, resample_poly, sosfiltfilt

import skecg
from skecg.dsp.learned import compiled_ops, limb_leads
from skecg.dsp.learned.compiled_ops import CompiledOps
from skecg.dsp.learned.levelling import level, slow_part
from skecg.dsp.learned.matching import HOP, REACH, TAPER, find_matches, gather_matches, patches_of
from skecg.dsp.learned.network import Inputs, estimate, layer_shapes
from skecg.dsp.learned.ops import NumpyOps
from skecg.dsp.learned.resampling import resample, resampling_ratio
from skecg.dsp.learned.smoothing import block_sums, hann_sums, interpolate, local_mean, medians


def beat_train(period, n_samples):
    phase = np.arange(n_samples) % period
    beats = np.exp(-(((phase - 100) / 6) ** 2)) + 0.3 * np.exp(-(((phase - 190) / 25) ** 2))
    return beats[None].astype(np.float32)


def test_local_mean_is_a_hann_weighted_mean():
    signal = np.random.default_rng(0).normal(size=9001).cumsum()
    window = np.hanning(2049)
    expected = np.convolve(signal, window, "same") / np.convolve(np.ones(9001), window, "same")
    assert_allclose(local_mean(signal[None], 2048)[0], expected, atol=0.01 * signal.std())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("length", "block"), [(1, 32), (7, 8), (64, 32), (101, 4), (1000, 32)])
def test_blocks_are_summed_and_joined_by_lines(length, block, dtype):
    signals, times = np.random.default_rng(0).standard_normal((2, 3, length), dtype)
    starts = np.arange(0, length, block)
    sums = block_sums(signals, block, times)
    assert_allclose(sums, np.add.reduceat(signals * times, starts, axis=1), atol=1e-5)
    expected = [np.interp(np.arange(length), starts + (block - 1) / 2, row) for row in sums]
    assert_allclose(interpolate(sums, length, block, dtype), expected, atol=1e-5)


@pytest.mark.parametrize("length", [1, 5, 32, 333])
def test_running_sums_and_medians_are_scipys(length):
    signals = np.random.default_rng(0).normal(size=(3, length))
    assert_allclose(hann_sums(signals, 81), correlate1d(signals, np.hanning(81), mode="constant"))
    assert_allclose(medians(signals, 11), median_filter(signals, (1, 11)))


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


@pytest.mark.parametrize("length", [256, 3840, 20480])
def test_the_search_finds_the_deepest_dips_of_the_distance(length):
    rng = np.random.default_rng(0)
    pilot = rng.standard_normal((2, length), np.float32)
    centres = np.arange(0, length + 1, HOP)
    shares = rng.random((2, len(centres), 1), np.float32)
    positions, distances, _ = find_matches(pilot, centres, shares)

    guide = uniform_filter1d(pilot.astype(float), 7, mode="constant")[:, ::4]
    guide = np.pad(guide - uniform_filter1d(guide, 33, mode="constant"), ((0, 0), (48, 49)))
    contexts = np.lib.stride_tricks.sliding_window_view(guide, 97, axis=1)
    window = np.hanning(99)[1:-1] / np.hanning(99).sum()
    for patch in {0, len(centres) // 2, len(centres) - 2, len(centres) - 1}:
        own = centres[patch] // 4
        misfit = shares[:, patch, 0] @ ((contexts - contexts[:, own, None]) ** 2 @ window)
        steps = np.arange(1, len(misfit) - 1)
        left, right = misfit[:-2] - misfit[1:-1], misfit[2:] - misfit[1:-1]
        dips = (left > 0) & (right > 0) & (abs(steps - own) >= 18) & (abs(steps - own) < 2047)
        offsets = (left - right) / (2 * (left + right))
        depths = (misfit[1:-1] - (left - right) * offsets / 4)[dips]
        best = np.argsort(depths)[:16]
        assert_allclose(distances[patch, : len(best)], depths[best], rtol=1e-4)
        assert_allclose(positions[patch, : len(best)], 4 * (steps + offsets)[dips][best], atol=0.51)
        assert (distances[patch, len(best) :] > 1e20).all()


def test_matches_are_described_by_the_variances_of_their_patches():
    pilot = beat_train(301, 4096)
    noisy = pilot + np.random.default_rng(0).standard_normal(pilot.shape, np.float32) / 5
    matches = gather_matches(noisy, pilot, np.linspace(1, 2, 4096)[None], [slice(None)])
    parts = patches_of(matches).reshape(*matches.gains.shape, 2, -1)
    variances = parts**2 @ (TAPER / HOP) - (parts @ (TAPER / HOP)) ** 2
    assert_allclose(matches.descriptors[..., 3:5], np.log(variances + 1e-4) / 2 + 2, atol=1e-3)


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


@pytest.mark.parametrize("n_steps", [1, 2, 3, 4, 5, 135])
@pytest.mark.parametrize(("n_inputs", "n_outputs"), [(3, 1), (24, 72), (32, 48), (64, 64)])
def test_compiled_layers_are_numpys(n_steps, n_inputs, n_outputs):
    rng = np.random.default_rng(0)
    features = rng.standard_normal((3, n_steps, n_inputs), np.float32)
    weight = rng.standard_normal((3 * n_inputs, n_outputs), np.float32)
    bias = rng.standard_normal(n_outputs, np.float32)
    total = rng.standard_normal((3, n_steps, n_outputs), np.float32)

    def layers(ops):
        dense = features, weight[:n_inputs], bias
        convolved = ops.convolve(features, weight, bias)
        return convolved, ops.dense(*dense), ops.add_dense(total.copy(), *dense)

    assert_allclose(layers(CompiledOps()), layers(NumpyOps()), atol=2e-4)


@pytest.mark.parametrize("n_leads", [1, 3])
@pytest.mark.parametrize("widths", [(4, 6, 10), (32, 48, 64)])
def test_the_compiled_network_is_numpys(widths, n_leads):
    rng, weights = np.random.default_rng(0), {}
    for name, shape in layer_shapes(widths, widths[:2], 2).items():
        weights[f"{name}.weight"] = rng.standard_normal(shape, np.float32) / (2 * shape[0] ** 0.5)
        weights[f"{name}.bias"] = rng.standard_normal(shape[1], np.float32) / 10
    noisy = beat_train(301, 1700) + rng.normal(size=(n_leads, 1700)) / 10
    inputs = Inputs.of(*level(noisy), [slice(None)])
    found, expected = (estimate(weights, inputs, ops)[1] for ops in (CompiledOps(), NumpyOps()))
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, atol=1e-4)


def test_prepared_weights_neither_go_stale_nor_outlive_their_source():
    features, weight = np.ones((1, 4, 32), np.float32), np.ones((32, 32), np.float32)
    biases = np.arange(2, dtype=np.float32).repeat(32).reshape(2, 32)
    assert [CompiledOps().dense(features, weight, bias).max() for bias in biases] == [32, 33]
    with pytest.raises(ValueError, match="read-only"):
        weight *= 2
    bias = biases[0]
    prepared = weakref.ref(compiled_ops._once(compiled_ops._padded, weight, bias)[0])
    del weight
    gc.collect()
    assert prepared() is None


@pytest.mark.parametrize("fs", [50, 100, 128, 130.5, 250, 256, 500, 512, 1000, 1024, 2000])
def test_rates_come_near_the_networks_and_keep_the_chunk_grid(fs):
    up, down = resampling_ratio(fs)
    assert fs * up / down == pytest.approx(360, rel=0.07)
    assert 4096 * up % (256 * down) == 0


def test_a_rate_too_low_for_a_qrs_is_refused():
    with pytest.raises(ValueError, match=r"fs=0\.36.*at least 50 Hz"):
        skecg.LearnedDenoiser(0.36).fit(np.zeros((1, 100)))
