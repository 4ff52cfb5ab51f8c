"""Place a series on its calendar, so that each observation keeps its season across holidays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.arrays import BoolArray, FloatArray, IntArray
from sm_vr.core.checks import choice, counted, integer, warn
from sm_vr.core.dates.calendar import (
    DAY,
    WEEKDAYS,
    Calendar,
    EvenSteps,
    TradingWeek,
    infer_calendar,
    local_times,
)
from sm_vr.core.dates.labels import date_text, is_dated, place
from sm_vr.core.findings import InfeasibleTestError, Note, Option
from sm_vr.core.input import observed

_PERIOD = Option("period")


def _without_dates() -> str:
    return f"pass the values without their dates, with {_PERIOD}, to take them in order"


@dataclass(frozen=True)
class Seasons:
    """The cycle of a series: `period` named seasons over numbered slots.

    Without a calendar a slot is a row number. `like` is an empty index of the user's own type.
    """

    period: int
    names: tuple[str, ...]
    calendar: Calendar | None = None
    like: pd.Index | None = None
    shift: int = 0

    def of(self, slots: IntArray) -> IntArray:
        """The season of each slot, as a position in `names`."""
        return (slots + self.shift) % self.period

    def labels(self, slots: IntArray) -> pd.Index:
        """The dates of any slots, past or future, in the style of the user's index."""
        if self.calendar is None or self.like is None:
            return pd.Index(slots)
        dates = pd.DatetimeIndex(self.calendar.times(slots).astype("M8[us]"), name=self.like.name)
        if isinstance(self.like, pd.PeriodIndex):
            return dates.to_period(self.like.freq)
        standard_time = np.zeros(len(dates), bool)
        return dates.tz_localize(self.like.tz, standard_time, "shift_forward")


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


def _numbered(period: int) -> tuple[str, ...]:
    return tuple(f"S{number + 1}" for number in range(period))


def _cycle(
    calendar: Calendar, index: pd.Index, period: int | None, first: int, notes: list[str]
) -> Seasons:
    """The calendar's own seasons, or `period` numbered ones that start at slot `first`."""
    names = calendar.names
    if period is None:
        if len(names) < 2:
            raise InfeasibleTestError(
                f"The dates are {calendar.description}, which has no natural seasonal cycle. "
                f"Pass {_PERIOD}, the number of observations in a cycle.",
                "calendar",
            )
        period = len(names)
        inferred = f"Period {period} was inferred from the dates ({calendar.description})."
        notes.append(Note(inferred, "period"))
    if period == len(names) and names[0] != "S1":
        shift = 0
        if isinstance(index, pd.PeriodIndex) and names[0] == "Q1":
            shift = index[0].quarter - 1 - calendar.locate(local_times(index[:1]))[0][0]
        return Seasons(period, names, calendar, index[:0], int(shift))
    daily = isinstance(calendar, TradingWeek) and len(calendar.clock) == 1
    if daily and period in (5, 7):
        week = WEEKDAYS[:5] if period == 5 and set(names) < set(WEEKDAYS[:5]) else WEEKDAYS
        if period > len(names):
            absent = ", ".join(day for day in week if day not in names)
            raise InfeasibleTestError(
                f"{Option('period', period)} asks for a week of {period} days, but a season never "
                f"or rarely occurs in the dates: {absent}. Pass {Option('period', len(names))}, "
                f"or {_without_dates()}.",
                "calendar",
            )
    told = f"The dates are {calendar.description}; the {period} seasons are counted from the first."
    notes.append(Note(told, "period"))
    return Seasons(period, _numbered(period), calendar, index[:0], -first)


def _locate(calendar: Calendar, index: pd.Index, notes: list[str]) -> tuple[IntArray, BoolArray]:
    """The slot of each date, and which dates to keep."""
    times = local_times(index)
    slots, keep = calendar.locate(times)
    # When summer time ends the clock shows an hour twice; its second pass has no slot.
    keep[1:] &= times[1:] > np.maximum.accumulate(times)[:-1]
    kept = slots[keep]
    clash = np.flatnonzero(np.diff(kept) == 0)
    if len(clash):
        raise InfeasibleTestError(
            f"The dates look {calendar.description}, but {place(index[keep], int(clash[0]))} and "
            f"{place(index[keep], int(clash[0]) + 1)} fall in the same slot. Keep one of them, or "
            f"{_without_dates()}.",
            "calendar",
        )
    if 2 * len(kept) < kept[-1] - kept[0] + 1 or 2 * len(kept) < len(slots):
        raise InfeasibleTestError(
            f"The dates follow no regular calendar: as {calendar.description}, over half of the "
            f"series would be filled or left out. Test a part without long gaps, or "
            f"{_without_dates()}.",
            "calendar",
        )
    if not keep.all():
        message = (
            f"Left out {counted(int((~keep).sum()), 'observation')} off the calendar "
            f"({calendar.description}), the first on {date_text(index[~keep][0])}; the next "
            "return spans them."
        )
        warn(message, notes) if np.mean(~keep) > 0.02 else notes.append(message)
    return slots, keep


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


def _clock_notes(calendar: Calendar, index: pd.Index) -> list[str]:
    """Ways in which the seasons' names may not mean what they seem to."""
    notes = []
    weekly = isinstance(calendar, EvenSteps) and calendar.step == 7 * DAY
    years = (index[-1].year - index[0].year) if weekly else 0
    if years > 10:
        notes.append(
            f"A year is longer than 52 weeks, so the seasons slip by {round(years * 0.1775)} weeks "
            "over the sample. For a yearly pattern, monthly data are safer."
        )
    slow = not isinstance(calendar, TradingWeek) or len(calendar.clock) == 1
    if slow and str(getattr(index, "tz", "")) == "UTC" and index.hour.min() >= 10:
        notes.append(
            "The seasons follow the dates in UTC. If these times are local midnights, each belongs "
            "to the next day: convert them back with tz_convert."
        )
    return notes


def _check_gaps(series: SeasonalSeries) -> None:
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


def _on_calendar(data: Any, period: int | None, kind: str) -> SeasonalSeries:
    """Levels on every slot, a holiday taking the previous one. Returns cumulate from zero."""
    period = None if period is None else integer("period", period, 2)
    sample, slots = observed(data, kind, period=period or 1)
    notes, index = sample.notes, sample.index
    levels = np.cumsum(sample.values) if kind == "return" else sample.values
    if index is not None and is_dated(index):
        calendar = infer_calendar(local_times(index))
        notes += _clock_notes(calendar, index)
        slots, keep = _locate(calendar, index, notes)
        slots, levels, index = slots[keep], levels[keep], index[keep]
        seasons = _cycle(calendar, index, period, int(slots[0]), notes)
    elif period is None:
        raise InfeasibleTestError(
            f"The series has no dates to infer the period from. Pass {_PERIOD}, such as 5 for "
            "weekdays, 12 for months or 4 for quarters.",
            "calendar",
        )
    else:
        seasons, index = Seasons(period, _numbered(period)), pd.Index(slots)
    if kind == "return":
        start = slots[:1] - 1
        slots, levels = np.append(start, slots), np.append(0.0, levels)
        index = seasons.labels(start).append(index)
    every = np.arange(slots[0], slots[-1] + 1)
    latest = np.searchsorted(slots, every, side="right") - 1
    present = slots[latest] == every
    if not present.all():
        source = np.where(present, latest, len(slots) + np.cumsum(~present) - 1)
        index = index.append(seasons.labels(every[~present]))[source]
    series = SeasonalSeries(levels[latest], index, every, present, seasons, sample.name, notes)
    _check_gaps(series)
    return series


def seasonal_levels(data: Any, period: int | None, kind: str) -> SeasonalSeries:
    """Levels on the calendar. A holiday takes the previous level, so that Monday stays Monday."""
    series = _on_calendar(data, period, kind)
    filled = int((~series.observed).sum())
    if filled:
        series.notes.append(
            f"Filled {counted(filled, 'date')} without a value (holidays) with the previous level."
        )
    return series


def seasonal_returns(data: Any, period: int | None, kind: str, holidays: str) -> SeasonalSeries:
    """Returns on the calendar: NaN on a holiday if `holidays` is "skip", and 0 if it is "zero"."""
    choice("holidays", holidays, ("skip", "zero"))
    levels = _on_calendar(data, period, kind)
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
