"""Rejection rates of a study, their Monte Carlo errors, and how they are shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.inference.procedure import Procedure
from sm_vr.core.inference.rules import Combined, Row
from sm_vr.core.output.plotting import GREY, finish, new_axes, plot_text
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import percent, plain
from sm_vr.simulate.trials import Source, Trials

_QUANTILES = [0.005, 0.01, 0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975, 0.99, 0.995]


def _two_tailed(procedure: Procedure | None) -> tuple[BoolArray, BoolArray]:
    """For each row and the joint test: whether it has two tails, and two critical values."""
    if procedure is None:
        return np.array([False]), np.array([False])
    rule, tails, two = procedure.rule, procedure.tails, np.array(procedure.row_tails) == "two-sided"
    if isinstance(rule, Row):
        joint = separate = (
            tails if isinstance(tails, str) else tails[rule.position]
        ) == "two-sided"
    else:
        joint, separate = two[0], isinstance(rule, Combined) and rule.tail(tails) == "two-sided"
    return np.append(two, joint), np.append(two, separate)


def _rates(pvalues: FloatArray, levels: FloatArray, among: BoolArray | bool = True) -> FloatArray:
    """The share of samples that reject and are `among` those counted: rows by levels."""
    return np.array([((pvalues <= level + 1e-12) & among).mean(axis=0) for level in levels]).T


def _pool_variances(
    pvalues: FloatArray, below: BoolArray, levels: FloatArray, pool: int, separate: BoolArray
) -> FloatArray:
    """How much the rates vary with critical values that `pool` null draws estimate."""

    def variance(among: BoolArray | bool, tails: int) -> FloatArray:
        error = np.sqrt(levels * (tails - levels) / pool)
        change = _rates(pvalues, levels + error, among) - _rates(pvalues, levels - error, among)
        return (change / 2) ** 2

    return np.where(separate[:, None], variance(below, 2) + variance(~below, 2), variance(True, 1))


class SizePowerResults:
    """The outcome of :func:`~sm_vr.size_power`.

    Attributes
    ----------
    table : pandas.DataFrame
        Rejection rates: a column for each level, and a row for each row of the test, then "joint".
    std_err : pandas.DataFrame
        Their Monte Carlo errors.
    lower, upper : pandas.DataFrame
        The part of each rate that falls in each tail; NaN where the test has only one.
    statistics : pandas.DataFrame
        The statistics of every sample, NaN where the test failed.
    quantiles : pandas.DataFrame
        Their quantiles, with a column for each probability.
    failures : int
        The samples on which the test failed. The rates are over the others.
    nobs, reps, seed : int
    notes : list of str
    """

    def __init__(
        self,
        trials: Trials,
        procedure: Procedure | None,
        levels: Sequence[float],
        test: str,
        source: Source,
        null: Any,
    ) -> None:
        self.nobs, self.reps, self.seed = source.nobs, source.draws.reps, source.draws.seed
        self.notes = list(trials.notes)
        self._test, self._process = test, repr(source.process)
        self._null = None if null is None else repr(null)
        if procedure and procedure.bare:
            self.notes.append("The statistics at each horizon are the ratios, not their z's.")
        usable = ~np.isnan(trials.pvalues[:, -1])
        self.failures = int(self.reps - usable.sum())
        if not usable.any():
            raise ValueError(
                " ".join([f"{test} failed on all {self.reps:,} samples.", *self.notes])
            )
        if self.failures:
            message = f"The test failed on {self.failures:,} of {self.reps:,} samples"
            self.notes.insert(0, f"{message}; the rates are over the others.")
        rows = pd.Index([*(procedure.rows if procedure else ()), "joint"], dtype=object, name="row")
        pvalues, below, nominal = trials.pvalues[usable], trials.below[usable], np.array(levels)
        two_tailed, separate = _two_tailed(procedure)
        rates, lower = _rates(pvalues, nominal), _rates(pvalues, nominal, below)
        lower[~two_tailed] = np.nan
        variances = rates * (1 - rates) / len(pvalues)
        if trials.pool:
            variances += _pool_variances(pvalues, below, nominal, trials.pool, separate)
        self.table, self.std_err, self.lower, self.upper = (
            pd.DataFrame(values, rows, list(levels))
            for values in (rates, np.sqrt(variances), lower, rates - lower)
        )
        self.statistics = pd.DataFrame(trials.statistics, columns=rows)

    @property
    def quantiles(self) -> pd.DataFrame:
        return self.statistics.quantile(_QUANTILES).T

    def summary(self) -> Summary:
        """The rates with their errors and tails, and the quantiles of the statistics."""
        source = "its own" if self._null is None else f"simulated under {self._null}"
        lead = [
            f"{self.reps:,} samples of {self.nobs:,} returns from {self._process}, seed "
            f"{self.seed}. The critical values are {source}."
        ]
        tables = []
        for level in self.table:
            parts = {"rate": self.table, "std_err": self.std_err}
            parts |= {"lower tail": self.lower, "upper tail": self.upper}
            frame = pd.DataFrame({name: part[level] for name, part in parts.items()})
            title = f"Rejections at a nominal {percent(level)}"
            tables.append(as_table(frame.dropna(axis=1, how="all"), title))
        quantiles = self.quantiles[[0.01, 0.025, 0.05, 0.5, 0.95, 0.975, 0.99]].dropna()
        if len(quantiles):
            tables.append(as_table(quantiles.rename(columns=percent), "Quantiles of the statistic"))
        return Summary(f"Rejection rates of {self._test}", lead, tables, self.notes)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the statistics of each sample, as plain JSON values."""
        keys = ("nobs", "reps", "seed", "failures", "table", "std_err", "lower", "upper")
        return {key: plain(getattr(self, key)) for key in (*keys, "quantiles", "notes")}

    def plot(self, ax: Any = None) -> Any:
        """Plot the rates by row, two Monte Carlo errors either side, and return the figure."""
        ax, places = new_axes(ax), np.arange(len(self.table))
        for level in self.table:
            rates, errors = self.table[level].to_numpy(), 2 * self.std_err[level].to_numpy()
            bars = ax.errorbar(places, rates, errors, fmt="o", label=f"nominal {percent(level)}")
            ax.plot(places[:-1], rates[:-1], color=bars[0].get_color())
            ax.axhline(level, color=GREY, linestyle=":", linewidth=1)
        ax.set_xticks(places, [plot_text(row) for row in self.table.index])
        ax.set_ylim(bottom=0)
        title = f"{self._test.partition('(')[0]} on {self.nobs:,} returns"
        return finish(ax, title, "row of the test", "rejection rate")

    def __repr__(self) -> str:
        return self.summary().as_text()
