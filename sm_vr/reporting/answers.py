"""The opening of a report: what was tested, and the answers in plain words."""

from collections.abc import Mapping
from typing import Any

from sm_vr.core.findings import Option
from sm_vr.core.text import p_equals, percent

_TAKEN_AS = {
    "price": "prices, and tested in logs",
    "level": "levels, and tested as given",
    "return": "returns, so the tests are about their running sum",
}


def kind_sentence(kind: str, reason: str | None) -> str:
    """How the series was taken and, if that was a guess, why and how to overrule it."""
    taken = f"Taken as {_TAKEN_AS[kind]} ({Option('kind', kind)})"
    return f"{taken}." if reason is None else f"{taken}: a guess, since {reason}."


def _sentence(clause: str) -> str:
    return clause[:1].upper() + clause[1:] + "."


def _random_walk(result: Any) -> str:
    evidence = f"at {percent(result.signif)} ({p_equals(result.pvalue)})"
    if result.conclusion == "reject":
        return f"No. The variance-ratio test rejects it {evidence}: {result._finding()}."
    return f"It may be. The variance-ratio test does not reject it {evidence}."


def _has_seasonal_roots(hegy: Any) -> bool:
    return bool(set(hegy.unit_roots) - {"t_1"})


def _unit_roots(results: Mapping[str, Any]) -> str:
    hegy, johansen = results["hegy"], results.get("periodic_johansen")
    answer = _sentence(f"HEGY test: {hegy._finding()}")
    if johansen is None:
        return answer
    if johansen.rank < hegy.period - 1 and not _has_seasonal_roots(hegy):
        return (
            f"{answer} The Johansen test, which needs many more cycles, cannot confirm this: it "
            f"stops at rank {johansen.rank} of {hegy.period}."
        )
    return f"{answer} {_sentence(f'Johansen test: {johansen._finding()}')}"


def _fixed_pattern(result: Any) -> str:
    answer = "Yes" if result.conclusion == "reject" else "None found"
    return f"{answer} ({p_equals(result.pvalue)}): {result._finding()}."


def _drifting_pattern(result: Any) -> str:
    if result.conclusion != "reject":
        return f"None found ({p_equals(result.pvalue)})."
    return (
        f"Possibly ({p_equals(result.pvalue)}), though short-run autocorrelation looks the same: "
        "see the comparison of the models."
    )


def answers(results: Mapping[str, Any], skipped: Mapping[str, str]) -> dict[str, str]:
    """Each question that the battery asked, with its answer."""
    found = {"Is it a random walk?": _random_walk(results["variance_ratio"])}
    found["Are there seasonal unit roots?"] = (
        _unit_roots(results) if "hegy" in results else f"Not tested. {skipped['hegy']}"
    )
    if "seasonal_means" in results:
        answer = _fixed_pattern(results["seasonal_means"])
        if results["seasonal_means"].conclusion == results["variance_ratio"].conclusion == "reject":
            answer += " Such a pattern can by itself make the variance-ratio test reject."
        if "hegy" in results and _has_seasonal_roots(results["hegy"]):
            answer += " This test is not valid if there is a seasonal unit root."
        found["Is there a fixed seasonal pattern?"] = answer
    if "test_seasonality" in results:
        found["Is there a drifting one?"] = _drifting_pattern(results["test_seasonality"])
    return found
