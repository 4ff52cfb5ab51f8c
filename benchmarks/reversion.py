"""Measure `half_life` and `long_memory`: bias, coverage, size, notes and time.

Run from the repository's root: ``python benchmarks/reversion.py [samples] [part ...]``, where a
part is half_life, hedge, long_memory or time. It ends in failure, naming the rows, if a figure is
outside its bounds by more than two Monte Carlo errors.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.tsa.adfvalues import mackinnonp

from sm_vr import half_life, long_memory
from sm_vr.core.base.findings import kind_of
from sm_vr.simulate import GARCH, LogNormal, StudentT

SHOCKS = {
    "GARCH": GARCH(0.02, 0.10, 0.88, shocks=StudentT(5)),
    "leverage": GARCH(0.02, 0.02, 0.88, leverage=0.16, shocks=StudentT(5)),
    "skewed": GARCH(0.02, 0.10, 0.88, shocks=LogNormal()),
}
# With 199 draws, a 95% interval ends exactly at the fifth from each end.
REPS, BURN_IN = 199, 500
Row = dict[str, Any]


def outside(share: float, low: float, high: float, samples: int) -> bool:
    """Whether a share is surely not between two bounds."""
    nearest = min(max(share, low), high)
    return abs(share - nearest) > 2 * np.sqrt(nearest * (1 - nearest) / samples)


def autoregressions(roots: list[float], nobs: int, count: int, shocks: str, rng: Any) -> np.ndarray:
    errors = SHOCKS[shocks].sample(nobs + BURN_IN, count, rng)
    return signal.lfilter([1], np.poly(roots), errors)[:, BURN_IN:]


def true_half_life(roots: list[float]) -> float:
    """When the response first falls to a half, on a straight line between two steps."""
    if max(np.abs(roots)) == 1:
        return np.inf
    response = signal.lfilter([1], np.poly(roots).real, np.eye(1, 10_000)[0])
    after = int(np.argmax(response <= 0.5))
    return after - (0.5 - response[after]) / (response[after - 1] - response[after])


def root_for(life: float) -> float:
    return 0.5 ** (1 / life)


def half_lives(samples: int) -> Iterator[Row]:
    cases = [
        *((250, life, 0.0, "c", 0, "GARCH") for life in (2, 10, 24, 60, np.inf)),
        *((250, life, 0.5, "c", 0, "GARCH") for life in (2, 10, np.inf)),
        (250, 30, -0.3, "c", 0, "GARCH"),
        (250, 24, 0.0, "ct", 0, "GARCH"),
        (60, 5, 0.0, "c", 0, "GARCH"),
        (1000, 90, 0.0, "c", 0, "GARCH"),
        (250, 10, 0.0, "c", 0, "leverage"),
        (250, 10, 0.0, "c", 0, "skewed"),
        (250, np.inf, 0.0, "c", 0, "skewed"),
        (250, 10, 0.0, "c", 1, "GARCH"),
        (250, 24, 0.0, "c", 1, "GARCH"),
    ]
    for seed, (nobs, life, second, trend, hedges, shocks) in enumerate(cases):
        rng, roots = np.random.default_rng([1, seed]), [root_for(life), second]
        truth, found = true_half_life(roots), []
        walks = autoregressions([1], nobs, samples, shocks, rng)
        for spread, walk in zip(
            autoregressions(roots, nobs, samples, shocks, rng), walks, strict=True
        ):
            options = {"hedge": walk if hedges else None, "trend": trend, "reps": REPS, "rng": rng}
            result = half_life(spread + hedges * walk, **options)
            found.append([result.half_life, *result.conf_int(), result.pvalue])
        estimates, lower, upper, pvalues = np.transpose(found)
        median, covered = (
            np.sort(estimates)[samples // 2],
            np.mean((lower <= truth) & (truth <= upper)),
        )
        below, above = np.mean(estimates < 0.8 * truth), np.mean(estimates > 1.2 * truth)
        biased = truth < nobs / 10 and outside(max(below, above), 0, 0.5, samples)
        yield {
            "n": nobs, "second root": second, "trend": trend, "hedges": hedges, "shocks": shocks,
            "truth": truth, "median": median, "covered": covered,
            "rejected": np.mean(pvalues <= 0.05),
            "missed": biased or outside(covered, 0.90, 0.98, samples),
        }  # fmt: skip


def unrelated_walks(samples: int) -> Iterator[Row]:
    cases = [
        *((250, hedges, 0.0, 0.0, "GARCH") for hedges in (0, 1, 3)),
        (60, 1, 0.0, 0.0, "GARCH"),
        (250, 1, 0.0, 0.2, "GARCH"),
        (250, 3, 0.5, 0.0, "GARCH"),
        (250, 1, 0.0, 0.0, "skewed"),
    ]
    for seed, (nobs, hedges, second, drift, shocks) in enumerate(cases):
        rng, found = np.random.default_rng([2, seed]), []
        walks = autoregressions([1, second], nobs, samples * (1 + hedges), shocks, rng)
        for first, *others in (walks + drift * np.arange(nobs)).reshape(samples, -1, nobs):
            result = half_life(first, hedge=others or None, reps=REPS, rng=rng)
            found.append([result.pvalue, mackinnonp(result.test_statistic)])
        ours, usual = np.mean(np.array(found) <= 0.05, axis=0)
        yield {
            "n": nobs, "hedges": hedges, "second root": second, "drift": drift, "shocks": shocks,
            "rejected": ours, "by Dickey-Fuller tables": usual,
            "missed": outside(ours, 0, 0.07, samples),
        }  # fmt: skip


def fractional(d: float, nobs: int, count: int, shocks: str, rng: Any) -> np.ndarray:
    """(1 - L)^-d of the shocks, with a long past behind them."""
    length = nobs + 4_000
    weights = np.cumprod(np.append(1, (np.arange(length - 1) + d) / np.arange(1, length)))
    errors = SHOCKS[shocks].sample(length, count, rng)
    return signal.fftconvolve(errors, weights[None], axes=1)[:, length - nobs : length]


def memories(samples: int) -> Iterator[Row]:
    cases = [
        *((500, d, 0.0, "GARCH") for d in (-1.0, -0.7, -0.4, -0.2, 0.0, 0.2, 0.4)),
        *((2000, d, 0.0, "GARCH") for d in (-0.4, 0.0, 0.4)),
        (500, 0.0, 0.0, "leverage"),
        (500, 0.0, 0.0, "skewed"),
        (500, 0.0, 0.3, "GARCH"),
        (500, -1.0, 0.5, "GARCH"),
        (500, -1.0, 0.9, "GARCH"),
    ]
    for seed, (nobs, d, root, shocks) in enumerate(cases):
        rng, found = np.random.default_rng([3, seed]), []
        for returns in signal.lfilter([1], [1, -root], fractional(d, nobs, samples, shocks, rng)):
            result = long_memory(np.append(0, returns.cumsum()), reps=REPS, rng=rng)
            noted = "bandwidth" in map(kind_of, result.notes)
            found.append([result.d, *result.conf_int(), noted])
        estimates, lower, upper, noted = np.transpose(found)
        bias, covered = estimates.mean() - d, np.mean((lower <= d) & (d <= upper))
        biased = abs(bias) > 0.03 + 2 * estimates.std() / samples**0.5
        yield {
            "n": nobs, "d": d, "short-run root": root, "shocks": shocks, "bias": bias,
            "covered": covered, "noted": noted.mean(),
            "missed": not root and (biased or outside(covered, 0.91, 0.98, samples)),
        }  # fmt: skip


def times(samples: int) -> Iterator[Row]:
    """Seconds of processor time on 5,000 observations, with the default 999 draws."""
    rng = np.random.default_rng(4)
    walk, *hedges = autoregressions([1], 5000, 4, "GARCH", rng)
    slow = autoregressions([root_for(300), 0.5], 5000, 1, "GARCH", rng)[0]
    skewed = fractional(0.3, 4999, 1, "skewed", rng)[0].cumsum()
    calls = {
        "half_life, a walk": lambda: half_life(walk, rng=0),
        "half_life, slow AR(2)": lambda: half_life(slow, rng=0),
        "half_life, 32 lags": lambda: half_life(slow, lags=32, rng=0),
        "half_life, 3 hedges": lambda: half_life(slow + sum(hedges), hedge=hedges, rng=0),
        "long_memory, a walk": lambda: long_memory(walk, rng=0),
        "long_memory, one-sided": lambda: long_memory(np.append(0, skewed), rng=0),
    }
    for name, call in calls.items():
        taken = []
        for _ in range(3):
            start = time.process_time()
            call()
            taken.append(time.process_time() - start)
        yield {"call": name, "seconds": min(taken), "missed": min(taken) > 1}


PARTS = {"half_life": half_lives, "hedge": unrelated_walks, "long_memory": memories, "time": times}

if __name__ == "__main__":
    count, missed = int(sys.argv[1]) if len(sys.argv) > 1 else 600, []
    for part in sys.argv[2:] or PARTS:
        table = pd.DataFrame(PARTS[part](count))
        print(f"\n{part}\n{table.round(3).to_string()}", flush=True)
        missed += [f"{part} row {row}" for row in table.index[table["missed"].astype(bool)]]
    sys.exit(f"Outside the bounds: {', '.join(missed)}" if missed else 0)
