"""The usual tests for a unit root, side by side."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.tsa import stattools

from sm_vr.core.base.arrays import FloatArray, IntArray, cumulated, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice, counted, integer, probability
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.base.limits import LARGEST_DESIGN, MOST_LAGS, check_limit
from sm_vr.core.data.input import Sample, may_be_stationary, observed
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.inference.mean_model import schwert_bound
from sm_vr.core.inference.minp import SmallestP
from sm_vr.core.inference.procedure import Procedure, Resampling, pooled
from sm_vr.core.output.results import headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.kernels import autocorrelations
from sm_vr.randomwalk.ratios.quadratic import QuadraticRatio
from sm_vr.randomwalk.unit_root.kernel import Regressions, detrended, z_ratios
from sm_vr.randomwalk.unit_root.results import JOINT, NAMES, UnitRootTestsResults

_DRAWN = (*JOINT, "zivot_andrews")
# The fewest observations for any row, and for the search for a break.
_FEWEST, _FEWEST_FOR_BREAK = 10, 20
# With fewer, a root of 0.8 is missed more often than it is found.
_FEW = 50
# Beyond this many changes the regressions' lags matter little, and their draws are random walks
# of fewer steps. Those of Phillips-Perron keep their autocorrelation, at up to the last length.
_LONGEST_WITH_LAGS, _WALK_STEPS, _LONGEST_DRAW = 1_000, 500, 2_000
# A needless trend costs a little power and a missing one all of it, so a drift counts at 10%.
_DRIFTS = 1.645
# The first autocorrelation of the changes below which noise about doubles the false rejections.
_NOISY = -0.35
# A pattern that repeats exactly has a partial autocorrelation of one.
_LARGEST_PARTIAL = 1 - 1e-9
# Terms of the series behind the limiting law of KPSS, which is then right to three decimals.
_KPSS_TERMS = 2_000


def _levels(data: Any, kind: str) -> Sample:
    """The series whose root is in question, with a label for each value."""
    with may_be_stationary(kind):
        sample, present = observed(data, kind, _FEWEST - (kind != "return"))
    notes = sample.notes
    dropped = present[-1] - present[0] + 1 - len(present)
    if dropped:
        notes.append(f"Dropped {counted(dropped, 'missing value')} inside, and closed the gaps.")
    index = sample.index
    if index is None or not (is_dated(index) or index.is_unique):
        index = pd.Index(present)
    if kind != "return":
        return replace(sample, index=index)
    notes.append(
        f"The tests are of the running sum of the returns. {Option('kind', 'level')} tests the "
        "returns themselves."
    )
    return replace(sample, values=sample.values.cumsum(), index=index)


def _most_lags(nobs: int, lags: int | None) -> int:
    """The lags that were given, or else Schwert's (1989) bound, cut to suit a short sample."""
    if lags is None:
        lags = min(math.ceil(schwert_bound(nobs)), nobs // 4 - 1)
    elif nobs < 2 * lags + _FEWEST:
        raise InfeasibleTestError(
            f"{Option('lags', lags)} needs at least {2 * lags + _FEWEST:,} observations, and there "
            f"are {nobs:,}. Use fewer lags.",
            "short",
        )
    what = f"values in the design, from {nobs:,} observations and {counted(lags, 'lag')},"
    way = "Use fewer lags, or a coarser frequency." if lags else "Use a coarser frequency."
    check_limit(nobs * (lags + 4), LARGEST_DESIGN, what, way)
    check_limit(lags, MOST_LAGS, "lags", way)
    return lags


@dataclass(frozen=True)
class _Autoregression:
    """The changes under the null hypothesis: a lag polynomial, and its residuals."""

    polynomial: FloatArray
    residuals: FloatArray

    @classmethod
    def fitted(cls, changes: FloatArray, lags: int, choose: bool = False) -> "_Autoregression":
        """Burg's estimate, which is always stationary. The AIC may `choose` fewer `lags`."""
        changes, polynomial = demeaned(changes), np.ones(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            partials = stattools.pacf_burg(changes, lags)[0][1:] if lags else np.empty(0)
        partials = np.clip(np.nan_to_num(partials), -_LARGEST_PARTIAL, _LARGEST_PARTIAL)
        if choose:
            lags = int(cumulated(len(changes) * np.log1p(-(partials**2)) + 2).argmin())
        for last in partials[:lags]:
            polynomial = np.r_[polynomial, 0.0] - last * np.r_[0.0, polynomial[::-1]]
        return cls(polynomial, np.convolve(changes, polynomial)[: len(changes)])

    @property
    def long_run_variance(self) -> float:
        return float(np.mean(self.residuals**2) / self.polynomial.sum() ** 2)


def _trend(trend: str, levels: FloatArray, notes: list[str]) -> str:
    """The trend asked for, or a linear one if the slope is more than a unit root would give."""
    if choice("trend", trend, ("auto", "c", "ct")) != "auto":
        return trend
    null = _Autoregression.fitted(np.diff(levels), _most_lags(len(levels), None), choose=True)
    time = demeaned(np.arange(float(len(levels))))
    slope = float(demeaned(levels) @ time / sum_of_squares(time))
    # The slope of a line through a random walk has 6/5 of the variance of its mean step.
    ratio = slope / math.sqrt(1.2 * null.long_run_variance / len(levels))
    if abs(ratio) > _DRIFTS:
        chosen, other = "ct", "c"
        text = f"has a linear trend, as the series {'rises' if slope > 0 else 'falls'} by more"
    else:
        chosen, other = "c", "ct"
        text = "has a constant and no trend, as the series drifts no more"
    notes.append(
        Note(
            f"The model {text} than a unit root would by chance (t = {ratio:.1f}). Pass "
            f"{Option('trend', other)} for the other choice.",
            "trend",
        )
    )
    return chosen


@dataclass(frozen=True)
class _Statistics:
    """The rows that have drawn p-values, with `most` lags or, if they are `chosen`, up to that."""

    most: int
    chosen: bool
    trend: bool
    with_break: bool

    def details(self, levels: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
        """The statistics, their lags, and the last position before each sample's break."""
        fit, count = Regressions(levels, self.most, self.trend), len(levels)
        given = np.full(count, self.most)
        lags = fit.choose_lags(self.trend) if self.chosen else given
        moments = fit.moments(lags)
        columns = [fit.adf(moments, lags), fit.dfgls(moments, lags)]
        columns.append(z_ratios(levels, self.most, self.trend))
        own, least, dates = lags, np.full(count, np.nan), given
        if self.with_break:
            if self.chosen and not self.trend:
                own = fit.choose_lags(trend=True)
                moments = fit.moments(own)
            least, dates = fit.zivot_andrews(moments, own)
        return np.column_stack([*columns, least]), np.column_stack([lags, lags, given, own]), dates


def _drawn(
    spec: _Statistics, polynomial: FloatArray, rows: IntArray, shocks: FloatArray
) -> FloatArray:
    """The statistics in `rows`, of the unit-root series that these shocks drive."""
    from scipy import signal

    changes = signal.lfilter([1.0], polynomial, shocks) if len(polynomial) > 1 else shocks
    if shocks.shape[1] <= _LONGEST_WITH_LAGS:
        statistics = spec.details(cumulated(changes))[0]
    else:
        walks = cumulated(shocks)[:, :: shocks.shape[1] // _WALK_STEPS]
        statistics = replace(spec, most=0, chosen=False).details(walks)[0]
        own = z_ratios(cumulated(changes), spec.most, spec.trend)
        statistics[:, _DRAWN.index("phillips_perron")] = own
    return np.where(np.isfinite(statistics), statistics, np.nan)[:, rows]


def _sizes(residuals: FloatArray) -> FloatArray:
    """The sizes of a draw's shocks: the residuals, or fewer with the same path of volatility."""
    if len(residuals) <= _LONGEST_DRAW:
        return residuals
    ends = np.linspace(0, len(residuals), _LONGEST_DRAW + 1)
    totals = np.interp(ends, np.arange(len(residuals) + 1), cumulated(residuals**2))
    return np.sqrt(np.maximum(np.diff(totals), 0))


def _kpss(levels: FloatArray, trend: str, lags: int | None) -> tuple[float, float, int]:
    """statsmodels' statistic and lags, with a p-value from the limiting law and not its table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            statistic, _, used, _ = stattools.kpss(levels, trend, "auto" if lags is None else lags)
        except (OverflowError, ValueError):  # The rule for the lags divides by a variance of zero.
            statistic, _, used, _ = stattools.kpss(levels, trend, _most_lags(len(levels), None))
    return statistic, _kpss_pvalue(statistic, trend), used


def _kpss_pvalue(statistic: float, trend: str) -> float:
    """The limiting law is that of sum(chi2(1) / r^2), over the frequencies r of a bridge."""
    roots = np.pi * np.arange(1, _KPSS_TERMS + 1)
    if trend == "ct":
        # Half the frequencies of a detrended bridge are 2x, where tan x = x.
        halves = roots[: _KPSS_TERMS // 2]
        solved = halves + np.pi / 2
        for _ in range(6):
            solved = halves + np.arctan(solved)
        roots = 2 * np.r_[halves, solved]
    return float(QuadraticRatio(_KPSS_TERMS / roots**2).sf(statistic))


def _may_be_a_noisy_walk(levels: FloatArray, trend: bool) -> bool:
    """Whether the changes are undone at once, as noise is, and yet the level has some memory."""
    level = autocorrelations(detrended(levels[None], trend), 1).item()
    change = autocorrelations(demeaned(np.diff(levels)[None]), 1).item()
    return change < _NOISY and level > 2 / math.sqrt(len(levels))


def _caveats(results: UnitRootTestsResults, spec: _Statistics, levels: FloatArray) -> list[str]:
    table, nobs, notes = results.table, results.nobs, list[str]()
    for row in table.index[table["pvalue"].isna()]:
        why = "its regression fits the series exactly"
        if row == "zivot_andrews" and not spec.with_break:
            why = f"the search for a break needs {_FEWEST_FOR_BREAK} observations"
        notes.append(Note(f"{NAMES[row]} was not run: {why}.", "skipped", row=row))
    law = "The KPSS p-value is from its large-sample law; the usual table stops at 0.01 and 0.10."
    if "kpss" in results.rejecting:
        law += " KPSS also rejects far too often when a stationary series reverts slowly."
    notes.append(Note(law, "kpss"))
    if spec.chosen and nobs >= _FEW and table["lags"].fillna(0)["adf"] == spec.most:
        text = (
            f"The AIC chose all {spec.most} lags on offer, so more may be needed: try a larger "
            f"{Option('lags')}. If the series has seasons, hegy tests their roots too."
        )
        notes.append(Note(text, "lags"))
    if results.reading not in ("unit root", "inconclusive") and _may_be_a_noisy_walk(
        levels, spec.trend
    ):
        text = (
            "Much of each change is undone at the next step. A random walk seen through noise does "
            "that too, and these tests reject its unit root too often, above all in short samples."
        )
        notes.append(Note(text, "noise"))
    if nobs < _FEW and results.conclusion != "reject":
        text = f"With only {nobs} observations, not rejecting a unit root says little."
        notes.append(Note(text, "short"))
    return notes


def unit_root_tests(
    data: Any,
    *,
    trend: Literal["auto", "c", "ct"] = "auto",
    lags: int | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> UnitRootTestsResults:
    r"""Five tests for a unit root in one table, and what they mean together.

    It needs 10 values. To ask whether returns are themselves stationary, leave `kind` at "level":
    with "return" the tests are of their running sum.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    trend : {"auto", "c", "ct"}
        A constant, or a constant and a linear trend. "auto" takes the trend if the series drifts
        more than a unit root would by chance, at 10%.
    lags : int, optional
        The lags of every row. By default the AIC chooses those of the regressions, up to
        :math:`12 (n/100)^{1/4}`; Phillips-Perron takes that bound, and KPSS statsmodels' rule.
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
    UnitRootTestsResults
        ``table`` has the rows ``adf``, ``dfgls``, ``phillips_perron``, ``kpss`` and
        ``zivot_andrews``, and the columns ``null``, ``statistic``, ``pvalue``, ``lags`` and
        ``break``, the last date before Zivot and Andrews' break. A row that cannot run is empty,
        and a note says why. ``pvalue`` is that of the smallest p-value of the first three rows,
        and ``reading`` is what all five mean together.

    Notes
    -----
    ADF is the t-ratio of :math:`\gamma` in

    .. math:: \Delta y_t = \mu + \omega t + \gamma y_{t-1}
              + \sum_{j=1}^p \phi_j \Delta y_{t-j} + e_t.

    DF-GLS takes out :math:`\mu + \omega t` first, by generalised least squares, and uses ADF's
    lags. Phillips-Perron has no lagged changes, and corrects the t-ratio with a long-run variance.
    Zivot-Andrews always has the trend, and is the least t-ratio over the dates of a shift in level,
    and with "ct" in slope too. At the same lags the statistics are those of statsmodels'
    ``adfuller``, ``kpss`` and ``zivot_andrews``, and of arch's ``DFGLS`` and ``PhillipsPerron``.

    Each draw flips the residuals of an autoregression of the changes, builds a series with a unit
    root from them, and chooses its lags and its break again. Beyond 1,000 changes, the
    regressions are drawn from random walks of about 500 steps with the sample's path of volatility,
    and Phillips-Perron from series of at most 2,000. KPSS has no draws.

    References
    ----------
    Said and Dickey (1984). Elliott, Rothenberg and Stock (1996). Phillips and Perron (1988).
    Kwiatkowski, Phillips, Schmidt and Shin (1992). Zivot and Andrews (1992). Cavaliere and Taylor
    (2008, 2009), for the draws.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.unit_root_tests(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> result.reading, result.rejecting
    ('unit root', ['kpss'])
    """
    signif = probability("signif", signif)
    lags = None if lags is None else integer("lags", lags, 0)
    sample, draws = _levels(data, kind), Draws(reps, rng, n_jobs, progress)
    levels, changes, most = sample.values, np.diff(sample.values), _most_lags(sample.nobs, lags)
    assert sample.index is not None
    model = _trend(trend, levels, sample.notes)
    spec = _Statistics(most, lags is None, model == "ct", sample.nobs >= _FEWEST_FOR_BREAK)
    with np.errstate(divide="ignore", invalid="ignore"):
        (statistics,), (used,), (date,) = spec.details(levels[None])
    rows = np.flatnonzero(np.isfinite(statistics))
    joint = int(np.sum(rows < len(JOINT)))
    if not joint:
        raise InfeasibleTestError(
            "The series follows from its own past exactly, so there is no error to test against. "
            "Check the column.",
            "variation",
        )

    # A longer autoregression than the test's own would imitate a stationary series.
    null = _Autoregression.fitted(changes, int(used[0]))
    statistic = partial(_drawn, spec, null.polynomial, rows)
    resampling = Resampling(statistic, rademacher)
    law = resampling.law(_sizes(null.residuals), statistics[rows], draws)
    procedure = Procedure(JOINT[:joint], statistic, resampling, "less", SmallestP())
    first = pooled(law.pool[0, :joint], law.pool[1:, :joint])
    outcome = procedure.conclude(first.pool[0], first, signif, draws)

    pvalues = law.pvalues(law.pool[:1], "less")[0]
    found = {_DRAWN[k]: (statistics[k], p, used[k]) for k, p in zip(rows, pvalues, strict=True)}
    found["kpss"] = _kpss(levels, model, lags)
    table = pd.DataFrame.from_dict(found, "index", columns=["statistic", "pvalue", "lags"])
    table = table.reindex(pd.Index(list(NAMES), name="test")).astype({"lags": "Int64"})
    table.insert(0, "null", ["stationary" if row == "kpss" else "unit root" for row in NAMES])
    label = sample.index[date] if "zivot_andrews" in found else None
    table["break"] = np.array([None] * (len(NAMES) - 1) + [label], dtype=object)
    results = UnitRootTestsResults(
        title=f"Unit-root tests, with a constant{' and a trend' if spec.trend else ''}",
        h0="the series has a unit root",
        method="wild",
        statistic_name="Smallest p-value",
        table=table,
        nobs=sample.nobs,
        notes=sample.notes,
        name=sample.name,
        **headline(outcome),
    )
    results.trend = model
    results.notes += _caveats(results, spec, levels)
    return results
