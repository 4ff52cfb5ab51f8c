"""Null laws of k statistics: a formula, or a pool of draws."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from sm_vr.core.arrays import FloatArray, IntArray

ALTERNATIVES = ("two-sided", "less", "greater")
# The tail that rejects: one of ALTERNATIVES for all the statistics, or one for each.
Tails = str | tuple[str, ...]

# Statistics that are equal in exact arithmetic must count as ties.
_TIE = 1e-11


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
        #: Laws of functions of the statistics, kept by whoever worked them out.
        self.derived: dict[Any, Drawn] = {}

    @cached_property
    def _sorted(self) -> FloatArray:
        return np.sort(self.pool.T, axis=1)

    @cached_property
    def _own_counts(self) -> tuple[IntArray, IntArray]:
        # A search is several times faster for keys that are in order.
        order, counts = self.pool.argsort(axis=0), np.empty((2, *self.pool.shape), dtype=np.int64)
        counts[:, order, np.arange(order.shape[1])] = self._search(self._sorted.T)
        return counts[0], counts[1]

    def counts(self, statistics: FloatArray) -> tuple[IntArray, IntArray]:
        """How many of the pool are at most, and at least, each statistic."""
        if statistics is self.pool:
            return self._own_counts
        lower, upper = self._search(statistics)
        return lower + self.outside, upper + self.outside

    def _search(self, statistics: FloatArray) -> tuple[IntArray, IntArray]:
        slack = np.where(np.isfinite(statistics), _TIE * np.maximum(np.abs(statistics), 1), 0)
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
