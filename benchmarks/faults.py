"""Measure `variance_ratio` on series with the faults of real ones: size, power, notes, intervals.

Run from the repository's root: ``python benchmarks/faults.py [samples] [workers]``.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from null_processes import ONE_SIDED, SHOCKS, Skewed
from scipy import signal

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.core.inference.procedure import procedure_for
from sm_vr.core.resampling.engine import Draws
from sm_vr.randomwalk.common.kernels import lag_weights
from sm_vr.simulate import GARCH, StudentT

CAUSES = {"influential", "break", "spacing", "averaged", "seasonal", "interpolated", "repeated"}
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
        if "GARCH" in name:
            yield f"{name}, n = 1000", returns(shocks=shocks), {"weights": "both"}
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
    yield "month means", monthly, {"seasonal": True, "weights": "both"}
    yield "break of 0.25", returns(shift=0.25), {"breaks": 1, "weights": "both"}
    yield "AR(0.4)", returns(rho=0.4), {"lags": 1, "weights": "both"}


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


def crisis(nobs: int, samples: int) -> np.ndarray:
    """t(5) shocks, six times as large for a twenty-fifth of the sample."""
    shocks = StudentT(5).sample(nobs, samples, rng=3)
    shocks[:, nobs // 2 : nobs // 2 + nobs // 25] *= 6
    return shocks


def weighting(samples: int, nobs: int = 1000) -> None:
    """Size, and power against AR(0.12), of the plain test, the weighted one and both."""
    skewed = GARCH(0.02, 0.02, 0.88, leverage=0.16, shocks=Skewed())
    kinds = {name: SHOCKS[name] for name in ("Gaussian", "SV", "IGARCH")}
    kinds |= {"GARCH": SHOCK, "leverage and skew": skewed}
    stacks = {name: shocks.sample(nobs, samples, rng=3) for name, shocks in kinds.items()}
    test = procedure_for(sm_vr.variance_ratio, nobs, {"weights": "both"})
    for name, shocks in (stacks | {"one crisis": crisis(nobs, samples)}).items():
        found = []
        for rho in (0.0, 0.12):
            stack = 0.1 + signal.lfilter([1], [1, -rho], shocks)
            outcomes = (test.run(x, 0.05, Draws(199, seed)) for seed, x in enumerate(stack))
            pvalues = np.array([[o.joint_pvalue for o in (*each.parts, each)] for each in outcomes])
            found += [f"{100 * rate:.1f}" for rate in (pvalues <= 0.05).mean(axis=0)]
        print(f"| {name} | {' | '.join(found)} |", flush=True)


def main(samples: int = 500, workers: int = 1) -> None:
    weighting(2 * samples)
    every = list(cases())
    found = Parallel(workers)(delayed(rates)(make, options, samples) for _, make, options in every)
    for (name, _, options), (rejects, noted) in zip(every, found, strict=True):
        print(f"{name:<30}{options or ''!s:<20} rejects {rejects:6.1%}  names a cause {noted:6.1%}")
    for nobs in (250, 2000):
        for rho in (-0.3, 0.3):
            print(
                f"n = {nobs}, AR({rho}): coverage", coverage(nobs, rho, samples).round(3).to_dict()
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
