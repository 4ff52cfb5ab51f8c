"""Warnings about the dates that a series lacks."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sm_vr.core.arrays import BoolArray
from sm_vr.core.checks import counted, warn
from sm_vr.core.dates.calendar import WEEKDAYS
from sm_vr.core.dates.clock import local_times, weekdays
from sm_vr.core.dates.labels import place
from sm_vr.core.findings import Note

if TYPE_CHECKING:
    from sm_vr.core.dates.seasons import SeasonalSeries


def check_lost_weekday(index: pd.Index, missing: BoolArray, kind: str, notes: list[str]) -> None:
    """Warn if daily values skip a weekday on which markets trade."""
    if len(index) < 30 or (kind != "return" and not missing.any()):
        return
    days = weekdays(local_times(index))
    given = np.bincount(days[~missing], minlength=7)
    kept = 10 * given > given.max()
    lost = ~kept & (np.bincount(days, minlength=7) >= 4)
    # Returns of Tuesday to Friday have lost their Mondays, even if the empty rows were dropped.
    lost[0] |= kind == "return" and kept[1:5].all() and not kept[0]
    if kept.sum() < 3 or not (lost[0] or (kept.sum() < 5 and lost.any())):
        return
    # Of the days lost, the one before the week's first is the likeliest to be a trading day.
    day = next((day for day in np.flatnonzero(lost) if kept[(day + 1) % 7]), lost.argmax())
    told = (
        f"Every {WEEKDAYS[day]} is missing, so that day is not tested. If the market is open then, "
        "the values were lost, as when pct_change or diff runs over empty weekend rows: drop "
        "those rows first, or pass the prices."
    )
    warn(Note(told, "weekday"), notes)


def _long_absence(series: "SeasonalSeries") -> str | None:
    """Describe a season that is missing for many cycles in a row, as when Saturdays close."""
    season = series.season
    for number in np.unique(season[~series.observed]):
        seen = np.flatnonzero(np.r_[True, series.observed[season == number], True])
        longest = int(np.diff(seen).max()) - 1
        if longest > 8:
            return (
                f"Season {series.seasons.names[number]} has no observation in {longest:,} cycles "
                "in a row, so the calendar seems to change. Test the parts before and after apart."
            )
    return None


def check_gaps(series: "SeasonalSeries") -> None:
    """Warn of gaps that are too long or too many to be holidays."""
    calendar = series.seasons.calendar
    present = np.flatnonzero(series.observed)
    gaps = np.diff(present) - 1
    worst = int(gaps.argmax())
    if gaps[worst] > (calendar.longest_holiday if calendar else max(series.period, 3)):
        warn(
            f"The gap of {counted(int(gaps[worst]), 'observation')} after "
            f"{place(series.index, int(present[worst]))} is too long to be a holiday, and may "
            "distort seasonal tests. Consider testing the parts on either side.",
            series.notes,
        )
    elif calendar and (absent := _long_absence(series)):
        warn(absent, series.notes)
    elif gaps.sum() > 0.15 * len(series.values):
        warn(
            f"{gaps.sum() / len(series.values):.0%} of the calendar has no observation, too many "
            "gaps to be holidays. They may distort seasonal tests.",
            series.notes,
        )
