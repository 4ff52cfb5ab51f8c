"""Measure the true size and power of every test, and write the table and picture of the manual.

Run ``python benchmarks/calibration.py --help``.
"""

import argparse
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.unitroot import VarianceRatio
from pandas.tseries.holiday import USFederalHolidayCalendar

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import sm_vr  # noqa: E402
from benchmarks.null_processes import nulls  # noqa: E402
from sm_vr.core.inference.procedure import procedure_for  # noqa: E402
from sm_vr.simulate import AR1, IntegratedAR1, RandomWalk, SeasonalWalk  # noqa: E402

PAGE = ROOT / "docs" / "calibration.md"
TABLE = re.compile(r"(?m)^\| Test \| n .*(\n\|.*)*")
LEVELS = [0.01, 0.05]
SIZES = (32, 128, 1024)
# Andrade et al., Table 2 (constant and dummies), and Osterwald-Lenum's trace test of five series.
PRINTED_HEGY, PRINTED_JOHANSEN = {0.01: 6.93, 0.05: 5.54}, {0.01: 78.87, 0.05: 70.60}


def by_table(test: Callable, options: dict, row: Any, points: dict, levels: np.ndarray) -> Any:
    """A result whose p-value is the smallest level at which a printed table rejects."""
    procedure = procedure_for(test, len(levels) - 1, options)
    statistic = procedure.measure(levels[None])[0, list(procedure.rows).index(row)]
    passed = [level for level, point in points.items() if statistic > point]
    return SimpleNamespace(pvalue=min(passed, default=1.0))


class Entry(NamedTuple):
    """A test, and the number of samples behind each of its cells."""

    test: Callable
    samples: int
    options: dict | None = None


WEEK, FEWER = {"period": 5}, {"reps": 99}
WALK_TESTS = {
    "variance_ratio": Entry(sm_vr.variance_ratio, 2000),
    "variance_ratio, volatility": Entry(sm_vr.variance_ratio, 2000, {"weights": "volatility"}),
    "variance_ratio, both": Entry(sm_vr.variance_ratio, 2000, {"weights": "both"}),
    "arch VarianceRatio": Entry(VarianceRatio, 2000),
    "arch, any of 2, 4, 8, 16": Entry(
        lambda y: min((VarianceRatio(y, q) for q in (2, 4, 8, 16)), key=lambda t: t.pvalue), 1000
    ),
    "lo_mackinlay, chow_denning": Entry(sm_vr.chow_denning, 10_000),
    "wright": Entry(sm_vr.wright, 1000, FEWER),
    "chen_deo": Entry(sm_vr.chen_deo, 10_000),
    "richardson_smith": Entry(sm_vr.richardson_smith, 10_000),
    "cecchetti_lam": Entry(sm_vr.cecchetti_lam, 1000, FEWER),
    "whang_kim": Entry(sm_vr.whang_kim, 1000),
    # A two-sided p-value from 99 draws is never below 0.02.
    "automatic_vr": Entry(sm_vr.automatic_vr, 1000, {"reps": 199}),
    "circulant_vr": Entry(sm_vr.circulant_vr, 10_000),
    "box_pierce": Entry(sm_vr.box_pierce, 10_000),
    "dickey_fuller": Entry(sm_vr.dickey_fuller, 10_000),
    "phillips_perron": Entry(sm_vr.phillips_perron, 10_000),
}
MARTINGALE_TESTS = {
    "automatic_portmanteau": Entry(sm_vr.automatic_portmanteau, 10_000),
    "spectral_shape": Entry(sm_vr.spectral_shape, 1000, FEWER),
    "average_exponential": Entry(sm_vr.average_exponential, 1000, FEWER),
    "dominguez_lobato": Entry(sm_vr.dominguez_lobato, 1000, FEWER),
    "runs_test": Entry(sm_vr.runs_test, 4000),
    "rescaled_range": Entry(sm_vr.rescaled_range, 1000, {"reps": 199}),
}
SPECTRAL = {"generalized_spectral": Entry(sm_vr.generalized_spectral, 1000, FEWER)}


def on_trading_days(moment: str, levels: np.ndarray, rng: int) -> Any:
    series = pd.Series(levels, TRADING_DAYS[: len(levels)])
    return sm_vr.calendar_effects(series, moment=moment, reps=99, rng=rng)


TRADING_DAYS = pd.bdate_range("2000", "2010").difference(USFederalHolidayCalendar().holidays())
WINDOWS = FEWER | {"window": 256, "step": 96}
LONG_TESTS = {
    "moving_windows": Entry(sm_vr.moving_windows, 500, WINDOWS),
    "moving_windows, both": Entry(
        sm_vr.moving_windows, 500, WINDOWS | {"options": {"weights": "both"}}
    ),
    "vr_stability": Entry(sm_vr.vr_stability, 500, FEWER),
    "calendar_effects": Entry(partial(on_trading_days, "mean"), 500),
}
# The seasonal bootstraps get fewer draws, which leaves their size as it is and saves hours.
HEGY_TESTS = {
    "hegy": Entry(sm_vr.hegy, 1000, WEEK | FEWER),
    "HEGY, printed table": Entry(
        partial(by_table, sm_vr.hegy, WEEK | {"lags": 0}, "F_2:5", PRINTED_HEGY), 2000
    ),
}
JOHANSEN_TESTS = {
    "periodic_johansen": Entry(sm_vr.periodic_johansen, 500, WEEK | FEWER),
    "Johansen, printed table": Entry(
        partial(by_table, sm_vr.periodic_johansen, WEEK | {"k_ar_diff": 0}, 0, PRINTED_JOHANSEN),
        2000,
    ),
}


class MondayEffect:
    """A random walk whose mean return is lower by 0.3 standard deviations on one day in five."""

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        return RandomWalk().sample(nobs, reps, rng) - 0.3 * (np.arange(nobs + 1) // 5)


class SeasonalAR:
    """Stationary levels, with a coefficient of 0.9 on the level a week before."""

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        days = AR1(0.9).sample(nobs // 5, 5 * reps, rng).reshape(reps, 5, -1)
        return days.transpose(0, 2, 1).reshape(reps, -1)[:, : nobs + 1]


def cells() -> Iterator[tuple[str, Entry, int, str, Any]]:
    """Every test, sample size and process. Power columns come after the nulls."""
    walks = nulls() | {"power A": AR1(0.96), "power B": IntegratedAR1(0.2)}
    seasonal = nulls(partial(SeasonalWalk, 5)) | {"power A": SeasonalAR()}
    means = {"seasonal_means": Entry(sm_vr.seasonal_means, 1000, WEEK | FEWER)}
    stability = {"canova_hansen": Entry(sm_vr.canova_hansen, 1000, FEWER | {"period": 12})}
    for tests, sizes, processes in (
        (WALK_TESTS, SIZES, walks),
        (MARTINGALE_TESTS, (128, 1024), walks),
        (SPECTRAL, (128,), walks),
        (LONG_TESTS, (1024,), nulls()),
        (stability, (96,), nulls() | {"power A": SeasonalWalk(12)}),
        (HEGY_TESTS, (32, 128, 256, 1024), seasonal),
        (JOHANSEN_TESTS, (128, 256, 1024), seasonal),
        (means, SIZES, nulls() | {"power A": MondayEffect()}),
    ):
        for name, entry in tests.items():
            for nobs in sizes:
                yield from ((name, entry, nobs, *pair) for pair in processes.items())


def published() -> dict[tuple[str, int, str], dict[str, Any]]:
    """The cells of the manual's table, by test, sample size and process."""
    head, _, *lines = (
        line[2:-2].split(" | ") for line in TABLE.search(PAGE.read_text())[0].split("\n")
    )
    found = {}
    for name, nobs, samples, *texts in lines:
        for label, text in zip(head[3:], texts, strict=True):
            if figures := [float(each) for each in re.findall(r"[\d.]+", text)]:
                five, one, failures, *_ = *figures, 0
                key = (name, int(nobs.replace(",", "")), label, int(samples.replace(",", "")))
                cell = {"key": key, "1%": one / 100, "5%": five / 100, "failures": int(failures)}
                found[key[:3]] = cell
    return found


def measure(arguments: argparse.Namespace) -> pd.DataFrame:
    """A row for each cell. Finished cells are kept in a file, so that a run can be resumed.

    A cell that is neither asked for nor finished is taken from the manual.
    """
    arguments.cells.parent.mkdir(parents=True, exist_ok=True)
    lines = arguments.cells.read_text().splitlines() if arguments.cells.exists() else []
    done = {tuple(row["key"]): row for row in map(json.loads, lines)}
    rows, old = [], published()
    for name, entry, nobs, label, process in cells():
        samples = max(100, int(entry.samples * arguments.scale))
        key = (name, nobs, label, samples)
        if key not in done and (not arguments.test or name in arguments.test):
            shared = {"rng": zlib.crc32(f"{nobs} {label}".encode()), "n_jobs": arguments.jobs}
            study = sm_vr.size_power(
                entry.test,
                process,
                nobs,
                reps=samples,
                levels=LEVELS,
                options=entry.options,
                **shared,
            )
            one, five = study.table.loc["joint"]
            done[key] = {"key": key, "1%": one, "5%": five, "failures": study.failures}
            done[key]["lower tail"] = study.lower.loc["joint", 0.05]
            with arguments.cells.open("a") as file:
                print(json.dumps(done[key]), file=file)
            print(*key, f"{100 * five:.1f}", file=sys.stderr)
        if cell := done.get(key) or old.get(key[:3]):
            rows.append(
                dict(zip(("test", "n", "process", "samples"), cell["key"], strict=True)) | cell
            )
    return pd.DataFrame(rows).drop(columns="key")


def markdown(found: pd.DataFrame) -> str:
    """Per cent at a nominal 5%, bold if a size is outside 3.5 to 6.5, and at 1% in brackets."""
    columns = list(found["process"].unique())
    lines = [
        "| Test | n | Samples | " + " | ".join(columns) + " |",
        "|---" * (len(columns) + 3) + "|",
    ]
    for (name, nobs, samples), rows in found.groupby(["test", "n", "samples"], sort=False):
        texts = dict.fromkeys(columns, "")
        for _, row in rows.iterrows():
            five = round(100 * row["5%"], 1)
            mark = "**" * (not row["process"].startswith("power") and not 3.5 <= five <= 6.5)
            failed = f", {row['failures']} failed" if row["failures"] else ""
            texts[row["process"]] = f"{mark}{five:.1f}{mark} ({100 * row['1%']:.1f}{failed})"
        lines.append(f"| {name} | {nobs:,} | {samples:,} | " + " | ".join(texts.values()) + " |")
    return "\n".join(lines)


def picture(found: pd.DataFrame, path: Path) -> None:
    """A line for each test, with a dot for its size under each null at each sample size."""
    from matplotlib.figure import Figure

    sizes = found[~found["process"].str.startswith("power")]
    names = list(sizes["test"].unique())
    figure = Figure((8, 10), layout="constrained")
    ax = figure.subplots()
    ax.axvspan(3.5, 6.5, color="#dcebd8", label="3.5% to 6.5%")
    for shift, (nobs, rows) in enumerate(sizes.groupby("n")):
        places = rows["test"].map(names.index) + 0.16 * (shift - 2)
        ax.scatter(100 * rows["5%"].clip(0.01), places, 14, alpha=0.8, label=f"n = {nobs:,}")
    ax.set(xscale="log", xlabel="true nulls rejected at a nominal 5% (per cent, log scale)")
    ax.set_xticks([1, 2, 5, 10, 20, 50], ["1 or less", "2", "5", "10", "20", "50"])
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_yticks(np.arange(len(names)) - 0.5, minor=True)
    ax.grid(axis="y", which="minor", color="#dddddd")
    ax.tick_params(which="minor", length=0)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--scale", type=float, default=1.0, help="multiply the numbers of samples by this")
    add("--jobs", type=int, default=1, help="joblib workers")
    add("--test", action="append", help="measure only this test, and keep the other rows")
    add("--cells", type=Path, default=ROOT / "build" / "calibration.jsonl", help="finished cells")
    add("--write", action="store_true", help="update docs/calibration.md and its picture")
    arguments = parser.parse_args()
    found = measure(arguments)
    print(markdown(found))
    if "lower tail" in found:
        own = found[found["test"].str.startswith("variance_ratio")].dropna(subset="lower tail")
        tails = own.pivot(index=["test", "n"], columns="process", values="lower tail")
        print("\nLower tails at 5%:", (100 * tails).round(1).to_string(), sep="\n")
    if arguments.write:
        PAGE.write_text(TABLE.sub(markdown(found), PAGE.read_text()))
        picture(found, ROOT / "docs" / "calibration.png")


if __name__ == "__main__":
    main()
