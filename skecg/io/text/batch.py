"""Text with one beat or record a row, and perhaps its label first or last."""

from __future__ import annotations

import codecs
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skecg.io._channels import named_as_other
from skecg.io._options import Options
from skecg.io.batches import SAMPLE_RECORDS, Array, Batch, Pieces, find_batch
from skecg.io.tables.columns import WIDEST_TABLE
from skecg.io.text.cells import WHITESPACE, find_separator, split, split_verbatim
from skecg.io.text.numbers import PADDING, kind_of
from skecg.io.text.rewriting import spelt

_NAME = "rows"


def open_rows(path: Path, encoding: str, options: Options) -> Batch | None:
    """The batch in a text file, if it holds one."""
    with closing(_lines(path, encoding)) as lines:
        head = [line.strip("\r\n\ufeff") for line in islice(lines, SAMPLE_RECORDS + 1)]
    if len(head) < 3 or len(head[1]) <= 2 * WIDEST_TABLE:
        return None
    separator = options.separator or find_separator(head[1:4])
    first, *rows = (split(line, separator) for line in head)
    if len(first) <= WIDEST_TABLE or any(len(row) != len(first) for row in rows):
        return None
    numbered = first[1:WIDEST_TABLE]
    has_titles = kind_of(first[len(first) // 2]) == "text" or any(
        numbered == [str(n) for n in range(start, start + len(numbered))] for start in (0, 1, 2)
    )
    numeric = [
        index
        for index in range(len(first))
        if not (has_titles and named_as_other(first[index]))
        and all(kind_of(row[index]) in ("number", "missing") for row in rows[:: len(rows) // 8 + 1])
    ]
    if len(numeric) <= WIDEST_TABLE or numeric[-1] - numeric[0] >= len(numeric):
        return None
    mark = options.decimal or ("," if separator != "," and "," in head[1] else ".")
    text = _Rows(path, encoding, separator, mark, has_titles, len(first), numeric)
    with closing(_lines(path, encoding)) as lines:
        shape = sum(1 for _ in lines) - has_titles, len(numeric)
    batch = find_batch({_NAME: Array(shape, np.dtype(float), text.pieces)}, text.write, options)
    if batch:
        batch.write = partial(text.write, samples=batch.stacks[_NAME].samples)
        batch.others = ["the other columns"] * (len(numeric) < len(first))
    return batch


def _lines(path: Path, encoding: str) -> Generator[str, None, None]:
    with path.open(encoding=encoding, errors="surrogateescape", newline="") as file:
        yield from filter(str.strip, file)


class _Rows:
    def __init__(
        self,
        path: Path,
        encoding: str,
        separator: str,
        mark: str,
        has_titles: bool,
        width: int,
        numeric: list[int],
    ) -> None:
        self._lines = partial(_lines, path, encoding)
        self._encoding, self._separator, self._mark = encoding, separator, mark
        self._has_titles, self._width, self._numeric = has_titles, width, numeric

    def _rows(self) -> Iterator[list[float]]:
        for number, line in enumerate(islice(self._lines(), self._has_titles, None), 1):
            cells = split(line.strip("\r\n\ufeff"), self._separator)
            if len(cells) != self._width:
                raise ValueError(f"row {number} has {len(cells)} cells and not {self._width}")
            yield [self._value(cells[index], number) for index in self._numeric]

    def _value(self, cell: str, row: int) -> float:
        try:
            return float(cell.replace(self._mark, "."))
        except ValueError:
            if kind_of(cell) == "missing":
                return np.nan
            raise ValueError(f"row {row}: {cell[:40]!r} is not a number; mend it") from None

    def pieces(self, step: int) -> Pieces:
        rows = self._rows()
        while piece := list(islice(rows, step)):
            yield np.array(piece)

    def write(
        self, arrays: Mapping[str, Array], _: str, file: BinaryIO, samples: slice = np.s_[:]
    ) -> None:
        encode = codecs.getincrementalencoder(self._encoding)("surrogateescape").encode
        glue = "" if self._separator == WHITESPACE else self._separator
        lines = self._lines()
        file.write(encode("".join(islice(lines, self._has_titles))))
        for piece in arrays[_NAME].stream():
            for values, line in zip(piece, lines, strict=False):
                cells = split_verbatim(line, self._separator)
                texts = spelt(values[samples], self._mark).to_pylist()
                for index, text in zip(self._numeric[samples], texts, strict=True):
                    if text is not None:
                        old = cells[index].strip(f"{PADDING}\r\n\ufeff")
                        cells[index] = cells[index].replace(old, text)
                file.write(encode(glue.join(cells)))
