"""Time `read_series` against `pandas.read_csv` on a clean file of a million rows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import race
from sm_vr.readers import read_series

ROWS = 1_000_000


def million_row_csv() -> list[float]:
    """The best time in seconds of `read_series`, and of `pandas.read_csv` with dates."""
    steps = np.random.default_rng(0).normal(scale=5e-4, size=ROWS)
    minutes = pd.date_range("2020-01-01", periods=ROWS, freq="min", name="date")
    closes = pd.Series(100 * np.exp(steps.cumsum()), index=minutes, name="close").round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "closes.csv")
        closes.to_csv(path)
        peer = partial(pd.read_csv, path, index_col="date", parse_dates=["date"])
        return race(partial(read_series, path), peer, repeats=3)
