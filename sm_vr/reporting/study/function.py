"""Run the tests of a study."""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from sm_vr.catalogue import RUNS, TESTS, Entry
from sm_vr.core.base.arrays import demeaned
from sm_vr.core.base.checks import choice, held_warnings, integer, probability, warn
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import Sample, as_returns, as_sample
from sm_vr.core.data.kinds import KINDS, guess_kind, kind_settled
from sm_vr.core.data.tables import as_frame
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.dates.spans import first_at
from sm_vr.core.inference.procedure import settings_for
from sm_vr.core.resampling.engine import Draws, Seed, as_seed
from sm_vr.core.resampling.workers import task_runner
from sm_vr.many.moving_windows import moving_windows
from sm_vr.many.panel_vr import panel_vr
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.randomwalk.common.kernels import autocorrelations
from sm_vr.randomwalk.ratios.chow_denning import chow_denning
from sm_vr.randomwalk.ratios.vr_stability import vr_stability
from sm_vr.reporting.side_by_side import describe
from sm_vr.reporting.study.ratio_tables import is_robust
from sm_vr.reporting.study.results import StudyResults
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,
    Options,
    Part,
    SubPeriod,
    as_levels,
    as_list,
    labels_of,
    parts_of,
    sub_periods,
)
from sm_vr.reporting.study.tables import LAGS
from sm_vr.reporting.walk import walk_tests
from sm_vr.seasonal.calendar_effects import calendar_effects
from sm_vr.seasonal.means import seasonal_means

_USUAL_TESTS = (
    *("variance_ratio", "lo_mackinlay", "chow_denning"),
    *("wright", "automatic_vr", "vr_stability"),
)
# The arguments that all of a study's tests must share, for its answers and stars to be true.
_SHARED = ("kind", "signif", "n_jobs", "progress")


def _entry(test: str) -> Entry:
    return TESTS.get(test) or RUNS[test][0]


def _checked_tests(tests: Any) -> dict[str, Options]:
    """Each test's name, with the options that the user gave it."""
    given = _USUAL_TESTS if tests is None else as_list(tests)
    names = [choice("Each of tests", name, dict.fromkeys([*RUNS, *_USUAL_TESTS])) for name in given]
    if not names:
        raise ValueError("tests is empty. Name at least one, or leave it out.")
    checked: dict[str, Options] = {}
    for name in names:
        options = tests[name] if isinstance(tests, Mapping) else None
        if not isinstance(options, Mapping | None):
            raise ValueError(
                f"The options of {name} must be a dict, or None for its defaults, not {options!r}."
            )
        settings_for(_entry(name).function, options or {})
        for option in _SHARED:
            if option in (options or {}):
                raise ValueError(
                    f'The options of {name} may not hold "{option}": all tests share it.'
                )
        # An iterator would be used up by the first sample.
        checked[name] = {
            key: tuple(value) if isinstance(value, Iterator) else value
            for key, value in (options or {}).items()
        }
    return checked


def _describe(returns: Sample, series: pd.Series) -> dict[str, Any]:
    """A sample's span, moments, extremes and first autocorrelations."""
    values, labels = returns.values, labels_of(series.dropna().index)
    normality = stats.jarque_bera(values / values.std())
    deviations = demeaned(values[None])
    rhos = autocorrelations(deviations, LAGS)[0]
    found = {"first": date_text(labels[0]), "last": date_text(labels[-1]), "nobs": len(values)}
    found |= describe(values) | {"minimum": float(values.min()), "maximum": float(values.max())}
    found |= {"jarque_bera": float(normality[0]), "jarque_bera_pvalue": float(normality[1])}
    return found | {f"rho_{lag}": float(rho) for lag, rho in enumerate(rhos, 1)}


def _attempt(found: Findings, name: str, call: Callable[[], Any]) -> None:
    try:
        found.results[name] = call()
    except InfeasibleTestError as error:
        found.results.pop(name, None)
        found.errors[name] = str(error)
    else:
        found.errors.pop(name, None)


@dataclass(frozen=True)
class _Plan:
    """What is to be run on every sample. Its methods are the tasks that go to the workers."""

    tests: dict[str, Options]
    horizons: Horizons
    periods: dict[str, SubPeriod]
    window: int | None
    guessed: bool
    #: The level, the number of draws and the seed.
    shared: dict[str, Any]

    def _options(self, test: str) -> dict[str, Any]:
        """A test has its own defaults; a variant, such as "wright_s1", is as in a report."""
        options = dict(RUNS[test][1].options) if test in RUNS.keys() - TESTS.keys() else {}
        if (
            test != "vr_stability"
            and "horizons" in inspect.signature(_entry(test).function).parameters
        ):
            options["horizons"] = self.horizons
        return {**options, **self.tests.get(test, {})}

    def _add_verdict(self, found: Findings, series: pd.Series, part: Part) -> None:
        """The report's own tests. Its moving windows stay out of the tables unless asked for."""
        kind = "auto" if self.guessed and part == WHOLE else found.kind
        try:
            battery = walk_tests(
                as_sample(series),
                kind=str(kind),
                horizons=self.horizons,
                n_jobs=1,
                progress=False,
                **self.shared,
            )
        except InfeasibleTestError as error:
            found.errors["variance_ratio"] = str(error)
            return
        found.walk, found.kind = battery.results, battery.kind
        for source, target in ((battery.results, found.results), (battery.skipped, found.errors)):
            target.update({name: x for name, x in source.items() if name != "moving_windows"})

    def _add_change(self, found: Findings, series: pd.Series, shared: dict[str, Any]) -> None:
        """Whether the ratios differ between the sub-periods in which the market has returns."""
        # Labels that are not dates may repeat or be dropped, so the splits go by position.
        dated = is_dated(series.index)
        series = series if dated else series.reset_index(drop=True)
        index, starts = pd.Index(as_returns(series, shared["kind"]).index), {}
        for name, (rows, split) in self.periods.items():
            split = split if dated else rows.start
            start = 0 if not rows.start else first_at(split, index, "splits")
            if start < len(index):
                starts[start] = name, split
        if len(starts) > 1:
            found.compared, splits = zip(*starts.values(), strict=True)
            seasonal = found.is_net_of_seasons and "vr_stability" in found.evidence
            options: dict[str, Any] = shared | {"splits": splits[1:], "seasonal": seasonal}
            options |= self._options("vr_stability")
            _attempt(found, "vr_stability", partial(vr_stability, series, **options))

    def _add_tests(self, found: Findings, series: pd.Series, part: Part) -> None:
        shared: dict[str, Any] = self.shared | {"kind": found.kind, "progress": False}
        own_splits = "splits" in self.tests.get("vr_stability", {})
        if part[0] == ALL and found.description and not own_splits:
            self._add_change(found, series, shared)
        for test, given in self.tests.items():
            done = test in found.results | found.errors and not given
            if not done and not (test == "vr_stability" and found.compared):
                _attempt(
                    found,
                    test,
                    partial(_entry(test).function, series, **shared | self._options(test)),
                )
        calls: dict[str, Callable[..., Any]] = {}
        if "chow_denning" in found.results:
            options = self._options("chow_denning")
            if options.get("method") != "exact":
                other: dict[str, Any] = {"robust": not is_robust(options)}
                calls["chow_denning_other_z"] = partial(chow_denning, **shared | options | other)
        if part[1] == AS_GIVEN:
            calls["calendar_effects"] = partial(calendar_effects, **shared)
        if part == WHOLE and "seasonal_means_net" not in found.results:
            calls["seasonal_means_net"] = partial(seasonal_means, prewhiten=True, **shared)
        if part == WHOLE and self.window is not None:
            moving = (found.walk or {}).get("moving_windows")
            if moving is not None and moving.window == self.window:
                found.results["moving_windows"] = moving
            else:
                calls["moving_windows"] = partial(moving_windows, window=self.window, **shared)
        for name, call in calls.items():
            _attempt(found, name, partial(call, series))

    def market(self, series: pd.Series, kind: str, part: Part) -> Findings:
        """All that is found on one sample of one market."""
        found = Findings(kind=kind, has_values=bool(series.count()))
        with held_warnings() as held, self._settled():
            self._add_verdict(found, series, part)
            _attempt(found, "returns", partial(as_returns, series, str(found.kind)))
            if (returns := found.results.pop("returns", None)) is not None:
                found.read, found.description = returns.notes, _describe(returns, series)
            self._add_tests(found, series, part)
        found.warnings = list(dict.fromkeys(held))
        return found

    def panel(self, frame: pd.DataFrame, kinds: dict[Any, str]) -> Findings:
        """The test of all the markets together. Each market gives its own warnings."""
        found, (levels, kind) = Findings(), as_levels(frame, kinds)
        with held_warnings(), self._settled():
            if levels.shape[1] > 1:
                test = partial(panel_vr, levels, kind=kind, progress=False, **self.shared)
                _attempt(found, "panel_vr", test)
        return found

    def _settled(self) -> contextlib.AbstractContextManager[None]:
        """A kind that was guessed is not then said to look wrong."""
        return kind_settled() if self.guessed else contextlib.nullcontext()


def _kinds(frame: pd.DataFrame, kind: str) -> dict[Any, str]:
    """The kind of each column that holds numbers, as far as a first look tells."""
    kinds = {}
    for name, column in frame.items():
        try:
            values = as_sample(column).values
        except InfeasibleTestError:
            continue  # Its cells give the reason.
        values = values[np.isfinite(values)]
        if len(values):
            kinds[name] = guess_kind(values, str(name))[0] if kind == "auto" else kind
    return kinds


def _kind_notes(kinds: dict[Any, str]) -> Iterator[str]:
    for kind in dict.fromkeys(kinds.values()):
        names = ", ".join(str(name) for name in kinds if kinds[name] == kind)
        logs = ", and tested in logs" if kind == "price" else ""
        yield f"Guessed to be {kind}s{logs}: {names}."


def _run(
    plan: _Plan, parts: dict[Part, pd.DataFrame], kinds: dict[Any, str], **workers: Any
) -> tuple[dict[tuple[Any, Part], Findings], dict[Part, Findings]]:
    """The findings on each market and on each panel. The whole samples settle the kinds."""
    first = [(name, WHOLE) for name in parts[WHOLE]]
    later = [(name, part) for part, data in parts.items() if part != WHOLE for name in data]
    found: dict[tuple[Any, Part], Findings] = {}
    with task_runner(len(first) + len(later) + len(parts), unit="samples", **workers) as run:
        for keys in (first, later):
            tasks = [(parts[part][name], kinds.get(name, "level"), part) for name, part in keys]
            found |= zip(keys, run(plan.market, tasks, [1] * len(keys)), strict=True)
            kinds = {name: str(found[name, WHOLE].kind) for name in kinds}
        panels = run(plan.panel, [(data, kinds) for data in parts.values()], [1] * len(parts))
    return found, dict(zip(parts, panels, strict=True))


def efficiency_study(
    frame: Any,
    *,
    kind: Literal["auto", "price", "level", "return"] = "auto",
    tests: Sequence[str] | Mapping[str, Mapping[str, Any] | None] | None = None,
    horizons: Horizons = None,
    splits: Any = (),
    sampling: Sequence[str] | None = None,
    window: int | None = None,
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> StudyResults:
    """Test many markets for a random walk, and lay the results out as the tables of a paper.

    Parameters
    ----------
    frame : DataFrame or Series
        A column for each market. They may have different holidays and spans.
    kind : {"auto", "price", "level", "return"}
        As in :func:`report`. "auto" guesses for each column.
    tests : sequence of str, or dict, optional
        The names of the tests, or a dict from each name to its options, such as
        ``{"lo_mackinlay": {"robust": False}, "wright": None}``. By default they are
        "variance_ratio", "lo_mackinlay", "chow_denning", "wright", "automatic_vr" and
        "vr_stability". "wright_r2", "wright_s1", "wright_s2" and "kim" are as in a full report.
        The choice changes the tables, and not the verdicts.
    horizons : int or sequence of int, optional
        For all the variance-ratio tests but "vr_stability". By default each has its own.
    splits : sequence of dates
        Each starts a new sub-period, and the return into it belongs to neither side. Every test is
        repeated in each, and :func:`vr_stability` tests whether they differ.
    sampling : sequence of str, optional
        Coarser frequencies, such as "W-WED" and "M", for the whole sample and each sub-period.
        Each period takes its last value, or the sum of its returns. A series whose values are
        further apart than that is left out.
    window : int, optional
        The number of returns in each moving window. By default there are none.
    signif : float
        The level of the answers.
    reps, rng, n_jobs, progress
        As in :func:`variance_ratio`, but the seed is fixed by default. Every test gets it, so each
        cell equals the single call. The workers share out the samples.

    Returns
    -------
    StudyResults

    Notes
    -----
    The verdict on a market, in each sample, is the one that :func:`report` gives. Holm's correction
    then allows for the number of markets, and the answers name any verdict that it changes. It does
    not allow for the number of sub-periods or samplings. A test that cannot run is noted under its
    table, with the reason.

    References
    ----------
    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, section 5.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti().loc["2010":]
    >>> study = sm_vr.efficiency_study(oil, tests=["chow_denning"], splits=["2015"], reps=199)
    >>> study.table["sample"].unique().tolist()
    ['all', '2010-01-01 to 2014-12-31', '2015-01-01 to 2019-01-03']
    """
    choice("kind", kind, ("auto", *KINDS))
    checked = _checked_tests(tests)
    window = None if window is None else integer("window", window, 1)
    horizons = tuple(horizons) if np.iterable(horizons) else horizons  # type: ignore[arg-type]
    notes = list(getattr(frame, "attrs", {}).get("notes", []))
    frame = as_frame(frame, notes)
    frame = frame.set_axis(frame.columns.to_flat_index(), axis=1)
    frame.attrs = {}
    kinds, periods = _kinds(frame, kind), sub_periods(frame.index, splits)
    parts, left_out = parts_of(frame, periods, sampling, kinds)
    shared: dict[str, Any] = {
        "signif": probability("signif", signif),
        "reps": Draws(reps).count(),
        "rng": as_seed(rng),
    }
    plan = _Plan(checked, horizons, periods, window, kind == "auto", shared)
    found, panels = _run(plan, parts, kinds, n_jobs=n_jobs, progress=progress)
    if kind == "auto":
        notes += _kind_notes({name: str(found[name, WHOLE].kind) for name in kinds})
    for key, reason in left_out.items():
        found[key] = Findings(errors=dict.fromkeys(["returns", "variance_ratio", *checked], reason))
    found = {(name, part): found[name, part] for part in parts for name in frame.columns}
    if not any(one.results for one in found.values()):
        reason = found[frame.columns[0], WHOLE].errors[next(iter(checked))]
        raise InfeasibleTestError(f"No series could be tested. {reason}", "values")
    warnings: list[str] = []
    for message in dict.fromkeys(
        f"{name}: {m}" for (name, _), one in found.items() for m in one.warnings
    ):
        warn(message, warnings)
    return StudyResults(found, panels, checked, notes, warnings, shared)
