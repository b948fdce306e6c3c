"""Shrinkage at a fixed multiple of σ, which takes each row from signal to result in one call.

The row's coefficients then stay in the processor's cache, and no Python runs between the steps, so
threads do not wait for each other. The result is that of `Shrinkage`'s steps taken one by one.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from skecg._utils.threads import thread_map
from skecg.dsp.memory import aligned
from skecg.dsp.wavelets.families import get_wavelet
from skecg.dsp.wavelets.local_noise import REACH, block_spans, noise_scratch, usable_blocks
from skecg.dsp.wavelets.transforms import banks, decimation_scratch, get_layout

if TYPE_CHECKING:
    from skecg.dsp.wavelets.shrinkage import Shrinkage

# A long row is cut into pieces of this many samples, or of this many times their context.
_PIECE_SAMPLES = 2**15
_PIECE_CONTEXTS = 8


@dataclass(frozen=True)
class WholeRows:
    """``method`` with thresholds of ``multiple`` σ.

    It must be stationary, or decimated without Wiener gains, and measure noise locally or in whole
    bands. Only the local estimate heeds missing samples.
    """

    method: "Shrinkage"
    multiple: float

    def apply(
        self, signals: np.ndarray, missing: np.ndarray | None, out: np.ndarray, n_jobs: int | None
    ) -> None:
        """Denoise (rows, time) ``signals`` into ``out``."""
        method, block = self.method, self.method.interval_block
        offsets = signals[:, 0].astype(float)
        if method.lowest_measured is None:
            return self._shrink(signals, offsets, None, 0, out)
        usable = usable_blocks(signals.shape, block, missing)
        context = self._context()
        step = max(_PIECE_SAMPLES // block, _PIECE_CONTEXTS * context)
        if method.decomposition != "swt" or usable.shape[1] < 2 * step:
            return self._shrink(signals, offsets, usable, 0, out)

        def shrink_piece(piece: tuple[int, ...]) -> None:
            row, first, start, stop, last = piece
            rows, blocks = slice(row, row + 1), slice(first // block, last // block)
            part, into = signals[rows, first:last], out[rows, start:stop]
            self._shrink(part, offsets[rows], usable[rows, blocks], start - first, into)

        pieces = []
        for row, mask in enumerate(usable):
            # Noise is measured across a gap, so context is counted in usable blocks.
            edges = np.r_[0, block * np.flatnonzero(mask)[1:], signals.shape[1]]
            places = np.arange(0, len(edges) - 1, step)[:, None]
            places = places + np.array([-context, 0, step, step + context])
            pieces += [(row, *piece) for piece in edges.take(places, mode="clip").tolist()]
        thread_map(shrink_piece, pieces, n_jobs)

    def _context(self) -> int:
        """How many blocks to each side can sway a sample under a local estimate."""
        method = self.method
        reach = (get_wavelet(method.wavelet).dec_len - 1) * (2**method.level - 1)
        # One reach for each round trip, and one for the coefficients that are measured.
        reaches = 3 if method.mode == "wiener" else 2
        return reaches * -(-reach // method.interval_block) + REACH

    def _shrink(
        self,
        signals: np.ndarray,
        offsets: np.ndarray,
        usable: np.ndarray | None,
        first: int,
        out: np.ndarray,
    ) -> None:
        """Store the result from sample ``first`` on."""
        from skecg.dsp.wavelets.kernels.shrink import MODES
        from skecg.dsp.wavelets.kernels.whole_rows import shrink_rows

        method, length = self.method, signals.shape[1]
        layout = get_layout(method.wavelet, method.level, method.decomposition, length)
        data = aligned(float, 1, layout.width)
        decimated = decimation_scratch(layout) if method.decomposition == "dwt" else None
        whole_bands = local = None
        if method.lowest_measured is None:
            spans = layout.spans[1:]
            whole_bands = 1 if method.noise_estimate == "finest" else method.level
        else:
            blocks = block_spans(layout, method.interval_block)
            scratch = noise_scratch(layout, method.interval_block, method.lowest_measured)
            spans, local = blocks.reshape(-1, 2), (blocks, usable, *scratch)
        shrink_rows(
            signals,
            offsets,
            (*banks(method.wavelet, method.decomposition), layout.spans, data),
            decimated,
            first if decimated is None else None,
            (spans, layout.noise_gains[1:], np.empty((1, len(spans)))),
            whole_bands,
            local,
            self.multiple,
            MODES.index(method.mode),
            aligned(float, 1, layout.width) if method.mode == "wiener" else None,
            out,
        )
