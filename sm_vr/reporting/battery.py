"""Run the battery of tests on one series."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.base.checks import choice, flag, held_warnings, integer, warn
from sm_vr.core.base.findings import Option
from sm_vr.core.data.input import Sample, as_sample
from sm_vr.core.data.kinds import KINDS
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.resampling.engine import Seed, as_seed
from sm_vr.core.resampling.workers import run_tasks
from sm_vr.randomwalk.common.horizons import Horizons, is_joint
from sm_vr.randomwalk.reversion.half_life import half_life
from sm_vr.reporting import verdicts
from sm_vr.reporting.report import NO_SEASONS, Report
from sm_vr.reporting.runs import Battery, add_root_tests, add_walk_tests, compare_differences

# A fit grows with the cube of the period, and a report should take seconds.
_LONGEST_FITTED = 12
# The interval of a half-life takes its draws once for each root on a grid.
_HALF_LIFE_DRAWS = 399


def _runs(seasonal: bool, full: bool) -> dict[str, Callable[..., Any]]:
    """The catalogue's seasonal tests, or else its others, as this report is to run them."""
    return {
        key: partial(entry.function, **run.options)
        for key, (entry, run) in RUNS.items()
        if (entry.family == "seasonal") == seasonal and (run.always or full)
    }


def _returns(sample: Sample, kind: str) -> pd.Series:
    """The returns on the sample's own rows, so that the models find the same seasons."""
    series = pd.Series(sample.values, name="return")
    if kind != "return":
        levels = series.dropna()
        series = (np.log(levels) if kind == "price" else levels).diff().reindex(series.index)
    return series.set_axis(sample.index).dropna() if is_dated(sample.index) else series


def _add_models(battery: Battery) -> None:
    # They bring statsmodels' state-space code, which only a full report needs.
    from sm_vr.seasonal.arch.model import SeasonalARCH
    from sm_vr.seasonal.damped.model import DampedSeasonal
    from sm_vr.seasonal.models.compare import compare_models

    returns, fits = _returns(battery.sample, battery.kind), battery.results
    battery.attempt("SeasonalARCH", lambda: SeasonalARCH(returns, period=battery.period).fit())
    battery.attempt("DampedSeasonal", lambda: DampedSeasonal(returns, period=battery.period).fit())
    if "DampedSeasonal" in fits:
        test = partial(fits["DampedSeasonal"].test_seasonality, **battery.draws)
        battery.attempt("test_seasonality", test)
        if "SeasonalARCH" in fits:
            models = fits["SeasonalARCH"], fits["DampedSeasonal"]
            battery.attempt("compare_models", partial(compare_models, *models))


def _skip_seasonal(battery: Battery, names: Iterable[str]) -> None:
    """Mark the seasonal tests that do not apply, or would take too long."""
    found = battery.choice
    for name in names:
        longest = (name in RUNS and RUNS[name][0].longest_period) or _LONGEST_FITTED
        if battery.period == 1 or (found is not None and found._own is None):
            battery.skipped[name] = NO_SEASONS
        elif found is not None and found.period > longest:
            battery.skipped[name] = (
                f"Period {found.period} is too slow for a report. Call it directly."
            )


def _add_test(battery: Battery, name: str, test: Callable[..., Any], horizons: Horizons) -> None:
    """One test of the catalogue, with those of the report's options that it takes."""
    options = {
        "horizons": horizons if is_joint(horizons) else [horizons],
        "period": battery.period,
        "deterministic": "coli" if battery.unit_root_trend() == "ct" else "co",
    }
    own = {key: options[key] for key in options.keys() & inspect.signature(test).parameters.keys()}
    run = partial(test, **own, **battery.shared)
    if name == "canova_hansen":
        battery.attempt_both(name, run)
    battery.attempt(name, partial(run, battery.sample))
    if name == "seasonal_means" and name in battery.results:
        battery.attempt("seasonal_means_net", partial(run, battery.deciding, prewhiten=True))


def _add_half_life(battery: Battery) -> None:
    """For a stationary level, net of its cycles and events."""
    found, options = battery.choice, battery.as_given
    if battery.kind != "return" and verdicts.is_stationary(battery.results):
        options["reps"] = min(
            options["reps"], max(_HALF_LIFE_DRAWS, int(20 / options["signif"]) - 1)
        )
        trend: Any = "ct" if found._best.candidate.has("trend") else "c"
        battery.attempt("half_life", partial(half_life, found._adjusted(), trend=trend, **options))


def _steps(battery: Battery, horizons: Horizons, full: bool) -> list[Callable[[], None]]:
    seasonal = _runs(True, full)
    models = ["SeasonalARCH", "DampedSeasonal"] if full else []
    return [
        partial(compare_differences, battery),
        partial(_skip_seasonal, battery, [*seasonal, *models]),
        partial(add_walk_tests, battery, horizons),
        partial(add_root_tests, battery),
        partial(_add_half_life, battery),
        *(
            partial(_add_test, battery, name, test, horizons)
            for name, test in (_runs(False, full) | seasonal).items()
        ),
        *([partial(_add_models, battery)] if full else []),
    ]


def report(
    data: Any,
    *,
    kind: Literal["auto", "price", "level", "return"] = "auto",
    horizons: Horizons = None,
    period: int | None = None,
    trend: Literal["auto", "c", "ct"] = "auto",
    full: bool = False,
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Report:
    """Ask both questions of one series: is it a random walk, and what is its seasonal pattern?

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    kind : {"auto", "price", "level", "return"}
        "price" takes logs, "level" takes the values as given, and "return" takes them as changes.
        "auto" takes values on both sides of zero that have little persistence as returns, and
        leaves the choice of logs to :func:`select_differencing`.
    horizons : int or sequence of int, optional
        For all the variance-ratio tests. By default each has its own.
    period : int, optional
        The length of the seasonal cycle. By default it is inferred from the dates; 1 means that
        there is none.
    trend : {"auto", "c", "ct"}
        Whether the unit-root tests have a constant, or a trend too. "auto" adds the trend if the
        series drifts.
    full : bool
        Whether to add the other tests of the random walk and the two seasonal models.
    signif : float
        The level of the critical values and of the conclusion.
    reps, rng, n_jobs, progress
        As in :func:`variance_ratio`, but the seed is fixed by default. Every test gets it.

    Returns
    -------
    Report

    Notes
    -----
    The answers on roots, patterns and the filter come from :func:`select_differencing`, with the
    tests as evidence. That on the random walk comes from :func:`variance_ratio` with
    ``weights="both"``, net of any cycles, and from :func:`vr_stability` and :func:`moving_windows`.
    The manual's page on the report has the whole rule. A test that cannot run is skipped, with a
    reason.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.report(sm_vr.datasets.load_wti().loc["2015":], reps=199)
    >>> result.kind, result.verdicts["seasonal_roots"], result.verdicts["filter"]
    ('price', 'no', [1.0, -1.0])
    """
    sample = as_sample(data)
    sample.notes[:0] = getattr(data, "attrs", {}).get("notes", [])
    choice("kind", kind, ("auto", *KINDS))
    choice("trend", trend, ("auto", "c", "ct"))
    period, full = None if period is None else integer("period", period, 1), flag("full", full)
    draws = {"signif": signif, "reps": reps, "rng": as_seed(rng), "n_jobs": n_jobs}
    # The report has the bar. A test that runs for long by itself adds one of its own below it.
    battery = Battery(
        sample, kind, period, trend, draws | {"progress": None if progress else progress}
    )
    steps = _steps(battery, tuple(horizons) if isinstance(horizons, Iterable) else horizons, full)
    with held_warnings() as held:
        tasks = [(step,) for step in steps]
        run_tasks(
            lambda step: step(), tasks, [1] * len(steps), n_jobs=1, progress=progress, unit="steps"
        )
    if period is None and not is_dated(sample.index):
        battery.notes.append(
            f"No seasons were looked for: that needs dates, or {Option('period')}."
        )
    warnings: list[str] = []
    for message in dict.fromkeys(held):
        warn(message, warnings)
    found = battery.results, battery.skipped, warnings, full
    return Report(sample, battery.kind, battery.reason, *found, None, tuple(battery.notes), True)
