"""The results of `vr_stability`: the stretches between the breaks, in words and as a plot."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.plotting import BAND, BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.results import Results
from sm_vr.core.output.summary import as_table
from sm_vr.core.output.text import listed, percent


class StabilityResults(Results):
    """The result of `vr_stability`.

    Attributes
    ----------
    breaks : list
        The date or position of the first return of each new stretch: those in `splits`, or those
        that were found, which are none unless the test rejects.
    searched : bool
        Whether the breaks were searched for, and not given.
    periods : DataFrame
        A row for each stretch, numbered from one, and each ``horizon``. It has the stretch's
        ``start``, ``end`` and ``nobs``, and its ``ratio`` with ``ci_lower`` and ``ci_upper``, which
        are NaN at horizons over a fiftieth of the stretch. ``pvalue`` is for a random walk in that
        stretch, at all the horizons together, by Chow and Denning's test. If that rejects,
        ``direction`` is "momentum" or "mean reversion", and otherwise "neither".
    directions : list of str
        The ``direction`` of each stretch.
    horizon : int
        The horizon at which a change is clearest.
    """

    _extra_keys = ("breaks", "searched", "horizon", "periods")
    breaks: list[Any]
    searched: bool
    periods: pd.DataFrame

    @property
    def horizon(self) -> int:
        return int(self.table["statistic"].idxmax())

    @property
    def directions(self) -> list[str]:
        return list(clearest_rows(self)["direction"])

    def _finding(self) -> str:
        if self.conclusion != "reject":
            return ""
        steps = ratio_texts(self)
        near = "around" if self.searched else "at"
        changes = [
            f"to {step} {near} {date_text(date)}"
            for step, date in zip(steps[1:], self.breaks, strict=True)
        ]
        return f"the ratio at horizon {self.horizon} goes from {steps[0]} {listed(changes)}"

    def _tables(self) -> list[SimpleTable]:
        if not self.breaks:
            return super()._tables()
        periods = self.periods.reset_index()
        shown = periods.drop(columns=["period", "pvalue"]).astype(
            dict.fromkeys(["start", "end", "nobs", "direction"], object)
        )
        shown.loc[periods["period"].duplicated(), ["start", "end", "nobs", "direction"]] = ""
        title = f"The ratios of each stretch, with {percent(1 - self.signif)} intervals"
        return [*super()._tables(), as_table(shown.set_index("start"), title)]

    def plot(self, ax: Any = None) -> Any:
        """Plot each stretch's ratio and its interval through time, at the clearest horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, rows = new_axes(ax), clearest_rows(self)
        labels = pd.Index([*rows["start"], rows["end"].iloc[-1]])
        ends = date_axis(labels)
        if isinstance(ends, range):
            ends = np.r_[0, rows["nobs"].cumsum()]
        lower, ratios, upper = (
            np.r_[rows[name], rows[name].iloc[-1]] for name in ("ci_lower", "ratio", "ci_upper")
        )
        label = f"{percent(1 - self.signif)} interval"
        for k in np.flatnonzero(np.isfinite(upper[:-1])):
            ax.fill_between(ends[k : k + 2], lower[k], upper[k], color=BAND, lw=0, label=label)
            label = ""
        ax.axhline(1, color=GREY, linestyle="--", linewidth=1, label="random walk")
        ax.step(ends, ratios, where="post", color=BLUE, label="variance ratio")
        label = "break" if self.searched else "split"
        for date in ends[1:-1]:
            ax.axvline(date, color=RED, linestyle=":", linewidth=1, label=label)
            label = ""
        return finish(ax, self.title, "", f"variance ratio at horizon {self.horizon}")


def clearest_rows(result: StabilityResults) -> pd.DataFrame:
    """Each stretch's row at the horizon where a change is clearest."""
    return result.periods[result.periods["horizon"] == result.horizon]


def ratio_texts(result: StabilityResults) -> list[str]:
    """The ratios in those rows, for a sentence. A stretch that never moves has none."""
    ratios = clearest_rows(result)["ratio"]
    return ["undefined" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in ratios]
