"""Text cells, grouped by shape so that each rule runs once per shape and not once per cell."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from sm_vr.core.dates.parsing.spellings import date_shape, is_missing, number_shape
from sm_vr.core.dates.parsing.wording import quote

_TO_SHAPE = str.maketrans("123456789", "000000000")
_SAMPLE = 500
_NUMBERED = re.compile("[A-Za-z]0+")


class CellType(IntEnum):
    """What a cell holds."""

    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


def shape_of(text: str) -> str:
    """The text with every digit replaced by 0."""
    return text.translate(_TO_SHAPE)


def cell_type(text: str) -> CellType:
    """What one cell holds."""
    return _kind(shape_of(text))


def spread(length: int) -> np.ndarray:
    """A few hundred positions, from all over a sequence."""
    return np.linspace(0, length - 1, min(length, _SAMPLE)).round().astype(int)


@lru_cache(maxsize=4096)
def _kind(shape: str) -> CellType:
    if not shape:
        return CellType.EMPTY
    if is_missing(shape):
        return CellType.MISSING
    if number_shape(shape):
        return CellType.NUMBER
    return CellType.DATE if date_shape(shape) else CellType.TEXT


class Cells:
    """A run of cells, each a string with no space around it."""

    def __init__(self, text: np.ndarray | Sequence[str]) -> None:
        self.text = np.asarray(text, dtype=object).ravel()

    def __len__(self) -> int:
        return len(self.text)

    @cached_property
    def _coded(self) -> tuple[np.ndarray, np.ndarray]:
        # One translation of the joined cells is many times faster than one for each cell.
        shapes = shape_of("\0".join(self.text.tolist())).split("\0")[: len(self)]
        return pd.factorize(np.array(shapes, dtype=object))

    @property
    def shapes(self) -> list[str]:
        """The distinct shapes, in order of appearance."""
        return self._coded[1].tolist()

    def take(self, rows: np.ndarray) -> "Cells":
        """Some of the cells, keeping the shapes already worked out."""
        taken = Cells(self.text[rows])
        if "_coded" in vars(self):
            codes, kept = pd.factorize(self._coded[0][rows])
            taken._coded = codes, self._coded[1][kept]
        return taken

    def by_shape(self, rule: Callable[[str], object], dtype: type = bool) -> np.ndarray:
        """The rule's answer for the shape of each cell."""
        return np.array([rule(shape) for shape in self.shapes], dtype=dtype)[self._coded[0]]

    def groups(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each shape, with the positions of its cells."""
        for code, shape in enumerate(self.shapes):
            yield shape, np.flatnonzero(self._coded[0] == code)

    def floats(self) -> np.ndarray:
        """The cells that are plain numbers, with either decimal mark, and NaN for the others."""
        text = pd.Series(self.text, dtype=object).str.replace(",", ".")
        return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)

    def sample(self) -> list[str]:
        """A few hundred of the cells that are present, from all over."""
        present = self.text[self.present]
        return present[spread(len(present))].tolist()

    @cached_property
    def kinds(self) -> np.ndarray:
        """What each cell holds."""
        return self.by_shape(_kind, np.int8)

    @property
    def present(self) -> np.ndarray:
        """Whether each cell is neither empty nor marked as missing."""
        return self.kinds > CellType.MISSING

    @cached_property
    def main_kind(self) -> CellType:
        """What most cells hold, missing ones aside; EMPTY if they hold nothing."""
        sample = self.take(spread(len(self)))
        cells = sample if sample.present.mean() > 0.1 else self
        kind = CellType(int(np.bincount(cells.kinds[cells.present], minlength=1).argmax()))
        shapes = [shape for shape in cells.shapes if _kind(shape) == kind]
        # Bare years may outnumber the months that follow them.
        if shapes == ["0000"] and (cells.kinds == CellType.DATE).sum() > max(len(cells) / 10, 3):
            return CellType.DATE
        # Among the names Q1 to Q427, Q199 is not the first quarter of 1999.
        names = kind == CellType.DATE and (cells.kinds == CellType.TEXT).any()
        return CellType.TEXT if names and all(map(_NUMBERED.fullmatch, cells.shapes)) else kind


class CellError(ValueError):
    """Cells that cannot be read. The `cause` holds anywhere; the way out is that for a file."""

    def __init__(self, cause: str, way_out: str) -> None:
        super().__init__(f"{cause} {way_out}")
        self.cause = cause


@dataclass(eq=False)
class Column:
    """One column of a table, below its header."""

    name: str
    cells: Cells
    lines: np.ndarray
    unit: str
    parts: tuple[str, ...] = ()
    """The header cells that make up the name, such as a field and a ticker."""
    labels: tuple[str, ...] = ()
    """Its cell in every header row."""
    stacked: bool = False
    """Whether the parts are the words of one name, and not a field and a ticker."""
    stored: bool = False
    parsed: np.ndarray | None = None
    """All its values, where pandas has read them; `cells` then holds only the first."""

    @classmethod
    def of(cls, text: np.ndarray | Sequence[str], name: str = "") -> "Column":
        """Cells that come from no file, counted in rows."""
        return cls(name, Cells(text), np.arange(1, len(text) + 1), "row")

    def place(self, row: int) -> str:
        """Where a cell is, as in 'line 12'."""
        return f"{self.unit} {self.lines[row]}"

    def show(self, row: int) -> str:
        """A cell's content and place."""
        return f"{quote(self.cells.text[row])} on {self.place(row)}"

    def refuse(self, bad: np.ndarray, problem: str, way_out: str = "Correct it.") -> None:
        """Raise an error about the first bad cell, if there is one."""
        if bad.any():
            cell = self.show(int(bad.argmax()))
            raise CellError(f"{cell}, in {quote(self.name)}, {problem}.", way_out)

    def take(self, rows: np.ndarray) -> "Column":
        """The column with some of its rows."""
        return replace(self, cells=self.cells.take(rows), lines=self.lines[rows], parsed=None)

    def rewritten(self, text: np.ndarray | Sequence[str]) -> "Column":
        """The column with other text in its cells."""
        return replace(self, cells=Cells(text), parsed=None)
