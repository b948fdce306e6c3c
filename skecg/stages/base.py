"""The contract that every stage keeps."""

import math
import warnings
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg._utils.threads import one_blas_thread, thread_map
from skecg.dsp.dropouts import block_jumps, find_faults, padding_lengths
from skecg.dsp.gaps import bridge
from skecg.dsp.memory import keep_freed_memory
from skecg.stages.transformer import SignalTransformer
from skecg.stages.validation import is_finite, refuse_infinity

# Rows are cleaned in blocks of about this many samples, which stay in the processor's cache.
_BLOCK_SAMPLES = 2**18
# The search for faults, and the stages that ask for it, take many small steps in Python. Their
# blocks are up to this many times as large, as long as there are enough to share among threads.
_MOST_GROWTH, _ENOUGH_BLOCKS = 4, 6


class ShortSignalWarning(UserWarning):
    """The input is too short for what a stage was asked to do; the result is a best effort."""


class Stage(SignalTransformer):
    """Missing samples, faults, dtypes and threads, for a subclass that only computes.

    A stage learns nothing from data. ``fit`` checks the parameters and stores what they resolve
    to; noise is estimated from each signal as it is transformed.
    """

    # Whether ``_clean`` takes the leads of one record together, rather than unrelated rows.
    _joint_leads: ClassVar[bool] = False
    # On fewer samples a record, the stage is mostly Python, and threads only wait for each other.
    _fewest_for_threads: ClassVar[int] = 0
    # Whether float32 input reaches ``_clean`` and ``_clean_into`` as it is, which spares a copy.
    _takes_float32 = False
    # Whether padding, rails and steps are kept from ``_clean``. A published method sees them.
    _isolates_faults = True
    # Whether an electrode's step goes with the offset, or stays with it.
    _removes_offset = False

    @abstractmethod
    def _samples_needed(self) -> int:
        """The shortest signal on which the stage does what it was asked."""

    @abstractmethod
    def _clean(self, signals: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
        """Clean finite, C-contiguous float64 (rows, time) ``signals`` of any length.

        ``missing`` marks the samples that were bridged. This runs on several threads at once, and
        must change neither ``signals`` nor the stage. See also ``_takes_float32``.
        """

    def _transform(self, signals: np.ndarray) -> np.ndarray:
        length = signals.shape[-1]
        if length < (needed := self._samples_needed()):
            warnings.warn(
                f"{type(self).__name__} needs {needed} samples with these parameters and got "
                f"{length}, so it cleans less well. Clean the record before cutting it up, or "
                "filter skecg.ShortSignalWarning.",
                ShortSignalWarning,
                stacklevel=2,
            )
        keep_freed_memory()
        cleaned = np.empty(signals.shape, np.float32 if signals.dtype.char == "f" else np.float64)

        def clean_block(index: Any) -> None:
            self._clean_block(cleaned[index], signals[index])

        n_jobs = self.n_jobs if signals[0].size >= self._fewest_for_threads else 1
        with one_blas_thread():
            thread_map(clean_block, self._blocks(signals.shape), n_jobs)
        return cleaned

    def _blocks(self, shape: tuple[int, ...]) -> list[Any]:
        """Indices that cover the input. They ignore ``n_jobs``, so that it changes no result."""
        samples = _BLOCK_SAMPLES
        if self._isolates_faults:
            samples = min(max(math.prod(shape) // _ENOUGH_BLOCKS, samples), _MOST_GROWTH * samples)
        rows = 1 if self._joint_leads else max(samples // shape[-1], 1)
        if len(shape) == 3 and not self._joint_leads:
            if rows < shape[1]:
                starts = range(0, shape[1], rows)
                return [(record, slice(i, i + rows)) for record in range(shape[0]) for i in starts]
            rows //= shape[1]
        return [slice(i, i + rows) for i in range(0, shape[0], rows)]

    def _clean_block(self, out: np.ndarray, block: np.ndarray) -> None:
        out = out.reshape(-1, out.shape[-1])
        dtype = out.dtype if self._takes_float32 else np.float64
        signals = np.ascontiguousarray(block, dtype).reshape(out.shape)
        if self._isolates_faults and (padding := padding_lengths(signals)).any():
            self._clean_between_padding(out, signals, padding)
        else:
            self._clean_unpadded(out, signals)

    def _clean_between_padding(
        self, out: np.ndarray, signals: np.ndarray, padding: np.ndarray
    ) -> None:
        """Clean together the rows that padding leaves equally long. Joint leads stay together."""
        length = signals.shape[1]
        cuts = np.full_like(padding, padding.min(axis=0)) if self._joint_leads else padding
        sizes = length - cuts.sum(axis=1)
        for size in set(sizes.tolist()):
            rows = np.flatnonzero(sizes == size)
            stretches = rows, cuts[rows, 0]
            inside = cleaned = sliding_window_view(signals, size, axis=1)[stretches]
            if self._removes_offset and size < self._samples_needed():
                refuse_infinity(inside)  # the stage could only move a lone beat against the zeros
            else:
                if self._joint_leads:
                    for lead, (before, after) in zip(inside, padding - cuts, strict=True):
                        lead[:before] = lead[size - after :] = np.nan
                cleaned = np.empty(inside.shape, out.dtype)
                self._clean_unpadded(cleaned, inside)
            sliding_window_view(out, size, axis=1, writeable=True)[stretches] = cleaned
        for row in np.flatnonzero(padding.any(axis=1)):
            for span in slice(padding[row, 0]), slice(length - padding[row, 1], length):
                out[row, span] = signals[row, span]

    def _clean_unpadded(self, out: np.ndarray, signals: np.ndarray) -> None:
        """Bridge gaps and dropouts, level steps, clean, and put them back."""
        given, missing = signals, None
        if not (signals.flags.writeable and signals.flags.aligned):
            signals = signals.copy()  # or numba would compile every kernel a second time
        fs = float(getattr(self, "fs", None) or 0) if self._isolates_faults else 0
        jumps = block_jumps(signals, fs) if fs else None
        if (jumps is None or not is_finite(jumps)) and not is_finite(signals):
            refuse_infinity(signals)
            missing = np.isnan(signals)
            signals, jumps = bridge(signals, missing), None
        faults = list(find_faults(signals, fs, jumps)) if fs else []
        if faults:
            signals = signals.copy()
            missing = np.zeros(signals.shape, bool) if missing is None else missing
            for row, dropouts, steps in faults:
                missing[row] |= dropouts
                signals[row] -= steps
            signals = bridge(signals, missing)
        self._clean_into(out, signals, missing)
        if not self._removes_offset:
            for row, _, steps in faults:
                out[row] += steps
        if missing is not None:
            np.copyto(out, given, where=missing)

    def _clean_into(self, out: np.ndarray, signals: np.ndarray, missing: np.ndarray | None) -> None:
        """Store what ``_clean`` gives. A stage that can write there directly spares a copy.

        ``out`` is C-contiguous, and float32 if the input was.
        """
        for rows in self._groups(signals):
            gaps = missing[rows] if missing is not None and missing[rows].any() else None
            out[rows] = self._clean(signals[rows], gaps)

    def _groups(self, signals: np.ndarray) -> list[Any]:
        """Rows to clean together: an empty or flat lead must not sway the others."""
        if self._joint_leads and len(signals) > 1:
            flat = np.ptp(signals, axis=1) == 0
            if flat.any():
                live = [] if flat.all() else [np.flatnonzero(~flat)]
                return live + [[lead] for lead in np.flatnonzero(flat)]
        return [slice(None)]
