"""Filters that carry a state from sample to sample."""

import numpy as np
from numpy import uint64

from skecg.dsp.jit import allocating_kernel, ordered_kernel


@ordered_kernel
def forward_backward(signals: np.ndarray, sections: np.ndarray) -> None:
    """Run an even number of second-order ``sections`` over each row both ways, in place.

    Each pass starts from a steady state. Two sections run in one loop, because one alone leaves
    the processor waiting for its own last output.
    """
    last = signals.shape[1] - 1
    for row in range(len(signals)):
        x = signals[row]
        for direction in (1, -1):
            first = 0 if direction == 1 else last
            for pair in range(0, len(sections), 2):
                p, q = sections[pair], sections[pair + 1]
                b0, b1, b2, a1, a2 = p[0], p[1], p[2], -p[4], -p[5]
                d0, d1, d2, c1, c2 = q[0], q[1], q[2], -q[4], -q[5]
                x1 = x2 = x[first]
                y1 = y2 = x1 * (b0 + b1 + b2) / (1 - a1 - a2)
                z1 = z2 = y1 * (d0 + d1 + d2) / (1 - c1 - c2)
                for step in range(last + 1):
                    i = uint64(first + direction * step)
                    x0 = x[i]
                    y0 = b0 * x0 + b1 * x1 + b2 * x2 + a2 * y2 + a1 * y1
                    x[i] = z0 = d0 * y0 + d1 * y1 + d2 * y2 + c2 * z2 + c1 * z1
                    x2, x1, y2, y1, z2, z1 = x1, x0, y1, y0, z1, z0


@allocating_kernel
def running_median(signals: np.ndarray, width: int) -> np.ndarray:
    """The median of every ``width`` (odd) consecutive samples: ``width - 1`` fewer a row.

    The window is kept sorted by a pass without branches, which at ECG rates beats a heap.
    """
    medians = np.empty((len(signals), signals.shape[1] - width + 1))
    # Two sorted windows, used in turn, each between -inf and +inf.
    windows = np.empty((2, width + 2))
    for row in range(len(signals)):
        x = signals[row]
        for i in range(width + 2):
            windows[0, i] = windows[1, i] = np.inf if i else -np.inf
        for t in range(x.size):
            entering, leaving = x[t], x[t - width] if t >= width else np.inf
            old, new = uint64(t & 1), uint64(~t & 1)
            for i in range(uint64(width)):
                below, here = windows[old, i], windows[old, i + uint64(1)]
                above = windows[old, i + uint64(2)]
                low = below if below < leaving else here
                high = here if here < leaving else above
                raised = entering if entering > low else low
                windows[new, i + uint64(1)] = raised if raised < high else high
            if t >= width - 1:
                medians[row, t - width + 1] = windows[new, width // 2 + 1]
    return medians
