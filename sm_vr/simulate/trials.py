"""Run a test on samples of a process: in stacks where it allows, else one sample at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import counted, held_warnings
from sm_vr.core.inference.laws import Drawn, Law
from sm_vr.core.inference.procedure import Procedure, statistic_of
from sm_vr.core.resampling.engine import Draws, as_seed
from sm_vr.simulate.processes import Integrated, Process


@dataclass(frozen=True)
class Trials:
    """What a test found on each sample, NaN where it failed. The last column is the joint test."""

    statistics: FloatArray
    pvalues: FloatArray
    #: Whether the statistic lies on the lower side of its null law.
    below: BoolArray
    #: The size of the one pool of null draws behind all the p-values, if there is one.
    pool: int | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Source:
    """Samples of `nobs` returns from a process. One seed gives the same ones for every test."""

    process: Any
    nobs: int
    draws: Draws
    stream: int = 0

    def stack(self, rng: np.random.Generator, size: int, levels: bool) -> FloatArray:
        """`size` samples, as levels or as returns."""
        if isinstance(self.process, Integrated) and not levels:
            return self.process._returns(self.nobs, size, rng)
        drawn = np.array(self.process.sample(self.nobs, size, rng), dtype=float)
        if drawn.shape != (size, self.nobs + 1):
            raise ValueError(
                f"The process's sample({self.nobs}, {size}, rng) has shape {drawn.shape}. It must "
                f"give levels with shape (reps, nobs + 1), here {(size, self.nobs + 1)}."
            )
        if not isinstance(self.process, Process):
            # Batches skip the checks that a test makes on one series, straight lines among them.
            drawn[~np.isfinite(drawn).all(axis=1)] = np.nan
            drawn[np.ptp(np.diff(drawn), axis=1) <= 1e-14 * np.abs(drawn).max(axis=1)] = np.nan
        return drawn if levels else np.diff(drawn)

    def run(self, job: Callable[..., Any]) -> Any:
        """Stack the rows that ``job(source, rng, size)`` gives for all the samples."""
        width = max(self.nobs, 256)
        return self.draws.run(partial(job, self), width, self.stream, "samples", fine=True)


def _measure(procedure: Procedure, source: Source, rng: np.random.Generator, size: int) -> Any:
    return procedure.measure(source.stack(rng, size, procedure.on_levels))


def measured(procedure: Procedure, source: Source) -> FloatArray:
    """The procedure's statistics on every sample."""
    return source.run(partial(_measure, procedure))


class _Evaluated(Law):
    """A law at statistics whose tail areas are known already: exact laws are slow to evaluate."""

    def __init__(self, law: Law, areas: tuple[FloatArray, FloatArray]) -> None:
        self.law, self.known = law, areas

    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.known

    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        return self.law.points(area)


def _with_joint_side(below: BoolArray, pvalues: FloatArray) -> BoolArray:
    """Add the side of the joint test: that of its most significant row."""
    return np.column_stack([below, below[np.arange(len(below)), pvalues.argmin(axis=1)]])


def against_law(procedure: Procedure, statistics: FloatArray, law: Law) -> Trials:
    """Compare all the samples with one null law."""
    count, usable = len(procedure.rows), ~np.isnan(statistics[:, 0])
    shape = len(statistics), count + 1
    values, pvalues, below = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool)
    good = statistics[usable]
    lower, upper = law.areas(good)
    pool = len(law.pool) if isinstance(law, Drawn) else None
    law = law if pool else _Evaluated(law, (lower, upper))
    joint, joint_pvalues = procedure.rule.decide(good, law, procedure.tails)
    rows = law.pvalues(good, procedure.tails)[:, :count]
    values[usable] = np.column_stack([good[:, :count], joint])
    pvalues[usable] = np.column_stack([rows, joint_pvalues])
    below[usable] = _with_joint_side((lower < upper)[:, :count], rows)
    notes = [] if usable.all() else ["The statistic was not defined on the failed samples."]
    return Trials(values, pvalues, below, pool, notes)


# Tests one sample with a seed of its own, and gives statistics, p-values and sides in one row.
Trial = Callable[[FloatArray, int], FloatArray]


def procedure_trial(
    procedure: Procedure, reps: int, level: float, values: FloatArray, seed: int
) -> FloatArray:
    """One run of a procedure whose null law depends on the sample."""
    outcome, count = procedure.run(values, level, Draws(reps, seed)), len(procedure.rows)
    lower, upper = outcome.law.areas(outcome.statistics[None])
    below = _with_joint_side((lower < upper)[:, :count], outcome.pvalues[None, :count])[0]
    statistics = [*outcome.statistics[:count], outcome.joint_statistic]
    return np.array([*statistics, *outcome.pvalues[:count], outcome.joint_pvalue, *below])


def callable_trial(
    test: Callable[..., Any],
    options: Mapping[str, Any],
    seeded: bool,
    levels: FloatArray,
    seed: int,
) -> FloatArray:
    """One call of any function whose result has a p-value."""
    result = test(levels, **options, **({"rng": seed} if seeded else {}))
    if not 0 <= float(result.pvalue) <= 1:
        raise ValueError(f"the p-value is {result.pvalue}")
    return np.array([statistic_of(result), result.pvalue, 0.0])


def _each(
    trial: Trial, columns: int, levels: bool, source: Source, rng: np.random.Generator, size: int
) -> Any:
    """A row for each sample, ending with what went wrong on it, if anything did."""
    # The samples must not depend on how many random numbers the test takes.
    seeds = np.random.Generator(rng.bit_generator.jumped())  # type: ignore[attr-defined]
    rows = np.full((size, 3 * columns + 1), np.nan, dtype=object)
    for row, values in zip(rows, source.stack(rng, size, levels), strict=True):
        try:
            with held_warnings() as warnings:
                row[:-1] = trial(values, as_seed(seeds))
            row[-1] = f"warning: {warnings[0]}" if warnings else ""
        except Exception as error:
            row[-1] = f"failure: {type(error).__name__}: {error}"
    return rows


def one_by_one(trial: Trial, columns: int, levels: bool, source: Source) -> Trials:
    """Run `trial` on each sample. A failure is counted, and stops nothing."""
    rows = source.run(partial(_each, trial, columns, levels))
    statistics, pvalues, below = np.split(rows[:, :-1].astype(float), 3, axis=1)
    notes = []
    for event in ("failure", "warning"):
        found = [text.partition(": ")[2] for text in rows[:, -1] if text.startswith(event)]
        if found:
            notes.append(f"The first of {counted(len(found), event)} was: {found[0]}")
    return Trials(statistics, pvalues, below == 1, notes=notes)
