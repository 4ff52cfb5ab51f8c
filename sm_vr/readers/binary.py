"""Workbooks, Stata and Parquet files, brought into the same form as a text table."""

import datetime
import importlib
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.readers import source
from sm_vr.readers.cells import Cells, Kind, kind_of
from sm_vr.readers.header import find_table, name_columns
from sm_vr.readers.layout import SHORT_TABLE
from sm_vr.readers.table import Column, Grid, Table
from sm_vr.readers.wording import listing, quote, reason

Rows = Iterable[Sequence[Any]]

_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
}
WORKBOOKS = ("xlsx", "xls")


def binary_format(data: bytes) -> str | None:
    """The format that the first bytes show. The ending of a file's name is often wrong."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, data)), None)


def read_dataset(data: bytes, form: str) -> Table:
    """The columns of a Stata or Parquet file."""
    if form == "Parquet":
        parquet = _require("pyarrow.parquet", form)
        with _reading(form):
            stored = parquet.ParquetFile(io.BytesIO(data))
        source.check_cells(stored.metadata.num_rows * stored.metadata.num_columns)
        with _reading(form):
            frame = stored.read(use_threads=False, use_pandas_metadata=True).to_pandas()
    else:
        with _reading(form):
            frame = pd.read_stata(io.BytesIO(data))
        source.check_cells(frame.size)
    if frame.empty:
        raise ValueError(f"The {form} file holds no rows. Export it again.")

    depth = frame.columns.nlevels
    labels = [label if depth > 1 else (label,) for label in frame.columns]
    values = [series for _, series in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex):
        corner = [name or "" for name in frame.columns.names[:-1]]
        labels[:0] = [(*corner, name or "") for name in frame.index.names]
        values[:0] = [
            pd.Series(frame.index.get_level_values(at)) for at in range(frame.index.nlevels)
        ]
    lines = np.arange(1, len(frame) + 1)
    columns = [
        Column("", Cells(_as_text(series)), lines, "row", stored=series.dtype.kind in "iuf")
        for series in values
    ]
    numbers = [at for at, column in enumerate(columns) if column.cells.main_kind == Kind.NUMBER]
    name_columns(columns, np.array([list(map(str, label)) for label in labels]).T, numbers)
    return Table(columns)


def read_workbook(data: bytes, form: str, sheet: str | int | None, notes: list[str]) -> Table:
    """The table on the given sheet, or on the first that has more than a few rows of numbers."""
    with _open_xlsx(data) if form == "xlsx" else _open_xls(data) as (names, hidden, rows_of):
        if sheet is None:
            candidates = [name for name in names if name not in hidden]
        else:
            candidates = [_find_sheet(names, sheet)]
        found: list[tuple[Table, str, list[str]]] = []
        errors = []
        for name in candidates:
            grid = _sheet_grid(rows_of(name), form)
            remarks: list[str] = []
            try:
                found.append((find_table(grid, remarks), name, remarks))
            except ValueError as error:
                errors.append(f"Sheet {quote(name)}: {error}")
                continue
            if len(found[-1][0].columns[0].cells) >= SHORT_TABLE:
                break
    if not found:
        raise ValueError(
            errors[0]
            if errors
            else f"No sheet is visible. Pass sheet= with one of {listing(names)}."
        )
    table, name, remarks = max(found, key=lambda entry: len(entry[0].columns[0].cells))
    if len(names) > 1:
        others = listing(other for other in names if other != name)
        notes.append(f"Read the sheet {quote(name)}; sheet= chooses among the others: {others}.")
    notes += remarks
    return table


def _find_sheet(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise ValueError(f"There is no sheet {quote(sheet)}. Pass sheet= with one of {listing(names)}.")


@contextmanager
def _open_xlsx(data: bytes) -> Iterator[tuple[list[str], set[str], Callable[[str], Rows]]]:
    # pandas would pad a sheet with one stray cell far away to billions of cells.
    openpyxl = _require("openpyxl", "xlsx")
    with _reading("xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    def rows_of(name: str) -> Rows:
        # Many exporters state a wrong size, which would cut the sheet short.
        book[name].reset_dimensions()
        return book[name].iter_rows(values_only=True)

    with closing(book):
        hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
        yield [sheet.title for sheet in book.worksheets], hidden, rows_of


@contextmanager
def _open_xls(data: bytes) -> Iterator[tuple[list[str], set[str], Callable[[str], Rows]]]:
    xlrd = _require("xlrd", "xls")
    with _reading("xls"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def rows_of(name: str) -> Rows:
        frame = pd.read_excel(book, name, header=None, dtype=object, na_filter=False, engine="xlrd")
        yield from frame.to_numpy().tolist()

    yield book.sheet_names(), {sheet.name for sheet in book.sheets() if sheet.visibility}, rows_of


def _sheet_grid(rows: Rows, form: str) -> Grid:
    fields: list[str] = []
    widths: list[int] = []
    typed_in: set[int] = set()
    with _reading(form):
        for row in rows:
            text = list(map(_cell_text, row))
            while text and not text[-1]:
                text.pop()
            typed_in.update(
                position
                for position, value in enumerate(row)
                if isinstance(value, str) and re.search(r"[.,]", value)
                if kind_of(value.strip()) == Kind.NUMBER
            )
            fields += text
            widths.append(len(text))
            if len(fields) > source.MAX_CELLS:
                break
    grid = Grid.from_fields(fields, widths or [0])
    grid.unit, grid.stored = "row", frozenset(range(grid.cells.shape[1])) - typed_in
    return grid


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        # Workbooks store a time as a fraction of a day, which misses the second by a little.
        value = pd.Timestamp(value).round("10ms")
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).replace("\0", "")


def _as_text(series: pd.Series) -> list[str]:
    """Stored values as text that reads back exactly."""
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    text = np.full(len(series), "", dtype=object)
    text[series.notna().to_numpy()] = series.dropna().astype(str).tolist()
    if series.dtype.kind == "f":
        return [cell.removesuffix(".0") for cell in text]
    return [cell.replace("\0", "").strip() for cell in text]


def _require(module: str, form: str) -> ModuleType:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {form} files needs {package}, from the extra sm-vr[files]. Run: pip install "
            f"{package}"
        ) from None


@contextmanager
def _reading(form: str) -> Iterator[None]:
    """Turn a library's failure into one line, and mute its warnings about styles and labels."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ImportError, MemoryError):
        raise
    # A damaged file raises anything from KeyError to struct.error, depending on where it breaks.
    except Exception as error:
        raise ValueError(
            f"The {form} file is damaged or locked with a password ({reason(error)}). "
            + source.SUPPORTED
        ) from error
