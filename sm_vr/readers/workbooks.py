"""The sheets of a workbook, brought into the form of a text table."""

import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.data.stacked import MOST_LABELS
from sm_vr.core.dates.parsing.cells import CellType, Column, cell_type
from sm_vr.core.dates.parsing.dates import looks_like_dates
from sm_vr.core.dates.parsing.names import describes_span
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers import source
from sm_vr.readers.binary import reading, require
from sm_vr.readers.layout import SHORT_TABLE
from sm_vr.readers.reshape import are_dates
from sm_vr.readers.roles import matching
from sm_vr.readers.table import CellGrid, Table

Rows = Iterable[Sequence[Any]]
#: The names of the sheets, those that are hidden, and a way to the rows of each.
Book = tuple[list[str], set[str], Callable[[str], Rows]]

FORMATS = ("xlsx", "xls", "xlsb", "ods")
_FAR_ROWS, _FAR_COLUMNS = 1000, 100
_NEARLY_ALL = 0.9


def read_workbook(
    data: bytes,
    form: str,
    sheet: str | int | None,
    column: str | None,
    find_table: Callable[[CellGrid, list[str]], Table],
    notes: list[str],
) -> Table:
    """The table on the given sheet, or on the first that holds series, and `column` if any."""
    opener = {"xlsx": _open_xlsx, "xls": _open_xls}.get(form, _open_other)
    with opener(data, form) as (names, hidden, rows_of):
        if sheet is None:
            candidates = [name for name in names if name not in hidden]
        else:
            candidates = [_find_sheet(names, sheet)]
        found: list[tuple[tuple[bool, bool, int], Table, str, list[str]]] = []
        errors = []
        for name in candidates:
            remarks: list[str] = []
            grid = _sheet_grid(rows_of(name), form, remarks)
            try:
                table = find_table(grid, remarks)
            except ValueError as error:
                errors.append(f"Sheet {quote(name)}: {error}")
                continue
            holds = column is None or bool(matching(table.columns, column))
            merit = not _lists_series(table), holds, min(len(table.columns[0].cells), SHORT_TABLE)
            found.append((merit, table, name, remarks))
            if merit == (True, True, SHORT_TABLE):
                break
    if not found:
        raise ValueError(
            errors[0]
            if errors
            else f"No sheet is visible. Pass {Option('sheet')} with one of {listing(names)}."
        )
    _, table, name, remarks = max(found, key=lambda entry: entry[0])
    if len(names) > 1:
        others = listing(other for other in names if other != name)
        notes.append(
            f"Read the sheet {quote(name)}; {Option('sheet')} chooses among the others: {others}."
        )
    notes += remarks
    return table


def _lists_series(table: Table) -> bool:
    """Whether each row describes something else, as in a list of contents, and is no date's."""
    columns = table.columns[:MOST_LABELS]
    own = [each for each in columns if each.cells.present.any() and _differs_by_row(each)]
    named = [each for each in own if each.cells.main_kind == CellType.TEXT]
    times = [each for each in own if are_dates(each.cells.text) and not describes_span(each.name)]
    return bool(named) and not times and not any(looks_like_dates(each, False) for each in named)


def _differs_by_row(column: Column) -> bool:
    return len(set(column.cells.text)) > _NEARLY_ALL * len(column.cells)


def _find_sheet(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if isinstance(sheet, str) and sheet.isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise ValueError(
        f"There is no sheet {quote(sheet)}. Pass {Option('sheet')} with one of {listing(names)}."
    )


@contextmanager
def _open_xlsx(data: bytes, form: str) -> Iterator[Book]:
    # pandas and calamine would pad a sheet with one stray cell far away to billions of cells.
    openpyxl = require("openpyxl", form)
    with reading(form):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    def rows_of(name: str) -> Rows:
        # Many exporters state a wrong size, which would cut the sheet short.
        book[name].reset_dimensions()
        return book[name].iter_rows(values_only=True)

    with closing(book):
        hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
        yield [sheet.title for sheet in book.worksheets], hidden, rows_of


@contextmanager
def _open_xls(data: bytes, form: str) -> Iterator[Book]:
    xlrd = require("xlrd", form)
    with reading(form):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def rows_of(name: str) -> Rows:
        for row in book.sheet_by_name(name).get_rows():
            yield [value_of(cell) for cell in row]

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return stamp.time() if cell.value < 1 else stamp
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    yield book.sheet_names(), {sheet.name for sheet in book.sheets() if sheet.visibility}, rows_of


@contextmanager
def _open_other(data: bytes, form: str) -> Iterator[Book]:
    calamine = require("python_calamine", form)
    with reading(form):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows_of(name: str) -> Rows:
        yield from book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    shown = calamine.SheetVisibleEnum.Visible
    yield book.sheet_names, {s.name for s in book.sheets_metadata if s.visible != shown}, rows_of


def _sheet_grid(rows: Rows, form: str, notes: list[str]) -> CellGrid:
    """The filled cells are gathered first, so that the empty space around them costs nothing."""
    places: list[tuple[int, int]] = []
    fields: list[str] = []
    typed_in: set[int] = set()
    with reading(form):
        for line, row in enumerate(rows):
            for position, value in enumerate(row):
                if value is not None and (text := _cell_text(value).strip()):
                    places.append((line, position))
                    fields.append(text)
                    if isinstance(value, str) and re.search(r"[.,]", text):
                        typed_in |= {position} if cell_type(text) == CellType.NUMBER else set()
            if len(fields) > source.MAX_CELLS:
                break
    lines, positions = np.array(places, dtype=int).reshape(-1, 2).T
    stray = _strays(lines, _FAR_ROWS) | _strays(positions, _FAR_COLUMNS)
    if stray.any():
        first = int(stray.argmax())
        notes.append(
            f"Left out {counted(stray.sum(), 'cell')} far from the table, from "
            f"{quote(fields[first])} in row {lines[first] + 1}, column {positions[first] + 1}."
        )
    (down, kept_lines), (across, kept) = (
        _close_gaps(lines[~stray], _FAR_ROWS),
        _close_gaps(positions[~stray], _FAR_COLUMNS),
    )
    source.check_cells(len(kept_lines) * len(kept))
    cells = np.full((len(kept_lines), len(kept)), "", dtype=object)
    cells[down, across] = np.array(fields, dtype=object)[~stray]
    widths = np.zeros(len(cells), dtype=int)
    np.maximum.at(widths, down, across + 1)
    stored = frozenset(np.flatnonzero(~np.isin(kept, list(typed_in))).tolist())
    return CellGrid(cells, widths, kept_lines + 1, "row", stored=stored)


def _strays(places: np.ndarray, far: int) -> np.ndarray:
    """The few cells, if any, that lie beyond a wide gap from all the others."""
    used = np.unique(places)
    for edge in used[1:][np.diff(used) > far]:
        if (beyond := places >= edge).sum() < min(SHORT_TABLE, len(places) / 2):
            return beyond
    return np.zeros(len(places), dtype=bool)


def _close_gaps(places: np.ndarray, far: int) -> tuple[np.ndarray, np.ndarray]:
    """New places with no gap wider than `far`, and the old place of each new one."""
    used = np.unique(np.r_[0, places])
    gaps = np.diff(used, append=used[-1] + 1)
    runs = np.where(gaps > far, 3, gaps)
    kept = np.repeat(used - runs.cumsum() + runs, runs) + np.arange(runs.sum())
    return kept.searchsorted(places), kept


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        # Workbooks store a time as a fraction of a day, which misses the second by a little.
        value = pd.Timestamp(value).round("10ms")
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).replace("\0", "")
