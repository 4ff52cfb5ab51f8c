"""What goes in each table of a study: its numbers, marks and notes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from sm_vr.catalogue import RUNS
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.text import number_texts, percent
from sm_vr.randomwalk.ratios.stability_results import clearest_rows
from sm_vr.reporting.study.layout import Cell
from sm_vr.reporting.study.samples import (
    ALL,
    AS_GIVEN,
    WHOLE,
    Findings,
    Found,
    Part,
    holm,
    results_of,
    where,
)
from sm_vr.reporting.study.sheets import (
    Block,
    Row,
    Sheet,
    cautions,
    gather,
    sample_labels,
    untested,
)

Options = Mapping[str, Any]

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
_STARS = "*, ** and *** mark significance at 10%, 5% and 1%"
_MOST_DECIMALS = 7
# The options with which a test is no longer the one that its label names.
_VARIANTS = {"score", "lags", "statistic", "ljung_box"}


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
    notes += [f"{_STARS}.", *gather(found, {"variance_ratio": ""}, lambda *_: [])[1]]
    shown = {"over the markets": "Holm" if several else None}
    shown["net of seasons"] = "Net of seasons" if _net_note(found) else None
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
    gathered = gather(found, {test: ""}, lambda n, one: _plain_rows(n, one.results[test].table))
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
    return _ratio_sheet("weighted by volatility", gather(found, {test: ""}, rows), notes)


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
    return _ratio_sheet(label, gather(found, labelled, rows), notes, tags="")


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

    blocks, reasons = gather(found, {"whang_kim": ""}, rows)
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

    blocks, reasons = gather(found, labels, rows)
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
        untested(where(part)[2:] or "the whole sample", one.errors["panel_vr"])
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

    blocks, reasons = gather(found, {test: ""}, pvalues)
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
        blocks, _ = gather(found, {test: ""}, partial(sizes, terms))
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

    blocks, reasons = gather({WHOLE: found[WHOLE]}, {"moving_windows": ""}, rows)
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
