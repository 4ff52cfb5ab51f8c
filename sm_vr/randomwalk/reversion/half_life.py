"""The half-life of a shock to a series, or to its spread against others."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, counted, integer, probability
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option, kind_of
from sm_vr.core.base.limits import LARGEST_DESIGN, MOST_LAGS, check_limit
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.procedure import Outcome, Procedure, batched
from sm_vr.core.output.plotting import BAND, BLUE, GREY, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import percent
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.nulls import UNCORRELATED
from sm_vr.randomwalk.reversion.autoregression import (
    TRENDS,
    Bootstrap,
    Regression,
    UnitRoot,
    chosen_lags,
    decay_times,
    hedged,
    longest_lags,
    polynomials,
    responses,
)
from sm_vr.randomwalk.reversion.common import check_size, equal_tails
from sm_vr.randomwalk.reversion.durations import TimeUnit, time_unit
from sm_vr.randomwalk.reversion.hedge import levels_of, with_hedges

# A steady decay leaves a tenth of a shock after 3.3 half-lives. After this many, it is not steady.
_LINGERING = 10
# A response that overshoots zero, or climbs again, by this share of the shock is a cycle.
_SWING = 0.25
_MOST_STEPS_DRAWN = 20_000


class HalfLifeResults(Results):
    """How fast a series, or a spread, reverts. See :func:`half_life`.

    Attributes
    ----------
    half_life : float
        The median-unbiased estimate, in observations; infinite if `root` is one. It is finite for
        half of all random walks, so read it only where the test rejects.
    root : float
        The median-unbiased sum of the autoregressive coefficients, at most one.
    lags : int
        The lagged changes in the regression.
    trend : {"c", "ct"}
    unit : object
        The dates' unit: one observation lasts ``unit.length`` of ``unit.name``.
    hedge_ratios, spread : pandas.Series or None
        With a hedge: its coefficients, and the series less the hedge times those.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import AR1
    >>> result = sm_vr.half_life(AR1(0.9).sample(2000, rng=1)[0], rng=0)
    >>> lower, upper = result.conf_int()
    >>> lower < 6.6 < upper
    True
    """

    _extra_keys = ("half_life", "root", "lags", "trend", "hedge_ratios")

    half_life: float
    root: float
    lags: int
    trend: str
    unit: TimeUnit
    hedge_ratios: pd.Series | None = None
    spread: pd.Series | None = None
    #: The lag polynomial of the estimate, then those behind the intervals, and their half-lives.
    _polynomials: FloatArray
    _half_lives: FloatArray

    def conf_int(self, alpha: float | None = None) -> tuple[float, float]:
        """The interval for the half-life, in observations.

        Parameters
        ----------
        alpha : float, optional
            One less the coverage. The default is the test's `signif`.

        Returns
        -------
        lower, upper : float
            The upper end is infinite if the p-value is above ``alpha / 2``.
        """
        alpha = self.signif if alpha is None else probability("alpha", alpha)
        lower, upper = equal_tails(self._half_lives[1:], alpha).tolist()
        return max(lower, 0.0), math.inf if self.pvalue > alpha / 2 else upper

    @property
    def _found(self) -> bool:
        return self.conclusion == "reject" and self.half_life < math.inf

    def _estimates(self) -> dict[str, float]:
        lower, upper = self.conf_int()
        return {"half_life": self.half_life, "ci_lower": lower, "ci_upper": upper}

    def _in_words(self) -> str:
        """The estimate and its interval in the dates' unit, whatever the test concluded."""
        if math.isinf(self.half_life):
            return "no reversion found"
        (lower, upper), estimate = self.conf_int(), self.unit.about(self.half_life)
        interval = f"{percent(1 - self.signif)} interval: {self.unit.between(lower, upper)}"
        return estimate if upper < 1 else f"{estimate} ({interval})"

    def _finding(self) -> str:
        if self._found:
            return f"half of a shock is gone in {self._in_words()}"
        lower = self.conf_int()[0]
        if not 1 <= lower < math.inf:
            return "no reversion found"
        return (
            f"no reversion found; the {percent(1 - self.signif)} interval rules out only a "
            f"half-life under {self.unit.words(lower)}"
        )

    def _tables(self) -> list[SimpleTable]:
        shown = self.table.copy()
        if not self._found:
            shown.loc["half_life", "estimate"] = np.nan
        labels = {"half_life": "half-life, in observations"}
        tables = [as_table(shown.rename(index=labels).rename_axis(None))]
        if self.hedge_ratios is not None:
            tables.append(as_table(self.hedge_ratios.to_frame()))
        return tables

    def plot(self, ax: Any = None) -> Any:
        """Plot the share of a shock that is left as time passes, with its pointwise band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, found = new_axes(ax), self._found
        wanted = max(4 * self.half_life, 2 * self.lags) if found else self.nobs / 2
        steps = int(np.clip(wanted, 10, _MOST_STEPS_DRAWN))
        left = responses(self._polynomials, steps)
        times = self.unit.length * np.arange(steps + 1)
        label = f"{percent(1 - self.signif)} band"
        ax.fill_between(times, *equal_tails(left[1:], self.signif), color=BAND, label=label)
        ax.plot(times, left[0], color=BLUE, label="estimate")
        ax.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
        ax.axhline(0, color=GREY, linewidth=0.5)
        title = "No reversion found"
        if found:
            ax.plot(self.unit.length * self.half_life, 0.5, "o", color=BLUE)
            title = f"Half of a shock is gone in {self.unit.about(self.half_life)}"
        ax.set_xlim(0, times[-1])
        if not found:
            ax.set_ylim(top=1.2 * ax.get_ylim()[1])  # The legend needs room above the band.
        return finish(ax, title, f"{self.unit.name}s after the shock", "share of the shock left")


def _regression(nobs: int, trend: str, lags: int | None) -> Regression:
    terms = TRENDS[choice("trend", trend, TRENDS)]
    most = min(longest_lags(nobs + 1), LARGEST_DESIGN // nobs)
    most = most if lags is None else integer("lags", lags, 0)
    if nobs < 3 * most + 6:
        raise InfeasibleTestError(
            f"{Option('lags', most)} needs at least {3 * most + 7:,} observations, and there are "
            f"{nobs + 1:,}. Use fewer lags.",
            "short",
        )
    check_limit(most, MOST_LAGS, "lags", "Use fewer, or a coarser frequency.")
    what = f"values in the design, from {nobs + 1:,} observations and {counted(most, 'lag')},"
    way = f"Pass a smaller {Option('lags')}, or use a coarser frequency."
    check_limit(nobs * most, LARGEST_DESIGN, what, way)
    return Regression(terms, most, choose=lags is None)


def _procedure(nobs: int, trend: str, lags: int | None) -> Procedure:
    regression = _regression(nobs, trend, lags)
    return Procedure(("t",), regression.t_ratio, UnitRoot(regression), "less", on_levels=True)


def _shape_notes(results: HalfLifeResults) -> list[str]:
    """Where one number describes the decay badly."""
    polynomial, half = results._polynomials[:1], results.half_life
    if not results.lags or half > results.nobs:
        return []
    found = results._found
    later = responses(polynomial, int(half) + 10 * results.lags)[0, int(half) + 1 :]
    if later.min() < -_SWING or (later - np.minimum.accumulate(later)).max() > _SWING:
        so = "The half-life is the first time that it falls to a half."
        if not found:
            so = "That can hide reversion from this test. If the pattern is fixed, remove it first."
        text = f"The effect of a shock swings, as in a cycle or a seasonal pattern. {so}"
        return [Note(text, "cycle")]
    tenth = float(decay_times(polynomial, 0.1)[0])
    if found and _LINGERING * max(half, 1) < tenth < math.inf:
        text = (
            "Part of a shock lasts far longer than the half-life suggests: a tenth of it is still "
            f"there after {results.unit.about(tenth)}."
        )
        return [Note(text, "lingering", tenth=tenth)]
    return []


def _lag_notes(values: FloatArray, fitted: Regression, lags: int, outcome: Outcome) -> list[str]:
    """Noise around a walk needs many lags, and BIC may stop at so few that it looks stationary."""
    stack = np.atleast_2d(values)[None]
    terms = fitted.terms if values.ndim == 1 else 0
    more = int(chosen_lags(hedged(stack, fitted.terms)[0], fitted.lags, terms, aic=True)[0])
    ratio = Regression(fitted.terms, more, choose=False).t_ratio(stack).item()
    if more <= lags or not ratio > (outcome.critical[0] or -math.inf):
        return []
    text = (
        f"The rejection depends on the lags: with the {more} that AIC would choose, t is "
        f"{ratio:.2f}. Noise on top of a walk, or a mean that shifts, can do that. Check with "
        f"{Option('lags', more)}."
    )
    return [Note(text, "lags", lags=more)]


@batched(_procedure)
def half_life(
    data: Any,
    *,
    hedge: Any = None,
    trend: Literal["c", "ct"] = "c",
    lags: int | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> HalfLifeResults:
    r"""Test whether a series, or a spread, reverts, and estimate how long half of a shock lasts.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    hedge : Series, DataFrame, array, or a list or dict of series, optional
        Other series. The result is then about the spread: `data` less its least-squares fit on
        them. They are matched by date; an array, with a column for each, row by row. `kind`
        applies to them too.
    trend : {"c", "ct"}
        Whether the series reverts to a constant, or to a linear trend.
    lags : int, optional
        The lagged changes in the regression. By default BIC chooses, up to
        :math:`12 (n/100)^{1/4}`.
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
    HalfLifeResults
        It adds ``half_life``, ``root``, ``conf_int()`` and, with a hedge, ``hedge_ratios`` and
        ``spread``. The null hypothesis is no reversion.

    Raises
    ------
    InfeasibleTestError
        If the series is too short, or a hedge is constant, collinear or shares too few dates.

    Notes
    -----
    Around its mean or trend, the series or spread follows

    .. math:: u_t = \rho u_{t-1} + \sum_{j=1}^{p} \psi_j \Delta u_{t-j} + e_t.

    The statistic is the t-ratio of :math:`\rho = 1`: that of statsmodels' ``adfuller`` or, with a
    hedge, ``coint``. Least squares understates :math:`\rho`, so samples are drawn at a grid of
    roots, by giving the residuals random signs, one a date for all the series. Each draw has its
    hedge fitted and its lags chosen again. The estimate is the root at which the sample's t-ratio
    is the median draw, and the interval holds those at which it is not extreme. Both use at most
    999 draws for each root.

    The half-life is the first time that the response to a unit shock falls to a half, which is
    :math:`\log(1/2) / \log\rho` without lags. With lags, its interval allows for their error too.

    References
    ----------
    Hansen (1999), Review of Economics and Statistics, for the grid bootstrap. Andrews and Chen
    (1994), Journal of Business and Economic Statistics, for median-unbiased half-lives. Engle and
    Granger (1987), Econometrica, for the test of a fitted spread.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import AR1, RandomWalk
    >>> market = RandomWalk().sample(2000, rng=1)[0]
    >>> share = 2 * market + AR1(0.9).sample(2000, rng=3)[0]
    >>> result = sm_vr.half_life(share, hedge=market, rng=0)
    >>> result.conclusion, result.hedge_ratios.round(1).tolist()
    ('reject', [2.0])
    >>> 5 < result.half_life < 8  # The truth is 6.6.
    True
    """
    terms, names = TRENDS[choice("trend", trend, TRENDS)], list[str]()
    if hedge is None:
        sample = levels_of(data, kind)
    else:
        sample, names = with_hedges(data, hedge, kind, terms)
    values, draws = sample.values, Draws(reps, rng, n_jobs, progress)
    nobs = values.shape[-1]
    check_size(values)
    bootstrap = Bootstrap(values, regression := _regression(nobs - 1, trend, lags))
    outcome = _procedure(nobs - 1, trend, lags).run(values, signif, draws)
    assert isinstance(outcome.law, Drawn)
    roots = bootstrap.plausible_roots(outcome.law, draws)
    root = np.median(roots, keepdims=True)
    estimate = polynomials(root, bootstrap.profile.psi(root))
    plausible = np.vstack([estimate, bootstrap.plausible_polynomials(roots, draws)])
    shocks = bootstrap.profile.residuals(1)
    guard = [n for n in caveats(shocks, outcome, UNCORRELATED, "wild") if kind_of(n) != "short"]
    what = "no spread of these series reverts" if names else "the series does not revert"
    order = counted(bootstrap.lags, "lag") + (" by BIC" if lags is None else "")
    results = HalfLifeResults(
        title=f"Half-life{' of a spread' if names else ''}, with {order}",
        h0=f"{what} to a {'trend' if trend == 'ct' else 'mean'}",
        method="wild",
        statistic_name="t",
        table=pd.DataFrame(),
        nobs=nobs,
        notes=sample.notes + guard,
        name=sample.name,
        **headline(outcome),
    )
    results._polynomials, results._half_lives = plausible, decay_times(plausible)
    results.half_life, results.root = float(results._half_lives[0]), root.item()
    results.lags, results.trend, results.unit = bootstrap.lags, trend, time_unit(sample.index)
    results.table = pd.DataFrame(
        [
            [results.half_life, *results.conf_int()],
            [results.root, *np.minimum(equal_tails(roots, signif), 1)],
        ],
        pd.Index(["half_life", "root"], name="parameter"),
        ["estimate", "ci_lower", "ci_upper"],
    )
    if names:
        ratios = hedged(values[None], terms)[1][0]
        results.hedge_ratios = pd.Series(ratios, pd.Index(names, name="hedge"), name="ratio")
        results.spread = pd.Series(values[0] - ratios @ values[1:], sample.index, name="spread")
    results.notes += _shape_notes(results)
    if results.conclusion == "reject" and lags is None:
        results.notes += _lag_notes(values, regression, bootstrap.lags, outcome)
    return results
