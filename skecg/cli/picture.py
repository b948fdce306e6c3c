"""Before-and-after pictures as files."""

from pathlib import Path
from typing import Any

import numpy as np

from skecg._utils.atomic import atomic_files
from skecg.cli.trust import LeadSnr
from skecg.dsp.snr.spans import window_edges
from skecg.io._source import Source

_SECONDS_SHOWN = 10
_MOST_LEADS = 12


def save_record_picture(
    before: Source, after: Source, leads: list[LeadSnr], start: float, path: Path
) -> None:
    """Draw ten seconds from ``start``, reading little more than those."""
    leads = leads[:_MOST_LEADS]
    channels = [before.channels[lead.channel] for lead in leads]
    fs, second = channels[0].fs, int(start)
    first = min(round(second * fs), channels[0].n_samples - 1)
    shown = [lead.channel for lead in leads], first, first + int((_SECONDS_SHOWN + 1) * fs)
    noisy = before.read(*shown)
    seconds = np.s_[second : second + len(window_edges(noisy.shape[1], fs, 1)) - 1]
    save_picture(
        noisy,
        after.read(*shown),
        fs,
        path,
        leads=[channel.name for channel in channels],
        units=[channel.unit for channel in channels],
        start=max(int(start * fs) - first, 0) / fs,
        time_offset=first / fs,
        unreliable=[lead.unreliable[seconds] for lead in leads] if leads[0].after.size else None,
    )


def save_picture(
    before: np.ndarray, after: np.ndarray, fs: float, path: Path, **options: Any
) -> None:
    """Draw (leads, time) signals into a file whose suffix names the format.

    The options are those of `skecg.plot.before_after`.
    """
    import matplotlib

    matplotlib.use("Agg")  # the command opens no window, and may have no screen
    import matplotlib.pyplot as plt

    from skecg.plot import before_after

    figure = before_after(before, after, fs, **options).flat[0].figure
    try:
        with atomic_files([path]) as (file,):
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=110)
    finally:
        plt.close(figure)
