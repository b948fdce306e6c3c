"""The one-line way to clean a signal."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skecg._utils.checks import check_integer, check_n_jobs
from skecg._utils.threads import thread_map
from skecg.presets.inputs import (
    check_item_axis,
    check_recording_fs,
    is_a,
    is_recording,
    values_of,
)
from skecg.presets.reliability import blank_lazily, blanked, check_min_snr
from skecg.presets.running import chain_for, run_in_pieces, run_lazily
from skecg.stages.record_lists import is_ragged
from skecg.stages.validation import looks_transposed


def denoise(
    x: Any,
    fs: Any = None,
    preset: Any = "default",
    *,
    min_snr: float | None = None,
    axis: int = -1,
    n_jobs: int | None = None,
) -> Any:
    """Clean ECG signals with a preset or a chain.

    Parameters
    ----------
    x : array-like, Recording, or list of these
        Signals of shape (time,), (signals, time) or (records, leads, time), in any unit; NaN marks
        a missing sample. It may be a pandas Series or DataFrame, or a Dask array. The rows of 2-D
        input are cleaned apart; pass ``x[None]`` to say that they are the leads of one record.

        Of a `skecg.io.Recording`, the ECG leads are cleaned together and the other channels stay
        as they are. The items of a list may differ in length; each is one record.
    fs : float
        Sampling rate in Hz. A Recording has its own.
    preset : str or Pipeline, default="default"
        A name that :func:`make_denoiser` knows, or a chain or stage for this rate.
    min_snr : float, optional
        In dB. Each second of a lead becomes NaN if :func:`estimate_snr` puts its result under
        this, or finds it missing, flat or railed. skecg calls a second under 5 dB unreliable.
    axis : int, default=-1
        The time axis: 0 for a table with a column for each lead. In a list, the items are axis 0.
    n_jobs : int, optional
        Threads; -1 uses all cores.

    Returns
    -------
    array, Series, DataFrame, Dask array, Recording or list
        Like ``x``, with its shape and labels; float32 if ``x`` is, else float64. A list of signals
        that all have one shape gives an array. A Dask array stays lazy.

    Notes
    -----
    A long record is cleaned in overlapping chunks, which bounds the memory. The exceptions, for
    arrays in memory, are the published methods, which measure noise over a whole signal, and chains
    with steps that are not skecg's.

    Examples
    --------
    >>> import skecg
    >>> clean = skecg.datasets.simulate_ecg(360, duration=30, random_state=0).signals[0]
    >>> clean -= clean.mean()
    >>> noisy = skecg.noise.add(clean, skecg.noise.white(clean.shape, random_state=0), snr=6)
    >>> bool(skecg.metrics.snr(clean, skecg.denoise(noisy, 360)) > 14)
    True
    >>> [len(cleaned) for cleaned in skecg.denoise([noisy[:3600], noisy], 360, "fast")]
    [3600, 10800]
    """
    again = partial(denoise, preset=preset, min_snr=min_snr, n_jobs=n_jobs)
    if is_recording(x):
        return _denoise_recording(x, fs, again)
    if is_ragged(x):
        check_n_jobs(n_jobs)
        return thread_map(partial(_denoise_item, partial(again, fs=fs), axis), list(x), n_jobs)
    is_table = is_a(x, "pandas", "DataFrame")
    if is_table or is_a(x, "pandas", "Series"):
        labels = {"columns": x.columns} if is_table else {"name": x.name}
        return type(x)(again(values_of(x), fs, axis=axis), index=x.index, copy=False, **labels)

    chain = chain_for(preset, fs, n_jobs)
    check_min_snr(min_snr, fs)
    if is_a(x, "dask.array", "Array"):
        signals = _time_last(x, axis)
        cleaned = run_lazily(chain, signals, fs)
        if min_snr is not None:
            cleaned = blank_lazily(signals, cleaned, fs, preset, min_snr)
    else:
        signals = _time_last(np.asanyarray(x), axis)
        cleaned = run_in_pieces(chain, signals, fs, preset)
        if min_snr is not None:
            cleaned = blanked(signals, cleaned, fs, preset, min_snr, n_jobs)
    return np.moveaxis(cleaned, -1, axis)


def _denoise_recording(recording: Any, fs: Any, clean: Callable[..., np.ndarray]) -> Any:
    check_recording_fs(recording, fs)
    parts = [recording, *recording.others]
    flags = [part.is_ecg for part in parts]
    if not any(is_ecg.any() for is_ecg in flags):
        raise ValueError(
            f"None of {', '.join(lead for part in parts for lead in part.leads)} looks like an "
            "ECG. To clean a channel all the same, pass its row of signals and fs."
        )

    def cleaned(part: Any, is_ecg: np.ndarray) -> Any:
        if is_ecg.all():
            return dataclasses.replace(part, signals=clean(part.signals[None], part.fs)[0])
        signals = part.signals.copy()
        if is_ecg.any():
            signals[is_ecg] = clean(signals[None, is_ecg], part.fs)[0]
        return dataclasses.replace(part, signals=signals)

    main, *others = map(cleaned, parts, flags)
    return dataclasses.replace(main, others=others)


def _denoise_item(clean: Callable[..., Any], axis: int, item: Any) -> Any:
    """Clean one record of a list as if the list were an array."""
    if is_recording(item):
        return clean(item)
    check_item_axis(axis)
    if is_a(item, "pandas", "DataFrame"):
        return type(item)(clean(values_of(item)[None], axis=axis)[0], item.index, item.columns)
    if is_a(item, "pandas", "Series"):
        return clean(item)
    return clean(np.asanyarray(item)[None], axis=axis)[0]


def _time_last(x: Any, axis: int) -> Any:
    if not 1 <= x.ndim <= 3:
        raise ValueError(
            f"x has shape {x.shape}: it must be an array of shape (time,), (signals, time) or "
            "(records, leads, time), a Recording, or a list of records."
        )
    check_integer("axis", axis, -1, low=-x.ndim, high=x.ndim - 1)
    moved = np.moveaxis(x, axis, -1)
    if x.ndim > 1 and looks_transposed(moved.shape):
        time = x.ndim - 2 + np.argmax(x.shape[-2:])
        raise ValueError(
            f"x has shape {x.shape}, so axis={axis} holds only {moved.shape[-1]} samples and looks "
            f"like the leads. Pass axis={time}, or transpose x."
        )
    return moved
