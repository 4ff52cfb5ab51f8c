"""The two public readers."""

import io
import os
import sys
from pathlib import Path

import pandas as pd


def read_frame(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    by: str | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the numeric columns of a plain CSV file with ISO dates."""
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    table = pd.read_csv(
        io.BytesIO(data), encoding=encoding, keep_default_na=False, na_values=["", ".", "null"]
    )
    dates = date_column or next(name for name in table if name.lower() == "date")
    table.index = pd.DatetimeIndex(pd.to_datetime(table.pop(dates), format="ISO8601"))
    frame = table.select_dtypes("number").astype(float)
    if by is not None:
        frame = table.pivot(columns=by, values=column or _choose(frame))
    elif column is not None:
        frame = frame[[column]]
    frame = frame.sort_index()
    frame.attrs["notes"] = []
    return frame


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one column of a plain CSV file with ISO dates."""
    frame = read_frame(path, column, date_column=date_column, encoding=encoding)
    series = frame[_choose(frame)]
    series.attrs["notes"] = [f"Read the column {series.name!r}."]
    return series


def _choose(frame: pd.DataFrame) -> str:
    names = {name.lower(): name for name in frame}
    for wanted in ("adj close", "close"):
        if wanted in names:
            return names[wanted]
    if len(names) != 1:
        raise ValueError(f"Pass column= with one of: {', '.join(frame)}.")
    return frame.columns[0]
