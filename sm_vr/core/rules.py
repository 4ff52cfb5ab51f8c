"""Rules that turn k statistics into one decision, and p-values adjusted for the k looks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sm_vr.core.arrays import FloatArray
from sm_vr.core.laws import Drawn, Law, Tails

Critical = tuple[float | None, float | None]


def _present(lower: float, upper: float) -> Critical:
    return None if np.isnan(lower) else float(lower), None if np.isnan(upper) else float(upper)


def sidak(pvalues: FloatArray, count: float) -> FloatArray:
    """1 - (1 - p)^count, accurate for tiny p. With 1 / count it gives the level of one look."""
    with np.errstate(divide="ignore"):
        return -np.expm1(count * np.log1p(-pvalues))


def _pool(law: Law) -> FloatArray:
    assert isinstance(law, Drawn), "this rule needs draws"
    return law.pool


class Rule(ABC):
    """A joint test on (m, k) statistics that have the null law `law` and reject in `tails`."""

    @abstractmethod
    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        """The joint statistic and its p-value for each of the m samples."""

    @abstractmethod
    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        """The lower and upper critical values that go with the decision on one sample."""

    def step_down(self, observed: FloatArray, law: Drawn, tails: Tails) -> FloatArray:
        """Westfall and Young's adjusted p-values for one sample, from the draws."""
        return _step_down(outward(observed[None], tails), outward(law.pool, tails))


def outward(statistics: FloatArray, tails: Tails) -> FloatArray:
    """The statistics, turned so that larger is further from the null."""
    if tails == "two-sided":
        return np.abs(statistics)
    return -statistics if tails == "less" else statistics


def _step_down(observed: FloatArray, pool: FloatArray) -> FloatArray:
    """Compare each score with the largest, in each draw, of itself and the weaker ones."""
    order = np.argsort(observed[0], kind="stable")
    largest = Drawn(np.maximum.accumulate(pool[:, order], axis=1))
    return in_row_order(largest.pvalues(observed[:, order], "greater")[0], order)


def in_row_order(weakest_first: FloatArray, order: FloatArray) -> FloatArray:
    """No row may look more significant than a stronger one; then undo the sorting."""
    return np.maximum.accumulate(weakest_first[::-1])[::-1][np.argsort(order)]


@dataclass(frozen=True)
class Row(Rule):
    """The decision is that of one of the statistics."""

    position: int = 0

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        return statistics[:, self.position], law.pvalues(statistics, tails)[:, self.position]

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        lower, upper = law.critical(signif, tails)
        return _present(lower[self.position], upper[self.position])


class Combined(Rule):
    """A rule whose joint statistic is compared with the same statistic of each draw."""

    @abstractmethod
    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        """The joint statistic of each row."""

    def tail(self, tails: Tails) -> Tails:
        """The tail of the joint statistic that rejects."""
        return "greater"

    def _joint_law(self, law: Law, tails: Tails) -> Drawn:
        return Drawn(self.combine(_pool(law), law, tails)[:, None])

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        joint = self.combine(statistics, law, tails)[:, None]
        return Row().decide(joint, self._joint_law(law, tails), self.tail(tails))

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        return Row().critical(observed, self._joint_law(law, tails), self.tail(tails), signif)


class Largest(Combined):
    """The largest |z|, or the furthest z on one side. Without draws, Šidák's bound decides."""

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        return (-1 if tails == "less" else 1) * outward(statistics, tails).max(axis=1)

    def tail(self, tails: Tails) -> Tails:
        return "less" if tails == "less" else "greater"

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        if isinstance(law, Drawn):
            return super().decide(statistics, law, tails)
        smallest = law.pvalues(statistics, tails).min(axis=1)
        return self.combine(statistics, law, tails), sidak(smallest, statistics.shape[1])

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        if isinstance(law, Drawn):
            return super().critical(observed, law, tails, signif)
        lower, upper = law.critical(float(sidak(np.array(signif), 1 / len(observed))), tails)
        limits = np.where(observed < 0, -lower, upper) if tails == "two-sided" else lower
        limits = {"less": -limits, "greater": upper}.get(str(tails), limits)
        scores = outward(observed, tails)
        # Where each row has its own limit, the joint one is where the largest score would stand
        # if all moved together until one reached its limit. That keeps it true to the p-value.
        limit = float(scores.max() + np.min(limits - scores))
        if np.ptp(limits) == 0:
            limit = float(np.ravel(limits)[0])
        return (-limit, None) if tails == "less" else (None, limit)


class Extreme(Combined):
    """The z of largest modulus with its sign, against equal-tailed points (Chow and Denning)."""

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        furthest = outward(statistics, tails).argmax(axis=1)
        return statistics[np.arange(len(statistics)), furthest]

    def tail(self, tails: Tails) -> Tails:
        return tails


class Wald(Combined):
    """The Wald form in the mean and covariance of the draws (Cecchetti and Lam)."""

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        pool = _pool(law)
        covariance = np.atleast_2d(np.cov(pool, rowvar=False))
        forms = wald_forms(statistics - pool.mean(axis=0), covariance)
        if np.isnan(forms).all():
            raise ValueError(
                "The covariance of the statistics over the draws is singular. Use fewer horizons, "
                "further apart, or more draws."
            )
        return forms


def wald_forms(gaps: FloatArray, covariance: FloatArray) -> FloatArray:
    """g' C^-1 g for each row, with one covariance or one for each. NaN where it is singular."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.sqrt(np.einsum("...ii->...i", covariance))
        correlation = covariance / scale[..., :, None] / scale[..., None, :]
        values, vectors = np.linalg.eigh(np.where(np.isfinite(correlation), correlation, 0.0))
        rotated = np.einsum("...i,...ij->...j", gaps / scale, vectors)
        return np.where(values[..., 0] > 1e-12, (rotated**2 / values).sum(axis=-1), np.nan)
