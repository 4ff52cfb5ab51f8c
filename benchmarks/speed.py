"""Every speed and memory figure of the manual, as ratios measured in one run on one thread.

Run ``python benchmarks/speed.py``, or name some parts: ratios, release, scaling, start.
"""

import argparse
import os
import subprocess
import sys
import tempfile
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
from sm_vr.core.resampling.samplers import random_signs  # noqa: E402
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


def against_product(test: Callable) -> Times:
    square = np.random.default_rng(0).standard_normal((1000, 1000))
    return race(partial(test, walk(1000), rng=0), lambda: square @ square.copy())


def windows() -> Times:
    levels = walk(4490)

    def loop() -> list:
        return [sm_vr.variance_ratio(levels[at : at + 501], rng=0) for at in range(0, 4000, 10)]

    return race(partial(sm_vr.moving_windows, levels, 500, step=10, rng=0), loop, repeats=2)


def markets() -> pd.DataFrame:
    levels = RandomWalk(shocks=GARCH(0.05, 0.1, 0.85)).sample(5000, 20, rng=0).T
    days = pd.bdate_range("2000", periods=5001)
    return pd.DataFrame(levels, days).drop(days[17::29])


def whole_study() -> Times:
    frame = markets()

    def singly() -> None:
        sm_vr.panel_vr(frame, rng=0)
        for _, column in frame.items():
            for name in (
                "variance_ratio",
                "lo_mackinlay",
                "chow_denning",
                "wright",
                "automatic_vr",
                "calendar_effects",
            ):
                getattr(sm_vr, name)(column, rng=0)
            sm_vr.seasonal_means(column, prewhiten=True, rng=0)

    return race(partial(sm_vr.efficiency_study, frame, kind="level"), singly, repeats=1)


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
    (
        "`generalized_spectral`, 1,000 returns; a product of two such matrices",
        partial(against_product, sm_vr.generalized_spectral),
        -10,
    ),
    ("`dominguez_lobato`; the same", partial(against_product, sm_vr.dominguez_lobato), -10),
    ("`moving_windows`, 400 windows of 500; a loop of `variance_ratio`", windows, 2),
    ("`efficiency_study`, 20 markets of 20 years; its single calls", whole_study, -1.3),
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
    """Each test with its defaults. Those that choose their lags try more as the sample grows."""
    tests = {
        "variance_ratio": {},
        "lo_mackinlay": {},
        "wright": {},
        "automatic_vr": {},
        "whang_kim": {},
        "rolling_vr": {"window": 500},
        "hegy": {"period": 5},
        "periodic_johansen": {"period": 5},
        "report": {"period": 5, "kind": "level"},
    }
    samples = [walk(500 * factor) for factor in (1, 10, 100)]
    yield "| Test | 500 returns | 5,000 | 50,000 | Memory at 50,000 | Worst growth | Target 15 |"
    yield "|---" * 7 + "|"
    for name, options in tests.items():
        runs = [partial(getattr(sm_vr, name), levels, **options) for levels in samples]
        times = [seconds(run, repeats) for run, repeats in zip(runs, (3, 2, 1), strict=True)]
        cells = [*(f"{1e3 * t:,.0f} ms" for t in times), f"{peak_megabytes(runs[-1]):,.0f} MB"]
        growth = max(times[1] / times[0], times[2] / times[1])
        yield f"| `{name}` | {' | '.join(cells)} | {growth:.1f} | {verdict(growth <= 15)} |"


RELEASE = "8711737"
# What is timed; the code; its repeats; and the least speed-up.
AGAINST_RELEASE = [
    ("`variance_ratio`, 5,000 returns", "sm_vr.variance_ratio(x[:5001], rng=1)", 20, 3),
    ("`variance_ratio`, 50,000", "sm_vr.variance_ratio(x, rng=1)", 5, 6),
    ("`screen`, 100 series of 2,500", "sm_vr.screen(frame, rng=1)", 3, 4),
    ("`periodic_johansen`, 5,000 days", "sm_vr.periodic_johansen(x[:5000], 5, rng=1)", 3, 2),
    ("`report` on the oil price", "sm_vr.report(sm_vr.datasets.load_wti())", 2, 1),
]
TIMER = """
import sys, timeit; sys.path.insert(0, {folder!r})
import numpy as np, pandas as pd, sm_vr
x = np.random.default_rng(0).standard_normal(50_001).cumsum()
frame = pd.DataFrame(np.random.default_rng(1).standard_normal((2501, 100)).cumsum(axis=0))
print(min(timeit.repeat(lambda: {code}, number=1, repeat={repeats})))
"""


def release() -> Iterator[str]:
    """Against the first release, which git unpacks."""
    root = Path(__file__).resolve().parents[1]
    yield "| Work | Now, ms | First release, ms | Times faster | Target | |"
    yield "|---|--:|--:|--:|--:|---|"
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "sm_vr"], cwd=root, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for name, code, repeats, target in AGAINST_RELEASE:
            now, then = (
                float(python(TIMER.format(folder=folder, code=code, repeats=repeats)))
                for folder in (str(root), old)
            )
            found = f"{then / now:.1f} | {target} | {verdict(then / now >= target)}"
            yield f"| {name} | {1e3 * now:,.0f} | {1e3 * then:,.0f} | {found} |"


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
    for label, code, target in (
        ("`variance_ratio`, a million returns", "sm_vr.variance_ratio(walk(10**6))", 500),
        ("`generalized_spectral`, 10,000 returns", "sm_vr.generalized_spectral(walk(10**4))", 1000),
        (
            "`moving_windows`, 400 windows of 500",
            "sm_vr.moving_windows(walk(4490), 500, step=10)",
            1000,
        ),
        ("`efficiency_study`, 20 markets", "sm_vr.efficiency_study(markets(), kind='level')", 1000),
    ):
        # Unlike ru_maxrss, this high-water mark does not inherit that of the parent process.
        status = python(
            f"from benchmarks.speed import *; {code}; print(open('/proc/self/status').read())"
        )
        peak = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        found = f"{peak:.0f} MB, {verdict(peak < target)}"
        yield f"| {label}, whole process (target {target} MB) | {found} |"


def main() -> int:
    parts = {"ratios": ratios, "release": release, "scaling": scaling, "start": start}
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
