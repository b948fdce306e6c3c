"""Start-up and day-long records, each measured in a process of its own (Linux)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import skecg
from benchmarks.speed.throughput import FS, best_times, noisy
from skecg.datasets import load_mitdb

GENERAL_PRESETS = ("default", "fast", "diagnostic", "ambulatory")
# The peak since exec: a child's resource usage starts from its parent's size.
_COMMAND = (
    "import re; from skecg.cli import main; assert main() == 0; "
    r"print(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1])"
)
_TIMED_COMMAND = """
import sys, time
from importlib import import_module
from skecg.cli import main

def timed(function, name):
    def run(*arguments, **options):
        start = time.perf_counter()
        result = function(*arguments, **options)
        spent[name] += time.perf_counter() - start
        return result
    return run

spent = dict.fromkeys(sys.argv.pop(1).split(), 0)
for name in spent:
    module, function = f"skecg.cli.{name}".rsplit(".", 1)
    setattr(import_module(module), function, timed(getattr(import_module(module), function), name))
assert main() == 0
print(*spent.values())
"""


def time_inside(functions, *arguments):
    """Seconds of ``skecg denoise`` from start to exit, then of each ``module.function`` in it.

    All come from one run, so that the machine's changes of pace cancel in their ratios.
    """
    command = [sys.executable, "-c", _TIMED_COMMAND, " ".join(functions), "denoise", *arguments]
    start = time.perf_counter()
    output = subprocess.check_output([*command, "--force"], stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, *map(float, output.split()[-len(functions) :])


def run_denoise(source, preset, **environment):
    """Seconds and peak megabytes of ``skecg denoise``."""
    arguments = ["denoise", source, "-o", source.with_stem("out"), "--force", "--preset", preset]
    start = time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-c", _COMMAND, *arguments],
        env={**os.environ, **environment},
        stderr=subprocess.DEVNULL,
    )
    return time.perf_counter() - start, round(int(output.split()[-1]) * 1024 / 1e6)


def holter_record(folder, seconds, leads):
    """Write MIT-BIH leads with added noise, repeated to this length."""
    signals = np.vstack([load_mitdb(name).signals[0] for name in ("119", "203", "209")[:leads]])
    repeated = np.array([np.resize(row, round(seconds * FS)) for row in noisy(signals)])
    recording = skecg.io.Recording(repeated, FS, ["I", "II", "V1"][:leads], "mV")
    return skecg.io.write(recording, Path(folder, "in.hea"), overwrite=True)


def start_up():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        source = holter_record(folder, 10, 1)
        for preset in GENERAL_PRESETS:
            cache = str(Path(folder, preset))
            first, *later = (
                run_denoise(source, preset, NUMBA_CACHE_DIR=cache)[0] for _ in range(4)
            )
            rows[f"`{preset}`"] = {"first run ever, s": first, "later runs, s": min(later)}
    command = [sys.executable, "-c", "import sklearn.pipeline"]
    (floor,) = best_times(lambda: subprocess.check_call(command), rounds=3)
    rows["`import sklearn.pipeline` alone"] = {"later runs, s": floor}
    return pd.DataFrame.from_dict(rows, orient="index")


def long_records():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for hours in (2.4, 24):
            source = holter_record(folder, 3600 * hours, 3)
            for preset in ("default", "fast", "ambulatory"):
                seconds, megabytes = run_denoise(source, preset)
                row = rows.setdefault(f"`{preset}`", {})
                row |= {f"{hours} h, s": seconds, f"{hours} h, MB": megabytes}
    return pd.DataFrame.from_dict(rows, orient="index")
