"""The two public readers, and their steps: bytes, a table of text, its columns, their values."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import choice
from sm_vr.core.base.findings import Option
from sm_vr.core.data.stacked import widen
from sm_vr.core.dates.parsing.dates import parse_dates
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers import assemble, binary, bulk, reshape, source, workbooks
from sm_vr.readers.date_formats import check_format
from sm_vr.readers.delimited import read_grid
from sm_vr.readers.header import find_table
from sm_vr.readers.numbers import NumberReader, declare_missing
from sm_vr.readers.selection import Selection
from sm_vr.readers.table import CellGrid, Table
from sm_vr.readers.undated import along_rows

LAYOUTS = ("columns", "rows", "wrapped")


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    series: str | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    date_format: str | None = None,
    tz: str | None = None,
    layout: Literal["columns", "rows", "wrapped"] | None = None,
) -> pd.Series:
    """Read one time series from a file, as it was downloaded or saved.

    The layout is worked out from the content. Whatever could be read in two ways is settled from
    the whole column, or else refused with the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, or ``"-"`` for standard input: delimited text, xlsx, xls, xlsb, ods, Stata
        or Parquet, plain or packed with gzip, zip, bzip2 or xz.
    column : str, optional
        The column of values. By default the adjusted close, else the close, else the last price
        or the price, else the only column of numbers. Under a header of fields and tickers, a
        ticker gives its price. A series key within a long heading is enough.
    by : str or list of str, optional
        The columns that name the series of each row in a long file. By default they are found.
    series : str, optional
        The series to take from a long file, by its name in those columns.
    date_column : str, optional
        The column of dates. By default it is found by its content and its name.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February. Needed only where the column does not show it.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first with series.
    decimal : {".", ","}, optional
        The decimal mark. Needed only where the numbers do not show it.
    encoding : str, optional
        The encoding of a text file. By default UTF-8 or UTF-16, else Windows-1252.
    sep : str, optional
        What separates the fields of a text file, taken literally. A space stands for any run of
        spaces and tabs. By default it is found from the content.
    na_values : str, float or list of them, optional
        More words or numbers that mean a missing value. With an empty list, numbers such as -999
        are never taken for such codes.
    date_format : str, optional
        How the dates are written: a `strptime` pattern such as ``"%Y%j"``, in which ``%q`` is the
        quarter; the program that counted them, such as ``"excel"``, ``"stata"`` or ``"unix"``; or
        ``"none"`` to ignore them and take the rows in the file's order.
    tz : str, optional
        The market's time zone, such as ``"Asia/Tokyo"``. Times that carry an offset, or are
        plainly in UTC, are moved to its clock before they are given a day.
    layout : {"columns", "rows", "wrapped"}, optional
        Whether each column is a series, or each row, or the rows are one series that runs on from
        line to line. By default it is found from the header and the numbers.

    Returns
    -------
    pandas.Series
        Floats in time order, named after their column, with NaN where a date has no value. The
        index is a DatetimeIndex without a time zone, or a RangeIndex if the file has no dates.
        ``.attrs["notes"]`` lists what was chosen, skipped or guessed.

    Raises
    ------
    ValueError
        If the content is faulty or ambiguous. The message names the cause and the way out.
    OSError
        If the file cannot be opened.
    ImportError
        If the format needs a package that is not installed.

    See Also
    --------
    read_frame : Several series from one file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date;Open;Close\\n14.01.2021;9,5;9,75\\n13.01.2021;9,25;9,5\\n")
    ...     prices = read_series(path)
    >>> prices.name, prices.tolist()
    ('Close', [9.5, 9.75])
    >>> prices.attrs["notes"][-1]
    'The file runs newest first; the rows were reversed.'
    """
    options = date_column, dayfirst, sheet, decimal, encoding, sep, _marks(na_values), date_format
    request = Request(column, _names(by), series, *options, tz, layout, many=False)
    frame, notes = _read(path, request)
    values = frame.iloc[:, 0]
    values.attrs["notes"] = notes
    return values


def read_frame(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    date_format: str | None = None,
    tz: str | None = None,
    layout: Literal["columns", "rows", "wrapped"] | None = None,
) -> pd.DataFrame:
    """Read several time series from a wide or a long file.

    Parameters
    ----------
    path : str or path-like
        A local file, or ``"-"`` for standard input.
    column : str, optional
        Read only this column; by default, every column of numbers. Under a header of fields and
        tickers, a field such as ``"Close"`` gives one column per ticker. In a long file, the column
        of values, chosen by default as in `read_series`.
    by : str or list of str, optional
        The columns that name the series of each row in a long file, or the caption of the header
        row that names the series of each column in a wide one. Columns that plainly name series
        are found, and added to those given. The names in several are joined by spaces.
    date_column, dayfirst, sheet
        As in `read_series`.
    decimal : {".", ","}, optional
        As in `read_series`.
    encoding, sep, na_values, date_format, tz
        As in `read_series`.
    layout : {"columns", "rows", "wrapped"}, optional
        As in `read_series`.

    Returns
    -------
    pandas.DataFrame
        A column of floats for each series, in time order, with NaN where a series has no value.
        ``.attrs["notes"]`` lists what was chosen, skipped or guessed.

    Raises
    ------
    ValueError, OSError, ImportError
        As in `read_series`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> rows = ["ticker,date,close", "A,2021Q1,1.5", "A,2021Q2,1.6", "B,2021Q2,7.0"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "panel.csv")
    ...     _ = path.write_text("\\n".join(rows))
    ...     read_frame(path, by="ticker")
                  A    B
    date
    2021-01-01  1.5  NaN
    2021-04-01  1.6  7.0
    """
    options = date_column, dayfirst, sheet, decimal, encoding, sep, _marks(na_values), date_format
    frame, notes = _read(path, Request(column, _names(by), None, *options, tz, layout, many=True))
    frame.attrs["notes"] = notes
    return frame


def _names(by: object) -> tuple[str, ...]:
    if by is None:
        return ()
    return (
        tuple(map(str, by)) if isinstance(by, Iterable) and not isinstance(by, str) else (str(by),)
    )


def _marks(na_values: object) -> tuple[str, ...] | None:
    if na_values is None:
        return None
    if isinstance(na_values, Mapping):
        raise ValueError(f"{Option('na_values')} holds for every column. Pass a list, not a dict.")
    if isinstance(na_values, str) or not isinstance(na_values, Iterable):
        return (str(na_values).strip(),)
    return tuple(str(mark).strip() for mark in na_values)


@dataclass(frozen=True)
class Request:
    """The options of a call."""

    column: str | None
    by: tuple[str, ...]
    series: str | None
    date_column: str | None
    dayfirst: bool | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    sep: str | None
    na_values: tuple[str, ...] | None
    date_format: str | None
    tz: str | None
    layout: str | None
    many: bool

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(
                f"{quote(self.decimal)} is no decimal mark. Pass {Option('decimal', '.')} or "
                f"{Option('decimal', ',')}."
            )
        if self.dayfirst not in (None, True, False):
            raise ValueError(
                f"Pass {Option('dayfirst', True)} or {Option('dayfirst', False)}, not "
                f"{quote(self.dayfirst)}."
            )
        if self.sep is not None and (not isinstance(self.sep, str) or set(self.sep) & set('"\r\n')):
            raise ValueError(
                f"{quote(self.sep)} cannot separate fields. Pass one such as {Option('sep', ';')}."
            )
        if self.date_format is not None:
            check_format(self.date_format)
        if self.layout is not None:
            choice("layout", self.layout, LAYOUTS)


def _read(path: str | os.PathLike[str], request: Request) -> tuple[pd.DataFrame, list[str]]:
    """The values asked for, and the notes. An error starts with the name of the file."""
    name = os.fsdecode(path)
    label = "Standard input" if name == "-" else name if name.isprintable() else repr(name)
    # A wrong guess at the encoding, the sheet or the layout is often the cause of a later error.
    guesses: list[str] = []
    notes: list[str] = []
    try:
        data = source.load(name, guesses)
        frame = _read_tidy(data, request, notes)
        if frame is None:
            frame = _build(_table(data, request, guesses), request, notes)
    except ValueError as error:
        so_far = f" So far: {' '.join(guesses)}" if guesses else ""
        raise ValueError(f"{label}: {error}{so_far}") from error.__cause__
    except OSError as error:
        raise type(error)(f"{label}: {error.strerror or error}. Check the path.") from None
    return frame, guesses + notes


def _read_tidy(data: bytes, request: Request, notes: list[str]) -> pd.DataFrame | None:
    """The frame, if the file allows the short cut."""
    head = bulk.head_of(data)
    unusual = request.by or request.series or request.layout or request.date_format
    if head is None or unusual or request.decimal == "," or binary.binary_format(data):
        return None
    remarks: list[str] = []
    with suppress(ValueError):
        if table := bulk.complete(_table(head, request, remarks), data):
            frame = _build(table, request, remarks)
            notes += remarks
            return frame
    return None


def _table(data: bytes, request: Request, notes: list[str]) -> Table:
    def from_grid(grid: CellGrid, notes: list[str]) -> Table:
        declare_missing(grid.cells, request.na_values)
        reshape.carry_years(grid, notes)
        if request.layout == "columns":
            return find_table(grid, notes)
        turned = (
            grid
            if request.layout == "wrapped"
            else reshape.dates_down(grid, request.date_format, notes)
        )
        dated = request.date_column or turned is not grid
        table = None if dated else along_rows(grid, request.layout, request.many, notes)
        return table or find_table(turned, notes)

    form = binary.binary_format(data)
    if form is not None and request.sep is not None:
        raise ValueError(f"The file is {form}, not text. Leave out {Option('sep')}.")
    if form in workbooks.FORMATS:
        wanted = request.column or request.series
        table = workbooks.read_workbook(data, form, request.sheet, wanted, from_grid, notes)
    elif request.sheet is not None:
        raise ValueError(
            f"The file is not a workbook, so it has no sheets. Leave out {Option('sheet')}."
        )
    elif form is not None and request.layout not in (None, "columns"):
        raise ValueError(f"A {form} file is read by its columns. Leave out {Option('layout')}.")
    elif form is not None:
        table = binary.read_dataset(data, form, request.na_values)
    else:
        text = source.decode(data, request.encoding, notes)
        table = from_grid(read_grid(text, request.sep, request.decimal, notes), notes)
    # Naming a column of a grid, such as January, asks for that column year by year.
    as_it_is = request.column not in (None, "value") or request.date_column or request.date_format
    if as_it_is or request.layout == "columns" or table.wide:
        return table
    return reshape.unfold_years(table, request.many, notes)


def _build(table: Table, request: Request, notes: list[str]) -> pd.DataFrame:
    selection = Selection(
        table, request.date_column, request.date_format, request.by, request.layout, notes
    )
    if request.many:
        selection.choose_many(request.column)
    else:
        selection.choose_one(request.column, request.series)
    selection.drop_rows()
    dates, (codes, names) = selection.dates, selection.series()
    bulk.check_parsed(table, dates)

    stamps = None
    if dates is not None:
        written = parse_dates(dates, request.dayfirst, notes)
        stamps = assemble.on_market_clocks(written, codes, request.tz, notes)
    numbers = NumberReader(table, selection.numeric, request.decimal, request.na_values)
    values = {name: numbers.read(column) for name, column in selection.values.items()}
    notes += numbers.notes()
    if all(np.isnan(column).all() for column in values.values()):
        raise ValueError(
            f"Every value of {listing(values)} is missing. Pass another {Option('column')}."
        )

    index = None
    if dates is not None and stamps is not None:
        index = assemble.time_index(stamps, dates, codes, selection.possible_keys, notes)
    elif selection.counter is not None:
        notes.append(
            f"Found no dates, so the rows are put in the order of {quote(selection.counter.name)}."
        )
        index = pd.Index(selection.counter.cells.floats())
    else:
        notes.append("Found no dates, so the rows are taken in the file's order, oldest first.")
    if codes is None:
        frame = pd.DataFrame(values, index=index, copy=False)
    else:
        source.check_cells(
            len(names) * (np.bincount(codes).max() if index is None else index.nunique())
        )
        frame = widen(next(iter(values.values())), index, codes, names)
    frame = assemble.in_time_order(frame)
    return frame.reset_index(drop=True) if dates is None else frame
