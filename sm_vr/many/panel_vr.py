"""Kim and Shamsuddin's panel test: are all of several series unpredictable?"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, IntArray, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice, counted, held_warnings, warn
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.data.kinds import KINDS
from sm_vr.core.data.tables import as_frame
from sm_vr.core.inference.one_sided import is_one_sided
from sm_vr.core.inference.procedure import Procedure, Resampling
from sm_vr.core.inference.rules import Row
from sm_vr.core.output.results import Results, headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import mammen, rademacher
from sm_vr.randomwalk.ratios.automatic_vr import Automatic

_Z = Automatic("qs", None, demean=True)
# Holidays and weekends leave a market more than this share of its dates in common with others.
_SHARED_DATES = 0.5


@dataclass(frozen=True)
class _Panel:
    """The statistics of the panel whose returns are multiplied by a weight for each date."""

    returns: list[FloatArray]
    #: Where each series' returns lie among all the dates.
    places: list[IntArray]

    def each(self, weights: FloatArray) -> FloatArray:
        pairs = zip(self.returns, self.places, strict=True)
        return np.hstack([_Z(weights.take(places, axis=1) * returns) for returns, places in pairs])

    def __call__(self, weights: FloatArray) -> FloatArray:
        z = self.each(weights)
        total = z.sum(axis=1) / z.shape[1] ** 0.5
        return np.column_stack([np.abs(z).max(axis=1), sum_of_squares(z), total])


@dataclass(frozen=True)
class _SharedWeights(Resampling):
    """One weight for each date. With one-sided returns, Mammen's weights must reject too."""

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, Resampling]:
        return {"Mammen's weights": replace(self, sampler=mammen)} if self.guarded else {}


class PanelResults(Results):
    """The result of `panel_vr`.

    Attributes
    ----------
    table : pandas.DataFrame
        The ``statistic`` and ``pvalue`` of ``max``, ``sum_of_squares`` and ``sum``.
    series : pandas.DataFrame
        For each series that was tested, its ``nobs`` and its automatic z as ``statistic``.
    """

    _extra_keys = ("series",)
    series: pd.DataFrame

    def _finding(self) -> str:
        return "at least one series is predictable" if self.conclusion == "reject" else ""

    def _sample_size(self) -> str:
        return f"{len(self.series):,} series on {counted(self.nobs, 'date')}"


def _testable(frame: pd.DataFrame, kind: str, notes: list[str]) -> dict[int, Sample]:
    """The returns of each column that has enough, by its position."""
    samples = {}
    for position, (name, column) in enumerate(frame.items()):
        try:
            with held_warnings() as held:
                samples[position] = as_returns(column, kind, minimum=8)
        except InfeasibleTestError as error:
            notes.append(f"Left out {name}: {error}")
        for message in held:
            warn(f"{name}: {message}", notes)
    if len(samples) < 2:
        reasons = "".join(f" {note}" for note in notes[:3])
        raise InfeasibleTestError(
            f"A panel needs two series that can be tested, and this has {len(samples)}. For one "
            f"series, use automatic_vr.{reasons}",
            "short",
        )
    if gappy := sum(any(np.diff(np.flatnonzero(frame.iloc[:, at].notna())) > 1) for at in samples):
        notes.append(f"Dropped the missing values inside {gappy:,} of the series.")
    return samples


def _check_shared_dates(places: list[IntArray], names: list[str], notes: list[str]) -> None:
    """Warn of a series whose dates fall between the others', so that no draw keeps them in step."""
    users = np.bincount(np.concatenate(places))
    starts, ends = np.sort([(own[0], own[-1]) for own in places], axis=0).T
    for name, own in zip(names, places, strict=True):
        running = np.searchsorted(starts, own, "right") - np.searchsorted(ends, own)
        beside_others = own[running > 1]
        if np.sum(users[beside_others] > 1) < _SHARED_DATES * len(beside_others):
            warn(
                f"Most dates of {name} fall between those of the other series. The draws then "
                "lose their correlation, and the test rejects too often. Give the series the same "
                "times, as by rounding them.",
                notes,
            )
            return


def panel_vr(
    frame: Any,
    *,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> PanelResults:
    r"""Test that several series are all random walks, allowing for their correlation.

    Parameters
    ----------
    frame : DataFrame or two-dimensional array
        A column for each series. They may start, end and pause on different dates. Daily bars with
        different hours are matched by day, and a stacked table is given a column for each series.
        A column that cannot be tested is left out, with a note.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    PanelResults
        The headline is the sum of squares.

    Notes
    -----
    With :math:`z_i` the statistic of :func:`automatic_vr` for each of :math:`N` series, the rows
    are :math:`\max |z_i|`, :math:`\sum z_i^2` and :math:`\sum z_i / \sqrt{N}`, which is two-sided.
    A draw gives all the returns of a date one random sign, and chooses every bandwidth again.

    References
    ----------
    Kim and Shamsuddin (2015), "A closer look at return predictability of the US stock market:
    evidence from new panel variance ratio tests", Quantitative Finance 15.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import IntegratedAR1
    >>> result = sm_vr.panel_vr(IntegratedAR1(0.1).sample(500, 6, rng=0).T, reps=199, rng=1)
    >>> result.conclusion, list(result.table.index)
    ('reject', ['max', 'sum_of_squares', 'sum'])
    """
    notes = list(getattr(frame, "attrs", {}).get("notes", []))
    frame = as_frame(frame, notes)
    samples = _testable(frame, choice("kind", kind, KINDS), notes)
    first, *others = (pd.Index(sample.index) for sample in samples.values())
    dates = first.append(others).unique().sort_values()
    panel = _Panel(
        [demeaned(sample.values) for sample in samples.values()],
        [dates.get_indexer(sample.index) for sample in samples.values()],
    )
    _check_shared_dates(panel.places, [str(frame.columns[at]) for at in samples], notes)
    one_sided = [str(frame.columns[at]) for at, one in samples.items() if is_one_sided(one.values)]
    null = _SharedWeights(panel, rademacher, fewest=2, guarded=bool(one_sided))
    rows, tails = ("max", "sum_of_squares", "sum"), ("greater", "greater", "two-sided")
    procedure, ones = Procedure(rows, panel, null, tails, Row(1)), np.ones(len(dates))
    outcome = procedure.run(ones, signif, Draws(reps, rng, n_jobs, progress))
    if outcome.guard:
        notes.append(
            f"The large returns of {len(one_sided)} of the series, such as {one_sided[0]}, lie "
            "mostly on one side. Mammen's weights were tried too, and the larger p-value counts."
        )
    table = {"statistic": outcome.statistics, "pvalue": outcome.pvalues}
    results = PanelResults(
        title="Panel variance-ratio test",
        h0="every series is a random walk",
        method="wild",
        statistic_name="Sum of squares",
        table=pd.DataFrame(table, pd.Index(rows, name="test")),
        nobs=len(dates),
        notes=notes,
        **headline(outcome),
    )
    own = {"nobs": [one.nobs for one in samples.values()], "statistic": panel.each(ones[None])[0]}
    results.series = pd.DataFrame(
        own, frame.columns[list(samples)].to_flat_index().rename("series")
    )
    return results
