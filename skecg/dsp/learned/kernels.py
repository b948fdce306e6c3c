"""Inner loops of the search for like beats, of their averaging, and of local means.

``sources``, ``centres`` and ``positions`` are those of `matching.Matches`. A patch starts in
``sources`` at the index of its centre, and is as long as the ``taper``: a whole number of vectors.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.learned.products import multiply
from skecg.dsp.simd import first_lane, lane_bits, lanes, load, splat, store, total


@kernel
def search(
    queries: np.ndarray,
    shares: np.ndarray,
    guide: np.ndarray,
    energy: np.ndarray,
    n_steps: int,
    centres: np.ndarray,
    nearest: int,
    reach: int,
    zeros: np.ndarray,
    misfits: np.ndarray,
    positions: np.ndarray,
    depths: np.ndarray,
) -> None:
    """Keep each patch's lowest local minima of Σ_leads (query ⋆ guide + share × energy).

    ``queries`` is (leads, patches, taps), and ``shares`` (patches, leads). ``guide`` and ``energy``
    are flattened (leads, steps), padded beyond ``n_steps``. ``misfits`` is room for some patches,
    and for a vector more than all that they reach; ``zeros`` is one row of it. Only steps from
    ``nearest`` to ``reach`` away from a centre count. Positions are fractional, lowest first.
    ``depths`` must come filled with a huge value.
    """
    n_leads, _, n_taps = queries.shape
    pitch, last, start, next_step = len(guide) // n_leads, depths.shape[1] - 1, 0, np.intp(1)
    for patch in range(len(centres)):
        row = patch % len(misfits)
        if row == 0:
            start, stop = max(centres[patch] - reach, 0), patch + len(misfits)
            some, bias = misfits[: len(centres) - patch], zeros[0]
            multiply(shares[patch:stop], energy[start:], pitch, n_leads, bias, zeros, some)
            for lead in range(n_leads):
                keys = guide[lead * pitch + start :]
                multiply(queries[lead, patch:stop], keys, next_step, n_taps, bias, some, some)

        centre, worst = centres[patch] - start, depths[patch, last]
        end = min(n_steps - start, centre + reach) - 1
        for first in range(max(1, centre - reach + 1), end, lanes(misfits)):
            here = load(misfits, (row, first))
            dips = lane_bits(here < min(load(misfits, (row, first - 1)), worst))
            dips &= ~lane_bits(load(misfits, (row, first + 1)) < here)
            while dips:
                step = first + first_lane(dips)
                dips &= dips - 1
                at = misfits[row, step]
                if step >= end or at >= worst or abs(step - centre) < nearest:
                    continue
                # The vertex of the parabola through the three points.
                left, right = misfits[row, step - 1] - at, misfits[row, step + 1] - at
                offset = (left - right) / (2 * (left + right))
                vertex = at - (left - right) * offset / 4
                place = last
                while place > 0 and depths[patch, place - 1] > vertex:
                    positions[patch, place] = positions[patch, place - 1]
                    depths[patch, place] = depths[patch, place - 1]
                    place -= 1
                positions[patch, place], depths[patch, place] = start + step + offset, vertex
                worst = depths[patch, last]


@kernel
def match_variances(
    sources: np.ndarray,
    centres: np.ndarray,
    positions: np.ndarray,
    gains: np.ndarray,
    taper: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the variance of both parts of `patches_of` under a ``taper`` that adds up to one.

    ``gains`` is (rows, patches, matches), and ``out`` two of that.
    """
    for row in range(gains.shape[0]):
        for patch in range(gains.shape[1]):
            for match in range(gains.shape[2]):
                own, other, gain = (
                    centres[patch],
                    positions[row, patch, match],
                    gains[row, patch, match],
                )
                change = residual = change_power = residual_power = splat(np.float32(0))
                for i in range(0, len(taper), lanes(taper)):
                    x = gain * (
                        load(sources, (0, row, other + i)) - load(sources, (0, row, own + i))
                    )
                    y, weight = gain * load(sources, (1, row, other + i)), load(taper, i)
                    change, change_power = change + weight * x, change_power + weight * x * x
                    residual, residual_power = (
                        residual + weight * y,
                        residual_power + weight * y * y,
                    )
                a, b = total(change), total(residual)
                out[0, row, patch, match] = total(change_power) - a * a
                out[1, row, patch, match] = total(residual_power) - b * b


@kernel
def add_matches(
    sources: np.ndarray,
    centres: np.ndarray,
    positions: np.ndarray,
    gains: np.ndarray,
    taper: np.ndarray,
    out: np.ndarray,
) -> None:
    """Overlap-add both parts of `patches_of`, with (rows, patches, sets, matches) ``gains``.

    ``out`` is (2, sets, rows, time), and starts with the first patch.
    """
    for row in range(gains.shape[0]):
        for patch in range(gains.shape[1]):
            for index in range(gains.shape[2]):
                for i in range(0, len(taper), lanes(taper)):
                    own = load(sources, (0, row, centres[patch] + i))
                    change = residual = splat(np.float32(0))
                    for match in range(gains.shape[3]):
                        at, gain = positions[row, patch, match] + i, gains[row, patch, index, match]
                        change += gain * (load(sources, (0, row, at)) - own)
                        residual += gain * load(sources, (1, row, at))
                    at, weight = centres[patch] - centres[0] + i, load(taper, i)
                    first, second = (0, index, row, at), (1, index, row, at)
                    store(out, first, load(out, first) + weight * change)
                    store(out, second, load(out, second) + weight * residual)


@kernel
def sum_blocks(signals: np.ndarray, factors: np.ndarray, block: int, out: np.ndarray) -> None:
    """Sum ``signals`` × ``factors``, which may be one row, over every ``block`` samples."""
    length = signals.shape[1]
    for row in range(len(out)):
        other = row if len(factors) > 1 else 0
        for index in range(out.shape[1]):
            start, running = index * block, 0.0
            for i in range(min(block, length - start)):
                at = np.uint64(start + i)
                running += np.float64(signals[row, at]) * factors[other, at]
            out[row, index] = running
