"""A column of dates, in any one of the usual spellings, into timestamps.

`pandas.to_datetime` checks the calendar, but the order of the fields and the century are settled
here from the whole column: pandas would guess them from the first cell, or from each cell alone.
"""

import datetime
import re
from collections import defaultdict
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellError, CellType, Column, cell_type
from sm_vr.core.dates.parsing.spellings import SUMMARY, date_shape, month_number, within_year
from sm_vr.core.dates.parsing.wording import quote

Fields = dict[str, np.ndarray]

_ABSENT = -1
_YEARS_AHEAD = 5
_TWO_YEARS = 24
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"
_NO_SUCH_DATE = "is not a date of the calendar, or lies outside the years that pandas holds"
_GREGORIAN = (1583, 2261)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_ZONES |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "JST": 9, "KST": 9, "HKT": 8}
_ANNUAL = re.compile(rf"(\d{{4}})\W*(?:M?13|Q0?5|S03|year|{SUMMARY})?|{SUMMARY}", re.IGNORECASE)
_LIKE_A_DATE = re.compile(
    r"(?<![\d.,])(19|20)\d\d(?!\d)|\b\d{1,4}([-/.])\d\d?\2\d{1,4}\b|^\d\d?/\d\d?$|\d[年月년]"
    r"|^\d\d?[-/ ]?[MQ]\d\d?$|^(19|20)\d{6}\D"
)


class Span(IntEnum):
    """The stretch of time that a date names."""

    DAY = 0
    WEEK = 1
    MONTH = 2
    QUARTER = 3
    SEMESTER = 4
    YEAR = 5


class Stamps(NamedTuple):
    """Dates and times as they are written."""

    local: pd.DatetimeIndex
    offsets: np.ndarray | None = None
    """The minutes by which each is ahead of UTC, if all of them say so."""


def parse_dates(column: Column, dayfirst: bool | None, notes: list[str]) -> Stamps:
    """The date and time of each cell. A month or a quarter becomes its first day."""
    if column.parsed is not None and column.parsed.dtype.kind == "M":
        return Stamps(pd.DatetimeIndex(column.parsed))
    example = "roc" if "000/00/00" in column.cells.shapes else "%d/%m/%Y"
    way_out = (
        f"Correct it, say how the dates are written, as in {Option('date_format', example)}, or "
        f"pass another {Option('date_column')}. To take the rows in the file's order, pass "
        f"{Option('date_format', 'none')}."
    )
    unknown, span = column.cells.kinds != CellType.DATE, column.cells.by_shape(_span, np.int8)
    if not unknown.all():
        # Beside other dates, these are years and months.
        span[column.cells.by_shape("000000".__eq__) & (span == Span.YEAR).all()] = Span.MONTH
        unknown &= ~(
            (column.cells.by_shape("0000".__eq__) | (span == Span.MONTH)) & (np.ptp(span) > 0)
        )
    column.refuse(unknown, "is not a date in any known spelling", way_out)
    column.refuse(
        span != span[0],
        f"is not of the same frequency as {column.show(0)}",
        "Keep to one in a file: delete the rows of the other.",
    )
    fields = _fields(column)
    if span[0] == Span.DAY:
        days = _days(column, fields, dayfirst, notes)
    else:
        days = _periods(column, fields, Span(span[0]), notes)
    column.refuse(days.isna(), _NO_SUCH_DATE, way_out)
    column.refuse(
        (days.year > _GREGORIAN[1]) | ((days.year < _GREGORIAN[0]) & (span == Span.DAY)),
        "has a year that seems to belong to another calendar",
        "Write the dates in the Gregorian one.",
    )
    if (fields["short"] == 1).any():
        notes.append(f"Read two-digit years as {days.min().year} to {days.max().year}.")
    if "mark" in fields:
        marked = np.flatnonzero(fields["mark"] == 1)
        notes.append(
            f"Kept {counted(len(marked), 'row')} with a mark beside the date, such as "
            f"{column.show(marked[0])}."
        )
    # A spreadsheet in another locale converts the dates that it can, swapping day and month.
    in_doubt = fields["first"] != _ABSENT
    if in_doubt.any() and not _in_order(days):
        column.refuse(
            in_doubt != in_doubt[0],
            f"is spelled unlike {column.show(0)}, and the dates are out of order: a spreadsheet "
            "may have swapped day and month in some",
            "Export them again in one spelling.",
        )
    return _with_times(column, days, fields, notes)


def looks_like_dates(column: Column, named: bool) -> bool:
    """Whether cells that could not be read as dates must still not pass for a table without any."""
    sample = column.cells.sample()
    if len(set(sample)) < 2:
        return False
    numbers = [tuple(map(int, re.findall(r"\d{1,18}", cell))) for cell in sample]
    # A count or a clock that runs forward does no harm, since the rows are then in order.
    falls = all(numbers) and np.mean([b < a for a, b in pairwise(numbers)]) > 0.6
    if column.cells.main_kind == CellType.NUMBER:
        long = len(sample) > 9 and all(re.fullmatch("0{5,}", each) for each in column.cells.shapes)
        return bool((named or long) and falls and numbers == sorted(numbers, reverse=True))

    def like_a_date(cell: str) -> bool:
        months = (within_year(word) for word in re.findall(r"[^\W\d_]{3,}", cell))
        with_month = any(map(str.isdigit, cell)) and any(month and "M" in month for month in months)
        return with_month or cell_type(cell) == CellType.DATE or bool(_LIKE_A_DATE.search(cell))

    dated = np.array([like_a_date(cell) for cell in sample])
    # Some tables give the year with January alone.
    share = np.mean(dated | [bool(within_year(cell)) for cell in sample])
    clock = all(re.match(r"\d\d?:\d\d", cell) for cell in sample)
    return bool((dated.any() and share > 0.8) or ((named or clock) and falls))


def aggregate_rows(column: Column) -> np.ndarray:
    """Which rows give a year or a quarter beside its own months, as an average or a total."""
    cells = column.cells
    span = cells.by_shape(_span, np.int8)
    if span.min() not in (Span.MONTH, Span.QUARTER):
        return np.zeros(len(span), dtype=bool)
    codes, distinct = pd.factorize(cells.text)
    found = [re.search(r"\d{4}", cell) for cell in distinct]
    years = np.array([int(year[0]) if year else 0 for year in found])[codes]
    annual = np.array([bool(_ANNUAL.fullmatch(cell)) for cell in distinct])[codes]
    fine = (span == span.min()) & ~annual
    # 2012-13 is the average of 2012 only where that year has months too.
    annual &= (span != Span.MONTH) | np.isin(years, years[fine])
    coarse = annual | ((span > span.min()) & (cells.kinds == CellType.DATE))
    dated = years[coarse & (years > 0)]
    # Quarters that stop where the months begin are the early part of the series.
    alongside = not len(dated) or (
        np.isin(dated, years[fine]).any() and dated.max() >= years[fine].max() - 1
    )
    # Years that come before a longer run of months or quarters are too coarse to join it.
    early = (span[coarse] == Span.YEAR).all() and fine.sum() >= min(coarse.sum(), _TWO_YEARS)
    return coarse & bool(alongside or early)


def _span(shape: str) -> Span:
    match = date_shape(shape)
    has = match.groupdict() if match else {}
    if "day" in has or "first" in has:
        return Span.DAY
    if has.keys() & {"month", "name", "part"}:
        return Span.MONTH
    return next((span for span in Span if span.name.lower() in has), Span.YEAR)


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
            elif name == "mark":
                fields[name][rows] = 1
            elif name == "zone":
                hours = 0 if match["sign"] else _ZONES.get(text.strip().upper())
                fields["zoned"][rows], fields["named_zone"][rows] = hours is not None, hours or 0
            elif name in ("half", "sign"):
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


def full_years(year: np.ndarray, short: np.ndarray) -> np.ndarray:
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
    year, in_doubt = full_years(fields["year"], short), first != _ABSENT
    if not in_doubt.any():
        return _calendar(year, fields["month"], fields["day"])

    def reading(month: np.ndarray, day: np.ndarray) -> pd.DatetimeIndex:
        month, day = np.where(in_doubt, [month, day], [fields["month"], fields["day"]])
        return _calendar(year, month, day)

    readings = {_DAY_FIRST: reading(middle, first), _MONTH_FIRST: reading(first, middle)}
    if dayfirst is None:
        if (short & in_doubt).all():
            readings[_YEAR_FIRST] = _calendar(full_years(first, short), middle, fields["year"])
        order = _settle_order(column, readings)
    else:
        order, other = (_DAY_FIRST, _MONTH_FIRST) if dayfirst else (_MONTH_FIRST, _DAY_FIRST)
        column.refuse(
            readings[order].isna() & readings[other].notna(),
            f"is no date when read {order}",
            f"Correct it, or pass {Option('dayfirst', not dayfirst)}.",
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
            raise CellError(
                f"{column.show(0)} could start with the day, the month or the year.",
                f"Pass {Option('dayfirst', True)}, {Option('dayfirst', False)} or a pattern such "
                f"as {Option('date_format', '%y-%m-%d')}.",
            )
    if not valid:
        column.refuse(day_first.isna() & month_first.isna(), _NO_SUCH_DATE)
        raise CellError(
            f"{quote(column.name)} mixes two orders: {column.show(month_first.isna().argmax())} "
            f"has the day first, and {column.show(day_first.isna().argmax())} the month.",
            "Write them one way.",
        )
    if len(valid) == 1 or day_first.equals(month_first):
        return next(iter(valid))
    monthly = [order for order, days in valid.items() if _once_a_month(days)]
    if len(monthly) == 1:
        return monthly[0]
    row = int((day_first != month_first).argmax())
    raise CellError(
        f"{column.show(row)} could be {day_first[row].date()} or {month_first[row].date()}, and no "
        "other date settles it.",
        f"Pass {Option('dayfirst', True)} for the former or {Option('dayfirst', False)} for the "
        "latter.",
    )


def _travel(days: pd.DatetimeIndex) -> int:
    """How many days the dates move in all, forward or back."""
    return int(np.abs(np.diff(days.to_numpy().astype("datetime64[D]").astype(np.int64))).sum())


def _once_a_month(days: pd.DatetimeIndex) -> bool:
    """Whether these are monthly or quarterly dates, over more than a year."""
    months = np.sort(days.unique().to_numpy().astype("datetime64[M]").astype(np.int64))
    steps = np.diff(months)
    return len(steps) > 3 and np.ptp(months) >= 12 and steps.min() > 0 and np.median(steps) <= 6


def _has_52_weeks(column: Column, year: np.ndarray, week: np.ndarray) -> bool:
    """Whether weeks are written as Stata's, 2004w52, or run on past a year's 53rd ISO week."""
    if week.min() < 1 or week.max() > 52:
        return False
    ended = np.intersect1d(year[week == 52], year[week == 1] - 1)
    skipped = any(datetime.date(each, 12, 28).isocalendar().week == 53 for each in ended[ended > 0])
    return skipped or all(shape.startswith("0000w") for shape in column.cells.shapes)


def _periods(column: Column, fields: Fields, span: Span, notes: list[str]) -> pd.DatetimeIndex:
    year = full_years(fields["year"], fields["short"] == 1)
    part, quarter, week = fields["part"], fields["quarter"], fields["week"]
    if span == Span.WEEK and _has_52_weeks(column, year, week):
        notes.append("The dates are weeks counted from each 1 January, 52 in a year, as in Stata.")
        return _calendar(year, np.ones_like(year), 1) + (7 * (week - 1)).astype("timedelta64[D]")
    if span == Span.WEEK:
        notes.append("The dates are ISO weeks, each dated on its Monday.")
        text = [f"{y}-{w}-1" for y, w in zip(year, week, strict=True)]
        return pd.to_datetime(text, format="%G-%V-%u", errors="coerce")
    if span == Span.SEMESTER:
        notes.append("The dates are half-years, each dated on its first day.")
        return _calendar(year, (6 * fields["semester"] - 5).clip(0, 13), 1)
    if np.ptp(year) > 0 and (part == (year + 1) % 100).all():
        span, fields["until"] = Span.YEAR, year + 1
    if span == Span.YEAR:
        split = fields["until"] != _ABSENT
        column.refuse(split & (fields["until"] != year + 1), "spans more than one year")
        first = " of the year in which it starts" if split.any() else ""
        notes.append(f"The dates are years, each dated on 1 January{first}.")
        return _calendar(year, np.ones_like(year), 1)
    if part.min() > 0 and part.max() == 4 and np.ptp(year) > 0:
        quarter = part
    if quarter[0] != _ABSENT:
        notes.append("The dates are quarters, each dated on its first day.")
        return _calendar(year, np.where((quarter > 0) & (quarter < 5), 3 * quarter - 2, 0), 1)
    month = fields["month"]
    if "short" in fields and np.ptp(month) > 0 and np.mean(np.diff(month) == 0) > 0.5:
        days_of_month = (np.diff(month) == 0) & (np.diff(year) != 0)
        column.refuse(days_of_month, "seems to be a day with no year", "Write the dates in full.")
    notes.append("The dates are months, each dated on its first day.")
    return _calendar(year, np.where(part != _ABSENT, part, month), 1)


def _with_times(column: Column, days: pd.DatetimeIndex, fields: Fields, notes: list[str]) -> Stamps:
    if "hour" not in fields:
        return Stamps(days)
    hour, minute, second = (fields[name].clip(0) for name in ("hour", "minute", "second"))
    column.refuse((hour > 24) | (minute > 59) | (second > 60), "has no such time")
    if "half" in fields:
        half = fields["half"]
        hour = np.where(half == _ABSENT, hour, hour % 12 + 12 * half)
    stamps = days + (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
    if "fraction" in fields and (fields["fraction"] > 0).any():
        stamps += fields["fraction"].clip(0).astype("timedelta64[ns]")
    if (fields["zoned"] != 1).any():
        if (fields["zoned"] != _ABSENT).any():
            notes.append("Ignored the time zones, since not every row has one that is known.")
        return Stamps(stamps)
    offsets = 60 * fields["zone_hour"].clip(0) + fields["zone_minute"].clip(0)
    return Stamps(
        stamps, np.where(fields["sign"] == 1, -offsets, offsets) + 60 * fields["named_zone"]
    )
