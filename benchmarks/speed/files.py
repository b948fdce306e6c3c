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
from benchmarks.speed.processes import run_denoise
from benchmarks.speed.throughput import FS, best_times
from skecg.datasets import load_mitdb
from skecg.datasets._local import TWELVE_LEAD_FS, chapman_records
from skecg.presets.reliability import snr_of

_RECORDS_IN_MEMORY = 200


def _with_processor_time(*arguments):
    """Seconds, processor seconds over all its processes, and peak megabytes of the command."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    seconds, megabytes = run_denoise(*arguments)
    return seconds, spent() - before, megabytes


def _times_in_memory(records):
    """Seconds a record on one thread, of cleaning and of estimating the SNR."""
    X = np.array([record.read() for record in records[:_RECORDS_IN_MEMORY]])
    cleaned = skecg.denoise(X, TWELVE_LEAD_FS)
    times = best_times(
        lambda: skecg.denoise(X, TWELVE_LEAD_FS),
        lambda: snr_of(X, cleaned, TWELVE_LEAD_FS, "default"),
    )
    return np.divide(times, len(X))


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
    cleaning, estimating = 1000 * _times_in_memory(chapman_records("dev"))
    rows = {}
    for count in (2000, 20_000):
        with tempfile.TemporaryDirectory() as scratch:
            source = copy_records(Path(scratch, "in"), count)
            seconds, processor, _ = _with_processor_time(source, "default")
        rows[count] = {
            "command, s": seconds,
            "`default`, ms": cleaning,
            "estimate, ms": estimating,
            "all else, ms": 1000 * processor / count - cleaning - estimating,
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
