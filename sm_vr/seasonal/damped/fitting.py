"""The estimates of a `DampedSeasonal`, their standard errors, and which of those mean nothing."""

from typing import Any

import numpy as np
from scipy import stats

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import choice
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.seasonal.damped.innovations import scores_and_information
from sm_vr.seasonal.damped.kernel import UNIT_ROOT, Banded, Blocked, Regression
from sm_vr.seasonal.damped.search import RHO_LIMIT, Search
from sm_vr.seasonal.models.fitted import NOT_CONVERGED, Inference, blanked, held_covariance

# The method of the information matrix, and whether it is the bread of a sandwich.
_COV_TYPES = {
    "robust": ("oim", True),
    "robust_oim": ("oim", True),
    "robust_approx": ("approx", True),
    "oim": ("oim", False),
    "opg": ("opg", False),
    "approx": ("approx", False),
}


def check_cov_type(cov_type: str | None) -> Any:
    """The type of covariance that was asked for, or the default."""
    return "robust" if cov_type is None else choice("cov_type", cov_type, [*_COV_TYPES, "none"])


def check_scale(variance: float, damped: bool) -> None:
    """Refuse a variance that statsmodels' filter, with its fixed tolerances, takes for zero."""
    if variance < (1e-11 if damped else 1e-9):
        raise InfeasibleTestError(
            f"A variance of {variance:.1e} is too small for the Kalman filter. Multiply the "
            "returns by a constant, such as 100 for per cent.",
            "variation",
        )


def _search(
    model: Any, fixed: dict[str, float], maxiter: int
) -> tuple[Search, FloatArray, BoolArray]:
    """The search, the parameters with the fixed ones in place, and the free ones of the mean."""
    line, used = model._timeline, model._used
    params = np.array([fixed.get(name, np.nan) for name in model.param_names], dtype=float)
    mean, *rest = model._split(params)
    irregular, seasonal, rho = (None if np.isnan(value) else float(value) for value in rest)
    free, design = np.isnan(mean), model._design[used]
    returns = line.values[used] - design[:, ~free] @ mean[~free]
    diffuse = 0 if model._has_effects else model.period - 1
    design = np.column_stack([line.design(True)[used, 1 : 1 + diffuse], design[:, free]])
    likelihood = Blocked if model.harmonics else Banded
    regression = likelihood(returns, design, used, model._form, model.period, diffuse)
    rho = rho if model.damped else UNIT_ROOT
    return Search(regression, maxiter, rho, seasonal, irregular), params, free


def maximise(model: Any, start: FloatArray | None, maxiter: int) -> tuple[FloatArray, bool]:
    """The estimates of the parameters that are not fixed, and whether the search converged."""
    fixed, k = dict(model._held), model.k_exog
    model._check_params(np.array([fixed.get(name, 0.5) for name in model.param_names], dtype=float))
    search, params, free = _search(model, fixed, maxiter)
    point = search.maximum(None if start is None else model._split(start)[:0:-1])
    check_scale(point.irregular + point.seasonal, model.damped)
    params[:k][free] = point.coefficients[search.model.diffuse :]
    found = [point.irregular, point.seasonal, point.rho][: len(params) - k]
    params[k:] = np.where(np.isnan(params[k:]), found, params[k:])
    return params, point.converged


def _direct_derivatives(
    results: Any, regression: Regression, free: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The scores and the information of a damped fit, in a tenth of the Kalman filter's time."""
    params, k = results.params, results.model.k_exog

    def errors_at(point: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return regression.errors(point[:k][free[:k]], *point[k:][::-1])

    errors, variances, regressors = errors_at(params)
    by_error, by_variance = np.zeros((2, len(errors), len(params)))
    by_error[:, np.flatnonzero(free[:k])] = -regressors
    for j, move in enumerate(np.diag(1e-4 * results.model._units(params))[k:], k):
        up, down = errors_at(params + move), errors_at(params - move)
        by_error[:, j] = (up[0] - down[0]) / (2 * move[j])
        by_variance[:, j] = (up[1] - down[1]) / (2 * move[j] * variances)
    spread = np.sqrt(variances)
    return scores_and_information(errors / spread, by_error / spread[:, None], by_variance)


def _is_weak(
    results: Any, information: FloatArray, free: BoolArray, regression: Regression | None
) -> bool:
    """Whether the data cannot tell the seasonal from the irregular."""
    model, k = results.model, results.model.k_exog
    if not (model.damped and free[k] and free[k + 1]):
        return False
    covariance = held_covariance(information, None, np.eye(len(free))[:, free])
    if covariance is None or results.params[k + 1] == 0:
        return True
    total = results.params[k] + model._seasonal_variance(results.params)
    # The irregular's 95% interval is as wide as the whole range from nothing to everything.
    if 2 * stats.norm.isf(0.025) * np.sqrt(covariance[k, k]) > total:
        return True
    if not free[-1] or regression is None:
        return False
    # Rho is unknown while the 95% likelihood region holds white noise, where any rho fits.
    noise = Search(regression, 1, seasonal=0.0).maximum().loglike
    return 2 * (results.llf - noise) < stats.chi2.isf(0.05, 2)


def _boundaries(results: Any, free: BoolArray) -> tuple[BoolArray, list[str]]:
    """The estimates that lie on a boundary, and words for each."""
    model, k = results.model, results.model.k_exog
    _, irregular, seasonal, rho = model._split(results.params)
    held, problems = np.zeros(len(free), bool), []
    if irregular == 0 and free[k]:
        held[k] = True
        problems.append(
            "The fit lies on a boundary: sigma2.irregular is zero. It has no standard error, and "
            "the other errors take it as fixed."
        )
    if seasonal == 0:
        held[k + 1 :] = True
        lost = ", and rho is not identified" if model.damped and free[-1] else ""
        if free[k + 1] or lost:
            where = "The fit lies on a boundary: " if free[k + 1] else "The fixed "
            problems.append(
                f"{where}sigma2.seasonal is zero, so there is no random seasonal{lost}."
            )
    elif model.damped and free[-1] and abs(rho) > RHO_LIMIT - 1e-7:
        held[-1] = True
        problems.append(
            "The fit lies on a boundary: rho is as near a unit root as it may be, and has no "
            "standard error. Consider damped=False."
        )
    return held, problems


def infer(results: Any, cov_type: str, converged: bool | None) -> Inference:
    """The covariance of the parameters of `results`, given those that are fixed or held."""
    model, params, size = results.model, results.params, len(results.params)
    nothing = np.full((size, size), np.nan)
    if converged is False:
        return Inference(nothing, cov_type, (NOT_CONVERGED,), False)
    free = ~np.isin(model.param_names, results.fixed_params)
    fixed = dict(zip(results.fixed_params, params[~free], strict=True))
    held, problems = _boundaries(results, free)
    if cov_type == "none":
        return Inference(nothing, cov_type, tuple(problems), converged)
    method, sandwich = _COV_TYPES[cov_type]
    # Only `fit` vouches for the stationary start that this likelihood assumes.
    regression = _search(model, fixed, 1)[0].model if converged and model.damped else None
    scores, harvey = (
        model._derivatives(params)
        if regression is None
        else _direct_derivatives(results, regression, free)
    )
    information = model._information(params, method, scores, harvey)
    of_mean, moving = np.arange(size) < model.k_exog, free & ~held
    covariance, meat = None, scores if sandwich else None
    if not _is_weak(results, harvey, free, regression):
        covariance = held_covariance(information, meat, np.eye(size)[:, moving])
    unidentified = covariance is None
    if unidentified:
        which = "The variances and rho" if model.damped else "The variances"
        problems.append(
            f"{which} are not identified: the data cannot tell the random seasonal from the "
            "irregular. They have no standard errors."
        )
        moving &= of_mean
        covariance = held_covariance(information, meat, np.eye(size)[:, moving])
    covariance = nothing if covariance is None else blanked(covariance, ~moving)
    return Inference(covariance, cov_type, tuple(problems), converged, unidentified=unidentified)
