"""The result of the HEGY test, and its regression as a statsmodels model."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable
from statsmodels.regression.linear_model import OLS

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.inference.laws import Law, Tails
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.output.plotting import BLUE, GREY, RED, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import listed, p_equals, percent
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.common.algebra import in_turn
from sm_vr.seasonal.common.diagnostics import residual_tests
from sm_vr.seasonal.common.lag_order import NO_CHOICE_OF_DIFFERENCES, lags_notes, lags_text
from sm_vr.seasonal.hegy.kernel import Regression
from sm_vr.seasonal.hegy.nulls import FEW_DF, pair_law
from sm_vr.seasonal.hegy.roots import Root, product, roots_of, row_name

# OLS does not scale its columns, and beyond this it starts to take real ones for rounding error.
_WORST_CONDITION = 1e10
_MOST_LABELS = 13


def critical_values(law: Law, signif: float, tails: Tails) -> FloatArray:
    """The one critical value of each one-sided statistic."""
    return np.fmax(*law.critical(signif, tails))


def polynomial_text(coefficients: FloatArray) -> str:
    """A lag polynomial as it is written: "1 - L^4"."""
    text = "1"
    for power in np.flatnonzero(coefficients.round(3))[1:]:
        size = f"{abs(coefficients[power]):.3f}".rstrip("0").rstrip(".")
        text += " - " if coefficients[power] < 0 else " + "
        text += ("" if size == "1" else size) + ("L" if power == 1 else f"L^{power}")
    return text


def _filter_text(kept: list[Root], absent: list[Root], period: int) -> str:
    """The filter by its factors or, if that is shorter, as 1 - L^S without the others."""
    if not absent:
        return f"1 - L^{period}"
    if len(kept) == 1:
        return polynomial_text(kept[0].factor)
    direct = len(kept) <= len(absent) + 1
    factors = "".join(f"({polynomial_text(root.factor)})" for root in (kept if direct else absent))
    if direct:
        return factors
    return f"(1 - L^{period}) / " + (factors if len(absent) == 1 else f"[{factors}]")


def fixed_names(regression: Regression, series: SeasonalSeries, exog: list[str]) -> list[str]:
    """The names of the columns that come before the filters in the regression's design."""
    names = list(series.seasons.names[: regression.intercepts])
    if regression.trend != "n":
        names[0] = "const"
    return [*names, "trend", *exog] if regression.trend == "ct" else names + exog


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


class HEGYResults(Results):
    """The result of :func:`~sm_vr.hegy`.

    Attributes
    ----------
    table : pandas.DataFrame
        The ``statistic``, ``pvalue`` and ``crit_value`` of each test, and the length of its
        ``cycle`` in observations: infinite for the long run, and missing for a joint test.
    unit_roots : list of str
        The rows of single frequencies that are not rejected.
    filter : numpy.ndarray
        The lag polynomial with those roots, from the power 0 up: ``[1, -1]`` is 1 - L. It has
        each root at most once, so it can leave one in: `select_differencing` chooses differences.
    period, lags : int
        The observations in a cycle, and the lag order used.
    trend : str
    seasonal : bool
        The deterministic terms, as they were asked for.
    nobs : int
        The rows of the regression.
    """

    _extra_keys = ("period", "trend", "seasonal", "lags", "unit_roots", "filter")

    def __init__(
        self,
        series: SeasonalSeries,
        regression: Regression,
        lags: int,
        exog_names: list[str],
        procedure: Procedure,
        outcome: Outcome,
        method: str,
        draws: Draws,
    ) -> None:
        self.period, self.lags = series.period, lags
        self.trend, self.seasonal = (
            regression.trend,
            regression.seasonal or bool(regression.pattern),
        )
        self._series, self._regression, self._exog_names = series, regression, exog_names
        self._draws, self._roots = replace(draws, rng=draws.seed), roots_of(self.period)
        columns = {
            "statistic": outcome.statistics,
            "pvalue": outcome.pvalues,
            "crit_value": critical_values(outcome.law, outcome.signif, procedure.tails),
            "cycle": pd.Series({root.name: root.cycle for root in self._roots}),
        }
        super().__init__(
            title="HEGY seasonal unit-root test",
            h0="there is a unit root at every seasonal frequency",
            method=method,
            statistic_name=row_name(range(1, self.period)),
            table=pd.DataFrame(columns, pd.Index(procedure.rows, name="test")),
            nobs=len(series.values) - self.period - lags,
            notes=series.notes + self._own_notes(method),
            name=series.name,
            **headline(outcome),
        )
        pvalues = self.table["pvalue"]
        self._kept = [root for root in self._roots if pvalues[root.name] > self.signif]
        self.unit_roots = [root.name for root in self._kept]
        self.filter = product(self._kept)

    def _own_notes(self, method: str) -> list[str]:
        notes = lags_notes(self.lags, self._regression.criterion, self._regression.max_lags)
        if self.trend == "n" and self.seasonal:
            notes.append("The seasonal dummies span a constant; seasonal=False leaves both out.")
        df = self._regression.residual_df(self.lags)
        if method == "wild" and df < FEW_DF:
            notes.append(
                f"With only {df} degrees of freedom the test has little power. Gaussian draws "
                "must agree with a rejection, but with very wild volatility it can still reject "
                "twice as often as it should."
            )
        return notes

    @cached_property
    def ols(self) -> Any:
        """The fitted regression, whose own p-values do not apply to ``pi_1``, ``pi_2``, ...

        If the units are too extreme for ``OLS``, it is fitted to standardised data, and ``notes``
        then says so.
        """
        parts = self._regression, self._series, self.lags, self._exog_names
        return ols_model(*parts, self.notes).fit()

    def diagnostics(self, lags: int = 5) -> pd.DataFrame:
        """Test the regression's residuals for autocorrelation, ARCH and non-normality.

        Parameters
        ----------
        lags : int
            The lags in each test that has any.

        Returns
        -------
        pandas.DataFrame
            The ``statistic``, ``df`` and ``pvalue`` of ``box_pierce``, ``breusch_godfrey`` (F),
            ``arch`` (F) and ``normality``. The first two reject too often where ``arch`` rejects.
        """
        return residual_tests(self.ols.resid, lags, self.ols.model.exog)

    def coefficient_tests(self) -> pd.DataFrame:
        """The two-step t-tests within each pair of complex roots (Andrade et al., footnote 2).

        Step 1 tests the pair's second coefficient on both sides. Only if that is not rejected does
        step 2 test the first, against negative values. Each step has the level ``signif``, so the
        two together reject more often; the pair's F test is the better one.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, with its ``pair``, ``step``, ``alternative``,
            ``coefficient``, ``statistic``, ``pvalue``, ``crit_lower`` and ``crit_upper``. It is
            empty at period 2.

        Notes
        -----
        The law of these t-ratios depends on the other roots and on the lags, so printed tables do
        not apply in general. Each pair gets ``reps`` draws of its own, from the fitted regression
        with that pair set to zero, and with wild or Gaussian shocks as ``method`` says.
        """
        tails, rows = ("less", "two-sided"), {}
        pairs, values = self._roots[2 - self.period % 2 :], self._series.values
        laws = in_turn(
            lambda root, draws: pair_law(self._regression, values, root, self.method, draws),
            pairs,
            self._draws,
        )
        for root, (ratios, law) in zip(pairs, laws, strict=True):
            found = np.vstack(
                [ratios, law.pvalues(ratios, tails), *law.critical(self.signif, tails)]
            )
            for k, column in enumerate(root.columns):
                name = f"pi_{column + 1}"
                rows[name] = root.name, 2 - k, tails[k], self.ols.params[name], *found[:, k]
        columns = ["pair", "step", "alternative", "coefficient", "statistic", "pvalue"]
        return pd.DataFrame(list(rows.values()), list(rows), [*columns, "crit_lower", "crit_upper"])

    def _finding(self) -> str:
        cycles = [f"{root.cycle:.4g}" for root in sorted(self._kept, key=lambda r: r.harmonic)]
        long_run = "t_1" in self.unit_roots
        cycles = cycles[long_run:]
        if not cycles:
            seasonal = "there is no seasonal unit root"
        elif len(cycles) == len(self._roots) - 1:
            seasonal = "a unit root remains at every seasonal frequency, taken one at a time"
        else:
            seasonal = (
                "only some seasonal unit roots are rejected, and one remains at the "
                f"{'cycles' if len(cycles) > 1 else 'cycle'} of {listed(cycles)} observations"
            )
        absent = [root for root in self._roots if root not in self._kept]
        left = "no unit root is left"
        if self._kept:
            left = f"the roots left are those of {_filter_text(self._kept, absent, self.period)}"
        verdict = "remains" if long_run else "is rejected"
        evidence = p_equals(self.table.loc["t_1", "pvalue"])
        return f"{seasonal}; the long-run unit root {verdict} ({evidence}), so {left}"

    def summary(self) -> Summary:
        """The answer in words, the tables and the notes, with what the test cannot see."""
        summary = super().summary()
        summary.notes.append(NO_CHOICE_OF_DIFFERENCES)
        return summary

    def _tables(self) -> list[SimpleTable]:
        regression = self._regression
        terms = {"n": [], "c": ["a constant"], "ct": ["a constant", "a trend"]}[self.trend]
        if self.seasonal:
            terms.append("the true year's cycle" if regression.pattern else "seasonal dummies")
        terms = (terms or ["no deterministic terms"]) + self._exog_names
        terms.append(lags_text(self.lags, "lag", regression.criterion, regression.max_lags))
        cycles = {row_name(range(1, self.period)): "all seasonal", self.table.index[-1]: "all"}
        cycles |= {root.name: f"{root.cycle:.4g}" for root in self._roots} | {"t_1": "long run"}
        shown = self.table.assign(cycle=pd.Series(cycles))
        shown["unit root"] = np.where(shown["pvalue"] <= self.signif, "rejected", "not rejected")
        title = (
            f"Period {self.period}, with {listed(terms)}. Critical values at "
            f"{percent(self.signif)}; cycles in observations."
        )
        return [as_table(shown[["cycle", "statistic", "crit_value", "pvalue", "unit root"]], title)]

    def plot(self, ax: Any = None) -> Any:
        """Plot the roots of 1 - L^S on the unit circle, each marked as rejected or not.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax = new_axes(ax)
        turn = np.linspace(0, 2 * np.pi, 361)
        ax.plot(np.cos(turn), np.sin(turn), color=GREY, linewidth=0.8, zorder=1)
        absent = [root for root in self._roots if root not in self._kept]
        for roots, label, colour, marker in (
            (self._kept, "unit root not rejected", BLUE, "o"),
            (absent, f"rejected at {percent(self.signif)}", RED, "X"),
        ):
            angles = np.outer([root.frequency for root in roots], [1, -1]).ravel()
            if roots:
                ax.scatter(np.cos(angles), np.sin(angles), 60, colour, marker=marker, label=label)
        crowded = len(self._roots) > _MOST_LABELS
        for root in self._roots:
            if crowded and root.harmonic and self.period % root.harmonic:
                continue
            x, y = np.cos(root.frequency), np.sin(root.frequency)
            text = f"{root.cycle:.4g}" if root.harmonic else "long run"
            side = "center" if root.harmonic else "left"
            reach = 1.17 if root.harmonic else 1.1
            ax.text(reach * x, reach * y, text, ha=side, va="center", fontsize="small")
        ax.set(xlim=(-1.4, 2.9), ylim=(-1.2, 1.35), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        ax.set_aspect("equal")
        title = "HEGY test: roots, by the length of their cycle"
        return finish(ax, title, "real part", "imaginary part")
