"""Tables of numbers that run along the rows: a series in each row, or one series wrapped over all.

With no dates to show the direction of time, the header and the numbers themselves have to.
"""

import datetime
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import Cells, CellType, Column
from sm_vr.core.dates.parsing.dates import parse_dates
from sm_vr.core.dates.parsing.names import (
    START,
    date_part,
    describes_span,
    suggests_key,
    suggests_time,
    words,
)
from sm_vr.core.dates.parsing.spellings import SUMMARY, within_year
from sm_vr.core.dates.parsing.wording import listing
from sm_vr.readers.date_columns import holds_years
from sm_vr.readers.layout import is_comment
from sm_vr.readers.reshape import HEADER_ROWS, are_dates, row_names
from sm_vr.readers.source import check_cells
from sm_vr.readers.table import CellGrid, Table

_SHORTEST_ROW = 8  # No fewer values are taken for a series unasked.
_NARROWEST_WRAP = 4
_SAMPLE = 200
# Over four steps a random walk moves twice as far as over one, and noise no further.
_FAR, _CLEARLY = 4, 1.5
_SEAM = 2.5  # The step from a row's end to the next one's start may be so many usual steps.
_NUMBERED = re.compile(r"(\D{0,12})(\d{1,6})(?:[.,]0+)?")
_MONTHS_IN = {"monthly": 1, "quarterly": 3, "yearly": 12, "annual": 12}


@dataclass
class Block:
    """The rows of a grid that hold numbers from column `start` on, and the header above them."""

    grid: CellGrid
    rows: np.ndarray
    start: int
    header: np.ndarray | None
    numbered: bool

    @cached_property
    def text(self) -> np.ndarray:
        return self.grid.cells[self.rows, self.start :]

    @cached_property
    def lengths(self) -> np.ndarray:
        """Where each row's last filled cell ends."""
        return self.text.shape[1] - (self.text != "")[:, ::-1].argmax(axis=1)

    @cached_property
    def captions(self) -> list[Column]:
        """The columns that stand before the numbers."""
        names = [""] * self.start if self.header is None else self.header
        return [Column.of(self.grid.cells[self.rows, at], names[at]) for at in range(self.start)]

    @cached_property
    def _values(self) -> np.ndarray:
        corner = self.text[:_SAMPLE, : min(self.lengths.max(), _SAMPLE)]
        return Cells(corner).floats().reshape(corner.shape)

    def along(self, lag: int = 1) -> float:
        """The usual step between cells `lag` apart in a row."""
        return _usual(self._values[:, lag:] - self._values[:, :-lag])

    def down(self) -> float:
        """The usual step from one row to the next."""
        return _usual(np.diff(self._values, axis=0))

    def seam(self) -> float:
        """The usual step from the end of a row to the start of the next."""
        return _usual(self._values[1:, 0] - self._values[:-1, -1])

    def column(self, name: str, text: np.ndarray, rows: np.ndarray) -> Column:
        """Some cells as a column that knows their places in the file."""
        grid = self.grid
        stored = grid.stored.issuperset(range(self.start, grid.cells.shape[1]))
        return Column(name, Cells(text), grid.lines[rows], grid.unit, (name,), stored=stored)


def _usual(steps: np.ndarray) -> float:
    sizes = np.abs(steps[np.isfinite(steps)])
    # The mean of the smaller nine tenths: unlike the median, it is not zero for sparse counts.
    return float(np.sort(sizes)[: len(sizes) - len(sizes) // 10].mean()) if len(sizes) else np.nan


def _numbered_from(row: np.ndarray) -> int | None:
    """Where the labels 1, 2, 3 or V2, V3, V4 start, if they fill the rest of a row."""
    labels = [_NUMBERED.fullmatch(cell) for cell in row[: np.flatnonzero(row != "")[-1] + 1]]
    start = len(labels) - 1
    while start > 0 and (right := labels[start]) and (left := labels[start - 1]):
        if left[1] != right[1] or int(left[2]) + 1 != int(right[2]):
            break
        start -= 1
    first = labels[start]
    return start if first and len(labels) - start >= _SHORTEST_ROW and int(first[2]) < 10 else None


def _find_block(grid: CellGrid, asked: bool) -> Block | None:
    """The numbers under a numbered header or none; if `asked`, under any header."""
    header, start = None, None
    for first in range(min(len(grid.cells), HEADER_ROWS)):
        row = grid.cells[first]
        if is_comment(row) or not any(row):
            continue
        kinds = Cells(row).kinds
        if start is None and (start := _numbered_from(row)) is not None:
            header = row
        elif (kinds == CellType.NUMBER).any() and kinds[kinds > 0][-1] <= CellType.NUMBER:
            break
        elif start is None and (kinds > 0).sum() > 1:
            header = row
    else:
        return None
    # Words above each column are its name. Fewer are a title.
    if start is None and header is not None and sum(header != "") < sum(row != "") - 1:
        header = None
    if start is None and header is not None and not asked:
        return None
    captions = np.flatnonzero(kinds > CellType.NUMBER)
    begin = max(start or 0, captions[-1] + 1 if len(captions) else 0)
    dated = np.flatnonzero(kinds == CellType.DATE)
    if not asked and any(header is None or not describes_span(header[at]) for at in dated):
        return None
    lead = grid.cells[first:, begin : begin + _SAMPLE]
    filled = np.flatnonzero(grid.cells[first:, begin:].astype(bool).any(axis=1))
    numeric = (Cells(lead).kinds.reshape(lead.shape)[filled] <= CellType.NUMBER).any(axis=1)
    # A row of words stays, to be refused, unless it is a footer.
    rows = first + filled[: np.flatnonzero(numeric)[-1] + 1] if numeric.any() else filled[:0]
    return Block(grid, rows, int(begin), header, start is not None) if len(rows) else None


def along_rows(grid: CellGrid, layout: str | None, many: bool, notes: list[str]) -> Table | None:
    """The series of a grid whose values run along its rows, if they do."""
    if layout is None and grid.cells.shape[1] < _NARROWEST_WRAP:
        return None
    block = _find_block(grid, layout is not None)
    if block is None:
        return None
    if layout == "wrapped" or (layout is None and _is_wrapped(block, many)):
        return _unwrapped(block, notes)
    return _series_in_rows(block, notes) if layout == "rows" or _rows_are_series(block) else None


def _counts_rows(block: Block) -> Column | None:
    """The first column of numbers, if it dates or numbers the rows."""
    lead = Column.of(block.text[:, 0])
    steps = np.diff(lead.cells.floats())
    even = len(steps) > 1 and steps[0] != 0 and (steps == steps[0]).all()
    return lead if even or are_dates(lead.cells.text) else None


def _is_wrapped(block: Block, many: bool) -> bool:
    width, lengths = block.lengths[0], block.lengths
    printed = all(re.fullmatch(r"\[0+\]", each.cells.shapes[0]) for each in block.captions)
    if block.numbered or not printed or width < _NARROWEST_WRAP or (lengths[:-1] != width).any():
        return False
    if (lead := _counts_rows(block)) is not None:
        # Twelve columns could be twelve series, but not for a call that asks for the only one.
        return not many and width == 13 and holds_years(lead)
    if len(lengths) == 1:
        return bool(width >= _SHORTEST_ROW)
    along, down = block.along(), block.down()
    # Columns that are series of their own differ more from each other than from row to row.
    alike = along <= _CLEARLY * down or _CLEARLY * along < block.along(_FAR)
    if lengths[-1] < width and alike:
        return bool(block.seam() <= _SEAM * along)
    # Rows that are series of their own are as far apart at the seam as anywhere.
    return bool(_CLEARLY * max(along, block.seam()) < down and block.seam() <= _SEAM * along)


def _unwrapped(block: Block, notes: list[str]) -> Table:
    lead = None if block.start else _counts_rows(block)
    skip = int(lead is not None)
    text = block.text[:, skip : block.lengths.max()]
    width = text.shape[1]
    kept = np.arange(text.size - block.lengths.max() + block.lengths[-1])
    rows = block.rows[kept // width]
    columns = [block.column("value", text.ravel()[kept], rows)]
    lead = lead or next(iter(block.captions), None)
    if lead is not None and holds_years(lead) and width in (4, 12):
        letter = "M" if width == 12 else "Q"
        dates = [f"{lead.cells.text[at // width]}-{letter}{at % width + 1}" for at in kept]
        columns.insert(0, block.column("date", np.array(dates, object), rows))
    elif lead is not None:
        notes.append("Left out the labels at the start of each row.")
    notes.append(
        f"Read the rows as one series, wrapped after every {counted(width, 'value')}. "
        f"{Option('layout', 'columns')} takes each column for a series."
    )
    return Table(columns, block.grid.separator)


def _rows_are_series(block: Block) -> bool:
    """Whether each row is a series. An error if that is as likely as not."""
    others = [each for each in block.captions if not describes_span(each.name)]
    if block.lengths.max() < _SHORTEST_ROW or are_dates(block.text[:, 0]):
        return False
    keyed = any(suggests_key(each.name) for each in others)
    texts = [each for each in others if each.cells.main_kind == CellType.TEXT]
    named, ragged = keyed or bool(texts), len(set(block.lengths[:-1])) > 1
    if any(suggests_time(each.name) or are_dates(each.cells.text) for each in others):
        # A year is that of the row, unless each row has a name and a length of its own.
        untimed = (each.cells.text for each in texts if not suggests_time(each.name))
        return ragged and any(len(set(text)) == len(text) for text in untimed)
    if named and (ragged or len(others) < block.start):
        return True
    along, down = block.along(), block.down()
    if _CLEARLY * down < along:
        return False
    nearer = _CLEARLY * along < down
    if named and (keyed or nearer or len(block.rows) == 1):
        return True
    # Related returns are near each other too, but as near to any in the row as to the next.
    if (named and block.numbered) or (nearer and _CLEARLY * along < block.along(_FAR)):
        raise ValueError(
            "The table has no dates, and each row could be a series as well as each column. Pass "
            f"{Option('layout', 'rows')} or {Option('layout', 'columns')}."
        )
    return False


def _first_months(captions: list[Column]) -> tuple[np.ndarray, int, list[Column]] | None:
    """Each series' first month since 1970, the months in a step, and the columns that say so."""
    starts = {
        date_part(" ".join(word for word in words(each.name) if word not in START)) or "date": each
        for each in captions
        if START & set(words(each.name))
    }
    stated = [{cell.lower() for cell in each.cells.text} for each in captions]
    steps = [_MONTHS_IN[min(own)] for own in stated if len(own) == 1 and own <= _MONTHS_IN.keys()]
    part = next((name for name in ("month", "quarter", "period") if name in starts), None)
    step = steps[0] if steps else {"month": 1, "quarter": 3, None: 12}.get(part)
    if "year" in starts and step:
        used = [starts["year"], *([starts[part]] if part else [])]
        cells = [(within_year(cell) or f" {cell}")[1:] for cell in used[-1].cells.text]
        within = Cells(cells).floats() - 1 if part else 0
        months = 12 * (used[0].cells.floats() - 1970) + within * step
        if not np.isin(within, range(12 // step)).all() or not (months > -12 * 400).all():
            return None
        return months.astype(int), step, used
    if "date" in starts and steps and (starts["date"].cells.kinds == CellType.DATE).all():
        days = parse_dates(starts["date"], None, []).local.to_numpy()
        return days.astype("M8[M]").astype(int) // steps[0] * steps[0], steps[0], [starts["date"]]
    return None


def _series_in_rows(block: Block, notes: list[str]) -> Table:
    last = block.rows[-1]
    if len(block.rows) > 1 and re.fullmatch(SUMMARY, block.grid.cells[last, 0], re.IGNORECASE):
        notes.append(f"Skipped {block.grid.show(last)}, which sums up the others.")
        block = replace(block, rows=block.rows[:-1])
    captions = [each for each in block.captions if any(each.cells.text)]
    naming = [each for each in captions if each.cells.main_kind == CellType.TEXT]
    naming = [each for each in captions if suggests_key(each.name) or each in naming]
    names = row_names([each.cells.text for each in naming])
    if len(set(names)) < len(block.rows) or not all(names):
        places = np.array([block.grid.place(row) for row in block.rows], object)
        names = list(np.array(names, object) + " " + places if names else places)
    notes.append(
        f"Read each row as a series. {Option('layout', 'columns')} takes each column for one."
    )
    offsets, dates = np.zeros(len(names), int), None
    if found := _first_months(captions):
        months, step, used = found
        shifts = (months - months.min()) // step
        every = (months.min() + step * np.arange((shifts + block.lengths).max())).astype("M8[M]")
        # Years that run on into the future are shorter steps, which the file does not name.
        if every[-1] <= np.datetime64(datetime.date.today(), "M") + 12:
            naming += used
            offsets, dates = shifts, np.datetime_as_string(every.astype("M8[D]")).astype(object)
            notes.append(
                f"Dated each series from {listing(each.name for each in used)}, in steps of "
                f"{counted(step, 'month')}."
            )
    if left := [each.name for each in captions if each not in naming and each.name]:
        notes.append(f"Left out {listing(left)}, before the values.")
    length = (offsets + block.lengths).max()
    check_cells(length * len(names))
    columns = [] if dates is None else [block.column("date", dates, np.zeros(length, int))]
    for name, row, text, offset, size in zip(
        names, block.rows, block.text, offsets, block.lengths, strict=True
    ):
        cells = np.full(length, "", dtype=object)
        cells[offset : offset + size] = text[:size]
        columns.append(block.column(name, cells, np.full(length, row)))
    return Table(columns, block.grid.separator, wide=True)
