"""Dates written as bare numbers, respelled so that they read like any other date."""

import datetime
import re

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellError, Column
from sm_vr.core.dates.parsing.names import date_part
from sm_vr.core.dates.parsing.spellings import DATE_MARK
from sm_vr.core.dates.parsing.wording import quote

_YEARS = (1500, 2200)
_SERIALS = (3000, 80_000)
_UNIX_SECONDS = (1e8, 5e9)
_PER_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_CALENDAR_STEPS = (1, 2, 3, 4, 7, *range(28, 34), *range(89, 95))
_MOSTLY = 0.9

#: What programs count: the count on 1970-01-01, a step in a NumPy unit, that unit, and in words.
COUNTS = {
    "excel": (25_569, 86_400, "s", "spreadsheet serial numbers (days since 1899-12-30)"),
    "excel1904": (24_107, 86_400, "s", "days since 1904"),
    "stata": (3653, 86_400, "s", "days since 1960"),
    "sas": (3653, 86_400, "s", "days since 1960"),
    "r": (0, 86_400, "s", "days since 1970"),
    "matlab": (719_529, 86_400, "s", "days since the year 0"),
    "stata_month": (120, 1, "M", "months since 1960"),
    "stata_quarter": (40, 3, "M", "quarters since 1960"),
    "stata_clock": (3653 * 86_400_000, 1, "ms", "milliseconds since 1960"),
    "sas_clock": (3653 * 86_400, 1, "s", "seconds since 1960"),
}

# A pattern for the digits, their spelling as a date, and what to call them.
_CENTURY, _MONTH, _DAY = r"(?:1[5-9]|2[01])", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_YEAR = rf"({_CENTURY}\d\d)"
_UNMISTAKABLE = (
    (rf"{_YEAR}{_MONTH}{_DAY}", r"\1-\2-\3", "year, month and day"),
    (rf"{_YEAR}{_MONTH}", r"\1-\2", "year and month or quarter"),
    (rf"{_YEAR}{_MONTH}{_DAY}(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6", "date and time"),
    (rf"{_YEAR}{_MONTH}{_DAY}(\d\d)(\d\d)", r"\1-\2-\3 \4:\5", "date and time"),
)
_FORMATTED = (
    (r"(\d+)[.,]0+", lambda match: match[1]),
    (r"(\d{1,3}(?:[.,'’\s]\d{3})+?)(?:[.,]00?)?", lambda match: re.sub(r"\D", "", match[1])),
    (r"\d\.\d{3,}[eE]\+0?[3-7]", lambda match: f"{float(match[0]):.12g}"),
)
_NEED_A_NAME = (
    (_YEAR, r"YR\1", "years"),
    (rf"{_YEAR}[.,]([1-4])", r"\1Q\2", "year and quarter"),
    (rf"{_YEAR}[.,]{_MONTH}", r"\1-\2", "year and month or quarter"),
    (rf"(0?[1-9]|1[0-2])\.{_YEAR}", r"\2M\1", "month and year"),
    (rf"([0-3]?\d)([0-3]\d){_YEAR}", r"\1/\2/\3", "day, month and year"),
    (rf"(\d\d){_MONTH}{_DAY}", r"\1/\2/\3", "six-digit dates"),
)


def spell_out(column: Column, named: bool) -> tuple[Column, str] | None:
    """The column with its numbers spelled as dates, and what they were taken for.

    Only forms that prices are unlikely to take are accepted, unless the column is `named` as one of
    dates. None means that the numbers are not dates.
    """
    text = pd.Series(column.cells.text, dtype=object)
    present = column.cells.present
    if not present.any():
        return None
    if any(re.search(r"[^0.]", shape) for shape in column.cells.shapes):
        text = text.str.replace(rf"(?i)(?<=\d){DATE_MARK}$", "", regex=True)
    text = _as_whole_numbers(text, present)
    if named and "0000.00" in column.cells.shapes and text.str.endswith(".01").any():
        # A spreadsheet writes October, 1990.10, as 1990.1.
        text = text.str.replace(r"^(\d{4}\.1)$", r"\g<1>0", regex=True)
    sample = text[present].iloc[:: max(1, int(present.sum()) // 1000)].tolist()
    forms = [*_UNMISTAKABLE, *(_NEED_A_NAME if named else ())]
    if not named and _are_years(sample):
        forms.append(_NEED_A_NAME[0])
    if date_part(column.name) == "quarter" or _are_quarters(sample):
        forms.append((rf"{_YEAR}([1-4])", r"\1Q\2", "year and quarter"))
    # Month 13 is the year's average, so it does not speak against the others.
    sample = [re.sub(rf"^{_YEAR}13$", r"\g<1>12", cell) for cell in sample]
    shares = [np.mean([bool(re.fullmatch(form[0], cell)) for cell in sample]) for form in forms]
    # The cells that do not fit stay as they are, and are refused with their line.
    if max(shares) > (0.5 if named else _MOSTLY):
        pattern, spelling, meaning = forms[int(np.argmax(shares))]
        return column.rewritten(text.str.replace(f"^{pattern}$", spelling, regex=True)), meaning
    return _from_count(column) if named or _tick_like_a_clock(text[present]) else None


def _as_whole_numbers(text: pd.Series, present: np.ndarray) -> pd.Series:
    """Codes that were formatted as amounts, such as 200501,00 or 200,501, as their bare digits."""
    for pattern, spelling in _FORMATTED:
        if (
            text[present].iloc[:20].str.fullmatch(pattern).all()
            and text[present].str.fullmatch(pattern).all()
        ):
            return text.str.replace(f"^{pattern}$", spelling, regex=True)
    return text


def count_from(column: Column, program: str) -> tuple[Column, str]:
    """The dates as `program`, one of `COUNTS`, counts them."""
    zero, step, unit, meaning = COUNTS[program]
    return _counted(column, (column.cells.floats() - zero) * step, unit), meaning


def stata_weeks(column: Column) -> Column:
    """The dates as Stata counts weeks: from 1960, with 52 in each year."""
    counts = column.cells.floats()
    years, weeks = np.divmod(np.nan_to_num(counts).clip(-1e5, 1e5).astype(int), 52)
    days = (years - 10).astype("M8[Y]").astype("M8[D]").astype(int) + 7 * weeks
    return _counted(column, np.where(np.isnan(counts), np.nan, days), "D")


def unix_time(column: Column) -> tuple[Column, str]:
    """The dates as counted from 1970 in UTC, in the unit that their size shows."""
    values = column.cells.floats()
    sizes = np.abs(values)
    largest = np.nanmax(sizes, initial=0)
    unit = min(_PER_SECOND, key=lambda unit: largest / _PER_SECOND[unit] >= _UNIX_SECONDS[1])
    # In too fine a unit, a date falls in the first weeks of 1970, years away from the others.
    tiny = sizes < largest / 500
    if np.nanmin(sizes[~tiny], initial=np.inf) / _PER_SECOND[unit] > _UNIX_SECONDS[0]:
        problem = f"is not in the unit of {column.show(int(np.nan_to_num(sizes).argmax()))}"
        column.refuse(tiny, problem, "Write all the times in one unit.")
    counted = _counted(column, values / _PER_SECOND[unit] * 1000, "ms", zone="Z")
    return counted, f"Unix time in {unit}, in UTC"


def _tick_like_a_clock(text: pd.Series) -> bool:
    """Whether whole numbers run one way by days, weeks, months, quarters or minutes."""
    if len(text) < 10 or not text.str.fullmatch(r"[1-5]\d{4}|(1\d|[5-9])\d{8}(\d{3}){0,3}").all():
        return False
    numbers = text.to_numpy().astype(np.int64)
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    usual = steps % 60 == 0 if numbers[0] > _SERIALS[1] else np.isin(steps, _CALENDAR_STEPS)
    # Five digits that only ever go up by one are as likely to number the rows.
    numbering = numbers[0] < 20_000 and (steps == 1).all()
    return bool((steps > 0).all() and usual.mean() > _MOSTLY and not numbering)


def _are_years(sample: list[str]) -> bool:
    if len(sample) < 3 or not all(re.fullmatch(_YEAR, cell) for cell in sample):
        return False
    steps = np.diff(np.array(sample, dtype=int))
    usual = (1, -1) if len(steps) < 4 else (1, -1, 5, -5, 10, -10)
    return any(np.mean(steps == step) > 0.75 for step in usual)


def _are_quarters(sample: list[str]) -> bool:
    """19901, 19902, 19903, 19904, 19911: as serial numbers these would leap six days in ten."""
    return len(set(sample)) > 8 and all(re.fullmatch(rf"{_YEAR}[1-4]", cell) for cell in sample)


def _from_count(column: Column) -> tuple[Column, str] | None:
    """Dates counted in years, days or seconds from an origin that the numbers have to show."""
    values = column.cells.floats()
    if np.isnan(values).all():
        return None
    typical, largest = np.nanmedian(values), np.nanmax(np.abs(values))
    if _YEARS[0] <= typical <= _YEARS[1]:
        months = 12 * (values - 1970)
        # Some sources give the start of each month, and some its middle.
        for shift in 0, 0.5:
            if np.nanmax(np.abs(months - shift - np.round(months - shift))) < 0.1:
                return _counted(column, months - shift, "M"), "years with a fraction"
        return None
    steps = np.unique(np.abs(np.diff(values)))
    # Even steps from about zero number the rows, or the seconds of an experiment.
    if len(steps) == 1 and np.nanmin(np.abs(values)) <= steps[0]:
        return None
    next_year = (datetime.date.today() - datetime.date(1969, 1, 1)).days
    if _SERIALS[0] <= typical <= _SERIALS[1]:
        column.refuse((values <= 0) | (values > _SERIALS[1]), "is no count of days like the others")
        _check_origin(column, np.unique(values[~np.isnan(values)].astype(int)), next_year)
        return count_from(column, "excel")
    for per_second in _PER_SECOND.values():
        if _UNIX_SECONDS[0] <= largest / per_second < _UNIX_SECONDS[1]:
            column.refuse(
                values / per_second > 86_400 * next_year,
                "lies in the future as Unix time, so it may be counted from another origin",
                f"Pass {Option('date_format', 'unix')}, or for a count from 1960 "
                f"{Option('date_format', 'sas_clock' if per_second == 1 else 'stata_clock')}.",
            )
            return unix_time(column)
    return None


def _check_origin(column: Column, counts: np.ndarray, latest: int) -> None:
    """Refuse counts of days unless a spreadsheet's origin explains them better than any other."""
    days = {name: counts - COUNTS[name][0] for name in ("excel", "stata", "r", "excel1904")}
    fits = {name: _fit(each) for name, each in days.items() if each[-1] <= latest}
    own = _fit(days["excel"])
    # Few spreadsheets count from 1904, so that origin has to do better, and not only as well.
    others = [name for name, fit in fits.items() if fit >= own + (name == "excel1904")]
    others = [name for name in others if name != "excel"]
    if others or not own:
        choices = " or ".join(
            f"{Option('date_format', name)} (from {np.datetime64(int(days[name][0]), 'D')})"
            for name in [*sorted(others, key=lambda name: -fits[name]), "excel"]
        )
        raise CellError(
            f"The numbers in {quote(column.name)} count days, but the calendar that they imply "
            "does not settle their origin: spreadsheets count from 1899 or 1904, Stata and SAS "
            "from 1960, and R from 1970.",
            f"Pass {choices}.",
        )


def _fit(days: np.ndarray) -> int:
    """Whether distinct days since 1970 make a usual calendar (2), a rarer one (1) or none (0)."""
    dates = days.astype("datetime64[D]")
    step = np.median(np.diff(days)) if len(days) > 5 else 7
    if len(days) > 5 and np.ptp(np.diff(days)) == 0 and step > 1 and step % 7:
        return 0
    if step >= 28:
        months = dates.astype("datetime64[M]")
        first, last = months.astype(dates.dtype), (months + 1).astype(dates.dtype) - 1
        trading = np.busday_offset(first, 0, "following"), np.busday_offset(last, 0, "preceding")
        edges = first, last, *trading
        return 1 + any(np.mean(dates == edge) > 0.8 for edge in edges)
    if step > 1 or len(days) < 10:
        return 2
    seen = np.bincount((days + 3) % 7, minlength=7)
    closed = set(np.flatnonzero(seen < seen.max() / 4).tolist())
    return 2 if closed <= {5, 6} or closed >= {5, 6} else int(closed <= {3, 4, 5} and 4 in closed)


def _counted(column: Column, counts: np.ndarray, unit: str, zone: str = "") -> Column:
    """Counts of a unit since 1970, as text. Other cells stay as they are, to be refused."""
    usable = np.abs(counts) < 1e15
    text = column.cells.text.copy()
    stamps = np.round(counts[usable]).astype(np.int64).astype(f"datetime64[{unit}]")
    text[usable] = np.datetime_as_string(stamps).astype(object) + zone
    return column.rewritten(text)
