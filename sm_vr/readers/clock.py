"""The clock on which a file's times are given back."""

import numpy as np
import pandas as pd

from sm_vr.core.dates.clock import DAY, as_index, find_clock, microseconds, report_clock, seen_in
from sm_vr.core.dates.parsing.dates import Stamps


def on_one_clock(written: Stamps, tz: str | None, notes: list[str]) -> pd.DatetimeIndex:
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
        if offset is None and not steadier and np.mean(moved % DAY > 0) > 0.02:
            notes.append(f"The times have no zone, and were taken to be those of {tz} already.")
            return stamps
        notes.append(f"Converted the times{' from UTC' * (offset is None)} to {tz}.")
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
