"""The regressors of a fixed seasonal pattern, for every test that removes or tests one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.findings import Note, kind_of
from sm_vr.core.base.limits import check_seasonal
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.dates.clock import DAY
from sm_vr.core.dates.seasons import DAYS_IN_YEAR, Seasons, true_year

_SINES = (
    "the fixed pattern is made of sines and cosines of the true year in place of season dummies"
)


def year_fraction(seasons: Seasons, slots: IntArray) -> FloatArray:
    """How far through the year each slot of a dated series lies, from 0 on 1 January towards 1."""
    assert seasons.calendar is not None
    return seasons.calendar.times(slots) / (DAYS_IN_YEAR * DAY) % 1.0


def harmonics(fraction: FloatArray, count: int | Sequence[int]) -> FloatArray:
    """The cosine and the sine of 1 to `count` cycles, or of those listed, in pairs."""
    orders = count if isinstance(count, Sequence) else range(1, count + 1)
    angles = 2 * np.pi * np.outer(fraction, orders)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(
        len(fraction), 2 * len(orders)
    )


def sum_coding(period: int) -> FloatArray:
    """The matrix that gives all the effects from all but the last. Its rows are the regressors."""
    return np.vstack([np.eye(period - 1), -np.ones(period - 1)])


def fixed_terms(seasons: Seasons, slots: IntArray) -> FloatArray:
    """A row for each slot, and columns that span a fixed pattern once a constant is added.

    They are ``period - 1`` dummies that sum to zero over a cycle. With a `true_year` they are all
    its `harmonics` that the slots can tell apart: 52 columns for weeks. A row depends on its slot
    alone, so the same columns serve any part of a sample, and forecasts.
    """
    year = true_year(seasons)
    if year is None:
        return sum_coding(seasons.period)[seasons.of(slots)]
    return harmonics(year_fraction(seasons, slots), int(year / 2))


def true_year_notes(series: SeasonalSeries, how: str = _SINES) -> list[str]:
    """The series' notes. If it has a true year, that it is followed replaces the slip's warning."""
    year = true_year(series.seasons)
    if year is None:
        return series.notes
    text = f"A year holds {year:.2f} of these dates, not {series.period}, so {how}."
    kept = [note for note in series.notes if kind_of(note) != "slip"]
    return [*kept, Note(text, "true_year", year=year)]


def return_terms(series: SeasonalSeries, kind: str) -> tuple[FloatArray, list[str]]:
    """A constant and a fixed pattern's terms for each observed return, and the series' notes."""
    check_seasonal(len(series.slots), series.period)
    present = series.observed
    every = np.column_stack([np.ones(len(present)), fixed_terms(series.seasons, series.slots)])
    terms = every[present]
    if kind != "return" and not present.all():
        # A return that spans a gap may hold the skipped seasons' means, as after a lost month, or
        # may not, as after a holiday. Terms of their own allow for either.
        skipped = (every * ~present[:, None]).cumsum(axis=0)[present]
        terms = np.hstack([terms, np.diff(skipped, axis=0, prepend=0.0)])
    return terms, true_year_notes(series)


@dataclass(frozen=True, eq=False)
class FixedPattern:
    """A pattern in levels, fitted to their changes so that no trend or unit root leaks into it."""

    terms: FloatArray

    @classmethod
    def of(cls, series: SeasonalSeries) -> "FixedPattern":
        return cls(fixed_terms(series.seasons, series.slots))

    @cached_property
    def _weights(self) -> FloatArray:
        changes = np.column_stack([np.ones(len(self.terms) - 1), np.diff(self.terms, axis=0)])
        return np.linalg.pinv(changes, 1e-9)[1:].T.astype(float)

    def removed(self, levels: FloatArray) -> FloatArray:
        """A series, or each row of a stack, less its own pattern."""
        return levels - (np.diff(levels) @ self._weights) @ self.terms.T
