"""Run the battery of tests on one series."""

import contextlib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.base.checks import choice, flag, held_warnings, integer, warn
from sm_vr.core.base.findings import InfeasibleTestError, kind_of
from sm_vr.core.data.input import Sample, as_sample
from sm_vr.core.data.kinds import KINDS, guess_kind
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.output.text import listed
from sm_vr.core.resampling.engine import Seed, as_seed
from sm_vr.many.moving_windows import moving_windows
from sm_vr.randomwalk.common.horizons import Horizons, is_joint
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio
from sm_vr.reporting import verdicts
from sm_vr.reporting.groundwork import (
    choose_trend,
    second_opinions,
    without_bad_ticks,
    without_seasons,
)
from sm_vr.reporting.report import Report
from sm_vr.seasonal.arch.model import SeasonalARCH
from sm_vr.seasonal.common.filling import filled_levels
from sm_vr.seasonal.damped.model import DampedSeasonal
from sm_vr.seasonal.models.compare import compare_models

# A fit grows with the cube of the period, and a report should take seconds.
_LONGEST_FITTED = 12
_SHORTEST_WINDOW, _LONGEST_WINDOW = 30, 500


@dataclass
class _Battery:
    """The results so far, and why any test gave none."""

    results: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    second: verdicts.LongRun | None = None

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


def _add_models(
    battery: _Battery, sample: Sample, period: int | None, shared: dict[str, Any]
) -> None:
    returns, fits = _returns(sample, shared["kind"]), battery.results
    battery.attempt("SeasonalARCH", lambda: SeasonalARCH(returns, period=period).fit())
    battery.attempt("DampedSeasonal", lambda: DampedSeasonal(returns, period=period).fit())
    if "DampedSeasonal" in fits:
        draws = {name: value for name, value in shared.items() if name != "kind"}
        battery.attempt(
            "test_seasonality", partial(fits["DampedSeasonal"].test_seasonality, **draws)
        )
        if "SeasonalARCH" in fits:
            models = fits["SeasonalARCH"], fits["DampedSeasonal"]
            battery.attempt("compare_models", partial(compare_models, *models))


def _check_shortest_cycle(battery: _Battery, stability: Callable[..., Any]) -> None:
    """One lag absorbs a lone root at the cycle of two, so if HEGY leaves that, look without it."""
    hegy = verdicts.deciding(battery.results, "hegy")
    first = verdicts.deciding(battery.results, "canova_hansen")
    if first is None or first.conclusion == "reject" or "t_2" not in hegy.unit_roots:
        return
    second = stability(lags=0)
    if second.conclusion == "reject" and verdicts.confirms_shortest_cycle(hegy, second):
        battery.results["canova_hansen_net"] = second


def _add_seasonal(
    battery: _Battery,
    sample: Sample,
    period: int | None,
    trend: str,
    full: bool,
    shared: dict[str, Any],
) -> None:
    """The seasonal tests on the series as given, and net of whatever would mislead them."""
    runs, kind = _runs(True, full), shared["kind"]
    models = ["SeasonalARCH", "DampedSeasonal"] * full
    try:
        series = filled_levels(sample, period, kind, "predicted")
    except InfeasibleTestError as error:
        battery.skipped |= dict.fromkeys([*runs, *models], str(error))
        return
    for name in [*runs, *models]:
        if series.period > ((name in RUNS and RUNS[name][0].longest_period) or _LONGEST_FITTED):
            battery.skipped[name] = (
                f"Period {series.period} is too slow for a report. Call it directly."
            )
    cleaned, ticks, options = sample, [], dict[str, dict[str, Any]]()
    if "hegy" not in battery.skipped:
        with contextlib.suppress(InfeasibleTestError):
            candidate, found = without_bad_ticks(sample, period, kind)
            if found:
                series = filled_levels(candidate, period, kind, "predicted")
                cleaned, ticks = candidate, found
        trend = choose_trend(without_seasons(series)) if trend == "auto" else trend
        options["hegy"] = {"trend": trend}
        options["periodic_johansen"] = {"deterministic": "coli" if trend == "ct" else "co"}
    for name, test in runs.items():
        run = partial(test, period=period, **options.get(name, {}), **shared)
        if name not in battery.skipped:
            battery.attempt(name, partial(run, sample))
        net = {"prewhiten": True} if name == "seasonal_means" else {}
        if name in battery.results and (net or (ticks and name != "periodic_johansen")):
            battery.attempt(f"{name}_net", partial(run, cleaned, **net))
    if ticks:
        battery.notes.append(
            f"Found what looks like a bad tick at {listed([date_text(at) for at in ticks])}. The "
            "seasonal answers come from tests that take it as missing; check the data there."
        )
    if "hegy" in battery.results:
        _check_shortest_cycle(battery, partial(runs["canova_hansen"], cleaned, period, **shared))
        roots = verdicts.seasonal_roots(battery.results).value == "yes"
        lags = series.period if roots else 0
        battery.second = second_opinions(without_seasons(series, roots), trend, lags)
    if full and models[0] not in battery.skipped:
        _add_models(battery, sample, period, shared)


def _add_net_ratios(
    battery: _Battery,
    sample: Sample,
    period: int | None,
    horizons: Horizons,
    shared: dict[str, Any],
) -> None:
    """The variance-ratio test net of a fixed pattern, if there is one or may be."""
    results = battery.results
    means = verdicts.deciding(results, "seasonal_means")
    patterned = means is not None and means.conclusion == "reject"
    blamed = any(kind_of(note) == "seasonal" for note in results["variance_ratio"].notes)
    if (patterned or blamed) and verdicts.seasonal_roots(results).value != "yes":
        test = partial(variance_ratio, seasonal=True, period=period, **shared)
        battery.attempt("variance_ratio_net", partial(test, sample, horizons))


def _add_windows(battery: _Battery, sample: Sample, shared: dict[str, Any]) -> None:
    """Moving windows, unless a strong pattern or a reverting level would make them all reject."""
    results = battery.results
    plain, net = results["variance_ratio"], results.get("variance_ratio_net")
    window = min(plain.nobs // 4, _LONGEST_WINDOW)
    found = verdicts.verdicts(results, battery.second)
    shift = (
        0.0 if net is None else np.abs(np.log(plain.table["ratio"] / net.table["ratio"])).iloc[0]
    )
    swamped = shift * window**0.5 > 0.5 or found["seasonal_roots"].value == "yes"
    if window < _SHORTEST_WINDOW:
        battery.notes.append(f"No moving windows: they need {4 * _SHORTEST_WINDOW} returns.")
    elif swamped or found["long_run_root"].value == "no":
        cause = "seasonal pattern" if swamped else "stationary level"
        battery.notes.append(f"No moving windows: they would only show the {cause}.")
    else:
        battery.attempt("moving_windows", partial(moving_windows, sample, window, **shared))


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
        "auto" takes data with little persistence around a small mean as returns, other positive
        data as prices unless its name says that it is in logs, and the rest as levels.
    horizons : int or sequence of int, optional
        For all the variance-ratio tests. By default each has its own.
    period : int, optional
        The length of the seasonal cycle. By default it is inferred from the dates.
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
    The verdict on the random walk is that of :func:`variance_ratio`, net of the season means if
    there is a fixed pattern: the smallest p-value of a battery would reject far too often. Any
    other test that cannot run is skipped, with a reason.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.report(sm_vr.datasets.load_wti().loc["2015":], reps=199)
    >>> result.kind, result.verdicts["seasonal_roots"], result.verdicts["filter"]
    ('price', 'no', [1.0, -1.0])
    """
    sample, reason = as_sample(data), None
    sample.notes[:0] = getattr(data, "attrs", {}).get("notes", [])
    choice("kind", kind, ("auto", *KINDS))
    choice("trend", trend, ("auto", "c", "ct"))
    if kind == "auto":
        kind, reason = guess_kind(sample.values[np.isfinite(sample.values)], sample.name)
    period, full = None if period is None else integer("period", period, 2), flag("full", full)
    shared: dict[str, Any] = {"kind": kind, "signif": signif, "reps": reps, "rng": as_seed(rng)}
    shared |= {"n_jobs": n_jobs, "progress": progress}
    horizons, battery = tuple(horizons) if isinstance(horizons, Iterable) else horizons, _Battery()
    with held_warnings() as held:
        battery.results["variance_ratio"] = variance_ratio(sample, horizons, **shared)
        joint = {"horizons": horizons if is_joint(horizons) else [horizons]}
        for name, test in _runs(False, full).items():
            if name not in battery.results:
                own = joint if "horizons" in inspect.signature(test).parameters else {}
                battery.attempt(name, partial(test, sample, **own, **shared))
        _add_seasonal(battery, sample, period, trend, full, shared)
        _add_net_ratios(battery, sample, period, horizons, shared)
        _add_windows(battery, sample, shared)
    warnings: list[str] = []
    for message in dict.fromkeys(held):
        warn(message, warnings)
    found = battery.results, battery.skipped, warnings, full, battery.second, tuple(battery.notes)
    return Report(sample, kind, reason, *found)
