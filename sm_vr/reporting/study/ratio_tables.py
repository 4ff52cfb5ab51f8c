"""A study's tables of variance ratios, one for each test."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.output.text import percent
from sm_vr.reporting.study.layout import Cell
from sm_vr.reporting.study.samples import (
    Findings,
    Found,
    Options,
    results_of,
    weighted_columns,
)
from sm_vr.reporting.study.sheets import (
    STARS,
    Block,
    Row,
    Sheet,
    first_result,
    gather,
    method_note,
    net_note,
    pvalue_cell,
    statistic_cell,
)


def is_robust(options: Options) -> bool:
    """Whether Lo and MacKinlay's z allows for changing volatility under these options."""
    robust = options.get("robust")
    return options.get("method") != "exact" if robust is None else bool(robust)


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
    return [(name, ratios), ("(z)", _by_horizon(table, statistic_cell))]


def ratios(found: Found, test: str, label: str, options: Options) -> Sheet | None:
    """Markets by horizons, for a test that has them: the ratio, and its statistic below."""
    if (result := first_result(found, test)) is None or not _has_ratios(result):
        return None
    gathered = gather(found, {test: ""}, lambda n, one: _plain_rows(n, one.results[test].table))
    notes = [
        f"{_statistic_words(test, options)} in parentheses.",
        method_note(found, test, options),
        f"{STARS}, for that horizon and market alone.",
    ]
    return _ratio_sheet(label, gathered, notes)


def _has_ratios(result: Any) -> bool:
    return result.table.index.name == "horizon" and "ratio" in result.table


def weighted_ratios(found: Found) -> Sheet | None:
    """The other half of the evidence for the verdicts."""
    test = "variance_ratio_net"
    if (result := first_result(found, test)) is None or "weighted_ratio" not in result.table:
        return None

    def rows(name: str, one: Findings) -> list[Row]:
        return _plain_rows(name, weighted_columns(one.results[test].table))

    notes = [
        "Each return is divided by its volatility as predicted from earlier returns, so that calm "
        "times count as much as turbulent ones. Each ratio has Lo and MacKinlay's "
        "heteroskedasticity-robust z in parentheses.",
        *net_note(found),
        method_note(found, test, {}),
        f"{STARS}, for that horizon and market alone.",
    ]
    return _ratio_sheet("weighted by volatility", gather(found, {test: ""}, rows), notes)


def multiple_ratios(found: Found, label: str, options: Options) -> Sheet | None:
    """Chow and Denning's layout: both z's, marked by whether they are significant jointly."""
    if (result := first_result(found, "chow_denning")) is None:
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
        method_note(found, "chow_denning", options),
        f"a: significant at {percent(result.signif)}, allowing for all the horizons{point}.",
        "b: significant alone, but not jointly.",
    ]
    labelled = dict(zip(order, ("Z1", "Z2"), strict=True))
    return _ratio_sheet(label, gather(found, labelled, rows), notes, tags="")


def block_lengths(found: Found, label: str, options: Options) -> Sheet | None:
    """Whang and Kim's test, with a row for each block length."""
    if first_result(found, "whang_kim") is None:
        return None

    def rows(name: str, one: Findings) -> list[Row]:
        result = one.results["whang_kim"]
        first = {
            "statistic": Cell(result.test_statistic),
            "critical value": Cell(result.crit_value),
        }
        return [(name, first | {"p-value": pvalue_cell(result.pvalue)})] + [
            (
                str(b),
                {"critical value": Cell(row["crit_value"]), "p-value": pvalue_cell(row["pvalue"])},
            )
            for b, row in result.table.to_dict("index").items()
        ]

    blocks, reasons = gather(found, {"whang_kim": ""}, rows)
    notes = [
        "The statistic is the largest distance of a variance ratio from one, times the root of the "
        "number of returns. Its p-value is the share of overlapping blocks whose own statistic is "
        "larger. A sample's first row has the median p-value over the block lengths.",
        method_note(found, "whang_kim", options),
        f"{STARS}.",
    ]
    headings = {"statistic": "Statistic", "critical value": "Critical value"}
    return Sheet(f"{label} test by block length", blocks, notes + reasons, headings, tags="Block")
