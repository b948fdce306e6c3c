"""The first run. With SKECG_WRITE_KERNELS=1, the first test writes ``kernels.json`` anew."""

import json
import os
import subprocess
import sys

import pytest

import skecg
from skecg.cli import compiling

PRESETS = ["default", "fast", "diagnostic", "ambulatory"]
# Prints the kernels that a run needs, as it first calls them.
RECORDER = """
import json, sys
import numba
from numba.core.dispatcher import Dispatcher
from skecg.cli import main

called, depth, compile = [], [], Dispatcher.compile

def spell(kind):
    if isinstance(kind, numba.types.Array) and kind.mutable and kind.layout == "C":
        return f"{spell(kind.dtype)}[{':,' * (kind.ndim - 1)}::1]"
    if isinstance(kind, numba.types.BaseTuple):
        return f"Tuple([{', '.join(map(spell, kind))}])"
    return "boolean" if kind == numba.boolean else str(kind)

def record(self, types):
    if not depth:
        name = f"{self.py_func.__module__}:{self.py_func.__name__}"
        called.append([name, ", ".join(map(spell, types))])
    depth.append(self)
    try:
        return compile(self, types)
    finally:
        depth.pop()

Dispatcher.compile = record
assert main(sys.argv[1:]) == 0
print(json.dumps(called))
"""


@pytest.fixture
def record(tmp_path):
    ecg = skecg.datasets.simulate_ecg(500, n_leads=2, random_state=0).signals
    noise = skecg.noise.white(ecg.shape, random_state=0)
    noise += skecg.noise.mains(ecg.shape, 500, random_state=0)
    recording = skecg.io.Recording(skecg.noise.add(ecg, noise, snr=6), 500)
    return skecg.io.write(recording, tmp_path / "in.hea")


def denoise(record, *options):
    return ["denoise", record, "-o", record.with_stem("out"), "--force", *options]


def test_the_list_has_the_kernels_that_each_preset_calls(record):
    found = {}
    for preset in PRESETS:
        command = [sys.executable, "-c", RECORDER, *denoise(record, "--preset", preset, "--jobs=1")]
        subprocess.check_output(command)  # compiling a kernel would hide calls of those inside it
        found[preset] = json.loads(subprocess.check_output(command).splitlines()[-1])
    # One that no other preset needs goes first: it shows whether this preset has run before.
    for preset, kernels in found.items():
        others = [each for other in PRESETS if other != preset for each in found[other]]
        kernels.insert(0, kernels.pop([each in others for each in kernels].index(False)))
    if os.environ.get("SKECG_WRITE_KERNELS"):
        presets = (
            f'"{preset}": [\n' + ",\n".join(map(json.dumps, kernels)) + "\n]"
            for preset, kernels in found.items()
        )
        compiling.LIST.write_text("{\n" + ",\n".join(presets) + "\n}\n")
    assert compiling.listed() == found


def test_a_first_run_says_that_it_compiles_and_the_next_does_not(record, tmp_path):
    command = [sys.executable, "-m", "skecg", *denoise(record, "--preset", "ambulatory")]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    said, written = [], []
    for _ in range(2):
        run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        said.append(run.stderr.count("compiling"))
        written.append(record.with_name("out.dat").read_bytes())
    assert said == [1, 0] and written[0] == written[1]


def test_a_call_finds_what_was_compiled_from_the_list(tmp_path):
    name = "skecg.dsp.non_local.kernels.windows"
    entry = f"{name}:repeat", dict(compiling.listed()["default"])[f"{name}:repeat"]
    ahead = f"from skecg.cli.compiling import _compile; _compile(*{entry})"
    call = (
        f"import numpy; from {name} import repeat; x = numpy.zeros(99, 'f4');"
        "repeat(x[:2], 2, x); print(len(repeat.stats.cache_hits))"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    outputs = [
        subprocess.check_output([sys.executable, "-c", code], env=environment)
        for code in (ahead, call)
    ]
    assert outputs == [b"", b"1\n"]


def test_helpers_share_out_all_but_the_first_kernel(monkeypatch):
    done = []
    monkeypatch.setattr(compiling, "_compile", lambda *entry: done.append(list(entry)))
    monkeypatch.setattr(compiling.gc, "disable", lambda: None)
    for index in "012":
        compiling.compile_share("fast", "3", index)
    kernels = compiling.listed()["fast"]
    assert done[0] == kernels[-1] and sorted(done) == sorted(kernels[1:])
