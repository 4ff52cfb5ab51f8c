"""Season effects that sum to zero: their regressors, their table and its plot."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.data.terms import sum_coding as sum_coding
from sm_vr.core.output.plotting import BLUE, GREY, finish, new_axes, plot_text
from sm_vr.core.output.text import percent


def estimate_table(
    estimates: FloatArray, variances: FloatArray, index: pd.Index, name: str, df: int | None = None
) -> pd.DataFrame:
    """Estimates with their errors, ratios and two-sided p-values: normal, or t with `df`."""
    errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    ratios = estimates / errors
    tail = stats.norm.sf(np.abs(ratios)) if df is None else stats.t.sf(np.abs(ratios), df)
    columns = {name: estimates, "std_err": errors, "statistic": ratios, "pvalue": 2 * tail}
    return pd.DataFrame(columns, index=index)


def extremes(estimates: pd.Series, what: str = "mean return") -> str:
    """A clause that names the highest and the lowest season."""
    return (
        f"the {what} differs by season, highest in {estimates.idxmax()} and lowest in "
        f"{estimates.idxmin()}"
    )


def plot_seasons(
    ax: Any,
    estimates: pd.Series,
    margins: Any,
    signif: float,
    title: str,
    overall: float | None,
    measure: str = "return",
    labels: int = 13,
) -> Any:
    """Plot an estimate and its interval for each season, and return the figure."""
    ax = new_axes(ax)
    places = np.arange(len(estimates))
    ax.axhline(0, color=GREY, linewidth=0.6)
    if overall is not None:
        ax.axhline(overall, color=GREY, linestyle="--", label="Overall mean")
    label = f"{str(estimates.name).capitalize()}, with its {percent(1 - signif)} interval"
    ax.errorbar(places, estimates, np.asarray(margins), fmt="o", color=BLUE, capsize=3, label=label)
    step = -(-len(places) // labels)
    ax.set_xticks(places[::step], [plot_text(name) for name in estimates.index[::step]])
    ax.tick_params(axis="x", labelrotation=90 * (len(places[::step]) > 13))
    ax.margins(x=0.5 / len(places), y=0.25)
    return finish(ax, title, "season", measure)
