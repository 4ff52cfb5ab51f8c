"""A study's verdicts, which are the report's with Holm's correction, and its answers in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import listed, p_equals, percent
from sm_vr.randomwalk.ratios.stability_results import ratio_texts
from sm_vr.reporting import walk
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,
    Found,
    Part,
    holm,
    results_of,
)
from sm_vr.reporting.study.tables import GROUNDS

Verdicts = dict[Any, str | None]
# A sentence names this many markets, and counts the rest.
_MOST_NAMED = 8
_REJECTED = ("momentum", "mean reversion")
_SHOWN_IN = {
    f"{value}{when}": f"{value}{when} in %s" for value in _REJECTED for when in ("", " at times")
}
# The grounds of a verdict that would not be reached if the variance-ratio test did not reject.
_BY_REJECTION = (*walk.BY_RATIOS, "note", "seasons", "may revert")
_TESTS_OF_CHANGE = ("vr_stability", "moving_windows")
_DOUBTS = GROUNDS | {
    "note": "a break, a few returns or a fault of the data decides the test",
    "mixed": "the test rejects, but in no one direction",
}


def _some(names: list[Any]) -> str:
    """Names for a sentence, cut short if there are many."""
    rest = len(names) - _MOST_NAMED
    shown = names if rest < 2 else [*names[:_MOST_NAMED], f"{rest} others"]
    return listed(list(map(str, shown)))


def _clearest_change(one: Findings) -> Any:
    """The report's test of change that has the smaller p-value, or None."""
    results = [one.evidence[test] for test in _TESTS_OF_CHANGE if test in one.evidence]
    return min(results, key=lambda result: result.pvalue, default=None)


def verdicts_of(markets: Mapping[Any, Findings], signif: float) -> Verdicts:
    """Each market's verdict. One that rests on a rejection must survive Holm's correction."""
    ratios = holm({name: one.deciding for name, one in markets.items()})
    changes = holm({name: _clearest_change(one) for name, one in markets.items()})
    several, verdicts = sum(one.deciding is not None for one in markets.values()) > 1, {}
    for name, one in markets.items():
        value, ground = one.verdict
        lost = False
        if ground == "changes":
            lost = several and len(_TESTS_OF_CHANGE) * changes[name] > signif
        elif ground in _BY_REJECTION:
            lost = one.deciding.pvalue <= signif < ratios[name]
        verdicts[name] = "not rejected" if lost else value
    return verdicts


def _grouped(verdicts: Mapping[Any, str | None], words: Mapping[Any, str]) -> list[str]:
    groups = {key: [name for name in verdicts if verdicts[name] == key] for key in words}
    return [words[key] % _some(names) for key, names in groups.items() if names]


def _lost(markets: Mapping[Any, Findings], verdicts: Verdicts) -> list[str]:
    """What Holm's correction changed."""
    own = {name: one.verdict.value for name, one in markets.items()}
    lost = {name: value for name, value in own.items() if value != verdicts[name]}
    words = {value: f"Taken alone, %s would show {value}." for value in _REJECTED}
    return _grouped(lost, {**words, "unclear": "Taken alone, %s would be unclear."})


class Answers:
    """The questions that a study answers, from its findings and its verdicts in each sample."""

    def __init__(
        self,
        found: Found,
        verdicts: Mapping[Part, Verdicts],
        panels: Mapping[Part, Findings],
        signif: float,
    ) -> None:
        self.found, self.verdicts, self.panels, self.signif = found, verdicts, panels, signif
        self.markets, self.several = found[WHOLE], len(found[WHOLE]) > 1
        self.periods = [part for part in verdicts if part[0] != ALL and part[1] == AS_GIVEN]
        self.allowing = ", allowing for the number of markets" if self.several else ""

    def _by_period(self, name: Any) -> list[str]:
        return [value for part in self.periods if (value := self.verdicts[part][name])]

    def _worded(self, part: Part) -> Verdicts:
        """The verdicts, with those that hold only in some stretches told apart."""
        return {
            name: f"{value} at times"
            if value in _REJECTED and self.found[part][name].verdict.ground == "changes"
            else value
            for name, value in self.verdicts[part].items()
        }

    def _whole(self) -> str:
        verdicts = self._worded(WHOLE)
        for name, value in verdicts.items():
            if value == "not rejected" and set(self._by_period(name)) & set(_REJECTED):
                verdicts[name] = "at times"
            elif value in _REJECTED and set(self._by_period(name)) >= set(_REJECTED):
                verdicts[name] = "both"
            elif value == "unclear":
                verdicts[name] = f"unclear: {self.markets[name].verdict.ground}"
        only = next(iter(self.markets.values()))
        if not self.several and only.deciding is not None:
            answer = walk.walk_answer(only.evidence)
            if "at times" in verdicts.values():
                return f"Not in every sub-period. And over the whole sample? {answer}"
            return answer
        overall = " over the whole sample" if self.periods else ""
        words: dict[str | None, str] = {
            "momentum": f"No for %s: momentum{overall}.",
            "mean reversion": f"No for %s: mean reversion{overall}.",
            "both": "No for %s: momentum in one sub-period, and mean reversion in another.",
            "at times": "Not in every sub-period for %s, though the whole sample does not reject.",
            **{f"{value} at times": f"No for %s: {value} at times." for value in _REJECTED},
            "not rejected": "Yes, as far as the sample shows, for %s.",
            **{f"unclear: {key}": f"Unclear for %s: {why}." for key, why in _DOUBTS.items()},
            "unclear: changes": "Not throughout for %s: the ratios change, in no one direction.",
        }
        # A ground that has no words here, as in a stored study, still leaves the market named.
        verdicts = {n: v if v in words or v is None else "unclear" for n, v in verdicts.items()}
        words |= {"unclear": "Unclear for %s.", None: "Not tested: %s."}
        tested = sum(value is not None for value in verdicts.values())
        allowing = f", allowing for the {tested} markets" if tested > 1 else ""
        sentences = _grouped(verdicts, words) + _lost(self.markets, self.verdicts[WHOLE])
        return " ".join([*sentences, f"This is at {percent(self.signif)}{allowing}."])

    def _in(self, part: Part) -> str:
        """The verdicts in one sample, to follow a colon. Markets without data there go unnamed."""
        verdicts = {
            name: value
            for name, value in self._worded(part).items()
            if value or (self.found[part][name].has_values and self.verdicts[WHOLE][name])
        }
        if not any(verdicts.values()):
            return "not tested, for the reason under the table of verdicts."
        words: dict[Any, str] = {
            **_SHOWN_IN,
            "unclear": "unclear for %s",
            "not rejected": "a random walk is not rejected for %s",
            None: "not tested for %s",
        }
        if not self.several:
            ((name, value),) = verdicts.items()
            evidence = p_equals(self.found[part][name].deciding.pvalue)
            return f"{words[value].rsplit(' ', 2)[0]} ({evidence})."
        if len(verdicts) == len(self.markets) and set(verdicts.values()) == {"not rejected"}:
            found = [words["not rejected"] % "any market"]
        else:
            found = _grouped(verdicts, words)
        return " ".join([f"{'; '.join(found)}.", *_lost(self.found[part], self.verdicts[part])])

    def _sampled(self, sampling: str) -> str:
        """The verdicts under one sampling: on the whole, and in the sub-periods that reject."""
        sentences = [f"Sampled {sampling}: {self._in((ALL, sampling))}"]
        for sample, _ in self.periods:
            sought = (sample, sampling) in self.verdicts
            if sought and (found := _grouped(self._worded((sample, sampling)), _SHOWN_IN)):
                sentences.append(f"Sampled {sampling}, from {sample}: {'; '.join(found)}.")
        return " ".join(sentences)

    def _rejecting(self, results: Mapping[Any, Any]) -> tuple[list[Any], list[Any]]:
        """The markets that reject after Holm's correction, and those that only do before it."""
        named = [name for name, pvalue in holm(results).items() if pvalue <= self.signif]
        alone = [name for name, one in results.items() if one.pvalue <= self.signif]
        return named, [name for name in alone if name not in named]

    def _change(self, name: Any) -> str:
        result = self.markets[name].results["vr_stability"]
        steps = " to ".join(ratio_texts(result))
        dates = listed([date_text(date) for date in result.breaks])
        when = f", around {dates}" if result.searched else ""
        evidence = p_equals(result.pvalue)
        return f"ratio at horizon {result.horizon} goes from {steps}{when} ({evidence})"

    def _changes(self) -> str:
        """At the splits or, where a market has none, at any date by the report's rule."""
        results = results_of(self.markets, "vr_stability")
        named, alone = self._rejecting(results)
        reported = [n for n in results if walk.changes_over_time(self.markets[n].evidence) == "yes"]
        searched = [n for n in results if not self.markets[n].compared]
        doubtful = [n for n in named if n in searched and n not in reported]
        named = [name for name in named if name not in doubtful]
        steady = [name for name in results if name not in named + doubtful]
        between = "" if len(searched) == len(results) else " between the sub-periods"
        if self.several:
            sentences = [f"Yes for {_some(named)}{self.allowing}."] if named else []
            sentences += [f"For {name}, the {self._change(name)}." for name in named[:_MOST_NAMED]]
            sentences += [f"Perhaps for {_some(doubtful)}, but not clearly."] if doubtful else []
            sentences += [f"No significant change{between} for {_some(steady)}."] if steady else []
            alone += [name for name in steady if name in reported and name not in alone]
            sentences += [f"Taken alone, {_some(alone)} would show a change."] if alone else []
        else:
            ((name, result),) = results.items()
            evidence = f"the stability test does not reject ({p_equals(result.pvalue)})"
            if named:
                sentences = [f"Yes: the {self._change(name)}."]
            elif doubtful:
                sentences = [f"Not clearly, though the {self._change(name)}."]
            elif reported and between:
                sentences = [f"Yes, but not{between}: there {evidence}."]
            elif reported:
                sentences = [f"Yes: moving windows show opposite stretches, though {evidence}."]
            else:
                sentences = [f"No sign of it{between}: {evidence}."]
        if differ := [name for name in steady if len(set(self._by_period(name))) > 1]:
            whose = f"verdicts on {_some(differ)}" if self.several else "verdicts"
            sentences.append(f"The sub-periods' {whose} differ, but the ratios do not clearly.")
        if untested := [name for name in self.markets if name not in results]:
            sentences.append(f"Not tested: {_some(untested)}.")
        return " ".join(sentences)

    def _together(self) -> str:
        results = results_of({p: self.panels[p] for p in (WHOLE, *self.periods)}, "panel_vr")
        whole = results.pop(WHOLE)
        times = [
            f"from {part[0]} ({p_equals(result.pvalue)})"
            for part, result in results.items()
            if result.conclusion == "reject"
        ]
        evidence = f"{' over the whole sample' if self.periods else ''} ({p_equals(whole.pvalue)})"
        if whole.conclusion == "reject":
            also = f", and {listed(times)}" if times else ""
            return f"Yes: the panel test rejects{evidence}{also}."
        if times:
            return f"At times: the panel test rejects {listed(times)}, but not{evidence}."
        return f"No sign of it: the panel test does not reject{evidence}."

    def _effects(self, part: Part) -> str | None:
        """The calendar effects of one sample, by market."""
        if not (results := results_of(self.found[part], "calendar_effects")):
            return None
        (named, alone), shown = self._rejecting(results), {}
        for name in named:
            pvalues = results[name].table["pvalue_adj"]
            found = ", ".join(pvalues.index[pvalues <= self.signif])
            shown[name] = found.replace("_", " ").replace("halloween", "Halloween")
        if self.several and shown:
            effects = _some([f"{name} ({found})" for name, found in shown.items()])
        else:
            effects = "".join(shown.values())
        lost = f"; taken alone, {_some(alone)} would show one" if alone else ""
        return f"{effects or 'none'}{lost}"

    def _calendar(self) -> str:
        parts = [part for part in (WHOLE, *self.periods) if self._effects(part)]
        found = {p: self._rejecting(results_of(self.found[p], "calendar_effects")) for p in parts}
        at_times = any(named for named, _ in found.values())
        answer = "Yes" if found[WHOLE][0] else "Only at times" if at_times else "No sign of any"
        if not any(named or alone for named, alone in found.values()):
            return f"{answer}{self.allowing}."
        if len(parts) == 1:
            return f"{answer}{self.allowing}: {self._effects(WHOLE)}."
        sentences = [f"From {part[0]}: {self._effects(part)}." for part in parts[1:]]
        whole = f"Over the whole sample: {self._effects(WHOLE)}."
        return " ".join([f"{answer}{self.allowing}.", whole, *sentences])

    def _windows(self) -> Iterator[tuple[str, str]]:
        results = results_of(self.markets, "moving_windows")
        named, alone = self._rejecting(results)
        when = {
            name: str(walk.when_answer(self.markets[name].evidence | {"moving_windows": moving}))
            for name, moving in results.items()
            if self.markets[name].deciding is not None
        }
        if not self.several:
            yield from (("When was it predictable?", answer) for answer in when.values())
            return
        answer = f"Yes for {_some(named)}" if named else "No single stretch stands out"
        lost = f" Taken alone, {_some(alone)} would show one." if alone else ""
        yield "Was any predictable for a time?", f"{answer}{self.allowing}.{lost}"
        for name in named[:_MOST_NAMED]:
            if name in when:
                yield f"When was {name} predictable?", when[name]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """Each question with its answer."""
        yield "Are they random walks?" if self.several else "Is it a random walk?", self._whole()
        for number, part in enumerate(self.periods, 1):
            yield f"And in sub-period {number}?", f"From {part[0]}: {self._in(part)}"
        if results_of(self.markets, "vr_stability"):
            yield "Do the variance ratios change over time?", self._changes()
        if coarser := [part[1] for part in self.verdicts if part[0] == ALL and part != WHOLE]:
            yield "And at a coarser frequency?", " ".join(map(self._sampled, coarser))
        if "panel_vr" in self.panels[WHOLE].results:
            yield "Taken together, is any predictable?", self._together()
        if results_of(self.markets, "calendar_effects"):
            yield "Are there calendar effects?", self._calendar()
        if results_of(self.markets, "moving_windows"):
            yield from self._windows()
