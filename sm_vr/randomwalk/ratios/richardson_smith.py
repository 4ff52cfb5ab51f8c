"""Richardson and Smith's Wald test of several variance ratios."""

from functools import partial
from typing import Any, Literal

from scipy import stats

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, flag
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula, Law
from sm_vr.core.inference.procedure import Null, Procedure, batched
from sm_vr.core.inference.rules import Row, with_wald_form
from sm_vr.core.native.flips import Stack, centred, takes_flips
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.caveats import end_caveats, wald_caveats
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios, lag_variances, lag_weights, ratio_covariances
from sm_vr.randomwalk.common.nulls import hypothesis, resampled
from sm_vr.randomwalk.common.results import RatioResults, ratio_results


@takes_flips
def _statistics(returns: Stack, spec: Ratios) -> FloatArray:
    """The z at each horizon, then the Wald form."""
    weights = lag_weights(spec.horizons)
    deltas = lag_variances(centred(returns), weights.shape[1], spec.robust)
    return with_wald_form(spec.ratios(returns) - 1, ratio_covariances(weights, deltas))


def _procedure(
    nobs: int, horizons: Horizons, robust: bool, debiased: bool, method: str
) -> Procedure:
    spec = Ratios(
        check_horizons(horizons, nobs), flag("robust", robust), flag("debiased", debiased)
    )
    count, statistic = len(spec.horizons), partial(_statistics, spec=spec)
    null: Law | Null = Formula([stats.norm] * count + [stats.chi2(count)])
    if choice("method", method, ("asymptotic", "wild")) == "wild":
        null = resampled(method, statistic)
    return Procedure(spec.horizons, statistic, null, ("two-sided",) * count + ("greater",), Row(-1))


@batched(_procedure)
def richardson_smith(
    data: Any,
    horizons: Horizons = None,
    *,
    robust: bool = True,
    debiased: bool = True,
    method: Literal["asymptotic", "wild"] = "asymptotic",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Richardson and Smith's Wald test that all the variance ratios are one.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    robust, debiased : bool
        As in :func:`lo_mackinlay`.
    method : {"asymptotic", "wild"}
        The chi-squared law with a degree of freedom for each horizon, or the wild bootstrap.
    adjust : {"bootstrap", "sidak", "holm", "hochberg"}, optional
        How ``pvalue_adj`` allows for several horizons. The default is "bootstrap" (step-down) where
        there are draws, and "sidak" otherwise.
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
        The statistic is the Wald form. The rows of ``table`` are the single-horizon tests.

    Notes
    -----
    The statistic is :math:`(VR - 1)' \Phi^{-1} (VR - 1)`, where
    :math:`\Phi_{ab} = \sum_j w_j(q_a) w_j(q_b) \delta_j` in the terms of :func:`lo_mackinlay`.

    References
    ----------
    Richardson and Smith (1991), "Tests of financial models in the presence of overlapping
    observations", Review of Financial Studies 4, 227-254.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, section 3.4.1.

    Examples
    --------
    >>> import sm_vr
    >>> oil, options = sm_vr.datasets.load_wti(), {"robust": False, "debiased": False}
    >>> result = sm_vr.richardson_smith(oil, [2, 5, 10, 30], kind="price", **options)
    >>> round(result.test_statistic, 3)
    28.932
    """
    sample = as_returns(data, kind)
    procedure = _procedure(sample.nobs, horizons, robust, debiased, method)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    spec = Ratios(procedure.rows, robust, debiased)
    (ratios,), (errors,) = spec.estimates(sample.values[None])
    if method == "asymptotic":
        sample.notes.extend(end_caveats(sample.values, spec.horizons, errors))
        sample.notes.extend(wald_caveats(sample.nobs, spec.horizons))
    return ratio_results(
        sample,
        procedure,
        outcome,
        ratios,
        title="Richardson-Smith test" + (", heteroskedasticity-robust" if robust else ""),
        h0=hypothesis(method, robust),
        method=method,
        adjust=adjust,
        df=len(procedure.rows),
    )
