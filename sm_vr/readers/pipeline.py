"""The steps from a path to a frame: bytes, a table of text, the chosen columns, their values."""

import os
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.readers import assemble, binary, bulk, source
from sm_vr.readers.dates import parse_dates
from sm_vr.readers.delimited import read_grid
from sm_vr.readers.header import find_table
from sm_vr.readers.numbers import NumberReader
from sm_vr.readers.selection import Selection
from sm_vr.readers.table import Table
from sm_vr.readers.wording import listing, quote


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
    many: bool

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(
                f'{quote(self.decimal)} is no decimal mark. Pass decimal="." or decimal=",".'
            )
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"Pass dayfirst=True or dayfirst=False, not {quote(self.dayfirst)}.")


def read(path: str | os.PathLike[str], request: Request) -> tuple[pd.DataFrame, list[str]]:
    """The values asked for, and the notes. An error starts with the name of the file."""
    name = os.fsdecode(path)
    label = "Standard input" if name == "-" else name if name.isprintable() else repr(name)
    notes: list[str] = []
    try:
        data = source.load(name, notes)
        frame = _read_tidy(data, request, notes)
        if frame is None:
            frame = _build(_table(data, request, notes), request, notes)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from error.__cause__
    except OSError as error:
        raise type(error)(f"{label}: {error.strerror or error}. Check the path.") from None
    return frame, notes


def _read_tidy(data: bytes, request: Request, notes: list[str]) -> pd.DataFrame | None:
    """The frame, if the file allows the short cut."""
    head = bulk.head_of(data)
    if head is None or request.by or request.decimal == "," or binary.binary_format(data):
        return None
    remarks: list[str] = []
    with suppress(ValueError):
        if table := bulk.complete(_table(head, request, remarks), data):
            frame = _build(table, request, remarks)
            notes += remarks
            return frame
    return None


def _table(data: bytes, request: Request, notes: list[str]) -> Table:
    form = binary.binary_format(data)
    if form in binary.WORKBOOKS:
        return binary.read_workbook(data, form, request.sheet, notes)
    if request.sheet is not None:
        raise ValueError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    if form is not None:
        return binary.read_dataset(data, form)
    text = source.decode(data, request.encoding, notes)
    return find_table(read_grid(text, request.decimal, notes), notes)


def _build(table: Table, request: Request, notes: list[str]) -> pd.DataFrame:
    selection = Selection(table, request.date_column, notes, request.by)
    if request.many:
        selection.choose_many(request.column)
    else:
        selection.choose_one(request.column)
    selection.drop_undated_rows()
    dates, key = selection.dates, selection.key
    bulk.check_parsed(table, dates)

    stamps = None if dates is None else parse_dates(dates, request.dayfirst, notes)
    numbers = NumberReader(table, selection.numeric, request.decimal)
    values = {name: numbers.read(column) for name, column in selection.values.items()}
    notes += numbers.notes()
    if all(np.isnan(column).all() for column in values.values()):
        raise ValueError(f"Every value of {listing(values)} is missing. Pass another column=.")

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
