"""What the report says about textbook series, and about kinds of series whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sm_vr

SEEDS = range(5)


def noise(seed, count):
    return np.random.default_rng([7, seed]).standard_normal(count)


def dated(values, freq="MS", name=None):
    return pd.Series(values, pd.date_range("1980", periods=len(values), freq=freq), name=name)


def report(series, **options):
    return sm_vr.report(series, **{"reps": 199} | options)


def said(found):
    return " ".join(found.summary().lead)


def most(truths):
    truths = list(truths)
    return sum(truths) > len(truths) / 2


def test_airline_passengers(public):
    found = report(public("AirPassengers", "1949-01", "M"))
    assert found.verdicts["filter"] == [1, -1, *[0] * 10, -1, 1]
    assert found.verdicts["cycles"] == [{"cycle": "year", "peak": "Jul", "trough": "Nov"}]
    assert found.summary().title == "AirPassengers: 144 months, 1949-01 to 1960-12"
    assert said(found).startswith("It grows by about 13% a year")
    assert not any(word in said(found) for word in ("Unclear", "prices", "returns"))
    tables = [str(table) for part in found.summary().sections for table in part.tables]
    assert len(set(tables)) == len(tables)


@pytest.mark.parametrize(
    ("name", "dates", "words"),
    [
        ("lynx", ("1821", "Y"), "cycles of about 9.6 years"),
        ("sunspot.year", ("1700", "Y"), "cycles of about 11 years"),
        ("LakeHuron", ("1875", "Y"), "It varies around 579.0"),
        ("Nile", ("1871", "Y"), "after a shift in 1899"),
        ("nottem", ("1920-01", "M"), "peaks in July"),
    ],
)
def test_a_stationary_series_is_called_so_and_gets_a_half_life(public, name, dates, words):
    found = report(public(name, *dates), reps=999)
    verdicts = found.verdicts
    assert [verdicts[key] for key in ("random_walk", "long_run_root", "filter")] == [
        "mean reversion",
        "no",
        [1],
    ]
    assert verdicts["half_life"]["estimate"] == found.results["half_life"].half_life
    assert words in said(found)
    assert not any(word in said(found) for word in ("momentum", "prices", "Unclear"))
    assert ("unit_root_tests" in found.results) == (name != "nottem")


@pytest.mark.parametrize(
    ("make", "truth"),
    [
        (lambda e: dated(e.cumsum(), "B"), ["not rejected", "yes", "no", "no", "no", [1, -1]]),
        (
            lambda e: dated(signal.lfilter([1], [1, -1.3, 0.3], e), "B"),
            ["momentum", "yes", "no", "no", "no", [1, -1]],
        ),
        (
            lambda e: dated(e.cumsum() + 5 * np.sin(np.arange(300) * np.pi / 6)),
            ["not rejected", "yes", "no", "yes", "no", [1, -1]],
        ),
        (
            lambda e: dated(signal.lfilter([1], [1, -0.5], e) + np.arange(300), "QS"),
            ["mean reversion", *["no"] * 4, [1]],
        ),
        (
            lambda e: dated(signal.lfilter([1], [1, 0, 0, 0, -1], e), "QS"),
            ["mean reversion", "yes", "yes", "unclear", "yes", [1, 0, 0, 0, -1]],
        ),
        (
            lambda e: dated(signal.lfilter([1], [1, 0, -1], e), "QS"),
            ["mean reversion", "yes", "yes", "unclear", "yes", [1, 0, -1]],
        ),
    ],
    ids=["walk", "momentum", "pattern", "trend", "seasonal walk", "a root at the cycle of two"],
)
def test_plain_cases_get_the_truth_and_the_words_follow(make, truth):
    reports = [report(make(noise(seed, 300)), kind="level", reps=99) for seed in SEEDS]
    for place, value in enumerate(truth):
        assert most(list(found.verdicts.values())[place] == value for found in reports)
    for found in reports:
        verdicts, answers = found.verdicts, found._answers()
        walk = answers["Is it a random walk?"]
        assert walk.startswith("Yes") == (verdicts["random_walk"] == "not rejected")
        for key, ask in [
            ("long_run_root", "Is there a long-run unit root?"),
            ("seasonal_roots", "Are there seasonal unit roots?"),
        ]:
            assert answers[ask].startswith(verdicts[key].capitalize())
        assert not answers.get("When was it predictable?", "").startswith(("Yes", "No"))


@pytest.mark.parametrize(("coefficient", "count"), [(0.5, 80), (0.7, 160)])
def test_a_seasonal_autoregression_is_not_given_lone_roots(coefficient, count):
    series = (signal.lfilter([1], [1, 0, 0, 0, -coefficient], noise(s, count)) for s in SEEDS)
    reports = [report(dated(values + 99, "QS"), kind="level", reps=99) for values in series]
    assert sum("only at the cycle" in said(found) for found in reports) <= 1


def test_a_lone_seasonal_root_is_not_called_stationary():
    series = (dated(signal.lfilter([1], [1, 1], noise(seed, 200)) + 99, "QS") for seed in range(3))
    reports = [report(one, kind="level", reps=99) for one in series]
    assert most(found.verdicts["filter"] == [1, 1] for found in reports)
    for found in reports:
        assert ("it is stationary" in said(found)) == (found.verdicts["seasonal_roots"] == "no")


@pytest.mark.parametrize("values", [np.arange(1.0, 51), np.tile([1.0, 3, 2, 5], 30)])
def test_a_series_without_noise_gets_no_verdict(values):
    with pytest.raises(sm_vr.InfeasibleTestError, match=r"straight line|no noise"):
        report(dated(values, "QS"))


def test_labels_that_repeat_are_positions():
    values = 100 + noise(0, 120).cumsum() + 40 * (np.arange(120) == 50)
    found = report(pd.Series(values, np.repeat(np.arange(10), 12)), reps=99)
    assert "a spike at index 50" in said(found)
    assert any("bad tick at index 50" in note for note in found.notes)


def test_a_pattern_too_faint_to_matter_is_left_to_the_test():
    oil = sm_vr.datasets.load_wti()
    found = sm_vr.select_differencing(oil)
    assert found.cycles.empty
    assert 0.1 < found.evidence["seasonal"] < 0.5


def test_a_fixed_pattern_within_the_month_is_no_reversion():
    stamps = pd.DatetimeIndex(pd.date_range("1990-01-01", periods=480, freq="SMS").to_numpy())
    logs = (0.003 * noise(seed, 480).cumsum() + 0.02 * (stamps.day == 1) for seed in SEEDS)
    found = [report(pd.Series(np.exp(values), stamps), reps=99).verdicts for values in logs]
    assert most((one["random_walk"], one["filter"]) == ("not rejected", [1, -1]) for one in found)


def test_daily_data_name_the_week_and_the_year():
    values = 100 - 30 * np.cos(2 * np.pi * (np.arange(1096) - 15) / 365.25) + 3 * noise(0, 1096)
    found = report(dated(values, "D"), reps=99)
    assert found.verdicts["cycles"][-1] == {"cycle": "year", "peak": "Jul", "trough": "Jan"}
    assert found.verdicts["fixed_pattern"] == "yes"
    assert "weekly pattern" in found._answers()["Is there a seasonal pattern?"]


def test_a_yearly_cycle_in_daily_prices_is_not_momentum():
    wave = 30 * np.sin(2 * np.pi * np.arange(800) / 260.9)
    series = [dated(noise(seed, 800).cumsum() + wave, "B") for seed in range(3)]
    reports = [report(one, kind="level", reps=99) for one in series]
    assert all(found.results["variance_ratio"].direction == "momentum" for found in reports)
    assert most(found.verdicts["random_walk"] == "not rejected" for found in reports)


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda e: dated(e), "return"),
        (lambda e: dated(signal.lfilter([1], [1, -0.5], e)), "level"),
        (lambda e: dated(e, name="spread"), "level"),
        (lambda e: dated(np.round(np.abs(3 * e))), "level"),
        (lambda e: dated(np.maximum(e, 0) ** 2), "level"),
        (lambda e: dated(15 + e, "YS")[:150], "level"),
    ],
    ids=["returns", "spread", "named a spread", "counts", "rainfall", "temperatures"],
)
def test_what_is_stationary_is_never_told_to_difference(make, kind):
    reports = [report(make(noise(seed, 240)), reps=99) for seed in range(3)]
    assert most(found.kind == kind for found in reports)
    for found in reports:
        assert (found.verdicts["long_run_root"], found.verdicts["filter"]) == ("no", [1])
        assert "1 - L" not in said(found)


@pytest.mark.parametrize("months", [18, 24])
def test_a_short_seasonal_series_is_not_plain_momentum(months):
    for seed in SEEDS:
        sales = 1000 * np.exp(
            0.3 * np.sin(np.arange(months) * np.pi / 6) + 0.03 * noise(seed, months)
        )
        found = report(dated(sales)).to_dict()
        assert (
            found["verdicts"]["random_walk"] != "momentum"
            or "season" in found["answers"][0].lower()
        )
        assert found["verdicts"]["seasonal"] == ("yes" if months == 24 else None)


def test_opposite_signs_that_cancel_are_named_with_their_dates():
    shocks = noise(0, 3001)
    returns = shocks[1:] + np.repeat([0.3, -0.3], 1500) * shocks[:-1]
    found = report(dated(100 * np.exp(returns.cumsum() / 100), "B"))
    walk, *_, when = found.to_dict()["answers"]
    assert (found.verdicts["changes_over_time"], walk[:2]) == ("yes", "No")
    assert "momentum from 1980-01" in walk
    assert "mean reversion from 1985" in walk
    assert "momentum from" in when


def test_a_note_on_not_rejecting_never_stands_beside_a_rejection():
    for seed in SEEDS:
        found = report(
            dated(noise(seed, 40) + 5 * np.tile([1, 0, -1, 0], 10) + np.arange(40), "QS")
        )
        assert found.verdicts["random_walk"] != "not rejected"
        assert not [note for note in found.notes if getattr(note, "kind", "") == "short"]


def test_a_break_in_drift_is_not_called_momentum():
    series = [(noise(seed, 400) + 0.9 * (np.arange(400) > 200)).cumsum() for seed in SEEDS]
    reports = [report(values, kind="level") for values in series]
    assert most("breaks=1" in found.to_dict()["answers"][0] for found in reports)


def test_a_bad_tick_is_named_and_hides_no_pattern():
    values = noise(0, 360).cumsum() + 2 * np.sin(np.arange(360) * np.pi / 6)
    values[100] += 200
    found = report(dated(values), kind="level")
    assert (found.verdicts["fixed_pattern"], found.verdicts["filter"]) == ("yes", [1, -1])
    assert "a spike in 1988-05" in said(found)


def test_the_trend_is_chosen_or_given():
    series = dated(signal.lfilter([1], [1, -0.5], noise(0, 160)) + np.arange(160), "QS")
    assert report(series, kind="level").results["hegy"].trend == "ct"
    assert report(series, kind="level", trend="c").results["hegy"].trend == "c"


def test_a_full_report_tells_nonlinear_dependence():
    texts = []
    for seed in range(3):
        values = noise(seed, 600)
        for t in range(1, 600):
            values[t] += 0.9 * (abs(values[t - 1]) > 0.8) - 0.45
        texts.append(said(report(values.cumsum(), kind="level", full=True, reps=99)))
    assert most("uncorrelated but predictable" in text for text in texts)
