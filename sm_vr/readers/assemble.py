"""Put dates and values together: one row per date, in time order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.core.dates.parsing.spellings import fold
from sm_vr.core.dates.parsing.wording import listing
from sm_vr.readers.source import check_cells


def series_codes(key: Column, notes: list[str]) -> tuple[np.ndarray, list[str]]:
    """The series that each row of a long table belongs to. NA is a name like any other."""
    key.refuse(key.cells.text == "", "names no series", "Fill in the name, or delete the row.")
    codes, names = pd.factorize(key.cells.text)
    plain = pd.Index([fold(name).rstrip(".") for name in names])
    if (alike := plain.duplicated(keep=False)).any():
        notes.append(
            f"Kept {listing(names[alike])} as separate series, though the names are alike."
        )
    return codes, names.tolist()


def time_index(
    stamps: pd.DatetimeIndex,
    dates: Column,
    codes: np.ndarray | None,
    others: Sequence[Column],
    notes: list[str],
) -> pd.DatetimeIndex:
    """The stamps, checked for repeats, and cut to dates where a series has one row a day."""
    repeats = _repeats(stamps, codes)
    if repeats.any():
        raise _repeat_error(stamps, dates, codes, others, int(repeats.argmax()))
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


def widen(
    values: np.ndarray, index: pd.Index | None, codes: np.ndarray, names: list[str]
) -> pd.DataFrame:
    """A long column of values as one column for each series."""
    if index is None:
        rows = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        index = pd.RangeIndex(rows.max() + 1)
    else:
        rows, distinct = index.factorize()
        index = distinct.rename(index.name)
    check_cells(len(index) * len(names))
    wide = np.full((len(index), len(names)), np.nan)
    wide[rows, codes] = values
    return pd.DataFrame(wide, index=index, columns=names)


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


def _repeat_error(
    stamps: pd.DatetimeIndex,
    dates: Column,
    codes: np.ndarray | None,
    others: Sequence[Column],
    row: int,
) -> ValueError:
    same = stamps == stamps[row]
    way_out = f"Delete one of the rows, or pass another {Option('date_column')}."
    if codes is not None:
        same &= codes == codes[row]
    else:
        for column in sorted(others, key=lambda column: column.cells.main_kind != CellType.TEXT):
            groups, names = pd.factorize(column.cells.text)
            whole = column.cells.main_kind == CellType.TEXT or all(map(str.isdigit, names))
            if whole and len(names) <= len(groups) / 2 and not _repeats(stamps, groups).any():
                way_out = (
                    "The file looks like a long panel of several series: read them side by side "
                    f"with {Option('by', column.name)}."
                )
                break
    return ValueError(
        f"The date {str(stamps[row]).removesuffix(' 00:00:00')} is repeated, on "
        f"{dates.place(int(same.argmax()))} and {dates.place(row)}. {way_out}"
    )
