import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sm_vr
from sm_vr.cli import main

FILES = next((Path(__file__).parents[1] / "readers").rglob("clean.csv")).parent
CLEAN = FILES / "clean.csv"


@pytest.fixture
def run(capsys):
    def command(*arguments):
        status = main([*map(str, arguments[:1]), "--reps", "99", *map(str, arguments[1:])])
        return status, *capsys.readouterr()

    return command


def test_bundled_data_between_two_dates(run):
    status, out, err = run("report", "--start", "2017Q2", "--end", "2018", "--format", "json")
    found = json.loads(out)
    assert (status, err) == (0, "")
    assert (found["series"]["start"], found["series"]["end"]) == ("2017-04-03", "2018-12-28")
    assert any("Energy Information Administration" in note for note in found["notes"])


@pytest.mark.parametrize("name", ["yahoo", "fred", "investing", "german_excel", "datastream"])
def test_every_layout_gives_the_report_of_the_clean_file(run, name):
    def numbers(path):
        tests = json.loads(run("report", path, "--format", "json")[1])["tests"]
        return {name: (test["table"], test.get("pvalue")) for name, test in tests.items()}

    assert numbers(FILES / f"{name}.csv") == numbers(CLEAN)


def test_options_reach_the_tests(run):
    flags = ["--kind", "level", "--horizons", "3,9", "--period", "4", "--seed", "7"]
    tests = json.loads(run("report", CLEAN, *flags, "--format", "json")[1])["tests"]
    expected = sm_vr.variance_ratio(sm_vr.read_series(CLEAN), [3, 9], reps=99, rng=7)
    assert tests["variance_ratio"]["table"] == expected.to_dict()["table"]
    assert tests["hegy"]["period"] == 4


@pytest.mark.parametrize(
    ("ending", "start"),
    [("txt", "close: 121"), ("json", "{"), ("tex", r"\documentclass"), ("HTML", "<!DOCTYPE")],
)
def test_output_takes_its_format_from_the_ending(run, tmp_path, ending, start):
    path = tmp_path / f"out.{ending}"
    assert run("report", CLEAN, "--output", path) == (0, "", "")
    assert path.read_text(encoding="utf-8").startswith(start)
    assert list(tmp_path.iterdir()) == [path]


def test_the_input_is_never_overwritten_and_a_failure_keeps_the_old_output(run, tmp_path):
    source, link, old = tmp_path / "in.txt", tmp_path / "link.txt", tmp_path / "old.txt"
    source.write_bytes(CLEAN.read_bytes())
    link.symlink_to(source)
    old.write_text("kept")
    assert "overwrite the input" in run("report", source, "--output", link)[2]
    assert "overwrite the input" in run("screen", CLEAN, source, "--output", source)[2]
    assert run("report", source, "--horizons", "500", "--output", old)[0] == 2
    assert (source.read_bytes(), old.read_text()) == (CLEAN.read_bytes(), "kept")


def test_a_failed_write_leaves_nothing_behind(run, tmp_path, monkeypatch):
    def full_disk(path, text, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full_disk)
    assert "No space left" in run("report", CLEAN, "--output", tmp_path / "out.txt")[2]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "absent.csv"], "absent.csv"),
        (["report", FILES / "factor_library.csv"], "--column"),
        (
            ["report", FILES / "factor_library.csv", "--column", "SMB", "--kind", "price"],
            "--kind level",
        ),
        (["report", CLEAN, "--horizons", "2,x"], "whole numbers"),
        (["report", CLEAN, "--horizons", "1"], "at least 2"),
        (["report", CLEAN, "--kind", "prices"], "invalid choice"),
        (["report", CLEAN, "--start", "01/02/2021"], "not a date"),
        (["report", CLEAN, "--start", "2022"], "run from 2021-01-04"),
        (["report", CLEAN, "--seed", "-1"], "--seed"),
        (["report", CLEAN, "--output", "absent/a.txt"], "does not exist"),
        (["report", CLEAN, "--output", "a.pdf"], "names no format"),
        (["study", CLEAN, "--table", "1", "--format", "html"], "gives LaTeX"),
        (["report", "--column", "x"], "need a FILE"),
        (["screen", CLEAN, "--test", "hegy", "--horizons", "2"], "takes no --horizons"),
        (["report", FILES / "long_panel.csv"], "--series with one of 'ABC', 'NA'"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("matplotlib", ["report", "--format", "html"]),
        ("distributed", ["screen", CLEAN, "--scheduler", "x"]),
    ],
)
def test_a_missing_extra_is_named(run, monkeypatch, module, arguments):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = run(*arguments)
    assert status == 2
    assert "pip install" in err


def test_one_table_of_a_study(run):
    status, out, _ = run("study", CLEAN, "--tests", "lo_mackinlay", "--table", "1")
    assert (status, out.count(r"\begin{table}"), out.count(r"\documentclass")) == (0, 1, 0)


def test_screen_of_a_long_panel(run):
    status, out, err = run("screen", FILES / "long_panel.csv", "--by", "ticker", "--format", "csv")
    table = pd.read_csv(io.StringIO(out), keep_default_na=False)
    assert status == 0
    assert table[["series", "nobs"]].to_numpy().tolist() == [["ABC", 120], ["NA", 100]]
    assert "2 as prices" in err


def test_screen_of_several_files_takes_the_close_of_each(run):
    files = [CLEAN, FILES / "yahoo.csv", FILES / "factor_library.csv"]
    table = json.loads(run("screen", *files, "--test", "chow_denning", "--format", "json")[1])[
        "table"
    ]
    names = ["clean", "yahoo", "factor_library: Mkt-RF", "factor_library: SMB"]
    assert [row["series"] for row in table] == names
    assert table[0]["pvalue"] == table[1]["pvalue"]


def test_names_stay_text_in_csv_cells(run, tmp_path):
    levels = sm_vr.simulate.RandomWalk().sample(99, 2, rng=0).T
    frame = pd.DataFrame(levels, pd.bdate_range("2020", periods=100), ["=SUM(A1)", 'b,"c"'])
    frame.round(6).to_csv(tmp_path / "in.csv", index_label="date")
    run("screen", tmp_path / "in.csv", "--output", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table["series"].tolist() == ["'=SUM(A1)", 'b,"c"']
    assert np.isfinite(table["pvalue"]).all()


def test_standard_input_through_the_module():
    command = [sys.executable, "-W", "error", "-m", "sm_vr", "report", "-", "--reps", "99"]
    done = subprocess.run(command, input=CLEAN.read_bytes(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.startswith(b"close: 121 ")
