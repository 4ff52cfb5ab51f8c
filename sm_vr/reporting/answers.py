"""The opening of a report: what was tested, and the verdicts in plain words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sm_vr.catalogue import RUNS
from sm_vr.core.base.findings import Option, kind_of
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import listed, p_equals, percent
from sm_vr.reporting.verdicts import Verdict, deciding, deciding_note
from sm_vr.seasonal.hegy.results import polynomial_text

_TAKEN_AS = {
    "price": "prices, and tested in logs",
    "level": "levels, and tested as given",
    "return": "returns, so the tests are about their running sum",
}
_LONGER = "A longer sample would settle it."
_ALONE = "which is no proof of one, and there is no second test to check it."
_TOO_SHORT = f"Unclear: the sample has too few cycles to tell. {_LONGER}"
_MEANINGS = {
    "momentum": "a move tends to be followed by more of the same (momentum)",
    "mean reversion": "moves tend to be undone in part (mean reversion)",
}


def kind_sentence(kind: str, reason: str | None) -> str:
    """How the series was taken and, if that was a guess, why and how to overrule it."""
    taken = f"Taken as {_TAKEN_AS[kind]} ({Option('kind', kind)})"
    return f"{taken}." if reason is None else f"{taken}: a guess, since {reason}."


def _p(result: Any) -> str:
    return p_equals(result.pvalue)


def _random_walk(found: Mapping[str, Verdict], results: Mapping[str, Any]) -> str:
    (value, ground), ratios = found["random_walk"], deciding(results, "variance_ratio")
    test = "the variance-ratio test"
    if "variance_ratio_net" in results:
        test += ", net of the season means,"
    decision = "rejects" if ratios.conclusion == "reject" else "does not reject"
    evidence = f"{test} {decision} a random walk at {percent(ratios.signif)} ({_p(ratios)})"
    opening = f"{evidence[0].upper()}{evidence[1:]}"
    if ground == "level":
        short = ": over short spans, moves do tend to continue" * (ratios.direction == "momentum")
        return (
            "No: the series is stationary, so in the end it returns to its mean or trend (mean "
            f"reversion). That is HEGY's finding, below. {opening}{short}."
        )
    if value == "unclear":
        why = {
            "note": deciding_note(ratios),
            "mixed": f"But no one horizon shows in which direction. {_LONGER}",
            "seasonal root": "But a series with a seasonal unit root is no plain random walk. "
            "Test one season by itself to settle it.",
        }
        return f"Unclear. {opening}. {why[ground]}"
    if value == "not rejected":
        short = any(kind_of(note) == "short" for note in ratios.notes)
        caution = "In so short a sample that says little." if short else "That is no proof."
        return f"Yes, as far as this sample shows: {evidence}. {caution}"
    row = ratios._strongest()
    answer = f"No: {_MEANINGS[value]}. {opening}"
    answer += "." if row is None else f", most clearly at horizon {ratios.table.index[row]}."
    if found["seasonal_roots"].value == "yes":
        return f"{answer} The seasonal unit root can by itself cause that."
    averaged = [note for note in ratios.notes if kind_of(note) == "averaged"]
    return " ".join([answer, *averaged])


def _johansen(hegy: Any, johansen: Any, value: str) -> str:
    """The Johansen test as support. It needs far more data than HEGY, so it decides nothing."""
    if johansen is None or value == "unclear":
        return ""
    rank = f"rank {johansen.rank} of {hegy.period}"
    if (johansen.rank >= hegy.period - 1) == (value == "no"):
        return f" The Johansen test agrees ({rank})."
    return f" The Johansen test, which needs many more cycles, cannot confirm this ({rank})."


def _seasonal_roots(verdict: Verdict, results: Mapping[str, Any]) -> str:
    hegy, stability = deciding(results, "hegy"), deciding(results, "canova_hansen")
    support = _johansen(hegy, deciding(results, "periodic_johansen"), verdict.value)
    if verdict.value == "no":
        return f"No: there is no seasonal unit root. The HEGY test rejects each one.{support}"
    kept, every = len(set(hegy.unit_roots) - {"t_1"}), hegy.period // 2
    where = (
        "the one seasonal frequency"
        if every == 1
        else f"{kept} of the {every} seasonal frequencies"
    )
    where = f"any of the {every} seasonal frequencies" if kept == every > 1 else where
    stands = f"HEGY test cannot reject a unit root at {where}"
    if verdict.ground == "alone":
        return f"Unclear. The {stands}, {_ALONE} {_LONGER}"
    if verdict.ground == "short":
        return f"Unclear. The {stands}, but the sample has too few cycles to tell. {_LONGER}"
    if verdict.value == "yes":
        return (
            f"Yes: shocks change the seasonal pattern for good. The {stands}, and the "
            f"Canova-Hansen test rejects a stable pattern ({_p(stability)}).{support}"
        )
    if verdict.ground == "stable":
        return (
            f"Unclear, but nothing points to one. The {stands}, which is no proof of one, and the "
            f"Canova-Hansen test finds no change in the pattern ({_p(stability)}). {_LONGER}"
        )
    return (
        f"Unclear. The pattern changes (Canova-Hansen, {_p(stability)}), and the {stands}. But it "
        f"rejects them taken together ({_p(hegy)}), so the changes may die away. {_LONGER}"
    )


def _fixed_pattern(verdict: Verdict, results: Mapping[str, Any]) -> str:
    means = deciding(results, "seasonal_means")
    mimic = "makes the season means differ even without one"
    return {
        "differ": f"Yes: {means._finding()} ({_p(means)}).",
        "equal": f"No sign of one: the season means differ by no more than chance ({_p(means)}).",
        "short": _TOO_SHORT,
        "seasonal root": f"Unclear: a seasonal unit root {mimic}. Model the seasonal differences.",
        "roots stand": f"Unclear. The season means differ ({_p(means)}), but a seasonal unit root "
        f"is not ruled out, and that {mimic}. {_LONGER}",
    }[verdict.ground]


def _drifting_pattern(verdict: Verdict, results: Mapping[str, Any]) -> str:
    test = f"The Canova-Hansen test %s a stable pattern ({_p(deciding(results, 'canova_hansen'))})"
    return {
        "unstable": f"Yes: the seasonal effects change over time. {test % 'rejects'}.",
        "stable": f"No sign of it. {test % 'does not reject'}.",
        "short": _TOO_SHORT,
        "roots stand": f"Unclear. {test % 'does not reject'}, but HEGY does not rule out a "
        f"seasonal unit root either. {_LONGER}",
    }[verdict.ground]


def _long_run_root(verdict: Verdict, results: Mapping[str, Any]) -> str:
    hegy = deciding(results, "hegy")
    centre = "trend" if hegy.trend == "ct" else "mean"
    test = "The HEGY test" + ", with a trend for the drift," * (hegy.trend == "ct")
    evidence = f"the root ({p_equals(hegy.table.loc['t_1', 'pvalue'])})"
    stands = f"{test} does not reject {evidence}"
    return {
        "rejected": f"No: shocks die away, and the series returns to its {centre}. {test} rejects "
        f"{evidence}.",
        "wanders": f"Yes: shocks to the level last, or fade too slowly to tell. {stands}, and the "
        f"KPSS test finds, at 10%, that the series strays from its {centre}.",
        "alone": f"Unclear. {stands}, {_ALONE} Run the report again to add one.",
        "narrow": f"Unclear. {test} narrowly rejects {evidence}, but the variance ratios show no "
        f"mean reversion. {_LONGER}",
        "disputed": f"Unclear. {stands}, but the Dickey-Fuller test, which fits fewer terms, does "
        f"at 1%. {_LONGER}",
        "broken": f"Unclear. {stands}, but the series looks stationary around a break in its level "
        "or trend. Test the parts before and after it.",
        "weak": f"Unclear. {stands}, but neither does the KPSS test reject that the series is "
        f"stationary. {_LONGER}",
    }[verdict.ground]


def _reconciled(key: str, found: Mapping[str, Verdict], results: Mapping[str, Any]) -> str:
    """A sentence for a "yes" that another result might seem to contradict."""
    if found[key].value != "yes":
        return ""
    johansen = results.get("periodic_johansen")
    if key == "long_run_root" and johansen is not None and johansen.rank == johansen.period:
        return " The Johansen test disagrees, but it needs many more cycles to be trusted."
    if key == "drifting_pattern" and found["fixed_pattern"].value == "no":
        return " The effects average out, as can happen after seasonal adjustment."
    return ""


def _filter(verdict: Verdict, found: Mapping[str, Verdict]) -> str:
    if verdict.ground == "which":
        return f"Unclear: the tests do not agree on which seasonal roots there are. {_LONGER}"
    if verdict.value is None:
        sure = " It needs 1 - L at least, for the long-run root."
        return (
            "Unclear, until the questions on the roots are settled: a test that does not reject is "
            f"no ground for a filter.{sure * (found['long_run_root'].value == 'yes')}"
        )
    dummies = " Use season dummies for the fixed pattern." * (found["fixed_pattern"].value == "yes")
    if len(verdict.value) == 1:
        return f"No: there is no unit root to remove.{dummies}"
    once = ", which is the change from one date to the next" * (verdict.value == [1, -1])
    return f"Yes, with the filter {polynomial_text(np.array(verdict.value))}{once}.{dummies}"


def when_predictable(moving: Any, whole: str) -> str:
    """The answer from moving windows. `whole` is the verdict on the whole sample."""
    windows = f"windows of {moving.window:,} returns"
    evidence = f"{_p(moving)}, allowing for all the {windows}"
    if not moving.periods:
        weak = " The whole sample can show what is too weak for one window." * (whole in _MEANINGS)
        return f"No single stretch stands out ({evidence}).{weak}"
    spans = [f"from {date_text(start)} to {date_text(end)}" for start, end in moving.periods]
    spans[3:] = ["later"] * (len(spans) > 3)
    brief = " Over the whole sample that is too brief to show." * (whole == "not rejected")
    return f"Yes, at times: {listed(spans)} ({evidence}).{brief}"


def _nonlinear(results: Mapping[str, Any], walk: Verdict) -> str | None:
    tests = {
        run.label: results[key]
        for key, (entry, run) in RUNS.items()
        if entry.nonlinear and key in results
    }
    if not tests:
        return None
    label, best = min(tests.items(), key=lambda item: item[1].pvalue)
    # The better of several tests must pass a stricter level.
    if best.pvalue * len(tests) > best.signif:
        return f"No clear sign of it: the smallest of the nonlinear tests' p-values is {_p(best)}."
    linear = [results[key] for key in ("automatic_portmanteau",) if key in results]
    if walk.value == "not rejected" and all(test.conclusion != "reject" for test in linear):
        return (
            "Yes: the returns are uncorrelated but predictable. The linear tests find nothing, "
            f"while the {label} test rejects ({_p(best)})."
        )
    return (
        f"Unclear. The {label} test rejects ({_p(best)}), but it also reacts to plain "
        "autocorrelation. Test the residuals of an autoregression to settle it."
    )


def answers(
    found: Mapping[str, Verdict], results: Mapping[str, Any], skipped: Mapping[str, str]
) -> dict[str, str]:
    """Each question that the battery asked, with its answer."""
    roots = "Are there seasonal unit roots?"
    words = {"Is it a random walk?": _random_walk(found, results)}
    if found["seasonal_roots"].value is None:
        words[roots] = f"Unclear. Not tested. {skipped['hegy']}"
    else:
        words[roots] = _seasonal_roots(found["seasonal_roots"], results)
    for key, question, answer in (
        ("fixed_pattern", "Is there a fixed seasonal pattern?", _fixed_pattern),
        ("drifting_pattern", "Is the pattern drifting?", _drifting_pattern),
        ("long_run_root", "Is there a long-run unit root?", _long_run_root),
    ):
        if found[key].value is not None:
            words[question] = answer(found[key], results) + _reconciled(key, found, results)
    if found["filter"].ground:
        words["Should it be differenced?"] = _filter(found["filter"], found)
    if "moving_windows" in results:
        whole = found["random_walk"].value
        words["When was it predictable?"] = when_predictable(results["moving_windows"], whole)
    if nonlinear := _nonlinear(results, found["random_walk"]):
        words["Is it predictable in a nonlinear way?"] = nonlinear
    return words
