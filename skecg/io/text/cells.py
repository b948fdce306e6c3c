"""Splitting lines into cells, and finding the separator to split at."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import Any

from skecg.io.text.numbers import PADDING, kind_of

WHITESPACE = " "
NO_SEPARATOR = "\n"  # one cell a line
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # in order of preference
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|NV\b|NA\b|[A-Z/0]+[!?])|%|//)")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split_raw(line: str, separator: str) -> list[str]:
    """The cells of a line, still with their padding."""
    line = line.rstrip("\n")
    if line[:1] in "[(" and line.rstrip(", ").endswith(("]", ")")) and ":" not in line:
        inner = line.rstrip(", ").strip("[]()")
        line = inner if not re.search(r"[\[\]()]", inner) else line  # a printed list or tuple
    if separator == WHITESPACE:
        if '"' in line or "'" in line:
            return re.findall(r"\"[^\"]*\"|'[^']*'|[^ \t]+", line)
        return [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if '"' not in line or separator == NO_SEPARATOR:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def split_verbatim(line: str, separator: str) -> list[str]:
    """The cells of a line with all their characters; cells parted by spaces keep those too."""
    if separator == WHITESPACE:
        return re.findall(r"""[ \t]*(?:"[^"]*"|'[^']*'|[^ \t]+)[ \t]*""", line)
    if separator == NO_SEPARATOR:
        return [line]
    if '"' not in line:
        return line.split(separator)
    mark = re.escape(separator)
    return re.findall(rf'( *(?:"[^"]*")*[^{mark}]*){mark}', line + separator)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without padding or quotes."""
    return [cell.strip(PADDING) for cell in split_raw(line, separator)]


def to_arrow(texts: Sequence[str]) -> Any:
    import pyarrow as pa

    return pa.array(texts, pa.large_string())


def unpadded(cells: Any) -> Any:
    import pyarrow.compute as pc

    return pc.utf8_trim(cells, PADDING)


def split_evenly(lines: Any, separator: str, width: int) -> list[Any] | None:
    """The columns of an Arrow array of lines, if each parts at every separator into ``width``."""
    import pyarrow.compute as pc

    # With any of these, a line needs `split_raw`.
    marks = {WHITESPACE: r"""["'\t]|^ |  | $""", NO_SEPARATOR: "[,;]$"}.get(separator, '"')
    if pc.any(pc.match_substring_regex(lines, marks)).as_py():
        return None
    cells = pc.split_pattern(lines, separator)
    if pc.list_value_length(cells).unique().to_pylist() != [width]:
        return None
    return [cells.flatten()[column::width] for column in range(width)]


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def find_separator(lines: Sequence[str]) -> str:
    """The separator that most lines prefer: under it, most of their digits are parts of values.

    A line with words in it, which may be a title or a footer, counts for little.
    """
    candidates = (*_SEPARATORS, NO_SEPARATOR)
    votes = dict.fromkeys(candidates, 0.0)
    present = dict.fromkeys(candidates, 0.0)
    for line in (line[:2000] for line in lines):
        scores, widths = {}, {}
        for separator in candidates:
            cells = split(line, separator)
            values = [cell for cell in cells if kind_of(cell) != "text"]
            scores[separator] = sum(letter.isdigit() for cell in values for letter in cell)
            widths[separator] = len(cells), len(values)
        best = max(scores.values())
        winners = [separator for separator in candidates if best and scores[separator] == best]
        weight = 1 if any(widths[s][0] == widths[s][1] for s in winners) else 1e-3
        for separator in winners:
            votes[separator] += weight
            present[separator] += weight * (widths[separator][0] > 1)
    most = max(votes.values())
    tied = [s for s in candidates if votes[s] >= most - 0.5 * min(most, 1)]
    # "1 024" among "995"s is one number: a table parted by spaces has them in most lines.
    needed = {WHITESPACE: most / 2, NO_SEPARATOR: 0}
    return next((s for s in tied if present[s] >= needed.get(s, min(most, 1) / 2)), tied[-1])
