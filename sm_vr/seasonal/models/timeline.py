"""A model's data on its calendar, which also dates its forecasts."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, demeaned
from sm_vr.core.base.checks import counted, held_warnings, integer, warn
from sm_vr.core.base.findings import InfeasibleTestError, kind_of
from sm_vr.core.data.kinds import check_look, kind_settled
from sm_vr.core.data.regressors import both_indexes, check_given, is_pandas
from sm_vr.core.data.seasonal_series import SeasonalSeries, seasonal_returns
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.data.terms import sum_coding
from sm_vr.core.dates.clock import as_index, local_times
from sm_vr.core.dates.labels import as_dates, date_text
from sm_vr.core.dates.seasons import Seasons
from sm_vr.core.dates.spans import as_ranges, is_whole, span, without
from sm_vr.seasonal.models.harmonics import Harmonics, whole_period
from sm_vr.seasonal.models.regressors import Formula, Regressors


def row_labels(endog: Any, notes: list[str]) -> pd.Index:
    """Labels for the rows of a series without dates: its own rising integers, or row numbers."""
    if is_pandas(endog) and pd.api.types.is_integer_dtype(endog.index):
        steps = np.diff(endog.index)
        if (steps > 0).all():
            if len(set(steps)) > 1:
                notes.append("The index has gaps but no dates, so seasons were counted by row.")
            return endog.index
    return pd.RangeIndex(len(endog))


def _without_seasons(endog: Any, holidays: str) -> SeasonalSeries:
    """Returns on their calendar, for a model that has no use for a period."""
    try:
        series = seasonal_returns(endog, None, "return", holidays)
    except InfeasibleTestError:
        series = seasonal_returns(endog, 2, "return", holidays)
    notes = [note for note in series.notes if kind_of(note) != "period"]
    return replace(series, notes=notes)


def _with_harmonics(
    endog: Any, period: float | None, holidays: str, count: int
) -> tuple[SeasonalSeries, Harmonics]:
    """Returns on their calendar, and the waves of their cycle."""
    with held_warnings() as held:
        seasons = whole_period(period, count, np.size(endog))
        series = seasonal_returns(endog, seasons, "return", holidays)
    waves = Harmonics.of(series, period, count)
    for message in held:
        if not waves.is_moot(message):
            warn(message, [])
    notes = [note for note in series.notes if not waves.is_moot(note)]
    return replace(series, notes=[*notes, waves.note(series.seasons.names)]), waves


def _check_stationary(series: SeasonalSeries, waves: Harmonics | None) -> None:
    """Warn of what looks like a level. A slow cycle, which `waves` explain, is no sign of one."""
    values = series.values[series.observed]
    if waves is not None:
        terms = waves.terms(series.seasons, series.slots[series.observed])
        values = values - terms @ np.linalg.lstsq(terms, demeaned(values), rcond=None)[0]
    with held_warnings() as doubts:
        check_look(values, "return", [])
    if doubts:
        warn(
            "The series looks like prices or levels, not returns. The model takes it as given, and "
            "as stationary: if it has a trend or a unit root, pass its changes.",
            series.notes,
        )


@dataclass(frozen=True)
class Timeline:
    """Returns on consecutive slots from `first`, NaN where skipped, and their regressors.

    A position counts slots from `first`, and may lie past the end. `trimmed` is the number of
    missing rows that followed the last value of a series without dates.
    """

    values: FloatArray
    exog: FloatArray
    index: pd.Index
    first: int
    seasons: Seasons
    regressors: Regressors
    holidays: str
    excluded: tuple[tuple[Any, Any], ...]
    name: str | None
    notes: list[str]
    trimmed: int = 0
    #: What stands in for an effect of each season, if anything.
    harmonics: Harmonics | None = None

    @classmethod
    def of(
        cls,
        endog: Any,
        exog: Any,
        period: float | None,
        holidays: str,
        exclude: Any,
        seasonal: bool = True,
        harmonics: int | None = None,
    ) -> "Timeline":
        """The timeline of the arguments of a model."""
        if isinstance(endog, Timeline):
            return endog
        endog, waves = as_pandas(endog), None
        with kind_settled():
            if harmonics is not None:
                series, waves = _with_harmonics(endog, period, holidays, harmonics)
            elif seasonal or period is not None:
                series = seasonal_returns(endog, whole_period(period, None, 0), "return", holidays)
            else:
                series = _without_seasons(endog, holidays)
        _check_stationary(series, waves)
        index, trimmed = series.index, 0
        if series.seasons.calendar is None:
            rows = row_labels(endog, series.notes)
            index, trimmed = rows[series.slots], len(rows) - 1 - int(series.slots[-1])
        else:
            rows = as_dates(endog.index)
        line = cls(
            series.values,
            np.empty((len(index), 0)),
            index,
            int(series.slots[0]),
            series.seasons,
            Regressors.of(exog),
            holidays,
            as_ranges(exclude),
            series.name,
            series.notes,
            trimmed,
            waves,
        )
        return line.completed(endog, exog.data if isinstance(exog, Formula) else exog, rows, True)

    def completed(self, endog: Any, exog: Any, rows: pd.Index, strict: bool) -> "Timeline":
        """With the regressors put in and `excluded` taken out, which must match if `strict`."""
        values = without(self.values, self.index, self.excluded, self.notes, strict)
        columns = self.regressors.values(exog, endog, rows, self.index, self.seasons)
        lacking = np.isnan(columns).any(axis=1) & ~np.isnan(values)
        if self.regressors.formula is not None and lacking.any():
            self.notes.append(
                f"Left out {counted(int(lacking.sum()), 'return')} for which a variable of the "
                "formula is missing."
            )
            values[lacking] = np.nan
        holidays = ', holidays too, or pass holidays="skip"' if self.holidays == "zero" else ""
        remedy = f"Give exog a value on each date of the returns{holidays}."
        check_given(columns, ~np.isnan(values), self.index, remedy + both_indexes(exog, self.index))
        return replace(self, values=values, exog=columns)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def present(self) -> BoolArray:
        """Where there is a return."""
        return ~np.isnan(self.values)

    def season(self, stop: int | None = None) -> IntArray:
        """The season of each position before `stop`, by default the end."""
        return self.seasons.of(self.first + np.arange(len(self) if stop is None else stop))

    @property
    def term_names(self) -> tuple[str, ...]:
        """The names of the fixed pattern's parameters."""
        return self.seasons.names[:-1] if self.harmonics is None else self.harmonics.names

    def _terms(self, stop: int) -> FloatArray:
        if self.harmonics is None:
            return sum_coding(self.seasons.period)[self.season(stop)]
        return self.harmonics.terms(self.seasons, self.first + np.arange(stop))

    def is_open(self, stop: int) -> BoolArray:
        """Which positions before `stop` lie in the sample, or are not known to be closed."""
        ahead = self.seasons.are_open(self.first + np.arange(len(self), stop))
        return np.r_[np.ones(min(stop, len(self)), bool), ahead]

    def labels(self, stop: int) -> pd.Index:
        """The label of each position before `stop`."""
        ahead = np.arange(len(self), stop)
        if not len(ahead):
            return self.index[:stop]
        if self.seasons.calendar is not None:
            return self.index.append(self.seasons.labels(self.first + ahead))
        step = np.diff(self.index).min() if len(self) > 1 else 1
        more = self.index[-1] + step * (ahead - len(self) + 1)
        return self.index.append(pd.Index(more, name=self.index.name))

    def position(self, key: Any, last: bool = False) -> int:
        """The position of an integer or a date. Of a month, say, the first one or the `last`."""
        calendar = self.seasons.calendar
        if is_whole(key):
            position = int(key) + len(self) if int(key) < 0 else int(key)
        elif calendar is None:
            raise ValueError(f"The series has no dates, so {key!r} is no place in it. Count rows.")
        else:
            time = np.array([span(key, self.index)[last]])
            if self.seasons.wall:
                time = local_times(
                    as_index(time).tz_localize(
                        self.index.tz, np.array([not last]), "shift_forward"
                    ),
                    self.seasons.zone,
                )
            slots, exact = calendar.locate(time)
            position = int(slots[0]) - self.first - (last and not exact[0])
        if position < 0:
            raise ValueError(
                f"{date_text(key)} lies before the sample. Start at {date_text(self.index[0])} "
                "or later."
            )
        return position

    def window(self, start: Any, end: Any) -> tuple[int, int]:
        """The positions from `start` to `end`, both included, as the limits of a slice."""
        low = 0 if start is None else self.position(start)
        high = max(low, len(self) - 1) if end is None else self.position(end, last=True)
        if high < low:
            raise ValueError("No date lies between start and end. Give the earlier one first.")
        return low, high + 1

    def ahead(self, steps: Any) -> tuple[int, int]:
        """The first and last positions of a forecast for some steps, or up to a date."""
        if isinstance(steps, numbers.Number):
            count = integer("steps", steps, 1)
            is_open = self.is_open(len(self) + 2 * count + 20)[len(self) :]
            return len(self), len(self) + int(np.flatnonzero(is_open)[count - 1])
        if self.position(steps, last=True) < len(self):
            raise ValueError(f"{date_text(steps)} lies within the sample. Use predict for that.")
        return len(self), self.position(steps, last=True)

    def anchor(self, anchor: Any) -> int:
        """The position at which a simulation starts."""
        named = {"start": 0, "end": len(self)}
        anchor = "start" if anchor is None else anchor
        position = self.position(named.get(anchor, anchor))
        if position > len(self):
            raise ValueError('The anchor lies after the sample. Pass anchor="end" at the latest.')
        return position

    def design(self, seasonal: bool, stop: int = 0, exog: Any = None) -> FloatArray:
        """The constant, the seasons if asked for, and the regressors, to the end or to `stop`.

        `exog` holds the regressors of the open positions past the end. The others get NaN.
        """
        stop, columns = max(stop, len(self)), self.exog
        if stop > len(self):
            is_open = self.is_open(stop)[len(self) :]
            ahead = self.labels(stop)[len(self) :][is_open]
            given = self.regressors.values(exog, None, ahead, ahead, self.seasons)
            remedy = "Give exog a value on each date ahead; only a freq tells future holidays."
            check_given(given, np.ones(len(ahead), bool), ahead, remedy + both_indexes(exog, ahead))
            more = np.full((len(is_open), given.shape[1]), np.nan)
            more[is_open] = given
            columns = np.vstack([columns, more])
        elif exog is not None:
            raise ValueError(
                "exog is for the dates after the sample, and none was asked for. Leave it out, or "
                "ask for later dates."
            )
        effects = [self._terms(stop)] if seasonal else []
        return np.column_stack([np.where(self.is_open(stop), 1.0, np.nan), *effects, columns])
