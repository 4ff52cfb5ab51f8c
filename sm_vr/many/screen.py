"""One test on many series, with control of the false discoveries."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.checks import choice, counted, probability, warn
from sm_vr.core.base.findings import Option
from sm_vr.core.data.kinds import KINDS
from sm_vr.core.data.tables import as_frame
from sm_vr.core.output.plotting import BLUE, GREY, RED, finish, new_axes
from sm_vr.core.output.results import Results
from sm_vr.core.output.summary import as_table
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.workers import check_jobs
from sm_vr.many.columns import ColumnTest, Finding, Route, column_test
from sm_vr.many.sequential import (
    CORRECTIONS,
    DECIDED_AT,
    FAR_TAIL,
    adjusted,
    near_floor,
    run_sequentially,
)
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio

_TESTED = ["nobs", "statistic", "pvalue", "pvalue_adj"]
_REMARKS = ["error", "warning", "kind", "reps"]


class ScreenResults(Results):
    """A row for each series. The headline is the smallest adjusted p-value."""

    def _finding(self) -> str:
        found, tested = (
            (self.table["pvalue_adj"] <= self.signif).sum(),
            self.table["pvalue"].count(),
        )
        return f"{found:,} of {tested:,} series reject after the correction"

    def _tables(self) -> list[SimpleTable]:
        tested = self.table.dropna(subset="pvalue")
        estimates = [name for name in tested if name not in (*_TESTED, *_REMARKS)]
        # The same numbers mean other things for a price and for returns.
        kinds = ["kind"] if estimates and tested["kind"].nunique() > 1 else []
        shown = tested[_TESTED + estimates + kinds]
        shown = shown.sort_values(["pvalue", *estimates[:1]], kind="stable")
        if "half_life" in shown:
            shown["half_life"] = shown["half_life"].where(shown["pvalue_adj"] <= self.signif)
        tables = [as_table(shown)]
        for column in ("error", "warning"):
            if self.table[column].notna().any():
                tables.append(as_table(self.table[[column]].dropna()))
        return tables

    def _evidence(self) -> str:
        sentences = ["The series are in order of significance."]
        if "half_life" in self.table:
            sentences.append("Half-lives are in observations; a blank means no reversion found.")
        if "ci_lower" in self.table:
            sentences.append("Each 95% interval (CI) is for its series alone, and not corrected.")
        return " ".join(sentences)

    def plot(self, ax: Any = None) -> Any:
        """Plot the sorted p-values against those expected if no series departs from the null."""
        ax, tested = new_axes(ax), self.table.dropna(subset="pvalue").sort_values("pvalue")
        expected = np.arange(1, len(tested) + 1) / (len(tested) + 1)
        colours = np.where(tested["pvalue_adj"] <= self.signif, RED, BLUE)
        ax.loglog(expected, expected, color=GREY, linestyle="--", label="under the null")
        ax.scatter(expected, tested["pvalue"].to_numpy().clip(1e-16), 12, colours)
        return finish(ax, self.title, "expected p-value", "p-value")


def _route(tester: ColumnTest, nobs: int) -> Route:
    if tester.has_formula(nobs):
        return "stack"
    # Half the time of the default test goes on a table that a screen does not show.
    plain = tester.test is variance_ratio and tester.options.keys() <= {"weights"}
    return "procedure" if plain else "call"


def _table(findings: list[Finding], names: pd.Index, correction: str) -> pd.DataFrame:
    index = pd.Index(names.to_flat_index(), name="series", tupleize_cols=False)
    table = pd.DataFrame([vars(finding) for finding in findings], index, dtype=object)
    table = table.astype({"nobs": int, "statistic": float, "pvalue": float, "reps": int})
    table.insert(3, "pvalue_adj", adjusted(table["pvalue"].to_numpy(), correction))
    estimates = pd.DataFrame([finding.estimates for finding in findings], index)
    return pd.concat([table[_TESTED], estimates, table[_REMARKS]], axis=1)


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


def _floor_notes(table: pd.DataFrame, signif: float) -> list[str]:
    """At a strict level, a column may be held back by its draws alone."""
    drawn = table[(table["reps"] > 0) & (table["pvalue_adj"] > signif)]
    drawn = drawn[drawn["pvalue_adj"] <= DECIDED_AT]
    count = int(near_floor(drawn["pvalue"].to_numpy(), drawn["reps"].to_numpy()).sum())
    if not count:
        return []
    more = Option("reps", 10 * (int(drawn["reps"].max()) + 1) - 1)
    return [f"{counted(count, 'column')} might reject with more draws. Pass {more}."]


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
        As in every test. "auto" guesses for each column, as :func:`report` does, but
        never takes a series for returns if the test is :func:`half_life`.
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
        ``kind`` and ``reps`` used. :func:`half_life` adds ``half_life``, and :func:`long_memory`
        ``d`` and ``hurst``, with a 95% interval in ``ci_lower`` and ``ci_upper``. The headline is
        the smallest adjusted p-value.

    Raises
    ------
    InfeasibleTestError
        If no column can be tested. A bad option, or a local worker that is lost, also stops the
        screen, with its own error.

    Notes
    -----
    One of :math:`m` series rejects alone only if :math:`p \le \alpha/m`, far below the floor
    :math:`1/(reps+1)` of a simulated p-value. So if :math:`reps + 1 < 5m/\alpha`, a column with
    :math:`p \le 20/(reps+1)` is tested again with ten times the draws, up to :math:`20m/\alpha` or
    two million, and its last p-value stands. It is spared only if the correction would reject it
    even at :math:`p = 20/(reps+1)`, so that no rejection rests on lucky first draws. Here
    :math:`\alpha` is 5%, whatever `signif` is; a note says if a stricter level needs more `reps`.

    References
    ----------
    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57. Besag and
    Clifford (1991), Biometrika 78, for p-values with a varying number of draws.

    Examples
    --------
    >>> import pandas as pd, sm_vr
    >>> from sm_vr.simulate import IntegratedAR1, RandomWalk
    >>> frame = pd.DataFrame(RandomWalk().sample(500, 20, rng=1).T)
    >>> frame["slow"] = IntegratedAR1(0.3).sample(500, rng=2)[0]
    >>> sm_vr.screen(frame, rng=3).table.query("pvalue_adj <= 0.05").index.tolist()
    ['slow']
    """
    choice("correction", correction, CORRECTIONS)
    notes, signif = (
        list(getattr(frame, "attrs", {}).get("notes", [])),
        probability("signif", signif),
    )
    tester, reps = column_test("screen", test, options, kind, reps, rng)
    choice("kind", tester.kind, (*KINDS, "auto"))
    check_jobs(n_jobs)
    frame = as_frame(frame, notes)
    findings = run_sequentially(
        replace(tester, route=(route := _route(tester, min(len(frame) - 1, 1000)))),
        lambda positions: frame.iloc[:, positions],
        frame.shape,
        ("column", "series"),
        correction,
        Draws(reps, None, n_jobs, progress),
    )
    table = _table(findings, frame.columns, correction)
    found = np.flatnonzero(table["pvalue_adj"] <= signif).tolist()
    if route != "call":
        # The short routes give no caveats, and a discovery must not be stripped of them.
        for position, again in zip(found, tester(frame.iloc[:, found], found, reps), strict=True):
            findings[position].notes = again.notes
    if route == "stack" and found:
        notes.append(f"{FAR_TAIL} Confirm the series that reject with variance_ratio.")
    notes += _tests_notes(findings, found)
    if tester.kind == "auto":
        kinds = ", ".join(f"{n:,} as {name}s" for name, n in table["kind"].value_counts().items())
        notes.append(f"The kind of each series was guessed: {kinds}. Prices are tested in logs.")
    notes += _floor_notes(table, signif)
    _add_notes(findings, notes, reps)
    smallest = float(table["pvalue_adj"].min())
    results = ScreenResults(
        title=f"Screen with {tester.name}",
        h0="the test's null hypothesis holds for every series",
        method=CORRECTIONS[correction],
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
