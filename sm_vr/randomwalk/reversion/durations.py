"""A number of observations in the unit of their dates: "7 months", "12 trading days"."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_vr.core.dates.clock import DAY, local_times, weekdays
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.dates.seasons import DAYS_IN_YEAR

_DAYS = {"second": 1 / 86_400, "minute": 1 / 1_440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_DAYS |= {"month": DAYS_IN_YEAR / 12, "quarter": DAYS_IN_YEAR / 4, "year": DAYS_IN_YEAR}
# Holidays and months of unequal length move the mean step by less than this share.
_SLACK = 0.08
# A gap of more than so many usual steps is a closure or a hole, and not a step.
_LONGEST_STEP = 6
# Steps of a quarter of an hour or more are counted in hours.
_IN_HOURS = 14 * _DAYS["minute"]
# Whole numbers in this range, as labels, are years.
_YEARS = (1500, 2100)


@dataclass(frozen=True)
class TimeUnit:
    """One observation lasts `length` of the unit `name`."""

    name: str = "observation"
    length: float = 1.0

    def number(self, observations: float) -> str:
        """So many observations in this unit, to two digits or the nearest whole number."""
        value = observations * self.length
        return f"{value:,.0f}" if value >= 9.95 else f"{round(value, 2):.2g}"

    def words(self, observations: float) -> str:
        """Such as "7.2 months", or "less than 1 month" for what the dates cannot resolve."""
        if observations < 1:
            return f"less than {self.words(1)}"
        number = self.number(observations)
        return f"{number} {self.name}{'' if number == '1' else 's'}"

    def about(self, observations: float) -> str:
        """`words`, for an estimate: "about 7.2 months"."""
        return self.words(observations) if observations < 1 else f"about {self.words(observations)}"

    def between(self, lower: float, upper: float) -> str:
        """An interval: "4.1 to 15 months", "at most 2 months" or one without an upper end."""
        if math.isinf(upper):
            start = "" if lower < 1 else f"from {self.words(lower)}, with "
            return f"{start}no upper limit"
        if lower < 1:
            return self.words(upper) if upper < 1 else f"at most {self.words(upper)}"
        return f"{self.number(lower)} to {self.words(upper)}"


def _unit(name: str, length: float) -> TimeUnit:
    whole = abs(length - round(length)) < _SLACK
    return TimeUnit(name, float(round(length) if whole else length))


def time_unit(index: pd.Index | None) -> TimeUnit:
    """The unit of the labels of the observations that were used. Without dates, "observation"."""
    if index is None or len(index) < 2:
        return TimeUnit()
    if not is_dated(index):
        named = str(index.name).lower() in ("year", "years")
        if index.dtype.kind not in "iuf" or (isinstance(index, pd.RangeIndex) and not named):
            return TimeUnit()
        labels = index.to_numpy(dtype=float)
        likely = _YEARS[0] <= labels.min() and labels.max() <= _YEARS[1] and not (labels % 1).any()
        step = float(np.median(np.diff(labels)))
        return TimeUnit("year", step) if (named or likely) and step > 0 else TimeUnit()
    times = local_times(index)
    gaps = np.diff(np.unique(times)) / DAY
    if not len(gaps):
        return TimeUnit()
    steps = gaps[gaps <= _LONGEST_STEP * np.median(gaps)]
    step = float(steps.mean())
    counts = np.bincount(weekdays(times), minlength=7)
    open_days = int(np.count_nonzero(5 * counts > counts.max()))
    if abs(np.median(gaps) - 1) < _SLACK and open_days < 7:
        return _unit("trading day", step * open_days / 7)
    fitting = [name for name, days in _DAYS.items() if days <= step * (1 + _SLACK)]
    if not fitting:
        return TimeUnit()
    name = "hour" if fitting[-1] == "minute" and step >= _IN_HOURS else fitting[-1]
    closes = step < 1 - _SLACK and steps.sum() < (1 - _SLACK) * gaps.sum()
    return _unit(f"trading {name}" if closes else name, step / _DAYS[name])
