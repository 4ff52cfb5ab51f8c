"""Signs in the sample that a p-value should not be trusted."""

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray, demeaned, effective_count
from sm_vr.core.base.findings import Note
from sm_vr.core.inference.one_sided import is_one_sided, skewness
from sm_vr.core.inference.procedure import NEAR_REJECTION, Outcome
from sm_vr.randomwalk.common.kernels import autocorrelations, ratio_scales
from sm_vr.randomwalk.common.nulls import Hypothesis

_REMEDY = "variance_ratio allows for that."
# The laws that are drawn from the sample's own returns, ranks or signs.
_FROM_THE_SAMPLE = ("wild", "weighted", "permutation", "random signs")
# With fewer, a first autocorrelation of 0.2 is missed more often than it is found.
_FEW_RETURNS = 100
# The shift of a ratio, in standard errors, beyond which its p-value misleads.
LARGEST_SHIFT = 1.5


def end_effects(squares: FloatArray, totals: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """How far each overlapping ratio is expected to lie from 1, given the squared deviations.

    A return near an end of the sample enters fewer than q sums, so a large one there drags the
    ratio down, and a large one anywhere else lifts it.
    """
    nobs, effects = squares.shape[1], []
    for q, scale in zip(horizons, ratio_scales(nobs, horizons, True, False), strict=True):
        missed = np.arange(q - 1.0, 0, -1)
        lost = squares[:, : q - 1] @ missed + squares[:, :-q:-1] @ missed
        effects.append(scale * (q - lost / totals) - 1)
    return np.column_stack(effects)


def end_caveats(returns: FloatArray, horizons: tuple[int, ...], errors: FloatArray) -> list[str]:
    """For a formula law of overlapping ratios, whose standard errors are `errors`."""
    squares = demeaned(returns[None]) ** 2
    if np.all(
        np.abs(end_effects(squares, squares.sum(axis=1), horizons)) <= LARGEST_SHIFT * errors
    ):
        return []
    return [
        "Where the largest returns lie, as when one is at an end of the sample, shifts the ratios "
        f"enough to make the p-values unreliable. {_REMEDY}"
    ]


def volatility_changes(returns: FloatArray) -> bool:
    """Whether the ranks of the returns' sizes are autocorrelated."""
    sizes = demeaned(scipy.stats.rankdata(np.abs(returns - np.median(returns))))
    lags = min(5, len(returns) // 2)
    limit = 3 * (lags / len(returns)) ** 0.5
    return bool(sizes.any() and autocorrelations(sizes[None], lags).sum() >= limit)


def wald_caveats(nobs: int, horizons: tuple[int, ...]) -> list[str]:
    """For the chi-squared law of several ratios, which needs more returns than one ratio's law."""
    if len(horizons) == 1 or 32 * horizons[-1] <= nobs:
        return []
    return [
        f"With fewer than {32 * horizons[-1]:,} returns at these horizons, the chi-squared law "
        'rejects too often. Pass method="wild".'
    ]


def _guard_note(returns: FloatArray, guard: str) -> Note:
    return Note(
        f"The large returns lie mostly on one side (skewness {skewness(returns):.1f}), where a "
        "wild bootstrap alone rejects too often. So other draws were tried too, and the largest "
        f"p-value counts: that from {guard}.",
        "one-sided",
        guard=guard,
    )


def caveats(
    returns: FloatArray,
    outcome: Outcome,
    h0: Hypothesis,
    method: str,
    longest: int = 0,
    demean: bool = True,
) -> list[str]:
    """The notes that follow from what a test assumes.

    `method` names its null law, `longest` is its longest horizon or lag, and `demean` says whether
    it allows for a drift.
    """
    nobs, notes = len(returns), list[str]()
    rejects = outcome.joint_pvalue <= outcome.signif

    def add(kind: str, text: str) -> None:
        notes.append(Note(text, kind))

    if outcome.guard:
        notes.append(_guard_note(returns, outcome.guard))
    if rejects and outcome.joint_pvalue > NEAR_REJECTION and is_one_sided(returns):
        add(
            "level",
            f"The large returns lie mostly on one side, and a p-value above {NEAR_REJECTION} may "
            "then be too small. Do not rely on a rejection at this level.",
        )
    if method == "asymptotic" and 8 * longest > nobs:
        add(
            "length",
            f"Horizon {longest} is over an eighth of the sample, where asymptotic p-values are "
            f"unreliable. {_REMEDY}",
        )
    if h0.sizes and method not in _FROM_THE_SAMPLE:
        if effective_count(demeaned(returns) ** 2) < min(10, nobs / 10):
            add(
                "concentration",
                "A few returns carry most of the variance, so the p-values are unreliable. "
                "variance_ratio keeps its level then, and names the returns if they decide it.",
            )
        elif rejects and is_one_sided(returns):
            add(
                "skewness",
                f"The large returns lie mostly on one side (skewness {skewness(returns):.1f}), "
                f"which can make this test reject too often. {_REMEDY}",
            )
    if h0.steady_volatility and volatility_changes(returns):
        add(
            "volatility",
            f"The volatility changes over time, so this test rejects too often. {_REMEDY}",
        )
    if not demean and abs(returns.mean()) * nobs**0.5 > 2 * returns.std():
        add(
            "drift",
            "The series drifts, and without demeaning a drift counts as momentum. Pass "
            "demean=True unless the null hypothesis is a walk without drift.",
        )
    if nobs < _FEW_RETURNS and not rejects:
        add(
            "short",
            f"With only {nobs} returns, the test misses all but strong departures, so not "
            "rejecting says little.",
        )
    return notes
