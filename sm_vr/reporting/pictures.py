"""The pictures of the HTML report, as SVG."""

import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sm_vr.core.checks import held_warnings
from sm_vr.core.findings import InfeasibleTestError
from sm_vr.core.input import Sample
from sm_vr.core.kinds import Kind
from sm_vr.core.plotting import BLUE, date_axis, finish, require_matplotlib
from sm_vr.many.rolling_vr import rolling_vr

_SHORTEST_WINDOW, _LONGEST_WINDOW, _MOST_WINDOWS = 30, 500, 1000


class Picture(NamedTuple):
    title: str
    caption: str
    #: Empty if there is no picture; the caption then says why.
    svg: bytes


def _svg(draw: Callable[[Any], Any], rows: int = 1) -> bytes:
    """Draw without pyplot, which would pick a screen and keep the figure alive."""
    matplotlib = require_matplotlib()
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.hashsalt": "sm_vr", "date.converter": "concise"}):
        figure, output = Figure((5.2, 3.7), layout="constrained"), io.BytesIO()
        draw(figure.subplots(rows, sharex=True))
        for ax in figure.axes:
            ax.set_title("")
        figure.savefig(output, format="svg", metadata={"Date": None})
    return output.getvalue()


def _draw_series(sample: Sample, kind: Kind, ax: Any) -> None:
    present = np.flatnonzero(~np.isnan(sample.values))
    places = present if sample.index is None else date_axis(sample.index[present])
    ax.plot(places, sample.values[present], color=BLUE, linewidth=0.8)
    finish(ax, "", "", kind)


def _moving_windows(sample: Sample, kind: Kind, recommended: Any) -> Picture:
    title, window = "Moving windows", min(recommended.nobs // 4, _LONGEST_WINDOW)
    if window < _SHORTEST_WINDOW:
        return Picture(title, f"Not drawn: they need {4 * _SHORTEST_WINDOW} returns.", b"")
    horizons = [q for q in (2, 4, 8, 16) if 4 * q <= window]
    step = recommended.nobs // _MOST_WINDOWS + 1
    try:
        with held_warnings():
            moving = rolling_vr(
                sample, window, horizons, step, kind=kind, signif=recommended.signif
            )
    except InfeasibleTestError as error:
        return Picture(title, f"Not drawn. {error}", b"")
    own = [note for note in moving.notes if note not in recommended.notes]
    caption = f"Windows of {window} returns, shaded where they reject. {' '.join(own)}"
    return Picture(title, caption, _svg(moving.plot, rows=2))


def pictures(sample: Sample, kind: Kind, results: Mapping[str, Any]) -> Iterator[Picture]:
    """The series, its ratios, its moving windows, its seasonal roots and its season means."""
    yield Picture("The series", "The values as given.", _svg(partial(_draw_series, sample, kind)))
    yield Picture(
        "Variance ratios by horizon",
        "A random walk has ratios near 1. The test rejects if any ratio leaves the band.",
        _svg(results["variance_ratio"].plot),
    )
    yield _moving_windows(sample, kind, results["variance_ratio"])
    seasonal = {
        "hegy": ("Seasonal roots", "The HEGY test of a unit root at each cycle."),
        "seasonal_means": ("Season means", "The mean return of each season, with its interval."),
    }
    for name, (title, caption) in seasonal.items():
        if name in results:
            yield Picture(title, caption, _svg(results[name].plot))
