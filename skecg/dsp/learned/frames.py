"""Linear filters of (rows, time) signals as products of overlapping frames with a matrix."""

import numpy as np


def filter_frames(
    signals: np.ndarray, matrix: np.ndarray, step: int, *, hold_ends: bool
) -> np.ndarray:
    """Multiply each ``step`` samples, and as many more to either side as it takes, by ``matrix``.

    The results lie end to end, in the matrix's dtype; cut off those that follow the last sample's.
    Beyond the ends lie the first and the last sample if ``hold_ends``, and otherwise zeros.
    """
    (n_rows, n_samples), (span, width) = signals.shape, matrix.shape
    reach, row_frames = (span - step) // 2, -(-(n_samples + span - step) // step)
    # The rows go end to end. Frames that are ``apart`` do not overlap, so BLAS reads them in place.
    apart = -(-span // step)
    n_rounds = -(-n_rows * row_frames // apart)
    joined = np.zeros(n_rounds * apart * step + span, matrix.dtype)
    rows, end = joined[: n_rows * row_frames * step].reshape(n_rows, -1), reach + n_samples
    rows[:, reach:end] = signals
    if hold_ends:
        rows[:, :reach], rows[:, end:] = signals[:, :1], signals[:, -1:]
    strides = step * joined.itemsize, apart * step * joined.itemsize, joined.itemsize
    frames = np.ndarray((apart, n_rounds, span), matrix.dtype, joined, 0, strides)
    result = np.empty((n_rounds, apart, width), matrix.dtype)
    np.matmul(frames, matrix, out=result.swapaxes(0, 1))
    return result.ravel()[: n_rows * row_frames * width].reshape(n_rows, -1)
