"""The flags that say how to read a file."""

import argparse
from typing import Any

_OPTIONS: tuple[str, ...] = ("column", "date_column", "dayfirst", "sheet", "decimal", "encoding")
_OPTIONS += ("sep", "na_values", "date_format", "tz")


def add_reading(command: argparse.ArgumentParser) -> None:
    """Give `command` a flag for each option of the readers."""
    reading = command.add_argument_group("the file, where its content leaves a doubt")
    add = reading.add_argument
    add("--date-column", metavar="C", help="the column of dates")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--sep", metavar="S", help="what separates the fields, such as ';', tab or space")
    add(
        "--na-values",
        action="append",
        metavar="MARK",
        help="a word or number that means a missing value; repeat the flag for several",
    )
    add(
        "--date-format",
        metavar="F",
        help="a pattern such as %%d/%%m/%%Y; excel, stata, sas or unix for counts; or none",
    )
    add("--tz", metavar="ZONE", help="the market's time zone, such as Asia/Tokyo")
    add = reading.add_mutually_exclusive_group().add_argument
    add("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="it is January 2")


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments for `read_series` or `read_frame` that the flags stand for."""
    return {name: getattr(options, name) for name in _OPTIONS}
