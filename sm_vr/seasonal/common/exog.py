"""The user's regressors in the unit-root tests: read, put on the calendar, and checked."""

from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import Sample
from sm_vr.core.data.regressors import as_regressors, both_indexes, values_at
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.labels import as_dates, is_dated, place


def _labelled(frame: pd.DataFrame, exog: Any, data: Any, dated: bool) -> pd.DataFrame:
    """The regressors under the series' own labels: its dates, or else its row numbers."""
    if dated and is_dated(frame.index):
        return frame
    count = data.nobs if isinstance(data, Sample) else len(data)
    if len(frame) != count:
        raise ValueError(
            f"exog has {counted(len(frame), 'row')}, and the series {count:,}. Pass one row for "
            "each value, or give both their dates."
        )
    labelled = all(isinstance(part, (pd.Series, pd.DataFrame)) for part in (data, exog))
    if labelled and not exog.index.equals(data.index):
        raise ValueError(
            "exog and the series have different indexes, and not both hold dates. Give them the "
            "same index, or pass exog as an array to match them row by row."
        )
    return frame.set_axis(as_dates(data.index) if dated else pd.RangeIndex(count))


def on_calendar(exog: Any, data: Any, series: SeasonalSeries, start: int) -> pd.DataFrame:
    """The regressors at each level of `series`. Those before position `start` may be missing."""
    data = as_pandas(data)
    frame = _labelled(as_regressors(exog), exog, data, is_dated(series.index))
    values = values_at(frame, series.index, series.seasons)
    needed = np.arange(len(values)) >= start
    missing = np.isnan(values).any(axis=1) & needed
    lacking = missing & series.observed
    if lacking.any():
        raise ValueError(
            f"exog is missing, or on other dates, at {counted(int(lacking.sum()), 'observation')} "
            f"of the series, first at {place(series.index, int(lacking.argmax()))}. Give it a "
            "value at each, or cut the series to the dates that they share."
            + both_indexes(exog, series.index)
        )
    if missing.any():
        series.notes.append(
            f"Filled exog on {counted(int(missing.sum()), 'holiday')} with its previous value; "
            "give it rows for those dates to use other values."
        )
    return pd.DataFrame(values, series.index, frame.columns).ffill().bfill()


def check_collinear(columns: FloatArray, names: list[str], has_mean: bool) -> None:
    """Refuse a regressor that is a combination of the deterministic terms and those before it."""
    sizes = np.linalg.norm(columns - has_mean * columns.mean(axis=0), axis=0)
    rounding = 1e-13 * np.linalg.norm(columns, axis=0)
    fresh = np.abs(np.diag(np.linalg.qr(columns, mode="r"))) > 1e-5 * sizes + rounding
    if not fresh.all():
        raise InfeasibleTestError(
            f"The regressors are collinear: on the dates used, {names[int(fresh.argmin())]} is "
            "zero or a combination of the constant, trend, seasonal dummies and other columns of "
            "exog. Drop it; hegy adds its own deterministic terms.",
            "variation",
        )
