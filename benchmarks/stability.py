"""Size and power of vr_stability, unit_root_tests and Luger's signs, and the ratio's exact power.

python benchmarks/stability.py [ratios] [roots] [signs] [exact] [--samples 1000]
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import sm_vr
from sm_vr.simulate import (
    AR1,
    GARCH,
    AR1PlusWalk,
    Gaussian,
    IntegratedAR1,
    Jumps,
    LogNormal,
    StochasticVolatility,
    StudentT,
)

CLUSTERED = GARCH(0.05, 0.1, 0.85)
SHOCKS = {
    "Gaussian": Gaussian(),
    "t(3)": StudentT(3),
    "GARCH": CLUSTERED,
    "stochastic volatility": StochasticVolatility(0.95),
    "leverage and skew": GARCH(0.05, 0.02, 0.85, 0.16, Jumps()),
    "log-normal": LogNormal(),
    "peg": Jumps(0.01, 1, 0),
}


def filtered(shocks, ar=(), ma=()):
    return signal.lfilter([1, *ma], [1, *(-np.array(ar))], shocks)


def in_turn(shocks, roots):
    """Autocorrelated returns, with each of `roots` for an equal part of the sample."""
    parts = np.array_split(shocks, len(roots), axis=1)
    return np.hstack([filtered(part, [root]) for part, root in zip(parts, roots, strict=True)])


def ratios(samples):
    def row(name, returns, **options):
        found = []
        for seed, sample in enumerate(returns):
            try:
                result = sm_vr.vr_stability(sample, kind="return", reps=99, rng=seed, **options)
            except sm_vr.InfeasibleTestError:
                continue
            found.append((result.conclusion == "reject") * len(result.breaks))
        counts = dict(sorted(Counter(found).items()))
        print(f"{name:46} rejects {np.mean(np.array(found) > 0):6.1%}  breaks {counts}", flush=True)

    for nobs in (100, 3000):
        for seed, (name, shocks) in enumerate(SHOCKS.items()):
            row(f"n = {nobs}, walk, {name}", 0.05 + shocks.sample(nobs, samples, nobs + seed))
        shocks = CLUSTERED.sample(nobs, samples, nobs - 1)
        for root in (0.2, 0.6, -0.4):
            row(f"n = {nobs}, steady AR({root}), GARCH", filtered(shocks, [root]))
        row(f"n = {nobs}, steady AR(0.2), one split", filtered(shocks, [0.2]), splits=nobs // 4)
        row(f"n = {nobs}, steady AR(0.2), no weights", filtered(shocks, [0.2]), weights=None)
    for nobs, roots in ((3000, (0.2, 0)), (1000, (0.2, 0)), (3000, (0, 0.3, 0))):
        row(f"n = {nobs}, AR{roots}, GARCH", in_turn(CLUSTERED.sample(nobs, samples, 1), roots))


def roots(samples):
    def row(name, levels):
        results = [sm_vr.unit_root_tests(sample, reps=99, rng=k) for k, sample in enumerate(levels)]
        pvalues = np.array([[result.pvalue, *result.table["pvalue"]] for result in results])
        rates = " ".join(f"{rate:6.1%}" for rate in (pvalues <= 0.05).mean(axis=0))
        readings = Counter(result.reading for result in results).most_common()
        print(f"{name:38}{rates}  {dict(readings)}", flush=True)

    print(f"{'':38} joint    ADF DF-GLS     PP   KPSS     ZA")
    for nobs in (12, 30, 100, 1200):
        shocks = Gaussian().sample(nobs, samples, nobs)
        calmer = np.where(np.arange(nobs) < nobs // 4, 3.0, 1.0)
        changes = {"walk": shocks, "walk with drift 0.3": shocks + 0.3}
        if nobs >= 100:
            changes |= {
                "volatility falls to a third": shocks * calmer,
                "GARCH": CLUSTERED.sample(nobs, samples, nobs),
                "AR(0.5) changes": filtered(shocks, [0.5]),
                "MA(-0.5) changes": filtered(shocks, ma=[-0.5]),
                "MA(-0.8) changes": filtered(shocks, ma=[-0.8]),
            }
        for name, steps in changes.items():
            row(f"n = {nobs}, {name}", steps.cumsum(axis=1))
        for root in (0.5, 0.9) if nobs <= 100 else (0.98,):
            row(f"n = {nobs}, stationary AR({root})", filtered(shocks, [root]))


def signs(samples):
    for score in ("s1", "s2", "luger"):
        for name, root in (("size", 0.0), ("power", 0.2)):
            returns = 0.3 + filtered(CLUSTERED.sample(500, samples, 0), [root])
            pvalues = [
                sm_vr.wright(sample, score=score, kind="return", reps=199, rng=seed).pvalue
                for seed, sample in enumerate(returns)
            ]
            print(f"{score:6} {name:6}{np.mean(np.array(pvalues) <= 0.05):6.1%}", flush=True)


def exact(samples):
    """Against the power at 5% in Lo and MacKinlay's (1989) tables 5a to 5e. Nothing is drawn."""
    processes = [AR1(0.96), *(AR1PlusWalk(0.9, v) for v in (2, 1, 0.5)), IntegratedAR1(0.2)]
    gaps = []
    for letter, process in zip("abcde", processes, strict=True):
        path = Path(__file__).parent / "replication" / "printed" / f"lm-5{letter}.csv"
        for cell, printed in pd.read_csv(path, index_col=0)["z1 5%"].dropna().items():
            nobs, horizon = (int(part[2:]) for part in cell.split())
            low, high = sm_vr.vr_distribution(nobs, horizon).ppf([0.025, 0.975])
            law = sm_vr.vr_distribution(nobs, horizon, process=process)
            gaps.append(abs(law.cdf(low) + law.sf(high) - printed))
    print(f"{len(gaps)} cells: mean gap {np.mean(gaps):.3f}, largest {max(gaps):.3f}")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (ratios, roots, signs, exact)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    for name in arguments.studies:
        studies[name](arguments.samples)
