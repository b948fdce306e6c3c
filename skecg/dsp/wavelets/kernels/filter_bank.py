"""Decimated and stationary wavelet transforms, one row at a time while it is in cache.

Every filter here is applied as a correlation, a wide vector at a time. The last vector runs past
the end of a band, into the room that :mod:`skecg.dsp.wavelets.transforms` leaves there; what lies
in that room reaches no coefficient. ``spans`` has the (start, stop) in a row of ``data`` of the
approximation and then of each detail from the finest.
"""

import numpy as np
from numpy import uint64

from skecg.dsp.jit import allocating_kernel, kernel
from skecg.dsp.simd import (
    WIDE,
    add_pairs,
    interleave,
    lanes,
    load,
    load_wide,
    splat,
    store,
    total,
    widen,
)


@kernel
def dwt(
    signals: np.ndarray,
    length: int,
    offsets: np.ndarray,
    bank: np.ndarray,
    spans: np.ndarray,
    scratch: np.ndarray,
    data: np.ndarray,
) -> None:
    """Decompose the first ``length`` samples of each row, less its offset.

    ``bank[0, k]`` repeats the low-pass's taps 2k and 2k + 1 along a vector, and ``bank[1, k]`` the
    high-pass's. Even and odd lanes thus sum half of the taps each, and no sample is moved.
    """
    pairs, wide = bank.shape[1], WIDE * lanes(data)
    origin = (2 * pairs + wide) // wide * wide  # of a level's input, past its mirror image
    for row in range(len(signals)):
        size, offset = length, offsets[row]
        for i in range(length):
            scratch[1, uint64(origin + i)] = signals[row, i] - offset
        for level in range(1, len(spans)):
            x = scratch[level % 2]
            for i in range(2 * pairs):
                x[origin - 1 - i] = x[origin + i]
                x[origin + size + i] = x[origin + size - 1 - i]
            start = spans[level, 0]
            size = spans[level, 1] - start
            for i in range(0, size, wide // 2):
                low = high = widen(splat(0.0))
                for k in range(pairs):
                    samples = load_wide(x, origin + 2 * (i + k + 1 - pairs))
                    low += samples * widen(load(bank, (0, k, 0)))
                    high += samples * widen(load(bank, (1, k, 0)))
                store(data, (row, start + i), add_pairs(high))
                if level == len(spans) - 1:
                    store(data, (row, spans[0, 0] + i), add_pairs(low))
                else:
                    store(scratch, (1 - level % 2, origin + i), add_pairs(low))


@kernel
def idwt(
    data: np.ndarray,
    offsets: np.ndarray,
    bank: np.ndarray,
    spans: np.ndarray,
    scratch: np.ndarray,
    length: int,
    out: np.ndarray,
) -> None:
    """Invert `dwt`. ``bank`` has the even and odd taps of the low-pass, then of the high-pass."""
    taps, wide = bank.shape[1], WIDE * lanes(data)
    for row in range(len(data)):
        x = data[row, spans[0, 0] :]
        for level in range(len(spans) - 1, 0, -1):
            finer, start = scratch[level % 2], spans[level, 0]
            for i in range(0, spans[level, 1] - start + 1 - taps, wide):
                even = odd = sizes = widen(splat(0.0))
                for k in range(taps):
                    low = load_wide(x, i + k)
                    even += low * bank[0, k]
                    odd += low * bank[1, k]
                for k in range(taps - 1, -wide, -wide):
                    sizes += abs(load_wide(data, (row, start + i + max(k, 0))))
                for k in range(taps if total(sizes) != 0 else 0):  # most details have been zeroed
                    high = load_wide(data, (row, start + i + k))
                    even += high * bank[2, k]
                    odd += high * bank[3, k]
                first, second = interleave(even, odd)
                store(finer, 2 * i, first)
                store(finer, 2 * i + wide, second)
            x = finer
        offset = offsets[row]
        for i in range(length):
            out[row, i] = x[i] + offset


@kernel
def swt(data: np.ndarray, length: int, bank: np.ndarray, spans: np.ndarray) -> None:
    """Transform, without decimation, the ``length`` samples at each row's approximation.

    ``bank`` has the low-pass and the high-pass. A band's coefficient t is the one whose filter ends
    on sample t, for as long as that filter reaches the signal. Those that reach only its mirror
    image are written too, on either side. Each level overwrites its input from the end backwards.
    """
    origin, wide = spans[0, 0], WIDE * lanes(data)
    margin = spans[0, 1] - origin - length
    for row in range(len(data)):
        for i in range(margin):
            data[row, origin - 1 - i] = data[row, origin + i]
            data[row, origin + length + i] = data[row, origin + length - 1 - i]
        before = margin  # how many coefficients before the first the next level reads
        for level in range(1, len(spans)):
            step, start = 1 << (level - 1), spans[level, 0]
            reach = (bank.shape[1] - 1) * step
            before -= reach
            for t in range((length + margin - 1) // wide * wide, -before - wide, -wide):
                low = high = widen(splat(0.0))
                for k in range(bank.shape[1]):
                    samples = load_wide(data, (row, origin + t - reach + k * step))
                    low += samples * bank[0, k]
                    high += samples * bank[1, k]
                store(data, (row, origin + t), low)
                store(data, (row, start + t), high)


@kernel
def iswt(data: np.ndarray, bank: np.ndarray, spans: np.ndarray) -> None:
    """Invert `swt`, in place. ``bank`` has the low-pass and the high-pass, both halved."""
    origin, wide = spans[0, 0], WIDE * lanes(data)
    for row in range(len(data)):
        for level in range(len(spans) - 1, 0, -1):
            step, start = 1 << (level - 1), spans[level, 0]
            for t in range(0, spans[level, 1] - start - (bank.shape[1] - 1) * step, wide):
                low = high = widen(splat(0.0))
                for k in range(bank.shape[1]):
                    low += load_wide(data, (row, origin + t + k * step)) * bank[0, k]
                    high += load_wide(data, (row, start + t + k * step)) * bank[1, k]
                store(data, (row, origin + t), low + high)


@kernel
def _mirrored(x: np.ndarray, index: int) -> float:
    """x[index], with x mirrored at both ends as often as it takes: PyWavelets' "symmetric"."""
    index %= 2 * x.size
    return x[min(index, 2 * x.size - 1 - index)]


@allocating_kernel
def smooth(signals: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Correlate each mirrored row with an odd number of centred ``weights``."""
    reach, length = weights.size // 2, signals.shape[1]
    padded = np.empty(length + 2 * reach)
    for row in range(len(signals)):
        x, y, inner = signals[row], out[row], padded[reach:]
        for i in range(length):
            inner[i] = x[i]
            y[i] = weights[reach] * x[i]
        for i in range(reach):
            padded[i], inner[length + i] = _mirrored(x, i - reach), _mirrored(x, length + i)
        for k in range(reach):
            before, after, f, g = padded[k:], padded[2 * reach - k :], weights[k], weights[-1 - k]
            for i in range(length):
                y[i] += f * before[i] + g * after[i]
