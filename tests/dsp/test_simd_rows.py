import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from skecg.dsp.dropouts import block_jumps
from skecg.dsp.kernels.demodulation import demodulate
from skecg.dsp.kernels.jumps import largest_jumps
from skecg.dsp.memory import in_whole_vectors
from skecg.dsp.simd import DOUBLES, shift
from skecg.dsp.simd.rows import load_doubles, load_quad, store_doubles, store_quad


@numba.njit
def _copy_vector(signals, first, out, to):
    store_doubles(out, 1, to, load_doubles(signals, 1, first))


@numba.njit
def _shift_parts(z):
    real, imag = load_quad(z, 1, 1)
    store_quad(z, 0, 0, (shift(real, 1), shift(imag, -2)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("length", [1, 3, DOUBLES, DOUBLES + 5])
def test_a_vector_that_overhangs_a_row_touches_no_other(dtype, length):
    signals = np.arange(1, 3 * length + 1, dtype=dtype).reshape(3, length)
    for first in range(length + 2):
        loaded, stored = np.zeros((2, DOUBLES), dtype), np.zeros_like(signals)
        _copy_vector(signals, first, loaded, 0)
        assert_array_equal(loaded[1], signals[1].take(first + np.arange(DOUBLES), mode="clip"))
        _copy_vector(signals, first, stored, first)
        expected, span = np.zeros_like(signals), np.s_[1, first : first + DOUBLES]
        expected[span] = signals[span]
        assert_array_equal(stored, expected)


def test_complex_quads_part_and_shift():
    z = np.arange(10).reshape(2, 5) * (1 + 10j)
    _shift_parts(z)
    assert_array_equal(z[0], [80j, 6 + 90j, 7, 8, 4 + 40j])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("width", [2, 16, 45])
def test_largest_jumps_agree_with_numpy(dtype, width):
    x = np.random.default_rng(0).standard_normal((2, 200), dtype)
    firsts = np.arange(0, 197, width)
    jumps = np.empty((2, firsts.size), np.float32)
    largest_jumps(x, 3, firsts, width, jumps)
    each = np.pad(np.abs(x[:, 3:] - x[:, :-3]), [(0, 0), (0, width)])
    assert_array_equal(jumps, np.float32(sliding_window_view(each, width, 1)[:, firsts].max(2)))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_jumps_show_any_sample_that_is_not_finite(value):
    x = np.where(np.eye(101, 100), value, 1.0)
    assert_array_equal(np.isfinite(block_jumps(x, 360)).all(axis=1), np.arange(101) == 100)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("hop", [1, 3, 18])
def test_demodulation_agrees_with_its_formula(dtype, hop):
    random = np.random.default_rng(0)
    x, taps = random.standard_normal((3, 200), dtype), random.standard_normal((2, 2 * hop))
    x[1] = np.nan  # would show if the row before it were overrun
    blocks = np.arange(1, 200 // hop)
    z = np.zeros((2, blocks.size + 4), complex)
    turns = np.exp(0.7j * np.arange(1, 5))[None]
    demodulate(x, np.array([2, 0]), hop, in_whole_vectors(taps), turns, z)
    sums = sliding_window_view(x[[2, 0]], 2 * hop, 1)[:, ::hop] @ (taps[0] + 1j * taps[1])
    assert_allclose(z[:, blocks], sums * np.exp(-0.7j * blocks), atol=1e-12)
    assert np.isfinite(z).all()
