"""The command's arguments."""

import argparse
from typing import Any, NoReturn

from sm_vr.catalogue import RUNS, TESTS
from sm_vr.core.base.findings import Flags
from sm_vr.core.native.compiled import description
from sm_vr.version import __version__

_PYTHON_NAMES = {"seed": "rng", "jobs": "n_jobs"}
_READING = (
    "column",
    "by",
    "series",
    "date_column",
    "dayfirst",
    "sheet",
    "decimal",
    "encoding",
    "sep",
    "na_values",
    "date_format",
    "tz",
    "layout",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See {self.prog} --help.")


def _horizons(text: str) -> int | list[int]:
    try:
        horizons = [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give whole numbers such as 2,4,8, not {text!r}"
        ) from None
    return horizons if len(horizons) > 1 else horizons[0]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _add_shared(command: argparse.ArgumentParser, formats: tuple[str, ...]) -> None:
    add = command.add_argument_group("the series").add_argument
    add("--column", metavar="C", help="the column to test")
    about = "the columns that name the series in a long file (default: found from its content)"
    add("--by", action="append", metavar="A,B", help=about)
    kinds = ("auto", "price", "level", "return")
    add("--kind", choices=kinds, default="auto", help="what the values are (default: a guess)")
    add("--start", metavar="D", help="the first date to use, such as 2008, 2008-09 or 2008-09-15")
    add("--end", metavar="D", help="the last date to use, itself included")
    add = command.add_argument_group("the tests").add_argument
    add("--horizons", type=_horizons, metavar="2,4,8", help="the horizons of the variance ratios")
    add("--reps", type=int, default=999, metavar="N", help="bootstrap draws (default: 999)")
    add("--seed", type=int, default=0, metavar="N", help="the seed of the draws (default: 0)")
    add("--jobs", type=int, default=1, metavar="N", help="workers, -1 for all cores (default: 1)")
    add = command.add_argument_group("the output").add_argument
    add(
        "--format", choices=formats, help="the format (default: by the ending of --output, or text)"
    )
    add("--output", metavar="PATH", help="write to this file, and not to standard output")
    _add_reading(command)


def _add_reading(command: argparse.ArgumentParser) -> None:
    """Give `command` a flag for each option of the readers."""
    reading = command.add_argument_group("the file, where its content leaves a doubt")
    add = reading.add_argument
    add("--date-column", metavar="C", help="the column of dates")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, by name or by position from 0")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--sep", metavar="S", help="what separates the fields, such as ';', tab or space")
    about = "a word or number that means a missing value; repeat the flag for several"
    add("--na-values", action="append", metavar="MARK", help=about)
    about = "a pattern such as %%d/%%m/%%Y; excel, stata, sas or unix for counts; or none"
    add("--date-format", metavar="F", help=about)
    about = "whether each column is a series, or each row, or all rows are one"
    add("--layout", choices=("columns", "rows", "wrapped"), help=about)
    add("--tz", metavar="ZONE", help="the market's time zone, such as Asia/Tokyo")
    add = reading.add_mutually_exclusive_group().add_argument
    add("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    about = "01/02 is 2 January"
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help=about)


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments for `read_series` or `read_frame` that the flags stand for."""
    return {name: getattr(options, name) for name in _READING if name in options}


def parser() -> argparse.ArgumentParser:
    """The parser of ``sm-vr report``, ``screen`` and ``study``."""
    about = "Is a series a random walk, and is its seasonal pattern fixed, drifting or a unit root?"
    top = _Parser(prog="sm-vr", description=about, allow_abbrev=False)
    top.add_argument(
        "--version", action="version", version=f"sm-vr {__version__} ({description()})"
    )
    commands = top.add_subparsers(dest="command", required=True)

    about = "Test one series for a random walk and for seasonality."
    report = commands.add_parser("report", help=about, description=about, allow_abbrev=False)
    about = "a data file, or - for standard input (default: the bundled oil price)"
    report.add_argument("file", nargs="?", metavar="FILE", help=about)
    report.add_argument("--series", metavar="NAME", help="the series to take from a long file")
    report.add_argument("--full", action="store_true", help="add all other tests and both models")
    about = "observations in a seasonal cycle, or 1 for no seasons (default: from the dates)"
    report.add_argument("--period", type=int, metavar="N", help=about)
    about = "the unit-root tests' terms: a constant, or a trend too (default: by the drift)"
    report.add_argument("--trend", choices=("auto", "c", "ct"), default="auto", help=about)
    _add_shared(report, ("text", "json", "latex", "html"))

    about = "Run one test on many series, controlling the false discovery rate."
    screen = commands.add_parser("screen", help=about, description=about, allow_abbrev=False)
    add = screen.add_argument
    add("files", nargs="+", metavar="FILE", help="one file of many series, or a file for each")
    about = "the test, by the name of its function (default: variance_ratio)"
    add("--test", choices=TESTS, default="variance_ratio", metavar="NAME", help=about)
    screen.epilog = f"The tests are {', '.join(TESTS)}."
    about = "observations in a seasonal cycle, for a test that takes one"
    add("--period", type=int, metavar="N", help=about)
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    _add_shared(screen, ("text", "json", "csv"))

    about = "Make the tables of a paper: many markets, sub-periods, samplings and windows."
    study = commands.add_parser("study", help=about, description=about, allow_abbrev=False)
    add = study.add_argument
    about = "one file of many series, or a file for each (default: the bundled oil price)"
    add("files", nargs="*", metavar="FILE", help=about)
    add("--tests", type=_names, metavar="A,B", help="the tests, by the names of their functions")
    study.epilog = f"The tests are {', '.join(dict.fromkeys([*RUNS, 'vr_stability']))}."
    about = "start a sub-period at this date; it may be repeated"
    add("--split", dest="splits", action="append", metavar="DATE", help=about)
    add("--sampling", type=_names, metavar="W-WED,M", help="coarser frequencies to test too")
    add("--window", type=int, metavar="N", help="add moving windows of this many returns")
    about = "only this table, by its number or title, as LaTeX for your own paper"
    add("--table", metavar="NAME", help=about)
    _add_shared(study, ("text", "json", "latex", "html", "xlsx"))
    return top


def actions() -> dict[str, list[argparse.Action]]:
    """The arguments of each command."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {name: command._actions for name, command in commands.choices.items()}


def flags_of(command: str) -> Flags:
    """The flag that stands for each Python option in `command`, for use in messages."""
    flags: dict[str | tuple[str, Any], str] = {}
    for action in actions()[command]:
        for flag in action.option_strings[-1:]:
            name = _PYTHON_NAMES.get(action.dest, action.dest)
            flags.setdefault(name, flag)
            if action.nargs == 0:
                flags[name, action.const] = flag
    return flags
