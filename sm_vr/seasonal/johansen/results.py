"""The result of the periodic Johansen test, and the tests of restrictions on its relations."""

import warnings
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.tools.sm_exceptions import HypothesisTestWarning
from statsmodels.tsa.vector_ar.vecm import VECM, JohansenTestResult, coint_johansen

from sm_vr.core.base.arrays import FloatArray, demeaned, effective_count, sum_of_squares
from sm_vr.core.base.checks import choice, counted, integer
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.inference.laws import Formula, Law
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.output.plotting import BLUE, GREY, RED, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import p_equals, percent
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.common.diagnostics import residual_tests
from sm_vr.seasonal.common.lag_order import NO_CHOICE_OF_DIFFERENCES, lags_notes, lags_text
from sm_vr.seasonal.johansen.kernel import ReducedRank
from sm_vr.seasonal.johansen.nulls import fitted_at, fitted_models, restriction_law

_ROWS_PER_REGRESSOR = 25
TERMS = {
    "n": "no deterministic terms",
    "co": "an unrestricted constant",
    "ci": "a constant inside the relations",
    "coli": "an unrestricted constant, a trend inside the relations",
}
_DET_ORDERS = {"n": -1, "co": 0}
_MOST_TICKS = 13
_MANY_CYCLES = 200
# Further from zero than this many standard deviations, VECM cannot tell a level from a constant.
_FAR = 1e4


def cycle_noun(series: SeasonalSeries) -> str:
    """What people call one cycle of this series."""
    first = series.seasons.names[0]
    return "week" if first in WEEKDAYS else "year" if first in (*MONTHS, "Q1", "H1") else "cycle"


def _normalised(relations: FloatArray, names: pd.Index) -> pd.DataFrame:
    """Relations among the steps as relations among the seasons, with an identity at the end."""
    beta, rank = -np.diff(relations, axis=0, append=0), relations.shape[1]
    leading = np.linalg.solve(beta[-rank:].T, beta[:-rank].T).T
    return pd.DataFrame(np.vstack([leading, np.eye(rank)]), names.rename("season"), names[-rank:])


def checked_span(matrix: Any, seasons: pd.Index, rank: int) -> FloatArray:
    """The user's H, for the kernel's basis: the first season, then the steps between seasons."""
    if isinstance(matrix, (pd.Series, pd.DataFrame)) and set(matrix.index) == set(seasons):
        matrix = matrix.loc[seasons]
    given, period = np.asarray(matrix, dtype=float), len(seasons)
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or len(given) != period or not np.isfinite(given).all():
        raise ValueError(
            f"H has shape {given.shape}. It needs finite numbers, in a row for each of the "
            f"{period} seasons."
        )
    if not 0 < rank < period:
        raise ValueError(
            f"At rank {rank} there is no restriction to test. Pass a rank from 1 to {period - 1}."
        )
    span = linalg.orth(given[::-1].cumsum(axis=0)[::-1])
    if not rank <= span.shape[1] == given.shape[1] < period:
        raise ValueError(
            f"At rank {rank}, H needs from {rank} to {period - 1} columns, all independent. It has "
            f"{given.shape[1]}, of which {span.shape[1]} are independent."
        )
    return span


def restriction_test(
    fit: Any, span: FloatArray, rank: int, method: str, label: str, **words: Any
) -> Results:
    """The test, on a `JohansenResults`, that `rank` relations lie in the `span`."""
    model, df = fit._model.with_lags(fit.k_ar_diff), rank * (fit.period - span.shape[1])
    vectors, notes = model.vectors(fit.seasons.to_numpy().reshape(1, -1)), []
    law: Law = Formula([stats.chi2(df)])
    if choice("method", method, ("asymptotic", "wild")) == "wild":
        law = restriction_law(model, vectors, span, rank, fit._draws)
    elif fit.nobs < _ROWS_PER_REGRESSOR * fit.period * (fit.k_ar_diff + 1):
        notes.append(
            'In a sample this short the chi-squared law rejects too often. Pass method="wild" to '
            f"{'test_restriction' if label == 'H' else 'test_differences'}."
        )
    if fit.rank != rank:
        notes.append(
            f"This test holds only at rank {rank}, and the trace tests chose rank {fit.rank}."
        )
    procedure = Procedure((label,), partial(model.restriction_ratio, span, rank), law, "greater")
    outcome = procedure.conclude(procedure.statistic(vectors)[0], law, fit.signif, fit._draws)
    row = {"statistic": outcome.statistics, "df": df, "pvalue": outcome.pvalues}
    return Results(
        **words,
        method=method,
        statistic_name="LR",
        table=pd.DataFrame(
            row, pd.Index([label], name="restriction" if label == "H" else "filter")
        ),
        nobs=fit.nobs,
        notes=notes,
        name=fit.name,
        df=df,
        **headline(outcome),
    )


class JohansenResults(Results):
    """The result of :func:`~sm_vr.periodic_johansen`.

    Attributes
    ----------
    table : pandas.DataFrame
        For each ``rank``, the ``eigenvalue``, then ``trace``, ``trace_pvalue`` and ``trace_crit``,
        and the same three for ``max_eig``.
    rank : int
        The first rank that the trace test does not reject; the period if it rejects all.
    beta : pandas.DataFrame or None
        The seasons' coefficients in each relation (column), with an identity in the last `rank`
        seasons. None at rank 0. A constant or trend inside the relations is in ``vecm``.
    seasons : pandas.DataFrame
        The levels: a column for each season, and a row for each whole cycle under its first date.
    period, k_ar_diff : int
        The observations in a cycle, and the number of lagged differences used.
    deterministic : str
    nobs : int
        The rows of the regression: the whole cycles less ``k_ar_diff + 1``.
    """

    _extra_keys = ("period", "deterministic", "k_ar_diff", "rank", "beta")

    def __init__(
        self,
        series: SeasonalSeries,
        seasons: pd.DataFrame,
        model: ReducedRank,
        outcome: Outcome,
        method: str,
        draws: Draws,
    ) -> None:
        self.seasons, self.period, self.deterministic = seasons, model.period, model.deterministic
        self._model, self._noun = model, cycle_noun(series)
        self._draws = replace(draws, rng=draws.seed, progress=False)
        levels = seasons.to_numpy().ravel()
        lags, canonical = model.fit(model.vectors(levels[None]))
        self.k_ar_diff, nobs = int(lags[0]), int(canonical.nobs[0])
        critical = outcome.law.critical(outcome.signif, "greater")[1]
        found = np.stack([outcome.statistics, outcome.pvalues, critical])
        table = pd.DataFrame(index=pd.RangeIndex(self.period, name="rank"))
        table["eigenvalue"] = -np.expm1(-outcome.statistics[self.period :] / nobs)
        for name, part in zip(("trace", "max_eig"), np.split(found, 2, axis=1), strict=True):
            table[[name, f"{name}_pvalue", f"{name}_crit"]] = part.T
        super().__init__(
            title="Periodic Johansen test",
            h0="the seasons are not cointegrated (rank 0)",
            method=method,
            statistic_name="Trace",
            table=table,
            nobs=nobs,
            notes=series.notes + lags_notes(self.k_ar_diff, model.criterion, model.max_lags),
            name=series.name,
            **headline(outcome),
        )
        self.rank, self.beta = self._first_kept("trace"), None
        if self.rank:
            relations = canonical.relations()[0, : self.period, : self.rank]
            self.beta = _normalised(relations, seasons.columns)
        if self._first_kept("max_eig") != self.rank:
            self.notes.append(
                f"The largest-eigenvalue tests would choose rank {self._first_kept('max_eig')}."
            )
        if method == "wild":
            self._note_damping(levels)
        self._note_concentration(method)
        self._endog = seasons.reset_index(drop=True)
        if self.deterministic != "n" and abs(levels.mean()) > _FAR * levels.std():
            self._endog = self._endog - levels[0]
            self.notes.append("The level is far from zero: vecm measures it from its first value.")

    def _first_kept(self, test: str) -> int:
        return int(np.append(self.table[f"{test}_pvalue"] > self.signif, True).argmax())

    def _note_concentration(self, method: str) -> None:
        changes = demeaned(np.diff(self.seasons.to_numpy().T)).T
        changes /= np.abs(changes).max()
        count = effective_count(sum_of_squares(changes))
        if not self.rank:
            return
        if method != "wild" and count < min(15, len(changes) / 3):
            self.notes.append(
                f"A few {self._noun}s carry most of the variance, so this law finds too high a "
                'rank. Pass method="wild".'
            )
        elif method == "wild" and len(changes) < _MANY_CYCLES and count < len(changes) / 2.5:
            self.notes.append(
                f"A few {self._noun}s carry most of the variance. In a sample this short the "
                "bootstrap then rejects too often, up to about three times its level, so take a "
                f"narrow rejection of rank {self.rank - 1} with care."
            )

    def _note_damping(self, levels: FloatArray) -> None:
        models = fitted_models(self._model, levels)
        ranks = [str(rank) for rank, fitted in enumerate(models) if fitted.damped]
        if ranks:
            self.notes.append(
                f"The model fitted under rank {', '.join(ranks)} is explosive, and was damped for "
                "the bootstrap. Treat the p-values there with care."
            )

    @cached_property
    def vecm(self) -> Any:
        """Statsmodels' ``VECM`` fitted at `rank`, on numbered cycles; None at rank 0."""
        if not self.rank:
            return None
        exog = self._model.exog
        return VECM(
            self._endog,
            exog=None if exog is None else np.pad(exog.T, ((1, 0), (0, 0))),
            k_ar_diff=self.k_ar_diff,
            coint_rank=self.rank,
            deterministic=self.deterministic,
        ).fit()

    @cached_property
    def johansen(self) -> Any:
        """The result of statsmodels' ``coint_johansen``, if that fits the same model, else None.

        It does for "n" and "co" with at least one lagged difference and no `exog`. Its critical
        values assume a constant variance and, for "co", a drift.
        """
        plain = self.deterministic in _DET_ORDERS and self._model.exog is None
        if not self.k_ar_diff or not plain:
            return None
        with warnings.catch_warnings():
            # Its tables stop at 12 series; this result has critical values of its own.
            warnings.simplefilter("ignore", HypothesisTestWarning)
            # From NumPy 2.5 its eigenvalues, which are real, come as complex numbers.
            warnings.filterwarnings("ignore", "Casting complex values to real")
            fit = coint_johansen(self._endog, _DET_ORDERS[self.deterministic], self.k_ar_diff)
        tests = fit.lr1, fit.lr2, fit.cvt, fit.cvm
        return JohansenTestResult(fit.rkt, fit.r0t, fit.eig.real, fit.evec.real, *tests, fit.ind)

    def test_differences(self, method: Literal["asymptotic", "wild"] = "asymptotic") -> Results:
        r"""Test that 1 - L is the right filter, given that the rank is S - 1.

        Parameters
        ----------
        method : {"asymptotic", "wild"}
            The large-sample chi-squared law, or the wild bootstrap from the model fitted under the
            null, with this result's ``reps`` and ``seed``. The summary quotes the bootstrap.

        Returns
        -------
        Results
            The likelihood-ratio test, with ``df`` = S - 1. Its notes say if ``rank`` is not S - 1.

        Notes
        -----
        The null is that each relation's coefficients sum to zero, so that the differences between
        seasons are stationary; a constant or trend inside the relations stays free. With
        :math:`\lambda^*` the eigenvalues under it,
        :math:`N \sum_{i<S} \log[(1 - \lambda^*_i) / (1 - \lambda_i)]` is :math:`\chi^2_{S-1}` in
        large samples (Andrade et al., section 3.2). In short ones that law is far off: at 5% it
        rejects about 40% of monthly random walks of 50 years.
        """
        df = self.period - 1
        h0 = f"at rank {df}, the differences between the seasons are stationary"
        words = {"title": "Test of the filter 1 - L", "h0": h0}
        return restriction_test(self, np.eye(df + 1)[:, 1:], df, method, "1 - L", **words)

    def test_restriction(
        self, H: Any, rank: int | None = None, method: Literal["asymptotic", "wild"] = "asymptotic"
    ) -> Results:
        r"""Test that every relation is a combination of the columns of H: :math:`\beta = H \phi`.

        Parameters
        ----------
        H : array_like
            A row for each season, and from `rank` to S - 1 independent columns. A DataFrame whose
            index holds the seasons' names is matched by them.
        rank : int, optional
            The number of relations. The default is the rank that the trace tests chose.
        method : {"asymptotic", "wild"}
            As in `test_differences`, which is the case in which each column sums to zero.

        Returns
        -------
        Results
            The likelihood-ratio test, with ``df`` = rank times (S less the columns of H).

        Notes
        -----
        The statistic is :math:`N \sum_{i \le r} \log[(1 - \lambda^*_i) / (1 - \lambda_i)]`, with
        :math:`\lambda^*` the eigenvalues under the null (Andrade et al., section 2.2). A constant
        or trend inside the relations stays free.
        """
        rank = self.rank if rank is None else integer("rank", rank, 0)
        span = checked_span(H, self.seasons.columns, rank)
        h0 = f"at rank {rank}, the relations are combinations of the columns of H"
        words = {"title": "Test of a restriction on the relations", "h0": h0}
        return restriction_test(self, span, rank, method, "H", **words)

    def diagnostics(self, lags: int = 5) -> pd.DataFrame:
        """Test each season's residuals, at full rank, for autocorrelation, ARCH and non-normality.

        Andrade et al. (section 3.2) raise the order until no autocorrelation is left.

        Parameters
        ----------
        lags : int
            The lags of each test, in cycles.

        Returns
        -------
        pandas.DataFrame
            ``statistic``, ``df`` and ``pvalue`` for each ``season`` and ``test``, as in
            :meth:`HEGYResults.diagnostics`.
        """
        model = self._model
        vectors = model.vectors(self.seasons.to_numpy().reshape(1, -1))
        fitted = fitted_at(model, vectors, self.k_ar_diff, np.eye(self.period + model.restricted))
        residuals = pd.DataFrame(fitted.residuals.cumsum(axis=1), columns=self.seasons.columns)
        tables = {
            name: residual_tests(own, lags, fitted.regressors) for name, own in residuals.items()
        }
        return pd.concat(tables, names=["season"])

    @cached_property
    def _filter_pvalue(self) -> float:
        return self.test_differences("wild").pvalue

    def _finding(self) -> str:
        rank, trends = f"the rank is {self.rank} of {self.period}", self.period - self.rank
        if not self.rank:
            return (
                f"{rank}, so each season may have a trend of its own: every seasonal unit "
                f"root remains, as in 1 - L^{self.period}"
            )
        if not trends:
            return f"{rank}, so the series is stationary, with no seasonal unit root or any other"
        if trends > 1:
            return (
                f"{rank}, so {counted(trends, 'stochastic trend')} cannot be ruled out: the series "
                f"may have some seasonal unit roots, but not every root of 1 - L^{self.period}"
            )
        shared = f"{rank}, so the seasons share one trend"
        evidence = f"bootstrap {p_equals(self._filter_pvalue)}"
        if self._filter_pvalue <= self.signif:
            other = "" if self.period % 2 else "at the cycle of 2 observations, or "
            return (
                f"{shared}, but the filter 1 - L is rejected ({evidence}): the one unit root may "
                f"be {other}periodic, with coefficients that change with the season"
            )
        return (
            f"{shared}; the filter 1 - L is not rejected ({evidence}), and there is no seasonal "
            "unit root"
        )

    def _sample_size(self) -> str:
        return counted(self.nobs, self._noun)

    def summary(self) -> Summary:
        """The answer in words, the tables and the notes, with what the test cannot see."""
        summary = super().summary()
        summary.notes.append(NO_CHOICE_OF_DIFFERENCES)
        return summary

    def _tables(self) -> list[SimpleTable]:
        model, names = self._model, self.seasons.columns
        lags = lags_text(self.k_ar_diff, "lagged difference", model.criterion, model.max_lags)
        others = f", {counted(len(model.others), 'regressor')}" if len(model.others) else ""
        title = (
            f"Seasons {names[0]} to {names[-1]} over {counted(model.cycles, self._noun)}, with "
            f"{TERMS[self.deterministic]}{others} and {lags}. Critical values at "
            f"{percent(self.signif)}."
        )
        headers = ["eigenvalue", "trace", "pvalue", "crit_value", "max_eig", "pvalue", "crit_value"]
        tables = [as_table(self.table.set_axis(headers, axis=1), title)]
        if self.beta is not None and self.rank < self.period <= 7:
            tables.append(as_table(self.beta, f"Cointegrating vectors at rank {self.rank}."))
        return tables

    def plot(self, ax: Any = None) -> Any:
        """Plot the trace statistic of each rank against its critical value, on a log scale.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, table = new_axes(ax), self.table
        ranks, rejected = table.index.to_numpy(), (table["trace_pvalue"] <= self.signif).to_numpy()
        label = f"{percent(self.signif)} critical value"
        ax.plot(ranks, table["trace_crit"].to_numpy(), "_--", color=GREY, label=label)
        for chosen, label, colour, marker in (
            (rejected, "rejected", RED, "X"),
            (~rejected, "not rejected", BLUE, "o"),
        ):
            if chosen.any():
                trace = table["trace"].to_numpy()[chosen]
                ax.scatter(ranks[chosen], trace, 60, colour, marker=marker, label=label, zorder=3)
        ax.set(yscale="log", xticks=ranks[:: 1 + self.period // _MOST_TICKS])
        title = f"{self.title}: rank {self.rank} of {self.period}"
        figure = finish(ax, title, "rank under the null", "trace statistic")
        # Among the falling points, the legend's markers would pass for data.
        ax.legend(loc="lower left", fontsize="small")
        return figure
