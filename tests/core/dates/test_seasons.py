import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sm_vr import DataWarning
from sm_vr.core.data.seasonal_series import seasonal_levels, seasonal_returns

WEEKDAYS = pd.bdate_range("2021-01-06", periods=200)
HOURS = pd.date_range("2021-01-04", periods=24 * 60, freq=pd.offsets.Hour())


def walk(index):
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)).cumsum(), index)


def dates(freq, start="2021-01-01"):
    return pd.date_range(start, periods=200, freq=freq)


@pytest.mark.parametrize(
    ("index", "period", "first"),
    [
        (WEEKDAYS, 5, "Wed"),
        (dates(pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")), 5, "Sun"),
        (dates(pd.offsets.CDay(weekmask="Sat Sun Mon Tue Wed Thu")), 6, "Sat"),
        (dates("D"), 7, "Fri"),
        (dates("W-FRI"), 52, "S1"),
        (dates(pd.offsets.MonthEnd(), "1950-03-01"), 12, "Mar"),
        (dates("MS"), 12, "Jan"),
        (dates(pd.offsets.QuarterEnd(), "1990-05-01"), 4, "Q2"),
        (pd.period_range("1990Q3", periods=200, freq="Q-JUN"), 4, "Q3"),
        (pd.period_range("1990-11", periods=200, freq="M"), 12, "Nov"),
        (HOURS, 24, "00:00"),
        (HOURS[(HOURS.day_of_week < 5) & HOURS.hour.isin(range(9, 17))], 8, "09:00"),
    ],
)
def test_gaps_are_filled_on_the_calendar(index, period, first):
    whole = walk(index)
    series = seasonal_levels(whole.drop(index[[7, 30]]), None, "level")
    assert (series.period, series.seasons.names[series.season[0]]) == (period, first)
    assert list(series.index) == list(index)
    assert_allclose(series.values, whole.mask(index.isin(index[[7, 30]])).ffill())
    assert "Filled 2" in series.notes[-1]


def test_weekly_data_may_move_to_thursday():
    index = dates("W-FRI")
    moved = index - pd.to_timedelta((np.arange(200) % 17 == 0).astype(int), "D")
    assert seasonal_levels(walk(moved), None, "level").observed.all()


def test_a_rare_saturday_is_left_out_and_its_return_is_kept():
    levels = walk(WEEKDAYS.union(pd.DatetimeIndex(["2021-02-06"])))
    series = seasonal_returns(levels.diff(), None, "return", "skip")
    assert_allclose(series.values, levels[WEEKDAYS].diff().iloc[1:])
    assert any("2021-02-06" in note for note in series.notes)


@pytest.mark.parametrize(("holidays", "value"), [("skip", np.nan), ("zero", 0)])
def test_returns_on_a_holiday(holidays, value):
    levels = walk(WEEKDAYS)
    series = seasonal_returns(levels.drop(WEEKDAYS[5]), None, "level", holidays)
    assert_allclose(series.values[4:6], [value, levels.iloc[6] - levels.iloc[4]])


def test_without_dates_a_missing_value_keeps_its_place():
    values = walk(WEEKDAYS).to_numpy().copy()
    values[[0, 10]] = np.nan
    series = seasonal_levels(values, 4, "level")
    assert (len(series.values), series.season[0], series.values[9]) == (199, 1, values[9])


def test_a_long_gap_gets_a_warning():
    with pytest.warns(DataWarning, match="20 observations after 2021-02-02"):
        seasonal_levels(walk(WEEKDAYS.delete(slice(20, 40))), None, "level")


@pytest.mark.parametrize(
    ("data", "period", "message"),
    [
        (walk(WEEKDAYS).to_numpy(), None, "no dates"),
        (walk(WEEKDAYS), 1, "at least 2"),
        (walk(WEEKDAYS), 7, "Sat, Sun"),
        (walk(WEEKDAYS[WEEKDAYS.day_of_week != 2]), 5, "never or rarely occurs in the dates: Wed"),
        (walk(dates(pd.offsets.YearEnd(), "1800")), None, "yearly"),
        (walk(WEEKDAYS.append(pd.bdate_range("2030", periods=50))), None, "no regular calendar"),
        (walk(dates("MS").union(pd.DatetimeIndex(["2021-03-15"]))), None, "same slot"),
    ],
)
def test_refusals(data, period, message):
    with pytest.raises(ValueError, match=message):
        seasonal_levels(data, period, "level")


def test_a_trading_day_that_is_abolished_gets_a_warning():
    days = pd.date_range("1950", periods=900, freq=pd.offsets.CDay(weekmask="1111110"))
    with pytest.warns(DataWarning) as caught:
        seasonal_levels(walk(days[(days.day_of_week < 5) | (days.year < 1952)]), None, "level")
    assert "trading week changes" in str(caught[0].message)
    assert "Season Sat has no observation in" in str(caught[1].message)


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (WEEKDAYS.tz_localize("Europe/Berlin").tz_convert("UTC"), "midnight in Europe/Berlin"),
        (pd.date_range("1960", "2019", freq="W-FRI"), "slip by 10 weeks"),
    ],
)
def test_doubts_about_the_seasons_names_are_noted(index, words):
    assert words in " ".join(seasonal_levels(walk(index), None, "level").notes)
