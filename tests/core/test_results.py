import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary
from statsmodels.regression.linear_model import OLS

import sm_vr
from sm_vr.core.output.text import csv_text, number_texts, pvalue_text

NAME = "=<b>S&P_500</b> 100% $x^2$ #1 {\\input} ~ [é ő ß €] 日経"


@pytest.fixture(scope="module")
def screened(series):
    frame = pd.DataFrame({NAME: series["gdp"], "[b]": series["gdp"] * 0})
    return sm_vr.screen(frame, sm_vr.chow_denning).summary()


def test_names_stay_text_in_html(screened):
    assert "&lt;b&gt;S&amp;P_500" in screened.as_html()
    assert "<b>" not in screened._repr_html_()


def test_names_stay_text_in_csv(screened):
    cells = [cell for row in csv.reader(io.StringIO(screened.as_csv())) for cell in row]
    assert "'" + NAME in cells
    assert [csv_text(cell) for cell in ("-1.5", "-1+A1", "@x")] == ["-1.5", "'-1+A1", "'@x"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_no_package(screened, tmp_path):
    document = rf"\documentclass{{article}}\begin{{document}}{screened.as_latex()}\end{{document}}"
    (tmp_path / "a.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]


def test_latex_escapes(screened):
    assert r"S\&P\_500" in screened.as_latex()
    assert r"\input" not in screened.as_latex()


def test_lower_tail_conclusion_and_fractional_level():
    levels = sm_vr.simulate.AR1(0.8).sample(500, rng=0)[0]
    result = sm_vr.lo_mackinlay(levels, 8, alternative="less", signif=0.025)
    assert (result.conclusion, result.crit_upper) == ("reject", None)
    assert result.crit_value == result.crit_lower == pytest.approx(-1.959964)
    assert "Rejected at 2.5%" in str(result)


def test_summary_is_one_of_statsmodels(series):
    summary = sm_vr.lo_mackinlay(series["gdp"]).summary()
    assert isinstance(summary, Summary)
    fit = OLS(series["gdp"].to_numpy(), np.ones(203)).fit()
    summary.add_table_params(fit, xname=["slope"])
    summary.add_table_2cols(fit, gleft=[("left", ["1"])], gright=[("right", ["2"])])
    summary.add_extra_txt(["One more note."])
    for form in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert all(part in form for part in ("slope", "right", "One more note."))


def test_numbers_keep_their_digits():
    assert number_texts([1.23456, np.nan]) == ["1.235", ""]
    assert number_texts([1.234e-4, 2e-4]) == ["0.000123", "0.000200"]
    assert number_texts([1.234e-12]) == ["1.234e-12"]
    assert [pvalue_text(p) for p in (0.0, 0.001, 0.0496)] == ["<0.001", "0.001", "0.050"]
