"""The regressors of the calendar effects, read off a series' own dates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.arrays import FloatArray
from sm_vr.core.checks import choice
from sm_vr.core.dates.calendar import MONTHS, WEEKDAYS
from sm_vr.core.dates.clock import DAY, local_times
from sm_vr.core.dates.labels import as_dates, is_dated
from sm_vr.core.dates.terms import sum_coding
from sm_vr.core.findings import InfeasibleTestError

EFFECTS = ("weekday", "month", "turn_of_month", "holiday", "halloween")
_WINTER = (10, 11, 0, 1, 2, 3)
# A market that stays closed for more trading days than this is not on holiday.
_LONGEST_HOLIDAY = 10
_FEWEST = 3


class Effect(NamedTuple):
    """An effect's regressors, and the map from their coefficients to the reported sizes."""

    columns: dict[str, FloatArray]
    sizes: dict[str, FloatArray]


def _dummy(name: str, marked: Any) -> Effect | None:
    enough = _FEWEST <= marked.sum() <= len(marked) - _FEWEST
    return Effect({name: 1.0 * marked}, {name: np.ones(1)}) if enough else None


def _categories(codes: Any, names: Sequence[str]) -> Effect:
    """Dummies for all but the first category. Each size is a distance from the average of all."""
    present = np.unique(codes)
    sizes = (np.eye(len(present)) - 1 / len(present))[:, 1:]
    return Effect(
        {names[code]: 1.0 * (codes == code) for code in present[1:]},
        dict(zip([names[code] for code in present], sizes, strict=True)),
    )


def _within_halves(months: Any) -> Effect:
    """Each month against the average of its half of the year, which the Halloween dummy holds."""
    halves = [list(_WINTER), [month for month in range(12) if month not in _WINTER]]
    coding = np.zeros((12, 10))
    for k, half in enumerate(halves):
        coding[half, 5 * k : 5 * k + 5] = sum_coding(6)
    names = [MONTHS[month] for half in halves for month in half[:-1]]
    return Effect(
        dict(zip(names, coding[months].T, strict=True)), dict(zip(MONTHS, coding, strict=True))
    )


def _daily(days: Any) -> dict[str, Effect | None]:
    """The effects that need trading days. The trading week is the weekdays in common use."""
    dates, rows = np.unique(days, return_inverse=True)
    weekday = (dates.astype(np.int64) + 3) % 7
    counts = np.bincount(weekday, minlength=7)
    trades = counts >= max(counts.max() / 4, 1)
    week = trades.tolist()
    months, following = dates.astype("M8[M]"), np.busday_offset(dates[-1] + 1, 0, "forward", week)
    later = np.append(dates[1:], following)
    closed = np.busday_count(dates + 1, later, week)
    rank = np.arange(len(dates)) - months.searchsorted(months)
    # Days before the sample, or lost in a long gap, are taken to have been trading days.
    unseen = np.append(True, closed[:-1] > _LONGEST_HOLIDAY) & (rank == 0)
    missed = unseen * np.busday_count(months.astype("M8[D]"), dates, week)
    rank += missed[months.searchsorted(months)]
    next_open = np.where(
        closed > _LONGEST_HOLIDAY, np.busday_offset(dates + 1, 0, "forward", week), later
    )
    turn = (rank < 3) | (next_open.astype("M8[M]") != months)
    usual = np.where(trades[weekday], weekday, trades.argmax())
    return {
        "weekday": _categories(usual[rows], WEEKDAYS) if counts[trades].min() >= _FEWEST else None,
        "turn_of_month": _dummy("turn_of_month", turn[rows]),
        "holiday": _dummy("holiday", ((closed > 0) & (closed <= _LONGEST_HOLIDAY))[rows]),
    }


def calendar_terms(index: Any, effects: str | Sequence[str] | None) -> dict[str, Effect]:
    """The effects asked for or, by default, all that the dates allow."""
    index = as_dates(pd.Index(index))
    if not is_dated(index) or index.hasnans or len(index) < 2:
        raise InfeasibleTestError(
            "Calendar effects need a date for every value. Give the series a date index.",
            "calendar",
        )
    asked = EFFECTS if effects is None else [effects] if isinstance(effects, str) else list(effects)
    if not [choice("Each of effects", name, EFFECTS) for name in asked]:
        raise ValueError("effects is empty. Name at least one, or leave it out.")
    days = (local_times(index) // DAY).astype("M8[D]")
    steps, months = np.diff(np.unique(days)).astype(int), days.astype("M8[M]").astype(int) % 12
    step = np.median(steps) if len(steps) else np.inf
    found = _daily(days) if step <= 1 else {}
    years = np.bincount(np.unique(days.astype("M8[M]")).astype(int) % 12, minlength=12)
    if step <= 31 and years.min() >= 1:
        found["halloween"] = _dummy("halloween", np.isin(months, _WINTER))
    if step <= 31 and years.min() >= 2 and np.bincount(months).min() >= _FEWEST:
        found["month"] = (
            _within_halves(months) if "halloween" in asked else _categories(months, MONTHS)
        )
    possible = {name: effect for name in EFFECTS if (effect := found.get(name)) and effect.columns}
    lacking = [name for name in asked if name not in possible]
    if not possible or (effects is not None and lacking):
        raise InfeasibleTestError(
            f"These dates do not allow the effect {lacking[0]}. They allow "
            f"{', '.join(possible) or 'none'}. Weekdays, the turn of the month and holidays need "
            "daily data, and holidays must be absent from it; months need two years or more of "
            "monthly or finer data.",
            "calendar",
        )
    return {name: effect for name, effect in possible.items() if name in asked}
