"""One test on many series, with control of the false discoveries."""

import inspect
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.multitest import multipletests

from sm_vr.core.arrays import FloatArray
from sm_vr.core.checks import choice, counted, integer, probability, warn
from sm_vr.core.dates.labels import time_order
from sm_vr.core.engine import Seed, as_seed
from sm_vr.core.findings import Option
from sm_vr.core.kinds import KINDS
from sm_vr.core.laws import Law
from sm_vr.core.parallel import check_jobs, run_tasks
from sm_vr.core.plotting import BLUE, GREY, RED, finish, new_axes
from sm_vr.core.procedure import is_batched, procedure_for, settings_for
from sm_vr.core.results import Results
from sm_vr.core.summary import as_table
from sm_vr.many.columns import ColumnTest, Finding, is_ours
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio

_CORRECTIONS = {
    "fdr_bh": "Benjamini-Hochberg false discovery rate",
    "fdr_by": "Benjamini-Yekutieli false discovery rate",
    "holm": "Holm's correction",
    "sidak": "Sidak's correction",
    "bonferroni": "Bonferroni's correction",
}
# A simulated p-value is near its floor if no more draws than this are as extreme as the sample.
# In a joint test, each horizon and tail has one draw that ties with the most extreme sample.
_NEAR_FLOOR = 20
# A column whose draws hold more values than this would keep one worker busy while the rest wait.
_LONGEST_TASK = 1 << 30


class ScreenResults(Results):
    """A row for each series. The headline is the smallest adjusted p-value."""

    def _finding(self) -> str:
        found, tested = (
            (self.table["pvalue_adj"] <= self.signif).sum(),
            self.table["pvalue"].count(),
        )
        return f"{found:,} of {tested:,} series reject after the correction"

    def _tables(self) -> list[SimpleTable]:
        columns = ["nobs", "statistic", "pvalue", "pvalue_adj"]
        tested = self.table[columns].dropna(subset="pvalue").sort_values("pvalue", kind="stable")
        tables = [as_table(tested)]
        for column in ("error", "warning"):
            if self.table[column].notna().any():
                tables.append(as_table(self.table[[column]].dropna()))
        return tables

    def _evidence(self) -> str:
        return "The series are in order of significance."

    def plot(self, ax: Any = None) -> Any:
        """Plot the sorted p-values against those expected if no series departs from the null."""
        ax, tested = new_axes(ax), self.table.dropna(subset="pvalue").sort_values("pvalue")
        expected = np.arange(1, len(tested) + 1) / (len(tested) + 1)
        colours = np.where(tested["pvalue_adj"] <= self.signif, RED, BLUE)
        ax.loglog(expected, expected, color=GREY, linestyle="--", label="under the null")
        ax.scatter(expected, tested["pvalue"].to_numpy().clip(1e-16), 12, colours)
        return finish(ax, self.title, "expected p-value", "p-value")


def _adjusted(findings: list[Finding], correction: str) -> FloatArray:
    pvalues = np.array([finding.pvalue for finding in findings])
    tested = ~np.isnan(pvalues)
    if not tested.any():
        raise ValueError(f"No column could be tested. The first: {findings[0].error}")
    with np.errstate(divide="ignore"):
        pvalues[tested] = multipletests(pvalues[tested], method=correction)[1]
    return pvalues


def _undecided(findings: list[Finding], correction: str, signif: float) -> tuple[list[int], int]:
    """The columns whose p-value too few draws hold up, and the draws to give them next."""
    corrected = _adjusted(findings, correction)
    count = sum(finding.error is None for finding in findings)
    alone = signif / count / (np.log(count) + 1 if correction == "fdr_by" else 1)
    enough = math.ceil(_NEAR_FLOOR / alone)
    waiting = [
        position
        for position, adjusted in enumerate(corrected)
        if 0 < (reps := findings[position].reps) < enough
        and findings[position].pvalue <= _NEAR_FLOOR / (reps + 1)
        and adjusted > signif
    ]
    most = max((findings[position].reps for position in waiting), default=0)
    return waiting, min(10 * (most + 1) - 1, enough)


def _has_formula(test: Callable[..., Any], options: Mapping[str, Any], nobs: int) -> bool:
    """Whether columns of one length share a null law, so that they can be tested in stacks."""
    try:
        procedure = procedure_for(test, nobs, options) if is_batched(test) else None
    except ValueError:
        return False  # Each column then reports the reason for itself.
    return procedure is not None and isinstance(procedure.null, Law)


def _as_frame(frame: Any, notes: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(frame)
    if frame.empty:
        raise ValueError("The frame is empty. Pass one with a column for each series.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"The column name {name!r} is repeated. Give each series its own.")
    index, order = time_order(frame.index, notes)
    return (frame if order is None else frame.iloc[order]).set_axis(index)


def _table(findings: list[Finding], names: pd.Index, correction: str) -> pd.DataFrame:
    index = pd.Index(names.to_flat_index(), name="series", tupleize_cols=False)
    table = pd.DataFrame([vars(finding) for finding in findings], index, dtype=object)
    table = table.astype({"nobs": int, "statistic": float, "pvalue": float, "reps": int})
    table.insert(3, "pvalue_adj", _adjusted(findings, correction))
    return table[["nobs", "statistic", "pvalue", "pvalue_adj", "error", "warning", "kind", "reps"]]


def _tests_notes(findings: list[Finding], found: list[int]) -> list[str]:
    """The commonest of the test's own notes: those on most columns, and those on discoveries."""
    everywhere = Counter(note for finding in findings for note in finding.notes)
    usual = [note for note, count in everywhere.items() if 2 * count > len(findings)]
    own = Counter(
        note for position in found for note in findings[position].notes if note not in usual
    )
    return [f"On {everywhere[note]:,} of the series: {note}" for note in usual] + [
        f"On {count:,} of the series that reject: {note}" for note, count in own.most_common(5)
    ]


def _add_notes(findings: list[Finding], notes: list[str], reps: int) -> None:
    gaps, failed = sum(f.gaps for f in findings), sum(f.error is not None for f in findings)
    redrawn, warned = sum(f.reps > reps for f in findings), [f for f in findings if f.warning]
    if gaps:
        notes.append(f"The columns have {counted(gaps, 'missing value')} inside, as in holidays.")
    if failed:
        notes.append(f"{counted(failed, 'column')} could not be tested; the table says why.")
    if redrawn:
        notes.append(f"{counted(redrawn, 'column')} with a very small p-value got more draws.")
    if warned:
        warn(
            f"{counted(len(warned), 'column')} got a warning. The first: {warned[0].warning}", notes
        )


def screen(
    frame: Any,
    test: Callable[..., Any] = variance_ratio,
    *,
    options: Mapping[str, Any] | None = None,
    correction: Literal["fdr_bh", "fdr_by", "holm", "sidak", "bonferroni"] = "fdr_bh",
    kind: Literal["level", "price", "return", "auto"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> ScreenResults:
    r"""Run one test on every column, and correct the p-values for the number of series.

    Parameters
    ----------
    frame : DataFrame
        A column for each series. They may start and end on different days.
    test : callable
        One of this package's tests, or any function of a Series whose result has a ``pvalue``.
    options : dict, optional
        The test's own keyword arguments.
    correction : {"fdr_bh", "fdr_by", "holm", "sidak", "bonferroni"}
        The first two bound the share of false discoveries; the others the chance of any.
    kind : {"level", "price", "return", "auto"}
        As in every test. "auto" guesses for each column, as :func:`report` does.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    Results
        ``table`` has a row for each column, with ``nobs``, ``statistic``, ``pvalue``,
        ``pvalue_adj``, the ``error`` of a column that could not be tested, any ``warning``, and the
        ``kind`` and ``reps`` used. The headline is the smallest adjusted p-value.

    Notes
    -----
    One of :math:`m` series rejects alone only if :math:`p \le \alpha/m`, far below the floor
    :math:`1/(reps+1)` of a simulated p-value. So a column near its floor that the correction does
    not yet reject is tested again with ten times the draws, up to :math:`20m/\alpha`.

    References
    ----------
    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import pandas as pd, sm_vr
    >>> from sm_vr.simulate import IntegratedAR1, RandomWalk
    >>> frame = pd.DataFrame(RandomWalk().sample(500, 20, rng=1).T)
    >>> frame["slow"] = IntegratedAR1(0.3).sample(500, rng=2)[0]
    >>> sm_vr.screen(frame, rng=3).table.query("pvalue_adj <= 0.05").index.tolist()
    ['slow']
    """
    choice("correction", correction, _CORRECTIONS)
    if not callable(test):
        raise ValueError(f"test must be a function, such as sm_vr.chow_denning, not {test!r}.")
    options, notes = dict(options or {}), list(getattr(frame, "attrs", {}).get("notes", []))
    kind, reps, rng = options.pop("kind", kind), options.pop("reps", reps), options.pop("rng", rng)
    signif, frame = probability("signif", signif), _as_frame(frame, notes)
    if is_ours(test):
        settings_for(test, options)
    for name in options.keys() & {"signif", "n_jobs", "progress"}:
        raise ValueError(f'options may not hold "{name}". Pass it to screen itself.')
    check_jobs(n_jobs)
    offered = {"kind", "reps", "rng", "progress"} | ({"n_jobs"} if is_ours(test) else set())
    shared = frozenset(inspect.signature(test).parameters) & offered
    if choice("kind", kind, (*KINDS, "auto")) != "level" and "kind" not in shared:
        raise ValueError(f"This test takes no kind, so {Option('kind', kind)} would be ignored.")
    tester = ColumnTest(test, options, shared - options.keys(), kind, as_seed(rng))
    stacked = _has_formula(test, options, min(len(frame) - 1, 1000))

    findings = [Finding() for _ in frame.columns]
    waiting, draws = list(range(len(findings))), reps
    while waiting:
        # A task is worth sending to a worker, yet short enough for the bar to move.
        work = len(frame) * (16 if stacked else integer("reps", draws, 1))
        size = int(np.clip((1 << 21 if stacked else 1 << 25) // work, 1, 256))
        groups = [waiting[start : start + size] for start in range(0, len(waiting), size)]
        tasks = ((frame.iloc[:, group], group, draws, stacked) for group in groups)
        sizes = [len(group) for group in groups]
        by_draw = work > _LONGEST_TASK and "n_jobs" in shared
        job, workers = (replace(tester, n_jobs=n_jobs), 1) if by_draw else (tester, n_jobs)
        done = run_tasks(job, tasks, sizes, n_jobs=workers, progress=progress, unit="series")
        for position, finding in zip(waiting, (f for part in done for f in part), strict=True):
            findings[position] = finding
        waiting, draws = _undecided(findings, correction, signif) if "reps" in shared else ([], 0)

    table = _table(findings, frame.columns, correction)
    found = np.flatnonzero(table["pvalue_adj"] <= signif).tolist()
    if stacked and found:
        # Stacks give no notes, and a discovery must not be stripped of its caveats.
        for position, again in zip(
            found, tester(frame.iloc[:, found], found, reps, False), strict=True
        ):
            findings[position].notes = again.notes
        notes.append(
            "A correction reads far into the tail of the null law, where a formula is least "
            "reliable. Confirm the series that reject with variance_ratio."
        )
    notes += _tests_notes(findings, found)
    if kind == "auto":
        kinds = ", ".join(f"{n:,} as {name}s" for name, n in table["kind"].value_counts().items())
        notes.append(f"The kind of each series was guessed: {kinds}. Prices are tested in logs.")
    _add_notes(findings, notes, reps)
    smallest = float(table["pvalue_adj"].min())
    results = ScreenResults(
        title=f"Screen with {getattr(test, '__name__', type(test).__name__)}",
        h0="the test's null hypothesis holds for every series",
        method=_CORRECTIONS[correction],
        statistic_name="Smallest adjusted p-value",
        test_statistic=smallest,
        pvalue=smallest,
        critical=(signif, None),
        signif=signif,
        table=table,
        nobs=len(frame),
        notes=notes,
    )
    if table["reps"].any():
        results.seed, results.reps = tester.seed, reps
    return results
