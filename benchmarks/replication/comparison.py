"""Compare a design's estimates with the printed cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from .lab import Estimate, Estimates, Lab

#: The largest gap, in standard errors, that counts as agreement.
LIMIT = 3.0
#: The name of a table's own design: the paper's, less its misprints, with nothing else fitted.
MAIN = "main"

Design = Callable[[Lab], Estimates]


@dataclass(frozen=True)
class Table:
    """A printed table and the designs that recompute it."""

    name: str
    subject: str
    design: Design
    #: The paper's number of draws; 0 for a table that is not simulated.
    draws: int = 0
    #: 100 if its rates are in per cent.
    scale: float = 1.0
    #: Other readings of the paper. Each may cover only some of the cells.
    variants: Mapping[str, Design] = field(default_factory=dict)
    #: The variant, if any, that was chosen because it comes closer to print.
    fitted: str | None = None
    #: Whether it rests on market data. Ours is not the paper's, so no cell is expected to agree.
    empirical: bool = False


def printed(name: str) -> dict[tuple[str, str], str]:
    """The legible cells of a table, as text so that the number of digits is kept."""
    path = Path(__file__).with_name("printed") / f"{name}.csv"
    frame = pd.read_csv(path, index_col="row", dtype=str, keep_default_na=False)
    return {
        (row, column): text
        for row, cells in frame.to_dict("index").items()
        for column, text in cells.items()
        if text
    }


def digits(text: str) -> int:
    """The decimals to which a cell was rounded."""
    # The tables of autocorrelations write 0.000 as 0.0.
    return 3 if text.lstrip("-") == "0.0" else len(text.partition(".")[2])


def joint_error(estimate: Estimate, value: float, draws: int) -> float:
    """The error of the gap to `value`, which the paper found from `draws` of the same design."""
    if not estimate.draws:
        return 0.0
    variance = estimate.error**2 * estimate.draws
    if estimate.is_rate:
        # A rate of exactly 0 or 1 would otherwise claim to have no error at all.
        pooled = np.average([estimate.value, value], weights=[estimate.draws, draws])
        variance = max(variance, pooled * (1 - pooled))
    return float(np.sqrt(variance * (1 / estimate.draws + 1 / draws)))


def compare(table: Table, estimates: Estimates) -> pd.DataFrame:
    """A line for each printed cell that has an estimate.

    ``gap`` is ours less the printed value, beyond half a unit of its last digit, in standard
    errors. A cell that is not simulated has a gap of 0 or an infinite one.
    """
    lines = []
    for key, text in printed(table.name).items():
        if key not in estimates:
            continue
        scale = table.scale if estimates[key].is_rate else 1.0
        ours = estimates[key].value * scale
        error = joint_error(estimates[key], float(text) / scale, table.draws) * scale
        difference = ours - float(text)
        excess = np.maximum(abs(difference) - 0.5 * 10.0 ** -digits(text) - 1e-12, 0.0)
        with np.errstate(divide="ignore"):
            gap = np.copysign(excess / error, difference) if excess else 0.0
        lines.append((*key, text, ours, error, gap, abs(gap) <= LIMIT))
    return pd.DataFrame(
        lines, columns=["row", "column", "printed", "ours", "error", "gap", "agrees"]
    )


def recompute(table: Table, lab: Lab) -> pd.DataFrame:
    """Every design of a table beside print. The main one may leave no cell out."""
    estimates = table.design(lab)
    if missing := printed(table.name).keys() - estimates.keys():
        raise RuntimeError(f"{table.name} has no estimate for {sorted(missing)}.")
    parts = [compare(table, estimates).assign(design=MAIN)]
    for name, design in table.variants.items():
        parts.append(compare(table, design(lab)).assign(design=name))
    return pd.concat(parts, ignore_index=True)
