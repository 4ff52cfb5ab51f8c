"""Tables as users hold them, made into one column for each series and one row for each date."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import warn
from sm_vr.core.base.findings import kind_of
from sm_vr.core.data.stacked import unstacked
from sm_vr.core.dates.clock import (
    DAY,
    THURSDAY,
    as_index,
    clock_of,
    is_intraday,
    local_times,
    microseconds,
    report_clock,
    universal_times,
)
from sm_vr.core.dates.labels import as_dates, dates_in, is_dated, time_order
from sm_vr.core.dates.parsing.names import suggests_date

# The usual days between two dates of a series that has one for each week, month and so on.
_STEPS = {"week": (6, 8), "month": (27, 33), "quarter": (87, 95), "year": (360, 370)}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


def _from_polars(data: Any) -> Any:
    data = data.collect() if hasattr(data, "collect") else data
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    # Polars' own conversion needs pyarrow.
    values = data.to_numpy() if data.dtype.is_numeric() else data.to_list()
    return pd.Series(values, name=data.name or None)


def _from_xarray(data: Any) -> Any:
    if hasattr(data, "data_vars"):
        return data.to_dataframe()[list(data.data_vars)]
    if data.ndim != 2:
        return data.to_series() if data.ndim == 1 else data.to_numpy()
    frame = data.to_pandas()
    return frame.T if is_dated(frame.columns) and not is_dated(frame.index) else frame


def converted(data: Any) -> Any:
    """A polars, pyarrow or xarray object as a Series or a DataFrame; anything else as it is."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        return _from_polars(data)
    if library == "xarray":
        return _from_xarray(data)
    return data.to_pandas() if library == "pyarrow" else data


def as_pandas(data: Any, keep_dates: bool = False) -> Any:
    """`converted`, with a table's one column of dates as its index, and still a column if asked."""
    data = converted(data)
    if not isinstance(data, pd.DataFrame) or is_dated(data.index) or data.shape[1] < 2:
        return data
    kinds = [dtype.kind for dtype in data.dtypes]
    found = {
        position: dates
        for position, name in enumerate(data.columns)
        if (kinds[position] != "f" or suggests_date(str(name)))
        and (dates := dates_in(name, data.iloc[:, position])) is not None
    }
    if len(found) != 1 or is_dated(as_dates(data.index)):
        return data
    ((position, dates),) = found.items()
    kept = [column for column in range(data.shape[1]) if keep_dates or column != position]
    return data.iloc[:, kept].set_axis(dates)


def _unit(times: IntArray) -> str:
    """The stretch of time for which a series has one value, or the day if it is no longer."""
    step = np.median(np.diff(times)) / DAY if len(times) > 1 else 0
    return next((unit for unit, (low, high) in _STEPS.items() if low <= step <= high), "day")


def _first_day(times: IntArray, unit: str) -> IntArray:
    """The start of the day, week (from Monday), month, quarter or year of each time."""
    if unit in _MONTHS_IN:
        months = times.astype("M8[us]").astype("M8[M]").astype(np.int64)
        starts = (months - months % _MONTHS_IN[unit]).astype("M8[M]")
        return starts.astype("M8[us]").astype(np.int64)
    days = times // DAY
    return (days - (days + THURSDAY) % 7 if unit == "week" else days) * DAY


def _market_times(index: pd.Index, notes: list[str]) -> IntArray:
    """One series' times on its own clock, with a note of what was made of them."""
    clock = clock_of(index)
    if isinstance(index, pd.DatetimeIndex):
        report_clock(clock, microseconds(index), notes)
    return local_times(index, clock.zone)


def _shared_rows(times: Sequence[IntArray]) -> tuple[str, list[IntArray]] | None:
    """The longest unit that holds one value of each series at most, and each value's new date."""
    fullest = max(times, key=len)
    for unit in dict.fromkeys([_unit(fullest), "day"]):
        rows = [_first_day(each, unit) for each in times]
        if all(np.diff(each).all() for each in rows):
            # Weeks keep the weekday of the longest series.
            shift = np.bincount((fullest - _first_day(fullest, unit)) // DAY).argmax()
            return unit, [each + shift * DAY for each in rows] if unit == "week" else rows
    return None


def _joined(columns: Sequence[pd.Series], dates: Sequence[pd.Index]) -> pd.DataFrame:
    moved = [column.set_axis(own) for column, own in zip(columns, dates, strict=True)]
    return pd.concat(moved, axis=1, ignore_index=True, sort=False).sort_index()


def _on_shared_rows(columns: Sequence[pd.Series], notes: list[str]) -> pd.DataFrame | None:
    """Dated series without missing values, matched by day, week or month, if they can be."""
    told: list[str] = []
    times = [_market_times(column.index, told) for column in columns]
    if (shared := _shared_rows(times)) is None:
        return None
    unit, rows = shared
    notes += {kind_of(note): note for note in told}.values()
    notes.append(f"The series are dated differently within the {unit}, and were matched by {unit}.")
    return _joined(columns, [as_index(each, columns[0].index.name) for each in rows])


def _aligned(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A frame in time order whose series meet on one row, though their hours or days differ.

    Draws keep the correlation of series only where these share a row.
    """
    present = frame.notna().to_numpy()
    used = present.any(axis=1)
    if not is_dated(frame.index) or not used.any() or present[used].all():
        return frame
    fullest = local_times(frame.index[present[:, present.sum(axis=0).argmax()]])
    if is_intraday(fullest):
        return frame
    if np.diff(_first_day(local_times(frame.index[used]), _unit(fullest))).all():
        return frame
    told: list[str] = []
    joined = _on_shared_rows([column.dropna() for _, column in frame.items()], told)
    if joined is None or len(joined) == used.sum():
        return frame
    notes += told
    return joined.set_axis(frame.columns, axis=1)


def side_by_side(series: Sequence[pd.Series], notes: list[str]) -> pd.DataFrame:
    """Series as the columns 0, 1, ... of one frame, matched by their markets' days or periods.

    Intraday series are matched by instant, and those without dates by label.
    """
    columns = []
    for each in series:
        index, order = time_order(each.index, notes)
        columns.append((each if order is None else each.iloc[order]).set_axis(index))
    labels = [column.index for column in columns]
    if all(labels[0].equals(other) for other in labels[1:]):
        return pd.DataFrame(dict(enumerate(column.array for column in columns)), labels[0])
    if len({is_dated(index) for index in labels}) > 1:
        raise ValueError("Some of the series have dates and some have none. Date all, or none.")
    if not is_dated(labels[0]) or len({str(index.dtype) for index in labels}) == 1:
        return _aligned(_joined(columns, labels), notes)
    if (joined := _on_shared_rows([column.dropna() for column in columns], notes)) is not None:
        return joined
    zones = [getattr(index, "tz", None) for index in labels]
    if all(zones):
        instants = [as_index(universal_times(index)).tz_localize("UTC") for index in labels]
        return _joined(columns, instants).tz_convert(zones[0])
    if any(zones):
        warn("Only some of the series have a time zone. Times were matched as written.", notes)
    return _joined(columns, [as_index(local_times(index)) for index in labels])


def as_frame(frame: Any, notes: list[str]) -> pd.DataFrame:
    """A table of series, wide or stacked, as a DataFrame in time order with a column for each."""
    frame = pd.DataFrame(as_pandas(frame))
    if frame.empty:
        raise ValueError("The frame is empty. Pass one with a column for each series.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"The column name {name!r} is repeated. Give each series its own.")
    frame = unstacked(frame, notes)
    index, order = time_order(frame.index, notes)
    return _aligned((frame if order is None else frame.iloc[order]).set_axis(index), notes)
