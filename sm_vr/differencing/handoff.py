"""What a choice leads to: a forecast, and a SARIMAX with its regressors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import integer
from sm_vr.core.data.regressors import as_regressors
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.dates.labels import date_text
from sm_vr.differencing.candidates import Comparison, shares
from sm_vr.differencing.score import Fit, Scorer, Term

# No model is true, so a forecast gains from spreading its bets: the weights are taken to the first
# power. A fit that then has less than the second number adds nothing.
_FLATTENING, _NEGLIGIBLE = 1 / 3, 0.002
# A pattern with more terms goes to SARIMAX up to its last harmonic with this t-ratio.
_MOST_TERMS, _CLEAR = 12, 2.5
# Enough further dates to get past any run of holidays.
_SPARE_DATES = 30


def _future(series: SeasonalSeries, steps: int) -> tuple[IntArray, pd.Index]:
    """The positions and the labels of the next dates, less any that are known to be closed."""
    length, index = len(series.values), series.index
    if series.seasons.calendar is not None:
        slots = series.slots[-1] + 1 + np.arange(2 * steps + _SPARE_DATES)
        slots = slots[series.seasons.are_open(slots)][:steps]
        return slots - series.slots[0], series.seasons.labels(slots)
    time = length + np.arange(steps)
    if index.dtype.kind in "iu" and len(step := np.unique(np.diff(index))) == 1 and step[0]:
        return time, pd.Index(index[0] + step[0] * time, name=index.name)
    return time, pd.Index(time)


def _with_future(scorer: Scorer, names: list[str], time: IntArray, exog: Any) -> Scorer:
    """The scorer, with the user's regressors at the positions `time` past the end."""
    if not names:
        if exog is not None:
            raise ValueError("The choice was made without regressors. Leave exog out.")
        return scorer
    listed = ", ".join(names)
    if exog is None:
        raise ValueError(f"The choice has regressors ({listed}). Pass their future values as exog.")
    frame = as_regressors(exog, len(names))
    frame = frame[names] if set(names) <= set(frame.columns) else frame
    if frame.shape != (len(time), len(names)) or not np.isfinite(frame.to_numpy()).all():
        raise ValueError(
            f"exog must have a number for each of the {len(time):,} steps and each regressor "
            f"({listed}), but it has the shape {frame.shape}, or missing values."
        )
    rows = np.pad(scorer.exog, [(0, 0), (0, time[-1] + 1 - len(scorer.values))])
    rows[:, time] = frame.to_numpy().T
    return replace(scorer, exog=rows)


def forecast(comparison: Comparison, names: list[str], steps: int, exog: Any) -> pd.Series:
    """The mean of the candidates' forecasts, by their weights, on the scale of the data."""
    series, weights = comparison.scorer.series, shares(comparison.fits) ** _FLATTENING
    time, labels = _future(series, integer("steps", steps, 1))
    scorer, ahead = _with_future(comparison.scorer, names, time, exog), time - len(series.values)
    used = np.flatnonzero(weights > _NEGLIGIBLE * weights.sum())
    paths = [scorer.forecast(comparison.fits[at], int(ahead[-1]) + 1)[ahead] for at in used]
    mean = np.average(paths, axis=0, weights=weights[used])
    return pd.Series(scorer.restored(mean), labels, name=series.name)


def _names(scorer: Scorer, fit: Fit, term: Term) -> list[str]:
    """A name for each of a term's regressors that is handed on."""
    since = "" if term.at < 0 else f" {date_text(scorer.series.index[term.at])}"
    if term.cycle is None:
        return [term.kind + since]
    count = len(fit.t_ratios[term])
    if count >= _MOST_TERMS:
        clear = np.flatnonzero(np.abs(fit.t_ratios[term]) > _CLEAR)
        count = int(clear.max(initial=0)) // 2 * 2 + 2
    pairs = [(wave, order) for order in term.cycle.orders for wave in ("cos", "sin")]
    return [f"{term.cycle.name} {wave} {order}{since}" for wave, order in pairs[:count]]


def _columns(scorer: Scorer, fit: Fit, names: list[str], time: IntArray, index: Any) -> Any:
    """A fit's regressors as a table, but for those that SARIMAX has built in; None if none."""
    columns: dict[str, FloatArray] = {}
    for term in fit.coefficients:
        if term.kind not in ("constant", "trend", "gap"):
            own = names if term.kind == "exog" else _names(scorer, fit, term)
            columns |= zip(own, scorer.rows(term, time), strict=False)
    return pd.DataFrame(columns, index) if columns else None


def regressors(scorer: Scorer, fit: Fit, names: list[str], steps: int, exog: Any) -> Any:
    """The regressors of `sarimax` on its next dates."""
    series = scorer.series
    time = len(series.values) + np.arange(integer("steps", steps, 1))
    dated = series.seasons.calendar is not None
    index = series.seasons.labels(series.slots[0] + time) if dated else time
    return _columns(_with_future(scorer, names, time, exog), fit, names, time, index)


def sarimax(scorer: Scorer, fit: Fit, names: list[str]) -> Any:
    """A fit's specification as an unfitted model."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    series, candidate, errors, index = scorer.series, fit.candidate, fit.errors, scorer.series.index
    if isinstance(index, pd.DatetimeIndex):
        index = pd.DatetimeIndex(index.to_series(), freq="infer")
    if getattr(index, "freq", None) is None or series.seasons.calendar is None:
        index = pd.RangeIndex(len(index))
    seasonal = int(bool(errors.seasonal_ar)), candidate.D, int(bool(errors.seasonal_ma))
    # SARIMAX refuses a lag that is both plain and seasonal.
    lags = min(len(errors.ar), series.period - 1) if errors.seasonal_ar else len(errors.ar)
    return SARIMAX(
        pd.Series(scorer.as_scaled, index, name=series.name),
        _columns(scorer, fit, names, np.arange(len(index)), index),
        order=(lags, candidate.d, int(bool(errors.ma))),
        seasonal_order=(*seasonal, series.period if any(seasonal) else 0),
        trend=("n", "c", "ct")[candidate.has("constant") + candidate.has("trend")],
    )
