"""What goes in each table of a study: its numbers, marks, notes and warnings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.base.findings import Note, kind_of
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import listed, number_texts, percent
from sm_vr.reporting.study.layout import Cell, Line, Panel, Table
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,  # Stored studies look for it here.
    Found,
    Part,
    holm,
    results_of,
    where,
)

Options = Mapping[str, Any]
#: A label and the cells of a row. A market's first row is labelled with its name.
Row = tuple[str, dict[str, Cell]]

#: The autocorrelations among the descriptive statistics.
LAGS = 3
MISSING = Cell("n/a")
#: The kinds of note that mean nothing apart from the test's own summary, or that a table's own
#: note covers.
UNSAID = ("disagreement", "period", "halves")
#: What a verdict rests on, where that is not the variance-ratio test of the whole span.
GROUNDS = {
    "level": "the level is stationary",
    "may revert": "the level may be stationary",
    "seasonal root": "the seasonal pattern wanders",
    "seasons": "a seasonal pattern that cannot be taken out may cause the rejection",
    "changes": "the variance ratios differ from a random walk's in some stretches",
}
_STARS = "*, ** and *** mark significance at 10%, 5% and 1%"
_MOST_DECIMALS = 7
# The options with which a test is no longer the one that its label names.
_VARIANTS = {"score", "lags", "statistic", "ljung_box"}
# What a kind of note says under a table. The study's own notes have the dates and the remedies.
_WARNINGS = {
    "averaged": "The first autocorrelation is that of averaged prices, and may not be momentum.",
    "autocorrelated": "The residuals are autocorrelated, so effects may be found too often.",
    "break": "A break in the drift bears on the result.",
    "concentration": "A few returns carry most of the variance, so the p-values are unreliable.",
    "influential": "A few returns decide the result.",
    "interpolated": "Some values look interpolated, which bears on the result.",
    "length": "The longest horizon is too long for asymptotic p-values to be reliable.",
    "lopsided": "The large returns lie mostly on one side, so the largest p-value of several "
    "bootstraps counts.",
    "months apart": "A month that stands out from its half of the year is left out of Halloween.",
    "repeated": "Some values are repeated, which bears on the result.",
    "seasonal": "A fixed seasonal pattern bears on the result.",
    "short": "The sample is short, so not rejecting says little.",
    "skewness": "The large returns lie mostly on one side, so the test may reject too often.",
    "spacing": "The frequency of the data changes within the sample.",
    "volatility": "The volatility changes over time, so this test rejects too often.",
}


def stars(pvalue: float) -> str:
    return "*" * sum(pvalue <= level for level in (0.10, 0.05, 0.01))


def _pvalue(pvalue: float, brackets: str = "") -> Cell:
    return Cell(pvalue, None, stars(pvalue), brackets)


def _statistic(row: Mapping[str, float]) -> Cell:
    return Cell(row["statistic"], 2, stars(row["pvalue"]), "()")


def is_robust(options: Options) -> bool:
    """Whether Lo and MacKinlay's z allows for changing volatility under these options."""
    robust = options.get("robust")
    return options.get("method") != "exact" if robust is None else bool(robust)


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


def _cautions(one: Findings, result: Any) -> list[str]:
    """A result's notes, but for those on how the series was read."""
    quiet = (*UNSAID, "holidays", "filled")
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


def _untested(place: str, reason: str) -> str:
    return Note(f"Not tested for {place}: {reason}", "untested")


def _gather(
    found: Found, tests: Mapping[str, str], rows: Callable[[str, Findings], list[Row]]
) -> tuple[list[Block], list[str]]:
    """The rows of each sample on which one of the labelled `tests` ran, and why any did not."""
    blocks, labels = [], sample_labels(found)
    failed: dict[str, dict[str, None]] = defaultdict(dict)
    for part, markets in found.items():
        for name, one in markets.items():
            ran, notes = [test for test in tests if test in one.results], defaultdict(list)
            for test in ran:
                for note in _cautions(one, one.results[test]):
                    notes[note].append(tests[test])
            if ran or ("returns" in tests and one.description):
                own = {note: tuple(dict.fromkeys(by)) for note, by in notes.items()}
                blocks.append(Block(name, part, rows(str(name), one), own))
            # A market that has no values here, or no use anywhere, needs no further excuse.
            if part == WHOLE or (one.has_values and found[WHOLE][name].description):
                place = f"{name}{where((ALL if part[0] == ALL else labels[part[0]], part[1]))}"
                for test in tests.keys() & one.errors.keys():
                    failed[one.errors[test]][place] = None
    return blocks, [_untested("; ".join(at), why) for why, at in sorted(failed.items())]


def verdicts(found: Found, values: Mapping[Part, Mapping[Any, str | None]]) -> Sheet:
    blocks, several = [], len(found[WHOLE]) > 1
    for part, markets in values.items():
        corrected = holm({name: one.deciding for name, one in found[part].items()})
        for name, value in markets.items():
            one, cells = found[part][name], {"verdict": Cell(value or "not tested")}
            if (ratios := one.deciding) is not None:
                cells |= {kind: Cell(p, None) for kind, p in ratios.pvalues.items()}
                mark = "" if several else stars(ratios.pvalue)
                cells["p-value"] = Cell(ratios.pvalue, None, mark)
                cells["over the markets"] = _pvalue(corrected[name])
                cells["net of seasons"] = Cell("yes" if one.is_net_of_seasons else "no")
            if ratios is not None or part == WHOLE:
                blocks.append(Block(name, part, [(str(name), cells)], _bearing(one)))
    headings: dict[str, str | None] = {"verdict": "Verdict", "plain": "Plain"}
    headings |= {"weighted": "Weighted", "p-value": "Both"}
    notes = ["P-values of the wild-bootstrap test that all the variance ratios are one."]
    if any("weighted" in block.rows[0][1] for block in blocks):
        notes.append(
            "Plain is for the usual ratios, Weighted for those of returns divided by their "
            "volatility, and Both for the two together."
        )
    else:
        headings |= {"plain": None, "p-value": "p-value"}
    if several:
        notes.append("Holm's p-value allows for the number of markets in that sample.")
    notes += [f"{_STARS}.", *_gather(found, {"variance_ratio": ""}, lambda *_: [])[1]]
    shown = {"over the markets": "Holm" if several else None}
    shown["net of seasons"] = "Net of seasons" if _net_note(found) else None
    return Sheet("Verdicts", blocks, notes, headings | shown, repeats=True, order=list(headings))


def _bearing(one: Findings) -> dict[str, tuple[str, ...]]:
    """The deciding test's notes, and the verdict's ground if that test is not it."""
    notes = [] if one.deciding is None else _cautions(one, one.deciding)
    if ground := GROUNDS.get(one.verdict.ground):
        notes.append(f"The verdict does not rest on these p-values alone: {ground}.")
    return dict.fromkeys(notes, ())


def descriptive(found: Found) -> Sheet:
    spreads = [
        one.description["std"] for m in found.values() for one in m.values() if one.description
    ]
    texts = number_texts([spread / 10 for spread in spreads])
    decimals = min(max([len(text.partition(".")[2]) for text in texts], default=3), _MOST_DECIMALS)

    # A sampled value bears its period's last date, which may lie after the data.
    spans = {
        id(one): found[sample, AS_GIVEN][name].description
        for (sample, _), markets in found.items()
        for name, one in markets.items()
    }

    def rows(name: str, one: Findings) -> list[Row]:
        own, span = one.description, spans[id(one)]
        cells: dict[str, Cell] = {key: Cell(span[key]) for key in ("first", "last") if key in span}
        cells["returns"] = Cell(own["nobs"], 0)
        digits = dict.fromkeys(("mean", "std"), decimals)
        digits |= dict.fromkeys(("minimum", "maximum"), max(decimals - 2, 1))
        digits |= {"skewness": 2, "kurtosis": 2}
        cells |= {key: Cell(own[key], count) for key, count in digits.items() if key in own}
        if "jarque_bera" in own:
            cells["Jarque-Bera"] = Cell(own["jarque_bera"], 1, stars(own["jarque_bera_pvalue"]))
            cells |= {f"rho({lag})": Cell(own[f"rho_{lag}"]) for lag in range(1, LAGS + 1)}
        if "arch_lm" in own:
            cells["ARCH LM(10)"] = Cell(own["arch_lm"], 1, stars(own["arch_pvalue"]))
        return [(name, cells)]

    blocks, reasons = _gather(found, {"returns": ""}, rows)
    headings = {"first": "From", "last": "To", "returns": "Returns", "mean": "Mean", "std": "S.d."}
    headings |= {"minimum": "Min.", "maximum": "Max.", "skewness": "Skewness"}
    headings |= {"kurtosis": "Kurtosis"} | {f"rho({k})": f"ρ({k})" for k in range(1, LAGS + 1)}
    note = (
        "Statistics of the returns, which for prices are changes in logs. A normal law has a "
        "kurtosis of 3, and Jarque and Bera's statistic tests normality. ρ(k) is the "
        "autocorrelation at lag k. ARCH LM(10) is Engle's test for clustered volatility, with ten "
        f"lags. {_STARS}."
    )
    return Sheet("Descriptive statistics", blocks, [note, *reasons], headings)


def labels_of_tests(found: Found, tests: Mapping[str, Options]) -> dict[str, str]:
    """The name of each test in the tables."""
    labels: dict[str, str] = {}
    for test, options in tests.items():
        own = {"variance_ratio": "Wild bootstrap", "vr_stability": "Stability"}
        label = own.get(test) or RUNS[test][1].label
        if options.keys() & _VARIANTS and (result := _first(found, test)):
            label = result.title
        labels[test] = f"{label} ({test})" if label in labels.values() else label
    return labels


def _first(found: Found, test: str) -> Any:
    return next((r for m in found.values() for r in results_of(m, test).values()), None)


def _method(found: Found, test: str, options: Options) -> str:
    """Where a test's p-values come from, and with which options it ran."""
    result = _first(found, test)
    source = {"wild": "a wild bootstrap", "asymptotic": "the asymptotic law"}
    source |= {"weighted": "a weighted bootstrap", "permutation": "random permutations"}
    source |= {"simulated": "Gaussian simulation", "exact": "the exact Gaussian law"}
    source |= {"beta": "a Beta approximation", "chi2": "a chi-squared approximation"}
    text = f"P-values are from {source.get(result.method, result.method)}"
    text += f", with {result.reps:,} draws." if result.reps else "."
    shown = [f"{key}={value!r}" for key, value in options.items() if key != "exog"]
    shown += ["exog"] if "exog" in options else []
    return f"{text} Options: {', '.join(shown)}." if shown else text


def _net_note(found: Found) -> list[str]:
    net = any(one.is_net_of_seasons for markets in found.values() for one in markets.values())
    return ["Returns are net of seasons where the table of verdicts says so."] if net else []


def _horizons(blocks: Sequence[Block]) -> list[str]:
    keys = {key for block in blocks for key in block.rows[0][1]}
    return sorted(keys, key=lambda key: int(key.removeprefix("q = ")))


def _by_horizon(table: pd.DataFrame, cell: Callable[[dict[str, Any]], Cell]) -> dict[str, Cell]:
    return {f"q = {q}": cell(row) for q, row in table.to_dict("index").items()}


def _ratio_sheet(
    title: str, gathered: tuple[list[Block], list[str]], notes: list[str], tags: str | None = None
) -> Sheet:
    blocks, reasons = gathered
    order = _horizons(blocks)
    notes = ["A ratio above one shows momentum, and a ratio below it mean reversion.", *notes]
    if any(len(block.rows[0][1]) < len(order) for block in blocks):
        notes.append("A horizon q is left empty where the sample is too short for it.")
    return Sheet(f"Variance ratios: {title}", blocks, notes + reasons, tags=tags, order=order)


def _statistic_words(test: str, options: Options) -> str:
    if test.startswith("wright"):
        score = options.get("score", RUNS[test][1].options.get("score", "r1"))
        what = "ranks" if score.startswith("r") else "signs"
        return f"The ratios are those of the returns' {what}, with Wright's {score.upper()}"
    if test in ("variance_ratio", "lo_mackinlay", "chow_denning", "kim"):
        z = "heteroskedasticity-robust" if is_robust(options) else "homoskedastic"
        weighted = (
            " of returns weighted by volatility" if options.get("weights") == "volatility" else ""
        )
        return f"Each ratio{weighted} has Lo and MacKinlay's {z} z"
    return "Each ratio has this test's own standardised statistic"


def _plain_rows(name: str, table: pd.DataFrame) -> list[Row]:
    ratios = _by_horizon(table, lambda row: Cell(row["ratio"]))
    return [(name, ratios), ("(z)", _by_horizon(table, _statistic))]


def ratios(found: Found, test: str, label: str, options: Options) -> Sheet | None:
    """Markets by horizons, for a test that has them: the ratio, and its statistic below."""
    if (result := _first(found, test)) is None or not _has_ratios(result):
        return None
    gathered = _gather(found, {test: ""}, lambda n, one: _plain_rows(n, one.results[test].table))
    notes = [
        f"{_statistic_words(test, options)} in parentheses.",
        _method(found, test, options),
        f"{_STARS}, for that horizon and market alone.",
    ]
    return _ratio_sheet(label, gathered, notes)


def _has_ratios(result: Any) -> bool:
    return result.table.index.name == "horizon" and "ratio" in result.table


def weighted_ratios(found: Found) -> Sheet | None:
    """The other half of the evidence for the verdicts."""
    test = "variance_ratio_net"
    if (result := _first(found, test)) is None or "weighted_ratio" not in result.table:
        return None

    def rows(name: str, one: Findings) -> list[Row]:
        table = one.results[test].table.filter(like="weighted_")
        return _plain_rows(name, table.rename(columns=lambda key: key.removeprefix("weighted_")))

    notes = [
        "Each return is divided by its volatility as predicted from earlier returns, so that calm "
        "times count as much as turbulent ones. Each ratio has Lo and MacKinlay's "
        "heteroskedasticity-robust z in parentheses.",
        *_net_note(found),
        _method(found, test, {}),
        f"{_STARS}, for that horizon and market alone.",
    ]
    return _ratio_sheet("weighted by volatility", _gather(found, {test: ""}, rows), notes)


def multiple_ratios(found: Found, label: str, options: Options) -> Sheet | None:
    """Chow and Denning's layout: both z's, marked by whether they are significant jointly."""
    if (result := _first(found, "chow_denning")) is None:
        return None
    tests = {"chow_denning": "", "chow_denning_other_z": ""}
    order = list(tests)[::-1] if is_robust(options) else list(tests)

    def marked(row: dict[str, float]) -> Cell:
        joint, alone = (row[key] <= result.signif for key in ("pvalue_adj", "pvalue"))
        return Cell(row["statistic"], 2, "a" if joint else "b" if alone else "", "()")

    def rows(name: str, one: Findings) -> list[Row]:
        ratios = _by_horizon(one.results["chow_denning"].table, lambda row: Cell(row["ratio"]))
        return [(name, ratios)] + [
            (tag, _by_horizon(one.results[test].table, marked))
            for tag, test in zip(("Z1(q)", "Z2(q)"), order, strict=True)
            if test in one.results
        ]

    points = {
        f"{one.crit_value:.3f}"
        for markets in found.values()
        for test in tests
        for one in results_of(markets, test).values()
    }
    usual = not options.keys() & {"combine", "adjust"} and len(points) == 1
    point = f" (critical value {points.pop()})" if usual else ""
    notes = [
        "In parentheses are Lo and MacKinlay's Z1(q), which assumes constant volatility, and their "
        "heteroskedasticity-robust Z2(q).",
        _method(found, "chow_denning", options),
        f"a: significant at {percent(result.signif)}, allowing for all the horizons{point}.",
        "b: significant alone, but not jointly.",
    ]
    labelled = dict(zip(order, ("Z1", "Z2"), strict=True))
    return _ratio_sheet(label, _gather(found, labelled, rows), notes, tags="")


def block_lengths(found: Found, label: str, options: Options) -> Sheet | None:
    """Whang and Kim's test, with a row for each block length."""
    if _first(found, "whang_kim") is None:
        return None

    def rows(name: str, one: Findings) -> list[Row]:
        result = one.results["whang_kim"]
        first = {
            "statistic": Cell(result.test_statistic),
            "critical value": Cell(result.crit_value),
        }
        return [(name, first | {"p-value": _pvalue(result.pvalue)})] + [
            (str(b), {"critical value": Cell(row["crit_value"]), "p-value": _pvalue(row["pvalue"])})
            for b, row in result.table.to_dict("index").items()
        ]

    blocks, reasons = _gather(found, {"whang_kim": ""}, rows)
    notes = [
        "The statistic is the largest distance of a variance ratio from one, times the root of the "
        "number of returns. Its p-value is the share of overlapping blocks whose own statistic is "
        "larger. A sample's first row has the median p-value over the block lengths.",
        _method(found, "whang_kim", options),
        f"{_STARS}.",
    ]
    headings = {"statistic": "Statistic", "critical value": "Critical value"}
    return Sheet(f"{label} test by block length", blocks, notes + reasons, headings, tags="Block")


def _joint_statistic(result: Any) -> tuple[Cell, str]:
    """A test's statistic and its name. For one that is a p-value, the z behind it stands in."""
    name = result._statistic_name
    if not (name.startswith("Smallest") and "statistic" in result.table):
        return Cell(result.test_statistic), name
    table = result.table.assign(size=-result.table["statistic"].abs())
    z = table.sort_values(["pvalue", "size"])["statistic"].iloc[0]
    return Cell(z, data=result.test_statistic), "z at the horizon with the smallest p-value"


def joint(found: Found, labels: Mapping[str, str]) -> Sheet | None:
    names: dict[str, str] = {}

    def rows(name: str, one: Findings) -> list[Row]:
        statistics, pvalues = dict.fromkeys(labels.values(), MISSING), {}
        for test, label in labels.items():
            if result := one.results.get(test):
                statistics[label], names[label] = _joint_statistic(result)
                pvalues[label] = _pvalue(result.pvalue, "[]")
        return [(name, statistics), ("(p)", pvalues)]

    blocks, reasons = _gather(found, labels, rows)
    notes = [
        "Each test's p-value is in brackets, under its statistic, and covers all its horizons.",
        *(f"{label}: {name[0].lower()}{name[1:]}." for label, name in names.items()),
        f"{_STARS}, for that market alone.",
    ]
    return Sheet("Joint tests", blocks, notes + reasons) if labels else None


def changes(found: Found, options: Options) -> Sheet | None:
    """Whether the ratios change: between the sub-periods, which stand side by side, or at all."""
    wholes = {part: markets for part, markets in found.items() if part[0] == ALL}
    if _first(wholes, "vr_stability") is None:
        return None
    labels, several = sample_labels(found), len(found[WHOLE]) > 1
    corrected = {
        id(markets[name]): pvalue
        for markets in wholes.values()
        for name, pvalue in holm(results_of(markets, "vr_stability")).items()
    }

    def rows(name: str, one: Findings) -> list[Row]:
        result = one.results["vr_stability"]
        cells = {"statistic": Cell(result.test_statistic, 2)}
        cells["p-value"] = Cell(result.pvalue, None) if several else _pvalue(result.pvalue)
        cells |= {"over the markets": _pvalue(corrected[id(one)]), "q": Cell(result.horizon, 0)}
        ratios = result.periods["ratio"][result.periods["horizon"] == result.horizon]
        if one.compared:
            return [(name, cells | dict(zip(one.compared, map(Cell, ratios), strict=True)))]
        if not result.breaks:
            return [(name, cells)]
        starts = map(
            date_text, result.periods["start"][result.periods["horizon"] == result.horizon]
        )
        stretches = [
            {"from": Cell(a), "ratio": Cell(r)} for a, r in zip(starts, ratios, strict=True)
        ]
        return [(name, cells | stretches[0]), *(("", stretch) for stretch in stretches[1:])]

    blocks, reasons = _gather(wholes, {"vr_stability": ""}, rows)
    keys = {key for block in blocks for key in block.rows[0][1]}
    weighted = ", weighted by volatility," if options.get("weights", "volatility") else ""
    notes = [f"The test that the variance ratios{weighted} are the same throughout."]
    notes += [*_net_note(wholes), _method(wholes, "vr_stability", options)]
    if keys & labels.keys():
        notes.append(
            "Each sub-period has its ratio at the horizon q where a change is clearest. A market "
            "that lies within one sub-period is tested for a change at any date."
        )
    else:
        notes.append("A change may come at any date.")
    if "ratio" in keys:
        notes.append("Where one is found, each stretch has its first date and its ratio at q.")
    if several:
        notes.append("Holm's p-value allows for the number of markets.")
    headings = {"statistic": "Largest |z|", "p-value": "p-value"}
    shown = headings | {"over the markets": "Holm" if several else None, "q": "q", **labels}
    shown |= {"from": "From", "ratio": "Ratio"}
    notes += [f"{_STARS}.", *reasons]
    return Sheet("Changes in the variance ratios", blocks, notes, shown, order=list(shown))


def panel(found: Found, panels: Mapping[Part, Findings]) -> Sheet | None:
    blocks = []
    for part, one in panels.items():
        if result := one.results.get("panel_vr"):
            table = result.table.rename(lambda key: key.replace("_", " ")).to_dict("index")
            name = where(part)[2:] or ALL
            statistics = {key: Cell(row["statistic"]) for key, row in table.items()}
            pvalues = {key: _pvalue(row["pvalue"], "[]") for key, row in table.items()}
            cells = {"markets": Cell(len(result.series), 0)} | statistics
            label = sample_labels(found)[part[0]] + where((ALL, part[1]))
            blocks.append(Block(name, WHOLE, [(name, cells), ("(p)", pvalues)], {}, label))
    reasons = [
        _untested(where(part)[2:] or "the whole sample", one.errors["panel_vr"])
        for part, one in panels.items()
        if one.errors
        and (part == WHOLE or sum(bool(m.description) for m in found[part].values()) > 1)
    ]
    note = (
        "Kim and Shamsuddin's test that every market is a random walk, from the automatic "
        "variance-ratio z of each. P-values, in brackets, are from a wild bootstrap that keeps the "
        f"markets' correlation. {_STARS}."
    )
    headings = {"max": "Largest |z|", "sum of squares": "Sum of squares", "sum": "Scaled sum"}
    sheet = Sheet(
        "Panel test",
        blocks,
        [note, *reasons],
        headings | {"markets": "Markets"},
        "sample",
        order=["markets"],
    )
    return sheet if blocks or reasons else None


def calendar(found: Found) -> Iterator[Sheet]:
    """The tests of the calendar effects, and then their sizes."""
    test = "calendar_effects"

    def pvalues(name: str, one: Findings) -> list[Row]:
        own = {"any": one.results[test].pvalue, **one.results[test].table["pvalue_adj"]}
        return [(name, {key.replace("_", " "): _pvalue(p) for key, p in own.items()})]

    blocks, reasons = _gather(found, {test: ""}, pvalues)
    order = ["any", "weekday", "month", "turn of month", "holiday", "halloween"]
    headings = {key: key.capitalize() for key in order}
    note = (
        "Wild-bootstrap p-values of Wald tests of each effect in the mean return, given the "
        "others. Halloween compares November to April with May to October, and Month compares the "
        "months within each of those halves. "
        "The p-values allow for trying all the effects, but not for the number of markets. "
        f"{_STARS}."
    )
    yield Sheet("Calendar effects", blocks, [note, *reasons], headings, order=order)

    def sizes(terms: Sequence[str], name: str, one: Findings) -> list[Row]:
        scale, own = 100 if one.kind == "price" else 1, one.results[test].estimates.to_dict("index")
        table = {term.replace("_", " "): own[term] for term in terms if term in own}
        estimates = {key: Cell(scale * row["estimate"], decimals) for key, row in table.items()}
        return [(name, estimates), ("(t)", {key: _statistic(row) for key, row in table.items()})]

    errors = [
        (100 if one.kind == "price" else 1) * one.results[test].estimates["std_err"].median()
        for one in found[WHOLE].values()
        if test in one.results
    ]
    decimals = min(
        len(number_texts([10 * min(errors, default=1)])[0].partition(".")[2]), _MOST_DECIMALS
    )
    prices = [one.kind == "price" for one in found[WHOLE].values() if test in one.results]
    unit = "in per cent" if all(prices) else "in per cent for prices, and otherwise as given"
    unit = unit if any(prices) else "in the returns' own unit"
    kinds = {
        "days and Halloween": (
            [*WEEKDAYS, "turn_of_month", "holiday", "halloween"],
            "A weekday is measured from the average weekday; the turn of the month (its last "
            "trading day and first three) and the day before a holiday, from the other days; and "
            "Halloween is November to April less May to October.",
        ),
        "months": (MONTHS, "A month is measured from the average month of its half of the year."),
    }
    for title, (terms, meaning) in kinds.items():
        blocks, _ = _gather(found, {test: ""}, partial(sizes, terms))
        notes = [
            f"Differences in the mean return, {unit}, with White's t-ratios in parentheses.",
            meaning,
            f"{_STARS}, for that size alone.",
        ]
        if blocks := [block for block in blocks if block.rows[0][1]]:
            order = [term.replace("_", " ") for term in terms]
            short = headings | {"turn of month": "Month turn"}
            yield Sheet(f"Calendar sizes: {title}", blocks, notes, short, order=order)


def ranking(found: Found) -> Sheet | None:
    """The markets, from the one that is least often predictable."""
    results = results_of(found[WHOLE], "moving_windows")
    shares = {
        str(name): 100 * (moving.table["pvalue"].dropna() <= moving.signif).mean()
        for name, moving in results.items()
    }

    def rows(name: str, one: Findings) -> list[Row]:
        moving = one.results["moving_windows"]
        cells = {
            "rank": Cell(1 + sum(share < shares[name] for share in shares.values()), 0),
            "windows": Cell(int(moving.table["pvalue"].count()), 0),
            "% that reject": Cell(shares[name], 1),
            "ever predictable": _pvalue(moving.pvalue),
            "stretches": Cell(len(moving.periods), 0),
        }
        return [(name, cells)]

    blocks, reasons = _gather({WHOLE: found[WHOLE]}, {"moving_windows": ""}, rows)
    blocks.sort(key=lambda block: shares[str(block.name)])
    length = "".join({f" of {moving.window:,} returns" for moving in results.values()})
    note = (
        f"The wild-bootstrap variance-ratio test on windows{length}. Markets are ranked by the "
        "share of windows that reject taken alone. Windows overlap, so random walks differ widely "
        f"in that share: only the p-value, which allows for all windows, is a test. {_STARS}."
    )
    headings = {key: key.capitalize() for key in ("rank", "windows", "stretches")}
    headings["ever predictable"] = "p-value"
    sheet = Sheet("Moving windows", blocks, [note, *reasons], headings)
    return sheet if blocks or reasons else None


def all_sheets(
    found: Found,
    panels: Mapping[Part, Findings],
    tests: Mapping[str, Options],
    values: Mapping[Part, Mapping[Any, str | None]],
) -> list[Sheet]:
    """The tables of a study, in the order in which they are numbered."""
    made = [
        verdicts(found, values),
        descriptive(found),
        changes(found, tests.get("vr_stability", {})),
    ]
    labels = labels_of_tests(found, tests)
    labels.pop("vr_stability", None)
    for test, label in labels.items():
        if test == "chow_denning":
            made.append(multiple_ratios(found, label, tests[test]))
        elif test == "whang_kim":
            made.append(block_lengths(found, label, tests[test]))
        else:
            made.append(ratios(found, test, label, tests[test]))
    made.append(weighted_ratios(found))
    # The two have the same joint test, unless their options differ.
    if "lo_mackinlay" in tests and tests.get("chow_denning") == tests["lo_mackinlay"]:
        del labels["lo_mackinlay"]
    made += [joint(found, labels), panel(found, panels), *calendar(found), ranking(found)]
    return [sheet for sheet in made if sheet is not None]
