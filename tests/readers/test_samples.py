"""Each sample file gives its known result."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

from sm_vr.readers import read_frame, read_series


@pytest.mark.parametrize(
    ("name", "column", "missing"),
    [
        ("clean.csv", "close", 0),
        ("clean.xls", "close", 0),
        ("yahoo.csv", "Adj Close", 4),
        ("yfinance_download.csv", "Close", 0),
        ("yfinance_history.csv", "Close", 0),
        ("fred.csv", "ABCINDEX", 4),
        ("investing.csv", "Price", 0),
        ("nasdaq.csv", "Close/Last", 0),
        ("german_excel.csv", "Schlusskurs", 0),
        ("datastream.csv", "ABC COMPOSITE - PRICE INDEX", 4),
    ],
)
def test_downloads_equal_the_clean_file(files, clean, name, column, missing):
    series = read_series(files / name)
    assert_series_equal(series.dropna(), clean.rename(column), check_exact=True)
    assert series.isna().sum() == missing
    assert any(f"Read the column '{column}'" in note for note in series.attrs["notes"])


def test_factor_library_needs_a_column(files):
    with pytest.raises(ValueError, match=r"column= with one of 'Mkt-RF', 'SMB'"):
        read_series(files / "factor_library.csv")


def test_factor_library_is_monthly_without_its_annual_table(files):
    frame = read_frame(files / "factor_library.csv")
    assert frame.count().to_dict() == {"Mkt-RF": 120, "SMB": 117}
    assert frame.index.freqstr == "MS"
    assert frame.loc["2001-02-01", "Mkt-RF"] == -7.49
    notes = " ".join(frame.attrs["notes"])
    assert "another table" in notes
    assert "-99.99 as a code for missing (3 times)" in notes


def test_long_panel_keeps_the_ticker_na(files, clean):
    frame = read_frame(files / "long_panel.csv", by="ticker")
    assert frame.count().to_dict() == {"ABC": 121, "NA": 101}
    assert_series_equal(frame["ABC"], clean.rename("ABC"))


def test_long_panel_as_one_series_points_to_by(files):
    with pytest.raises(ValueError, match=r'2021-02-02 .* line 22 and line 123.*by="ticker"'):
        read_series(files / "long_panel.csv")


EXPECTED = json.loads((Path(__file__).parent / "files" / "expected.json").read_text("utf-8"))


# What cannot be guessed from these files: the refusal names the option that settles it.
NEEDED = {
    "stata_days.csv": ("date_format", "stata"),
    "roc_year.csv": ("date_format", "roc"),
    "chinese_gbk.csv": ("encoding", "gbk"),
    "stacked_header_price.csv": ("column", "Broad Index P"),
    "mt4_no_header.csv": ("column", "column 6"),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_awkward_layouts_give_their_known_values(files, name):
    call, right = EXPECTED[name]["call"], EXPECTED[name]["right"]
    if call["function"] == "read_frame":
        series = read_frame(files / name, **call["options"])[call["series"]]
        series = series.loc[series.first_valid_index() : series.last_valid_index()]
    elif name in NEEDED:
        option, value = NEEDED[name]
        with pytest.raises(ValueError, match=f"{option}="):
            read_series(files / name)
        series = read_series(files / name, **{option: value})
    else:
        series = read_series(files / name, **call["options"])
    ends = [right[key] and pd.Timestamp(right[key]) for key in ("first_date", "last_date")]
    assert list(series.index[[0, -1]]) == (ends if ends[0] else [0, len(series) - 1])
    assert (len(series), series.isna().sum()) == (right["length"], right["missing"])
    found = [series.iloc[0], series.iloc[-1], series.min()]
    wanted = np.array([right[key] for key in ("first_value", "last_value", "minimum")], dtype=float)
    assert found == pytest.approx(wanted, nan_ok=True)
