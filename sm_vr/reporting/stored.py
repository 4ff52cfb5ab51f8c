"""The verdicts of a report that was stored without a comparison of models, as it gave them then.

Such a file holds the tests' results and not the verdicts. Nothing new is decided here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sm_vr.reporting.verdicts import deciding
from sm_vr.reporting.walk import WALK, WHEN, random_walk, walk_answer, when_answer
from sm_vr.seasonal.hegy.results import polynomial_text
from sm_vr.seasonal.hegy.roots import product, roots_of

# With the second number of cycles, HEGY nearly always rejects a root that is not there.
_FEWEST_CYCLES, _MANY_CYCLES = 5, 25
# In multiples of the level: a rejection nearer than the first, or a p-value short of the second,
# is a weak one.
_CLEAR, _ROOMY = 1 / 5, 4
_QUESTIONS = {
    "seasonal_roots": "Are there seasonal unit roots?",
    "fixed_pattern": "Is there a fixed seasonal pattern?",
    "drifting_pattern": "Is the pattern drifting?",
    "long_run_root": "Is there a long-run unit root?",
}
NOTE = (
    "This report was stored by an earlier release, and keeps the verdicts that it gave then. Run "
    "it again for answers from a comparison of models, which are right more often."
)


@dataclass(frozen=True)
class LongRun:
    """Second opinions on the long-run root, from the levels net of their seasons."""

    #: The series is further from stationary than chance allows (KPSS).
    wanders: bool
    #: The augmented Dickey-Fuller test rejects the root at 1%.
    reverts: bool
    #: It reverts quickly once its level or its trend may break.
    broken: bool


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


def _seasonal_roots(hegy: Any, stability: Any) -> str:
    if max(_root_pvalues(hegy).values()) <= hegy.signif:
        return "no"
    moves = stability is not None and not _is_short(stability) and _rejects(stability)
    return "yes" if moves and (not _rejects(hegy) or _confirmed(hegy, stability)) else "unclear"


def _roots_stand(hegy: Any) -> bool:
    if hegy is None:
        return False
    long = hegy.nobs >= _MANY_CYCLES * hegy.period
    one = long and max(_root_pvalues(hegy).values()) > 2 * hegy.signif
    return one or hegy.pvalue > _ROOMY * hegy.signif


def _pattern(test: Any, hegy: Any, doubtful: bool) -> str:
    """The verdict of the test for a fixed pattern or a drifting one."""
    rooted = _roots_stand(hegy)
    if hasattr(test, "overall_mean"):
        unclear = doubtful or (rooted if _rejects(test) else _is_short(test))
    else:
        unclear = _is_short(test) or (rooted and not _rejects(test))
    return "unclear" if unclear else "yes" if _rejects(test) else "no"


def _long_run_root(hegy: Any, ratios: Any, second: LongRun | None) -> str:
    pvalue = hegy.table.loc["t_1", "pvalue"]
    if pvalue <= hegy.signif:
        clear = pvalue <= max(_CLEAR * hegy.signif, 1 / (hegy.reps + 1))
        return "no" if clear or ratios.direction == "mean reversion" else "unclear"
    agrees = second is not None and second.wanders and not (second.reverts or second.broken)
    return "yes" if agrees else "unclear"


def _filter(hegy: Any, stability: Any, long_run: str, seasonal: str) -> list[float] | None:
    if "unclear" in (long_run, seasonal):
        return None
    kept = []
    if seasonal == "yes":
        pvalues = _root_pvalues(hegy)
        level = max(hegy.signif / len(pvalues), 1 / (hegy.reps + 1))
        kept = [root for root, pvalue in pvalues.items() if pvalue > level]
        every = len(kept) == len(pvalues) and not _rejects(hegy)
        if not every and not kept == _confirmed(hegy, stability) == _moving(hegy, stability):
            return None
    return product(roots_of(hegy.period)[: long_run == "yes"] + kept).tolist()


def stored_verdicts(results: Mapping[str, Any], second: LongRun | None) -> dict[str, Any]:
    """The verdict on every question that was asked."""
    names = ("variance_ratio", "hegy", "canova_hansen", "seasonal_means")
    ratios, hegy, stability, means = (deciding(results, name) for name in names)
    found: dict[str, Any] = {"random_walk": random_walk(results).value}
    if hegy is not None:
        long_run, seasonal = _long_run_root(hegy, ratios, second), _seasonal_roots(hegy, stability)
        found |= {"long_run_root": long_run, "seasonal_roots": seasonal}
        found["filter"] = _filter(hegy, stability, long_run, seasonal)
        if long_run == "no":
            found["random_walk"] = "mean reversion"
        elif seasonal == "yes" and found["random_walk"] == "not rejected":
            found["random_walk"] = "unclear"
    for key, test in (("fixed_pattern", means), ("drifting_pattern", stability)):
        if test is not None:
            found[key] = _pattern(test, hegy, found.get("seasonal_roots") == "yes")
    return found


def stored_answers(found: Mapping[str, Any], results: Mapping[str, Any]) -> dict[str, str]:
    """The verdicts in a word each, and the answers on the random walk."""
    walk = found["random_walk"]
    same = walk == random_walk(results).value
    words = {
        WALK: walk_answer(results) if same else "Unclear." if walk == "unclear" else f"No: {walk}."
    }
    words |= {ask: f"{found[key].capitalize()}." for key, ask in _QUESTIONS.items() if key in found}
    if "filter" in found:
        taps = found["filter"]
        named = "" if taps is None else f"Yes, with the filter {polynomial_text(np.array(taps))}."
        words["Should it be differenced?"] = "No." if taps == [1] else named or "Unclear."
    when = when_answer(results)
    return words | ({WHEN: when} if when else {})
