"""The HEGY regression on a stack of samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sm_vr.core.base.arrays import FloatArray, IntArray, sum_of_squares
from sm_vr.core.data.terms import FixedPattern
from sm_vr.core.native.lag_sums import cross_products
from sm_vr.seasonal.common.algebra import Moments, cholesky, in_blocks, mean_change, penalty
from sm_vr.seasonal.hegy.roots import filters, hypotheses


@dataclass(frozen=True)
class Estimates:
    """Each sample's lag order, its pi coefficients and their covariance."""

    lags: IntArray
    pi: FloatArray
    covariance: FloatArray

    def t_ratios(self) -> FloatArray:
        return self.pi / np.sqrt(np.einsum("bii->bi", self.covariance))

    def f_statistics(self, sets: list[range]) -> FloatArray:
        """The F statistic that the coefficients are zero, for several sets of one size."""
        index, size = np.array(sets), len(sets[0])
        blocks = self.covariance[:, index[:, :, None], index[:, None]]
        bordered = np.concatenate([blocks, self.pi[:, index[:, None]]], axis=2)
        whitened = cholesky(bordered.reshape(-1, size + 1, size))[:, -1]
        return sum_of_squares(whitened).reshape(-1, len(sets)) / size


@dataclass(frozen=True, eq=False)
class Regression:
    """The HEGY regression for series of `length` levels. Calling it gives the table's statistics.

    With a `criterion`, each sample picks its own order up to `max_lags`; without, that is the
    order. `exog` has a row for each regressor and a column for each level.
    """

    length: int
    period: int
    trend: str
    seasonal: bool
    max_lags: int
    criterion: str | None
    exog: FloatArray
    #: Fixed terms that are taken out of every sample first, in place of the dummies.
    pattern: FixedPattern | None = None

    @property
    def intercepts(self) -> int:
        return self.period if self.seasonal else int(self.trend != "n")

    @property
    def width(self) -> int:
        """About how many values the work on one sample takes."""
        columns = self.period + self.max_lags + len(self._others) + 1
        return self.length * (1 + len(self._others)) + 3 * columns**2

    @cached_property
    def _others(self) -> FloatArray:
        """The trend and `exog`, as rows."""
        time = np.arange(1.0, self.length + 1)
        return np.vstack([time, self.exog]) if self.trend == "ct" else self.exog

    @cached_property
    def _filters(self) -> FloatArray:
        return filters(self.period)

    @cached_property
    def _to_pi(self) -> FloatArray:
        """The map to pi from the coefficients of the last level and of the lagged changes.

        Those span the same space as HEGY's regressors. The lags of (1 - L^S) y vanish when lags
        of the level are counted modulo S, which leaves the filters alone.
        """
        lags = np.arange(self.period + self.max_lags)
        unit = np.eye(self.period)
        folded = unit[:, (lags - 1) % self.period] - unit[:, lags % self.period]
        folded[:, 0] = unit[0]
        weights = np.linalg.solve(self._filters.T, folded).astype(float)
        # Changes sum to zero at frequency zero, and pi_1 is small enough to feel rounding errors.
        weights[0, 1:] = 0
        return weights

    def _adjusted(self, stack: FloatArray) -> FloatArray:
        return stack if self.pattern is None else self.pattern.removed(stack)

    def _moments(self, stack: FloatArray) -> Moments:
        levels = series = self._adjusted(stack)[:, None]
        if len(self._others):
            # A change goes with the level before it, but with the regressors of its own date.
            ahead = np.roll(self._others, -1, axis=1)
            others = np.broadcast_to(ahead, (len(stack), *ahead.shape))
            levels = np.concatenate([others, series], axis=1)
        if self.trend == "ct":
            # A steep trend would leave the level nearly collinear with time.
            levels[:, -1] -= mean_change(series) * self._others[0]
        return Moments(levels, series, self.period - 1 + self.max_lags, self.intercepts)

    def _orders(self, moments: Moments, count: int) -> IntArray:
        """The lags of each sample. Orders are compared on the rows that the longest leaves."""
        longest = np.full(count, self.max_lags)
        if self.criterion is None or not self.max_lags:
            return longest
        explained = moments.factor(self.period - 1 + longest)[:, -1]
        unexplained = np.cumsum(explained[:, ::-1] ** 2, axis=1)[:, self.max_lags :: -1]
        nobs = self.length - self.period - self.max_lags
        charges = penalty(self.criterion, nobs) * np.arange(self.max_lags + 1)
        scores = nobs * np.log(unexplained) + charges
        # Where the longest order is singular it is kept, so that the statistics come out as NaN.
        return np.where(np.isnan(scores[:, -1]), longest, scores.argmin(axis=1))

    def residual_df(self, lags: IntArray | int) -> IntArray | int:
        fixed = self.intercepts if self.pattern is None else self.period
        return self.length - 2 * (self.period + lags) - fixed - len(self._others)

    def estimate(self, stack: FloatArray) -> Estimates:
        """Fit each row of `stack`, on all the observations that its own order leaves."""
        moments = self._moments(stack)
        lags = self._orders(moments, len(stack))
        first, terms = len(self._others), self.period + int(lags.max())
        size, to_pi = first + terms + 1, np.zeros((self.period, first + terms + 1))
        to_pi[:, first:-1] = self._to_pi[:, :terms]
        factor = moments.factor(self.period - 1 + lags, border=to_pi)
        fitted, loadings = factor[:, size - 1], factor[:, size:, :-1]
        # (1 - L^S) y is the change that was regressed plus its first S - 1 lags.
        offset = self._to_pi[:, 1 : self.period].sum(axis=1)
        pi = np.einsum("bik,bk->bi", loadings, fitted[:, :-1]) + offset
        variance = fitted[:, -1] ** 2 / self.residual_df(lags)
        unscaled = cross_products(loadings, loadings)[:, 0]
        return Estimates(lags, pi, variance[:, None, None] * unscaled)

    def _statistics(self, stack: FloatArray) -> FloatArray:
        estimates, sets = self.estimate(stack), list(hypotheses(self.period).values())
        parts = [estimates.t_ratios()[:, : 2 - self.period % 2]]
        for size in sorted({len(columns) for columns in sets} - {1}):
            parts.append(estimates.f_statistics([each for each in sets if len(each) == size]))
        return np.hstack(parts)

    def __call__(self, stack: FloatArray) -> FloatArray:
        return in_blocks(self._statistics, stack, self.width)

    def design(
        self, levels: FloatArray, lags: int, first_season: int = 0
    ) -> tuple[FloatArray, FloatArray]:
        """(1 - L^S) y and its regressors for one series.

        The columns are the constant and dummies, the trend, `exog`, the filters and the lags.
        """
        period, start, levels = self.period, self.period + lags, self._adjusted(levels)
        season = (np.arange(start, self.length) + first_season) % period
        dummies = 1.0 * (season[:, None] == np.arange(self.intercepts))
        if self.trend != "n":
            dummies[:, 0] = 1
        past = sliding_window_view(levels[lags:-1], period)[:, ::-1]
        differences = sliding_window_view(levels[period:] - levels[:-period], lags + 1)[:, ::-1]
        columns = [dummies, self._others[:, start:].T, past @ self._filters.T, differences[:, 1:]]
        return differences[:, 0].copy(), np.hstack(columns)
