"""Tables of several series, in the layouts that competitions, agencies and databases use."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sm_vr.readers import read_frame, read_series

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(6, 60)).round(3)
WALKS = (100 + 20 * RNG.normal(size=(6, 1)) + NOISE.cumsum(axis=1)).round(2)
RAGGED = [walk[: 60 - 5 * (at % 3)] for at, walk in enumerate(WALKS)]
MONTHS = pd.date_range("2005-01-01", periods=60, freq="MS")
STEPS = range(1, 61)


def lines(rows, sep=","):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


def in_rows(header, captions, series=RAGGED, pad=True, sep=","):
    rows = [
        [*captions(at), *own, *[""] * (60 - len(own) if pad else 0)]
        for at, own in enumerate(series)
    ]
    return lines([header, *rows] if header else rows, sep)


def m3(*names):
    return ["Series", "N", "NF", "Category", *names, *STEPS]


IN_ROWS = {
    "M4": (in_rows([f'"V{k}"' for k in range(1, 62)], lambda at: [f'"M{at + 1}"']), RAGGED),
    "M4, equal lengths": (
        in_rows([f"V{k}" for k in range(1, 62)], lambda at: [f"Q{at + 1}"], WALKS),
        WALKS,
    ),
    "M5": (
        in_rows(
            ["id", "store_id", *(f"d_{k}" for k in STEPS)], lambda at: [f"A_{at}", "CA"], WALKS
        ),
        WALKS,
    ),
    "M3, other": (in_rows(m3(), lambda at: [f"N {at}", 60, 8, "MICRO"]), RAGGED),
    "unknown starts": (
        in_rows(m3("Starting Year", "Starting Month"), lambda at: [f"N{at}", 60, 8, "X", 0, 0]),
        RAGGED,
    ),
    "starts in another language": (
        in_rows(m3("Beginn"), lambda at: [f"N{at}", 60, 8, "X", 1990 + at]),
        RAGGED,
    ),
    "total": (
        in_rows(["id", *map(float, STEPS)], lambda at: [f"s{at}"]) + "Total" + ",9" * 60,
        RAGGED,
    ),
    "returns": (in_rows(["ticker", *STEPS], lambda at: ["ABCDEF"[at]], NOISE), NOISE),
    "numbers for names": (in_rows(["id", *STEPS], lambda at: [501 + at], WALKS), WALKS),
    "no header": (in_rows(None, lambda at: [f"T{at}x"], pad=False), RAGGED),
    "title and footer": (
        "Made up\n\n" + in_rows(["", *STEPS], lambda at: [f"s{at}"]) + "Source: none\n",
        RAGGED,
    ),
    "decimal commas": (
        in_rows(["Reihe", *STEPS], lambda at: [f"R{at}"], sep=";").replace(".", ","),
        RAGGED,
    ),
}


@pytest.mark.parametrize(("content", "series"), IN_ROWS.values(), ids=IN_ROWS)
def test_each_row_is_a_series(save, content, series):
    frame = read_frame(save(content))
    assert [own.dropna().tolist() for _, own in frame.items()] == [list(own) for own in series]
    assert isinstance(frame.index, pd.RangeIndex)
    assert_array_equal(read_series(save(content), frame.columns[3]).dropna(), series[3])


@pytest.mark.parametrize(
    ("names", "start", "first", "last"),
    [
        (["Starting Year", "Starting Month"], lambda at: [1990 + at, 1 + at], "1991-02", "1995-08"),
        (
            ["Starting Year", "Starting Quarter"],
            lambda at: [1980, 1 + at % 4],
            "1980-04",
            "1993-10",
        ),
        (["Starting Year", ""], lambda at: [1940 + at, 1], "1941-01", "1995-01"),
        (
            ["SP", "StartingDate"],
            lambda at: ["Monthly", f"1990-0{at + 1}-28"],
            "1990-02",
            "1994-08",
        ),
    ],
)
def test_rows_are_dated_from_their_starts(save, names, start, first, last):
    content = in_rows(m3(*names), lambda at: [f"N{at}", 60, 18, "MICRO", *start(at)])
    series = read_series(save(content), "N1").dropna()
    assert_array_equal(series, RAGGED[1])
    assert list(series.index[[0, -1]].strftime("%Y-%m")) == [first, last]


def test_names_that_look_like_quarters(save):
    names = [f"Q{at}" for at in range(90, 126, 6)]
    rows = in_rows(["V1", *(f"V{k + 1}" for k in STEPS)], lambda at: [names[at]])
    long = LONG[["TIME", "Value"]].assign(id=np.repeat(names, 60)).to_csv(index=False)
    assert list(read_frame(save(rows))) == list(read_frame(save(long))) == names


def test_rows_that_may_be_series_are_asked_about(save, refusal):
    for content in lines(WALKS), in_rows(["", *STEPS], lambda at: [f"x{at}"], NOISE):
        assert 'layout="rows" or layout="columns"' in refusal(content, read_frame)
        assert read_frame(save(content), layout="rows").shape == (60, 6)
    assert read_frame(save(lines(WALKS)), layout="columns").shape == (6, 60)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["walks", "returns", "related returns", "related walks"])
@pytest.mark.parametrize("form", ["bare", "numbered", "R", "dated"])
def test_columns_of_series_stay_columns(save, seed, kind, form):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(80, 12)) + (3 * rng.normal(size=(80, 1)) if "related" in kind else 0)
    frame = pd.DataFrame((values.cumsum(axis=0) if "walks" in kind else values).round(3))
    content = {
        "bare": frame.to_csv(header=False, index=False),
        "numbered": frame.to_csv(),
        "R": frame.add_prefix("V").set_axis(range(1, 81)).to_csv(),
        "dated": frame.set_axis(pd.bdate_range("2020", periods=80)).to_csv(),
    }[form]
    assert_array_equal(read_frame(save(content)), frame)


def wrapped(values, width, sep=" ", label=lambda at: []):
    starts = range(0, len(values), width)
    return lines(([*label(at), *values[at : at + width]] for at in starts), sep)


WRAPPED = {
    "short last row": (wrapped(NOISE[0], 8), NOISE[0]),
    "commas": (wrapped(NOISE[0], 7, ","), NOISE[0]),
    "no line end": (wrapped(NOISE[0], 8).rstrip(), NOISE[0]),
    "full rows of levels": (wrapped(WALKS[0], 10), WALKS[0]),
    "title": ("Flow\n\n" + wrapped(WALKS[0], 8), WALKS[0]),
    "one line": (wrapped(NOISE[0], 60, ","), NOISE[0]),
    "printed by R": (wrapped(WALKS[0], 8, label=lambda at: [f"[{at + 1}]"]), WALKS[0]),
    "years": (wrapped(WALKS[0, :55], 12, label=lambda at: [2005 + at // 12]), WALKS[0, :55]),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_one_series_wrapped_over_columns(save, name):
    content, values = WRAPPED[name]
    series = read_series(save(content))
    assert_array_equal(series, values)
    assert list(series.index) == list(MONTHS[:55] if name == "years" else range(60))


def test_a_full_block_of_noise_may_be_wrapped(save, refusal):
    content = wrapped(NOISE[0], 6)
    assert 'one series, wrapped, pass layout="wrapped"' in refusal(content)
    assert any("wrapped" in note for note in read_frame(save(content)).attrs["notes"])
    assert_array_equal(read_series(save(content), layout="wrapped"), NOISE[0])


LONG = pd.DataFrame(
    {
        "LOCATION": np.repeat(["AUS", "AUT", "BEL"], 120),
        "Country": np.repeat(["Australia", "Austria", "Belgium"], 120),
        "SUBJECT": np.tile(np.repeat(["REAL", "NOMINAL"], 60), 3),
        "TIME": np.tile(MONTHS.strftime("%Y-%m"), 6),
        "PowerCode": np.tile(np.repeat([0, 6], 60), 3),
        "Value": WALKS.ravel(),
        "Flags": np.where(np.arange(360) % 50 == 0, "Estimate", ""),
    }
)


@pytest.mark.parametrize("by", [None, "LOCATION", ["LOCATION", "SUBJECT"], "location,subject"])
@pytest.mark.parametrize("order", ["LOCATION", "TIME"])
def test_two_columns_name_a_series(save, by, order):
    path = save(LONG.sort_values(order, kind="stable").to_csv(index=False))
    frame = read_frame(path, by=by)
    assert list(frame.columns[:3]) == ["AUS REAL", "AUS NOMINAL", "AUT REAL"]
    assert_array_equal(frame, WALKS.T)
    for options in {"series": "aut real"}, {"column": "AUT REAL"}:
        assert_array_equal(read_series(path, by=by, **options), WALKS[2])


def test_annual_series_among_monthly_ones_are_left_out(save):
    annual = LONG[::12].assign(TIME=LONG["TIME"].str[:4], SUBJECT=LONG["SUBJECT"] + " A")
    assert_array_equal(
        read_frame(
            save(
                pd.concat([LONG, annual]).sort_values("LOCATION", kind="stable").to_csv(index=False)
            )
        ),
        WALKS.T,
    )


def test_part_of_a_name_lists_the_series_that_have_it(refusal):
    content = LONG.to_csv(index=False)
    assert refusal(content, series="BEL").endswith("one of 'BEL REAL', 'BEL NOMINAL'.")
    assert "no series 'FRA'" in refusal(content, series="FRA")


def test_a_few_corrections_or_hours_make_no_series(refusal):
    first = LONG[:60].assign(Flags="first")
    revised = pd.concat([first, first[:2].assign(Flags="revised")])
    assert "If the rows belong to different series" in refusal(revised.to_csv(), read_frame)
    hourly = LONG[["TIME", "Value"]].assign(Hour=np.repeat(range(6), 60))
    assert 'by="Hour"' in refusal(hourly.to_csv(index=False), read_frame)


@pytest.mark.parametrize("by", [None, "unique_id"])
@pytest.mark.parametrize("order", [1, -1])
def test_whole_numbers_for_ids_and_times(save, by, order):
    table = pd.DataFrame({"unique_id": np.repeat(range(6), 60), "ds": np.tile(STEPS, 6)})
    path = save(table.assign(y=WALKS.ravel())[::order].to_csv(index=False))
    assert_array_equal(read_frame(path, by=by).sort_index(axis=1), WALKS.T)
    assert_array_equal(read_series(path, by=by, series="4"), WALKS[4])


def test_ids_and_times_with_no_telling_names_are_asked_about(save, refusal):
    table = pd.DataFrame({"i": np.repeat(range(6), 60), "j": np.tile(STEPS, 6), "x": WALKS.ravel()})
    content = table.to_csv(index=False)
    assert "seems stacked: 'i', 'j'" in refusal(content, read_frame)
    assert_array_equal(read_frame(save(content), by="i"), WALKS.T)
    assert read_frame(save(content), layout="columns").shape == (360, 3)


def test_each_market_of_a_long_file_has_its_own_clock(save):
    days = pd.bdate_range("2021-03-01", periods=60)
    zones = "Europe/Berlin", "America/New_York", "Asia/Tokyo"
    parts = [
        pd.DataFrame({"market": zone, "date": days.tz_localize(zone).tz_convert("UTC"), "x": walk})
        for zone, walk in zip(zones, WALKS, strict=False)
    ]
    frame = read_frame(save(pd.concat(parts).to_csv(index=False)))
    assert list(frame.index) == list(days)
    assert_array_equal(frame, WALKS[:3].T)


YEAR, MONTH = MONTHS.year, MONTHS.month
CODES = 100 * YEAR + MONTH
RUSSIAN = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь"
DATES = {
    "two decimals": {"Monat": [f"{code},00" for code in CODES]},
    "six decimals": {"x": [f"{code:.6f}" for code in CODES]},
    "thousands": {"period": [f"{code:,}" for code in CODES]},
    "both": {"Monat": [f"{code // 1000}.{code % 1000:03},00" for code in CODES]},
    "exponents": {"t": [f"{code:.18e}" for code in CODES]},
    "days": {"d": [f"{code}01,00" for code in CODES]},
    "Chinese": {"年份": YEAR, "月份": MONTH},
    "years as amounts": {"Year": [f"{year:,}" for year in YEAR], "Month": MONTH},
    "with suffixes": {
        "年份": [f"{year}年" for year in YEAR],
        "月份": [f"{month}月" for month in MONTH],
    },
    "with decimals": {
        "Vuosi": [f"{year},00" for year in YEAR],
        "Kk": [f"{month},00" for month in MONTH],
    },
    "Greek": {"Έτος": YEAR, "Μήνας": MONTH},
    "month first": {"Hónap": MONTH, "Év": YEAR},
    "one name known": {"Year": YEAR, "Mth": MONTH},
    "Russian months": {"Год": YEAR, "Месяц": [RUSSIAN.split()[month - 1] for month in MONTH]},
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("columns", DATES.values(), ids=DATES)
def test_dates_are_not_lost(save, columns, order):
    table = pd.DataFrame({**columns, "v": WALKS[0]})[::order]
    series = read_series(save(table.to_csv(sep=";", index=False)))
    assert list(series.index) == list(MONTHS)
    assert_array_equal(series, WALKS[0])


def test_days_quarters_and_weeks_under_unknown_names(save):
    days = pd.bdate_range("2020-11-20", periods=60)
    quarters = pd.date_range("2000-01-01", periods=60, freq="QS")
    weeks = pd.date_range("2020-06-01", periods=60, freq="7D")
    for dates, parts in [
        (days, [days.day, days.month, days.year]),
        (quarters, [quarters.year, quarters.quarter]),
        (weeks, [weeks.isocalendar().year, weeks.isocalendar().week]),
    ]:
        rows = list(zip(*parts, WALKS[0], strict=True))[::-1]
        series = read_series(save(lines([[*"αβγ"[: len(parts)], "v"], *rows])))
        assert list(series.index) == list(dates)


def test_falling_years_beside_unknown_months_are_refused(refusal):
    rows = [
        (year, f"kuu{'abcdefghijkl'[month - 1]}", 1.5 + month)
        for year, month in zip(YEAR, MONTH, strict=True)
    ]
    assert "years, newest first" in refusal(lines([("a", "b", "c"), *rows[::-1]]))
    assert "If the rows belong to" in refusal(lines([("year", "b", "c"), *rows]), read_frame)


def under_years(label, heading=None):
    rows = [("Period", "x")]
    for date, value in zip(MONTHS, WALKS[0], strict=True):
        rows += [(date.year, heading)] if date.month == 1 and heading is not None else []
        rows.append((label(date), value))
    return lines(rows)


YEARS_FIRST = lines([("date", "x"), *((year, 1.5) for year in range(1990, 2005))])
AFTER_YEARS = {
    "with January": under_years(lambda date: f"{date:%Y %b}" if date.month == 1 else f"{date:%b}"),
    "as a heading": under_years(lambda date: f"{date:%B}", ""),
    "with its average": under_years(lambda date: f"{date:%b}.", 99.5),
    "early years": YEARS_FIRST + lines(zip(MONTHS.strftime("%Y %b"), WALKS[0], strict=True)),
    "more years than months": lines([("d", "x"), *((year, 1.5) for year in range(1900, 2005))])
    + lines(zip(MONTHS.strftime("%Y-%m"), WALKS[0], strict=True)),
    "early years, in codes": YEARS_FIRST + lines(zip(CODES, WALKS[0], strict=True)),
}


@pytest.mark.parametrize("content", AFTER_YEARS.values(), ids=AFTER_YEARS)
def test_years_followed_by_months(save, content):
    series = read_series(save(content))
    assert list(series.index) == list(MONTHS)
    assert_array_equal(series, WALKS[0])


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m"])
def test_a_few_months_after_many_years_are_another_frequency(refusal, form):
    months = lines((f"{date:{form}}", 2.5) for date in MONTHS[:4])
    assert "not of the same frequency" in refusal(YEARS_FIRST + months)


@pytest.mark.parametrize(
    ("label", "options"),
    [
        (lambda k: f"{2003 + k // 52}w{k % 52 + 1}", {}),
        (lambda k: f"{2003 + k // 52}-W{k % 52 + 1:02}", {}),
        (lambda k: 43 * 52 + k, {"date_format": "stata_week"}),
    ],
)
def test_weeks_of_a_52_week_year(save, label, options):
    content = lines([("week", "x"), *((label(k), 1.5 + k) for k in range(130))])
    dates = read_series(save(content), **options).index
    assert list(dates.day_of_year) == [7 * (k % 52) + 1 for k in range(130)]


@pytest.mark.parametrize(
    "heading", ["Yield (FM.M.U2.R_10Y)", "Yield [FM.M.U2.R_10Y]", "FM.M.U2.R_10Y: yield, all bonds"]
)
def test_a_column_is_found_by_its_key(save, refusal, heading):
    table = pd.DataFrame({heading.replace("10Y", "10YX"): WALKS[1], heading: WALKS[0]}, MONTHS)
    assert_array_equal(read_series(save(table.to_csv()), "fm.m.u2.r_10y"), WALKS[0])
    assert "no column 'bonds'" in refusal(table.to_csv(), column="bonds")


@pytest.mark.parametrize("described", [{}, {"Last update": pd.bdate_range("2020", periods=12)}])
def test_a_list_of_contents_is_no_data(save, described):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        titles = {"Table": range(1, 13), "Title": [f"Prices, {k}" for k in "abcdefghijkl"]}
        pd.DataFrame(titles | described).to_excel(writer, sheet_name="A", index=False)
        for name, walk in ("B", WALKS[0]), ("C", WALKS[1]):
            pd.DataFrame({f"in {name}": walk}, MONTHS).to_excel(writer, sheet_name=name)
    path = save(book.getvalue())
    assert_array_equal(read_series(path), WALKS[0])
    assert_array_equal(read_series(path, "in C"), WALKS[1])
    assert_array_equal(read_series(path, sheet="2"), WALKS[1])
