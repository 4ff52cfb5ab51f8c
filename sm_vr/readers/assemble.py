"""Put dates and values together: one row per date, in time order."""

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.clock import (
    DAY,
    NOT_MIDNIGHT,
    as_index,
    find_clock,
    microseconds,
    report_clock,
    seen_in,
)
from sm_vr.core.dates.parsing.cells import Column
from sm_vr.core.dates.parsing.dates import Stamps
from sm_vr.core.dates.parsing.wording import listing


def on_market_clocks(
    written: Stamps, codes: np.ndarray | None, tz: str | None, notes: list[str]
) -> pd.DatetimeIndex:
    """The stamps without their zone. In a long table of daily bars, each market has its clock."""
    stamps, offsets = written
    if (
        codes is None
        or tz is not None
        or stamps.is_normalized
        or _repeats(stamps.normalize(), codes).any()
    ):
        return _on_one_clock(written, tz, notes)
    hours = pd.Series(microseconds(stamps) % DAY).groupby(codes).agg(frozenset)
    markets = pd.factorize(hours)[0][codes]
    moved = stamps.to_numpy().copy()
    told: list[str] = []
    for market in range(markets.max() + 1):
        rows = markets == market
        own = Stamps(stamps[rows], None if offsets is None else offsets[rows])
        moved[rows] = _on_one_clock(own, None, told)
    notes += dict.fromkeys(told)
    return pd.DatetimeIndex(moved)


def _on_one_clock(written: Stamps, tz: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """The stamps without their time zone, on the market's own clock if that can be found."""
    stamps, offset = written
    local = microseconds(stamps)
    if offset is None and not (local % DAY).any():
        return stamps
    universal = local if offset is None else local - 60_000_000 * offset.astype(np.int64)
    if tz is not None:
        moved = seen_in(universal, tz)
        # Times without a zone may be the market's already. UTC shows itself by fitting better.
        steadier = len(np.unique(moved % DAY)) < len(np.unique(local % DAY))
        if offset is None and not steadier and np.mean(moved % DAY > 0) > NOT_MIDNIGHT:
            notes.append(f"The times have no zone, and were taken to be those of {tz} already.")
            return stamps
        notes.append(f"Converted the times{' from UTC' if offset is None else ''} to {tz}.")
        return as_index(moved).as_unit(stamps.unit)
    clock = find_clock(local, None if offset is None else universal)
    report_clock(clock, local, notes)
    if clock.zone is not None:
        return as_index(seen_in(universal, clock.zone) // DAY * DAY).as_unit(stamps.unit)
    if offset is None:
        return stamps
    by_instant = universal.argsort()
    steps, changes = np.diff(local[by_instant]), np.diff(offset[by_instant]) != 0
    if (changes & (steps <= 0)).any() and (stamps.hour > 0).any():
        notes.append("Times are given in UTC, because local times repeat when the clocks go back.")
        return as_index(universal).as_unit(stamps.unit)
    notes.append("Dropped the time zone, keeping each date and time as the file writes it.")
    return stamps


def time_index(
    stamps: pd.DatetimeIndex,
    dates: Column,
    codes: np.ndarray | None,
    keys: list[str],
    notes: list[str],
) -> pd.DatetimeIndex:
    """The stamps, checked for repeats, and cut to dates where a series has one row a day.

    `keys` are the columns, if any, that would tell repeated rows apart.
    """
    repeats = _repeats(stamps, codes)
    if repeats.any():
        row = int(repeats.argmax())
        same = (stamps == stamps[row]) & (True if codes is None else codes == codes[row])
        way_out = f"Delete one of the rows, or pass another {Option('date_column')}."
        if keys:
            way_out = (
                f"If the rows belong to different series, named by {listing(keys)}, pass "
                f"{Option('by', ','.join(keys))}. If not, delete one of them."
            )
        raise ValueError(
            f"The date {str(stamps[row]).removesuffix(' 00:00:00')} is repeated, on "
            f"{dates.place(int(same.argmax()))} and {dates.place(row)}. {way_out}"
        )
    # The first rows nearly always show data to be intraday, which saves a pass over the rest.
    if codes is not None or stamps[:100].normalize().is_unique:
        days = stamps.normalize()
        if not days.equals(stamps) and not _repeats(days, codes).any():
            notes.append("Dropped the time of day, since there is one row a day.")
            stamps = days
    if codes is None and not stamps.is_monotonic_increasing:
        if stamps.is_monotonic_decreasing:
            notes.append("The file runs newest first; the rows were reversed.")
        else:
            back = np.diff(stamps.to_numpy()) < np.timedelta64(0, "s")
            row = int((back if back.mean() < 0.5 else ~back).argmax()) + 1
            notes.append(f"Sorted the rows by date; the first out of order is {dates.show(row)}.")
    return stamps.rename("date")


def in_time_order(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame sorted, with its frequency set if it has every month, quarter or year."""
    frame = frame.sort_index()
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1 and (index[:2].day == 1).all():
        for frequency in "MS", "QS", "YS":
            regular = pd.date_range(index[0], index[-1], freq=frequency, unit=index.unit)
            if regular.equals(index):
                frame.index = regular.rename(index.name)
    return frame


def _repeats(stamps: pd.DatetimeIndex, codes: np.ndarray | None) -> np.ndarray:
    if codes is not None:
        return pd.MultiIndex.from_arrays([codes, stamps]).duplicated()
    # Finding the stamps in order also finds them unique, without hashing them.
    in_order = stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing
    return np.zeros(len(stamps), bool) if in_order and stamps.is_unique else stamps.duplicated()
