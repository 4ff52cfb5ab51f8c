"""Shared pieces of the plots. Matplotlib is loaded only when one is drawn."""

from typing import Any

import pandas as pd

from sm_vr.core.dates.clock import local_index
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.output.text import printable

BLUE, RED, GREY, BAND = "#1f5fa8", "#c0392b", "#666666", "#cfdff2"


def require_matplotlib() -> Any:
    """The matplotlib package, or an error that says how to get it."""
    try:
        import matplotlib
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib, from the "plot" extra: pip install matplotlib'
        ) from error
    return matplotlib


def new_axes(ax: Any = None, rows: int = 1) -> Any:
    """`ax` if it is given, else the axes of a new figure: one, or a column of `rows`."""
    if ax is not None:
        return ax
    require_matplotlib()
    import matplotlib.pyplot as plt

    size = (7, 2 + 2 * rows)
    return plt.subplots(rows, sharex=True, figsize=size, layout="constrained")[1]


def plot_text(text: Any) -> str:
    """A name that matplotlib will not read as a formula."""
    return printable(str(text)).replace("$", r"\$")


def date_axis(index: pd.Index) -> Any:
    """Labels as values that matplotlib can place: dates, numbers, or else positions."""
    if is_dated(index):
        return local_index(index).to_numpy()
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else range(len(index))


def finish(ax: Any, title: str, xlabel: str, ylabel: str) -> Any:
    """Label the axes, add a legend if anything has a label, and return the figure."""
    ax.set(title=plot_text(title), xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax.figure
