"""Time `read_series` against `pandas.read_csv` on a clean file of a million rows."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sm_vr.readers import read_series

ROWS = 1_000_000
REPEATS = 3


def _seconds(read: Callable[[], object]) -> float:
    start = time.perf_counter()
    read()
    return time.perf_counter() - start


def million_row_csv() -> tuple[float, float]:
    """The best time in seconds of `read_series`, and of `pandas.read_csv` with dates."""
    steps = np.random.default_rng(0).normal(scale=5e-4, size=ROWS)
    minutes = pd.date_range("2020-01-01", periods=ROWS, freq="min", name="date")
    closes = pd.Series(100 * np.exp(steps.cumsum()), index=minutes, name="close").round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "closes.csv")
        closes.to_csv(path)
        # Taking turns spreads any other load on the machine over both.
        times = [
            (
                _seconds(lambda: read_series(path)),
                _seconds(lambda: pd.read_csv(path, index_col="date", parse_dates=["date"])),
            )
            for _ in range(REPEATS)
        ]
    ours, theirs = zip(*times, strict=True)
    return min(ours), min(theirs)


if __name__ == "__main__":
    ours, theirs = million_row_csv()
    print(f"read_series {ours:.2f} s, pandas.read_csv {theirs:.2f} s: {ours / theirs:.1f} times")
