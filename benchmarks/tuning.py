"""How much worse is the candidate picked without a reference than the one clean signals pick?"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

import skecg
from benchmarks import protocol
from benchmarks.report import markdown_table, update_page
from skecg.scoring.stand_in import stand_in_pair

FS = 360
SECONDS = 30
SHRINK_GRID = {
    "shrink__wavelet": ["db6", "sym4"],
    "shrink__rule": ["universal", "sure", 2.0, 3.0],
    "shrink__mode": ["soft", "hard", "wiener"],
    "shrink__decomposition": ["dwt", "swt"],
}
HARD_GRID = {**SHRINK_GRID, "shrink__mode": ["hard"]}
CUTOFF_GRID = {"baseline__cutoff": [0.05, 0.2, 0.5, 0.7, 1.0]}
STAGE_GRID = {
    "shrink": [
        skecg.WaveletThresholder(fs=FS),
        skecg.ModulusMaximaDenoiser(fs=FS),
        skecg.NonLocalDenoiser(FS),
    ]
}
PRESET_GRID = {"preset": ["default", "fast", "diagnostic", "ambulatory", "dwt-unified"]}
NOTCH_GRID = {"notch": ["passthrough", skecg.NotchPrefilter(FS, freq=50)]}


def cases(split: str) -> Iterator[tuple[Any, ...]]:
    """Each search: its name, then the arguments of `compare`."""

    def cut(column: str, seconds: int = SECONDS) -> list[np.ndarray]:
        return [signals[:, : seconds * FS] for signals in protocol.signals(column, split)]

    def with_white(column: str) -> list[np.ndarray]:
        (first, clean), (second, _) = cut(column), cut("white 6")
        return [first + second - clean, clean]

    shrink = ("shrink", skecg.WaveletThresholder(level=5))
    alone = Pipeline([shrink])
    high_pass = Pipeline([("baseline", skecg.BaselineRemover(FS, method="butterworth")), shrink])
    notch = Pipeline([("notch", "passthrough"), shrink])
    for snr in (0, 6, 12, 18):
        yield f"white {snr} dB", alone, SHRINK_GRID, *cut(f"white {snr}")
    yield "white 6 dB, hard thresholds only", alone, HARD_GRID, *cut("white 6")
    yield "white 6 dB, 10 s a record", alone, SHRINK_GRID, *cut("white 6", 10)
    yield "white 6 dB, choice of stage", alone, STAGE_GRID, *cut("white 6")

    noisy, clean = cut("white 6")
    for pole, name in [(0.3, "slightly"), (0.8, "strongly")]:
        coloured = skecg.noise.add(clean, _low_pass(noisy - clean, pole), snr=6)
        yield f"{name} coloured 6 dB (pole {pole})", alone, SHRINK_GRID, coloured, clean
    for column in ("ma 6", "em 6", "mixed 6"):
        yield f"{column} dB, choice of preset", skecg.Denoiser(FS), PRESET_GRID, *cut(column)
    yield "white + wander, high-pass fixed", high_pass, SHRINK_GRID, *with_white("bw 0")
    yield "white + wander, cutoff searched", high_pass, CUTOFF_GRID, *with_white("bw 0")
    yield "white + mains, notch searched", notch, NOTCH_GRID, *with_white("mains 0")


def _low_pass(noise: np.ndarray, pole: float) -> np.ndarray:
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -pole], noise)


def compare(
    chain: Pipeline, grid: dict[str, Any], noisy: np.ndarray, clean: np.ndarray
) -> dict[str, float]:
    """The best and worst candidates' gains, and the dB that each method's pick loses."""

    def search(*task: Any) -> Any:
        return skecg.tune(chain, grid, *task, n_jobs=-1, progress=False)

    gains = search(noisy, clean, skecg.snr_improvement_scorer).cv_results_["mean_test_score"]
    picks = {
        "SURE": search(noisy, None, skecg.sure_scorer),
        "`tune`": search(*stand_in_pair(noisy, FS)),
    }
    losses = {
        f"Loss, {name}": gains.max() - gains[pick.best_index_] for name, pick in picks.items()
    }
    return {"Best gain": gains.max(), "Worst gain": gains.min(), **losses}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--write", action="store_true", help="update docs/evidence/tuning.md")
    arguments = parser.parse_args()
    rows = {name: compare(*search) for name, *search in cases(arguments.split)}
    table = markdown_table(pd.DataFrame(rows).T.rename_axis("Search"), 2)
    print(table)
    if arguments.write:
        update_page("evidence/tuning.md", "picks", table)


if __name__ == "__main__":
    main()
