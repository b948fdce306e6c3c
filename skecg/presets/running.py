"""Run a preset or a chain on an array, in bounded memory."""

import copy
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.pipeline import Pipeline

from skecg._utils.checks import check_fs, check_n_jobs, is_number, refuse
from skecg.presets import chunks
from skecg.presets.chains import PRESETS, make_denoiser
from skecg.presets.papers import PAPER_PRESETS
from skecg.stages.transformer import SignalTransformer

_RATE_TOLERANCE = 1e-4  # a rate worked out from rounded time stamps is not exact
# Records go through a chain this many samples at a time: enough to keep threads busy, and little
# beside the output, though every step makes a copy.
_BATCH_SAMPLES = 2**22


def chain_for(preset: Any, fs: float, n_jobs: int | None) -> Any:
    """The chain that a preset's name stands for, or a user's own once its rate is checked."""
    if isinstance(preset, str):
        return make_denoiser(fs, preset, n_jobs=n_jobs)
    if not (hasattr(preset, "transform") and hasattr(preset, "get_params")):
        names = ", ".join(map(repr, PRESETS))
        refuse("preset", preset, f"a chain or one of {names}", "A chain ends in a transformer.")
    fs = check_fs(fs)
    check_n_jobs(n_jobs)
    chain = preset if n_jobs is None else copy.deepcopy(preset)
    for key, value in chain.get_params().items():
        parameter = key.rpartition("__")[2]
        if parameter == "n_jobs" and n_jobs is not None:
            chain.set_params(**{key: n_jobs})
        elif parameter == "fs" and is_number(value) and abs(value / fs - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"The signal's rate is {fs:g} Hz but the chain is for {value:g} Hz ({key}). "
                "Make a chain for this rate, or use a preset."
            )
    return chain


def steps_of(chain: Any) -> Iterator[Any]:
    """The transformers of a chain in order, through any nesting."""
    if isinstance(chain, Pipeline):
        for _, step in chain.steps:
            yield from steps_of(step)
    elif chain not in (None, "passthrough"):
        yield chain


def run_chain(chain: Any, signals: np.ndarray) -> np.ndarray:
    """Clean 1-D to 3-D ``signals`` into an array, whatever scikit-learn's output setting is."""
    rows = np.atleast_2d(signals)
    with config_context(transform_output="default"):
        cleaned = np.asarray(chain.transform(rows))
    if cleaned.shape != rows.shape:
        raise ValueError(
            f"The chain turned shape {rows.shape} into {cleaned.shape}, but cleaning keeps the "
            "shape. Pass the cleaning steps alone, or call the chain's own transform."
        )
    return cleaned.reshape(signals.shape)


def run_in_pieces(chain: Any, signals: np.ndarray, fs: float, preset: object) -> np.ndarray:
    """As `run_chain` on the chain for ``preset``: a few records at a time, a long one in chunks."""
    records = np.atleast_2d(signals)
    # What another library's step makes of a piece need not be what it makes of the whole.
    if records.size <= chunks.CHUNK_SAMPLES or not all(
        isinstance(step, SignalTransformer) for step in steps_of(chain)
    ):
        return run_chain(chain, signals)

    cleaned = np.empty(records.shape, np.float32 if records.dtype == np.float32 else np.float64)
    length = records.shape[-1]
    leads = records[0].size // length
    # A published method measures noise over a whole signal.
    whole_records = isinstance(preset, str) and preset in PAPER_PRESETS
    at_once = records[0].size if whole_records else min(records[0].size, chunks.CHUNK_SAMPLES)
    count = max(_BATCH_SAMPLES // at_once, 1)
    for first in range(0, len(records), count):
        batch, out = records[first : first + count], cleaned[first : first + count]
        if whole_records:
            out[...] = run_chain(chain, batch)
            continue
        clean = partial(_run_stretch, chain, batch)
        for start, stretch in chunks.clean_in_chunks(clean, length, fs, leads):
            out[..., start : start + stretch.shape[-1]] = stretch
    return cleaned.reshape(signals.shape)


def run_lazily(chain: Any, signals: Any, fs: float) -> Any:
    """As `run_chain` on a Dask array, a long record in chunks."""
    import dask.array

    if np.isnan(signals.shape).any():
        raise ValueError(
            f"x has the unknown shape {signals.shape}. Call x.compute_chunk_sizes() first."
        )
    empty = np.empty((0,) * signals.ndim, np.float32 if signals.dtype == np.float32 else np.float64)
    whole_axes = dict.fromkeys([1, 2] if signals.ndim == 3 else [signals.ndim - 1], -1)

    def clean(start: int, stop: int) -> Any:
        stretch = signals[..., start:stop].rechunk(whole_axes)
        return stretch.map_blocks(partial(run_chain, chain), meta=empty)

    leads = signals.shape[1] if signals.ndim == 3 else 1
    pieces = chunks.clean_in_chunks(clean, signals.shape[-1], fs, leads)
    return dask.array.concatenate([stretch for _, stretch in pieces], axis=-1)


def _run_stretch(chain: Any, signals: np.ndarray, start: int, stop: int) -> np.ndarray:
    return run_chain(chain, signals[..., start:stop])
