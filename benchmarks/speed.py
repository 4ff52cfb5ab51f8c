"""Every speed and memory figure of the manual, in processor time on one thread.

Run ``python benchmarks/speed.py``, or name some parts: release, peers, scaling, start, memory.
It ends by naming each figure that missed its target, and fails if there is one.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import numpy as np  # noqa: E402

import sm_vr  # noqa: E402
from benchmarks.speed_peers import COMPARISONS, seconds  # noqa: E402
from benchmarks.speed_series import walk  # noqa: E402

RELEASE = "eea0d9e"
# The work; its repeats; and how many times faster than the release it must be.
AGAINST_RELEASE = [
    ("variance_ratio(dow(5000), rng=1)", 12, 2),
    ("variance_ratio(sp500(5000), rng=1)", 12, 2),
    ("automatic_vr(walk(5000), rng=1)", 4, 3),
    ("automatic_vr(dow(5000), rng=1)", 4, 3),
    ("canova_hansen(walk(5000), 5, rng=1)", 4, 3),
    ("canova_hansen(dow(5000), rng=1)", 4, 3),
    ("periodic_johansen(walk(5000), 5, rng=1)", 3, 2),
    ("periodic_johansen(dow(5000), rng=1)", 3, 2),
    ("moving_windows(walk(5000), 500, rng=1)", 6, 2),
    ("moving_windows(dow(5000), 500, rng=1)", 6, 2),
    ("report(datasets.load_wti())", 3, 1.5),
]
FIRST_TEST = "import sm_vr; sm_vr.variance_ratio(sm_vr.datasets.load_wti(), kind='price', rng=1)"
FIRST_TEST_TARGET = 1.25
# It times each line that it is sent, and answers with the seconds and the p-value.
TIMER = """
import json, sys, time
from sm_vr import *
from sm_vr.core.compiled import kernel
from benchmarks.speed_series import *
for line in sys.stdin:
    start = time.process_time()
    result = eval(line)
    print(json.dumps([time.process_time() - start, getattr(result, "pvalue", None), kernel()]))
"""
# Ten times the returns may take this many times as long: tests that choose lags try more of them.
MOST_GROWTH = 15
# The work, and the most megabytes that its whole process may take.
MEMORY = [
    ("variance_ratio(walk(10**6))", 500),
    ("generalized_spectral(walk(10**4))", 1000),
    ("moving_windows(walk(4490), 500, step=10)", 1000),
    ("efficiency_study(markets(20), kind='level')", 1000),
]

missed: list[str] = []


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def rounded(value: float) -> str:
    """Two digits, which is all that a timing supports."""
    return f"{float(f'{value:.2g}'):,g}"


def check(met: bool, name: str, found: float, target: float) -> str:
    """The target, for its cell. A miss is kept for the end."""
    if not met:
        missed.append(f"{name}: {found:.3g}, and the target is {target:.3g}")
    return f"{target:.4g}" if met else f"{target:.4g}, MISSED"


def python(code: str, package: Path = ROOT) -> list[str]:
    """The command that runs `code` with the sm_vr in the folder `package`."""
    path = f"import sys; sys.path[:0] = {[str(package), str(ROOT)]!r}"
    return [sys.executable, "-u", "-c", f"{path}\n{code}"]


def fresh(code: str, package: Path = ROOT) -> float:
    """The processor time of `code` in a new interpreter."""
    timed = f"import atexit, time; atexit.register(lambda: print(time.process_time()))\n{code}"
    return float(subprocess.check_output(python(timed, package)).split()[-1])


@contextmanager
def timer(package: Path) -> Iterator[Callable[[str], list]]:
    """An interpreter that stays open, so that two versions can take turns."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(python(TIMER, package), **pipes) as process:

        def run(code: str) -> list:
            print(code, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


@contextmanager
def built_release() -> Iterator[Path]:
    """The release from git, with its compiled kernel."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        built = Path(folder, "built")
        install = ["pip", "install", "-q", "--no-deps", "--target", str(built), folder]
        subprocess.run([sys.executable, "-m", *install], check=True)
        yield built


def release() -> None:
    """Today's package and the last release take turns. They must give the same p-values."""

    def compare(name: str, times: list[tuple[float, float]], target: float) -> None:
        now, then = np.min(times, axis=0)
        goal = check(then / now >= target, f"{name}, times faster", then / now, target)
        row(name, rounded(1e3 * now), rounded(1e3 * then), f"{then / now:.2f}", goal)

    heading("Work", "Now, ms", f"{RELEASE}, ms", "Times faster", "Target")
    with built_release() as old, timer(ROOT) as today, timer(old) as released:
        for code, repeats, target in AGAINST_RELEASE:
            turns = [(today(code), released(code)) for _ in range(repeats)]
            now, then = turns[0]
            if now[1:] != then[1:]:
                missed.append(f"`{code}`: the p-value and kernel are {now[1:]}, not {then[1:]}")
            compare(f"`{code}`", [(now[0], then[0]) for now, then in turns], target)
        times = [(fresh(FIRST_TEST), fresh(FIRST_TEST, old)) for _ in range(4)]
        compare("Import and a first test", times, FIRST_TEST_TARGET)


def peers() -> None:
    heading("Our work", "Compared with", "Ours, ms", "Other, ms", "Other over ours", "Target")
    for name, other_name, measure, target in COMPARISONS:
        ours, other = measure()
        ratio = other / ours
        goal = check(ratio >= target, f"{name} against {other_name}", ratio, target)
        row(name, other_name, rounded(1e3 * ours), rounded(1e3 * other), rounded(ratio), goal)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling() -> None:
    """Each test with its defaults."""
    tests = {
        "variance_ratio": {},
        "vr_stability": {},
        "lo_mackinlay": {},
        "wright": {},
        "automatic_vr": {},
        "whang_kim": {},
        "rolling_vr": {"window": 500},
        "unit_root_tests": {},
        "half_life": {},
        "long_memory": {},
        "select_differencing": {"period": 5, "kind": "level"},
        "hegy": {"period": 5},
        "canova_hansen": {"period": 5},
        "periodic_johansen": {"period": 5},
        "report": {"period": 5, "kind": "level"},
    }
    heading("Test", "500 returns, ms", "5,000", "50,000", "MB at 50,000", "Worst growth", "Target")
    for name, options in tests.items():
        runs = [partial(getattr(sm_vr, name), walk(n), **options) for n in (500, 5000, 50_000)]
        times = [seconds(run, repeats) for run, repeats in zip(runs, (3, 2, 1), strict=True)]
        growth = max(times[1] / times[0], times[2] / times[1])
        goal = check(growth <= MOST_GROWTH, f"`{name}`, growth", growth, MOST_GROWTH)
        figures = [*(1e3 * time for time in times), peak_megabytes(runs[-1]), growth]
        row(f"`{name}`", *map(rounded, figures), goal)


def start() -> None:
    heading("In a new interpreter", "Seconds")
    for label, code in {
        "`import sm_vr`": "import sm_vr",
        "`sm-vr --help`": "from sm_vr.cli import main; main(['--help'])",
        "A first `variance_ratio` of the oil price": FIRST_TEST,
        "`sm-vr report`": "from sm_vr.cli import main; main(['report'])",
        "`import statsmodels.api`": "import statsmodels.api",
    }.items():
        row(label, rounded(min(fresh(code) for _ in range(2))))


def memory() -> None:
    heading("Work", "Whole process, MB", "Target")
    for code, target in MEMORY:
        # Unlike ru_maxrss, this high-water mark does not inherit that of the parent process.
        script = f"import sm_vr; from benchmarks.speed_series import *; sm_vr.{code}"
        status = subprocess.check_output(
            python(f"{script}; print(open('/proc/self/status').read())")
        )
        peak = int(status.split(b"VmHWM:")[1].split()[0]) * 1024 / 1e6
        row(f"`{code}`", rounded(peak), check(peak < target, f"`{code}`, MB", peak, target))


def main() -> int:
    parts = {part.__name__: part for part in (release, peers, scaling, start, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    asked = parser.parse_args().parts or list(parts)
    if unknown := set(asked) - set(parts):
        parser.error(f"There is no part {unknown.pop()!r}. They are: {', '.join(parts)}.")
    for name in asked:
        parts[name]()
        print()
    print("\n".join(f"Missed: {line}." for line in missed) or "Every target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
