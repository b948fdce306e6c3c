"""Finding the table in a text file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from skecg.io._limits import MAX_HEADER_LINES, check_channel_count
from skecg.io._options import Options
from skecg.io.tables.columns import WIDEST_TABLE, leads_in_rows
from skecg.io.tables.preamble import is_key
from skecg.io.text.cells import (
    NO_SEPARATOR,
    filled_width,
    find_separator,
    is_comment,
    split,
    to_arrow,
    unpadded,
)
from skecg.io.text.comma import could_be_either, settle_comma
from skecg.io.text.decoding import Line
from skecg.io.text.header import Header
from skecg.io.text.numbers import kind_of
from skecg.io.text.rows import read_rows
from skecg.io.text.shape import NO_TABLE, Shape, find_start

_SAMPLE_LINES = 200
_LIST_IN_CELL = re.compile(
    r'(?<=[,;\t])"\[?(?P<values>(?:[-+.\deE]+(?:[,;] ?| )){100}[-+.\deE,; ]*\d)\]?"'
)
_LABELLED = re.compile(r"\b([A-Za-z]\w{0,30})[:=] ?(-?[0-9]+(?:\.[0-9]+)?|nan)[,;\t ]*")


@dataclass
class Table:
    """The cells of a table as Arrow arrays of strings, and the text around it."""

    header: Header
    separator: str
    columns: list[Any] = field(default_factory=list)
    line_numbers: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    notices: list[str] = field(default_factory=list)
    first_cells: list[int] = field(default_factory=list)  # where each lead starts, if it is a line
    is_verbatim: bool = True  # whether the lines that were read are the file's


def read_table(lines: Iterator[Line], options: Options) -> Table:
    head = list(islice(lines, MAX_HEADER_LINES + 2 * _SAMPLE_LINES))
    separator = options.separator
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0][1], re.IGNORECASE)):
        separator, head = separator or declared[1], head[1:]
    content = [text for _, text in head if text.strip() and not is_comment(text)]
    if not content:
        raise ValueError(
            "it has a header but no samples"
            if "".join(t for _, t in head).strip()
            else "the file is empty"
        )
    sample = content[-_SAMPLE_LINES:]
    if (simpler := _simplified(chain(head, lines), sample)) is not None:
        return replace(read_table(simpler, options), is_verbatim=False)
    separator = separator or find_separator(sample)
    if options.decimal == "," == separator and not options.separator and could_be_either(sample):
        separator = NO_SEPARATOR
    if separator == "," and not (options.separator or options.decimal) and could_be_either(sample):
        head += lines
        separator = settle_comma(head)

    shape = Shape(sample, separator)
    if _leads_in_rows(head, shape, options):
        return _transposed(chain(head, lines), shape)
    start, header, notices = find_start(head, shape)
    numbers, columns = read_rows(chain(head[start:], lines), shape, header, notices)
    return Table(header, separator, columns, numbers[None], notices)


def _simplified(lines: Iterator[Line], sample: Sequence[str]) -> Iterator[Line] | None:
    """The lines of an ordinary table, if these hold one in another form."""
    if _wrapped_in_quotes(sample):
        return ((number, _unwrap(text)) for number, text in lines)
    if labels := _labels_of_values(sample):
        return _without_labels(lines, labels)
    if len(sample) > 1 and _LIST_IN_CELL.search(sample[-1]):
        return _from_one_row(lines)
    return None


def _from_one_row(lines: Iterable[Line]) -> Iterator[Line]:
    """Some watches export a row of settings under their names, with all samples in one cell."""
    (_, names), *rows = (line for line in lines if line[1].strip())
    if len(rows) > 1:
        raise ValueError(
            f"it holds {len(rows)} recordings, each in one cell of a row; "
            "save each row, under the first line, as a file of its own"
        )
    ((number, row),) = rows
    found = _LIST_IN_CELL.search(row)
    assert found is not None
    separator = find_separator([rest := row.replace(found[0], "@")])
    for name, value in zip(split(names, separator), split(rest, separator), strict=False):
        if value != "@":
            yield number, f"# {name}: {value}\n"
    yield from ((number, f"{value}\n") for value in re.split("[,;] ?| ", found["values"]))


def _wrapped_in_quotes(sample: Sequence[str]) -> bool:
    """Whether a spreadsheet took each line for one cell, and saved it so."""
    middle = sample[len(sample) // 2].strip()
    return (
        bool(re.fullmatch(r'"[^"]*\d[,; \t][^"]*"', middle))
        and (kind_of(middle.strip('"')) == "text")
        and all(re.fullmatch(r'"([^"]|"")*"', line.strip()) for line in sample[-3:])
    )


def _unwrap(line: str) -> str:
    text = line.strip()
    return text[1:-1].replace('""', '"') + "\n" if text[:1] == text[-1:] == '"' else line


def _labels_of_values(sample: Sequence[str]) -> list[str]:
    """The labels in lines such as "ECG:512,Resp:300", which serial plotters take."""
    lines = [line[:1000] for line in sample[-20:]]
    found = {tuple(label for label, _ in _LABELLED.findall(line)) for line in lines}
    if len(lines) < 20 or len(found) > 1 or any(_LABELLED.sub("", line).strip() for line in lines):
        return []
    return list(found.pop())


def _without_labels(lines: Iterable[Line], labels: list[str]) -> Iterator[Line]:
    header: str | None = "\t".join(labels) + "\n"
    for number, line in lines:
        pairs = _LABELLED.findall(line)
        if [label for label, _ in pairs] == labels:
            if header:
                yield number, header
            header, line = None, "\t".join(value for _, value in pairs) + "\n"
        yield number, line


def _leads_in_rows(head: Sequence[Line], shape: Shape, options: Options) -> bool:
    if options.layout is not None:
        return options.layout == "rows"
    texts = [text for _, text in head]
    first = next((i for i, text in enumerate(texts) if shape.is_data(text)), 0)
    if shape.header(texts[:first]).titles is not None:
        return False
    if shape.widest > 32:
        n_rows = sum(map(shape.is_data, texts[first : first + WIDEST_TABLE + 1]))
        return leads_in_rows((n_rows, shape.widest), None)
    # A few short lines are a short table, unless there is only one or each begins with a name.
    named = not shape.holds_values[0] and shape.n_lines + 1 < shape.width
    return named or (shape.n_lines == 1 and shape.width > 1)


def _transposed(lines: Iterable[Line], shape: Shape) -> Table:
    """A table with a lead on each line, perhaps after its name."""
    notes, titles, first_cells = [], [], []
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        cells = shape.cells(line)
        cells = cells[: filled_width(cells)]
        n_words = next((i for i, cell in enumerate(cells) if kind_of(cell) != "text"), len(cells))
        title = " ".join(cells[:n_words]).rstrip(":=")
        values = cells[n_words:]
        numeric = sum(kind_of(cell) != "text" for cell in values[:100]) > len(values[:100]) / 2
        if (
            is_comment(line)
            or not numeric
            or is_key(title)
            or (not rows and len(values) * 4 < shape.widest)
        ):
            notes.append(line)
            continue
        if not title and values[:3] == ["", "0", "1"]:
            title, values = "index", values[1:]  # the head of a transposed data frame
        check_channel_count(len(rows) + 1)
        titles.append(title)
        first_cells.append(len(cells) - len(values))
        rows.append((number, values))
    if not rows:
        raise ValueError(NO_TABLE)
    length = max(len(values) for _, values in rows)
    table = Table(Header(notes, titles if any(titles) else None), shape.separator)
    table.first_cells = first_cells
    for number, values in rows:
        if len(values) < length:
            if len(rows) > 2 and len(values) < 0.9 * length and not any(titles):
                raise ValueError(
                    f"line {number} has {len(values):,} values and others have {length:,}; "
                    "the file is truncated, or its lines are not leads"
                )
            table.notices.append(f"line {number} ends {length - len(values):,} samples early")
        table.columns.append(unpadded(to_arrow(values + [""] * (length - len(values)))))
    table.line_numbers = np.array([[number] for number, _ in rows])
    return table
