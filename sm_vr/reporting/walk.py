"""Is it a random walk? The tests, the rule and the words, for the report and the study alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import Sample
from sm_vr.core.data.kinds import guess_kind
from sm_vr.many.moving_windows import moving_windows
from sm_vr.randomwalk.common.horizons import Horizons
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio
from sm_vr.reporting import answers, verdicts

_SHORTEST_WINDOW, _LONGEST_WINDOW = 30, 500


@dataclass
class Battery:
    """How a series was taken, the results so far, and why any test gave none."""

    kind: Any
    #: Why the kind was guessed, if it was.
    reason: str | None = None
    results: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def attempt(self, name: str, run: Callable[[], Any]) -> None:
        try:
            self.results[name] = run()
        except InfeasibleTestError as error:
            self.skipped[name] = str(error)


def walk_tests(
    sample: Sample,
    *,
    kind: str,
    horizons: Horizons = None,
    period: int | None = None,
    window: int | None = None,
    **shared: Any,
) -> Battery:
    """Run all that the verdict needs. `shared` has the level and the draws."""
    present = sample.values[sample.values == sample.values]
    battery = Battery(*guess_kind(present, sample.name)) if kind == "auto" else Battery(kind)
    shared["kind"] = battery.kind
    plain = battery.results["variance_ratio"] = variance_ratio(sample, horizons, **shared)
    if window or min(plain.nobs // 4, _LONGEST_WINDOW) >= _SHORTEST_WINDOW:
        window = window or min(plain.nobs // 4, _LONGEST_WINDOW)
        battery.attempt("moving_windows", partial(moving_windows, sample, window, **shared))
    return battery


def random_walk(results: Mapping[str, Any]) -> verdicts.Verdict:
    """The verdict on the whole span."""
    return verdicts.random_walk(verdicts.deciding(results, "variance_ratio"))


def changes_over_time(results: Mapping[str, Any]) -> str | None:
    """Whether the variance ratio changes within the sample."""
    stability = results.get("vr_stability")
    return stability and ("yes" if stability.conclusion == "reject" else "no")


def walk_answer(results: Mapping[str, Any]) -> str:
    """The answer to "Is it a random walk?"."""
    found = {"random_walk": random_walk(results), "seasonal_roots": verdicts.Verdict(None)}
    return answers._random_walk(found, results)


def when_answer(results: Mapping[str, Any]) -> str | None:
    """The answer to "When was it predictable?", if that was looked at."""
    moving = results.get("moving_windows")
    return moving and answers.when_predictable(moving, random_walk(results).value)
