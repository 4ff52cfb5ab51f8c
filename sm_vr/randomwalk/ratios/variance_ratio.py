"""The recommended test of the random walk."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from sm_vr.core.arrays import FloatArray, demeaned, row_dots, sum_of_squares
from sm_vr.core.checks import choice
from sm_vr.core.engine import Draws, Seed
from sm_vr.core.findings import InfeasibleTestError
from sm_vr.core.input import as_returns
from sm_vr.core.laws import ALTERNATIVES
from sm_vr.core.minp import SmallestP
from sm_vr.core.procedure import UNDEFINED, Outcome, Procedure, Resampling, batched
from sm_vr.core.samplers import rademacher
from sm_vr.randomwalk.common.caveats import skewness_caveats
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, is_joint, rule_for
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.nulls import UNCORRELATED
from sm_vr.randomwalk.common.results import RatioResults, band, ratio_results

_LONGEST, _NEIGHBOURS = 256, 9


def _around_drift(returns: FloatArray) -> FloatArray:
    """The returns less an estimate of their drift that leans on the calm stretches.

    Signs flipped about the true drift would give an exact test. The plain mean can miss it by more
    than the size of a calm return, and short, volatile samples then reject too often. The estimate
    stays within two standard errors of the mean, so that long samples see no difference.
    """
    deviations = demeaned(returns)
    sizes = np.abs(returns - np.median(returns))
    weights = 1 / (1 + ndimage.uniform_filter1d(sizes, _NEIGHBOURS) / sizes.mean()) ** 2
    reach = 2 * np.sqrt(sum_of_squares(deviations)) / len(returns)
    return deviations - np.clip(row_dots(weights, deviations) / weights.sum(), -reach, reach)


def _procedure(nobs: int, horizons: Horizons, alternative: str) -> Procedure:
    longest = max(2, min(nobs // 4, _LONGEST))
    doubling = [2**power for power in range(1, longest.bit_length())]
    spec = Ratios(check_horizons(horizons, nobs, doubling))
    choice("alternative", alternative, ALTERNATIVES)
    # Signs leave the squared returns as they are, so the draws need no studentising.
    null = Resampling(spec.ratios, rademacher, _around_drift)
    rule = rule_for(horizons, SmallestP(logs=True))
    return Procedure(spec.horizons, spec.ratios, null, alternative, rule, bare=True)


def _studentised(outcome: Outcome, error: float) -> Outcome:
    """A single horizon's headline as a z, like that of the other tests."""
    lower, upper = (None if c is None else (c - 1) / error for c in outcome.critical)
    z = (outcome.joint_statistic - 1) / error
    return replace(outcome, joint_statistic=z, critical=(lower, upper))


@batched(_procedure)
def variance_ratio(
    data: Any,
    horizons: Horizons = None,
    *,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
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
        The statistic is the smallest p-value over the horizons (for one horizon, its z).
        ``table`` has the debiased ``ratio``, its robust z as ``statistic``, ``pvalue``, the
        step-down ``pvalue_adj``, and ``band_lower`` and ``band_upper``: the joint band, which
        some ratio leaves exactly when the test rejects.

    Notes
    -----
    With :math:`e_t` the demeaned returns, the ratio at horizon :math:`q` is

    .. math:: VR(q) = \frac{\sum_t (e_t + \dots + e_{t-q+1})^2 / [q(n-q+1)(1-q/n)]}
                           {\sum_t e_t^2 / (n-1)}.

    Each draw flips the returns about their drift at random, and is demeaned again. The sample's
    rank among the draws gives an equal-tailed p-value at each horizon, and its smallest is compared
    with the smallest of each draw. The largest standardised distance of the log ratio breaks ties.

    The drift for the flips is a mean with weights :math:`(1 + m_t/m)^{-2}`, kept within two
    standard errors of the plain mean. Here :math:`m` is the mean distance of the returns from their
    median, and :math:`m_t` the same over the nine returns around :math:`t`.

    References
    ----------
    Lo and MacKinlay (1989), Journal of Econometrics 40, 203-238, for the ratio. Charles and Darné
    (2009), Journal of Economic Surveys 23, 503-527, section 4.1, for the wild bootstrap.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.variance_ratio(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> result.conclusion, round(float(result.table.loc[8, "ratio"]), 2)
    ('reject', 0.86)
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, horizons, alternative)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    spec = Ratios(procedure.rows)
    (ratios,), (errors,) = spec.estimates(sample.values[None])
    lower, upper = band(procedure, outcome, joint=True)
    if not errors.all():
        raise InfeasibleTestError(UNDEFINED, "variation")
    if signif / 5 < outcome.joint_pvalue <= signif and np.any(ratios < lower):
        sample.notes.extend(skewness_caveats(sample.values))
    if not is_joint(horizons):
        outcome = _studentised(outcome, float(errors[0]))
    return ratio_results(
        sample,
        procedure,
        outcome,
        ratios,
        title="Variance-ratio test",
        h0=UNCORRELATED,
        method="wild",
        statistic=(ratios - 1) / errors,
        band_lower=lower,
        band_upper=upper,
    )
