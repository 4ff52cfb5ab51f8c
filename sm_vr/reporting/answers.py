"""The verdicts on roots, patterns and the filter in plain words, and the report's opening."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sm_vr.catalogue import RUNS
from sm_vr.core.base.findings import Option, kind_of
from sm_vr.core.output.text import listed, p_equals
from sm_vr.differencing import words
from sm_vr.reporting.verdicts import Verdict, cycle_verdicts, deciding, lone_roots, standing_roots
from sm_vr.reporting.walk import WALK, WHEN, walk_answer, when_answer
from sm_vr.seasonal.hegy.results import polynomial_text

Found = Mapping[str, Verdict]
Results = Mapping[str, Any]
_TAKEN_AS = {
    "price": "Tested in logs",
    "level": "Tested as given",
    "return": "Taken as returns or changes",
}
_CHANCE = "as a test does by chance now and then"
# A moving-average coefficient above this makes a Dickey-Fuller test reject far too often.
_LARGE_MA = 0.3


def kind_sentence(kind: str, reason: str | None) -> str:
    """How the series was taken and, if that was a guess, why and how to overrule it."""
    taken = f"{_TAKEN_AS[kind]} ({Option('kind', kind)})"
    taken += "." if reason is None else f": a guess, since {reason}."
    summed = " The random walk and the seasonal tests are about their running sum."
    return taken + (summed if kind == "return" else "")


def _p(result: Any) -> str:
    return p_equals(result.pvalue)


def _told(
    verdict: Verdict, openings: Mapping[str, str], share: float, test: str, reason: str
) -> str:
    """An answer with its evidence, then the `test`, with its `reason` if it disagrees."""
    own = words.share_text(1 - share if verdict.value == "no" else share)
    evidence = f" ({own} of the evidence)."
    if verdict.value == "unclear":
        evidence = f": the comparison of models gives that {own} of the evidence."
    elif (share > 0.5) != (verdict.value == "yes"):
        evidence = f", though the comparison of models gives that only {own} of the evidence."
    tested = f"{test}, {reason}" if verdict.ground == "disputed" else test
    return f"{openings[verdict.value]}{evidence}{f' {tested}.' if test else ''}"


def _seasonal(found: Found, results: Results) -> str:
    choice, means = results["select_differencing"], deciding(results, "seasonal_means")
    cycles, shares = cycle_verdicts(results), choice._cycle_weights()
    sentences: list[str] = []
    if found["seasonal"].value == "yes" and not found["cycles"].value:
        return "Yes, but one that keeps changing, with no lasting peak."
    order = ("yes", "unclear", "no")
    for name in sorted(cycles, key=lambda name: order.index(cycles[name].value)):
        verdict, pattern, test, reason = cycles[name], words.cycle_name(name), "", ""
        openings = {
            "yes": f"Yes: a {pattern}",
            "unclear": f"Perhaps a {pattern}",
            "no": f"No sign of a {pattern}",
        }
        if sentences:
            openings |= {"yes": f"Also a {pattern}", "no": f"No {pattern}"}
        own = name == next(iter(cycles)) and found["seasonal_roots"].value != "yes"
        if own and means is not None and verdict.ground != "sure":
            differ = means.conclusion == "reject"
            finds = "a difference" if differ else "no difference"
            test = f"The test of the season means finds {finds} ({_p(means)})"
            reason = (
                "but one too faint to improve a prediction"
                if differ
                else "probably for lack of power"
            )
        sentences.append(_told(verdict, openings, shares[name], test, reason))
    return " ".join([*sentences, words.unseen(choice)]).strip()


def _fixed_or_moving(found: Found, results: Results) -> str:
    choice, stability = results["select_differencing"], deciding(results, "canova_hansen")
    verdict, share = found["drifting_pattern"], choice.evidence["drifting_pattern"]
    name, test = f"the {words.cycle_name(choice._own)}", ""
    if found["seasonal_roots"].ground == "some":
        return f"Moving: {name} keeps changing."
    if stability is not None:
        rejects = stability.conclusion == "reject"
        finds = "rejects" if rejects else "does not reject"
        test = f"The Canova-Hansen test {finds} a stable pattern ({_p(stability)})"
        verdict = (
            Verdict("yes", "" if rejects else "disputed") if verdict.ground == "roots" else verdict
        )
    openings = {"no": f"Fixed: {name} keeps its shape", "unclear": f"Unclear whether {name} moves"}
    if verdict.value == "yes":
        openings["yes"] = f"Moving: {name} {words.movement(choice)}"
    reason = (
        "probably for lack of power against a slow change"
        if verdict.value == "yes"
        else "but any change is too small to improve a prediction"
    )
    return _told(verdict, openings, share, test, reason)


def _seasonal_roots(found: Found, results: Results) -> str:
    choice, hegy, verdict = (
        results["select_differencing"],
        deciding(results, "hegy"),
        found["seasonal_roots"],
    )
    if verdict.ground == "some":
        cycles = listed([f"{root.cycle:.3g}" for root in lone_roots(results)])
        return (
            f"Yes, but only at the cycle of {cycles} observations. The best model all but has a "
            "unit root there, and the HEGY test does not reject it."
        )
    test, reason = "", ""
    if hegy is not None:
        kept, every = len(standing_roots(hegy)), hegy.period // 2
        which = "any of the roots" if kept == every else f"{kept} of the {every} roots"
        test = f"The HEGY test cannot reject {which}" if kept else "The HEGY test rejects each root"
        reason = (
            "probably for lack of power"
            if kept
            else "as it often does when a pattern changes slowly"
        )
        if kept and verdict == ("no", "tested"):
            test += ", but the Canova-Hansen test finds the pattern stable"
    openings = {
        "yes": "Yes: shocks change the pattern for good",
        "no": "No: there is no seasonal unit root",
        "unclear": "Unclear whether it needs a seasonal difference",
    }
    answer = _told(verdict, openings, choice.evidence["seasonal_roots"], test, reason)
    johansen = results.get("periodic_johansen")
    if johansen is not None and verdict.value == (
        "yes" if johansen.rank >= choice.period - 1 else "no"
    ):
        rank = f"rank {johansen.rank} of {choice.period}"
        answer += f" The Johansen test, which needs many more cycles, cannot confirm this ({rank})."
    return answer


def _long_run_root(found: Found, results: Results, kind: str) -> str:
    choice, table, verdict = (
        results["select_differencing"],
        results.get("unit_root_tests"),
        found["long_run_root"],
    )
    errors, test = choice._best.errors, ""
    if table is not None and table.reading == "break" and verdict.value == "no":
        test = "The Zivot-Andrews test, which allows for a break, rejects the root"
    elif table is not None:
        finds = "reject" if table.conclusion == "reject" else "do not reject"
        test = f"The Dickey-Fuller tests {finds} the root ({_p(table)})"
    elif (hegy := deciding(results, "hegy")) is not None:
        pvalue = hegy.table.loc["t_1", "pvalue"]
        finds = "rejects" if pvalue <= hegy.signif else "does not reject"
        test = f"The HEGY test {finds} the root ({p_equals(pvalue)})"
    if verdict.value == "yes":
        noisy = max(errors.ma, errors.seasonal_ma) > _LARGE_MA or len(choice.events)
        reason = "as is common when much of each shock is soon undone" if noisy else _CHANCE
    else:
        shifts = "shift" in set(choice.events["kind"])
        reason = (
            "since a shift in the level passes for a root"
            if shifts
            else "probably for lack of power"
        )
    twice = ", and so do shocks to its slope" if choice.d == 2 and found["filter"].value else ""
    openings = {
        "yes": f"Yes: shocks to the level last{twice}",
        "no": "No: the values as given are stationary"
        if kind == "return"
        else "No: shocks to the level die away",
        "unclear": "Unclear whether shocks last",
    }
    return _told(verdict, openings, choice.evidence["long_run_root"], test, reason)


def _filter(found: Found, results: Results, kind: str) -> str:
    choice, (taps, ground) = results["select_differencing"], found["filter"]
    if taps is None:
        rooted = choice.d + choice.D or found["seasonal_roots"].value == "yes"
        leaning = "Probably" if rooted else "Probably not"
        return f"{leaning}, but no one choice is clear. The best guess is given above."
    if len(taps) == 1:
        return (
            "No: they are changes already."
            if kind == "return"
            else "No: there is no unit root to remove."
        )
    text = polynomial_text(np.array(taps)) if ground == "some" else words.filter_text(choice)
    once = ", the change from one value to the next" if taps == [1, -1] else ""
    return f"Yes{', after logs' if choice.log else ''}, with the filter {text}{once}."


def _half_life(half: Any) -> str:
    if np.isinf(half.half_life):
        return "Too slowly for this sample to give a half-life."
    caveats = {
        "cycle": " It then swings past its mean, so that is only the first crossing.",
        "lingering": " But a part of it lasts far longer.",
    }
    caveat = next((caveats[kind_of(n)] for n in half.notes if kind_of(n) in caveats), "")
    return f"Half of a shock is gone in {half._in_words()}.{caveat}"


def opening(found: Found, results: Results) -> list[str]:
    """What a colleague would say after a look at the series."""
    if (choice := results.get("select_differencing")) is None:
        return []
    taps, ground = found["filter"]
    advice = words.advice(choice, taps is not None)
    if ground == "some":
        logs = "take logs and " if choice.log else ""
        advice = f"To model it, {logs}apply the filter {polynomial_text(np.array(taps))}."
    values = {key: verdict.value for key, verdict in found.items()}
    return [" ".join(words.description(choice, values)), advice]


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


def answers(found: Found, results: Results, kind: str) -> dict[str, str]:
    """Each question that applies to the series, with its answer."""
    told = {WALK: walk_answer(results)}
    if "select_differencing" in results:
        if found["seasonal"].value:
            told["Is there a seasonal pattern?"] = _seasonal(found, results)
        own = next(iter(cycle_verdicts(results).values()), Verdict(None))
        moves = found["drifting_pattern"].value
        if moves and (own.value == "yes" or moves == "yes"):
            told["Is the pattern fixed, or moving?"] = _fixed_or_moving(found, results)
        if found["seasonal_roots"].value:
            told["Are there seasonal unit roots?"] = _seasonal_roots(found, results)
        told["Is there a long-run unit root?"] = _long_run_root(found, results, kind)
        told["Should it be differenced?"] = _filter(found, results, kind)
    if "half_life" in results:
        told["How fast does it revert?"] = _half_life(results["half_life"])
    if when := when_answer(results):
        told[WHEN] = when
    if found["random_walk"].ground != "level" and (
        nonlinear := _nonlinear(results, found["random_walk"])
    ):
        told["Is it predictable in a nonlinear way?"] = nonlinear
    return told
