"""What the Lo-MacKinlay and Chow-Denning tests share: studentised ratios and their null laws."""

from dataclasses import replace

import numpy as np

from sm_vr.core.base.arrays import FloatArray, sum_of_squares
from sm_vr.core.base.checks import choice, counted, flag, integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import Sample
from sm_vr.core.inference.laws import ALTERNATIVES, Formula, Law, Normal
from sm_vr.core.inference.minp import SmallestAdjusted, SmallestP
from sm_vr.core.inference.procedure import Null, Outcome, Procedure
from sm_vr.core.inference.rules import Extreme, Largest
from sm_vr.core.resampling import samplers
from sm_vr.randomwalk.common.caveats import end_caveats
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, rule_for
from sm_vr.randomwalk.common.kernels import Ratios, overlapping_squares, ratio_scales
from sm_vr.randomwalk.common.nulls import hypothesis, resampled
from sm_vr.randomwalk.common.results import RatioResults, band, ratio_results
from sm_vr.randomwalk.ratios.vr_distribution import exact_z_law

_METHODS = ("asymptotic", "exact", "simulated", "wild", "weighted")
_RULES = {"max": Largest(), "extreme": Extreme(), "minp": SmallestP()}


def _ratios(nobs: int, horizons: Horizons, base: int, **switches: bool) -> Ratios:
    base = integer("base", base, 1)
    checked = check_horizons(horizons, nobs, [base * q for q in (2, 4, 8, 16)])
    spec = Ratios(checked, base=base, **{name: flag(name, on) for name, on in switches.items()})
    if base in checked or base >= nobs:
        raise ValueError(
            f"base={base} must differ from every horizon, as a ratio to itself is always 1, and "
            f"lie below the {nobs:,} returns."
        )
    if not spec.overlap and base > 1:
        raise ValueError("A base horizon is defined for overlapping sums. Pass overlap=True.")
    if not spec.overlap and 2 * checked[-1] > nobs:
        raise InfeasibleTestError(
            f"Without overlap, horizon {checked[-1]} needs at least {2 * checked[-1]:,} returns "
            f"for two blocks, and there are {nobs:,}. Use shorter horizons, or overlap=True.",
            "short",
        )
    return spec


def _null(nobs: int, spec: Ratios, method: str, weights: str) -> Law | Null:
    if choice("weights", weights, samplers.WILD_WEIGHTS) != "rademacher" and method != "wild":
        raise ValueError(f'weights="{weights}" belongs to the wild bootstrap. Pass method="wild".')
    if method == "asymptotic":
        return Normal()
    if method != "exact":
        return resampled(method, spec, weights, spec.demean)
    if spec.robust or spec.base > 1:
        asked = "robust=True" if spec.robust else f"base={spec.base}"
        raise ValueError(
            f"The exact law is that of the ordinary ratio of Gaussian returns with one variance, "
            f'so it does not go with {asked}. Leave that out, or pass method="wild".'
        )
    return Formula([exact_z_law(nobs, replace(spec, horizons=(q,))) for q in spec.horizons])


def studentised_procedure(
    nobs: int,
    horizons: Horizons,
    robust: bool | None,
    debiased: bool,
    overlap: bool,
    demean: bool,
    base: int,
    alternative: str,
    method: str,
    weights: str,
    combine: str,
    adjust: str | None = None,
) -> Procedure:
    """The z's of the ratios, under the law that `method` names and the rule that `combine` does."""
    choice("method", method, _METHODS)
    choice("alternative", alternative, ALTERNATIVES)
    robust = method != "exact" if robust is None else robust
    spec = _ratios(
        nobs, horizons, base, robust=robust, debiased=debiased, overlap=overlap, demean=demean
    )
    if alternative != "two-sided" and spec.horizons[0] < spec.base:
        raise ValueError(
            f"Below base={spec.base}, mean reversion raises a ratio, so a one-sided test needs "
            "every horizon above it. Swap the horizon and the base, or test both sides."
        )
    rules = {**_RULES, "adjusted": SmallestAdjusted(adjust=adjust)}
    rule = rule_for(horizons, rules[choice("combine", combine, rules)])
    return Procedure(spec.horizons, spec, _null(nobs, spec, method, weights), alternative, rule)


def _base_variances(returns: FloatArray, spec: Ratios) -> FloatArray:
    """The denominator of each ratio, in the units of the data."""
    lost = spec.debiased and spec.demean
    if not spec.overlap:
        parts = [returns[: len(returns) // q * q] for q in spec.horizons]
        return np.array([sum_of_squares(spec.deviations(x)) / (len(x) - lost) for x in parts])
    scale = ratio_scales(len(returns), (spec.base,), spec.debiased, spec.demean)
    squares = overlapping_squares(spec.deviations(returns[None]), (spec.base,))[0]
    return squares * scale / (len(returns) - lost)


class StudentisedResults(RatioResults):
    """A table with the papers' intervals, whose errors are those under the null hypothesis."""

    def _evidence(self) -> str:
        return (
            f"{super()._evidence()} The intervals hold only near a ratio of one; variance_ratio "
            "gives one for any ratio."
        )


def studentised_results(
    title: str,
    sample: Sample,
    procedure: Procedure,
    outcome: Outcome,
    method: str,
    adjust: str | None,
    joint_intervals: bool,
) -> RatioResults:
    """The table of ratios, with intervals that leave out 1 exactly where the test rejects."""
    spec = procedure.statistic
    assert isinstance(spec, Ratios)
    (ratios,), (errors,) = spec.estimates(sample.values[None])
    lower, upper = band(procedure, outcome, joint_intervals)
    for horizon in () if spec.overlap else spec.horizons:
        if sample.nobs % horizon:
            unused = counted(sample.nobs % horizon, "return")
            sample.notes.append(f"Horizon {horizon} leaves out the last {unused}: no whole block.")
    if spec.overlap and spec.base == 1 and method not in ("wild", "weighted"):
        sample.notes.extend(end_caveats(sample.values, spec.horizons, errors))
    choices = {
        "debiased": spec.debiased,
        "heteroskedasticity-robust": spec.robust,
        "without overlap": not spec.overlap,
        "without demeaning": not spec.demean,
        f"base horizon {spec.base}": spec.base > 1,
    }
    return ratio_results(
        results=StudentisedResults,
        sample=sample,
        procedure=procedure,
        outcome=outcome,
        ratios=ratios,
        title=", ".join([title, *(words for words, chosen in choices.items() if chosen)]),
        h0=hypothesis(method, spec.robust),
        method=method,
        adjust=adjust,
        base=spec.base,
        demean=spec.demean,
        difference=(ratios - 1) * _base_variances(sample.values, spec),
        std_err=errors,
        ci_lower=ratios - upper * errors,
        ci_upper=ratios - lower * errors,
    )
