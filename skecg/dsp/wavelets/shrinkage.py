"""Denoising by wavelet shrinkage: transform, estimate the noise, shrink, reconstruct."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from skecg.dsp.wavelets import thresholds
from skecg.dsp.wavelets.local_noise import local_sigmas
from skecg.dsp.wavelets.noise_level import robust_sigma, usable_coefficients, variance_changes
from skecg.dsp.wavelets.transforms import Coefficients, decompose, get_layout, reconstruct
from skecg.dsp.wavelets.whole_rows import WholeRows

MODES = ("soft", "hard", "garrote", "firm", "wiener")
NOISE_ESTIMATES = ("finest", "per_level", "per_interval", "local", "local_per_level")

_LENGTH_RULES = {"universal": thresholds.universal, "minimax": thresholds.minimax}
_BAND_RULES = {
    "sure": thresholds.sure,
    "heursure": thresholds.heursure,
    "bayes_shrink": thresholds.bayes_shrink,
}
SHRINKING_RULES = ("block_js", "empirical_bayes")
RULES = (*_LENGTH_RULES, *_BAND_RULES, "fdr", *SHRINKING_RULES)

# Rows are transformed together up to this many coefficients, which the processor's cache holds.
_CACHED_COEFFICIENTS = 2**18


@dataclass(frozen=True)
class Cells:
    """Runs of detail coefficients that share a noise level: whole bands, or stretches of them."""

    spans: np.ndarray  # (cells, 2): start and stop in a row of coefficients
    bands: np.ndarray  # (cells,)
    sigmas: np.ndarray  # (rows, cells)
    usable: np.ndarray | None  # like the coefficients: False where they describe a gap


@dataclass(frozen=True)
class Shrinkage:
    """One way to shrink; ``WaveletThresholder`` documents the fields."""

    wavelet: str
    level: int
    rule: str | float
    mode: str
    noise_estimate: str
    decomposition: str
    interval_block: int  # samples over which the noise level is measured to find its changes
    # For a local estimate, the lowest frequency at which noise is measured, in cycles a sample.
    lowest_measured: float | None = None

    def apply(
        self, signals: np.ndarray, missing: np.ndarray | None, out: np.ndarray, n_jobs: int | None
    ) -> None:
        """Denoise (rows, time) ``signals``, whose ``missing`` samples have been bridged."""
        if missing is None or self.lowest_measured is not None:
            return self._apply_alike(signals, missing, out, n_jobs)
        start = 0
        for has_gaps, run in groupby(missing, np.ndarray.any):
            rows = slice(start, start := start + len(list(run)))
            self._apply_alike(signals[rows], missing[rows] if has_gaps else None, out[rows], n_jobs)

    def analyse(
        self, signals: np.ndarray, missing: np.ndarray | None
    ) -> tuple[Coefficients, Cells]:
        """Transform and estimate the noise. With gaps or intervals, pass one row at a time."""
        # Filters pass a trace of an offset, which on a quiet signal would be taken for noise.
        offsets = signals[:, 0].astype(float)
        coefficients = decompose(signals, self.wavelet, self.level, self.decomposition, offsets)
        return coefficients, self._cells(coefficients, missing)

    def thresholds(self, coefficients: Coefficients, cells: Cells) -> np.ndarray:
        """The (rows, cells) thresholds in signal units, for a rule that sets them."""
        if (multiple := self._multiple(coefficients.layout.length)) is not None:
            return multiple * cells.sigmas
        samples = [z if keep is None else z[:, keep] for z, keep in _scores(coefficients, cells)]
        if self.rule == "fdr":
            return thresholds.fdr(np.hstack(samples))[:, None] * cells.sigmas
        return np.column_stack([_BAND_RULES[str(self.rule)](z) for z in samples]) * cells.sigmas

    def _multiple(self, length: int) -> float | None:
        """The threshold in σ, or None for a rule that looks at the coefficients."""
        if not isinstance(self.rule, str):
            return self.rule
        return _LENGTH_RULES[self.rule](length) if self.rule in _LENGTH_RULES else None

    def _apply_alike(
        self, signals: np.ndarray, missing: np.ndarray | None, out: np.ndarray, n_jobs: int | None
    ) -> None:
        multiple = self._multiple(signals.shape[1])
        if (
            multiple is not None
            and self.decomposition in (("swt",) if self.mode == "wiener" else ("swt", "dwt"))
            and self.noise_estimate != "per_interval"
            and (missing is None or self.lowest_measured is not None)
        ):
            return WholeRows(self, multiple).apply(signals, missing, out, n_jobs)
        layout = get_layout(self.wavelet, self.level, self.decomposition, signals.shape[1])
        alone = missing is not None or self.noise_estimate == "per_interval"
        rows = 1 if alone else max(_CACHED_COEFFICIENTS // layout.width, 1)
        for start in range(0, len(signals), rows):
            part = slice(start, start + rows)
            gaps = None if missing is None else missing[part]
            reconstruct(self._shrunk(signals[part], gaps), out[part])

    def _shrunk(self, signals: np.ndarray, missing: np.ndarray | None) -> Coefficients:
        coefficients, cells = self.analyse(signals, missing)
        if self.mode != "wiener":
            self.shrink(coefficients, cells, self.mode)
            return coefficients

        from skecg.dsp.wavelets.kernels.shrink import WIENER, shrink

        if self.decomposition == "swt":
            first_pass, first_cells = replace(coefficients, data=coefficients.data.copy()), cells
        else:  # a decimated transform would give its own pilot back, and gains of only 0 and 1
            first_pass, first_cells = replace(self, decomposition="swt").analyse(signals, missing)
        self.shrink(first_pass, first_cells, "hard")
        estimate = reconstruct(first_pass)
        del first_pass  # on a long record each transform is many times the signal's size
        offsets = coefficients.offsets
        pilot = decompose(estimate, self.wavelet, self.level, self.decomposition, offsets)
        shrink(coefficients.data, cells.spans, cells.sigmas, 1.0, WIENER, pilot.data)
        return coefficients

    def shrink(self, coefficients: Coefficients, cells: Cells, mode: str) -> None:
        """Apply the rule in place, in any mode but "wiener"."""
        if self.rule not in SHRINKING_RULES:
            from skecg.dsp.wavelets.kernels.shrink import shrink

            data, limits = coefficients.data, self.thresholds(coefficients, cells)
            shrink(data, cells.spans, limits, 1.0, MODES.index(mode), data)
            return

        from skecg.dsp.wavelets import empirical_bayes

        layout = coefficients.layout
        for cell, (z, keep) in enumerate(_scores(coefficients, cells)):
            if self.rule == "block_js":
                spacing = 2 ** int(cells.bands[cell]) if layout.decomposition == "swt" else 1
                shrunk = thresholds.block_james_stein(z, layout.length, spacing)
            else:
                weight = empirical_bayes.likeliest_weight(z if keep is None else z[:, keep])
                shrunk = empirical_bayes.posterior_median(z, weight)
            sigma = cells.sigmas[:, cell, None]
            run = coefficients.data[:, slice(*cells.spans[cell])]
            np.copyto(run, shrunk * sigma, where=sigma > 0)

    def _cells(self, coefficients: Coefficients, missing: np.ndarray | None) -> Cells:
        if self.lowest_measured is not None:
            block, lowest = self.interval_block, self.lowest_measured
            return _filled(*local_sigmas(coefficients, block, lowest, missing), None)
        layout = coefficients.layout
        spans, bands = layout.spans[1:], np.arange(1, len(layout.spans))
        usable = None
        if missing is not None:
            usable = np.zeros(coefficients.data.shape, bool)
            for band, span in zip(bands, spans, strict=True):
                usable[:, slice(*span)] = usable_coefficients(layout, int(band), missing)

        def sigma(span: np.ndarray) -> np.ndarray:
            run = slice(*span)
            keep = None if usable is None else usable[:, run]
            return robust_sigma(coefficients.data[:, run], keep)

        gains = layout.noise_gains[1:] / layout.noise_gains[1]
        if self.noise_estimate == "finest":
            return Cells(spans, bands, sigma(spans[0])[:, None] * gains, usable)
        if self.noise_estimate == "per_level":
            return Cells(spans, bands, np.column_stack([sigma(span) for span in spans]), usable)

        stretches = self._stretches(coefficients, usable)
        sigmas = np.outer(gains, [sigma(span)[0] for span in stretches[0]])
        return _filled(stretches, sigmas[None], usable)

    def _stretches(self, coefficients: Coefficients, usable: np.ndarray | None) -> np.ndarray:
        """The (detail bands, stretches, 2) spans between one row's changes of noise level."""
        layout = coefficients.layout
        finest, times = coefficients.band(1)[0], layout.times(1)
        block = max(round(self.interval_block / (times[1] - times[0])), 4) if times.size > 1 else 4
        if usable is not None:
            keep = usable[0, slice(*layout.spans[1])]
            finest, times = finest[keep], times[keep]
        changes = times[variance_changes(finest, block)]
        cuts = np.array(
            [
                np.r_[start, start + np.searchsorted(layout.times(band), changes), stop]
                for band, (start, stop) in enumerate(layout.spans)
            ]
        )[1:]
        return np.stack([cuts[:, :-1], cuts[:, 1:]], axis=-1)


def _filled(stretches: np.ndarray, sigmas: np.ndarray, usable: np.ndarray | None) -> Cells:
    """The cells of those (detail bands, stretches, 2) spans that are not empty."""
    filled = stretches[..., 1] > stretches[..., 0]
    sigmas = sigmas.reshape(len(sigmas), -1).compress(filled.ravel(), axis=1)
    return Cells(stretches[filled], np.nonzero(filled)[0] + 1, sigmas, usable)


def _scores(
    coefficients: Coefficients, cells: Cells
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """Each cell in units of its σ, and which of its coefficients a rule should look at."""
    for (start, stop), sigma in zip(cells.spans, cells.sigmas.T, strict=True):
        keep = None if cells.usable is None else cells.usable[0, start:stop]
        z = coefficients.data[:, start:stop] / np.where(sigma > 0, sigma, np.inf)[:, None]
        yield z, keep if keep is not None and keep.any() else None
