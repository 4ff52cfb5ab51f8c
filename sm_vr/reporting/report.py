"""A finished report, and the forms in which it is shown."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import held_warnings
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.data.kinds import Kind
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.output.summary import Summary, latex_document
from sm_vr.core.output.text import plain
from sm_vr.reporting.answers import answers, kind_sentence
from sm_vr.reporting.side_by_side import FAMILY, comparison, describe, side_by_side
from sm_vr.reporting.verdicts import LongRun, verdicts
from sm_vr.version import __version__


@dataclass(repr=False, eq=False)
class Report:
    """The outcome of :func:`~sm_vr.report`.

    Attributes
    ----------
    kind : str
        How the series was taken.
    verdicts : dict
        The answers as data, None for a question that could not be asked. ``random_walk`` is "not
        rejected", "momentum", "mean reversion" or "unclear". ``long_run_root``, ``seasonal_roots``,
        ``fixed_pattern`` and ``drifting_pattern`` are "yes", "no" or "unclear". ``filter`` holds
        the coefficients of the lag polynomial that removes the roots, or None if it is unclear.
    results : dict
        The result of each function that ran, under its name. If another run of a test decides, net
        of a fixed pattern, autocorrelation or bad ticks, its name ends in "_net".
        A full report adds "wright_r2",
        "wright_s1", "wright_s2", and "kim" for Kim's bootstrap of the Chow-Denning test.
    skipped : dict
        The reason for each test that did not run.
    notes : list of str
        Everything that was read, guessed, dropped, filled or skipped.
    """

    _sample: Sample
    kind: Kind
    _reason: str | None
    results: dict[str, Any]
    skipped: dict[str, str]
    _warnings: list[str]
    _full: bool
    _second: LongRun | None = None
    _own_notes: tuple[str, ...] = ()

    @property
    def verdicts(self) -> dict[str, Any]:
        return {key: found.value for key, found in verdicts(self.results, self._second).items()}

    def _answers(self) -> dict[str, str]:
        return answers(verdicts(self.results, self._second), self.results, self.skipped)

    def _skip_notes(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            names.setdefault(reason, []).append(name)
        return [f"Skipped {', '.join(group)}: {reason}" for reason, group in names.items()]

    @property
    def notes(self) -> list[str]:
        found = [note for result in self.results.values() for note in getattr(result, "notes", [])]
        opening = [kind_sentence(self.kind, self._reason), *self._sample.notes, *self._own_notes]
        return list(dict.fromkeys([*opening, *found, *self._warnings, *self._skip_notes()]))

    def _series(self) -> dict[str, Any]:
        sample = self._sample
        present = np.flatnonzero(~np.isnan(sample.values))
        start = end = None
        if sample.index is not None and is_dated(sample.index):
            start, end = map(date_text, sample.index[present[[0, -1]]])
        return {
            "name": sample.name,
            "kind": self.kind,
            "nobs": len(present),
            "start": start,
            "end": end,
        }

    def _description(self) -> dict[str, float]:
        with held_warnings():
            return describe(as_returns(self._sample, self.kind).values)

    def _heading(self) -> tuple[str, str]:
        series = self._series()
        span = f", {series['start']} to {series['end']}" if series["start"] else ""
        title = f"{series['name'] or 'Series'}: {series['nobs']:,} observations{span}"
        return title, kind_sentence(self.kind, self._reason)

    def _section(self, name: str) -> Summary | None:
        """What is shown of one result. The rest of the family shares Lo and MacKinlay's place."""
        result = self.results[name]
        if name == "compare_models":
            return comparison(result)
        if name == "lo_mackinlay" and self._full:
            return side_by_side(self.results, self._description())
        if name in FAMILY and name not in ("variance_ratio", "lo_mackinlay"):
            return None
        section = result.summary()
        if name == "lo_mackinlay":
            section.lead.append("For comparison. The joint test is Chow and Denning's.")
        if name.endswith("_net") and name != "variance_ratio_net":
            section.title += ", as it decides"
        if name in ("test_seasonality", "seasonal_means_net"):
            section.tables = []
        return section

    def _sections(self) -> list[Summary]:
        """The evidence, then the notes. A note that several tests share is given once."""
        places = {name: place for place, name in enumerate(self.results)}
        order = sorted(places, key=lambda name: places[name.removesuffix("_net")])
        sections = {name: part for name in order if (part := self._section(name))}
        users: dict[str, list[str]] = {}
        for name, section in sections.items():
            for note in dict.fromkeys(section.notes):
                users.setdefault(note, []).append(name)
        shared = {note: note for note in self._sample.notes}
        for note, names in users.items():
            if len(names) > 1 and note not in shared:
                shared[note] = note if len(names) > 3 else f"For {', '.join(names)}: {note}"
        for section in sections.values():
            section.notes = [note for note in dict.fromkeys(section.notes) if note not in shared]
        notes = [
            *shared.values(),
            *self._own_notes,
            *self._skip_notes(),
            f"Computed with sm_vr {__version__}.",
        ]
        return [*sections.values(), Summary("Notes", notes=notes)]

    def summary(self) -> Summary:
        """The answers in plain words, then each test's summary, then the notes."""
        title, taken = self._heading()
        found = [f"{ask} {answer}" for ask, answer in self._answers().items()]
        warnings = [f"Warning: {message}" for message in self._warnings]
        return Summary(title, [taken, *warnings, *found], sections=self._sections())

    def to_dict(self) -> dict[str, Any]:
        """The report as plain JSON values: what ``sm-vr report --format json`` prints."""
        tests = {
            name: {"table": plain(result)} if isinstance(result, pd.DataFrame) else result.to_dict()
            for name, result in self.results.items()
        }
        return {
            "series": self._series(),
            "verdicts": self.verdicts,
            "answers": list(self._answers().values()),
            "notes": self.notes,
            "skipped": dict(self.skipped),
            **({"description": plain(self._description())} if self._full else {}),
            "tests": tests,
        }

    def to_latex(self) -> str:
        """The report as a whole LaTeX document. ``summary().as_latex()`` is its body."""
        return latex_document(self.summary())

    def to_html(self) -> str:
        """The report as one web page with its pictures inside. It needs matplotlib."""
        from sm_vr.reporting.page import page
        from sm_vr.reporting.pictures import pictures

        found, drawn = self._answers(), pictures(self._sample, self.kind, self.results)
        return page(*self._heading(), self._warnings, found, drawn, self._sections())

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
