"""The tables of a study, as numbers with the p-values behind their stars."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.output.text import number_texts, pvalue_text
from sm_vr.reporting.study.samples import WHOLE, Part

MISSING = "n/a"
STARS = "Stars: * p-value at most 10%, ** at most 5%, *** at most 1%."
_MOST_COLUMNS = 8
# Wider headings fit on a page only a few at a time.
_MOST_HEADINGS = 72


@dataclass
class Findings:
    """What was found on one sample of one market."""

    results: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    description: dict[str, float] = field(default_factory=dict)
    #: The notes on how the series was read, which all its tests repeat.
    read: list[str] = field(default_factory=list)


def stars(pvalue: float) -> str:
    return "*" * sum(pvalue <= level for level in (0.10, 0.05, 0.01))


@dataclass(frozen=True)
class Cell:
    """A number or a text, the p-value that gives it stars, and its decimals (None: a p-value)."""

    value: Any = MISSING
    pvalue: float = np.nan
    decimals: int | None = 3

    def __str__(self) -> str:
        if isinstance(self.value, str):
            return self.value
        text = (
            pvalue_text(self.value) if self.decimals is None else f"{self.value:,.{self.decimals}f}"
        )
        return text + stars(self.pvalue)


def pvalue_cell(pvalue: float) -> Cell:
    return Cell(pvalue, pvalue, None)


@dataclass(frozen=True)
class Sheet:
    """A table: a label and some cells for each row, and the notes that go under it."""

    title: str
    rows: list[tuple[str, dict[str, Cell]]]
    notes: list[str]
    corner: str = "market"

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for _, cells in self.rows for name in cells))

    def grid(self) -> list[list[Cell]]:
        return [[cells.get(name, Cell()) for name in self.columns] for _, cells in self.rows]

    def frame(self) -> pd.DataFrame:
        index = pd.Index([label for label, _ in self.rows], name=self.corner)
        return pd.DataFrame([list(map(str, row)) for row in self.grid()], index, self.columns)

    def narrow(self) -> Iterator[pd.DataFrame]:
        """The frame in pieces that fit across a page."""
        frame, chosen = self.frame(), list[str]()
        for name in self.columns:
            if chosen and (
                len(chosen) == _MOST_COLUMNS or len("  ".join([*chosen, name])) > _MOST_HEADINGS
            ):
                yield frame[chosen]
                chosen = []
            chosen.append(name)
        yield frame[chosen]


def where(part: Part) -> str:
    """The words that tell a sample from the whole."""
    return (
        "" if part == WHOLE else f", {part[0]}" if part[1] == WHOLE[1] else f", sampled {part[1]}"
    )


def reasons(markets: Mapping[Any, Findings], tests: list[str]) -> list[str]:
    """Why each marked cell is empty."""
    found = [
        f"{MISSING}, {name}: {one.errors[test]}"
        for name, one in markets.items()
        for test in tests
        if test in one.errors
    ]
    return list(dict.fromkeys(found))


def descriptive(markets: Mapping[Any, Findings], part: Part) -> Sheet:
    described = pd.DataFrame([one.description for one in markets.values()])
    small = number_texts(described["std"] / 10) if "std" in described else []
    decimals = min(max([len(text.partition(".")[2]) for text in small], default=3), 7)
    rows = []
    for name, one in markets.items():
        own, cells = one.description, {"returns": Cell()}
        if own:
            cells = {"returns": Cell(own["nobs"], decimals=0)}
            cells |= {key: Cell(own[key], decimals=decimals) for key in ("mean", "std")}
            cells |= {key: Cell(own[key], decimals=2) for key in ("skewness", "kurtosis")}
        if "arch_lm" in own:
            cells["ARCH LM(10)"] = Cell(own["arch_lm"], own["arch_pvalue"], 1)
        rows.append((str(name), cells))
    notes = [f"A normal law has a kurtosis of 3. {STARS}", *reasons(markets, ["returns"])]
    return Sheet(f"Descriptive statistics{where(part)}", rows, notes)


def by_horizon(markets: Mapping[Any, Findings], part: Part, test: str) -> Sheet | None:
    """Markets by horizons, for a test that has them: the ratio, and its z in the row below."""
    tables = {name: one.results[test].table for name, one in markets.items() if test in one.results}
    if not any(table.index.name == "horizon" for table in tables.values()):
        return None
    horizons, rows = sorted({q for table in tables.values() for q in table.index}), []
    for name in markets:
        own = tables[name].to_dict("index") if name in tables else {}
        ratios = {f"q = {q}": Cell(own[q]["ratio"]) if q in own else Cell() for q in horizons}
        z = {f"q = {q}": Cell(row["statistic"], row["pvalue"], 2) for q, row in own.items()}
        rows += [(str(name), ratios), ("(z)", z)]
    notes = [
        f"Ratios above 1 mean momentum, and below 1 mean reversion. {STARS} Each is that horizon's "
        "own, not adjusted for the other horizons or markets.",
        *reasons(markets, [test]),
    ]
    if any(len(table) < len(horizons) for table in tables.values()):
        notes.append(f"{MISSING} beside other numbers: the series is too short for that horizon.")
    return Sheet(f"Variance ratios: {label_of(test)}{where(part)}", rows, notes)


def label_of(test: str) -> str:
    return "Wild bootstrap" if test == "variance_ratio" else RUNS[test][1].label


def joint(markets: Mapping[Any, Findings], part: Part, tests: list[str]) -> Sheet:
    rows = []
    for name, one in markets.items():
        ran = {label_of(test): one.results.get(test) for test in tests}
        statistics = {
            key: Cell(r.test_statistic, r.pvalue) if r else Cell() for key, r in ran.items()
        }
        pvalues = {key: Cell(r.pvalue, decimals=None) for key, r in ran.items() if r}
        rows += [(str(name), statistics), ("(p)", pvalues)]
    smallest = " The wild bootstrap's statistic is its smallest p-value." * (
        "variance_ratio" in tests
    )
    note = f"Each statistic, over its p-value.{smallest} {STARS} "
    note += "They are not adjusted for the markets."
    return Sheet(f"Joint tests{where(part)}", rows, [note, *reasons(markets, tests)])


def panel(panels: Mapping[Part, Findings]) -> Sheet:
    rows = []
    for part, one in panels.items():
        table = one.results["panel_vr"].table.to_dict("index") if one.results else {}
        named = {key.replace("_", " "): row for key, row in table.items()}
        rows.append(
            (
                where(part)[2:] or "all",
                {k: Cell(r["statistic"], r["pvalue"]) for k, r in named.items()},
            )
        )
        rows.append(
            ("(p)", {key: Cell(row["pvalue"], decimals=None) for key, row in named.items()})
        )
    labelled = {where(part)[2:] or "all": one for part, one in panels.items()}
    notes = [f"H0: every market is a random walk. {STARS}", *reasons(labelled, ["panel_vr"])]
    return Sheet("Panel test", rows, notes, "sample")


def calendar(markets: Mapping[Any, Findings]) -> Sheet:
    rows, lacking = [], set[int]()
    for name, one in markets.items():
        cells = {"any": Cell()}
        if result := one.results.get("calendar_effects"):
            own = {key.replace("_", " "): p for key, p in result.table["pvalue_adj"].items()}
            cells = {key: pvalue_cell(p) for key, p in ({"any": result.pvalue} | own).items()}
            lacking.add(len(cells))
        rows.append((str(name), cells))
    notes = [
        f"P-values of each effect in the mean, adjusted for the other effects but not for the "
        f"markets. {STARS}",
        *[f"{MISSING} beside other numbers: the dates do not allow that effect."]
        * (len(lacking) > 1),
    ]
    return Sheet("Calendar effects", rows, notes + reasons(markets, ["calendar_effects"]))


def ranking(markets: Mapping[Any, Findings]) -> Sheet:
    """The markets, from the one that is least often predictable."""
    shares, cells = {}, {}
    for name, one in markets.items():
        if moving := one.results.get("moving_windows"):
            pvalues = moving.table["pvalue"].dropna()
            shares[name] = 100 * (pvalues <= moving.signif).mean()
            cells[name] = {
                "windows": Cell(len(pvalues), decimals=0),
                "% that reject": Cell(shares[name], decimals=1),
                "ever predictable": pvalue_cell(moving.pvalue),
                "stretches": Cell(len(moving.periods), decimals=0),
            }
    ranks = pd.Series(list(shares.values()), dtype=float).rank(method="min")
    rows = sorted(zip(ranks, shares, strict=True), key=lambda pair: pair[0])
    ranked = [(str(name), {"rank": Cell(rank, decimals=0)} | cells[name]) for rank, name in rows]
    ranked += [(str(name), {"rank": Cell()}) for name in markets if name not in cells]
    note = (
        "Ranked by the share of windows that reject taken alone. Windows overlap, so random walks "
        f"differ widely in that share: only the p-value, which allows for all windows, is a "
        f"test. {STARS}"
    )
    return Sheet("Moving windows", ranked, [note, *reasons(markets, ["moving_windows"])])
