"""Reading delimited text of any layout: the table's cells become named columns of numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io._channels import is_lead_name, named_as_ecg, named_as_other, tidy_unit, voltage_unit
from skecg.io._errors import NoECG
from skecg.io._limits import MAX_HEADER_LINES
from skecg.io._options import Options
from skecg.io._personal import personal_column
from skecg.io._source import Layout, Samples, Source
from skecg.io.batches import Batch
from skecg.io.formats.csv import from_own_csv, is_own_header, own_signal_count
from skecg.io.tables.columns import Column, TableSource, from_columns, looks_like_unit, split_unit
from skecg.io.tables.preamble import (
    is_rate_name,
    json_columns,
    stated_leads,
    stated_rate,
    stated_units,
)
from skecg.io.text.batch import open_rows
from skecg.io.text.cells import NO_SEPARATOR, split
from skecg.io.text.comma import split_fraction
from skecg.io.text.decoding import FALLBACK_ENCODING, Line, find_encoding, read_lines
from skecg.io.text.notes import comments_in, keys_first
from skecg.io.text.numbers import MISSING, NUMBER, matching, misfits, own_decimal, to_floats
from skecg.io.text.rewriting import rewrite_text
from skecg.io.text.table import Table, read_table
from skecg.io.text.time_stamps import stamps_to_seconds

_PROBE_CHARACTERS = 2**16


def open_text(path: Path, options: Options) -> Source | Batch:
    if path.suffix.lower() == ".json":
        raise NoECG("it is JSON, which cannot be read; export the samples as CSV")
    encoding = find_encoding(path, options.encoding)
    if options.batches and (batch := open_rows(path, encoding, options)):
        return batch
    with _unless_other(partial(start_of, path, encoding)):
        with closing(read_lines(path, encoding)) as lines:
            table = read_table(lines, options)
        source, converter = _to_source(table, options)
    names = [channel.name for channel in source.channels if not channel.name.isascii()]
    if names and encoding == FALLBACK_ENCODING and not options.encoding:
        source.notices.append(
            f"it is not UTF-8 and was read as {encoding}; if {names[0]!r} looks wrong, "
            "pass encoding= (--encoding)"
        )
    if table.is_verbatim and len({channel.fs for channel in source.channels}) == 1:
        titles = (table.header.titles or []) if source.withheld else []
        personal = [index for index, title in enumerate(titles) if personal_column(title)]
        marks = converter.decimal_marks()
        write = partial(rewrite_text, path, encoding, table, marks, personal)
        is_plain = (
            (encoding, table.separator, len(table.header.lines)) == ("utf-8", ",", 1)
            and not (table.first_cells or "".join(table.header.notes).strip() or "," in marks)
            and table.line_numbers[0, 0] == 2
        )
        source.layout = Layout(write, is_plain)
    return source


def from_lines(lines: Iterator[Line], options: Options) -> Source:
    """Make a record of the numbered lines of a table that is not itself a text file."""
    head = list(islice(lines, MAX_HEADER_LINES))
    with _unless_other(lambda: "".join(text for _, text in head)):
        return _to_source(read_table(chain(head, lines), options), options)[0]


@contextmanager
def _unless_other(start: Callable[[], str]) -> Iterator[None]:
    """What keeps a text from being read is no fault in it, if it is not meant as a recording."""
    try:
        yield
    except ValueError as error:
        if type(error) is not ValueError or may_hold_samples(start()):
            raise
        raise NoECG(str(error)) from None


def start_of(path: Path, encoding: str) -> str:
    with path.open(encoding=encoding, errors="replace") as file:
        return file.read(_PROBE_CHARACTERS)


def may_hold_samples(start: str) -> bool:
    """Whether a text is mostly numbers or names a lead, unlike prose or a table of labels."""
    lines = [line for line in start.splitlines() if line.strip()] or [""]
    last = "\n".join(lines[-min(20, (len(lines) + 1) // 2) :])
    numbers = len(re.findall(r"\d[\d.]*", last))
    words = sum(not is_lead_name(word) for word in re.findall(r"[^\W\de]+", last))
    titles = [split_unit(title.strip("\"'"))[0] for title in re.split("[,;\t|]", lines[0][:2000])]
    names_lead = len(titles) > 1 and any(named_as_ecg(t) and " " not in t for t in titles)
    return numbers > 2 * words or (names_lead and numbers > 0)


def _to_source(table: Table, options: Options) -> tuple[TableSource, _Converter]:
    header = table.header
    if len(table.columns) == 1:
        _settle_blank_lines(table)
    _drop_sample_counts(table)
    listed = json_columns(header.notes)
    titles: Sequence[str | None] = header.titles or [""] * len(table.columns)
    if header.titles is None and listed and len(listed) <= len(titles):
        titles = [*listed, *[None] * (len(titles) - len(listed))]
    converter = _Converter(table, options)
    if header.lines and is_own_header(own := header.lines[0]):
        columns = converter.columns(titles, n_signals=1 + (own_signal_count(own) or len(titles)))
        return from_own_csv(own, table.separator, columns, table.notices), converter

    separator = "," if table.separator == NO_SEPARATOR else table.separator
    notes = keys_first(header.notes, separator) + _settings_in_pairs(header.notes, separator)
    if not options.separator:
        converter.refuse_split_fractions(either_side=len(stated_leads(notes)) == 1)
    rate, notices = stated_rate(notes + [title for title in titles if title], options)
    source = from_columns(
        converter.columns(titles),
        options,
        rate,
        table.notices + notices,
        stated_leads(notes),
        stated_units(notes),
    )
    source.comments, withheld = comments_in(header, separator)
    source.withheld += withheld
    return source, converter


def _settings_in_pairs(notes: Sequence[str], separator: str) -> list[str]:
    """Settings that stand under their names, rewritten as "name: value"."""
    rows = [split(note[:1000], separator) for note in notes]
    return [
        f"{name}: {value}"
        for names, values in pairwise(rows)
        for name, value in zip(names, values, strict=False)
        if is_rate_name(name)
    ]


def _settle_blank_lines(table: Table) -> None:
    """In a single column a blank line is a missing sample, unless every sample has one."""
    blank = matching(table.columns[0], "")
    if blank[1::2].all() and len(blank) >= 9 and table.line_numbers.size > 1:
        table.columns = [table.columns[0][::2]]
        table.line_numbers = table.line_numbers[:, ::2]
    elif blank.any():
        table.notices.append(f"{np.count_nonzero(blank):,} empty cell(s) became missing samples")


def _drop_sample_counts(table: Table) -> None:
    """BIOPAC starts with a row that has no time and gives the length of each channel."""
    clock, *cells = (column[0].as_py() for column in table.columns)
    length = len(table.columns[0]) - 1
    if not clock and length > 20 and set(cells) - {""} == {str(length)}:
        table.columns = [column[1:] for column in table.columns]
        table.line_numbers = table.line_numbers[:, -length:]


def _is_unit(cells: Any) -> bool:
    return bool(voltage_unit(cells[0].as_py())) and len(cells.unique()) == 1


class _Converter:
    """Turns the cells of a table into values, with one decimal mark where the file allows."""

    def __init__(self, table: Table, options: Options) -> None:
        self._table = table
        self._is_number = [matching(cells, NUMBER) for cells in table.columns]
        self._numbers = [
            cells.filter(mask) for cells, mask in zip(table.columns, self._is_number, strict=True)
        ]
        self._marks = [options.decimal or own_decimal(numbers) for numbers in self._numbers]

    def refuse_split_fractions(self, *, either_side: bool) -> None:
        """With ``either_side``, also where the columns have been reordered since."""
        columns = self._table.columns
        pairs = list(pairwise(range(len(columns))))
        for whole, index in pairs + [pair[::-1] for pair in pairs if either_side]:
            if (row := split_fraction(columns[whole], columns[index])) is not None:
                raise self._bad_cell(
                    index,
                    row,
                    "seems to be the fraction of the number beside it, cut off at a decimal "
                    "comma; export the file again, or pass separator= (--separator) if it is not",
                )

    def decimal_marks(self) -> list[str]:
        """For each column its own mark, or where it has none that of the file."""
        shown = {mark for mark in self._marks if mark}
        usual = shown.pop() if len(shown) == 1 else "."
        return [mark or usual for mark in self._marks]

    def columns(self, titles: Sequence[str | None], n_signals: int = 0) -> list[Column]:
        """The columns, of which the first ``n_signals`` are known to hold numbers."""
        columns = []
        units = dict(enumerate(self._table.header.units))
        for index, title in enumerate(titles):
            if title is None:
                continue
            name, unit = split_unit(title)
            if (given := units.get(index, "")) and (looks_like_unit(given) or len(given) <= 8):
                unit = unit or tidy_unit(given.strip("-"))
            column = self._column(index, name, unit, index < n_signals)
            if column is not None:
                column.cells, column.key = self._table.columns[index], index
                columns.append(column)
            # A unit may follow each value, as in "0.145 mV".
            if column and column.values is None and len(columns) > 1 and _is_unit(column.cells):
                unit = voltage_unit(columns.pop().cells[0].as_py())
                columns[-1].unit = columns[-1].unit or unit
        return columns

    def _column(self, index: int, name: str, unit: str | None, is_signal: bool) -> Column | None:
        cells, is_number = self._table.columns[index], self._is_number[index]
        is_signal = is_signal or named_as_ecg(name) or bool(voltage_unit(unit or ""))
        unread = ~is_number if is_number.all() else ~is_number & ~matching(cells, MISSING)
        if not unread.any():
            if not is_number.any() and not is_signal:
                return None
            return Column(name, unit, self._floats(index))
        if np.count_nonzero(unread) > np.count_nonzero(is_number):
            seconds = stamps_to_seconds(cells)
            unstamped = unread & np.isnan(seconds)
            if 2 * np.count_nonzero(unstamped) < np.count_nonzero(unread):
                if unstamped.any():
                    raise self._bad_cell(index, int(unstamped.argmax()), "is not a time")
                return Column(name, "s", seconds, stamps=True)
        is_text = np.count_nonzero(unread) > np.count_nonzero(is_number) or named_as_other(name)
        if is_text and not (is_signal and is_number.any()) and not (is_signal and unit):
            return Column(name, unit, None)
        raise self._bad_cell(
            index, int(unread.argmax()), "is not a number; mend it, or leave the cell empty"
        )

    def _floats(self, index: int) -> Samples:
        numbers, rows = self._numbers[index], np.flatnonzero(self._is_number[index])
        mark = self._marks[index]
        if mark is None:
            mark = self._marks[index] = self._shared_mark(index)
        mark = mark or "."
        if (wrong := misfits(numbers, mark)).any():
            raise self._bad_cell(
                index,
                rows[wrong.argmax()],
                f"does not fit the decimal mark {mark!r}; mend it, or pass decimal= (--decimal)",
            )
        values = np.full(len(self._is_number[index]), np.nan)
        values[rows] = to_floats(numbers, mark)
        if np.isinf(values).any():
            raise self._bad_cell(index, int(np.isinf(values).argmax()), "is too large")
        return values

    def _shared_mark(self, index: int) -> str:
        """The decimal mark of a column of numbers such as "1,024", from the rest of the file."""
        shown = {mark for mark in self._marks if mark}
        if len(shown) == 1:
            return shown.pop()
        with_comma = matching(self._table.columns[index], ".*,.*")
        if not with_comma.any():
            return "."
        if self._table.separator in (";", NO_SEPARATOR):
            return ","
        raise self._bad_cell(
            index,
            int(with_comma.argmax()),
            "may have a decimal comma or a thousands comma, and the rest of the file does not "
            "tell; pass decimal=',' or '.' (--decimal)",
        )

    def _bad_cell(self, index: int, row: int, complaint: str) -> ValueError:
        cells: Any = self._table.columns[index]
        shape = len(self._table.columns), len(cells)
        line = np.broadcast_to(self._table.line_numbers, shape)[index, row]
        return ValueError(f"line {line}: {cells[int(row)].as_py()[:40]!r} {complaint}")
