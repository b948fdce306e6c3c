import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from skecg.dsp.kernels.jumps import largest_jumps
from skecg.dsp.kernels.vectors import (
    DOUBLES,
    load_doubles,
    load_quad,
    shift,
    store_doubles,
    store_quad,
)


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
    for first in range(length):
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
