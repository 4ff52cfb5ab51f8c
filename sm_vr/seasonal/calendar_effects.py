"""Calendar effects: weekdays, months, the turn of the month, holidays and Halloween."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.regression.linear_model import OLS

from sm_vr.core.arrays import FloatArray, demeaned
from sm_vr.core.checks import choice
from sm_vr.core.engine import Draws, Seed
from sm_vr.core.input import as_returns
from sm_vr.core.minp import SmallestAdjusted
from sm_vr.core.procedure import Procedure, Resampling
from sm_vr.core.regressors import check_design
from sm_vr.core.results import Results, headline
from sm_vr.core.rules import wald_forms
from sm_vr.core.samplers import permutation, rademacher
from sm_vr.core.summary import as_table
from sm_vr.core.text import listed
from sm_vr.seasonal.arch.kernel import Garch, maximise
from sm_vr.seasonal.common.calendar_terms import EFFECTS, Effect, calendar_terms
from sm_vr.seasonal.common.effects import estimate_table, plot_seasons

_FEWEST_RETURNS = 32


@dataclass(frozen=True, eq=False)
class _Walds:
    """White's Wald statistic of each group of the design's columns, on a stack of samples."""

    design: FloatArray
    groups: list[slice]

    @cached_property
    def _weights(self) -> FloatArray:
        return np.linalg.pinv(self.design).astype(float)

    @cached_property
    def _products(self) -> list[FloatArray]:
        parts = [self._weights[group] for group in self.groups]
        return [(part[:, None] * part).reshape(len(part) ** 2, -1) for part in parts]

    def __call__(self, stack: FloatArray) -> FloatArray:
        coefficients = stack @ self._weights.T
        squares, forms = (stack - coefficients @ self.design.T) ** 2, []
        for group, products in zip(self.groups, self._products, strict=True):
            own = coefficients[:, group]
            forms.append(wald_forms(own, (squares @ products.T).reshape(*own.shape, -1)))
        return np.column_stack(forms)


def _frame(terms: dict[str, Effect], index: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {name: x for one in terms.values() for name, x in one.columns.items()}, index
    )


def calendar_dummies(index: Any, effects: Sequence[str] | None = None) -> pd.DataFrame:
    """The regressors of the calendar effects, for any statsmodels model.

    Parameters
    ----------
    index : DatetimeIndex or PeriodIndex
        The trading days. A day that is absent from it is a holiday, so drop missing values first.
    effects : sequence of str, optional
        As in :func:`calendar_effects`, which defines them. The default is all that the dates allow.

    Returns
    -------
    pandas.DataFrame
        Columns that are independent of each other and of a constant, which is not among them. The
        first weekday and January have no dummy. With "halloween", which is a sum of months, the
        month columns are contrasts within each half of the year: April and October are -1.

    References
    ----------
    Lakonishok and Smidt (1988), Review of Financial Studies 1, 403-425.

    Examples
    --------
    >>> import sm_vr
    >>> days = sm_vr.datasets.load_wti().dropna().index
    >>> dummies = sm_vr.calendar_dummies(days, ["weekday", "holiday"])
    >>> list(dummies.columns), float(dummies.loc["2018-07-03", "holiday"])
    (['Tue', 'Wed', 'Thu', 'Fri', 'holiday'], 1.0)
    """
    return _frame(calendar_terms(index, effects), index)


class CalendarResults(Results):
    """The result of `calendar_effects`. The headline is the smallest adjusted p-value.

    Attributes
    ----------
    table : pandas.DataFrame
        For each effect, given the others: the Wald ``statistic``, its ``df``, the ``pvalue``, and
        ``pvalue_adj``, which allows for trying them all.
    estimates : pandas.DataFrame
        The ``estimate`` of each size, with White's ``std_err``, ``statistic`` and an unadjusted
        ``pvalue``. A weekday or a month is measured from the average one, and any other effect from
        the remaining days. For the variance, 0.1 is a volatility that is 10% higher.
    ols : statsmodels.regression.linear_model.RegressionResults
    moment : str
    """

    _extra_keys = ("moment", "estimates")
    estimates: pd.DataFrame
    moment: str
    ols: Any

    def _finding(self) -> str:
        found = self.table.index[self.table["pvalue_adj"] <= self.signif]
        names = listed([name.replace("_", " ") for name in found])
        return f"the {self.moment} shows the {names} effect{'s' * (len(found) > 1)}" * bool(names)

    def _tables(self) -> list[SimpleTable]:
        unit = "returns" if self.moment == "mean" else "shares of the usual volatility"
        return [
            as_table(self.table, "Each effect, given the others"),
            as_table(self.estimates, f"Sizes, in {unit}. These p-values are not adjusted."),
        ]

    def plot(self, ax: Any = None) -> Any:
        """Plot each size with its own interval, on `ax` or a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        margins = stats.norm.isf(self.signif / 2) * self.estimates["std_err"]
        measure = "return" if self.moment == "mean" else "relative volatility"
        sizes = self.estimates["estimate"]
        return plot_seasons(ax, sizes, margins, self.signif, self.title, None, measure, labels=22)


def _relative_sizes(returns: FloatArray, design: FloatArray, notes: list[str]) -> FloatArray:
    """The size of each residual over its GARCH volatility, which leaves them nearly independent."""
    residuals = returns - design @ np.linalg.lstsq(design, returns, rcond=None)[0]
    garch = Garch(residuals, np.ones((1, len(returns))), 1, 1, student=True)
    params, converged = maximise(garch, None, 200)
    sizes = np.abs(residuals) / np.sqrt(garch.filter(params)[1])
    notes.append(
        "Volatility clusters, so each return is measured against its GARCH(1, 1) volatility. That "
        "follows a slow change, and so understates the effect of a month or a half-year."
    )
    if not converged:
        notes.append("The GARCH fit did not converge: take the month and Halloween rows with care.")
    return sizes / sizes.mean()


def _notes(terms: dict[str, Effect], every: bool, residuals: FloatArray) -> list[str]:
    notes = []
    if {"month", "halloween"} <= terms.keys():
        notes.append(
            "Halloween is a sum of months. So its row compares the two halves of the year, and the "
            "month row, with the months' sizes, compares the months within each half."
        )
    if every and (lacking := [name for name in EFFECTS if name not in terms]):
        notes.append(f"The dates do not allow a test of {listed(lacking)}.")
    products = residuals[1:] * residuals[:-1]
    rho = products.sum() / (residuals @ residuals)
    if abs(rho) > 0.1 and products.sum() ** 2 > 9 * (products @ products):
        notes.append(
            f"The residuals are autocorrelated ({rho:.2f}), so effects may be found too often. "
            "Put calendar_dummies in a model with lags, such as SeasonalARCH."
        )
    return notes


def calendar_effects(
    data: Any,
    effects: Sequence[str] | None = None,
    *,
    moment: Literal["mean", "variance"] = "mean",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> CalendarResults:
    """Test for calendar effects in the mean or the variance, allowing for trying them all.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    effects : sequence of str, optional
        By default, all of these that the dates allow. "weekday" and "month" are those of the date
        on which a return ends. "turn_of_month" is the last trading day of a month and the first
        three of the next. "holiday" is the last trading day before a trading weekday without a
        value. "halloween" is November to April.
    moment : {"mean", "variance"}
        Whether the effects are in the returns, or in their size.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    CalendarResults
        The headline tests for any effect.

    Notes
    -----
    The returns are regressed on a constant and :func:`calendar_dummies`. For the coefficients
    :math:`b` of an effect and White's covariance :math:`V`, the statistic is :math:`b'V^{-1}b`.
    The draws give the demeaned returns random signs, and ``pvalue_adj`` is Westfall and Young's
    step-down over the effects.

    For the variance, the regression is of each residual's absolute size over its GARCH(1, 1)
    volatility, and the draws shuffle those sizes.

    References
    ----------
    French (1980), Journal of Financial Economics 8, 55-69, for weekdays. Lakonishok and Smidt
    (1988), Review of Financial Studies 1, 403-425, for the turn of the month and holidays. Bouman
    and Jacobsen (2002), American Economic Review 92, 1618-1635, for Halloween.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.calendar_effects(sm_vr.datasets.load_wti(), kind="price", reps=199, rng=1)
    >>> list(result.table.index)
    ['weekday', 'month', 'turn_of_month', 'holiday', 'halloween']
    """
    in_mean = choice("moment", moment, ("mean", "variance")) == "mean"
    sample = as_returns(data, kind, minimum=_FEWEST_RETURNS)
    terms = calendar_terms(sample.index, effects)
    dummies = _frame(terms, sample.index)
    dummies.insert(0, "const", 1.0)
    design, ends = dummies.to_numpy(), np.cumsum([1, *(len(one.columns) for one in terms.values())])
    check_design(sample.values, design, list(dummies.columns))
    values = sample.values if in_mean else _relative_sizes(sample.values, design, sample.notes)
    walds = _Walds(design, list(map(slice, ends[:-1], ends[1:])))
    null = Resampling(walds, rademacher if in_mean else permutation, demeaned, guarded=in_mean)
    procedure = Procedure(tuple(terms), walds, null, "greater", SmallestAdjusted(logs=True))
    outcome = procedure.run(demeaned(values), signif, Draws(reps, rng, n_jobs, progress))
    ols = OLS(pd.Series(values, sample.index, name=sample.name), dummies).fit(cov_type="HC0")
    names = [name for one in terms.values() for name in one.sizes]
    rows = linalg.block_diag(0.0, *(np.array(list(one.sizes.values())) for one in terms.values()))[
        1:
    ]
    table = {
        "statistic": outcome.statistics,
        "df": np.diff(ends),
        "pvalue": outcome.pvalues,
        "pvalue_adj": procedure.adjusted(outcome),
    }
    results = CalendarResults(
        title=f"Calendar effects in the {moment}",
        h0=f"the {moment} of the returns has none of these calendar effects",
        method="wild" if in_mean else "permutation",
        statistic_name="Smallest adjusted p-value",
        table=pd.DataFrame(table, pd.Index(list(terms), name="effect")),
        nobs=sample.nobs,
        notes=sample.notes + _notes(terms, effects is None, ols.resid.to_numpy()),
        name=sample.name,
        **headline(outcome),
    )
    sizes, variances = (
        rows @ ols.params.to_numpy(),
        np.diag(rows @ ols.cov_params().to_numpy() @ rows.T),
    )
    results.estimates = estimate_table(sizes, variances, pd.Index(names, name="term"), "estimate")
    results.ols, results.moment = ols, moment
    return results
