"""Test a group of series, columns or windows: the unit of work that goes to a worker."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import held_warnings
from sm_vr.core.base.findings import InfeasibleTestError, Obstacle, Option
from sm_vr.core.data.input import Sample, as_floats, as_returns
from sm_vr.core.data.kinds import guess_kind
from sm_vr.core.inference.laws import Law
from sm_vr.core.inference.procedure import (
    UNDEFINED,
    Procedure,
    is_batched,
    procedure_for,
    procedure_options,
    settings_for,
    statistic_of,
)
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed, as_seed, generator
from sm_vr.randomwalk.reversion.half_life import half_life

# How a series is tested: by the public function; by its procedure, which spares the table and the
# caveats; or with others of its length, if the null law is a formula.
Route = Literal["call", "procedure", "stack"]
# The columns of a frame that is in time order, or single series.
Group: TypeAlias = pd.DataFrame | list[Sample]


def is_ours(test: Callable[..., Any]) -> bool:
    """Whether `test` is a function of this package, which knows what to do with missing values."""
    return inspect.isfunction(test) and test.__module__.startswith("sm_vr.")


@dataclass
class Finding:
    """What a test found on one series."""

    nobs: int = 0
    statistic: float = np.nan
    pvalue: float = np.nan
    reps: int = 0
    kind: str | None = None
    warning: str | None = None
    error: str | None = None
    obstacle: Obstacle = "values"
    #: Missing values between the series' first and last.
    gaps: int = 0
    notes: tuple[str, ...] = ()
    h0: str | None = None
    estimates: Mapping[str, float] = field(default_factory=dict)


@contextmanager
def _refusals(finding: Finding, ours: bool) -> Iterator[None]:
    """Make a series that cannot be tested an entry in the table. Any other error stops the work."""
    try:
        yield
    except InfeasibleTestError as error:
        finding.error, finding.obstacle = str(error), error.kind
    except (ValueError, ArithmeticError, RuntimeError) as error:
        # Other packages have no error of their own for a series that they cannot test.
        if ours or isinstance(error, BrokenExecutor):
            raise
        finding.error = str(error)


def _members(group: Group) -> Iterator[tuple[Any, pd.Index | None, Any]]:
    """The values, index and name of each series."""
    if not isinstance(group, pd.DataFrame):
        return ((sample, sample.index, sample.name) for sample in group)
    plain = all(dtype == np.float64 for dtype in group.dtypes)
    columns = group.to_numpy().T if plain else (column for _, column in group.items())
    return ((column, group.index, name) for column, name in zip(columns, group, strict=True))


@dataclass(frozen=True)
class ColumnTest:
    """A test with its options. `shared` are those of the caller's own arguments that it takes."""

    test: Callable[..., Any]
    options: Mapping[str, Any]
    shared: frozenset[str]
    kind: str
    seed: int
    route: Route = "call"
    #: The workers that share the draws of one series.
    n_jobs: int | None = 1

    @property
    def name(self) -> str:
        return getattr(self.test, "__name__", type(self.test).__name__)

    def procedure(self, nobs: int) -> Procedure | None:
        """The test's procedure on `nobs` returns, if it has one that heeds every option."""
        if not is_batched(self.test) or not self.options.keys() <= procedure_options(self.test):
            return None
        try:
            return procedure_for(self.test, nobs, self.options)
        except InfeasibleTestError:
            return None  # Each series then reports the reason for itself.

    def has_formula(self, nobs: int) -> bool:
        """Whether series of one length share a null law, so that they can be tested in stacks."""
        procedure = self.procedure(nobs)
        return procedure is not None and isinstance(procedure.null, Law)

    def seed_at(self, position: int) -> int:
        """The seed of the series at `position`."""
        return as_seed(generator(self.seed, position))

    def _call(self, sample: Sample, finding: Finding, seed: int, reps: int) -> None:
        offered = {"kind": finding.kind, "reps": reps, "progress": False, "n_jobs": self.n_jobs}
        arguments: dict[str, Any] = offered | {"rng": seed}
        data: Any = sample
        if not is_ours(self.test):
            data = pd.Series(sample.values, sample.index, name=sample.name).dropna()
        result = self.test(data, **{name: arguments[name] for name in self.shared}, **self.options)
        if not 0 <= result.pvalue <= 1:
            raise ValueError(f"The test gave a p-value of {result.pvalue}.")
        finding.nobs = int(getattr(result, "nobs", finding.nobs))
        finding.statistic = statistic_of(result)
        finding.pvalue, finding.reps = float(result.pvalue), getattr(result, "reps", 0) or 0
        if isinstance(result, Results):
            finding.notes, finding.h0 = tuple(result.notes), result.h0
            finding.estimates = result._estimates()

    def _run(self, returns: Sample, finding: Finding, seed: int, reps: int) -> None:
        procedure = procedure_for(self.test, returns.nobs, self.options)
        outcome = procedure.run(returns.values, 0.05, Draws(reps, seed, self.n_jobs))
        finding.nobs, finding.notes = returns.nobs, tuple(returns.notes)
        finding.statistic, finding.pvalue = outcome.joint_statistic, outcome.joint_pvalue
        finding.reps = outcome.reps or 0

    def _in_stacks(self, pending: list[tuple[Finding, Sample]]) -> None:
        """Test series of equal length together."""
        groups = defaultdict(list)
        for finding, returns in pending:
            groups[returns.nobs].append((finding, returns.values))
        for nobs, group in groups.items():
            try:
                procedure = procedure_for(self.test, nobs, self.options)
            except InfeasibleTestError as error:
                for finding, _ in group:
                    finding.error, finding.obstacle = str(error), error.kind
                continue
            assert isinstance(procedure.null, Law)
            statistics = procedure.measure(np.array([values for _, values in group]))
            decisions = procedure.rule.decide(statistics, procedure.null, procedure.tails)
            for (finding, _), statistic, pvalue in zip(group, *decisions, strict=True):
                finding.nobs, finding.statistic, finding.pvalue = nobs, statistic, pvalue
                if np.isnan(pvalue):
                    finding.error, finding.obstacle = UNDEFINED, "variation"

    def _sample(self, values: Any, index: pd.Index | None, name: Any, finding: Finding) -> Sample:
        sample = values
        if not isinstance(sample, Sample):
            values, precision = as_floats(values, index)
            sample = Sample(values, index, str(name), precision=precision)
        present = np.flatnonzero(~np.isnan(sample.values))
        finding.nobs = len(present)
        finding.gaps = present[-1] - present[0] + 1 - len(present) if len(present) else 0
        if self.kind == "auto":
            finding.kind = guess_kind(sample.values[present], str(name))[0]
            if self.test is half_life and finding.kind == "return":
                # A spread that reverts fast looks like returns, and added up it would never revert.
                finding.kind = "level"
        return sample

    def __call__(self, group: Group, positions: list[int], reps: int) -> list[Finding]:
        """A finding for each series of `group`, from the seed that its position fixes."""
        findings, pending = [], []
        for member, position in zip(_members(group), positions, strict=True):
            findings.append(finding := Finding(kind=self.kind))
            with _refusals(finding, is_ours(self.test)), held_warnings() as warnings:
                sample = self._sample(*member, finding)
                if self.route == "call":
                    self._call(sample, finding, self.seed_at(position), reps)
                elif self.route == "procedure":
                    returns = as_returns(sample, str(finding.kind), 8)
                    self._run(returns, finding, self.seed_at(position), reps)
                else:
                    pending.append((finding, as_returns(sample, str(finding.kind), 8)))
                finding.warning = " ".join(warnings) or None
        self._in_stacks(pending)
        return findings


def column_test(
    caller: str,
    test: Callable[..., Any],
    options: Mapping[str, Any] | None,
    kind: str,
    reps: int,
    rng: Seed,
) -> tuple[ColumnTest, int]:
    """The checked test and its number of draws. `options` may override `kind`, `reps` and `rng`."""
    if not callable(test):
        raise ValueError(f"test must be a function, such as sm_vr.chow_denning, not {test!r}.")
    options = dict(options or {})
    kind, reps, rng = options.pop("kind", kind), options.pop("reps", reps), options.pop("rng", rng)
    if is_ours(test):
        settings_for(test, options)
    for name in options.keys() & {"signif", "n_jobs", "progress"}:
        raise ValueError(f'options may not hold "{name}". Pass it to {caller} itself.')
    offered = {"kind", "reps", "rng", "progress"} | ({"n_jobs"} if is_ours(test) else set())
    shared = frozenset(inspect.signature(test).parameters) & offered
    if kind != "level" and "kind" not in shared:
        raise ValueError(f"This test takes no kind, so {Option('kind', kind)} would be ignored.")
    return ColumnTest(test, options, shared, kind, as_seed(rng)), reps
