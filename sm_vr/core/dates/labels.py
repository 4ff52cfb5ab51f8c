"""Recognise dates in an index, put them in order, and name a place in a series."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import warn
from sm_vr.core.dates.parsing.labels import Reading, read_labels
from sm_vr.core.dates.parsing.names import suggests_date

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


def _read(index: pd.Index) -> tuple[pd.Index, Reading]:
    """The index as dates if it holds any, and how its text or numbers were read."""
    if isinstance(index, pd.MultiIndex):
        levels = (_read(index.get_level_values(level)) for level in range(index.nlevels))
        return next((level for level in levels if is_dated(level[0])), (index, Reading()))
    if is_dated(index) or index.empty:
        return index, Reading()
    if pd.api.types.is_numeric_dtype(index.dtype):
        # Years, like row numbers, have no seasons, and stay the labels that the user gave.
        if index.dtype.kind not in "iuf" or (index.dtype.kind != "f" and index.max() < 10**4):
            return index, Reading()
    else:
        labels = index.astype(object)
        content = pd.api.types.infer_dtype(labels, skipna=True)
        if content in ("date", "datetime", "datetime64"):
            stamps = [pd.Timestamp(label) for label in labels]
            local = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
            zones = {stamp.tz for stamp in stamps if stamp is not pd.NaT}
            return (pd.DatetimeIndex(stamps) if len(zones) == 1 else local).rename(
                index.name
            ), Reading()
        if content == "period":
            return pd.PeriodIndex(labels), Reading()
        if content == "string" and all(map(_QUARTER.fullmatch, labels.dropna())):
            return pd.PeriodIndex(labels, freq="Q"), Reading()
    given = index.notna()
    reading = read_labels(index[given], index.name)
    if reading.stamps is None:
        return index, reading
    dates, offsets = reading.stamps
    if offsets is not None and not offsets.any():
        dates = dates.tz_localize("UTC")
    elif offsets is not None and not dates.is_unique:
        # The hour that comes twice when the clocks go back is told apart by its offset.
        dates = (dates - pd.to_timedelta(offsets, "min")).tz_localize("UTC")
    return dates[np.cumsum(given) - 1].where(given).rename(index.name), reading


def as_dates(index: pd.Index) -> pd.Index:
    """Convert labels in any form of date that the readers accept; return others as they are."""
    return _read(index)[0]


def dates_in(name: Any, column: pd.Series) -> pd.Index | None:
    """The dates that a column holds, if any. Numbers need a name that suggests them."""
    if pd.api.types.is_numeric_dtype(column.dtype) and not suggests_date(str(name)):
        return None
    dates = as_dates(pd.Index(column, name=name))
    return dates if is_dated(dates) else None


def describe(index: pd.Index) -> str:
    """The span and the type of an index, for an error that sets two side by side."""
    if not len(index):
        return "is empty"
    zone = getattr(index, "tz", "")
    form = "without a time zone" if zone is None else f"in the time zone {zone}"
    form = form if isinstance(index, pd.DatetimeIndex) else f"of type {index.dtype}"
    return f"has {len(index):,} labels {form}, from {date_text(index[0])} to {date_text(index[-1])}"


def time_order(index: pd.Index, notes: list[str]) -> tuple[pd.Index, IntArray | None]:
    """The index in time order, and the positions that sort it (None if none are needed)."""
    index, reading = _read(index)
    notes += reading.notes
    if not is_dated(index):
        numeric = pd.api.types.is_numeric_dtype(index.dtype)
        falling = numeric and len(index) > 1 and index.is_monotonic_decreasing and index.is_unique
        if falling and index[-1] >= 1000:
            notes.append("The index looks like years or dates in falling order, and was reversed.")
            return index[::-1], np.arange(len(index))[::-1]
        if reading.problem:
            warn(
                f"The index looks like dates, but cannot be read: {reading.problem.rstrip('.')}. "
                "The values were taken in the order given, and seasons are counted by row. "
                "Convert it with pandas.to_datetime, giving the format.",
                notes,
            )
        elif falling or not numeric:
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
