"""Dates in their spellings, and those that must be refused."""

import pandas as pd
import pytest

from sm_vr.readers import read_series


def table(dates, header="date"):
    return f"{header};close\n" + "".join(f"{date};{row}.5\n" for row, date in enumerate(dates))


def dates_of(path, **options):
    return [str(stamp).removesuffix(" 00:00:00") for stamp in read_series(path, **options).index]


@pytest.mark.parametrize(
    "written",
    [
        ("2021/3/4", "2021/5/14"),
        ("2021.03.04", "2021.05.14"),
        ("20210304", "20210514"),
        ("20210304.0", "20210514.0"),
        ("4032021", "14052021"),
        ("4.3.2021", "14.5.2021"),
        ("3/4/21", "5/14/21"),
        ("04-Mar-21", "14-May-21"),
        ("04mar2021", "14may2021"),
        ("Mar 4, 2021", "May 14, 2021"),
        ("Thursday, March 4th, 2021", "Friday, May 14th, 2021"),
        ("4. März 2021", "14. Mai 2021"),
        ("4 mars 2021", "ven. 14 mai 2021"),
        ("4 de marzo de 2021", "14 de mayo de 2021"),
        ("4 mrt. 2021", "14 mei 2021"),
        ("2021年3月4日", "2021年5月14日"),
        ("2021-03-04T00:00:00.000Z", "2021-05-14T00:00:00.000Z"),
        ("2021-03-04 00:00:00+01:00", "2021-05-14 00:00:00+02:00"),
        ("3/4/2021 4:00:00 PM", "5/14/2021 4:00:00 PM"),
        ("2021-03-04 16:00 EST", "2021-05-14 16:00 EDT"),
        ("44259", "44330"),
        ("1614816000", "1620950400"),
        ("1614816000000", "1620950400000"),
        ("1614816000000000000", "1620950400000000000"),
    ],
    ids=lambda written: written[0],
)
def test_days(save, written):
    assert dates_of(save(table(written))) == ["2021-03-04", "2021-05-14"]


@pytest.mark.parametrize(
    ("written", "frequency"),
    [
        *(
            (text.split(","), "MS")
            for text in (
                "1990M10,1990M11,1990M12,1991M01",
                "1990m10,1990m11,1990m12,1991m1",
                "1990-10,1990-11,1990-12,1991-01",
                "10/1990,11/1990,12/1990,1/1991",
                "199010,199011,199012,199101",
                "Oct-90,Nov-90,Dec-90,Jan-91",
                "1990 OCT,1990 NOV,1990 DEC,1991 JAN",
                "octobre 1990,novembre 1990,décembre 1990,janv. 1991",
                "1990.1,1990.11,1990.12,1991.01",
                "1990.75,1990.833,1990.917,1991",
                "1990.792,1990.875,1990.958,1991.042",
            )
        ),
        *(
            (text.split(","), "QS")
            for text in (
                "1990Q4,1991Q1,1991Q2,1991Q3",
                "1990-Q4,1991-Q1,1991-Q2,1991-Q3",
                "Q4 1990,Q1 1991,Q2 1991,Q3 1991",
                "4Q90,1Q91,2Q91,3Q91",
                "1990:4,1991:1,1991:2,1991:3",
                "1990.4,1991.1,1991.2,1991.3",
                "1990.75,1991.0,1991.25,1991.5",
            )
        ),
    ],
    ids=str,
)
def test_months_and_quarters_carry_their_frequency(save, written, frequency):
    index = read_series(save(table(written))).index
    expected = pd.date_range("1990-10-01", periods=4, freq=frequency)
    assert (list(index), index.freq) == (list(expected), expected.freq)


def test_weeks_start_on_monday(save):
    assert dates_of(save(table(["2020-W53", "2021-W01"]))) == ["2020-12-28", "2021-01-04"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Year,gdp\n1990,5.5\n1991,5.6\n", ["1990-01-01", "1991-01-01"]),
        ("1990,5.5\n1991,5.6\n1992,5.7\n", ["1990-01-01", "1991-01-01", "1992-01-01"]),
        ("year,month,cpi\n1990,12,5.5\n1991,1,5.6\n", ["1990-12-01", "1991-01-01"]),
        ("Jahr;Monat;Index\n1990;Dezember;5,5\n1991;Januar;5,6\n", ["1990-12-01", "1991-01-01"]),
        ("Year,Period,Value\n1990,M12,5.5\n1991,M01,5.6\n", ["1990-12-01", "1991-01-01"]),
        ("year,quarter,gdp\n1990.0,4.0,5.5\n1991.0,1.0,5.6\n", ["1990-10-01", "1991-01-01"]),
        ("day,month,year,x\n3,2,1990,5.5\n4,2,1990,5.6\n", ["1990-02-03", "1990-02-04"]),
        (
            "Date,Time,Last\n2021-01-04,9:30,5.5\n2021-01-04,13:00,5.6\n",
            ["2021-01-04 09:30:00", "2021-01-04 13:00:00"],
        ),
        (
            "2021.01.04,09:30,5.5\n2021.01.04,13:00,5.6\n",
            ["2021-01-04 09:30:00", "2021-01-04 13:00:00"],
        ),
        (
            "<DATE>,<TIME>,<CLOSE>\n20210104,93000,5.5\n20210104,130000,5.6\n",
            ["2021-01-04 09:30:00", "2021-01-04 13:00:00"],
        ),
        (
            "expiry,date,close\n2021-03-19,2021-01-04,5.5\n2021-06-18,2021-01-05,5.6\n",
            ["2021-01-04", "2021-01-05"],
        ),
    ],
)
def test_dates_from_several_columns(save, content, expected):
    assert dates_of(save(content)) == expected


def test_doubtful_order_is_refused_until_settled(save, refusal):
    content = table(["01/02/2021", "02/02/2021", "03/02/2021"])
    message = refusal(content)
    assert "'01/02/2021' on line 2" in message
    assert "dayfirst=True" in message
    assert dates_of(save(content), dayfirst=True)[-1] == "2021-02-03"
    assert dates_of(save(content), dayfirst=False)[-1] == "2021-03-02"


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y"])
def test_first_days_of_months_settle_the_order(save, spelling):
    months = pd.date_range("1995-01-01", periods=100, freq="MS")
    assert list(read_series(save(table(months.strftime(spelling)))).index) == list(months)


@pytest.mark.parametrize("spelling", ["%y-%m-%d", "%y%m%d", "%d-%m-%y", "%m-%d-%y"])
def test_a_two_digit_year_may_come_first(save, spelling):
    days = pd.bdate_range("2021-01-04", periods=60)
    assert list(read_series(save(table(days.strftime(spelling)))).index) == list(days)


@pytest.mark.parametrize("years", [range(1950, 1966), range(1928, 2022)], ids=str)
def test_two_digit_years_stay_together(save, years):
    series = read_series(save(table(f"31-Dec-{year % 100:02}" for year in years)))
    assert list(series.index.year) == list(years)
    assert series.is_monotonic_increasing


def test_repeated_hour_at_the_end_of_summer_time_goes_to_utc(save):
    hours = pd.date_range("2021-10-30 22:00", periods=6, freq="60min", tz="UTC")
    series = read_series(save(table(hours.tz_convert("Europe/Berlin"))))
    assert list(series.index) == list(hours.tz_localize(None))


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "Asia/Tokyo", "Asia/Kolkata"])
def test_midnights_written_in_utc_keep_their_weekday(save, zone):
    days = pd.bdate_range("2021-03-15", periods=25)
    series = read_series(save(table(days.tz_localize(zone).tz_convert("UTC"))))
    assert list(series.index) == list(days)


@pytest.mark.parametrize("close", ["12:00Z", "16:00+02:00"])
def test_a_market_that_trades_on_sunday_keeps_it(save, close):
    days = pd.bdate_range("2021-03-15", periods=10) - pd.Timedelta(days=1)
    assert list(read_series(save(table(days.strftime(f"%Y-%m-%d {close}")))).index) == list(days)


def test_rows_out_of_order_are_sorted_with_a_note(save):
    series = read_series(save(table(["2021-01-04", "2021-01-06", "2021-01-05", "2021-01-07"])))
    assert series.tolist() == [0.5, 2.5, 1.5, 3.5]
    assert "'2021-01-05' on line 4" in series.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("dates", "options", "expected"),
    [
        (["13/01/2021", "01/14/2021"], {}, "mixes two orders"),
        (["12/01/2021", "13/01/2021"], {"dayfirst": False}, "line 3"),
        (["2021-02-27", "2021-02-30"], {}, "'2021-02-30' on line 3"),
        (["2021-01-04", "soon", "2021-01-06"], {}, "'soon' on line 3"),
        (["2021-01-04", "", "2021-01-06"], {}, "line 3"),
        (["2021-01-O4", "2021-01-05", "2021-01-06"], {}, "line 2"),
        (["2021-01-04", "2021-01-05", "2021-01-O6"], {}, "line 4"),
        (["20210104", "20210105", "20211306"], {}, "line 4"),
        (["2021-01-04", "2021-01-05", "2021-01-04"], {}, "2021-01-04 is repeated, on line 2 and"),
        (["2021-01-04 25:00", "2021-01-05 10:00"], {}, "no such time"),
        (["2020M12", "2021Q1"], {}, "same frequency"),
        (["2021-11-01", "2021-12-01", "13/01/2021"], {}, "swapped day and month"),
        (["21-01-13", "21-01-14", "21-01-15"], {}, "or the year"),
        (["4-Jan", "5-Jan"], {}, "is not a date"),
        (["Jan-04", "Jan-05", "Jan-06", "Feb-01"], {}, "no year"),
    ],
)
def test_bad_dates_are_refused(refusal, dates, options, expected):
    assert expected in refusal(table(dates), **options)


@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "1D"), ("1970-01-01", "1s")])
def test_counts_that_follow_the_calendar_need_no_name(save, origin, unit):
    days = pd.bdate_range("2021-01-04", periods=15)
    counts = (days - pd.Timestamp(origin)) // pd.Timedelta(unit)
    assert list(read_series(save(table(counts, header=""))).index) == list(days)


def test_date_column_makes_numbers_dates(save):
    content = "when,close\n44259,1.5\n44330,2.5\n"
    assert dates_of(save(content), date_column="when") == ["2021-03-04", "2021-05-14"]


@pytest.mark.parametrize(
    "content", ["close\n1990\n1991\n1992\n", "t,x\n1,1990\n2,1991\n3,1992\n", "1990\n1991\n1992\n"]
)
def test_without_dates_the_rows_are_numbered(save, content):
    series = read_series(save(content))
    assert isinstance(series.index, pd.RangeIndex)
    assert series.tolist() == [1990, 1991, 1992]
    assert "no dates" in series.attrs["notes"][-1]
