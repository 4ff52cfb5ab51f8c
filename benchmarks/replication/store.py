"""Keep each table's cell-by-cell results, so that the page can be written from several runs."""

import json
import os
import platform
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .comparison import Table, recompute
from .lab import Lab


@dataclass(frozen=True)
class Record:
    """A table's cells under each of its designs, and what computing them took."""

    table: Table
    cells: pd.DataFrame
    seed: int
    #: None if there were workers, whose time this process does not see.
    cpu_seconds: float | None
    machine: str


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def run(table: Table, lab: Lab) -> Record:
    start = time.process_time()
    cells = recompute(table, lab)
    seconds = time.process_time() - start if lab.jobs == 1 else None
    return Record(table, cells, lab.seed, seconds, _machine())


def save(record: Record, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{record.table.name}.csv"
    # Old pandas warns as it turns NaN into text.
    with np.errstate(invalid="ignore"):
        record.cells.to_csv(path, index=False)
    facts = {name: getattr(record, name) for name in ("seed", "cpu_seconds", "machine")}
    path.with_suffix(".json").write_text(json.dumps(facts))


def load(table: Table, folder: Path) -> Record:
    path = folder / f"{table.name}.csv"
    cells = pd.read_csv(path, dtype={"printed": str})
    return Record(table, cells, **json.loads(path.with_suffix(".json").read_text()))
