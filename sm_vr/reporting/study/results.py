"""A finished study, and the forms in which it is shown."""

import os
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import kind_of
from sm_vr.core.output.files import write_whole
from sm_vr.core.output.summary import Summary, as_table, latex_document
from sm_vr.core.output.text import listed, p_equals, percent, plain
from sm_vr.many.sequential import adjusted
from sm_vr.reporting.answers import when_predictable
from sm_vr.reporting.study import sheets
from sm_vr.reporting.study.samples import WHOLE, Part
from sm_vr.reporting.study.sheets import Cell, Findings, Sheet
from sm_vr.reporting.study.workbook import workbook
from sm_vr.reporting.verdicts import deciding, random_walk
from sm_vr.version import __version__

_COLUMNS = ["series", "sample", "sampling", "test", "horizon", "statistic", "pvalue", "pvalue_adj"]
_MOST_NAMED = 6


def _some(names: list[Any]) -> str:
    """Names for a sentence, cut short if there are many."""
    rest = len(names) - _MOST_NAMED
    shown = names if rest < 2 else [*names[:_MOST_NAMED], f"{rest} others"]
    return listed(list(map(str, shown)))


class StudyResults:
    """The outcome of :func:`~sm_vr.efficiency_study`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each ``series``, ``sample``, ``sampling``, ``test`` and ``horizon``, with its
        ``statistic``, ``pvalue`` and ``pvalue_adj``. The whole sample is "all", the given frequency
        is "as given", and a joint test has no horizon. At a horizon, ``pvalue_adj`` allows for the
        other horizons; for a joint test it is Holm's, over the markets. NaN means not tested.
    tables : dict of pandas.DataFrame
        The tables for print, by title, as text with stars.
    verdicts : dict
        For each market, the verdict on the random walk, as in `Report`, once the number of markets
        is allowed for. It is None if the market could not be tested.
    results, errors : dict
        Each result, or the reason for none, under (series, sample, sampling, test). The series of
        the panel test is None.
    notes : list of str
    """

    def __init__(
        self,
        found: dict[tuple[Any, Part], Findings],
        panels: dict[Part, Findings],
        tests: list[str],
        notes: list[str],
        warnings: list[str],
        shared: dict[str, Any],
    ) -> None:
        self._parts: dict[Part, dict[Any, Findings]] = defaultdict(dict)
        for (name, part), one in found.items():
            self._parts[part][name] = one
        self._panels, self._tests, self._warnings = panels, tests, warnings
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
        self._deciding = {
            name: deciding(one.results, "variance_ratio")
            for name, one in self._parts[WHOLE].items()
        }
        self._adjusted = self._holm(self._deciding)
        self.verdicts = {name: self._verdict(name) for name in self._deciding}
        self.notes = [*notes, *warnings, *self._tests_notes(every)]
        self.tables = {sheet.title: sheet.frame() for sheet in self._sheets()}

    @staticmethod
    def _holm(results: dict[Any, Any]) -> dict[Any, float]:
        pvalues = np.array([np.nan if one is None else one.pvalue for one in results.values()])
        corrected = pvalues if np.isnan(pvalues).all() else adjusted(pvalues, "holm")
        return dict(zip(results, corrected.tolist(), strict=True))

    def _tidy(self) -> pd.DataFrame:
        rows = []
        for part, markets in self._parts.items():
            for test in self._tests:
                results = {name: one.results.get(test) for name, one in markets.items()}
                for (name, result), holm in zip(
                    results.items(), self._holm(results).values(), strict=True
                ):
                    headline = (result.test_statistic, result.pvalue) if result else (np.nan,) * 2
                    rows.append((name, *part, test, None, *headline, holm))
                    if result and result.table.index.name == "horizon":
                        own = result.table[_COLUMNS[-3:]].itertuples()
                        rows += [(name, *part, test, *row) for row in own]
        return pd.DataFrame(rows, columns=_COLUMNS).astype({"horizon": "Int64"})

    def _verdict(self, name: Any) -> str | None:
        if (ratios := self._deciding[name]) is None:
            return None
        value = random_walk(ratios).value
        lost = ratios.conclusion == "reject" and self._adjusted[name] > self.signif
        return "not rejected" if lost else value

    def _tests_notes(self, every: dict[tuple[Any, Part], Findings]) -> list[str]:
        """Each of the tests' caveats once, with the cells to which it applies."""
        cells: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for (name, part), one in every.items():
            place = f"{'the panel' if name is None else name}{sheets.where(part)}"
            for note in one.read * (part == WHOLE):
                cells[note][""].append(place)
            for test, result in one.results.items():
                for note in result.notes if test != "seasonal_means_net" else ():
                    if note not in one.read and kind_of(note) not in ("disagreement", "period"):
                        cells[note][test].append(place)
        notes = []
        for note, tests in cells.items():
            places = list(dict.fromkeys(place for own in tests.values() for place in own))
            by = f" ({', '.join(tests)})" * any(tests)
            everywhere = len(places) == len(self._parts) * len(self._deciding) > 2
            notes.append(f"{'Every sample' if everywhere else '; '.join(places)}{by}: {note}")
        if len(self._deciding) > self.signif * (self.reps + 1):
            needed = int(np.ceil(len(self._deciding) / self.signif))
            notes.append(
                f"With so many markets, no answer can be No below {needed:,} draws. Raise reps."
            )
        return [
            *notes,
            f"Computed with sm_vr {__version__}: {self.reps:,} draws, seed {self.seed}.",
        ]

    def _verdict_sheet(self) -> Sheet:
        rows = []
        for name, ratios in self._deciding.items():
            cells = {"verdict": Cell(self.verdicts[name] or sheets.MISSING)}
            if ratios is not None:
                net = "variance_ratio_net" in self._parts[WHOLE][name].results
                cells["p-value"] = Cell(ratios.pvalue, decimals=None)
                cells["over the markets"] = sheets.pvalue_cell(self._adjusted[name])
                cells["net of seasons"] = Cell("yes" if net else "no")
            rows.append((str(name), cells))
        note = (
            f"The wild-bootstrap variance-ratio test, and Holm's correction of it. {sheets.STARS}"
        )
        return Sheet(
            "Verdicts", rows, [note, *sheets.reasons(self._parts[WHOLE], ["variance_ratio"])]
        )

    def _sheets(self) -> list[Sheet]:
        whole, made = self._parts[WHOLE], [self._verdict_sheet()]
        # The two tests have the same ratios and z's.
        repeated = {"chow_denning", "kim"} if "lo_mackinlay" in self._tests else set()
        joint = [
            test
            for test in self._tests
            if test != "lo_mackinlay" or "chow_denning" not in self._tests
        ]
        for part, markets in self._parts.items():
            made.append(sheets.descriptive(markets, part))
            ratios = [
                sheets.by_horizon(markets, part, test)
                for test in self._tests
                if test not in repeated
            ]
            made += [*filter(None, ratios), sheets.joint(markets, part, joint)]
        if self._panels[WHOLE].results or self._panels[WHOLE].errors:
            made.append(sheets.panel(self._panels))
        made.append(sheets.calendar(whole))
        if any("moving_windows" in one.results | one.errors for one in whole.values()):
            made.append(sheets.ranking(whole))
        return made

    def _walk_answer(self) -> str:
        groups = defaultdict(list)
        for name, verdict in self.verdicts.items():
            groups[verdict].append(name)
        allowing = f", allowing for the {len(self.verdicts)} markets" * (len(self.verdicts) > 1)
        words = {
            "momentum": "No for %s: momentum.",
            "mean reversion": "No for %s: mean reversion.",
            "not rejected": "Yes, as far as the sample shows, for %s.",
            "unclear": "Unclear for %s: a break, a few returns or a change of frequency decides "
            "it, as the notes say.",
            None: "Not tested: %s.",
        }
        sentences = [text % _some(groups[key]) for key, text in words.items() if groups[key]]
        alone = [
            name for name in groups["not rejected"] if self._deciding[name].conclusion == "reject"
        ]
        if alone:
            sentences.append(f"Taken alone, the test would reject for {_some(alone)}.")
        return f"{' '.join(sentences)} This is at {percent(self.signif)}{allowing}."

    def _named(self, test: str) -> tuple[list[Any], dict[Any, Any]] | None:
        """The markets on which a test rejects after Holm's correction, and all its results."""
        results = {name: one.results.get(test) for name, one in self._parts[WHOLE].items()}
        if not any(results.values()):
            return None
        return [name for name, p in self._holm(results).items() if p <= self.signif], results

    def _answers(self) -> dict[str, str]:
        several = len(self.verdicts) > 1
        allowing = ", allowing for the number of markets" * several
        found = {
            "Are they random walks?" if several else "Is it a random walk?": self._walk_answer()
        }
        if panel := self._panels[WHOLE].results.get("panel_vr"):
            words = (
                "Yes: the panel test rejects"
                if panel.conclusion == "reject"
                else "No sign of it: the panel test does not reject"
            )
            found["Taken together, is any predictable?"] = f"{words} ({p_equals(panel.pvalue)})."
        if named := self._named("calendar_effects"):
            answer = f"Yes for {_some(named[0])}" if named[0] else "No sign of any"
            alone = [k for k, one in named[1].items() if one and one.pvalue <= self.signif]
            alone = [name for name in alone if name not in named[0]]
            lost = f" Taken alone, {_some(alone)} would show one." if alone else ""
            found["Are there calendar effects?"] = f"{answer}{allowing}.{lost}"
        if named := self._named("moving_windows"):
            answer = f"Yes for {_some(named[0])}" if named[0] else "No single stretch stands out"
            found["Was any predictable for a time?"] = f"{answer}{allowing}."
            for name in named[0][:_MOST_NAMED]:
                found[f"When was {name} predictable?"] = when_predictable(named[1][name], "")
        return found

    def _title(self) -> str:
        names = list(self.verdicts)
        return (
            f"Efficiency study of {names[0] if len(names) == 1 else counted(len(names), 'market')}"
        )

    def _opening(self) -> list[str]:
        answers = [f"{question} {answer}" for question, answer in self._answers().items()]
        return [*(f"Warning: {message}" for message in self._warnings), *answers]

    def _sections(self) -> list[Summary]:
        sections = [
            Summary(
                f"Table {number}. {sheet.title}",
                [],
                [as_table(piece, raw=True) for piece in sheet.narrow()],
                sheet.notes,
            )
            for number, sheet in enumerate(self._sheets(), 1)
        ]
        return [*sections, Summary("Notes", notes=self.notes)]

    def summary(self) -> Summary:
        """The answers in plain words, then the tables, then the notes."""
        return Summary(self._title(), self._opening(), sections=self._sections())

    def to_dict(self) -> dict[str, Any]:
        """The study as plain JSON values: what ``sm-vr study --format json`` prints."""
        errors = [
            dict(zip([*_COLUMNS[:4], "error"], [*key, text], strict=True))
            for key, text in self.errors.items()
        ]
        tables = {
            sheet.title: [
                {sheet.corner: label} | {key: cell.value for key, cell in cells.items()}
                for label, cells in sheet.rows
            ]
            for sheet in self._sheets()
        }
        found = {"verdicts": self.verdicts, "answers": list(self._answers().values())}
        found |= {key: getattr(self, key) for key in ("signif", "reps", "seed", "notes")}
        return plain(
            found | {"table": self.table.to_dict("records"), "tables": tables, "errors": errors}
        )

    def to_latex(self) -> str:
        """The study as a whole LaTeX document. ``summary().as_latex()`` is its body."""
        return latex_document(self.summary())

    def to_html(self) -> str:
        """The study as one web page. The pictures of moving windows need matplotlib."""
        from sm_vr.reporting.page import page
        from sm_vr.reporting.pictures import Picture, svg

        caption = "Shaded where the test rejects, allowing for all this market's windows."
        pictures = [
            Picture(str(name), caption, svg(one.results["moving_windows"].plot))
            for name, one in self._parts[WHOLE].items()
            if "moving_windows" in one.results
        ]
        return page(self._title(), "", self._warnings, self._answers(), pictures, self._sections())

    def _workbook(self) -> bytes:
        return workbook([self._title(), *self._opening()], self._sheets(), self.table, self.notes)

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
