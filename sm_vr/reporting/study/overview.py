"""One picture of all the markets: their variance ratios by horizon, in each sub-period."""

import io
import math
import warnings
from typing import Any

from sm_vr.core.output.plotting import GREY, plot_text, require_matplotlib
from sm_vr.core.output.text import percent
from sm_vr.reporting.pictures import Picture
from sm_vr.reporting.study.samples import ALL, AS_GIVEN, Found, weighted_columns

# With more markets than this, each sample gets a frame and each market a line.
_MOST_FRAMES = 12
_LONGEST_NAME = 28


def _draw(ax: Any, table: Any, signif: float, **style: Any) -> None:
    ax.plot(table.index, table["ratio"], linewidth=1.2, **style)
    clear = table[table["pvalue_adj"] <= signif]
    ax.plot(clear.index, clear["ratio"], "o", markersize=3.5, color=style["color"])


def overview(found: Found, labels: dict[str, str], signif: float) -> Picture | None:
    """The ratios behind the verdicts: the weighted ones, where the study has them."""
    matplotlib = require_matplotlib()
    from matplotlib.figure import Figure

    tables, weighted = {}, False
    for (sample, sampling), markets in found.items():
        for name, one in markets.items():
            if sampling == AS_GIVEN and one.deciding is not None:
                tables[name, sample] = table = one.deciding.table
                if "weighted_ratio" in table:
                    tables[name, sample], weighted = weighted_columns(table), True
    if not tables:
        return None
    names, samples = (list(dict.fromkeys(keys)) for keys in zip(*tables, strict=True))
    by_market = len(names) <= _MOST_FRAMES
    titles = list(map(str, names)) if by_market else [labels[sample] for sample in samples]
    columns = min(len(titles), 2 if len(titles) <= 4 else 3)
    rows = math.ceil(len(titles) / columns)
    # The browser sets the text, so a market's name may be in a script that matplotlib's font lacks.
    style = {"svg.hashsalt": "sm_vr", "svg.fonttype": "none", "font.size": 8.5}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((6, max(1.45 * rows + 0.7, 3.4)), layout="constrained")
        axes, lines = [figure.add_subplot(rows, columns, 1 + k) for k in range(len(titles))], {}
        for (name, sample), table in tables.items():
            ax = axes[names.index(name) if by_market else samples.index(sample)]
            number = samples.index(sample) if by_market else 1
            color = "black" if by_market and sample == ALL else f"C{(number - 1) % 10}"
            _draw(ax, table, signif, color=color, alpha=1 if by_market else 0.4)
            lines[labels[sample]] = ax.lines[-2]
        horizons = sorted({q for table in tables.values() for q in table.index})
        for ax, title in zip(axes, titles, strict=True):
            ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
            ax.set_xscale("log")
            ax.minorticks_off()
            ticks = horizons[:: len(horizons) // 5 + 1]
            ax.set_xticks(ticks, map(str, ticks))
            ax.set_title(plot_text(title[:_LONGEST_NAME]), fontsize="medium")
            ax.spines[["top", "right"]].set_visible(False)
        figure.supxlabel("horizon", fontsize="medium")
        figure.supylabel("variance ratio", fontsize="medium")
        if by_market and len(samples) > 1:
            legend = [plot_text(label) for label in lines]
            figure.legend(
                lines.values(), legend, loc="outside upper center", ncols=4, frameon=False
            )
        figure.savefig(output := io.BytesIO(), format="svg", metadata={"Date": None})
    caption = (
        "A random walk has ratios near 1; momentum lies above, and mean reversion below. A dot is "
        f"significant at {percent(signif)}, allowing for the other horizons."
    )
    if weighted:
        caption += " Returns are weighted by their volatility, unless the level is stationary."
    return Picture("Variance ratios by horizon", caption, output.getvalue())
