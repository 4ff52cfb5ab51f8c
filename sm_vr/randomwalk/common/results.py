"""Results of the tests that have a variance ratio at each horizon."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.findings import Note
from sm_vr.core.data.input import Sample
from sm_vr.core.inference.minp import SmallestAdjusted, SmallestP
from sm_vr.core.inference.procedure import Outcome, Procedure
from sm_vr.core.inference.rules import Extreme, Largest, Row
from sm_vr.core.output.plotting import BAND, BLUE, GREY, RED, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.text import percent
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.filled import filling_notes
from sm_vr.randomwalk.common.nulls import Hypothesis

UNUSUAL_TOGETHER = "the ratios are unusual together, though none is by itself"


def direction(above: bool) -> str:
    """What ratios above or below one say of the series."""
    if above:
        return "returns are positively autocorrelated (momentum)"
    return "returns are negatively autocorrelated (mean reversion)"


def against(alternative: str) -> str:
    """The clause that tells a one-sided test from a two-sided one."""
    return {"less": ", against mean reversion", "greater": ", against momentum"}.get(
        alternative, ""
    )


def strongest_row(table: pd.DataFrame, signif: float) -> int | None:
    """The row that supports a rejection best, if any does."""
    order = np.lexsort([-table["statistic"].abs(), table["pvalue"], table["pvalue_adj"]])
    supporting = order[table["pvalue"].to_numpy()[order] <= signif]
    return int(supporting[0]) if len(supporting) else None


class RatioResults(Results):
    """A test with a row for each horizon."""

    # Options of `variance_ratio`, whose results the first release stored in this class.
    weights: str | None = None
    net_of: tuple[str, ...] = ()

    def __init__(self, momentum: BoolArray, **results: Any) -> None:
        super().__init__(**results)
        self._momentum = momentum

    def _strongest(self) -> int | None:
        return strongest_row(self.table, self.signif) if self.conclusion == "reject" else None

    @property
    def direction(self) -> str | None:
        """Either "momentum" or "mean reversion" if the test rejects and a row supports that."""
        row = self._strongest()
        return None if row is None else "momentum" if self._momentum[row] else "mean reversion"

    def _finding(self) -> str:
        row = self._strongest()
        if row is None:
            return UNUSUAL_TOGETHER if self.conclusion == "reject" else ""
        where = f", most clearly at horizon {self.table.index[row]}" if len(self.table) > 1 else ""
        return direction(self._momentum[row]) + where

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
        return self._plot(new_axes(ax), self.table, self.title)

    def _plot(self, ax: Any, table: pd.DataFrame, title: str) -> Any:
        level = percent(1 - self.signif)
        horizons, ratios = table.index.to_numpy(), table["ratio"].to_numpy()
        for prefix, label in (("band", "acceptance band"), ("ci", "intervals near a ratio of one")):
            if f"{prefix}_lower" in table:
                limits = table[[f"{prefix}_lower", f"{prefix}_upper"]].to_numpy()
                seen = np.concatenate([limits[np.isfinite(limits)], ratios, [1.0]])
                lower, upper = np.clip(limits, seen.min() - 0.05, seen.max() + 0.05).T
                if prefix == "band" and len(table) > 1:
                    ax.fill_between(horizons, lower, upper, color=BAND, label=f"{level} {label}")
                else:
                    ax.vlines(horizons, lower, upper, BAND, lw=6, label=f"{level} {label}")
                break
        ax.axhline(1, color=GREY, linestyle="--", linewidth=1)
        ax.plot(horizons, ratios, "o-", color=BLUE, label="variance ratio")
        rejected = table["pvalue_adj"].to_numpy() <= self.signif
        if rejected.any():
            ax.plot(horizons[rejected], ratios[rejected], "o", color=RED, label="significant")
        ax.set_xscale("log")
        ax.minorticks_off()
        ticks = horizons[:: len(horizons) // 12 + 1]
        ax.set_xticks(ticks, [str(tick) for tick in ticks])
        return finish(ax, title, "horizon", "variance ratio")


def _statistic_name(procedure: Procedure) -> str:
    rule = procedure.rule
    if isinstance(rule, SmallestAdjusted):
        return "Smallest adjusted p-value"
    if isinstance(rule, SmallestP):
        return "Smallest p-value"
    if isinstance(rule, Largest) and procedure.tails == "two-sided":
        return "Largest |z|"
    if isinstance(rule, Extreme):
        return "Most extreme z"
    return "z" if rule == Row() else "Wald statistic"


def _disagreement(
    procedure: Procedure, outcome: Outcome, adjusted: FloatArray, adjust: str | None
) -> list[str]:
    """Why the verdict is not the one that the adjusted p-values suggest, if it is not."""
    rejects = outcome.joint_pvalue <= outcome.signif
    if rejects == (adjusted.min() <= outcome.signif):
        return []
    found = "rejects, but no" if rejects else "does not reject, but some"
    name = _statistic_name(procedure)
    judged = name if name.startswith("Wald") else name[0].lower() + name[1:]
    text = (
        f"The joint test {found} adjusted p-value is {percent(outcome.signif)} or less. The "
        f"verdict comes from the {judged} over all the horizons, while pvalue_adj judges them one "
        f'at a time, with adjust="{procedure.check_adjust(adjust)}".'
    )
    return [Note(text, "disagreement")]


def ratio_table(
    procedure: Procedure,
    outcome: Outcome,
    ratios: FloatArray,
    adjust: str | None = None,
    **columns: FloatArray,
) -> tuple[pd.DataFrame, BoolArray]:
    """An outcome by horizon, and whether each ratio is on the high side of its null law.

    `columns` are added to the table, or replace its own.
    """
    count = len(procedure.rows)
    table = {
        "ratio": ratios,
        "statistic": outcome.statistics[:count],
        "pvalue": outcome.pvalues[:count],
        "pvalue_adj": procedure.adjusted(outcome, adjust),
    }
    # The null law need not be centred on zero, so the sign of z does not tell the side.
    lower, upper = (areas[0, :count] for areas in outcome.law.areas(outcome.statistics[None]))
    tail = procedure.row_tails[0]
    above = upper < lower if tail == "two-sided" else np.full(count, tail == "greater")
    return pd.DataFrame(table | columns, pd.Index(procedure.rows, name="horizon")), above


def ratio_results(
    sample: Sample,
    procedure: Procedure,
    outcome: Outcome,
    ratios: FloatArray,
    *,
    title: str,
    h0: Hypothesis,
    method: str,
    adjust: str | None = None,
    df: int | None = None,
    base: int = 1,
    demean: bool = True,
    results: Callable[..., RatioResults] = RatioResults,
    causes_named: bool = False,
    **columns: FloatArray,
) -> Any:
    """The results of a test, with the `ratio_table` of its outcome and its caveats."""
    table, above = ratio_table(procedure, outcome, ratios, adjust, **columns)
    if outcome.joint_pvalue <= outcome.signif and not causes_named:
        sample.notes.extend(filling_notes(sample))
    sample.notes.extend(caveats(sample.values, outcome, h0, method, max(procedure.rows), demean))
    sample.notes.extend(_disagreement(procedure, outcome, table["pvalue_adj"].to_numpy(), adjust))
    return results(
        above == (np.array(procedure.rows) > base),
        title=title,
        h0=h0.words + against(procedure.row_tails[0]),
        method=method,
        statistic_name=_statistic_name(procedure),
        table=table,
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
