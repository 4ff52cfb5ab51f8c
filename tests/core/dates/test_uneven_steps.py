"""Calendars that start again each month or year, and periods that nanoseconds cannot hold."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import sm_vr
from sm_vr.core.data.seasonal_series import seasonal_levels
from sm_vr.core.dates.clock import local_index
from sm_vr.core.dates.spans import first_at

MONTHS = pd.date_range("1990-01-01", periods=96, freq="MS")


def days_of_month(*days):
    dates = [month.replace(day=min(day, month.days_in_month)) for month in MONTHS for day in days]
    return pd.DatetimeIndex(dates)


def days_of_year(step, count, phase=0):
    starts = pd.date_range("2000-01-01", periods=8, freq="YS")
    return pd.DatetimeIndex(
        [start + pd.Timedelta(days=phase + step * k) for start in starts for k in range(count)]
    )


def moved(dates, way):
    return pd.DatetimeIndex(np.busday_offset(dates.to_numpy().astype("M8[D]"), 0, way))


FRIDAYS = pd.date_range("1990-01-01", "1997-12-31", freq="W-FRI")
CALENDARS = {
    "1st and 15th": (days_of_month(1, 15), 24),
    "1st and 16th": (days_of_month(1, 16), 24),
    "15th and last": (days_of_month(15, 31), 24),
    "10th and 25th": (days_of_month(10, 25), 24),
    "1st and 20th": (days_of_month(1, 20), 24),
    "pay days": (moved(days_of_month(15, 31), "preceding"), 24),
    "next working day": (moved(days_of_month(15, 31), "following"), 24),
    "working day before the 1st": (moved(days_of_month(1, 15), "preceding"), 24),
    "first and third Fridays": (
        FRIDAYS[(FRIDAYS.day - 1) // 7 % 2 == 0].drop(FRIDAYS[FRIDAYS.day > 28]),
        24,
    ),
    "ten days": (days_of_month(1, 11, 21), 36),
    "ends of ten days": (days_of_month(10, 20, 31), 36),
    "four a month": (days_of_month(1, 8, 15, 22), 48),
    "Stata's weeks": (days_of_year(7, 52), 52),
    "their last days": (days_of_year(7, 52, 6), 52),
    "pentads": (days_of_year(5, 73), 73),
    "sixteen days": (days_of_year(16, 23), 23),
}


def walk(dates):
    return pd.Series(np.random.default_rng(0).normal(size=len(dates)).cumsum(), dates)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(("dates", "period"), CALENDARS.values(), ids=CALENDARS)
def test_each_date_keeps_its_place_in_the_year(dates, period, start):
    whole = seasonal_levels(walk(dates[start:]), None, "level")
    assert whole.period == period
    assert np.array_equal(whole.season, np.arange(len(dates) - start) % period)
    assert not [note for note in whole.notes if note.startswith(("Filled", "Moved", "Left"))]
    gappy = seasonal_levels(walk(dates[start:].delete([7, 40, 41])), None, "level")
    assert np.flatnonzero(~gappy.observed).tolist() == [7, 40, 41]


@pytest.mark.parametrize("name", ["15th and last", "ten days", "Stata's weeks"])
def test_later_dates_follow_the_calendar(name):
    dates = CALENDARS[name][0]
    series = seasonal_levels(walk(dates[:-60]), None, "level")
    assert list(series.seasons.labels(series.slots[-1] + np.arange(1, 61))) == list(dates[-60:])


@pytest.mark.parametrize(
    ("step", "name"),
    [(7, "weekly"), (10, "every 10 days"), (14, "every 14 days"), (15, "every 15 days")],
)
@pytest.mark.parametrize("count", [30, 200])
def test_even_steps_stay_even_when_holidays_move_some(step, name, count):
    days = step * np.arange(count) - (np.arange(count) % 15 == 4)
    dates = pd.Timestamp("2001-01-05") + pd.to_timedelta(days, "D")
    assert seasonal_levels(walk(dates), 4, "level").seasons.calendar.description == name


def test_half_months_give_one_answer_with_and_without_a_frequency():
    dates = pd.date_range("1990-01-01", periods=240, freq=pd.offsets.SemiMonthBegin())
    series = walk(dates) + 5 * (dates.day == 1)
    found = [
        sm_vr.variance_ratio(each, seasonal=True, reps=99, rng=0).table
        for each in (series, series.set_axis(pd.DatetimeIndex(dates.to_numpy())))
    ]
    pd.testing.assert_frame_equal(*found)


@pytest.mark.parametrize("naive", [False, True])
def test_a_stamp_of_the_index_names_its_own_day(naive):
    stamps = pd.bdate_range("2015-01-05", periods=300, tz="Europe/Berlin").tz_convert("UTC")
    stamps = stamps.tz_localize(None) if naive else stamps
    assert first_at(stamps[7], stamps, "splits") == first_at("2015-01-14", stamps, "splits") == 7


@pytest.mark.parametrize("freq", ["Y", "Q", "M"])
def test_periods_before_1677(freq):
    periods = pd.period_range("1300", periods=300, freq=freq)
    assert list(local_index(periods).year) == list(periods.year)
    assert first_at("1310", periods, "splits") == (periods.year < 1310).sum()
    values = lfilter([1], [1, -0.7], np.random.default_rng(1).normal(size=300))
    assert sm_vr.variance_ratio(pd.Series(values, periods), reps=99, rng=0).conclusion == "reject"
