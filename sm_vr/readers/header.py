"""Name the columns from the rows above the data, and check that the rows fit those names."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import Cells, CellType, Column, cell_type, shape_of
from sm_vr.core.dates.parsing.names import date_part, price_rank, says_date, suggests_date
from sm_vr.readers.layout import Body, find_body, is_blank, is_comment
from sm_vr.readers.table import CellGrid, Table

_SPLIT_NUMBER = re.compile(r"\D?\d{1,3},\d{3}(\.\d+)?")
_GROUPED = re.compile(r"0[.,'’\s]000")
_ENOUGH_TO_TELL = 30
_UNIT = re.compile(
    r"[(\[].*|in .*|.*[%$€£¥].*|.*\b(usd|eur|gbp|jpy|chf|per ?cent|points|units?|mio|mrd"
    r"|(thousand|million|billion)s?)\b.*",
    re.IGNORECASE,
)


def find_table(grid: CellGrid, notes: list[str]) -> Table:
    """The named columns of the first table in a grid."""
    body = find_body(grid, notes)
    rows = _without_cut_line(grid, body.rows, notes)
    header = _header_rows(grid, body)
    titles = [row for row in range(rows[0]) if row not in header and not is_blank(grid.cells[row])]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'row')} above the table, from {grid.show(titles[0])}."
        )
    if not header:
        notes.append("The table has no header, so its columns are named by position.")
    elif len(header) > 1:
        notes.append(f"Took {len(header)} rows as the header, from {grid.show(header[0])}.")

    labels = grid.cells[header]
    labels[:, 0] = [re.sub(r"^(#|//)\s*(?=.)", "", label) for label in labels[:, 0]]
    if grid.separator is not None:
        width = int(grid.widths[header].max(initial=0))
        if _lacks_corner(grid, rows, labels, width):
            notes.append("The header is one field short, so the first column was taken as unnamed.")
            moved = [not (suggests_date(row[0]) and not any(row[1:])) for row in labels]
            labels[moved], width = np.roll(labels[moved], 1, axis=1), width + 1
        _check_widths(grid, rows, width, notes)

    columns = [
        Column(
            name="",
            cells=body.keys[position].take(rows) if position in body.keys else Cells(text),
            lines=lines,
            unit=grid.unit,
            stored=position in grid.stored,
        )
        for lines in [grid.lines[rows]]
        for position, text in enumerate(grid.cells[rows].T)
    ]
    name_columns(columns, labels, body.numbers)
    for column in columns:
        # A year that was formatted as an amount, 2,014.
        if date_part(column.name) == "year" and all(map(_GROUPED.fullmatch, column.cells.shapes)):
            column.cells = Cells([cell[:1] + cell[2:] for cell in column.cells.text])
    remarks = [*grid.cells[: rows[0]], *grid.cells[rows[-1] + 1 :][-20:]]
    return Table(columns, grid.separator, [" ".join(row) for row in remarks])


def name_columns(
    columns: list[Column], labels: np.ndarray, numbers: Sequence[int], stack: bool = True
) -> None:
    """Give each column a name of its own, from the header rows that it takes."""
    rows = [[" ".join(label.split()) for label in row] for row in labels]
    for depth, upper in enumerate(rows[:-1], 1):
        if _repeats(["".join(row[position] for row in rows[depth:]) for position in numbers]):
            # A merged cell holds its label in the first of its columns only.
            for left, right in pairwise(numbers):
                upper[right] = upper[right] or upper[left]
    naming = _naming_rows(rows, numbers)
    values = [position for position in numbers if position > 0]
    if stack:
        naming = sorted({*naming, *_stacked_rows(rows, values, naming)})
    # Fields and tickers come in every combination, and the words of stacked names do not.
    choices = [{rows[row][position] for position in values} for row in naming]
    crossed = all(map(all, choices)) and math.prod(map(len, choices)) == len(values)
    for position, column in enumerate(columns):
        column.labels = tuple(row[position] for row in rows)
        column.parts = tuple(filter(None, (column.labels[row] for row in naming)))
        column.stacked = len(column.parts) > 1 and not crossed
        if position == 0 or position not in numbers or not column.parts:
            own = [label for label in column.labels if suggests_date(label)]
            column.parts = tuple(own[-1:] or column.parts or filter(None, column.labels[-1:]))
        column.name = " ".join(column.parts) or f"column {position + 1}"
    uses = Counter(column.name for column in columns)
    for position, column in enumerate(columns):
        if uses[column.name] > 1:
            column.name += f" (column {position + 1})"


def _stacked_rows(rows: list[list[str]], values: list[int], naming: list[int]) -> Iterator[int]:
    """The header rows that hold more words of the names, and not a caption, a title or units."""
    for position, row in enumerate(rows):
        labels = [row[at] for at in values if row[at]]
        if row[0] or not any(cell_type(label) == CellType.TEXT for label in labels):
            continue
        if position > max(naming):
            shared = len(labels) == len(values) > 1 == len(set(labels))
            if not shared and not any(map(_UNIT.fullmatch, labels)):
                yield position
        elif len(labels) > 1 or len(labels[0].split()) <= 3:
            yield position


def _repeats(labels: Sequence[str]) -> bool:
    filled = list(filter(None, labels))
    return len(set(filled)) < len(filled)


def _naming_rows(rows: list[list[str]], numbers: Sequence[int]) -> list[int]:
    def merit(row: int) -> tuple[int, ...]:
        names = [rows[row][position] for position in numbers]
        words = {name for name in names if cell_type(name) in (CellType.TEXT, CellType.MISSING)}
        # Among the names of the values, DD or MON is a ticker.
        others = [label for at, label in enumerate(rows[row]) if at == 0 or at not in numbers]
        dated = any(map(suggests_date, others)) or any(map(says_date, names))
        return (
            all(names) and dated and not any(cell_type(name) == CellType.DATE for name in names),
            any(map(price_rank, names)),
            sum(map(bool, names)),
            len(words),
        )

    def distinct(chosen: list[int]) -> int:
        return len({tuple(rows[row][position] for row in chosen) for position in numbers})

    if not rows:
        return []
    main = max(range(len(rows)), key=merit)
    nearest = sorted(range(len(rows)), key=lambda row: abs(row - main))
    return max((sorted({main, row}) for row in nearest), key=distinct)


def _header_rows(grid: CellGrid, body: Body) -> list[int]:
    """The unbroken rows above the data, from the first that names a column of numbers."""
    rows: list[int] = []
    comments: list[int] = []
    for row in range(body.rows[0] - 1, -1, -1):
        if is_comment(grid.cells[row]):
            comments.append(row)
        elif not is_blank(grid.cells[row]):
            rows.insert(0, row)
        elif any(grid.cells[rows, 1:].flat) or (rows and grid.cells.shape[1] == 1):
            break
    width = grid.widths[body.rows[0]]

    def names_values(row: int) -> bool:
        filled = np.flatnonzero(grid.cells[row] != "")
        if filled[-1] > 0 or len({*body.keys, *body.numbers}) == 1:
            return True
        # A lone first cell is a title, unless it is all the header that two columns have.
        return width == 2 and grid.widths[row] == 1 and " " not in grid.cells[row, 0] and bare

    bare = all(grid.widths[row] == 1 for row in rows) and grid.separator == " "
    while rows and not names_values(rows[0]):
        del rows[0]
    return rows or [row for row in comments[:1] if grid.widths[row] == width]


def _lacks_corner(grid: CellGrid, rows: np.ndarray, labels: np.ndarray, width: int) -> bool:
    """Whether the header leaves out the column of row names, as R and printed tables do."""
    if not width or (grid.widths[rows] != width + 1).any() or not any(grid.cells[rows, width]):
        return False
    first, second = (Cells(grid.cells[rows, position]) for position in (0, 1))
    if second.main_kind == CellType.DATE:
        return first.main_kind != CellType.DATE
    # Unquoted decimal commas also give each row a field more than the header.
    split = grid.separator == "," and not any("." in shape for shape in second.shapes)
    return not split and not suggests_date(labels[0, 0])


def _check_widths(grid: CellGrid, rows: np.ndarray, named: int, notes: list[str]) -> None:
    """Refuse rows whose fields may have slipped into the wrong columns."""
    widths = grid.widths[rows]
    usual = int(np.bincount(widths).argmax())
    width = named or usual
    slipped = (grid.cells[rows, width:] != "").any(axis=1)
    if grid.separator == ",":
        # An empty last column can absorb the field that a thousands comma adds.
        for index in np.flatnonzero(widths > max(width, widths.min())):
            pairs = pairwise(grid.cells[rows[index]])
            slipped[index] |= any(_SPLIT_NUMBER.fullmatch(",".join(pair)) for pair in pairs)
    short = widths < min(width, usual)
    if grid.separator == " ":
        slipped |= (widths < width) & (widths > 1)
    if slipped.any():
        row = rows[slipped.argmax()]
        raise ValueError(
            f"The table has {counted(width, 'column')}, but {grid.show(row)} has "
            f"{counted(grid.widths[row], 'field')}. Mend that line; put quotes around a value that "
            "holds the separator, and write NA for one that is missing. If the fields are split "
            f"in the wrong places, pass {Option('sep')}."
        )
    if short.any():
        notes.append(
            f"Found {counted(int(short.sum()), 'row')} with too few fields, the first on "
            f"{grid.place(rows[short.argmax()])}; the last fields were taken as missing."
        )


def _without_cut_line(grid: CellGrid, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Drop a last line that an interrupted download left unfinished."""
    last, others = rows[-1], rows[:-1][-1000:]
    if not grid.unterminated or last != len(grid.cells) - 1 or len(others) < 2:
        return rows
    width = grid.widths[last]
    cut = width < grid.widths[others].min()
    if not cut and len(others) >= _ENOUGH_TO_TELL:
        # Where every number has as many decimals, one with fewer has lost digits.
        above = Cells(grid.cells[others, width - 1])
        decimals = {
            _decimals(shape) for shape in above.shapes if cell_type(shape) == CellType.NUMBER
        }
        cell = grid.cells[last, width - 1]
        cut = (
            len(decimals) == 1
            and cell_type(cell) == CellType.NUMBER
            and _decimals(cell) < min(decimals)
        )
    if cut:
        notes.append(
            f"Left out {grid.show(last)}: the file seems to break off in the middle of it."
        )
    return rows[:-1] if cut else rows


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](0*)[^.,]*$", shape_of(cell))
    return len(match[1]) if match else 0
