"""Decide which columns hold the dates, the row numbers and the values."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sm_vr.readers.cells import Cells, Kind, spread
from sm_vr.readers.names import (
    date_part,
    is_timestamp,
    price_rank,
    says_date,
    suggests_counter,
    suggests_date,
)
from sm_vr.readers.numeric_dates import spell_out
from sm_vr.readers.spellings import fold
from sm_vr.readers.table import Column
from sm_vr.readers.wording import listing, quote


def find_columns(columns: Sequence[Column], name: str, option: str) -> list[Column]:
    """The columns that answer to a name: by their own, or by a cell of the header."""
    wanted = " ".join(str(name).split())
    for same in str, fold:
        for names_of in (
            lambda column: (column.name,),
            lambda column: column.parts,
            lambda column: column.labels,
        ):
            if found := [each for each in columns if same(wanted) in map(same, names_of(each))]:
                return found
    if found := [column for column in columns if column.name == f"column {wanted}"]:
        return found
    names = listing(column.name for column in columns if not _is_padding(column))
    raise ValueError(f"There is no column {quote(name)}. Pass {option}= with one of {names}.")


def find_column(columns: Sequence[Column], name: str, option: str) -> Column:
    """The one column that answers to a name."""
    found = find_columns(columns, name, option)
    if len(found) > 1:
        names = listing(column.name for column in found)
        raise ValueError(
            f"{quote(name)} names several columns. Pass {option}= with one of {names}."
        )
    return found[0]


def find_dates(
    columns: Sequence[Column], given: Column | None, notes: list[str]
) -> tuple[Column | None, list[Column]]:
    """The dates, spelled out in one column, and the columns that they came from."""
    parts = {date_part(column.name): column for column in reversed(columns)}
    parts.pop(None, None)
    for column in columns:
        if not column.parts and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", column.cells.text[0]):
            parts.setdefault("time", column)
    written = [column for column in columns if column.cells.main_kind == Kind.DATE]
    named = [column for column in columns if any(map(says_date, column.parts))]
    named = [column for column in named if column.cells.main_kind != Kind.EMPTY]
    # A column of dates plainly called "date" beats one of expiry dates or of download times.
    ranked = sorted(
        [column for column in columns if column in written or column in named],
        key=lambda column: (
            not (says_date(column.name) and re.fullmatch(r"\W*[^\W_]+\W*", column.parts[0])),
            not _varies(column),
            column not in written,
        ),
    )
    source = given or next(iter(ranked), None)
    if source is not None and given is None and "year" in parts and not _varies(source):
        source = None
    if "year" in parts and source in (None, parts["year"]) and (joined := _join_parts(parts)):
        dates, used = joined
        notes.append(f"Built the dates from {listing(column.name for column in used)}.")
        return _with_time(dates, used, parts, notes)

    for column in [source] if source else _may_hold_dates(columns):
        if column.cells.main_kind == Kind.NUMBER:
            if spelled := spell_out(column, named=column is source or suggests_date(column.name)):
                notes.append(f"Took the numbers in {quote(column.name)} as {spelled[1]}.")
                return _with_time(spelled[0], [column], parts, notes)
            if column is not source or (given is None and _counts_rows(column)):
                continue
        elif len(written) > 1 and given is None:
            notes.append(f"Took the dates from {quote(column.name)}; date_column= chooses another.")
        return _with_time(column, [column], parts, notes)
    # Dates in an unknown spelling must not pass for no dates: the file may run newest first.
    for column in columns:
        if column.cells.main_kind == Kind.TEXT and _mentions_years(column):
            return column, [column]
    return None, []


def check_own_dates(columns: Sequence[Column], source: Column, values: Sequence[Column]) -> None:
    """Refuse to date a column by the table that stands beside its own."""
    own = source
    for left, column in zip([None, *columns], columns, strict=False):
        starts_table = column.parts == source.parts or (left is not None and _is_padding(left))
        if starts_table and column.cells.main_kind == Kind.DATE:
            own = column
        elif column in values and own is not source and (own.cells.text != source.cells.text).any():
            raise ValueError(
                f"{quote(column.name)} seems to have its own dates, in {quote(own.name)}. Read one "
                "table at a time, with column= and date_column=."
            )


def value_columns(
    columns: Sequence[Column], first: Column, dated: bool, notes: list[str]
) -> list[Column]:
    """The columns of numbers, but for the parts of a date and row numbers, which come `first`."""
    numeric = [column for column in columns if column.cells.main_kind == Kind.NUMBER]
    idle = [
        column
        for column in numeric
        if (dated and (date_part(column.name) or is_timestamp(column.name)))
        or (
            (column is first or not column.parts or suggests_counter(column.name))
            and _counts_rows(column)
        )
    ]
    if not idle or len(idle) == len(numeric):
        return numeric
    notes.append(
        f"Left out {listing(column.name for column in idle)} as row numbers or parts of the date."
    )
    return [column for column in numeric if column not in idle]


def unread_columns(columns: Sequence[Column]) -> list[Column]:
    """The columns that hold no numbers."""
    return [
        each for each in columns if each.cells.main_kind != Kind.NUMBER and not _is_padding(each)
    ]


def best_prices(columns: Sequence[Column], numeric: Sequence[Column]) -> tuple[list[Column], str]:
    """The columns with the best kind of price and what they are; failing that, all of `numeric`."""
    ranks = {
        column: min(filter(None, map(price_rank, column.parts)), default=None) for column in columns
    }
    if best := min(filter(None, map(ranks.get, numeric)), default=None):
        meaning = best[0].name.lower().replace("_", " ")
        return [column for column in numeric if ranks[column] == best], f"the {meaning}"
    for column, rank in ranks.items():
        if rank and not rank[1]:
            column.refuse(
                column.cells.present, "is not a number. Correct it, or pass another column=."
            )
            raise ValueError(f"{quote(column.name)} holds no values. Pass another column=.")
    return list(numeric), "the only column of numbers"


def _is_padding(column: Column) -> bool:
    return not column.parts and column.cells.main_kind == Kind.EMPTY


def _mentions_years(column: Column) -> bool:
    sample = column.cells.text[spread(len(column.cells))]
    year = r"(?<!\d)(19|20)\d\d(?!\d)"
    mentions = sum(re.search(year, cell) is not None for cell in sample)
    return _varies(column) and mentions > 0.9 * len(sample)


def _varies(column: Column) -> bool:
    return bool((column.cells.text[1:] != column.cells.text[0]).any())


def _counts_rows(column: Column) -> bool:
    if price_rank(column.name) or not all(
        re.fullmatch("0{1,9}", shape) for shape in column.cells.shapes
    ):
        return False
    numbers = column.cells.text.astype(np.int64)
    steps = np.diff(numbers)
    unnamed = not column.parts or suggests_counter(column.name)
    # Filtering a table leaves gaps in its row numbers.
    if unnamed and len(steps) > 1 and np.mean(np.abs(steps) == 1) >= 0.5 and numbers.min() < 1000:
        return bool((steps > 0).all() or (steps < 0).all())
    return numbers.min() <= 1 and len(steps) > 0 and bool((steps == 1).all() or (steps == -1).all())


def _may_hold_dates(columns: Sequence[Column]) -> list[Column]:
    """Columns of numbers that are named as dates, or stand where dates usually do."""
    numeric = [column for column in columns if column.cells.main_kind == Kind.NUMBER]
    if numeric and _counts_rows(numeric[0]):
        del numeric[0]
    hinted = [column for column in numeric if suggests_date(column.name)]
    unnamed = [column for column in numeric if not column.parts]
    # The last column of numbers standing must be the values.
    if len(numeric) < 2:
        return []
    return [column for column in hinted + numeric[:1] + unnamed[-1:] if not price_rank(column.name)]


def _whole(column: Column) -> np.ndarray:
    return np.array([cell.removesuffix(".0") for cell in column.cells.text], dtype=object)


def _join_parts(parts: dict[str | None, Column]) -> tuple[Column, list[Column]] | None:
    """Dates from separate columns for the year, and the month and day or the quarter."""
    within = next((name for name in ("month", "quarter", "period") if name in parts), None)
    if within is None or "0000" not in {shape[:4] for shape in parts["year"].cells.shapes}:
        return None
    used = [parts["year"], parts[within]]
    text = _whole(parts[within])
    if within != "period":
        letter = within[0].upper()
        marked = np.where(Cells(text).kinds == Kind.NUMBER, letter + text, text)
    if within == "month" and "day" in parts and parts["day"].cells.main_kind == Kind.NUMBER:
        used.append(parts["day"])
        text = text + "-" + _whole(parts["day"])
    elif within != "period":
        text = marked
    dates = parts["year"].rewritten(_whole(parts["year"]) + "-" + text)
    return replace(dates, name=", ".join(column.name for column in used)), used


def _with_time(
    dates: Column, used: list[Column], parts: dict[str | None, Column], notes: list[str]
) -> tuple[Column, list[Column]]:
    clock = parts.get("time")
    if clock is None or clock in used or any(":" in shape for shape in dates.cells.shapes):
        return dates, used
    text = clock.cells.text
    if all(re.fullmatch("0{1,6}", shape) for shape in clock.cells.shapes):
        digits = 6 if max(map(len, clock.cells.shapes)) > 4 else 4
        text = np.array([":".join(re.findall("..", cell.zfill(digits))) for cell in text], object)
    if not re.match(r"\d\d?:\d\d", text[0]) or _counts_rows(clock):
        return dates, used
    notes.append(f"Took the time of day from {quote(clock.name)}.")
    joined = [f"{day} {time}".strip() for day, time in zip(dates.cells.text, text, strict=True)]
    return dates.rewritten(joined), [*used, clock]
