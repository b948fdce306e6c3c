"""What judging the result adds to the time of ``skecg denoise``."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.speed.files import copy_records
from benchmarks.speed.processes import holter_record, time_inside
from skecg.dsp.snr.network import CLEANERS

_RESTING_RECORDS = 500


def added_share(source, output, *options):
    """In per cent, for a process from its start to its exit."""
    total, judging = time_inside(["cleaning._judge"], source, "-o", output, *options)
    return 100 * judging / (total - judging)


def cost(split):
    rows = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, hours, leads in ("Two leads of 30 min", 0.5, 2), ("Three leads of 24 h", 24, 3):
            source, output = holter_record(folder, 3600 * hours, leads), folder / "out.hea"
            rows[title] = {p: added_share(source, output, "--preset", p) for p in CLEANERS}
        source = copy_records(folder / "resting", _RESTING_RECORDS)
        rows[f"{_RESTING_RECORDS} records of twelve leads and 10 s, `--jobs 1`"] = {
            p: added_share(source, folder / p, "--preset", p, "--jobs", "1") for p in CLEANERS
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Time added (%)")
