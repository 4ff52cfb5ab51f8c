"""A finished report, and the forms in which it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import held_warnings
from sm_vr.core.base.findings import kind_of
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.data.kinds import Kind
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.output.summary import Summary, latex_document
from sm_vr.core.output.text import plain
from sm_vr.differencing.words import heading
from sm_vr.reporting import stored
from sm_vr.reporting.answers import answers, kind_sentence, opening
from sm_vr.reporting.side_by_side import FAMILY, comparison, describe, side_by_side
from sm_vr.reporting.verdicts import KEYS, Verdict, verdicts
from sm_vr.reporting.walk import changes_over_time, random_walk
from sm_vr.version import __version__

#: Why the seasonal tests did not run on a series to which they do not apply.
NO_SEASONS = "The series has no seasonal cycle, or fewer than two turns of it."
COMPARED = "Each row's weight is its share of the evidence, by how well it predicts the series."
RETURNS = 'In the tables, a "return" is the change from one value to the next, after any logs.'
STATIONARY = (
    "This is about the changes, whose ratios can exceed 1 at short horizons even in a stationary "
    "series. It does not decide the answer."
)


@dataclass(repr=False, eq=False)
class Report:
    """The outcome of :func:`~sm_vr.report`.

    Attributes
    ----------
    kind : str
        How the series was taken.
    verdicts : dict
        The answers as data, None for a question that does not apply.

        - ``random_walk``: "not rejected", "momentum", "mean reversion" or "unclear". It is also
          "unclear" if momentum and mean reversion each have their time, and cancel.
        - ``changes_over_time``: "yes" or "no": does the variance ratio change within the sample?
        - ``long_run_root``, ``seasonal_roots``, ``fixed_pattern``, ``drifting_pattern`` and
          ``seasonal`` (a pattern of any sort): "yes", "no" or "unclear", of the values as given.
        - ``differencing``: the best choice, as ``log``, ``d``, ``D`` and its ``weight``.
        - ``filter``: the coefficients of the lag polynomial that removes the roots, or None if the
          evidence is weak.
        - ``cycles``: the ``cycle``, ``peak`` and ``trough`` of each pattern in the level.
        - ``half_life``: its ``estimate``, ``lower`` and ``upper`` ends in observations, for a
          stationary level. An infinite end is None in JSON.
    results : dict
        The result of each function that ran, under its name. "variance_ratio_net" is the run that
        decides, with ``weights="both"`` and net of any cycles; "seasonal_means_net" allows for
        autocorrelation; any other "_net" run is without bad ticks. A full report adds "wright_r2",
        "wright_s1", "wright_s2", "luger", and "kim" for Kim's bootstrap of the Chow-Denning test.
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
    _second: stored.LongRun | None = None
    _own_notes: tuple[str, ...] = ()
    #: False in a report that was stored before there was a comparison of models.
    _compared: bool = False

    def _found(self) -> dict[str, Verdict]:
        walk = {
            "random_walk": random_walk(self.results),
            "changes_over_time": Verdict(changes_over_time(self.results)),
        }
        return dict.fromkeys(KEYS, Verdict(None)) | verdicts(self.results) | walk

    @property
    def verdicts(self) -> dict[str, Any]:
        if not self._compared:
            return dict.fromkeys(KEYS) | stored.stored_verdicts(self.results, self._second)
        return {key: found.value for key, found in self._found().items()}

    def _answers(self) -> dict[str, str]:
        if not self._compared:
            found = stored.stored_verdicts(self.results, self._second)
            return stored.stored_answers(found, self.results)
        return answers(self._found(), self.results, self.kind)

    def _opening(self) -> list[str]:
        """The series in a few sentences, and how it was taken."""
        told = opening(self._found(), self.results) if self._compared else [stored.NOTE]
        return [*told, kind_sentence(self.kind, self._reason)]

    def _skip_notes(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            if reason != NO_SEASONS:
                names.setdefault(reason, []).append(name)
        return [f"Skipped {', '.join(group)}: {reason}" for reason, group in names.items()]

    def _notes_of(self, notes: Iterable[str]) -> list[str]:
        """A result's notes, less those that the opening has, or that the verdict would belie."""
        rejected = self._compared and random_walk(self.results).value != "not rejected"
        idle = ("scale", "cycles", *(["short"] if rejected else []))
        return [note for note in dict.fromkeys(notes) if kind_of(note) not in idle]

    @property
    def notes(self) -> list[str]:
        found = [note for result in self.results.values() for note in getattr(result, "notes", [])]
        first = [kind_sentence(self.kind, self._reason), *self._sample.notes, *self._own_notes]
        return self._notes_of([*first, *found, *self._warnings, *self._skip_notes()])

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

    def _title(self) -> str:
        if "select_differencing" in self.results:
            return heading(self.results["select_differencing"])
        series = self._series()
        span = f", {series['start']} to {series['end']}" if series["start"] else ""
        return f"{series['name'] or 'Series'}: {series['nobs']:,} observations{span}"

    def _is_shown(self, name: str) -> bool:
        """Whether a result has a section. One whose table another run repeats has none."""
        if f"{name}_net" in self.results and self._compared:
            return name == "variance_ratio" and bool(self.results[f"{name}_net"].net_of)
        return name not in FAMILY or name in ("variance_ratio", "lo_mackinlay")

    def _section(self, name: str) -> Summary:
        """What is shown of one result. The rest of the family shares Lo and MacKinlay's place."""
        result = self.results[name]
        if name == "compare_models":
            return comparison(result)
        if name == "lo_mackinlay" and self._full:
            return side_by_side(self.results, self._description())
        section = result.summary()
        if name == "lo_mackinlay":
            section.lead.append("For comparison. The joint test is Chow and Denning's.")
        if name == "select_differencing":
            section.title, section.lead = "Comparison of models", [COMPARED]
        if (
            name == "variance_ratio"
            and self._compared
            and random_walk(self.results).ground == "level"
        ):
            section.lead.append(STATIONARY)
        if name == "test_seasonality":
            section.tables = []
        return section

    def _sections(self) -> list[Summary]:
        """The evidence, then the notes. A note that several tests share is given once."""
        places = {name: place for place, name in enumerate(self.results)}
        order = sorted(places, key=lambda name: places[name.removesuffix("_net")])
        sections = {name: self._section(name) for name in order if self._is_shown(name)}
        for section in sections.values():
            section.notes = self._notes_of(section.notes)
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
            *([] if self.kind == "return" else [RETURNS]),
            f"Computed with sm_vr {__version__}.",
        ]
        return [*sections.values(), Summary("Notes", notes=notes)]

    def summary(self) -> Summary:
        """The series and the answers in plain words, then each test's summary, then the notes."""
        found = [f"{ask} {answer}" for ask, answer in self._answers().items()]
        warnings = [f"Warning: {message}" for message in self._warnings]
        return Summary(
            self._title(), [*self._opening(), *warnings, *found], sections=self._sections()
        )

    def to_dict(self) -> dict[str, Any]:
        """The report as plain JSON values: what ``sm-vr report --format json`` prints."""
        tests = {
            name: {"table": plain(result)} if isinstance(result, pd.DataFrame) else result.to_dict()
            for name, result in self.results.items()
        }
        return {
            "series": self._series(),
            "opening": self._opening(),
            "verdicts": plain(self.verdicts),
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

        found, drawn = self._answers(), pictures(self._sample, self.results)
        return page(
            self._title(), " ".join(self._opening()), self._warnings, found, drawn, self._sections()
        )

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
