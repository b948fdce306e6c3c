"""The rows of a text table, split into columns of cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from skecg.io._limits import MAX_HEADER_LINES, check_channel_count
from skecg.io.text.cells import (
    NO_SEPARATOR,
    WHITESPACE,
    filled_width,
    is_comment,
    split_evenly,
    split_raw,
    to_arrow,
    unpadded,
)
from skecg.io.text.decoding import BATCH_LINES, Line
from skecg.io.text.header import Header
from skecg.io.text.numbers import PADDING, kind_of
from skecg.io.text.shape import Shape

_LONGEST_FOOTER = 50
_NUMBER_STARTS = "-0123456789"


def read_rows(
    lines: Iterable[Line], shape: Shape, header: Header, notices: list[str]
) -> tuple[np.ndarray, list[Any]]:
    """The line numbers of the rows, and the columns. Other lines join the header's notes."""
    import pyarrow as pa

    splitter = _Splitter(shape, header)
    batches = filter(None, _without_footer(iter(lines), shape, header, notices))
    pieces = [splitter.all_at_once(batch) or splitter.one_by_one(batch) for batch in batches]
    if not any(len(numbers) for numbers, _ in pieces):
        raise ValueError("it has a header but no samples")
    numbers, columns = zip(*pieces, strict=True)
    return np.concatenate(numbers), [*map(pa.concat_arrays, zip(*columns, strict=True))]


class _Splitter:
    """Turns each batch of a table's lines into line numbers and columns."""

    def __init__(self, shape: Shape, header: Header) -> None:
        self._shape, self._notes = shape, header.notes
        self._width = shape.span if header.titles is None else len(header.titles)
        check_channel_count(self._width - 1 or 1)
        self._repeats = {line.strip() for line in header.lines}
        settings = (note for note in header.notes if re.match(r"\w[^,;\t]*[:=]", note))
        self._opening = next(settings, None)
        self._seen_short = False

    def all_at_once(self, batch: Sequence[Line]) -> tuple[np.ndarray, list[Any]] | None:
        """What `one_by_one` gives, if every line is a full row that starts with a number."""
        import pyarrow.compute as pc

        texts = [text for _, text in batch]
        lines = pc.ascii_rtrim(to_arrow(texts), "\n")
        starts = pc.utf8_slice_codeunits(lines, 0, 1).unique().to_pylist()
        if not set(starts) <= set(_NUMBER_STARTS) or self._opening in texts:
            return None
        columns = split_evenly(lines, self._shape.separator, self._width)
        return (np.array([n for n, _ in batch]), [*map(unpadded, columns)]) if columns else None

    def one_by_one(self, batch: Sequence[Line]) -> tuple[np.ndarray, list[Any]]:
        # One flat list, because a list for each row would keep the garbage collector busy.
        flat, step = list(chain.from_iterable(self._rows(batch))), self._width + 1
        columns = [unpadded(to_arrow(flat[column::step])) for column in range(1, step)]
        return np.array(flat[::step], np.int64), columns

    def _rows(self, batch: Sequence[Line]) -> Iterator[list[Any]]:
        """Each row as its line number and then its cells."""
        separator, width = self._shape.separator, self._width
        for number, line in batch:
            if line[:1] not in _NUMBER_STARTS and (
                is_comment(line) or line.strip() in self._repeats
            ):
                if len(self._notes) < MAX_HEADER_LINES:
                    self._notes.append(line)
                continue
            if line == self._opening:
                raise ValueError(
                    f"it holds several blocks, of which the second begins at line {number}; "
                    "save each as a file of its own"
                )
            is_whole = separator == NO_SEPARATOR
            cells = [line.rstrip(",;\n")] if is_whole else split_raw(line, separator)
            if len(cells) != width:
                if not line.strip() and width > 1:
                    continue
                if self._shape.is_data(line):
                    self._check_uneven(number, line, cells)
                cells = cells[:width] + [""] * (width - len(cells))
            yield [number, *cells]

    def _check_uneven(self, number: int, line: str, cells: list[str]) -> None:
        """Refuse a row whose surplus or missing cells cannot be placed."""
        width = self._width
        extra = [cell.strip(PADDING) for cell in cells[width:]]
        if extra and kind_of(next(filter(None, extra), "")) == "number":
            raise ValueError(
                f"line {number} has {width + filled_width(extra)} cells where the table has "
                f"{width}; mend it, or pass separator= (--separator) and decimal= (--decimal)"
            )
        if len(cells) < self._shape.width:
            if not line.endswith("\n") and not self._seen_short:
                raise ValueError(f"it is truncated in its last line, {number}; delete that line")
            if self._shape.separator == WHITESPACE:
                raise ValueError(
                    f"line {number} has {len(cells)} of {width} cells, and spaces do not show "
                    "which are missing; write NaN for them"
                )
            self._seen_short = True


def _without_footer(
    lines: Iterator[Line], shape: Shape, header: Header, notices: list[str]
) -> Iterator[list[Line]]:
    """Batches of the lines up to the last that holds data."""
    held = list(islice(lines, BATCH_LINES))
    while batch := list(islice(lines, BATCH_LINES)):
        yield held[: len(batch)]
        held = held[len(batch) :] + batch
    end = len(held)
    while end and not shape.is_data(held[end - 1][1]) and held[end - 1][1].strip() != '""':
        end -= 1
    words = [(n, text) for n, text in held[end:] if any(shape.cells(text)) and not is_comment(text)]
    if len(words) > _LONGEST_FOOTER:
        end = len(held)  # no footer: the first bad cell will be reported
    elif words:
        notices.append(f"the text from line {words[0][0]} on was skipped")
    header.notes += [text for _, text in held[end:]]
    yield held[:end]
