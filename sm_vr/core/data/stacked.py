"""Stacked (long) tables, in which some columns say which series each row belongs to.

Files and tables in memory both come here, with their columns of labels: text and whole numbers.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import warn
from sm_vr.core.dates.clock import DAY, local_times
from sm_vr.core.dates.labels import as_dates, date_text, dates_in, is_dated
from sm_vr.core.dates.parsing.names import (
    date_part,
    price_rank,
    says_value,
    suggests_key,
    suggests_time,
)
from sm_vr.core.dates.parsing.wording import listing, quote

#: Labels stand among the first columns of their kind. A wide table of counts has thousands.
MOST_LABELS = 24
# A column that tells fewer rows apart may only mark corrections, as "revised" does.
_PLAIN_SHARE = 0.1
_SHORTEST_SERIES = 3  # On average. Values that happen to be whole numbers make shorter ones.
_SHORTEST_BLOCK = 10  # With no times to show it, only long runs of one name make a series.
_EVEN_STEPS = 0.7  # Counts of time mostly go up by one step; weekends take a fifth.

Labels = Mapping[Any, np.ndarray]


class Stacking(NamedTuple):
    """The columns that name the series, and the one that counts time if there are no dates."""

    keys: list[Any]
    time: Any = None
    #: Whether the table leaves no other reading.
    plain: bool = True


def codes_of(columns: Sequence[np.ndarray]) -> IntArray:
    """A number for each distinct row of some columns, in order of appearance."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = pd.factorize(column)[0] + 1
        codes = pd.factorize(codes * (own.max() + 1) + own)[0]
    return codes


def _repeats(columns: Sequence[np.ndarray]) -> int:
    return len(columns[0]) - 1 - int(codes_of(columns).max())


def keys_for(times: np.ndarray, labels: Labels, given: Sequence[Any] = ()) -> Stacking | None:
    """The `given` columns and the fewest others that leave each series one row at each time."""
    fixed = [codes_of([times, *(labels[name] for name in given)])]
    if not _repeats(fixed):
        return Stacking(list(given))
    codes = {name: codes_of([own]) for name, own in labels.items() if name not in given}
    # Of columns that say the same, as a code and a name do, the coarsest and the first is kept.
    ranked = sorted(
        (name for name, own in codes.items() if 0 < own.max() < len(times) / 2),
        key=lambda name: (
            suggests_time(str(name)),
            labels[name].dtype != object and not suggests_key(str(name)),
            codes[name].max(),
        ),
    )

    def repeats(names: Sequence[Any], but: Any = None) -> int:
        return _repeats([*fixed, *(codes[name] for name in names if name != but)])

    if repeats(ranked):
        return None
    for name in ranked[::-1]:
        if not repeats(ranked, but=name):
            ranked.remove(name)
    keys = [*given, *(name for name in labels if name in ranked)]
    count = codes_of([labels[name] for name in keys]).max() + 1
    plain = count * _SHORTEST_SERIES <= len(times) and all(
        not suggests_time(str(name)) and repeats(ranked, but=name) >= _PLAIN_SHARE * len(times)
        for name in ranked
    )
    return Stacking(keys, plain=plain)


def _counts_time(times: np.ndarray, series: IntArray, named: bool) -> bool:
    """Whether numbers move by even steps within each series: row by row, unless `named`."""
    order = np.lexsort([times, series]) if named else np.argsort(series, kind="stable")
    steps = np.diff(times[order])[np.diff(series[order]) == 0]
    if len(steps) < _SHORTEST_SERIES or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return named or np.unique(steps, return_counts=True)[1].max() > _EVEN_STEPS * len(steps)


def _in_blocks(column: np.ndarray) -> bool:
    codes = codes_of([column])
    return bool(0 < codes.max() < len(codes) / _SHORTEST_BLOCK and (np.diff(codes) >= 0).all())


def keys_by_day(days: np.ndarray, labels: Labels) -> Stacking | None:
    """The names of daily series in a table whose times never repeat, since their hours differ."""
    found = keys_for(days, labels)
    if found is None or not found.keys or not found.plain:
        return None
    # "open" and "close", by turns, are the times of one series.
    named = all(suggests_key(str(name)) or _in_blocks(labels[name]) for name in found.keys)
    return found if named else None


def find_stacking(labels: Labels, given: Sequence[Any] = ()) -> Stacking | None:
    """How a table without dates is stacked, if it is."""
    counts = [name for name, own in labels.items() if own.dtype != object and name not in given]
    counts = [name for name in counts if not suggests_key(str(name)) and not says_value(str(name))]
    # An id and a time look alike. Failing their names, there are more times than series.
    counts.sort(key=lambda name: (not suggests_time(str(name)), -len(pd.unique(labels[name]))))
    blocks = [name for name, own in labels.items() if suggests_key(str(name)) and _in_blocks(own)]
    for time in counts:
        named = suggests_time(str(time))
        found = keys_for(labels[time], {k: own for k, own in labels.items() if k != time}, given)
        if found is None or not found.plain or not (keys := found.keys or blocks[:1]):
            continue
        if _counts_time(labels[time], codes_of([labels[name] for name in keys]), named):
            vouched = given or any(suggests_key(str(k)) or labels[k].dtype == object for k in keys)
            return Stacking(keys, time, named or bool(vouched))
    return Stacking(list(given) or blocks[:1]) if given or blocks else None


def series_names(keys: Sequence[np.ndarray]) -> tuple[IntArray, list[Any]]:
    """The series of each row, and their names: the labels of several columns, joined."""
    codes = codes_of(keys)
    rows = zip(*(key[np.unique(codes, return_index=True)[1]].tolist() for key in keys), strict=True)
    parts = [[part for part in row if part != ""] for row in rows]
    if len(keys) == 1:
        return codes, [row[0] if row else "" for row in parts]
    names = [" ".join(map(str, row)) for row in parts]
    return codes, names if len(set(names)) == len(names) else [str(tuple(row)) for row in parts]


def widen(values: np.ndarray, times: pd.Index | None, codes: IntArray, names: list[Any]) -> Any:
    """A long column of values as a frame, with the rows of a series in order if it has no times."""
    if times is None:
        rows = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        index = pd.RangeIndex(rows.max() + 1)
    else:
        rows, distinct = times.factorize(sort=True)
        index = distinct.rename(times.name)
    wide = np.full((len(index), len(names)), np.nan, values.dtype)
    wide[rows, codes] = values
    return pd.DataFrame(wide, index=index, columns=names)


def _labels(frame: pd.DataFrame) -> dict[Any, np.ndarray]:
    """The columns of text or of whole numbers."""
    labels: dict[Any, np.ndarray] = {}
    for name, column in frame.iloc[:, : 4 * MOST_LABELS].items():
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=np.nan)
            if (np.abs(values) < 2**53).all() and (values == np.round(values)).all():
                labels[name] = values.astype(np.int64)
        elif pd.api.types.infer_dtype(column) in ("string", "categorical", "integer", "boolean"):
            labels[name] = column.astype(object).where(column.notna(), "").to_numpy(object)
    return dict(list(labels.items())[:MOST_LABELS])


def _take_dates(frame: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.Index | None]:
    """The other columns, and the dates from the index or from columns for the year and month."""
    if not isinstance(frame.index, pd.MultiIndex) and is_dated(dates := as_dates(frame.index)):
        return frame, dates
    parts = {date_part(str(name)): name for name in frame.columns[:MOST_LABELS]}
    used = [parts[part] for part in ("year", "month", "day") if part in parts]
    if "month" not in parts:
        used = [parts[part] for part in ("year", "quarter") if part in parts]
    if "year" in parts and len(used) > 1:
        year, within, *day = (frame[name].astype(str).str.removesuffix(".0") for name in used)
        if "month" in parts:
            text = year + "-" + within + "-" + (day[0] if day else "1")
        else:
            text = year + "Q" + within.str.lstrip("Qq")
        if (dates := dates_in("date", text)) is not None:
            notes.append(f"Built the dates from {listing(used)}.")
            return frame.drop(columns=used), dates
    return frame, None


def _values(frame: pd.DataFrame, keys: list[Any]) -> Any:
    """The name of the column to test: the best price, the value, or the only one of numbers."""
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "iuf"]
    ranks = {name: rank for name in numeric if (rank := price_rank(str(name)))}
    found = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    found = found or [name for name in numeric if says_value(str(name))] or numeric
    if len(found) != 1:
        raise ValueError(
            f"The table is stacked, with a series for each value of {listing(keys)}, and has "
            f"{len(found)} columns of numbers to choose from ({listing(found)}). Keep one, beside "
            "the names and the times."
        )
    return found[0]


def unstacked(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A stacked table with a column for each series. Any other table stays as it is."""
    table, levels = frame, []
    if isinstance(frame.index, pd.MultiIndex) or not frame.index.is_unique:
        # The names or the times may be in the index.
        names = [name or f"index level {at}" for at, name in enumerate(frame.index.names)]
        if len(names) > 1 or (frame.index.name and not is_dated(as_dates(frame.index))):
            levels = [name for name in names if name not in frame.columns]
            table = frame.rename_axis(names).reset_index(levels).reset_index(drop=True)
    told: list[str] = []
    table, dates = _take_dates(table, told)
    for name in levels if dates is None else ():
        if is_dated(held := as_dates(pd.Index(table[name], name=name))):
            table, dates = table.drop(columns=name), held
            break
    if dates is None:
        found = find_stacking(labels := _labels(table))
    elif dates.hasnans:
        found = None
    elif not dates.is_unique:
        found = keys_for(dates.asi8, labels := _labels(table))
    else:
        days = local_times(dates) // DAY
        found = None if pd.Index(days).is_unique else keys_by_day(days, labels := _labels(table))
    if found is None:
        notes += told
        return table.set_axis(dates) if told else frame
    if dates is not None and not found.plain:
        raise ValueError(
            f"The date {date_text(dates[dates.duplicated()][0])} is repeated, in rows that differ "
            f"by {listing(found.keys)}. If that names series, make a column of each with "
            "DataFrame.pivot. Otherwise give each row a time of its own, or drop the repeats."
        )
    value = _values(table.drop(columns=[*found.keys, found.time], errors="ignore"), found.keys)
    message = f"The table is stacked: took {quote(value)} for each {listing(found.keys)}"
    if found.time is not None:
        dates = pd.Index(labels[found.time], name=found.time)
        message += f", in the order of {quote(found.time)}"
    notes += told
    if found.plain:
        notes.append(f"{message}.")
    else:
        warn(f'{message}. If that is wrong, name the two columns "id" and "time".', notes)
    values = table[value].to_numpy(
        np.float32 if table[value].dtype == "f4" else float, na_value=np.nan
    )
    return widen(values, dates, *series_names([labels[name] for name in found.keys]))
