"""How well the estimated SNR tells what to trust: ``python -m benchmarks.reliability``."""

import argparse
from functools import partial

from benchmarks.reliability.added_noise import accuracy
from benchmarks.reliability.beats import beats
from benchmarks.reliability.cost import cost
from benchmarks.reliability.graded import graded
from benchmarks.reliability.rhythms import rhythms
from benchmarks.report import markdown_table, update_page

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"by default all: {', '.join(TABLES)}")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--write", action="store_true", help="update docs/evidence/reliability.md")
    args = parser.parse_args()
    if unknown := [name for name in args.tables if name not in TABLES]:
        parser.error(f"unknown table {unknown[0]!r}; choose from {', '.join(TABLES)}")
    if args.write and args.split != "test":
        parser.error("--write publishes the test split")
    for name in args.tables or TABLES:
        measure, digits = TABLES[name]
        table = markdown_table(measure(args.split), digits)
        print(f"{name}\n\n{table}\n", flush=True)
        if args.write:
            update_page("evidence/reliability.md", name, table)


if __name__ == "__main__":
    main()
