"""A study's tables as a workbook."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from sm_vr.core.output.text import plain, printable
from sm_vr.reporting.study.sheets import Cell, Sheet, stars


def _add(page: Any, row: Iterable[Any]) -> None:
    """Add a row. Text stays text, and a number shows its stars through its format."""
    from openpyxl.cell import WriteOnlyCell

    cells = []
    for item in row:
        value = plain(item.value if isinstance(item, Cell) else item)
        cell = WriteOnlyCell(page, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.data_type = "s"
        elif isinstance(item, Cell):
            decimals, marks = 3 if item.decimals is None else item.decimals, stars(item.pvalue)
            cell.number_format = f"0.{'0' * decimals}".rstrip(".") + f'"{marks}"' * bool(marks)
        cells.append(cell)
    page.append(cells)


def workbook(
    opening: Sequence[str], sheets: Sequence[Sheet], tidy: pd.DataFrame, notes: Sequence[str]
) -> bytes:
    """The answers, a sheet for each table, all the results in tidy form, and the notes."""
    try:
        from openpyxl import Workbook
    except ImportError as error:
        raise ImportError("A workbook needs openpyxl: pip install openpyxl") from error

    pages: dict[str, list[Any]] = {"Answers": [[line] for line in opening]}
    for number, sheet in enumerate(sheets, 1):
        body = [[label, *row] for (label, _), row in zip(sheet.rows, sheet.grid(), strict=True)]
        name = f"{number} {sheet.title.split(':')[0].split(',')[0]}"
        under = [[line] for line in [sheet.title, *sheet.notes]]
        pages[name] = [[sheet.corner, *sheet.columns], *body, [], *under]
    pages["All results"] = [list(tidy.columns), *tidy.to_numpy(dtype=object).tolist()]
    pages["Notes"] = [[note] for note in notes]
    book, output = Workbook(write_only=True), io.BytesIO()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        for column in "ABCDEFGHIJKLMNOP":
            page.column_dimensions[column].width = 26 if column == "A" else 17
        for row in rows:
            _add(page, row)
    book.save(output)
    return output.getvalue()
