"""Vectors that stay in registers, for the kernels that the compiler does not vectorise well.

A vector holds `lanes` neighbouring values of a float array. Inside a kernel it takes ``+ - * /``,
``abs``, ``min``, ``max``, ``<`` and ``>``, beside another vector or a number. The functions here
exist only inside kernels, and check no bounds. Importing this loads numba.
"""

from skecg.dsp.simd.access import lanes, load, load_run, load_wide, store
from skecg.dsp.simd.arithmetic import first_lane, lane_bits, leading, splat, tagged, where
from skecg.dsp.simd.shuffles import add_pairs, interleave, largest, shift, total, widen
from skecg.dsp.simd.vector import DOUBLES, FLOATS, WIDE

__all__ = [
    "DOUBLES",
    "FLOATS",
    "WIDE",
    "add_pairs",
    "first_lane",
    "interleave",
    "lane_bits",
    "lanes",
    "largest",
    "leading",
    "load",
    "load_run",
    "load_wide",
    "shift",
    "splat",
    "store",
    "tagged",
    "total",
    "where",
    "widen",
]
