"""The results of `variance_ratio`: of one family of ratios, or of the plain and weighted ones."""

import math
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.arrays import BoolArray
from sm_vr.core.base.checks import counted, warn
from sm_vr.core.base.findings import Option
from sm_vr.core.output.plotting import new_axes
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import p_equals, percent
from sm_vr.randomwalk.common.results import (
    UNUSUAL_TOGETHER,
    RatioResults,
    direction,
    strongest_row,
)

FAMILIES = ("plain", "weighted")
_HEADERS = {"statistic": "z", "band_lower": "band low", "band_upper": "band high"}
_TITLES = {
    "plain": "Plain ratios, in which turbulent times count most",
    "weighted": "Weighted ratios, in which calm times count as much",
}


class VarianceRatioResults(RatioResults):
    """The result of `variance_ratio`, with what was taken out and what decides it.

    Attributes
    ----------
    weights : {None, "volatility", "both"}
        The option of that name.
    direction : {"momentum", "mean reversion", None}
        What a rejection points to. With both kinds of ratio, that of the one with the smaller
        p-value, or in a tie of the one further from one.
    directions : dict
        The direction of the "plain" ratios, of the "weighted" ones, or of each; None for those
        that do not reject. The two may be opposite.
    rejected_by : {"plain", "weighted", "both", None}
        Which ratios reject. Turbulent times count most in the plain ones, and calm times count as
        much in the weighted ones.
    pvalues : dict
        The p-value of the "plain" ratios by themselves, of the "weighted" ones, or of each.
    net_of : tuple of str
        What was taken out of the returns, in words, such as "the season means".
    breaks : list
        For each break in drift, given or found, the date or position of the first return after it.
    influential : DataFrame
        The few returns that decide the verdict, by date; usually none. It has each ``return``,
        what it ``looks_like`` ("bad tick", "split" or "jump") and the ``pvalue_without`` them all.
    """

    _extra_keys = (
        *("breaks", "influential", "weights"),
        *("direction", "directions", "rejected_by", "pvalues"),
    )
    breaks: list[Any]
    influential: pd.DataFrame

    @property
    def pvalues(self) -> dict[str, float]:
        """The p-value of each kind of ratio by itself."""
        return {"weighted" if self.weights else "plain": self.pvalue}

    @property
    def directions(self) -> dict[str, str | None]:
        """The direction of each kind of ratio, or None if it does not reject."""
        return dict.fromkeys(self.pvalues, self.direction)

    def _rejecting(self) -> list[str]:
        """Once the union rejects, each test may be read at the full level (closed testing)."""
        small = [name for name, pvalue in self.pvalues.items() if pvalue <= self.signif]
        return small if self.conclusion == "reject" else []

    @property
    def rejected_by(self) -> str | None:
        """Which ratios reject: "plain", "weighted", "both", or None."""
        names = self._rejecting()
        return "both" if len(names) > 1 else next(iter(names), None)

    def _tables(self) -> list[SimpleTable]:
        return [as_table(self.table.rename(columns=_HEADERS))]


class BothRatiosResults(VarianceRatioResults):
    """The result with ``weights="both"``. The weighted ratios' columns begin with "weighted_"."""

    def __init__(
        self,
        tables: dict[str, pd.DataFrame],
        momentum: dict[str, BoolArray],
        pvalues: dict[str, float],
        **results: Any,
    ) -> None:
        plain, weighted = tables["plain"], tables["weighted"]
        names = [*plain.columns, *(f"weighted_{name}" for name in weighted.columns)]
        table = pd.DataFrame(np.hstack([plain.to_numpy(), weighted.to_numpy()]), plain.index, names)
        super().__init__(momentum["plain"], table=table, **results)
        self._each, self._sides, self._pvalues = tables, momentum, pvalues

    def _check_reps(self, reps: int) -> None:
        """Each of the two tests has a draw at its smallest p-value, which doubles the union's."""
        if self.crit_value == 0:
            warn(
                f"With {counted(reps, 'draw')} the test cannot reject at {percent(self.signif)}. "
                f"Pass {Option('reps', math.ceil(10 / self.signif) - 1)} or more.",
                self.notes,
            )

    @property
    def pvalues(self) -> dict[str, float]:
        """The p-value of each kind of ratio by itself."""
        return dict(self._pvalues)

    def _clearest(self) -> dict[str, int]:
        """The row that best supports each test that rejects, the stronger test first."""
        rows = {name: strongest_row(self._each[name], self.signif) for name in self._rejecting()}
        found = [
            (self._pvalues[name], -abs(self._each[name]["statistic"].iloc[row]), name, row)
            for name, row in rows.items()
            if row is not None
        ]
        return {name: row for *_, name, row in sorted(found)}

    @property
    def directions(self) -> dict[str, str | None]:
        """The direction of each kind of ratio, or None if it does not reject."""
        found = {
            name: "momentum" if self._sides[name][row] else "mean reversion"
            for name, row in self._clearest().items()
        }
        return {name: found.get(name) for name in FAMILIES}

    @property
    def direction(self) -> str | None:
        """The direction of the ratios that reject more clearly, if any do."""
        return next((self.directions[name] for name in self._clearest()), None)

    def _finding(self) -> str:
        rows, directions = self._clearest(), self.directions
        if not rows:
            return UNUSUAL_TOGETHER if self.conclusion == "reject" else ""
        if len(rows) == 2 and directions["plain"] != directions["weighted"]:
            return (
                f"the weighted ratios (calm times) show {directions['weighted']}, and the plain "
                f"ones (turbulent times) {directions['plain']}"
            )
        name, row = next(iter(rows.items()))
        where = f", most clearly at horizon {self.table.index[row]}" if len(self.table) > 1 else ""
        which = {
            "both": "The plain and the weighted ratios both show it",
            "plain": "Only the plain ratios show it, so the evidence comes from turbulent times",
            "weighted": "Only the weighted ratios show it, so the evidence comes from calm times",
        }
        return f"{direction(self._sides[name][row])}{where}. {which[str(self.rejected_by)]}"

    def _tables(self) -> list[SimpleTable]:
        return [
            as_table(
                table.rename(columns=_HEADERS),
                f"{_TITLES[name]} (by themselves, {p_equals(self._pvalues[name])})",
            )
            for name, table in self._each.items()
        ]

    def plot(self, ax: Any = None) -> Any:
        """Plot the plain and the weighted ratios by horizon, each with its acceptance band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw the ratios with the smaller p-value alone. The default is a new figure,
            with a panel for each kind.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if ax is None:
            panels = dict(zip(FAMILIES, new_axes(rows=2), strict=True))
        else:
            panels = {next(iter(self._clearest()), min(FAMILIES, key=self.pvalues.__getitem__)): ax}
        for name, panel in panels.items():
            figure = self._plot(panel, self._each[name], _TITLES[name])
        return figure
