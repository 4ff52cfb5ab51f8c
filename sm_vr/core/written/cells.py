"""Text cells, grouped by shape so that each rule runs once per shape and not once per cell."""

from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from sm_vr.core.written.spellings import date_shape, is_missing, number_shape

_TO_SHAPE = str.maketrans("123456789", "000000000")
_SAMPLE = 500


class Kind(IntEnum):
    """What a cell holds."""

    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


def shape_of(text: str) -> str:
    """The text with every digit replaced by 0."""
    return text.translate(_TO_SHAPE)


def kind_of(text: str) -> Kind:
    """What one cell holds."""
    return _kind(shape_of(text))


def spread(length: int) -> np.ndarray:
    """A few hundred positions, from all over a sequence."""
    return np.linspace(0, length - 1, min(length, _SAMPLE)).round().astype(int)


@lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if not shape:
        return Kind.EMPTY
    if is_missing(shape):
        return Kind.MISSING
    if number_shape(shape):
        return Kind.NUMBER
    return Kind.DATE if date_shape(shape) else Kind.TEXT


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
        return self.kinds > Kind.MISSING

    @cached_property
    def main_kind(self) -> Kind:
        """What most cells hold, missing ones aside; EMPTY if they hold nothing."""
        sample = self.take(spread(len(self)))
        cells = sample if sample.present.mean() > 0.1 else self
        return Kind(int(np.bincount(cells.kinds[cells.present], minlength=1).argmax()))
