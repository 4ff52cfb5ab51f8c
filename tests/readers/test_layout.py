"""Titles, headers, footers, separators and the choice of columns."""

import pytest

from sm_vr.readers import read_frame, read_series

ROWS = "2021-01-04,1.5\n2021-01-05,2.5\n2021-01-06,3.5\n"
PLAIN = "date,close\n" + ROWS
TWO_HEADERS = (
    "Price,Close,Close,Volume,Volume\nTicker,NA,7203,NA,7203\nDate,,,,\n"
    "2021-01-04,1.5,10.5,100,200\n2021-01-05,2.5,20.5,110,210\n"
)


def with_line(line):
    """The plain table with one more line, as line 3."""
    return PLAIN.replace("2021-01-05", f"{line}\n2021-01-05")


LAYOUTS = {
    "declared separator": "sep=:\n" + PLAIN.replace(",", ":"),
    "formulas": PLAIN.replace("2021-01-05,2.5", '="2021-01-05",="2.5"'),
    "zero-width": PLAIN.replace(".5", ".5\u200b"),
    "maturity for a name": ",10\n" + ROWS.replace("-", ""),
    "timestamp too": "date,unix,x\n" + ROWS.replace(",", ",1609718400,"),
    "bars": PLAIN.replace(",", "|"),
    "markdown": "| date | close |\n|---|--:|\n| " + ROWS.replace(",", " | ").replace("\n", " |\n|"),
    "title": "Prices, daily, 2021\n\n" + PLAIN,
    "details": "Exported,2024-01-31\nRows,3\n" + PLAIN,
    "dated title": "2024-01-31\n" + PLAIN,
    "comments": "# made up\n" + with_line("# 2021-01-01,9.5"),
    "commented header": "# date close\n" + ROWS.replace(",", " "),
    "units": "date,close\n,USD\n" + ROWS,
    "no header": ROWS,
    "numbered header": ",0\n" + ROWS,
    "empty rows": with_line("\n,\n  "),
    "no date and no value": with_line("NA,NA"),
    "repeated header": with_line("date,close"),
    "page break": with_line("\ndate,close"),
    "footer": PLAIN + "Total,7.5\n\nSource: made up, 2024\n",
    "second table": PLAIN + "\nOther\ndate,close\n" + ROWS.replace(".5", ".7"),
    "second table, later dates": PLAIN + "\ndate,dividend\n2021-02-01,0.1\n",
    "trailing separators": "date,close\n" + ROWS.replace("\n", ",\n"),
    "cut in the date": PLAIN + "2021-01-1",
    "row numbers": ",date,x\n0,2021-01-04,1.5\n1,2021-01-05,2.5\n3,2021-01-06,3.5\n",
    "row names": '"date" "x"\n"1" 2021-01-04 1.5\n"2" 2021-01-05 2.5\n"3" 2021-01-06 3.5\n',
    "printed": "            x\nDate\n" + ROWS.replace(",", "   "),
    "spaces": "Some prices for 2021 here\nDate Open Adj Close\n" + ROWS.replace(",", " 9.5 "),
    "aligned": "Date        Closing price\n" + ROWS.replace(",", "  "),
    "line break": 'date,close,note\n2021-01-04,1.5,"a\nb"\n2021-01-05,2.5,\n2021-01-06,3.5,\n',
    "dates across": "name,2021-01-04,2021-01-05,2021-01-06,2021-01-07\nA,1.5,2.5,3.5,\n",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(save, content):
    series = read_series(save(content)).dropna()
    assert series.tolist() == [1.5, 2.5, 3.5]
    assert list(series.index.strftime("%Y-%m-%d")) == ["2021-01-04", "2021-01-05", "2021-01-06"]


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("title", "1 row above the table, from line 1"),
        ("footer", "2 rows below the table, from line 5 ('Total 7.5')"),
        ("second table", "another table below the first, from line 6"),
        ("repeated header", "inside the table, the first on line 3"),
        ("cut in the date", "break off"),
        ("row numbers", "row numbers"),
    ],
)
def test_what_is_skipped_is_noted(save, layout, expected):
    assert expected in " ".join(read_series(save(LAYOUTS[layout])).attrs["notes"])


def test_a_number_cut_short_is_left_out(files, save, clean):
    whole = (files / "clean.csv").read_text().rstrip()
    assert read_series(save(whole)).tolist() == clean.tolist()
    assert read_series(save(whole[:-4])).tolist() == clean.tolist()[:-1]


def test_a_summary_above_gives_way_to_the_table(files, save, clean):
    content = "as of,last\n2021-06-25,856.4\n\nHistory\n" + (files / "clean.csv").read_text()
    assert read_series(save(content)).tolist() == clean.tolist()


def test_a_short_row_is_missing_its_last_values(save):
    series = read_series(save(with_line("2021-01-01")))
    assert series.isna().tolist() == [True, False, False, False]
    assert "too few fields, the first on line 3" in " ".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (with_line("2021-01-01,1,020.5"), "line 3"),
        ("date,close\n" + ROWS.replace(".", ","), "line 2"),
        ("when,close\n" + ROWS.replace(".", ","), "line 2"),
        ("date,close,note\n2021-01-04,990.5,\n2021-01-05,1,020.5,\n", "line 3"),
        ("date a close b\n2021-01-04 1 2.5 3\n2021-01-05 2.6 3\n2021-01-06 1 2.7 3\n", "line 3"),
        ("date,close\nsoon,0.5\n" + ROWS, "'soon' on line 2"),
        (with_line("market closed"), "'market closed' on line 3"),
        (with_line("\nmarket closed"), "'market closed' on line 4"),
        ('date,x,note\n2021-01-04,1.5,"a\n2021-01-05,2.5,b"\n2021-01-06,3.5,c\n', "line 2 is not"),
        ('date,x,note\n2021-01-04,1.5,"a\nb"\n2021-01-05,oops,\n2021-01-06,3.5,\n', "line 4"),
        ("sep=,\n" + with_line("2021-01-01,oops"), "line 4"),
        ("close\n1.5\n\noops\n2.5\n3.5\n", "line 4"),
        ("date,open,close\n" + ROWS.replace("\n", ",\n"), "'close' holds no values"),
        ("1,5\n2,5\n3,5\n", "one number or two"),
        ("date,close\n", "no column of numbers"),
        ("Dear reader,\nthere is nothing here.\n", "no column of numbers"),
        (",,\n,,\n", "is empty"),
        ("Data;x\n5 stycznia 2021;1,5\n4 stycznia 2021;2,5\n", "line 2, in 'Data', is not a date"),
    ],
)
def test_broken_tables_are_refused(refusal, content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Kurs\n1,5\n2,5\n", {}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"decimal": "."}, [5, 5]),
        ('x,name\n"-1,25",A\n"2,25",B\n', {}, [-1.25, 2.25]),
        ("n,x\n1,5\n2,5\n", {}, [5, 5]),
        ("n x\n1 100.5\n2 101.5\n", {}, [100.5, 101.5]),
        ("close\n1,020.5\n999.5\n", {}, [1020.5, 999.5]),
        (",0\n0,1.5\n1,2.5\n", {}, [1.5, 2.5]),
        ("name,x\na,1.5\nb,2.5\nTotal,4\n", {}, [1.5, 2.5]),
    ],
)
def test_undated_files(save, content, options, expected):
    assert read_series(save(content), **options).tolist() == expected


def test_a_quoted_empty_cell_keeps_its_place_in_a_single_column(save):
    assert read_series(save('x\n1.5\n""\n\n2.5\n')).isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Close,adjClose", "adjClose"),
        ("ABC.Close,ABC.Adjusted", "ABC.Adjusted"),
        ("4. close,5. adjusted close", "5. adjusted close"),
        ("Prev Close,Close Price", "Close Price"),
        ("Price,Close (USD)", "Close (USD)"),
        ("Ouverture,Clôture", "Clôture"),
        ("PX_VOLUME,PX_LAST", "PX_LAST"),
    ],
)
def test_choice_of_price(save, header, expected):
    assert read_series(save(f"date,{header}\n" + ROWS.replace(",", ",9.5,"))).name == expected


def test_columns_by_name_in_any_case_or_by_position(save, refusal):
    assert read_series(save(PLAIN), "CLOSE").name == "close"
    assert read_series(save(ROWS.replace(",", ",9.5,")), "3").tolist() == [1.5, 2.5, 3.5]
    assert "column= with one of 'close'." in refusal(PLAIN, column="open")
    assert "holds the dates" in refusal(PLAIN, column="date")
    assert "'x (column 2)', 'x (column 3)'" in refusal("date,x,x\n" + ROWS.replace(",", ",9.5,"))


@pytest.mark.parametrize(
    "content",
    [TWO_HEADERS, TWO_HEADERS.replace("Close,Close,Volume,Volume", "Close,,Volume,")],
    ids=["repeated", "merged"],
)
def test_fields_and_tickers(save, content):
    path = save(content)
    closes = {"NA": [1.5, 2.5], "7203": [10.5, 20.5]}
    assert read_frame(path, "Close").to_dict("list") == closes
    assert read_frame(path, by="Ticker").to_dict("list") == closes
    assert read_series(path, "7203").tolist() == closes["7203"]
    assert read_series(path, "Volume NA").tolist() == [100, 110]
    everything = read_frame(path)
    assert list(everything) == ["Close NA", "Close 7203", "Volume NA", "Volume 7203"]
    assert 'column="Close"' in " ".join(everything.attrs["notes"])
    with pytest.raises(ValueError, match="'Close NA', 'Close 7203'"):
        read_series(path)


def test_years_across_the_header(save):
    frame = read_frame(save("Country,Unit,1990,1991,1992,1993\nA,%,1,2,3,4\nB,%,5,6,..,8\n"))
    assert list(frame.index.year) == [1990, 1991, 1992, 1993]
    assert frame.fillna(0).to_dict("list") == {"A": [1, 2, 3, 4], "B": [5, 6, 0, 8]}


def test_tables_side_by_side_keep_their_own_dates(save, refusal):
    content = "Date,A,,Date,B\n2021-01-04,1.5,,2021-01-05,7.5\n,,,2021-01-06,8.5\n"
    assert "own dates" in refusal(content, read_frame)
    assert read_series(save(content), "A").tolist() == [1.5]
    series = read_series(save(content), "B", date_column="Date (column 4)")
    assert list(series.index.day) == [5, 6]


def test_long_file_with_numbers_for_names(save, refusal):
    content = "id,date,ret\n10001,20210104,0.1\n10001,20210105,0.2\n10002,20210104,0.3\n"
    frame = read_frame(save(content), by="id")
    assert frame.fillna(0).to_dict("list") == {"10001": [0.1, 0.2], "10002": [0.3, 0]}
    assert "line 4 and line 5" in refusal(content + "10002,20210104,0.4\n", read_frame, by="id")


def test_long_file_without_dates(save):
    frame = read_frame(save("name,x\nA,1.5\na,7.5\nA,2.5\n"), by="name")
    assert frame.fillna(0).to_dict("list") == {"A": [1.5, 2.5], "a": [7.5, 0]}
    assert "names are alike" in " ".join(frame.attrs["notes"])
