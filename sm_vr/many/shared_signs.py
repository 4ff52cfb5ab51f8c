"""A test on every window of a series, with one set of random signs for the whole series.

A draw gives a date the same sign in each window that holds it. The windows' statistics then move
together in the draws as they do in the sample, and their largest has a known law.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

import numpy as np

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.inference.laws import Drawn, Tails
from sm_vr.core.inference.minp import SmallestP
from sm_vr.core.inference.procedure import NEAR_REJECTION, Procedure, Resampling, pooled
from sm_vr.core.inference.rules import Combined, Row, outward, sidak
from sm_vr.core.native.flips import Bits, Flips, random_bits
from sm_vr.core.resampling.engine import LARGEST_POOL, Draws, generator
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.core.resampling.workers import run_tasks
from sm_vr.randomwalk.common.kernels import Ratios

# The signs of this many dates come from one generator, so any worker can make those that it needs.
_BLOCK = 1024
# The most signs of one window, over all its draws, that are held at once.
_MOST_SIGNS = 1 << 32
# What is kept of each window.
COLUMNS = ("statistic", "pvalue", "score", "row", "value", "side")


def can_share(procedure: Procedure | None) -> bool:
    """Whether the procedure's draws are random signs, and nothing else decides it."""
    return (
        type(procedure) is Procedure
        and not procedure.on_levels
        and type(procedure.null) is Resampling
        and procedure.null.sampler is rademacher
        and isinstance(procedure.rule, (Row, Combined))
    )


def _distances(procedure: Procedure, law: Drawn) -> tuple[FloatArray, Tails]:
    """The statistics that decide, standardised by the pool, and the tail in which they reject."""
    rule, tails = procedure.rule, procedure.tails
    if isinstance(rule, SmallestP):
        return rule.distances(law.pool, law), tails
    if isinstance(rule, Row):
        law = Drawn(law.pool[:, [rule.position]])
        tails = tails if isinstance(tails, str) else tails[rule.position]
    else:
        assert isinstance(rule, Combined)
        law, tails = rule.joint_law(law, tails), rule.tail(tails)
    return SmallestP(logs=procedure.bare).distances(law.pool, law), tails


@dataclass(frozen=True)
class _Windows:
    """Tests some windows: the unit of work that goes to a worker."""

    procedure: Procedure
    window: int
    reps: int
    seed: int
    #: Returns that differ by no more than this differ by rounding error.
    noise: float

    def _block(self, number: int) -> Bits:
        words = self.reps * _BLOCK // 64
        return random_bits(generator(self.seed, 0, number), words).reshape(self.reps, -1)

    def _test(self, values: FloatArray, bits: Bits, offset: int) -> tuple[list, FloatArray]:
        """A window's row of `COLUMNS`, and the score of each draw."""
        procedure, null = self.procedure, self.procedure.null
        assert isinstance(null, Resampling)
        observed = procedure.measure(values[None])
        if np.ptp(values) <= self.noise or np.isnan(observed).any():
            raise InfeasibleTestError("The returns vary too little.", "variation")
        starts = np.arange(self.reps) * (8 * bits.shape[1]) + offset
        drawn = Flips(null.prepare(values), bits.reshape(-1), starts).measure(null.statistic)
        drawn[np.isinf(drawn)] = np.nan
        law = pooled(observed[0], drawn)
        (statistic,), (pvalue,) = procedure.rule.decide(observed, law, procedure.tails)
        if procedure.bare and isinstance(procedure.rule, Row):
            statistic = Ratios(procedure.rows)(values[None])[0, 0]
        distances, tails = _distances(procedure, law)
        far = outward(distances, tails)
        scores, row = np.full(self.reps, -np.inf), far[0].argmax()
        scores[~np.isnan(drawn).any(axis=1)] = far[1:].max(axis=1)
        return [statistic, pvalue, far[0, row], row, observed[0, row], distances[0, row]], scores

    def __call__(self, returns: FloatArray, starts: IntArray) -> tuple[FloatArray, FloatArray]:
        """The rows of the windows at `starts`, and each draw's largest score over them.

        `returns` begins with the first of those windows.
        """
        rows, largest = np.full((len(starts), len(COLUMNS)), np.nan), np.full(self.reps, -np.inf)
        block = lru_cache(self.window // _BLOCK + 2)(self._block)
        joined = lru_cache(1)(lambda numbers: np.hstack([block(number) for number in numbers]))
        for row, start in zip(rows, starts.tolist(), strict=True):
            values = returns[start - starts[0] :][: self.window]
            bits = joined(range(start // _BLOCK, (start + self.window - 1) // _BLOCK + 1))
            try:
                with np.errstate(divide="ignore", invalid="ignore"):
                    row[:], scores = self._test(values, bits, start % _BLOCK)
            except InfeasibleTestError:
                continue
            np.maximum(largest, scores, out=largest)
        return rows, largest


def on_windows(
    procedure: Procedure,
    returns: FloatArray,
    starts: IntArray,
    window: int,
    noise: float,
    draws: Draws,
) -> dict[str, FloatArray]:
    """The `COLUMNS` and ``pvalue_adj`` of each window; NaN where its returns vary too little."""
    reps = draws.count(
        max(len(procedure.rows), LARGEST_POOL * (window + 2 * _BLOCK) // _MOST_SIGNS)
    )
    # A task is short enough for the bar to move, but each sends back a score for every draw.
    size = max(min((1 << 25) // (reps * window), 32), len(starts) * reps // LARGEST_POOL + 1)
    groups = [starts[at : at + size] for at in range(0, len(starts), size)]
    parts = run_tasks(
        _Windows(procedure, window, reps, draws.seed, noise),
        ((returns[group[0] : group[-1] + window], group) for group in groups),
        [len(group) for group in groups],
        n_jobs=draws.n_jobs,
        progress=draws.progress,
        unit="windows",
    )
    found = dict(zip(COLUMNS, np.vstack([rows for rows, _ in parts]).T, strict=True))
    largest = np.max([scores for _, scores in parts], axis=0)
    overall = Drawn(largest[:, None], outside=True).pvalues(found["score"][:, None], "greater")
    # A window's own p-value comes from ranks and this one from distances, so they could cross.
    found["pvalue_adj"] = np.maximum(overall[:, 0], found["pvalue"])
    _guard(procedure, returns, starts, window, draws, found)
    return found


def _guard(
    procedure: Procedure,
    returns: FloatArray,
    starts: IntArray,
    window: int,
    draws: Draws,
    found: dict[str, FloatArray],
) -> None:
    """Raise the p-values of the windows that near rejection on lopsided returns.

    The draws that allow for such returns cannot be shared, so Šidák's bound adjusts them, for twice
    as many windows as would fit side by side.
    """
    null, looks = procedure.null, min(len(starts), 2 * len(returns) / window)
    assert isinstance(null, Resampling)
    # Enough draws for the adjusted p-value to fall well below the usual levels.
    own = replace(draws, reps=max(draws.reps, int(50 * looks)), rng=draws.seed, progress=False)
    near = np.flatnonzero(found["pvalue_adj"] <= NEAR_REJECTION)
    lopsided = [at for at in near if null.alternative_nulls(returns[starts[at] :][:window])]
    # Overlapping windows are much alike, so one in each eighth of a window answers for the rest.
    for _, group in groupby(lopsided, lambda at: 8 * starts[at] // window):
        members = list(group)
        first = starts[min(members, key=lambda at: found["pvalue_adj"][at])]
        pvalue = procedure.run(returns[first:][:window], 0.05, own).joint_pvalue
        for name, least in (("pvalue", pvalue), ("pvalue_adj", sidak(np.array(pvalue), looks))):
            found[name][members] = np.maximum(found[name][members], least)
