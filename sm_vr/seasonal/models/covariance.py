"""The covariance of maximum-likelihood estimates, some of which may be held."""

import numpy as np

from sm_vr.core.base.arrays import FloatArray


def held_covariance(
    information: FloatArray, scores: FloatArray | None, directions: FloatArray
) -> FloatArray | None:
    """The inverse information or, given the `scores` of the observations, White's sandwich.

    The estimates move only along the columns of `directions`. None means that the information is
    not positive definite in those.
    """
    inner = directions.T @ information @ directions
    if not np.isfinite(inner).all() or (np.diag(inner) <= 0).any():
        return None
    # Variances and means differ by many orders of magnitude, so invert the correlations.
    units = np.sqrt(np.outer(np.diag(inner), np.diag(inner)))
    if len(inner) and np.linalg.eigvalsh(inner / units)[0] < 1e-13:
        return None
    inverse = directions @ (np.linalg.inv(inner / units) / units) @ directions.T
    if scores is None:
        return inverse
    influence = scores @ inverse
    return influence.T @ influence


def blanked(covariance: FloatArray, unknown: np.ndarray) -> FloatArray:
    """A copy with NaN in the rows and columns that are `unknown`."""
    return np.where(unknown[:, None] | unknown, np.nan, covariance)
