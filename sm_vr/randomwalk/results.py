"""Results of the tests that have a variance ratio at each horizon."""

from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.arrays import FloatArray
from sm_vr.core.input import Sample
from sm_vr.core.minp import SmallestP
from sm_vr.core.plotting import BAND, BLUE, GREY, RED, finish, new_axes
from sm_vr.core.procedure import Outcome, Procedure
from sm_vr.core.results import Results, headline
from sm_vr.core.rules import Extreme, Largest, Row
from sm_vr.core.text import percent


def direction(above: bool) -> str:
    """What ratios above or below one say of the series."""
    if above:
        return "returns are positively autocorrelated (momentum)"
    return "returns are negatively autocorrelated (mean reversion)"


class RatioResults(Results):
    """A test with a row for each horizon."""

    def _finding(self) -> str:
        if self.conclusion != "reject":
            return ""
        table = self.table
        strongest = np.lexsort([-table["statistic"].abs(), table["pvalue"], table["pvalue_adj"]])[0]
        row = table.iloc[strongest]
        above = row["statistic"] > 0
        if "band_lower" in table and not row["band_lower"] <= row["ratio"] <= row["band_upper"]:
            above = row["ratio"] > row["band_upper"]
        where = f", most clearly at horizon {table.index[strongest]}" if len(table) > 1 else ""
        return direction(above) + where

    def plot(self, ax: Any = None) -> Any:
        """Plot the ratios by horizon, with their acceptance band or confidence intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, table, level = new_axes(ax), self.table, percent(1 - self.signif)
        horizons, ratios = table.index.to_numpy(), table["ratio"].to_numpy()
        for prefix, label in (("band", "acceptance band"), ("ci", "confidence intervals")):
            if f"{prefix}_lower" in table:
                limits = table[[f"{prefix}_lower", f"{prefix}_upper"]].to_numpy()
                seen = np.concatenate([limits[np.isfinite(limits)], ratios, [1.0]])
                lower, upper = np.clip(limits, seen.min() - 0.05, seen.max() + 0.05).T
                if prefix == "band" and len(table) > 1:
                    ax.fill_between(horizons, lower, upper, color=BAND, label=f"{level} {label}")
                else:
                    ax.vlines(horizons, lower, upper, BAND, lw=6, label=f"{level} {label}")
        ax.axhline(1, color=GREY, linestyle="--", linewidth=1)
        ax.plot(horizons, ratios, "o-", color=BLUE, label="variance ratio")
        rejected = table["pvalue_adj"].to_numpy() <= self.signif
        if rejected.any():
            ax.plot(horizons[rejected], ratios[rejected], "o", color=RED, label="significant")
        ax.set_xscale("log")
        ax.minorticks_off()
        ticks = horizons[:: len(horizons) // 12 + 1]
        ax.set_xticks(ticks, [str(tick) for tick in ticks])
        return finish(ax, self.title, "horizon", "variance ratio")


def _statistic_name(procedure: Procedure) -> str:
    rule = procedure.rule
    if isinstance(rule, SmallestP):
        return "Smallest p-value"
    if isinstance(rule, Largest) and procedure.tails == "two-sided":
        return "Largest |z|"
    if isinstance(rule, Extreme):
        return "Most extreme z"
    return "z" if rule == Row() else "Wald statistic"


def ratio_results(
    sample: Sample,
    procedure: Procedure,
    outcome: Outcome,
    ratios: FloatArray,
    *,
    title: str,
    h0: str,
    method: str,
    adjust: str | None = None,
    df: int | None = None,
    **columns: FloatArray,
) -> RatioResults:
    """Lay out an outcome by horizon. `columns` are added to the table, or replace its own."""
    count, longest = len(procedure.rows), max(np.array(procedure.rows))
    table = {
        "ratio": ratios,
        "statistic": outcome.statistics[:count],
        "pvalue": outcome.pvalues[:count],
        "pvalue_adj": procedure.adjusted(outcome, adjust),
    }
    tail = procedure.tails if isinstance(procedure.tails, str) else procedure.tails[0]
    against = {"less": ", against mean reversion", "greater": ", against momentum"}.get(tail, "")
    if method == "asymptotic" and 8 * longest > sample.nobs:
        sample.notes.append(
            f"Horizon {longest} is over an eighth of the sample, where asymptotic p-values are "
            "unreliable. variance_ratio does not have this weakness."
        )
    return RatioResults(
        title=title,
        h0=h0 + against,
        method=method,
        statistic_name=_statistic_name(procedure),
        table=pd.DataFrame(table | columns, pd.Index(procedure.rows, name="horizon")),
        nobs=sample.nobs,
        notes=sample.notes,
        name=sample.name,
        df=df,
        **headline(outcome),
    )


def band(procedure: Procedure, outcome: Outcome, joint: bool) -> tuple[FloatArray, FloatArray]:
    """The acceptance limits of the statistics, one by one or jointly; infinite on an open side."""
    rule = procedure.rule if joint else Row()
    lower, upper = rule.band(outcome.statistics, outcome.law, procedure.tails, outcome.signif)
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
