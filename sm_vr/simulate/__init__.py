"""A Monte Carlo laboratory: processes, and the size and power of any test on them."""

from sm_vr.simulate.processes import AR1, AR1PlusWalk, IntegratedAR1, RandomWalk, SeasonalWalk
from sm_vr.simulate.shocks import (
    GARCH,
    Gaussian,
    Jumps,
    LogNormal,
    Pareto,
    StochasticVolatility,
    StudentT,
)
from sm_vr.simulate.study import size_power

__all__ = [
    "AR1",
    "GARCH",
    "AR1PlusWalk",
    "Gaussian",
    "IntegratedAR1",
    "Jumps",
    "LogNormal",
    "Pareto",
    "RandomWalk",
    "SeasonalWalk",
    "StochasticVolatility",
    "StudentT",
    "size_power",
]
