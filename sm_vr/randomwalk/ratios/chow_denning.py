"""Chow and Denning's multiple variance-ratio test."""

from typing import Any, Literal

from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import batched
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.randomwalk.common.results import RatioResults
from sm_vr.randomwalk.ratios.studentised import studentised_procedure, studentised_results


@batched(studentised_procedure)
def chow_denning(
    data: Any,
    horizons: Horizons = None,
    *,
    robust: bool | None = None,
    debiased: bool = True,
    overlap: bool = True,
    demean: bool = True,
    base: int = 1,
    alternative: str = "two-sided",
    method: str = "asymptotic",
    weights: str = "rademacher",
    combine: Literal["max", "extreme", "minp", "adjusted"] = "max",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Chow and Denning's joint test of several variance ratios, with joint confidence intervals.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    robust, debiased, overlap, demean, base, alternative, method, weights
        As in :func:`lo_mackinlay`. ``method="wild", weights="normal"`` is Kim's (2006) test.
    combine : {"max", "extreme", "minp", "adjusted"}
        The statistic: the largest absolute z; that z with its sign, against equal-tailed points,
        as in Chow and Denning's power tables; the smallest p-value; or the smallest ``pvalue_adj``,
        which is the rule in Charles and Darné's survey.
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
        ``table`` is that of :func:`lo_mackinlay`, but the intervals hold jointly. Like those, they
        hold only near a ratio of one.

    Notes
    -----
    The statistic is :math:`\max_i |z(q_i)|`. Its p-value comes from the same statistic over the
    draws or, where nothing is drawn, from Šidák's bound :math:`1 - (1 - \min_i p_i)^m`.

    References
    ----------
    Chow and Denning (1993), "A simple multiple variance ratio test", Journal of Econometrics 58,
    385-401.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti()
    >>> result = sm_vr.chow_denning(oil, [2, 5, 10, 30], kind="price", debiased=False)
    >>> round(result.test_statistic, 4), round(result.crit_value, 3)
    (2.8822, 2.491)
    """
    sample = as_returns(data, kind)
    options = robust, debiased, overlap, demean, base, alternative, method, weights, combine
    procedure = studentised_procedure(sample.nobs, horizons, *options, adjust)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    return studentised_results(
        "Chow-Denning test", sample, procedure, outcome, method, adjust, joint_intervals=True
    )
