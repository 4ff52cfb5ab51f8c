"""A column of dates, in any one of the usual spellings, into timestamps.

`pandas.to_datetime` checks the calendar, but the order of the fields and the century are settled
here from the whole column: pandas would guess them from the first cell, or from each cell alone.
"""

import datetime
from collections import defaultdict

import numpy as np
import pandas as pd

from sm_vr.readers.cells import Kind
from sm_vr.readers.spellings import date_shape, month_number
from sm_vr.readers.table import Column
from sm_vr.readers.wording import quote

Fields = dict[str, np.ndarray]

_ABSENT = -1
_YEARS_AHEAD = 5
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"
_NO_SUCH_DATE = "is not a date of the calendar, or lies outside the years that pandas holds."


def parse_dates(column: Column, dayfirst: bool | None, notes: list[str]) -> pd.DatetimeIndex:
    """The date and local time of each cell. A month or a quarter becomes its first day."""
    if column.parsed is not None and column.parsed.dtype.kind == "M":
        return pd.DatetimeIndex(column.parsed)
    column.refuse(
        column.cells.kinds != Kind.DATE,
        "is not a date. Write it like 2024-01-31, delete the row, or pass another date_column=.",
    )
    fields = _fields(column)
    daily = (fields["day"] != _ABSENT) | (fields["first"] != _ABSENT)
    span = np.select([daily, fields["week"] != _ABSENT, fields["quarter"] != _ABSENT], [1, 2, 3])
    column.refuse(
        span != span[0],
        f"is not of the same frequency as {column.show(0)}. Keep to one in a file.",
    )
    days = _days(column, fields, dayfirst, notes) if daily[0] else _periods(column, fields, notes)
    column.refuse(days.isna(), f"{_NO_SUCH_DATE} Correct it.")
    if (fields["short"] == 1).any():
        notes.append(f"Read two-digit years as {days.min().year} to {days.max().year}.")
    # A spreadsheet in another locale converts the dates that it can, swapping day and month.
    in_doubt = fields["first"] != _ABSENT
    if in_doubt.any() and not _in_order(days):
        column.refuse(
            in_doubt != in_doubt[0],
            f"is spelled unlike {column.show(0)}, and the dates are out of order: a spreadsheet "
            "may have swapped day and month in some. Export them again in one spelling.",
        )
    return _with_times(column, days, fields, notes)


def _fields(column: Column) -> Fields:
    """The number in each field of each cell, cut out by position, a shape at a time."""
    fields: Fields = defaultdict(lambda: np.full(len(column.cells), _ABSENT))
    for shape, rows in column.cells.groups():
        match = date_shape(shape)
        assert match is not None
        joined = "".join(column.cells.text[rows].tolist()).encode("ascii", "replace")
        characters = np.frombuffer(joined, dtype=np.uint8).reshape(len(rows), -1)
        for name, text in match.groupdict().items():
            if not text or name == "weekday":
                continue
            if name == "name":
                fields["month"][rows] = month_number(text)
            elif name in ("half", "sign", "zone"):
                fields[name][rows] = text in ("p", "P", "-")
            else:
                # Nine places turn a fraction of a second into nanoseconds.
                powers = 10 ** np.arange(9 if name == "fraction" else len(text))[::-1]
                digits = characters[:, slice(*match.span(name))] - ord("0")
                fields[name][rows] = digits @ powers[: len(text)]
        if len(match["year"]) == 2:
            fields["short"][rows] = 1
    return fields


def _calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray | int) -> pd.DatetimeIndex:
    """The given days, with NaT for those that do not exist."""
    codes, distinct = pd.factorize(year * 10_000 + month * 100 + day)
    text = [f"{n // 10_000:04}-{n // 100 % 100:02}-{n % 100:02}" for n in distinct.tolist()]
    return pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")[codes]


def _full_years(year: np.ndarray, short: np.ndarray) -> np.ndarray:
    """Give two-digit years the centuries that keep them together and out of the far future."""
    if not short.any():
        return year
    seen = np.unique(year[short] % 100)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    limit = datetime.date.today().year + _YEARS_AHEAD
    end = limit - (limit - last) % 100
    return np.where(short, end - (end - year) % 100, year)


def _in_order(days: pd.DatetimeIndex) -> bool:
    distinct = days.unique()
    return distinct.is_monotonic_increasing or distinct.is_monotonic_decreasing


def _days(
    column: Column, fields: Fields, dayfirst: bool | None, notes: list[str]
) -> pd.DatetimeIndex:
    short, first, middle = fields["short"] == 1, fields["first"], fields["middle"]
    year, in_doubt = _full_years(fields["year"], short), first != _ABSENT
    if not in_doubt.any():
        return _calendar(year, fields["month"], fields["day"])

    def reading(month: np.ndarray, day: np.ndarray) -> pd.DatetimeIndex:
        month, day = np.where(in_doubt, [month, day], [fields["month"], fields["day"]])
        return _calendar(year, month, day)

    readings = {_DAY_FIRST: reading(middle, first), _MONTH_FIRST: reading(first, middle)}
    if dayfirst is None:
        if (short & in_doubt).all():
            readings[_YEAR_FIRST] = _calendar(_full_years(first, short), middle, fields["year"])
        order = _settle_order(column, readings)
    else:
        order, other = (_DAY_FIRST, _MONTH_FIRST) if dayfirst else (_MONTH_FIRST, _DAY_FIRST)
        column.refuse(
            readings[order].isna() & readings[other].notna(),
            f"is no date when read {order}. Correct it, or pass dayfirst={not dayfirst}.",
        )
    days, example = readings[order], int((first != middle).argmax())
    if not days.hasnans:
        notes.append(f"Read the dates {order}: {column.show(example)} is {days[example].date()}.")
    return days


def _settle_order(column: Column, readings: dict[str, pd.DatetimeIndex]) -> str:
    """The one order of day, month and year that the whole column allows."""
    valid = {order: days for order, days in readings.items() if not days.hasnans}
    day_first, month_first = readings[_DAY_FIRST], readings[_MONTH_FIRST]
    year_first = valid.pop(_YEAR_FIRST, None)
    # 04/01/21 can nearly always be read year first, but then the dates leap back and forth.
    if year_first is not None and all(_travel(year_first) < _travel(d) for d in valid.values()):
        if _in_order(year_first) and not any(map(_in_order, valid.values())):
            return _YEAR_FIRST
        if valid:
            raise ValueError(
                f"{column.show(0)} could start with the day, the month or the year. Pass "
                "dayfirst=True or dayfirst=False, or write the years with four digits."
            )
    if not valid:
        column.refuse(day_first.isna() & month_first.isna(), f"{_NO_SUCH_DATE} Correct it.")
        raise ValueError(
            f"{quote(column.name)} mixes two orders: {column.show(month_first.isna().argmax())} "
            f"has the day first, and {column.show(day_first.isna().argmax())} the month. Write "
            "them one way."
        )
    if len(valid) == 1 or day_first.equals(month_first):
        return next(iter(valid))
    monthly = [order for order, days in valid.items() if _once_a_month(days)]
    if len(monthly) == 1:
        return monthly[0]
    row = int((day_first != month_first).argmax())
    raise ValueError(
        f"{column.show(row)} could be {day_first[row].date()} or {month_first[row].date()}, and no "
        "other date settles it. Pass dayfirst=True for the former or dayfirst=False for the latter."
    )


def _travel(days: pd.DatetimeIndex) -> int:
    """How many days the dates move in all, forward or back."""
    return int(np.abs(np.diff(days.to_numpy().astype("datetime64[D]").astype(np.int64))).sum())


def _once_a_month(days: pd.DatetimeIndex) -> bool:
    """Whether these are monthly or quarterly dates, over more than a year."""
    months = np.sort(days.unique().to_numpy().astype("datetime64[M]").astype(np.int64))
    steps = np.diff(months)
    return len(steps) > 3 and np.ptp(months) >= 12 and steps.min() > 0 and np.median(steps) <= 6


def _periods(column: Column, fields: Fields, notes: list[str]) -> pd.DatetimeIndex:
    year = _full_years(fields["year"], fields["short"] == 1)
    part, quarter, week = fields["part"], fields["quarter"], fields["week"]
    if week[0] != _ABSENT:
        notes.append("The dates are ISO weeks, each dated on its Monday.")
        text = [f"{y}-{w}-1" for y, w in zip(year, week, strict=True)]
        return pd.to_datetime(text, format="%G-%V-%u", errors="coerce")
    if part.min() > 0 and part.max() == 4 and np.ptp(year) > 0:
        quarter = part
    if quarter[0] != _ABSENT:
        notes.append("The dates are quarters, each dated on its first day.")
        return _calendar(year, np.where((quarter > 0) & (quarter < 5), 3 * quarter - 2, 0), 1)
    month = fields["month"]
    if "short" in fields and np.ptp(month) > 0 and np.mean(np.diff(month) == 0) > 0.5:
        days_of_month = (np.diff(month) == 0) & (np.diff(year) != 0)
        column.refuse(days_of_month, "seems to be a day with no year. Write the dates in full.")
    notes.append("The dates are months, each dated on its first day.")
    return _calendar(year, np.where(part != _ABSENT, part, month), 1)


def _with_times(
    column: Column, days: pd.DatetimeIndex, fields: Fields, notes: list[str]
) -> pd.DatetimeIndex:
    if "hour" not in fields:
        return days
    hour, minute, second = (fields[name].clip(0) for name in ("hour", "minute", "second"))
    column.refuse((hour > 24) | (minute > 59) | (second > 60), "has no such time. Correct it.")
    if "half" in fields:
        half = fields["half"]
        hour = np.where(half == _ABSENT, hour, hour % 12 + 12 * half)
    stamps = days + (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
    if "fraction" in fields and (fields["fraction"] > 0).any():
        stamps += fields["fraction"].clip(0).astype("timedelta64[ns]")
    if "zone" not in fields:
        return stamps
    offset = 60 * fields["zone_hour"].clip(0) + fields["zone_minute"].clip(0)
    offset = np.where(fields["sign"] == 1, -offset, offset)
    universal = stamps - (60 * offset).astype("timedelta64[s]")
    by_instant = universal.argsort()
    steps, changes = np.diff(stamps.to_numpy()[by_instant]), np.diff(offset[by_instant]) != 0
    if (changes & (steps <= np.timedelta64(0, "s"))).any() and (hour > 0).any():
        notes.append("Times are given in UTC, because local times repeat when the clocks go back.")
        return universal
    if _are_midnights_further_east(stamps, offset):
        notes.append(
            f"Took times such as {stamps[stamps.day_of_week == 6][0]}, a Sunday, for the market's "
            "midnight in another time zone, and dated them on the next day."
        )
        return stamps.ceil("D")
    notes.append("Dropped the time zone, keeping each date and time as the file writes it.")
    return stamps


def _are_midnights_further_east(stamps: pd.DatetimeIndex, offset: np.ndarray) -> bool:
    """Whether these are weekdays seen from the west: Monday in Berlin starts on Sunday in UTC."""
    hours = ((stamps - stamps.normalize()) / pd.Timedelta(hours=1)).unique()
    # Markets that do trade on Sundays close before 13:00 UTC, or off the hour. India is at 18:30.
    if len(hours) > 2 or not hours.isin([0, *range(13, 24), 18.5]).all():
        return False
    # Outside UTC the time is the market's own, unless summer time moves it to and from midnight.
    if offset.any() and set(hours) != {0, 23}:
        return False
    sundays = np.mean(stamps.day_of_week == 6)
    return bool(0 < sundays < 0.5 and (stamps.ceil("D").day_of_week < 5).all())
