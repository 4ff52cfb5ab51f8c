"""The pictures of the HTML report, as SVG."""

import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sm_vr.core.data.input import Sample
from sm_vr.core.output.plotting import BLUE, date_axis, finish, require_matplotlib
from sm_vr.reporting.verdicts import deciding


class Picture(NamedTuple):
    title: str
    caption: str
    svg: bytes


def svg(draw: Callable[[Any], Any]) -> bytes:
    """Draw without pyplot, which would pick a screen and keep the figure alive."""
    matplotlib = require_matplotlib()
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.hashsalt": "sm_vr", "date.converter": "concise"}):
        figure, output = Figure((5.2, 3.7), layout="constrained"), io.BytesIO()
        draw(figure.subplots())
        for ax in figure.axes:
            ax.set_title("")
        figure.savefig(output, format="svg", metadata={"Date": None})
    return output.getvalue()


def _draw_series(sample: Sample, ax: Any) -> None:
    present = np.flatnonzero(~np.isnan(sample.values))
    places = present if sample.index is None else date_axis(sample.index[present])
    ax.plot(places, sample.values[present], color=BLUE, linewidth=0.8)
    finish(ax, "", "", "as given")


def pictures(sample: Sample, results: Mapping[str, Any]) -> Iterator[Picture]:
    """The series, its ratios, its moving windows, its seasonal roots and its pattern."""
    yield Picture("The series", "The values as given.", svg(partial(_draw_series, sample)))
    captions = {
        "select_differencing": (
            "After the filter",
            "What is left after the chosen logs and differences. It should keep to a level.",
        ),
        "half_life": ("The decay of a shock", "What is left of a shock as time passes."),
        "variance_ratio": (
            "Variance ratios by horizon",
            "A random walk has ratios near 1. The test rejects if any ratio leaves the band.",
        ),
        "vr_stability": ("The ratio through time", "The variance ratio of each stretch."),
        "moving_windows": (
            "Moving windows",
            "The ratio in each window. A stretch is shaded only if it rejects once the number of "
            "windows is allowed for.",
        ),
        "hegy": ("Seasonal roots", "The HEGY test of a unit root at each cycle."),
        "seasonal_means": ("Season means", "The mean change in each season, with its interval."),
        "canova_hansen": (
            "The pattern through time",
            "Moving averages of each season's effect. They wander a little by chance alone.",
        ),
    }
    for name, (title, caption) in captions.items():
        result = deciding(results, name)
        if result is None or (name == "vr_stability" and not result.breaks):
            continue
        if name == "select_differencing" and not result.d + result.D:
            continue
        if getattr(result, "weights", None) == "both":
            caption += " Of the plain and the weighted ratios, these are the clearer."
        if getattr(result, "net_of", ()):
            caption += " The seasonal pattern is taken out."
        yield Picture(title, caption, svg(result.plot))
