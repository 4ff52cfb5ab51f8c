"""Which tables a study has, and what goes in all but those of variance ratios."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from sm_vr.catalogue import RUNS
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import number_texts
from sm_vr.randomwalk.ratios.stability_results import clearest_rows
from sm_vr.reporting.study.layout import Cell
from sm_vr.reporting.study.ratio_tables import (
    block_lengths,
    multiple_ratios,
    ratios,
    weighted_ratios,
)
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,
    Found,
    Options,
    Part,
    holm,
    results_of,
    where,
)
from sm_vr.reporting.study.sheets import (
    STARS,
    Block,
    Row,
    Sheet,
    cautions,
    first_result,
    gather,
    method_note,
    net_note,
    pvalue_cell,
    sample_labels,
    stars,
    statistic_cell,
    untested,
)

#: The autocorrelations among the descriptive statistics.
LAGS = 3
MISSING = Cell("n/a")
#: What a verdict rests on, where that is not the variance-ratio test of the whole span.
GROUNDS = {
    "level": "the level is stationary",
    "may revert": "the level may be stationary",
    "seasonal root": "the seasonal pattern wanders",
    "seasons": "a seasonal pattern that cannot be taken out may cause the rejection",
    "changes": "the variance ratios differ from a random walk's in some stretches",
}
_MOST_DECIMALS = 7
# The options with which a test is no longer the one that its label names.
_VARIANTS = {"score", "lags", "statistic", "ljung_box"}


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
                cells["over the markets"] = pvalue_cell(corrected[name])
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
    notes += [f"{STARS}.", *gather(found, {"variance_ratio": ""}, lambda *_: [])[1]]
    shown = {"over the markets": "Holm" if several else None}
    shown["net of seasons"] = "Net of seasons" if net_note(found) else None
    return Sheet("Verdicts", blocks, notes, headings | shown, repeats=True, order=list(headings))


def _bearing(one: Findings) -> dict[str, tuple[str, ...]]:
    """The deciding test's notes, and the verdict's ground if that test is not it."""
    notes = [] if one.deciding is None else cautions(one, one.deciding)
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

    blocks, reasons = gather(found, {"returns": ""}, rows)
    headings = {"first": "From", "last": "To", "returns": "Returns", "mean": "Mean", "std": "S.d."}
    headings |= {"minimum": "Min.", "maximum": "Max.", "skewness": "Skewness"}
    headings |= {"kurtosis": "Kurtosis"} | {f"rho({k})": f"ρ({k})" for k in range(1, LAGS + 1)}
    note = (
        "Statistics of the returns, which for prices are changes in logs. A normal law has a "
        "kurtosis of 3, and Jarque and Bera's statistic tests normality. ρ(k) is the "
        "autocorrelation at lag k. ARCH LM(10) is Engle's test for clustered volatility, with ten "
        f"lags. {STARS}."
    )
    return Sheet("Descriptive statistics", blocks, [note, *reasons], headings)


def labels_of_tests(found: Found, tests: Mapping[str, Options]) -> dict[str, str]:
    """The name of each test in the tables."""
    labels: dict[str, str] = {}
    for test, options in tests.items():
        own = {"variance_ratio": "Wild bootstrap", "vr_stability": "Stability"}
        label = own.get(test) or RUNS[test][1].label
        if options.keys() & _VARIANTS and (result := first_result(found, test)):
            label = result.title
        labels[test] = f"{label} ({test})" if label in labels.values() else label
    return labels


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
                pvalues[label] = pvalue_cell(result.pvalue, "[]")
        return [(name, statistics), ("(p)", pvalues)]

    blocks, reasons = gather(found, labels, rows)
    notes = [
        "Each test's p-value is in brackets, under its statistic, and covers all its horizons.",
        *(f"{label}: {name[0].lower()}{name[1:]}." for label, name in names.items()),
        f"{STARS}, for that market alone.",
    ]
    return Sheet("Joint tests", blocks, notes + reasons) if labels else None


def changes(found: Found, options: Options) -> Sheet | None:
    """Whether the ratios change: between the sub-periods, which stand side by side, or at all."""
    wholes = {part: markets for part, markets in found.items() if part[0] == ALL}
    if first_result(wholes, "vr_stability") is None:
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
        cells["p-value"] = Cell(result.pvalue, None) if several else pvalue_cell(result.pvalue)
        cells |= {"over the markets": pvalue_cell(corrected[id(one)]), "q": Cell(result.horizon, 0)}
        clearest = clearest_rows(result)
        ratios, starts = clearest["ratio"], map(date_text, clearest["start"])
        if one.compared:
            return [(name, cells | dict(zip(one.compared, map(Cell, ratios), strict=True)))]
        if not result.breaks:
            return [(name, cells)]
        stretches = [
            {"from": Cell(a), "ratio": Cell(r)} for a, r in zip(starts, ratios, strict=True)
        ]
        return [(name, cells | stretches[0]), *(("", stretch) for stretch in stretches[1:])]

    blocks, reasons = gather(wholes, {"vr_stability": ""}, rows)
    keys = {key for block in blocks for key in block.rows[0][1]}
    weighted = ", weighted by volatility," if options.get("weights", "volatility") else ""
    notes = [f"The test that the variance ratios{weighted} are the same throughout."]
    notes += [*net_note(wholes), method_note(wholes, "vr_stability", options)]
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
    notes += [f"{STARS}.", *reasons]
    return Sheet("Changes in the variance ratios", blocks, notes, shown, order=list(shown))


def panel(found: Found, panels: Mapping[Part, Findings]) -> Sheet | None:
    blocks = []
    for part, one in panels.items():
        if result := one.results.get("panel_vr"):
            table = result.table.rename(lambda key: key.replace("_", " ")).to_dict("index")
            name = where(part)[2:] or ALL
            statistics = {key: Cell(row["statistic"]) for key, row in table.items()}
            pvalues = {key: pvalue_cell(row["pvalue"], "[]") for key, row in table.items()}
            cells = {"markets": Cell(len(result.series), 0)} | statistics
            label = sample_labels(found)[part[0]] + where((ALL, part[1]))
            blocks.append(Block(name, WHOLE, [(name, cells), ("(p)", pvalues)], {}, label))
    reasons = [
        untested(where(part)[2:] or "the whole sample", one.errors["panel_vr"])
        for part, one in panels.items()
        if one.errors
        and (part == WHOLE or sum(bool(m.description) for m in found[part].values()) > 1)
    ]
    note = (
        "Kim and Shamsuddin's test that every market is a random walk, from the automatic "
        "variance-ratio z of each. P-values, in brackets, are from a wild bootstrap that keeps the "
        f"markets' correlation. {STARS}."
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
        return [(name, {key.replace("_", " "): pvalue_cell(p) for key, p in own.items()})]

    blocks, reasons = gather(found, {test: ""}, pvalues)
    order = ["any", "weekday", "month", "turn of month", "holiday", "halloween"]
    headings = {key: key.capitalize() for key in order}
    note = (
        "Wild-bootstrap p-values of Wald tests of each effect in the mean return, given the "
        "others. Halloween compares November to April with May to October, and Month compares the "
        "months within each of those halves. "
        "The p-values allow for trying all the effects, but not for the number of markets. "
        f"{STARS}."
    )
    yield Sheet("Calendar effects", blocks, [note, *reasons], headings, order=order)

    def sizes(terms: Sequence[str], name: str, one: Findings) -> list[Row]:
        scale, own = 100 if one.kind == "price" else 1, one.results[test].estimates.to_dict("index")
        table = {term.replace("_", " "): own[term] for term in terms if term in own}
        estimates = {key: Cell(scale * row["estimate"], decimals) for key, row in table.items()}
        return [
            (name, estimates),
            ("(t)", {key: statistic_cell(row) for key, row in table.items()}),
        ]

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
        blocks, _ = gather(found, {test: ""}, partial(sizes, terms))
        notes = [
            f"Differences in the mean return, {unit}, with White's t-ratios in parentheses.",
            meaning,
            f"{STARS}, for that size alone.",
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
            "ever predictable": pvalue_cell(moving.pvalue),
            "stretches": Cell(len(moving.periods), 0),
        }
        return [(name, cells)]

    blocks, reasons = gather({WHOLE: found[WHOLE]}, {"moving_windows": ""}, rows)
    blocks.sort(key=lambda block: shares[str(block.name)])
    length = "".join({f" of {moving.window:,} returns" for moving in results.values()})
    note = (
        f"The wild-bootstrap variance-ratio test on windows{length}. Markets are ranked by the "
        "share of windows that reject taken alone. Windows overlap, so random walks differ widely "
        f"in that share: only the p-value, which allows for all windows, is a test. {STARS}."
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
