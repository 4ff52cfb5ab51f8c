"""The mean return of each season, and the test that they are all equal."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import signal, stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.oneway import anova_oneway

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, demeaned, row_dots
from sm_vr.core.base.checks import choice, flag, probability, warn
from sm_vr.core.base.limits import check_seasonal
from sm_vr.core.data.seasonal_series import SeasonalSeries, check_seasons_move, seasonal_returns
from sm_vr.core.data.terms import sum_coding, true_year_notes, year_fraction
from sm_vr.core.dates.seasons import true_year
from sm_vr.core.dates.spans import as_ranges, without
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.procedure import Procedure, Resampling
from sm_vr.core.output.plotting import RED, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import listed, p_equals, percent
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.seasonal.common.algebra import stable
from sm_vr.seasonal.common.effects import estimate_table, extremes, plot_seasons

_MOST_LAGS = 8
_COV_TYPES = ("HC0", "HC1", "HC2", "HC3", "nonrobust")
# "auto" draws if a season has fewer returns than this, or if the F law would reject too often at
# the usual level. That level is fixed, so that a p-value does not depend on `signif`.
_FEW, _USUAL, _TOO_OFTEN = 30, 0.05, 0.065
_ERRORS = ["std_err", "statistic", "pvalue"]


@dataclass(frozen=True, eq=False)
class EqualMeans:
    """The Wald statistic over S - 1, as `OLS` gives it, for each row of a stack of returns.

    With `lags`, each row is first filtered by its own autoregression within the seasons.
    """

    season: IntArray
    cov_type: str
    lags: tuple[int, ...] = ()

    @property
    def period(self) -> int:
        return int(self.season.max()) + 1

    @property
    def used(self) -> IntArray:
        """The seasons of the returns that have all their lags."""
        return self.season[max(self.lags, default=0) :]

    def _means(self, stack: FloatArray, season: IntArray) -> FloatArray:
        counts, order = np.bincount(season), np.argsort(season, kind="stable")
        return np.add.reduceat(stack.take(order, axis=1), counts.cumsum() - counts, axis=1) / counts

    def _past(self, stack: FloatArray) -> FloatArray:
        return np.stack([stack[:, self.lags[-1] - lag : -lag] for lag in self.lags], axis=1)

    def slopes(self, stack: FloatArray) -> FloatArray:
        """Each row's coefficients of the lags."""
        within = stack - self._means(stack, self.season)[:, self.season]
        past, now = self._past(within), within[:, None, self.lags[-1] :]
        inverse = np.linalg.pinv(past @ past.swapaxes(1, 2), hermitian=True)
        return (inverse @ row_dots(*np.broadcast_arrays(past, now))[..., None])[..., 0]

    def filtered(self, stack: FloatArray) -> FloatArray:
        """The rows less what their lags explain."""
        if not self.lags:
            return stack
        return stack[:, self.lags[-1] :] - (self.slopes(stack)[:, None] @ self._past(stack))[:, 0]

    def __call__(self, stack: FloatArray) -> FloatArray:
        stack, season = self.filtered(stack), self.used
        counts, means = np.bincount(season), self._means(stack, season)
        squares = self._means((stack - means.take(season, axis=1)) ** 2, season) * counts
        left = len(season) - self.period
        if self.cov_type == "nonrobust":
            weights = counts * left / squares.sum(axis=1, keepdims=True)
        else:
            kept: dict[str, Any] = {"HC0": 1, "HC1": left / len(season), "HC2": 1 - 1 / counts}
            weights = counts**2 * (kept | {"HC3": kept["HC2"] ** 2})[self.cov_type] / squares
        gaps = means - np.average(means, axis=1, weights=weights)[:, None]
        return (weights * gaps**2).sum(axis=1, keepdims=True) / (self.period - 1)


def prewhitening(returns: FloatArray, season: IntArray, cov_type: str) -> EqualMeans:
    """The statistic with a few short lags, and the lag of one cycle if that is clearly positive."""
    nobs, period = len(returns), int(season.max()) + 1
    short = tuple(range(1, min(period - 1, int(nobs ** (1 / 3)), _MOST_LAGS) + 1))
    longer = EqualMeans(season, cov_type, (*short, period))
    # Season means bias that lag downwards, by one over the number of cycles.
    if nobs >= 8 * period and longer.slopes(returns[None])[0, -1] + period / nobs > 2 / nobs**0.5:
        return longer
    return EqualMeans(season, cov_type, short)


def _recoloured(statistic: EqualMeans, polynomial: FloatArray, shocks: FloatArray) -> FloatArray:
    return statistic(signal.lfilter([1.0], polynomial, shocks))


def _shocks(polynomial: FloatArray, returns: FloatArray) -> FloatArray:
    return signal.lfilter(polynomial, [1.0], demeaned(returns))


def equal_means(statistic: EqualMeans, returns: FloatArray, wild: bool) -> Procedure:
    """The test under the F law, or with random signs on the shocks about the common mean."""
    period, lags = statistic.period, list(statistic.lags)
    null: Any = Formula([stats.f(period - 1, len(statistic.used) - period)])
    if wild:
        polynomial = np.eye(1, max(lags, default=0) + 1)[0]
        if lags:
            polynomial[lags] = -statistic.slopes(returns[None])[0]
            if lags[-1] == period:
                polynomial[-1] -= (1 - polynomial[-1]) * period / len(returns)
            polynomial = stable(polynomial[:, None, None], 0.99)[0].ravel()
        drawn = partial(_recoloured, statistic, polynomial)
        null = Resampling(drawn, rademacher, partial(_shocks, polynomial), guarded=True)
    return Procedure(("joint",), statistic, null, "greater")


def _noun(kind: str | None) -> str:
    """What is averaged."""
    return "change" if kind == "level" else "return"


class SeasonalMeansResults(Results):
    """The result of `seasonal_means`.

    Attributes
    ----------
    table : pandas.DataFrame
        For each season its ``nobs``; its ``mean``, with ``std_err``, ``statistic`` (the t-ratio)
        and ``pvalue``; and its ``deviation`` from the overall mean, with ``deviation_std_err``,
        ``deviation_statistic`` and ``deviation_pvalue``.
    overall_mean : float
        The unweighted average of the season means.
    level_effects : pandas.Series or None
        The pattern of the level, in logs for prices: the running sum of the deviations, about its
        own mean. The table is about changes, which peak earlier. None if returns were given.
    period : int
    cov_type : str
    ols : statsmodels.regression.linear_model.RegressionResults
        The regression on a constant and the deviations of all seasons but the last.
    """

    _extra_keys = ("period", "cov_type", "overall_mean")

    #: None in the results of a release that did not keep it.
    _kind: str | None = None

    def __init__(self, ols: Any, kind: str, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.ols, self.cov_type, self.period = ols, ols.cov_type, len(self.table)
        self.overall_mean, self._kind = float(ols.params["const"]), kind

    @property
    def level_effects(self) -> pd.Series | None:
        """The seasonal pattern of the level, or None if returns were given."""
        if self._kind in (None, "return"):
            return None
        sums = self.table["deviation"].cumsum().rename("level")
        return sums - sums.mean()

    def _finding(self) -> str:
        if self.conclusion != "reject":
            return "the differences between the seasons are within chance"
        means, level = self.table["mean"], self.level_effects
        if level is None:
            return extremes(means, "mean return")
        return (
            f"the mean {_noun(self._kind)} from the season before is highest in {means.idxmax()} "
            f"and lowest in {means.idxmin()}; the level itself, net of any trend, peaks in "
            f"{level.idxmax()} and bottoms in {level.idxmin()}"
        )

    def _tables(self) -> list[SimpleTable]:
        deviations = self.table[["deviation", *(f"deviation_{name}" for name in _ERRORS)]]
        return [
            as_table(self.table[["nobs", "mean", *_ERRORS]], f"Mean {_noun(self._kind)}s"),
            as_table(
                deviations.set_axis(["deviation", *_ERRORS], axis=1),
                f"Deviations from the overall mean of {self.overall_mean:.3g}",
            ),
        ]

    def plot(self, ax: Any = None) -> Any:
        """Plot each season's mean with its own interval, which is not adjusted for the others.

        If the means are of a series' changes, a line shows the pattern of its level.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        margins = stats.t.isf(self.signif / 2, self.ols.df_resid) * self.table["std_err"]
        ax, level, noun = new_axes(ax), self.level_effects, _noun(self._kind)
        if level is not None:
            label = f"The {'log level' if self._kind == 'price' else 'level'}, less its average"
            ax.plot(level.to_numpy(), color=RED, linewidth=1, label=label)
        means = self.table["mean"].rename(f"mean {noun}")
        measure = noun if level is None else f"{noun} from the season before"
        return plot_seasons(ax, means, margins, self.signif, self.title, self.overall_mean, measure)


def _table(ols: Any, names: tuple[str, ...], season: IntArray) -> pd.DataFrame:
    index, columns = pd.Index(names, name="season"), dict[str, Any]()
    params, covariance = ols.params.to_numpy(), ols.cov_params().to_numpy()
    for name, constant, prefix in (("mean", 1.0, ""), ("deviation", 0.0, "deviation_")):
        rows = np.insert(sum_coding(len(names)), 0, constant, axis=1)
        variances = row_dots(rows @ covariance, rows)
        part = estimate_table(rows @ params, variances, index, name, ols.df_resid)
        columns |= {name: part[name], **{prefix + error: part[error] for error in _ERRORS}}
    return pd.DataFrame(columns | {"nobs": np.bincount(season)})


def _likely_size(returns: FloatArray, season: IntArray, cov_type: str, signif: float) -> float:
    """How often the F law would reject a true null, judged by Welch's (1951) law."""
    welch = anova_oneway(returns / returns.std(), season, use_var="unequal")
    own = EqualMeans(season, cov_type)(returns[None])[0, 0]
    if cov_type == "nonrobust" or own <= 0:
        return signif
    limit = stats.f.isf(signif, welch.df_num, len(returns) - welch.df_num - 1)
    return float(stats.f.sf(limit * welch.statistic / own, welch.df_num, welch.df_denom))


def _check_size(result: Results, returns: FloatArray, season: IntArray, size: float) -> None:
    """Say so if the seasons are too short for White's errors."""
    if size > 1.4 * result.signif:
        welch = anova_oneway(returns / returns.std(), season, use_var="unequal")
        message = (
            f"With so few returns in each season this test rejects a true H0 about {size:.1%} of "
            f"the time, not {percent(result.signif)}. Welch's test, which allows for that, gives "
            f'{p_equals(welch.pvalue)}. Pass method="wild".'
        )
        overturned = result.pvalue <= result.signif < welch.pvalue
        warn(message, result.notes) if overturned else result.notes.append(message)


def _seasons_of(series: SeasonalSeries, used: BoolArray) -> tuple[IntArray, list[str]]:
    """The season of each return, and the notes. Weeks count by their place in the true year."""
    if true_year(series.seasons):
        season = (year_fraction(series.seasons, series.slots) * series.period).astype(np.int64)
        if np.bincount(season[used], minlength=series.period).min() >= 2:
            how = f"the seasons are {series.period} equal parts of the true year, from 1 January"
            return season, true_year_notes(series, how)
    return series.season, series.notes


def seasonal_means(
    data: Any,
    period: int | None = None,
    *,
    kind: Literal["level", "price", "return"] = "level",
    cov_type: Literal["HC0", "HC1", "HC2", "HC3", "nonrobust"] = "HC0",
    holidays: Literal["skip", "zero"] = "skip",
    exclude: Any = None,
    method: Literal["auto", "asymptotic", "wild"] = "auto",
    prewhiten: bool = False,
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> SeasonalMeansResults:
    r"""Estimate the mean change, or return, of each season, and test that they are all equal.

    Parameters
    ----------
    data : array_like
        One series.
    period : int, optional
        The number of seasons. The default is inferred from the dates.
    kind : {"level", "price", "return"}
        Levels are differenced, prices are differenced in logs, and returns are used as given.
        So "May" is the change from April to May; ``level_effects`` has the level's own pattern.
    cov_type : {"HC0", "HC1", "HC2", "HC3", "nonrobust"}
        The covariance of `OLS`. "HC0" is White's; "nonrobust" gives the classical F test.
    holidays : {"skip", "zero"}
        Whether a day with no price is left out, or counts as a zero return. Either way the next
        return spans it.
    exclude : date, tuple, slice or list of these, optional
        Returns to leave out. A tuple of two dates or a slice is a range that includes both ends;
        a list holds separate dates or ranges. "1987-10" is a whole month. Without dates, give
        row numbers.
    method : {"auto", "asymptotic", "wild"}
        The law of the joint test: F, or the wild bootstrap of the returns about their common mean.
        "auto" draws only where the seasons have too few returns for White's errors.
    prewhiten : bool
        Whether the joint test first takes out the returns' autocorrelation, at short lags and at
        one cycle. Use it for economic series, and for levels that are stationary.
    signif : float
        The level of the test.
    reps, rng, n_jobs, progress
        As in :func:`variance_ratio`. They have no effect where nothing is drawn.

    Returns
    -------
    SeasonalMeansResults

    Notes
    -----
    The regression is

    .. math:: r_t = \mu + \delta_{s(t)} + e_t, \qquad \sum_{s=1}^S \delta_s = 0,

    so the overall mean :math:`\mu` weights the seasons equally. The headline is the Wald statistic
    for :math:`\delta = 0` over :math:`S - 1`, against :math:`F(S - 1, n - S)`. The errors allow
    any heteroskedasticity, but no autocorrelation. The rows' p-values are not drawn, and not
    adjusted for looking at several seasons. Weeks count by their place in the true year.

    With few returns in each season, as in twenty years of months, White's errors reject too
    often. With ``method="asymptotic"`` the notes then give the likely size and Welch's p-value, and
    there is a warning if that would overturn a rejection.

    References
    ----------
    Andrade, Clare, O'Brien and Thomas (1999), "Tests for stochastic seasonality applied to daily
    financial time series", The Manchester School 67, Table 3.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti()
    >>> result = sm_vr.seasonal_means(oil, kind="price", exclude=("1991-01-14", "1991-01-25"))
    >>> result.conclusion, result.table["mean"].idxmin()
    ('reject', 'Mon')
    """
    choice("cov_type", cov_type, _COV_TYPES)
    signif = probability("signif", signif)
    series = seasonal_returns(data, period, kind, holidays)
    choice("method", method, ("auto", "asymptotic", "wild"))
    names = series.seasons.names
    check_seasonal(len(series.values), series.period)
    values = without(series.values, series.index, as_ranges(exclude), series.notes)
    used = ~np.isnan(values)
    season, notes = _seasons_of(series, used)
    check_seasons_move(values, season, names)
    returns, season, index = values[used], season[used], series.index[used]
    design = np.insert(sum_coding(len(names)), 0, 1.0, axis=1)[season]
    ols = OLS(
        pd.Series(returns, index, name=series.name),
        pd.DataFrame(design, index, ["const", *names[:-1]]),
    ).fit(cov_type=cov_type, use_t=True)
    table = _table(ols, names, season)
    statistic = EqualMeans(season, cov_type)
    if flag("prewhiten", prewhiten) and table["nobs"].min() >= 4:
        statistic = prewhitening(returns, season, cov_type)
        word = "lags" if len(statistic.lags) > 1 else "lag"
        lags = f"{word} {listed(list(map(str, statistic.lags)))}"
        notes.append(f"The joint test, unlike the table, is net of the autocorrelation at {lags}.")
    few = table["nobs"].min() < _FEW or _likely_size(returns, season, cov_type, _USUAL) > _TOO_OFTEN
    wild = method == "wild" or (method == "auto" and few and cov_type != "nonrobust")
    df = (len(names) - 1, len(statistic.used) - len(names))
    procedure = equal_means(statistic, returns, wild)
    outcome = procedure.run(returns, signif, Draws(reps, rng, n_jobs, progress))
    errors = "classical F test" if cov_type == "nonrobust" else f"F test, {cov_type} errors"
    result = SeasonalMeansResults(
        ols,
        kind,
        title=f"Mean {_noun(kind)}s by season",
        h0=f"every season has the same mean {_noun(kind)}",
        method="wild" if wild else errors,
        statistic_name=f"F{df}",
        table=table,
        nobs=len(returns),
        notes=notes,
        name=series.name,
        df=df,
        **headline(outcome),
    )
    if not wild:
        _check_size(result, returns, season, _likely_size(returns, season, cov_type, signif))
    return result
