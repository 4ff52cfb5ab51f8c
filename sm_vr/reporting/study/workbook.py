"""A study's tables as a workbook."""

import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from sm_vr.core.output.text import plain, printable
from sm_vr.reporting.study.layout import Cell, Table, plain_labels

# In characters: Excel's limit on a tab's name, and the least width of a paragraph.
_LONGEST_TAB, _PARAGRAPH = 31, 90
_LINE_POINTS, _TALLEST_ROW = 15, 409


def _add(page: Any, values: Iterable[Any], **styles: Any) -> list[Any]:
    """Add a row, and return its cells. Text stays text, even if it looks like a formula."""
    from openpyxl.cell import Cell as Entry

    row = []
    for given in values:
        value = plain(str(given) if isinstance(given, tuple) else given)
        row.append(Entry(page, value=printable(value) or None if isinstance(value, str) else value))
        if isinstance(row[-1].value, str):
            row[-1].data_type = "s"
        for name, style in styles.items():
            setattr(row[-1], name, style)
    page.append(row)
    return row


def _paragraphs(page: Any, texts: Iterable[str], columns: int, width: float) -> None:
    from openpyxl.styles import Alignment

    for text in texts:
        (cell,) = _add(page, [text], alignment=Alignment(wrap_text=True, vertical="top"))
        if columns > 1:
            page.merge_cells(None, cell.row, 1, cell.row, columns)
        height = _LINE_POINTS * (len(text) // int(width) + 1)
        page.row_dimensions[cell.row].height = min(height, _TALLEST_ROW)


def _number_format(cell: Cell, pad: str, longest_mark: int) -> str:
    """A format that shows a number's brackets and mark, and keeps the decimal points in line."""
    decimals = 3 if cell.decimals is None else cell.decimals
    digits = '"<0.001"' if "<" in cell.text else f"#,##0.{'0' * decimals}".rstrip(".")
    before, after = (f"\\{bracket}" for bracket in cell.brackets) if cell.brackets else ("", "")
    after += f'"{cell.mark}"' if cell.mark else ""
    after += "".join(f"_{blank}" for blank in pad + "*" * (longest_mark - len(cell.mark)))
    return f"{before}{digits}{after};{before}-{digits}{after}"


def _set_widths(page: Any, widths: Iterable[float]) -> None:
    from openpyxl.utils import get_column_letter

    for column, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(column)].width = width


def _add_table(page: Any, title: str, table: Table) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side

    rule, keys, left = Side(style="thin"), list(table.headings), len(table.corner)
    pads = {key: table.pads(key) for key in keys}
    marks = {key: max(len(cell.mark) for cell in table.cells(key)) for key in keys}
    _add(page, [title], font=Font(bold=True, size=12))
    headings = [*table.corner, *table.headings.values()]
    row = _add(page, headings, font=Font(bold=True), border=Border(top=rule, bottom=rule))
    for key, entry in zip(keys, row[left:], strict=True):
        if pads[key]:
            entry.alignment = Alignment(horizontal="right", indent=1 if marks[key] else 0)
    for panel in table.panels:
        if panel.title:
            _add(page, [panel.title], font=Font(italic=True))
        for line in panel.lines:
            cells = [line.cells.get(key, Cell()) for key in keys]
            row = _add(page, [*plain_labels(line), *(cell.value for cell in cells)])
            for key, cell, entry in zip(keys, cells, row[left:], strict=True):
                if cell.is_number:
                    entry.number_format = _number_format(cell, pads[key][cell], marks[key])
                elif pads[key]:
                    entry.alignment = Alignment(horizontal="right")
    for entry in row:
        entry.border = Border(bottom=rule)
    labels = zip(table.corner, *map(plain_labels, table.lines), strict=True)
    others = ([table.headings[key], *map(str, table.cells(key))] for key in keys)
    widths = [max(map(len, column)) + 3 for column in (*labels, *others)]
    while sum(widths) < _PARAGRAPH:
        widths.append(10)
    _set_widths(page, widths)
    _paragraphs(page, table.all_notes(), len(widths), sum(widths))
    page.freeze_panes, page.sheet_view.showGridLines = "A3", False


def _tab(number: int, title: str) -> str:
    name = re.sub(r"[][:*?/\\']", "", re.sub("[Vv]ariance ratios", "VR", title))
    return textwrap.shorten(f"{number} {name}", _LONGEST_TAB, placeholder="").removesuffix(" and")


def workbook(
    opening: Sequence[str],
    tables: Sequence[Table],
    frames: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
) -> bytes:
    """The title and answers, a sheet for each table, the results in tidy form, and the notes."""
    try:
        from openpyxl import Workbook
    except ImportError as error:
        raise ImportError("A workbook needs openpyxl: pip install openpyxl") from error
    from openpyxl.styles import Alignment, Font

    book, output = Workbook(), io.BytesIO()
    first = book.active
    first.title = "Answers"
    _paragraphs(first, opening, 1, _PARAGRAPH)
    first["A1"].font = Font(bold=True, size=12)
    for number, table in enumerate(tables, 1):
        page = book.create_sheet(_tab(number, table.title))
        _add_table(page, table.heading(number), table)
    for name, frame in frames.items():
        page = book.create_sheet(name)
        head = _add(page, frame.columns, font=Font(bold=True))
        for entry, dtype in zip(head, frame.dtypes, strict=True):
            entry.alignment = Alignment(horizontal="right" if dtype.kind in "if" else "left")
        for values in frame.to_numpy(dtype=object).tolist():
            _add(page, values)
        _set_widths(page, (14 if dtype.kind in "if" else 25 for dtype in frame.dtypes))
        page.freeze_panes = "A2"
    _paragraphs(last := book.create_sheet("Notes"), notes, 1, _PARAGRAPH)
    for page in (first, last):
        _set_widths(page, [_PARAGRAPH + 10])
    book.save(output)
    return output.getvalue()
