"""Every speed and memory figure of the manual, as ratios measured in one run on one thread.

Run ``python benchmarks/speed.py``, or name some parts: ratios, scaling, start.
"""

import argparse
import os
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from arch.unitroot import VarianceRatio  # noqa: E402

import sm_vr  # noqa: E402
from benchmarks import speed_models, speed_readers, speed_unit_roots  # noqa: E402
from benchmarks.timing import race, seconds  # noqa: E402
from sm_vr.core.samplers import random_signs  # noqa: E402
from sm_vr.simulate import GARCH, RandomWalk  # noqa: E402

HORIZONS = (2, 4, 8, 16)
Times = Sequence[float]


def walk(nobs: int) -> np.ndarray:
    return RandomWalk(shocks=GARCH(0.05, 0.1, 0.85)).sample(nobs, rng=0)[0]


def arch_loop(samples: list, count: int, horizons: tuple = HORIZONS) -> float:
    """The time for arch's test at each horizon on `count` series, scaled up from `samples`."""

    def loop() -> list:
        return [VarianceRatio(levels, q).pvalue for levels in samples for q in horizons]

    return seconds(loop, 3) * count / len(samples)


def recommended() -> Callable[[], object]:
    return partial(sm_vr.variance_ratio, walk(5000), HORIZONS, rng=0)


def against_arch() -> Times:
    return seconds(recommended()), arch_loop([walk(5000)] * 30, 999)


def against_floor() -> Times:
    """The floor draws the signs as floats, and sums them once for each horizon, batch by batch."""

    def floor() -> None:
        rng = np.random.default_rng(0)
        for size in np.diff([*range(0, 999, 13), 999]).tolist():
            signs = random_signs(rng, size, 5000).astype(float)
            for _ in HORIZONS:
                signs.sum(axis=1)

    return race(recommended(), floor, repeats=40)


def against_recommended(test: Callable) -> Times:
    return race(partial(test, walk(5000), rng=0), recommended())


def subsampling() -> Times:
    levels = walk(5000)
    lengths = sm_vr.whang_kim(levels).table.index
    blocks = (arch_loop([levels[: b + 1]] * 20, 5000 - b + 1) for b in lengths)
    return seconds(partial(sm_vr.whang_kim, levels)), sum(blocks)


def study() -> Times:
    ours = partial(sm_vr.size_power, sm_vr.lo_mackinlay, RandomWalk(), 256, rng=0)
    return seconds(ours), arch_loop(list(RandomWalk().sample(256, 200, rng=0)), 10_000)


def rolling() -> Times:
    levels = walk(4000)
    windows = [levels[start : start + 501] for start in range(100)]
    return seconds(partial(sm_vr.rolling_vr, levels, 500, HORIZONS)), arch_loop(windows, 3501)


def screening() -> Times:
    frame = pd.DataFrame(RandomWalk().sample(1000, 1000, rng=0).T)
    ours = seconds(partial(sm_vr.screen, frame, sm_vr.chow_denning))
    return ours, arch_loop([frame[column] for column in range(50)], 1000)


def million() -> Times:
    levels, horizons = walk(10**6), tuple(2**power for power in range(1, 11))
    return seconds(partial(sm_vr.lo_mackinlay, levels, horizons)), arch_loop([levels], 1, horizons)


# What is compared; how; and the least speed-up or, if negative, the largest cost that is allowed.
RATIOS: list[tuple[str, Callable[[], Times], float]] = [
    ("`variance_ratio`, 5,000 returns, 4 horizons; 999 rounds of arch", against_arch, 60),
    ("The same; its floor", against_floor, -2),
    ("`wright`; the same `variance_ratio`", partial(against_recommended, sm_vr.wright), -10),
    ("`automatic_vr`; the same", partial(against_recommended, sm_vr.automatic_vr), -10),
    ("`lo_mackinlay`, a million returns, 10 horizons; arch", million, 25),
    ("`whang_kim`, 5,000 returns; arch on each block", subsampling, 300),
    ("`rolling_vr`, 4,000 returns, window 500; arch on each window", rolling, 200),
    ("`screen` with `chow_denning`, 1,000 by 1,000; a loop over arch", screening, 10),
    ("`size_power`, 10,000 samples of 256; a loop over arch", study, 100),
    ("Wild `hegy`, no lags; 999 `OLS` fits with 3 F-tests", speed_unit_roots.hegy_against_ols, 15),
    ("Wild Johansen; as many `coint_johansen`", speed_unit_roots.johansen_against_statsmodels, 5),
    ("`SeasonalARCH` fit, ARCH(5); arch", speed_models.arch_fit_against_arch, 1),
    ("`DampedSeasonal` fit; a plain `MLEModel`", speed_models.damped_fit_against_mlemodel, 3),
    ("`read_series`, a million rows; `pandas.read_csv`", speed_readers.million_row_csv, -3),
]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def ratios() -> Iterator[str]:
    yield "| Ours; compared with | Ours, ms | Other, ms | Ratio | Target | |"
    yield "|---|--:|--:|---|---|---|"
    for name, measure, target in RATIOS:
        ours, other = measure()
        ratio = other / ours if target > 0 else -ours / other
        words = "times faster" if target > 0 else "times the time"
        found = f"{abs(ratio):,.1f} {words} | {abs(target)} | {verdict(ratio >= target)}"
        yield f"| {name} | {1e3 * ours:,.0f} | {1e3 * other:,.0f} | {found} |"


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling() -> Iterator[str]:
    """Each test with its defaults, but for fixed lags: their default number grows with n."""
    tests = {
        "variance_ratio": {},
        "lo_mackinlay": {},
        "wright": {},
        "automatic_vr": {},
        "whang_kim": {},
        "rolling_vr": {"window": 500},
        "hegy": {"period": 5, "lags": 0},
        "periodic_johansen": {"period": 5, "k_ar_diff": 1, "reps": 199},
    }
    samples = [walk(5000 * factor) for factor in (1, 10, 100)]
    yield (
        "| Test | 5,000 returns | 50,000 | 500,000 | Worst growth | Target 15 |\n"
        + "|---" * 6
        + "|"
    )
    for name, options in tests.items():
        runs = [partial(getattr(sm_vr, name), levels, **options) for levels in samples]
        times = [seconds(run, repeats) for run, repeats in zip(runs, (5, 3, 1), strict=True)]
        cells = [
            f"{1e3 * t:,.0f} ms, {peak_megabytes(r):,.0f} MB"
            for t, r in zip(times, runs, strict=True)
        ]
        growth = max(times[1] / times[0], times[2] / times[1])
        yield f"| `{name}` | {' | '.join(cells)} | {growth:.1f} | {verdict(growth <= 15)} |"


def python(code: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def start() -> Iterator[str]:
    yield "| In a fresh interpreter | Cost |\n|---|--:|"
    for label, code in {
        "Nothing": "pass",
        "`sm-vr --help`": "from sm_vr.cli import main; main(['--help'])",
        "`import sm_vr`": "import sm_vr",
        "`from sm_vr import *`": "from sm_vr import *",
        "`import statsmodels.api`": "import statsmodels.api",
        "`sm-vr report`": "from sm_vr.cli import main; main(['report'])",
    }.items():
        yield f"| {label} | {seconds(partial(python, code), 3):.2f} s |"
    # Unlike ru_maxrss, this high-water mark does not inherit that of the parent process.
    status = python(
        "import sm_vr; sm_vr.variance_ratio(sm_vr.simulate.RandomWalk().sample(10**6, rng=0)[0])\n"
        "print(open('/proc/self/status').read())"
    )
    peak = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    label = "`variance_ratio`, a million returns, whole process (target 500 MB)"
    yield f"| {label} | {peak:.0f} MB, {verdict(peak < 500)} |"


def main() -> int:
    parts = {"ratios": ratios, "scaling": scaling, "start": start}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    missed = False
    for part in parser.parse_args().parts:
        for line in parts[part]():
            print(line, flush=True)
            missed |= "MISSED" in line
        print()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
