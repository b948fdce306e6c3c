"""Einthoven's and Goldberger's relations: six limb leads hold two signals."""

import numpy as np

#: aVR, aVL and aVF from I and II.
_AUGMENTED = np.array([[-0.5, -0.5], [1, -0.5], [-0.5, 1]])
#: I − II + III = 0.
_LOOP = np.array([1.0, -1, 1])
# Of the range of I and II. Rounding each lead to 5 µV breaks a relation by less.
_TOLERANCE = 0.04
_TINY = np.finfo(float).tiny


def obeys_einthoven(leads: np.ndarray) -> bool:
    """Whether (leads, time) start with I, II and III."""
    return len(leads) >= 3 and bool(np.ptp(_LOOP @ leads[:3]) < _slack(leads))


def augmented_leads(leads: np.ndarray) -> dict[int, np.ndarray]:
    """The rows after I, II and III that are aVR, aVL or aVF, and the shares of I and II in each."""
    spreads = np.ptp(leads[3:6, None] - _AUGMENTED @ leads[:2], axis=2)
    return {
        3 + row: _AUGMENTED[kind] for row, kind in np.argwhere(spreads < _slack(leads)).tolist()
    }


def close_loop(leads: np.ndarray, error_power: np.ndarray) -> None:
    """Make cleaned I, II and III obey the relation again; the least certain lead gives way most.

    Least squares would share the mismatch in proportion to the error powers. Their squares do
    better on the development split, and spare a clear lead. Works in place.
    """
    shares = (error_power[:3] / (error_power[:3].max(axis=0) + _TINY)) ** 2 + _TINY
    shares /= shares.sum(axis=0)
    leads[:3] -= _LOOP[:, None] * shares * (_LOOP @ leads[:3])


def derived_error_power(shares: np.ndarray, error_power: np.ndarray) -> np.ndarray:
    """That of (..., 2) ``shares`` of I and II. The error of III tells how theirs covary."""
    first, second, third = error_power[:3]
    most = np.sqrt(first) * np.sqrt(second)
    covariance = np.clip((first + second - third) / 2, -most, most)
    return shares**2 @ error_power[:2] + 2 * shares.prod(axis=-1, keepdims=True) * covariance


def _slack(leads: np.ndarray) -> float:
    return _TOLERANCE * np.ptp(leads[:2], axis=1).max()
