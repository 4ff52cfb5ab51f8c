"""Stacked tables, and series whose dates differ, come out as the plain wide table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sm_vr
from sm_vr.core.data.tables import as_frame, side_by_side

WALKS = 100 + np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=0)
DAYS = pd.bdate_range("2015-01-05", periods=300)
MONTHS = pd.date_range("1990-01-01", periods=300, freq="MS")
STEPS = np.arange(300)


def stacked(ids, times, names=("unique_id", "ds", "y")):
    columns = np.repeat(ids, 300), np.tile(times, 3), WALKS.T.ravel()
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


NUMBERED, DATED = stacked([1, 2, 3], STEPS), stacked(list("abc"), DAYS, ("ticker", "date", "close"))
STACKED = {
    "whole numbers": NUMBERED,
    "as floats": NUMBERED.astype(float),
    "by time": NUMBERED.sort_values(["ds", "unique_id"]),
    "shuffled": NUMBERED.sample(frac=1, random_state=0),
    "in the index": NUMBERED.set_index(["unique_id", "ds"]),
    "as a series": NUMBERED.set_index(["ds", "unique_id"])["y"],
    "id as the index": NUMBERED.set_index("unique_id"),
    "time as the index": NUMBERED.set_index("ds"),
    "no time": NUMBERED.drop(columns="ds"),
    "times that go on": NUMBERED.assign(ds=np.arange(900)),
    "years": stacked([10107, 14593, 93436], 1700 + STEPS, ("firm", "year", "x")),
    "other names": stacked(list("abc"), 5 * STEPS, ("land", "n", "x")),
    "dates": DATED,
    "dates as text": DATED.astype({"date": str, "ticker": "category"}),
    "dates in the index": DATED.set_index(["ticker", "date"]),
    "numbers for dates": stacked(
        [7, 8, 9], DAYS.strftime("%Y%m%d").astype(int), ("i", "date", "x")
    ),
    "more fields": DATED.assign(volume=np.arange(900) % 7, open=1.5, name=DATED["ticker"] + " Inc"),
    "own hours": DATED.assign(date=DATED["date"] + pd.to_timedelta(NUMBERED["unique_id"], "h")),
    "two keys": stacked(list("aab"), DAYS).assign(subject=np.repeat(list("xyx"), 300)),
    "year and month": stacked([1, 2, 3], MONTHS.year, ("id", "year", "x")).assign(
        month=np.tile(MONTHS.month, 3)
    ),
}


@pytest.mark.parametrize("table", STACKED.values(), ids=STACKED)
def test_stacked_tables_become_wide(table):
    notes = []
    wide = as_frame(table, notes).sort_index(axis=1)
    assert_array_equal(np.column_stack([own.dropna() for _, own in wide.items()]), WALKS)
    assert any("stacked" in note for note in notes)


def test_functions_of_many_series_take_a_stacked_table():
    wide = pd.DataFrame(WALKS, columns=[1, 2, 3])
    for function in sm_vr.screen, sm_vr.panel_vr:
        found, right = (function(each, reps=19, rng=0).table for each in (NUMBERED, wide))
        pd.testing.assert_frame_equal(found, right)


def test_doubts_about_a_stacked_table_are_raised():
    with pytest.warns(sm_vr.DataWarning, match="for each 'i', in the order of 'j'"):
        as_frame(stacked([1, 2, 3], STEPS, "ijx"), [])
    with pytest.raises(ValueError, match=r"stacked.*'x', 'z'"):
        as_frame(NUMBERED.rename(columns={"y": "x"}).assign(z=0.5), [])
    with pytest.raises(ValueError, match="repeated, in rows that differ by 'hour'"):
        as_frame(stacked([9, 12, 15], DAYS, ("hour", "date", "x")), [])
    revised = DATED[:300].assign(status="first")
    with pytest.raises(ValueError, match="repeated, in rows that differ by 'status'"):
        as_frame(pd.concat([revised, revised[:2].assign(status="revised")]), [])


@pytest.mark.parametrize("seed", range(5))
def test_wide_tables_of_whole_numbers_are_left_alone(seed):
    rng = np.random.default_rng(seed)
    counts = pd.DataFrame(rng.poisson(3, (60, 30)))
    ticks = pd.DataFrame(rng.choice([-1, 1], (200, 4)).cumsum(axis=0))
    for frame in (
        counts,
        ticks,
        ticks.assign(t=range(200)),
        counts.cumsum(),
        ticks.add_prefix("stock "),
    ):
        pd.testing.assert_frame_equal(as_frame(frame, []), frame)


def in_utc(zone):
    return DAYS.tz_localize(zone).tz_convert("UTC")


WEEKS = pd.date_range("2001-01-01", periods=300, freq="7D")
APART = {
    "hours": [DAYS + pd.Timedelta(hours=hours) for hours in (0, 6, 16)],
    "midnights in UTC": [
        in_utc(zone) for zone in ("Europe/Berlin", "America/New_York", "Asia/Tokyo")
    ],
    "months": [MONTHS, MONTHS + pd.offsets.MonthEnd(), MONTHS + pd.offsets.BMonthEnd()],
    "weeks": [WEEKS + pd.Timedelta(days=days) for days in (4, 0, 2)],
}


def apart(dates):
    return [pd.Series(walk, own) for walk, own in zip(WALKS.T, dates, strict=True)]


@pytest.mark.parametrize("name", APART)
def test_series_dated_apart_are_tested_as_on_shared_rows(name):
    frame = pd.concat(apart(APART[name]), axis=1, sort=True)
    rows = DAYS if name.startswith("midnights") else APART[name][0]
    assert list(as_frame(frame, []).index) == list(rows)
    found, right = (sm_vr.panel_vr(each, reps=99, rng=0) for each in (frame, WALKS))
    pd.testing.assert_frame_equal(found.table, right.table)
    assert any("matched by" in note for note in found.notes)


@pytest.mark.parametrize(
    "dates",
    [
        *APART.values(),
        [DAYS, in_utc("Europe/Berlin"), DAYS.to_period("D")],
        [MONTHS.to_period("M"), *APART["months"][1:]],
        [STEPS] * 3,
    ],
)
def test_side_by_side(dates):
    first, *others = apart(dates)
    joined = side_by_side(
        [first[::-1] if dates[0] is not STEPS else first, others[0], others[1].iloc[5:]], []
    )
    assert_array_equal(joined.dropna(), WALKS[5:])


def test_intraday_series_meet_by_instant_or_get_a_warning():
    hours = pd.Timestamp("2020-01-06", tz="UTC") + pd.to_timedelta(STEPS, "h")
    series = apart([hours, hours.tz_convert("Asia/Tokyo"), hours + pd.Timedelta(minutes=30)])
    assert_array_equal(side_by_side(series[:2], []), WALKS[:, :2])
    with pytest.warns(sm_vr.DataWarning, match="Most dates of 2 fall between"):
        sm_vr.panel_vr(side_by_side(series, []), reps=19, rng=0)


def test_holidays_alone_change_no_label():
    frame = pd.DataFrame(WALKS, in_utc("Europe/Berlin")).mask(np.eye(300, 3, dtype=bool))
    pd.testing.assert_frame_equal(as_frame(frame, []), frame)
