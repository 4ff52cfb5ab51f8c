"""Levels for the unit-root tests: on the calendar, with each gap filled."""

from dataclasses import replace
from typing import Any

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import choice, counted
from sm_vr.core.base.findings import Note, kind_of
from sm_vr.core.base.limits import LARGEST_DESIGN, LONGEST_PERIOD
from sm_vr.core.data.seasonal_series import SeasonalSeries, seasonal_levels
from sm_vr.core.data.terms import fixed_terms

_ROWS_PER_TERM = 3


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
    """Levels on every slot. A gap takes its prediction or, as in the paper, the previous level.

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
