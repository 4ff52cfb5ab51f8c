"""The standard errors of an ARCH fit, and which of them mean nothing."""

import numpy as np
from scipy import linalg

from sm_vr.core.base.arrays import FloatArray
from sm_vr.seasonal.arch.kernel import NU_RANGE, OMEGA_FLOOR, Garch
from sm_vr.seasonal.models.covariance import blanked, held_covariance
from sm_vr.seasonal.models.fitted import NOT_CONVERGED, Inference

COV_TYPES = ("robust", "nonrobust")


def infer(
    garch: Garch, params: FloatArray, names: list[str], cov_type: str, converged: bool
) -> Inference:
    """The covariance of the estimates, given the constraints that bind."""
    size, k = len(params), len(garch.design)
    nothing = np.full((size, size), np.nan)
    if not converged:
        return Inference(nothing, cov_type, (NOT_CONVERGED,), False)
    _, omega, alpha, beta = garch.split(params)
    position, problems = np.arange(size), []
    dynamic = np.isin(position, position[garch.dynamics])
    held = dynamic & (params == 0)
    held[k] = omega < 10 * OMEGA_FLOOR * garch.unscaled(params)[1].mean()
    if held.any():
        problems.append(
            f"The fit lies on a boundary, with {', '.join(np.array(names)[held])} at zero. Such "
            "a parameter has no standard error, and the other errors take it as fixed."
        )
    if garch.student and not 1.001 * NU_RANGE[0] < params[-1] < 0.999 * NU_RANGE[1]:
        held[-1] = True
        tails = 'no fatter than normal. Pass dist="normal"' if params[-1] > 10 else "too fat for it"
        problems.append(f"nu lies on its boundary, with no standard error: the tails are {tails}.")
    unknown = held.copy()
    if len(beta) and not alpha.any():
        problems.append(
            "With every alpha at zero, omega and the betas are not identified. Pass p=0 and q=0."
        )
        held = unknown = held | dynamic | (position == k)
    directions, moving = np.eye(size)[:, ~held], ~held & dynamic
    if moving.any() and alpha.sum() + beta.sum() > 1 - 1e-7:
        problems.append(
            "The fit lies on a boundary: the alphas and betas sum to 1, so the variance is "
            "integrated. They have no standard errors, and the other errors take the sum as fixed."
        )
        level = linalg.null_space(np.ones((1, moving.sum())))
        directions = np.hstack([np.eye(size)[:, ~held & ~moving], np.eye(size)[:, moving] @ level])
        unknown = unknown | moving
    information = -garch.hessian(params)
    scores = garch.score_obs(params) if cov_type == "robust" else None
    covariance = held_covariance(information, scores, directions)
    if covariance is None:
        problems.append(
            "The likelihood is flat at the estimates, so the variance's parameters are not "
            "identified and have no standard errors. Pass a smaller p or q."
        )
        covariance, unknown = held_covariance(information, scores, np.eye(size, k)), position >= k
    covariance = nothing if covariance is None else blanked(covariance, unknown)
    return Inference(covariance, cov_type, tuple(problems), True)
