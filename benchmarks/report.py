"""Markdown tables, and putting them into the pages under docs/."""

import argparse
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def markdown_table(frame, digits=1):
    """Return a DataFrame as a Markdown table, its index as the first column."""

    def cell(value):
        if isinstance(value, float):
            # Adding zero turns -0.0 into 0.0.
            return "" if value != value else f"{round(value, digits) + 0.0:.{digits}f}"
        return str(value)

    rows = [[frame.index.name or "", *frame.columns], ["---", *["---:"] * frame.shape[1]]]
    rows += frame.itertuples(name=None)
    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in rows)


def update_page(page, name, text):
    """Put ``text`` between ``<!-- begin NAME -->`` and ``<!-- end NAME -->`` in docs/``page``."""
    path = DOCS / page
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    updated, found = re.subn(
        f"{re.escape(begin)}.*?{re.escape(end)}",
        lambda _: f"{begin}\n\n{text}\n\n{end}",
        path.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise ValueError(f"{path} must hold {begin} and {end} once; found {found} such pairs.")
    path.write_text(updated, encoding="utf-8")


def run_tables(page, tables, description):
    """A benchmark's command. ``tables`` has each one's function of the split, and its digits.

    Returns the frames that were written to docs/``page``.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--split", choices=("test", "dev"), default="test", help="tune on dev")
    parser.add_argument("--write", action="store_true", help=f"update docs/{page}")
    args = parser.parse_args()
    if unknown := [name for name in args.tables if name not in tables]:
        parser.error(f"unknown table {unknown[0]!r}; choose from {', '.join(tables)}")
    if args.write and args.split != "test":
        parser.error("the page reports the test split, so --write cannot go with --split dev")
    written = {}
    for name in args.tables or tables:
        measure, digits = tables[name]
        frame = measure(args.split)
        table = markdown_table(frame, digits)
        print(f"{name}\n\n{table}\n", flush=True)
        if args.write:
            update_page(page, name, table)
            written[name] = frame
    return written
