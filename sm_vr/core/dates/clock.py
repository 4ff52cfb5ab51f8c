"""The clock on which stamps are read: the one rule for which day a stamp belongs to.

A daily bar is often stamped at its market's midnight and then saved on another clock, so that
Monday in Berlin becomes Sunday, 23:00. Files and series in memory both come here.
"""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import warn
from sm_vr.core.base.findings import Note, Option, current_flags

HOUR, DAY = 3_600_000_000, 86_400_000_000
# Times are microseconds since 1970-01-01, which was a Thursday.
THURSDAY = 3
_FRIDAY, _SUNDAY = 4, 6

#: The fewest days between monthly dates: a February, less a weekend.
SHORTEST_MONTH = 26
_LONG_WEEKEND = 3  # Dates that are usually further apart, in days, are not daily.
_SAME_DAY = 0.25  # Even two bars a day put half of all steps within a day.
_MOST_HOURS = 4  # A daily bar's hour changes with summer time, here and on the other clock.
# Stamps before this hour are at most a western market's midnight, and so on the right day.
_WESTERN_MIDNIGHTS = 9 * HOUR
_SMALL_HOURS = 6 * HOUR  # From this hour on, a stamp may be the next day's midnight further east.
# Markets that do trade on Sundays close before these hours, at home and in UTC.
_LATEST_SUNDAY_CLOSE, _LATEST_SUNDAY_CLOSE_UTC = 18 * HOUR, 13 * HOUR
_MONTH_EVES = 0.3  # Of last or first trading days, over half touch the turn of the month.
_LATEST_OPENING = 4  # A month's first trading day, after a weekend and a holiday.
_MONTHS_TO_A_WEEKEND = 8  # So many months' last days all but surely include a weekend.
_TWO_WEEKS = 10  # The trading days that it takes to see which weekdays are free.
_TRADED = 0.25  # A weekday with less than this share of the commonest one's dates is a free day.
#: Where summer time starts at midnight, that day starts at 01:00. So few stamps may do so.
NOT_MIDNIGHT = 0.02
_NIGHT = 3 * HOUR  # A pause this long is no lunch break.
_SHORTEST_SEASON = 4  # Sessions that keep an hour for no more days than this are half-days.
_DAYS_TO_TELL = 20  # Fewer sessions cannot show two seasons.

# One zone for each history of summer time among the larger markets.
_ZONES = (
    "UTC",
    *(f"Europe/{city}" for city in ("London", "Berlin", "Athens", "Istanbul", "Moscow")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    *(f"America/{city}" for city in ("Sao_Paulo", "Santiago", "Mexico_City")),
    *(f"Asia/{city}" for city in ("Jerusalem", "Tehran", "Amman", "Beirut", "Karachi", "Dhaka")),
    *(f"Asia/{city}" for city in ("Colombo", "Shanghai", "Singapore", "Seoul")),
    *("Africa/Cairo", "Africa/Casablanca", "Australia/Sydney", "Australia/Adelaide"),
    "Pacific/Auckland",
)


@dataclass(frozen=True)
class Clock:
    """The `zone` in which stamps are midnights, if not their own; or else whether that is open."""

    zone: Any = None
    in_doubt: bool = False


def microseconds(index: pd.DatetimeIndex) -> IntArray:
    """The times as they are written, without their zone."""
    naive = index if index.tz is None else index.tz_localize(None)
    return naive.to_numpy().astype("M8[us]").view(np.int64)


def universal_times(index: pd.DatetimeIndex) -> IntArray:
    """The times in UTC. Those without a zone are taken as they are."""
    return microseconds(index if index.tz is None else index.tz_convert("UTC"))


def as_index(times: IntArray, name: Any = None) -> pd.DatetimeIndex:
    """Microseconds as dates without a zone."""
    return pd.DatetimeIndex(times.astype("M8[us]"), name=name)


def seen_in(universal: IntArray, zone: Any) -> IntArray:
    """Universal times on the clock of `zone`."""
    return microseconds(as_index(universal).tz_localize("UTC").tz_convert(zone))


def fixed_zone(offset: int) -> datetime.timezone:
    """A zone without summer time, `offset` microseconds ahead of UTC."""
    return datetime.timezone(datetime.timedelta(microseconds=int(offset)))


def weekdays(times: IntArray) -> IntArray:
    """The day of the week, from 0 on Monday."""
    return (times // DAY + THURSDAY) % 7


def is_intraday(times: IntArray) -> bool:
    """Whether rising times are often on the same day."""
    return len(times) > 1 and bool(np.mean(np.diff(times // DAY) == 0) > _SAME_DAY)


def day_of_month(times: IntArray) -> IntArray:
    """The day of the month, from 1."""
    days = times.astype("M8[us]").astype("M8[D]")
    return (days - days.astype("M8[M]")).astype(np.int64) + 1


def _evidence(written: IntArray) -> int | None:
    """Whether the next days fit a calendar better (1), worse (-1) or no differently (0).

    None means that the day makes no difference to the season.
    """
    step, following = np.median(np.diff(written)) / DAY, written // DAY * DAY + DAY
    if step >= SHORTEST_MONTH:
        if np.mean(day_of_month(following) == 1) < _MONTH_EVES:
            return None
        # The last trading day of a month is often not its last day, and never at a weekend.
        opens = (day_of_month(following) <= _LATEST_OPENING).all()
        weekends = len(written) < _MONTHS_TO_A_WEEKEND or (weekdays(written) > _FRIDAY).any()
        return 1 if opens and weekends else -1
    if step > _LONG_WEEKEND:
        return None
    counts = np.bincount(weekdays(written), minlength=7)
    traded = counts > _TRADED * counts.max()
    if traded.all() or len(written) < _TWO_WEEKS:
        return 0
    # A week that opens on Saturday or Sunday here may open a day later at home.
    return 1 if traded[_SUNDAY] else -1


def _zone_of_midnights(universal: IntArray) -> str | None:
    """The zone in which all these instants are midnights."""
    probe = universal[:: max(len(universal) // 40, 1)]
    for zone in _ZONES:
        if all(
            np.mean(seen_in(times, zone) % DAY > 0) < NOT_MIDNIGHT for times in (probe, universal)
        ):
            return zone
    return None


def find_clock(written: IntArray, universal: IntArray | None) -> Clock:
    """The clock of stamps as `written`, which are the instants `universal` if they have a zone."""
    if len(written) < 2 or not (written % DAY).any() or (written % (HOUR // 4)).any():
        return Clock()
    written, first = np.unique(written, return_index=True)
    instants = written if universal is None else universal[first]
    clock = np.unique(written % DAY)
    if len(written) < 2 or len(clock) > _MOST_HOURS or is_intraday(written):
        return Clock()
    # The zone in which the usual stamp, or any near it, has just begun its day.
    lead = DAY - int(clock[clock >= _SMALL_HOURS].min(initial=DAY))
    offset = (lead + int((written - instants).max()) + DAY - 1) % (2 * DAY) - DAY + 1
    near = fixed_zone(offset) if abs(offset) < DAY else None
    if clock[-1] < _WESTERN_MIDNIGHTS:
        return Clock()
    # Midnights that summer time moves across the turn of the day, as London's in UTC.
    if len(clock) > 1 and np.isin(clock, (0, HOUR, 22 * HOUR, 23 * HOUR)).all() and clock[0] == 0:
        spare = fixed_zone(lead + int((written - instants).max()))
        return Clock(_zone_of_midnights(instants) or spare)
    evidence = _evidence(written)
    if evidence == -1:
        return Clock()
    # Only a change of offset on the right dates tells one zone's midnight from another's close.
    if len(clock) > 1 and (zone := _zone_of_midnights(instants)):
        return Clock(zone)
    in_utc = universal is not None and np.array_equal(written, instants)
    own_time = universal is not None and not in_utc and len(clock) == 1
    late = clock[0] >= (
        _LATEST_SUNDAY_CLOSE_UTC if in_utc and len(clock) == 1 else _LATEST_SUNDAY_CLOSE
    )
    if evidence == 1 and late and near:
        return Clock(near)
    daytime = own_time or clock[-1] < _LATEST_SUNDAY_CLOSE_UTC
    return Clock(in_doubt=evidence is not None and not daytime)


def clock_of(index: pd.Index) -> Clock:
    """The clock of an index of dates or periods."""
    if not isinstance(index, pd.DatetimeIndex):
        return Clock()
    return find_clock(microseconds(index), None if index.tz is None else universal_times(index))


def local_times(index: pd.Index, zone: Any = None) -> IntArray:
    """Dates or periods as microseconds on the clock of `zone`, by default the market's own."""
    if isinstance(index, pd.PeriodIndex):
        # Before pandas 3, to_timestamp fails outside the years 1677 to 2262.
        return index.asfreq(pd.offsets.Micro(), "start").asi8
    zone = zone or clock_of(index).zone
    return microseconds(index) if zone is None else seen_in(universal_times(index), zone)


def local_index(index: pd.Index) -> pd.DatetimeIndex:
    """Dates or periods as dates without a zone, on the market's own clock."""
    return as_index(local_times(index), index.name)


def _session_follows_summer_time(times: IntArray) -> bool:
    """Whether the first bar of the day keeps moving by an hour, for months at a time."""
    days, first = np.unique(times // DAY, return_index=True)
    if len(days) < _DAYS_TO_TELL or not is_intraday(times):
        return False
    # The session opens after the longest pause, which need not be at midnight on this clock.
    pauses = np.diff(times)
    opens = times[1:][pauses > max(_NIGHT, 1.5 * np.median(pauses))] % DAY
    clock, counts = np.unique(opens if len(opens) else times[first] % DAY, return_counts=True)
    if len(clock) < 2:
        return False
    one, other = clock[np.argsort(counts)[-2:]]
    at_one = opens[np.isin(opens, (one, other))] == one
    changes = np.count_nonzero(np.diff(at_one))
    lasting = at_one.sum() > _SHORTEST_SEASON * max(int(changes), 1)
    return bool(abs(one - other) in (HOUR, DAY - HOUR) and lasting)


def report_clock(clock: Clock, written: IntArray, notes: list[str]) -> None:
    """Say what was made of stamps that are not plain dates, and warn of what stays open."""
    if not (written % DAY).any():
        return
    way_out = "give the market's time zone" + (
        f" with {Option('tz')}"
        if current_flags()
        else ": tz= in read_series or read_frame, or tz_convert in pandas (after "
        'tz_localize("UTC") if the stamps have no zone)'
    )
    example = as_index(written[(written % DAY).argmax() :][:1])[0]
    if clock.zone is not None:
        zone = clock.zone if isinstance(clock.zone, str) else "another time zone"
        told = (
            f"Took times such as {example} for the market's midnight in {zone}, and dated them "
            f"on the next day. If that is wrong, {way_out}."
        )
        notes.append(Note(told, "midnights"))
    elif clock.in_doubt:
        told = (
            f"Times such as {example} were dated as written. If they are local midnights saved "
            f"in UTC, each belongs to the next day. To settle it, {way_out}."
        )
        warn(Note(told, "clock"), notes)
    elif _session_follows_summer_time(np.sort(pd.unique(written))):
        told = (
            "The session moves by an hour for months at a time, as summer time makes it do on "
            f"another zone's clock. The times of day are then mixed: {way_out}."
        )
        warn(Note(told, "clock"), notes)
