"""Place new returns on the calendar of a model, which is not inferred again."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import counted, warn
from sm_vr.core.data.input import Sample, as_sample
from sm_vr.core.data.regressors import is_pandas
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.labels import as_dates, date_text, is_dated, place
from sm_vr.seasonal.models.timeline import Timeline, row_labels


def _unit(index: pd.Index) -> str:
    return index.freqstr if isinstance(index, pd.PeriodIndex) else str(index.tz)


def _new_sample(endog: Any) -> Sample:
    sample = as_sample(endog)
    if not sample.nobs:
        raise ValueError("The new data is empty. Pass at least one return.")
    return sample


def _slots(line: Timeline, sample: Sample) -> IntArray:
    """The slots of new dates, which must fit the calendar."""
    calendar = line.seasons.calendar
    assert calendar is not None and sample.index is not None
    if type(sample.index) is not type(line.index) or _unit(sample.index) != _unit(line.index):
        raise ValueError(
            f"The new dates are {sample.index.dtype}, and the model's are {line.index.dtype}. "
            "Convert them to the same type, frequency and time zone."
        )
    slots, exact = line.seasons.locate(sample.index)
    wrong = ~exact | (np.diff(slots, prepend=slots[0] - 1) <= 0)
    sparse = len(slots) > 2 and np.diff(slots).min() > 2
    if wrong.any() or sparse:
        raise ValueError(
            f"The new dates do not fit the model's calendar ({calendar.description}), first at "
            f"{place(sample.index, int(wrong.argmax()))}. Drop such dates, or build a new model."
        )
    return slots


def _placed(
    line: Timeline, sample: Sample, slots: IntArray, first: int, index: pd.Index, continues: bool
) -> Timeline:
    """The new values on `index`, which labels the slots from `first`."""
    if np.isinf(sample.values).any():
        where = place(sample.index, int(np.isinf(sample.values).argmax()))
        raise ValueError(f"The value at {where} is infinite. Correct it, or mark it with NaN.")
    inside = (slots >= first) & (slots < first + len(index))
    values, notes = np.full(len(index), np.nan), sample.notes
    values[slots[inside] - first] = sample.values[inside]
    present = np.flatnonzero(~np.isnan(values))
    gaps = np.diff(present, prepend=-1) - 1
    if gaps.sum():
        zero = line.holidays == "zero"
        notes.append(
            f"{'Counted a zero return on' if zero else 'Left out'} "
            f"{counted(int(gaps.sum()), 'date')} without a value "
            f"{'before or ' if continues else ''}among the new data."
        )
        if zero:
            values[: present[-1]] = np.nan_to_num(values[: present[-1]])
        calendar = line.seasons.calendar
        if calendar is not None and gaps.max() > calendar.longest_holiday:
            after = date_text(index[present[gaps.argmax()]])
            warn(f"The gap before {after} is too long to be a holiday.", notes)
    return replace(line, values=values, index=index, first=first, notes=notes, trimmed=0)


def _dated(line: Timeline, sample: Sample, slots: IntArray, first: int, stop: int) -> pd.Index:
    """Labels for the slots from `first` to `stop`: the user's own, where there is one."""
    every = np.arange(first, stop)
    own = np.minimum(np.searchsorted(slots, every), len(slots) - 1)
    source = np.where(slots[own] == every, own, len(slots) + every - first)
    assert sample.index is not None
    return sample.index.append(line.seasons.labels(every))[source]


def following(line: Timeline, endog: Any, exog: Any) -> Timeline:
    """The timeline of new data that comes after `line`. Missing values at its end stay."""
    endog = as_pandas(endog)
    sample, first = _new_sample(endog), line.first + len(line)
    if line.seasons.calendar is not None and is_dated(sample.index):
        slots, rows = _slots(line, sample), as_dates(endog.index)
        if slots[0] < first:
            raise ValueError(
                f"The new data starts at {place(sample.index, 0)}, but the sample runs to "
                f"{date_text(line.index[-1])}. Pass only later dates, or use apply."
            )
        index = _dated(line, sample, slots, first, int(slots[-1]) + 1)
    else:
        slots = first + line.trimmed + np.arange(sample.nobs)
        index = line.labels(len(line) + line.trimmed + sample.nobs)[len(line) :]
        rows = index[line.trimmed :]
        if is_dated(rows) or (is_pandas(endog) and not rows.equals(endog.index)):
            sample.notes.append(f"The new values were placed from {date_text(rows[0])} on.")
    return _placed(line, sample, slots, first, index, True).completed(endog, exog, rows, False)


def other(line: Timeline, endog: Any, exog: Any) -> Timeline:
    """The timeline of other data, with the same calendar, seasons and options."""
    endog = as_pandas(endog)
    sample = _new_sample(endog)
    present = np.flatnonzero(~np.isnan(sample.values))
    if not len(present):
        raise ValueError("The new data has only missing values. Pass at least one return.")
    if is_dated(sample.index) != is_dated(line.index):
        raise ValueError(
            "The seasons of the new data are unknown, because only one of the two series has "
            "dates. Give dates to both or to neither."
        )
    if is_dated(line.index):
        slots, rows = _slots(line, sample), as_dates(endog.index)
        index = _dated(line, sample, slots, slots[present[0]], slots[present[-1]] + 1)
    else:
        slots, rows = np.arange(sample.nobs), row_labels(endog, sample.notes)
        index = rows[present[0] : present[-1] + 1]
        sample.notes.append("The first row of the new data was taken to be in season S1.")
    ends = sample.nobs - 1 - int(present[-1]) + int(present[0])
    if ends:
        sample.notes.append(f"Trimmed {counted(ends, 'missing value')} from the ends.")
    new = _placed(line, sample, slots, int(slots[present[0]]), index, False)
    trimmed = 0 if is_dated(index) else sample.nobs - 1 - int(present[-1])
    return replace(new, name=sample.name, trimmed=trimmed).completed(endog, exog, rows, False)


def appended(line: Timeline, endog: Any, exog: Any) -> Timeline:
    """The timeline with new data after it."""
    later = following(line, endog, exog)
    return replace(
        line,
        values=np.concatenate([line.values, later.values]),
        exog=np.vstack([line.exog, later.exog]),
        index=line.index.append(later.index),
        notes=[*line.notes, *later.notes],
        trimmed=0,
    )
