import numba
import numpy as np
import pytest

from skecg.dsp import simd
from skecg.dsp.simd import first_lane, lane_bits, lanes, load, splat, store, total, where
from skecg.dsp.simd.sorting import ranked


@numba.njit
def _every_operation(x, y, out):
    running = splat(x[0])
    for i in range(0, len(x), lanes(x)):
        a, b = load(x, i), load(y, (1, i))
        store(out, (0, i), (a + b) * 2 - 1 / b)
        store(out, (1, i), max(a, b) - min(abs(a), 0.5))
        store(out, (2, i), where(a < b, a, 0) + where(a > 0, 1, b))
        running += a * b
    return total(running - x[0])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_agree_with_numpy(dtype):
    x, *y = np.random.default_rng(0).standard_normal((3, 65), dtype)[:, 1:]  # not aligned
    out = np.empty((3, 64), dtype)
    product = _every_operation(x, np.array(y), out)
    b = y[1]
    expected = [
        (x + b) * 2 - 1 / b,
        np.maximum(x, b) - np.minimum(abs(x), 0.5),
        np.where(x < b, x, 0) + np.where(x > 0, 1, b),
    ]
    tolerance = 100 * float(np.finfo(dtype).eps)
    np.testing.assert_allclose(out, expected, rtol=tolerance, atol=tolerance)
    assert product == pytest.approx(x @ b, abs=tolerance)


@numba.njit
def _across_lanes(x, out):
    a, b = load(x, 0), load(x, lanes(x))
    for row, vector in enumerate(simd.interleave(a, b)):
        store(out, (row, 0), vector)
    store(out, (2, 0), where(simd.leading(x, 3), a, b))
    return simd.largest(a)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lanes_are_rearranged_as_numpy_would(dtype):
    x = np.random.default_rng(0).standard_normal(8 * simd.FLOATS // dtype().nbytes, dtype)
    a, b = x.reshape(2, -1)
    out = np.empty((3, a.size), dtype)
    assert _across_lanes(x, out) == a.max()
    expected = np.r_[np.c_[a, b].ravel(), a[:3], b[3:]]
    np.testing.assert_array_equal(out.ravel(), expected)


def test_a_wide_vector_is_several_side_by_side():
    @numba.njit
    def multiply(x, out):
        store(out, 0, simd.load_wide(x, 1) * simd.widen(load(x, 0)))

    count = simd.DOUBLES
    x, out = np.arange(simd.WIDE * count + 1.0), np.empty(simd.WIDE * count)
    multiply(x, out)
    np.testing.assert_array_equal(out, x[1:] * np.tile(x[:count], simd.WIDE))


def test_a_tag_replaces_the_bits_under_its_mask():
    @numba.njit
    def tag(x, tags, out):
        store(out, 0, simd.tagged(simd.load_run(x, 1, 32), simd.load_run(tags, 0, 32), 63))

    x = np.random.default_rng(0).random(33, np.float32)
    tags, out = np.arange(32, dtype=np.int32), np.empty(32, np.float32)
    tag(x, tags, out)
    np.testing.assert_array_equal(out.view(np.int32), x[1:].view(np.int32) // 64 * 64 + tags)


@pytest.mark.parametrize("count", [9, 32])
def test_the_network_sorts_every_window(count):
    @numba.njit
    def sort_windows(x, out):
        for i in range(0, out.shape[1], lanes(x)):
            for rank, vector in enumerate(ranked(x, i, 2, count)):
                store(out, (rank, i), vector)

    x = np.random.default_rng(0).integers(40, size=4096 + 2 * count - 2).astype(np.float32)
    out = np.empty((count, 4096), np.float32)
    sort_windows(x, out)
    windows = np.lib.stride_tricks.sliding_window_view(x, 2 * count - 1)[:, ::2]
    np.testing.assert_array_equal(out.T, np.sort(windows))


@numba.njit
def _negatives(x):
    found = []
    for i in range(0, len(x), lanes(x)):
        bits = lane_bits(load(x, i) < 0)
        while bits:
            found.append(i + first_lane(bits))
            bits &= bits - 1
    return found


def test_the_lanes_of_a_comparison_can_be_walked():
    x = np.random.default_rng(0).standard_normal(64, np.float32)
    assert _negatives(x) == list(np.flatnonzero(x < 0))
