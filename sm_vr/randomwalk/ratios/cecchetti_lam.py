"""Cecchetti and Lam's Wald test, in the finite-sample moments of the ratios."""

from dataclasses import replace
from typing import Any

from sm_vr.core.checks import choice
from sm_vr.core.docstrings import documented
from sm_vr.core.engine import Draws, Seed
from sm_vr.core.input import as_returns
from sm_vr.core.laws import Drawn
from sm_vr.core.procedure import Procedure, batched
from sm_vr.core.rules import Wald
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.nulls import hypothesis, resampled
from sm_vr.randomwalk.common.results import RatioResults, ratio_results


def _procedure(nobs: int, horizons: Horizons, method: str) -> Procedure:
    spec = Ratios(check_horizons(horizons, nobs))
    null = resampled(choice("method", method, ("wild", "simulated", "weighted")), spec.ratios)
    return Procedure(spec.horizons, spec.ratios, null, "two-sided", Wald(), bare=True)


@batched(_procedure)
@documented
def cecchetti_lam(
    data: Any,
    horizons: Horizons = None,
    *,
    method: str = "wild",
    adjust: str | None = None,
    kind: str = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Cecchetti and Lam's Wald test, with the ratios' mean and covariance taken from null draws.

    Parameters
    ----------
    {data}
    {horizons}
    method : {"wild", "simulated", "weighted"}
        The wild bootstrap, Gaussian simulation as in the original, or Wu's weighted bootstrap as
        in Malliaropulos and Priestley.
    {adjust}
    {kind}
    {signif}
    {draws}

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
