"""The results of a test on moving windows."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import counted
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.plotting import BAND, BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.results import Results
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import p_equals, percent

_SHADES = {"momentum": "#f6dcd9", "mean reversion": BAND, None: "#f6dcd9"}
_LINES = ("#222222", "#8e5bb5", "#d98c1f")
_STRETCHES_NAMED = 3


def clearest_window(pvalues: FloatArray, run: IntArray) -> int:
    """The window of a run with the smallest p-value; of many on its floor, the middle one."""
    tied = run[pvalues[run] == pvalues[run].min()]
    return int(tied[len(tied) // 2])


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
    directions : list of tuple
        For each of `periods`, its directions in the order of time, such as ``("momentum",)`` or
        ``("momentum", "mean reversion")``. They are empty for a test other than
        :func:`~sm_vr.variance_ratio`, or one with a model of the mean.
    episodes : pandas.DataFrame
        The stretches, cut where their direction turns, by ``start``. Each has its ``end``, one
        ``direction``, and the ``pvalue_adj``, ``horizon`` and ``ratio`` of its clearest window.
        Neighbours overlap if their windows do.
    ratios : pandas.DataFrame or None
        Each window's variance ratio at each horizon, where there are directions.
    window, step : int
        The returns in a window, and those from one window's start to the next.
    adjustment : {"shared signs", "holm"}
        How ``pvalue_adj`` allows for the number of windows.
    """

    _extra_keys = ("window", "step", "adjustment", "periods", "stretches", "directions", "episodes")
    ratios: pd.DataFrame | None = None

    def __init__(
        self,
        stretches: pd.DataFrame,
        window: int,
        step: int,
        adjustment: str,
        ratios: pd.DataFrame | None = None,
        **results: Any,
    ) -> None:
        super().__init__(**results)
        self.stretches, self.window, self.step = stretches, window, step
        self.adjustment, self.ratios = adjustment, ratios
        self.periods = list(zip(stretches.index.tolist(), stretches["end"].tolist(), strict=True))

    def _runs(self) -> list[list[IntArray]]:
        """For each stretch, the positions of its rejecting windows, split where they turn."""
        rejecting = np.flatnonzero(self.table["pvalue_adj"] <= self.signif)
        runs = np.split(rejecting, self.stretches["windows"].cumsum().to_numpy())[:-1]
        if "direction" not in self.table:
            return [[run] for run in runs]
        up = (self.table["direction"] == "momentum").to_numpy(dtype=bool)
        return [np.split(run, np.flatnonzero(np.diff(up[run])) + 1) for run in runs]

    @property
    def directions(self) -> list[tuple[str, ...]]:
        """For each of `periods`, its directions in the order of time."""
        if "direction" not in self.table:
            return [() for _ in self.periods]
        sides = self.table["direction"]
        return [tuple(str(sides.iloc[run[0]]) for run in runs) for runs in self._runs()]

    @property
    def episodes(self) -> pd.DataFrame:
        """The stretches that reject, cut where their direction turns."""
        table, runs = self.table, [run for runs in self._runs() for run in runs]
        clearest = table.iloc[[clearest_window(table["pvalue_adj"].to_numpy(), r) for r in runs]]
        names = [
            "pvalue_adj",
            *(name for name in ("horizon", "weighted", "ratio") if name in table),
        ]
        columns = {
            "end": table.index[[run[-1] for run in runs]],
            "direction": clearest["direction"].array if "direction" in table else None,
            **{name: clearest[name].array for name in names},
        }
        starts = pd.Index(table["start"].iloc[[run[0] for run in runs]], name="start")
        return pd.DataFrame(columns, starts)

    def _finding(self) -> str:
        if not self.periods:
            return "no window stands out, once their number is allowed for"
        if len(self.periods) > _STRETCHES_NAMED:
            return f"it fails in {len(self.periods)} stretches"
        spans = [
            f"between {date_text(start)} and {date_text(end)}"
            + (f" ({', then '.join(sides)})" if sides else "")
            for (start, end), sides in zip(self.periods, self.directions, strict=True)
        ]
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
        """Plot each window's ratio and p-values, and shade the stretches that reject, by direction.

        The ratio is that at the horizons which show the stretches most clearly, or else at the
        shortest. A test without `ratios` has its p-values alone.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, or a pair of them, optional
            Where to draw. One alone shows the ratio if there is one. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        panels = (
            [self._plot_pvalues] if self.ratios is None else [self._plot_ratios, self._plot_pvalues]
        )
        axes, table = np.ravel(new_axes(ax, rows=len(panels))), self.table
        labels = pd.Index([*table["start"].tolist(), *table.index.tolist()])
        starts, ends = np.asarray(date_axis(labels)).reshape(2, -1)
        runs, title = (
            [run for runs in self._runs() for run in runs],
            f"Moving windows of {self.window:,} returns",
        )
        for own, panel in zip(axes, panels, strict=False):
            top, named = own is axes[0], set()
            for run, side in zip(runs, self.episodes["direction"], strict=True):
                label = (side or "stretch that rejects") if top and side not in named else None
                own.axvspan(
                    starts[run[0]], ends[run[-1]], color=_SHADES[side], alpha=0.8, lw=0, label=label
                )
                named.add(side)
            quantity = panel(own, ends, "." if len(table) < 50 else None)
            finish(own, title if top else "", "end of window" if own is axes[-1] else "", quantity)
            own.legend(
                loc="lower center", ncols=3, edgecolor="none", framealpha=1, fontsize="small"
            )
        return axes[0].figure

    def _plot_ratios(self, ax: Any, ends: Any, marker: str | None) -> str:
        assert self.ratios is not None
        episodes = self.episodes.sort_values("pvalue_adj", kind="stable")
        shown = [
            f"weighted {each['horizon']}" if each.get("weighted") else each["horizon"]
            for each in episodes.to_dict("records")
        ]
        names = list(dict.fromkeys(shown))[: len(_LINES)] or [self.ratios.columns[0]]
        for name, colour in zip(names, _LINES, strict=False):
            *kind, horizon = str(name).split()
            label = ", ".join([f"horizon {horizon}", *kind])
            ax.plot(
                ends, self.ratios[name].to_numpy(), color=colour, lw=1, marker=marker, label=label
            )
        ax.axhline(1, color=GREY, ls="--", lw=1)
        # The legend gets a strip of its own below the curves.
        low, high = ax.get_ylim()
        ax.set_ylim(low - (high - low) / 4, high)
        ax.set_yticks([tick for tick in ax.get_yticks() if max(low, 0) <= tick <= high])
        return "variance ratio"

    def _plot_pvalues(self, ax: Any, ends: Any, marker: str | None) -> str:
        alone, adjusted = self.table[["pvalue", "pvalue_adj"]].to_numpy().T.clip(1e-12)
        ax.semilogy(ends, alone, color=GREY, lw=0.7, marker=marker, label="window alone")
        ax.semilogy(ends, adjusted, color=BLUE, marker=marker, label="adjusted for all windows")
        ax.axhline(self.signif, color=RED, ls="--", lw=1, label=f"{percent(self.signif)} level")
        ax.set_ylim(min(np.nanmin(alone), self.signif) ** 1.3 / 1.5, 1.3)
        return "p-value"
