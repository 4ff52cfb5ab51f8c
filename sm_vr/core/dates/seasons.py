"""The seasons of a calendar, so that each date keeps its season across holidays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.aliases import moved
from sm_vr.core.base.arrays import BoolArray, IntArray
from sm_vr.core.base.checks import counted, warn
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.dates.calendar import (
    DAYS_IN_YEAR,
    WEEKDAYS,
    Calendar,
    EvenSteps,
    TradingWeek,
    infer_calendar,
    numbered,
    trading_week,
    usual_values,
)
from sm_vr.core.dates.clock import (
    DAY,
    as_index,
    clock_of,
    fixed_zone,
    is_intraday,
    local_times,
    microseconds,
    report_clock,
    universal_times,
    weekdays,
)
from sm_vr.core.dates.frequency import Grid, inferred_frequency, latest_week, week_grid
from sm_vr.core.dates.labels import date_text, place

__getattr__ = moved(__name__)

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
    #: The clock on which the calendar is read, if it is not that of the index.
    zone: Any = None
    #: The dates on which the series goes on, where they are known better than the calendar's.
    grid: Grid | None = None
    #: Whether the seasons follow the summer time of the index, which `zone` lacks.
    wall: bool = False

    def of(self, slots: IntArray) -> IntArray:
        """The season of each slot, as a position in `names`."""
        if self.wall and self.calendar is not None:
            slots = self.calendar.locate(microseconds(self.labels(slots)))[0]
        return (slots + self.shift) % self.period

    def locate(self, index: pd.Index) -> tuple[IntArray, BoolArray]:
        """The slot of each date, and whether it lies on the calendar."""
        assert self.calendar is not None
        return self.calendar.locate(local_times(index, self.zone))

    def _times(self, slots: IntArray) -> tuple[IntArray, BoolArray]:
        assert self.calendar is not None
        times = self.calendar.times(slots)
        if self.grid is None or not len(slots):
            return times, np.ones(len(slots), bool)
        margin = 7 * DAY if isinstance(self.calendar, TradingWeek) else 370 * DAY
        dates = self.grid.covering(times.min() - margin, times.max() + margin)[0]
        own, on = self.calendar.locate(dates)
        dates, own = dates[on], own[on]
        found = np.searchsorted(own, slots).clip(max=len(own) - 1)
        return np.where(own[found] == slots, dates[found], times), own[found] == slots

    def are_open(self, slots: IntArray) -> BoolArray:
        """Which slots are not known to be holidays, or days on which trading has ended."""
        return np.ones(len(slots), bool) if self.calendar is None else self._times(slots)[1]

    def labels(self, slots: IntArray) -> pd.Index:
        """The dates of any slots, past or future, in the style of the user's index."""
        if self.calendar is None or self.like is None:
            return pd.Index(slots)
        dates = as_index(self._times(slots)[0], self.like.name)
        if isinstance(self.like, pd.PeriodIndex):
            return dates.to_period(self.like.freq)
        zone, standard_time = self.zone or self.like.tz, np.zeros(len(dates), bool)
        labels = dates.tz_localize(zone, standard_time, "shift_forward")
        if isinstance(self.calendar, TradingWeek) and len(self.calendar.clock) > 1:
            # A time that summer time skips must not take the label of the next.
            labels -= (labels.tz_localize(None) - dates) // 60_000
        return labels if self.zone is None else labels.tz_convert(self.like.tz)


def true_year(seasons: Seasons) -> float | None:
    """The slots in a year, if the cycle is a year that holds no whole number of them; else None.

    That is so for weeks, fortnights and days. The period of trading days may leave out the
    holidays, as the customary 252 does.
    """
    calendar = seasons.calendar
    if isinstance(calendar, EvenSteps) and calendar.step <= 28 * DAY:
        year, holidays = DAYS_IN_YEAR * DAY / calendar.step, 0.0
    elif isinstance(calendar, TradingWeek) and len(calendar.clock) == 1:
        year = DAYS_IN_YEAR * len(calendar.days) / 7
        holidays = 0.08 * year if 5 <= len(calendar.days) < 7 else 0.0
    else:
        return None
    slack = 1.0 if year < 200 else 2.0
    return year if year - holidays - slack < seasons.period < year + slack else None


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
    return Seasons(period, numbered(period), calendar, index[:0], -first)


def _locate(
    calendar: Calendar, index: pd.Index, times: IntArray, notes: list[str]
) -> tuple[IntArray, BoolArray]:
    """The slot of each date, and which dates to keep."""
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
    if (moved := calendar.moved(times)).any():
        first = int(moved.argmax())
        home = as_index(calendar.times(slots[first:][:1]))[0].normalize()
        message = (
            f"Moved {counted(int(moved.sum()), 'date')} to the nearest slot of the calendar "
            f"({calendar.description}), the first from {place(index, first)} to {date_text(home)}."
        )
        irregular = isinstance(calendar, EvenSteps) and moved.mean() > 0.2
        warn(message, notes) if irregular else notes.append(message)
    return slots, keep


def _check_slip(seasons: Seasons, times: IntArray, notes: list[str]) -> None:
    """Say so if the seasons are meant as parts of a year, and drift through it."""
    year, years = true_year(seasons), (times[-1] - times[0]) / (365.25 * DAY)
    if year is None:
        return
    slip = (year - seasons.period) * years
    if abs(year - seasons.period) > 1:
        told = (
            f"A year holds {year:.0f} of these dates, holidays included, so {seasons.period} "
            f"seasons slip against it by {abs(slip):,.0f} dates over the sample. For a yearly "
            f"pattern pass {Option('period', round(year))}, or use calendar_effects."
        )
        warn(Note(told, "period"), notes)
    elif isinstance(seasons.calendar, EvenSteps) and seasons.period == 52 and years > 10:
        told = (
            f"A year is longer than 52 weeks, so the seasons slip by {slip:.0f} weeks over the "
            "sample. For a yearly pattern, monthly data are safer."
        )
        notes.append(Note(told, "slip"))


def _steady_zone(index: pd.Index, exact: bool) -> Any:
    """A zone without summer time, for intraday data that ignore it; else None.

    Hourly data round the clock fit either. With `exact` they too keep every observation.
    """
    if getattr(index, "tz", None) is None or not is_intraday(local := microseconds(index)):
        return None
    universal = universal_times(index)
    steady, wall = usual_values(universal % DAY), usual_values(local % DAY)
    nonstop = len(steady) * np.diff(universal).min() == DAY and len(set(weekdays(local))) == 7
    fewer = len(np.unique(universal % DAY)) < len(np.unique(local % DAY))
    if (fewer and len(steady) <= len(wall)) or (exact and nonstop):
        return fixed_zone((local - universal).min())
    return None


def dated_seasons(
    rows: pd.Index, index: pd.Index, period: int | None, exact: bool, notes: list[str]
) -> tuple[Seasons, IntArray, BoolArray]:
    """The seasons of the dates `index`, which have values, their slots, and which to keep.

    With `exact` no observation is left out for a change of the clock or of the trading week.
    """
    clock = clock_of(index)
    zone = clock.zone or _steady_zone(index, exact)
    times = local_times(index, zone)
    report_clock(clock, microseconds(index) if clock.zone else times, notes)
    calendar, grid = inferred_frequency(rows, local_times(rows, zone), times, infer_calendar(times))
    if grid is None and (week := latest_week(calendar, times)):
        grid = week_grid(week, int(times[-1]))
        if exact and period is None:
            calendar = trading_week(times, False, week)
        told = (
            f"The trading week changes: in the last weeks it is "
            f"{', '.join(WEEKDAYS[day] for day in week)}. A day's place in the week changes with "
            "it, so consider testing the parts before and after apart."
        )
        warn(Note(told, "calendar"), notes)
    slots, keep = _locate(calendar, index, times, notes)
    seasons = _cycle(calendar, index[keep], period, int(slots[keep][0]), notes)
    hourly = isinstance(calendar, TradingWeek) and len(calendar.clock) % 24 == 0
    wall = exact and hourly and zone is not None and clock.zone is None
    _check_slip(seasons, times, notes)
    return replace(seasons, zone=zone, grid=grid, wall=wall), slots, keep
