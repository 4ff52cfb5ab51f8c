"""The labels of an index or a column in memory, read by the rules that hold for a file."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.dates.parsing.cells import CellError, CellType, Column
from sm_vr.core.dates.parsing.dates import Stamps, looks_like_dates, parse_dates
from sm_vr.core.dates.parsing.names import suggests_date
from sm_vr.core.dates.parsing.numeric_dates import spell_out


@dataclass(frozen=True)
class Reading:
    """Labels are dates (`stamps`), look like dates but cannot be read (`problem`), or neither."""

    stamps: Stamps | None = None
    problem: str | None = None
    """A sentence that names the cause and the first label at fault, and no way out."""
    notes: tuple[str, ...] = ()


def read_labels(labels: Iterable[object], name: object = None) -> Reading:
    """Labels of text or numbers as dates. A `name` such as "date" vouches for them."""
    index = pd.Index(labels)
    named = suggests_date(str(name or ""))
    if not len(index) or _number_rows(index, named):
        return Reading()
    text = ["" if pd.isna(label) is True else str(label).strip() for label in index]
    column = Column.of([cell.replace("\0", "") for cell in text], str(name or "the index"))
    notes: list[str] = []
    try:
        kind = column.cells.main_kind
        if kind == CellType.NUMBER and (spelled := spell_out(column, named)):
            column, meaning = spelled
            notes.append(f"Took the numbers in the labels as {meaning}.")
        elif kind != CellType.DATE and not looks_like_dates(column, named):
            return Reading()
        return Reading(parse_dates(column, None, notes), notes=tuple(notes))
    except CellError as error:
        return Reading(problem=error.cause)


def _number_rows(index: pd.Index, named: bool) -> bool:
    """Whether labels are what is left of the rows' numbers, after a slice or a filter."""
    if not pd.api.types.is_integer_dtype(index.dtype) or index.hasnans:
        return False
    steps = np.diff(index.to_numpy(dtype=np.int64))
    if index.max() < 1500 or (not named and (steps == 1).all() and index.max() < 10**7):
        # Counting down, they may be a reversed table's; under the name of time, that is a doubt.
        return not named or bool((steps >= 0).all())
    # Counts of trading days would skip their weekends.
    dense = np.median(np.abs(steps)) == 1 and len(np.unique(index % 7)) == 7
    return not named and (dense or isinstance(index, pd.RangeIndex)) and index.max() < 10**5
