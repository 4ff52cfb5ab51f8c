"""Null laws of k statistics: a formula, or a pool of draws."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from sm_vr.core.base.arrays import FloatArray, IntArray

ALTERNATIVES = ("two-sided", "less", "greater")
# The tail that rejects: one of ALTERNATIVES for all the statistics, or one for each.
Tails = str | tuple[str, ...]

# Statistics that are equal in exact arithmetic must count as ties.
_TIE = 1e-11


def _slack(statistics: FloatArray) -> FloatArray:
    return np.where(np.isfinite(statistics), _TIE * np.maximum(np.abs(statistics), 1), 0)


def _either(tails: Tails, less: Any, greater: Any, both: Any) -> FloatArray:
    tail = np.asarray(tails)
    return np.where(tail == "less", less, np.where(tail == "greater", greater, both))


class Law(ABC):
    """The null law of each of k statistics."""

    @abstractmethod
    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        """P(T <= t) and P(T >= t) for an (m, k) array."""

    @abstractmethod
    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        """The values below and above which a statistic's tail area is at most `area`."""

    def pvalues(self, statistics: FloatArray, tails: Tails) -> FloatArray:
        """P-values of an (m, k) array. Two-sided ones are equal-tailed; NaN stays NaN."""
        lower, upper = self.areas(statistics)
        pvalues = _either(tails, lower, upper, np.minimum(1.0, 2 * np.minimum(lower, upper)))
        return np.where(np.isnan(statistics), np.nan, pvalues)

    def critical(self, signif: float, tails: Tails) -> tuple[FloatArray, FloatArray]:
        """Lower and upper critical values, NaN for a tail that does not reject."""
        (low, high), (half_low, half_high) = self.points(signif), self.points(signif / 2)
        return _either(tails, low, np.nan, half_low), _either(tails, np.nan, high, half_high)


class Normal(Law):
    """The standard normal law, for any number of statistics."""

    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        return special.ndtr(statistics), special.ndtr(-statistics)

    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        point = special.ndtri([area])
        return point, -point


class Formula(Law):
    """One distribution for each statistic, with SciPy's `cdf`, `sf`, `ppf` and `isf`."""

    def __init__(self, distributions: Sequence[Any]) -> None:
        self.distributions = distributions

    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        pairs = list(zip(self.distributions, statistics.T, strict=True))
        return (
            np.column_stack([law.cdf(column) for law, column in pairs]),
            np.column_stack([law.sf(column) for law, column in pairs]),
        )

    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        return (
            np.array([law.ppf(area) for law in self.distributions]),
            np.array([law.isf(area) for law in self.distributions]),
        )


class Drawn(Law):
    """The law of a (size, k) pool of draws.

    A test puts its own sample in the pool, so its p-values are (1 + count) / (1 + reps). A study
    compares many samples with one pool; they lie `outside` it, and each counts as one more member.
    """

    def __init__(self, pool: FloatArray, outside: bool = False) -> None:
        self.pool, self.outside = pool, outside
        #: Functions of the pool and their laws, kept by whoever worked them out.
        self.derived: dict[Any, Any] = {}

    @cached_property
    def _columns(self) -> FloatArray:
        return np.ascontiguousarray(self.pool.T)

    @cached_property
    def _sorted(self) -> FloatArray:
        return np.sort(self._columns, axis=1)

    @cached_property
    def _own_counts(self) -> tuple[IntArray, IntArray]:
        count, size = self._columns.shape
        order = self._columns.argsort(axis=1) + size * np.arange(count)[:, None]
        ordered = self._columns.take(order)
        lower, upper = np.empty((2, count, size), dtype=np.int64)
        with np.errstate(invalid="ignore"):
            distinct = np.diff(ordered) > 2 * _slack(ordered[:, [0, -1]]).max(axis=1, keepdims=True)
        if distinct.all() and np.isfinite(ordered[:, [0, -1]]).all():
            lower.reshape(-1)[order] = np.arange(1, size + 1)
            return lower.T, size + 1 - lower.T
        # A search is several times faster for keys that are in order.
        lower.reshape(-1)[order], upper.reshape(-1)[order] = (c.T for c in self._search(ordered.T))
        return lower.T, upper.T

    def counts(self, statistics: FloatArray) -> tuple[IntArray, IntArray]:
        """How many of the pool are at most, and at least, each statistic."""
        if statistics is self.pool:
            return self._own_counts
        lower, upper = (
            self._compare(statistics) if len(statistics) == 1 else self._search(statistics)
        )
        return lower + self.outside, upper + self.outside

    def _compare(self, statistics: FloatArray) -> tuple[IntArray, IntArray]:
        """The counts for one row, which is not worth a sort."""
        row, slack = statistics.T, _slack(statistics.T)
        lower, below = self._columns <= row + slack, self._columns < row - slack
        return lower.sum(axis=1)[None], len(self.pool) - below.sum(axis=1)[None]

    def _search(self, statistics: FloatArray) -> tuple[IntArray, IntArray]:
        slack = _slack(statistics)
        lower, upper = np.empty((2, *statistics.shape), dtype=np.int64)
        for k, column in enumerate(self._sorted):
            lower[:, k] = column.searchsorted(statistics[:, k] + slack[:, k], side="right")
            upper[:, k] = len(column) - column.searchsorted(statistics[:, k] - slack[:, k])
        return lower, upper

    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        lower, upper = self.counts(statistics)
        size = len(self.pool) + self.outside
        return lower / size, upper / size

    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        beyond = min(int(area * len(self.pool) + 1e-9), len(self.pool) - 1)
        if beyond == 0:
            never = np.full(self.pool.shape[1], np.inf)
            return -never, never
        return self._sorted[:, beyond], self._sorted[:, -beyond - 1]
