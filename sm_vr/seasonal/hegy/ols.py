"""The HEGY regression of one series as a statsmodels model."""

from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.seasonal.hegy.kernel import Regression

# OLS does not scale its columns, and beyond this it starts to take real ones for rounding error.
_WORST_CONDITION = 1e10


def fixed_names(regression: Regression, series: SeasonalSeries, exog: list[str]) -> list[str]:
    """The names of the columns that come before the filters in the regression's design."""
    names = list(series.seasons.names[: regression.intercepts])
    if regression.trend != "n":
        names[0] = "const"
    return names + ["trend"] * (regression.trend == "ct") + exog


def _standardised(rows: FloatArray, has_mean: bool) -> FloatArray:
    rows = demeaned(rows) if has_mean else rows
    return rows / np.sqrt(np.mean(rows**2, axis=-1, keepdims=True))


def ols_model(
    regression: Regression, series: SeasonalSeries, lags: int, exog: list[str], notes: list[str]
) -> OLS:
    """The regression with named columns, in the user's units wherever OLS can cope with them."""
    first, has_mean = int(series.season[0]), regression.intercepts > 0
    target, design = regression.design(series.values, lags, first)
    if np.linalg.cond(design) > _WORST_CONDITION:
        scaled = replace(regression, exog=_standardised(regression.exog, has_mean))
        target, design = scaled.design(_standardised(series.values, has_mean), lags, first)
        notes.append(
            "The units are too extreme for OLS, so ols holds the standardised series and "
            "regressors. That changes no pi and no test."
        )
    name, index = f"D{series.period}.y", series.index[-len(target) :]
    names = fixed_names(regression, series, exog)
    names += [f"pi_{k + 1}" for k in range(series.period)]
    names += [f"{name}.L{lag + 1}" for lag in range(lags)]
    return OLS(pd.Series(target, index, name=name), pd.DataFrame(design, index, names))
