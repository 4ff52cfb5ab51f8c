"""The report's verdicts on series whose truth is known, and the words made from them."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sm_vr

NOISE = np.random.default_rng(5).standard_normal(1000)
MONTHS = pd.date_range("1980", periods=360, freq="MS")
QUARTERS = pd.date_range("1980", periods=160, freq="QS")
DAYS = pd.bdate_range("2015-01-01", periods=1000)
CYCLE = np.sin(np.arange(360) * np.pi / 6)
KEYS = [
    "random_walk",
    "long_run_root",
    "seasonal_roots",
    "fixed_pattern",
    "drifting_pattern",
    "filter",
]
OPENINGS = {"yes": "Yes", "no": "No", "unclear": "Unclear"}


def report(values, index=None, **options):
    return sm_vr.report(pd.Series(values, index), **{"kind": "level", "reps": 199} | options)


def filtered(count, *lags):
    return signal.lfilter([1], [1, *lags], NOISE[-count:])


@pytest.mark.parametrize(
    ("values", "index", "truth"),
    [
        (NOISE.cumsum(), DAYS, ["not rejected", "yes", "no", "no", "no", [1, -1]]),
        (filtered(1000, -0.2).cumsum(), DAYS, ["momentum", "yes", "no", "no", "no", [1, -1]]),
        (
            filtered(360, -1) + 5 * CYCLE,
            MONTHS,
            ["not rejected", "yes", "no", "yes", "no", [1, -1]],
        ),
        (NOISE[:360] + 5 * CYCLE, MONTHS, ["mean reversion", "no", "no", "yes", "no", [1]]),
        (filtered(160, -0.5) + np.arange(160), QUARTERS, ["mean reversion", *["no"] * 4, [1]]),
        (
            filtered(160, 0, 0, 0, -1),
            QUARTERS,
            ["mean reversion", "yes", "yes", "unclear", "yes", [1, 0, 0, 0, -1]],
        ),
    ],
    ids=["walk", "momentum", "pattern", "temperatures", "trend", "seasonal walk"],
)
def test_plain_cases_get_the_truth_and_the_words_follow(values, index, truth):
    found = report(values, index).to_dict()
    assert found["verdicts"] == dict(zip(KEYS, truth, strict=True))
    walk, roots, fixed, drifting, long_run, *_ = found["answers"]
    assert walk.startswith("Yes" if truth[0] == "not rejected" else "No")
    for answer, verdict in zip((long_run, roots, fixed, drifting), truth[1:5], strict=True):
        assert answer.startswith(OPENINGS[verdict])


def test_no_filter_rests_on_a_test_that_does_not_reject():
    found = report(filtered(72, -1) + 5 * CYCLE[:72], MONTHS[:72]).verdicts
    assert (found["seasonal_roots"], found["filter"]) == ("unclear", None)


def test_the_trend_is_chosen_or_given():
    values = filtered(160, -0.5) + np.arange(160)
    assert report(values, QUARTERS).results["hegy"].trend == "ct"
    assert report(values, QUARTERS, trend="c").results["hegy"].trend == "c"


def test_a_break_leaves_the_answer_unclear():
    drift = report((NOISE + 0.5 * (np.arange(1000) > 500)).cumsum(), DAYS)
    assert drift.verdicts["random_walk"] == "unclear"
    assert "breaks=1" in drift.to_dict()["answers"][0]
    level = report(filtered(360, -0.5) + 9 * (np.arange(360) > 200), MONTHS)
    assert level.verdicts["long_run_root"] == "unclear"


def test_a_bad_tick_is_named_and_hides_no_pattern():
    values = filtered(360, -1) + CYCLE
    values[100] += 200
    found = report(values, MONTHS)
    assert found.verdicts["fixed_pattern"] == "yes"
    assert any("bad tick at 1988-05" in note for note in found.notes)


def test_a_question_that_cannot_be_asked_has_no_verdict():
    assert report(NOISE.cumsum()).verdicts == dict.fromkeys(KEYS) | {"random_walk": "not rejected"}


def test_a_full_report_tells_nonlinear_dependence():
    values = np.zeros(1000)
    for t in range(1, 1000):
        values[t] = NOISE[t] + 0.6 * (abs(values[t - 1]) > 0.8) - 0.3
    text = " ".join(report(values.cumsum(), full=True).to_dict()["answers"])
    assert "uncorrelated but predictable" in text
