"""A short cut for long, tidy text files: learn the layout from the top, and let pandas read on.

pandas parses clean numbers and ISO dates ten times faster than they can be examined as text. The
short cut gives up at the first irregularity, and never reports an error of its own: the full reader
then finds the cause and its line.
"""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.spellings import PLAIN_NUMBER
from sm_vr.readers import source
from sm_vr.readers.numbers import shown_marks
from sm_vr.readers.table import Table

MIN_BYTES = 1_000_000
_HEAD_BYTES = 100_000
_ISO_DATE = re.compile(r"0000-00-00([ T]00:00(:00)?)?")
# Before 3.1, pandas by default misses the last digit of some floats.
_EXACT: dict[str, Any] = {}
if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
    _EXACT["float_precision"] = "round_trip"


def head_of(data: bytes) -> bytes | None:
    """The first lines of a file, if it is long and may be tidy."""
    if len(data) < MIN_BYTES or not data.endswith(b"\n") or b"\0" in data:
        return None
    if data.find(b'"', data.index(b"\n")) >= 0:
        return None
    return data[: data.find(b"\n", min(_HEAD_BYTES, len(data) // 2)) + 1]


def complete(head: Table, data: bytes) -> Table | None:
    """The table of the first lines with the whole of each column parsed, if all is like them."""
    columns = head.columns
    lines = columns[0].lines
    kinds = [column.cells.main_kind for column in columns]
    if head.separator not in (",", ";", "\t") or head.remarks[1:] or columns[0].unit != "line":
        return None
    if lines[0] != 2 or lines[-1] != len(lines) + 1 or kinds.count(CellType.DATE) != 1:
        return None
    # Whether a later 1.234 has a decimal point must not depend on lines that go unexamined.
    settled = head.separator == "," or any(map(shown_marks, columns))
    if not settled or not all(map(_is_tidy, columns)):
        return None

    dates = kinds.index(CellType.DATE)
    numbers = [position for position, kind in enumerate(kinds) if kind == CellType.NUMBER]
    marks = {at: set(columns[at].cells.text[~columns[at].cells.present]) for at in numbers}
    # Each field takes a byte at least, so only a huge file needs counting.
    if len(data) > source.MAX_CELLS:
        source.check_cells(data.count(head.separator.encode()) + data.count(b"\n"))
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=head.separator,
        header=0,
        names=range(len(columns)),
        dtype={at: float if at in numbers else str for at in range(len(columns)) if at != dates},
        parse_dates=[dates],
        date_format="ISO8601",
        keep_default_na=False,
        na_values={at: list(found) for at, found in marks.items() if found},
        skip_blank_lines=False,
        **_EXACT,
    )
    if not isinstance(frame.index, pd.RangeIndex) or not _runs_one_way(frame[dates]):
        return None
    if any(np.isinf(frame[position].to_numpy()).any() for position in numbers):
        return None
    # pandas pads a short row in silence.
    may_be_short = kinds[-1] == CellType.TEXT or frame.iloc[:, -1].hasnans
    fields = (len(frame) + 1) * (len(columns) - 1)
    if may_be_short and data.count(head.separator.encode()) != fields:
        return None
    parsed = {position: frame[position].to_numpy() for position in (dates, *numbers)}
    return replace(
        head, columns=[replace(column, parsed=parsed.get(at)) for at, column in enumerate(columns)]
    )


def check_parsed(table: Table, dates: Column | None) -> None:
    """Give up the short cut if the dates are to come from anything but the parsed column."""
    if table.short_cut and (dates is None or dates.parsed is None):
        raise ValueError("The dates are not those that pandas read.")


def _is_tidy(column: Column) -> bool:
    cells = column.cells
    if cells.main_kind == CellType.NUMBER:
        shapes = cells.take(np.flatnonzero(cells.present)).shapes
        return all(map(PLAIN_NUMBER.fullmatch, shapes))
    if cells.main_kind == CellType.DATE:
        return len(cells.shapes) == 1 and _ISO_DATE.fullmatch(cells.shapes[0]) is not None
    return cells.main_kind == CellType.TEXT


def _runs_one_way(dates: pd.Series) -> bool:
    if not isinstance(dates.dtype, np.dtype) or dates.dtype.kind != "M" or dates.hasnans:
        return False
    steps = np.diff(dates.to_numpy().view(np.int64))
    return bool((steps > 0).all() or (steps < 0).all())
