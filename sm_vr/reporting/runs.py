"""The runs that the verdict on the random walk needs, for the report and the study alike."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.catalogue import TESTS
from sm_vr.core.base.findings import InfeasibleTestError, kind_of
from sm_vr.core.data.input import Sample
from sm_vr.core.data.kinds import guess_kind, kind_settled
from sm_vr.core.output.text import listed
from sm_vr.differencing import words
from sm_vr.differencing.cycles import row_labels
from sm_vr.differencing.function import select_differencing
from sm_vr.many.moving_windows import moving_windows
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio
from sm_vr.randomwalk.ratios.vr_stability import vr_stability
from sm_vr.randomwalk.unit_root.unit_root_tests import unit_root_tests
from sm_vr.reporting import verdicts
from sm_vr.seasonal.hegy.function import hegy

_SHORTEST_WINDOW, _LONGEST_WINDOW = 30, 500
_FEWEST_WINDOWS = 4
# A pattern swamps the windows if it moves the first ratio by this many of a window's errors.
_SWAMPING = 0.5
_LONGEST_TESTED = TESTS["hegy"].longest_period


@dataclass
class Battery:
    """One series, how it is taken, the results so far, and why any test gave none."""

    sample: Sample
    kind: Any
    period: int | None
    trend: Any
    #: The level and the draws of every test.
    draws: dict[str, Any]
    #: Why the kind was guessed, if it was.
    reason: str | None = None
    results: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: The sample with its bad ticks missing, if it has any.
    mended: Sample | None = None

    @property
    def choice(self) -> Any:
        return self.results.get("select_differencing")

    @property
    def deciding(self) -> Sample:
        """The sample on which the answers rest."""
        return self.mended or self.sample

    @property
    def shared(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.draws}

    @property
    def as_given(self) -> dict[str, Any]:
        """The arguments for a test of the values themselves, even if they are returns."""
        return self.shared | {"kind": "price" if self.kind == "price" else "level"}

    def settled(self) -> AbstractContextManager[None]:
        """No test is to doubt a kind that was chosen here."""
        return nullcontext() if self.reason is None else kind_settled()

    def attempt(self, name: str, run: Callable[[], Any]) -> None:
        """Run a test once, or note why it cannot run."""
        if name not in self.results and name not in self.skipped:
            try:
                with self.settled():
                    self.results[name] = run()
            except InfeasibleTestError as error:
                self.skipped[name] = str(error)

    def attempt_both(self, name: str, test: Callable[[Sample], Any]) -> None:
        """Run a test on the series as given and, if it has bad ticks, without them to decide."""
        self.attempt(name, partial(test, self.sample))
        if self.mended is not None and name in self.results:
            self.attempt(f"{name}_net", partial(test, self.mended))

    def unit_root_trend(self) -> Any:
        if self.trend != "auto":
            return self.trend
        if self.kind == "return":
            returns = self.sample.values[np.isfinite(self.sample.values)]
            return "ct" if returns.mean() ** 2 * len(returns) > 4 * returns.var() else "c"
        return "ct" if self.choice is not None and words.drifts(self.choice) else "c"


def _mend(battery: Battery) -> None:
    """Take bad ticks as missing. In returns, or a stationary level, a spike is no such thing."""
    choice, sample = battery.choice, battery.sample
    if (
        choice is None
        or choice.evidence["long_run_root"] <= 1 - words.SURE
        or battery.kind == "return"
    ):
        return
    if len(ticks := choice._bad_ticks()):
        labels = row_labels(sample)
        battery.mended = replace(sample, values=np.where(labels.isin(ticks), np.nan, sample.values))
        places = listed([words.place(choice, at) for at in ticks])
        battery.notes.append(
            f"Found what looks like a bad tick {places}. The answers come from tests that take it "
            "as missing; check the data there."
        )


def compare_differences(battery: Battery) -> None:
    """Choose the differences and, if it was not given, the kind."""
    sample, kind = battery.sample, battery.kind
    if kind == "auto":
        values = sample.values[np.isfinite(sample.values)]
        battery.kind, battery.reason = guess_kind(values, sample.name)
        kind = "auto" if battery.kind == "price" and np.all(values > 0) else battery.kind
    try:
        choice = select_differencing(sample, battery.period, kind=kind, progress=False)
        battery.results["select_differencing"] = choice
    except InfeasibleTestError as error:
        # No verdict can be had on a series without noise.
        if error.kind == "variation":
            raise
        battery.skipped["select_differencing"] = str(error)
    if kind == "auto" and battery.choice is not None:
        battery.kind = "price" if battery.choice.log else "level"
        battery.reason = words.scale_reason(battery.choice)
    _mend(battery)


def add_root_tests(battery: Battery) -> None:
    """HEGY if the series has seasons, and the unit-root tests where that does not apply."""
    choice = battery.choice
    if choice is None or (choice._own is not None and choice.period <= _LONGEST_TESTED):
        options = {"period": battery.period, "trend": battery.unit_root_trend()}
        if battery.period != 1:
            battery.attempt_both("hegy", partial(hegy, **options, **battery.shared))
    if "hegy" not in battery.results or battery.kind == "return":
        trend = battery.trend if battery.kind == "return" else battery.unit_root_trend()
        test = partial(unit_root_tests, battery.deciding, trend=trend, **battery.as_given)
        battery.attempt("unit_root_tests", test)


def _longer_cycles(battery: Battery) -> pd.DataFrame | None:
    """What the cycles beside the period add to each return, as a regressor."""
    choice = battery.choice
    effects = None if choice is None else choice._longer_cycles()
    return effects if effects is None or battery.kind == "return" else effects.diff().iloc[1:]


def _add_deciding(battery: Battery, horizons: Horizons) -> dict[str, Any]:
    """The plain and the weighted ratios, net of the cycles; and the options that remove those."""
    choice, plain = battery.choice, battery.results["variance_ratio"]
    own = choice is not None and choice._own is not None and choice._own.name in choice.cycles.index
    blamed = battery.period != 1 and any(kind_of(note) == "seasonal" for note in plain.notes)
    net: dict[str, Any] = {"seasonal": True, "period": battery.period} if own or blamed else {}
    if (exog := _longer_cycles(battery)) is not None:
        net["exog"] = exog
    sample = battery.deciding
    test = partial(variance_ratio, sample, horizons, weights="both", **battery.shared)
    battery.attempt("variance_ratio_net", partial(test, **net))
    if net and "variance_ratio_net" in battery.skipped:
        del battery.skipped["variance_ratio_net"]
        battery.attempt("variance_ratio_net", test)
    return net


def _add_over_time(battery: Battery, net: dict[str, Any], window: int | None) -> None:
    """The tests of a change, unless a pattern would make every stretch reject."""
    results, choice = battery.results, battery.choice
    plain, both = results["variance_ratio"], verdicts.deciding(results, "variance_ratio")
    if "exog" in net or (choice is not None and choice.D) or bool(net) != bool(both.net_of):
        return
    sample = battery.deciding
    battery.attempt("vr_stability", partial(vr_stability, sample, **net, **battery.shared))
    window = window or min(plain.nobs // _FEWEST_WINDOWS, _LONGEST_WINDOW)
    shift = abs(np.log(plain.table["ratio"].iloc[0] / both.table["ratio"].iloc[0]))
    if window >= _SHORTEST_WINDOW and not (net and shift * window**0.5 > _SWAMPING):
        test = partial(moving_windows, sample, window, **battery.shared)
        battery.attempt("moving_windows", test)


def add_walk_tests(battery: Battery, horizons: Horizons, window: int | None = None) -> None:
    """The variance ratios and, unless the level is stationary, those that decide."""
    with battery.settled():
        plain = variance_ratio(battery.sample, horizons, **battery.shared)
    battery.results["variance_ratio"], choice = plain, battery.choice
    if battery.kind != "return" and choice is not None:
        if verdicts.is_open(choice.evidence["long_run_root"]) or len(choice._lasting_cycles()):
            add_root_tests(battery)
        if verdicts.is_stationary(battery.results):
            return
    _add_over_time(battery, _add_deciding(battery, horizons), window)


def walk_tests(
    sample: Sample,
    *,
    kind: str,
    horizons: Horizons = None,
    period: int | None = None,
    window: int | None = None,
    **draws: Any,
) -> Battery:
    """Run all that the verdict on the random walk needs, and no more."""
    battery = Battery(sample, kind, period, "auto", draws)
    compare_differences(battery)
    add_walk_tests(battery, horizons, window)
    return battery
