"""Rules that turn k statistics into one decision, and p-values adjusted for the k looks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.inference.laws import Drawn, Law, Normal, Tails

Critical = tuple[float | None, float | None]
# Lower and upper limits for each statistic, NaN on a side that does not reject.
Band = tuple[FloatArray, FloatArray]
# A correlation matrix whose smallest eigenvalue is this small is singular but for rounding.
_SINGULAR = 1e-12


def _present(lower: float, upper: float) -> Critical:
    return None if np.isnan(lower) else float(lower), None if np.isnan(upper) else float(upper)


def sidak(pvalues: FloatArray, count: float) -> FloatArray:
    """1 - (1 - p)^count, accurate for tiny p. With 1 / count it gives the level of one look."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.expm1(count * np.log1p(-pvalues))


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

    def band(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Band:
        """The limits within which each statistic is accepted: by default, its own alone."""
        return law.critical(signif, tails)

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


def in_row_order(weakest_first: FloatArray, order: IntArray) -> FloatArray:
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


def sidak_band(law: Law, tails: Tails, signif: float, count: int) -> Band:
    """Limits that each of `count` statistics keeps to, all at once, with chance 1 - `signif`."""
    lower, upper = law.critical(float(sidak(np.array(signif), 1 / count)), tails)
    return np.broadcast_to(lower, count), np.broadcast_to(upper, count)


def sidak_pvalues(statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
    """Šidák's bound on the smallest p-value of each sample."""
    return sidak(law.pvalues(statistics, tails).min(axis=1), statistics.shape[1])


class Combined(Rule):
    """A rule whose joint statistic is compared with the same statistic of each draw."""

    @abstractmethod
    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        """The joint statistic of each row."""

    def tail(self, tails: Tails) -> Tails:
        """The tail of the joint statistic that rejects."""
        return "greater"

    def joint_law(self, law: Law, tails: Tails) -> Drawn:
        """The law of the joint statistic over the draws. It is asked for several times."""
        assert isinstance(law, Drawn), "this rule needs draws"
        if (self, tails) not in law.derived:
            law.derived[self, tails] = Drawn(
                self.combine(law.pool, law, tails)[:, None], law.outside
            )
        return law.derived[self, tails]

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        joint = self.combine(statistics, law, tails)[:, None]
        return Row().decide(joint, self.joint_law(law, tails), self.tail(tails))

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        return Row().critical(observed, self.joint_law(law, tails), self.tail(tails), signif)


class Extreme(Combined):
    """The z of largest modulus with its sign, against equal-tailed points (Chow and Denning).

    Without draws, Šidák's bound on the smallest p-value decides.
    """

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        furthest = outward(statistics, tails).argmax(axis=1)
        return statistics[np.arange(len(statistics)), furthest]

    def tail(self, tails: Tails) -> Tails:
        return tails

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        if isinstance(law, Drawn):
            return super().decide(statistics, law, tails)
        return self.combine(statistics, law, tails), sidak_pvalues(statistics, law, tails)

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        if isinstance(law, Drawn):
            return super().critical(observed, law, tails, signif)
        lower, upper = self.band(observed, law, tails, signif)
        # Under an exact law each row has its own limits. To agree with the p-value, the joint one
        # lies as far beyond the furthest z as the row that is nearest to rejecting has yet to go.
        room = np.fmin(observed - lower, upper - observed).min()
        limit = outward(observed, tails).max() + room
        if isinstance(law, Normal):
            limit = np.fmax(-lower, upper)[0]
        tail = self.tail(tails)
        return None if tail == "greater" else -float(limit), None if tail == "less" else float(
            limit
        )

    def band(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Band:
        if not isinstance(law, Drawn):
            return sidak_band(law, tails, signif, len(observed))
        lower, upper = np.array(self.critical(observed, law, tails, signif), dtype=float)
        if tails == "two-sided" and np.isnan(lower):
            lower = -upper
        return np.full(len(observed), lower), np.full(len(observed), upper)


class Largest(Extreme):
    """The largest |z| or, in a one-sided test, the furthest z on that side."""

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        furthest = super().combine(statistics, law, tails)
        return np.abs(furthest) if tails == "two-sided" else furthest

    def tail(self, tails: Tails) -> Tails:
        return "less" if tails == "less" else "greater"


class Wald(Combined):
    """The Wald form about zero in `covariance`, or else in the moments of the draws."""

    def __init__(self, covariance: FloatArray | None = None) -> None:
        self.covariance = covariance

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        if self.covariance is not None:
            return wald_forms(statistics, self.covariance)
        assert isinstance(law, Drawn), "this rule needs draws"
        pool = law.pool
        covariance = np.atleast_2d(np.cov(pool, rowvar=False))
        forms = wald_forms(statistics - pool.mean(axis=0), covariance)
        if np.isnan(forms).all() and not np.isnan(statistics).all():
            raise InfeasibleTestError(
                "The covariance of the statistics over the draws is singular. Use fewer horizons, "
                "further apart, or more draws.",
                "variation",
            )
        return forms


def wald_forms(gaps: FloatArray, covariance: FloatArray) -> FloatArray:
    """g' C^-1 g for each row, with one covariance or one for each. NaN where it is singular."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.sqrt(np.einsum("...ii->...i", covariance))
        correlation = covariance / scale[..., :, None] / scale[..., None, :]
        values, vectors = np.linalg.eigh(np.where(np.isfinite(correlation), correlation, 0.0))
        rotated = np.einsum("...i,...ij->...j", gaps / scale, vectors)
        return np.where(values[..., 0] > _SINGULAR, (rotated**2 / values).sum(axis=-1), np.nan)


def with_wald_form(gaps: FloatArray, covariances: FloatArray) -> FloatArray:
    """The z of each gap, and in one more column the Wald form of them all."""
    errors = np.sqrt(np.einsum("...ii->...i", covariances))
    return np.column_stack([gaps / errors, wald_forms(gaps, covariances)])
