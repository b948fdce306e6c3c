"""Cut a long record into segments, which bound the memory and are what threads share out."""

import math
from itertools import pairwise

from skecg.dsp.non_local.grid import MATCH_SECONDS, shared_grid

_SEGMENT_SECONDS = 360
_SEGMENT_SAMPLES = 2**20
# A match brings its own surroundings with it.
_MARGIN_SECONDS = MATCH_SECONDS + 5


def grid_period(fs: float) -> int:
    """A stretch that starts at a multiple of this many samples has the whole record's grid."""
    return shared_grid(0, fs).piece


def segments(leads: int, length: int, fs: float) -> list[tuple[slice, slice]]:
    """For each segment, the samples to read and those that it yields."""
    margin, period = round(_MARGIN_SECONDS * fs), grid_period(fs)
    longest = max(min(_SEGMENT_SECONDS * fs, _SEGMENT_SAMPLES / leads), 2 * margin, 1)
    # An even count keeps two threads equally busy.
    count = 1 if length <= longest + 2 * margin else 2 * math.ceil(length / longest / 2)
    return [
        (slice(max(start - margin, 0) // period * period, stop + margin), slice(start, stop))
        for start, stop in pairwise(length * index // count for index in range(count + 1))
    ]
