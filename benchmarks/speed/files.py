"""The command on a folder of records and on a long CSV, each at two sizes (Linux)."""

import resource
import shutil
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd

import skecg
from benchmarks.speed.processes import run_denoise, time_inside
from benchmarks.speed.throughput import FS
from skecg.datasets import load_mitdb
from skecg.datasets._local import chapman_records


def _with_processor_time(*arguments):
    """Seconds, processor seconds over all its processes, and peak megabytes of the command."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    seconds, megabytes = run_denoise(*arguments)
    return seconds, spent() - before, megabytes


def copy_records(folder, count):
    """Fill a folder with records of ``ecg-arrhythmia``, each as often as it takes."""
    records = chapman_records("dev")
    for number, record in enumerate(islice(cycle(records), count)):
        below = folder / str(number // len(records))
        below.mkdir(parents=True, exist_ok=True)
        for suffix in (".hea", ".mat"):
            shutil.copy(record.path.with_suffix(suffix), below)
    return folder


def folder():
    parts = ["cleaning.run_chain", "cleaning._judge"]
    rows = {}
    for count in (2000, 20_000):
        with tempfile.TemporaryDirectory() as scratch:
            source = copy_records(Path(scratch, "in"), count)
            both, _ = run_denoise(source, "default")
            alone, cleaning, judging = time_inside(
                parts, source, "-o", source.with_stem("alone"), "--jobs", "1"
            )
        rows[count] = {
            "two processes, s": both,
            "one, s": alone,
            "`default`, s": cleaning,
            "estimate, s": judging,
            "all else, s": alone - cleaning - judging,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("records")


def csv():
    signals = load_mitdb("119").signals
    rows = {}
    for minutes in (100, 1000):
        length = 60 * minutes * FS
        leads = {
            name: np.resize(row, length) for name, row in zip(("II", "V1"), signals, strict=True)
        }
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch, "in.csv")
            table = pd.DataFrame({"time": np.round(np.arange(length) / FS, 6), **leads})
            table.to_csv(source, index=False)
            table[[*leads]] = skecg.denoise(table[[*leads]], FS, "fast", axis=0)
            start = time.process_time()
            pd.read_csv(source, engine="pyarrow")
            table.to_csv(source.with_stem("pandas"), index=False)
            theirs = time.process_time() - start
            _, ours, megabytes = _with_processor_time(source, "fast")
        rows[minutes] = {
            "pandas, s": theirs,
            "command, s": ours,
            "time of pandas": f"{ours / theirs:.2f}×",
            "command, MB": megabytes,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("minutes")
