"""The geometry of the report's pictures. Each is drawn in a box that the page stretches."""

import math
from typing import NamedTuple

import numpy as np

from skecg.cli.trust import LeadSnr
from skecg.dsp.gaps import runs
from skecg.dsp.snr.spans import means_from

WIDTH, HEIGHT = 1000, 200
#: The dB at the two ends of every axis of SNR, and its ticks.
SNR_RANGE = (-15, 35)
SNR_TICKS = (-10, 0, 10, 20, 30)

_BIN_DB = 2.5
_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
_MOST_TICKS = 6
_FAINTEST = 0.25  # of the shade, so that one second in a day still shows


class Timeline(NamedTuple):
    """A lead's SNR as two paths, and (left, width, opacity) of what is unreliable."""

    before: str
    after: str
    shades: list[tuple[float, float, float]]


def path(x: np.ndarray, y: np.ndarray) -> str:
    """A line through points in the box, with y from its bottom; NaN leaves a gap."""
    points = np.c_[np.round(x, 1), np.round(HEIGHT - y, 1)]
    lines = (" ".join(f"{v:g}" for v in points[a:b].ravel()) for a, b in runs(~np.isnan(y)))
    return "".join(f"M{line}h0" for line in lines)  # h0 draws a lone point


def snr_share(snr: np.ndarray | float) -> np.ndarray | float:
    """Where an SNR lies on its axis, from 0 to 1."""
    return np.interp(snr, SNR_RANGE, (0, 1))


def timeline(lead: LeadSnr, duration: float, columns: int) -> Timeline:
    """The mean of each of at most so many columns."""
    starts = np.arange(0, len(lead.after), math.ceil(len(lead.after) / columns))
    edges = WIDTH * np.append(starts, duration) / duration

    def line(snr: np.ndarray) -> str:
        known = means_from(starts, ~np.isnan(snr))
        means = means_from(starts, np.nan_to_num(snr)) / np.where(known, known, np.nan)
        return path((edges[:-1] + edges[1:]) / 2, HEIGHT * np.asarray(snr_share(means)))

    shares = means_from(starts, lead.unreliable)
    opacity = np.ceil(shares / _FAINTEST) * _FAINTEST
    shades = [
        shade
        for level in np.unique(opacity[shares > 0])
        for shade in bands(opacity == level, edges, level)
    ]
    return Timeline(line(lead.before), line(lead.after), shades)


def bands(
    mask: np.ndarray, edges: np.ndarray, opacity: float = 1
) -> list[tuple[float, float, float]]:
    """(left, width, opacity) of each run of True between ``edges``."""
    return [(round(a, 1), round(b - a, 1), float(opacity)) for a, b in edges[runs(mask)].tolist()]


def trace(values: np.ndarray, span: float) -> str:
    """A signal in the middle of a box that is ``span`` high, with every peak."""
    x = np.linspace(0, WIDTH, len(values))
    if len(values) > 2 * WIDTH:
        starts = np.linspace(0, len(values), WIDTH, endpoint=False).astype(int)
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        rising = values[np.append(starts[1:], len(values)) - 1] > values[starts]
        x, values = x[starts].repeat(2), np.where(rising, [low, high], [high, low]).T.ravel()
    middle = (np.fmax.reduce(values) + np.fmin.reduce(values)) / 2
    return path(x, HEIGHT * (0.5 + (values - middle) / span))


def round_size(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is at most this."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= most)


def time_ticks(start: float, duration: float) -> list[tuple[float, float]]:
    """(per cent of the width, seconds) of a few round times."""
    least = duration / _MOST_TICKS
    step = next((s for s in _TICK_SECONDS if s >= least), 43200 * math.ceil(least / 43200))
    times = np.arange(math.ceil(start / step), (start + duration) // step + 1) * step
    return [(round(100 * (time - start) / duration, 2), time) for time in times.tolist()]


def histogram(snrs: list[float]) -> list[tuple[float, int]]:
    """The lower edge in dB and the count of each bin. The outer ones take all beyond."""
    edges = np.arange(SNR_RANGE[0], SNR_RANGE[1] + 1, _BIN_DB)
    counts, _ = np.histogram(np.clip(snrs, *SNR_RANGE), edges)
    return list(zip(edges[:-1].tolist(), counts.tolist(), strict=False))
