"""The rows of a study's table, gathered from its samples and arranged for print or as data."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from sm_vr.core.base.findings import Note, kind_of
from sm_vr.core.output.text import listed
from sm_vr.randomwalk.ratios.stability_results import StabilityResults
from sm_vr.reporting.study.layout import Cell, Line, Panel, Table
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,  # Stored studies look for it here.
    Found,
    Options,
    Part,
    results_of,
    where,
)

#: A label and the cells of a row. A market's first row is labelled with its name.
Row = tuple[str, dict[str, Cell]]

STARS = "*, ** and *** mark significance at 10%, 5% and 1%"
#: The kinds of note that mean nothing apart from the test's own summary, or that a table's own
#: note covers.
UNSAID = ("disagreement", "period", "halves")
# What a kind of note says under a table. The study's own notes have the dates and the remedies.
_WARNINGS = {
    "averaged": "The first autocorrelation is that of averaged prices, and may not be momentum.",
    "autocorrelated": "The residuals are autocorrelated, so effects may be found too often.",
    "break": "A break in the drift bears on the result.",
    "concentration": "A few returns carry most of the variance, so the p-values are unreliable.",
    "influential": "A few returns decide the result.",
    "interpolated": "Some values look interpolated, which bears on the result.",
    "length": "The longest horizon is too long for asymptotic p-values to be reliable.",
    "months apart": "A month that stands out from its half of the year is left out of Halloween.",
    "one-sided": "The large returns lie mostly on one side, so the largest p-value of several "
    "bootstraps counts.",
    "repeated": "Some values are repeated, which bears on the result.",
    "seasonal": "A fixed seasonal pattern bears on the result.",
    "short": "The sample is short, so not rejecting says little.",
    "skewness": "The large returns lie mostly on one side, so the test may reject too often.",
    "spacing": "The frequency of the data changes within the sample.",
    "volatility": "The volatility changes over time, so this test rejects too often.",
}
_WARNINGS["lopsided"] = _WARNINGS["one-sided"]  # The kind's name in stored studies.


class Block(NamedTuple):
    """The rows of one market in one sample."""

    name: Any
    part: Part
    rows: list[Row]
    #: The notes of its tests, each with the labels of the tests that gave it.
    notes: dict[str, tuple[str, ...]]
    #: What is printed in place of its name, if anything.
    label: str = ""


def sample_labels(found: Found, name: Any = None) -> dict[str, str]:
    """Short names for the samples: their years, or one market's own, if those tell them apart."""
    samples = [sample for sample, sampling in found if sampling == AS_GIVEN and sample != ALL]
    ends = {sample: sample.split(" to ") for sample in samples}
    dated = all(len(pair) == 2 and pair[0][4:5] in ("-", "Q") for pair in ends.values())
    described = {s: found[s, AS_GIVEN].get(name, Findings()).description for s in samples}
    own = {s: [one["first"], one["last"]] for s, one in described.items() if "first" in one}
    for spans in (ends | own, ends) if dated else ():
        years = {s: "-".join(dict.fromkeys(end[:4] for end in pair)) for s, pair in spans.items()}
        if len(set(years.values())) == len(years):
            return {ALL: "All"} | years
    return {ALL: "All"} | {sample: sample for sample in samples}


@dataclass(frozen=True)
class Sheet:
    """A table's content. It is printed whole, and handed out as data a sample at a time."""

    title: str
    blocks: list[Block]
    notes: list[str]
    #: The printed heading of each column that is not headed by its key; None hides the column.
    headings: Mapping[str, str | None] = field(default_factory=dict)
    corner: str = "market"
    #: Whether the labels of a market's later rows are printed, and under what heading.
    tags: str | None = None
    #: Whether to print a sub-period that holds the whole of a market's sample.
    repeats: bool = False
    order: Sequence[str] = ()

    @property
    def excuses(self) -> list[str]:
        """If it has no rows, why."""
        reasons = [] if self.blocks else self.notes
        return [f"{self.title}: {reason}" for reason in reasons if kind_of(reason) == "untested"]

    def _keys(self, rows: Sequence[Row]) -> list[str]:
        keys = dict.fromkeys(key for _, cells in rows for key in cells)
        return [key for key in dict.fromkeys([*self.order, *keys]) if key in keys]

    def pieces(self) -> dict[str, list[Row]]:
        """The rows of each sample, by its title."""
        pieces: dict[str, list[Row]] = defaultdict(list)
        for block in self.blocks:
            pieces[self.title + where(block.part)] += block.rows
        return dict(pieces) or {self.title: []}

    def frames(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for title, rows in self.pieces().items():
            keys, index = self._keys(rows), pd.Index([row[0] for row in rows], name=self.corner)
            texts = [[str(cells.get(key, "")) for key in keys] for _, cells in rows]
            yield title, pd.DataFrame(texts, index, keys)

    def _printed(self, found: Found) -> list[Block]:
        """The blocks by sampling, then by market, then by sample."""
        names = {name: at for at, name in enumerate(dict.fromkeys(b.name for b in self.blocks))}
        samplings = list(dict.fromkeys(sampling for _, sampling in found))

        def repeats(block: Block) -> bool:
            if self.repeats or block.part[0] == ALL:
                return False
            whole = found[ALL, block.part[1]][block.name]
            return found[block.part][block.name].description == whole.description

        blocks = [block for block in self.blocks if not repeats(block)]
        return sorted(blocks, key=lambda b: (samplings.index(b.part[1]), names[b.name]))

    def table(self, found: Found) -> Table:
        """The table for print."""
        blocks, labels = self._printed(found), sample_labels(found)
        split = any(block.part[0] != ALL for block in blocks)
        warnings, marks = _warnings(blocks)
        panels: dict[str, list[Line]] = defaultdict(list)
        for at, block in enumerate(blocks):
            lines, sample = panels[block.part[1]], sample_labels(found, block.name)[block.part[0]]
            opens = not lines or blocks[at - 1].name != block.name
            for row, (label, cells) in enumerate(block.rows):
                left = [(block.label or label) if opens and not row else ""]
                left += [sample if not row else ""] if split else []
                left += [] if self.tags is None else [label if row else ""]
                if row:
                    lines.append(Line(left, cells, follows=True))
                else:
                    lines.append(Line(left, cells, marks[at], opens, opens or len(block.rows) > 1))
        keys = self._keys([row for block in blocks for row in block.rows])
        headings = {key: self.headings.get(key, key) for key in keys}
        corner = [self.corner.capitalize(), *(["Sample"] if split else [])]
        starts = [sample.split(" to ")[0] for sample in labels][2:]
        return Table(
            self.title,
            corner + ([] if self.tags is None else [self.tags]),
            {key: heading for key, heading in headings.items() if heading is not None},
            [
                Panel(_panel_title(at, sampling, list(panels)), lines)
                for at, (sampling, lines) in enumerate(panels.items())
            ],
            [*self.notes, *([f"A new sub-period starts at {listed(starts)}."] if split else [])],
            warnings,
        )


def _panel_title(at: int, sampling: str, samplings: list[str]) -> str:
    if samplings == [AS_GIVEN]:
        return ""
    what = "the data as given" if sampling == AS_GIVEN else f"sampled {sampling}"
    return f"Panel {chr(ord('A') + at)}: {what}"


def cautions(one: Findings, result: Any) -> list[str]:
    """A result's notes, but for those on how the series was read."""
    quiet = {*UNSAID, "filled"}
    if result is one.evidence.get("variance_ratio_net") or isinstance(result, StabilityResults):
        quiet.add("")  # Their notes without a kind tell how the seasons were found.
    return [note for note in result.notes if note not in one.read and kind_of(note) not in quiet]


def _warnings(blocks: Sequence[Block]) -> tuple[list[tuple[str, str]], list[str]]:
    """The tests' notes, one of each kind, and for each block the numbers of those that apply."""
    groups: dict[tuple[str, tuple[str, ...]], set[int]] = defaultdict(set)
    for at, block in enumerate(blocks):
        own: dict[str, dict[str, None]] = defaultdict(dict)
        for note, tests in block.notes.items():
            named = () if kind_of(note) == "short" else tests
            own[_WARNINGS.get(kind_of(note), note)] |= dict.fromkeys(named)
        for text, by in own.items():
            groups[text, tuple(by)].add(at)
    general, numbered, marks = [], list[tuple[str, str]](), defaultdict(list)
    for (text, tests), places in groups.items():
        text = f"{listed(tests)}: {text}" if any(tests) else text
        if len(places) == len(blocks):
            general.append(("", text))
            continue
        numbered.append((str(len(numbered) + 1), text))
        for at in places:
            marks[at].append(numbered[-1][0])
    return general + numbered, [",".join(marks[at]) for at in range(len(blocks))]


def stars(pvalue: float) -> str:
    return "*" * sum(pvalue <= level for level in (0.10, 0.05, 0.01))


def pvalue_cell(pvalue: float, brackets: str = "") -> Cell:
    return Cell(pvalue, None, stars(pvalue), brackets)


def statistic_cell(row: Mapping[str, float]) -> Cell:
    return Cell(row["statistic"], 2, stars(row["pvalue"]), "()")


def first_result(found: Found, test: str) -> Any:
    return next((r for m in found.values() for r in results_of(m, test).values()), None)


def method_note(found: Found, test: str, options: Options) -> str:
    """Where a test's p-values come from, and with which options it ran."""
    result = first_result(found, test)
    source = {"wild": "a wild bootstrap", "asymptotic": "the asymptotic law"}
    source |= {"weighted": "a weighted bootstrap", "permutation": "random permutations"}
    source |= {"simulated": "Gaussian simulation", "exact": "the exact Gaussian law"}
    source |= {"beta": "a Beta approximation", "chi2": "a chi-squared approximation"}
    text = f"P-values are from {source.get(result.method, result.method)}"
    text += f", with {result.reps:,} draws." if result.reps else "."
    shown = [f"{key}={value!r}" for key, value in options.items() if key != "exog"]
    shown += ["exog"] if "exog" in options else []
    return f"{text} Options: {', '.join(shown)}." if shown else text


def net_note(found: Found) -> list[str]:
    net = any(one.is_net_of_seasons for markets in found.values() for one in markets.values())
    return ["Returns are net of seasons where the table of verdicts says so."] if net else []


def untested(place: str, reason: str) -> str:
    return Note(f"Not tested for {place}: {reason}", "untested")


def gather(
    found: Found, tests: Mapping[str, str], rows: Callable[[str, Findings], list[Row]]
) -> tuple[list[Block], list[str]]:
    """The rows of each sample on which one of the labelled `tests` ran, and why any did not."""
    blocks, labels = [], sample_labels(found)
    failed: dict[str, dict[str, None]] = defaultdict(dict)
    for part, markets in found.items():
        for name, one in markets.items():
            ran, notes = [test for test in tests if test in one.results], defaultdict(list)
            for test in ran:
                for note in cautions(one, one.results[test]):
                    notes[note].append(tests[test])
            if ran or ("returns" in tests and one.description):
                own = {note: tuple(dict.fromkeys(by)) for note, by in notes.items()}
                blocks.append(Block(name, part, rows(str(name), one), own))
            # A market that has no values here, or no use anywhere, needs no further excuse.
            if part == WHOLE or (one.has_values and found[WHOLE][name].description):
                place = f"{name}{where((ALL if part[0] == ALL else labels[part[0]], part[1]))}"
                for test in tests.keys() & one.errors.keys():
                    failed[one.errors[test]][place] = None
    return blocks, [untested("; ".join(at), why) for why, at in sorted(failed.items())]
