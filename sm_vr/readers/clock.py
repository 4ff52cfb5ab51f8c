"""The clock on which a file's times are given back."""

import numpy as np
import pandas as pd

from sm_vr.core.written.dates import Stamps


def on_one_clock(written: Stamps, tz: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """The stamps without their time zone."""
    stamps, offset = written
    if offset is None:
        return stamps
    universal = stamps - (60 * offset).astype("timedelta64[s]")
    if tz is not None:
        notes.append(f"Converted the times to {tz}.")
        return universal.tz_localize("UTC").tz_convert(tz).tz_localize(None)
    by_instant = universal.argsort()
    steps, changes = np.diff(stamps.to_numpy()[by_instant]), np.diff(offset[by_instant]) != 0
    if (changes & (steps <= np.timedelta64(0, "s"))).any() and (stamps.hour > 0).any():
        notes.append("Times are given in UTC, because local times repeat when the clocks go back.")
        return universal
    if _are_midnights_further_east(stamps, offset):
        notes.append(
            f"Took times such as {stamps[stamps.day_of_week == 6][0]}, a Sunday, for the market's "
            "midnight in another time zone, and dated them on the next day."
        )
        return stamps.ceil("D")
    notes.append("Dropped the time zone, keeping each date and time as the file writes it.")
    return stamps


def _are_midnights_further_east(stamps: pd.DatetimeIndex, offset: np.ndarray) -> bool:
    """Whether these are weekdays seen from the west: Monday in Berlin starts on Sunday in UTC."""
    hours = ((stamps - stamps.normalize()) / pd.Timedelta(hours=1)).unique()
    # Markets that do trade on Sundays close before 13:00 UTC, or off the hour. India is at 18:30.
    if len(hours) > 2 or not hours.isin([0, *range(13, 24), 18.5]).all():
        return False
    # Outside UTC the time is the market's own, unless summer time moves it to and from midnight.
    if offset.any() and set(hours) != {0, 23}:
        return False
    sundays = np.mean(stamps.day_of_week == 6)
    return bool(0 < sundays < 0.5 and (stamps.ceil("D").day_of_week < 5).all())
