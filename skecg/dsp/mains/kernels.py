"""The loops of :mod:`skecg.dsp.mains`, each over a batch of rows.

There are three time scales: samples, blocks (one every ``hop`` samples, about 20 a second) and
knots (one every ``PER_KNOT`` blocks). Block ``m`` is centred on sample ``m * hop``. The blocks
from one knot to the next make a quad, and so do the four fits. A row's last four blocks lie beyond
its samples, and have no weight.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import DOUBLES, lanes, largest, leading, load, shift, splat, store, total, where
from skecg.dsp.simd.rows import load_doubles, load_quad, store_doubles, store_quad

PER_KNOT = 4
BINS_EACH_SIDE = 22  # of the nominal frequency, in a periodogram
FLOOR_KNOTS = 7  # over which the least roughness is taken; two quads cover them
# A block counts half when it is this much rougher than the quietest knot near it.
_HALF_WEIGHT_ROUGHNESS = 4.0
# Powers are averaged over about 20 knots on each side.
_FORGETTING = 0.95
# Undoes the droop of the block window (0.065) and of straight segments (1 / 12).
_DROOP = 0.149
_RIDGE = 1e-6  # keeps a fit solvable where every weight is 0
# Where a knot's quads lie in the scratch of `fit_envelope`: while it solves, and afterwards.
_REAL, _IMAG, _NEAR, _FAR = 0, 4, 8, 12
_POWER, _NOISE = _NEAR, _FAR
SCRATCH_PER_KNOT = 16


@kernel
def copy_and_mark(signals: np.ndarray, hop: int, out: np.ndarray, varying: np.ndarray) -> None:
    """Copy ``signals``, and mark the hops in which they change: a lead that is off has no hum."""
    n = signals.shape[1]
    for row in range(len(signals)):
        for m in range((n + hop - 1) // hop):
            first = m * hop if m * hop < n - hop else n - hop
            for i in range(first, first + hop, DOUBLES):
                store_doubles(out, row, i, load_doubles(signals, row, i))
            i = first + hop - 1
            while i > first and signals[row, i] == signals[row, first]:
                i -= 1
            varying[row, m] = i > first


@kernel
def measure_roughness(z: np.ndarray, last: int, roughness: np.ndarray) -> None:
    """Store |z[m - 1] - 2 z[m] + z[m + 1]|², from block 1 to a little beyond ``last``."""
    for r in range(len(z)):
        for m in range(1, last + 1, PER_KNOT):
            before, here, after = load_quad(z, r, m - 1), load_quad(z, r, m), load_quad(z, r, m + 1)
            real = before[0] + after[0] - 2.0 * here[0]
            imag = before[1] + after[1] - 2.0 * here[1]
            store_quad(roughness, r, m, real * real + imag * imag)


@kernel
def weigh(
    z: np.ndarray,
    validity: np.ndarray,
    floors: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Replace the roughness in ``weights`` by weights w: hum is smooth, a QRS complex is not.

    For each knot, ``sums`` gets Σ w z, and a quad of ``moments`` Σ w, Σ w² and Σ w |z|². The rows
    of ``validity`` serve in turn. ``floors`` is one row of scratch, with huge ends.
    """
    for r in range(len(z)):
        row = r % len(validity)
        for j in range(sums.shape[1]):
            valid = load_quad(validity, row, PER_KNOT * j)
            count, roughness = total(valid), total(valid * load_quad(weights, r, PER_KNOT * j))
            floors[0, j + FLOOR_KNOTS // 2] = roughness / count if count > 1.0 else 1e300
        for j in range(sums.shape[1]):
            m = PER_KNOT * j
            near = min(load_quad(floors, 0, j), load_quad(floors, 0, j + FLOOR_KNOTS - PER_KNOT))
            floor = 1e-300 - largest(near * -_HALF_WEIGHT_ROUGHNESS)
            weight = load_quad(validity, row, m) * floor / (floor + load_quad(weights, r, m))
            store_quad(weights, r, m, weight)
            real, imag = load_quad(z, r, m)
            sums[r, j] = complex(total(weight * real), total(weight * imag))
            moments[r, m] = total(weight)
            moments[r, m + 1] = total(weight * weight)
            moments[r, m + 2] = total(weight * (real * real + imag * imag))


@kernel
def periodogram(
    sums: np.ndarray,
    moments: np.ndarray,
    starts: np.ndarray,
    waves: np.ndarray,
    tapers: np.ndarray,
    power: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Gather what `weigh` stored into frames, as `design.Frames` describes them.

    ``power`` is (rows, frames, below and above the nominal frequency, bins). ``totals`` gets a quad
    for each frame: its three moments, and the highest power but for the outermost bins.
    """
    for r in range(len(sums)):
        for frame in range(len(starts)):
            first, running = starts[frame], 0.0 * load_quad(tapers, 0, 0)
            for j in range(len(tapers)):
                running += load_quad(tapers, j, 0) * load_quad(moments, r, PER_KNOT * (first + j))
            store_quad(totals, r, 4 * frame, running)
            top = splat(0.0)
            for k in range(0, waves.shape[2], lanes(waves)):
                real_cos = real_sin = imag_cos = imag_sin = splat(0.0)
                for j in range(len(tapers)):
                    value = sums[r, np.uint64(first + j)]
                    cos, sin = load(waves, (0, j, k)), load(waves, (1, j, k))
                    real_cos += value.real * cos
                    real_sin += value.real * sin
                    imag_cos += value.imag * cos
                    imag_sin += value.imag * sin
                a, b = real_cos - imag_sin, imag_cos + real_sin
                c, d = real_cos + imag_sin, imag_cos - real_sin
                below, above = a * a + b * b, c * c + d * d
                store(power, (r, frame, 0, k), below)
                store(power, (r, frame, 1, k), above)
                top = max(top, where(leading(waves, BINS_EACH_SIDE - k), max(below, above), 0.0))
            totals[r, 4 * frame + 3] = largest(top)


@kernel
def fit_envelope(
    z: np.ndarray,
    weights: np.ndarray,
    roughness: np.ndarray,
    mixer: np.ndarray,
    bands: np.ndarray,
    work: np.ndarray,
) -> None:
    """Replace the blocks' noisy amplitudes by the hum's smooth envelope.

    ``z`` comes multiplied by ``mixer``, the conjugate of its carrier, and this undoes that.

    The rows of ``bands`` are each fit's penalty; the power, relative to the ``roughness``, that
    its band must pass; and how far each block of a quad lies towards the next knot. A negative
    roughness is unknown. ``work`` is scratch for one more knot than there are quads.
    """
    penalty, limit, rising = load_quad(bands, 0, 0), load_quad(bands, 1, 0), load_quad(bands, 2, 0)
    falling, zero = 1.0 - rising, 0.0 * rising
    last, empty = len(work) - 1, z.shape[1] - PER_KNOT
    for r in range(len(z)):
        # Eliminate from the end of the five-diagonal normal equations. A suffix 1 or 2 marks
        # what the loop found so many knots ago.
        weight = real = imag = centres = ends = near = inverse = inverse2 = a = a2 = b = b2 = zero
        for j in range(last, -1, -1):
            m = PER_KNOT * (j - 1) if j else empty
            earlier = load_quad(weights, r, m)
            early_real, early_imag = load_quad(z, r, m)
            after, before = weight * falling, earlier * rising
            # Knot j ends one second difference, centres one and starts one, but not near the ends.
            starts, centres, ends = centres, ends, penalty if j > 1 else zero
            beside = total(after * rising) - 2.0 * (centres + starts) - starts * near
            near, far = beside * inverse, starts * inverse2
            diagonal = (
                total(after * falling + before * rising) + _RIDGE + ends + 4.0 * centres + starts
            )
            inverse, inverse2 = 1.0 / (diagonal - starts * far - beside * near), inverse
            a, a2 = total(after * real + before * early_real) - far * a2 - near * a, a
            b, b2 = total(after * imag + before * early_imag) - far * b2 - near * b, b
            store_quad(work, j, _REAL, a * inverse)
            store_quad(work, j, _IMAG, b * inverse)
            store_quad(work, j, _NEAR, near)
            store_quad(work, j, _FAR, far)
            weight, real, imag = earlier, early_real, early_imag

        # Substitute. A band is what one fit adds to the stiffer one before it.
        near = far = far2 = power = noise = zero
        for j in range(last + 1):
            a, a2 = load_quad(work, j, _REAL) - far2 * a2 - near * a, a
            b, b2 = load_quad(work, j, _IMAG) - far2 * b2 - near * b, b
            near, far, far2 = load_quad(work, j, _NEAR), load_quad(work, j, _FAR), far
            real, imag = a - shift(a, 1), b - shift(b, 1)
            m = PER_KNOT * j if j < last else empty
            rough = load_quad(roughness, r, m)
            weight = where(rough < 0.0, 0.0, load_quad(weights, r, m))
            power = _FORGETTING * power + total(weight) * (real * real + imag * imag)
            noise = _FORGETTING * noise + total(weight * rough) * limit
            store_quad(work, j, _REAL, real)
            store_quad(work, j, _IMAG, imag)
            store_quad(work, j, _POWER, power)
            store_quad(work, j, _NOISE, noise)

        power = noise = zero
        next_real = next_imag = 0.0
        for j in range(last, -1, -1):
            power = _FORGETTING * power + load_quad(work, j, _POWER)
            noise = _FORGETTING * noise + load_quad(work, j, _NOISE)
            ratio = noise / (power + 1e-300)
            gain = 1.0 - ratio * ratio
            gain = max(gain, shift(gain, -1))  # a faster band's gain if higher, and at least 0
            gain = max(max(gain, shift(gain, -2)), 0.0)
            knot_real = total(gain * load_quad(work, j, _REAL))
            knot_imag = total(gain * load_quad(work, j, _IMAG))
            if j < last:
                real = knot_real * falling + next_real * rising
                imag = knot_imag * falling + next_imag * rising
                cos, sin = load_quad(mixer, r, PER_KNOT * j)
                store_quad(z, r, PER_KNOT * j, (real * cos + imag * sin, imag * cos - real * sin))
            next_real, next_imag = knot_real, knot_imag


@kernel
def subtract(
    signals: np.ndarray,
    rows: np.ndarray,
    hop: int,
    waves: np.ndarray,
    turn: complex,
    envelope: np.ndarray,
    presence: np.ndarray,
) -> None:
    """Subtract a line whose amplitude runs straight from block to block.

    ``waves`` are padded with zeros to whole vectors.
    """
    n = signals.shape[1]
    for r in range(len(rows)):
        # Complex products are spelled out: numba would take as long to compile its own as all this.
        row, cos, sin, start = rows[r], 1.0, 0.0, envelope[r, 0]
        real, imag, samples, loaded = start.real, start.imag, splat(0.0), -1
        for m in range((n + hop - 1) // hop):
            middle = envelope[r, m + 1]
            bend = envelope[r, m] + envelope[r, m + 2] - middle - middle
            end_real, end_imag = middle.real - _DROOP * bend.real, middle.imag - _DROOP * bend.imag
            first, share = m * hop, presence[r, m]
            if share * (abs(real) + abs(imag) + abs(end_real) + abs(end_imag)) > 0.0:
                a, b = share * (real * cos - imag * sin), share * (real * sin + imag * cos)
                rise_a = share * (end_real * cos - end_imag * sin) - a
                rise_b = share * (end_real * sin + end_imag * cos) - b
                if loaded != first:
                    samples = load_doubles(signals, row, first)
                for i in range(0, hop, DOUBLES):
                    samples -= a * load(waves, (0, i)) - b * load(waves, (1, i))
                    samples -= rise_a * load(waves, (2, i)) - rise_b * load(waves, (3, i))
                    # Read on before writing: a load that overlaps a fresh store waits for it.
                    loaded = first + (i + DOUBLES if i + DOUBLES < hop else hop)
                    ahead = load_doubles(signals, row, loaded)
                    store_doubles(signals, row, first + i, samples)
                    samples = ahead
            cos, sin = cos * turn.real - sin * turn.imag, sin * turn.real + cos * turn.imag
            real, imag = end_real, end_imag
