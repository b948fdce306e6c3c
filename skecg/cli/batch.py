"""Clean a file of many records, some at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from sklearn.pipeline import Pipeline

from skecg.cli.method import Method
from skecg.cli.trust import LeadSnr, Tally, lead_snrs
from skecg.dsp import dropouts
from skecg.dsp.snr.spans import window_edges
from skecg.io._channels import find_leads
from skecg.io._errors import blaming, naming
from skecg.io._writing import new_files
from skecg.io.batches import Array, Batch, Pieces, Stack
from skecg.io.formats.npy import write_array
from skecg.presets.reliability import blank, is_unreliable, snr_of
from skecg.presets.running import run_chain


def clean_batch(
    batch: Batch,
    path: Path,
    target: Path,
    leads: Sequence[str] | None,
    method: Method,
    *,
    overwrite: bool,
    progress: Callable[[float], None],
) -> tuple[str, list[str], Tally]:
    """Write a batch with its ECG leads cleaned. Returns what was cleaned, notices and a tally."""
    keeps_format = target.suffix.lower() == batch.suffix
    if not keeps_format and (batch.others or len(batch.stacks) > 1):
        raise ValueError(f"{path}: .npy holds one array; end the output's name in {batch.suffix}")
    done, total = 0, sum(stack.array.shape[0] for stack in batch.stacks.values())
    tally = Tally()

    def clean(
        chain: Pipeline, names: dict[int, str], labels: Iterator[str], records: np.ndarray
    ) -> None:
        nonlocal done
        with naming(path):
            cleaned, judged = _clean_padded(chain, records[:, [*names]], batch.fs, names, method)
        records[:, [*names]] = cleaned
        for record in judged:
            tally.add(next(labels), record)
        done += len(records)
        progress(done / total)

    arrays, summaries, untouched = {}, [], list(batch.others)
    with naming(path):
        chain = method.chain_for(batch.fs)
        for name, stack in batch.stacks.items():
            chosen = chosen_leads(name, stack, leads)
            labels = map(partial(record_label, batch, name), count())
            names = {index: f"lead {stack.leads[index]}" for index in chosen}
            changed = stack.changed(partial(clean, chain, names, labels))
            arrays[name] = changed._replace(pieces=partial(_blaming_input, path, changed))
            prefix = f"{name}: " if batch.others or len(batch.stacks) > 1 else ""
            summaries.append(f"{prefix}{stack.array.shape[0]} records of {len(chosen)} lead(s)")
            untouched += [f"{prefix}lead {n}" for i, n in enumerate(stack.leads) if i not in chosen]
            untouched += [f"{prefix}column {n}" for n in stack.label_columns()]
    provenance = method.provenance(batch.fs)
    with blaming(target), new_files([target], overwrite=overwrite, inputs=batch.files) as (file,):
        if keeps_format:
            batch.write(arrays, provenance, file)
        else:
            write_array(next(iter(arrays.values())), file, provenance)
    notices = [f"left untouched: {', '.join(untouched)}"] if untouched else []
    return f"{'; '.join(summaries)} at {batch.fs:g} Hz", notices, tally


def _blaming_input(path: Path, array: Array, step: int) -> Pieces:
    with blaming(path):
        yield from array.pieces(step)


def chosen_leads(name: str, stack: Stack, leads: Sequence[str] | None) -> list[int]:
    """The positions of ``leads`` in the array ``name``; by default those that are ECG."""
    chosen = find_leads(stack.leads, leads) if leads else np.flatnonzero(stack.is_ecg).tolist()
    if not chosen:
        raise ValueError(f"no lead of {name} looks like an ECG; choose with --leads")
    return chosen


def record_label(batch: Batch, name: str, position: int) -> str:
    """What follows a file's name to name one of its records."""
    return f":{name}[{position}]" if len(batch.stacks) > 1 else f"[{position}]"


def padding_of(records: np.ndarray) -> np.ndarray:
    """The (records, time) mask of the zeros that pad every lead of (records, leads, time)."""
    live = np.count_nonzero(records, axis=1)
    padded = dropouts.padding(live)
    return np.zeros(live.shape, bool) if padded is None else padded


def _clean_padded(
    chain: Pipeline, records: np.ndarray, fs: float, names: dict[int, str], method: Method
) -> tuple[np.ndarray, list[list[LeadSnr]]]:
    """Clean and judge (records, leads, time). The zeros that pad one are no signal, and stay."""
    padding, judged = padding_of(records)[:, None], []
    noisy = np.where(padding, np.nan, records)
    cleaned = run_chain(chain, noisy)
    if method.estimates(records.shape[-1], fs):
        before, after = snr_of(noisy, cleaned, fs, method.cleaner, n_jobs=method.n_jobs)
        # Padding leaves a second without an estimate, which counts only if the record has no other.
        padded = np.logical_or.reduceat(padding, window_edges(padding.shape[-1], fs, 1)[:-1], -1)
        after[np.isnan(after) & padded & ~padded.all(axis=-1, keepdims=True)] = np.inf
        if method.min_snr is not None:
            cleaned = blank(cleaned, is_unreliable(after, method.min_snr), fs)
        judged = [lead_snrs(names, *snr, method) for snr in zip(before, after, strict=True)]
    return np.where(padding, 0, cleaned), judged
