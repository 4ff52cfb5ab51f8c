"""From the tests' results to one verdict on each question. All the reasoning is here.

The order is an econometrician's: the trend, the roots, the pattern, and last the random walk net of
what was found. A verdict carries its `ground`, from which `answers` makes the words.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sm_vr.core.base.findings import kind_of
from sm_vr.seasonal.hegy.roots import product, roots_of

# With the second number of cycles, HEGY nearly always rejects a root that is not there.
_FEWEST_CYCLES, _MANY_CYCLES = 5, 25
# In multiples of the level: a rejection nearer than the first, or a p-value short of the second,
# is a weak one.
_CLEAR, _ROOMY = 1 / 5, 4


class Verdict(NamedTuple):
    """A value, None if the question was not asked, and the name of the reason for it."""

    value: Any
    ground: str = ""


@dataclass(frozen=True)
class LongRun:
    """Second opinions on the long-run root, from the levels net of their seasons."""

    #: The series is further from stationary than chance allows (KPSS).
    wanders: bool
    #: The augmented Dickey-Fuller test rejects the root at 1%.
    reverts: bool
    #: It reverts quickly once its level or its trend may break.
    broken: bool


def deciding(results: Mapping[str, Any], name: str) -> Any:
    """The run of a test that decides: the one net of something, if there is one."""
    return results.get(f"{name}_net", results.get(name))


def _rejects(result: Any) -> bool:
    return result.conclusion == "reject"


def _is_short(result: Any) -> bool:
    return result.nobs + 2 < _FEWEST_CYCLES * result.period


def _root_pvalues(hegy: Any) -> dict[Any, float]:
    return {root: hegy.table.loc[root.name, "pvalue"] for root in roots_of(hegy.period)[1:]}


def _moving(hegy: Any, stability: Any) -> list[Any]:
    """The seasonal roots at whose frequencies the pattern clearly moves."""
    rows = stability.table["pvalue"].iloc[:-1]
    level = max(stability.signif / len(rows), 2 / (stability.reps + 1))
    roots = roots_of(hegy.period)[1:]
    return [root for root in roots if rows.iloc[min(root.harmonic, len(rows)) - 1] <= level]


def _confirmed(hegy: Any, stability: Any) -> list[Any]:
    """Those of them that HEGY is far from rejecting."""
    pvalues = _root_pvalues(hegy)
    return [root for root in _moving(hegy, stability) if pvalues[root] > 2 * hegy.signif]


def confirms_shortest_cycle(hegy: Any, stability: Any) -> bool:
    """Whether both tests point to a root at the cycle of two observations."""
    return any(root.cycle == 2 for root in _confirmed(hegy, stability))


def seasonal_roots(results: Mapping[str, Any]) -> Verdict:
    hegy, stability = deciding(results, "hegy"), deciding(results, "canova_hansen")
    if hegy is None:
        return Verdict(None)
    if max(_root_pvalues(hegy).values()) <= hegy.signif:
        return Verdict("no", "all rejected")
    if stability is None:
        return Verdict("unclear", "alone")
    if _is_short(stability):
        return Verdict("unclear", "short")
    if not _rejects(stability):
        return Verdict("unclear", "stable")
    if not _rejects(hegy) or _confirmed(hegy, stability):
        return Verdict("yes", "unstable")
    return Verdict("unclear", "partly")


def _roots_stand(results: Mapping[str, Any]) -> bool:
    """Whether HEGY has nothing against the seasonal roots or, in a long sample, against one."""
    if (hegy := deciding(results, "hegy")) is None:
        return False
    long = hegy.nobs >= _MANY_CYCLES * hegy.period
    one = long and max(_root_pvalues(hegy).values()) > 2 * hegy.signif
    return one or hegy.pvalue > _ROOMY * hegy.signif


def drifting_pattern(results: Mapping[str, Any]) -> Verdict:
    stability = deciding(results, "canova_hansen")
    if stability is None:
        return Verdict(None)
    if _is_short(stability):
        return Verdict("unclear", "short")
    if _rejects(stability):
        return Verdict("yes", "unstable")
    return Verdict("unclear", "roots stand") if _roots_stand(results) else Verdict("no", "stable")


def fixed_pattern(results: Mapping[str, Any]) -> Verdict:
    means = deciding(results, "seasonal_means")
    if means is None:
        return Verdict(None)
    if seasonal_roots(results).value == "yes":
        return Verdict("unclear", "seasonal root")
    if not _rejects(means):
        return Verdict("unclear", "short") if _is_short(means) else Verdict("no", "equal")
    if _roots_stand(results):
        return Verdict("unclear", "roots stand")
    return Verdict("yes", "differ")


def long_run_root(results: Mapping[str, Any], second: LongRun | None) -> Verdict:
    hegy = deciding(results, "hegy")
    if hegy is None:
        return Verdict(None)
    pvalue, ratios = hegy.table.loc["t_1", "pvalue"], deciding(results, "variance_ratio")
    if pvalue <= hegy.signif:
        clear = pvalue <= max(_CLEAR * hegy.signif, 1 / (hegy.reps + 1))
        supported = ratios.direction == "mean reversion" or clear
        return Verdict("no", "rejected") if supported else Verdict("unclear", "narrow")
    if second is None:
        return Verdict("unclear", "alone")
    if second.reverts:
        return Verdict("unclear", "disputed")
    if second.broken:
        return Verdict("unclear", "broken")
    return Verdict("yes", "wanders") if second.wanders else Verdict("unclear", "weak")


def deciding_note(ratios: Any) -> Any:
    """The note on a break, a few returns or a change of spacing that decides the test, or None."""
    for note in ratios.notes:
        if kind_of(note) in ("influential", "break", "spacing") and note.fields.get(
            "decides", True
        ):
            return note
    return None


def random_walk(ratios: Any, stationary: bool = False) -> Verdict:
    """The verdict of one variance-ratio test. A stationary series reverts, whatever that says."""
    if stationary:
        return Verdict(
            "mean reversion", "ratios" if ratios.direction == "mean reversion" else "level"
        )
    if deciding_note(ratios) is not None:
        return Verdict("unclear", "note")
    if not _rejects(ratios):
        return Verdict("not rejected", "ratios")
    return Verdict(ratios.direction, "ratios") if ratios.direction else Verdict("unclear", "mixed")


def _filter(results: Mapping[str, Any], long_run: Verdict, seasonal: Verdict) -> Verdict:
    """The product of the roots, if each is either rejected or supported by a second test."""
    if long_run.value is None:
        return Verdict(None)
    if "unclear" in (long_run.value, seasonal.value):
        return Verdict(None, "unclear")
    hegy, kept = deciding(results, "hegy"), []
    if seasonal.value == "yes":
        pvalues, stability = _root_pvalues(hegy), deciding(results, "canova_hansen")
        level = max(hegy.signif / len(pvalues), 1 / (hegy.reps + 1))
        kept = [root for root, pvalue in pvalues.items() if pvalue > level]
        every = len(kept) == len(pvalues) and not _rejects(hegy)
        # Some roots without the others need both tests to agree at each frequency.
        if not every and not kept == _confirmed(hegy, stability) == _moving(hegy, stability):
            return Verdict(None, "which")
    roots = roots_of(hegy.period)[: long_run.value == "yes"] + kept
    return Verdict(product(roots).tolist(), "roots")


def verdicts(results: Mapping[str, Any], second: LongRun | None) -> dict[str, Verdict]:
    """The verdict on every question, under the keys of `Report.verdicts`."""
    long_run, seasonal = long_run_root(results, second), seasonal_roots(results)
    walk = random_walk(deciding(results, "variance_ratio"), long_run.value == "no")
    if seasonal.value == "yes" and walk.value == "not rejected":
        walk = Verdict("unclear", "seasonal root")
    return {
        "random_walk": walk,
        "long_run_root": long_run,
        "seasonal_roots": seasonal,
        "fixed_pattern": fixed_pattern(results),
        "drifting_pattern": drifting_pattern(results),
        "filter": _filter(results, long_run, seasonal),
    }
