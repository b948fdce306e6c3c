import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import convolve1d

import skecg
from skecg.dsp.snr import kernels
from skecg.dsp.snr.hum import take_hum
from skecg.dsp.snr.layout import MARGIN, OCTAVES, SHORTEST_LAG
from skecg.dsp.snr.network import layer_shapes
from skecg.dsp.snr.windows import Powers, describe, snr_in_spans
from skecg.weights import snr as weights


def by_frame(powers):
    """From (steps, 4 × measures) to (measures, frames)."""
    return powers.reshape(len(powers), -1, 4).swapaxes(0, 1).reshape(powers.shape[1] // 4, -1)


def frame_powers(signals):
    return np.mean(np.square(signals).reshape(*np.shape(signals)[:-1], -1, 8), axis=-1)


@pytest.mark.parametrize(("up", "down"), [(16, 45), (32, 25), (1, 4)])
def test_cells_average_the_samples_that_they_overlap(up, down):
    both = np.random.default_rng(0).normal(5, 1, (2, 1, 320 * down // up))
    cells, powers = np.empty((1, 2, 320 + 2 * MARGIN), "f4"), np.empty((1, 10, 8), "f4")
    kernels.average_cells(*both, np.array([3.0]), down / up, cells, powers)
    fine = 3 * (both - both[..., :1]).repeat(up, axis=2).reshape(2, -1, down)
    assert_allclose(cells[0, :, MARGIN:-MARGIN], fine.mean(axis=2), atol=1e-5)
    assert_allclose(by_frame(powers[0]), frame_powers(fine.std(axis=2)), rtol=1e-5)


def test_octaves_are_differences_of_convolutions_with_holes():
    cells = np.random.default_rng(0).standard_normal((1, 2, 384 + 2 * MARGIN), np.float32)
    levels = [cells[0].astype(float)]
    for level in range(OCTAVES):
        taps = np.kron([1, 2, 1], np.eye(2**level)[0])[: 2 * 2**level + 1] / 4
        levels.append(convolve1d(levels[-1], taps))
    offsets = np.float32([[0.1, 0.2, 0.3], [0, -1, 0]])
    bands = np.array([levels[0], *-np.diff(levels, axis=0), levels[-1]])[..., MARGIN:-MARGIN]
    bands[[0, -1]] -= offsets.repeat(128, axis=1)

    in_guide = np.arange(OCTAVES + 2)[:, None] == [2, 7]
    guides, powers = np.zeros_like(cells), np.empty((1, 12, 12 * len(bands)), np.float32)
    kernels.octave_powers(cells, offsets.T[None].copy(), in_guide, 0, guides, powers)
    expected = frame_powers(np.hstack([bands, bands.sum(axis=1, keepdims=True)]))
    assert_allclose(by_frame(powers[0]), expected.reshape(-1, 48), rtol=1e-3, atol=1e-8)
    assert_allclose(guides[0, :, MARGIN:-MARGIN], bands[[2, 7], 0], atol=1e-6)


def test_matches_are_those_of_a_plain_search():
    x = np.pad(np.random.default_rng(0).standard_normal(640, np.float32), MARGIN)
    guides, lags = np.array([[x, 2 * x]]), np.arange(160, dtype=np.int32).reshape(5, 32)
    found, scratch = np.empty((1, 2, 2, 20), np.float32), np.empty((57, 32), np.float32)
    for guide in range(2):
        kernels.find_matches(
            guides, guide, lags, scratch[:25].reshape(5, 5, 32), scratch[25:], found
        )

    context = MARGIN + (32 * np.arange(-2, 3)[:, None] + np.arange(0, 32, 3)).ravel()
    pairs = [
        (np.sum((x[context + 32 * step] - x[context + 32 * step + lag]) ** 2), step, far, lag)
        for step in range(20)
        for lag in SHORTEST_LAG + lags.ravel()
        if (far := step + 1 + (lag - SHORTEST_LAG) // 32) < 20
    ]
    later = [min(pair for pair in pairs if pair[1] == step)[3] for step in range(19)]
    earlier = [min(pair for pair in pairs if pair[2] == step)[3] for step in range(1, 20)]
    distances = SHORTEST_LAG + (found.view(np.int32) & 1023)
    assert_array_equal(distances[0, :, 0, :-1], [later, later])
    assert_array_equal(distances[0, :, 1, 1:], [earlier, earlier])

    powers = np.empty((1, 20, 48), np.float32)
    kernels.mismatch_powers(guides, found.view(np.int32), 0, powers)
    own = MARGIN + np.arange(640)
    u, v = x[own] - x[own + ([[1], [-1]] * distances[0, 0]).repeat(32, axis=1)]
    expected = [*np.sort(frame_powers([u, v]), axis=0), frame_powers((u + v) / 2)]
    assert_allclose(by_frame(powers[0])[:3], expected, rtol=1e-4)
    assert_allclose(by_frame(powers[0])[9:], 4 * np.array(expected), rtol=1e-4)


@pytest.mark.parametrize("fs", [128, 249.89, 1000])
def test_only_strong_hum_is_taken_from_what_was_removed(fs):
    white = 0.001 * np.random.default_rng(0).standard_normal((3, round(10 * fs)))
    removed = white + [[0.2], [0.002], [0]] * np.sin(
        2 * np.pi * 50 * np.arange(white.shape[1]) / fs
    )
    faint = removed[1:].copy()
    rows, powers = take_hum(removed, fs, np.full(3, 2.0))
    assert rows.tolist() == [0] and np.std(removed[0] - white[0]) < 0.001
    assert_allclose(powers[..., 0], 0.1**2 / 2, rtol=0.05)
    assert_array_equal(removed[1:], faint)


def test_the_totals_are_the_powers_of_the_result_and_of_what_was_removed():
    cleaned = skecg.datasets.simulate_ecg(360, random_state=0).signals
    cleaned -= cleaned.mean()
    white = 0.05 * skecg.noise.white(cleaned.shape, random_state=0)
    features, _ = describe(7 + cleaned + white, cleaned, 360)
    kept, removed, hum = (features.totals.mean(axis=2) * features.level[..., None])[0].T
    assert_allclose(kept, np.mean(cleaned.reshape(10, -1) ** 2, axis=1), rtol=0.01)
    assert_allclose(removed, np.mean(white.reshape(10, -1) ** 2, axis=1), rtol=0.02)
    assert hum.max() < 1e-7


def test_a_span_takes_its_share_of_each_step():
    ones = np.ones((1, 8))
    noise = np.array([[1, 1, 1, 1, 1, 9, 9, 9.0]])
    spans = np.array([[0, 100, 110], [100, 200, 135]])
    before, after = snr_in_spans(Powers(ones, noise, ones / 10, 0 * ones), 200, 100, spans)
    assert_allclose(before, -10 * np.log10([[1, 7, (15 + 90) / 25]]))
    assert_allclose(after, 10)


def test_the_shipped_weights_fit_the_network_and_another_version_is_refused(tmp_path, monkeypatch):
    shipped = weights.load_weights()
    assert {name: shipped[f"{name}.weight"].shape for name in layer_shapes()} == layer_shapes()
    with monkeypatch.context() as patch:
        patch.setitem(weights._HEADER, "version", 99)
        weights.save_weights(tmp_path / "later.npz", shipped, {})
    with pytest.raises(ValueError, match="not of the format"):
        weights.load_weights(tmp_path / "later.npz")
