"""What the formats that store integers in frames, WFDB and EDF, need to know before writing."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from skecg.io._source import Samples, Source

# A channel's ordinary swing should span at least this many steps of the integer grid.
_STEPS_IN_SWING = 1000
_EXCERPT_SAMPLES = 1000
_MAX_SAMPLES_A_FRAME = 100_000


@dataclass
class Extent:
    """The values that one channel takes."""

    low: float = math.inf
    high: float = -math.inf
    whole_numbers: bool = True
    excerpts: list[Samples] = field(default_factory=list)  # of each block

    def include(self, values: Samples) -> None:
        values = values[~np.isnan(values)]
        if values.size:
            self.low = min(self.low, float(values.min()))
            self.high = max(self.high, float(values.max()))
            self.whole_numbers = self.whole_numbers and bool((values == np.rint(values)).all())
            self.excerpts.append(values[:: 1 + values.size // _EXCERPT_SAMPLES].copy())

    def resolved_by(self, gain: float) -> bool:
        """Whether ``gain`` steps a unit keep the detail, which a huge artefact can cost."""
        swings = [np.ptp(np.percentile(excerpt, [2, 98])) for excerpt in self.excerpts]
        swing = float(np.median(swings)) if swings else 0.0
        return swing == 0 or swing * gain >= _STEPS_IN_SWING


def measure(source: Source) -> list[Extent]:
    """Go through the record once to find the extent of each channel."""
    extents = [Extent() for _ in source.channels]
    for group in source.groups():
        for _, block in source.blocks(group):
            for index, values in zip(group, block, strict=True):
                refuse_infinity(values, source.channels[index].name)
                extents[index].include(values)
    for extent in extents:
        if not extent.excerpts:
            extent.low = extent.high = 0.0
    return extents


def refuse_infinity(values: Samples, name: str) -> None:
    if np.isinf(values).any():
        raise ValueError(f"channel {name!r} holds infinity; mark missing samples with NaN")


def common_frame(rates: Sequence[float], preferred: float | None = None) -> tuple[float, list[int]]:
    """A frame rate of which every rate is a multiple, and the samples a frame of each."""
    slowest = min(rates)
    ratios = [Fraction(rate / slowest).limit_denominator(10_000) for rate in set(rates)]
    for frame_rate in (preferred, slowest / math.lcm(*(ratio.denominator for ratio in ratios))):
        if frame_rate:
            counts = [round(rate / frame_rate) for rate in rates]
            if max(counts) <= _MAX_SAMPLES_A_FRAME and all(
                math.isclose(count * frame_rate, rate, rel_tol=1e-8)
                for count, rate in zip(counts, rates, strict=True)
            ):
                return frame_rate, counts
    raise ValueError(
        f"the rates {sorted(set(rates))} Hz share no frame, which this format needs; "
        "write .parquet, .csv or .npy"
    )


def to_ascii(text: str) -> str:
    """The nearest printable ASCII, for headers that allow nothing else."""
    for symbol, spelling in (("µ", "u"), ("μ", "u"), ("°", "deg"), ("Ω", "Ohm")):
        text = text.replace(symbol, spelling)
    letters = unicodedata.normalize("NFKD", " ".join(text.split()))
    return "".join(c if " " <= c <= "~" else "?" for c in letters if not unicodedata.combining(c))


def respelling_notices(format_name: str, pairs: Sequence[tuple[str, str]]) -> list[str]:
    """A notice of the (wanted, written) names and units that a header could not hold."""
    changes = [f"{old!r} as {new!r}" for old, new in dict.fromkeys(pairs) if old != new]
    return [f"{format_name} headers are limited: wrote {', '.join(changes)}"] if changes else []
