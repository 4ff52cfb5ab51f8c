"""The smallest-p rule: rank the sample among the draws at each horizon, and take the worst."""

from dataclasses import dataclass

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, sum_of_squares
from sm_vr.core.inference.laws import Drawn, Law, Tails, _slack
from sm_vr.core.inference.rules import (
    Band,
    Combined,
    Critical,
    in_row_order,
    outward,
    sidak,
    sidak_band,
    sidak_pvalues,
)


def _ranks(law: Drawn, statistics: FloatArray, tails: Tails) -> IntArray:
    """The rank of each statistic in the pool, from the rejecting end."""
    lower, upper = law.counts(statistics)
    return {"less": lower, "greater": upper}.get(str(tails), np.minimum(lower, upper))


def _joined(ranks: FloatArray, distances: FloatArray) -> FloatArray:
    """One score that rises as the rank falls and, within a rank, as the distance grows."""
    return np.arctan(distances) / 4 - ranks


@dataclass(frozen=True)
class SmallestP(Combined):
    """The smallest p-value over the rows, compared with that of each draw.

    Ranks tie often, which would make the test conservative. The largest standardised distance
    from the mean of the draws breaks the ties. It is taken in logs if the statistics are ratios.
    """

    logs: bool = False

    def _scaled(self, statistics: FloatArray) -> FloatArray:
        if not self.logs:
            return statistics
        return np.log(
            statistics if statistics.min(initial=1) > 1e-12 else np.maximum(statistics, 1e-12)
        )

    def distances(self, statistics: FloatArray, law: Drawn) -> FloatArray:
        """Each statistic's distance from the mean of the pool, in its standard deviations."""
        if (self, "standard") not in law.derived:
            # NumPy reduces over a long axis fastest if that axis is contiguous.
            pool = self._scaled(np.asfortranarray(law.pool))
            gaps = pool - (mean := pool.mean(axis=0))
            spread = np.maximum(np.sqrt(sum_of_squares(gaps.T) / len(pool)), 1e-12)
            gaps *= 1 / spread
            law.derived[self, "standard"] = mean, spread, gaps
        mean, spread, own = law.derived[self, "standard"]
        return own if statistics is law.pool else (self._scaled(statistics) - mean) / spread

    def _scores(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        """The rank, from the rejecting end, and the distance of each statistic."""
        assert isinstance(law, Drawn), "this rule needs draws"
        ranks = _ranks(law, statistics, tails)
        return ranks.astype(float), outward(self.distances(statistics, law), tails)

    def combine(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        ranks, distances = self._scores(statistics, law, tails)
        return _joined(ranks.min(axis=1), distances.max(axis=1))

    def _joint_pvalues(self, statistics: FloatArray, law: Law, tails: Tails) -> FloatArray:
        assert isinstance(law, Drawn)
        joint = self.joint_law(law, tails)
        scores = joint.pool if statistics is law.pool else self.combine(statistics, law, tails)
        return joint.pvalues(scores.reshape(-1, 1), "greater")[:, 0]

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        smallest = law.pvalues(statistics, tails).min(axis=1)
        if not isinstance(law, Drawn):
            return smallest, sidak_pvalues(statistics, law, tails)
        return smallest, self._joint_pvalues(statistics, law, tails)

    def decide_many(self, pools: FloatArray, tails: Tails) -> tuple[FloatArray, ...]:
        """`decide` and `distances` for the first member of each pool, and each member's furthest.

        `pools` has the shape (samples, k, members). It is enough to know whether a draw's least
        rank is below, at or above its sample's, which spares ranking the draws.
        """
        law = Drawn(pools.reshape(-1, pools.shape[2]).T)
        distances = self.distances(law.pool, law).T.reshape(pools.shape)
        least = _ranks(law, law.pool[:1], tails).reshape(len(pools), -1).min(axis=1)
        ordered, samples = np.sort(pools, axis=2), np.arange(len(pools))

        def exceed(rank: IntArray) -> BoolArray:
            """Whether each member's ranks are all above its sample's `rank`."""
            at = np.minimum(rank, pools.shape[2] - 1)
            kept = (at == rank)[:, None]
            low, high = ordered[samples, :, at, None], ordered[samples, :, -1 - at, None]
            if tails != "greater":
                kept = kept & (pools >= low - _slack(low)).all(axis=1)
            if tails != "less":
                kept = kept & (pools <= high + _slack(high)).all(axis=1)
            return kept

        ranks = least[:, None] - 1.0 + exceed(least - 1) + exceed(least)
        furthest = outward(distances, tails).max(axis=1)
        scores = _joined(ranks, furthest).T
        smallest = np.minimum((2 if tails == "two-sided" else 1) * least / pools.shape[2], 1.0)
        return (
            smallest,
            Drawn(scores).pvalues(scores[:1], "greater")[0],
            distances[:, :, 0],
            furthest,
        )

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        if not isinstance(law, Drawn):
            return float(sidak(np.array(signif), 1 / len(observed))), None
        return float(law.pvalues(np.array(self._envelope(law, tails, signif)), tails).min()), None

    def _envelope(self, law: Drawn, tails: Tails, signif: float) -> Band:
        """The range, at each row, of the members of the pool that the test would not reject."""
        if (self, tails, signif) not in law.derived:
            kept = self._joint_pvalues(law.pool, law, tails) > signif
            accepted = np.asfortranarray(law.pool[kept])
            law.derived[self, tails, signif] = accepted.min(axis=0), accepted.max(axis=0)
        return law.derived[self, tails, signif]

    def band(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Band:
        """The envelope of the accepted draws: a rejected sample leaves it, and no other does."""
        if not isinstance(law, Drawn):
            return sidak_band(law, tails, signif, len(observed))
        lower, upper = self._envelope(law, tails, signif)
        absent = np.full(len(observed), np.nan)
        return absent if tails == "greater" else lower, absent if tails == "less" else upper

    def step_down(self, observed: FloatArray, law: Drawn, tails: Tails) -> FloatArray:
        own, drawn = self._scores(observed[None], law, tails), self._scores(law.pool, law, tails)
        ranks, distances = (np.vstack(pair) for pair in zip(own, drawn, strict=True))
        order = np.argsort(_joined(ranks[0], distances[0]), kind="stable")
        scores = _joined(
            np.minimum.accumulate(ranks[:, order], axis=1),
            np.maximum.accumulate(distances[:, order], axis=1),
        )
        return in_row_order(Drawn(scores[1:]).pvalues(scores[:1], "greater")[0], order)


@dataclass(frozen=True)
class SmallestAdjusted(SmallestP):
    """The smallest adjusted p-value decides (Charles and Darné 2009, section 3.1)."""

    #: None stands for the step-down where there are draws, and for Šidák's bound otherwise.
    adjust: str | None = None

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        ordered, count = np.sort(law.pvalues(statistics, tails), axis=1), statistics.shape[1]
        if self.adjust in ("holm", "hochberg"):
            scaled = np.minimum(ordered * np.arange(count, 0, -1), 1.0)
            smallest = scaled[:, 0] if self.adjust == "holm" else scaled.min(axis=1)
        elif self.adjust == "sidak" or count == 1:
            smallest = sidak(ordered[:, 0], count)
        else:
            smallest = np.maximum(super().decide(statistics, law, tails)[1], ordered[:, 0])
        return smallest, smallest

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        return signif, None

    def band(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Band:
        if self.adjust in (None, "bootstrap"):
            return super().band(observed, law, tails, signif)
        count = len(observed)
        # Šidák's band at this level has Bonferroni's level at each row.
        level = signif if self.adjust == "sidak" else float(sidak(np.array(signif / count), count))
        return sidak_band(law, tails, level, count)
