"""What a message advises can be done, and the manual lists the options that the parser has."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sm_vr
from sm_vr.cli import main
from sm_vr.cli.arguments import actions, flags_of
from sm_vr.core.base.findings import Option, spelled_as

ROOT = Path(__file__).parents[2]
FILES = ROOT / "tests" / "readers" / "files"
COMMANDS = {"report": sm_vr.read_series, "screen": sm_vr.read_frame, "study": sm_vr.read_frame}
DAYS = pd.bdate_range("2021-01-04", periods=40)
WALK = (100 + np.random.default_rng(0).normal(size=40).cumsum()).round(2)
LONG_NAME = "A name that goes on and on, " * 6


def options_table():
    """The table of docs/command-line.md."""
    rows = {}
    for command, own in actions().items():
        for action in (each for each in own if each.option_strings and each.dest != "help"):
            value = action.metavar or "\\|".join(action.choices or ())
            usage = f"`{action.option_strings[-1]} {value}".strip() + "`"
            rows.setdefault((usage, action.help % {}), []).append(command)
    lines = ["| Option | Commands | Meaning |", "|---|---|---|"]
    for (usage, about), commands in sorted(rows.items()):
        where = "all" if len(commands) == len(COMMANDS) else ", ".join(commands)
        about = re.sub(r"(--[a-z-]+|%d/%m/%Y|';')", r"`\1`", about[0].upper() + about[1:])
        lines.append(f"| {usage} | {where} | {about} |")
    return "\n".join(lines) + "\n\n"


def test_the_manual_lists_the_options_of_the_parser():
    table = options_table()
    assert table in (ROOT / "docs" / "command-line.md").read_text("utf-8"), f"Paste:\n{table}"


def options_named(*folders):
    paths = (path for folder in folders for path in (ROOT / "sm_vr" / folder).rglob("*.py"))
    texts = (path.read_text("utf-8") for path in paths)
    return {name for text in texts for name in re.findall(r"""\bOption\(["'](\w+)""", text)}


@pytest.mark.parametrize("command", COMMANDS)
def test_options_that_the_readers_name_exist(command):
    named = options_named("readers", "core/dates/parsing")
    assert {"by", "layout", "series", "dayfirst"} <= named
    # Only the reading of one series asks which.
    named -= set() if command == "report" else {"series"}
    assert named <= set(inspect.signature(COMMANDS[command]).parameters)
    assert named <= set(flags_of(command))


@pytest.mark.parametrize("command", COMMANDS)
def test_an_option_that_a_command_lacks_is_said_to_be_pythons(command):
    with spelled_as(flags_of(command)):
        for name in options_named("."):
            assert re.fullmatch(r"--[a-z-]+ 3|\w+=3 \(in Python\)", str(Option(name, 3)))


def long_table(**columns):
    return pd.DataFrame({"date": np.tile(DAYS, 2), **columns}).to_csv(index=False)


TWICE = np.tile(WALK, 2)
REFUSED = {
    "long": (long_table(land=np.repeat([LONG_NAME + "A", "B's"], 40), close=TWICE), {}),
    "long, two values": (long_table(land=np.repeat(["A", "B"], 40), x=TWICE, z=TWICE + 1), {}),
    "hours": (long_table(hour=np.repeat([9, 17], 40), x=TWICE), {}),
    "no such key": (long_table(land=np.repeat(["A", "B"], 40), x=TWICE), {"by": "firm"}),
    "long headings": (
        pd.DataFrame({LONG_NAME + end: WALK for end in "ab"}, DAYS).to_csv(),
        {"column": "c"},
    ),
    "headings with keys": (FILES / "long_names_with_key.csv", {"column": "c"}),
    "no header": (FILES / "mt4_no_header.csv", {"column": "c"}),
    "no such dates": (FILES / "yahoo.csv", {"date_column": "c"}),
    "dates as values": (FILES / "yahoo.csv", {"column": "Date"}),
    "counted days": (FILES / "stata_days.csv", {}),
    "no such sheet": (FILES / "clean.xls", {"sheet": "c"}),
}


@pytest.fixture(params=REFUSED)
def refused(request, tmp_path):
    path, options = REFUSED[request.param]
    if isinstance(path, str):
        (tmp_path / "in.csv").write_text(path)
        path = tmp_path / "in.csv"
    return path, options


def complaint(reader, path, options):
    try:
        reader(path, **options)
    except ValueError as error:
        return str(error).removeprefix(str(path))
    return ""


@pytest.mark.parametrize("reader", [sm_vr.read_series, sm_vr.read_frame])
def test_every_name_that_a_message_lists_is_accepted(refused, reader):
    path, options = refused
    message = complaint(reader, path, options)
    advice = re.findall(r'(\w+)="(.*?)"', message)
    for option, names in re.findall(r"(\w+)= with one of (.*?)\.(?: [A-Z]|$)", message):
        names = re.sub(r" \(first value .*?\)", "", names)
        advice += [(option, name) for name in ast.literal_eval(f"[{names}]")]
    assert advice or reader is sm_vr.read_frame
    for option, name in advice:
        again = complaint(reader, path, options | {option: name})
        assert not re.search("There is no|are several|names several|holds the dates", again)
        assert again != message or "long table" in message


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_advise_their_own_flags(refused, command, capsys):
    path, options = refused
    if not complaint(COMMANDS[command], path, options):
        options = {"column": "absent"}
    flags = flags_of(command)
    assert main([command, str(path), *(f"{flags[k]}={v}" for k, v in options.items())]) == 2
    message = capsys.readouterr().err.replace(str(path), "")
    assert "=" not in message
    assert set() < set(re.findall(r"--[a-z-]+", message)) <= set(flags.values())


@pytest.mark.parametrize("flags", [["--series", "NA"], ["--by", "ticker", "--column", "NA"]])
def test_the_report_takes_one_series_of_a_long_file(capsys, flags):
    arguments = ["report", str(FILES / "long_panel.csv"), "--reps", "19", "--format", "json"]
    assert main([*arguments, *flags]) == 0
    assert re.search(r'"name": "NA",.*?"nobs": 101', capsys.readouterr().out, re.DOTALL)


def test_a_zero_among_prices_is_blamed_on_no_option(tmp_path, capsys):
    prices = pd.Series(WALK, DAYS, name="close").mask(DAYS == "2021-01-20", 0)
    prices.to_csv(tmp_path / "in.csv")
    arguments = ["report", str(tmp_path / "in.csv"), "--reps", "19"]
    assert main(arguments) == 2
    message = capsys.readouterr().err
    assert "2021-01-20 is 0" in message
    assert "--kind price" not in message
    assert main([*arguments, *re.search(r"--na-values 0", message)[0].split()]) == 0
    with pytest.raises(sm_vr.InfeasibleTestError, match="missing price, replace it by NaN"):
        sm_vr.report(prices)
