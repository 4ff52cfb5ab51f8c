"""The short cut for long files gives just what the full reader gives."""

import numpy as np
import pandas as pd
import pytest

from sm_vr.readers import bulk, read_frame

TIDY = {
    "as it is": lambda lines: lines,
    "newest first": lambda lines: lines[:1] + lines[:0:-1],
    "semicolons": lambda lines: [line.replace(",", ";") for line in lines],
}
LATE_LINES = {
    "code for missing": "{date},A,-999,5",
    "new mark for missing": "{date},A,null,5",
    "empty cell": "{date},A,,5",
    "nan": "{date},A,nan,5",
    "stray word": "{date},A,oops,5",
    "infinity": "{date},A,inf,5",
    "long row": "{date},A,1,020.5,5",
    "short row": "{date},A,1.5",
    "open quote": '{date},"A,1.5,5',
    "repeated date": "2021-01-01,A,1.5,5",
    "earlier date": "2020-01-01,A,1.5,5",
    "time zone": "{date} 00:00+01:00,A,1.5,5",
    "no date": ",A,1.5,5",
    "empty line": "",
}


@pytest.fixture
def lines():
    closes = 100 + np.random.default_rng(0).normal(size=300)
    days = pd.date_range("2021-01-01", periods=300).strftime("%Y-%m-%d")
    rows = zip(days, closes.tolist(), strict=True)
    return ["date,name,close,volume", *(f"{day},A,{close!r},5" for day, close in rows)]


def outcome(path):
    try:
        frame = read_frame(path)
    except ValueError as error:
        return str(error)
    return repr(frame.to_dict("split")), frame.index.dtype, frame.attrs


@pytest.mark.parametrize("change", TIDY.values(), ids=TIDY)
def test_tidy_files_take_the_short_cut(monkeypatch, save, lines, change):
    path = save("\n".join(change(lines)) + "\n")
    expected = outcome(path)
    tables, complete = [], bulk.complete
    monkeypatch.setattr(bulk, "MIN_BYTES", 0)
    monkeypatch.setattr(bulk, "complete", lambda *args: tables.append(complete(*args)) or tables[0])
    assert outcome(path) == expected
    assert len(tables[0].columns[0].parsed) == 300


@pytest.mark.parametrize("line", LATE_LINES.values(), ids=LATE_LINES)
def test_a_late_irregularity_is_not_missed(monkeypatch, save, lines, line):
    lines[274] = line.format(date=lines[274][:10])
    path = save("\n".join(lines) + "\n")
    expected = outcome(path)
    monkeypatch.setattr(bulk, "MIN_BYTES", 0)
    assert outcome(path) == expected
