"""Dates written as bare numbers, respelled so that they read like any other date."""

import re

import numpy as np
import pandas as pd

from sm_vr.readers.names import date_part
from sm_vr.readers.table import Column

_YEARS = (1500, 2200)
_SERIALS = (3000, 80_000)
_UNIX_SECONDS = (1e8, 5e9)
_PER_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_CALENDAR_STEPS = (1, 2, 3, 4, 7, *range(28, 34), *range(89, 95))
_MOSTLY = 0.9

# A pattern for the digits, their spelling as a date, and what to call them.
_CENTURY, _MONTH, _DAY = r"(?:1[5-9]|2[01])", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_YEAR = rf"({_CENTURY}\d\d)"
_UNMISTAKABLE = (
    (rf"{_YEAR}{_MONTH}{_DAY}", r"\1-\2-\3", "year, month and day"),
    (rf"{_YEAR}{_MONTH}", r"\1M\2", "year and month"),
    (rf"{_YEAR}{_MONTH}{_DAY}(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6", "date and time"),
    (rf"{_YEAR}{_MONTH}{_DAY}(\d\d)(\d\d)", r"\1-\2-\3 \4:\5", "date and time"),
)
_NEED_A_NAME = (
    (_YEAR, r"\1-01-01", "years, each dated on its first day"),
    (rf"{_YEAR}[.,]([1-4])", r"\1Q\2", "year and quarter"),
    (rf"{_YEAR}[.,]{_MONTH}", r"\1M\2", "year and month"),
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
    if text[present].str.endswith(".0").all():
        text = text.str.removesuffix(".0")
    if named and "0000.00" in column.cells.shapes and text.str.endswith(".01").any():
        # A spreadsheet writes October, 1990.10, as 1990.1.
        text = text.str.replace(r"^(\d{4}\.1)$", r"\g<1>0", regex=True)
    sample = text[present].iloc[:: max(1, int(present.sum()) // 1000)].tolist()
    forms = [*_UNMISTAKABLE, *(_NEED_A_NAME if named else ())]
    if not named and _are_years(sample):
        forms.append(_NEED_A_NAME[0])
    if date_part(column.name) == "quarter" or _are_quarters(sample):
        forms.append((rf"{_YEAR}([1-4])", r"\1Q\2", "year and quarter"))
    shares = [np.mean([bool(re.fullmatch(form[0], cell)) for cell in sample]) for form in forms]
    # The cells that do not fit stay as they are, and are refused with their line.
    if max(shares) > (0.5 if named else _MOSTLY):
        pattern, spelling, meaning = forms[int(np.argmax(shares))]
        return column.rewritten(text.str.replace(f"^{pattern}$", spelling, regex=True)), meaning
    return _from_count(column, text) if named or _tick_like_a_clock(text[present]) else None


def _tick_like_a_clock(text: pd.Series) -> bool:
    """Whether whole numbers run one way by days, weeks, months, quarters or minutes."""
    if len(text) < 10 or not text.str.fullmatch(r"[2-5]\d{4}|1\d{9}(\d{3})?").all():
        return False
    numbers = text.to_numpy().astype(np.int64)
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    usual = steps % 60 == 0 if numbers[0] > _SERIALS[1] else np.isin(steps, _CALENDAR_STEPS)
    return bool((steps > 0).all() and usual.mean() > _MOSTLY)


def _are_years(sample: list[str]) -> bool:
    if not all(re.fullmatch(_YEAR, cell) for cell in sample):
        return False
    steps = np.diff(np.array(sample, dtype=int))
    return len(steps) > 1 and max(np.mean(steps == 1), np.mean(steps == -1)) >= _MOSTLY


def _are_quarters(sample: list[str]) -> bool:
    """19901, 19902, 19903, 19904, 19911: as serial numbers these would leap six days in ten."""
    return len(set(sample)) > 8 and all(re.fullmatch(rf"{_YEAR}[1-4]", cell) for cell in sample)


def _from_count(column: Column, text: pd.Series) -> tuple[Column, str] | None:
    """Dates counted in years, days or seconds from some origin."""
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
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
    if _SERIALS[0] <= typical <= _SERIALS[1]:
        seconds = (values - 25_569) * 86_400
        return _counted(column, seconds, "s"), "spreadsheet serial numbers (days since 1899-12-30)"
    for name, per_second in _PER_SECOND.items():
        if _UNIX_SECONDS[0] <= largest / per_second < _UNIX_SECONDS[1]:
            return _counted(
                column, values / per_second * 1000, "ms"
            ), f"Unix time in {name}, in UTC"
    return None


def _counted(column: Column, counts: np.ndarray, unit: str) -> Column:
    """Counts of a unit since 1970, as text. Other cells stay as they are, to be refused."""
    usable = np.abs(counts) < 1e15
    text = column.cells.text.copy()
    stamps = np.round(counts[usable]).astype(np.int64).astype(f"datetime64[{unit}]")
    text[usable] = np.datetime_as_string(stamps, timezone="UTC" if unit == "ms" else "naive")
    return column.rewritten(text)
