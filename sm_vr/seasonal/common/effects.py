"""Season effects that sum to zero: their regressors, their table and its plot."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sm_vr.core.base.arrays import FloatArray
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


def extremes(estimates: pd.Series, what: str, word: str = "in") -> str:
    """A clause that names the highest and the lowest season."""
    return (
        f"the {what} differs by season, highest {word} {estimates.idxmax()} and lowest {word} "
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
    curve: bool = False,
) -> Any:
    """Plot an estimate and its interval for each season, as points or as a `curve`."""
    ax = new_axes(ax)
    places = np.arange(len(estimates))
    ax.axhline(0, color=GREY, linewidth=0.6)
    if overall is not None:
        ax.axhline(overall, color=GREY, linestyle="--", label="Overall mean")
    label = f"{str(estimates.name).capitalize()}, with its {percent(1 - signif)} interval"
    values, margins = estimates.to_numpy(), np.asarray(margins)
    if curve:
        ax.plot(places, values, color=BLUE, label=label)
        ax.fill_between(places, values - margins, values + margins, color=BLUE, alpha=0.2)
    else:
        ax.errorbar(places, values, margins, fmt="o", color=BLUE, capsize=3, label=label)
    step = -(-len(places) // labels)
    ax.set_xticks(places[::step], [plot_text(name) for name in estimates.index[::step]])
    crowded = len(places[::step]) > 13 or (curve and step > 1)
    ax.tick_params(axis="x", labelrotation=90 if crowded else 0)
    ax.margins(x=0.5 / len(places), y=0.25)
    return finish(ax, title, "season", measure)
