"""The Gaussian likelihood of a regression with GARCH errors, and its maximum.

Parameters run: the coefficients of the mean, omega, p alphas and q betas.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, signal

from sm_vr.core.arrays import FloatArray

#: The least omega, as a share of the variance of the least-squares residuals.
OMEGA_FLOOR = 1e-9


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

    def split(self, params: FloatArray) -> tuple[FloatArray, float, FloatArray, FloatArray]:
        """The mean's coefficients, omega, the alphas and the betas."""
        k = len(self.design)
        return params[:k], params[k], params[k + 1 : k + 1 + self.p], params[k + 1 + self.p :]

    def filter(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals and their variances, started at the mean squared residual."""
        mean, omega, alpha, beta = self.split(params)
        resid = self.returns - mean @ self.design
        squares = resid * resid
        start = squares.mean(keepdims=True)
        drive = np.full_like(resid, omega)
        for weight, lag in zip(alpha, _lagged(squares, start, self.p), strict=True):
            drive += weight * lag
        return resid, _recursion(drive, beta, start)

    def loglikeobs(self, params: FloatArray) -> FloatArray:
        """Each observation's log-likelihood; minus infinity if a variance is not positive."""
        resid, variance = self.filter(params)
        if not variance.min() > 0:
            return np.full(len(resid), -np.inf)
        return -0.5 * (np.log(2 * np.pi * variance) + resid * resid / variance)

    def _slopes(self, params: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The variances' derivatives, and the likelihood's in each variance and each mean."""
        _, _, alpha, beta = self.split(params)
        resid, variance = self.filter(params)
        k, squares = len(self.design), resid * resid
        start, moves = squares.mean(keepdims=True), self.design * (-2 * resid)
        before = np.zeros((len(params), 1), resid.dtype)
        before[:k] = moves.mean(axis=1, keepdims=True)
        drive = np.zeros((len(params), len(resid)), resid.dtype)
        for weight, lag in zip(alpha, _lagged(moves, before[:k], self.p), strict=True):
            drive[:k] += weight * lag
        drive[k] = 1
        lags = _lagged(squares, start, self.p) + _lagged(variance, start, self.q)
        for row, lag in enumerate(lags, k + 1):
            drive[row] = lag
        precision = 1 / variance
        by_variance = 0.5 * (squares * precision - 1) * precision
        return _recursion(drive, beta, before), by_variance, resid * precision

    def score_obs(self, params: FloatArray) -> FloatArray:
        """The gradient of each observation's log-likelihood, shape (nobs, parameters)."""
        slopes, by_variance, by_mean = self._slopes(params)
        slopes *= by_variance
        slopes[: len(self.design)] += self.design * by_mean
        return slopes.T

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
    # Lagged variances and short samples often give the likelihood several peaks.
    if model.q or len(model.returns) < 1000:
        return starts
    return [max(starts, key=lambda start: model.loglikeobs(start).sum())]


def _climb(model: Garch, start: FloatArray, maxiter: int) -> optimize.OptimizeResult:
    """One run of SLSQP, in units of rough standard errors so that its first steps are good."""
    k = len(model.design)
    unit = 1 / np.sqrt((model.score_obs(start) ** 2).sum(axis=0) + 1)
    lower = np.r_[np.full(k, -np.inf), OMEGA_FLOOR, np.zeros(model.p + model.q)]
    summed = unit * (np.arange(len(start)) > k)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            lambda x: -model.loglikeobs(x * unit).sum(),
            start / unit,
            jac=lambda x: -model.score(x * unit) * unit,
            method="SLSQP",
            bounds=optimize.Bounds(lower / unit, np.inf),
            constraints={"type": "ineq", "fun": lambda x: 1 - summed @ x, "jac": lambda x: -summed},
            options={"maxiter": maxiter, "ftol": 1e-9},
        )
    found.x = np.maximum(found.x * unit, lower)
    found.x[k + 1 :][found.x[k + 1 :] < 1e-8] = 0.0
    found.x[k + 1 :] /= max(found.x[k + 1 :].sum(), 1.0)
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
    inward = linalg.block_diag(triangle / (root * scale), scale**-2, np.eye(model.p + model.q))
    starts = _starts(unit, fitted / (root * scale)) if start is None else [inward @ start]
    summits = [_summit(unit, point, maxiter) for point in starts]
    _, best, converged = max(summits, key=lambda summit: summit[0] + 1e-5 * summit[2])
    mean = linalg.solve_triangular(triangle, best[:k]) * root * scale
    return np.r_[mean, best[k] * scale**2, best[k + 1 :]], converged


def paths(
    mean: FloatArray,
    ar: FloatArray,
    variance_params: tuple[float, FloatArray, FloatArray],
    history: tuple[FloatArray, FloatArray, FloatArray],
    noise: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Returns and variances, shape (steps, paths), driven by standard `noise` of that shape.

    Without noise they are the expected ones. `mean` is the part of each return's mean that its
    lags do not give; a step where it is NaN is skipped. `ar` has a coefficient for every lag.
    `history` holds the last returns, squared errors and variances, the latest first.
    """
    omega, alpha, beta = variance_params
    width = 1 if noise is None else noise.shape[1]
    past = [np.repeat(part[:, None], width, axis=1) for part in history]
    returns, variances = np.full((2, len(mean), width), np.nan)
    for t in np.flatnonzero(~np.isnan(mean)):
        variances[t] = omega + alpha @ past[1] + beta @ past[2]
        error = 0.0 if noise is None else np.sqrt(variances[t]) * noise[t]
        returns[t] = mean[t] + ar @ past[0] + error
        latest = returns[t], variances[t] if noise is None else error**2, variances[t]
        for part, value in zip(past, latest, strict=True):
            part[1:], part[:1] = part[:-1], value
    return returns, variances
