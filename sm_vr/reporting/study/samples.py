"""The samples of a study (the whole, its sub-periods and their samplings), and their findings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.base.findings import Option
from sm_vr.core.dates.clock import DAY, as_index, local_index
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.dates.spans import first_at
from sm_vr.reporting.verdicts import Verdict, deciding
from sm_vr.reporting.walk import random_walk

#: The arguments that the user gave a test.
Options = Mapping[str, Any]
#: A sample and a sampling.
Part = tuple[str, str]
ALL, AS_GIVEN = WHOLE = "all", "as given"
_USUAL = ("D", "W-WED", "W-FRI", "M", "Q", "Y")
_PERIODS = {"ME": "M", "QE": "Q", "YE": "Y", "A": "Y", "MS": "M", "QS": "Q", "YS": "Y"}
# A sampling that keeps this share of the values is no coarser than they are.
_MOST_KEPT = 0.75


@dataclass
class Findings:
    """What was found on one sample of one market."""

    results: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    description: dict[str, Any] = field(default_factory=dict)
    #: The notes on how the series was read, which all its tests repeat.
    read: list[str] = field(default_factory=list)
    #: The results behind the verdict, if it was sought. No option of the user's changes them.
    walk: dict[str, Any] | None = None
    kind: str | None = None
    has_values: bool = True
    #: The sub-periods that `vr_stability` compared, if it was given any.
    compared: tuple[str, ...] = ()

    @property
    def evidence(self) -> dict[str, Any]:
        """The results from which the verdict follows."""
        return self.results if self.walk is None else self.walk

    @property
    def deciding(self) -> Any:
        """The run of the variance-ratio test that the verdict rests on, if there is one."""
        return deciding(self.evidence, "variance_ratio")

    @property
    def is_net_of_seasons(self) -> bool:
        """Whether that run took out a seasonal pattern. A stored one was only made for that."""
        ratios = self.evidence.get("variance_ratio_net")
        return ratios is not None and (ratios.weights is None or bool(ratios.net_of))

    @property
    def verdict(self) -> Verdict:
        """The report's verdict, before the number of markets is allowed for."""
        return Verdict(None) if self.deciding is None else random_walk(self.evidence)


#: The findings of each market, in each sample.
Found = dict[Part, dict[Any, Findings]]


def holm(results: Mapping[Any, Any]) -> dict[Any, float]:
    """The p-value of each market's result, allowing for the others; NaN where there is none."""
    pvalues = np.array([np.nan if one is None else one.pvalue for one in results.values()])
    # Statsmodels' version collects the garbage at each call, which would double a study's time.
    order, corrected = np.argsort(pvalues), np.empty(len(pvalues))
    factors = np.isfinite(pvalues).sum() - np.arange(len(pvalues))
    corrected[order] = np.minimum(np.maximum.accumulate(factors * pvalues[order]), 1)
    return dict(zip(results, corrected.tolist(), strict=True))


def results_of(markets: Mapping[Any, Findings], test: str) -> dict[Any, Any]:
    """One test's result for each market that has one."""
    return {name: one.results[test] for name, one in markets.items() if test in one.results}


def weighted_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The weighted ratios' columns of a test of both kinds, under the plain ratios' names."""
    return table.filter(like="weighted_").rename(columns=lambda key: key.removeprefix("weighted_"))


def where(part: Part) -> str:
    """The words that tell a sample from the whole."""
    sample = "" if part[0] == ALL else f", {part[0]}"
    return sample if part[1] == AS_GIVEN else f"{sample}, sampled {part[1]}"


def as_list(given: Any) -> list[Any]:
    """None as no items, and a single item as one."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def labels_of(index: pd.Index) -> pd.Index:
    """The labels by which rows are named: dates are on the market's own clock."""
    return local_index(index) if isinstance(index, pd.DatetimeIndex) else index


class SubPeriod(NamedTuple):
    rows: slice
    #: The split that starts it, as the user gave it; None for the first.
    split: Any


def sub_periods(index: pd.Index, splits: Any) -> dict[str, SubPeriod]:
    """Each sub-period, by its name. A split's own date starts the later one."""
    labels, cuts = labels_of(index), {0: None}
    for split in as_list(splits):
        if not 0 < (cut := first_at(split, index, "splits")) < len(index):
            raise ValueError(
                f"The split at {date_text(split)} lies outside the sample. Choose one after "
                f"{date_text(labels[0])}, and no later than {date_text(labels[-1])}."
            )
        cuts[cut] = split
    edges = [*sorted(cuts), len(index)] if len(cuts) > 1 else []
    return {
        f"{date_text(labels[a])} to {date_text(labels[b - 1])}": SubPeriod(slice(a, b), cuts[a])
        for a, b in pairwise(edges)
    }


def _periods(days: pd.DatetimeIndex, rule: Any) -> pd.PeriodIndex | None:
    """The period of each date, or None unless `rule` names periods of a day or more."""
    rule = _PERIODS.get(rule, rule) if isinstance(rule, str) else None
    if not rule or rule[0] not in "DWMQY":
        return None
    try:
        return days.to_period(rule)
    except ValueError:
        return None


def _is_coarser(periods: pd.PeriodIndex | None) -> bool:
    return periods is not None and periods.nunique() < _MOST_KEPT * len(periods)


def _calendars(frame: pd.DataFrame, rule: Any) -> pd.PeriodIndex:
    """The period of each row under a sampling, which must be coarser than the rows."""
    if not is_dated(frame.index):
        raise ValueError(f"{Option('sampling')} needs dates, and the data have none. Leave it out.")
    days = local_index(frame.index)
    if not _is_coarser(periods := _periods(days, rule)):
        possible = [name for name in _USUAL if _is_coarser(_periods(days, name))]
        raise ValueError(
            f"The sampling {rule!r} is unknown, or no coarser than the data. "
            + (f"Choose from {', '.join(possible)}." if possible else "Leave it out.")
        )
    return periods


def _sampled(frame: pd.DataFrame, periods: pd.PeriodIndex, kinds: dict[Any, str]) -> pd.DataFrame:
    """The last level in each period, or the sum of its returns, on the period's last day."""
    groups = frame.set_axis(periods).groupby(level=0)
    sampled = groups.last()
    for name in (name for name, kind in kinds.items() if kind == "return"):
        sampled[name] = groups[name].sum(min_count=1)
    return sampled.set_axis(as_index(sampled.index.asfreq("D", "end").asi8 * DAY))


def _skips_periods(periods: pd.PeriodIndex) -> bool:
    """Whether the values in these periods are usually more than one period apart."""
    steps = np.diff(np.unique(periods.asi8))
    return len(steps) > 0 and bool(np.median(steps) > 1)


def parts_of(
    frame: pd.DataFrame, within: dict[str, SubPeriod], sampling: Any, kinds: dict[Any, str]
) -> tuple[dict[Part, pd.DataFrame], dict[tuple[Any, Part], str]]:
    """The data of each sample, and the reason for each market that one leaves out."""
    rows = {ALL: slice(None)} | {sample: one.rows for sample, one in within.items()}
    parts = {(sample, AS_GIVEN): frame.iloc[own] for sample, own in rows.items()}
    left_out: dict[tuple[Any, Part], str] = {}
    for rule in as_list(sampling):
        periods = _calendars(frame, rule)
        for sample, own in rows.items():
            data, part = frame.iloc[own], (sample, rule)
            coarse = [n for n in kinds if _skips_periods(periods[own][data[n].notna().to_numpy()])]
            reason = f"Its values are further apart than the sampling {rule}."
            left_out |= {(name, part): reason for name in coarse}
            parts[part] = _sampled(data, periods[own], kinds).drop(columns=coarse)
    return parts, left_out


def as_levels(frame: pd.DataFrame, kinds: dict[Any, str]) -> tuple[pd.DataFrame, Any]:
    """The columns that have a kind, made of one kind, and that kind."""
    kinds = {name: kind for name, kind in kinds.items() if name in frame}
    frame = frame[list(kinds)]
    if len(set(kinds.values())) == 1:
        return frame, next(iter(kinds.values()))
    ways = {
        "price": lambda x: np.log(x.where(x > 0)),
        "level": lambda x: x,
        "return": pd.Series.cumsum,
    }
    return pd.DataFrame({name: ways[kind](frame[name]) for name, kind in kinds.items()}), "level"
