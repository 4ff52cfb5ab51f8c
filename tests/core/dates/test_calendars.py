"""Frequencies, summer time and calendars that change: in the seasons, regressors and forecasts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

import sm_vr

MODELS = [lambda *data, **more: sm_vr.SeasonalARCH(*data, p=0, **more), sm_vr.DampedSeasonal]
TRADING = offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
FISCAL = offsets.FY5253Quarter(weekday=5, startingMonth=9, variation="last", qtr_with_extra_week=1)


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).standard_normal(len(index)), index, name="r")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("freq", "period"),
    [
        (offsets.BMonthEnd(), None),
        (offsets.BQuarterBegin(), None),
        (offsets.WeekOfMonth(week=2, weekday=4), None),
        (offsets.SemiMonthEnd(), 4),
        (FISCAL, None),
        (TRADING, None),
        (offsets.BusinessDay(2), 5),
        (offsets.Day(30), 3),
        (offsets.Hour(5), 4),
    ],
    ids=str,
)
def test_forecasts_follow_the_frequency(model, freq, period):
    dates = pd.date_range("1971-05-20", periods=180, freq=freq)
    returns, exog = noise(dates), noise(dates, 1).rename("x")
    fit = model(returns[:140], exog[:140], period=period).fit()
    for given in (exog[140:], exog[140:].to_numpy()):
        ahead = fit.get_forecast(40, exog=given)
        assert list(ahead.predicted_mean.index) == list(dates[140:])
        assert np.isfinite(ahead.conf_int().to_numpy()).all()
    assert fit.append(returns[140:], exog[140:]).nobs_effective == 180


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("start", ["2021-03-01", "2021-10-04"])
@pytest.mark.parametrize("hours", [1, 6])
def test_summer_time_repeats_and_loses_nothing(model, start, hours):
    dates = pd.date_range(start, periods=840 // hours, freq=offsets.Hour(hours), tz="Europe/Berlin")
    returns, cut = noise(pd.DatetimeIndex(list(dates))), 600 // hours
    fit = model(returns[:cut]).fit()
    assert fit.model.period == 24 // hours
    assert list(fit.forecast(len(dates) - cut).index) == list(dates[cut:])
    for longer in (fit.append(returns[cut:]), fit.apply(returns)):
        assert list(longer.resid.index) == list(dates)


def test_hours_keep_their_local_names_in_summer():
    dates = pd.date_range("2021-01-01", periods=9000, freq=offsets.Hour(), tz="Europe/Berlin")
    returns = noise(dates)
    table = sm_vr.seasonal_means(returns, kind="return").table
    assert_allclose(table["mean"], returns.groupby(dates.hour).mean())


def test_a_session_on_another_clock_is_pointed_out():
    days = pd.bdate_range("2023-01-02", periods=300)
    bars = pd.DatetimeIndex([day + pd.Timedelta(hours=9.5 + k) for day in days for k in range(7)])
    returns = noise(bars).tz_localize("America/New_York")
    assert sm_vr.seasonal_means(returns, kind="return").nobs == 2100
    with pytest.warns(sm_vr.DataWarning) as caught:
        sm_vr.seasonal_means(returns.tz_convert("UTC"), kind="return")
    assert "tz_convert" in str(caught[0].message)


def test_fiscal_quarters_without_a_frequency():
    dates = pd.DatetimeIndex(list(pd.date_range("2000", periods=80, freq=FISCAL)))
    returns = noise(dates)
    result = sm_vr.seasonal_means(returns, kind="return", rng=0)
    assert_allclose(
        result.table["mean"].sort_values(), sorted(returns.values.reshape(-1, 4).mean(0))
    )


def test_a_date_moved_to_another_slot_is_reported():
    fridays = pd.date_range("2015-01-02", periods=300, freq="W-FRI")
    dates = fridays - pd.to_timedelta(1 * (np.arange(300) == 13), "D")
    notes = sm_vr.seasonal_means(noise(dates), 4, kind="return", rng=0).notes
    assert any("Moved 1 date" in note and "2015-04-02 to 2015-04-03" in note for note in notes)


def test_a_period_that_slips_against_the_year():
    returns = noise(pd.date_range("2000", "2019-12-31", freq=TRADING))
    with pytest.warns(sm_vr.DataWarning) as caught:
        sm_vr.seasonal_means(returns, 252, kind="return", reps=19, rng=0)
    assert "period=261" in str(caught[0].message)


@pytest.mark.parametrize("model", MODELS)
def test_forecasts_follow_the_last_trading_week(model):
    old = pd.bdate_range("2023-01-01", "2026-01-01", freq="C", weekmask="Sun Mon Tue Wed Thu")
    new = pd.bdate_range("2026-01-05", periods=45)
    with pytest.warns(sm_vr.DataWarning):
        fit = model(noise(old.append(new[:35]))).fit()
    assert list(fit.forecast(10).index) == list(new[35:])


@pytest.mark.parametrize("test", [sm_vr.seasonal_means, sm_vr.lo_mackinlay])
def test_lost_mondays_are_no_closed_market(test):
    level = noise(pd.bdate_range("2015-01-05", periods=500)).cumsum().asfreq("D")
    test(level)
    for returns in (level.diff(), level.diff().dropna()):
        with pytest.warns(sm_vr.DataWarning, match="Every Mon is missing"):
            test(returns, kind="return")


def test_regressors_match_by_slot():
    months = pd.date_range("2000-01-01", periods=120, freq="MS")
    returns, exog = noise(months), noise(months, 1).rename("x")
    expected = sm_vr.SeasonalARCH(returns, exog, p=0).exog
    ends = exog.set_axis(months + offsets.MonthEnd())
    for other in (ends, exog.to_period(), exog.tz_localize("Asia/Tokyo").tz_convert("UTC")):
        assert_allclose(sm_vr.SeasonalARCH(returns, other, p=0).exog, expected)
    with pytest.raises(ValueError, match=r"2000-01-01 to 2009-12-01; exog .* 2001-01-31 to"):
        sm_vr.SeasonalARCH(returns, ends[12:], p=0)
    with pytest.raises(ValueError, match="missing, or on other dates"):
        sm_vr.SeasonalARCH(returns, noise(pd.bdate_range("2000", "2010")), p=0)
