"""A series and its hedges, checked and set side by side on the dates that they share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, cumulated
from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import check_limit
from sm_vr.core.data.input import Sample, as_sample, may_be_stationary, observed
from sm_vr.core.data.tables import as_pandas, side_by_side
from sm_vr.core.dates.labels import date_text, describe, is_dated
from sm_vr.core.output.text import listed
from sm_vr.randomwalk.reversion.autoregression import detrended

#: With fewer changes than this, and three more for each hedge, nothing can be said.
FEWEST = 10
MOST_HEDGES = 20
# A series with less than this share of its length left by the others is a combination of them.
_COLLINEAR = 1e-6


def levels_of(data: Any, kind: str) -> Sample:
    """The levels that are present, under their labels or positions.

    Returns are added up from a zero, which has no label.
    """
    with may_be_stationary(kind):
        sample, present = observed(data, kind, FEWEST)
    if dropped := present[-1] - present[0] + 1 - len(present):
        sample.notes.append(f"Dropped {counted(dropped, 'missing value')} inside.")
    labelled = sample.index is not None and sample.index.is_unique
    return replace(
        sample,
        values=cumulated(sample.values) if kind == "return" else sample.values,
        index=sample.index if labelled else pd.Index(present),
    )


def _members(hedge: Any) -> list[tuple[Any, Any]]:
    """The name, if it has one, and the data of each series in `hedge`."""
    hedge = as_pandas(hedge)
    if isinstance(hedge, (Mapping, pd.DataFrame)):
        return list(hedge.items())
    if isinstance(hedge, np.ndarray) and hedge.ndim == 2:
        return [(None, column) for column in hedge.T]
    if isinstance(hedge, (list, tuple)) and all(np.ndim(item) for item in hedge):
        return [member for item in hedge for member in _members(item)]
    if not np.ndim(hedge):
        raise ValueError(
            f"hedge must be one or more series, not {hedge!r}. Pass the values themselves, such as "
            'frame["b"]. If you know the hedge ratio, pass the spread as the data and no hedge.'
        )
    return [(getattr(hedge, "name", None), hedge)]


def _labelled_like(series: Sample, hedge: Sample, name: str) -> Sample:
    """The hedge, under the labels of the series if either of them has none that could match."""
    if all(one.index is not None and one.index.is_unique for one in (series, hedge)):
        assert series.index is not None
        assert hedge.index is not None
        if is_dated(series.index) != is_dated(hedge.index):
            raise ValueError(
                f"Only one of the series and the hedge {name} has dates: the series "
                f"{describe(series.index)}; the hedge {describe(hedge.index)}. Give both their "
                "dates, or pass the hedge as an array to match it row by row."
            )
        return hedge
    if series.nobs != hedge.nobs:
        raise ValueError(
            f"The series has {counted(series.nobs, 'row')} and the hedge {name} has "
            f"{hedge.nobs:,}, and there are no dates to match them by. Give both their dates, or "
            "the same length."
        )
    return replace(hedge, index=series.index)


def _check_independent(stack: FloatArray, names: list[str], terms: int) -> None:
    """Refuse a hedge that adds nothing, or hedges that leave no spread."""
    stack = np.roll(stack - stack[:, :1], -1, axis=0)
    columns = detrended(stack, terms).T
    lengths = np.linalg.norm(columns, axis=0)
    flat = lengths <= _COLLINEAR * np.linalg.norm(stack, axis=1)
    lost = flat | (np.abs(np.diag(np.linalg.qr(columns, mode="r"))) <= _COLLINEAR * lengths)
    if not lost.any():
        return
    k = int(lost.argmax())
    what = f"The hedge {names[k]}" if k < len(names) else "The series"
    if flat[k]:
        shape = "constant or a straight line" if terms > 1 else "constant"
        problem = f"{what} is {shape} on the shared dates. Check the column."
    elif k < len(names):
        problem = f"{what} is collinear with {listed(names[:k])}, so it adds nothing. Drop it."
    else:
        problem = (
            f"{what} is collinear with {listed(names)}, which leaves no spread. Check that it is "
            "not among its own hedges."
        )
    raise InfeasibleTestError(problem, "variation")


def _left_out(frame: pd.DataFrame, names: list[str]) -> str:
    """The dates that only some of the series have."""
    missing = frame.isna().to_numpy()
    lost = frame.index[missing.any(axis=1)]
    lacks = [
        f"{name} lacks {count:,}"
        for name, count in zip(names, missing.sum(axis=0), strict=True)
        if count
    ]
    return (
        f"Left out {counted(len(lost), 'date' if is_dated(lost) else 'row')} on which not every "
        f"series has a value, the first {date_text(lost[0])}: {listed(lacks)}."
    )


def with_hedges(data: Any, hedge: Any, kind: str, terms: int) -> tuple[Sample, list[str]]:
    """Levels with a row for the series and one for each hedge, and the names of the hedges."""
    given, members = as_sample(data), _members(hedge)
    if not members:
        raise ValueError("hedge is empty. Pass one or more series, or leave it out.")
    way = "Keep the few that matter, or their first principal components."
    check_limit(len(members), MOST_HEDGES, "hedges", way)
    names = [f"x{k + 1}" if name is None else str(name) for k, (name, _) in enumerate(members)]
    samples = [levels_of(given, kind)]
    notes = samples[0].notes
    for name, (_, member) in zip(names, members, strict=True):
        try:
            samples.append(levels_of(_labelled_like(given, as_sample(member), name), kind))
        except InfeasibleTestError as error:
            raise InfeasibleTestError(f"In the hedge {name}: {error}", error.kind) from None
        notes += [f"In the hedge {name}: {note}" for note in samples[-1].notes]
    columns = [pd.Series(one.values[int(kind == "return") :], one.index) for one in samples]
    frame = side_by_side(columns, notes)
    shared, needed = frame.dropna(), FEWEST + 1 + 3 * len(names)
    if len(shared) < needed:
        spans = zip(["the series", *names], columns, strict=True)
        count = counted(len(shared), "date") if len(shared) else "no dates"
        raise InfeasibleTestError(
            f"The series and its hedge share {count}, and at least {needed} are needed: "
            f"{'; '.join(f'{name} {describe(column.index)}' for name, column in spans)}. Give "
            "them the same span and frequency.",
            "short",
        )
    if len(shared) < len(frame):
        notes.append(_left_out(frame, [given.name or "the series", *names]))
    stack = np.ascontiguousarray(shared.to_numpy().T)
    _check_independent(stack, names, terms)
    return replace(samples[0], values=stack, index=shared.index), names
