"""Writing a text file again, with new values in the cells of some columns."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skecg.io._source import Overlay, Samples
from skecg.io.tables.columns import TableSource
from skecg.io.text.cells import NO_SEPARATOR, WHITESPACE, split_evenly, split_verbatim, to_arrow
from skecg.io.text.decoding import BATCH_LINES, MOST_LINES_IN_CELL, opens_quote
from skecg.io.text.notes import redact_lines
from skecg.io.text.table import Table

Change = tuple[int, str, str | None]  # a cell's position in its line, its text, and its new text


class _Lines:
    """A file's lines, of which some can be looked at before their turn."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.done = 0
        self._lines = lines
        self._held: list[str] = []  # the next one last

    def take(self, count: int) -> list[str]:
        taken = self._held[: -count - 1 : -1]
        del self._held[len(self._held) - len(taken) :]
        taken += islice(self._lines, count - len(taken))
        self.done += len(taken)
        return taken

    def put_back(self, lines: list[str]) -> None:
        self._held += reversed(lines)
        self.done -= len(lines)


def rewrite_text(
    path: Path,
    encoding: str,
    table: Table,
    marks: Sequence[str],
    personal: Sequence[int],
    cleaned: Overlay,
    file: BinaryIO,
) -> None:
    """Copy ``path`` but for the cleaned columns, the ``personal`` ones and personal fields."""
    columns = TableSource.new_columns(cleaned)
    rewrite = _along_lines if table.first_cells else _down_columns
    encode = codecs.getincrementalencoder(encoding)("surrogateescape").encode
    with path.open(encoding=encoding, errors="surrogateescape", newline="") as original:
        lines = _Lines(original)
        for text in rewrite(lines, table, columns, marks, personal):
            file.write(encode(text))
        file.write(encode("".join(_around(lines.take(sys.maxsize), table))))


def spelt(values: Samples, mark: str = ".") -> Any:
    """An Arrow array with every digit of each value; null for a missing one, whose cell stays."""
    import pyarrow as pa
    import pyarrow.compute as pc

    texts = pa.array(values, from_pandas=True).cast(pa.large_string())
    return texts if mark == "." else pc.replace_substring(texts, ".", mark)


def _down_columns(
    lines: _Lines,
    table: Table,
    columns: dict[int, Samples],
    marks: Sequence[str],
    personal: Sequence[int],
) -> Iterator[str]:
    empty = "NA" if table.separator == WHITESPACE else ""
    for first in range(0, table.line_numbers.shape[1], BATCH_LINES):
        part = np.s_[first : first + BATCH_LINES]
        numbers = table.line_numbers[0, part]
        new = {key: spelt(values[part], marks[key]) for key, values in columns.items()}
        new |= {key: to_arrow([empty] * len(numbers)) for key in personal}
        old = {key: table.columns[key][part] for key in new}
        yield "".join(_around(lines.take(numbers[0] - 1 - lines.done), table))
        rows = lines.take(len(numbers))
        if lines.done == numbers[-1] and (text := _all_at_once(rows, old, new, table)):
            yield text
            continue
        lines.put_back(rows)
        changes = (
            zip([key] * len(numbers), old[key].to_pylist(), texts.to_pylist(), strict=True)
            for key, texts in new.items()
        )
        each_row = zip(numbers.tolist(), zip(*changes, strict=True), strict=True)
        yield "".join(_one_by_one(lines, each_row, table))


def _along_lines(
    lines: _Lines,
    table: Table,
    columns: dict[int, Samples],
    marks: Sequence[str],
    personal: Sequence[int],
) -> Iterator[str]:
    for key, first in enumerate(table.first_cells):
        old = table.columns[key].to_pylist()
        new = spelt(columns[key], marks[key]).to_pylist() if key in columns else []
        changes = list(zip(range(first, first + len(old)), old, new, strict=False))
        yield from _one_by_one(lines, [(int(table.line_numbers[key, 0]), changes)], table)


def _all_at_once(
    rows: list[str], old: dict[int, Any], new: dict[int, Any], table: Table
) -> str | None:
    """What `_one_by_one` makes of full rows that end alike and have no quotes or padding."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text, separator = "".join(rows), table.separator
    end = rows[0][len(rows[0].rstrip("\r\n")) :]
    if not (end and text.isascii() and '"' not in text):
        return None
    if text.count("\r") + text.count("\n") != len(end) * text.count(end):
        return None
    cells = split_evenly(pc.ascii_rtrim(to_arrow(rows), end), separator, len(table.columns))
    if cells is None or not text.endswith(end):
        return None
    for key, texts in new.items():
        if not cells[key].equals(old[key]) or pc.any(pc.match_substring(texts, separator)).as_py():
            return None
        is_kept = pc.or_(texts.is_null(), pc.equal(old[key], ""))
        cells[key] = pc.if_else(is_kept, old[key], texts)
    changed = pc.binary_join_element_wise(*cells, pa.scalar(separator, pa.large_string()))
    return end.join(changed.to_pylist()) + end


def _one_by_one(
    lines: _Lines, rows: Iterable[tuple[int, Sequence[Change]]], table: Table
) -> Iterator[str]:
    separator = table.separator
    glue = "" if separator == WHITESPACE else separator
    for number, changes in rows:
        *above, line = lines.take(number - lines.done) or [""]
        if above:
            yield from _around(above, table)
        if '"' in line and opens_quote(line):
            ahead = lines.take(MOST_LINES_IN_CELL)
            taken = next((n for n, more in enumerate(ahead, 1) if more.count('"') % 2), 0)
            line += "".join(ahead[:taken])
            lines.put_back(ahead[taken:])
        cells = split_verbatim(line, separator)
        for place, old, new in changes:
            if new is not None and old:
                cell = cells[place] if place < len(cells) else ""
                if old not in cell:
                    raise ValueError(
                        f"line {number} of the input cannot be rewritten in place; "
                        "choose another format for the output (--format)"
                    )
                cells[place] = cell.replace(old, new, 1)
                if separator in new and '"' not in cell:
                    cells[place] = cell.replace(old, f'"{new}"', 1)
        yield glue.join(cells)


def _around(lines: list[str], table: Table) -> list[str]:
    """Lines that are not rows, without personal fields."""
    separator = "," if table.separator == NO_SEPARATOR else table.separator
    titles = {line.strip() for line in table.header.lines}
    notes = [i for i, line in enumerate(lines) if line.lstrip("\ufeff").strip() not in titles]
    for index, text in zip(
        notes, redact_lines([lines[i] for i in notes], separator)[0], strict=True
    ):
        lines[index] = text
    return lines
