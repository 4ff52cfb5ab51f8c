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


def _share(share: float, value: str, what: str) -> str:
    """The comparison's evidence for the answer, or for `what` if there is no answer."""
    if value == "unclear":
        return f"The comparison of models gives {what} {words.share_text(share)} of the evidence"
    own = share if value == "yes" else 1 - share
    return f"The comparison of models gives that {words.share_text(own)} of the evidence"


def _beside(verdict: Verdict, test: str, reason: str) -> str:
    """How a test stands to the answer. `test` is a clause; `reason` explains a disagreement."""
    if not test:
        return "."
    if verdict.ground == "disputed":
        return f". {test[0].upper()}{test[1:]}, {reason}."
    return f", {'while' if verdict.value == 'unclear' else 'and'} {test}."


def _seasonal(found: Found, results: Results) -> str:
    choice, means = results["select_differencing"], deciding(results, "seasonal_means")
    cycles, shares = cycle_verdicts(results), choice._cycle_weights()
    named = {
        value: [
            f"a {words.cycle_name(name, 'one')}" for name in cycles if cycles[name].value == value
        ]
        for value in ("yes", "unclear", "no")
    }
    value = found["seasonal"].value
    if value == "yes" and not named["yes"]:
        return "Yes, but one that keeps changing, with no lasting peak."
    first = {"yes": "Yes: %s", "unclear": "Unclear: there may be %s", "no": "No sign of %s"}[value]
    sentences = [
        first % (" or ".join(named[value]) if value == "no" else listed(named[value])) + "."
    ]
    if value == "yes" and named["unclear"]:
        sentences.append(f"There may also be {listed(named['unclear'])}.")
    if value != "no" and named["no"]:
        sentences.append(f"There is no sign of {' or '.join(named['no'])}.")
    own = next(iter(cycles))
    if (
        means is not None
        and cycles[own].ground != "sure"
        and found["seasonal_roots"].value != "yes"
    ):
        differ = means.conclusion == "reject"
        test = f"the test of the season means {'finds' if differ else 'finds no'} {'a difference' if differ else 'difference'} ({_p(means)})"
        reason = (
            "but too faint a one to improve a prediction"
            if differ
            else "as it looks at the changes, which hide a smooth pattern"
        )
        what = f"the {words.cycle_name(own)}"
        sentences.append(_share(shares[own], "unclear", what) + _beside(cycles[own], test, reason))
    return " ".join([*sentences, words.unseen(choice)]).strip()


def _fixed_or_moving(found: Found, results: Results) -> str:
    choice, stability = results["select_differencing"], results.get("canova_hansen")
    verdict, share = found["drifting_pattern"], choice.evidence["drifting_pattern"]
    name, test = f"the {words.cycle_name(choice._own)}", ""
    if stability is not None:
        finds = "rejects" if stability.conclusion == "reject" else "does not reject"
        test = f"the Canova-Hansen test {finds} a stable pattern ({_p(stability)})"
    if verdict.ground == "roots":
        if found["seasonal_roots"].ground == "some" or share < 0.5:
            return f"Moving: {name} keeps changing."
        disputed = stability is not None and stability.conclusion != "reject"
        verdict = Verdict("yes", "disputed" if disputed else "sure")
    opening = {
        "yes": f"Moving: {name} {words.movement(choice)}.",
        "no": "Fixed, as far as this sample shows.",
        "unclear": "Unclear.",
    }
    reason = (
        "as it has little power against a slow change"
        if verdict.value == "yes"
        else "but any change is too small to improve a prediction"
    )
    return f"{opening[verdict.value]} {_share(share, verdict.value, 'a change')}{_beside(verdict, test, reason)}"


def _seasonal_roots(found: Found, results: Results) -> str:
    choice, hegy, verdict = (
        results["select_differencing"],
        results.get("hegy"),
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
        which = "any of them" if kept == every else f"{kept} of the {every}"
        test = f"the HEGY test cannot reject {which}" if kept else "the HEGY test rejects each one"
        reason = (
            "as it needs many more cycles"
            if kept
            else "as it often does when a pattern changes slowly"
        )
        if kept and verdict == ("no", "supported"):
            test = (
                "the Canova-Hansen test finds the pattern stable. HEGY has too few cycles to tell"
            )
    opening = {
        "yes": "Yes: shocks change the pattern for good.",
        "no": "No: there is no seasonal unit root.",
        "unclear": "Unclear.",
    }[verdict.value]
    evidence = _share(choice.evidence["seasonal_roots"], verdict.value, "a seasonal difference")
    return f"{opening} {evidence}{_beside(verdict, test, reason)}"


def _long_run_root(found: Found, results: Results, kind: str) -> str:
    choice, table, verdict = (
        results["select_differencing"],
        results.get("unit_root_tests"),
        found["long_run_root"],
    )
    best, test = choice._best, ""
    if table is not None and table.reading == "break" and verdict.value == "no":
        test = "the Zivot-Andrews test, which allows for a break, rejects the root"
    elif table is not None:
        finds = "reject" if table.conclusion == "reject" else "do not reject"
        test = f"the Dickey-Fuller tests {finds} the root ({_p(table)})"
    elif (hegy := results.get("hegy")) is not None:
        pvalue = hegy.table.loc["t_1", "pvalue"]
        finds = "rejects" if pvalue <= hegy.signif else "does not reject"
        test = f"the HEGY test {finds} the root ({p_equals(pvalue)})"
    noisy = max(best.errors.ma, best.errors.seasonal_ma) > _LARGE_MA or len(choice.events)
    if verdict.value == "yes":
        reason = "as is common when much of each shock is soon undone" if noisy else _CHANCE
    elif (choice.events["kind"] == "shift").any():
        reason = "since a shift in the level passes for a root"
    else:
        reason = "for lack of power against slow reversion or a long cycle"
    twice = (
        ", and so do shocks to its slope"
        if choice.d + choice.D == 2 and found["filter"].value
        else ""
    )
    opening = {
        "yes": f"Yes: shocks to the level last{twice}.",
        "no": "No: the values as given are stationary."
        if kind == "return"
        else "No: shocks die away.",
        "unclear": "Unclear: shocks may last, or fade slowly.",
    }[verdict.value]
    evidence = _share(choice.evidence["long_run_root"], verdict.value, "a root")
    return f"{opening} {evidence}{_beside(verdict, test, reason)}"


def _filter(found: Found, results: Results, kind: str) -> str:
    choice, (taps, ground) = results["select_differencing"], found["filter"]
    if taps is None:
        return f"Probably{'' if choice.d + choice.D else ' not'}, but no one choice is clear. The best guess is given above."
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
    swings = any(kind_of(note) == "cycle" for note in half.notes)
    caveat = " It swings back past its mean, so that is only the first crossing." if swings else ""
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
