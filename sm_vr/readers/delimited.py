"""Text into a grid of cells: find the separator, and split on it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellType, cell_type, spread
from sm_vr.core.dates.parsing.spellings import within_year
from sm_vr.core.dates.parsing.wording import quote
from sm_vr.readers.source import check_cells
from sm_vr.readers.table import CellGrid

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPELLED = {"\\t": "\t", "tab": "\t", "\\s+": " ", "space": " "}
_STAND_IN = "\x1e"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SAMPLE_CHARACTERS = 200_000
_BLOCK = 2**22
_CLOCK = r"(?: \d\d?:\d\d\S*(?: [AP]M\b)?)?"
# Dates, and a few names, hold spaces that separate nothing.
_WORD = re.compile(
    r'"([^"]*)"(?!\S)|('
    rf"(?:\d\d? [a-z]{{3,9}}\.? \d{{4}}|[a-z]{{3,9}}\.? \d\d?, \d{{4}})(?!\S){_CLOCK}"
    rf"|\d{{4}} [QM]\d\d?\b|date +time\b|adj\w*\.? close\S*|[^ \t]+{_CLOCK})",
    re.IGNORECASE,
)


def read_grid(text: str, sep: str | None, decimal: str | None, notes: list[str]) -> CellGrid:
    """The cells of delimited text."""
    if '="' in text:
        # Some exporters write ="0123" to keep a spreadsheet from converting the cell.
        text = re.sub(r'(?<![^,;\t\n])=(?=")', "", text)
    if declared := _DECLARED.match(text):
        # An empty line takes its place, so that line numbers stay those of the file.
        separator, text = declared[1], text[declared.end() - 1 :]
    if sep is not None:
        separator = _SPELLED.get(sep, sep)
    elif not declared:
        separator = _find_separator(text, decimal)
    if len(separator) > 1:
        text, separator = text.replace(separator, _STAND_IN), _STAND_IN
    check_cells(_count_cells(text, separator))
    grid = _split_on_spaces(text) if separator == " " else _split(text, separator)
    grid.separator, grid.unterminated = separator, not text.endswith("\n")
    if separator not in (",", "") and sep is None:
        notes.append(f"Fields are separated by {_SEPARATORS.get(separator, quote(separator))}.")
    return grid


def _count_cells(text: str, separator: str) -> int:
    """About how many cells the text holds, found without splitting it."""
    if separator != " ":
        return text.count("\n") + (text.count(separator) if separator else 0)
    words = 0
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK + 1].encode(errors="replace")
        filled = np.frombuffer(block, dtype=np.uint8) > ord(" ")
        words += int(np.count_nonzero(filled[:-1] & ~filled[1:]))
    return words


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    # A single column is split on a character that no table holds, to have its quotes removed.
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [field.strip() for field in next(_reader([line], separator), [])]


def _is_data(field: str) -> bool:
    # The comma that ends "192701," is a separator.
    return cell_type(field) in (CellType.NUMBER, CellType.DATE) and not field.endswith(",")


def _weight(field: str) -> int:
    """How much of a line a field explains. May,72.71 is a month and a number sooner than a day."""
    if cell_type(field) == CellType.DATE and _is_data(field):
        return len(field) - 2 * field.count(",")
    return len(field) if _is_data(field) or within_year(field) else 0


def _find_separator(text: str, decimal: str | None) -> str:
    """The separator that turns most of the text into dates and numbers."""
    lines = [line[:2000] for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    sample = [lines[row] for row in spread(len(lines))]
    scores = {
        separator: sum(_weight(field) for line in sample for field in _fields(line, separator))
        for separator in ("", *_SEPARATORS)
    }
    best = max(_SEPARATORS, key=scores.__getitem__)
    # Split on spaces, prose also yields a number here and there.
    in_use = [line for line in sample if any(map(_is_data, _fields(line, best)))]
    if scores[best] > scores[""] and any(len(_fields(line, best)) > 1 for line in in_use):
        return " " if best == "\t" and _mixes_tabs_and_spaces(lines) else best
    return _separator_inside_numbers(lines, decimal)


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether the header is as wide as the rows only when any white space separates fields."""

    def fits(separator: str) -> bool:
        rows = [_fields(line, separator) for line in lines[:100]]
        first = next((at for at, row in enumerate(rows) if sum(map(_is_data, row)) > 1), 0)
        return first > 0 and len({len(row) for row in rows[first - 1 : first + 20]}) == 1

    # Between tabs alone, an empty field is a missing value and a short row is no fault.
    spaced = any(" " in field for line in lines[1:100] for field in _fields(line, "\t"))
    return spaced and fits(" ") and not fits("\t")


def _separator_inside_numbers(lines: list[str], decimal: str | None) -> str:
    """Decide whether lines such as '1,234' are one number or two, from the header."""
    rows = [row for row, line in enumerate(lines) if cell_type(line.strip()) == CellType.NUMBER]
    for separator in ", ":
        split = [sum(map(_is_data, _fields(lines[row], separator))) > 1 for row in rows]
        if not split or not all(split):
            continue
        if rows[0] > 0:
            if len(_fields(lines[rows[0] - 1], separator)) > 1 and decimal != separator:
                return separator
        elif decimal is None:
            raise ValueError(
                f"Lines such as {quote(lines[0])} could hold one number or two. Add a header line, "
                f"or pass {Option('decimal', ',')} for one number or {Option('decimal', '.')} for "
                "two."
            )
        elif decimal == ".":
            return separator
    return ""


def _split(text: str, separator: str) -> CellGrid:
    fields: list[str] = []
    widths: list[int] = []
    try:
        for row in _reader(io.StringIO(text), separator):
            fields += row
            widths.append(len(row))
    except csv.Error:
        raise ValueError(
            f"A field on line {len(widths) + 1} or soon after never ends. Look there for a "
            "quotation mark that is not closed."
        ) from None
    grid = CellGrid.from_fields(fields, widths)
    if len(widths) < text.count("\n") + (not text.endswith("\n")):
        _count_quoted_lines(grid, fields, separator)
    return grid


def _count_quoted_lines(grid: CellGrid, fields: list[str], separator: str) -> None:
    """Correct the line numbers for fields that span lines, unless they swallowed data."""
    ends = grid.widths.cumsum()
    extra = np.zeros(len(ends), dtype=int)
    for position, field in enumerate(fields):
        if "\n" not in field:
            continue
        row = int(ends.searchsorted(position, side="right"))
        for line in field.split("\n")[1:]:
            if sum(map(_is_data, _fields(line, separator))) >= (2 if separator else 1):
                raise ValueError(
                    f"A quotation mark on line {row + 1 + extra.sum()} is not closed, and hides "
                    "the rows below it. Close or remove it."
                )
        extra[row] += field.count("\n")
    grid.lines += extra.cumsum() - extra


def _split_on_spaces(text: str) -> CellGrid:
    lines = text.removesuffix("\n").split("\n")
    sample = (_fields(lines[row], " ") for row in spread(len(lines)))
    usual = Counter(len(row) for row in sample if any(map(_is_data, row))).most_common(1)
    width = usual[0][0] if usual else 1
    fields: list[str] = []
    widths: list[int] = []
    for line in lines:
        row = _fields(line, " ")
        if row[:1] == ["#"] and len(row) > 1:
            row[:2] = [f"# {row[1]}"]
        if len(row) > width and not _is_data(row[0]) and 2 * sum(map(_is_data, row)) < len(row):
            # Prose, or a header whose names hold single spaces.
            row = re.split(r" {2,}|\t", line.strip())
        fields += row
        widths.append(len(row))
    return CellGrid.from_fields(fields, widths)
