"""Infer the regular calendar behind a list of dates.

A calendar numbers its slots: trading days, weeks, months, times of day. Holidays are slots without
an observation, so a slot's season follows from its number alone.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.arrays import BoolArray, IntArray

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
HOUR, DAY = 3_600_000_000, 86_400_000_000
# Times are microseconds since 1970-01-01, which was a Thursday.
_THURSDAY = 3


@dataclass(frozen=True)
class Calendar(ABC):
    """A numbering of time slots. `names` are the seasons of its natural cycle, if it has one."""

    description: str
    names: tuple[str, ...]
    longest_holiday: int

    @abstractmethod
    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        """The slot of each time, and whether it lies on the calendar (if not, the next slot)."""

    @abstractmethod
    def times(self, slots: IntArray) -> IntArray:
        """The usual time of each slot."""


@dataclass(frozen=True)
class TradingWeek(Calendar):
    """Given weekdays, counted from the first of the trading week, at given times of day."""

    first: int
    days: tuple[int, ...]
    clock: tuple[int, ...]

    def _within_week(self) -> IntArray:
        return np.add.outer(np.array(self.days) * DAY, self.clock).ravel()

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        if len(self.clock) == 1:
            times = times // DAY * DAY + self.clock[0]
        week, rest = np.divmod(times + (_THURSDAY - self.first) * DAY, 7 * DAY)
        slots = self._within_week()
        return week * len(slots) + np.searchsorted(slots, rest), np.isin(rest, slots)

    def times(self, slots: IntArray) -> IntArray:
        within = self._within_week()
        week, slot = np.divmod(slots, len(within))
        return (7 * week - _THURSDAY + self.first) * DAY + within[slot]


@dataclass(frozen=True)
class EvenSteps(Calendar):
    """Slots a fixed time apart. A time goes to the nearest, as when a holiday moves a Friday."""

    step: int
    anchor: int

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        return (times - self.anchor + self.step // 2) // self.step, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        return self.anchor + slots * self.step


@dataclass(frozen=True)
class Months(Calendar):
    """Every `step` months, dated in month `phase` of the slot, at its start or at its end."""

    step: int
    phase: int
    at_end: bool

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        return _months(times) // self.step, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        months = slots * self.step + self.phase + self.at_end
        return months.astype("M8[M]").astype("M8[us]").astype(np.int64) - self.at_end * DAY


def _months(times: IntArray) -> IntArray:
    return times.astype("M8[us]").astype("M8[M]").astype(np.int64)


def _commonest(values: IntArray) -> int:
    unique, counts = np.unique(values, return_counts=True)
    return int(unique[counts.argmax()])


def _usual(values: IntArray) -> tuple[int, ...]:
    """The values that occur at least half as often as the commonest."""
    unique, counts = np.unique(values, return_counts=True)
    return tuple(unique[2 * counts >= counts.max()].tolist())


def _clock_names(clock: tuple[int, ...]) -> tuple[str, ...]:
    form = "%H:%M:%S" if any(time % 60_000_000 for time in clock) else "%H:%M"
    names = tuple(pd.to_datetime(list(clock), unit="us").strftime(form))
    return names if len(set(names)) == len(names) else ()


def _trading_week(times: IntArray, intraday: bool) -> TradingWeek:
    weekdays = _usual((np.unique(times // DAY) + _THURSDAY) % 7)
    # The week starts after its longest closure: on Sunday where Friday and Saturday are free.
    first = weekdays[int(np.argmax(np.diff(weekdays, prepend=weekdays[-1] - 7)))]
    days = tuple(sorted((day - first) % 7 for day in weekdays))
    names = tuple(WEEKDAYS[(first + day) % 7] for day in days)
    unbroken = days[-1] == len(days) - 1 > 0
    description = f"{names[0]} to {names[-1]}" if unbroken else ", ".join(names)
    if not intraday:
        clock: tuple[int, ...] = (_commonest(times % DAY),)
        return TradingWeek(f"daily, {description}", names, len(days) + 2, first, days, clock)
    clock = _usual(times % DAY)
    description = f"{len(clock)} times a day, {description}"
    longest = (len(days) + 2) * len(clock)
    return TradingWeek(description, _clock_names(clock), longest, first, days, clock)


def _monthly(times: IntArray) -> Months:
    months = _months(times)
    step = max(_commonest(np.diff(months)), 1)
    description, names = {
        1: ("monthly", MONTHS),
        3: ("quarterly", ("Q1", "Q2", "Q3", "Q4")),
        6: ("half-yearly", ("H1", "H2")),
        12: ("yearly", ()),
    }.get(step, (f"every {step} months", MONTHS[::step] if 12 % step == 0 else ()))
    at_end = bool(np.mean(_months(times + 10 * DAY) > months) > 0.5)
    return Months(description, names, 1, step, _commonest(months % step), at_end)


def _even_days(times: IntArray, days: int) -> EvenSteps:
    anchor = _commonest(times // DAY % days) * DAY + _commonest(times % DAY)
    count = 364 // days if days % 7 == 0 and 364 % days == 0 else 0
    names = tuple(f"S{number + 1}" for number in range(count))
    return EvenSteps("weekly" if days == 7 else f"every {days} days", names, 2, days * DAY, anchor)


def local_times(index: pd.Index) -> IntArray:
    """Dates or periods as microseconds on the local clock."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    times = index.tz_localize(None).to_numpy().astype("M8[us]").astype(np.int64)
    # Midnights seen from a zone without the same summer time fall on either side of 00:00.
    if np.array_equal(np.unique(times % DAY), [0, 23 * HOUR]):
        return (times + HOUR) // DAY * DAY
    return times


def infer_calendar(times: IntArray) -> Calendar:
    """The calendar that best fits rising local times."""
    gaps = np.diff(times // DAY)
    if np.mean(gaps == 0) > 0.25:
        return _trading_week(times, intraday=True)
    usual, common = _commonest(gaps), int(np.gcd.reduce(gaps))
    if usual >= 26 and not (common == usual and common % 7 == 0):
        return _monthly(times)
    if common > 1 or (usual % 7 == 0 and usual > 0):
        return _even_days(times, usual)
    return _trading_week(times, intraday=False)
