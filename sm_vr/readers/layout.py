"""Find the rows of data in a grid, among titles, comments, footers and further tables."""

import re
from dataclasses import dataclass

import numpy as np

from sm_vr.core.base.checks import counted
from sm_vr.core.dates.parsing.cells import Cells, CellType, cell_type, shape_of, spread
from sm_vr.core.dates.parsing.names import says_date
from sm_vr.core.dates.parsing.spellings import SUMMARY
from sm_vr.readers.table import CellGrid

SHORT_TABLE = 10
_RULE = re.compile(r"[-=_+:| ]{3,}")
_SUMMARY = re.compile(rf"(?:{SUMMARY}):?", re.IGNORECASE)
_SUMMARY_WORD = re.compile(rf"\b(?:{SUMMARY}|min|max|high|low|change)\b", re.IGNORECASE)


@dataclass
class Body:
    """Where the data lies in a grid."""

    rows: np.ndarray
    numbers: list[int]
    """The columns that hold mostly numbers."""
    keys: dict[int, Cells]
    """The columns that tell data from other rows, over the whole grid."""
    dated: bool
    """Whether the keys hold dates; else there is one, which holds numbers."""


def is_comment(row: np.ndarray) -> bool:
    """Whether a row is marked as a comment."""
    return row[0] != "#" and row[0].startswith(("#", "//")) and cell_type(row[0]) == CellType.TEXT


def is_blank(row: np.ndarray) -> bool:
    """Whether a row is empty or a ruled line."""
    return all(not cell or _RULE.fullmatch(cell) for cell in row)


def find_body(grid: CellGrid, notes: list[str]) -> Body:
    """The rows of the first table in the grid.

    A doubtful row inside the table stays in it, to be refused by whoever needs its cells.
    """
    body = _profile(grid)
    is_data = _data_rows(grid, body)
    skipped = [
        row
        for row in np.flatnonzero(~is_data)
        if is_blank(grid.cells[row]) or is_comment(grid.cells[row])
    ]
    live = np.delete(np.arange(len(is_data)), skipped)
    runs = np.split(live, np.flatnonzero(np.diff(is_data[live])) + 1)
    blocks = [run for run in runs if len(run) and is_data[run[0]]]
    tables = _join(grid, body, blocks, live)
    if not tables:
        raise _no_numbers(grid)
    # A few rows of summary may stand above the table proper.
    chosen = next((rows for rows in tables if len(rows) >= SHORT_TABLE), max(tables, key=len))
    body.rows = _with_edges(grid, body, chosen, live)

    first, last = body.rows[0], body.rows[-1]
    if grid.separator == "":
        # In a single column, "" is a missing value that holds a place in the seasons.
        quoted = (grid.widths[first:last] == 1) & (grid.cells[first:last, 0] == "")
        body.rows = np.union1d(body.rows, first + np.flatnonzero(quoted))
    if inside := int(last - first + 1 - len(body.rows)):
        start = np.setdiff1d(np.arange(first, last), body.rows)[0]
        notes.append(
            f"Skipped {counted(inside, 'empty, comment or header row')} inside the table, the "
            f"first on {grid.place(start)}."
        )
    below = live[live > last]
    if tables[-1] is not chosen and len(below):
        notes.append(f"Left out another table below the first, from {grid.show(below[0])} on.")
    elif len(below):
        notes.append(
            f"Skipped {counted(len(below), 'row')} below the table, from {grid.show(below[0])}."
        )
    return body


def _no_numbers(grid: CellGrid) -> ValueError:
    filled = np.flatnonzero((grid.cells != "").any(axis=1))
    if not len(filled):
        return ValueError("There is no data: every cell is empty. Download or export it again.")
    return ValueError(
        f"Found no column of numbers, down to {grid.show(filled[-1])}. Check that this is the data "
        "file, and that it has rows of values below its header."
    )


def _profile(grid: CellGrid) -> Body:
    """What each column holds, judged from the rows that have a number."""
    sample = grid.cells[spread(len(grid.cells))]
    kinds = Cells(sample).kinds.reshape(sample.shape)
    if not (kinds == CellType.NUMBER).any():
        sample = grid.cells
        kinds = Cells(sample).kinds.reshape(sample.shape)
    numeric = (kinds == CellType.NUMBER).any(axis=1)
    if not numeric.any():
        raise _no_numbers(grid)
    main = [Cells(column).main_kind for column in sample[numeric].T]
    numbers = [position for position, kind in enumerate(main) if kind == CellType.NUMBER]
    dates = [position for position, kind in enumerate(main) if kind == CellType.DATE]
    if not numbers:
        raise _no_numbers(grid)
    dated = bool((kinds[numeric][:, dates] == CellType.DATE).any(axis=1).mean() >= 0.5)
    keys = {key: Cells(grid.cells[:, key]) for key in (dates if dated else numbers[:1])}
    return Body(np.array([], dtype=int), numbers, keys, dated)


def _data_rows(grid: CellGrid, body: Body) -> np.ndarray:
    if body.dated:
        return np.any([key.kinds == CellType.DATE for key in body.keys.values()], axis=0)
    (key,) = body.keys.values()
    is_data = key.kinds == CellType.NUMBER
    gaps = np.flatnonzero(~key.present)
    rest = grid.cells[gaps][:, body.numbers]
    most = Cells(rest).kinds.reshape(rest.shape).max(axis=1)
    is_data[gaps] = (most == CellType.MISSING) | (most == CellType.NUMBER)
    # A header of numbers, such as maturities, shows by its empty corner with nothing above it.
    first, rows = int(is_data.argmax()), np.flatnonzero(is_data)
    if not grid.cells[first, 0] and (first == 0 or is_blank(grid.cells[first - 1])):
        is_data[first] = not (0 in body.keys and key.present[rows[1:]].all())
    for row in np.flatnonzero(is_data)[::-1]:
        if not any(map(_SUMMARY.fullmatch, grid.cells[row])):
            break
        is_data[row] = False
    return is_data


def _has_values(grid: CellGrid, body: Body, rows: np.ndarray) -> bool:
    values = [position for position in body.numbers if position not in body.keys]
    if not values:
        return True
    return any(
        cell_type(cell) == CellType.NUMBER for row in rows for cell in grid.cells[row, values]
    )


def _join(
    grid: CellGrid, body: Body, blocks: list[np.ndarray], live: np.ndarray
) -> list[np.ndarray]:
    """Group unbroken blocks of data into tables, by what stands between them."""
    valued = [index for index, block in enumerate(blocks) if _has_values(grid, body, block)]
    if not valued:
        return []
    first, *others = blocks[valued[0] : valued[-1] + 1]
    key = grid.cells[:, next(iter(body.keys))]
    above = {tuple(grid.cells[row]) for row in live[live < first[0]]}
    seen = set(key[first]) if others else set()
    shapes = set(Cells(list(seen)).shapes)
    tables = [[first]]
    for block in others:
        end = tables[-1][-1][-1]
        between = live[live.searchsorted(end) + 1 : live.searchsorted(block[0])]
        headed = any(_is_header(grid, body, row) for row in between)
        known = [tuple(grid.cells[row]) in above for row in between]
        # Rows for whole years, between one series' months and the next one's, are no break.
        years = sum(shape_of(key[row]) == "0000" for row in between)
        set_apart = block[0] - end - years > 2
        goes_on = key[block[0]] not in seen and shape_of(key[block[0]]) in shapes
        # Under the same header or none, later dates belong to the same table.
        another = not goes_on or (headed and not (body.dated and any(known)))
        if headed and all(known) and (goes_on or not set_apart):
            tables[-1].append(block)
        elif set_apart and another and (headed or body.dated):
            tables.append([block])
        else:
            tables[-1] += [between, block]
        seen.update(key[block])
    return [np.concatenate(parts) for parts in tables]


def _is_header(grid: CellGrid, body: Body, row: int) -> bool:
    """Whether a row names the columns. Among undated numbers, a lone word is a stray one."""
    names = [cell_type(cell) == CellType.TEXT for cell in grid.cells[row, body.numbers] if cell]
    corner = not grid.cells[row, next(iter(body.keys))]
    return all(names) and len(names) >= (1 if body.dated or corner else 2)


def _with_edges(grid: CellGrid, body: Body, rows: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Take in edge rows with a mistyped or marked date: they are no header or footer."""
    key = grid.cells[:, next(iter(body.keys))]

    def mistyped(position: int) -> bool:
        if not 0 <= position < len(live):
            return False
        cell = key[live[position]]
        if not body.dated and cell_type(cell) == CellType.NUMBER:
            return False
        like_a_date = 2 * sum(map(str.isdigit, cell)) >= len(cell) > 0
        with_year = position > 0 and re.search(r"(?<![\d.,])(19|20)\d\d(?![.,]?\d)", cell)
        like_a_date = (like_a_date or bool(with_year)) and not _SUMMARY_WORD.search(cell)
        under_header = position > 0 and says_date(key[live[position - 1]])
        fractional = any(re.search(r"\d[.,]\d", text) for text in grid.cells[live[position]])
        suspect = like_a_date or (under_header and fractional)
        return suspect and _has_values(grid, body, live[[position]])

    start = first = int(live.searchsorted(rows[0]))
    stop = last = int(live.searchsorted(rows[-1]))
    while mistyped(start - 1):
        start -= 1
    while mistyped(stop + 1) and live[stop + 1] == live[stop] + 1:
        stop += 1
    return np.concatenate([live[start:first], rows, live[last + 1 : stop + 1]])
