"""From the bytes of a text file to its lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Generator
from pathlib import Path

from skecg.io._limits import MAX_TEXT_BYTES

Line = tuple[int, str]

BATCH_LINES = 50_000
_PROBE_BYTES = 2**16
# UTF-32 first: its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old spreadsheet or other Office document; save it as CSV or .xlsx",
    b"%PDF": "a PDF; export the samples as CSV",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1e]")
MOST_LINES_IN_CELL = 4  # after its first
FALLBACK_ENCODING = "cp1252"


def find_encoding(path: Path, given: str | None = None) -> str:
    """The encoding of a text file; refuses one that is not text."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is larger than the limit for text, {MAX_TEXT_BYTES:,} bytes")
    with path.open("rb") as file:
        start = file.read(_PROBE_BYTES)
    for signature, meaning in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise ValueError(f"it is {meaning}")
    encoding = given or guess_encoding(start)
    text = start.decode(encoding, errors="replace").rstrip("\0")
    if len(_CONTROL.findall(text)) > len(text) // 100:
        raise ValueError(
            "it is binary and of no known format; if it is text, pass encoding= (--encoding)"
        )
    return encoding


def guess_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return FALLBACK_ENCODING  # digits are the same in every code page
    return "utf-8"


def is_text(path: Path) -> bool:
    try:
        find_encoding(path)
    except ValueError:
        return False
    return True


def opens_quote(line: str) -> bool:
    """Whether a line ends inside a quoted cell."""
    return bool(line.count('"') % 2 and re.search(r'(^|[,;\t|])"([^"]|"")*$', line))


def read_lines(path: Path, encoding: str) -> Generator[Line, None, None]:
    """Numbered lines, each with its line end. A quoted cell that spans lines is kept in one."""
    with path.open(encoding=encoding, errors="replace") as file:
        held: list[Line] = []
        for number, line in enumerate(file, 1):
            if not line.isascii() or "\0" in line or "\x1a" in line:
                line = re.sub("[\ufeff\u200b\u200e\u200f\0\x1a]", "", line)
            if held:
                held.append((number, line))
                if line.count('"') % 2:
                    yield held[0][0], " ".join(text.strip("\n") for _, text in held) + "\n"
                    held = []
                elif len(held) > MOST_LINES_IN_CELL:
                    yield from held
                    held = []
            elif '"' in line and opens_quote(line):
                held = [(number, line)]
            else:
                yield number, line
        yield from held
