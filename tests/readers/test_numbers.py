"""Numbers in their spellings, and those that must be refused."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sm_vr.readers import read_frame, read_series


def table(cells, separator=";"):
    rows = (f'2021-01-{day:02}{separator}"{cell}"\n' for day, cell in enumerate(cells, 1))
    return f"date{separator}value\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1234,567", "1,234"], [1234.567, 1.234]),
        (["1\xa0234,5", "1\u202f234", "1 234"], [1234.5, 1234, 1234]),
        (["1'234.5", "1’234"], [1234.5, 1234]),
        (["12,34,567.8"], [1234567.8]),
        (["(1.5)", "−2.5", "3.5-", "+4.5", "–.5"], [-1.5, -2.5, -3.5, 4.5, -0.5]),
        (["-$1.5", "$-2.5", "($3.5)", "4.5"], [-1.5, -2.5, -3.5, 4.5]),
        (["1,5 €", "2,5 €"], [1.5, 2.5]),
        (["CHF 1.5", "CHF 2.5"], [1.5, 2.5]),
        (["1,5 Kč", "2,5 Kč"], [1.5, 2.5]),
        (["1.5%", "-2.5 %", "0"], [1.5, -2.5, 0]),
        (["1.1K", "2.2M", "3.3B"], [1100, 2.2e6, 3.3e9]),
        (["1,234E-02", "5E+00"], [0.01234, 5]),
        (["１２．５"], [12.5]),
        (["0.30000000000000004"], [0.1 + 0.2]),
    ],
    ids=str,
)
def test_spellings(save, cells, expected):
    assert read_series(save(table(cells))).tolist() == expected


@pytest.mark.parametrize(
    "mark",
    ["", ".", "..", "-", ":", "NA", "n/a", "NaN", "null", "ND", "#N/A N/A", "#DIV/0!", "#NV"],
)
def test_missing_marks(save, mark):
    assert_array_equal(read_series(save(table([mark, 1.5, mark]))), [np.nan, 1.5, np.nan])


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1,234", "1,235"], ","), (["1.234", "1.235"], ";"), (["1.234", "998"], ",")],
)
def test_doubtful_mark_is_refused_until_settled(save, refusal, cells, separator):
    content = table(cells, separator)
    assert "on line 2" in refusal(content)
    assert 'decimal=","' in refusal(content)
    readings = {mark: read_series(save(content), decimal=mark).iloc[0] for mark in ".,"}
    assert readings.pop(cells[0][1]) == 1.234
    assert list(readings.values()) == [1234]


def test_a_point_between_commas_is_decimal(save):
    assert read_series(save(table(["1.234", "1.235"], ","))).tolist() == [1.234, 1.235]


def test_other_columns_settle_the_mark(save):
    frame = read_frame(save("date;a;b\n2021-01-04;1.234;0,5\n2021-01-05;1.235;0,6\n"))
    assert frame["a"].tolist() == [1234, 1235]
    assert any("other columns" in note for note in frame.attrs["notes"])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.5", "oops", "2.5"], {}, "'oops' on line 3"),
        (["oops", "1.5", "2.5"], {}, "'oops' on line 2"),
        (["1.5", "2.5", "2.6 m"], {}, "'2.6 m' on line 4"),
        (["1.5", "inf", "2.5"], {}, "line 3"),
        (["1.5", "1e999"], {}, "too large"),
        (["1.5", "1,23,4", "2.5"], {}, "line 3"),
        (["1.5", "(2.5", "2.5"], {}, "line 3"),
        (["1.5", "2,5"], {}, "mixes decimal marks"),
        (["1.5", "2.5"], {"decimal": ","}, 'decimal="."'),
        (["1.5"], {"decimal": ";"}, "no decimal mark"),
        (["1.5%", "0.02"], {}, "same unit"),
        (["$1.5", "€1.5"], {}, "same unit"),
        (["-999", "-999"], {}, "Every value"),
    ],
)
def test_bad_numbers_are_refused(refusal, cells, options, expected):
    assert expected in refusal(table(cells), **options)


def test_a_stray_word_matters_only_in_a_column_that_is_read(save, refusal):
    content = "date,open,close\n2021-01-04,1.5,2.5\n2021-01-05,oops,2.6\n2021-01-06,1.7,2.7\n"
    assert read_series(save(content)).tolist() == [2.5, 2.6, 2.7]
    assert "'oops' on line 3, in 'open'" in refusal(content, read_frame)


def test_a_code_for_missing_is_one_only_when_it_stands_out_or_is_declared(save):
    assert_array_equal(read_series(save(table([1.5, -999, -2.5]))), [1.5, np.nan, -2.5])
    losses = table([-60.5, -99.99, 2.5])
    kept = read_series(save(losses))
    assert kept.tolist() == [-60.5, -99.99, 2.5]
    assert "Kept -99.99" in " ".join(kept.attrs["notes"])
    assert read_series(save("Gaps are -99.99.\n\n" + losses)).count() == 2
