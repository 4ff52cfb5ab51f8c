"""Turn records into Markdown, for the terminal and for the marked blocks of the manual's page."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .comparison import LIMIT, MAIN, digits
from .reasons import CHANCE, reason
from .store import Record

_PAPERS = {
    "lm": "Lo and MacKinlay",
    "cd": "Chow and Denning",
    "tnz": "Tse, Ng and Zhang",
    "acot": "Andrade et al.",
}


def _markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _design(record: Record, name: str = MAIN) -> pd.DataFrame:
    return record.cells[record.cells["design"] == name].set_index(["row", "column"], drop=False)


def _fitted(record: Record) -> pd.DataFrame:
    """The main design, with the fitted variant in the cells that it covers."""
    main, fitted = _design(record), _design(record, record.table.fitted or MAIN)
    return pd.concat([main.drop(fitted.index), fitted])


def _ours(cell: pd.Series) -> str:
    return "–" if np.isnan(cell["ours"]) else f"{cell['ours']:.{digits(cell['printed'])}f}"


def _worst(cells: pd.DataFrame) -> pd.Series:
    sizes = cells["gap"].abs(), (cells["ours"] - cells["printed"].astype(float)).abs()
    return cells.iloc[np.lexsort(sizes[::-1])[-1]]


def _place(cell: pd.Series) -> str:
    return f"`{cell['row']}, {cell['column']}`"


def _gap(cell: pd.Series) -> str:
    return f"{abs(cell['gap']):.1f}" if cell["error"] else "–"


def _share(cells: pd.DataFrame) -> str:
    return f"{cells['agrees'].sum():,} ({cells['agrees'].mean():.1%})"


def totals(records: Sequence[Record]) -> str:
    """Agreement over the simulated tables, by paper."""
    simulated = [record for record in records if record.table.draws]
    groups = {
        paper: [record for record in simulated if record.table.name.startswith(f"{prefix}-")]
        for prefix, paper in _PAPERS.items()
    }
    rows = []
    for paper, group in (groups | {"**All**": simulated}).items():
        if group:
            main, fitted = (pd.concat(map(pick, group)) for pick in (_design, _fitted))
            rows.append([paper, f"{len(main):,}", _share(main), _share(fitted)])
    return _markdown(["Paper", "Simulated cells", "Agree", "Agree with the fitted choices"], rows)


def tables(records: Sequence[Record]) -> str:
    rows = []
    for record in records:
        cells, table = _design(record), record.table
        worst = _worst(cells)
        about = [f"`{table.name}`", table.subject, f"{table.draws:,}" if table.draws else "–"]
        rows.append([*about, len(cells), cells["agrees"].sum(), _gap(worst)])
        rows[-1] += [_place(worst), worst["printed"], _ours(worst)]
    header = ["Table", "Subject", "Paper's draws", "Cells", "Agree", "Worst gap", "At"]
    return _markdown([*header, "Paper", "Ours"], rows)


def _missed(record: Record) -> pd.DataFrame:
    cells = _design(record).query("not agrees")
    places = zip(cells["row"], cells["column"], cells["gap"], strict=True)
    return cells.assign(reason=[reason(record.table.name, *place) for place in places])


def misses(records: Sequence[Record]) -> str:
    rows = []
    for record in records:
        for text, cells in _missed(record).groupby("reason", sort=False):
            worst = _worst(cells)
            example = [_place(worst), worst["printed"], _ours(worst)]
            rows.append([f"`{record.table.name}`", len(cells), *example, text])
    return _markdown(["Table", "Cells", "Worst", "Paper", "Ours", "Reason"], rows)


def chance(records: Sequence[Record]) -> str:
    simulated = [record for record in records if record.table.draws]
    count = sum(len(_design(record)) for record in simulated)
    found = sum((_missed(record)["reason"] == CHANCE).sum() for record in simulated)
    return (
        f"Chance alone would put up to about {2 * stats.norm.sf(LIMIT) * count:.0f} cells beyond "
        f"the limit; {found} are put down to it."
    )


def variants(records: Sequence[Record]) -> str:
    """Each variant beside the main design, with the cell in which they differ most."""
    rows = []
    for record in records:
        for name in record.table.variants:
            other = _design(record, name)
            main = _design(record).loc[other.index]
            place = int(np.argmax((other["ours"] - main["ours"]).abs().to_numpy()))
            ours, theirs = main.iloc[place], other.iloc[place]
            label = name + " (**fitted**)" * (name == record.table.fitted)
            counts = [len(other), main["agrees"].sum(), other["agrees"].sum()]
            example = [_place(ours), ours["printed"], _ours(ours), _ours(theirs)]
            rows.append([f"`{record.table.name}`", label, *counts, *example])
    header = ["Table", "Variant", "Cells", "Agree, main", "Agree, variant", "They differ most at"]
    return _markdown([*header, "Paper", "Main", "Variant"], rows)


def side_by_side(record: Record) -> str:
    """An empirical table, with the paper's figure and then ours in each cell."""
    designs = [_design(record, name) for name in (MAIN, *record.table.variants)]
    main = designs[0]
    texts = {
        key: " / ".join([text, *(_ours(each.loc[key]) for each in designs if key in each.index)])
        for key, text in main["printed"].items()
    }
    columns = list(main["column"].unique())
    rows = [[row, *(texts.get((row, c), "") for c in columns)] for row in main["row"].unique()]
    order = " / ".join(["paper", "ours", *record.table.variants])
    title = f"`{record.table.name}`: {record.table.subject} ({order})."
    return f"{title}\n\n{_markdown(['', *columns], rows)}"


def cost(records: Sequence[Record]) -> str:
    seconds = [record.cpu_seconds for record in records]
    machines = " and ".join(sorted({record.machine for record in records}))
    took = "" if None in seconds else f": {sum(seconds) / 60:.1f} CPU-minutes, variants included"
    return f"Seed {records[0].seed}, on {machines}{took}."


def blocks(records: Sequence[Record]) -> dict[str, str]:
    """Every generated part of the page, by name."""
    counted = [record for record in records if not record.table.empirical]
    makers = (tables, chance, misses, variants, totals) if counted else ()
    parts = {make.__name__: make(counted) for make in makers}
    parts |= {r.table.name: side_by_side(r) for r in records if r.table.empirical}
    return parts | {"cost": cost(records)}


def filled(page: str, parts: dict[str, str]) -> str:
    """The page with each part between its ``<!-- name -->`` and ``<!-- end -->``."""
    for name, text in parts.items():
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if found is None:
            raise ValueError(f"The page has no block <!-- {name} --> ... <!-- end -->.")
        page = f"{page[: found.start(1)]}\n{text}\n\n{page[found.end(1) :]}"
    return page
