"""Dates as users write them, and the observations that `exclude` names."""

import datetime
import numbers
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import counted, warn
from sm_vr.core.dates.clock import DAY, clock_of, local_times
from sm_vr.core.dates.labels import date_text, is_dated


def is_whole(key: Any) -> bool:
    """Whether `key` is an integer, and not True or False."""
    return isinstance(key, numbers.Integral) and not isinstance(key, bool)


def _microseconds(stamp: pd.Timestamp) -> int:
    return int(stamp.to_datetime64().astype("M8[us]").astype(np.int64))


def _period(key: Any, index: pd.Index) -> pd.Period | None:
    # Only a leading year is safe: 01/02/2020 is two different days on the two sides of the ocean.
    if isinstance(key, str) and re.match(r"\d{4}", key):
        fiscal = "Q" in key and isinstance(index, pd.PeriodIndex) and index.freqstr[0] == "Q"
        try:
            return pd.Period(key, index.freq if fiscal else None)
        except ValueError:
            return None
    if type(key) is datetime.date:
        return pd.Period(key, "D")
    return key if isinstance(key, pd.Period) else None


def span(key: Any, index: pd.Index) -> tuple[int, int]:
    """The first and last instants of a date, a month or a year, on the local clock of `index`."""
    period = _period(key, index)
    if period is not None:
        start, following = local_times(pd.PeriodIndex([period, period + 1])).tolist()
        return start, following - 1
    if not isinstance(key, (datetime.datetime, np.datetime64)) or pd.isna(key):
        raise ValueError(f'{key!r} is not a date. Write it year first, such as "1987-10-19".')
    stamp, zone = pd.Timestamp(key), getattr(index, "tz", None)
    market = clock_of(index).zone
    if market is not None and stamp.tz is None and stamp != stamp.normalize():
        stamp = stamp.tz_localize(zone or "UTC")  # One of the index's own stamps.
    if stamp.tz is not None and (market or zone) is not None:
        stamp = stamp.tz_convert(market or zone)
    time = _microseconds(stamp.tz_localize(None))
    intraday = (np.diff(local_times(index) // DAY) == 0).any()
    return (time, time) if intraday else (time // DAY * DAY, (time // DAY + 1) * DAY - 1)


def first_at(key: Any, index: pd.Index, argument: str) -> int:
    """The position of the first label at or after a date or, without dates, a position."""
    if is_dated(index):
        if is_whole(key):
            raise ValueError(
                f"{argument} holds the number {key}, but the series has dates. Write it as a "
                'date, such as "2008" or "2008-09-15".'
            )
        periods = isinstance(index, pd.PeriodIndex)
        ends = local_times(index + 1) - 1 if periods else local_times(index)
        return int(np.sum(ends < span(key, index)[0]))
    if is_whole(key) and index.dtype.kind in "iuf":
        return int(np.sum(index < key))
    if not is_whole(key) and index.dtype.kind not in "iuf" and key in index:
        return int(index.get_loc(key))
    raise ValueError(
        f"{argument} holds {key!r}, but the series has no dates. Give it a date index, or use "
        "the labels that it has: its positions, if it is an array."
    )


def _is_collection(item: Any) -> bool:
    return np.iterable(item) and not isinstance(item, str)


def _ranges(exclude: Any, outermost: bool = True) -> Iterator[tuple[Any, Any]]:
    if isinstance(exclude, slice):
        yield exclude.start, exclude.stop
    elif not _is_collection(exclude):
        yield exclude, exclude
    elif (
        isinstance(exclude, tuple if outermost else (tuple, list))
        and len(exclude) == 2
        and not any(_is_collection(item) or isinstance(item, slice) for item in exclude)
    ):
        yield exclude[0], exclude[1]
    else:
        for item in exclude:
            yield from _ranges(item, outermost=False)


def as_ranges(exclude: Any) -> tuple[tuple[Any, Any], ...]:
    """`exclude` as pairs of a first and a last date, None for an open end."""
    return () if exclude is None else tuple(_ranges(exclude))


def _limits(key: Any, index: pd.Index) -> tuple[float, float]:
    if key is None:
        return -np.inf, np.inf
    if is_dated(index):
        return span(key, index)
    if not is_whole(key):
        raise ValueError(
            f"exclude holds {key!r}, but the series has no dates. Give it a date index, or "
            "exclude rows by their numbers."
        )
    return key, key


def _within(first: Any, last: Any, index: pd.Index, starts: Any, ends: Any) -> BoolArray:
    low, high = _limits(first, index)[0], _limits(last, index)[1]
    if low > high:
        raise ValueError(
            f"The range from {date_text(first)} to {date_text(last)} in exclude ends before it "
            "starts. Give the earlier date first."
        )
    return (ends >= low) & (starts <= high)


def without(
    values: FloatArray,
    index: pd.Index,
    ranges: tuple[tuple[Any, Any], ...],
    notes: list[str],
    must_match: bool = True,
) -> FloatArray:
    """A copy of `values` with NaN in the `ranges`."""
    if not ranges:
        return values.copy()
    starts = ends = local_times(index) if is_dated(index) else index.to_numpy()
    if isinstance(index, pd.PeriodIndex):
        ends = local_times(index + 1) - 1
    hits = np.array([_within(*pair, index, starts, ends) for pair in ranges]) & ~np.isnan(values)
    left_out, idle = hits.any(axis=0), ~hits.any(axis=1)
    if left_out.any():
        first, last = (date_text(label) for label in index[left_out][[0, -1]])
        where = f"at {first}" if first == last else f"the first at {first} and the last at {last}"
        notes.append(f"Excluded {counted(int(left_out.sum()), 'return')}, {where}.")
    if must_match and idle.any():
        pair = ranges[int(idle.argmax())]
        message = (
            f"No return falls on {idle.sum()} of the {len(ranges)} dates or ranges in exclude, "
            f"such as {' to '.join(dict.fromkeys(map(date_text, pair)))}."
        )
        warn(message, notes) if idle.all() else notes.append(message)
    return np.where(left_out, np.nan, values)
