"""A series on its calendar, and the cycles that its dates allow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from dateutil.easter import easter

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import InfeasibleTestError, Option, kind_of
from sm_vr.core.data.input import Sample, as_sample, observed
from sm_vr.core.data.kinds import kind_settled
from sm_vr.core.data.seasonal_series import SeasonalSeries, slot_labels
from sm_vr.core.data.terms import harmonics
from sm_vr.core.dates.calendar import DAYS_IN_YEAR, MONTHS, WEEKDAYS, Months, TradingWeek, numbered
from sm_vr.core.dates.clock import as_index, weekdays
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.dates.seasons import Seasons, dated_seasons, true_year

FEWEST_VALUES = 10
# Nothing can be told from a trend until it has come round twice. A holiday may cut that short.
_FEWEST_TURNS = 1.9
# The most harmonics: for the series' own period, and for the year beside a week or a day.
_MOST_HARMONICS, _YEAR_IN_DAYS, _YEAR_IN_HOURS = 26, 10, 4
_WHOLE_PERIODS = 96
#: The days on which Easter may have its effect, counted from Easter Sunday: the shopping before it,
#: the long weekend, or the day itself.
EASTER_DAYS = (range(-8, 0), range(-2, 2), range(1))


@dataclass(frozen=True)
class Cycle:
    """A cycle of `length` slots, whose pattern is made of the harmonics `orders`."""

    name: Any
    length: float
    orders: tuple[int, ...]

    def rows(self, seasons: Seasons, slots: IntArray) -> FloatArray:
        """A cosine and a sine for each order, less the sine that is always zero."""
        # The seasons may follow summer time. Any other cycle follows the slots, whole or not.
        turn = (seasons.of(slots) if self.length == seasons.period else slots) / self.length % 1
        rows = harmonics(turn, self.orders).T
        return rows[: len(rows) - (2 * self.orders[-1] == self.length)]

    def parts(self, seasons: Seasons, slots: IntArray) -> np.ndarray:
        """The name of the part of the cycle that each slot is in: a month, a weekday, a season."""
        if self.name == "year" and (self.length % 1 or seasons.names[0] == "S1"):
            assert seasons.calendar is not None
            return np.array(MONTHS)[as_index(seasons.calendar.times(slots)).month - 1]
        if self.name == "week":
            assert seasons.calendar is not None
            return np.array(WEEKDAYS)[weekdays(seasons.calendar.times(slots))]
        own = seasons.calendar.names if self.name == "day" and seasons.calendar else ()
        if len(own) and self.length != seasons.period:
            return np.array(own)[slots % len(own)]
        return np.array(seasons.names)[seasons.of(slots)]


def _cycle(name: Any, length: float, most: int = _MOST_HARMONICS, skip: int = 0) -> Cycle:
    """The cycle, without the harmonics that repeat `skip` times in it: a shorter one has those."""
    count = int(length / 2) if length <= _WHOLE_PERIODS else min(int(length / 2), most)
    return Cycle(name, length, tuple(k for k in range(1, count + 1) if not skip or k % skip))


def _calendar_cycles(seasons: Seasons) -> list[Cycle]:
    """The day, the week and the year, as far as the calendar has them."""
    calendar = seasons.calendar
    if isinstance(calendar, TradingWeek):
        days, times = len(calendar.days), len(calendar.clock)
        year = DAYS_IN_YEAR * days * times / 7
        return [
            *([_cycle("day", times)] if times > 1 else []),
            *([_cycle("week", days * times, skip=days)] if days > 1 else []),
            _cycle("year", year, _YEAR_IN_HOURS if times > 1 else _YEAR_IN_DAYS),
        ]
    if length := true_year(seasons):
        return [_cycle("year", length)]
    yearly = calendar is not None and len(calendar.names) > 1
    return [_cycle("year", len(calendar.names))] if calendar and yearly else []


def cycles_of(series: SeasonalSeries) -> tuple[list[Cycle], list[Cycle]]:
    """The cycles to look at, that of the period first; and those too long for the sample."""
    seasons = series.seasons
    if seasons.period == 1:
        return [], []
    cycles = _calendar_cycles(seasons)
    length = true_year(seasons) or seasons.period
    own = [cycle for cycle in cycles if np.isclose(cycle.length, length)]
    if not own:
        # A period of the user's own takes the place of the calendar's cycles that it contains.
        own = [_cycle(seasons.period, seasons.period)]
        cycles = [cycle for cycle in cycles if seasons.period % cycle.length]
        cycles = [cycle for cycle in cycles if cycle.length % seasons.period]
    cycles = own + [cycle for cycle in cycles if cycle not in own]
    seen = [cycle for cycle in cycles if len(series.values) >= _FEWEST_TURNS * cycle.length]
    return seen if own[0] in seen else [], [cycle for cycle in cycles if cycle not in seen]


def has_easter(seasons: Seasons) -> bool:
    """Whether the slots are months or calendar quarters, between which Easter moves."""
    calendar = seasons.calendar
    return isinstance(calendar, Months) and calendar.step in (1, 3) and seasons.period > 1


def easter_row(seasons: Seasons, slots: IntArray, days: range) -> FloatArray:
    """The share of these days that fall in March: in March, and with a minus sign in April."""
    assert isinstance(seasons.calendar, Months)
    step = seasons.calendar.step
    years, months = np.divmod(slots * step, 12)
    shares = np.zeros(len(slots))
    for at in np.flatnonzero((months == 3) | (months == 3 - step)):
        sunday = easter(int(np.clip(years[at] + 1970, 1583, 4099)))
        in_march = np.mean(sunday.day + 31 * (sunday.month - 3) + np.array(days) <= 31)
        shares[at] = -in_march if months[at] == 3 else in_march
    return shares


def _dated(rows: pd.Index, index: pd.Index, period: int | None, notes: list[str]) -> Any:
    """The seasons, slots and kept dates; None if the dates follow no calendar."""
    for own in (period, 1) if period is None else (period,):
        told: list[str] = []
        try:
            found = dated_seasons(rows, index, own, True, told)
        except InfeasibleTestError as error:
            if own not in (None, 1):
                raise
            reason = str(error)
        else:
            # The cycles follow the true year, and the summary names them.
            notes += [note for note in told if kind_of(note) not in ("slip", "period")]
            return found
    notes.append(f"The values were taken in order, with no seasons. {reason}")
    return None


def row_labels(sample: Sample) -> pd.Index:
    """A sample's own labels if each names one row, and else the positions."""
    index = sample.index
    usable = index is not None and index.is_unique
    return index if usable else pd.RangeIndex(sample.nobs)


def on_calendar(data: Any, period: int | None) -> SeasonalSeries:
    """The values as given, on every slot from the first to the last; NaN where there is none."""
    given = as_sample(data)
    with kind_settled():
        sample, slots = observed(given, "level", FEWEST_VALUES - 1)
    index: Any = sample.index
    values, notes = sample.values, sample.notes
    dated = _dated(given.index, index, period, notes) if is_dated(index) else None
    if dated is not None:
        seasons, slots, keep = dated
        values, index, slots = values[keep], index[keep], slots[keep]
    else:
        seasons = Seasons(period or 1, numbered(period or 1))
        slots = np.arange(len(values)) if is_dated(index) else slots
    every = np.arange(slots[0], slots[-1] + 1)
    present, full = np.isin(every, slots), np.full(len(every), np.nan)
    full[present] = values
    if dated is None:
        index = index if is_dated(index) else row_labels(given)[every]
    else:
        index = slot_labels(index, seasons, every, present)
    if not present.all():
        notes.append(f"Left out {counted(int((~present).sum()), 'date')} without a value.")
    if len(values) < FEWEST_VALUES:
        raise InfeasibleTestError(
            f"Too few observations lie on the calendar: {len(values)}, and at least "
            f"{FEWEST_VALUES} are needed. Pass the values without dates, and {Option('period')}.",
            "short",
        )
    return SeasonalSeries(full, index, every, present, seasons, sample.name, notes)


def _bridged(values: FloatArray) -> FloatArray:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values


def interpolated(values: FloatArray, period: int) -> FloatArray:
    """Each gap as the same season of the cycles around it, moved as its neighbours are."""
    missing = np.isnan(values)
    if not missing.any() or period == 1 or len(values) < 3 * period:
        return _bridged(values)
    across = values.copy()
    for season in range(period):
        across[season::period] = _bridged(values[season::period])
    across = _bridged(across)
    padded = np.concatenate([across[period : 2 * period], across, across[-2 * period : -period]])
    usual = (padded[: -2 * period] + padded[2 * period :]) / 2
    return np.where(missing, usual + _bridged(values - usual), values)
