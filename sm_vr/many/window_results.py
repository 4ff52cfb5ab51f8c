"""The results of a test on moving windows."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.checks import counted
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.plotting import BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.results import Results
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import p_equals, percent


class MovingWindowsResults(Results):
    """The outcome of :func:`~sm_vr.moving_windows`. The headline is the smallest adjusted p-value.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each window, by its last date.
    periods : list of tuple
        The first and last date, or position, of each stretch of overlapping windows that reject
        after the adjustment.
    stretches : pandas.DataFrame
        The same by ``start``, with the ``end``, the number of ``windows`` that reject and their
        smallest ``pvalue_adj``. For :func:`~sm_vr.variance_ratio`, also the ``direction``.
    window, step : int
        The returns in a window, and those from one window's start to the next.
    adjustment : {"shared signs", "holm"}
        How ``pvalue_adj`` allows for the number of windows.
    """

    _extra_keys = ("window", "step", "adjustment", "periods", "stretches")

    def __init__(
        self, stretches: pd.DataFrame, window: int, step: int, adjustment: str, **results: Any
    ) -> None:
        super().__init__(**results)
        self.stretches, self.window, self.step = stretches, window, step
        self.adjustment = adjustment
        self.periods = list(zip(stretches.index.tolist(), stretches["end"].tolist(), strict=True))

    def _finding(self) -> str:
        if not self.periods:
            return "no window stands out, once their number is allowed for"
        if len(self.periods) > 3:
            return f"it fails in {len(self.periods)} stretches"
        spans = [f"between {date_text(start)} and {date_text(end)}" for start, end in self.periods]
        return f"it fails {', and '.join(spans)}"

    def _evidence(self) -> str:
        pvalues, series = self.table["pvalue"], "" if self.name is None else f" of {self.name}"
        text = (
            f"{counted(pvalues.count(), 'window')} of {self.window:,} returns{series}, "
            f"{self.step:,} apart. Taken alone, {(pvalues <= self.signif).sum():,} would reject; "
            f"after the adjustment, {(self.table['pvalue_adj'] <= self.signif).sum():,}."
        )
        if self.periods:
            return f"{text} A stretch spans whole windows, so its cause may be shorter."
        nearest = np.lexsort([pvalues, self.table["pvalue_adj"]])[0]
        return (
            f"{text} The nearest to rejecting ends at {date_text(self.table.index[nearest])} "
            f"(alone, {p_equals(pvalues.iloc[nearest])})."
        )

    def _tables(self) -> list[SimpleTable]:
        return [as_table(self.stretches)] if self.periods else []

    def plot(self, ax: Any = None) -> Any:
        """Plot each window's p-value, alone and adjusted, and shade the stretches that reject.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, table = new_axes(ax), self.table
        labels = pd.Index([*table["start"].tolist(), *table.index.tolist()])
        starts, ends = np.asarray(date_axis(labels)).reshape(2, -1)
        for number, (start, end) in enumerate(self.periods):
            span = starts[(table["start"] == start).argmax()], ends[(table.index == end).argmax()]
            ax.axvspan(
                *span, color="#f6dcd9", lw=0, label=None if number else "stretch that rejects"
            )
        alone, adjusted = table[["pvalue", "pvalue_adj"]].to_numpy().T.clip(1e-12)
        marker = "." if len(table) < 50 else None
        ax.semilogy(ends, alone, color=GREY, lw=0.7, marker=marker, label="window alone")
        ax.semilogy(ends, adjusted, color=BLUE, marker=marker, label="adjusted for all windows")
        ax.axhline(self.signif, color=RED, ls="--", lw=1, label=f"{percent(self.signif)} level")
        # The legend gets a strip of its own below the curves.
        lowest = min(np.nanmin(alone), self.signif)
        ax.set_ylim(lowest**1.3 / 1.5, 1.3)
        title = f"Moving windows of {self.window:,} returns"
        figure = finish(ax, title, "end of window", "p-value")
        ax.legend(loc="lower center", ncols=2, frameon=False, fontsize="small")
        return figure
