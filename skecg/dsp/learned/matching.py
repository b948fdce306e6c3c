"""Find, for each stretch of a first estimate, the stretches of other beats that resemble it.

All lengths are in samples at 360 Hz.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from skecg.dsp.learned.smoothing import hann_sums
from skecg.dsp.memory import aligned

HOP = 64
#: Patches are two hops long, and their tapers add up to one.
TAPER = (np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)) ** 2).astype(np.float32)
#: How far from a patch its matches may lie.
REACH = 8192
N_DESCRIPTORS = 8

_N_MATCHES = 16
_PATCH_WEIGHT = TAPER / HOP
_STEP = 4  # the search runs on every fourth sample and interpolates between them
_CONTEXT_TAPS = 99  # about 1 s, so that it holds a QRS
_CONTEXT = np.hanning(_CONTEXT_TAPS)[1:-1].astype(np.float32)
_SLOW_WAVES = 33  # steps; 0.37 s
_NEAREST = 18  # steps; anything closer is the same beat
_GROUP = 4  # patches searched for at once
_FAR = np.float32(1e30)
_LOUDEST_MATCH = 6  # times the patch's scale; a louder one would lend its beats to a flat line
# In units of the scale squared. Seconds into a gap the scale collapses, at times within one patch.
_WILDEST_VARIANCE = 400
_EXCLUDED = np.float32(-1e4)
# Every trained network depends on these, which bring its inputs to about zero mean and unit size.
_POWER_FLOOR = 1e-4
_LAG_UNIT, _LAG_FLOOR = 2048, 0.1
# In the search, no lead counts as quieter than this share of its power: 13 dB.
_NOISE_FLOOR = 0.05


class Matches(NamedTuple):
    """The matches of each patch. Unless noted, the first axes are (rows, patches, matches)."""

    #: (2, rows, HOP + time + HOP): the pilot and the residual at their true sizes.
    sources: np.ndarray
    #: (patches,)
    centres: np.ndarray
    #: The centre of each match.
    positions: np.ndarray
    #: What brings a match to the patch's scale; zero where there was none to fill the place.
    gains: np.ndarray
    #: (..., N_DESCRIPTORS): logarithms of the distances, powers and lag that a match is scored by.
    descriptors: np.ndarray

    @property
    def penalty(self) -> np.ndarray:
        """(..., 1): added to a score, it makes the softmax zero where there is no match."""
        return (self.gains == 0)[..., None] * _EXCLUDED


def patches_of(matches: Matches) -> np.ndarray:
    """(rows, patches, matches, 4 HOP): a match's pilot less the patch's own, then its residual."""
    windows = sliding_window_view(matches.sources, 2 * HOP, axis=2).transpose(1, 2, 0, 3)
    patches = windows[np.arange(len(windows))[:, None, None], matches.positions]
    patches[..., 0, :] -= windows[:, matches.centres, :1]
    patches *= matches.gains[..., None, None]
    return patches.reshape(*matches.gains.shape, -1)


def gather_matches(
    noisy: np.ndarray,
    pilot: np.ndarray,
    scale: np.ndarray,
    records: Sequence[slice],
    span: slice = slice(None),
) -> Matches:
    """Collect the matches of the patches centred every HOP samples from end to end of ``span``.

    ``noisy`` and ``pilot`` are (rows, time) in units of ``scale``. The rows of each of ``records``
    are searched together. The ends of ``span`` and the length are multiples of HOP.
    """
    from skecg.dsp.learned.kernels import match_variances

    start, stop, _ = span.indices(noisy.shape[1])
    centres = np.arange(start, stop + 1, HOP)
    # Beats are compared at their true size, because a burst of noise changes the scale.
    scale = (scale / scale.max(axis=1, keepdims=True)).astype(np.float32, copy=False)
    sources = np.zeros((2, len(noisy), noisy.shape[1] + 2 * HOP), np.float32)
    np.multiply(pilot, scale, out=sources[0, :, HOP:-HOP])
    np.multiply(noisy - pilot, scale, out=sources[1, :, HOP:-HOP])
    unit = scale.take(centres, axis=1, mode="clip")[..., None]
    own = sources[..., start : stop + 2 * HOP]
    own_variance = (_patch_means(own**2) - _patch_means(own) ** 2)[..., None] / unit**2
    precision = 1 / ((own_variance[1] + _NOISE_FLOOR) * unit**2)

    shape = len(noisy), len(centres), _N_MATCHES
    positions, found = np.empty(shape, np.intp), np.empty(shape, bool)
    distance, energy = np.empty(shape, np.float32), np.empty(shape[:2], np.float32)
    for leads in records:
        weights = precision[leads] / precision[leads].sum(axis=0)
        at, depths, energy[leads] = find_matches(sources[0, leads, HOP:-HOP], centres, weights)
        near = depths < _FAR / 2
        found[leads] = near & (scale[leads].take(at, 1, mode="clip") < _LOUDEST_MATCH * unit[leads])
        distance[leads] = near * depths / (weights * unit[leads] ** 2).sum(axis=0)
        positions[leads] = at
    variance = np.empty((2, *shape), np.float32)
    match_variances(sources, centres, positions, found / unit, _PATCH_WEIGHT, variance)
    found &= variance.max(axis=0) <= _WILDEST_VARIANCE
    distance *= found

    powers = [distance, distance[..., :1], energy[..., None] / unit**2, *variance, *own_variance]
    descriptors = np.empty((*shape, N_DESCRIPTORS), np.float32)
    for index, power in enumerate(powers):
        descriptors[..., index] = np.log(np.maximum(power, 0) + _POWER_FLOOR) / 2 + 2
    lags = np.abs(positions - centres[:, None]).astype(np.float32)
    descriptors[..., -1] = np.log(lags / _LAG_UNIT + _LAG_FLOOR)
    return Matches(sources, centres, positions, found / unit, descriptors)


def _patch_means(signals: np.ndarray) -> np.ndarray:
    """The tapered mean of the patches that start every HOP samples along the last axis."""
    hops = signals.reshape(*signals.shape[:-1], -1, HOP)
    return hops[..., :-1, :] @ _PATCH_WEIGHT[:HOP] + hops[..., 1:, :] @ _PATCH_WEIGHT[HOP:]


def find_matches(
    pilot: np.ndarray, centres: np.ndarray, lead_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the matches' centres and mean squared distances, best first, and each patch's power.

    The first two are (patches, matches), and the last is (leads, patches). A distance is the sum
    over the leads of ``pilot`` under (leads, patches, 1) ``lead_weights``; that of a place left
    unfilled is huge. ``centres`` ascend, and lie within the pilot or at its end.
    """
    from skecg.dsp.learned.kernels import search
    from skecg.dsp.learned.products import whole_vectors
    from skecg.dsp.simd import FLOATS

    smooth = uniform_filter1d(pilot, 2 * _STEP - 1, mode="constant")[:, ::_STEP]
    # Without its slow waves, where a first estimate errs most, the QRS decides the alignment.
    smooth = smooth - uniform_filter1d(smooth, _SLOW_WAVES, mode="constant")
    steps, reach, n_steps = centres // _STEP, REACH // _STEP, smooth.shape[1] + 1
    spread = (_GROUP - 1) * np.diff(steps).max(initial=0)
    width = whole_vectors(min(2 * reach + spread, n_steps) + FLOATS)
    half, weight = len(_CONTEXT) // 2, _CONTEXT / _CONTEXT.sum()
    guide, energy = np.zeros((2, len(smooth), n_steps + width + 2 * half), np.float32)
    guide[:, half : half + n_steps - 1] = smooth
    energy[:, :n_steps] = hann_sums(guide[:, half : half + n_steps] ** 2, _CONTEXT_TAPS)
    energy /= _CONTEXT.sum()

    shares = lead_weights.astype(np.float32, copy=False)
    contexts = sliding_window_view(guide, len(weight), axis=1)[:, steps]
    queries = np.multiply(contexts * (-2 * weight), shares, order="C")
    positions = np.zeros((len(steps), _N_MATCHES))
    depths = np.full(positions.shape, _FAR)
    terms = queries, shares[..., 0].T.copy(), guide.ravel(), energy.ravel()
    room = np.zeros((1, width), np.float32), aligned(np.float32, _GROUP, width)
    search(*terms, n_steps, steps, _NEAREST, reach, *room, positions, depths)
    own_energy = energy[:, steps]
    depths += (shares * own_energy[..., None]).sum(axis=0)
    # Kernels read at these positions, so they stay in range even if a network overflows.
    nearest = np.rint(positions * _STEP).astype(np.intp).clip(0, pilot.shape[1])
    return nearest, depths, own_energy
