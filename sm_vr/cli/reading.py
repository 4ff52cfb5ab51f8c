"""The flags that say how to read a file."""

import argparse


def add_reading(command: argparse.ArgumentParser) -> None:
    """Give `command` a flag for each option of the readers."""
    reading = command.add_argument_group("the file, where its content leaves a doubt")
    add = reading.add_argument
    add("--date-column", metavar="C", help="the column of dates")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add = reading.add_mutually_exclusive_group().add_argument
    add("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="it is January 2")
