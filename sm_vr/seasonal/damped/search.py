"""The global maximum of the damped seasonal's likelihood, which has local ones.

The coefficients of the mean and the common scale of the two variances have closed forms. That
leaves rho and the seasonal's share of the variance: a grid over those, then a climb from each peak.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.limits import LONGEST_PERIOD
from sm_vr.seasonal.damped.kernel import Regression, autocovariances, lag_products

#: The largest modulus of a damping factor.
RHO_LIMIT = 0.99999
# Log-likelihoods this close are a tie, which a boundary wins.
_TIE = 1e-6
_LOG_RATIOS = np.arange(-18.0, 13.0, 1.5)


class Point(NamedTuple):
    """Parameters, with the mean's coefficients at their best, and their log-likelihood."""

    loglike: float
    rho: float
    seasonal: float
    irregular: float
    coefficients: FloatArray
    converged: bool = True


def rho_grid(period: int) -> FloatArray:
    """Damping factors of both signs, up to those that remember some fifty cycles."""
    period = min(period, LONGEST_PERIOD)  # Beyond it they would pass RHO_LIMIT.
    short = np.array([0.03, 0.08, 0.16, 0.3, 0.45, 0.6, 0.72, 0.82])
    count = int(np.ceil(np.log2(5 * period))) + 1
    positive = np.r_[short, 1 - np.geomspace(0.1, 0.02 / period, count)]
    return np.r_[-positive[::-1], positive]


def _best(*points: Point) -> Point:
    """The highest point, or an earlier one that ties with it."""
    top = max(point.loglike for point in points)
    return next(point for point in points if point.loglike >= top - _TIE)


def _peaks(heights: FloatArray) -> list[int]:
    """The places of the few highest local maxima, less any far below the best."""
    padded = np.r_[-np.inf, heights, -np.inf]
    places = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
    places = places[np.argsort(-heights[places], kind="stable")][:4]
    spread = heights.max() - heights[np.isfinite(heights)].min(initial=heights.max())
    return places[heights[places] >= heights.max() - 2 - 0.25 * spread].tolist()


@dataclass(frozen=True)
class Search:
    """A search over those of `rho`, `seasonal` and `irregular` that are None."""

    model: Regression
    maxiter: int
    rho: float | None = None
    seasonal: float | None = None
    irregular: float | None = None

    def _variance(self, rho: float) -> float:
        return float(autocovariances(self.model.form, self.model.period, rho, 1)[0])

    def _at(self, rho: float, seasonal: float, irregular: float) -> Point:
        """The best point whose variances are in the given proportion."""
        fit = self.model.whiten(rho, seasonal, irregular)
        scale = fit.squares / self.model.dof
        for fixed, part in ((self.seasonal, seasonal), (self.irregular, irregular)):
            if fixed and not part:
                return Point(-np.inf, rho, seasonal, irregular, fit.coefficients)
            scale = fixed / part if fixed else scale
        loglike = self.model.loglike(fit, scale)
        return Point(loglike, rho, scale * seasonal, scale * irregular, fit.coefficients)

    def _at_share(self, rho: float, share: float) -> Point:
        return self._at(rho, share / self._variance(rho), 1 - share)

    def _along(self, point_at: Callable[[float], Point], grid: FloatArray) -> Point:
        """The maximum in one variable, between the ends of its `grid`."""
        points = [point_at(x) for x in grid]
        found = [points[0], points[-1]]
        for place in _peaks(np.array([point.loglike for point in points])):
            peak = optimize.minimize_scalar(
                lambda x: -point_at(x).loglike,
                bounds=(grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]),
                options={"maxiter": self.maxiter, "xatol": 1e-6},
            )
            found.append(point_at(peak.x)._replace(converged=bool(peak.success)))
        return _best(*found)

    def _over_ratio(self, rho: float) -> Point:
        inside = self._along(lambda x: self._at(rho, np.exp(x), 1.0), _LOG_RATIOS)
        return _best(self._at(rho, 0.0, 1.0), self._at(rho, 1.0, 0.0), inside)

    def _over_rho(self, seasonal: float, irregular: float) -> Point:
        grid = np.arctanh(np.r_[-RHO_LIMIT, rho_grid(self.model.period), RHO_LIMIT])
        return self._along(lambda x: self._at(np.tanh(x), seasonal, irregular), grid)

    def _first_guesses(self) -> list[tuple[float, float, float]]:
        """For each rho of the grid, the log-likelihood at a good share, rho and that share."""
        times = self.model.times - self.model.times[0]
        resid = np.zeros(times[-1] + 1)
        resid[times] = self.model.resid
        count = min(len(resid), 200 * self.model.period)
        sample = lag_products(resid, count)
        guesses = []
        for rho in rho_grid(self.model.period):
            shape = autocovariances(self.model.form, self.model.period, rho, count)
            # Least squares on the autocorrelations is a scoring step from a share of zero.
            step = (shape[1:] @ sample[1:] / sample[0]) / (shape[1:] @ shape[1:] / shape[0])
            share = float(np.clip(step, 1e-4, 0.98))
            weak = share < 0.05 and len(times) > 1000
            shares = [share] if weak else [share, (1 + share) / 2, 0.999]
            guesses.append(max((self._at_share(rho, w).loglike, rho, w) for w in shares))
        return guesses

    def _climb(self, rho: float, share: float) -> Point:
        """The nearest peak. The share is a squared sine, so that its limits are smooth."""

        def point_at(x: FloatArray) -> Point:
            return self._at_share(np.tanh(x[0]), np.sin(x[1]) ** 2)

        limit = np.arctanh(RHO_LIMIT)
        angle = np.arcsin(np.sqrt(np.clip(share, 1e-4, 0.999)))
        start = np.array([np.arctanh(np.clip(rho, -RHO_LIMIT, RHO_LIMIT)), angle])
        # Short first steps keep the climb on its own hill.
        unit = np.array([0.1, 0.2 * min(angle, np.pi / 2 - angle + 0.05)])
        base = point_at(start).loglike
        with np.errstate(invalid="ignore"):
            found = optimize.minimize(
                lambda x: base - point_at(x * unit).loglike,
                start / unit,
                method="L-BFGS-B",
                bounds=[(-limit / unit[0], limit / unit[0]), (None, None)],
                options={"maxiter": self.maxiter, "eps": 1e-5, "ftol": 1e-9, "gtol": 1e-4},
            )
        top = point_at(found.x * unit)
        converged = found.status == 0
        if found.status == 2:
            # Rounding error stops the line search at the peak itself, so look around.
            moves = 0.01 * np.vstack([np.eye(2), -np.eye(2)])
            around = np.clip((found.x + moves) * unit, [-limit, -np.inf], [limit, np.inf])
            converged = all(point_at(x).loglike < top.loglike + 1e-4 for x in around)
        return top._replace(converged=bool(converged))

    def _on_edge(self, rho: float) -> Point:
        """The best point near `rho` that has no irregular."""
        limit = np.arctanh(RHO_LIMIT)
        grid = np.clip(np.arctanh(rho) + np.array([-0.4, 0.0, 0.4]), -limit, limit)
        return self._along(lambda x: self._at(np.tanh(x), 1.0, 0.0), grid)

    def _peak_near(self, rho: float, share: float) -> Point:
        """Climb from a point. Near rho = 0 a long flat ridge ends at the edge, so try that too."""
        if self.irregular:
            return self._climb(rho, share)
        if share > 0.97 and abs(rho) < 0.2:
            edge = self._on_edge(rho)
            if self._at(edge.rho, 1.0, 1e-3).loglike < edge.loglike:
                return edge
        top = self._climb(rho, share)
        return _best(self._on_edge(top.rho), top) if top.irregular < top.seasonal else top

    def maximum(self, start: tuple[float, float, float] | None = None) -> Point:
        """The highest point. `start`, as rho and the two variances, is one more place to look."""
        if self.seasonal == 0:
            return self._at(self.rho or 0.0, 0.0, 1.0)
        if self.irregular == 0 or (self.seasonal and self.irregular):
            parts = self.seasonal or 1.0, self.irregular or 0.0
            return self._over_rho(*parts) if self.rho is None else self._at(self.rho, *parts)
        if self.rho is not None:
            return self._over_ratio(self.rho)
        guesses = self._first_guesses()
        starts = [guesses[place][1:] for place in _peaks(np.array(guesses)[:, 0])]
        if start is not None:
            variance = start[1] * self._variance(start[0])
            starts.append((start[0], variance / (variance + start[2])))
        return _best(self._at(0.0, 0.0, 1.0), *(self._peak_near(*point) for point in starts))
