"""Wavelet transforms of (rows, time) float64 arrays: any length, mirrored edges, no wrap-around.

The decimated and packet coefficients equal PyWavelets' in its "symmetric" mode; the stationary ones
equal those of ``pywt.swt`` on the mirrored signal.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from skecg.dsp.memory import LINE, aligned
from skecg.dsp.wavelets.families import centre, get_wavelet, noise_gain

DECOMPOSITIONS = ("dwt", "swt", "packet")

_ROOM = 32  # values beside a band that a kernel's widest vector may run into


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each band lies in a row of coefficients, and where its coefficients lie in time.

    Band 0 is the approximation and band 1 the finest detail, or the highest packet node.
    What lies between the bands has no meaning.
    """

    wavelet: str
    decomposition: str
    length: int
    paths: tuple[str, ...]
    spans: np.ndarray  # (bands, 2): start and stop in the row
    width: int

    @cached_property
    def noise_gains(self) -> np.ndarray:
        """Each band's standard deviation under unit white noise."""
        return np.array([noise_gain(self.wavelet, path) for path in self.paths])

    def support(self, band: int) -> tuple[np.ndarray, int]:
        """The first sample that each coefficient of a band reads, and how many it reads."""
        scale = 2 ** len(self.paths[band])
        reach = (get_wavelet(self.wavelet).dec_len - 1) * (scale - 1)
        index = np.arange(self.spans[band, 1] - self.spans[band, 0])
        last = index if self.decomposition == "swt" else (index + 1) * scale - 1
        return last - reach, reach + 1

    def times(self, band: int) -> np.ndarray:
        """The sample, possibly fractional or beyond an end, that each coefficient describes."""
        return self.support(band)[0] + centre(self.wavelet, self.paths[band])

    def indices(self, band: int, times: np.ndarray) -> np.ndarray:
        """Where in a row the coefficients of a band that describe whole samples ``times`` lie."""
        path, (start, stop) = self.paths[band], self.spans[band]
        reach = (get_wavelet(self.wavelet).dec_len - 1) * (2 ** len(path) - 1)
        index = times + round(reach - centre(self.wavelet, path))
        if self.decomposition != "swt":
            index >>= len(path)
        return start + np.minimum(index, stop - start - 1)


@dataclass(frozen=True)
class Coefficients:
    """A transform of ``signals - offsets[:, None]``. Change ``data`` in place, then reconstruct."""

    data: np.ndarray  # (rows, layout.width)
    offsets: np.ndarray
    layout: Layout

    def band(self, band: int) -> np.ndarray:
        """A (rows, coefficients) view of one band."""
        start, stop = self.layout.spans[band]
        return self.data[:, start:stop]


def decompose(
    signals: np.ndarray,
    wavelet: str,
    level: int,
    decomposition: str = "dwt",
    offsets: np.ndarray | None = None,
) -> Coefficients:
    """Transform each row, less its offset."""
    from skecg.dsp.wavelets.kernels import filter_bank

    signals = np.ascontiguousarray(signals, np.float64)
    rows, length = signals.shape
    offsets = np.zeros(rows) if offsets is None else offsets
    layout = get_layout(wavelet, level, decomposition, length)
    analysis = banks(wavelet, decomposition)[0]
    if decomposition == "swt":
        coefficients = Coefficients(aligned(float, rows, layout.width), offsets, layout)
        np.subtract(signals, offsets[:, None], coefficients.band(0)[:, :length])
        filter_bank.swt(coefficients.data, length, analysis, layout.spans)
        return coefficients
    scratch, nodes, shifts = decimation_scratch(layout), signals, offsets
    for step in _decimations(layout):
        data = aligned(float, len(nodes), step.width)
        filter_bank.dwt(nodes, step.length, shifts, analysis, step.spans, scratch, data)
        nodes, shifts = data.reshape(2 * len(data), -1), np.zeros(2 * len(data))
    return Coefficients(data.reshape(rows, -1), offsets, layout)


def reconstruct(coefficients: Coefficients, out: np.ndarray | None = None) -> np.ndarray:
    """The (rows, time) signals that ``coefficients`` describe. The approximation is used up."""
    from skecg.dsp.wavelets.kernels import filter_bank

    data, offsets, layout = coefficients.data, coefficients.offsets, coefficients.layout
    out = np.empty((len(data), layout.length)) if out is None else out
    synthesis = banks(layout.wavelet, layout.decomposition)[1]
    if layout.decomposition == "swt":
        filter_bank.iswt(data, synthesis, layout.spans)
        return np.add(coefficients.band(0)[:, : layout.length], offsets[:, None], out)
    scratch, steps = decimation_scratch(layout), _decimations(layout)
    for depth, step in reversed(list(enumerate(steps))):
        data = data.reshape(-1, step.width)
        nodes = aligned(float, len(data), steps[depth - 1].width // 2) if depth else out
        shifts = np.zeros(len(data)) if depth else offsets
        filter_bank.idwt(data, shifts, synthesis, step.spans, scratch, step.length, nodes)
        data = nodes
    return out


@lru_cache(maxsize=256)
def get_layout(wavelet: str, level: int, decomposition: str, length: int) -> Layout:
    """The layout of a transform of signals that are ``length`` samples long."""
    paths = ["a" * level] + ["a" * depth + "d" for depth in range(level)]
    if decomposition == "swt":
        spans, width = stationary_spans(get_wavelet(wavelet).dec_len, level, length)
        return Layout(wavelet, decomposition, length, tuple(paths), spans, width)
    if decomposition == "dwt":
        lengths = _decimated_lengths(wavelet, level, length)
        sizes = np.array([lengths[len(path)] for path in paths])
        *_, width = edges = np.cumsum([0, *map(with_room, sizes)])
        starts = edges[:-1]
    else:
        sizes = np.full(2**level, _decimated_lengths(wavelet, level, length)[-1])
        ranks = np.r_[0, np.arange(2**level - 1, 0, -1)]
        nodes = ranks ^ (ranks >> 1)  # decimation mirrors a high band, so the order is Gray's
        paths = [f"{node:0{level}b}".replace("0", "a").replace("1", "d") for node in nodes]
        starts, width = nodes * with_room(sizes[0]), 2**level * with_room(sizes[0])
    spans = np.ascontiguousarray(np.c_[starts, starts + sizes], np.int64)
    return Layout(wavelet, decomposition, length, tuple(paths), spans, int(width))


@lru_cache(maxsize=32)
def stationary_spans(taps: int, level: int, length: int) -> tuple[np.ndarray, int]:
    """A stationary `Layout`'s spans and width, for filters of any number of ``taps``."""
    reach = (taps - 1) * (2 ** np.r_[level, 1 : level + 1] - 1)
    before, after = with_room(reach[0]), with_room(length + reach[0])
    starts = before + (before + after) * np.arange(level + 1)
    return np.stack([starts, starts + length + reach], axis=1), int(starts[-1] + after)


def decimation_scratch(layout: Layout) -> np.ndarray:
    """Room for a level's input and output, each with its mirror images."""
    return aligned(
        float, 2, with_room(layout.length + 3 * get_wavelet(layout.wavelet).dec_len + _ROOM)
    )


def with_room(size: int) -> int:
    """``size`` in whole cache lines, and room for a vector to run past its end."""
    return size + -size % LINE + _ROOM


def _decimations(layout: Layout) -> list[Layout]:
    """The decimated transforms that make up ``layout``: a packet tree splits every node in turn."""
    if layout.decomposition == "dwt":
        return [layout]
    lengths = _decimated_lengths(layout.wavelet, len(layout.paths[0]), layout.length)
    return [get_layout(layout.wavelet, 1, "dwt", length) for length in lengths[:-1]]


def _decimated_lengths(wavelet: str, level: int, length: int) -> list[int]:
    lengths = [length]
    for _ in range(level):
        lengths.append((lengths[-1] + get_wavelet(wavelet).dec_len - 1) // 2)
    return lengths


@cache
def banks(wavelet: str, decomposition: str) -> tuple[np.ndarray, np.ndarray]:
    """Analysis and synthesis taps, reversed and arranged as the kernels take them."""
    low, high, low_back, high_back = np.array(get_wavelet(wavelet).filter_bank)[:, ::-1]
    if decomposition == "swt":
        return np.array([low, high]), np.array([low_back, high_back]) / 2
    analysis = aligned(float, len(low), LINE).reshape(2, -1, LINE)
    analysis[:] = np.tile(np.reshape([low, high], (2, -1, 2)), LINE // 2)
    synthesis = [low_back[1::2], low_back[::2], high_back[1::2], high_back[::2]]
    return analysis, np.array(synthesis)
