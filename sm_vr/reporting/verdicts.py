"""The verdicts on roots, patterns and the filter. The manual's table of the rule follows this file.

The comparison of models answers where it is sure. Where it only leans, a test has a say.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sm_vr.aliases import moved
from sm_vr.differencing.words import LIKELY, SURE
from sm_vr.seasonal.hegy.roots import Root, product, roots_of

__getattr__ = moved(__name__)

KEYS = (
    *("random_walk", "long_run_root", "seasonal_roots", "fixed_pattern", "drifting_pattern"),
    *("filter", "differencing", "seasonal", "cycles", "changes_over_time", "half_life"),
)
# A root of the fitted autoregression is at a seasonal frequency if it is within this share of the
# distance to the next. With fewer cycles than the second number, HEGY rejects little.
_SAME_FREQUENCY, _FEWEST_CYCLES = 0.05, 20


class Verdict(NamedTuple):
    """A value, None if the question was not asked, and the name of the reason for it."""

    value: Any
    ground: str = ""


def deciding(results: Mapping[str, Any], name: str) -> Any:
    """The run of a test that decides: the one net of something, if there is one."""
    return results.get(f"{name}_net", results.get(name))


def _rejects(result: Any) -> bool | None:
    return None if result is None else result.conclusion == "reject"


def is_open(share: float) -> bool:
    """Whether the comparison is not sure, so that a test has a say."""
    return 1 - SURE < share < SURE


def _weighed(
    share: float | None, says: bool | None, null: bool, chosen: bool | None = None
) -> Verdict:
    """Yes or no, from the comparison's `share` for yes and from what a test `says`.

    `null` is the side of the test's null hypothesis, and `chosen` that of the best differences.
    """
    if share is None:
        return Verdict(None)
    leaning, names = share > 0.5, {True: "yes", False: "no"}
    if not is_open(share):
        return Verdict(names[leaning], "sure" if says in (None, leaning) else "disputed")
    # A rejection is evidence by itself. A failure to reject can only support a leaning.
    if says is not None and (says != null or says == leaning) and chosen in (None, says):
        return Verdict(names[says], "tested")
    return Verdict("unclear", "open")


def long_run_root(results: Mapping[str, Any]) -> Verdict:
    """Whether shocks to the level last."""
    choice, table, hegy = (
        deciding(results, n) for n in ("select_differencing", "unit_root_tests", "hegy")
    )
    if choice is None:
        return Verdict(None)
    share, stands = choice.evidence["long_run_root"], None
    if table is not None:
        # Only the test with a break rejects: that speaks for neither side against the other.
        stands = share > 0.5 if table.reading == "break" else not _rejects(table)
    elif hegy is not None:
        stands = bool(hegy.table.loc["t_1", "pvalue"] > hegy.signif)
    return _weighed(share, stands, True, choice.d + choice.D > 0)


def standing_roots(hegy: Any) -> list[Root]:
    """The seasonal roots that HEGY does not reject."""
    roots = roots_of(hegy.period)[1:]
    return [root for root in roots if hegy.table.loc[root.name, "pvalue"] > hegy.signif]


def lone_roots(results: Mapping[str, Any]) -> list[Root]:
    """Roots at some seasonal frequencies only: the best model all but has them, and HEGY agrees."""
    choice, hegy = results["select_differencing"], deciding(results, "hegy")
    if hegy is None or choice.D or choice.nobs < _FEWEST_CYCLES * hegy.period:
        return []
    lasting = choice._lasting_cycles() * hegy.period
    return [
        root
        for root in standing_roots(hegy)
        if np.any(np.abs(lasting - root.harmonic) < _SAME_FREQUENCY)
    ]


def is_stationary(results: Mapping[str, Any]) -> bool:
    """Whether the values as given have no root at any frequency."""
    return long_run_root(results).value == "no" and not lone_roots(results)


def _seasonal_roots(results: Mapping[str, Any]) -> Verdict:
    choice, hegy = results["select_differencing"], deciding(results, "hegy")
    if lone_roots(results):
        return Verdict("yes", "some")
    share = choice.evidence["seasonal_roots"]
    stands = None if hegy is None else bool(standing_roots(hegy))
    # In a short sample HEGY leaves roots standing for want of power, and then a stable pattern
    # speaks against them.
    if share is not None and is_open(share) and stands and not choice.D:
        stands = _rejects(deciding(results, "canova_hansen"))
    return _weighed(share, stands, True, bool(choice.D))


def cycle_verdicts(results: Mapping[str, Any]) -> dict[Any, Verdict]:
    """For each cycle that was looked at, by name, whether it has a pattern."""
    choice, found = results["select_differencing"], {}
    for place, (name, share) in enumerate(choice._cycle_weights().items()):
        # The season means test the series' own period. A longer cycle must earn its place alone.
        test_says = False if place else _rejects(deciding(results, "seasonal_means"))
        found[name] = _weighed(share, None if place and not is_open(share) else test_says, False)
    return found


def _any(verdicts: list[Verdict]) -> Verdict:
    order = ("yes", "unclear", "no")
    return min(verdicts, key=lambda verdict: order.index(verdict.value), default=Verdict(None))


def _filter(results: Mapping[str, Any], long_run: Verdict, seasonal: Verdict) -> Verdict:
    choice = results["select_differencing"]
    if choice.weight < LIKELY or "unclear" in (long_run.value, seasonal.value):
        return Verdict(None, "weak")
    if seasonal.ground == "some":
        return Verdict(np.convolve(choice.filter, product(lone_roots(results))).tolist(), "some")
    return Verdict(list(choice.filter), "chosen")


def _half_life(results: Mapping[str, Any]) -> Verdict:
    if (found := results.get("half_life")) is None or np.isinf(found.half_life):
        return Verdict(None)
    lower, upper = map(float, found.conf_int())
    return Verdict({"estimate": float(found.half_life), "lower": lower, "upper": upper})


def verdicts(results: Mapping[str, Any]) -> dict[str, Verdict]:
    """The verdicts that follow from the comparison, under the keys of `Report.verdicts`."""
    if (choice := results.get("select_differencing")) is None:
        return {}
    long_run, roots, cycles = (
        long_run_root(results),
        _seasonal_roots(results),
        cycle_verdicts(results),
    )
    moves = _weighed(
        choice.evidence["drifting_pattern"], _rejects(deciding(results, "canova_hansen")), False
    )
    named = [name for name, verdict in cycles.items() if verdict.value == "yes"]
    seasonal = fixed = _any(list(cycles.values()))
    if roots.value == "yes":
        seasonal = moves = Verdict("yes", "roots")
        # A seasonal unit root makes the season means differ by itself. A longer cycle may be fixed.
        fixed = _any([Verdict("unclear", "roots"), *list(cycles.values())[1:]])
    elif moves.value == "yes" and next(iter(cycles.values())).value != "yes":
        moves = Verdict("unclear", "no pattern")
    profiles = {name: choice._profile(name) for name in named}
    extremes = [
        {"cycle": name, "peak": profile.idxmax(), "trough": profile.idxmin()}
        for name, profile in profiles.items()
    ]
    return {
        "long_run_root": long_run,
        "seasonal_roots": roots,
        "fixed_pattern": fixed,
        "drifting_pattern": moves,
        "filter": _filter(results, long_run, roots),
        "differencing": Verdict({key: getattr(choice, key) for key in ("log", "d", "D", "weight")}),
        "seasonal": seasonal,
        "cycles": Verdict(extremes),
        "half_life": _half_life(results),
    }
