"""What a colleague would say after a look at a series, in its own units.

Each function takes a `DifferencingResults`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import Note, Option
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS, Months
from sm_vr.core.dates.clock import DAY, local_times
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.dates.seasons import DAYS_IN_YEAR
from sm_vr.core.output.text import listed
from sm_vr.differencing.cycles import Cycle
from sm_vr.differencing.events import MOST_EVENTS
from sm_vr.differencing.score import Term
from sm_vr.randomwalk.reversion.durations import time_unit

#: Odds of nine to one. With a smaller share of the evidence, the comparison alone is not sure.
SURE = 0.9
#: With a smaller share, a choice of differences is no advice.
LIKELY = 0.4
_ADJECTIVES = {"day": "daily", "week": "weekly", "year": "yearly"}
_FULL_MONTHS = (
    "January February March April May June July August September October November December"
)
_PARTS = {
    **{"H1": "in the first half", "H2": "in the second half"},
    **{short: f"in {name}" for short, name in zip(MONTHS, _FULL_MONTHS.split(), strict=True)},
    **{
        f"Q{k + 1}": f"in the {n} quarter"
        for k, n in enumerate(("first", "second", "third", "fourth"))
    },
    **{
        day: f"on {day}{rest}days"
        for day, rest in zip(WEEKDAYS, ("", "s", "nes", "rs", "", "ur", ""), strict=True)
    },
}
_FILTERS = {
    (0, 0): "no difference",
    (1, 0): "one plain difference",
    (2, 0): "two plain differences",
    (0, 1): "the seasonal difference alone",
    (1, 1): "a plain and a seasonal difference",
}
# A seasonal moving average above this takes years to forget the old pattern.
_SLOW = 0.5
# A pattern that swings by less, in standard deviations of the shocks, is hard to see in a plot.
_FAINT = 1.0
# A series has gone somewhere if its ends are this share of its range apart.
_TRAVELLED = 0.75
# A cycle shows in a plot if its root has this modulus, and it is longer than the second number of
# observations and comes round more often than that.
_PERSISTENT_CYCLE, _SHORTEST_CYCLE = 0.8, 4
_EVENTS_NAMED = 2


def amount(value: float, spread: float | None = None) -> str:
    """A number with the digits that matter beside `spread`: by default, two of its own."""
    digits = 1 - int(np.floor(np.log10(abs(value if spread is None else spread) or 1.0)))
    if abs(value) >= 1e15 or digits > 8:
        return f"{value:.3g}"
    return f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}"


def share_text(share: float) -> str:
    """A share of the evidence, never shown as all or nothing."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def date_label(choice: Any, date: Any) -> str:
    """A date as precisely as the calendar has it: 1899, 1983-02, 1975Q1 or 2020-03-16."""
    seasons = choice._scorer.series.seasons
    if isinstance(date, pd.Timestamp) and isinstance(seasons.calendar, Months) and not seasons.zone:
        month = (date + pd.Timedelta(seasons.calendar.lead, "us")).tz_localize(None)
        return str(month.to_period({12: "Y", 3: "Q"}.get(seasons.calendar.step, "M")))
    return date_text(date)


def label(choice: Any, at: int) -> str:
    """The same for a position in the series."""
    return date_label(choice, choice._scorer.series.index[at])


def place(choice: Any, date: Any) -> str:
    """The same, for a sentence: "in 1899", "on 2020-03-16" or "at observation 12"."""
    series = choice._scorer.series
    if not is_dated(series.index):
        return f"in {date}" if time_unit(series.index).name == "year" else f"at index {date}"
    coarse = isinstance(series.seasons.calendar, Months)
    return f"{'in' if coarse else 'on'} {date_label(choice, date)}"


def heading(choice: Any) -> str:
    """Such as "AirPassengers: 144 months, 1949-01 to 1960-12"."""
    series = choice._scorer.series
    unit = time_unit(series.index)
    size = counted(choice.nobs, unit.name if unit.length == 1 else "observation")
    if choice.nobs < len(series.values) and not unit.name.startswith("trading"):
        size = counted(choice.nobs, "observation")
    dated = is_dated(series.index) or unit.name == "year"
    span = f", {label(choice, 0)} to {label(choice, -1)}" if dated else ""
    return f"{choice.name or 'Series'}: {size}{span}"


def _rate(choice: Any, change: float, steps: float) -> str:
    """A change over some steps, in logs if they are taken: "grows by about 12% a year"."""
    series, unit = choice._scorer.series, "per observation"
    if is_dated(series.index):
        days = np.ptp(local_times(series.index[[0, -1]])) / DAY / (len(series.index) - 1)
        span = days * len(series.index)
        length, unit = (
            (DAYS_IN_YEAR, "a year") if span > 700 else (7, "a week") if span > 20 else (1, "a day")
        )
        steps *= days / length
    elif (own := time_unit(series.index)).name == "year":
        steps, unit = steps * own.length, "a year"
    step = change / steps
    size = f"{amount(100 * abs(np.expm1(step)))}%" if choice.log else amount(abs(step))
    return f"{'grows' if step > 0 else 'falls'} by about {size} {unit}"


def _single_shift(choice: Any) -> Any:
    """The date of the one shift in an otherwise constant level, or None."""
    shifts = choice.events.index[choice.events["kind"] == "shift"]
    level = choice.d + choice.D == 0 and not choice._best.candidate.has("trend")
    return shifts[0] if level and len(shifts) == 1 else None


def _course(choice: Any, reverts: bool) -> str:
    """Where the level goes. It is said to return to a trend only if it surely `reverts`."""
    scorer, best, series = choice._scorer, choice._best, choice._scorer.series
    given, stationary = series.values[series.observed], choice.d + choice.D == 0
    spread, lowest = float(given.std()), float(given.min())
    low = amount(lowest, min(spread, lowest) if lowest > 0 else spread)
    between = f"between {low} and {amount(given.max(), spread)}"
    if choice._exog_names:
        left = "keeps to a level or a line" if stationary else "wanders"
        return f"It runs {between}. Net of the regressors, it {left}."
    if stationary and best.candidate.has("trend"):
        rate = _rate(choice, best.coefficients[Term("trend")][0] * scorer.units[1], 1)
        return f"It {rate}, and {'keeps' if reverts else 'may keep'} returning to that trend."
    if (shift := _single_shift(choice)) is not None:
        cut = int(series.observed[: series.index.get_loc(shift)].sum())
        before, after = (amount(part.mean(), spread) for part in np.split(given, [cut]))
        when = place(choice, shift)
        return f"It varies around {before} and, after a shift {when}, around {after}."
    if stationary and "shift" not in set(choice.events["kind"]):
        mean = amount(given.mean(), min(spread, 10 * abs(given.mean())) or spread)
        return f"It varies around {mean}, {between}, with no trend."
    if stationary:
        return f"It varies {between}, around a level that sometimes shifts."
    turn = choice.period if len(choice.cycles) else 1
    smooth = scorer.units[1] * np.convolve(scorer.values, np.ones(turn) / turn, "valid")
    change = smooth[-1] - smooth[0]
    if abs(change) > _TRAVELLED * np.ptp(smooth) and (drifts(choice) or choice.d + choice.D == 2):
        return f"It {_rate(choice, change, len(smooth) - 1)} on average."
    return f"It wanders {between}, with no steady trend."


def _swings(choice: Any) -> list[str]:
    """A sentence on a cycle of no fixed length in a stationary level, such as the sunspots'."""
    roots = choice._best.errors.roots()
    waves = roots[(roots.imag > 0) & (np.abs(roots) > _PERSISTENT_CYCLE)]
    if choice.d + choice.D or len(choice.cycles) or not len(waves):
        return []
    # The root says roughly where the cycle is, and the periodogram's peak says more exactly.
    angles = np.angle(waves[np.abs(waves).argmax()]) * np.linspace(0.8, 1.2, 81)
    power = np.abs(signal.freqz(choice._best.noise, worN=angles)[1])
    length = 2 * np.pi / angles[power.argmax()]
    if not _SHORTEST_CYCLE < length < choice.nobs / _SHORTEST_CYCLE:
        return []
    series = choice._scorer.series
    return [f"It swings in cycles of {time_unit(series.index).about(length)}."]


def drifts(choice: Any) -> bool:
    """Whether the slope is over twice its error, in the best model of its sort that has one."""
    stationary = choice.d + choice.D == 0
    if stationary or choice.d == 2:
        return choice._best.candidate.has("trend") or choice.d == 2
    sloping = (fit for fit in choice._comparison.fits if fit.candidate.has("trend"))
    fit = next(fit for fit in sloping if fit.candidate.d + fit.candidate.D == 1)
    return bool(abs(fit.t_ratios[Term("trend")][0]) > 2)


def cycle_name(cycle: Any) -> str:
    """Such as "yearly pattern", or "pattern of period 7"."""
    name = cycle.name if isinstance(cycle, Cycle) else cycle
    return f"{_ADJECTIVES[name]} pattern" if name in _ADJECTIVES else f"pattern of period {name}"


def _part(name: str) -> str:
    return _PARTS.get(name) or (
        f"at {name}" if ":" in name else f"in season {name.removeprefix('S')}"
    )


def movement(choice: Any) -> str:
    """How the pattern of the series' own period changes, if it does: "changes slowly"."""
    fits = (
        fit
        for fit in choice._comparison.fits
        if fit.candidate.D or fit.candidate.drifting or fit.candidate.has("change")
    )
    fit = choice._best if choice.D else next(fits)
    if len(choice._lasting_cycles()) and choice.evidence["drifting_pattern"] <= 0.5:
        return "keeps changing"
    if fit.candidate.D:
        return "changes slowly" if fit.errors.seasonal_ma > _SLOW else "keeps changing"
    if fit.candidate.drifting:
        return "strays from its usual shape for a few cycles at a time"
    (change,) = (term for term in fit.candidate.terms if term.kind == "change")
    return f"changes once, at about {label(choice, change.at)}"


def _cycle(choice: Any, cycle: Cycle, sure: bool, moves: bool) -> str:
    profile = choice._profile(cycle.name)
    swing = float(np.ptp(profile.to_numpy()))
    size = f"{amount(100 * np.expm1(swing))}%" if choice.log else amount(swing)
    faint = swing < _FAINT * choice._best.shocks.std() * choice._scorer.units[1]
    name = f"{'faint ' if faint else ''}{cycle_name(cycle)}"
    shape = f"peaks {_part(profile.idxmax())}, {size} above its low {_part(profile.idxmin())}"
    if not sure:
        return f"It may have a {name}, which {shape}."
    return f"Its {name} {shape}{f', and {movement(choice)}' if moves else ''}."


def _events(choice: Any) -> list[str]:
    events = choice.events
    # A fall that takes two steps is one collapse.
    steps = np.diff(choice._scorer.series.index.get_indexer(events.index), prepend=-2)
    events = events[(steps > 1) | (events["kind"] != "collapse")]
    if len(events) > _EVENTS_NAMED:
        largest = place(choice, events["size"].abs().idxmax())
        return [f"Set aside as unusual: {len(events)} moves, the largest {largest}."]
    names = {
        "spike": ("a dip", "a spike"),
        "shift": ("a step down", "a step up"),
        "collapse": ("a collapse and recovery", "a surge that faded"),
    }
    ticks = choice._bad_ticks() if choice.d + choice.D else []
    found = [
        f"{names[kind][bool(size > 0)]} {place(choice, date)}"
        + (", which may be a bad tick" if date in ticks else "")
        for date, kind, size in events.itertuples()
        if date != _single_shift(choice)
    ]
    return [f"Set aside as unusual: {listed(found)}."] if found else []


def description(choice: Any, verdicts: Mapping[str, Any] | None = None) -> list[str]:
    """Its course, its cycles and its events. A report's `verdicts` overrule the weights."""
    moves = (choice.evidence["drifting_pattern"] or 0) >= SURE
    sure = list(choice.cycles.index[choice.cycles["weight"] >= SURE])
    reverts = choice.evidence["long_run_root"] <= 1 - SURE
    if verdicts is not None:
        reverts = verdicts["long_run_root"] == "no"
        moves = verdicts["drifting_pattern"] == "yes"
        sure = [row["cycle"] for row in verdicts["cycles"]]
    cycles = [c for c in choice._comparison.cycles if c.name in (*choice.cycles.index, *sure)]
    return [
        _course(choice, reverts),
        *_swings(choice),
        *(
            _cycle(choice, cycle, cycle.name in sure, moves and cycle == choice._own)
            for cycle in cycles
        ),
        *_events(choice),
    ]


def filter_text(choice: Any) -> str:
    """Such as "(1 - L)(1 - L^12)"."""
    factors = ["1 - L"] * choice.d + [f"1 - L^{choice.period}"] * choice.D
    if len(factors) < 2:
        return "".join(factors)
    return "(1 - L)^2" if choice.d == 2 else "".join(f"({factor})" for factor in factors)


def runner_up(choice: Any) -> str:
    """A sentence on the next best differences, if they have any weight to speak of."""
    second = choice.table.iloc[1]
    if second["weight"] < 1 - SURE:
        return ""
    name = _FILTERS[second["d"], second["D"]]
    return f" The next best choice, {name}, has {share_text(second['weight'])} of the evidence."


def advice(choice: Any, sure: bool | None = None) -> str:
    """How to model it. `sure` overrules the weight."""
    steps = ["take logs"] if choice.log else []
    if choice.d + choice.D:
        steps.append(
            "difference by "
            + (
                " and ".join(["1 - L", f"1 - L^{choice.period}"])
                if choice.d == choice.D
                else filter_text(choice)
            )
        )
    else:
        steps.append("do not difference it")
    best = choice._best.candidate
    terms = [f"the {cycle_name(term.cycle)}" for term in best.terms if term.kind == "cycle"]
    terms += ["the trend"] if best.has("trend") and choice.d + choice.D == 0 else []
    terms += (
        ["each shift"] if not choice.d + choice.D and "shift" in set(choice.events["kind"]) else []
    )
    terms += choice._exog_names
    terms += ["Easter"] if any(term.kind == "easter" for term in choice._scorer.events) else []
    text = " and ".join(steps) + (f"; use regressors for {listed(terms)}" if terms else "")
    if choice.weight >= LIKELY if sure is None else sure:
        return f"To model it, {text}.{runner_up(choice)}"
    share = share_text(choice.weight)
    return f"The best guess, with {share} of the evidence: {text}.{runner_up(choice)}"


def unseen(choice: Any) -> str:
    """A sentence on the cycles that the sample is too short for, if any."""
    names = [f"a {cycle_name(cycle)}" for cycle in choice._unseen]
    return (
        f"The sample is too short to look for {' or '.join(names)}, which takes two cycles."
        if names
        else ""
    )


def scale_reason(choice: Any) -> str | None:
    """Why logs were taken or not, if that was a choice: a clause."""
    return {
        ("steady", True): "it is strongly skewed, and logs mend that",
        ("steady", False): "logs would gain little",
        ("seasonal", True): "its swings grow with its level",
        ("seasonal", False): "its swings do not grow with its level",
        ("narrow", False): "its range is too narrow for logs to matter",
        ("wandering", True): "it is positive, and its changes can be read as percentages",
        ("wandering", False): "its changes do not grow with its level",
    }.get((choice._comparison.scale, choice.log))


def notes(choice: Any) -> list[str]:
    """What the choice rests on."""
    found, ways = [], choice._comparison.variance
    if reason := scale_reason(choice):
        other = Option("kind", "level" if choice.log else "price")
        text = (
            f"Logs are {'' if choice.log else 'not '}taken, since {reason}. {other} overrules that."
        )
        found.append(Note(text, "scale"))
    if looked := [f"a {cycle_name(cycle)}" for cycle in choice._comparison.cycles]:
        found.append(Note(f"Looked for {listed(looked)}.", "cycles"))
    if choice._unseen:
        found.append(Note(unseen(choice), "cycles"))
    if ways:
        found.append(
            Note(f"The variance changes {listed(ways)}, and the values are weighted for that.")
        )
    if len(choice.events) >= MOST_EVENTS:
        found.append(
            Note(f"Only {MOST_EVENTS} events are set aside; other large shocks count for less.")
        )
    return list(found)
