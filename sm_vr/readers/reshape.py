"""Tables whose dates do not run down one column: along the header, or by year and month."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import Cells, CellType, Column, cell_type, shape_of
from sm_vr.core.dates.parsing.numeric_dates import spell_out
from sm_vr.core.dates.parsing.spellings import DATE_MARK, within_year
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers.date_columns import holds_years, with_years
from sm_vr.readers.date_formats import in_format
from sm_vr.readers.table import CellGrid, Table

#: A header stands among so many first rows.
HEADER_ROWS = 50
_FEWEST_DATES = 4
_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")
# R, Stata and several agencies put letters before a number to make a name of it: X1961, gdp_1961.
_PREFIX = re.compile(r"[^\W\d]{1,12}[ .]?(?=\d{4})")


def dates_down(grid: CellGrid, date_format: str | None, notes: list[str]) -> CellGrid:
    """Turn a table whose dates run along its header, with a series in each row."""
    if grid.cells.shape[1] < _FEWEST_DATES:
        return grid
    for row in range(min(len(grid.cells) - 1, HEADER_ROWS)):
        labels, dated = _dates_across(grid, row, date_format)
        if len(dated) < _FEWEST_DATES:
            continue
        below = grid.cells[row + 1 :]
        below = below[(below[:, dated] != "").any(axis=1)]
        if not len(below):
            continue
        kind, captions = Cells(below[:, dated]).main_kind, below[:, : dated[0]].T
        if kind == CellType.DATE or any(map(are_dates, captions)):
            return grid
        if kind != CellType.NUMBER:
            continue
        # Numbers under a mistyped date stay, to be refused; columns of flags go.
        rest = [at for at in range(dated[0], len(labels)) if at not in dated]
        rest = [
            at for at in rest if labels[at] and Cells(below[:, at]).main_kind == CellType.NUMBER
        ]
        kept = [at for at in rest if at < dated[-1] or re.search(r"\d{4}", labels[at])]
        across = np.array(sorted([*dated, *kept]))
        notes.append(f"The dates run along {grid.place(row)}, so each row was read as a series.")
        if left := [labels[at] for at in rest if at not in kept]:
            notes.append(f"Left out {listing(left)}, after the last date.")
        names = row_names(captions) or [""] * len(below)
        cells = np.vstack([["date", *names], np.vstack([labels, below])[:, across].T])
        stored = range(cells.shape[1]) if grid.stored.issuperset(across.tolist()) else ()
        widths, lines = np.full(len(cells), cells.shape[1]), np.r_[across[0], across + 1]
        return CellGrid(cells, widths, lines, "column", grid.separator, frozenset(stored))
    return grid


def carry_years(grid: CellGrid, notes: list[str]) -> None:
    """Give their year to months or quarters that follow it, as in 2019, Jan, Feb, in one column."""
    for position, text in enumerate(grid.cells.T[:3]):
        if sum(bool(within_year(cell)) for cell in text[:HEADER_ROWS]) < _FEWEST_DATES:
            continue
        year, dated, headings = None, {}, []
        for row, cell in enumerate(text):
            found = _YEAR.search(cell)
            rest = _YEAR.sub("", cell).strip(" -:/,.年")
            period = within_year(rest)
            if found and (period or not rest):
                year = found[0]
                if not rest and not any(grid.cells[row, position + 1 :]):
                    headings.append(row)
            if year and period:
                dated[row] = int(year), int(period[1:]), period[0]
        order = list(dated.values())
        bare = sum(bool(within_year(text[row])) for row in dated)
        if 2 * bare > len(order) and order in (sorted(order), sorted(order, reverse=True)):
            text[list(dated)] = [f"{year}-{letter}{number}" for year, number, letter in order]
            text[headings] = ""
            notes.append("Gave each month or quarter the year that stands above it.")
            return


def are_dates(text: np.ndarray) -> bool:
    """Whether cells are dates, with no name to vouch for them."""
    kind = Cells(text).main_kind
    return kind == CellType.DATE or (
        kind == CellType.NUMBER and bool(spell_out(Column.of(text), False))
    )


def row_names(captions: Iterable[np.ndarray]) -> list[str]:
    """The captions that best tell the rows apart, joined with others if they are not enough."""
    names: list[str] = []
    for column in sorted(captions, key=lambda column: -len(set(column))):
        joined = [" ".join(pair) for pair in zip(names, column, strict=False)] or list(column)
        if len(set(joined)) > len(set(names)):
            names = joined
    return names


def _dates_across(
    grid: CellGrid, row: int, date_format: str | None
) -> tuple[np.ndarray, list[int]]:
    """The cells of a row, respelled where they may be dates, and the positions of its dates."""
    labels = grid.cells[row].copy()
    if date_format is not None and "%" in date_format:
        return labels, np.flatnonzero(in_format(Column.of(labels), date_format)[1]).tolist()
    if row and sum(map(bool, map(within_year, labels))) >= _FEWEST_DATES:
        years = Cells(grid.cells[row - 1]).by_shape("0000".__eq__)
        if years.any():
            start = int(years.argmax())
            labels[start:] = with_years(grid.cells[row - 1, start:], labels[start:])
    if (Cells(labels).kinds == CellType.DATE).sum() < _FEWEST_DATES:
        labels[:] = [
            cell[bare.end() :] if (bare := _PREFIX.match(cell)) else cell for cell in labels
        ]
    dated = np.flatnonzero(Cells(labels).kinds == CellType.DATE).tolist()
    bare_labels = [re.sub(rf"(?i)(\.0|{DATE_MARK})$", "", cell) for cell in labels]
    shapes = [shape_of(cell) for cell in bare_labels]
    if len(dated) >= _FEWEST_DATES:
        return labels, sorted({*dated, *(at for at, shape in enumerate(shapes) if shape == "0000")})
    dated = [at for at, shape in enumerate(shapes) if re.fullmatch(r"0{4,}|0000\.00?", shape)]
    numbers = pd.Index([float(bare_labels[at]) for at in dated])
    in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    if len(dated) < _FEWEST_DATES or not in_order or not numbers.is_unique:
        return labels, []
    # Years with a fraction look like prices, unless there are many and words stand before them.
    named = len(dated) > 7 and cell_type(labels[0]) != CellType.DATE and bool(numbers.max() < 2200)
    column = Column.of([bare_labels[at] for at in dated], grid.place(row))
    return labels, dated if spell_out(column, named) else []


def unfold_years(table: Table, many: bool, notes: list[str]) -> Table:
    """A grid with a row for each year and a column for each month or quarter, as one series."""
    year = next((each for each in table.columns[:5] if holds_years(each)), None)
    if year is None:
        return table
    others = [column for column in table.columns if column is not year]
    codes = [within_year(column.parts[-1]) if column.parts else None for column in others]
    numbered = [column.name.lstrip("0") for column in others]
    # Columns 1 to 12 could be twelve series, but not for a call that asks for the only one.
    if not many and [name for name in numbered if name.isdigit()] == list(map(str, range(1, 13))):
        codes = [f"M{name}" if name.isdigit() else None for name in numbered]
    for letter, size, noun in ("M", 12, "months"), ("Q", 4, "quarters"):
        found = [(code, at) for at, code in enumerate(codes) if code and code[0] == letter]
        periods = [code for code, _ in found]
        # Q1 to Q5 are quintiles.
        if len(periods) == len(set(periods)) == size and f"{letter}{size + 1}" not in numbered:
            values = [others[at] for _, at in found]
            if periods[0] != f"{letter}1" and periods[0] != f"{letter}{size}":
                raise ValueError(
                    f"The {noun} of this grid start with {quote(values[0].name)}, so a row spans "
                    f"two calendar years. Write one date on each row, or pass {Option('column')}."
                )
            notes.append(f"Read the grid of years by {noun} as one series.")
            rest = [column for column in others if column not in values]
            return replace(table, columns=_stack(year, periods, values, rest, notes))
    return table


def _stack(
    year: Column, periods: list[str], values: list[Column], rest: list[Column], notes: list[str]
) -> list[Column]:
    if left := [each.name for each in rest if each.cells.main_kind == CellType.NUMBER]:
        notes.append(f"Left out {listing(left)}, beside the grid.")
    cells = np.column_stack([column.cells.text for column in values]).ravel()
    rows = np.repeat(np.arange(len(year.cells)), len(periods))
    dates = with_years(year.cells.text[rows], np.tile(periods, len(year.cells)))
    # The first year and the last are seldom complete.
    within = np.tile([int(each[1:]) for each in periods], len(year.cells))
    order = pd.Series(year.cells.floats()[rows] * 100 + within)
    filled = order[Cells(cells).present]
    kept = np.flatnonzero(~((order < filled.min()) | (order > filled.max())))
    stored = all(column.stored for column in values)
    lines = year.lines[rows[kept]]
    return [
        Column("date", Cells(dates[kept]), lines, year.unit, ("date",)),
        *(each.take(rows[kept]) for each in rest if each.cells.main_kind == CellType.TEXT),
        Column("value", Cells(cells[kept]), lines, year.unit, ("value",), stored=stored),
    ]
