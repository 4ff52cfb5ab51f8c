"""Tables of other libraries as pandas objects, with their names and dates."""

from typing import Any

import pandas as pd

from sm_vr.core.dates.labels import as_dates, is_dated, time_order
from sm_vr.core.dates.parsing.names import suggests_date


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


def _dates_in(name: Any, column: pd.Series) -> pd.Index | None:
    numeric = pd.api.types.is_numeric_dtype(column.dtype)
    if numeric and not suggests_date(str(name)):
        return None
    dates = as_dates(pd.Index(column, name=name))
    return dates if is_dated(dates) else None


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
        and (dates := _dates_in(name, data.iloc[:, position])) is not None
    }
    if len(found) != 1 or is_dated(as_dates(data.index)):
        return data
    ((position, dates),) = found.items()
    kept = [column for column in range(data.shape[1]) if keep_dates or column != position]
    return data.iloc[:, kept].set_axis(dates)


def as_frame(frame: Any, notes: list[str]) -> pd.DataFrame:
    """A table of series as a DataFrame in time order, with a name of its own for each."""
    frame = pd.DataFrame(as_pandas(frame))
    if frame.empty:
        raise ValueError("The frame is empty. Pass one with a column for each series.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"The column name {name!r} is repeated. Give each series its own.")
    index, order = time_order(frame.index, notes)
    return (frame if order is None else frame.iloc[order]).set_axis(index)
