"""The report's rule, row by row on made-up results, as the manual's table has it."""

from types import SimpleNamespace as Fake

import numpy as np
import pandas as pd
import pytest

from sm_vr.core.base.findings import Note
from sm_vr.reporting.verdicts import verdicts
from sm_vr.reporting.walk import changes_over_time, random_walk

SHARES = {"long_run_root": 1.0, "seasonal_roots": 0.0, "drifting_pattern": 0.0}


def result(pvalue, **more):
    conclusion = "reject" if pvalue <= 0.05 else "fail to reject"
    return Fake(pvalue=pvalue, conclusion=conclusion, signif=0.05, reps=999, **more)


def choice(d=1, seasonal=0, weight=1.0, cycles=(("year", 0.0),), lasting=(), nobs=80, **shares):
    taps = np.convolve([1.0, -1.0] if d else [1.0], [1.0, 0, 0, 0, -1] if seasonal else [1.0])
    return Fake(
        **{"log": False, "d": d, "D": seasonal, "weight": weight, "filter": taps.tolist()},
        evidence=SHARES | shares,
        cycles=pd.DataFrame({"weight": [share for _, share in cycles if share > 0.5]}),
        nobs=nobs,
        _cycle_weights=lambda: dict(cycles),
        _lasting_cycles=lambda: np.array(lasting),
        _profile=lambda name: pd.Series({"Q1": 1.0, "Q3": -1.0}),
    )


def hegy(long_run=0.5, two=0.001, four=0.001):
    table = pd.DataFrame({"pvalue": [long_run, two, four]}, ["t_1", "t_2", "F_3:4"])
    return Fake(table=table, signif=0.05, period=4)


def found(chosen, **tests):
    return {
        key: one.value for key, one in verdicts({"select_differencing": chosen, **tests}).items()
    }


@pytest.mark.parametrize(
    ("share", "d", "pvalue", "expected"),
    [
        (0.91, 1, 0.01, ("yes", "disputed")),
        (0.91, 1, 0.5, ("yes", "sure")),
        (0.09, 0, 0.5, ("no", "disputed")),
        (0.89, 1, 0.5, ("yes", "tested")),
        (0.89, 1, 0.01, ("unclear", "open")),
        (0.11, 0, 0.01, ("no", "tested")),
        (0.11, 0, 0.5, ("unclear", "open")),
        (0.55, 0, 0.5, ("unclear", "open")),
    ],
)
def test_the_long_run_root_by_hegy_or_by_the_table(share, d, pvalue, expected):
    chosen = {"select_differencing": choice(d, long_run_root=share)}
    assert verdicts(chosen | {"hegy": hegy(pvalue)})["long_run_root"] == expected
    table = result(pvalue, reading="conflict")
    both = chosen | {"unit_root_tests": table, "hegy": hegy(1 - pvalue)}
    assert verdicts(both)["long_run_root"] == expected


@pytest.mark.parametrize(("share", "d", "expected"), [(0.3, 0, "no"), (0.7, 1, "yes")])
def test_a_rejection_only_with_a_break_supports_either_leaning(share, d, expected):
    table = result(0.5, reading="break")
    assert found(choice(d, long_run_root=share), unit_root_tests=table)["long_run_root"] == expected


def test_an_open_question_without_a_test_is_unclear():
    assert found(choice(long_run_root=0.7))["long_run_root"] == "unclear"


@pytest.mark.parametrize(
    ("share", "standing", "stability", "expected"),
    [
        (0.95, False, 0.5, "yes"),
        (0.05, True, 0.01, "no"),
        (0.7, True, 0.5, "yes"),
        (0.7, False, 0.01, "unclear"),
        (0.3, False, 0.01, "no"),
        (0.3, True, 0.5, "no"),
        (0.3, True, 0.01, "unclear"),
        (None, True, 0.01, None),
    ],
)
def test_seasonal_roots(share, standing, stability, expected):
    chosen = choice(seasonal=int((share or 0) > 0.5), seasonal_roots=share)
    tests = {"hegy": hegy(two=0.5 if standing else 0.001), "canova_hansen": result(stability)}
    assert found(chosen, **tests)["seasonal_roots"] == expected


@pytest.mark.parametrize(
    ("lasting", "tested", "roots", "taps"),
    [
        ([0.5], hegy(two=0.4), "yes", [1, 0, -1]),
        ([0.25], hegy(four=0.4), "yes", [1, -1, 1, -1]),
        ([0.5], hegy(four=0.4), "no", [1, -1]),
        ([], hegy(two=0.4), "no", [1, -1]),
    ],
)
def test_a_root_at_some_frequencies_needs_the_model_and_hegy(lasting, tested, roots, taps):
    verdict = found(choice(lasting=lasting), hegy=tested)
    assert (verdict["seasonal_roots"], verdict["filter"]) == (roots, taps)
    assert found(choice(lasting=lasting, nobs=79), hegy=tested)["seasonal_roots"] == "no"


@pytest.mark.parametrize(
    ("share", "pvalue", "expected"),
    [
        (0.95, 0.5, "yes"),
        (0.05, 0.01, "no"),
        (0.2, 0.01, "yes"),
        (0.2, 0.5, "no"),
        (0.8, 0.5, "unclear"),
    ],
)
def test_patterns_and_their_drift(share, pvalue, expected):
    verdict = found(choice(cycles=[("year", share)]), seasonal_means=result(pvalue))
    assert (verdict["seasonal"], verdict["fixed_pattern"]) == (expected, expected)
    year = {"cycle": "year", "peak": "Q1", "trough": "Q3"}
    assert verdict["cycles"] == ([year] if expected == "yes" else [])
    chosen = choice(cycles=[("year", 1.0)], drifting_pattern=share)
    assert found(chosen, canova_hansen=result(pvalue))["drifting_pattern"] == expected


@pytest.mark.parametrize(("share", "expected"), [(0.95, "yes"), (0.7, "unclear"), (0.3, "no")])
def test_a_longer_cycle_has_no_test(share, expected):
    chosen = choice(cycles=[("week", 0.0), ("year", share)])
    assert found(chosen, seasonal_means=result(0.01))["seasonal"] == expected


def test_no_pattern_cannot_drift():
    verdict = found(choice(drifting_pattern=0.3), canova_hansen=result(0.01))
    assert (verdict["seasonal"], verdict["drifting_pattern"]) == ("no", "unclear")


@pytest.mark.parametrize(("longer", "fixed"), [(0.0, "unclear"), (1.0, "yes")])
def test_seasonal_roots_are_a_drifting_pattern_and_hide_a_fixed_one(longer, fixed):
    cycles = [("day", 1.0), ("week", longer)]
    verdict = found(choice(seasonal=1, seasonal_roots=1.0, cycles=cycles))
    assert [verdict[k] for k in ("seasonal", "drifting_pattern", "fixed_pattern")] == [
        "yes",
        "yes",
        fixed,
    ]


@pytest.mark.parametrize(
    ("chosen", "taps"),
    [
        (choice(weight=0.41), [1, -1]),
        (choice(weight=0.39), None),
        (choice(long_run_root=0.7), None),
        (choice(seasonal_roots=0.3), None),
    ],
)
def test_the_filter_needs_enough_evidence_and_both_answers_on_roots(chosen, taps):
    verdict = found(chosen)
    assert (verdict["filter"], verdict["differencing"]["d"]) == (taps, 1)


def test_a_level_that_never_reverts_has_no_half_life():
    for estimate, expected in [(3.0, {"estimate": 3, "lower": 1, "upper": np.inf}), (np.inf, None)]:
        half = Fake(half_life=estimate, conf_int=lambda: (1, np.inf))
        assert found(choice(), half_life=half)["half_life"] == expected


def ratios(pvalue=0.5, direction=None, notes=(), net_of=()):
    return result(pvalue, direction=direction, notes=notes, net_of=net_of)


def stability(pvalue, *directions):
    rows = [(k, k + 1, direction) for k, direction in enumerate(directions)]
    return result(pvalue, periods=pd.DataFrame(rows, columns=["start", "end", "direction"]))


def windows(pvalue, *directions):
    episodes = pd.DataFrame({"end": range(len(directions)), "direction": directions})
    return result(pvalue, periods=[(0, 1)], episodes=episodes)


UP, DOWN = "momentum", "mean reversion"
REJECTS, PATTERNED = ratios(0.01, UP), choice(cycles=[("year", 1.0)])


@pytest.mark.parametrize(
    ("chosen", "net", "others", "expected", "changes"),
    [
        (choice(0, long_run_root=0.0), None, {}, (DOWN, "level"), None),
        (choice(0, long_run_root=0.0), REJECTS, {}, (UP, "ratios"), None),
        (choice(seasonal=1), REJECTS, {}, (UP, "seasonal root"), None),
        (choice(seasonal=1), ratios(), {}, (DOWN, "seasonal root"), None),
        (PATTERNED, REJECTS, {}, ("unclear", "seasons"), None),
        (PATTERNED, ratios(), {}, ("unclear", "seasons"), None),
        (
            choice(0, lasting=[0.5], long_run_root=0.0),
            None,
            {"hegy": hegy(0.01, 0.4)},
            (UP, "ratios"),
            None,
        ),
        (PATTERNED, ratios(0.01, UP, net_of=("seasons",)), {}, (UP, "ratios"), None),
        (choice(), ratios(0.01, UP, [Note("", "break")]), {}, ("unclear", "note"), None),
        (choice(), ratios(0.01, UP, [Note("", "interpolated")]), {}, ("unclear", "note"), None),
        (
            choice(),
            ratios(0.01, UP, [Note("", "spacing", decides=False)]),
            {},
            (UP, "ratios"),
            None,
        ),
        (choice(0, long_run_root=0.3), REJECTS, {}, (DOWN, "may revert"), None),
        (choice(), ratios(0.01), {}, ("unclear", "mixed"), None),
        (choice(), ratios(), {"vr_stability": stability(0.5)}, ("not rejected", "ratios"), "no"),
        (
            choice(),
            ratios(),
            {"vr_stability": stability(0.006, UP, "neither")},
            ("not rejected", "ratios"),
            "no",
        ),
        (
            choice(),
            ratios(),
            {"vr_stability": stability(0.005, UP, "neither")},
            (UP, "changes"),
            "yes",
        ),
        (
            choice(),
            ratios(),
            {"vr_stability": stability(0.005, UP, DOWN)},
            ("unclear", "changes"),
            "yes",
        ),
        (choice(), REJECTS, {"vr_stability": stability(0.005, UP, DOWN)}, (UP, "ratios"), "yes"),
        (choice(), ratios(), {"moving_windows": windows(0.005, DOWN)}, (DOWN, "changes"), None),
        (
            choice(),
            ratios(),
            {"moving_windows": windows(0.006, DOWN)},
            ("not rejected", "ratios"),
            None,
        ),
        (
            choice(),
            ratios(),
            {"vr_stability": stability(0.5), "moving_windows": windows(0.005, UP, DOWN)},
            ("unclear", "changes"),
            "yes",
        ),
    ],
)
def test_the_random_walk(chosen, net, others, expected, changes):
    results = {"select_differencing": chosen, "variance_ratio": REJECTS, **others}
    results |= {} if net is None else {"variance_ratio_net": net}
    assert (random_walk(results), changes_over_time(results)) == (expected, changes)
