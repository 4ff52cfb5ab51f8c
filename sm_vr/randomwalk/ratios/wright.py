"""Wright's rank and sign tests."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from sm_vr.core.base.arrays import FloatArray, sum_of_squares
from sm_vr.core.base.checks import choice, counted
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import ALTERNATIVES
from sm_vr.core.inference.minp import SmallestAdjusted
from sm_vr.core.inference.procedure import Procedure, Resampling, batched
from sm_vr.core.inference.rules import Largest, Rule, Wald
from sm_vr.core.resampling import samplers
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, rule_for
from sm_vr.randomwalk.common.kernels import Ratios, iid_variances, lag_weights, ratio_covariances
from sm_vr.randomwalk.common.nulls import INDEPENDENT, UNCORRELATED, Hypothesis
from sm_vr.randomwalk.common.results import RatioResults, ratio_results
from sm_vr.randomwalk.common.scores import rank_scores, sign_scores, with_exact_ties
from sm_vr.randomwalk.ratios.drifting_signs import DRIFT_SIGNIF, DriftingSigns, weakest_statistics

_HYPOTHESES = {
    "r1": INDEPENDENT,
    "r2": INDEPENDENT,
    "s1": Hypothesis("the series is a random walk whose returns have a median of zero"),
    "s2": UNCORRELATED,
    "luger": UNCORRELATED,
}
_TITLES = {"r1": "rank test R1", "r2": "rank test R2", "s1": "sign test S1", "s2": "sign test S2"}


def _paired_signs(returns: FloatArray) -> FloatArray:
    """Luger's scores: the sign of each return of the second half less its match in the first."""
    half, tied = returns.shape[-1] // 2, with_exact_ties(returns)
    return np.sign(tied[..., half : 2 * half] - tied[..., :half])


def _count(nobs: int, score: str) -> int:
    """The number of scores."""
    return nobs // 2 if score == "luger" else nobs


def _statistics(
    returns: FloatArray, scorer: Callable[[FloatArray], FloatArray], spec: Ratios
) -> FloatArray:
    return spec(scorer(returns))


def _rule(combine: str, horizons: tuple[int, ...], alternative: str, adjust: str | None) -> Rule:
    if choice("combine", combine, ("max", "wald", "adjusted")) != "wald":
        return Largest() if combine == "max" else SmallestAdjusted(adjust=adjust)
    if alternative != "two-sided":
        raise ValueError('A Wald test has no direction. For a one-sided test pass combine="max".')
    weights = lag_weights(horizons)
    weights /= np.sqrt(sum_of_squares(weights))[:, None]
    return Wald(ratio_covariances(weights, np.ones((1, weights.shape[1])))[0])


def _procedure(
    nobs: int,
    horizons: Horizons,
    score: str,
    zeros: str,
    combine: str,
    alternative: str,
    adjust: str | None,
) -> Procedure:
    choice("score", score, _HYPOTHESES)
    choice("alternative", alternative, ALTERNATIVES)
    ranks = score.startswith("r")
    negative = choice("zeros", zeros, ("neutral", "negative")) == "negative"
    if negative and score not in ("s1", "s2"):
        raise ValueError(
            'zeros="negative" is about signs of returns. Leave it out, or pass score="s1".'
        )
    try:
        checked = check_horizons(horizons, _count(nobs, score))
    except InfeasibleTestError as error:
        if score == "luger" and error.kind == "short":
            pairs = f"Luger's test pairs the {nobs:,} returns off, which leaves half as many."
            raise InfeasibleTestError(f"{pairs} {error}", "short") from None
        raise
    spec = Ratios(checked, robust=False, debiased=False, demean=False)
    rule = rule_for(horizons, _rule(combine, spec.horizons, alternative, adjust))
    scorer: Callable[[FloatArray], FloatArray] = partial(sign_scores, zeros=zeros)
    if ranks:
        scorer = partial(rank_scores, normal=score == "r2")
    elif score == "luger":
        scorer = _paired_signs
    null = Resampling(spec, samplers.permutation if ranks else samplers.rademacher, scorer)
    if score == "s2":
        weakest = partial(weakest_statistics, spec=spec, zeros=zeros, tails=alternative)
        return DriftingSigns(
            spec.horizons, weakest, null, alternative, rule, spec=spec, zeros=zeros
        )
    statistic = partial(_statistics, scorer=scorer, spec=spec)
    return Procedure(spec.horizons, statistic, null, alternative, rule)


def _notes(returns: FloatArray, score: str, zeros: str) -> list[str]:
    notes, count = [], int(np.sum(returns == 0))
    if score == "s1" and count:
        effect = "0" if zeros == "neutral" else "negative, which can look like momentum"
        notes.append(f"Scored {counted(count, 'zero return')} as {effect}.")
    if score == "s1":
        notes.append('S1 takes a drift for momentum. To allow for one, pass score="s2".')
    if score == "luger":
        half, ties = len(returns) // 2, int(np.sum(_paired_signs(returns) == 0))
        notes.append(
            f"The scores are the signs of {half:,} differences, between returns {half:,} apart."
            + (" The last return has no match, and is left out." if len(returns) % 2 else "")
            + (f" Scored {counted(ties, 'tie')} as 0." if ties else "")
        )
    if score == "s2":
        notes.append(
            "The statistics are the least significant over the drifts in the 99% interval for the "
            f"median, and {DRIFT_SIGNIF} is added to each p-value: none can be smaller."
        )
    return notes


@batched(_procedure)
def wright(
    data: Any,
    horizons: Horizons = None,
    *,
    score: Literal["r1", "r2", "s1", "s2", "luger"] = "r1",
    zeros: Literal["neutral", "negative"] = "neutral",
    combine: Literal["max", "wald", "adjusted"] = "max",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Wright's exact variance-ratio tests on the ranks or the signs of the returns.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    score : {"r1", "r2", "s1", "s2", "luger"}
        Ranks or their normal scores, exact for i.i.d. returns. Or signs, exact with changing
        volatility too: "s1" for a median of zero, and "s2", which is conservative, for any drift.
        "luger" is exact for any drift, from the signs of half as many differences of returns.
    zeros : {"neutral", "negative"}
        The sign of a zero return. Wright's own "negative" makes stale prices look like momentum.
    combine : {"max", "wald", "adjusted"}
        The joint statistic: the largest absolute z (Belaire-Franch and Contreras), the Wald form,
        or the smallest ``pvalue_adj``, which is the rule in Charles and Darné's survey.
    adjust : {"bootstrap", "sidak", "holm", "hochberg"}, optional
        How ``pvalue_adj`` allows for several horizons. The default is "bootstrap" (step-down) where
        there are draws, and "sidak" otherwise.
    alternative : {"two-sided", "less", "greater"}
        "less" is mean reversion, and "greater" momentum.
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
    Results
        ``table`` has the ``ratio`` of the scores, ``statistic``, ``pvalue`` and ``pvalue_adj``.

    Notes
    -----
    With scores :math:`s_t`, which are not demeaned,

    .. math:: z(q) = \left(\frac{\sum_t (s_t + \dots + s_{t-q+1})^2}{q \sum_t s_t^2} - 1\right)
              \left(\frac{2(2q-1)(q-1)}{3qn}\right)^{-1/2}.

    The draws permute the observed ranks, or flip the observed signs at random, so that the tests
    stay exact with ties and zeros.

    Luger's scores are the signs of :math:`r_{t+m} - r_t` for :math:`t \le m`, with :math:`m` half
    of :math:`n`. The difference has no drift, and is symmetric if the returns are symmetric or
    i.i.d. Then :math:`m` takes the place of :math:`n`, also in the limits on the horizons.

    References
    ----------
    Wright (2000), "Alternative variance-ratio tests using ranks and signs", Journal of Business and
    Economic Statistics 18, 1-9. Belaire-Franch and Contreras (2004), a working paper of the
    University of Valencia, for the joint tests. Luger (2003), Journal of Econometrics 115, 259-276.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, sections 2.3, 2.4 and 3.3.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.wright(sm_vr.datasets.load_wti(), [2, 5, 10, 30], kind="price", rng=1)
    >>> round(result.test_statistic, 3), result.conclusion
    (1.393, 'fail to reject')
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, horizons, score, zeros, combine, alternative, adjust)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    sample.notes.extend(_notes(sample.values, score, zeros))
    errors = np.sqrt(iid_variances(_count(sample.nobs, score), procedure.rows))
    return ratio_results(
        sample,
        procedure,
        outcome,
        1 + outcome.statistics * errors,
        title="Luger's sign test" if score == "luger" else f"Wright's {_TITLES[score]}",
        h0=_HYPOTHESES[score],
        method="permutation" if score.startswith("r") else "random signs",
        adjust=adjust,
    )
