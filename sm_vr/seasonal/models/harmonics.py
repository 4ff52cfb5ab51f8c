"""A long cycle as a few sines and cosines, in place of an effect for each season."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import counted, integer
from sm_vr.core.base.findings import InfeasibleTestError, kind_of
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.data.terms import harmonics, year_fraction
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.seasons import Seasons, true_year

#: The way out of a model that has too many seasons.
FEWER_TERMS = "Pass harmonics=3, or another small number, for a few sines and cosines of the cycle"
_DAYS = 365


def whole_period(period: Any, count: int | None, nobs: int) -> Any:
    """The number of seasons. With `count` harmonics, the `period` need not be whole."""
    if not isinstance(period, numbers.Real) or isinstance(period, bool):
        return period
    length = float(period)
    if count is None:
        if np.isfinite(length) and length % 1:
            raise ValueError(f"period={period} is no whole number of seasons. {FEWER_TERMS}.")
        return period
    if not 2 <= length < np.inf:
        raise ValueError(f"period must be a finite number of 2 or more, not {period!r}.")
    # The series' own span, with its gaps, is known later. This spares naming millions of seasons.
    if length > 2 * nobs:
        raise _too_short(nobs, length)
    return round(length)


def _too_short(nobs: int, length: float) -> InfeasibleTestError:
    return InfeasibleTestError(
        f"Too few observations: the series spans {nobs:,}, less than one cycle of {length:.5g}. "
        "Use a longer sample, or check period.",
        "short",
    )


@dataclass(frozen=True)
class Harmonics:
    """The waves that turn 1 to `count` times in a cycle of `length` observations."""

    count: int
    length: float
    #: Whether the cycle is the true year, so that the waves start on 1 January.
    yearly: bool = False

    @classmethod
    def of(cls, series: SeasonalSeries, period: Any, count: int) -> "Harmonics":
        """Those of a series, for which the user gave `period`."""
        year = true_year(series.seasons)
        length = float(year or period or series.period)
        own = cls(integer("harmonics", count, 1), length, bool(year))
        if 2 * own.count > own.length:
            daily = period is None and series.seasons.names[0] in WEEKDAYS
            way = f", or period={round(_DAYS * series.period / 7)} for the year" if daily else ""
            raise ValueError(
                f"A cycle of {own.length:.5g} observations has only "
                f"{counted(int(own.length / 2), 'harmonic')}, not {count}. Pass fewer{way}."
            )
        if len(series.values) < min(series.period, int(own.length)):
            raise _too_short(len(series.values), own.length)
        return own

    @property
    def size(self) -> int:
        """The number of terms. At the cycle of two observations the sine vanishes."""
        return 2 * self.count - (2 * self.count == self.length)

    @property
    def names(self) -> tuple[str, ...]:
        turns = range(1, self.count + 1)
        return tuple(f"{wave}{turn}" for turn in turns for wave in ("cos", "sin"))[: self.size]

    @property
    def angles(self) -> FloatArray:
        """How far each wave turns from one observation to the next."""
        return 2 * np.pi * np.arange(1, self.count + 1) / self.length

    def through(self, ar: FloatArray, coefficients: FloatArray) -> FloatArray:
        """The waves in the mean of an autoregression whose intercept has these `coefficients`."""
        cosines, sines = np.append(coefficients, 0.0)[: 2 * self.count].reshape(-1, 2).T
        lags = np.exp(-1j * np.outer(self.angles, np.arange(1, len(ar) + 1)))
        waves = (cosines - 1j * sines) / (1 - lags @ ar)
        return np.column_stack([waves.real, -waves.imag]).ravel()[: self.size]

    def _at(self, fraction: FloatArray) -> FloatArray:
        return harmonics(fraction, self.count)[:, : self.size]

    def terms(self, seasons: Seasons, slots: IntArray) -> FloatArray:
        """A row for each slot, past or future."""
        if self.yearly:
            return self._at(year_fraction(seasons, slots))
        places = seasons.of(slots) if self.length == seasons.period else slots + seasons.shift
        return self._at(places / self.length)

    def cycle(self, names: tuple[str, ...]) -> tuple[pd.Index, FloatArray]:
        """A label and the terms for each season. Those of a year are dates, such as "Jul 19"."""
        if not self.yearly:
            return pd.Index(names), self._at(np.arange(len(names)) / self.length)
        count = min(len(names), _DAYS)
        days = (2 * np.arange(count) + 1) * _DAYS // (2 * count)
        dates = pd.Timestamp("1970-01-01") + pd.to_timedelta(days, unit="D")
        labels = [f"{MONTHS[date.month - 1]} {date.day}" for date in dates]
        return pd.Index(labels), self._at(days / _DAYS)

    def is_moot(self, note: str) -> bool:
        """Whether a note is about numbered seasons that slip against the year, as these do not."""
        return self.yearly and kind_of(note) in ("period", "slip")

    def note(self, names: tuple[str, ...]) -> str:
        """What the waves follow, in words."""
        cycle = f"the cycle of {self.length:.6g} observations, from its season {names[0]}"
        if self.yearly:
            cycle = f"the true year of {self.length:.2f} observations, from 1 January"
        elif names[0] in WEEKDAYS:
            cycle += f". For the year pass period={round(_DAYS * len(names) / 7)}"
        return f"The pattern is {counted(self.count, 'harmonic')} (a cosine and a sine) of {cycle}."
