"""The samples of a study: the whole, its sub-periods, and its coarser samplings."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.dates.spans import first_at

#: A sample and a sampling.
Part = tuple[str, str]
WHOLE: Part = "all", "as given"
_USUAL = ("D", "W-WED", "W-FRI", "M", "Q", "Y")
_PERIODS = {"ME": "M", "QE": "Q", "YE": "Y", "A": "Y", "MS": "M", "QS": "Q", "YS": "Y"}


def as_list(given: Any) -> list[Any]:
    """None as no items, and a single item as one."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _sub_periods(frame: pd.DataFrame, splits: list[Any]) -> dict[Part, pd.DataFrame]:
    index, cuts = frame.index, set()
    for split in splits:
        cuts.add(cut := first_at(split, index, "splits"))
        if not 0 < cut < len(index):
            raise ValueError(
                f"The split at {date_text(split)} lies outside the sample. Choose one after "
                f"{date_text(index[0])}, and no later than {date_text(index[-1])}."
            )
    edges = [0, *sorted(cuts), len(index)]
    parts = [frame.iloc[start:stop] for start, stop in pairwise(edges)]
    return {
        (f"{date_text(part.index[0])} to {date_text(part.index[-1])}", WHOLE[1]): part
        for part in parts * bool(cuts)
    }


def _periods(index: pd.Index, rule: Any) -> pd.PeriodIndex | None:
    """The period of each date, or None unless `rule` names periods that are coarser than those."""
    rule = _PERIODS.get(rule, rule) if isinstance(rule, str) else None
    if not rule or rule[0] not in "DWMQY":
        return None
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    try:
        periods = times.to_period(rule)
    except ValueError:
        return None
    return periods if periods.nunique() < 0.75 * len(index) else None


def _sampled(frame: pd.DataFrame, rule: Any, kinds: dict[Any, str]) -> pd.DataFrame:
    """The last level in each period, or the sum of its returns."""
    if not is_dated(frame.index):
        raise ValueError(f"{Option('sampling')} needs dates, and the data have none. Leave it out.")
    if (periods := _periods(frame.index, rule)) is None:
        possible = [name for name in _USUAL if _periods(frame.index, name) is not None]
        raise ValueError(
            f"The sampling {rule!r} is unknown, or no coarser than the data. "
            + (f"Choose from {', '.join(possible)}." if possible else "Leave it out.")
        )
    groups = frame.set_axis(periods).groupby(level=0)
    sampled = groups.last()
    for name in (name for name, kind in kinds.items() if kind == "return"):
        sampled[name] = groups[name].sum(min_count=1)
    return sampled.set_axis(sampled.index.to_timestamp(how="end").normalize())


def parts_of(
    frame: pd.DataFrame, splits: Any, sampling: Any, kinds: dict[Any, str]
) -> dict[Part, pd.DataFrame]:
    """The data of each sample. A split's own date starts the later sub-period."""
    parts = {WHOLE: frame} | _sub_periods(frame, as_list(splits))
    return parts | {(WHOLE[0], rule): _sampled(frame, rule, kinds) for rule in as_list(sampling)}


def as_levels(frame: pd.DataFrame, kinds: dict[Any, str]) -> tuple[pd.DataFrame, Any]:
    """The columns of `kinds`, made of one kind, and that kind."""
    frame = frame[list(kinds)]
    if len(set(kinds.values())) == 1:
        return frame, next(iter(kinds.values()))
    ways = {
        "price": lambda x: np.log(x.where(x > 0)),
        "level": lambda x: x,
        "return": pd.Series.cumsum,
    }
    return pd.DataFrame({name: ways[kind](frame[name]) for name, kind in kinds.items()}), "level"
