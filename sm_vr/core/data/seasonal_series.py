"""A series placed on its calendar, with warnings about the dates that it lacks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray
from sm_vr.core.base.checks import choice, counted, integer, warn
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.data.input import as_sample, observed
from sm_vr.core.dates.labels import is_dated, place
from sm_vr.core.dates.seasons import Seasons, dated_seasons, numbered


@dataclass(frozen=True)
class SeasonalSeries:
    """Values on consecutive slots. `observed` is False where the user gave none."""

    values: FloatArray
    index: pd.Index
    slots: IntArray
    observed: BoolArray
    seasons: Seasons
    name: str | None
    notes: list[str]

    @property
    def period(self) -> int:
        return self.seasons.period

    @property
    def season(self) -> IntArray:
        """The season of each value, as a position in ``seasons.names``."""
        return self.seasons.of(self.slots)


def _long_absence(series: SeasonalSeries) -> str | None:
    """Describe a season that is missing for many cycles in a row, as when Saturdays close."""
    season = series.season
    for number in np.unique(season[~series.observed]):
        seen = np.flatnonzero(np.r_[True, series.observed[season == number], True])
        longest = int(np.diff(seen).max()) - 1
        if longest > 8:
            return (
                f"Season {series.seasons.names[number]} has no observation in {longest:,} cycles "
                "in a row, so the calendar seems to change. Test the parts before and after apart."
            )
    return None


def check_gaps(series: SeasonalSeries) -> None:
    """Warn of gaps that are too long or too many to be holidays."""
    calendar = series.seasons.calendar
    present = np.flatnonzero(series.observed)
    gaps = np.diff(present) - 1
    worst = int(gaps.argmax())
    if gaps[worst] > (calendar.longest_holiday if calendar else max(series.period, 3)):
        warn(
            f"The gap of {counted(int(gaps[worst]), 'observation')} after "
            f"{place(series.index, int(present[worst]))} is too long to be a holiday, and may "
            "distort seasonal tests. Consider testing the parts on either side.",
            series.notes,
        )
    elif calendar and (absent := _long_absence(series)):
        warn(absent, series.notes)
    elif gaps.sum() > 0.15 * len(series.values):
        warn(
            f"{gaps.sum() / len(series.values):.0%} of the calendar has no observation, too many "
            "gaps to be holidays. They may distort seasonal tests.",
            series.notes,
        )


def slot_labels(index: pd.Index, seasons: Seasons, slots: IntArray, present: BoolArray) -> pd.Index:
    """A label for each slot: the next of `index` where it is `present`, and else the calendar's."""
    if present.all():
        return index
    source = np.where(present, present.cumsum(), len(index) + (~present).cumsum()) - 1
    return index.append(seasons.labels(slots[~present]))[source]


def _on_calendar(data: Any, period: int | None, kind: str, exact: bool = False) -> SeasonalSeries:
    """Levels on every slot, a holiday taking the previous one. Returns cumulate from zero."""
    period = None if period is None else integer("period", period, 2)
    given = as_sample(data)
    sample, slots = observed(given, kind, period=period or 1)
    notes, index = sample.notes, sample.index
    levels = np.cumsum(sample.values) if kind == "return" else sample.values
    if index is not None and is_dated(index):
        seasons, slots, keep = dated_seasons(given.index, index, period, exact, notes)
        slots, levels, index = slots[keep], levels[keep], index[keep]
    elif period is None:
        raise InfeasibleTestError(
            f"The series has no dates to infer the period from. Pass {Option('period')}, such as "
            "5 for weekdays, 12 for months or 4 for quarters.",
            "calendar",
        )
    else:
        seasons, index = Seasons(period, numbered(period)), pd.Index(slots)
    if kind == "return":
        start = slots[:1] - 1
        slots, levels = np.append(start, slots), np.append(0.0, levels)
        index = seasons.labels(start).append(index)
    every = np.arange(slots[0], slots[-1] + 1)
    latest = np.searchsorted(slots, every, side="right") - 1
    present = slots[latest] == every
    index = slot_labels(index, seasons, every, present)
    series = SeasonalSeries(levels[latest], index, every, present, seasons, sample.name, notes)
    check_gaps(series)
    return series


def seasonal_levels(data: Any, period: int | None, kind: str) -> SeasonalSeries:
    """Levels on the calendar. A holiday takes the previous level, so that Monday stays Monday."""
    series = _on_calendar(data, period, kind)
    filled = int((~series.observed).sum())
    if filled:
        text = (
            f"Filled {counted(filled, 'date')} without a value (holidays) with the previous level."
        )
        series.notes.append(Note(text, "filled"))
    return series


def seasonal_returns(data: Any, period: int | None, kind: str, holidays: str) -> SeasonalSeries:
    """Returns on the calendar: NaN on a holiday if `holidays` is "skip", and 0 if it is "zero"."""
    choice("holidays", holidays, ("skip", "zero"))
    levels = _on_calendar(data, period, kind, exact=holidays == "skip")
    present = levels.observed[1:]
    returns = np.diff(levels.values)
    if not present.all():
        done = "Left out" if holidays == "skip" else "Counted a zero return on"
        levels.notes.append(
            f"{done} {counted(int((~present).sum()), 'date')} without a value (holidays)."
        )
        returns[~present] = np.nan if holidays == "skip" else 0.0
    return replace(
        levels, values=returns, index=levels.index[1:], slots=levels.slots[1:], observed=present
    )


def check_seasons_move(returns: FloatArray, season: IntArray, names: tuple[str, ...]) -> None:
    """Refuse returns in which some season never occurs or never moves. NaN counts as absent."""
    noise = 1e-10 * np.nanmax(np.abs(returns), initial=0.0)
    for number, name in enumerate(names):
        own = returns[(season == number) & ~np.isnan(returns)]
        if len(own) < 2:
            raise InfeasibleTestError(
                f"Season {name} {'occurs only once' if len(own) else 'never occurs'} in the data, "
                f"and at least 2 observations of each of the {len(names)} seasons are needed. "
                "Use a longer sample, or check period.",
                "short",
            )
        if np.ptp(own) <= noise:
            raise InfeasibleTestError(
                f"Season {name} never moves: its return is always {own[0]:g}. If the market is "
                "closed then and the values were filled in, drop those dates.",
                "variation",
            )
