"""Canova and Hansen's test that a seasonal pattern is stable."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.arrays import FloatArray, IntArray, sum_of_squares
from sm_vr.core.base.checks import choice, counted, integer, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.seasonal_series import SeasonalSeries, check_seasons_move, seasonal_returns
from sm_vr.core.data.terms import harmonics, return_terms, year_fraction
from sm_vr.core.dates.seasons import true_year
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.mean_model import Fitted, MeanModel
from sm_vr.core.inference.procedure import Procedure, Resampling
from sm_vr.core.inference.rules import Row
from sm_vr.core.inference.von_mises import VonMises
from sm_vr.core.native import regressions
from sm_vr.core.native.lag_sums import autoregressed
from sm_vr.core.output.plotting import date_axis, finish, new_axes, plot_text
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import listed
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.seasonal.common.algebra import in_blocks, inflations

_FEWEST_CYCLES, _FEW_CYCLES = 4, 8
_MOST_LINES, _MOST_POINTS = 12, 400


@dataclass(frozen=True, eq=False)
class _Stability:
    """The statistics of residuals. `terms` has a row for each seasonal term."""

    terms: FloatArray
    #: The terms that each row of the table tests.
    groups: list[list[int]]
    bandwidth: int

    def _sums(self, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """F, and the moving sums whose products give Bartlett's long-run covariance."""
        sums = np.cumsum(residuals[:, None] * self.terms, axis=2)
        nobs, reach = sums.shape[2], self.bandwidth + 1
        moving = np.empty((*sums.shape[:2], nobs + reach - 1))
        moving[..., :reach] = sums[..., :reach]
        np.subtract(sums[..., reach:], sums[..., :-reach], out=moving[..., reach:nobs])
        np.subtract(sums[..., -1:], sums[..., nobs - reach : -1], out=moving[..., nobs:])
        return sums, moving

    def _scale(self) -> float:
        return (self.bandwidth + 1) / self.terms.shape[1]

    def original(self, residuals: FloatArray) -> FloatArray:
        """L, which weighs the terms of a row by the inverse of their long-run covariance."""
        sums, moving = (part @ part.swapaxes(1, 2) for part in self._sums(residuals))
        blocks = [np.ix_(range(len(residuals)), group, group) for group in self.groups]
        ratios = [np.linalg.pinv(moving[at], hermitian=True) @ sums[at] for at in blocks]
        return self._scale() * np.column_stack([np.einsum("bii->b", each) for each in ratios])

    def _by_row(self, sums: FloatArray, moving: FloatArray) -> FloatArray:
        own = self._scale() * sums / moving
        # The rows but the last, which is joint, share out the terms in their order.
        rows = np.add.reduceat(own, [group[0] for group in self.groups[:-1]], axis=1)
        return np.column_stack([rows, own.sum(axis=1)])

    def studentised(self, residuals: FloatArray) -> FloatArray:
        """The sum, over the terms of a row, of the L of each by itself."""
        return self._by_row(*map(sum_of_squares, self._sums(residuals)))

    def refitted(self, fitted: Fitted, basis: FloatArray, errors: FloatArray) -> FloatArray:
        """`studentised` for the model fitted again to the returns that each row of errors gives.

        `basis` holds that of the model in its rows.
        """
        lags = len(fitted.slopes)
        if not regressions.is_worthwhile((lags + 1) * errors.shape[1]):
            width = 8 * self.terms.size
            return in_blocks(lambda block: self.studentised(fitted.refitted(block)), errors, width)
        paths = np.empty((len(errors), lags + errors.shape[1]))
        paths[:, :lags] = fitted.first
        np.add(fitted.mean, errors, out=paths[:, lags:])
        if lags:
            autoregressed(np.r_[1.0, -fitted.slopes][:, None, None], paths[:, None], lags)
        squares = regressions.running_sums(paths, basis, self.terms, self.bandwidth + 1)
        return self._by_row(squares[..., 0], squares[..., 1])


def _tested_terms(series: SeasonalSeries, form: str) -> tuple[FloatArray, dict[str, list[int]]]:
    """The seasonal terms at each slot, and those that each row tests."""
    period, year = series.period, true_year(series.seasons)
    if form == "dummy":
        groups = {name: [k] for k, name in enumerate(series.seasons.names)}
        terms = np.eye(period)[series.season]
    else:
        length = year or period
        fraction = year_fraction(series.seasons, series.slots) if year else series.season / period
        terms = harmonics(fraction, int(length / 2))
        # At the cycle of two observations the sine vanishes.
        terms = terms[:, :-1] if not year and period % 2 == 0 else terms
        pairs = np.split(np.arange(terms.shape[1]), range(2, terms.shape[1], 2))
        groups = {f"cycle {length / k:.4g}": pair.tolist() for k, pair in enumerate(pairs, 1)}
    return terms, groups | {"joint": list(range(terms.shape[1]))}


class CanovaHansenResults(Results):
    """The result of `canova_hansen`.

    Attributes
    ----------
    table : pandas.DataFrame
        For each frequency (by the length of its cycle) or season, and then ``joint``: Canova and
        Hansen's ``statistic``, its ``df`` and the ``pvalue``. The wild bootstrap adds
        ``studentised``, the statistic from which its p-values come.
    period, lags, bandwidth : int
    form : str
    """

    _extra_keys = ("period", "form", "lags", "bandwidth")
    period: int
    form: str
    lags: int
    bandwidth: int
    _series: SeasonalSeries

    def _finding(self) -> str:
        if self.conclusion != "reject":
            return "no change in the pattern is found"
        rows = self.table["pvalue"].iloc[:-1]
        clear = list(rows[rows <= self.signif].nsmallest(3).index)
        where = f", most clearly in {listed(clear)}" if clear else ""
        return f"the pattern changes over time{where}"

    def _tables(self) -> list[SimpleTable]:
        title = (
            f"Period {self.period}, with {counted(self.lags, 'lag')} and a bandwidth of "
            f"{self.bandwidth}.{'' if self.form == 'dummy' else ' Cycles are in observations.'}"
        )
        return [as_table(self.table, title)]

    def plot(self, ax: Any = None) -> Any:
        """Plot each season's effect on the return through time, as a moving average.

        The average spans a third of the sample. With more than twelve seasons, neighbouring ones
        are pooled. A fixed pattern gives roughly level lines.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from matplotlib import colormaps

        ax, series, names = new_axes(ax), self._series, self._series.seasons.names
        lines = min(self.period, _MOST_LINES)
        group: IntArray = series.season * lines // self.period
        values, window = pd.Series(series.values), max(len(group) // 3, 2 * self.period)
        means = pd.concat(
            [values.where(group == k).rolling(window, 1, center=True).mean() for k in range(lines)],
            axis=1,
        )
        shown = slice(None, None, self.period * (1 + len(group) // self.period // _MOST_POINTS))
        effects = means.sub(means.mean(axis=1), axis=0)[shown]
        colours = colormaps["tab10" if lines <= 10 else "tab20"].colors  # type: ignore[attr-defined]
        for k in range(lines):
            first = plot_text(names[-(-k * self.period // lines)])
            label = f"{first} on" if lines < self.period else first
            ax.plot(date_axis(series.index[shown]), effects[k], color=colours[k], label=label)
        figure = finish(ax, "The seasonal pattern through time", "", "effect on the change")
        ax.legend(frameon=False, fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))
        return figure


def canova_hansen(
    data: Any,
    period: int | None = None,
    *,
    form: Literal["trigonometric", "dummy"] = "trigonometric",
    lags: int = 1,
    bandwidth: int | None = None,
    method: Literal["wild", "asymptotic"] = "wild",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> CanovaHansenResults:
    r"""Test that the seasonal pattern of the returns is stable, against one that drifts.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. It is put on its calendar, and holidays are left out.
    period : int, optional
        The observations in a cycle, from 2. By default it is inferred from the dates.
    form : {"trigonometric", "dummy"}
        Whether the rows are frequencies or seasons. The joint test of the dummies also reacts to a
        change in the drift.
    lags : int
        The lags of the return in the regression. More than one can absorb the drift in question,
        and even one absorbs a lone unit root at the cycle of two observations.
    bandwidth : int, optional
        The last lag of Bartlett's kernel. The default is :math:`S (n/100)^{1/4}`.
    method : {"wild", "asymptotic"}
        The wild bootstrap, or Canova and Hansen's von Mises law, which needs many cycles.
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
    CanovaHansenResults
        The headline is the joint test.

    Notes
    -----
    Let :math:`u_t` be the residuals of the returns on the seasonal terms :math:`f_t` and the lags,
    :math:`F_t` the running sum of :math:`f_t u_t`, and :math:`\Omega` its long-run covariance. For
    a set :math:`a` of the terms,

    .. math:: L = n^{-2} \operatorname{tr}\Big(\Omega_{aa}^{-1} \sum_t F_{at} F_{at}'\Big).

    With few cycles :math:`\Omega` is poorly estimated, and :math:`L` has little power. So the
    bootstrap uses only its diagonal. Each draw gives the leverage-corrected residuals random signs,
    passes them through the fitted lags, and fits the regression again.

    References
    ----------
    Canova and Hansen (1995), "Are seasonal patterns constant over time? A test for seasonal
    stability", Journal of Business and Economic Statistics 13.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import SeasonalWalk
    >>> levels = SeasonalWalk(4).sample(120, rng=0)[0]
    >>> result = sm_vr.canova_hansen(levels, 4, rng=1)
    >>> result.conclusion, list(result.table.index)
    ('reject', ['cycle 4', 'cycle 2', 'joint'])
    """
    choice("form", form, ("trigonometric", "dummy"))
    wild = choice("method", method, ("wild", "asymptotic")) == "wild"
    lags, signif = integer("lags", lags, 0), probability("signif", signif)
    series = seasonal_returns(data, period, kind, "skip")
    returns, period = series.values[series.observed], series.period
    if len(returns) < _FEWEST_CYCLES * period + 3 * lags:
        raise InfeasibleTestError(
            f"Too few observations: the series has {counted(len(returns), 'return')}, and the "
            f"Canova-Hansen test of {period} seasons with {counted(lags, 'lag')} needs at least "
            f"{_FEWEST_CYCLES * period + 3 * lags:,}. Use a longer sample.",
            "short",
        )
    check_seasons_move(series.values, series.season, series.seasons.names)
    if bandwidth is None:
        bandwidth = round(period * (len(returns) / 100) ** 0.25)
    if integer("bandwidth", bandwidth, 0) >= len(returns) - lags - 1:
        raise ValueError(f"bandwidth={bandwidth} is too long for {len(returns):,} returns.")
    fixed, notes = return_terms(series, kind)
    # Lags of the deviations, unlike those of the returns, mean the same after a holiday.
    model = MeanModel(fixed, lags)
    fitted = model.fitted(MeanModel(fixed).residuals(returns[None])[0] if lags else returns)
    terms, groups = _tested_terms(series, form)
    terms = np.ascontiguousarray(terms[series.observed][lags:].T)
    stability = _Stability(terms, list(groups.values()), int(bandwidth))
    sizes = [len(group) for group in groups.values()]
    null: Any = Formula([VonMises(size) for size in sizes])
    if wild:
        statistic = partial(stability.refitted, fitted, np.ascontiguousarray(model.basis.T))
        null = Resampling(statistic, rademacher, partial(np.multiply, inflations(model.basis)))
    measure = stability.studentised if wild else stability.original
    procedure = Procedure(tuple(groups), measure, null, "greater", Row(-1))
    outcome = procedure.run(fitted.residuals, signif, Draws(reps, rng, n_jobs, progress))
    table = {"statistic": stability.original(fitted.residuals[None])[0], "df": sizes}
    table |= {"studentised": outcome.statistics} if wild else {}
    if len(returns) < (_FEW_CYCLES if wild else 4 * _FEW_CYCLES) * period - 1:
        way = "" if wild else ' The limit law is rough here: pass method="wild".'
        notes.append(f"With so few cycles, the test misses all but a strong drift.{way}")
    results = CanovaHansenResults(
        title="Canova-Hansen test of seasonal stability",
        h0="the seasonal pattern does not change",
        method=method,
        statistic_name="Studentised L" if wild else "L",
        table=pd.DataFrame(table | {"pvalue": outcome.pvalues}, pd.Index(groups, name="test")),
        nobs=len(fitted.residuals),
        notes=notes,
        name=series.name,
        df=sizes[-1],
        **headline(outcome),
    )
    results.period, results.form, results.lags = period, form, lags
    results.bandwidth, results._series = int(bandwidth), series
    return results
