"""Estimate how good a chain's result is, in bounded memory, and blank what is unreliable."""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from skecg._utils.checks import is_number, refuse
from skecg._utils.threads import one_blas_thread, thread_map
from skecg.dsp.snr.spans import window_edges
from skecg.dsp.snr.windows import Snr, estimate_powers, snr_in_spans
from skecg.presets import chunks
from skecg.stages.learned import check_network_fs
from skecg.stages.validation import as_signals
from skecg.weights.snr import load_weights

#: In dB: a second under this is called unreliable. It was not fitted; what others would catch
#: and cost is in docs/evidence/reliability.md.
UNRELIABLE_SNR = 5.0

_LOWEST_RATE, _SHORTEST_SECONDS = 50, 2
_CONTEXT_SECONDS = 24  # of the matches, the level and the network together
_BLOCK_SAMPLES = 2**17  # of short rows, which then share the cost of each call


def check_min_snr(min_snr: object, fs: object) -> None:
    """Refuse a threshold that is no number, or a rate at which there is no estimate."""
    if min_snr is not None:
        if not is_number(min_snr):
            refuse("min_snr", min_snr, "a number of dB or None", f"Try min_snr={UNRELIABLE_SNR:g}.")
        check_network_fs(fs)


def can_estimate(length: int, fs: float) -> bool:
    """Whether an estimate is worth giving unasked: there is room for a QRS and two beats."""
    return fs >= _LOWEST_RATE and length >= _SHORTEST_SECONDS * fs


def median_snr(snr: np.ndarray) -> float:
    """The median of the estimates that there are, or NaN."""
    known = snr[~np.isnan(snr)]
    return float(np.median(known)) if known.size else np.nan


def is_unreliable(snr: np.ndarray, min_snr: float = UNRELIABLE_SNR) -> np.ndarray:
    """Whether each estimate is under ``min_snr``, or NaN."""
    return ~(snr >= min_snr)


def snr_of(
    noisy: np.ndarray,
    cleaned: np.ndarray,
    fs: float,
    preset: object,
    window: float = 1.0,
    n_jobs: int | None = None,
) -> Snr:
    """The (..., windows) SNR of (..., time) signals and of what ``preset`` made of them."""
    length = noisy.shape[-1]
    rows = [as_signals(x.reshape(-1, length)) for x in (noisy, cleaned)]

    def read(start: int, stop: int) -> list[np.ndarray]:
        return [x[:, start:stop] for x in rows]

    found = snr_in_chunks(read, length, 1, fs, preset, window, n_jobs)
    return Snr(*(snr.reshape(*noisy.shape[:-1], -1) for snr in found))


def snr_in_chunks(
    read: Callable[[int, int], list[np.ndarray]],
    length: int,
    leads: int,
    fs: float,
    preset: object,
    window: float = 1.0,
    n_jobs: int | None = None,
) -> Snr:
    """As `snr_of`, where ``read(start, stop)`` gives both signals as (leads, time)."""
    edges = window_edges(length, fs, window)
    # A last window that is cut short reaches back, so that it too holds a beat.
    spans = np.array([np.minimum(edges[:-1], length - edges[1]), edges[1:]])
    stretches = list(_chunks(spans, fs, leads))
    # Threads go on to the next stretch without waiting for each other. One reads it for all.
    read, reading = lru_cache(maxsize=2)(read), threading.Lock()
    n_rows, width = read(*stretches[0][:2])[0].shape
    count = max(_BLOCK_SAMPLES // width, 1)
    blocks = [slice(row, row + count) for row in range(0, n_rows, count)]
    found = np.empty((2, n_rows, spans.shape[1]))

    def estimate(task: tuple[tuple[int, int, slice], slice]) -> None:
        (first, last, windows), rows = task
        with reading:
            noisy, cleaned = read(first, last)
        powers = estimate_powers(load_weights(), noisy[rows], cleaned[rows], fs, preset)
        found[:, rows, windows] = snr_in_spans(powers, last - first, fs, spans[:, windows] - first)

    with one_blas_thread():
        thread_map(estimate, list(product(stretches, blocks)), n_jobs)
    return Snr(*found)


def blank(cleaned: np.ndarray, unreliable: np.ndarray, fs: float) -> np.ndarray:
    """A copy of (..., time) signals with NaN in the (..., seconds) that are ``unreliable``."""
    sizes = np.diff(window_edges(cleaned.shape[-1], fs, 1))
    return np.where(unreliable.repeat(sizes, axis=-1), np.nan, cleaned)


def blanked(
    noisy: np.ndarray,
    cleaned: np.ndarray,
    fs: float,
    preset: object,
    min_snr: float,
    n_jobs: int | None = None,
) -> np.ndarray:
    """``cleaned`` with NaN in each second that is estimated to be under ``min_snr``."""
    snr = snr_of(noisy, cleaned, fs, preset, n_jobs=n_jobs)
    return blank(cleaned, is_unreliable(snr.after, min_snr), fs)


def blank_lazily(noisy: Any, cleaned: Any, fs: float, preset: object, min_snr: float) -> Any:
    """As `blanked` on Dask arrays."""
    import dask.array

    edges, pieces = window_edges(noisy.shape[-1], fs, 1), []
    work = partial(blanked, fs=fs, preset=preset, min_snr=min_snr)
    for first, last, windows in _chunks(np.array([edges[:-1], edges[1:]]), fs, 1):
        after = cleaned[..., first:last].rechunk({-1: -1})
        before = noisy[..., first:last].rechunk(after.chunks)
        piece = dask.array.map_blocks(work, before, after, meta=cleaned._meta)
        pieces.append(piece[..., edges[windows.start] - first : edges[windows.stop] - first])
    return dask.array.concatenate(pieces, axis=-1)


def _chunks(spans: np.ndarray, fs: float, leads: int) -> Iterator[tuple[int, int, slice]]:
    """Yield the samples to read, from a whole second on, and which of the spans they serve."""
    length, size = spans[1, -1], spans[1, 0]
    count = max(int(max(chunks.CHUNK_SAMPLES / leads, 8 * _CONTEXT_SECONDS * fs) // size), 1)
    for index in range(0, spans.shape[1], count):
        end = min(index + count, spans.shape[1])
        first = round(max(spans[0, index] // fs - _CONTEXT_SECONDS, 0) * fs)
        last = int(min(spans[1, end - 1] + round(_CONTEXT_SECONDS * fs), length))
        yield first, last, slice(index, end)
