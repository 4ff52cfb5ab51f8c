"""What a report settles before its seasonal tests: bad ticks, the trend, and second opinions."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.data.input import Sample
from sm_vr.core.data.seasonal_series import SeasonalSeries, seasonal_returns
from sm_vr.core.data.terms import FixedPattern, return_terms
from sm_vr.core.dates.labels import as_dates, is_dated
from sm_vr.core.inference.mean_model import MeanModel
from sm_vr.randomwalk.common.kernels import long_run_variance
from sm_vr.randomwalk.common.outliers import find_outliers
from sm_vr.reporting.verdicts import LongRun

# The 10% points of Kwiatkowski, Phillips, Schmidt and Shin (1992, Table 1).
_KPSS = {"c": 0.347, "ct": 0.119}
# With the best of all breaks, about 2% of random walks of 240 steps pass this t-ratio, and 12% of
# those of 60. It can only make a verdict unclear.
_BROKEN = -5.7
_MOST_LAGS, _BREAK_DATES = 4, 40


def without_bad_ticks(sample: Sample, period: int | None, kind: str) -> tuple[Sample, list]:
    """The sample with its bad ticks missing, and their labels."""
    series = seasonal_returns(sample, period, kind, "skip")
    returns, labels = series.values[series.observed], series.index[series.observed]
    residuals = MeanModel(return_terms(series, kind)[0]).residuals(returns[None])[0]
    pairs = [one.places for one in find_outliers(residuals) if one.looks_like == "bad tick"]
    # A wrong level spoils the return to it and the one after it.
    bad = labels[[at for first, last in pairs for at in range(first, last + (kind == "return"))]]
    own = as_dates(sample.index) if is_dated(series.index) else pd.RangeIndex(sample.nobs)
    return replace(sample, values=np.where(own.isin(bad), np.nan, sample.values)), list(bad)


def _long_run_variance(deviations: FloatArray, lags: int) -> float:
    return float(long_run_variance(deviations[None], lags)[0])


def without_seasons(series: SeasonalSeries, roots: bool = False) -> FloatArray:
    """Standardised levels less their fixed pattern or, with `roots`, summed over a cycle."""
    if roots:
        levels = np.convolve(series.values, np.ones(series.period), "valid")
    else:
        levels = FixedPattern.of(series).removed(series.values)
    return demeaned(levels) / (levels.std() or 1.0)


def _dickey_fuller(levels: FloatArray, trend: str, lags: int) -> float:
    """The p-value of the augmented test, with the order that AIC picks up to `lags`."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A deterministic series fits exactly, and statsmodels 0.15 announces a new result type.
        warnings.simplefilter("ignore")
        try:
            return float(adfuller(levels, min(lags, len(levels) // 5), trend)[1])
        except ValueError:
            return 1.0


def _time(count: int, trend: str) -> FloatArray:
    return np.vander(np.linspace(-1, 1, count), 1 + (trend == "ct"))


def choose_trend(levels: FloatArray) -> str:
    """Either "ct", if the levels drift or keep close to a sloping line, or "c"."""
    changes = np.diff(levels)
    variance = _long_run_variance(demeaned(changes), max(int(len(changes) ** 0.5), 1))
    if changes.mean() ** 2 * len(changes) > 4 * variance:
        return "ct"
    around = MeanModel(_time(len(levels), "ct")).residuals(levels[None])[0]
    sloping = sum_of_squares(around) < 0.85 * sum_of_squares(levels)
    return "ct" if sloping and _dickey_fuller(levels, "ct", _MOST_LAGS) < 0.01 else "c"


def _reverts_around_a_break(levels: FloatArray) -> bool:
    """Whether the Dickey-Fuller t-ratio is far below zero around some break in level and slope."""
    changes, time = np.diff(levels), np.arange(len(levels) - 2)
    jump = int(np.abs(changes[1:]).argmax())
    for at in {jump, *np.linspace(0.12 * len(time), 0.88 * len(time), _BREAK_DATES).astype(int)}:
        after = time > at
        terms = np.column_stack([time**0, time, after, after * time, time == at, changes[:-1]])
        now, level = MeanModel(terms).residuals(np.vstack([changes[1:], levels[1:-1]]))
        slope = now @ level / max(level @ level, 1e-300)
        errors = (now - slope * level) * level
        if len(time) > 30 and now @ level < _BROKEN * np.sqrt(errors @ errors):
            return True
    return False


def second_opinions(levels: FloatArray, trend: str, lags: int) -> LongRun:
    """What other tests say of the long-run root. `lags` is the fewest that the seasons call for."""
    nobs = len(levels)
    around = MeanModel(_time(nobs, trend)).residuals(levels[None])[0]
    variance = _long_run_variance(around, max(int(3 * (nobs / 100) ** 0.25), 1))
    return LongRun(
        wanders=bool(sum_of_squares(around.cumsum()) > _KPSS[trend] * nobs**2 * variance),
        reverts=_dickey_fuller(levels, trend, lags + _MOST_LAGS) < 0.01,
        broken=not lags and _reverts_around_a_break(levels),
    )
