"""A dated series gives the same seasons and values by every route, in any time zone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_vr

ZONES = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Lisbon",
    "Asia/Tokyo",
    "Asia/Kolkata",
    "Asia/Riyadh",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/New_York",
]
CALENDARS = {
    "Mon-Fri": pd.bdate_range("2015-01-05", periods=600),
    "Sun-Thu": pd.bdate_range("2015-01-04", periods=600, freq="C", weekmask="Sun Mon Tue Wed Thu"),
    "Mon-Sat": pd.bdate_range("2015-01-05", periods=600, freq="C", weekmask="1111110"),
    "months": pd.date_range("2000-01-01", periods=200, freq="MS"),
    "quarters": pd.date_range("1997-01-01", periods=100, freq="QS"),
}


def walk(index, seed=0, holidays=0.0):
    rng = np.random.default_rng(seed)
    series = pd.Series(rng.standard_normal(len(index)).cumsum(), index, name="level")
    return series[rng.random(len(index)) >= holidays] if holidays else series


def means(data, **options):
    return sm_vr.seasonal_means(data, rng=0, **options).table["mean"]


def same(found, expected):
    assert list(found.index) == list(expected.index)
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("calendar", CALENDARS)
def test_midnights_keep_their_day_on_any_clock(calendar, zone, tmp_path):
    series = walk(CALENDARS[calendar], len(zone), 0.02)
    expected, local = means(series), series.tz_localize(zone)
    for number, stamped in enumerate([local, local.tz_convert("UTC")]):
        same(means(stamped), expected)
        same(means(stamped.set_axis(stamped.index.astype(str))), expected)
        stamped.rename_axis("Date").to_csv(path := tmp_path / f"{number}.csv")
        for options in ({}, {"tz": zone}):
            read = sm_vr.read_series(path, **options)
            assert list(read.index) == list(series.index)
            assert_allclose(read, series)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Australia/Sydney"])
def test_summer_time_gives_away_midnights_that_have_no_weekend_or_zone(zone):
    series = walk(pd.date_range("2015-01-01", periods=700))
    same(means(series.tz_localize(zone).tz_convert(None)), means(series))
    same(means(series.tz_localize("UTC").tz_convert("America/New_York")), means(series))


def test_what_cannot_be_settled_is_a_warning_that_names_the_zone(tmp_path):
    series = walk(pd.date_range("2015-01-01", periods=700))
    stamped = series.tz_localize("Asia/Tokyo").tz_convert("UTC")
    with pytest.warns(sm_vr.DataWarning, match="tz_convert"):
        sm_vr.seasonal_means(stamped)
    stamped.rename_axis("Date").to_csv(path := tmp_path / "coin.csv")
    with pytest.warns(sm_vr.DataWarning, match="tz="):
        sm_vr.read_series(path)
    assert list(sm_vr.read_series(path, tz="Asia/Tokyo").index) == list(series.index)


@pytest.mark.parametrize(
    ("calendar", "zone", "close"),
    [("Mon-Fri", "America/New_York", 16), ("Sun-Thu", "Asia/Riyadh", 15)],
)
def test_a_closing_time_is_no_midnight(calendar, zone, close):
    series = walk(CALENDARS[calendar])
    closes = series.set_axis(series.index + pd.Timedelta(hours=close)).tz_localize(zone)
    for stamped in (closes, closes.tz_convert("UTC")):
        same(means(stamped), means(series))


@pytest.mark.parametrize("form", ["%Y%m%d", "%d/%m/%Y", "%d %b %Y", "%Y.%m.%d"])
def test_labels_are_read_as_a_file_would_be(form):
    series = walk(CALENDARS["Mon-Fri"], holidays=0.03)
    text = series.index.strftime(form)
    same(means(series.set_axis(text)[::-1]), means(series))
    if form == "%Y%m%d":
        same(means(series.set_axis(text.astype(int))), means(series))


def test_labels_that_look_like_dates_are_never_passed_over_in_silence():
    series = walk(CALENDARS["Mon-Fri"])
    text = list(series.index.strftime("%Y-%m-%d"))
    text[7] = "2015-02-30"
    with pytest.warns(sm_vr.DataWarning, match="looks like dates.*2015-02-30"):
        sm_vr.seasonal_means(series.set_axis(text), 5)


@pytest.mark.parametrize("start", [0, 1990, 15_000, 40_000, 200_001, 10**9])
def test_row_numbers_stay_row_numbers(start):
    series = walk(pd.Index(np.arange(start, start + 3000)), holidays=0.05)
    same(means(series, period=5), means(series.to_numpy(), period=5))


def foreign_tables(frame):
    polars, pyarrow, xarray = map(pytest.importorskip, ["polars", "pyarrow", "xarray"])
    flat = frame.rename_axis("when").reset_index()
    columns = {name: flat[name].to_numpy() for name in flat}
    return [
        flat,
        polars.DataFrame(columns),
        polars.DataFrame(columns).with_columns(polars.col("when").cast(polars.Date)).lazy(),
        pyarrow.table(columns),
        xarray.Dataset.from_dataframe(frame),
    ]


def test_other_tables_keep_their_names_and_dates():
    days = CALENDARS["Mon-Fri"]
    frame = pd.DataFrame({"a": walk(days, 1, 0.03), "b": walk(days, 2)}).dropna()
    returns = frame.diff().dropna()
    screened = sm_vr.screen(frame, reps=99, rng=0).table["statistic"]
    fitted = sm_vr.SeasonalARCH(returns["a"], returns[["b"]], p=1).exog
    for table in foreign_tables(frame):
        same(sm_vr.screen(table, reps=99, rng=0).table["statistic"], screened)
    for table in foreign_tables(frame[["a"]]):
        same(means(table), means(frame["a"]))
        assert sm_vr.lo_mackinlay(table).name == "a"
    for table in foreign_tables(returns[["b"]][::-1]):
        assert_allclose(sm_vr.SeasonalARCH(returns["a"], table, p=1).exog, fitted)
    for table in foreign_tables(returns):
        assert_allclose(sm_vr.SeasonalARCH.from_formula("a ~ b", table, p=1).exog, fitted)
