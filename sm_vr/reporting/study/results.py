"""A finished study, and the forms in which it is shown."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import kind_of
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.files import write_whole
from sm_vr.core.output.summary import Summary, latex_document
from sm_vr.core.output.text import listed, plain, true_minus
from sm_vr.reporting.study.answers import Answers, Verdicts, verdicts_of
from sm_vr.reporting.study.layout import STYLE, Table, TableSummary, html_tables, latex_table
from sm_vr.reporting.study.samples import (
    AS_GIVEN,
    WHOLE,
    Findings,
    Found,
    Options,
    Part,
    holm,
    where,
)
from sm_vr.reporting.study.sheets import UNSAID, Sheet, sample_labels
from sm_vr.reporting.study.tables import all_sheets
from sm_vr.reporting.study.workbook import workbook
from sm_vr.version import __version__

_KEYS = ["series", "sample", "sampling", "test"]
_NUMBERS = ["statistic", "pvalue", "pvalue_adj"]
# The runs that have rows in `table`, besides the tests that were asked for.
_ALSO = (
    *("chow_denning_other_z", "variance_ratio_net", "vr_stability"),
    *("calendar_effects", "moving_windows", "panel_vr"),
)


def _details(test: str, result: Any) -> Iterator[dict[str, Any]]:
    """A result's rows, each by its horizon or its term."""
    if test == "moving_windows":
        return  # Thousands of windows would swamp the rest.
    by_horizon = result.table.index.name == "horizon"
    sizes = result.estimates.to_dict("index") if test == "calendar_effects" else {}
    for label, row in result.table.to_dict("index").items():
        place = {"horizon": label} if by_horizon else {"term": date_text(label)}
        estimate = sizes.pop(label)["estimate"] if label in sizes else row.get("ratio")
        yield place | {key: row.get(key) for key in _NUMBERS} | {"estimate": estimate}
        if "weighted_ratio" in row:
            own = {key: row[f"weighted_{key}"] for key in _NUMBERS}
            yield place | own | {"term": "weighted", "estimate": row["weighted_ratio"]}
    yield from ({"term": term} | row for term, row in sizes.items())
    if test == "vr_stability" and result.breaks:
        for row in result.periods.to_dict("records"):
            term = f"{date_text(row['start'])} to {date_text(row['end'])}"
            yield {"term": term, "horizon": row["horizon"], "estimate": row["ratio"]}


class StudyResults:
    """The outcome of :func:`~sm_vr.efficiency_study`.

    Attributes
    ----------
    verdicts : dict
        For each market, the verdict on the random walk over the whole sample, as in `Report`, once
        the number of markets is allowed for. It is None if the market could not be tested.
    verdicts_by_sample : dict
        The same for each sample: "all", and each sub-period.
    table : pandas.DataFrame
        The tests' numbers in tidy form. A row has its ``series``, ``sample``, ``sampling`` and
        ``test``. The whole sample is "all", and the given frequency "as given". A test's first row
        is the joint one, whose ``pvalue_adj`` is Holm's, over the markets; NaN means not tested.
        Its later rows have a ``horizon`` or a ``term``, such as a calendar effect or a block
        length, and there ``pvalue_adj`` allows for the test's other rows. ``estimate`` is the
        variance ratio, or the effect's size. "variance_ratio_net" is the run that decides the
        verdict, and "chow_denning_other_z" that test with the z that was not asked for.
    description : pandas.DataFrame
        The descriptive statistics of each ``series``, ``sample`` and ``sampling``.
    tables : dict of pandas.DataFrame
        The tables as text with stars, one for each sample and sampling, by title. In print, the
        samples of one title make one table.
    results, errors : dict
        Each result, or the reason for none, under (series, sample, sampling, test). The series of
        the panel test is None.
    notes : list of str
    """

    _options: Mapping[str, Options] = {}

    def __init__(
        self,
        found: dict[tuple[Any, Part], Findings],
        panels: dict[Part, Findings],
        tests: dict[str, Options],
        notes: list[str],
        warnings: list[str],
        shared: dict[str, Any],
    ) -> None:
        self._parts: Found = defaultdict(dict)
        for (name, part), one in found.items():
            self._parts[part][name] = one
        self._panels, self._warnings = panels, warnings
        self._tests, self._options = list(tests), tests
        self.signif, self.reps, self.seed = shared["signif"], shared["reps"], shared["rng"]
        every = found | {(None, part): one for part, one in panels.items()}
        self.results, self.errors = (
            {
                (name, *part, test): x
                for (name, part), one in every.items()
                for test, x in getattr(one, what).items()
            }
            for what in ("results", "errors")
        )
        self.table = self._tidy()
        self.verdicts = verdicts_of(self._parts[WHOLE], self.signif)
        made = self._sheets()
        excuses = [excuse for sheet in made for excuse in sheet.excuses]
        self.notes = [*notes, *warnings, *excuses, *self._tests_notes(every)]
        self.tables = dict(pair for sheet in made for pair in sheet.frames())

    def _verdicts(self) -> dict[Part, Verdicts]:
        """A stored study keeps its verdicts, and has none for a sample that lacks the test."""
        found = {part: verdicts_of(markets, self.signif) for part, markets in self._parts.items()}
        sought = {
            part: verdicts
            for part, verdicts in found.items()
            if any(
                "variance_ratio" in one.results | one.errors for one in self._parts[part].values()
            )
        }
        return sought | {WHOLE: self.verdicts}

    @property
    def verdicts_by_sample(self) -> dict[str, Verdicts]:
        return {part[0]: own for part, own in self._verdicts().items() if part[1] == AS_GIVEN}

    @property
    def description(self) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(_KEYS, (name, *part), strict=False)) | one.description
            for part, markets in self._parts.items()
            for name, one in markets.items()
            if one.description
        )

    def _tidy(self) -> pd.DataFrame:
        rows = []
        for part, markets in self._parts.items():
            for test in dict.fromkeys([*self._tests, *_ALSO]):
                results = {
                    name: one.results.get(test)
                    for name, one in (markets | {None: self._panels[part]}).items()
                    if test in one.results or (test in one.errors and test in self._tests)
                }
                for name, corrected in holm(results).items():
                    keys, result = dict(zip(_KEYS, (name, *part, test), strict=True)), results[name]
                    if result is None:
                        rows.append(keys)
                        continue
                    headline = result.test_statistic, result.pvalue, corrected
                    rows.append(keys | dict(zip(_NUMBERS, headline, strict=True)))
                    if (
                        len(result.table) > 1
                        or result.table.index.name == "horizon"
                        or test in _ALSO
                    ):
                        rows += [keys | row for row in _details(test, result)]
        table = pd.DataFrame(rows, columns=[*_KEYS, "horizon", *_NUMBERS, "estimate", "term"])
        # Beside the panel's None, pandas would turn names that are whole numbers into floats.
        table["series"] = pd.Series([row["series"] for row in rows], dtype=object)
        return table.astype({"horizon": "Int64", **dict.fromkeys([*_NUMBERS, "estimate"], float)})

    def _tests_notes(self, every: dict[tuple[Any, Part], Findings]) -> list[str]:
        """Each of the tests' caveats once, with the cells to which it applies."""
        places: dict[str, dict[Part, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
        tests: dict[str, dict[str, None]] = defaultdict(dict)
        for (name, part), one in every.items():
            market = "the panel" if name is None else str(name)
            for note in one.read if part == WHOLE else ():
                places[note][part][market] = None
            for test in (test for test in one.results if test in {*self._tests, *_ALSO}):
                for note in one.results[test].notes:
                    if note not in one.read and kind_of(note) not in UNSAID:
                        places[note][part][market] = tests[note][test] = None
        notes, count = [], len(self.verdicts)
        for note, parts in places.items():
            named = "; ".join(
                ("all markets" if len(names) == count > 2 else listed(list(names))) + where(part)
                for part, names in parts.items()
            )
            everywhere = sum(map(len, parts.values())) == len(self._parts) * count > 2
            by = f" ({', '.join(tests[note])})" if tests[note] else ""
            notes.append(f"{'Every sample' if everywhere else named}{by}: {note}")
        if len(self.verdicts) > self.signif * (self.reps + 1):
            needed = int(np.ceil(len(self.verdicts) / self.signif))
            notes.append(
                f"With so many markets, no answer can be No below {needed:,} draws. Raise reps."
            )
        return [
            *notes,
            f"Computed with sm_vr {__version__}: {self.reps:,} draws, seed {self.seed}.",
        ]

    def _sheets(self) -> list[Sheet]:
        tests = {test: self._options.get(test, {}) for test in self._tests}
        return all_sheets(self._parts, self._panels, tests, self._verdicts())

    def _tables(self) -> list[Table]:
        return [sheet.table(self._parts) for sheet in self._sheets() if sheet.blocks]

    def _answers(self) -> dict[str, str]:
        return dict(iter(Answers(self._parts, self._verdicts(), self._panels, self.signif)))

    def _title(self) -> str:
        names = list(self.verdicts)
        return (
            f"Efficiency study of {names[0] if len(names) == 1 else counted(len(names), 'market')}"
        )

    def _opening(self) -> list[str]:
        answers = [f"{question} {answer}" for question, answer in self._answers().items()]
        return [*(f"Warning: {message}" for message in self._warnings), *answers]

    def summary(self) -> Summary:
        """The answers in plain words, then the tables, then the notes."""
        tables = self._tables()
        sections = [TableSummary(n, table, n == len(tables)) for n, table in enumerate(tables, 1)]
        notes = Summary("Notes", notes=self.notes)
        return Summary(self._title(), self._opening(), sections=[*sections, notes])

    def to_dict(self) -> dict[str, Any]:
        """The study as plain JSON values: what ``sm-vr study --format json`` prints."""
        errors = [
            dict(zip([*_KEYS, "error"], [*key, text], strict=True))
            for key, text in self.errors.items()
        ]
        tables = {
            title: [
                {sheet.corner: label}
                | {key: cell.value if cell.data is None else cell.data for key, cell in own.items()}
                for label, own in rows
            ]
            for sheet in self._sheets()
            for title, rows in sheet.pieces().items()
        }
        answers = self._answers()
        found = {"verdicts": self.verdicts, "verdicts_by_sample": self.verdicts_by_sample}
        found |= {"questions": list(answers), "answers": list(answers.values())}
        found |= {key: getattr(self, key) for key in ("signif", "reps", "seed", "notes")}
        return plain(
            found | {"table": self.table.to_dict("records"), "tables": tables, "errors": errors}
        )

    def to_latex(self, table: int | str | None = None) -> str:
        """The study as a whole LaTeX document, or one table to put in your own.

        Parameters
        ----------
        table : int or str, optional
            The table's number, its title, or a part of the title that no other has, such as
            "Chow-Denning". It comes with a caption and a label, and needs no package.
        """
        if table is None:
            return latex_document(self.summary())
        tables, wanted = self._tables(), str(table).casefold()
        found = [t for n, t in enumerate(tables, 1) if wanted in (str(n), t.title.casefold())]
        if not found and not wanted.isdigit():
            found = [one for one in tables if wanted in one.title.casefold()]
        if len(found) != 1:
            titles = "; ".join(f"{n}. {one.title}" for n, one in enumerate(tables, 1))
            many = "Several tables match" if found else "No table matches"
            raise ValueError(f"{many} {table!r}. Give the number or the title of one: {titles}.")
        return latex_table(found[0]) + "\n"

    def to_html(self) -> str:
        """The study as one web page. Without matplotlib it has no pictures."""
        from sm_vr.reporting import page
        from sm_vr.reporting.pictures import Picture, svg
        from sm_vr.reporting.study.overview import overview

        first, windows = "<p>The pictures need matplotlib: pip install matplotlib</p>", ""
        with contextlib.suppress(ImportError):
            picture = overview(self._parts, sample_labels(self._parts), self.signif)
            first = "" if picture is None else page.figure(picture)
            caption = "Shaded where the test rejects, allowing for all this market's windows."
            pictures = [
                Picture(str(name), caption, svg(one.results["moving_windows"].plot))
                for name, one in self._parts[WHOLE].items()
                if "moving_windows" in one.results
            ]
            windows = page.gallery("Moving windows", pictures)
        tables = self._tables()
        links = {one.label: one.heading(n) for n, one in enumerate(tables, 1)}
        links |= ({"pictures": "Pictures of the moving windows"} if windows else {}) | {
            "notes": "Notes"
        }
        contents = "".join(
            f'<li><a href="#{to}">{escape(text)}</a></li>' for to, text in links.items()
        )
        notes = "".join(f"<li>{escape(true_minus(note))}</li>" for note in self.notes)
        body = [
            f'<div class="first"><div>{page.opening(self._warnings, self._answers())}</div>',
            f"<div>{first}\n<nav><h3>Contents</h3><ul>{contents}</ul></nav></div></div>",
            *html_tables(tables),
            windows,
            '<h2 id="notes">Notes</h2>',
            "<details><summary>Show the notes on the data and the tests</summary>",
            f'<ul class="notes">{notes}</ul></details>',
        ]
        return page.document(self._title(), body, "study", STYLE)

    def _workbook(self) -> bytes:
        opening = [self._title(), *self._opening()]
        return workbook(opening, self._tables(), {"All results": self.table}, self.notes)

    def to_excel(self, path: "str | os.PathLike[str]") -> None:
        """Write a workbook with a sheet for each table. Its numbers are numbers, and show stars."""
        if hasattr(path, "write"):
            path.write(self._workbook())
        else:
            write_whole(self._workbook(), path)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
