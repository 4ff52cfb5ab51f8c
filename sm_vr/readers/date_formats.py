"""Dates in a form that the user names, respelled so that they read like any other date."""

import datetime
import re

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import Column
from sm_vr.core.dates.parsing.dates import full_years
from sm_vr.core.dates.parsing.numeric_dates import COUNTS, count_from, stata_weeks, unix_time
from sm_vr.core.dates.parsing.wording import listing, quote

NO_DATES = "none"
_NAMES = (*COUNTS, "stata_week", "unix", "roc", NO_DATES)


def check_format(form: str) -> None:
    """Refuse a format that is neither a name nor a pattern."""
    codes = re.findall("%(.?)", form) if isinstance(form, str) else []
    known = set(codes) <= set("aAbBcdfGHIjmMpqSuUVwWxXyYzZ%") and len(set(codes)) == len(codes)
    if form not in _NAMES and not (known and set(codes) & set("YyGcx")):
        raise ValueError(
            f"{quote(form)} is no date format. Pass a pattern with a year in it, as in "
            f"{Option('date_format', '%d/%m/%Y')}, or one of {listing(_NAMES, limit=20)}."
        )


def in_format(column: Column, form: str) -> tuple[Column, np.ndarray, str]:
    """The column respelled, whether each cell fitted the format, and the format in words."""
    if form == "roc":
        text = [
            re.sub(r"^(\d{2,3})[-/.年]?(\d\d?)[-/.月]?(\d\d?)日?$", _gregorian, cell)
            for cell in column.cells.text
        ]
        dates, meaning = column.rewritten(text), "dates of the Republic of China"
    elif form == "stata_week":
        dates, meaning = stata_weeks(column), "weeks since 1960, 52 in each year"
    elif form in _NAMES:
        dates, meaning = unix_time(column) if form == "unix" else count_from(column, form)
    else:
        codes, distinct = pd.factorize(column.cells.text)
        found = np.array(_by_pattern(distinct.tolist(), form), dtype=object)[codes]
        fits = found != ""
        return column.rewritten(np.where(fits, found, column.cells.text)), fits, quote(form)
    return dates, dates.cells.text != column.cells.text, meaning


def _gregorian(match: re.Match[str]) -> str:
    return f"{int(match[1]) + 1911}-{match[2]}-{match[3]}"


def _by_pattern(cells: list[str], form: str) -> list[str]:
    """Each cell as an ISO date, or empty. Unlike pandas, `strptime` keeps each cell's offset."""
    # A week stands for its Monday, and a quarter for its first month.
    monday = bool(re.search("%[UVW]", form)) and not re.search("%[aAuwdj]", form)
    pattern = form.replace("%q", "%m") + (" %u" if monday else "")

    def parse(cell: str) -> str:
        try:
            stamp = datetime.datetime.strptime(f"{cell} 1" if monday else cell, pattern)
            stamp = stamp.replace(month=3 * stamp.month - 2) if "%q" in form else stamp
        except (ValueError, re.error):
            return ""
        return stamp.isoformat().removesuffix("T00:00:00")

    found = [parse(cell) for cell in cells]
    if "%y" not in form or not any(found):
        return found
    years = np.array([int(cell[:4] or 0) for cell in found])
    years = full_years(years, years > 0)
    return [cell and f"{year}{cell[4:]}" for year, cell in zip(years, found, strict=True)]
