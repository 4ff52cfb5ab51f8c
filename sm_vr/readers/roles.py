"""Find columns by name, and tell prices from row numbers, constants and other values."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.data.stacked import MOST_LABELS
from sm_vr.core.dates.parsing.cells import Cells, CellType, Column
from sm_vr.core.dates.parsing.names import (
    Price,
    is_other_field,
    price_rank,
    suggests_counter,
    suggests_date,
)
from sm_vr.core.dates.parsing.spellings import fold
from sm_vr.core.dates.parsing.wording import WHOLE, quote

_BRACKETED = re.compile(r"\(([^()]+)\)|\[([^\[\]]+)\]")
# A series key has capitals alone, or letters with digits or with dots or underscores between them.
_SERIES_KEY = re.compile(r"[A-Z]{3,}|(?=.*[A-Za-z])(?=.*(\d|\w[._]\w)).{3,}")
_LONG_NAME = 60


def _keys_in(column: Column) -> list[str]:
    """What stands in brackets in a column's heading, and the words in it that are codes."""
    heading = " ".join(column.labels) or column.name
    bracketed = [(round_ or square).strip() for round_, square in _BRACKETED.findall(heading)]
    return [*bracketed, *filter(_SERIES_KEY.fullmatch, re.split(r"[\s,;:|()\[\]]+", heading))]


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that answer to a name: by their own, a cell of the header, or a key in it."""
    wanted = " ".join(str(name).split())
    whole: tuple[Callable[[Column], Iterable[str]], ...] = (
        lambda column: (column.name,),
        lambda column: column.parts,
        lambda column: column.labels,
    )
    partial: tuple[Callable[[Column], Iterable[str]], ...] = (
        lambda column: (column.name.removeprefix("column "),),
        lambda column: (_BRACKETED.sub("", column.name).strip(),),
        _keys_in,
    )
    spellings: tuple[Callable[[str], str], ...] = str, fold
    for ways in whole, partial:
        for same, names_of in product(spellings, ways):
            if found := [each for each in columns if same(wanted) in map(same, names_of(each))]:
                return found
    return []


def find_columns(
    columns: Sequence[Column], name: str, option: str, fit: Sequence[Column]
) -> list[Column]:
    """As `matching`, but an error that offers the `fit` columns if there is none."""
    if found := matching(columns, name):
        return found
    names = offer(column for column in fit or columns if not is_padding(column))
    raise ValueError(
        f"There is no column {quote(name)}. Pass {Option(option)} with one of {names}."
    )


def find_column(columns: Sequence[Column], name: str, option: str) -> Column:
    """The one column of dates, or of the series' names, that answers to a name."""
    dates = [each for each in columns if each.cells.main_kind == CellType.DATE]
    fit = dates or [each for each in columns if suggests_date(each.name)]
    if option == "by":
        named = labels([], [each for each in columns if each not in fit])
        fit = [each for each in columns if each.name in named]
        if not fit and not matching(columns, name):
            raise ValueError(
                f"There is no column {quote(name)}, nor any other that names series. Leave out "
                f"{Option('by')}."
            )
    found = find_columns(columns, name, option, fit)
    if len(found) > 1:
        names = offer(found)
        raise ValueError(
            f"{quote(name)} names several columns. Pass {Option(option)} with one of {names}."
        )
    return found[0]


def find_keys(columns: Sequence[Column], by: Sequence[str]) -> list[Column]:
    """The columns that `by` names, one at a time or with commas between them."""
    names = [
        part for name in by for part in ([name] if matching(columns, name) else name.split(","))
    ]
    return list(dict.fromkeys(find_column(columns, name, "by") for name in names))


def labels(keys: Sequence[Column], others: Sequence[Column]) -> dict[str, np.ndarray]:
    """The cells of the `keys`, and of the other columns that hold text, dates or whole numbers."""
    found = {key.name: key.cells.text for key in keys}
    for column in others[:MOST_LABELS]:
        cells = column.cells
        if cells.main_kind in (CellType.TEXT, CellType.DATE):
            found[column.name] = cells.text
        elif all((each.floats() % 1 == 0).all() for each in (Cells(cells.text[:20]), cells)):
            found[column.name] = cells.floats()
    return found


def offer(columns: Iterable[Column], limit: int = 12) -> str:
    """Names by which some columns are found, with a sample value of each that has none."""
    columns = list(columns)

    def shown(column: Column) -> str:
        if len(column.name) > _LONG_NAME:
            for key in filter(_SERIES_KEY.fullmatch, _keys_in(column)):
                if matching(columns, key) == [column]:
                    return quote(key, WHOLE)
        cells = column.cells.text[column.cells.present]
        if (column.parts and "\ufffd" not in column.name) or not len(cells):
            return quote(column.name, WHOLE)
        return f"{quote(column.name, WHOLE)} (first value {quote(cells[0], 20)})"

    names = ", ".join(map(shown, columns[:limit]))
    return names if len(columns) <= limit else f"{names} and {len(columns) - limit:,} more"


def is_constant(column: Column, codes: np.ndarray | None) -> bool:
    """Whether a column holds one number throughout, or in a long table one for each series."""
    if column.parsed is not None:
        return bool(np.nanmin(column.parsed) == np.nanmax(column.parsed))
    present = column.cells.present
    text = column.cells.text[present]
    if codes is not None:
        series = pd.Series(text).groupby(codes[present])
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


def _rank(column: Column, candidates: Sequence[Column]) -> tuple[Price, bool] | None:
    whole = price_rank(column.name) if column.stacked else None
    by_part = min(filter(None, map(price_rank, column.parts)), default=None)
    if not column.stacked or whole or not by_part:
        return whole or by_part
    # The Real Index Price is not the price, unless it has only volumes and the like beside it.
    alone = all(is_other_field(each.name) != (each is column) for each in candidates)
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
