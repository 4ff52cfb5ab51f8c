"""Time a screen of many series in one process, and on local Dask clusters of one and two workers.

Run ``python benchmarks/cluster.py [--series 5000] [--days 2500]``.
"""

import argparse
import os
import time
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import pandas as pd  # noqa: E402
from distributed import LocalCluster  # noqa: E402

import sm_vr  # noqa: E402
from sm_vr.cli.workers import dask_cluster  # noqa: E402
from sm_vr.core.base.checks import counted  # noqa: E402


def timed(label: str, frame: pd.DataFrame, n_jobs: int) -> Any:
    wall, own = time.perf_counter(), time.process_time()
    table = sm_vr.screen(frame, rng=0, n_jobs=n_jobs).table
    wall, own = time.perf_counter() - wall, time.process_time() - own
    print(f"| {label} | {wall:.0f} s | {own:.1f} s |", flush=True)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=5000)
    parser.add_argument("--days", type=int, default=2500)
    arguments = parser.parse_args()
    levels = sm_vr.simulate.RandomWalk().sample(arguments.days - 1, arguments.series, rng=0)
    frame = pd.DataFrame(levels.T, pd.bdate_range("2010-01-01", periods=arguments.days))
    print("| Where | Elapsed | Processor time of the calling process |\n|---|--:|--:|")
    serial = timed("One process", frame, 1)
    for workers in (1, 2):
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=workers, **options) as cluster,
            dask_cluster(cluster.scheduler_address),
        ):
            table = timed(f"Dask, {counted(workers, 'worker')}", frame, -1)
        pd.testing.assert_frame_equal(table, serial, check_exact=True)
    print("\nSeries by their number of draws:", serial["reps"].value_counts().to_dict())


if __name__ == "__main__":
    main()
