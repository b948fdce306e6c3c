"""The window statistics against SciPy's, and what is read from the times of beats."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skecg.datasets import simulate_ecg
from skecg.dsp.non_local import windows
from skecg.dsp.non_local.bands import Bands
from skecg.dsp.non_local.grid import Grid
from skecg.dsp.non_local.pace import slow_down_factor


def values(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@given(length=st.integers(1, 60), half=st.integers(0, 40))
def test_running_means_equal_scipys(length, half):
    x, widths = values(2, 3, length), [2 * half + 1, 3]
    for group, width, found in zip(x, widths, windows.running_mean(x, widths, 2), strict=True):
        twice = ndimage.uniform_filter1d(ndimage.uniform_filter1d(group, width), width)
        assert_allclose(found, twice, atol=1e-6)


@given(half=st.integers(0, 20), every=st.integers(2, 90))
def test_running_medians_equal_scipys_on_the_usable_values(half, every):
    x = values(2, 90).round(1)  # with ties
    usable = np.array([np.arange(90) % every > 0, np.zeros(90, bool)])
    medians = ndimage.median_filter(x[0, usable[0]], 2 * half + 1)
    expected = np.interp(np.arange(90), np.flatnonzero(usable[0]), medians)
    assert_allclose(
        windows.running_median(x, 2 * half + 1, usable), [expected, 0 * x[1]], atol=1e-6
    )


@given(length=st.integers(1, 60), width=st.integers(1, 40))
def test_running_maxima_equal_scipys(length, width):
    x = values(3, length)
    assert_array_equal(windows.running_max(x, width), ndimage.maximum_filter1d(x, width))


def test_a_huge_value_leaves_no_error_in_later_means():
    x = np.float32([1e20, *[1e-9] * 99])
    assert_allclose(windows.running_mean(x, 7)[4:], 1e-9, 1e-6)


@pytest.mark.parametrize("count", [1, 2, 8, 17, 48])
def test_repeats_equal_numpys(count):
    x = values(2, 3, 5)
    assert_array_equal(windows.repeat(x, count), np.repeat(x, count, axis=-1))


@pytest.mark.parametrize("length", [1, 7, 1000])
def test_padding_equals_numpys(length):
    x, grid = values(2, length), Grid(length, 360)
    ends = grid.inside.start, grid.size - grid.inside.stop
    assert_array_equal(grid.pad(x), np.pad(x, [(0, 0), ends], "symmetric"))


def test_bands_overlap_a_range_by_its_width_in_octaves():
    assert Grid(0, 360).overlap(3, 12).sum() == pytest.approx(2)


def factor(x, fs):
    grid = Grid(x.size, fs)
    power = Bands(grid, 1).analyse(grid.pad(x[None])).power()
    return slow_down_factor(grid, power, np.ones((1, grid.size // grid.cell), bool))


@pytest.mark.parametrize(("rate", "expected"), [(40, 1), (170, 1), (250, 2), (600, 4)])
def test_only_fast_hearts_are_slowed_down(rate, expected):
    ecg = simulate_ecg(360, duration=60, random_state=0)
    assert factor(ecg.signals[0], 360 * rate / ecg.beats.size) == expected


@pytest.mark.parametrize("fs", [128, 360, 500])
def test_noise_and_hum_are_no_fast_heart(fs):
    assert factor(values(10 * fs), fs) == 1
    assert factor(np.sin(2 * np.pi * 50 * np.arange(10 * fs) / fs), fs) == 1
