"""A union of rejections: several tests on the same draws, with one p-value for them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.resampling.engine import Draws


class SmallestOfTests:
    """The law of the smallest p-value of several tests, from their pools of the same draws."""

    def __init__(self, tests: Sequence[Procedure], laws: Sequence[Drawn]) -> None:
        pairs = zip(tests, laws, strict=True)
        pvalues = [test.rule.decide(law.pool, law, test.tails)[1][1:] for test, law in pairs]
        # If one test left out some draws, the rest are no longer paired: use Bonferroni's bound.
        paired = len({len(each) for each in pvalues}) == 1
        self.drawn = np.sort(np.min(pvalues, axis=0) if paired else np.concatenate(pvalues))
        self.size = min(map(len, pvalues)) + 1

    def adjusted(self, pvalues: FloatArray) -> FloatArray:
        """The share of the sample and its draws on which some test has so small a p-value."""
        counts = 1 + self.drawn.searchsorted(pvalues * (1 + 1e-9), side="right")
        return np.clip(counts / self.size, pvalues, 1.0)

    def level(self, signif: float) -> float:
        """The largest p-value of one test with which the union rejects; zero if there is none."""
        possible = np.arange(1, self.size + 1) / self.size
        return float(possible[self.adjusted(possible) <= signif].max(initial=0.0))


@dataclass(frozen=True, kw_only=True)
class UnionOutcome(Outcome):
    """The statistics of all the tests side by side. The joint one is their smallest p-value."""

    parts: tuple[Outcome, ...]
    smallest: SmallestOfTests


def united(tests: Sequence[Procedure], outcomes: Sequence[Outcome]) -> UnionOutcome:
    """The union of tests that were run with one seed on samples of one length."""
    smallest = SmallestOfTests(tests, [_drawn(each.usual_law or each.law) for each in outcomes])
    first, pvalue = outcomes[0], min(each.joint_pvalue for each in outcomes)
    pools = [_drawn(each.law).pool for each in outcomes]
    size = min(map(len, pools))
    return UnionOutcome(
        np.concatenate([each.statistics for each in outcomes]),
        np.concatenate([each.pvalues for each in outcomes]),
        pvalue,
        float(smallest.adjusted(np.array(pvalue))),
        (smallest.level(first.signif), None),
        first.signif,
        Drawn(np.hstack([pool[:size] for pool in pools])),
        first.seed,
        size - 1,
        max(each.failed_draws for each in outcomes),
        parts=tuple(outcomes),
        smallest=smallest,
    )


def _drawn(law: object) -> Drawn:
    assert isinstance(law, Drawn), "a union needs draws"
    return law


@dataclass(frozen=True)
class _SideBySide:
    tests: tuple[Procedure, ...]

    def __call__(self, stack: FloatArray) -> FloatArray:
        return np.hstack([test.statistic(stack) for test in self.tests])


@dataclass(frozen=True, kw_only=True)
class Union(Procedure):
    """Rejects if the smallest p-value of `tests` is small among those of their common draws."""

    tests: tuple[Procedure, ...]

    @property
    def parts(self) -> tuple[Procedure, ...]:
        return self.tests

    @classmethod
    def of(cls, tests: Sequence[Procedure], rows: tuple[object, ...]) -> "Union":
        """The union of tests that differ in their statistics alone, which `rows` name."""
        first, statistic = tests[0], _SideBySide(tuple(tests))
        return cls(rows, statistic, first.null, first.tails, bare=first.bare, tests=tuple(tests))

    def run(self, values: FloatArray, signif: float, draws: Draws) -> UnionOutcome:
        return united(self.tests, [test.run(values, signif, draws) for test in self.tests])
