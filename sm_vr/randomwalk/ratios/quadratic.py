"""The law of a ratio of quadratic forms in Gaussian variables, from its eigenvalues."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from sm_vr.core.base.arrays import FloatArray

# Nodes of the trapezoidal rule, whose error falls exponentially for this analytic integrand.
_STEP, _NODES = 0.1, 400
# The integrals for the moments run over log t, as far as this on each side of zero.
_LOG_REACH = 36


def _chance_positive(weights: FloatArray) -> FloatArray:
    """P(sum_i w_i chi2_1 > 0) for each row of weights, some of which are positive.

    This is Imhof's inversion integral, moved to the line through the saddle point of M(s) / s.
    There it does not oscillate, so that a tiny tail area keeps its relative accuracy.
    """
    weights = weights / weights.max(axis=1, keepdims=True)
    logit, step = np.zeros((len(weights), 1)), 10.0
    for _ in range(12):
        point = special.expit(logit)
        slope = (weights / (1 - point * weights)).sum(axis=1, keepdims=True) / 2 - 1 / point
        logit, step = logit - step * np.sign(slope), step / 2
    tilted = weights / (1 - point * weights)
    width = 1 / np.sqrt((tilted**2).sum(axis=1, keepdims=True) / 2 + 1 / point**2)
    total = np.full(len(weights), 0.5)
    for node in _STEP * np.arange(1, _NODES):
        height = width * np.sinh(node)
        parts, pole = height * tilted, (height / point)[:, 0]
        size = np.exp(-np.log1p(parts**2).sum(axis=1) / 4) * np.cosh(node) / np.hypot(1, pole)
        total += size * np.cos(np.arctan(parts).sum(axis=1) / 2 - np.arctan(pole))
        if size.max() < 1e-14:
            break
    peak = np.exp(-np.log1p(-point * weights).sum(axis=1) / 2)
    return peak * (width / point)[:, 0] * total * _STEP / np.pi


class QuadraticRatio:
    """The law of sum(l_i x_i^2) / sum(x_i^2), for independent standard normal x_i.

    Its methods take a number or an array, like those of a SciPy distribution.
    """

    def __init__(self, eigenvalues: FloatArray) -> None:
        self._values = eigenvalues

    def mean(self) -> float:
        """The exact mean."""
        return float(self._values.mean())

    def var(self) -> float:
        """The exact variance."""
        return float(2 * self._values.var() / (len(self._values) + 2))

    def std(self) -> float:
        """The exact standard deviation."""
        return self.var() ** 0.5

    def _weights(self, points: FloatArray) -> FloatArray:
        """The eigenvalues of the numerator less each point times the denominator."""
        return self._values - points[:, None]

    def _beyond(self, points: FloatArray, side: int) -> FloatArray:
        """The area beyond each point: above it if `side` is 1, below it if -1."""
        flat = points.ravel()
        outer = np.where(flat > self.mean(), 1, -1)
        areas = np.where(np.isnan(flat), np.nan, 0.0)
        inside = np.flatnonzero((self._values.min() < flat) & (flat < self._values.max()))
        batch = (1 << 16) // len(self._values) + 1
        for start in range(0, len(inside), batch):
            rows = inside[start : start + batch]
            weights = outer[rows, None] * self._weights(flat[rows])
            # At an end of the support, rounding may leave no weight positive.
            possible = weights.max(axis=1) > 0
            if possible.any():
                areas[rows[possible]] = _chance_positive(weights[possible])
        return np.where(outer == side, areas, 1 - areas).reshape(points.shape)[()]

    def _point(self, area: float, side: int) -> float:
        low, high = self._values.min(), self._values.max()
        if not 0 < area < 1:
            return {0.0: (low, high)[side > 0], 1.0: (high, low)[side > 0]}.get(area, np.nan)

        def gap(point: float) -> float:
            return float(
                special.ndtri(np.clip(self._beyond(np.array(point), side), 1e-300, 1 - 1e-16))
                - special.ndtri(area)
            )

        # Cantelli's inequality brackets the point far more tightly than the support does.
        reach = self.std() / np.sqrt(min(area, 1 - area))
        ends = max(low, self.mean() - reach), min(high, self.mean() + reach)
        return optimize.brentq(gap, *ends, xtol=1e-11 * self.std())

    def cdf(self, x: ArrayLike) -> FloatArray:
        """P(ratio <= x)."""
        return self._beyond(np.asarray(x, dtype=float), -1)

    def sf(self, x: ArrayLike) -> FloatArray:
        """P(ratio > x)."""
        return self._beyond(np.asarray(x, dtype=float), 1)

    def ppf(self, q: ArrayLike) -> FloatArray:
        """The inverse of `cdf`."""
        return np.vectorize(self._point, otypes=[float])(q, -1)[()]

    def isf(self, q: ArrayLike) -> FloatArray:
        """The inverse of `sf`."""
        return np.vectorize(self._point, otypes=[float])(q, 1)[()]


class CorrelatedRatio(QuadraticRatio):
    """The law of x'Ax / x'x, for independent normal x_i with the given positive `variances`."""

    def __init__(self, matrix: FloatArray, variances: FloatArray) -> None:
        super().__init__(linalg.eigvalsh(matrix))
        self._variances = variances / variances.sum()
        self._matrix = matrix * np.sqrt(np.outer(self._variances, self._variances))

    def _weights(self, points: FloatArray) -> FloatArray:
        forms = (self._matrix - np.diag(point * self._variances) for point in points)
        return np.array([linalg.eigvalsh(form) for form in forms])

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The first two, from 1 / y^k = int t^(k-1) exp(-t y) dt / (k-1)!, as in Magnus (1986)."""
        t = np.exp(np.arange(-_LOG_REACH, _LOG_REACH, 2 * _STEP))
        shrunk = 1 / (1 + 2 * t[:, None] * self._variances)
        density = 2 * _STEP * t * np.exp(np.log(shrunk).sum(axis=1) / 2)
        trace = shrunk @ np.diag(self._matrix)
        squares = np.einsum("ti,ti->t", shrunk @ self._matrix**2, shrunk)
        return float(density @ trace), float((density * t) @ (trace**2 + 2 * squares))

    def mean(self) -> float:
        """The exact mean."""
        return self._moments[0]

    def var(self) -> float:
        """The exact variance."""
        return self._moments[1] - self._moments[0] ** 2
