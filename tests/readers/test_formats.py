"""Encodings, archives, binary formats, and the limits on what is read."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

from sm_vr.readers import read_frame, read_series, source

SMALL = "date,Zürich €\n2021-01-04,1.5\n2021-01-05,2.5\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(save, encoding):
    series = read_series(save(SMALL.encode(encoding)))
    assert (series.name, series.tolist()) == ("Zürich €", [1.5, 2.5])


def test_other_code_pages_keep_the_numbers_and_can_be_named(save, refusal):
    content = SMALL.replace("Zürich €", "Цена").encode("cp1251")
    assert read_series(save(content)).tolist() == [1.5, 2.5]
    assert read_series(save(content), encoding="cp1251").name == "Цена"
    assert "not valid utf-8" in refusal(content, encoding="utf-8")
    assert "not a text encoding" in refusal(content, encoding="klingon")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"d/a.csv": data, "README.txt": "Hello", "__MACOSX/d/._a.csv": "x"}),
    ],
    ids=["gzip", "bzip2", "xz", "zip"],
)
def test_archives(save, refusal, pack):
    packed = pack(SMALL.encode())
    assert read_series(save(packed)).tolist() == [1.5, 2.5]
    assert "cannot be unpacked" in refusal(packed[:-12])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SMALL.encode("utf-16"))))
    assert read_series("-").tolist() == [1.5, 2.5]


@pytest.mark.parametrize("method", ["to_excel", "to_stata", "to_parquet"])
def test_binary_formats_are_known_by_content(save, refusal, clean, method):
    buffer = io.BytesIO()
    getattr(clean.to_frame(), method)(buffer)
    assert_series_equal(read_series(save(buffer.getvalue())), clean, check_exact=True)
    assert "damaged" in refusal(buffer.getvalue()[:300]).replace("cannot be unpacked", "damaged")


def test_parquet_with_a_time_zone_and_two_header_rows(save, clean):
    frame = pd.concat(
        {("Close", "A"): clean, ("Close", "B"): 2 * clean, ("Low", "A"): clean}, axis=1
    )
    closes = read_frame(save(frame.tz_localize("Asia/Tokyo").to_parquet()), "Close")
    assert_series_equal(closes["B"], 2 * clean.rename("B"))


def test_stored_numbers_need_no_decimal_mark(save, refusal):
    stored = workbook(Data=[["date", "x"], ["2021-01-04", 1.234], ["2021-01-05", 998]])
    assert read_series(save(stored), decimal=",").tolist() == [1.234, 998]
    typed = workbook(Data=[["date", "x"], ["2021-01-04", "1,234"], ["2021-01-05", 998]])
    assert "'1,234' on row 2" in refusal(typed)


def test_choice_of_sheet(save, refusal):
    rows = [[day, 1.5] for day in pd.date_range("2021-01-04", periods=12)]
    content = workbook(Empty=[], About=[["Version", 2]], Daily=rows, Short=rows[:3])
    series = read_series(save(content))
    assert len(series) == 12
    assert "Read the sheet 'Daily'" in series.attrs["notes"][0]
    assert len(read_series(save(content), sheet="short")) == 3
    assert len(read_series(save(content), sheet=3)) == 3
    assert "sheet= with one of 'Empty', 'About'" in refusal(content, sheet="Weekly")
    assert "not a workbook" in refusal(SMALL, sheet="Daily")


@pytest.mark.parametrize(
    ("module", "content"),
    [
        ("openpyxl", zipped({"xl/workbook.xml": ""})),
        ("xlrd", b"\xd0\xcf\x11\xe0"),
        ("pyarrow.parquet", b"PAR1\x15"),
    ],
    ids=["xlsx", "xls", "parquet"],
)
def test_missing_package_is_named(monkeypatch, save, module, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"sm-vr\[files\].*pip install {module.split('.')[0]}$"):
        read_series(save(content))


NOT_TABLES = {
    "empty": b"",
    "is empty": b"\xef\xbb\xbf \n",
    "binary": np.random.default_rng(0).bytes(2000),
    "web page": b"<!DOCTYPE html>\n<p>Error 404</p>",
    "JSON": b'{"close": [1, 2]}',
    "PDF": b"%PDF-1.4\n1 0 obj",
    "office document": zipped({"mimetype": "", "content.xml": ""}),
    "'a.csv', 'b.csv'": zipped({"a.csv": SMALL, "b.csv": SMALL}),
    "nested": zipped({"a": zipped({"b": zipped({"c": zipped({"d": SMALL})})})}),
    "never ends": (SMALL + '"' + "x" * 200_000).encode(),
}


@pytest.mark.parametrize(("cause", "content"), NOT_TABLES.items(), ids=NOT_TABLES)
def test_other_content_is_refused(refusal, cause, content):
    assert cause in refusal(content).split(": ", 1)[1]


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(OSError, match="Check the path"):
        read_series(tmp_path)


def test_urls_are_refused(files):
    with pytest.raises(ValueError, match="Only local files"):
        read_series((files / "clean.csv").resolve().as_uri())


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda data: zipped({"a.csv": data})],
    ids=["plain", "gzip", "zip"],
)
def test_limit_on_size(monkeypatch, refusal, pack):
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    assert "larger than the limit" in refusal(pack(b"1\n" * 10_000))


def test_a_long_stream_is_measured_and_then_read_whole(monkeypatch, save, refusal, files, clean):
    packed = gzip.compress((files / "clean.csv").read_bytes())
    monkeypatch.setattr(source, "_CHUNK", 100)
    monkeypatch.setattr(source, "_MEASURE_FROM", 200)
    assert read_series(save(packed)).tolist() == clean.tolist()
    monkeypatch.setattr(source, "MAX_BYTES", 2000)
    assert "larger than the limit" in refusal(packed)


def test_limit_on_cells_counts_the_padding(monkeypatch, refusal):
    monkeypatch.setattr(source, "MAX_CELLS", 1000)
    assert "limit of 1,000 cells" in refusal("date,x\n" + "2021-01-04,1\n" * 50 + "," * 50)
    assert "limit of 1,000 cells" in refusal(workbook(Data=[[1]] * 50 + [{50: 1}]))
