"""The recommended test of the random walk."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import ndimage

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots, sum_of_squares
from sm_vr.core.base.checks import choice, held_warnings
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import MOST_WEIGHTED, check_limit
from sm_vr.core.data.input import Sample
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.inference.laws import ALTERNATIVES
from sm_vr.core.inference.mean_model import Fitted, MeanModel
from sm_vr.core.inference.minp import SmallestP
from sm_vr.core.inference.procedure import UNDEFINED, Outcome, Procedure, Resampling, batched
from sm_vr.core.inference.union import Union, UnionOutcome, united
from sm_vr.core.output.results import headline
from sm_vr.core.output.text import listed
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, is_joint, rule_for
from sm_vr.randomwalk.common.kernels import Ratios, ratio_intervals
from sm_vr.randomwalk.common.nulls import UNCORRELATED
from sm_vr.randomwalk.common.results import against, band, ratio_results, ratio_table
from sm_vr.randomwalk.common.volatility import weighted_returns
from sm_vr.randomwalk.ratios import influence
from sm_vr.randomwalk.ratios.mean_options import Mean, returns_and_mean, weighted_model
from sm_vr.randomwalk.ratios.variance_ratio_results import (
    FAMILIES,
    BothRatiosResults,
    VarianceRatioResults,
)

_LONGEST, _NEIGHBOURS = 256, 9
_TITLES = {None: "", "volatility": ", weighted by volatility", "both": ", plain and weighted"}


def _around_drift(returns: FloatArray) -> FloatArray:
    """Each row less an estimate of its drift that leans on the calm stretches.

    Signs flipped about the true drift would give an exact test. The plain mean can miss it by more
    than the size of a calm return, and short, volatile samples then reject too often. The estimate
    stays within two standard errors of the mean, so that long samples see no difference.
    """
    deviations = demeaned(returns)
    sizes = np.abs(returns - np.median(returns, axis=-1, keepdims=True))
    nearby = ndimage.uniform_filter1d(sizes, _NEIGHBOURS)
    weights = 1 / (1 + nearby / sizes.mean(axis=-1, keepdims=True)) ** 2
    reach = 2 * np.sqrt(sum_of_squares(deviations)) / returns.shape[-1]
    shift = np.clip(row_dots(weights, deviations) / weights.sum(axis=-1), -reach, reach)
    return deviations - shift[..., None]


def _of_weighted(spec: Ratios, stack: FloatArray) -> FloatArray:
    return spec.ratios(weighted_returns(stack))


def _test(nobs: int, horizons: Horizons, alternative: str, weighted: bool) -> Procedure:
    """The test of the plain ratios, or of the weighted ones."""
    longest = max(2, min(nobs // 4, _LONGEST))
    doubling = [2**power for power in range(1, longest.bit_length())]
    spec = Ratios(check_horizons(horizons, nobs, doubling))
    choice("alternative", alternative, ALTERNATIVES)
    # Signs leave the sizes of the returns as they are, so the draws need no studentising, and have
    # the sample's weights.
    prepare = weighted_returns if weighted else _around_drift
    null = Resampling(spec.ratios, rademacher, prepare, guarded=True)
    statistic = partial(_of_weighted, spec) if weighted else spec.ratios
    rule = rule_for(horizons, SmallestP(logs=True))
    return Procedure(spec.horizons, statistic, null, alternative, rule, bare=True)


def _families(weights: str | None) -> tuple[str, ...]:
    """Which of the "plain" and the "weighted" ratios are tested."""
    if weights is None:
        return ("plain",)
    if not isinstance(weights, str) or weights not in ("volatility", "both"):
        given = repr(weights) if isinstance(weights, str) else f"a {type(weights).__name__}"
        raise ValueError(f'weights must be None, "volatility" or "both", not {given}.')
    return FAMILIES if weights == "both" else ("weighted",)


def _procedure(nobs: int, horizons: Horizons, alternative: str, weights: str | None) -> Procedure:
    tests = [_test(nobs, horizons, alternative, name == "weighted") for name in _families(weights)]
    if len(tests) == 1:
        return tests[0]
    return Union.of(tests, (*tests[0].rows, *(f"weighted {q}" for q in tests[0].rows)))


def _studentised(outcome: Outcome, error: float) -> Outcome:
    """A single horizon's headline as a z, like that of the other tests."""
    lower, upper = (None if c is None else (c - 1) / error for c in outcome.critical)
    z = (outcome.joint_statistic - 1) / error
    return replace(outcome, joint_statistic=z, critical=(lower, upper))


def _refitted(fitted: Fitted, spec: Ratios, errors: FloatArray) -> FloatArray:
    return spec.ratios(fitted.refitted(errors))


class _Run(NamedTuple):
    """The test of the plain or the weighted ratios on one sample."""

    procedure: Procedure
    outcome: Outcome
    #: What the ratios are those of: the returns or their residuals, weighted or not.
    values: FloatArray
    weighted: bool
    #: The position of the first return after each break that was found.
    breaks: tuple[int, ...] = ()


def _run_one(
    returns: FloatArray, mean: Mean, test: Procedure, weighted: bool, signif: float, draws: Draws
) -> _Run:
    """The test of the returns net of their mean, which is fitted again in every draw."""
    spec, values, breaks = Ratios(test.rows), returns, ()
    if mean.parts:
        fitted = mean.model.fitted(returns)
        if weighted:
            fitted = weighted_model(mean.model, returns).fitted(returns)
        values, breaks = fitted.residuals, tuple(fitted.breaks.tolist())
        null = Resampling(partial(_refitted, fitted, spec), rademacher, guarded=True)
        test = replace(test, statistic=spec.ratios, null=null)
    elif weighted:
        values, null = weighted_returns(returns), Resampling(spec.ratios, rademacher, guarded=True)
        test = replace(test, statistic=spec.ratios, null=null)
    return _Run(test, test.run(values, signif, draws), values, weighted, breaks)


def _run(
    returns: FloatArray,
    mean: Mean,
    horizons: Horizons,
    tail: str,
    families: tuple[str, ...],
    signif: float,
    draws: Draws,
) -> tuple[list[_Run], Outcome]:
    """The run of each family of ratios, and the outcome that decides."""
    nobs, runs = len(returns) - mean.model.lags, []
    for weighted in (name == "weighted" for name in families):
        test = _test(nobs, horizons, tail, weighted)
        runs.append(_run_one(returns, mean, test, weighted, signif, draws))
    if len(runs) == 1:
        return runs, runs[0].outcome
    return runs, united([run.procedure for run in runs], [run.outcome for run in runs])


def _glance(runs: list[_Run], model: MeanModel, returns: FloatArray, high: bool) -> float:
    """A rough p-value net of `model`, from the draws of the run that rejects most clearly."""
    test, outcome, _, weighted, _ = min(runs, key=lambda run: run.outcome.joint_pvalue)
    model = weighted_model(model, returns) if weighted else model
    ratios = test.measure(model.residuals(returns[None]))
    (pvalue,) = test.rule.decide(ratios, outcome.law, "greater" if high else test.tails)[1]
    return 1.0 if np.isnan(ratios).any() else len(runs) * (2 if high else 1) * pvalue


def _columns(run: _Run, level: float) -> dict[str, Any]:
    """The estimates of one run's table, with the band of a test at `level`."""
    rows = run.procedure.rows
    (ratios,), (errors,) = Ratios(rows).estimates(run.values[None])
    if not errors.all():
        raise InfeasibleTestError(UNDEFINED, "variation")
    lower, upper = band(run.procedure, replace(run.outcome, signif=level), joint=True)
    return {
        "ratios": ratios,
        "errors": errors,
        "statistic": (ratios - 1) / errors,
        "band_lower": lower,
        "band_upper": upper,
        **ratio_intervals(run.values, rows, ratios, run.outcome.signif),
    }


def _of_both(
    sample: Sample, runs: list[_Run], outcome: UnionOutcome, columns: list[dict], **heading: Any
) -> BothRatiosResults:
    """The two tables side by side, with p-values that allow for looking at both."""
    tables, sides = {}, {}
    for name, run, own in zip(FAMILIES, runs, columns, strict=True):
        table, sides[name] = ratio_table(run.procedure, run.outcome, **own)
        table["pvalue_adj"] = outcome.smallest.adjusted(table["pvalue_adj"].to_numpy())
        tables[name] = table
    guarded = next((run for run in runs if run.outcome.guard), runs[0])
    h0, noted = heading.pop("h0"), replace(outcome, guard=guarded.outcome.guard)
    return BothRatiosResults(
        tables,
        sides,
        {name: run.outcome.joint_pvalue for name, run in zip(FAMILIES, runs, strict=True)},
        h0=h0.words + against(runs[0].procedure.row_tails[0]),
        statistic_name="Smaller p-value of the two",
        nobs=len(guarded.values),
        notes=[*sample.notes, *caveats(guarded.values, noted, h0, "wild")],
        name=sample.name,
        **heading,
        **headline(outcome),
    )


def _causes(verdict: influence.Decision, momentum: bool, by_season: Any) -> list[str]:
    """The notes on what, other than predictable returns, may have caused a rejection."""
    notes = influence.filling_notes(verdict) or influence.spacing_notes(verdict)
    if not notes and by_season is not None and is_dated(verdict.index):
        try:
            with held_warnings(), np.errstate(divide="ignore", invalid="ignore"):
                notes = influence.seasonal_notes(verdict, *by_season())
        except ValueError:
            pass  # The dates give no seasons, so there is no pattern to blame.
    if not notes and momentum:
        with np.errstate(divide="ignore", invalid="ignore"):
            notes = influence.break_notes(verdict) or influence.averaging_notes(verdict)
    return notes


@batched(_procedure)
def variance_ratio(
    data: Any,
    horizons: Horizons = None,
    *,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    weights: Literal["volatility", "both"] | None = None,
    seasonal: bool = False,
    period: int | None = None,
    breaks: Any = None,
    exog: Any = None,
    lags: int = 0,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> VarianceRatioResults:
    r"""Test for a random walk: the recommended test, valid for fat tails and changing volatility.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. By default they double from
        2 to a quarter of the sample, and to at most 256.
    alternative : {"two-sided", "less", "greater"}
        "less" is mean reversion, and "greater" momentum.
    weights : {None, "volatility", "both"}
        A few turbulent weeks can decide the plain ratios. "volatility" divides each return by its
        volatility as predicted from earlier returns, so that calm times count as much. "both"
        tests the plain and the weighted ratios on the same draws, with one p-value.
    seasonal : bool
        Whether to test the returns net of a mean for each season.
    period : int, optional
        The number of seasons, for `seasonal`. By default it follows from the dates.
    breaks : int, or sequence of dates, optional
        Test net of changes in the drift: the number to find, or the date on which each new drift
        starts. For a series without dates, give a list of positions.
    exog : Series, DataFrame or array, optional
        Test net of these regressors, each taken at the date on which a return ends.
    lags : int
        Test net of this many lags of the returns, to allow for thin trading or averaged prices.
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
    VarianceRatioResults
        The statistic is the smallest p-value over the horizons (for one horizon, its z).
        ``table`` has the debiased ``ratio``, its robust z as ``statistic``, ``pvalue``, the
        step-down ``pvalue_adj``, and ``band_lower`` and ``band_upper``: the joint band, which
        some ratio leaves exactly when the test rejects. ``ci_lower`` and ``ci_upper`` hold each
        true ratio, whatever it is; they are NaN at horizons over a fiftieth of the sample.
        ``influential`` and the notes say what drives the verdict, and ``breaks`` lists the breaks.
        With ``weights="both"`` the statistic is the smaller of the two tests' p-values, and
        ``table`` has the weighted ratios' columns too, as ``weighted_ratio`` and so on.

    Notes
    -----
    With :math:`e_t` the demeaned returns, the ratio at horizon :math:`q` is

    .. math:: VR(q) = \frac{\sum_t (e_t + \dots + e_{t-q+1})^2 / [q(n-q+1)(1-q/n)]}
                           {\sum_t e_t^2 / (n-1)}.

    Each draw flips the returns about their drift at random, and is demeaned again. The sample's
    rank among the draws gives an equal-tailed p-value at each horizon, and its smallest is compared
    with the smallest of each draw. The largest standardised distance of the log ratio breaks ties.

    The drift for the flips is a mean with weights :math:`(1 + d_t/d)^{-2}`, kept within two
    standard errors of the plain mean. Here :math:`d` is the mean distance of the returns from their
    median, and :math:`d_t` the same over the nine returns around :math:`t`.

    If the large returns lie plainly on one side, as with a peg or crashes, the returns are also
    shuffled, drawn with Mammen's weights, and built again from the shuffled shocks of a GARCH
    model; for a peg, of a second such model too. The largest of these four or five p-values counts.
    The further draws stop once the p-value is above 0.1, and every horizon's is above 0.05.

    With `weights`, :math:`e_t` is the return less a weighted drift, over

    .. math:: s_t = c + (1 - c) m_t, \quad m_t = b m_{t-1} + (1 - b) a_{t-1},

    where :math:`a_t` is the distance of a return from the median, over the mean of those distances.
    The memory :math:`b` (0.6 to 0.98) and the steady share :math:`c` (0.02 to 0.6) are those of a
    grid with the highest Laplace likelihood. Signs change no sizes, so the draws keep these
    weights. The null hypothesis is then a little stronger: no function of past returns predicts
    the next. With "both", each test gets its own p-value, and the smaller is compared with the
    smaller of each draw. ``rejected_by`` and ``directions`` say which ratios reject, and which way.

    With a model of the mean, :math:`e_t` are its least-squares residuals. Each draw flips them,
    builds returns from the fitted model, and fits it again, the search for the breaks included.
    For the weighted ratios the fit is by weighted least squares.

    References
    ----------
    Kim (2006), "Wild bootstrapping variance ratio tests", Economics Letters 92, 38-43.

    Kim, Nelson and Startz (1998), Journal of Empirical Finance, for standardising the returns.

    Lo and MacKinlay (1989), Journal of Econometrics 40, 203-238, for the ratio. Charles and Darné
    (2009), Journal of Economic Surveys 23, 503-527, section 4.1, for the wild bootstrap.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.variance_ratio(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> result.conclusion, round(float(result.table.loc[8, "ratio"]), 2)
    ('reject', 0.86)
    >>> both = sm_vr.variance_ratio(sm_vr.datasets.load_wti(), kind="price", weights="both", rng=0)
    >>> both.rejected_by, both.direction
    ('plain', 'mean reversion')
    """
    families = _families(weights)
    sample, mean = returns_and_mean(data, kind, seasonal, period, breaks, exog, lags)
    if weights is not None:
        check_limit(sample.nobs, MOST_WEIGHTED, "returns to weight", "Use a coarser frequency.")
    horizons = list(horizons) if isinstance(horizons, Iterator) else horizons
    draws = Draws(reps, rng, n_jobs, progress)
    run = partial(
        _run, horizons=horizons, tail=alternative, families=families, signif=signif, draws=draws
    )
    runs, outcome = run(sample.values, mean)
    first = runs[0]
    level = outcome.smallest.level(signif) if isinstance(outcome, UnionOutcome) else outcome.signif
    columns = [_columns(each, level) for each in runs]
    errors = [own.pop("errors") for own in columns]

    def rerun(returns: FloatArray, model: Mean) -> float:
        return run(returns, model)[1].joint_pvalue

    glance = partial(_glance, runs)
    verdict = influence.Decision(
        sample,
        mean,
        first.procedure.rows,
        outcome.joint_pvalue,
        signif,
        rerun,
        glance,
        bool(weights),
    )
    rows, notes = influence.influential(verdict)
    if verdict.rejects:
        by_season = partial(returns_and_mean, data, kind, True, None, breaks, exog, lags)
        momentum = any(np.any(own["ratios"] > own["band_upper"]) for own in columns)
        notes += _causes(verdict, momentum, None if seasonal else by_season)
    starts = tuple(sorted([*mean.given, *first.breaks]))
    if runs[-1].breaks != first.breaks:
        notes.insert(0, f"The weighted fit puts that at {verdict.places(runs[-1].breaks)}.")
    if starts:
        notes.insert(0, f"The drift may change at {verdict.places(starts)}.")
    sample.notes.extend(notes)
    net = f" net of {listed(mean.parts)}" if mean.parts else ""
    heading: dict[str, Any] = {
        "title": f"Variance-ratio test{net}{_TITLES[weights]}",
        "h0": UNCORRELATED._replace(words=UNCORRELATED.words + net),
        "method": "wild",
    }
    if isinstance(outcome, UnionOutcome):
        results: VarianceRatioResults = _of_both(sample, runs, outcome, columns, **heading)
    else:
        results = ratio_results(
            replace(sample, values=first.values),
            first.procedure,
            outcome if is_joint(horizons) else _studentised(outcome, float(errors[0][0])),
            results=VarianceRatioResults,
            causes_named=True,
            **heading,
            **columns[0],
        )
    results.weights, results.net_of = weights, mean.parts
    results.breaks = list(verdict.index[list(starts)])
    results.influential = influence.influential_table(verdict.index, rows)
    return results
