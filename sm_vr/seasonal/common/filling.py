"""The levels and regressors of the unit-root tests: on the calendar, with each gap filled."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import choice, counted
from sm_vr.core.base.findings import InfeasibleTestError, Note, kind_of
from sm_vr.core.base.limits import LARGEST_DESIGN, LONGEST_PERIOD
from sm_vr.core.data.input import Sample
from sm_vr.core.data.regressors import as_regressors, both_indexes, values_at
from sm_vr.core.data.seasonal_series import SeasonalSeries, seasonal_levels
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.data.terms import fixed_terms
from sm_vr.core.dates.labels import as_dates, is_dated, place

_ROWS_PER_TERM = 3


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


def _forward(values: FloatArray, known: BoolArray, terms: FloatArray, period: int) -> FloatArray:
    """`values` with each gap set to what an autoregression predicts, where it has the past to.

    The autoregression is the longest for which enough rows are untouched by gaps.
    """
    for lags in (np.arange(1, period + 2), np.array([1, period, period + 1]), np.array([1])):
        rows = np.arange(lags[-1], len(values))
        clean = rows[known[rows] & known[rows[:, None] - lags].all(axis=1)]
        if len(clean) - terms.shape[1] >= _ROWS_PER_TERM * (len(lags) + 2):
            break
    else:
        return values
    design = np.hstack([values[clean[:, None] - lags], terms[clean]])
    slopes, fixed = np.split(np.linalg.lstsq(design, values[clean], rcond=1e-9)[0], [len(lags)])
    # An explosive fit must not run away over a long gap.
    low, high = values[known].min() - 1, values[known].max() + 1
    values = values.copy()
    gaps = rows[~known[rows]]
    for row, past, mean in zip(gaps, gaps[:, None] - lags, terms[gaps] @ fixed, strict=True):
        values[row] = min(max(values[past] @ slopes + mean, low), high)
    return values


def _predicted(series: SeasonalSeries) -> FloatArray:
    known, count = series.observed, len(series.values)
    centre, scale = series.values.mean(), series.values.std()
    terms = np.column_stack(
        [np.ones(count), np.linspace(-1, 1, count), fixed_terms(series.seasons, series.slots)]
    )
    values = (series.values - centre) / scale
    # The first gaps have no past, so they are predicted from their future.
    values = _forward(values[::-1], known[::-1], terms[::-1], series.period)[::-1]
    values = _forward(values, known, terms, series.period)
    return np.where(known, series.values, centre + scale * values)


def filled_levels(data: Any, period: int | None, kind: str, holidays: str) -> SeasonalSeries:
    """Levels on every slot. A gap takes its prediction or, if asked, the previous level.

    The previous level is what a plain random walk would predict. Under a seasonal unit root it is
    far off, and the jump there and back makes the tests reject that root.
    """
    choice("holidays", holidays, ("predicted", "previous"))
    series = seasonal_levels(data, period, kind)
    too_large = (
        len(series.values) * series.period > LARGEST_DESIGN or series.period > LONGEST_PERIOD
    )
    if holidays == "previous" or series.observed.all() or too_large:
        return series
    text = (
        f"Filled {counted(int((~series.observed).sum()), 'date')} without a value (holidays) with "
        "the level that an autoregression predicts."
    )
    notes = [Note(text, "filled") if kind_of(note) == "filled" else note for note in series.notes]
    return replace(series, values=_predicted(series), notes=notes)
