"""The likelihood of a regression with GARCH errors, and its maximum.

Parameters run: the coefficients of the mean, omega, p alphas, q betas, the coefficients of the
variance's regressors, and Student's degrees of freedom.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, optimize, signal, special

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.resampling.workers import tick

#: The least omega, as a share of the variance of the least-squares residuals.
OMEGA_FLOOR = 1e-9
#: The range of Student's degrees of freedom.
NU_RANGE = (2.05, 500.0)


def _lagged(values: FloatArray, before: FloatArray, lags: int) -> list[FloatArray]:
    """Lags 1 to `lags` along the last axis, with `before` in place of what precedes the sample."""
    padded = np.concatenate([np.repeat(before, lags, axis=-1), values], axis=-1)
    return [padded[..., lags - lag : -lag] for lag in range(1, lags + 1)]


def _recursion(drive: FloatArray, beta: FloatArray, before: FloatArray) -> FloatArray:
    """Solve h = drive + beta(L) h along the last axis, where h was `before` until the start."""
    if not len(beta):
        return drive
    state = before * np.cumsum(beta[::-1])[::-1]
    return signal.lfilter([1.0], np.append(1.0, -beta), drive, zi=state)[0]


@dataclass(frozen=True)
class Garch:
    """The likelihood of `returns` on the rows of `design`, shape (regressors, nobs)."""

    returns: FloatArray
    design: FloatArray
    p: int
    q: int
    #: The regressors of the log of the variance's scale, shape (regressors, nobs).
    scale_design: FloatArray | None = None
    student: bool = False
    #: The first returns, which start the recursion and are not in the likelihood.
    skip: int = 0

    @property
    def dynamics(self) -> slice:
        """Where the alphas and betas lie among the parameters."""
        return slice(len(self.design) + 1, len(self.design) + 1 + self.p + self.q)

    @property
    def gammas(self) -> slice:
        """Where the coefficients of the `scale_design` lie."""
        count = 0 if self.scale_design is None else len(self.scale_design)
        return slice(self.dynamics.stop, self.dynamics.stop + count)

    def split(self, params: FloatArray) -> tuple[FloatArray, float, FloatArray, FloatArray]:
        """The mean's coefficients, omega, the alphas and the betas."""
        k, dynamics = len(self.design), params[self.dynamics]
        return params[:k], params[k], dynamics[: self.p], dynamics[self.p :]

    def scales(self, params: FloatArray) -> Any:
        """What multiplies the GARCH variance at each date."""
        return 1.0 if self.scale_design is None else np.exp(params[self.gammas] @ self.scale_design)

    def unscaled(self, params: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The residuals; and, before the scales, their squares and their variances.

        The recursion starts at the mean of those squares.
        """
        tick()
        mean, omega, alpha, beta = self.split(params)
        resid = self.returns - mean @ self.design
        squares = resid * resid / self.scales(params)
        start = squares.mean(keepdims=True)
        drive = np.full_like(resid, omega)
        for weight, lag in zip(alpha, _lagged(squares, start, self.p), strict=True):
            drive += weight * lag
        return resid, squares, _recursion(drive, beta, start)

    def filter(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals in the likelihood, and their variances."""
        resid, _, variance = self.unscaled(params)
        return resid[self.skip :], (variance * self.scales(params))[self.skip :]

    def loglikeobs(self, params: FloatArray) -> FloatArray:
        """Each observation's log-likelihood; minus infinity if a variance is not positive."""
        (resid, variance), nu = self.filter(params), params[-1]
        if not variance.min() > 0 or (self.student and not nu > 2):
            return np.full(len(resid), -np.inf)
        if not self.student:
            return -0.5 * (np.log(2 * np.pi * variance) + resid * resid / variance)
        tails = (nu + 1) * np.log1p(resid * resid / variance / (nu - 2))
        return -special.betaln(nu / 2, 0.5) - 0.5 * (np.log((nu - 2) * variance) + tails)

    def _slopes(
        self, params: FloatArray, by_mean: FloatArray, squares: FloatArray, variance: FloatArray
    ) -> FloatArray:
        """The derivatives of the unscaled variances. `by_mean` is each residual over its scale."""
        (_, _, alpha, beta), k = self.split(params), len(self.design)
        moved = [(slice(k), self.design * (-2 * by_mean))]
        if self.scale_design is not None:
            moved.append((self.gammas, -self.scale_design * squares))
        before = np.zeros((len(params), 1), squares.dtype)
        drive = np.zeros((len(params), len(squares)), squares.dtype)
        for rows, moves in moved:
            before[rows] = moves.mean(axis=1, keepdims=True)
            for weight, lag in zip(alpha, _lagged(moves, before[rows], self.p), strict=True):
                drive[rows] += weight * lag
        drive[k], start = 1, squares.mean(keepdims=True)
        lags = _lagged(squares, start, self.p) + _lagged(variance, start, self.q)
        for row, lag in enumerate(lags, k + 1):
            drive[row] = lag
        return _recursion(drive, beta, before)

    def score_obs(self, params: FloatArray) -> FloatArray:
        """The gradient of each observation's log-likelihood, shape (nobs, parameters)."""
        (resid, squares, variance), nu = self.unscaled(params), params[-1]
        resid, precision = resid / self.scales(params), 1 / variance
        standard = squares * precision
        weight = (nu + 1) / (nu - 2 + standard) if self.student else 1.0
        by_log_variance = 0.5 * (weight * standard - 1)
        slopes = self._slopes(params, resid, squares, variance)
        slopes *= by_log_variance * precision
        slopes[: len(self.design)] += self.design * (weight * resid * precision)
        if self.scale_design is not None:
            slopes[self.gammas] += self.scale_design * by_log_variance
        if self.student:
            constant = special.psi((nu + 1) / 2) - special.psi(nu / 2)
            slopes[-1] = (constant - np.log1p(standard / (nu - 2))) / 2 + by_log_variance / (nu - 2)
        return slopes.T[self.skip :]

    def score(self, params: FloatArray) -> FloatArray:
        """The gradient of the log-likelihood."""
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: FloatArray) -> FloatArray:
        """The Hessian, by complex steps in the score, which are exact in any units."""
        steps = 1e-20 * np.where(params == 0, 1e-40, np.abs(params))
        rows = np.array([self.score(params + 1j * move).imag for move in np.diag(steps)])
        rows /= steps[:, None]
        return (rows + rows.T) / 2


def _starts(model: Garch, mean: FloatArray) -> list[FloatArray]:
    """Starting values for errors of unit variance."""
    sums = [(0.1, 0.0), (0.4, 0.0), (0.8, 0.0)] if model.p else [(0.0, 0.0)]
    if model.q:
        sums = [(0.03, 0.96), (0.1, 0.8), (0.3, 0.3), (0.1, 0.0)]
    even = [np.full(order, 1 / max(order, 1)) for order in (model.p, model.q)]
    starts = [np.r_[mean, 1 - a - b, a * even[0], b * even[1]] for a, b in sums]
    if model.q > 1:
        starts += [np.r_[mean, 0.05, 0.05 * even[0], 0.9 * lag] for lag in np.eye(model.q)]
    later = np.r_[np.zeros(model.gammas.stop - model.gammas.start), [8.0] if model.student else []]
    starts = [np.r_[start, later] for start in starts]
    # Lagged variances and short samples often give the likelihood several peaks.
    if model.q or len(model.returns) < 1000:
        return starts
    return [max(starts, key=lambda start: model.loglikeobs(start).sum())]


def _climb(model: Garch, start: FloatArray, maxiter: int) -> optimize.OptimizeResult:
    """One run of SLSQP, in units of rough standard errors so that its first steps are good."""
    k = len(model.design)
    unit = 1 / np.sqrt((model.score_obs(start) ** 2).sum(axis=0) + 1)
    lower, upper = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    lower[k], lower[model.dynamics] = OMEGA_FLOOR, 0.0
    summed = unit * (lower == 0)
    if model.student:
        lower[-1], upper[-1] = NU_RANGE
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            lambda x: -model.loglikeobs(x * unit).sum(),
            start / unit,
            jac=lambda x: -model.score(x * unit) * unit,
            method="SLSQP",
            bounds=optimize.Bounds(lower / unit, upper / unit),
            constraints={"type": "ineq", "fun": lambda x: 1 - summed @ x, "jac": lambda x: -summed},
            options={"maxiter": maxiter, "ftol": 1e-9},
        )
    found.x = np.clip(found.x * unit, lower, upper)
    dynamics = found.x[model.dynamics]
    dynamics[dynamics < 1e-8] = 0.0
    dynamics /= max(dynamics.sum(), 1.0)
    with np.errstate(all="ignore"):
        found.fun = -model.loglikeobs(found.x).sum()
    return found


def _summit(model: Garch, start: FloatArray, maxiter: int) -> tuple[float, FloatArray, bool]:
    """Climb until a fresh run gains nothing: SLSQP may stop early, and call that success."""
    height, left = model.loglikeobs(start).sum(), maxiter
    while left > 0:
        found = _climb(model, start, left)
        gain, left = -found.fun - height, left - max(found.nit, 1)
        if gain > 0:
            height, start = -found.fun, found.x
        if not gain > 1e-6:
            return height, start, bool(found.success and gain > -1e-4)
    return height, start, False


def maximise(model: Garch, start: FloatArray | None, maxiter: int) -> tuple[FloatArray, bool]:
    """The estimates under alpha, beta >= 0 with a sum of at most 1, and whether they converged."""
    k, root = len(model.design), np.sqrt(len(model.returns))
    basis, triangle = linalg.qr(model.design.T, mode="economic")
    fitted = basis.T @ model.returns
    scale = np.std(model.returns - basis @ fitted)
    # Unit variance and orthogonal regressors make the search the same in any units.
    unit = replace(model, returns=model.returns / scale, design=basis.T.copy() * root)
    gammas, centres, spreads = model.gammas, np.empty(0), np.empty(0)
    if model.scale_design is not None:
        centres, spreads = model.scale_design.mean(axis=1), model.scale_design.std(axis=1)
        standardised = (model.scale_design - centres[:, None]) / spreads[:, None]
        unit = replace(unit, scale_design=standardised)
    if start is None:
        starts = _starts(unit, fitted / (root * scale))
    else:
        starts = [np.r_[triangle @ start[:k] / (root * scale), start[k:]]]
        starts[0][k] *= np.exp(start[gammas] @ centres) / scale**2
        starts[0][gammas] *= spreads
    summits = [_summit(unit, point, maxiter) for point in starts]
    _, best, converged = max(summits, key=lambda summit: summit[0] + 1e-5 * summit[2])
    params = np.r_[linalg.solve_triangular(triangle, best[:k]) * root * scale, best[k:]]
    params[gammas] /= spreads
    params[k] *= scale**2 * np.exp(-params[gammas] @ centres)
    return params, converged


def paths(
    mean: FloatArray,
    ar: FloatArray,
    variance_params: tuple[float, FloatArray, FloatArray],
    history: tuple[FloatArray, FloatArray, FloatArray],
    noise: FloatArray | None = None,
    scales: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Returns and variances, shape (steps, paths), driven by standard `noise` of that shape.

    Without noise they are the expected ones. `mean` is the part of each return's mean that its
    lags do not give; a step where it is NaN is skipped. `ar` has a coefficient for every lag.
    `history` holds the last returns, squared errors and variances, the latest first; the last two
    are before the `scales`, which multiply each step's variance.
    """
    omega, alpha, beta = variance_params
    width = 1 if noise is None else noise.shape[1]
    past = [np.repeat(part[:, None], width, axis=1) for part in history]
    returns, variances = np.full((2, len(mean), width), np.nan)
    scales = np.ones(len(mean)) if scales is None else scales
    for t in np.flatnonzero(~np.isnan(mean + scales)):
        variances[t] = omega + alpha @ past[1] + beta @ past[2]
        error = 0.0 if noise is None else np.sqrt(variances[t]) * noise[t]
        returns[t] = mean[t] + ar @ past[0] + error * np.sqrt(scales[t])
        latest = returns[t], variances[t] if noise is None else error**2, variances[t]
        for part, value in zip(past, latest, strict=True):
            part[1:], part[:1] = part[:-1], value
    return returns, variances * scales[:, None]
