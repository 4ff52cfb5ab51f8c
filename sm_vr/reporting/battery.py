"""Run the battery of tests on one series."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

import sm_vr
from sm_vr.catalogue import RUNS
from sm_vr.core.checks import choice, flag, held_warnings, integer, warn
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.dates.seasons import seasonal_levels
from sm_vr.core.engine import Seed, as_seed
from sm_vr.core.findings import InfeasibleTestError
from sm_vr.core.input import Sample, as_sample
from sm_vr.core.kinds import KINDS, guess_kind
from sm_vr.randomwalk.common.horizons import Horizons, is_joint
from sm_vr.reporting.report import Report

# A fit grows with the cube of the period, and a report should take seconds.
_LONGEST_FITTED = 12


@dataclass
class _Battery:
    """The results so far, and why any test gave none."""

    results: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    def attempt(self, name: str, run: Callable[[], Any]) -> None:
        try:
            self.results[name] = run()
        except InfeasibleTestError as error:
            self.skipped[name] = str(error)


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


def _add_seasonal(
    battery: _Battery, sample: Sample, period: int | None, full: bool, shared: dict[str, Any]
) -> None:
    runs: dict[str, Callable[[], Any]] = {
        name: partial(test, sample, period, **shared) for name, test in _runs(True, full).items()
    }
    if full:
        returns, fits = _returns(sample, shared["kind"]), battery.results
        draws = {name: value for name, value in shared.items() if name != "kind"}
        runs["SeasonalARCH"] = lambda: sm_vr.SeasonalARCH(returns, period=period).fit()
        runs["DampedSeasonal"] = lambda: sm_vr.DampedSeasonal(returns, period=period).fit()
    try:
        length = seasonal_levels(sample, period, shared["kind"]).period
    except InfeasibleTestError as error:
        battery.skipped |= dict.fromkeys(runs, str(error))
        return
    for name, run in runs.items():
        if length <= ((name in RUNS and RUNS[name][0].longest_period) or _LONGEST_FITTED):
            battery.attempt(name, run)
        else:
            battery.skipped[name] = f"Period {length} is too slow for a report. Call it directly."
    if "DampedSeasonal" in battery.results:
        battery.attempt(
            "test_seasonality", partial(fits["DampedSeasonal"].test_seasonality, **draws)
        )
        if "SeasonalARCH" in fits:
            models = fits["SeasonalARCH"], fits["DampedSeasonal"]
            battery.attempt("compare_models", partial(sm_vr.compare_models, *models))


def report(
    data: Any,
    *,
    kind: Literal["auto", "price", "level", "return"] = "auto",
    horizons: Horizons = None,
    period: int | None = None,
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
        "auto" takes data with little persistence around a small mean as returns, other positive
        data as prices unless its name says that it is in logs, and the rest as levels.
    horizons : int or sequence of int, optional
        For all the variance-ratio tests. By default each has its own.
    period : int, optional
        The length of the seasonal cycle. By default it is inferred from the dates.
    full : bool
        Whether to add the rest of the variance-ratio family and the two seasonal models.
    signif : float
        The level of the critical values and of the conclusion.
    reps, rng, n_jobs, progress
        As in :func:`variance_ratio`, but the seed is fixed by default. Every test gets it.

    Returns
    -------
    Report

    Notes
    -----
    The verdict on the random walk is that of :func:`variance_ratio` alone: the smallest p-value of
    a battery would reject far too often. Any other test that cannot run is skipped, with a reason.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.report(sm_vr.datasets.load_wti().loc["2015":], reps=199)
    >>> result.kind, result.results["periodic_johansen"].rank
    ('price', 4)
    """
    sample, reason = as_sample(data), None
    sample.notes[:0] = getattr(data, "attrs", {}).get("notes", [])
    choice("kind", kind, ("auto", *KINDS))
    if kind == "auto":
        kind, reason = guess_kind(sample.values[np.isfinite(sample.values)], sample.name)
    period, full = None if period is None else integer("period", period, 2), flag("full", full)
    shared: dict[str, Any] = {"kind": kind, "signif": signif, "reps": reps, "rng": as_seed(rng)}
    shared |= {"n_jobs": n_jobs, "progress": progress}
    horizons, battery = tuple(horizons) if isinstance(horizons, Iterable) else horizons, _Battery()
    with held_warnings() as held:
        battery.results["variance_ratio"] = sm_vr.variance_ratio(sample, horizons, **shared)
        listed = {"horizons": horizons if is_joint(horizons) else [horizons]}
        for name, test in _runs(False, full).items():
            if name not in battery.results:
                own = listed if "horizons" in inspect.signature(test).parameters else {}
                battery.attempt(name, partial(test, sample, **own, **shared))
        _add_seasonal(battery, sample, period, full, shared)
    warnings: list[str] = []
    for message in dict.fromkeys(held):
        warn(message, warnings)
    return Report(sample, kind, reason, battery.results, battery.skipped, warnings, full)
