"""A test on every window of a series, with one set of random signs for the whole series.

A draw gives a date the same sign in each window that holds it. The windows' statistics then move
together in the draws as they do in the sample, and their largest has a known law.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sm_vr.core.base.arrays import BATCH_VALUES, FloatArray, IntArray
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.inference.laws import Drawn, Tails
from sm_vr.core.inference.minp import SmallestP
from sm_vr.core.inference.procedure import NEAR_REJECTION, Procedure, Resampling
from sm_vr.core.inference.rules import Combined, Row, outward, sidak
from sm_vr.core.native.flips import Bits, Flips, random_bits
from sm_vr.core.resampling.allocator import reusing_memory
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
    return procedure is not None and all(
        type(part) is Procedure
        and not part.on_levels
        and type(part.null) is Resampling
        and part.null.sampler is rademacher
        and isinstance(part.rule, (Row, Combined))
        for part in procedure.parts
    )


def _null(part: Procedure) -> Resampling:
    assert isinstance(part.null, Resampling)
    return part.null


def _prepared(part: Procedure, windows: FloatArray) -> FloatArray:
    """What the signs are given to in each window. A test of bare ratios takes all at once."""
    prepare = _null(part).prepare
    return prepare(windows) if part.bare else np.array([prepare(values) for values in windows])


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

    def _pools(
        self, values: FloatArray, starts: IntArray, signs: Callable[[range], Bits]
    ) -> FloatArray:
        """The statistics of each window and then of its draws, with shape (windows, k, members)."""
        parts, observed = self.procedure.parts, self.procedure.measure(values)
        pools = np.empty((*observed.shape, 1 + self.reps))
        varies = (np.ptp(values, axis=1) > self.noise) & ~np.isnan(observed[:, 0])
        pools[:, :, 0], pools[~varies] = observed, np.nan
        by_part = pools.reshape(len(values), len(parts), -1, 1 + self.reps)
        prepared, draws = [_prepared(part, values) for part in parts], np.arange(self.reps)
        for at, start in zip(np.flatnonzero(varies), starts[varies].tolist(), strict=True):
            bits = signs(range(start // _BLOCK, (start + self.window - 1) // _BLOCK + 1))
            offsets = draws * (8 * bits.shape[1]) + start % _BLOCK
            for k, part in enumerate(parts):
                flips = Flips(prepared[k][at], bits.reshape(-1), offsets)
                by_part[at, k, :, 1:] = flips.measure(_null(part).statistic).T
        return pools

    def _decide(self, pools: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The `COLUMNS` of windows whose pools are whole, and the score of each of their draws."""
        procedure, tails = self.procedure, self.procedure.tails
        # A union's statistics are ranked together, as further horizons would be.
        rule = procedure.rule if len(procedure.parts) == 1 else SmallestP(logs=procedure.bare)
        if type(rule) is SmallestP:
            statistics, pvalues, own, furthest = rule.decide_many(pools, tails)
        else:
            laws = [Drawn(pool.T) for pool in pools]
            statistics, pvalues = np.hstack([rule.decide(law.pool[:1], law, tails) for law in laws])
            each = [_distances(procedure, law) for law in laws]
            distances, tails = np.array([found for found, _ in each]), each[0][1]
            own, furthest = distances[:, 0], outward(distances, tails).max(axis=2)
        windows, row = np.arange(len(pools)), outward(own, tails).argmax(axis=1)
        value, side = pools[windows, row, 0], own[windows, row]
        columns = np.column_stack([statistics, pvalues, furthest[:, 0], row, value, side])
        return columns, furthest[:, 1:]

    def _test(self, pools: FloatArray, rows: FloatArray, largest: FloatArray) -> None:
        """Fill in the windows' `rows`, and raise each draw's `largest` score."""
        defined = np.asarray(np.isfinite(pools).all(axis=1))
        # Other rules may refuse a window, so they take one at a time.
        whole = defined.all(axis=1) & self.procedure.bare
        if whole.any():
            rows[whole], scores = self._decide(pools if whole.all() else pools[whole])
            np.maximum(largest, scores.max(axis=0), out=largest)
        for at in np.flatnonzero(~whole & (2 * defined[:, 1:].sum(axis=1) >= self.reps)):
            with suppress(InfeasibleTestError):
                (rows[at],), (scores,) = self._decide(pools[at][None, :, defined[at]])
                largest[defined[at, 1:]] = np.maximum(largest[defined[at, 1:]], scores)

    def __call__(
        self, returns: FloatArray, starts: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The rows of the windows at `starts`, their statistics, and each draw's largest score.

        `returns` begins with the first of those windows.
        """
        procedure, observed = self.procedure, []
        rows, largest = np.full((len(starts), len(COLUMNS)), np.nan), np.full(self.reps, -np.inf)
        block = lru_cache(self.window // _BLOCK + 2)(self._block)
        signs = lru_cache(1)(lambda numbers: np.hstack([block(number) for number in numbers]))
        stack = sliding_window_view(returns, self.window)
        size = max(BATCH_VALUES // max(self.window, len(procedure.rows) * self.reps // 2), 1)
        for batch in (slice(at, at + size) for at in range(0, len(starts), size)):
            values = stack[starts[batch] - starts[0]]
            with reusing_memory(), np.errstate(divide="ignore", invalid="ignore"):
                pools = self._pools(values, starts[batch], signs)
                self._test(pools, rows[batch], largest)
                if procedure.bare and len(procedure.rows) == 1 and isinstance(procedure.rule, Row):
                    rows[batch, 0] = Ratios(procedure.rows)(_prepared(procedure, values))[:, 0]
            observed.append(pools[:, :, 0].copy())
        rows[np.isnan(rows[:, 1])] = np.nan
        return rows, np.vstack(observed), largest


def on_windows(
    procedure: Procedure,
    returns: FloatArray,
    starts: IntArray,
    window: int,
    noise: float,
    draws: Draws,
) -> dict[str, FloatArray]:
    """Each window's `COLUMNS`, ``pvalue_adj`` and ``statistics``; NaN if it hardly varies."""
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
    found = dict(zip(COLUMNS, np.vstack([rows for rows, _, _ in parts]).T, strict=True))
    found["statistics"] = np.vstack([observed for _, observed, _ in parts])
    largest = np.max([scores for _, _, scores in parts], axis=0)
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
    """Raise the p-values of the windows that near rejection on one-sided returns.

    The draws that allow for such returns cannot be shared, so Šidák's bound adjusts them, for twice
    as many windows as would fit side by side.
    """
    nulls = [_null(part) for part in procedure.parts]
    ntests = min(len(starts), 2 * len(returns) / window)
    # Enough draws for the adjusted p-value to fall well below the usual levels.
    reps = max(draws.reps, int(50 * ntests * len(nulls)))
    own = replace(draws, reps=reps, rng=draws.seed, progress=False)
    near = np.flatnonzero(found["pvalue_adj"] <= NEAR_REJECTION)
    one_sided = [
        at
        for at in near
        if any(null.alternative_nulls(returns[starts[at] :][:window]) for null in nulls)
    ]
    # Overlapping windows are much alike, so one in each eighth of a window answers for the rest.
    for _, group in groupby(one_sided, lambda at: 8 * starts[at] // window):
        members = list(group)
        first = starts[min(members, key=lambda at: found["pvalue_adj"][at])]
        pvalue = procedure.run(returns[first:][:window], 0.05, own).joint_pvalue
        for name, least in (("pvalue", pvalue), ("pvalue_adj", sidak(np.array(pvalue), ntests))):
            found[name][members] = np.maximum(found[name][members], least)
