import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from benchmarks import protocol
from skecg.cli.console import progress_bar
from skecg.presets import PRESETS, chunks

PNG = b"\x89PNG"


def test_denoise_cleans_the_ecg_and_says_what_it_left(run, make_record):
    before = make_record()
    result = run("denoise in.hea -o out.hea --plot out.png --at 1")
    assert result.status == 0 and "Cleaned II, V1" in result.out
    assert "left untouched (not ECG): ABP" in result.err
    after = wfdb.rdrecord("out")
    assert (after.fs, after.sig_name, after.units) == (250, before.leads, before.units)
    assert_allclose(
        after.p_signal.T[:2], skecg.denoise(before.signals[None, :2], 250)[0], atol=1e-3
    )
    assert_array_equal(after.p_signal.T[2], before.signals[2])
    assert Path("out.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize("suffix", ["edf", "bdf", "csv", "parquet", "npy"])
def test_leads_and_preset_are_chosen_in_any_format(run, make_record, suffix):
    before = make_record()
    assert run(f"denoise in -o out.{suffix} --leads v1 --preset fast").status == 0
    after = skecg.io.read(f"out.{suffix}")
    assert_allclose(after.signals[1], skecg.denoise(before.signals[1], 250, "fast"), atol=1e-3)
    assert_allclose(after.signals[[0, 2]], before.signals[[0, 2]], atol=1e-3)


def test_a_bare_column_needs_its_rate(run):
    x = skecg.datasets.simulate_ecg(200, random_state=0).signals[0]
    np.savetxt("x.txt", x, fmt="%.5f")
    assert "--fs" in run("denoise x.txt -o y.csv").err
    assert run("denoise x.txt -o y.csv --fs 200 --preset fast").status == 0
    assert_allclose(skecg.io.read("y.csv").signals[0], skecg.denoise(x, 200, "fast"), atol=1e-3)


def test_a_long_record_goes_through_in_chunks(run, make_record, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1)
    before = make_record(seconds=700, fs=128)
    assert run("denoise in.hea -o out.npy --preset fast").status == 0
    difference = np.load("out.npy")[:2] - skecg.denoise(before.signals[:2], 128, "fast")
    assert np.std(difference) < 0.005


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("denoise nothing.hea -o out.hea", "nothing.hea: there is no such file"),
        ("denoise in.hea -o in.hea --force", "overwrite the input"),
        ("denoise in.hea -o taken.csv", "--force"),
        ("denoise in.hea -o out.hea --plot taken.png", "--force"),
        ("denoise in.hea -o out.hea --plot out.doc", "must end in .png"),
        ("denoise in.hea -o out.hea --plot out.png --at 99", "outside the record"),
        ("denoise in.hea -o out.xlsx", "cannot be written"),
        ("denoise in.hea -o out.hea --preset quick", "'fast'"),
        ("denoise in.hea -o out.hea --leads V9", "V9"),
        ("denoise in.hea -o out.hea --fs -1", "fs"),
        ("denoise in.hea -o out.hea --jobs 0", "--jobs"),
        ("denoise in.hea -o out.hea --format csv", "for a folder"),
        ("denoise in.hea -o out.hea --chain taken.csv", "taken.csv"),
        ("denoise in.hea", "-o"),
        ("denoise . -o .", "input folder"),
        ("tune in.hea -o taken.csv", ".json"),
        ("assess taken.png", "taken.png"),
        ("clean in.hea", "invalid choice"),
    ],
)
def test_an_error_is_one_line_and_changes_nothing(run, make_record, tmp_path, line, cause):
    make_record()
    for name in ("taken.csv", "taken.png"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run(line)
    assert result.status in (1, 2) and result.out == ""
    assert re.fullmatch(r"skecg: error: .+\n", result.err) and cause in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_short_record_gets_one_line_warnings(run, make_record):
    make_record(seconds=0.2)
    result = run("denoise in.hea -o out.hea --preset fast")
    assert result.status == 0 and "samples" in result.err
    assert all(line.startswith("skecg: ") for line in result.err.splitlines())


def test_what_tune_saves_is_what_chain_applies(run, make_record):
    before = make_record(seconds=20)
    result = run("tune in.hea -o best.json --jobs 1")
    assert result.status == 0 and "NonLocalDenoiser" in result.out
    assert run("denoise in.hea -o out.npy --chain best.json").status == 0
    expected = skecg.load("best.json").transform(before.signals[None, :2])[0]
    assert_allclose(np.load("out.npy")[:2], expected, atol=1e-9)

    make_record("other.hea", fs=360)
    assert "chain is for 250 Hz" in run("denoise other.hea -o no.hea --chain best.json").err


@pytest.mark.data("mitdb", "nstdb")
def test_tune_beats_the_default_on_real_muscle_noise(run):
    noisy, clean = (signals[:1] for signals in protocol.signals("ma 6", "dev"))
    skecg.io.write(skecg.io.Recording(noisy, 360), "in.npy")
    assert run("tune in.npy -o best.json --jobs 1").status == 0
    tuned, default = skecg.load("best.json").transform(noisy), skecg.denoise(noisy, 360)
    assert skecg.metrics.snr(clean, tuned) > skecg.metrics.snr(clean, default) + 1


def test_assess_prints_a_row_for_each_ecg_lead(run, make_record):
    record = make_record()
    rows = run("assess in.hea").out.splitlines()[-2:]
    table = skecg.assess(record.signals[:2], 250)
    for row, lead, (_, expected) in zip(rows, ["II", "V1"], table.iterrows(), strict=True):
        assert row.split()[0] == lead and f"{expected.max():.4g}" in row


def test_the_demo_says_it_is_simulated_gains_and_keeps_earlier_pictures(run):
    Path("skecg-demo.png").write_text("mine")
    result = run("demo")
    before, searched, default = map(float, re.findall(r"(\S+) dB", result.out))
    assert result.status == 0 and "Simulated" in result.out
    assert min(searched, default) > before + 8
    assert Path("skecg-demo-2.png").read_bytes().startswith(PNG)
    assert Path("skecg-demo.png").read_text() == "mine"


def test_help_and_version(run):
    assert all(preset in re.sub(r"-\n\s+", "-", run("denoise --help").out) for preset in PRESETS)
    assert run("").status == 2
    version = subprocess.check_output([sys.executable, "-m", "skecg", "--version"], text=True)
    assert version == f"skecg {skecg.__version__}\n"


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    with progress_bar("holter") as progress:
        progress(0.5)
    assert ("holter" in screen.getvalue()) == is_terminal


@pytest.mark.data("mitdb")
def test_a_real_half_hour(run, data_dir):
    assert run("denoise -o clean.hea", data_dir / "mitdb/203.hea").status == 0
    before, after = wfdb.rdrecord(data_dir / "mitdb/203"), wfdb.rdrecord("clean")
    assert after.p_signal.shape == (650000, 2) and after.sig_name == before.sig_name
    seconds = [
        record.p_signal[:648000].reshape(-1, 720, 2).mean(axis=1) for record in (before, after)
    ]
    assert (seconds[1].std(axis=0) < 0.3 * seconds[0].std(axis=0)).all()


@pytest.mark.parametrize("name", ["03700181.hea", "mixedsignals.hea", "v102s.hea", "a103l.mat"])
@pytest.mark.data("wfdb-formats")
def test_other_channels_of_awkward_records_come_through(run, data_dir, name):
    path = data_dir / "wfdb-formats" / name
    assert "left untouched" in run("denoise -o out.hea --preset fast", path).err
    before, after = (
        wfdb.rdrecord(record, smooth_frames=False) for record in (path.with_suffix(""), "out")
    )
    assert (after.fs, after.samps_per_frame) == (before.fs, before.samps_per_frame)
    assert_array_equal(after.e_p_signal[-1], before.e_p_signal[-1])
    assert_array_equal(np.isnan(after.e_p_signal[0]), np.isnan(before.e_p_signal[0]))
    assert np.nanstd(after.e_p_signal[0] - before.e_p_signal[0]) > 0
