"""The steps from a path to a frame: bytes, a table of text, the chosen columns, their values."""

import os
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.dates import parse_dates
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers import assemble, binary, bulk, reshape, source, workbooks
from sm_vr.readers.clock import on_one_clock
from sm_vr.readers.date_formats import check_format
from sm_vr.readers.delimited import read_grid
from sm_vr.readers.header import find_table
from sm_vr.readers.numbers import NumberReader, declare_missing
from sm_vr.readers.selection import Selection
from sm_vr.readers.table import CellGrid, Table


@dataclass(frozen=True)
class Request:
    """The options of a call."""

    column: str | None
    by: str | None
    date_column: str | None
    dayfirst: bool | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    sep: str | None
    na_values: tuple[str, ...] | None
    date_format: str | None
    tz: str | None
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


def read(path: str | os.PathLike[str], request: Request) -> tuple[pd.DataFrame, list[str]]:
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
    unusual = request.by or request.decimal == "," or request.date_format
    if head is None or unusual or binary.binary_format(data):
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
        return find_table(reshape.dates_down(grid, request.date_format, notes), notes)

    form = binary.binary_format(data)
    if form is not None and request.sep is not None:
        raise ValueError(f"The file is {form}, not text. Leave out {Option('sep')}.")
    if form in workbooks.FORMATS:
        table = workbooks.read_workbook(data, form, request.sheet, from_grid, notes)
    elif request.sheet is not None:
        raise ValueError(
            f"The file is not a workbook, so it has no sheets. Leave out {Option('sheet')}."
        )
    elif form is not None:
        table = binary.read_dataset(data, form, request.na_values)
    else:
        text = source.decode(data, request.encoding, notes)
        table = from_grid(read_grid(text, request.sep, request.decimal, notes), notes)
    # Naming a column of a grid, such as January, asks for that column year by year.
    as_it_is = request.column not in (None, "value") or request.date_column or request.date_format
    return table if as_it_is else reshape.unfold_years(table, request.many, notes)


def _build(table: Table, request: Request, notes: list[str]) -> pd.DataFrame:
    selection = Selection(table, request.date_column, request.date_format, request.by, notes)
    if request.many:
        selection.choose_many(request.column)
    else:
        selection.choose_one(request.column)
    selection.drop_rows()
    dates, key = selection.dates, selection.key
    bulk.check_parsed(table, dates)

    stamps = None
    if dates is not None:
        stamps = on_one_clock(parse_dates(dates, request.dayfirst, notes), request.tz, notes)
    numbers = NumberReader(table, selection.numeric, request.decimal, request.na_values)
    values = {name: numbers.read(column) for name, column in selection.values.items()}
    notes += numbers.notes()
    if all(np.isnan(column).all() for column in values.values()):
        raise ValueError(
            f"Every value of {listing(values)} is missing. Pass another {Option('column')}."
        )

    codes, names = (None, []) if key is None else assemble.series_codes(key, notes)
    if dates is None or stamps is None:
        notes.append("Found no dates, so the rows are taken in the file's order, oldest first.")
        index = None
    else:
        index = assemble.time_index(stamps, dates, codes, selection.others, notes)
    if codes is None:
        return assemble.in_time_order(pd.DataFrame(values, index=index, copy=False))
    (stacked,) = values.values()
    return assemble.in_time_order(assemble.widen(stacked, index, codes, names))
