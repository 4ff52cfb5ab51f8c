"""A study's cells equal the single calls, in every form."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sm_vr
from sm_vr.cli import main
from sm_vr.simulate import IntegratedAR1

DAYS = pd.bdate_range("2015-01-01", periods=801)
NAME = "=A&B_<i>"
OPTIONS = {"reps": 199, "rng": 3}


@pytest.fixture(scope="module")
def frame():
    walks = [IntegratedAR1(rho).sample(800, rng=k)[0] for k, rho in enumerate([0.3, 0, 0])]
    frame = pd.DataFrame(100 * np.exp(np.array(walks).T / 100), DAYS, ["trend", NAME, "late"])
    frame.iloc[:600, 2] = frame.iloc[10::50, 1] = np.nan
    return frame


@pytest.fixture(scope="module")
def study(frame):
    return sm_vr.efficiency_study(
        frame, splits=["2016-07-01"], sampling=["W-WED"], window=250, **OPTIONS
    )


def test_every_cell_equals_the_single_call(frame, study):
    samples = {
        ("all", "as given"): frame,
        ("2015-01-01 to 2016-06-30", "as given"): frame[:"2016-06-30"],
        ("2016-07-01 to 2018-01-25", "as given"): frame["2016-07-01":],
        ("all", "W-WED"): frame.resample("W-WED").last(),
    }
    for (sample, sampling, test), rows in study.table.query("series == @NAME").groupby(
        ["sample", "sampling", "test"]
    ):
        single = getattr(sm_vr, test)(samples[sample, sampling][NAME], kind="price", **OPTIONS)
        assert rows[["statistic", "pvalue"]].iloc[0].tolist() == [
            single.test_statistic,
            single.pvalue,
        ]
        if len(rows) > 1:
            assert rows["pvalue_adj"].iloc[1:].tolist() == single.table["pvalue_adj"].tolist()
    panel = sm_vr.panel_vr(frame, kind="price", **OPTIONS)
    assert study.results[None, "all", "as given", "panel_vr"].pvalue == panel.pvalue


def test_the_answers_allow_for_the_number_of_markets(study):
    assert study.verdicts == {"trend": "momentum", NAME: "not rejected", "late": "not rejected"}
    assert study.to_dict()["answers"][0].startswith("No for trend: momentum.")
    row = study.table.query("series == 'trend' and test == 'variance_ratio'").iloc[0]
    assert row["pvalue_adj"] == pytest.approx(3 * row["pvalue"])


def test_what_cannot_be_tested_is_marked_with_its_reason(study):
    assert set(study.tables["Joint tests, 2015-01-01 to 2016-06-30"].loc["late"]) == {"n/a"}
    assert "longer than the series" in study.errors["late", "all", "as given", "moving_windows"]
    assert "n/a, late:" in study.summary().as_text()


def test_names_stay_text_and_numbers_stay_numbers(study, tmp_path):
    assert "<i>" not in study.to_html()
    assert study.to_html().count("<img") == 2
    assert r"=A\&B\_\textless{}" in study.to_latex()
    json.dumps(study.to_dict(), allow_nan=False)
    study.to_excel(tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert len(book.sheetnames) == len(study.tables) + 3
    sheet, single = (
        book["3 Variance ratios"],
        study.results["trend", "all", "as given", "variance_ratio"],
    )
    assert sheet["B3"].value == pytest.approx(single.table.loc[2, "statistic"])
    assert sheet["B3"].number_format == '0.00"***"'
    assert (sheet["A4"].value, sheet["A4"].data_type) == (NAME, "s")


def test_workers_change_nothing(frame):
    one, two = (
        sm_vr.efficiency_study(frame, tests="wright_s1", n_jobs=n, **OPTIONS) for n in (1, 2)
    )
    assert one.to_dict() == two.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"splits": ["2030"]}, "after 2015-01-01, and no later than 2018-01-25"),
        ({"sampling": ["D"]}, "Choose from W-WED, W-FRI, M, Q, Y"),
        ({"sampling": ["h"]}, "Choose from"),
        ({"tests": ["adf"]}, '"variance_ratio", "lo_mackinlay"'),
    ],
)
def test_bad_options_list_what_is_possible(frame, options, message):
    with pytest.raises(ValueError, match=message):
        sm_vr.efficiency_study(frame, **options)


def test_the_command_reads_a_long_file(frame, tmp_path, capsys):
    long = (
        frame.rename_axis("date").reset_index().melt("date", var_name="ticker", value_name="close")
    )
    long.dropna().to_csv(tmp_path / "long.csv", index=False)
    flags = [
        "--by",
        "ticker",
        "--tests",
        "chow_denning,runs_test",
        "--sampling",
        "M",
        "--reps",
        "99",
    ]
    assert main(["study", str(tmp_path / "long.csv"), *flags, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdicts"]["trend"] == "momentum"
    assert (
        main(["study", "--start", "2017", "--reps", "39", "--output", str(tmp_path / "a.xlsx")])
        == 0
    )
    assert len(openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames) > 20
