"""The Dickey-Fuller regression on a stack of samples, and the results of tests that use it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, cumulated, demeaned, row_dots, sum_of_squares
from sm_vr.core.data.input import Sample
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.output.results import Results, headline
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.nulls import hypothesis


class Regression(NamedTuple):
    """Of the returns on a constant, a trend and the lagged level: one value for each sample."""

    slope: FloatArray
    #: The slope's diagonal element of the inverse of X'X.
    leverage: FloatArray
    t: FloatArray
    phi3: FloatArray


def regress(returns: FloatArray) -> Regression:
    """Fit every sample at once, by taking the constant and the trend out of both sides."""
    nobs, deviations = returns.shape[1], demeaned(returns)
    trend = demeaned(np.arange(float(nobs)))
    trend = np.broadcast_to(trend / np.sqrt(sum_of_squares(trend)), returns.shape)
    lagged = demeaned(cumulated(deviations)[:, :-1])
    lagged -= row_dots(lagged, trend)[:, None] * trend
    leverage = 1 / sum_of_squares(lagged)
    slope = row_dots(lagged, deviations) * leverage
    explained, total = (
        slope**2 / leverage + row_dots(deviations, trend) ** 2,
        sum_of_squares(deviations),
    )
    variance = np.where(explained < (1 - 1e-12) * total, total - explained, np.nan) / (nobs - 3)
    return Regression(
        slope, leverage, slope / np.sqrt(variance * leverage), explained / 2 / variance
    )


class UnitRootResults(Results):
    """A test on the Dickey-Fuller regression."""

    ols: Any

    def _finding(self) -> str:
        return "" if self.conclusion == "reject" else "a unit root cannot be ruled out"


def unit_root_results(
    title: str, sample: Sample, procedure: Procedure, outcome: Outcome, method: str
) -> UnitRootResults:
    """Lay out the one row of a unit-root test."""
    (row,) = procedure.rows
    table = {"statistic": outcome.statistics, "pvalue": outcome.pvalues}
    sides = {
        "less": ", against stationarity around a trend",
        "greater": ", against an explosive root",
    }
    h0 = hypothesis(method, robust=False)
    return UnitRootResults(
        title=f"{title}, with a constant and a trend",
        h0=h0.words + (sides.get(procedure.row_tails[0], "") if row == "t" else ""),
        method=method,
        statistic_name={"phi3": "Phi3", "z_phi3": "Z(Phi3)"}.get(row, row),
        table=pd.DataFrame(table, pd.Index([row], name="test")),
        nobs=sample.nobs,
        notes=sample.notes + caveats(sample.values, outcome, h0, method),
        name=sample.name,
        **headline(outcome),
    )
