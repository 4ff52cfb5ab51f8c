"""How often the report's verdicts are false, and true, on series whose truth is known.

Run from the repository's root: ``python benchmarks/verdicts.py [samples] [part of a name]``. It
prints the table of docs/report.md, and fails if a verdict is false in over 10% of samples or a
plain truth is found in under 80%. ``python benchmarks/verdicts.py walks [samples]`` counts the true
random walks that are called something else, and fails if they are over 7%.
"""

import sys
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy import signal

import sm_vr
from sm_vr.core.base.checks import held_warnings
from sm_vr.core.data.input import as_sample
from sm_vr.reporting.walk import random_walk, walk_tests
from sm_vr.simulate import GARCH, Gaussian, Jumps, StudentT

KEYS = {
    "random_walk": "Walk",
    "long_run_root": "Long-run root",
    "seasonal_roots": "Seasonal roots",
    "fixed_pattern": "Fixed",
    "drifting_pattern": "Drifting",
    "filter": "Filter",
}
FREQUENCIES = {
    "days": ("B", 5),
    "weeks": ("W-FRI", 52),
    "months": ("MS", 12),
    "quarters": ("QS", 4),
}
VOLATILE, NORMAL = GARCH(0.02, 0.10, 0.88), Gaussian()


@dataclass(frozen=True)
class Kind:
    """A kind of series. `plain` has the initials of the verdicts whose evidence is plain."""

    name: str
    unit: str
    nobs: int
    plain: str
    #: "walk", "stationary" or "seasonal walk".
    core: str = "walk"
    rho: float = 0.0
    shocks: Any = NORMAL
    pattern: float = 0.0
    drift: float = 0.0
    #: A change, half way, in the drift of a walk or the level of a stationary series.
    shift: float = 0.0
    gaps: bool = False
    ticks: int = 0

    def sample(self, rng: np.random.Generator) -> pd.Series:
        (frequency, period), time = FREQUENCIES[self.unit], np.arange(self.nobs)
        dates = pd.date_range("1985-01-01", periods=self.nobs, freq=frequency)
        noise = signal.lfilter([1], [1, -self.rho], self.shocks.sample(self.nobs, 1, rng)[0])
        noise += self.shift * (time > self.nobs // 2)
        lag = {"walk": 1, "seasonal walk": period}.get(self.core)
        levels = signal.lfilter([1], np.r_[1, np.zeros(lag - 1), -1], noise) if lag else noise
        turn = 2 * np.pi * time / (365.2425 / 7 if self.unit == "weeks" else period)
        levels += self.drift * time + self.pattern * (np.sin(turn) + np.cos(2 * turn) / 2)
        levels[rng.integers(20, self.nobs - 20, self.ticks)] += 30
        series = pd.Series(levels, dates)
        if self.gaps and self.unit == "days":
            return series.drop(
                USFederalHolidayCalendar().holidays(*dates[[0, -1]]), errors="ignore"
            )
        return series[rng.random(self.nobs) > 0.03 * self.gaps]

    def truth(self) -> dict[str, Any]:
        period, roots = FREQUENCIES[self.unit][1], self.core == "seasonal walk"
        walk = {0: "not rejected", 1: "momentum", -1: "mean reversion"}[int(np.sign(self.rho))]
        filters = {
            "walk": [1, -1],
            "stationary": [1],
            "seasonal walk": [1, *[0] * (period - 1), -1],
        }
        return {
            "random_walk": walk if self.core == "walk" else "mean reversion",
            "long_run_root": "no" if self.core == "stationary" else "yes",
            "seasonal_roots": "yes" if roots else "no",
            "fixed_pattern": "yes" if self.pattern else "no",
            "drifting_pattern": "yes" if roots else "no",
            "filter": filters[self.core],
        }


STILL, SEASONAL = {"core": "stationary"}, {"core": "seasonal walk"}
REAL = {"shocks": VOLATILE, "gaps": True}
KINDS = [
    Kind("walk", "days", 1000, "wlsfd"),
    Kind("walk, GARCH, holidays", "days", 1500, "wlsfd", **REAL),
    Kind("walk, crashes, holidays", "days", 1000, "wlsfd", shocks=Jumps(), gaps=True),
    Kind("walk, break in drift", "days", 1000, "sfd", shift=0.25, **REAL),
    Kind(
        "walk, pattern, bad ticks, GARCH, holidays",
        "days",
        1000,
        "wlsfd",
        pattern=0.5,
        ticks=2,
        **REAL,
    ),
    Kind("momentum, GARCH, holidays", "days", 1500, "wlsfd", rho=0.2, **REAL),
    Kind("momentum, bad tick", "days", 1000, "lsfd", rho=0.2, ticks=1),
    Kind("seasonal walk, GARCH, holidays", "days", 1000, "wlsd", **SEASONAL, **REAL),
    Kind(
        "stationary, t(3), holidays",
        "days",
        1000,
        "wlsfd",
        rho=0.9,
        shocks=StudentT(3),
        gaps=True,
        **STILL,
    ),
    Kind("walk, annual cycle", "weeks", 780, "wlfd", pattern=8),
    Kind(
        "stationary, annual cycle, trend",
        "weeks",
        780,
        "wfd",
        rho=0.5,
        pattern=3,
        drift=0.02,
        **STILL,
    ),
    Kind("walk", "months", 120, "wfd"),
    Kind("walk, pattern", "months", 96, "wfd", pattern=3),
    Kind("walk, pattern, drift, GARCH, gaps", "months", 360, "wlsfd", pattern=3, drift=0.3, **REAL),
    Kind("momentum", "months", 360, "wlsfd", rho=0.4),
    Kind("white noise, pattern", "months", 240, "wlsfd", pattern=5, **STILL),
    Kind("stationary", "months", 240, "wlsfd", rho=0.5, **STILL),
    Kind("stationary, break in level", "months", 240, "sfd", rho=0.5, shift=5, **STILL),
    Kind("seasonal walk", "months", 240, "wlsd", **SEASONAL),
    Kind("seasonal walk, drift, gaps", "months", 120, "sd", drift=0.1, gaps=True, **SEASONAL),
    Kind("walk", "quarters", 40, "w"),
    Kind("walk, pattern, drift, bad tick", "quarters", 160, "wsfd", pattern=2, drift=0.5, ticks=1),
    Kind(
        "stationary, pattern, trend",
        "quarters",
        160,
        "wlsfd",
        rho=0.5,
        pattern=2,
        drift=0.6,
        **STILL,
    ),
    Kind("seasonal walk, GARCH", "quarters", 160, "wlsd", shocks=VOLATILE, **SEASONAL),
]


def judged(kind: Kind, seed: int) -> list[tuple[str, bool]]:
    """Each verdict that takes a side, and whether it is true."""
    series, truth = kind.sample(np.random.default_rng([13, seed])), kind.truth()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sm_vr.DataWarning)
        found = sm_vr.report(series, kind="level", reps=199, rng=seed).verdicts
    return [(key, found[key] == truth[key]) for key in KEYS if found[key] not in (None, "unclear")]


def main(samples: int, part: str) -> int:
    print("| Series | " + " | ".join(KEYS.values()) + " |\n|---" + "|--:" * len(KEYS) + "|")
    misses = []
    for kind in KINDS:
        label = f"{kind.nobs:,} {kind.unit}: {kind.name}"
        if part not in label:
            continue
        runs = Parallel(-1)(delayed(judged)(kind, seed) for seed in range(samples))
        counts, cells = Counter(pair for run in runs for pair in run), []
        for key, initial in zip(KEYS, "wlsfd-", strict=True):
            true, false = (100 * counts[key, side] / samples for side in (True, False))
            plain = initial in kind.plain
            cells.append(f"{true:.0f}{'' if plain else '*'} / {false:.0f}")
            if false > 10 or (plain and true < 80):
                misses.append(f"{label}: {key}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
    print(*(f"Missed: {miss}" for miss in misses), sep="\n")
    return bool(misses)


WALKS = [
    Kind("walk", "quarters", 60, "w"),
    Kind("walk", "months", 240, "w"),
    Kind("walk, pattern, drift", "months", 240, "w", pattern=3, drift=0.3),
    Kind("walk, GARCH, holidays", "days", 1000, "w", **REAL),
]


def is_called_a_walk(kind: Kind, seed: int) -> bool:
    sample = as_sample(kind.sample(np.random.default_rng([21, seed])))
    with held_warnings():
        battery = walk_tests(sample, kind="level", signif=0.05, reps=199, rng=seed, progress=False)
    return random_walk(battery.results).value == "not rejected"


def walks(samples: int) -> int:
    rates = []
    for kind in WALKS:
        runs = Parallel(-1)(delayed(is_called_a_walk)(kind, seed) for seed in range(samples))
        rates.append(100 - 100 * np.mean(runs))
        print(f"{kind.nobs:,} {kind.unit}: {kind.name}: {rates[-1]:.1f}%", flush=True)
    return max(rates) > 7


if __name__ == "__main__":
    if sys.argv[1:2] == ["walks"]:
        sys.exit(walks(int(sys.argv[2]) if sys.argv[2:] else 1000))
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100, "".join(sys.argv[2:])))
