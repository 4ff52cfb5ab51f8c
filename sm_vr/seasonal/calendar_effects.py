"""Calendar effects: weekdays, months, the turn of the month, holidays and Halloween."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.regression.linear_model import OLS

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.base.checks import choice
from sm_vr.core.base.findings import InfeasibleTestError, Note
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.data.regressors import check_design
from sm_vr.core.data.terms import sum_coding
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.clock import DAY, local_times
from sm_vr.core.dates.labels import as_dates, is_dated
from sm_vr.core.inference.minp import SmallestAdjusted
from sm_vr.core.inference.procedure import Procedure, Resampling
from sm_vr.core.inference.rules import wald_forms
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import listed
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import permutation, rademacher
from sm_vr.seasonal.arch.kernel import Garch, maximise
from sm_vr.seasonal.common.effects import estimate_table, plot_seasons

EFFECTS = ("weekday", "month", "turn_of_month", "holiday", "halloween")
_WINTER, _SUMMER = (10, 11, 0, 1, 2, 3), (4, 5, 6, 7, 8, 9)
# By chance, one of twelve months passes this t-ratio, on a given side, in a tenth of samples.
_STANDS_OUT = 2.39
# With more months set apart than this, what is left is no longer two halves of a year.
_MOST_APART = 3
# A market that stays closed for more trading days than this is not on holiday.
_LONGEST_HOLIDAY = 10
# The fewest returns from which an effect's mean and variance are estimated.
_FEWEST = 3
_FEWEST_RETURNS = 32
# A first autocorrelation past this size, and this many standard errors, misleads White's errors.
_CORRELATED, _CLEARLY = 0.1, 3


class Effect(NamedTuple):
    """An effect's regressors, and the map from their coefficients to the reported sizes."""

    columns: dict[str, FloatArray]
    sizes: dict[str, FloatArray]


def _dummy(name: str, marked: Any) -> Effect | None:
    enough = _FEWEST <= marked.sum() <= len(marked) - _FEWEST
    return Effect({name: 1.0 * marked}, {name: np.ones(1)}) if enough else None


def _categories(codes: Any, names: Sequence[str]) -> Effect:
    """Dummies for all but the first category. Each size is a distance from the average of all."""
    present = np.unique(codes)
    sizes = (np.eye(len(present)) - 1 / len(present))[:, 1:]
    return Effect(
        {names[code]: 1.0 * (codes == code) for code in present[1:]},
        dict(zip([names[code] for code in present], sizes, strict=True)),
    )


def _within_halves(months: Any, apart: Sequence[int]) -> Effect:
    """Each month against the average of its half of the year, which the Halloween dummy holds.

    The months set `apart` have dummies of their own, and no share in those averages.
    """
    contrasts = {}
    for half in (_WINTER, _SUMMER):
        kept = [month for month in half if month not in apart]
        for month, contrast in zip(kept, sum_coding(len(kept)).T, strict=False):
            contrasts[MONTHS[month]] = np.eye(12)[kept].T @ contrast
    contrasts |= {MONTHS[month]: np.eye(12)[month] for month in apart}
    coding = np.column_stack(list(contrasts.values()))
    return Effect(
        dict(zip(contrasts, coding[months].T, strict=True)), dict(zip(MONTHS, coding, strict=True))
    )


def _daily(days: Any) -> dict[str, Effect | None]:
    """The effects that need trading days. The trading week is the weekdays in common use."""
    dates, rows = np.unique(days, return_inverse=True)
    weekday = (dates.astype(np.int64) + 3) % 7
    counts = np.bincount(weekday, minlength=7)
    trades = counts >= max(counts.max() / 4, 1)
    week = trades.tolist()
    months, following = dates.astype("M8[M]"), np.busday_offset(dates[-1] + 1, 0, "forward", week)
    later = np.append(dates[1:], following)
    closed = np.busday_count(dates + 1, later, week)
    rank = np.arange(len(dates)) - months.searchsorted(months)
    # Days before the sample, or lost in a long gap, are taken to have been trading days.
    unseen = np.append(True, closed[:-1] > _LONGEST_HOLIDAY) & (rank == 0)
    missed = unseen * np.busday_count(months.astype("M8[D]"), dates, week)
    rank += missed[months.searchsorted(months)]
    next_open = np.where(
        closed > _LONGEST_HOLIDAY, np.busday_offset(dates + 1, 0, "forward", week), later
    )
    turn = (rank < 3) | (next_open.astype("M8[M]") != months)
    usual = np.where(trades[weekday], weekday, trades.argmax())
    return {
        "weekday": _categories(usual[rows], WEEKDAYS) if counts[trades].min() >= _FEWEST else None,
        "turn_of_month": _dummy("turn_of_month", turn[rows]),
        "holiday": _dummy("holiday", ((closed > 0) & (closed <= _LONGEST_HOLIDAY))[rows]),
    }


def calendar_terms(
    index: Any, effects: str | Sequence[str] | None, apart: Sequence[int] = ()
) -> dict[str, Effect]:
    """The effects asked for or, by default, all that the dates allow."""
    index = as_dates(pd.Index(index))
    if not is_dated(index) or index.hasnans or len(index) < 2:
        raise InfeasibleTestError(
            "Calendar effects need a date for every value. Give the series a date index.",
            "calendar",
        )
    asked = EFFECTS if effects is None else [effects] if isinstance(effects, str) else list(effects)
    if not [choice("Each of effects", name, EFFECTS) for name in asked]:
        raise ValueError("effects is empty. Name at least one, or leave it out.")
    days = (local_times(index) // DAY).astype("M8[D]")
    steps, months = np.diff(np.unique(days)).astype(int), days.astype("M8[M]").astype(int) % 12
    step = np.median(steps) if len(steps) else np.inf
    found = _daily(days) if step <= 1 else {}
    years = np.bincount(np.unique(days.astype("M8[M]")).astype(int) % 12, minlength=12)
    if step <= 31 and years.min() >= 1:
        found["halloween"] = _dummy("halloween", np.isin(months, _WINTER))
    if step <= 31 and years.min() >= 2 and np.bincount(months).min() >= _FEWEST:
        found["month"] = (
            _within_halves(months, apart) if "halloween" in asked else _categories(months, MONTHS)
        )
    possible = {name: effect for name in EFFECTS if (effect := found.get(name)) and effect.columns}
    lacking = [name for name in asked if name not in possible]
    if not possible or (effects is not None and lacking):
        raise InfeasibleTestError(
            f"These dates do not allow the effect {lacking[0]}. They allow "
            f"{', '.join(possible) or 'none'}. Weekdays, the turn of the month and holidays need "
            "daily data, and holidays must be absent from it; months need two years or more of "
            "monthly or finer data.",
            "calendar",
        )
    return {name: effect for name, effect in possible.items() if name in asked}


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


def _regression(values: FloatArray, terms: dict[str, Effect], sample: Sample) -> tuple[Any, Any]:
    """The fit with White's covariance, and the table of the sizes that follow from it."""
    dummies = _frame(terms, sample.index)
    dummies.insert(0, "const", 1.0)
    ols = OLS(pd.Series(values, sample.index, name=sample.name), dummies).fit(cov_type="HC0")
    names = pd.Index([name for one in terms.values() for name in one.sizes], name="term")
    blocks = [np.array(list(one.sizes.values())) for one in terms.values()]
    rows = linalg.block_diag(0.0, *blocks)[1:]
    variances = np.diag(rows @ ols.cov_params().to_numpy() @ rows.T)
    return ols, estimate_table(rows @ ols.params.to_numpy(), variances, names, "estimate")


def _lone_month(estimates: pd.DataFrame, apart: Sequence[int]) -> int | None:
    """A further month that stands out from its half, on the side that widens the halves' gap."""
    if len(apart) == _MOST_APART or not {"halloween", *MONTHS} <= set(estimates.index):
        return None
    side = np.sign(estimates.loc["halloween", "estimate"])
    sides = np.where(np.isin(np.arange(12), _WINTER), side, -side)
    pulls = sides * estimates.loc[list(MONTHS), "statistic"].to_numpy()
    pulls[list(apart)] = 0
    return int(pulls.argmax()) if pulls.max() > _STANDS_OUT else None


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
    Lakonishok and Smidt (1988), Review of Financial Studies 1.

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
        effects = "effects" if len(found) > 1 else "effect"
        return f"the {self.moment} shows the {names} {effects}" if names else ""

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


def _notes(
    terms: dict[str, Effect], apart: list[int], every: bool, residuals: FloatArray
) -> list[str]:
    notes: list[str] = []
    if {"month", "halloween"} <= terms.keys():
        told = (
            "Halloween is a sum of months. So its row compares the two halves of the year, and the "
            "month row, with the months' sizes, compares the months within each half."
        )
        notes.append(Note(told, "halves"))
    if apart:
        names = [MONTHS[month] for month in apart]
        told = (
            f"The halves are compared without {listed(names)}: a month that stands out from its "
            "half is a month effect, and would otherwise pass for Halloween too."
        )
        notes.append(Note(told, "months apart", months=names))
    if every and (lacking := [name for name in EFFECTS if name not in terms]):
        notes.append(f"The dates do not allow a test of {listed(lacking)}.")
    products = residuals[1:] * residuals[:-1]
    rho = products.sum() / (residuals @ residuals)
    if abs(rho) > _CORRELATED and products.sum() ** 2 > _CLEARLY**2 * (products @ products):
        told = (
            f"The residuals are autocorrelated ({rho:.2f}), so effects may be found too often. "
            "Put calendar_dummies in a model with lags, such as SeasonalARCH."
        )
        notes.append(Note(told, "autocorrelated"))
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

    The Halloween row compares the average month of November to April with that of May to October.
    One unusual month, such as January, would move that comparison too. So a month whose distance
    from its half has a t-ratio beyond 2.39, on the side that widens the gap, is left out of the
    comparison, with a note; up to three months can be. ``effects=["halloween"]`` compares the
    whole halves.

    For the variance, the regression is of each residual's absolute size over its GARCH(1, 1)
    volatility, and the draws shuffle those sizes.

    References
    ----------
    French (1980), Journal of Financial Economics 8, 55-69, for weekdays. Lakonishok and Smidt
    (1988), Review of Financial Studies 1, for the turn of the month and holidays. Bouman
    and Jacobsen (2002), American Economic Review 92, for Halloween.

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
    check_design(sample.values, design := dummies.to_numpy(), list(dummies.columns))
    values = sample.values if in_mean else _relative_sizes(sample.values, design, sample.notes)
    apart: list[int] = []
    ols, estimates = _regression(values, terms, sample)
    # The draws keep this choice: it is made only where it weakens the Halloween row.
    while (month := _lone_month(estimates, apart)) is not None:
        apart.append(month)
        terms = calendar_terms(sample.index, effects, apart)
        ols, estimates = _regression(values, terms, sample)
    ends = np.cumsum([1, *(len(one.columns) for one in terms.values())])
    walds = _Walds(ols.model.exog, list(map(slice, ends[:-1], ends[1:])))
    null = Resampling(walds, rademacher if in_mean else permutation, demeaned, guarded=in_mean)
    procedure = Procedure(tuple(terms), walds, null, "greater", SmallestAdjusted(logs=True))
    outcome = procedure.run(demeaned(values), signif, Draws(reps, rng, n_jobs, progress))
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
        notes=sample.notes + _notes(terms, apart, effects is None, ols.resid.to_numpy()),
        name=sample.name,
        **headline(outcome),
    )
    results.estimates, results.ols, results.moment = estimates, ols, moment
    return results
