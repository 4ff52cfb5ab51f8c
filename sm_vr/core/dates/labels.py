"""Recognise dates in an index, put them in order, and name a place in a series."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.arrays import IntArray

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T].+)?)?")
_QUARTER = re.compile(r"\d{4}-?Q[1-4]")


def is_dated(index: pd.Index | None) -> bool:
    """Whether `index` holds dates or periods."""
    return isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex))


def date_text(label: Any) -> str:
    """A label as people write it: a date without its midnight."""
    if isinstance(label, pd.Timestamp):
        label = label.tz_localize(None)
        return str(label.date() if label == label.normalize() else label)
    return str(label)


def place(index: pd.Index | None, position: int) -> str:
    """Name an observation by its date or, failing that, its position."""
    if index is not None and is_dated(index):
        return date_text(index[position])
    return f"position {position}"


def as_dates(index: pd.Index) -> pd.Index:
    """Convert an index of date objects or unambiguous date text; return any other as it is."""
    if isinstance(index, pd.MultiIndex):
        levels = (as_dates(index.get_level_values(level)) for level in range(index.nlevels))
        return next((level for level in levels if is_dated(level)), index)
    if is_dated(index) or index.empty or pd.api.types.is_numeric_dtype(index.dtype):
        return index
    labels = index.astype(object)
    content = pd.api.types.infer_dtype(labels, skipna=True)
    if content == "string":
        texts = labels.dropna()
        if all(map(_QUARTER.fullmatch, texts)):
            return pd.PeriodIndex(labels, freq="Q")
        if not all(map(_ISO_DATE.fullmatch, texts)):
            return index
    elif content not in ("date", "datetime"):
        return index
    # Offsets may change with summer time. The local clock is what sets the weekday.
    try:
        stamps = [pd.Timestamp(label) for label in labels]
    except ValueError:  # Such as fiscal years, "1980-81".
        return index
    return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps], name=index.name)


def time_order(index: pd.Index, notes: list[str]) -> tuple[pd.Index, IntArray | None]:
    """The index in time order, and the positions that sort it (None if none are needed)."""
    index = as_dates(index)
    if not is_dated(index):
        numeric = pd.api.types.is_numeric_dtype(index.dtype)
        falling = numeric and len(index) > 1 and index.is_monotonic_decreasing and index.is_unique
        if falling and index[-1] >= 1000:
            notes.append("The index looks like years or dates in falling order, and was reversed.")
            return index[::-1], np.arange(len(index))[::-1]
        if falling or not numeric:
            notes.append("The index does not hold dates: the values were taken in the order given.")
        return index, None
    if index.hasnans:
        raise ValueError(
            f"The date at position {np.flatnonzero(index.isna())[0]} is missing. Give it a date, "
            "or drop the row with data[data.index.notna()]."
        )
    if not index.is_unique:
        raise ValueError(
            f"The date {date_text(index[index.duplicated()][0])} is repeated. A series has one "
            "value for each date: drop the repeats, or split stacked series into columns."
        )
    if index.is_monotonic_increasing:
        return index, None
    notes.append("The dates were not in rising order, and were sorted.")
    order = index.argsort()
    return index[order], order
