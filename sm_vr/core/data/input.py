"""From whatever the user passes to checked numbers, with a note of every change."""

import decimal
import numbers
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import choice, counted, warn
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option, current_flags
from sm_vr.core.data.kinds import KINDS, check_look, kind_settled
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.calendar import WEEKDAYS
from sm_vr.core.dates.clock import local_times, weekdays
from sm_vr.core.dates.labels import is_dated, place, time_order

_EPSILON = float(np.finfo(float).eps)
# Beyond these, squares and their products leave the range of a float.
_LARGEST, _SMALLEST = 1e60, 1e-60


@dataclass(frozen=True)
class Sample:
    """Values in time order, with their labels and what was done to get them."""

    values: FloatArray
    index: pd.Index | None = None
    name: str | None = None
    notes: list[str] = field(default_factory=list)
    precision: float = _EPSILON
    #: For returns, the level before the first.
    origin: float = 0.0

    @property
    def nobs(self) -> int:
        return len(self.values)


def as_floats(column: Any, index: pd.Index | None) -> tuple[FloatArray, float]:
    """A float copy of an array or Series, NaN where missing, and the precision it came in."""
    kind = column.dtype.kind
    if kind in "fiu":
        single = kind == "f" and np.dtype(column.dtype.type).itemsize < 8
        if isinstance(column, pd.Series):
            column = column.to_numpy(dtype=float, na_value=np.nan)
        return np.array(column, dtype=float), float(
            np.finfo(np.float32).eps
        ) if single else _EPSILON
    if kind in "bcmM":
        what = {"b": "True and False", "c": "complex numbers"}.get(kind, "dates or durations")
        raise InfeasibleTestError(
            f"The series holds {what}. Pass a series of real numbers.", "values"
        )
    items = np.asarray(column, dtype=object)
    missing = pd.isna(items)
    for position in np.flatnonzero(~missing):
        item = items[position]
        if isinstance(item, bool) or not isinstance(item, (numbers.Real, decimal.Decimal)):
            what = "text" if isinstance(item, (str, bytes)) else "something that is not a number"
            raise InfeasibleTestError(
                f"The series holds {what}: {item!r} at {place(index, int(position))}. Convert it "
                "with pandas.to_numeric, or read the file with sm_vr.read_series.",
                "values",
            )
    return np.where(missing, np.nan, items).astype(float), _EPSILON


def _one_column(data: Any) -> Any:
    """The single series in `data`, as a Series or a one-dimensional array."""
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            names = ", ".join(map(str, data.columns[:8])) + (", ..." if data.shape[1] > 8 else "")
            raise ValueError(
                f"The data has {data.shape[1]} columns ({names}), and a test takes one series. "
                "Pick one column, or test them all with sm_vr.screen."
            )
        return data.iloc[:, 0]
    if isinstance(data, pd.Series):
        return data
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(object), np.nan)
    array = np.asarray(data)
    if array.dtype.kind in "US":
        array = np.asarray(data, dtype=object)
    if array.ndim == 0:
        raise ValueError(
            f"data must be a Series, an array or a list of numbers, not {type(data).__name__}. "
            "To test a file, read it with sm_vr.read_series."
        )
    if array.size != len(array):
        raise ValueError(
            f"The data has shape {array.shape}, which is several columns, and a test takes one "
            "series. Pick one column, or test them all with sm_vr.screen."
        )
    return array.reshape(-1)


def as_sample(data: Any) -> Sample:
    """One series as floats in time order. Missing values stay, as NaN."""
    if isinstance(data, Sample):
        return replace(data, notes=list(data.notes))
    column = _one_column(as_pandas(data))
    notes: list[str] = []
    index = name = None
    if isinstance(column, pd.Series):
        name = None if column.name is None else str(column.name)
        index, order = time_order(column.index, notes)
        column = column if order is None else column.iloc[order]
        # Results name a row by one label, so the levels of an undated MultiIndex become tuples.
        index = index.to_flat_index()
    values, precision = as_floats(column, index)
    return Sample(values, index, name, notes, precision)


def _check_range(sample: Sample, kind: str) -> None:
    """Refuse values that no test can use. Missing ones pass."""
    values = sample.values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if max(-low, high) > _LARGEST:
        position = int(np.flatnonzero(np.abs(values) > _LARGEST)[0])
        found = "infinite" if np.isinf(values[position]) else f"too large ({values[position]:g})"
        raise InfeasibleTestError(
            f"The value at {place(sample.index, position)} is {found}. Correct it, or mark it as "
            "missing with NaN.",
            "values",
        )
    if kind == "price" and low <= 0:
        position = int(np.flatnonzero(values <= 0)[0])
        if low == 0:
            # Prices with a few zeros may have been guessed to be prices, with no option passed.
            declare = f"pass {Option('na_values', 0)}" if current_flags() else "replace it by NaN"
            raise InfeasibleTestError(
                f"Prices must be positive, but {place(sample.index, position)} is 0. If a zero "
                f"stands for a missing price, {declare}. If it is a true value, pass "
                f"{Option('kind', 'level')} to test the series without taking logs.",
                "values",
            )
        raise InfeasibleTestError(
            f"{Option('kind', 'price')} needs positive values, but {place(sample.index, position)} "
            f"is {values[position]:g}. Pass {Option('kind', 'level')} to test the series without "
            "taking logs.",
            "values",
        )
    if 0 < high - low < _SMALLEST:
        raise InfeasibleTestError(
            f"The values differ by only {high - low:g}. Multiply them by a constant.", "variation"
        )


def _check_variation(values: FloatArray, kind: str, precision: float) -> None:
    """Refuse a series whose returns differ by rounding error alone."""
    low, high = values.min(), values.max()
    noise = 4 * precision * max(-low, high)
    if kind == "price":
        noise = 4 * (precision + _EPSILON * max(-low, high))
    if high - low <= noise:
        what = "The returns are" if kind == "return" else "The series is"
        raise InfeasibleTestError(
            f"{what} constant, so there is no variance to test. Check the column.", "variation"
        )
    # A line built by repeated addition or multiplication gathers some more error.
    if kind != "return" and np.ptp(np.diff(values)) <= noise + 1e-10 * (high - low) / len(values):
        raise InfeasibleTestError(
            f"The series is a straight line{' in logs' if kind == 'price' else ''}: its returns "
            "are constant, so there is no variance to test. Check the column.",
            "variation",
        )


def _check_lost_weekday(index: pd.Index, missing: BoolArray, kind: str, notes: list[str]) -> None:
    """Warn if daily values skip a weekday on which markets trade."""
    if len(index) < 30 or (kind != "return" and not missing.any()):
        return
    days = weekdays(local_times(index))
    given = np.bincount(days[~missing], minlength=7)
    kept = 10 * given > given.max()
    lost = ~kept & (np.bincount(days, minlength=7) >= 4)
    # Returns of Tuesday to Friday have lost their Mondays, even if the empty rows were dropped.
    lost[0] |= kind == "return" and kept[1:5].all() and not kept[0]
    if kept.sum() < 3 or not (lost[0] or (kept.sum() < 5 and lost.any())):
        return
    # Of the days lost, the one before the week's first is the likeliest to be a trading day.
    day = next((day for day in np.flatnonzero(lost) if kept[(day + 1) % 7]), lost.argmax())
    told = (
        f"Every {WEEKDAYS[day]} is missing, so that day is not tested. If the market is open then, "
        "the values were lost, as when pct_change or diff runs over empty weekend rows: drop "
        "those rows first, or pass the prices."
    )
    warn(Note(told, "weekday"), notes)


def may_be_stationary(kind: str) -> AbstractContextManager[None]:
    """A block in which a level without memory is fair input, and is not said to be returns."""
    return nullcontext() if kind == "return" else kind_settled()


def observed(
    data: Any, kind: str, minimum: int = 3, period: int | None = None
) -> tuple[Sample, Any]:
    """The values that are present, in logs for prices, and their positions among the rows.

    `minimum` counts returns. Missing values at the ends are noted here; the caller says what it
    does about those inside.
    """
    choice("kind", kind, KINDS)
    sample = as_sample(data)
    values, index, notes = sample.values, sample.index, sample.notes
    missing = np.isnan(values)
    present = np.flatnonzero(~missing) if missing.any() else np.arange(len(values))
    needed = minimum + (kind != "return")
    if len(present) < needed:
        raise InfeasibleTestError(
            f"Too few observations: the series has {counted(len(present), 'value')}"
            f"{' that are not missing' if missing.any() else ''}, and at least {needed} "
            "are needed.",
            "short",
        )
    _check_range(sample, kind)
    if is_dated(index):
        _check_lost_weekday(index, missing, kind, notes)
    if len(present) < len(values):
        trimmed = len(values) - (present[-1] - present[0] + 1)
        if trimmed:
            notes.append(f"Trimmed {counted(trimmed, 'missing value')} from the ends.")
        values, index = values[present], None if index is None else index[present]
    tested = np.log(values) if kind == "price" else values
    _check_variation(tested, kind, sample.precision)
    check_look(values, kind, notes, period)
    return replace(sample, values=tested, index=index), present


def as_returns(data: Any, kind: str, minimum: int = 4) -> Sample:
    """The returns of a series, each labelled by the date on which it ends."""
    sample, present = observed(data, kind, minimum)
    dropped = present[-1] - present[0] + 1 - len(present)
    if dropped:
        bridged = "" if kind == "return" else "; the next return spans the gap"
        sample.notes.append(f"Dropped {counted(dropped, 'missing value')} inside{bridged}.")
    index = sample.index
    if index is None or not (is_dated(index) or index.is_unique):
        index = pd.Index(present) if dropped or present[0] else pd.RangeIndex(len(present))
    if kind == "return":
        return replace(sample, index=index)
    return replace(sample, values=np.diff(sample.values), index=index[1:], origin=sample.values[0])
