"""Numbers in text, with whichever decimal mark and digit grouping a locale gave them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from skecg.io._source import Samples
from skecg.io.text.time_stamps import DATE, is_stamp

# Python's re and Arrow's RE2 both read these.
_SPACES = "\u00a0\u202f\u2009"
_MINUSES = "\u2212\u2013"
_DIGITS = (
    rf"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+|[0-9]{{1,3}}(?:[ {_SPACES}'’][0-9]{{3}})+(?:[.,][0-9]*)?"
    r"|[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]*)?|[0-9]{1,3}(?:\.[0-9]{3})+(?:,[0-9]*)?)"
)
NUMBER = rf"[-+{_MINUSES}]?{_DIGITS}(?:[eE][-+{_MINUSES}]?[0-9]+)?"
# "!" is what the usual AD8232 sketch prints while an electrode is off.
MISSING = r"(?i:|[-+]?nan|#?n/?a|#nv|<na>|nat|null|none|nil|missing|\\n|--?-?|—|–|\?|!|\.)"
PADDING = f" \t{_SPACES}\"'"

_number = re.compile(NUMBER).fullmatch
_missing = re.compile(MISSING).fullmatch
_date = re.compile(DATE).fullmatch


def kind_of(cell: str) -> str:
    """ "number", "missing", "stamp", "date" or "text"."""
    if len(cell) > 400:
        return "text"
    if _number(cell):
        return "number"
    if _missing(cell):
        return "missing"
    if is_stamp(cell):
        return "stamp"
    return "date" if _date(cell) else "text"


def matching(cells: Any, pattern: str) -> np.ndarray:
    """For each string of an Arrow array, whether the whole of it matches."""
    import pyarrow.compute as pc

    return pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def _containing(cells: Any, text: str) -> np.ndarray:
    import pyarrow.compute as pc

    return pc.match_substring(cells, text).to_numpy(zero_copy_only=False)


def _grouped(mark: str) -> str:
    return rf"[-+{_MINUSES}]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+"


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def to_floats(numbers: Any, decimal: str) -> Samples:
    """Convert strings that match ``NUMBER``. The other mark can only group digits."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if decimal == "." and not _containing(numbers, ",").any():
        try:
            return numbers.cast("float64").to_numpy()
        except pa.ArrowInvalid:
            pass
    numbers = pc.replace_substring_regex(numbers, f"[ {_SPACES}'’{_other(decimal)}]", "")
    numbers = pc.replace_substring_regex(numbers, f"[{_MINUSES}]", "-")
    return pc.replace_substring(numbers, decimal, ".").cast("float64").to_numpy()


def misfits(numbers: Any, decimal: str) -> np.ndarray:
    """Which numbers cannot be read with this decimal mark."""
    import pyarrow.compute as pc

    other = _other(decimal)
    wrong = _containing(numbers, other)
    if wrong.any():
        wrong = wrong & ~matching(numbers, rf"{_grouped(other)}(?:\{decimal}[0-9]*)?")
    return wrong | (pc.count_substring(numbers, decimal).to_numpy() > 1)


def own_decimal(numbers: Any) -> str | None:
    """The decimal mark that a column shows: "" if it has no mark, None if it could be either."""
    marked = {mark: _containing(numbers, mark) for mark in ".,"}
    if not any(mask.any() for mask in marked.values()):
        return ""
    errors = {mark: np.count_nonzero(misfits(numbers, mark)) for mark in ".,"}
    if any(errors.values()):
        return min(errors, key=errors.__getitem__)
    # Every mark is followed by three digits, as in "1,024". A signal is continuous:
    # beside 995 that is a thousand and 24, and beside 1 or -1,003 it is about one.
    mark = "." if marked["."].any() else ","
    as_decimal, as_grouped = to_floats(numbers, mark), to_floats(numbers, _other(mark))
    edges = np.flatnonzero(np.diff(marked[mark]))
    if edges.size:
        decimal_jump, grouped_jump = (
            np.median(np.abs(x[edges] - x[edges + 1]) / (np.abs(x[edges]) + np.abs(x[edges + 1])))
            for x in (as_decimal, as_grouped)
        )
        if abs(decimal_jump - grouped_jump) > 0.2:
            return mark if decimal_jump < grouped_jump else _other(mark)
    elif as_decimal.min() < 0 < as_decimal.max():
        return mark
    return None
