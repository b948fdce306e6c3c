"""What judging the result adds to the time of ``skecg denoise``."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.speed.files import copy_records
from benchmarks.speed.processes import holter_record
from skecg.dsp.snr.network import CLEANERS

_RESTING_RECORDS = 500
# Both parts are timed in one run, so that the machine's changes of pace cancel.
_COMMAND = """
import time
from skecg.cli import cleaning, main

judge, spent = cleaning._judge, []

def timed(*arguments):
    start = time.perf_counter()
    leads = judge(*arguments)
    spent.append(time.perf_counter() - start)
    return leads

cleaning._judge = timed
assert main() == 0
print(sum(spent))
"""


def added_share(source, output, *options):
    """In per cent, for a process from its start to its exit."""
    command = [sys.executable, "-c", _COMMAND, "denoise", source, "-o", output, "--force", *options]
    start = time.perf_counter()
    judging = float(subprocess.check_output(command, stderr=subprocess.DEVNULL).split()[-1])
    return 100 * judging / (time.perf_counter() - start - judging)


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
