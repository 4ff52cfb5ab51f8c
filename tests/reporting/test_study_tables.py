"""A study's tables, in text, HTML, LaTeX and a workbook."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import sm_vr
from sm_vr.reporting.study.layout import (
    Cell,
    Line,
    Panel,
    Table,
    TableSummary,
    html_tables,
    latex_table,
)
from sm_vr.simulate import LogNormal

NAME = "=A&B_<i>"
DAYS = pd.bdate_range("2015-01-01", periods=600)
TESTS = ["variance_ratio", "lo_mackinlay", "chow_denning", "wright", "whang_kim"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture(scope="module")
def frame():
    e = np.random.default_rng(0).standard_normal((601, 3))
    returns = e[1:] + [0, -0.2, 0] * e[:-1]
    returns[:, 1] *= np.resize(np.repeat([1, 4], 40), 600)
    frame = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0) / 100), DAYS, ["calm", NAME, "late"])
    frame.iloc[:400, 2] = np.nan
    return frame


@pytest.fixture(scope="module")
def study(frame):
    options = {"splits": ["2016"], "sampling": ["W-FRI"], "window": 250, "reps": 99}
    return sm_vr.efficiency_study(frame, kind="price", tests=TESTS, **options)


def section(study, title):
    return next(part for part in study.summary().sections if part.title.endswith(title))


def test_statistics_stand_under_their_estimates_with_the_points_in_line(study):
    row = study.results[NAME, "all", "as given", "lo_mackinlay"].table.loc[2]
    lines = section(study, "Lo-MacKinlay").as_text().splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith(NAME))
    assert f"{row['ratio']:.3f}" in lines[at]
    assert f"({row['statistic']:.2f})" in lines[at + 1]
    body = [line for line in lines if re.search(r"\d\.\d+\)?\**$", line) and line[0] != "-"]
    assert len(body) > 20
    assert len({tuple(m.start() for m in re.finditer(r"\.", line))[:3] for line in body}) == 1


def test_a_market_without_data_has_no_row(study):
    assert "late" not in study.tables["Joint tests, 2015-01-01 to 2015-12-31"].index
    for table in study.tables.values():
        assert not table.isin(["n/a", ""]).all(axis=1).any()
    assert "Not tested for late: window=250" in section(study, "Moving windows").notes[0]


def test_a_joint_cell_is_not_a_pvalue_over_a_pvalue(study):
    result = study.results[NAME, "all", "as given", "variance_ratio"]
    column = study.tables["Joint tests"]["Wild bootstrap"]
    top, below = column.iloc[list(column.index).index(NAME) :][:2]
    best = result.table[result.table["pvalue"] == result.table["pvalue"].min()]
    assert top in [f"{z:.3f}" for z in best["statistic"]]
    assert below.startswith(f"[{result.pvalue:.3f}]")


def test_chow_and_dennings_marks_follow_their_critical_values(frame, study):
    alone, jointly, seen = stats.norm.isf(0.025), 2.491, set()
    for title, table in study.tables.items():
        if title.startswith("Variance ratios: Chow-Denning") and (table != "").all(axis=None):
            for text in table.loc[["Z1(q)", "Z2(q)"]].to_numpy().ravel():
                size, mark = re.fullmatch(r"\(-?(.*)\)(.?)", text).groups()
                if min(abs(float(size) - point) for point in (alone, jointly)) > 0.01:
                    assert mark == (
                        "a" if float(size) > jointly else "b" if float(size) > alone else ""
                    )
                    seen.add(mark)
    assert seen == {"a", "b", ""}
    rows = study.tables["Variance ratios: Chow-Denning"]["q = 2"]
    for tag, robust in (("Z1(q)", False), ("Z2(q)", True)):
        z = sm_vr.lo_mackinlay(frame[NAME], 2, kind="price", robust=robust).test_statistic
        assert rows[tag].iloc[1].startswith(f"({z:.2f})")


def test_whang_and_kim_have_a_row_for_each_block_length(study):
    single = study.results["calm", "all", "as given", "whang_kim"].table
    rows = study.tables["Whang-Kim test by block length"]["p-value"].iloc[1 : 1 + len(single)]
    assert list(rows.index) == list(map(str, single.index))
    assert rows.str.rstrip("*").tolist() == [f"{p:.3f}" for p in single["pvalue"]]


def test_a_warning_stands_under_its_table_and_marks_its_rows(study):
    text = section(study, "Wright R1").as_text()
    number = re.search(r"- \[(\d)\] The volatility changes", text)[1]
    rows = {line.split()[0]: line for line in reversed(text.splitlines()) if " All" in line}
    assert (f"[{number}" in rows[NAME], f"[{number}" in rows["calm"]) == (True, False)
    assert "volatility changes" not in section(study, "Lo-MacKinlay").as_text()


def test_the_page_opens_with_answers_a_picture_and_contents(study):
    page = study.to_html()
    assert page.index("<dl") < page.index("<img") < page.index("<nav") < page.index("<table")
    assert page.count("<img") == 3
    assert "<i>" not in page
    assert "<script" not in page
    links = re.findall(r'href="#([^"]*)', page)
    assert sorted(links) == sorted(set(re.findall(r' id="([^"]*)', page)))
    cells = "".join(re.findall(r"<td[^>]*>([^<]*)", page))
    assert "(−" in cells
    assert not re.search(r"-\d\.", cells)


def test_a_long_page_folds_its_later_long_tables():
    def table(rows):
        lines = [Line(["x"], {"a": Cell(1.0)}, opens=True)] * rows
        return Table("T", ["Market"], {"a": "A"}, [Panel("", lines)], [])

    sections = html_tables([table(150), table(40), table(40), table(20)])
    assert ["folded" in section for section in sections] == [False, False, True, False]


def test_the_page_needs_no_matplotlib(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "The pictures need matplotlib" in study.to_html()


def test_one_table_comes_by_number_or_title(study):
    table = study.to_latex("chow-denning")
    assert table == study.to_latex(6) == study.to_latex("Variance ratios: Chow-Denning")
    assert table.strip() in study.to_latex()
    assert r"\caption{Variance ratios: Chow-Denning}\label{tab:variance-ratios-chow" in table
    assert r"=A\&B\_\textless{}" in table
    assert not re.search(r"Table \d|[ (]-\d|documentclass", table)
    for wanted, message in (("ratios", "Several"), (99, "No table"), ("", "Several")):
        with pytest.raises(ValueError, match=f"{message}.*1. Verdicts; 2. Descriptive"):
            study.to_latex(wanted)


def compiled(text, folder):
    (folder / "a.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
    return done.stdout


@needs_latex
def test_the_document_compiles_and_fits_its_pages(study, tmp_path):
    assert not re.search("Overfull|too large", compiled(study.to_latex(), tmp_path))
    numbers = re.findall(r"newlabel\{tab:.*?\}\{\{(\d+)", (tmp_path / "a.aux").read_text())
    assert numbers == [str(n) for n in range(1, len(study.summary().sections))]


@needs_latex
def test_a_huge_table_loses_no_cell_and_needs_no_package(tmp_path):
    keys = [f"q = {q}" for q in range(20)]
    cells = {key: Cell(-1.5, 2, "***", "()") for key in keys}
    lines = [
        Line([f"[A very long name of a market] {k}"], cells, "", True, True) for k in range(600)
    ]
    table = Table("Huge", ["Market"], dict(zip(keys, keys, strict=True)), [Panel("", lines)], ["x"])
    latex = latex_table(table)
    assert latex.count("1.50") == TableSummary(1, table, True).as_text().count("1.50") == 12_000
    document = rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
    assert "Output written" in compiled(document, tmp_path)


def test_the_workbook_has_titles_on_top_and_numbers_as_numbers(study, tmp_path):
    json.dumps(study.to_dict(), allow_nan=False)
    study.to_excel(tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    tabs = [tab.partition(" ")[2] for tab in book.sheetnames[1:-2]]
    assert len(set(tabs)) == len(study.summary().sections) - 1
    sheet = book["5 VR Lo-MacKinlay"]
    row = study.results[NAME, "all", "as given", "lo_mackinlay"].table.loc[2]
    assert sheet["A1"].value == "Table 5. Variance ratios: Lo-MacKinlay"
    assert (sheet["C2"].value, sheet["C2"].alignment.horizontal) == ("q = 2", "right")
    name = next(cell for cell in sheet["A"] if cell.value == NAME)
    assert name.data_type == "s"
    ratio, z = name.offset(0, 2), name.offset(1, 2)
    assert [ratio.value, z.value] == pytest.approx([row["ratio"], row["statistic"]])
    stars = "*" * sum(row["pvalue"] <= level for level in (0.1, 0.05, 0.01))
    assert z.number_format.startswith(rf'\(#,##0.00\)"{stars}"')


def test_markets_with_one_sided_returns_share_one_warning():
    shocks = LogNormal().sample(1000, 2, rng=0)
    frame = pd.DataFrame(shocks[:, 1:].T + 0.3 * shocks[:, :-1].T, columns=["a", "b"])
    study = sm_vr.efficiency_study(frame, kind="return", tests=["variance_ratio"], reps=199, rng=0)
    assert sum("(skewness" in note for note in study.notes) > 1
    assert sum("on one side" in note for note in section(study, "Verdicts").notes) == 1
