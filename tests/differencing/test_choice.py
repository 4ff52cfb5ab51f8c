"""The choice on textbook series, and on kinds of series whose truth is known."""

import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_vr
from benchmarks.simulated_series import AIRLINE, DAYS, SEASONAL_WALK, SEASONS, TREND, Process
from sm_vr import select_differencing


def samples(process, count=8):
    return [process.sample(np.random.default_rng([3, seed])) for seed in range(count)]


def choices(process, count=8):
    kind = "auto" if process.scale else "level"
    return [select_differencing(series, kind=kind) for series in samples(process, count)]


def most(truths):
    truths = list(truths)
    return sum(truths) > len(truths) / 2


@pytest.fixture(scope="module")
def air(public):
    return public("AirPassengers", "1949-01", "M")


@pytest.mark.parametrize(
    ("name", "dates", "expected", "cycle"),
    [
        ("AirPassengers", ("1949-01", "M"), (True, 1, 1), ["Jul", "Nov"]),
        ("UKgas", ("1960Q1", "Q"), (True, None, 1), ["Q1", "Q3"]),
        ("nottem", ("1920-01", "M"), (False, 0, 0), ["Jul", "Jan"]),
        ("lynx", ("1821", "Y"), (True, 0, 0), None),
        ("sunspot.year", ("1700", "Y"), (False, 0, 0), None),
        ("LakeHuron", (), (False, 0, 0), None),
        ("airmiles", ("1937", "Y"), (True, 1, 0), None),
    ],
)
def test_textbook_series(public, name, dates, expected, cycle):
    found = select_differencing(public(name, *dates))
    # Beside a seasonal difference, the literature has the gas series with and without a plain one.
    assert expected in ((found.log, found.d, found.D), (found.log, None, found.D))
    assert found.cycles[["peak", "trough"]].to_numpy().tolist() == ([cycle] if cycle else [])


def test_the_nile_shifts_in_1899(public):
    found = select_differencing(public("Nile", "1871", "Y"), kind="level")
    assert (found.d, list(map(str, found.events.index))) == (0, ["1899"])
    assert found.events["size"].iloc[0] == pytest.approx(-248, abs=15)


@pytest.mark.parametrize(
    "process",
    [
        Process("white noise", "YS", 40),
        Process("twice integrated", "YS", 200, 2),
        Process("walk under noise", "MS", 240, 1, ma=0.6),
        Process("cycle", "YS", 150, ar=(1.4, -0.7)),
        Process("slow", "B", 2500, ar=(0.98,), fault="fat tails"),
        Process("seasonal walk", "QS", 120, D=1),
        Process("seasonal AR", "MS", 360, seasonal_ar=0.5, pattern=3),
        replace(AIRLINE, scale="proportional"),
        replace(AIRLINE, fault="gaps", nobs=240),
        replace(AIRLINE, fault="spikes", nobs=240),
        replace(SEASONS, drift=0.8, pattern=8, scale="additive"),
        replace(SEASONS, drift=0.2, pattern=6, scale="proportional"),
        replace(SEASONS, fault="shift"),
        replace(SEASONAL_WALK, fault="jagged"),
        replace(SEASONAL_WALK, fault="volatility falls"),
        replace(TREND, fault="collapse"),
        replace(DAYS, fault="bull and bear"),
        replace(DAYS, pattern=0.3, fault="pattern ends"),
        replace(DAYS, fault="gaps", nobs=2500, pattern=0.5),
    ],
    ids=lambda process: process.label,
)
def test_kinds(process):
    truth = process.scale == "proportional", process.d, process.D
    assert most((one.log, one.d, one.D) == truth for one in choices(process, 7))


@pytest.mark.parametrize(
    ("process", "names"),
    [
        (Process("", "D", 1461, ar=(0.6,), pattern=2, longer=5), ["week", "year"]),
        (Process("", "D", 1461, longer=-5), ["year"]),
        (Process("", "h", 840, pattern=5, longer=3), ["day", "week"]),
        (Process("", "W", 1560, pattern=5), ["year"]),
        (Process("", "B", 1500, 1), []),
        (Process("", "MS", 24, pattern=10), ["year"]),
    ],
)
def test_each_cycle_is_found_and_no_other(process, names):
    found = choices(process, 3)
    assert most(list(one.cycles.index) == names for one in found)


def test_peaks_and_troughs_are_those_of_the_level():
    hours = pd.date_range("2021-03-01", periods=24 * 56, freq="60min", tz="Europe/Berlin")
    day, week = 5 * np.cos((hours.hour - 17) * np.pi / 12), np.array([0, 0, 3, 0, 0, 0, -4])
    noise = 0.2 * np.random.default_rng(0).standard_normal(len(hours))
    values = day + week[hours.day_of_week] + noise
    cycles = select_differencing(pd.Series(values, hours)).cycles
    assert cycles[["peak", "trough"]].to_numpy().tolist() == [["17:00", "05:00"], ["Wed", "Sun"]]
    assert_allclose(cycles["size"], [10, 7], atol=0.7)


def test_the_year_of_weekly_data_does_not_slip():
    dates = pd.date_range("1960-01-03", periods=3000, freq="W")
    pattern = 5.0 * (dates.month == 8)
    found = select_differencing(
        pd.Series(pattern + samples(Process("", "W", 3000), 1)[0].array, dates)
    )
    assert (found.d, found.D, found.cycles.loc["year", "peak"]) == (0, 0, "Aug")
    assert found.cycles.loc["year", "size"] == pytest.approx(5, abs=0.7)


def test_a_long_cycle_under_a_walk_is_not_taken_for_an_autoregression():
    wave = 30 * np.sin(2 * np.pi * np.arange(1500) / 260.9)
    found = [select_differencing(series + wave, kind="level") for series in samples(DAYS, 3)]
    assert most(one.d == 1 and "year" in one.cycles.index for one in found)


@pytest.mark.parametrize(
    ("kind", "shape"),
    [("spike", 0.0 ** np.arange(80)), ("shift", np.ones(80)), ("collapse", 0.7 ** np.arange(80))],
)
def test_an_event_gets_its_date_kind_and_size(kind, shape):
    for series in samples(SEASONS, 3):
        events = select_differencing(series - 25 * np.r_[np.zeros(100), shape]).events
        assert events.loc[series.index[100], "kind"] == kind
        assert events.loc[series.index[100], "size"] == pytest.approx(-25, abs=4)


def test_clean_series_have_no_events_and_easter_is_none():
    assert sum(len(one.events) for one in choices(SEASONAL_WALK)) <= 1
    found = choices(replace(SEASONAL_WALK, fault="Easter"), 5)
    assert most("easter" in one.model().exog_names and one.events.empty for one in found)


def test_a_peg_with_many_steps_has_a_unit_root():
    rng = np.random.default_rng(0)
    steps = np.repeat((rng.choice([-1, 1], 8) * rng.uniform(1, 2, 8)).cumsum(), 100)
    for noise in (0.0, 0.01):
        assert select_differencing(steps + noise * rng.standard_normal(800)).d == 1


def test_prices_keep_their_logs_and_a_name_that_says_logs_is_believed():
    prices = [100 * np.exp(series / 100) for series in samples(replace(DAYS, nobs=500), 10)]
    assert sum(select_differencing(series).log for series in prices) >= 8
    assert not select_differencing(prices[0].rename("log price")).log


def test_kind_overrules_the_scale_and_returns_need_no_difference(air):
    assert not select_differencing(air, kind="level").log
    returns = np.log(sm_vr.datasets.load_wti()["2015":].dropna()).diff()
    assert select_differencing(returns, kind="return").filter == [1.0]
    with pytest.raises(sm_vr.InfeasibleTestError, match="positive"):
        select_differencing(returns, kind="price")


def test_units_and_dates_change_nothing(air):
    found, other = select_differencing(air), select_differencing(1e6 * air.to_numpy(), 12)
    assert_allclose(other.table["weight"], found.table["weight"], atol=1e-6)
    assert_allclose(other.forecast(3), 1e6 * found.forecast(3), 1e-6)
    assert select_differencing(air, 1).cycles.empty


def test_what_the_result_holds(air):
    before = air.copy()
    found = pickle.loads(pickle.dumps(select_differencing(air)))
    assert air.equals(before)
    assert_allclose(found.transformed, np.log(air).diff().diff(12).dropna(), atol=1e-12)
    assert found.filter == [1, -1, *[0] * 10, -1, 1]
    assert found.table["score"].is_monotonic_decreasing
    assert found.table["weight"].sum() == pytest.approx(1)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["weight"] == found.weight
    assert "take logs and difference by 1 - L and 1 - L^12" in " ".join(found.summary().lead)
    assert len(found.plot().axes) == 2


def test_the_model_is_box_and_jenkins_and_forecasts_agree(air):
    found = select_differencing(air[:132])
    model = found.model()
    assert (model.order, model.seasonal_order, found.regressors(3)) == (
        (0, 1, 1),
        (0, 1, 1, 12),
        None,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = np.exp(model.fit(disp=False).forecast(12))
    assert found.forecast(12).index.equals(air.index[132:])
    assert_allclose(found.forecast(12), theirs, 0.02)
    assert np.abs(found.forecast(12) / air[132:] - 1).mean() < 0.04


def test_regressors_are_used_handed_on_and_asked_for():
    series = samples(replace(SEASONS, freq="QS", nobs=84), 1)[0]
    driver = samples(Process("", "QS", 84, 2), 2)[1].rename("driver")
    total, future = (series + 4 * driver)[:80], driver[80:]
    found = select_differencing(total, exog=driver, kind="level")
    assert select_differencing(total, kind="level").d > 0
    assert (found.d, found.D) == (0, 0)
    assert "Net of the regressors" in found.summary().lead[1]
    assert_allclose(found.forecast(4, future), (series + 4 * driver)[80:], atol=4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = found.model().fit(disp=False).forecast(4, exog=found.regressors(4, future))
    assert_allclose(found.forecast(4, future), theirs, atol=1)
    with pytest.raises(ValueError, match="future values"):
        found.forecast(4)
    with pytest.raises(ValueError, match="missing"):
        select_differencing(total, exog=driver[5:])
    with pytest.raises(ValueError, match="constant"):
        select_differencing(total, exog=driver * 0 + 1)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones(50), "constant"),
        (np.arange(50.0), "straight line"),
        (1.05 ** np.arange(50), "straight line in logs"),
        (np.arange(50.0) ** 2, "no noise"),
        (np.tile([1.0, 4, 2, 7], 15) + np.arange(60), "no noise"),
        ([1.0, 3, 2, 5, 4, 8, 6], "at least 10"),
    ],
)
def test_no_verdict_without_noise_or_data(values, cause):
    with pytest.raises(sm_vr.InfeasibleTestError, match=cause):
        select_differencing(values, 4)


def test_too_much_work_is_refused_at_once():
    with pytest.raises(sm_vr.InfeasibleTestError, match="period=1"):
        select_differencing(np.random.default_rng(0).standard_normal(600_000), 96)
