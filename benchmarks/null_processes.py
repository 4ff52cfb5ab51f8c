"""Random walks with the faults of real returns, for the calibration study."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sm_vr.simulate import (
    GARCH,
    Gaussian,
    Jumps,
    LogNormal,
    Pareto,
    RandomWalk,
    StochasticVolatility,
    StudentT,
)


class Skewed:
    """Centred exponential shocks, turned so that the long tail is the losses: skewness -2."""

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        return 1 - rng.standard_exponential((reps, nobs))


class VarianceBreak:
    """Normal shocks whose standard deviation triples for the last third of the sample."""

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((reps, nobs)) * np.where(np.arange(nobs) < 2 * nobs / 3, 1, 3)


class WeekdayVariance:
    """Normal shocks with three times the variance on one day in five, as over a weekend."""

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((reps, nobs)) * np.where(np.arange(nobs) % 5, 1, np.sqrt(3))


@dataclass(frozen=True)
class Rounded:
    """A process whose levels are rounded to a tick, in standard deviations of a return."""

    process: Any
    tick: float = 0.25

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> np.ndarray:
        return self.tick * np.round(self.process.sample(nobs, reps, rng) / self.tick)


SHOCKS = {
    "Gaussian": Gaussian(),
    "t(3)": StudentT(3),
    "skewed": Skewed(),
    "SV": StochasticVolatility(0.95),
    "IGARCH": GARCH(1, 0.85, 0.15),
    "leverage": GARCH(0.02, 0.02, 0.88, leverage=0.16),
    "break": VarianceBreak(),
    "weekday": WeekdayVariance(),
}
_INDEPENDENT = {
    "peg": Jumps(0.02, size=1, noise=0),
    "crashes": Jumps(0.03, size=-5),
    "lognormal": LogNormal(),
    "Pareto": Pareto(2.5),
}
ONE_SIDED = _INDEPENDENT | {
    f"{name}, GARCH": GARCH(0.02, 0.10, 0.88, shocks=shocks)
    for name, shocks in _INDEPENDENT.items()
}


def nulls(walk: Any = RandomWalk) -> dict[str, Any]:
    """The walk that ``walk(shocks=...)`` makes, under each fault."""
    processes = {name: walk(shocks=shocks) for name, shocks in SHOCKS.items()}
    return processes | {"tick": Rounded(processes["Gaussian"])}
