"""From the options `seasonal`, `breaks`, `exog` and `lags` to returns and a model of their mean."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted, flag, integer
from sm_vr.core.base.findings import InfeasibleTestError, Option
from sm_vr.core.base.limits import check_limit
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.data.regressors import (
    as_regressors,
    both_indexes,
    check_given,
    is_pandas,
    values_at,
)
from sm_vr.core.data.seasonal_series import seasonal_returns
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.data.terms import return_terms
from sm_vr.core.dates.labels import as_dates, date_text
from sm_vr.core.dates.seasons import Seasons
from sm_vr.core.dates.spans import first_at
from sm_vr.core.inference.mean_model import MeanModel, steps
from sm_vr.randomwalk.common.volatility import volatility_scale

_FEWEST = 8
# Each is a column of its own in every draw.
_MOST_REFITTED = 100


@dataclass(frozen=True)
class Mean:
    """What is taken out of the returns before they are tested."""

    model: MeanModel
    #: The names of its parts; none if the mean is a constant.
    parts: tuple[str, ...] = ()
    #: The position of the first return after each break that was given.
    given: tuple[int, ...] = ()

    def with_breaks(self, given: tuple[int, ...] = (), find: int = 0) -> "Mean":
        """The same, with more breaks in the drift."""
        if not given and not find:
            return self
        terms = np.hstack([self.model.terms, steps(len(self.model.terms), given)])
        model = MeanModel(terms, self.model.lags, self.model.find + find)
        part = f"{counted(len(given) + find, 'break')} in drift"
        return Mean(model, (*self.parts, part), (*self.given, *given))


def weighted_model(model: MeanModel, returns: FloatArray) -> MeanModel:
    """The model with each row over the volatility that its unweighted residuals predict."""
    return replace(model, weights=1 / volatility_scale(model.residuals(returns[None])[0]))


def _by_season(data: Any, period: int | None, kind: str) -> tuple[Sample, FloatArray, Seasons]:
    """The returns, and the terms of a fixed pattern for each."""
    series = seasonal_returns(data, period, kind, "skip")
    (terms, notes), present = return_terms(series, kind), series.observed
    sample = Sample(series.values[present], series.index[present], series.name, notes)
    return sample, terms, series.seasons


def _regressors(exog: Any, data: Any, index: pd.Index, seasons: Seasons | None) -> FloatArray:
    """The regressors at the date on which each return ends."""
    frame = as_regressors(exog)
    data = pd.Series(data.values, data.index) if isinstance(data, Sample) else as_pandas(data)
    if not (is_pandas(as_pandas(exog)) and is_pandas(data)):
        if len(frame) == len(index) != len(data):
            frame.index = index
        elif len(frame) == len(data):
            frame.index = as_dates(data.index) if is_pandas(data) else pd.RangeIndex(len(data))
        else:
            raise ValueError(
                f"exog has {len(frame):,} rows. Without dates it needs one for each of the "
                f"{len(data):,} values, or for each of the {len(index):,} returns."
            )
    values = values_at(frame, index, seasons)
    remedy = f"Fill them, or test the dates that have them.{both_indexes(exog, index)}"
    check_given(values, np.ones(len(index), dtype=bool), index, remedy)
    # Centring keeps a large level from hiding a regressor's variation.
    return values - values.mean(axis=0)


def _break_positions(breaks: Any, index: pd.Index) -> tuple[int, ...]:
    labels = [breaks] if isinstance(breaks, str) or not np.iterable(breaks) else list(breaks)
    positions = {first_at(label, index, "breaks"): label for label in labels}
    for position, label in positions.items():
        if not 2 <= position <= len(index) - 2:
            raise ValueError(
                f"The break at {date_text(label)} needs two returns on each side, and the returns "
                f"run from {date_text(index[0])} to {date_text(index[-1])}. Choose one in between."
            )
    if len(positions) < len(labels):
        raise ValueError("Two of the breaks fall on the same return. Give each one once.")
    return tuple(sorted(positions))


def returns_and_mean(
    data: Any, kind: str, seasonal: bool, period: int | None, breaks: Any, exog: Any, lags: int
) -> tuple[Sample, Mean]:
    """The returns of `data`, and the model of their mean that the options ask for."""
    lags, seasons, parts = integer("lags", lags, 0), None, []
    if flag("seasonal", seasonal):
        sample, terms, seasons = _by_season(data, period, kind)
        parts.append("the season means")
    elif period is not None:
        raise ValueError("period is the length of the seasonal cycle. Pass seasonal=True with it.")
    else:
        sample = as_returns(data, kind, minimum=_FEWEST)
        terms = np.ones((sample.nobs, 1))
    assert sample.index is not None
    if exog is not None:
        regressors = _regressors(exog, data, sample.index, seasons)
        terms = np.hstack([terms, regressors])
        parts.append(counted(regressors.shape[1], "regressor"))
    if lags:
        parts.append(counted(lags, "lag"))
    mean = Mean(MeanModel(terms, lags), tuple(parts))
    if isinstance(breaks, (numbers.Real, np.bool_)):
        mean = mean.with_breaks(find=integer("breaks", breaks, 0))
    elif breaks is not None:
        mean = mean.with_breaks(_break_positions(breaks, sample.index))
    if mean.parts:
        _check_room(mean.model, sample.nobs)
    if mean.model.lags:
        sample.notes.append(f"The lags use up the first {counted(lags, 'return')}.")
    return sample, mean


def _check_room(model: MeanModel, nobs: int) -> None:
    check_limit(model.lags + model.find, _MOST_REFITTED, "lags and breaks to find", "Use fewer.")
    spent = 2 * model.lags + 2 * model.find
    spent += model.basis.shape[1] if spent < nobs else 0
    if nobs < max(2 * spent, spent + _FEWEST):
        raise InfeasibleTestError(
            f"This model of the mean needs at least {max(2 * spent, spent + _FEWEST):,} returns, "
            f"and there are {nobs:,}. Use a longer sample, or fewer seasons, breaks, regressors "
            f"or {Option('lags')}.",
            "short",
        )
