"""Measure `variance_ratio` on series with the faults of real ones: size, power, notes, intervals.

Run from the repository's root: ``python benchmarks/faults.py [samples]``.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from null_processes import ONE_SIDED, SHOCKS
from scipy import signal

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.randomwalk.common.kernels import lag_weights
from sm_vr.simulate import GARCH

CAUSES = {"influential", "break", "spacing", "averaged", "seasonal"}
SHOCK = GARCH(0.02, 0.10, 0.88)
Maker = Callable[[np.random.Generator], Any]


def returns(nobs: int = 1000, rho: float = 0.0, shift: float = 0.0, shocks: Any = SHOCK) -> Maker:
    def make(rng: np.random.Generator) -> np.ndarray:
        values = signal.lfilter([1], [1, -rho], shocks.sample(nobs, 1, rng)[0])
        return 0.01 * (values + shift * (np.arange(nobs) >= nobs // 2))

    return make


def with_tick(rng: np.random.Generator) -> np.ndarray:
    values, at = returns(rho=0.2)(rng), rng.integers(10, 990)
    values[at : at + 2] += [0.4, -0.4]
    return values


def monthly(rng: np.random.Generator) -> pd.Series:
    values = returns(360)(rng) + np.tile(0.01 * rng.standard_normal(12), 30)
    return pd.Series(values, pd.date_range("1990", periods=360, freq="MS"))


def cases() -> Iterator[tuple[str, Maker, dict[str, Any]]]:
    for name, shocks in ONE_SIDED.items():
        for nobs in (250, 1000):
            yield f"{name}, n = {nobs}", returns(nobs, shocks=shocks), {}
    for name in ("Gaussian", "t(3)", "SV", "IGARCH"):
        yield name, returns(shocks=SHOCKS[name]), {}
    yield "AR(0.15)", returns(rho=0.15, shocks=SHOCKS["Gaussian"]), {}
    yield "AR(0.2), one bad tick", with_tick, {}
    yield "break of 0.25", returns(shift=0.25), {}
    for shift in (0.0, 0.25, 0.6):
        yield f"break of {shift}", returns(shift=shift), {"breaks": 1}
    yield "break of 0.25", returns(shift=0.25), {"breaks": [500]}
    yield "AR(0.15)", returns(rho=0.15, shocks=SHOCKS["Gaussian"]), {"breaks": 1}
    yield "AR(0.15), GARCH", returns(rho=0.15), {"breaks": 1}
    for rho in (0.0, 0.4):
        yield f"AR({rho})", returns(rho=rho), {"lags": 1}
    yield "month means", monthly, {}
    yield "month means", monthly, {"seasonal": True}


def rates(make: Maker, options: dict[str, Any], samples: int) -> tuple[float, float]:
    """How often the test rejects, and how often a note names a cause."""
    found = []
    # A peg under GARCH can look like a level.
    warnings.simplefilter("ignore", sm_vr.DataWarning)
    for seed in range(samples):
        data = make(np.random.default_rng([1, seed]))
        try:
            result = sm_vr.variance_ratio(data, kind="return", reps=199, rng=seed, **options)
        except sm_vr.InfeasibleTestError:
            continue
        found.append([result.pvalue <= 0.05, bool(CAUSES & set(map(kind_of, result.notes)))])
    return tuple(np.mean(found, axis=0))


def coverage(nobs: int, rho: float, samples: int) -> pd.Series:
    """How often the 95% interval holds the true ratio, by horizon."""
    hits = []
    for seed in range(samples):
        data = returns(nobs, rho)(np.random.default_rng([2, seed]))
        table = sm_vr.variance_ratio(data, kind="return", reps=39, rng=seed).table.dropna()
        weights = lag_weights(tuple(table.index))
        true = 1 + weights @ rho ** np.arange(1, weights.shape[1] + 1)
        hits.append((table["ci_lower"] <= true) & (true <= table["ci_upper"]))
    return pd.concat(hits, axis=1).mean(axis=1)


def main(samples: int) -> None:
    every = list(cases())
    found = Parallel(-1)(delayed(rates)(make, options, samples) for _, make, options in every)
    for (name, _, options), (rejects, noted) in zip(every, found, strict=True):
        print(f"{name:<30}{options or ''!s:<20} rejects {rejects:6.1%}  names a cause {noted:6.1%}")
    for nobs in (250, 2000):
        for rho in (-0.3, 0.3):
            print(
                f"n = {nobs}, AR({rho}): coverage", coverage(nobs, rho, samples).round(3).to_dict()
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
