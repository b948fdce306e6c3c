"""Plain rows are read and rewritten a batch at a time. That must change nothing but the speed."""

import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from skecg.io._opening import open_source
from skecg.io._source import Overlay
from skecg.io.text import rewriting, rows

ODDITIES = {
    "none": lambda line, separator: line,
    "comment": lambda line, separator: f"# name: Jo\n{line}",
    "blank line": lambda line, separator: f"\n{line}",
    "empty cell": lambda line, separator: line.rpartition(separator)[0] + separator,
    "missing": lambda line, separator: line.rpartition(separator)[0] + separator + "nan",
    "short": lambda line, separator: line.rpartition(separator)[0],
    "long": lambda line, separator: f"{line}{separator}7",
    "padded": lambda line, separator: line.replace(separator, f"{separator} "),
    "quoted": lambda line, separator: '{}{}"{}"'.format(*line.rpartition(separator)),
    "other end": lambda line, separator: f"{line}\r",
    "closing mark": lambda line, separator: f"{line};",
}


def rewritten(path):
    """The samples and the file with them halved, or the reason for refusing it."""
    try:
        source = open_source(path, fs=100)
        leads, file = range(len(source.channels)), io.BytesIO()
        samples = source.read(leads)
        with Overlay(source, leads) as halved:
            halved.put(leads, 0, samples / 2)
            source.layout.write(halved, file)
    except ValueError as error:
        return str(error)
    return samples.tobytes(), source.notices, file.getvalue()


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(
    separator=st.sampled_from(",;\t "),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    mark=st.sampled_from(".,"),
    leads=st.integers(1, 3),
    oddity=st.sampled_from(list(ODDITIES)),
    at=st.integers(1, 60),
    closed=st.booleans(),
)
def test_batches_equal_line_by_line(text_file, separator, end, mark, leads, oddity, at, closed):
    values = np.sin(np.arange(60.0 * leads)).reshape(60, leads)
    mark = "." if separator == "," else mark
    lines = [separator.join(["I", "II", "V1"][:leads])]
    lines += [separator.join(f"{value:.2f}".replace(".", mark) for value in row) for row in values]
    lines[at] = ODDITIES[oddity](lines[at], separator)
    path = text_file("\n".join(lines).replace("\n", end) + end * closed)
    with pytest.MonkeyPatch.context() as patch:
        for module in rows, rewriting:
            patch.setattr(module, "BATCH_LINES", 16)
        in_batches = rewritten(path)
        patch.setattr(rows._Splitter, "all_at_once", lambda *_: None)
        patch.setattr(rewriting, "_all_at_once", lambda *_: None)
        assert in_batches == rewritten(path)


@pytest.mark.parametrize("separator", ",;\t ")
def test_plain_rows_are_not_taken_one_by_one(text_file, monkeypatch, separator):
    monkeypatch.delattr(rows._Splitter, "one_by_one")
    monkeypatch.delattr(rewriting, "_one_by_one")
    path = text_file("I,II\r\n1.5,-3\r\n0.5,1\r\n-1,2.5\r\n".replace(",", separator))
    expected = "I,II\r\n0.75,-1.5\r\n0.25,0.5\r\n-0.5,1.25\r\n".replace(",", separator)
    assert rewritten(path)[-1] == expected.encode()
