"""What a pandas frequency, or the last weeks of a sample, say about dates beyond the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, IntArray
from sm_vr.core.dates.calendar import (
    WEEKDAYS,
    Calendar,
    EvenSteps,
    TradingWeek,
    infer_calendar,
    numbered,
)
from sm_vr.core.dates.clock import DAY, as_index, microseconds, weekdays


@dataclass(frozen=True)
class Grid:
    """The dates that lie a whole number of `step` from `origin`."""

    origin: pd.Timestamp
    step: pd.DateOffset

    def at(self, numbers: IntArray) -> IntArray:
        """The times with these numbers, counted from the origin."""
        dates = [self.origin + int(k) * self.step if k else self.origin for k in numbers]
        return microseconds(pd.DatetimeIndex(dates))

    def covering(self, low: int, high: int) -> tuple[IntArray, int]:
        """Its times from before `low` to after `high`, and the number of the first."""
        first = 0
        while self.at(np.array([first]))[0] > low:
            first = 2 * first - 1
        start, end = as_index(np.append(self.at(np.array([first])), high))
        dates = pd.date_range(start, max(start, end) + self.step + self.step, freq=self.step)
        return microseconds(dates), first


@dataclass(frozen=True)
class OnGrid(Calendar):
    """A slot for each date of a frequency that no other calendar holds."""

    grid: Grid

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        dates, first = self.grid.covering(times.min(), times.max())
        found = np.searchsorted(dates, times)
        return found + first, dates[found] == times

    def times(self, slots: IntArray) -> IntArray:
        return self.grid.at(slots)


def _steps(calendar: Calendar, times: IntArray) -> IntArray:
    """The slots from each time to the next; zero where one is off the calendar."""
    slots, on = calendar.locate(times)
    return np.diff(slots) * (on[1:] & on[:-1])


def inferred_frequency(
    index: pd.Index, rows: IntArray, times: IntArray, calendar: Calendar
) -> tuple[Calendar, Grid | None]:
    """The calendar of an index that has a frequency, and the grid on which it goes on.

    `rows` are the local times of the index, `times` those with a value, and `calendar` the one
    that these suggest.
    """
    step = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if step is None or step.n < 0:
        return calendar, None
    grid = Grid(as_index(rows[:1])[0], step)
    even = len(np.unique(np.diff(rows))) == 1 and isinstance(
        step, (pd.offsets.Tick, pd.offsets.Day)
    )
    steps = _steps(calendar, rows)
    holidays = step.n == 1 and len(getattr(step, "holidays", None) or ()) > 0
    if (steps == 1).all() or (holidays and steps.min() > 0):
        # Stamps that were read on another clock are not on the frequency's own dates.
        return calendar, grid if not even and np.array_equal(rows, microseconds(index)) else None
    steps = _steps(calendar, times)
    if len(times) < len(rows) and np.mean(steps == 1) > 0.7:
        return calendar, None  # Rows were added for days on which nothing trades.
    if len(times) < len(rows) and (_steps(whole := infer_calendar(rows), rows) == 1).all():
        return whole, None if even else grid
    if even:
        length = int(rows[1] - rows[0])
        return EvenSteps(f"at steps of {step.freqstr}", (), 2, length, int(rows[0])), None
    # Too few half-months do not show their calendar.
    halves = step.n == 1 and isinstance(step, (pd.offsets.SemiMonthEnd, pd.offsets.SemiMonthBegin))
    return OnGrid(f"at steps of {step.freqstr}", numbered(24 if halves else 0), 2, grid), None


def latest_week(calendar: Calendar, times: IntArray) -> tuple[int, ...] | None:
    """The weekdays of the last four weeks, if they are not those of a daily `calendar`."""
    daily = isinstance(calendar, TradingWeek) and len(calendar.clock) == 1
    if not daily or times[-1] - times[0] < 84 * DAY:
        return None
    usual = {WEEKDAYS.index(name) for name in calendar.names}
    counts = np.bincount(weekdays(times[times > times[-1] - 28 * DAY]), minlength=7)
    # Holidays may take the same weekday twice running, but not four times.
    latest = {day for day in range(7) if counts[day] >= (1 if day in usual else 3)}
    changed = latest != usual and counts.sum() >= 3 * len(latest) >= 12
    return tuple(sorted(latest)) if changed else None


def week_grid(days: tuple[int, ...], last: int) -> Grid:
    """The grid of given weekdays that goes on from the time `last`."""
    week = pd.offsets.CustomBusinessDay(weekmask=" ".join(WEEKDAYS[day] for day in days))
    return Grid(week.rollback(as_index(np.array([last]))[0]), week)
