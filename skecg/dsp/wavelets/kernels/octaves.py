"""The filters of :mod:`skecg.dsp.wavelets.octaves`, on float32 rows.

A row goes through all levels while it is in the processor's cache, in ``scratch``, which holds
(phases, ticks) arrays with equal margins. ``bands`` is (levels, rows, phases, ticks). ``taps`` is
(levels, 2, 8), the low-pass and the high-pass, and ``places`` is (levels, 2, phases, 8): where
in a flattened scratch array each tap starts to read.
"""

import numpy as np

from skecg.dsp.jit import kernel
from skecg.dsp.simd import WIDE, lanes, load_wide, store


@kernel
def analyse(
    signals: np.ndarray,
    taps: np.ndarray,
    places: np.ndarray,
    strides: np.ndarray,
    scratch: np.ndarray,
    bands: np.ndarray,
) -> None:
    """Fill the ``bands`` of (rows, time) ``signals``."""
    levels, rows, tick, n = bands.shape
    margin = (scratch.shape[2] - n) // 2
    for row in range(rows):
        for phase in range(tick):
            for k in range(n):
                scratch[0, phase, np.uint64(margin + k)] = signals[row, np.uint64(k * tick + phase)]
        for level in range(levels):
            current = scratch[level & 1]
            mirror(current, margin, n, (5 << level) // tick + 1, strides[level])
            for high in range(level + 1 == levels, 2):
                into = bands[level, row] if high else scratch[~level & 1]
                stride, start = strides[level + 1 - high], 0 if high else margin
                correlate(
                    current,
                    taps[level, high],
                    places[level, high],
                    stride,
                    into,
                    start,
                    n,
                    high < 0,
                )


@kernel
def synthesise(
    bands: np.ndarray,
    gains: np.ndarray,
    taps: np.ndarray,
    places: np.ndarray,
    strides: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the (rows, time) signals ``out``. The first two axes of ``gains`` may be 1 long."""
    levels, rows, tick, n = bands.shape
    margin, wide = (scratch.shape[2] - n) // 2, WIDE * lanes(out)
    whole = n + -n % wide  # overlapping vectors would be added twice
    for row in range(rows):
        for level in range(levels - 1, -1, -1):
            band, lead = min(level, len(gains) - 1), min(row, gains.shape[1] - 1)
            for phase in range(0, tick, strides[level]):
                for first in range(0, n, wide):
                    k = min(first, n - wide)
                    values = load_wide(bands, (level, row, phase, k))
                    store(
                        scratch, (2, phase, margin + k), values * load_wide(gains, (band, lead, k))
                    )
            into = scratch[level & 1]
            for high in range(1, -1 if level + 1 < levels else 0, -1):
                source, stride = scratch[2 if high else ~level & 1], strides[level + 1 - high]
                mirror(source, margin, n, (5 << level) // tick + 1, stride)
                correlate(
                    source,
                    taps[level, high],
                    places[level, high],
                    stride,
                    into,
                    margin,
                    whole,
                    not high,
                )
        for phase in range(tick):
            for k in range(n):
                out[row, np.uint64(k * tick + phase)] = scratch[0, phase, np.uint64(margin + k)]


@kernel
def correlate(
    x: np.ndarray,
    taps: np.ndarray,
    places: np.ndarray,
    stride: int,
    out: np.ndarray,
    start: int,
    n: int,
    add: bool,
) -> None:
    """Store in ``out[p, start + k]``, or add to it, ``Σᵢ taps[i] x.flat[places[p, i] + k]``.

    There are 8 taps, p goes in steps of ``stride``, and k takes ``n`` values: 64 or more.
    """
    wide = WIDE * lanes(x)
    for p in range(0, len(places), stride):
        for first in range(0, n, wide):
            k = min(first, n - wide)
            total = taps[0] * load_wide(x, (0, places[p, 0] + k))
            for i in range(1, 8):
                total += taps[i] * load_wide(x, (0, places[p, i] + k))
            if add:
                total += load_wide(out, (p, start + k))
            store(out, (p, start + k), total)


@kernel
def mirror(x: np.ndarray, start: int, n: int, reach: int, stride: int) -> None:
    """Extend ``n`` ticks from ``start`` by ``reach`` on both sides, reflecting as often as needed.

    ``x`` is (phases, ticks), with a phase in every ``stride``-th row.
    """
    stop = start + n
    for k in range(reach):
        for phase in range(0, len(x), stride):
            here, there = np.uint64(phase), np.uint64(len(x) - stride - phase)
            x[here, np.uint64(start - 1 - k)] = x[there, np.uint64(start + k)]
            x[here, np.uint64(stop + k)] = x[there, np.uint64(stop - 1 - k)]
