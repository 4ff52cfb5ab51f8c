"""Wright's S2: the sign test at the least favourable drift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import probability
from sm_vr.core.inference.laws import Tails
from sm_vr.core.inference.procedure import Outcome, Procedure, Resampling, pooled
from sm_vr.core.inference.rules import outward
from sm_vr.core.resampling import samplers
from sm_vr.core.resampling.engine import Draws
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.scores import median_interval, sign_scores, with_exact_ties

#: The chance that the interval for the drift misses it, which every p-value pays for.
DRIFT_SIGNIF = 0.01


def _candidates(
    returns: FloatArray, spec: Ratios, zeros: str
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each null law, scores to draw it from and the z's at the drifts that have it.

    Between returns, a drift leaves no score at zero, and all such drifts share one law. A drift
    on a common value, such as no change at all, has its own.
    """
    returns = with_exact_ties(returns)
    drifts = np.unique(median_interval(returns, DRIFT_SIGNIF))
    ordered = np.sort(returns)
    counts = ordered.searchsorted(drifts, side="right") - ordered.searchsorted(drifts)
    common = (counts > max(1, len(returns) / 100)) & (zeros == "neutral")
    for drift in drifts[common]:
        scores = sign_scores(returns - drift, zeros)
        yield scores, spec(scores[None])
    drifts = drifts[:-1] if common[-1] else drifts
    if len(drifts):
        parts = np.array_split(drifts, min(len(drifts), len(drifts) * len(returns) // 2**16 + 1))
        statistics = [spec(sign_scores(returns - part[:, None], "negative")) for part in parts]
        yield np.ones(len(returns)), np.vstack(statistics)


def _weakest(statistics: FloatArray, tails: Tails) -> FloatArray:
    """The least significant value in each column."""
    return statistics[outward(statistics, tails).argmin(axis=0), np.arange(statistics.shape[1])]


def weakest_statistics(returns: FloatArray, spec: Ratios, zeros: str, tails: Tails) -> FloatArray:
    """S2 at each horizon. Each sample is a stack of its own, with a row for each drift."""
    stacks = (np.vstack([z for _, z in _candidates(row, spec, zeros)]) for row in returns)
    return np.array([_weakest(stack, tails) for stack in stacks])


@dataclass(frozen=True, kw_only=True)
class DriftingSigns(Procedure):
    """The sign test at every drift in the median's interval; the largest p-value counts."""

    spec: Ratios
    zeros: str

    def _at_drifts(
        self, scores: FloatArray, statistics: FloatArray, signif: float, draws: Draws
    ) -> Outcome:
        law = Resampling(self.spec, samplers.rademacher).law(scores, statistics[0], draws)
        joint, pvalues = self.rule.decide(statistics, law, self.tails)
        least = statistics[np.lexsort([np.abs(joint), -pvalues])[0]]
        outcome = self.conclude(least, pooled(least, law.pool[1:]), signif, draws)
        rows = _weakest(statistics, self.tails)
        law = pooled(rows, law.pool[1:])
        return replace(
            outcome, statistics=rows, pvalues=law.pvalues(rows[None], self.tails)[0], law=law
        )

    def run(self, values: FloatArray, signif: float, draws: Draws) -> Outcome:
        level = max(probability("signif", signif) - DRIFT_SIGNIF, 0.0)
        candidates = _candidates(values, self.spec, self.zeros)
        outcomes = [self._at_drifts(*candidate, level, draws) for candidate in candidates]
        outcome = max(outcomes, key=lambda outcome: outcome.joint_pvalue)
        pvalues = np.array([outcome.pvalues for outcome in outcomes])
        statistics = np.array([outcome.statistics for outcome in outcomes])
        return replace(
            outcome,
            statistics=statistics[pvalues.argmax(axis=0), np.arange(len(self.rows))],
            pvalues=np.minimum(pvalues.max(axis=0) + DRIFT_SIGNIF, 1.0),
            joint_pvalue=min(round(outcome.joint_pvalue + DRIFT_SIGNIF, 14), 1.0),
            signif=signif,
        )

    def adjusted(self, outcome: Outcome, adjust: str | None = None) -> FloatArray:
        bare = replace(outcome, pvalues=outcome.pvalues - DRIFT_SIGNIF)
        return np.clip(super().adjusted(bare, adjust) + DRIFT_SIGNIF, outcome.pvalues, 1.0)
