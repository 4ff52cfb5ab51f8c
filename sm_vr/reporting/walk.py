"""Is it a random walk? One verdict on the whole span, and its words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sm_vr.core.base.findings import kind_of
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import listed, p_equals, percent
from sm_vr.differencing import words
from sm_vr.reporting.runs import walk_tests as walk_tests
from sm_vr.reporting.verdicts import Verdict, deciding, is_stationary, long_run_root

WALK, WHEN = "Is it a random walk?", "When was it predictable?"
#: The grounds of the verdicts that rest on the deciding test's p-value alone.
BY_RATIOS = ("ratios", "mixed")
# The tests of a change each get this share of the level, beside the whole sample's test at the full
# level. At 5% a true random walk is then called something else 6% to 8% of the time.
_SHARE_OF_LEVEL = 0.1
_DECIDING_NOTES = ("influential", "break", "spacing", "interpolated", "repeated")
_MEANINGS = {
    "momentum": "a move tends to be followed by more of the same (momentum)",
    "mean reversion": "moves tend to be undone in part (mean reversion)",
}
_STRETCHES_NAMED, _NEARLY_ALL = 4, 0.9


class Stretch(NamedTuple):
    start: Any
    end: Any
    direction: str | None


def _is_clear(result: Any) -> bool:
    """Whether a test of change rejects at its share of the level, or at its floor."""
    if result is None or result.conclusion != "reject":
        return False
    return bool(
        result.pvalue <= max(_SHARE_OF_LEVEL * result.signif, 1 / (result.reps + 1)) + 1e-12
    )


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Neighbours of one direction as one, and only those that have a direction."""
    joined: list[Stretch] = []
    for stretch in stretches:
        if joined and joined[-1].direction == stretch.direction:
            stretch = joined.pop()._replace(end=stretch.end)
        joined.append(stretch)
    return [stretch for stretch in joined if stretch.direction in _MEANINGS]


def _episodes(moving: Any) -> list[Stretch]:
    if "direction" not in moving.episodes:
        return [Stretch(start, end, None) for start, end in moving.periods]
    return [Stretch(*row) for row in moving.episodes[["end", "direction"]].itertuples()]


def _over_time(results: Mapping[str, Any]) -> tuple[Any, list[Stretch]]:
    """The test of change that says most, and its predictable stretches; None if neither rejects."""
    if "select_differencing" not in results:
        return None, []
    found = []
    if (stability := results.get("vr_stability")) is not None and stability.conclusion == "reject":
        rows = stability.periods[["start", "end", "direction"]].groupby(level=0).first()
        found.append((stability, _joined([Stretch(*row) for row in rows.to_numpy()])))
    if (moving := results.get("moving_windows")) is not None and moving.periods:
        found.append((moving, _episodes(moving)))
    return max(found, key=lambda pair: (_is_clear(pair[0]), bool(pair[1])), default=(None, []))


def changes_over_time(results: Mapping[str, Any]) -> str | None:
    """Whether the variance ratio changes within the sample; None if that was not tested."""
    if "vr_stability" not in results:
        return None
    test, stretches = _over_time(results)
    turns = _is_clear(test) and len({stretch.direction for stretch in stretches}) > 1
    return "yes" if turns or _is_clear(results["vr_stability"]) else "no"


def _deciding_note(ratios: Any) -> Any:
    """The note on a fault of the data that decides the test, or None."""
    for note in ratios.notes:
        if kind_of(note) in _DECIDING_NOTES and note.fields.get("decides", True):
            return note
    return None


def _seasons_left_in(results: Mapping[str, Any]) -> bool:
    """Whether the series has a pattern that the deciding test could not take out."""
    choice = results.get("select_differencing")
    return (
        choice is not None
        and max(choice.cycles["weight"], default=0) >= words.SURE
        and not deciding(results, "variance_ratio").net_of
    )


def _may_be_stationary(results: Mapping[str, Any]) -> bool:
    """Whether the best model has no root, though that is not sure."""
    choice = results.get("select_differencing")
    return choice is not None and not choice.d and long_run_root(results).value == "unclear"


def random_walk(results: Mapping[str, Any]) -> Verdict:
    """The verdict on the whole span."""
    choice, ratios = results.get("select_differencing"), deciding(results, "variance_ratio")
    # Returns are stationary, and it is their running sum that is tested.
    if "variance_ratio_net" not in results and is_stationary(results):
        return Verdict("mean reversion", "level")
    if choice is not None and choice.D:
        # Whatever else it does, it undoes its seasonal swing in every cycle.
        return Verdict(ratios.direction or "mean reversion", "seasonal root")
    if _seasons_left_in(results):
        return Verdict("unclear", "seasons")
    if _deciding_note(ratios) is not None:
        return Verdict("unclear", "note")
    if ratios.direction == "momentum" and _may_be_stationary(results):
        return Verdict("mean reversion", "may revert")
    if ratios.direction:
        return Verdict(ratios.direction, "ratios")
    test, stretches = _over_time(results)
    if _is_clear(test):
        directions = {stretch.direction for stretch in stretches}
        return Verdict(directions.pop() if len(directions) == 1 else "unclear", "changes")
    return (
        Verdict("unclear", "mixed")
        if ratios.conclusion == "reject"
        else Verdict("not rejected", "ratios")
    )


def _spans(results: Mapping[str, Any], stretches: list[Stretch]) -> str:
    """Such as "momentum from 1950-01 to 1987-10 and mean reversion from 2002-03 to 2018-12"."""
    choice, spans, before = results.get("select_differencing"), [], None
    for *ends, direction in stretches[:_STRETCHES_NAMED]:
        start, end = (date_text(e) if choice is None else words.date_label(choice, e) for e in ends)
        spans.append(f"{f'{direction} ' if direction != before else ''}from {start} to {end}")
        before = direction
    return listed([*spans, *(["later"] if len(stretches) > _STRETCHES_NAMED else [])])


def _is_throughout(results: Mapping[str, Any], stretches: list[Stretch]) -> bool:
    """Whether one stretch is nearly all of the sample."""
    if len(stretches) != 1 or (choice := results.get("select_differencing")) is None:
        return False
    index = choice._scorer.series.index
    first, last = index.get_indexer(list(stretches[0][:2]))
    return bool(last - first > _NEARLY_ALL * len(index))


def _whole(results: Mapping[str, Any]) -> str:
    """What the deciding test finds, as a sentence."""
    ratios = deciding(results, "variance_ratio")
    stored_net = ratios.weights is None and "variance_ratio_net" in results
    net = ", net of the seasonal pattern," if ratios.net_of or stored_net else ""
    decision = "rejects" if ratios.conclusion == "reject" else "does not reject"
    return (
        f"The variance-ratio test{net} {decision} a random walk at {percent(ratios.signif)} "
        f"({p_equals(ratios.pvalue)})."
    )


def _times(ratios: Any) -> str:
    """A sentence if only calm or only turbulent times are predictable, or they differ."""
    if ratios.weights != "both":
        return ""
    plain, weighted = ratios.directions["plain"], ratios.directions["weighted"]
    if plain and weighted:
        return (
            "" if plain == weighted else f"Calm times show {weighted}, and turbulent times {plain}."
        )
    if plain:
        return "The evidence comes from turbulent times: it goes once calm times count as much."
    return "The evidence comes from calm times: turbulent ones hide it." if weighted else ""


def _change(results: Mapping[str, Any]) -> str:
    """The predictable stretches, with their test, as a clause."""
    test, stretches = _over_time(results)
    name = "the stability test" if test is results.get("vr_stability") else "moving windows"
    what = f"there is {_spans(results, stretches)}"
    if hasattr(test, "breaks") and (not stretches or len(set(test.directions)) == 1):
        choice = results["select_differencing"]
        dates = listed([words.date_label(choice, at) for at in test.breaks])
        what = f"the variance ratio changes at about {dates}"
    return f"{what} ({name}, {p_equals(test.pvalue)})"


def _stationary(choice: Any) -> str:
    centre = "trend" if choice._best.candidate.has("trend") else "mean"
    pattern = " and its seasonal pattern" if len(choice.cycles) else ""
    return f"No: it is stationary, and returns to its {centre}{pattern} (mean reversion)."


def _not_rejected(results: Mapping[str, Any], ratios: Any) -> str:
    if _over_time(results)[0] is not None:
        doubt = f"{_change(results)}, which among three tests may be chance"
        return f"Yes on the whole, with one doubt: {doubt}. {_whole(results)}"
    short = any(kind_of(note) == "short" for note in ratios.notes)
    caution = "In so short a sample that says little." if short else "That is no proof."
    apart = " apart from its seasonal pattern," if ratios.net_of else ""
    return f"Yes,{apart} as far as this sample shows. {_whole(results)} {caution}"


def _rejected(results: Mapping[str, Any], ratios: Any) -> str:
    """The direction, the times at which it shows, and what else could be the cause."""
    choice, (test, stretches) = results.get("select_differencing"), _over_time(results)
    meaning = _MEANINGS[ratios.direction]
    sentences = [f"No: {meaning}.", _whole(results), _times(ratios)]
    if changes_over_time(results) == "yes":
        sentences[0] = f"No, and it changes over time: {_change(results)}. On the whole, {meaning}."
    elif hasattr(test, "episodes") and not _is_throughout(results, stretches):
        sentences.append(f"Most plainly, {_change(results)}.")
    if any(kind_of(note) == "averaged" for note in ratios.notes):
        sentences.append("Averaged values, such as monthly means of a daily walk, show that too.")
    if choice is not None and choice._own is None and choice._unseen:
        sentences.append("Seasons could cause that, and the sample is too short to look for them.")
    return " ".join(filter(None, sentences))


def walk_answer(results: Mapping[str, Any]) -> str:
    """The answer to "Is it a random walk?"."""
    (value, ground), ratios = random_walk(results), deciding(results, "variance_ratio")
    choice: Any = results.get("select_differencing")
    whole = _whole(results)
    if ground == "level":
        return _stationary(choice)
    if ground == "ratios":
        return (_not_rejected if value == "not rejected" else _rejected)(results, ratios)
    if ground == "seasonal root":
        wanders = "wanders" if choice.evidence["seasonal_roots"] >= words.SURE else "may wander"
        found = f" Apart from that, {_MEANINGS[value]}. {whole}" if ratios.direction else ""
        return f"No: it has a seasonal pattern, and one that {wanders}.{found}"
    if ground == "may revert":
        return (
            "No: moves continue over short spans, but in the end it probably returns to its mean "
            f"or trend (mean reversion). {whole}"
        )
    if ground == "changes":
        cancel = "the other times dilute it" if value in _MEANINGS else "that evens out"
        return f"No, not throughout: {_change(results)}. Over the whole span {cancel}. {whole}"
    doubt = {
        "seasons": "But its seasons sway the test, and the sample is too short to take them out.",
        "note": _deciding_note(ratios),
        "mixed": "But no one horizon shows in which direction.",
    }[ground]
    return f"Unclear. {whole} {doubt}"


def when_answer(results: Mapping[str, Any]) -> str | None:
    """The answer to "When was it predictable?", if moving windows looked at that."""
    if (moving := results.get("moving_windows")) is None:
        return None
    evidence = (
        f"{p_equals(moving.pvalue)}, allowing for all the windows of {moving.window:,} observations"
    )
    verdict = random_walk(results)
    if _is_throughout(results, _episodes(moving)):
        return f"Throughout ({evidence})."
    if moving.periods:
        opening = "Perhaps" if verdict == ("not rejected", "ratios") else "Most plainly"
        return f"{opening}: {_spans(results, _episodes(moving))} ({evidence})."
    weak = f"The effect is too weak to show in one window ({evidence})."
    test, stretches = _over_time(results)
    if test is not None and stretches:
        return f"In the stretches named above. {weak}"
    if verdict.value in _MEANINGS:
        return f"Over the sample as a whole. {weak}"
    return f"At no time that stands out ({evidence})."
