"""The user's regressors: read, matched to the dates of the returns, and checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.clock import is_intraday, local_times
from sm_vr.core.dates.labels import as_dates, date_text, describe, is_dated
from sm_vr.core.dates.seasons import Seasons


def is_pandas(data: Any) -> bool:
    """Whether `data` carries an index."""
    return isinstance(data, (pd.Series, pd.DataFrame))


def as_regressors(exog: Any, width: int | None = None) -> pd.DataFrame:
    """A float copy, with text for names. Columns without a name are x1, x2 and so on."""
    exog = as_pandas(exog)
    if not is_pandas(exog) and not isinstance(exog, dict):
        exog = np.asarray(exog, dtype=object)
        if exog.ndim > 2:
            raise ValueError(f"exog has shape {exog.shape}. Pass one column for each regressor.")
        exog = exog.reshape(1, -1) if exog.ndim < 2 and exog.size == width else np.atleast_1d(exog)
    frame = pd.DataFrame(exog)
    try:
        if any(dtype.kind in "mMc" for dtype in frame.dtypes):
            raise TypeError
        values = np.where(frame.isna(), np.nan, frame.to_numpy(dtype=object)).astype(float)
    except (TypeError, ValueError):
        raise ValueError(
            "exog holds something that is not a real number. Convert it, or code its categories "
            "with pandas.get_dummies or a model's from_formula."
        ) from None
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    names = [f"x{k + 1}" if unnamed else str(name) for k, name in enumerate(frame.columns)]
    return pd.DataFrame(values, as_dates(frame.index), names)


def check_unique(index: pd.Index) -> None:
    if not index.is_unique:
        repeated = date_text(index[index.duplicated()][0])
        raise ValueError(f"exog has {repeated} more than once. Keep one row for each date.")


def _by_slot(dates: pd.Index, index: pd.Index, seasons: Seasons) -> IntArray:
    """For each label of `index`, the position of the only one of `dates` in its slot, or -1."""
    assert seasons.calendar is not None
    zone, nothing = getattr(index, "tz", None), np.full(len(index), -1)
    if dates.hasnans or not len(dates):
        return nothing
    # A time of day without its zone is no instant, and those with one have matched already.
    zoned = zone is not None or getattr(dates, "tz", None) is not None
    if zoned and is_intraday(seasons.calendar.times(np.arange(50))):
        return nothing
    slots, on = seasons.calendar.locate(local_times(dates))
    alone = np.flatnonzero(on)[~pd.Index(slots[on]).duplicated(keep=False)]
    return np.append(alone, -1)[pd.Index(slots[alone]).get_indexer(seasons.locate(index)[0])]


def both_indexes(exog: Any, index: pd.Index) -> str:
    """A sentence that shows why regressors and a series do not match."""
    if not is_pandas(exog := as_pandas(exog)):
        return ""
    return f" The series {describe(index)}; exog {describe(as_dates(exog.index))}."


def values_at(frame: pd.DataFrame, index: pd.Index, seasons: Seasons | None = None) -> FloatArray:
    """The rows of `frame` at the labels of `index`, or else in their slots; NaN if none."""
    check_unique(frame.index)
    # Looking positions up, unlike reindexing, never matches dates of another kind by accident.
    blank = np.full(frame.shape[1], np.nan)
    rows = frame.index.get_indexer(index)
    if (rows < 0).any() and seasons and seasons.calendar and is_dated(frame.index):
        rows = np.where(rows < 0, _by_slot(frame.index, index, seasons), rows)
    values = np.vstack([frame.to_numpy(), blank])[rows]
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"The regressor {frame.columns[column]} is infinite at {date_text(index[row])}. "
            "Correct it."
        )
    return values


def check_given(exog: FloatArray, needed: BoolArray, index: pd.Index, remedy: str) -> None:
    """Refuse regressors that have no value where one is `needed`."""
    lacking = needed & np.isnan(exog).any(axis=1)
    if lacking.any():
        raise ValueError(
            f"The regressors are missing, or on other dates, at {lacking.sum():,} of the "
            f"{needed.sum():,} dates that need them, first at {date_text(index[lacking][0])}. "
            f"{remedy}"
        )


def check_design(returns: FloatArray, design: FloatArray, names: Sequence[str]) -> None:
    """Refuse regressors that are collinear, or that leave no error to model."""
    columns = np.column_stack([design, returns])
    lengths = np.linalg.norm(columns, axis=0)
    fresh = np.abs(np.diag(np.linalg.qr(columns, mode="r"))) > 1e-6 * lengths
    if not fresh[:-1].all():
        position = int(fresh.argmin())
        raise InfeasibleTestError(
            f"The regressors are collinear: {names[position]} is a combination of those before it "
            f"({', '.join(names[:position])}). Drop it; constant and seasons are built in.",
            "variation",
        )
    if not fresh[-1]:
        raise InfeasibleTestError(
            "The regressors fit the returns exactly, which leaves no error to model. Check that "
            "the returns are not among them.",
            "variation",
        )
