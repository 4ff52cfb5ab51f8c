"""Test a group of a screen's columns: the unit of work that goes to a worker."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.checks import held_warnings
from sm_vr.core.engine import as_seed, generator
from sm_vr.core.input import Sample, as_floats, as_returns
from sm_vr.core.kinds import guess_kind
from sm_vr.core.laws import Law
from sm_vr.core.procedure import UNDEFINED, procedure_for, statistic_of
from sm_vr.core.results import Results


def is_ours(test: Callable[..., Any]) -> bool:
    """Whether `test` is a function of this package, which knows what to do with missing values."""
    return inspect.isfunction(test) and test.__module__.startswith("sm_vr.")


@dataclass
class Finding:
    """A row of the screen's table."""

    nobs: int = 0
    statistic: float = np.nan
    pvalue: float = np.nan
    reps: int = 0
    kind: str | None = None
    warning: str | None = None
    error: str | None = None
    #: Missing values between the column's first and last.
    gaps: int = 0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ColumnTest:
    """A test with its options. `shared` are those of the screen's own arguments that it takes."""

    test: Callable[..., Any]
    options: Mapping[str, Any]
    shared: frozenset[str]
    kind: str
    seed: int
    #: The workers that share the draws of one column.
    n_jobs: int | None = 1

    def _call(self, sample: Sample, finding: Finding, position: int, reps: int) -> None:
        """Run the public function on one column, with a seed that its position fixes."""
        offered = {"kind": finding.kind, "reps": reps, "progress": False, "n_jobs": self.n_jobs}
        arguments: dict[str, Any] = offered | {"rng": as_seed(generator(self.seed, position))}
        data: Any = sample
        if not is_ours(self.test):
            data = pd.Series(sample.values, sample.index, name=sample.name).dropna()
        result = self.test(data, **{name: arguments[name] for name in self.shared}, **self.options)
        if not 0 <= result.pvalue <= 1:
            raise ValueError(f"The test gave a p-value of {result.pvalue}.")
        finding.nobs = int(getattr(result, "nobs", finding.nobs))
        finding.statistic = statistic_of(result)
        finding.notes = tuple(result.notes) if isinstance(result, Results) else ()
        finding.pvalue, finding.reps = float(result.pvalue), getattr(result, "reps", 0) or 0

    def _in_stacks(self, pending: list[tuple[Finding, Sample]]) -> None:
        """Test columns of equal length together."""
        groups = defaultdict(list)
        for finding, returns in pending:
            groups[returns.nobs].append((finding, returns.values))
        for nobs, group in groups.items():
            try:
                procedure = procedure_for(self.test, nobs, self.options)
            except ValueError as error:
                for finding, _ in group:
                    finding.error = str(error)
                continue
            assert isinstance(procedure.null, Law)
            statistics = procedure.measure(np.array([values for _, values in group]))
            decisions = procedure.rule.decide(statistics, procedure.null, procedure.tails)
            for (finding, _), statistic, pvalue in zip(group, *decisions, strict=True):
                finding.nobs, finding.statistic, finding.pvalue = nobs, statistic, pvalue
                finding.error = UNDEFINED if np.isnan(pvalue) else None

    def __call__(
        self, frame: pd.DataFrame, positions: list[int], reps: int, stacked: bool
    ) -> list[Finding]:
        """A finding for each column of `frame`, which is in time order."""
        findings, pending = [], []
        plain = all(dtype == np.float64 for dtype in frame.dtypes)
        columns = frame.to_numpy().T if plain else (column for _, column in frame.items())
        for name, column, position in zip(frame.columns, columns, positions, strict=True):
            findings.append(finding := Finding(kind=self.kind))
            try:
                with held_warnings() as warnings:
                    values, precision = as_floats(column, frame.index)
                    present = np.flatnonzero(~np.isnan(values))
                    finding.nobs = len(present)
                    finding.gaps = (
                        present[-1] - present[0] + 1 - len(present) if len(present) else 0
                    )
                    if self.kind == "auto":
                        finding.kind = guess_kind(values[present], str(name))[0]
                    sample = Sample(values, frame.index, str(name), precision=precision)
                    if stacked:
                        pending.append((finding, as_returns(sample, str(finding.kind), 8)))
                    else:
                        self._call(sample, finding, position, reps)
                finding.warning = " ".join(warnings) or None
            except (ValueError, ArithmeticError, RuntimeError) as error:
                finding.error = str(error)
        self._in_stacks(pending)
        return findings
