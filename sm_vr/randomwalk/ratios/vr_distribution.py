"""Exact laws of the variance ratio for Gaussian returns."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, stats

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.randomwalk.common.horizons import check_horizons
from sm_vr.randomwalk.common.kernels import Ratios, iid_variances, ratio_scales
from sm_vr.randomwalk.ratios.quadratic import QuadraticRatio

MOST_RETURNS = 5_000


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


def vr_distribution(nobs: int, horizon: int) -> QuadraticRatio:
    r"""The exact law of the debiased, overlapping variance ratio for Gaussian returns.

    Parameters
    ----------
    nobs : int
        The number of returns, at most 5,000.
    horizon : int
        From 2 to ``nobs - 1``.

    Returns
    -------
    distribution
        It has the methods ``cdf``, ``sf``, ``ppf``, ``isf``, ``mean``, ``var`` and ``std``.

    Notes
    -----
    The ratio is :math:`e'Ae / e'e`. With :math:`\lambda_i` the :math:`n - 1` eigenvalues of
    :math:`A` on the demeaned space, :math:`P(VR \le r) = P(\sum_i (\lambda_i - r) \chi^2_1 \le 0)`,
    which is found by Imhof's integral.

    References
    ----------
    Tse, Ng and Zhang (2001), "A small-sample overlapping variance-ratio test", footnote 2.

    Examples
    --------
    >>> import sm_vr
    >>> law = sm_vr.vr_distribution(32, 8)
    >>> law.ppf([0.025, 0.975]).round(2).tolist()
    [0.27, 2.46]
    """
    nobs = integer("nobs", nobs, 3)
    horizons = check_horizons(integer("horizon", horizon, 2), nobs)
    return QuadraticRatio(_eigenvalues(nobs, horizons[0], True) * ratio_scales(nobs, horizons))
