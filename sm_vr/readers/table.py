"""A file's cells before and after its layout is known."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sm_vr.core.dates.parsing.cells import Column
from sm_vr.core.dates.parsing.wording import quote
from sm_vr.readers.source import check_cells


@dataclass
class CellGrid:
    """All the cells of a text file or a sheet, as a rectangle of strings."""

    cells: np.ndarray
    widths: np.ndarray
    """How many fields each row had before it was padded."""
    lines: np.ndarray
    """Where the user finds each row, counted in `unit`."""
    unit: str = "line"
    separator: str | None = None
    """A space for any run of spaces, empty for a single column, None for a sheet."""
    stored: frozenset[int] = frozenset()
    """Columns whose numbers the file stores as numbers, so that no decimal mark is in doubt."""
    unterminated: bool = False
    """Whether the last line has no line end, and so may have been cut short."""

    @classmethod
    def from_fields(cls, fields: list[str], widths: Sequence[int]) -> "CellGrid":
        """Cut a flat list of fields into rows."""
        lengths = np.array(widths, dtype=int)
        width = lengths.max(initial=1)
        check_cells(len(lengths) * int(width))
        cells = np.empty((len(lengths), width), dtype=object)
        cells.fill("")
        stripped = np.fromiter(map(str.strip, fields), dtype=object, count=len(fields))
        cells[np.arange(width) < lengths[:, None]] = stripped
        return cls(cells, lengths, np.arange(1, len(lengths) + 1))

    def place(self, row: int) -> str:
        """Where a row is, as in 'line 12'."""
        return f"{self.unit} {self.lines[row]}"

    def show(self, row: int) -> str:
        """A row's place and content."""
        return f"{self.place(row)} ({quote(' '.join(filter(None, self.cells[row])))})"


@dataclass
class Table:
    """Named columns of equal length."""

    columns: list[Column]
    separator: str | None = None
    remarks: list[str] = field(default_factory=list)
    """The text above and below the data."""
    wide: bool = False
    """Whether each column is known to be a series, so that none is looked at for dates or names."""

    @property
    def short_cut(self) -> bool:
        """Whether pandas has read the columns, so that only their first cells are held as text."""
        return any(column.parsed is not None for column in self.columns)
