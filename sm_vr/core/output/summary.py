"""A summary that answers first, and its text, HTML, LaTeX and CSV forms."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable

import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import csv_text, latex_text, number_texts, printable, pvalue_text

WIDTH = 88
# The most rows, and letters in a label, of one table on a LaTeX page.
_PAGE_ROWS, _LONGEST_LABEL = 42, 22
# More columns than this are set closer together.
_ROOMY_COLUMNS = 8
_LATEX_OPENING = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\begin{document}
"""
_HEADERS = {
    "pvalue": "p-value",
    "pvalue_adj": "adj. p-value",
    "std_err": "std. error",
    "crit_value": "crit. value",
    "nobs": "obs.",
    "ci_lower": "CI lower",
    "ci_upper": "CI upper",
}


def _cells(name: str, column: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return ["" if pd.isna(item) else date_text(item) for item in column]
    return [pvalue_text(item) for item in column] if "pvalue" in name else number_texts(column)


def _header(name: str) -> str:
    return _HEADERS.get(name) or name.replace("pvalue", "p-value").replace("_", " ")


def as_table(frame: pd.DataFrame, title: str = "") -> SimpleTable:
    """A DataFrame as a table of text, index first. Columns with "pvalue" in the name are such."""
    names = [str(name) for name in frame.columns]
    columns = [[date_text(label) for label in frame.index]]
    columns += [_cells(name, frame.iloc[:, k]) for k, name in enumerate(names)]
    rows = [[printable(cell) for cell in row] for row in zip(*columns, strict=True)]
    headers = [printable(_header(name)) for name in [str(frame.index.name or ""), *names]]
    return SimpleTable(rows, headers, title=printable(title))


def _rows(table: SimpleTable) -> list[list[str]]:
    return [[str(cell.data).strip() for cell in row] for row in table]


def wrapped(text: str, indent: str = "") -> str:
    """Lines of the page's width, with no break inside a p-value."""
    return textwrap.fill(
        indent + re.sub(r"\bp ([=<]) ", "p\0\\1\0", printable(text)),
        WIDTH,
        subsequent_indent=" " * len(indent),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


def _text_table(table: SimpleTable) -> str:
    rows = _rows(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    title = [wrapped(table.title)] if table.title else []
    return "\n".join([*title, rule, lines[0], rule, *lines[1:], rule])


def _html_table(table: SimpleTable) -> str:
    head, *body = ([html.escape(cell) for cell in row] for row in _rows(table))
    # A caption inside the table would scroll out of sight with it on a narrow screen.
    lines = [f"<p><em>{html.escape(table.title)}</em></p>"] if table.title else []
    lines.append('<div class="table"><table class="simpletable">')
    lines.append("<thead><tr>" + "".join(f"<th>{cell}</th>" for cell in head) + "</tr></thead>")
    for first, *rest in body:
        lines.append(f"<tr><th>{first}</th>" + "".join(f"<td>{c}</td>" for c in rest) + "</tr>")
    return "\n".join([*lines, "</table></div>"])


def _latex_table(table: SimpleTable) -> str:
    rows = _rows(table)
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    title = [latex_text(table.title) + r"\par\nopagebreak\smallskip"] if table.title else []
    # A long label wraps, and a long table goes on in pieces, as a tabular cannot break.
    wraps = max(len(row[0]) for row in rows) > _LONGEST_LABEL
    begin = r"\begin{tabular}{" + ("p{4cm}" if wraps else "l") + "r" * (len(rows[0]) - 1) + "}"
    size = _PAGE_ROWS // (1 + wraps) // 2 * 2
    grids = [
        "\n".join(
            [begin, r"\hline", head, r"\hline", *body[at : at + size], r"\hline", r"\end{tabular}"]
        )
        for at in range(0, max(len(body), 1), size)
    ]
    opening = r"\begin{center}\small"
    if len(rows[0]) > _ROOMY_COLUMNS:
        opening += r"\setlength{\tabcolsep}{4pt}"
    return "\n".join([opening, *title, "\n\n".join(grids), r"\end{center}"])


class Summary(summary.Summary):
    """The answer in words, then the evidence, then what was done to the data.

    It prints as text and shows as HTML in a notebook. Names stay text in every form. The LaTeX
    needs no package.

    Attributes
    ----------
    title : str
    lead : list of str
        The opening sentences.
    tables : list of statsmodels.iolib.table.SimpleTable
    notes : list of str
    sections : list of Summary
        The parts of a report.

    Examples
    --------
    >>> import sm_vr
    >>> summary = sm_vr.lo_mackinlay(sm_vr.datasets.load_wti(), kind="price").summary()
    >>> print(summary.as_latex())
    \\subsection*{Lo-MacKinlay...
    """

    def __init__(
        self,
        title: str,
        lead: Iterable[str] = (),
        tables: Iterable[SimpleTable] = (),
        notes: Iterable[str] = (),
        sections: Iterable["Summary"] = (),
    ) -> None:
        super().__init__()
        self.title, self.lead, self.tables = title, list(lead), list(tables)
        self.notes, self.sections = list(notes), list(sections)

    def _all_notes(self) -> list[str]:
        return [*self.notes, *(self.extra_txt or "").splitlines()]

    def _own_text(self) -> str:
        title = wrapped(self.title)
        lead = ("\n\n" if self.sections else "\n").join(map(wrapped, self.lead))
        heading = f"{title}\n{'=' * min(len(title), WIDTH)}\n{lead}".rstrip()
        body = [heading, *self._text_tables()]
        if notes := self._all_notes():
            body.append("\n".join(wrapped(note, "- ") for note in notes))
        return "\n\n".join(body)

    def _text_tables(self) -> list[str]:
        return [_text_table(table) for table in self.tables]

    def _own_html(self) -> str:
        lines = [f"<section>\n<h3>{html.escape(self.title)}</h3>"]
        lines += [f"<p>{html.escape(sentence)}</p>" for sentence in self.lead]
        lines += map(_html_table, self.tables)
        if notes := self._all_notes():
            items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
            lines.append(f'<ul class="notes">{items}</ul>')
        return "\n".join([*lines, "</section>"])

    def _own_latex(self) -> str:
        blocks = [r"\subsection*{" + latex_text(self.title) + "}"]
        blocks += [*map(latex_text, self.lead), *map(_latex_table, self.tables)]
        style = r"{\footnotesize\raggedright\noindent "
        blocks += [style + latex_text(note) + r"\par}" for note in self._all_notes()]
        return "\n\n".join(blocks)

    def as_text(self) -> str:
        """The summary as plain text."""
        return "\n\n\n".join(part._own_text() for part in (self, *self.sections))

    def as_html(self) -> str:
        """The summary as a fragment of HTML."""
        return "\n".join(part._own_html() for part in (self, *self.sections))

    def as_latex(self) -> str:
        """The summary as a fragment of LaTeX."""
        return "\n\n".join(part._own_latex() for part in (self, *self.sections))

    def as_csv(self) -> str:
        """The summary as CSV, with a quote before any text that looks like a formula."""
        rows: list[list[str]] = []
        for part in (self, *self.sections):
            rows += [[text] for text in (part.title, *part.lead)]
            for table in part.tables:
                rows += ([[table.title]] if table.title else []) + _rows(table)
            rows += [[note] for note in part._all_notes()]
        output = io.StringIO()
        csv.writer(output, lineterminator="\n").writerows(map(csv_text, row) for row in rows)
        return output.getvalue()

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> None:
        """Notebooks would try to typeset the LaTeX as a formula; they get the HTML."""


def latex_document(body: Summary) -> str:
    """A summary as a whole LaTeX document."""
    return f"{_LATEX_OPENING}{body.as_latex()}\n\\end{{document}}\n"
