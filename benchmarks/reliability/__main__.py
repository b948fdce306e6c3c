"""How well the estimated SNR tells what to trust: ``python -m benchmarks.reliability``."""

from functools import partial

from benchmarks.reliability.added_noise import accuracy
from benchmarks.reliability.beats import beats
from benchmarks.reliability.cost import cost
from benchmarks.reliability.graded import graded
from benchmarks.reliability.rhythms import rhythms
from benchmarks.report import run_tables

#: Each table's function of the split, and its digits.
TABLES = {
    "accuracy": (accuracy, 1),
    "beats": (beats, 1),
    "rhythms": (rhythms, 1),
    "rhythms-clean": (partial(rhythms, high_passed=True), 1),
    "challenge-2011": (partial(graded, "2011"), 3),
    "challenge-2017": (partial(graded, "2017"), 3),
    "cost": (cost, 0),
}


if __name__ == "__main__":
    run_tables("evidence/reliability.md", TABLES, __doc__)
