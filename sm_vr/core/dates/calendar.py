"""Infer the regular calendar behind a list of dates.

A calendar numbers its slots: trading days, weeks, months, times of day. Holidays are slots without
an observation, so a slot's season follows from its number alone.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, IntArray
from sm_vr.core.dates.clock import (
    DAY,
    SHORTEST_MONTH,
    THURSDAY,
    day_of_month,
    is_intraday,
    weekdays,
)

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAYS_IN_YEAR = 365.2425
_DAYS_IN_MONTH = DAYS_IN_YEAR / 12
# Dates keep to a calendar if this share of them do; holidays may move the rest.
_NEARLY_ALL = 0.9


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

    def moved(self, times: IntArray) -> BoolArray:
        """Which times are counted in a slot that their date alone would not suggest."""
        return np.zeros(len(times), bool)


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
        week, rest = np.divmod(times + (THURSDAY - self.first) * DAY, 7 * DAY)
        slots = self._within_week()
        return week * len(slots) + np.searchsorted(slots, rest), np.isin(rest, slots)

    def times(self, slots: IntArray) -> IntArray:
        within = self._within_week()
        week, slot = np.divmod(slots, len(within))
        return (7 * week - THURSDAY + self.first) * DAY + within[slot]


@dataclass(frozen=True)
class EvenSteps(Calendar):
    """Slots a fixed time apart. A time goes to the nearest, as when a holiday moves a Friday."""

    step: int
    anchor: int

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        return (times - self.anchor + self.step // 2) // self.step, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        return self.anchor + slots * self.step

    def moved(self, times: IntArray) -> BoolArray:
        return self.times(self.locate(times)[0]) // DAY != times // DAY


@dataclass(frozen=True)
class Months(Calendar):
    """Every `step` months, dated in month `phase` of the slot, at its start or at its end.

    Dates are moved by `lead` first, so that a fiscal September that ends on 1 October stays one.
    """

    step: int
    phase: int
    at_end: bool
    lead: int = 0

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        return _months(times + self.lead) // self.step, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        months = slots * self.step + self.phase + self.at_end
        return _start(months, "M") - self.at_end * DAY

    def moved(self, times: IntArray) -> BoolArray:
        return self.locate(times)[0] != _months(times) // self.step


@dataclass(frozen=True)
class PartsOfMonth(Calendar):
    """Given days of every month, 31 standing for the last. A time goes to the nearest."""

    days: tuple[int, ...]

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        near = _months(times)[:, None] * len(self.days) + np.arange(-1, len(self.days) + 1)
        nearest = np.abs(self.times(near) - times[:, None]).argmin(axis=1)
        return near[:, 0] + nearest, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        month, part = np.divmod(slots, len(self.days))
        usual = _start(month, "M") + (np.array(self.days)[part] - 1) * DAY
        return np.minimum(usual, _start(month + 1, "M") - DAY)


@dataclass(frozen=True)
class PartsOfYear(Calendar):
    """Steps of some days that start again each year, `phase` days into it, as Stata's weeks do."""

    step: int
    phase: int

    def locate(self, times: IntArray) -> tuple[IntArray, BoolArray]:
        year, day = _year_and_day(times)
        part = np.minimum(day // self.step, len(self.names) - 1)
        return year * len(self.names) + part, np.ones(len(times), bool)

    def times(self, slots: IntArray) -> IntArray:
        year, part = np.divmod(slots, len(self.names))
        usual = _start(year, "Y") + (part * self.step + self.phase) * DAY
        return np.minimum(usual, _start(year + 1, "Y") - DAY)


def numbered(period: int) -> tuple[str, ...]:
    """Names for seasons that have none of their own."""
    return tuple(f"S{number + 1}" for number in range(period))


def _start(counts: IntArray, unit: str) -> IntArray:
    """The first instant of months ("M") or years ("Y"), counted from 1970."""
    return counts.astype(f"M8[{unit}]").astype("M8[us]").astype(np.int64)


def _year_and_day(times: IntArray) -> tuple[IntArray, IntArray]:
    year = _months(times) // 12
    return year, (times - _start(year, "Y")) // DAY


def _months(times: IntArray) -> IntArray:
    return times.astype("M8[us]").astype("M8[M]").astype(np.int64)


def _commonest(values: IntArray) -> int:
    unique, counts = np.unique(values, return_counts=True)
    return int(unique[counts.argmax()])


def usual_values(values: IntArray) -> tuple[int, ...]:
    """The values that occur at least half as often as the commonest."""
    unique, counts = np.unique(values, return_counts=True)
    return tuple(unique[2 * counts >= counts.max()].tolist())


def _clock_names(clock: tuple[int, ...]) -> tuple[str, ...]:
    form = "%H:%M:%S" if any(time % 60_000_000 for time in clock) else "%H:%M"
    names = tuple(pd.to_datetime(list(clock), unit="us").strftime(form))
    return names if len(set(names)) == len(names) else ()


def trading_week(times: IntArray, intraday: bool, also: tuple[int, ...] = ()) -> TradingWeek:
    """The week of the usual weekdays of `times`, and `also` those given."""
    traded = sorted({*usual_values(weekdays(pd.unique(times // DAY) * DAY)), *also})
    # The week starts after its longest closure: on Sunday where Friday and Saturday are free.
    first = traded[int(np.argmax(np.diff(traded, prepend=traded[-1] - 7)))]
    days = tuple(sorted((day - first) % 7 for day in traded))
    names = tuple(WEEKDAYS[(first + day) % 7] for day in days)
    unbroken = days[-1] == len(days) - 1 > 0
    description = f"{names[0]} to {names[-1]}" if unbroken else ", ".join(names)
    if not intraday:
        clock: tuple[int, ...] = (_commonest(times % DAY),)
        return TradingWeek(f"daily, {description}", names, len(days) + 2, first, days, clock)
    clock = usual_values(times % DAY)
    description = f"{len(clock)} times a day, {description}"
    longest = (len(days) + 2) * len(clock)
    return TradingWeek(description, _clock_names(clock), longest, first, days, clock)


def _monthly(times: IntArray) -> Months:
    def misfit(lead: int) -> tuple[int, int]:
        steps = np.diff(_months(times + lead))
        moved = np.count_nonzero(_months(times + lead) != _months(times))
        return int(np.count_nonzero(steps != max(_commonest(steps), 1))), int(moved)

    lead = min((0, -10 * DAY, 10 * DAY), key=misfit)
    months = _months(times + lead)
    step = max(_commonest(np.diff(months)), 1)
    description, names = {
        1: ("monthly", MONTHS),
        3: ("quarterly", ("Q1", "Q2", "Q3", "Q4")),
        6: ("half-yearly", ("H1", "H2")),
        12: ("yearly", ()),
    }.get(step, (f"every {step} months", MONTHS[::step] if 12 % step == 0 else ()))
    at_end = bool(np.mean(_months(times + 10 * DAY) > months) > 0.5)
    return Months(description, names, 1, step, _commonest(months % step), at_end, lead)


def _even_days(times: IntArray, days: int) -> EvenSteps:
    anchor = _commonest(times // DAY % days) * DAY + _commonest(times % DAY)
    count = 364 // days if days % 7 == 0 and 364 % days == 0 else 0
    description = "weekly" if days == 7 else f"every {days} days"
    return EvenSteps(description, numbered(count), 2, days * DAY, anchor)


def _even_share(times: IntArray, step: int) -> float:
    """The share of dates that lie a whole number of `step` days apart."""
    return float(np.bincount(times // DAY % step).max() / len(times))


def _parts_of_year(times: IntArray, step: int) -> PartsOfYear | None:
    """Steps that start again each year, if more dates keep to those than to unbroken steps."""
    day = _year_and_day(times)[1]
    phase = _commonest(day % step)
    fit = np.mean(day % step == phase)
    if fit < _NEARLY_ALL or fit <= _even_share(times, step):
        return None
    # The days left over at the year's end either join its last step, or make one of their own.
    count = max(365 // step, int(day[day % step == phase].max()) // step + 1)
    calendar = PartsOfYear(f"{count} times a year", numbered(count), 2, step, phase)
    return calendar if np.diff(calendar.locate(times)[0]).min() > 0 else None


def _parts_of_month(times: IntArray, step: int) -> PartsOfMonth | None:
    """Two to four days of each month, if the dates keep to the month and not to even steps."""
    days = times // DAY
    gaps = np.diff(days)
    count = round(_DAYS_IN_MONTH / np.median(days[2:] - days[:-2]) * 2) if len(gaps) > 1 else 0
    if count not in (2, 3, 4) or len(gaps) < 3 * count or _even_share(times, step) > _NEARLY_ALL:
        return None
    steps = np.maximum(np.round(gaps * count / _DAYS_IN_MONTH), 1).astype(np.int64)
    # Fortnights, and weeks, make a month of 28 days.
    if abs(gaps.sum() / steps.sum() * count - _DAYS_IN_MONTH) > 1:
        return None
    part = np.append(0, steps.cumsum()) % count
    day = np.where(day_of_month(times + DAY) == 1, 31, day_of_month(times))
    usual = tuple(sorted({_commonest(day[part == each]) for each in np.unique(part)}))
    description = "twice a month" if count == 2 else f"{count} times a month"
    calendar = PartsOfMonth(description, numbered(12 * count), 2, usual)
    found = np.diff(calendar.locate(times)[0])
    return calendar if len(usual) == count and np.array_equal(found, steps) else None


def _keep_their_day_of_month(times: IntArray) -> bool:
    phase = 2 * np.pi * times / (_DAYS_IN_MONTH * DAY)
    return bool(abs(np.exp(1j * phase).mean()) > 0.5)


def infer_calendar(times: IntArray) -> Calendar:
    """The calendar that best fits rising local times."""
    if is_intraday(times):
        return trading_week(times, intraday=True)
    gaps = np.diff(times // DAY)
    usual, common = _commonest(gaps), int(np.gcd.reduce(gaps))
    if usual >= SHORTEST_MONTH:
        # No run of months has eight equal lengths, but a fixed step of 30 days does.
        exact = common == usual and (common % 7 == 0 or len(gaps) > 7)
        steady = np.mean(gaps == usual) > 0.7 and len(gaps) > 7
        even = exact or (steady and not _keep_their_day_of_month(times))
        return _even_days(times, usual) if even else _monthly(times)
    if usual > 4 and (parts := _parts_of_year(times, usual) or _parts_of_month(times, usual)):
        return parts
    if common > 1 or (usual % 7 == 0 and usual > 0) or (usual > 4 and np.mean(gaps == usual) > 0.7):
        return _even_days(times, usual)
    return trading_week(times, intraday=False)
