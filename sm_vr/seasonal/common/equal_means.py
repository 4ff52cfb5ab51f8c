"""The test that all seasons have the same mean return, on a stack of samples."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import signal, stats

from sm_vr.core.arrays import FloatArray, IntArray, demeaned, row_dots
from sm_vr.core.laws import Formula
from sm_vr.core.procedure import Procedure, Resampling
from sm_vr.core.samplers import rademacher
from sm_vr.seasonal.common.algebra import stable

_MOST_LAGS = 8


@dataclass(frozen=True, eq=False)
class EqualMeans:
    """The Wald statistic over S - 1, as `OLS` gives it, for each row of a stack of returns.

    With `lags`, each row is first filtered by its own autoregression within the seasons.
    """

    season: IntArray
    cov_type: str
    lags: tuple[int, ...] = ()

    @property
    def period(self) -> int:
        return int(self.season.max()) + 1

    @property
    def used(self) -> IntArray:
        """The seasons of the returns that have all their lags."""
        return self.season[max(self.lags, default=0) :]

    def _means(self, stack: FloatArray, season: IntArray) -> FloatArray:
        counts, order = np.bincount(season), np.argsort(season, kind="stable")
        return np.add.reduceat(stack.take(order, axis=1), counts.cumsum() - counts, axis=1) / counts

    def _past(self, stack: FloatArray) -> FloatArray:
        return np.stack([stack[:, self.lags[-1] - lag : -lag] for lag in self.lags], axis=1)

    def slopes(self, stack: FloatArray) -> FloatArray:
        """Each row's coefficients of the lags."""
        within = stack - self._means(stack, self.season)[:, self.season]
        past, now = self._past(within), within[:, None, self.lags[-1] :]
        inverse = np.linalg.pinv(past @ past.swapaxes(1, 2), hermitian=True)
        return (inverse @ row_dots(*np.broadcast_arrays(past, now))[..., None])[..., 0]

    def filtered(self, stack: FloatArray) -> FloatArray:
        """The rows less what their lags explain."""
        if not self.lags:
            return stack
        return stack[:, self.lags[-1] :] - (self.slopes(stack)[:, None] @ self._past(stack))[:, 0]

    def __call__(self, stack: FloatArray) -> FloatArray:
        stack, season = self.filtered(stack), self.used
        counts, means = np.bincount(season), self._means(stack, season)
        squares = self._means((stack - means.take(season, axis=1)) ** 2, season) * counts
        left = len(season) - self.period
        if self.cov_type == "nonrobust":
            weights = counts * left / squares.sum(axis=1, keepdims=True)
        else:
            kept: dict[str, Any] = {"HC0": 1, "HC1": left / len(season), "HC2": 1 - 1 / counts}
            weights = counts**2 * (kept | {"HC3": kept["HC2"] ** 2})[self.cov_type] / squares
        gaps = means - np.average(means, axis=1, weights=weights)[:, None]
        return (weights * gaps**2).sum(axis=1, keepdims=True) / (self.period - 1)


def prewhitening(returns: FloatArray, season: IntArray, cov_type: str) -> EqualMeans:
    """The statistic with a few short lags, and the lag of one cycle if that is clearly positive."""
    nobs, period = len(returns), int(season.max()) + 1
    short = tuple(range(1, min(period - 1, int(nobs ** (1 / 3)), _MOST_LAGS) + 1))
    longer = EqualMeans(season, cov_type, (*short, period))
    # Season means bias that lag downwards, by one over the number of cycles.
    if nobs >= 8 * period and longer.slopes(returns[None])[0, -1] + period / nobs > 2 / nobs**0.5:
        return longer
    return EqualMeans(season, cov_type, short)


def _recoloured(statistic: EqualMeans, polynomial: FloatArray, shocks: FloatArray) -> FloatArray:
    return statistic(signal.lfilter([1.0], polynomial, shocks))


def _shocks(polynomial: FloatArray, returns: FloatArray) -> FloatArray:
    return signal.lfilter(polynomial, [1.0], demeaned(returns))


def equal_means(statistic: EqualMeans, returns: FloatArray, wild: bool) -> Procedure:
    """The test under the F law, or with random signs on the shocks about the common mean."""
    period, lags = statistic.period, list(statistic.lags)
    null: Any = Formula([stats.f(period - 1, len(statistic.used) - period)])
    if wild:
        polynomial = np.eye(1, max(lags, default=0) + 1)[0]
        if lags:
            polynomial[lags] = -statistic.slopes(returns[None])[0]
            if lags[-1] == period:
                polynomial[-1] -= (1 - polynomial[-1]) * period / len(returns)
            polynomial = stable(polynomial[:, None, None], 0.99)[0].ravel()
        drawn = partial(_recoloured, statistic, polynomial)
        null = Resampling(drawn, rademacher, partial(_shocks, polynomial), guarded=True)
    return Procedure(("joint",), statistic, null, "greater")
