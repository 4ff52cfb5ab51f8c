"""A named run of cells that knows where each one stands, so that an error can point to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sm_vr.core.written.cells import Cells
from sm_vr.core.written.wording import quote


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
