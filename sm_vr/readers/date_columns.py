"""Decide which columns hold the dates. A name suggests it, and the content has to agree."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.data.stacked import MOST_LABELS
from sm_vr.core.dates.parsing.cells import CellError, CellType, Column, spread
from sm_vr.core.dates.parsing.dates import aggregate_rows, looks_like_dates, parse_dates
from sm_vr.core.dates.parsing.names import (
    date_part,
    is_timestamp,
    price_rank,
    says_date,
    suggests_date,
    suggests_key,
)
from sm_vr.core.dates.parsing.numeric_dates import spell_out
from sm_vr.core.dates.parsing.spellings import DATE_MARK, within_year
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers.date_formats import NO_DATES, in_format
from sm_vr.readers.roles import counts_rows, is_padding, varies

Parts = dict[str, Column]
_LARGEST = {"quarter": 5, "month": 13, "week": 53, "day": 31, "period": 53}
_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52}
_MOSTLY = 0.8
_NEIGHBOURS = 3
_AFTER_YEAR = rf"([.,]0+|[年년]|{DATE_MARK})"


def find_dates(
    columns: Sequence[Column], given: Column | None, date_format: str | None, notes: list[str]
) -> tuple[Column | None, list[Column]]:
    """The dates, spelled out in one column, and the columns that they came from."""
    written = [column for column in columns if column.cells.main_kind == CellType.DATE]
    named = [column for column in columns if any(map(says_date, column.parts))]
    named = [column for column in named if column.cells.main_kind != CellType.EMPTY]
    # A column of dates plainly called "date" beats one of expiry dates or of download times.
    ranked = sorted(
        [column for column in columns if column in written or column in named],
        key=lambda column: (
            not (says_date(column.name) and re.fullmatch(r"\W*[^\W_]+\W*", column.parts[0])),
            not varies(column),
            column not in written,
        ),
    )
    if date_format == NO_DATES:
        return None, [given] if given else ranked
    parts = _parts(columns)
    if date_format is not None:
        dates, used = _in_format([given] if given else [*ranked, *columns], date_format, notes)
        return _with_time(dates, used, parts, notes)

    source = given or next(iter(ranked), None)
    if source is not None and given is None and "year" in parts and not varies(source):
        source = None
    if "year" in parts and source in (None, parts["year"]) and (joined := _join_parts(parts)):
        dates, used = joined
        notes.append(f"Built the dates from {listing(column.name for column in used)}.")
        return _with_time(dates, used, parts, notes)

    candidates = [source] if source else _may_hold_dates(columns)
    for column in candidates:
        if column.cells.main_kind == CellType.NUMBER:
            vouched = column is source or (suggests_date(column.name) and _runs_one_way(column))
            if spelled := spell_out(column, named=vouched):
                notes.append(f"Took the numbers in {quote(column.name)} as {spelled[1]}.")
                return _with_time(spelled[0], [column], parts, notes)
            if column is not source or (given is None and counts_rows(column)):
                continue
        elif len(written) > 1 and given is None:
            notes.append(
                f"Took the dates from {quote(column.name)}; {Option('date_column')} chooses "
                "another."
            )
        return _with_time(column, [column], parts, notes)
    # Dates in an unknown spelling must not pass for no dates: the file may run newest first.
    for column in columns:
        suspect = column.cells.main_kind == CellType.TEXT or column in candidates
        if suspect and looks_like_dates(column, suggests_date(column.name)):
            return column, [column]
    for column in filter(holds_years, columns[:MOST_LABELS]):
        steps = np.diff(column.cells.floats())
        if np.isin(steps, (0, -1)).all() and 0 < (steps == -1).sum() < len(steps) / 2:
            raise ValueError(
                f"{quote(column.name)} seems to hold years, newest first, but no column was "
                "understood as their months or days. Write whole dates or, to take the rows in "
                f"the file's order, pass {Option('date_format', 'none')}."
            )
    return None, []


def check_own_dates(columns: Sequence[Column], source: Column, values: Sequence[Column]) -> None:
    """Refuse to date a column by the table that stands beside its own."""
    own, wanted = source, set(values)
    for left, column in zip([None, *columns], columns, strict=False):
        starts_table = column.parts == source.parts or (left is not None and is_padding(left))
        if starts_table and column.cells.main_kind == CellType.DATE:
            own = column
        elif column in wanted and own is not source and (own.cells.text != source.cells.text).any():
            raise ValueError(
                f"{quote(column.name)} seems to have its own dates, in {quote(own.name)}. Read one "
                f"table at a time, with {Option('column')} and {Option('date_column')}."
            )


def repeats_dates(column: Column, dates: Column) -> bool:
    """Whether a column is named like a part of the date, and moves with the dates as one does."""
    part = "time" if is_timestamp(column.name) else date_part(column.name)
    if part is None:
        return False
    rows = np.flatnonzero((dates.cells.kinds == CellType.DATE) & ~aggregate_rows(dates))
    rows = rows[spread(len(rows))]
    values = column.cells.take(rows).floats()
    for dayfirst in (False, True) if len(rows) else ():
        with suppress(CellError):
            stamps = parse_dates(dates.take(rows), dayfirst, []).local
            series = pd.Series(values, stamps).dropna()
            when = pd.DatetimeIndex(series.index)
            rises = series.sort_values().sort_index(kind="stable").is_monotonic_increasing
            if rises and part in ("year", "time", "period"):
                return True
            # Fiscal quarters and the numbering of weekdays vary, but each keeps to its rule.
            cycles = when.month, when.day, when.day_of_week, when.time, when.isocalendar().week
            follows = any((series.groupby(cycle).nunique() == 1).all() for cycle in cycles)
            if (series % 1 == 0).all() and (follows or rises or (series == when.day_of_year).all()):
                return True
    return False


def holds_years(column: Column) -> bool:
    """Whether most cells are years."""
    pattern = rf"(?i)(1[5-9]|2[01])\d\d{_AFTER_YEAR}?"
    head = [cell for cell in column.cells.text[:200] if cell]
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in head) > len(head)


def with_years(years: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Months or quarters joined to their years, which a table may give once for each group."""
    year, dates = "", []
    for cell, period in zip(years, periods, strict=True):
        year = re.sub(rf"(?i){_AFTER_YEAR}$", "", cell) or year
        bare = re.sub(rf"(?i)(?<=[\w.])(?=\W){DATE_MARK}$", "", period)
        dates.append(f"{year}-{within_year(bare) or period}" if period else cell)
    return np.array(dates, dtype=object)


def _in_format(
    candidates: Sequence[Column], form: str, notes: list[str]
) -> tuple[Column, list[Column]]:
    """The first column that mostly fits the format."""

    def fits(column: Column) -> bool:
        sample = column.cells.sample()
        return bool(sample) and in_format(Column.of(sample), form)[1].mean() > 0.5

    # A column that is plainly one of dates is not passed over for prices that happen to fit.
    first = candidates[0]
    plain = says_date(first.name) or first.cells.main_kind == CellType.DATE
    likely = [each for each in candidates if not plain or each.cells.main_kind != CellType.NUMBER]
    source = first if fits(first) else next(filter(fits, likely), first)
    dates, fitted, meaning = in_format(source, form)
    # A workbook's own date cells have no spelling for the format to describe.
    native = source.cells.by_shape(lambda shape: shape.startswith("0000-00-00"))
    excused = ~source.cells.present | aggregate_rows(source) | (native & (source.unit != "line"))
    source.refuse(
        ~fitted & ~excused,
        f"does not fit {Option('date_format', form)}",
        f"Correct one of them, or pass another {Option('date_column')}.",
    )
    notes.append(f"Read the dates in {quote(source.name)} as {meaning}.")
    return dates.rewritten(np.where(aggregate_rows(source), "annual", dates.cells.text)), [source]


def _parts(columns: Sequence[Column]) -> Parts:
    """The columns that may hold a year, a month, a time of day and so on."""
    parts: Parts = {}
    for left, column in zip([None, *columns], columns, strict=False):
        part, kind = date_part(column.name), column.cells.main_kind
        if part in _LARGEST and kind == CellType.NUMBER:
            values = column.cells.take(spread(len(column.cells))).floats()
            part = part if _holds(values, str(part)) else None
        elif not column.parts and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", column.cells.text[0]):
            part = "time"
        elif kind == CellType.TEXT and left and holds_years(left) and _names_periods(column):
            parts.setdefault("year", left)
            part = part or "period"
        if part is not None:
            parts.setdefault(part, column)
    if "year" in parts and parts.keys() & {*_IN_A_YEAR, "period"} and "month" not in parts:
        return parts
    dated = any(column.cells.main_kind == CellType.DATE for column in columns)
    return parts if dated else _parts_by_content(columns, parts) | parts


def _parts_by_content(columns: Sequence[Column], named: Parts) -> Parts:
    """A year, and beside it a month and day, a quarter or a week, under names in any language."""
    for at in (at for at, each in enumerate(columns[:MOST_LABELS]) if holds_years(each)):
        year = pd.Series(columns[at].cells.floats()).ffill().to_numpy()
        near = columns[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
        values = {each: each.cells.floats() for each in near if not suggests_key(each.name)}
        for (column, within), part in product(values.items(), _IN_A_YEAR):
            if not _holds(within, part) or not _runs_through_years(year, within, _IN_A_YEAR[part]):
                continue
            found = {"year": columns[at], part: column}
            if part == "month" and np.mean(np.diff(within) == 0) > 1 - _MOSTLY:
                for other, day in values.items():
                    dates = (year * 100 + within) * 100 + day
                    if _holds(day, "day") and np.diff(dates).all() and _rise_or_fall(dates):
                        found.setdefault("day", other)
            if all(named.get(name, each) is each for name, each in found.items()):
                return found
    return {}


def _holds(values: np.ndarray, part: str) -> bool:
    return bool(np.isin(values, range(1, _LARGEST[part] + 1)).mean() > _MOSTLY)


def _runs_through_years(year: np.ndarray, within: np.ndarray, size: int) -> bool:
    """Whether a count of `size` in a year moves by one step at a time, also as the year turns."""
    count, turns = year * size + within, np.diff(year) != 0
    moves = turns | (np.diff(within) != 0)
    if not turns.any() or turns[moves].all():
        return False
    # Quarters may be named by a month, and a 53rd week counts like the next year's first.
    usual = np.isin(np.abs(np.diff(count)), (1, 3) if size == 12 else (0, 1))
    return bool(usual[moves].mean() > _MOSTLY and usual[turns].any() and _rise_or_fall(count))


def _names_periods(column: Column) -> bool:
    return bool(np.mean([bool(within_year(cell)) for cell in column.cells.sample()]) > 0.5)


def _runs_one_way(column: Column) -> bool:
    """Whether numbers mostly rise or mostly fall, as dates do even in a panel."""
    return _rise_or_fall(column.cells.floats()) or date_part(column.name) == "year"


def _rise_or_fall(values: np.ndarray) -> bool:
    steps = np.diff(values)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(rises, falls) <= (rises + falls) / 4)


def _may_hold_dates(columns: Sequence[Column]) -> list[Column]:
    """Columns of numbers that are named as dates, or stand where dates usually do."""
    numeric = [column for column in columns if column.cells.main_kind == CellType.NUMBER]
    if numeric and counts_rows(numeric[0]) and not suggests_date(numeric[0].name):
        del numeric[0]
    # The last column of numbers standing must be the values.
    if len(numeric) < 2:
        return []
    hinted = [column for column in numeric if suggests_date(column.name)]
    unnamed = [column for column in numeric if not column.parts]
    first = [column for column in numeric[:-1] if varies(column)][:1]
    return [column for column in hinted + first + unnamed[-1:] if not price_rank(column.name)]


def _whole(column: Column) -> np.ndarray:
    return np.array([re.sub("[.,]0+$", "", cell) for cell in column.cells.text], dtype=object)


def _join_parts(parts: Parts) -> tuple[Column, list[Column]] | None:
    """Dates from separate columns for the year, and the month and day or the quarter."""
    within = next((name for name in ("month", "quarter", "period", "week") if name in parts), None)
    if within is None or not holds_years(parts["year"]):
        return None
    used = [parts["year"], parts[within]]
    text = _whole(parts[within])
    if within == "month" and "day" in parts and parts["day"].cells.main_kind == CellType.NUMBER:
        used.append(parts["day"])
        text = text + "-" + _whole(parts["day"])
    elif within != "period":
        text = np.where(
            parts[within].cells.kinds == CellType.NUMBER, within[0].upper() + text, text
        )
    dates = parts["year"].rewritten(with_years(parts["year"].cells.text, text))
    return replace(dates, name=", ".join(column.name for column in used)), used


def _with_time(
    dates: Column, used: list[Column], parts: Parts, notes: list[str]
) -> tuple[Column, list[Column]]:
    clock = parts.get("time")
    if clock is None or clock in used or any(":" in shape for shape in dates.cells.shapes):
        return dates, used
    text = clock.cells.text
    if all(re.fullmatch("0{1,6}", shape) for shape in clock.cells.shapes):
        digits = 6 if max(map(len, clock.cells.shapes)) > 4 else 4
        text = np.array([":".join(re.findall("..", cell.zfill(digits))) for cell in text], object)
    if not re.match(r"\d\d?:\d\d", text[0]) or counts_rows(clock):
        return dates, used
    notes.append(f"Took the time of day from {quote(clock.name)}.")
    joined = [f"{day} {time}".strip() for day, time in zip(dates.cells.text, text, strict=True)]
    return dates.rewritten(joined), [*used, clock]
