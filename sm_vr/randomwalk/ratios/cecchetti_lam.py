"""Cecchetti and Lam's Wald test, in the finite-sample moments of the ratios."""

from dataclasses import replace
from typing import Any, Literal

from sm_vr.core.base.checks import choice
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.inference.rules import Wald
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.nulls import hypothesis, resampled
from sm_vr.randomwalk.common.results import RatioResults, ratio_results


def _procedure(nobs: int, horizons: Horizons, method: str) -> Procedure:
    spec = Ratios(check_horizons(horizons, nobs))
    null = resampled(choice("method", method, ("wild", "simulated", "weighted")), spec.ratios)
    return Procedure(spec.horizons, spec.ratios, null, "two-sided", Wald(), bare=True)


@batched(_procedure)
def cecchetti_lam(
    data: Any,
    horizons: Horizons = None,
    *,
    method: Literal["wild", "simulated", "weighted"] = "wild",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Cecchetti and Lam's Wald test, with the ratios' mean and covariance taken from null draws.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    method : {"wild", "simulated", "weighted"}
        The wild bootstrap, Gaussian simulation as in the original, or Wu's weighted bootstrap as
        in Malliaropulos and Priestley.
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
        The statistic is the Wald form. ``table`` has each debiased ``ratio`` and, as
        ``statistic``, its distance from the mean of the draws in their standard deviations.

    Notes
    -----
    The statistic is :math:`(VR - \mu)' \Sigma^{-1} (VR - \mu)`, with the moments of the draws and
    the sample together. The ratios are skewed, so the p-value comes from the draws' own forms and
    not from the chi-squared law.

    References
    ----------
    Cecchetti and Lam (1994), "Variance ratio tests: small-sample properties with an application to
    international output data", Journal of Business and Economic Statistics 12, 177-186.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, sections 3.4.2 and 4.2.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.cecchetti_lam(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> result.table.index.tolist()
    [2, 4, 8, 16]
    """
    sample = as_returns(data, kind)
    procedure = _procedure(sample.nobs, horizons, method)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    assert isinstance(outcome.law, Drawn)
    pool, ratios = outcome.law.pool, outcome.statistics
    pool = (pool - pool.mean(axis=0)) / pool.std(axis=0, ddof=1)
    return ratio_results(
        sample,
        procedure,
        replace(outcome, statistics=pool[0], law=Drawn(pool)),
        ratios,
        title="Cecchetti-Lam test",
        h0=hypothesis(method, robust=False),
        method=method,
        adjust=adjust,
    )
