"""Columns of text into floats."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import Cells, CellType, Column, cell_type
from sm_vr.core.dates.parsing.spellings import (
    DECLARED_MISSING,
    MINUS_SIGNS,
    PLAIN_NUMBER,
    NumberShape,
    number_shape,
)
from sm_vr.core.dates.parsing.wording import listing, quote
from sm_vr.readers.table import Table

_LEADING_ZERO = re.compile(r"(?<![\d.,])0([.,])\d")
_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.99, -99999.0, -999999.0)
_MARK_NAMES = {".": "point", ",": "comma"}
# The conventions of CRSP, the usual source of US stock prices and returns in research.
_CRSP_PRICES = re.compile(r"(alt|open|dl|dly|mth)?prc|bidlo|askhi", re.IGNORECASE)
_CRSP_RETURNS = re.compile(r"(dl|dly|mth)?retx?", re.IGNORECASE)
_CRSP_IDS = re.compile(r"l?perm(no|co)", re.IGNORECASE)
_CRSP_LETTERS = frozenset("ABCDEPST")
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)


class NumberReader:
    """Reads the number columns of one table, which may have to vouch for one another."""

    def __init__(
        self,
        table: Table,
        numeric: Sequence[Column],
        decimal: str | None,
        na_values: Sequence[str] | None,
    ) -> None:
        self._codes = Cells(na_values).floats() if na_values else np.array([])
        self._guess_codes = na_values is None or len(na_values) > 0
        self._table, self._numeric, self._decimal = table, numeric, decimal
        self._from_crsp = any(_CRSP_IDS.fullmatch(each.name) for each in table.columns)
        self._remarks: dict[str, list[str]] = {}

    def read(self, column: Column) -> np.ndarray:
        """The column's values, with NaN where one is missing."""
        cells = column.cells
        letters = _crsp_letters(column)
        column.refuse(
            (cells.kinds > CellType.NUMBER) & ~letters,
            "is not a number",
            f"Correct it, declare it missing with {Option('na_values')}, or pass another "
            f"{Option('column')}.",
        )
        decimal = self._decimal_mark(column)
        values = np.full(len(cells), np.nan)
        flags = set()
        for shape, rows in cells.groups():
            if (number := number_shape(shape)) is None:
                continue
            text = cells.text[rows]
            if not (PLAIN_NUMBER.fullmatch(shape) and (decimal == "." or "." not in shape)):
                text = _bare(text, number, decimal)
            values[rows] = text.astype(float)
            if number.power:
                self._remark("Multiplied out the endings K, M, B and T", column)
            if number.flag:
                flags.add(number.flag.replace("0", "n"))
            if "(" in shape[: number.digits.start]:
                self._remark("Read numbers in parentheses as negative", column)
        column.refuse(np.isinf(values), "is too large to be a number")
        self._check_units(column, values)
        if flags:
            self._remark(f"Kept the values flagged {listing(sorted(flags))}", column)
        if (missing := ~cells.present | letters).any():
            found = {mark.removeprefix(DECLARED_MISSING) for mark in set(cells.text[missing])}
            marks = listing(sorted(found - {""}))
            self._remark(f"Took {marks or 'empty cells'} as missing", column)
        if column.parsed is not None:
            values = column.parsed.copy()
        for code in self._codes:
            if (hits := values == code).any():
                values[hits] = np.nan
                self._remark(f"Took {code:g} as missing", column)
        if self._guess_codes:
            for what in _apply_crsp(column, values, self._from_crsp):
                self._remark(what, column)
            self._clear_sentinels(column, values)
        return values

    def notes(self) -> list[str]:
        """What was done, each thing said once for all the columns that it was done to."""
        return [f"{what} in {listing(names, limit=5)}." for what, names in self._remarks.items()]

    def _remark(self, what: str, column: Column) -> None:
        names = self._remarks.setdefault(what, [])
        if column.name not in names[-1:]:
            names.append(column.name)

    def _decimal_mark(self, column: Column) -> str:
        if column.stored:
            return "."
        shown = shown_marks(column)
        if self._decimal is not None:
            for mark in shown.keys() - {self._decimal}:
                raise ValueError(
                    f"{column.show(shown[mark])} does not fit a decimal "
                    f"{_MARK_NAMES[self._decimal]}. Correct it, or pass {Option('decimal', mark)}."
                )
            return self._decimal
        if len(shown) == 2:
            raise ValueError(
                f"{quote(column.name)} mixes decimal marks: {column.show(shown['.'])} needs a "
                f"point and {column.show(shown[','])} a comma. Write them one way."
            )
        mark = next(iter(shown), None) or self._settle(column)
        if mark == ",":
            self._remark("Read the comma as the decimal mark", column)
        return mark

    def _settle(self, column: Column) -> str:
        """The decimal mark of a column whose own numbers, such as 1,234, do not show it."""
        shapes = [shape for shape in column.cells.shapes if number_shape(shape)]
        doubtful = {shape for shape in shapes if "." in shape or "," in shape}
        if not doubtful:
            return "."
        # 998 beside 1.002 is more likely a step of 4 than a fall of 99.9%.
        only_points = not any("," in shape for shape in doubtful)
        as_written = only_points and not {"000", "0.000"} <= set(shapes)
        separator = self._table.separator
        if len(self._marks_of_table) == 1:
            (mark,) = self._marks_of_table
            if not (mark == "." and as_written):
                self._remark("Went by the other columns to read numbers such as 1,234", column)
            return mark
        if as_written and not self._marks_of_table and separator in (",", " ", ""):
            if separator != ",":
                self._remark("Read the point in numbers such as 1.234 as the decimal mark", column)
            return "."
        row = int(column.cells.by_shape(doubtful.__contains__).argmax())
        raise ValueError(
            f"{column.show(row)}, in {quote(column.name)}, could have a decimal mark or a "
            f"thousands separator, and no other number settles it. Pass {Option('decimal', '.')} "
            f"or {Option('decimal', ',')}."
        )

    @cached_property
    def _marks_of_table(self) -> set[str]:
        return {mark for other in self._numeric if not other.stored for mark in shown_marks(other)}

    def _check_units(self, column: Column, values: np.ndarray) -> None:
        cells = column.cells
        numbers = {shape: number for shape in cells.shapes if (number := number_shape(shape))}
        if any(number.power or number.unit.strip("%") for number in numbers.values()):
            # Beside £1.20 or 900M, the letter in 95p or 1.2 b is no flag.
            lettered = {shape for shape, number in numbers.items() if number.flag.isalpha()}
            problem = "ends in a letter that may be a flag or a unit"
            column.refuse(cells.by_shape(lettered.__contains__), problem)
        found = {shape: number.unit for shape, number in numbers.items()}
        if not any(found.values()):
            return
        units = cells.by_shape(lambda shape: found.get(shape, ""), object)
        first = int((units != "").argmax())
        # Accountants put a currency sign on the first row alone, but 0.5 is not 0.5%.
        counts = (np.abs(values) > 0) if "%" in units[first] else (units != "")
        column.refuse(
            counts & (units != units[first]),
            f"is not in the same unit as {column.show(first)}",
            "Write the column in one unit.",
        )
        self._remark(f"Dropped the sign {quote(units[first])}, without rescaling,", column)

    def _clear_sentinels(self, column: Column, values: np.ndarray) -> None:
        """Blank codes such as -999, where they cannot be ordinary values of the series."""
        coded = values <= max(_SENTINELS)
        coded[coded] = np.isin(values[coded], _SENTINELS)
        if not coded.any():
            return
        lowest = np.nanmin(values[~coded], initial=0.0)
        for code in np.unique(values[coded]):
            hits = values == code
            stated = re.compile(rf"{re.escape(f'{code:g}')}(\.?0*)(?![.,]?\d)")
            declared = any(
                stated.search(remark.translate(MINUS_SIGNS).replace(",", "."))
                for remark in self._table.remarks
            )
            if declared or code < 2 * lowest or (code < lowest and hits.sum() > 2):
                values[hits] = np.nan
                what = f"Took {code:g} as a code for missing ({counted(int(hits.sum()), 'time')})"
            else:
                what = f"Kept {code:g} as a value, though it is often a code for missing,"
            self._remark(what, column)


def declare_missing(cells: np.ndarray, marks: Sequence[str] | None, header: bool = True) -> None:
    """Mark the user's own words for a missing value, in a rectangle of cells, where numbers stand.

    A name is left alone, in the header or in a column of names, even if it is such a word.
    """
    words = {mark for mark in marks or () if cell_type(mark) in (CellType.TEXT, CellType.DATE)}
    if not words:
        return
    kinds = Cells(cells).kinds.reshape(cells.shape)
    data = (kinds == CellType.NUMBER) | (kinds == CellType.DATE)
    hits = pd.DataFrame(cells, dtype=object).isin(words).to_numpy()
    hits = hits & data.any(axis=0)
    if header:
        hits[: data.any(axis=1).argmax()] = False
    cells[hits] = DECLARED_MISSING + cells[hits]


def shown_marks(column: Column) -> dict[str, int]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    shown: dict[str, int] = {}
    doubtful = []
    for shape, rows in column.cells.groups():
        if (number := number_shape(shape)) is None:
            continue
        if len(number.decimals) == 1:
            shown.setdefault(min(number.decimals), rows[0])
        elif marks := set(shape[number.digits]) & set(".,"):
            if shape[number.exponent]:
                shown.setdefault(marks.pop(), rows[0])
            elif shape[number.digits][1] in marks and marks - shown.keys():
                doubtful.append(rows)
    # No thousands separator follows a lone zero.
    for rows in doubtful:
        joined = "\n".join(column.cells.text[rows])
        if match := _LEADING_ZERO.search(joined):
            shown.setdefault(match[1], rows[joined.count("\n", 0, match.start())])
    return shown


def _bare(text: np.ndarray, number: NumberShape, decimal: str) -> np.ndarray:
    """Numbers of one shape, respelled as Python reads them."""
    sample = text[0][number.digits]
    respell = {ord(mark): "." if mark == decimal else None for mark in sample if not mark.isdigit()}
    sign, power = "-" if number.negative else "", f"e{number.power}" if number.power else ""
    bare = [
        sign + cell[number.digits].translate(respell) + cell[number.exponent] + power
        for cell in text
    ]
    return np.array("\n".join(bare).translate(MINUS_SIGNS).split("\n"), dtype=object)


def _crsp_letters(column: Column) -> np.ndarray:
    """Which cells are CRSP's letters that say why a return is missing."""
    letters = column.cells.by_shape(_CRSP_LETTERS.__contains__)
    if letters.any():
        letters &= _are_returns(
            column, column.cells.floats()[column.cells.kinds == CellType.NUMBER]
        )
    return letters


def _apply_crsp(column: Column, values: np.ndarray, from_crsp: bool) -> Iterator[str]:
    """Correct the values in place, and say what was done."""
    negative = values < 0
    if negative.any() and _are_returns(column, values):
        for code in _CRSP_CODES if (values < -1).any() else ():
            if (hits := values == code).any():
                values[hits] = np.nan
                yield f"Took {code} as CRSP's code for no return ({counted(hits.sum(), 'time')})"
        return
    named = any(map(_CRSP_PRICES.fullmatch, column.parts))
    if named and from_crsp and (zero := values == 0).any():
        values[zero] = np.nan
        yield f"Took 0 as CRSP's code for a missing price ({counted(zero.sum(), 'time')})"
    if not negative.any():
        return
    mirrored, prices = _mirrors_neighbours(values), counted(negative.sum(), "negative price")
    if (named and (from_crsp or mirrored)) or (from_crsp and mirrored):
        np.abs(values, out=values)
        yield f"Dropped the sign of {prices}, CRSP's mark for an average of bid and ask,"
    elif named or mirrored:
        yield f"Kept {prices}, though in CRSP's files the sign marks an average of bid and ask,"


def _are_returns(column: Column, values: np.ndarray) -> bool:
    """Whether the values, codes aside, are returns as fractions: none loses more than all."""
    rest = values[~np.isnan(values) & ~np.isin(values, _CRSP_CODES)]
    if not len(rest) or rest.min() < -1:
        return False
    typical = len(rest) >= 20 and 0.2 < np.mean(rest < 0) < 0.8 and np.median(np.abs(rest)) < 0.2
    return bool(typical) or any(map(_CRSP_RETURNS.fullmatch, column.parts))


def _mirrors_neighbours(values: np.ndarray) -> bool:
    """Whether the series keeps its size wherever it changes sign, as no real series does."""
    known = values[np.abs(values) > 0]
    flips = np.flatnonzero(np.diff(known < 0))
    sizes = np.abs(np.log(np.abs(known[flips + 1] / known[flips])))
    return bool(len(flips) and sizes.max() < 0.3 and np.ptp(np.abs(known)) > 0)
