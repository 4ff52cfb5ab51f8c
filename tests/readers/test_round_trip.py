"""Any series, written in any supported way, reads back the same."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sm_vr.readers import read_series

DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y"]
DAYS += ["%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%Y-%m-%d 16:00:00-05:00"]
SPELLINGS = {
    "B": DAYS,
    "D": DAYS,
    "7D": DAYS,
    "MS": [*DAYS, "%Y-%m", "%YM%m", "%Y%m", "%b %Y", "%m/%Y"],
    "QS": [*DAYS, "%YQ{quarter}", "%Y-Q{quarter}"],
}


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw_series(rng):
    frequency = pick(rng, list(SPELLINGS))
    start = pd.Timestamp("1950-01-01") + pd.Timedelta(days=int(rng.integers(18_000)))
    index = pd.date_range(start, periods=rng.integers(30, 80), freq=frequency)
    steps = rng.normal(size=len(index))
    prices = 10 ** rng.uniform(0, 6) * np.exp(0.02 * steps.cumsum())
    places = pick(rng, [1, 2, 4, 6])
    values = np.array([float(f"{value:.{places}f}") for value in pick(rng, [prices, steps])])
    values[rng.random(len(index)) < pick(rng, [0, 0.1])] = np.nan
    return pd.Series(values, index), frequency, places


def write(rng, series, frequency, places):
    separator = pick(rng, ",;\t| ")
    decimal, group = pick(
        rng, [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    )
    unit = pick(rng, ["{}", "{}", "${}", "{} €", "{}%"])
    negative = pick(rng, ["-{}", "({})"])
    missing = pick(rng, ["NA", ".", "null", "#N/A", "-" if separator == " " else ""])
    spelling = pick(rng, SPELLINGS[frequency])

    def number(value):
        if np.isnan(value):
            return missing
        digits = f"{abs(value):,.{places}f}".translate({ord(","): group, ord("."): decimal})
        return (negative if value < 0 else "{}").format(unit.format(digits))

    dates = [day.strftime(spelling).format(quarter=day.quarter) for day in series.index]
    columns = {"Date": dates, "Close": [number(value) for value in series]}
    headed = rng.random() < 0.85
    if headed and rng.random() < 0.5:
        columns |= {"Open": [number(value + 1) for value in series], "Name": ["NA"] * len(series)}
    names = list(rng.permutation(list(columns))) if headed else list(columns)
    rows = [list(row) for row in zip(*map(columns.get, names), strict=True)][:: pick(rng, [1, -1])]
    if rng.random() < 0.3:
        names, rows = ["No", *names], [[count, *row] for count, row in enumerate(rows, 1)]
    if rng.random() < 0.3:
        rows.insert(rng.integers(len(rows)), [])
    above = pick(rng, [[], [["Übersicht"], []], [["Exported", "2024-01-31"], ["Rows", "99"], []]])
    below = pick(rng, [[], [[], ["Source: made up"]]])

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=pick(rng, ["\n", "\r\n", "\r"]),
        quoting=pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*above, names, *rows, *below] if headed else rows)
    data = text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return pick(rng, [bytes, bytes, gzip.compress])(data)


@pytest.mark.parametrize("seed", range(200))
def test_text_reads_back(save, seed):
    rng = np.random.default_rng(seed)
    series, frequency, places = draw_series(rng)
    read = read_series(save(write(rng, series, frequency, places)))
    assert list(read.index) == list(series.index)
    assert_array_equal(read, series)


@pytest.mark.parametrize("method", ["to_excel", "to_stata", "to_parquet"])
@pytest.mark.parametrize("seed", range(5))
def test_binary_reads_back(save, seed, method):
    series, _, _ = draw_series(np.random.default_rng(seed))
    buffer = io.BytesIO()
    getattr(series.rename_axis("date").to_frame("x").iloc[::-1], method)(buffer)
    read = read_series(save(buffer.getvalue()))
    assert list(read.index) == list(series.index)
    assert_array_equal(read, series)
