"""Run the tests of a study."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.catalogue import RUNS, TESTS
from sm_vr.core.base.checks import choice, held_warnings, integer, probability, warn
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns, as_sample
from sm_vr.core.data.kinds import KINDS, guess_kind
from sm_vr.core.data.tables import as_frame
from sm_vr.core.resampling.engine import Draws, Seed, as_seed
from sm_vr.core.resampling.workers import run_tasks
from sm_vr.many.moving_windows import moving_windows
from sm_vr.many.panel_vr import panel_vr
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.reporting.side_by_side import describe
from sm_vr.reporting.study.results import StudyResults
from sm_vr.reporting.study.samples import WHOLE, as_levels, as_list, parts_of
from sm_vr.reporting.study.sheets import Findings
from sm_vr.seasonal.calendar_effects import calendar_effects
from sm_vr.seasonal.means import seasonal_means

_USUAL_TESTS = ("variance_ratio", "lo_mackinlay", "chow_denning", "wright", "automatic_vr")
Calls = dict[str, Callable[..., Any]]


def _calls(tests: list[str], horizons: Horizons, shared: dict[str, Any]) -> Calls:
    """Each test with its own defaults; a variant, such as "wright_s1", as in a report."""
    calls: Calls = {}
    for name in tests:
        entry, run = RUNS[name]
        options = {} if name in TESTS else dict(run.options)
        if "horizons" in inspect.signature(entry.function).parameters:
            options["horizons"] = horizons
        calls[name] = partial(entry.function, **options, **shared)
    return calls


def _attempt(call: Callable[..., Any], data: Any, found: Findings, name: str) -> None:
    try:
        with held_warnings() as held:
            found.results[name] = call(data)
    except InfeasibleTestError as error:
        found.errors[name] = str(error)
    found.warnings += [message for message in held if message not in found.warnings]


def _one_sample(
    series: pd.Series,
    tests: list[str],
    horizons: Horizons,
    shared: dict[str, Any],
    whole: bool,
    window: int | None,
) -> Findings:
    """All that is found on one sample of one market: the unit of work that goes to a worker."""
    found, calls = Findings(), _calls(tests, horizons, shared)
    _attempt(partial(as_returns, kind=shared["kind"]), series, found, "returns")
    if (returns := found.results.pop("returns", None)) is not None:
        found.read, found.description = (
            returns.notes,
            {"nobs": returns.nobs} | describe(returns.values),
        )
    if whole:
        calls = _calls(["variance_ratio"], horizons, shared) | calls
        calls["calendar_effects"] = partial(calendar_effects, **shared)
        calls["seasonal_means_net"] = partial(seasonal_means, prewhiten=True, **shared)
        if window is not None:
            calls["moving_windows"] = partial(moving_windows, window=window, **shared)
    for name, call in calls.items():
        _attempt(call, series, found, name)
    means = found.results.get("seasonal_means_net")
    if means is not None and means.conclusion == "reject":
        _attempt(
            partial(calls["variance_ratio"], seasonal=True), series, found, "variance_ratio_net"
        )
    return found


def _kinds(frame: pd.DataFrame, kind: str, notes: list[str]) -> dict[Any, str]:
    """The kind of each column that holds numbers."""
    kinds = {}
    for name, column in frame.items():
        try:
            values = as_sample(column).values
        except InfeasibleTestError:
            continue  # Its cells give the reason.
        values = values[np.isfinite(values)]
        if len(values):
            kinds[name] = guess_kind(values, str(name))[0] if kind == "auto" else kind
    if kind == "auto":
        for each in dict.fromkeys(kinds.values()):
            names = ", ".join(str(name) for name in kinds if kinds[name] == each)
            notes.append(
                f"Guessed to be {each}s{', and tested in logs' * (each == 'price')}: {names}."
            )
    return kinds


def efficiency_study(
    frame: Any,
    *,
    kind: Literal["auto", "price", "level", "return"] = "auto",
    tests: Sequence[str] | None = None,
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
    tests : sequence of str, optional
        The names of the tests, each run with its defaults. By default they are "variance_ratio",
        "lo_mackinlay", "chow_denning", "wright" and "automatic_vr". "wright_r2", "wright_s1",
        "wright_s2" and "kim" are as in a full report.
    horizons : int or sequence of int, optional
        For all the variance-ratio tests. By default each has its own.
    splits : sequence of dates
        Each starts a new sub-period, and the return into it belongs to neither side.
    sampling : sequence of str, optional
        Coarser frequencies, such as "W-WED" and "M", for the whole sample. Each period takes its
        last value, or the sum of its returns.
    window : int, optional
        The number of returns in each moving window. By default there are none.
    signif : float
        The level of the answers.
    reps, rng, n_jobs, progress
        As in :func:`variance_ratio`, but the seed is fixed by default. Every test gets it, so each
        cell equals the single call. The workers share out the markets.

    Returns
    -------
    StudyResults

    Notes
    -----
    The answer for a market is that of :func:`variance_ratio`, net of the season means if they
    differ, and unclear if a break or a few returns decide it. Holm's correction then allows for the
    number of markets. A test that cannot run leaves a marked cell, with its reason.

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
    names = list(_USUAL_TESTS) if tests is None else as_list(tests)
    names = list(dict.fromkeys(choice("Each of tests", name, RUNS) for name in names))
    if not names:
        raise ValueError("tests is empty. Name at least one, or leave it out.")
    window = None if window is None else integer("window", window, 1)
    horizons = tuple(horizons) if np.iterable(horizons) else horizons  # type: ignore[arg-type]
    notes = list(getattr(frame, "attrs", {}).get("notes", []))
    frame = as_frame(frame, notes)
    frame = frame.set_axis(frame.columns.to_flat_index(), axis=1)
    frame.attrs = {}
    kinds = _kinds(frame, kind, notes)
    parts = parts_of(frame, splits, sampling, kinds)
    shared: dict[str, Any] = {
        "signif": probability("signif", signif),
        "reps": Draws(reps).count(),
        "rng": as_seed(rng),
    }
    keys = [(name, part) for part in parts for name in frame.columns]
    own = {name: shared | {"kind": kinds.get(name, "level"), "progress": False} for name in frame}
    done = run_tasks(
        _one_sample,
        (
            (parts[part][name], names, horizons, own[name], part == WHOLE, window)
            for name, part in keys
        ),
        [1] * len(keys),
        n_jobs=n_jobs,
        progress=progress,
        unit="samples",
    )
    found, panels = dict(zip(keys, done, strict=True)), {part: Findings() for part in parts}
    if not any(one.results for one in done):
        raise InfeasibleTestError(
            f"No series could be tested. {done[0].errors[names[0]]}", "values"
        )
    for part in parts if len(kinds) > 1 else ():
        levels, common = as_levels(parts[part], kinds)
        panel = partial(panel_vr, kind=common, n_jobs=n_jobs, progress=progress, **shared)
        _attempt(panel, levels, panels[part], "panel_vr")
    warnings: list[str] = []
    for message in dict.fromkeys(
        f"{name}: {m}" for (name, _), one in found.items() for m in one.warnings
    ):
        warn(message, warnings)
    return StudyResults(found, panels, names, notes, warnings, shared)
