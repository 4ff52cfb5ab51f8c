"""Exact laws of the variance ratio for Gaussian returns."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, stats

from sm_vr.core.base.arrays import FloatArray, cumulated, demeaned
from sm_vr.core.base.checks import integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import check_limit
from sm_vr.randomwalk.common.horizons import check_horizons
from sm_vr.randomwalk.common.kernels import Ratios, iid_variances, ratio_scales
from sm_vr.randomwalk.ratios.quadratic import CorrelatedRatio, QuadraticRatio

MOST_RETURNS = 5_000
# Under another process each probability needs eigenvalues of its own: about a second at this size.
_MOST_UNDER_A_PROCESS = 2_048


@lru_cache(maxsize=64)
def _eigenvalues(nobs: int, horizon: int, demean: bool) -> FloatArray:
    """The eigenvalues of S, the sum of squared overlapping sums, as a form in the deviations."""
    if nobs > MOST_RETURNS:
        raise InfeasibleTestError(
            f"The exact law of the overlapping ratio is limited to {MOST_RETURNS:,} returns, and "
            f'there are {nobs:,}. Pass method="simulated" for the same law by simulation, or use '
            'circulant_vr with method="exact", which has no limit.',
            "limit",
        )
    # They are those of the covariance of the sums, a symmetric Toeplitz matrix. Its eigenvectors
    # are even or odd about the middle, which splits it into two of half the order.
    order = nobs - horizon + 1
    column = np.maximum(horizon - np.arange(order), 0) - demean * horizon**2 / nobs
    half = (order + 1) // 2
    direct = linalg.toeplitz(column[:half])
    mirrored = linalg.hankel(column[::-1][:half], column[::-1][half - 1 :][:half])
    even, odd = direct + mirrored, (direct - mirrored)[: order // 2, : order // 2]
    if order % 2:
        even[-1] /= np.sqrt(2)
        even[:, -1] /= np.sqrt(2)
    zeros = np.zeros(nobs - demean - order)
    return np.maximum(np.concatenate([linalg.eigvalsh(even), linalg.eigvalsh(odd), zeros]), 0)


def exact_z_law(nobs: int, spec: Ratios) -> Any:
    """The law of z_1 at the one horizon of `spec`."""
    (horizon,) = spec.horizons
    if spec.overlap:
        scale = ratio_scales(nobs, spec.horizons, spec.debiased, spec.demean)
        ratios = _eigenvalues(nobs, horizon, spec.demean) * scale
        return QuadraticRatio((ratios - 1) / np.sqrt(iid_variances(nobs, spec.horizons)))
    blocks = nobs // horizon
    error, top = spec.block_error(nobs, horizon), horizon * spec.block_scale(nobs, horizon)
    shapes = (blocks - spec.demean) / 2, blocks * (horizon - 1) / 2
    return stats.beta(*shapes, loc=-1 / error, scale=top / error)


def _under(process: Any, nobs: int, horizon: int) -> CorrelatedRatio:
    """The ratio's law, in the principal components of the process's demeaned returns."""
    if isinstance(process, type) or not hasattr(process, "return_covariance"):
        raise ValueError(
            "process must be a process of sm_vr.simulate, such as AR1(0.96), or have their method "
            f"return_covariance; {process!r} has none. For any other, use size_power."
        )
    way = "Use size_power, which finds the same chances by simulation."
    check_limit(nobs, _MOST_UNDER_A_PROCESS, "returns, for the exact law under a process,", way)
    variances, vectors = linalg.eigh(demeaned(demeaned(process.return_covariance(nobs)).T))
    # The first component is the mean, which has been taken out.
    levels = cumulated(demeaned(vectors[:, 1:].T))
    sums = levels[:, horizon:] - levels[:, :-horizon]
    matrix = sums @ sums.T * ratio_scales(nobs, (horizon,))
    return CorrelatedRatio(matrix, np.maximum(variances[1:], 0))


def vr_distribution(nobs: int, horizon: int, *, process: Any = None) -> QuadraticRatio:
    r"""The exact law of the debiased, overlapping variance ratio for Gaussian returns.

    Parameters
    ----------
    nobs : int
        The number of returns, at most 5,000, or 2,048 with a `process`.
    horizon : int
        From 2 to ``nobs - 1``.
    process : object, optional
        A process of :mod:`sm_vr.simulate` with Gaussian shocks, or any object whose
        ``return_covariance(nobs)`` gives the covariance matrix of returns that have one mean. The
        default is a random walk. Under another, the law gives the test's exact power.

    Returns
    -------
    distribution
        It has the methods ``cdf``, ``sf``, ``ppf``, ``isf``, ``mean``, ``var`` and ``std``.

    Notes
    -----
    The ratio is :math:`e'Ae / e'e`. With :math:`\lambda_i` the :math:`n - 1` eigenvalues of
    :math:`A` on the demeaned space, :math:`P(VR \le r) = P(\sum_i (\lambda_i - r) \chi^2_1 \le 0)`,
    which is found by Imhof's integral. If the demeaned returns have the covariance :math:`\Sigma`,
    the weights :math:`\lambda_i - r` become the eigenvalues of :math:`\Sigma (A - r I)`.

    References
    ----------
    Tse, Ng and Zhang (2001), "A small-sample overlapping variance-ratio test", footnote 2.

    Kan (2006), "Exact variance ratio test with overlapping data", for the law under a process.

    Examples
    --------
    >>> import sm_vr
    >>> law = sm_vr.vr_distribution(32, 8)
    >>> law.ppf([0.025, 0.975]).round(2).tolist()
    [0.27, 2.46]

    The power of the two-sided 5% test at horizon 2, against 256 returns that follow an AR(1):

    >>> low, high = sm_vr.vr_distribution(256, 2).ppf([0.025, 0.975])
    >>> law = sm_vr.vr_distribution(256, 2, process=sm_vr.simulate.IntegratedAR1(0.2))
    >>> round(float(law.cdf(low) + law.sf(high)), 2)
    0.89
    """
    nobs = integer("nobs", nobs, 3)
    horizons = check_horizons(integer("horizon", horizon, 2), nobs)
    if process is not None:
        return _under(process, nobs, horizons[0])
    return QuadraticRatio(_eigenvalues(nobs, horizons[0], True) * ratio_scales(nobs, horizons))
