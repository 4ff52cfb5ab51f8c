"""Find columns by name, and tell prices from row numbers, constants and other values."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.names import Price, is_other_field, price_rank, suggests_counter
from sm_vr.core.dates.parsing.spellings import fold
from sm_vr.core.dates.parsing.wording import quote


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
    names = offer(column for column in columns if not is_padding(column))
    raise ValueError(
        f"There is no column {quote(name)}. Pass {Option(option)} with one of {names}."
    )


def find_column(columns: Sequence[Column], name: str, option: str) -> Column:
    """The one column that answers to a name."""
    found = find_columns(columns, name, option)
    if len(found) > 1:
        names = offer(found)
        raise ValueError(
            f"{quote(name)} names several columns. Pass {Option(option)} with one of {names}."
        )
    return found[0]


def offer(columns: Iterable[Column], limit: int = 12) -> str:
    """The names of some columns, with a sample value of each that has no name of its own."""
    columns = list(columns)

    def sample(column: Column) -> str:
        cells = column.cells.text[column.cells.present]
        readable = column.parts and "\ufffd" not in column.name
        return "" if readable or not len(cells) else f" (first value {quote(cells[0], 20)})"

    shown = ", ".join(quote(each.name, 120) + sample(each) for each in columns[:limit])
    return shown if len(columns) <= limit else f"{shown} and {len(columns) - limit:,} more"


def is_constant(column: Column, key: Column | None) -> bool:
    """Whether a column holds one number throughout, or in a long table one for each series."""
    if column.parsed is not None:
        return bool(np.nanmin(column.parsed) == np.nanmax(column.parsed))
    present = column.cells.present
    text = column.cells.text[present]
    if key is not None:
        series = pd.Series(text).groupby(key.cells.text[present])
        return len(text) > 2 * series.ngroups and bool((series.nunique() == 1).all())
    return len(text) > 3 and text[0] == text[-1] and bool((text == text[0]).all())


def unread_columns(columns: Sequence[Column]) -> list[Column]:
    """The columns that hold no numbers."""
    return [
        each for each in columns if each.cells.main_kind != CellType.NUMBER and not is_padding(each)
    ]


def best_prices(columns: Sequence[Column], numeric: Sequence[Column]) -> tuple[list[Column], str]:
    """The columns with the best kind of price and what they are, if there is a price."""
    ranks = {column: _rank(column, numeric) for column in columns}
    if best := min(filter(None, map(ranks.get, numeric)), default=None):
        meaning = best[0].name.lower().replace("_", " ")
        return [column for column in numeric if ranks[column] == best], f"the {meaning}"
    for column, rank in ranks.items():
        if rank and not rank[1]:
            way_out = f"Pass another {Option('column')}."
            column.refuse(column.cells.present, "is not a number", way_out)
            raise ValueError(f"{quote(column.name)} holds no values. {way_out}")
    return [], "the only column of numbers"


def _rank(column: Column, rivals: Sequence[Column]) -> tuple[Price, bool] | None:
    whole = price_rank(column.name) if column.stacked else None
    by_part = min(filter(None, map(price_rank, column.parts)), default=None)
    if not column.stacked or whole or not by_part:
        return whole or by_part
    # The Real Index Price is not the price, unless it has only volumes and the like beside it.
    alone = all(is_other_field(each.name) != (each is column) for each in rivals)
    return by_part if alone else None


def is_padding(column: Column) -> bool:
    """Whether a column has neither a name nor a value."""
    return not column.parts and column.cells.main_kind == CellType.EMPTY


def varies(column: Column) -> bool:
    """Whether the cells of a column differ."""
    return bool((column.cells.text[1:] != column.cells.text[0]).any())


def counts_rows(column: Column) -> bool:
    """Whether a column holds row numbers."""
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
