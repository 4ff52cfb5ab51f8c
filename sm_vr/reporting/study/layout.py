"""Tables as a journal sets them, in text, HTML and LaTeX.

A statistic stands in parentheses under its estimate, decimal points are in line, and marks hang
outside their column. Rows go by market, then by sub-period; each sampling is a panel.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from statsmodels.iolib.table import SimpleTable

from sm_vr.core.output.summary import Summary
from sm_vr.core.output.text import latex_text, printable, pvalue_text, true_minus

# The characters across a terminal.
_TEXT_WIDTH = 100
# In points of LaTeX's \footnotesize: a page's width, a character's, and the space after a column
# with marks and after any other.
_PAGE_WIDTH, _CHARACTER, _MARKS, _GAP = 495, 4.2, 13, 5
# In points: the room down a page under a caption, a line, and the rules and headings of a table.
_PAGE_HEIGHT, _LINE, _FRAME = 620, 9.5, 45
# The characters in a line of a note, and in a line of a label.
_NOTE_WIDTH, _LONGEST_LABEL = 115, 24
# LaTeX stops if it holds too many tables that it has not yet placed.
_MOST_FLOATS = 12
# In rows of tables on a web page.
_SHORT_TABLE, _LONG_PAGE = 25, 200
#: How the tables look, on the study's page and in a notebook.
STYLE = """\
.paper .table { margin: 0.25rem 0; }
.paper table { font-size: 0.8rem; line-height: 1.2; }
.paper th, .paper td { padding: 0 1.1rem 0 0.15rem; text-align: right; white-space: nowrap; }
.paper thead th { padding-block: 0.2rem; }
.paper .text, .paper tbody th { text-align: left; }
.paper th:first-child { padding-left: 0; }
.paper .spaced > * { padding-top: 0.25rem; }
.paper .panel th { padding-top: 0.6rem; font-style: italic; }
.paper tr:last-child > * { padding-bottom: 0.2rem; }
.paper sup { line-height: 0; }
.paper td sup { display: inline-block; width: 0; vertical-align: 0.2em; }
.paper td::after { content: attr(data-pad); visibility: hidden; }
.paper p.notes { max-width: 56rem; margin: 0.1rem 0; padding: 0; font-size: 0.8rem; }
@media screen {
  .paper:has(details:not([open])) .more { display: none; }
  .folded:not(:target):has(details:not([open])) :is(.table, .notes) { display: none; }
}
@media print { .paper details { display: none; } }
"""


@dataclass(frozen=True, eq=False)
class Cell:
    """A text, or a number with its decimals (None for a p-value), brackets and mark."""

    value: Any = ""
    decimals: int | None = 3
    mark: str = ""
    brackets: str = ""
    #: What `to_dict` has in this place, if that is not the number shown.
    data: float | None = None

    @cached_property
    def is_number(self) -> bool:
        return not isinstance(self.value, str) and math.isfinite(self.value)

    @cached_property
    def text(self) -> str:
        """The cell without its mark."""
        if not self.is_number:
            return printable(self.value) if isinstance(self.value, str) else ""
        if self.decimals is None:
            digits = pvalue_text(self.value)
        else:
            # Adding zero drops the sign of a number that rounds to nothing.
            digits = f"{round(float(self.value), self.decimals) + 0.0:,.{self.decimals}f}"
        return digits.join(self.brackets) if self.brackets else digits

    def __str__(self) -> str:
        return self.text + self.mark


class Line(NamedTuple):
    """A printed row."""

    labels: list[str]
    cells: dict[str, Cell]
    #: The numbers of the warnings under the table that apply to it.
    warnings: str = ""
    #: Whether it is a market's first, whether a little space goes above it, and whether it belongs
    #: to the sample of the row before.
    opens: bool = False
    spaced: bool = False
    follows: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    lines: list[Line]


@dataclass(frozen=True)
class Table:
    """A table for print."""

    title: str
    #: The headings of the labels on the left, and of the other columns by their keys.
    corner: list[str]
    headings: dict[str, str]
    panels: list[Panel]
    notes: list[str]
    #: Each warning, after the number that marks its rows; no number if it is for all.
    warnings: list[tuple[str, str]] = field(default_factory=list)

    @cached_property
    def lines(self) -> list[Line]:
        return [line for panel in self.panels for line in panel.lines]

    @property
    def label(self) -> str:
        """Its name in a link or a cross-reference."""
        return re.sub(r"[^a-z0-9]+", "-", self.title.lower()).strip("-")

    def heading(self, number: int) -> str:
        return f"Table {number}. {self.title}"

    def cells(self, key: str) -> list[Cell]:
        return [line.cells[key] for line in self.lines if key in line.cells]

    def pads(self, key: str) -> dict[Cell, str]:
        """What each number of a column lacks on its right for the decimal points to be in line."""
        numbers = [cell for cell in self.cells(key) if cell.is_number]
        tails = {cell: "".join(cell.text.rstrip(")]").partition(".")[1:]) for cell in numbers}
        longest = max(map(len, tails.values()), default=0)
        closing = max((cell.brackets[1:] for cell in numbers), default="")
        full = ".".ljust(longest, "0")[:longest]
        return {c: full[len(t) :] + ("" if c.brackets else closing) for c, t in tails.items()}

    def all_notes(self) -> list[str]:
        """The notes, then the warnings, as plain sentences."""
        warnings = [f"[{number}] {text}" if number else text for number, text in self.warnings]
        return [" ".join(self.notes), *warnings]


def _last_label(line: Line) -> int:
    return max(at for at, label in enumerate(line.labels) if label or not at)


def plain_labels(line: Line) -> list[str]:
    """A row's labels, with the numbers of its warnings after the last."""
    labels = [printable(label) for label in line.labels]
    if line.warnings:
        labels[_last_label(line)] += f" [{line.warnings}]"
    return labels


def _text_columns(table: Table) -> dict[str, list[str]]:
    """Each column's heading and cells, all of one width."""
    columns = {}
    for key, heading in table.headings.items():
        pads, texts = table.pads(key), [(printable(heading), "", 0)]
        cells = [line.cells.get(key, Cell()) for line in table.lines]
        texts += [(cell.text, cell.mark, len(pads.get(cell, ""))) for cell in cells]
        width = max(len(text) + pad for text, _, pad in texts)
        if pads:
            shown = [text.rjust(width - pad) + mark for text, mark, pad in texts]
        else:
            shown = [text for text, _, _ in texts]
        columns[key] = [text.ljust(max(map(len, shown))) for text in shown]
    return columns


def _side_by_side(widths: Mapping[str, float], room: float) -> list[list[str]]:
    """The columns in the fewest groups that each fit the room, of about equal length."""
    keys = list(widths)
    for count in range(1, len(keys)):
        size = math.ceil(len(keys) / count)
        groups = [keys[at : at + size] for at in range(0, len(keys), size)]
        if all(sum(widths[key] for key in group) <= room for group in groups):
            return groups
    return [[key] for key in keys] or [[]]


def _has_any(lines: Sequence[Line], keys: Sequence[str]) -> bool:
    return any(line.cells[key].text for line in lines for key in keys if key in line.cells)


def _cut(lines: Sequence[Line], starts: Callable[[Line], bool]) -> list[list[Line]]:
    edges = [at for at, line in enumerate(lines) if starts(line)]
    return [list(lines[a:b]) for a, b in pairwise([*edges, len(lines)])]


def _shown(panel: Panel, keys: Sequence[str]) -> list[Line]:
    """The rows of the samples that have something in these columns, and their markets' first."""
    return [
        line
        for market in _cut(panel.lines, lambda line: line.opens)
        if _has_any(market, keys)
        for sample in _cut(market, lambda line: not line.follows)
        if sample[0].opens or _has_any(sample, keys)
        for line in sample
    ]


def _text(table: Table) -> Iterator[str]:
    labels = [table.corner, *map(plain_labels, table.lines)]
    widths = [max(map(len, column)) for column in zip(*labels, strict=True)]
    left = ["  ".join(map(str.ljust, row, widths)) for row in labels]
    columns = _text_columns(table)
    sizes = {key: len(column[0]) + 2 for key, column in columns.items()}
    for keys in _side_by_side(sizes, max(_TEXT_WIDTH - len(left[0]), _TEXT_WIDTH // 2)):
        head, *rows = map("  ".join, zip(left, *(columns[key] for key in keys), strict=True))
        texts = dict(zip(map(id, table.lines), rows, strict=True))
        body = []
        for panel in table.panels:
            if lines := _shown(panel, keys):
                body += ["", panel.title] if panel.title else []
                body += [texts[id(line)] for line in lines]
        rule = "-" * len(head)
        body = body[1:] if body[:1] == [""] else body
        yield "\n".join(row.rstrip() for row in [rule, head, rule, *body, rule])


def _dashed(label: str) -> str:
    """A span of years with its proper dash."""
    return re.sub(r"^(\d{4})-(\d{4})\b", r"\1–\2", label)


def _html_row(line: Line, pads: dict[str, dict[Cell, str]]) -> str:
    labels = [escape(_dashed(printable(label))) for label in line.labels]
    if line.warnings:
        labels[_last_label(line)] += f"<sup>{line.warnings}</sup>"
    row = [f"<th>{label}</th>" for label in labels]
    for key, own in pads.items():
        cell = line.cells.get(key, Cell())
        text = escape(true_minus(cell.text)) + (f"<sup>{cell.mark}</sup>" if cell.mark else "")
        style = f' data-pad="{own[cell]}"' if own.get(cell) else "" if own else ' class="text"'
        row.append(f"<td{style}>{text}</td>")
    return ('<tr class="spaced">' if line.spaced else "<tr>") + "".join(row) + "</tr>"


def html_table(number: int, table: Table, folded: bool = False) -> str:
    """A numbered table with its notes. Later panels, or all if it is `folded`, show on request."""
    pads = {key: table.pads(key) for key in table.headings}
    head = [f'<th class="text">{escape(heading)}</th>' for heading in table.corner]
    head += [
        ("<th>" if pads[key] else '<th class="text">') + f"{escape(_dashed(heading))}</th>"
        for key, heading in table.headings.items()
    ]
    title = escape(table.heading(number))
    style = "paper folded" if folded else "paper"
    lines = [f'<section class="{style}" id="{table.label}">\n<h3>{title}</h3>']
    later = " and ".join(escape(panel.title) for panel in table.panels[1:])
    if folded or later:
        offer = "Show the whole table" if folded else f"Also show {later}"
        lines.append(f"<details><summary>{offer}</summary></details>")
    lines.append(f'<div class="table"><table>\n<thead><tr>{"".join(head)}</tr></thead>')
    for at, panel in enumerate(table.panels):
        lines.append('<tbody class="more">' if at else "<tbody>")
        if panel.title:
            cell = f'<th colspan="{len(head)}">{escape(panel.title)}</th>'
            lines.append(f'<tr class="panel">{cell}</tr>')
        lines += [*(_html_row(line, pads) for line in panel.lines), "</tbody>"]
    lines.append("</table></div>")
    for digit, note in [("", " ".join(table.notes)), *table.warnings]:
        mark = f"<sup>{digit}</sup> " if digit else ""
        lines.append(f'<p class="notes">{mark}{escape(true_minus(note))}</p>')
    return "\n".join([*lines, "</section>"])


def html_tables(tables: Sequence[Table]) -> Iterator[str]:
    """A page's tables. Once it is long, further long ones are folded until they are asked for."""
    shown = 0
    for number, table in enumerate(tables, 1):
        rows = len(table.panels[0].lines)
        folded = number > 1 and rows > _SHORT_TABLE and shown + rows > _LONG_PAGE
        shown += 0 if folded else rows
        yield html_table(number, table, folded)


def _raised(mark: str) -> str:
    return rf"$^{{{mark}}}$" if mark.startswith("*") else rf"\textsuperscript{{{mark}}}"


def _typeset(text: str) -> str:
    """A heading or a note, with the papers' symbols as mathematics."""
    text = latex_text(_dashed(text)).replace(r"\textbar{}z\textbar{}", "$|z|$")
    return re.sub(r"\bq = \d+|^q$", r"$\g<0>$", re.sub(r"\bZ([12])\(q\)", r"$Z_\1(q)$", text))


def _latex_row(line: Line, pads: dict[str, dict[Cell, str]]) -> str:
    row = [latex_text(_dashed(line.labels[0])), *map(_typeset, line.labels[1:])]
    if line.warnings:
        row[_last_label(line)] += _raised(line.warnings)
    for key, own in pads.items():
        cell = line.cells.get(key, Cell())
        mark = rf"\rlap{{{_raised(cell.mark)}}}" if cell.mark else ""
        pad = rf"\phantom{{{own[cell]}}}" if own.get(cell) else ""
        row.append(latex_text(cell.text) + mark + pad)
    return " & ".join(row) + r" \\"


def _height(lines: Sequence[Line]) -> float:
    """In points. A long label wraps."""
    rows = sum(max(math.ceil(len(line.labels[0]) / _LONGEST_LABEL), 1) for line in lines)
    return _LINE * rows + 3 * sum(line.spaced for line in lines)


def _pages(table: Table, keys: Sequence[str], room: float) -> Iterator[list[tuple[str, Line]]]:
    """The rows with their panels' titles, a page at a time. Nothing is cut that would fit whole."""
    page: list[tuple[str, Line]] = []
    for panel in table.panels:
        pieces = [lines := _shown(panel, keys)]
        if _height(lines) > room:
            if page:
                yield page
            page, pieces = [], []
            for own in _cut(lines, lambda line: line.opens):
                pieces += [own] if _height(own) <= room else [[line] for line in own]
        for piece in pieces:
            titles = 1.5 * _LINE * len({title for title, _ in page})
            if page and _height([*(line for _, line in page), *piece]) + titles > room:
                yield page
                page = []
            page += [(panel.title, line) for line in piece]
    if page:
        yield page


def _tabular(table: Table, keys: Sequence[str], page: list[tuple[str, Line]]) -> list[str]:
    keys = [key for key in keys if _has_any([line for _, line in page], [key])]
    pads = {key: table.pads(key) for key in keys}
    kinds = ["l"] * len(table.corner) + ["r" if pads[key] else "l" for key in keys]
    if max(len(line.labels[0]) for _, line in page) > _LONGEST_LABEL:
        kinds[0] = "p{3.6cm}"
    # Marks hang in the space after their column.
    for at, key in enumerate(keys, len(table.corner)):
        if any(cell.mark for cell in table.cells(key)):
            kinds[at] += r"@{\hspace{1.5em}\extracolsep{\fill}}"
    head = map(_typeset, [*table.corner, *(table.headings[key] for key in keys)])
    rows = [
        r"\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}" + "".join(kinds) + "}",
        r"\hline\noalign{\smallskip}",
        " & ".join(head) + r" \\",
        r"\noalign{\smallskip}\hline",
    ]
    for title, own in groupby(page, key=lambda pair: pair[0]):
        if title:
            cell = rf"\multicolumn{{{len(kinds)}}}{{@{{}}l}}{{\textit{{{latex_text(title)}}}}}"
            rows.append(rf"\noalign{{\smallskip}}{cell} \\")
        for _, line in own:
            rows.append((r"\noalign{\smallskip}" if line.spaced else "") + _latex_row(line, pads))
    return [*rows, r"\noalign{\smallskip}\hline", r"\end{tabular*}"]


def _latex_notes(table: Table, lines: Sequence[Line]) -> list[str]:
    """The table's notes, and the warnings that these rows have."""
    used = {"", *(number for line in lines for number in line.warnings.split(","))}
    return [
        (f"{_raised(number)} " if number else "") + _typeset(note) + r"\par"
        for number, note in [("", " ".join(table.notes)), *table.warnings]
        if number in used
    ]


def latex_table(table: Table) -> str:
    """A table with a caption and a label, for LaTeX to number. It needs no package.

    A long or wide one goes on in further floats under the same number, each with its notes.
    """
    labels = zip(table.corner, *(line.labels for line in table.lines), strict=True)
    left = sum(_CHARACTER * min(max(map(len, own)), _LONGEST_LABEL) + _GAP for own in labels)
    left += _CHARACTER * max((len(line.warnings) for line in table.lines), default=0)
    sizes = {}
    for key, heading in table.headings.items():
        pads, cells = table.pads(key), table.cells(key)
        longest = max(len(heading), *(len(cell.text + pads.get(cell, "")) for cell in cells))
        sizes[key] = _CHARACTER * longest + (_MARKS if any(c.mark for c in cells) else _GAP)
    notes = _LINE * sum(len(note) // _NOTE_WIDTH + 1 for note in table.all_notes())
    room = max(_PAGE_HEIGHT - notes, _PAGE_HEIGHT / 2)
    floats: list[tuple[list[str], list[Line]]] = [([], [])]
    used = 0.0
    for keys in _side_by_side(sizes, _PAGE_WIDTH - left):
        for page in _pages(table, keys, room - _FRAME):
            lines = [line for _, line in page]
            if used and used + _height(lines) + 2 * _FRAME > room:
                floats, used = [*floats, ([], [])], 0.0
            floats[-1][0].extend([*_tabular(table, keys, page), r"\par\smallskip"])
            floats[-1][1].extend(lines)
            used += _height(lines) + _FRAME
    name, blocks = f"tab:{table.label}", []
    style = r"\par\smallskip\footnotesize\setlength{\tabcolsep}{2pt}\setlength{\parindent}{0pt}"
    for number, (rows, lines) in enumerate(floats, 1):
        caption = rf"\caption{{{latex_text(table.title)}}}\label{{{name}}}"
        if number > 1:
            caption = rf"\centerline{{\tablename~\ref{{{name}}} (continued)}}"
        body = [caption, style, *rows, *_latex_notes(table, lines)]
        blocks.append("\n".join([r"\begin{table}[!htbp]", *body, r"\end{table}"]))
        blocks += [] if number % _MOST_FLOATS else [r"\clearpage"]
    return "\n\n".join(blocks)


class TableSummary(Summary):
    """A numbered table as a section of a summary."""

    def __init__(self, number: int, table: Table, last: bool) -> None:
        rows = []
        for panel in table.panels:
            width = len(table.corner) + len(table.headings)
            rows += [[panel.title, *[""] * (width - 1)]] if panel.title else []
            rows += [
                [*plain_labels(line), *(str(line.cells.get(key, "")) for key in table.headings)]
                for line in panel.lines
            ]
        grids = [SimpleTable(rows, [*table.corner, *table.headings.values()])] if rows else []
        super().__init__(table.heading(number), [], grids, table.all_notes())
        self._number = number
        # The tables that are waiting for a page get one after the last, and now and then before.
        self._table, self._flush = table, last or number % (_MOST_FLOATS // 3) == 0

    def _text_tables(self) -> list[str]:
        return list(_text(self._table)) if self.tables else []

    def _own_html(self) -> str:
        style = f"<style>\n{STYLE}</style>\n" if self._number == 1 else ""
        return style + html_table(self._number, self._table)

    def _own_latex(self) -> str:
        return latex_table(self._table) + ("\n\n\\clearpage" if self._flush else "")
