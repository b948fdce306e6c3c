import numba
import numpy as np
import pytest

from skecg.dsp.simd import lanes, load, splat, store, total, where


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
