"""Andrade, Clare, O'Brien and Thomas (1999): the tables that need no market data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

import sm_vr
from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.inference.procedure import procedure_for
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.damped.kernel import autocovariances, system
from sm_vr.simulate import GARCH, SeasonalWalk
from sm_vr.simulate.trials import Source, measured

from .comparison import Design, Table
from .lab import Estimate, Estimates, Lab, above, percent, quantile

DRAWS = 100_000
IGARCH = GARCH(1, 0.85, 0.15)
PERIOD = 5
GAUSSIAN = SeasonalWalk(PERIOD)
_DAYS, _WEEKS = 800, 755
_LEVELS = (0.01, 0.025, 0.05, 0.10)
_RHOS = (-0.1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# Osterwald-Lenum's 5% points by rank, at which Table 6A measures its sizes.
_TABULATED = {
    "trace": (70.60, 48.28, 31.52, 17.95, 8.18),
    "max_eig": (33.32, 27.14, 21.07, 14.90, 8.18),
}


@dataclass(frozen=True)
class SeparateWalks:
    """A walk for each season, with shocks whose variances know nothing of each other."""

    period: int
    shocks: Any

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        walks = self.shocks.sample((nobs + 1) // self.period, reps * self.period, rng).cumsum(
            axis=1
        )
        return walks.reshape(reps, self.period, -1).swapaxes(1, 2).reshape(reps, -1)


def _measure(lab: Lab, procedure: Any, process: Any, length: int, stream: int = 0) -> FloatArray:
    draws = Draws(lab.draws, lab.seed_for(length), lab.jobs)
    drawn = measured(procedure, Source(process, length - 1, draws, stream))
    if failures := np.isnan(drawn).any(axis=1).sum():
        raise RuntimeError(f"The statistics are not defined on {failures} samples of {process}.")
    return drawn


@cache
def _hegy_statistics(lab: Lab, process: Any, trend: str) -> pd.DataFrame:
    """Six tables read these few simulations. The t-ratio is negated, so that all reject above."""
    procedure = procedure_for(sm_vr.hegy, _DAYS - 1, {"period": PERIOD, "trend": trend, "lags": 0})
    # Sizes take their critical values from the Gaussian walk, so its samples must be independent.
    drawn = _measure(lab, procedure, process, _DAYS, stream=int(process == GAUSSIAN))
    frame = pd.DataFrame(drawn, columns=procedure.rows)
    return frame.assign(t_1=-frame["t_1"])


def hegy_table(
    lab: Lab, process: Any, sizes: bool = False, trends: Sequence[str] = ("ct", "c")
) -> Estimates:
    """Critical values under `process` or, with `sizes`, the rejections at the Gaussian ones."""
    cells = {}
    for trend in trends:
        for test, statistics in _hegy_statistics(lab, process, trend).items():
            for level in _LEVELS:
                if sizes:
                    null = _hegy_statistics(lab, GAUSSIAN, trend)[test]
                    cell = above(statistics, quantile(null, 1 - level))
                else:
                    cell = quantile(statistics, 1 - level)
                    cell = cell._replace(value=-cell.value) if test == "t_1" else cell
                cells[f"{test} trend={trend}", percent(level)] = cell
    return cells


def johansen_table(
    lab: Lab, walks: Any = SeparateWalks, ranks: Sequence[int] = range(PERIOD), lags: int = 0
) -> Estimates:
    """Table 6A. The law at rank r is that of rank 0 among 5 - r walks."""
    cells = {}
    for rank in ranks:
        count = PERIOD - rank
        options = {"period": count, "k_ar_diff": lags}
        procedure = procedure_for(sm_vr.periodic_johansen, _WEEKS * count - 1, options)
        drawn = _measure(lab, procedure, walks(count, IGARCH), _WEEKS * count)
        for name, statistics in (("trace", drawn[:, 0]), ("max_eig", drawn[:, count])):
            point = Estimate(_TABULATED[name][rank])
            cells[f"rank={rank}", f"{name} size"] = above(statistics, point)
            cells[f"rank={rank}", f"{name} point"] = quantile(statistics, 0.95)
    return cells


def _every_state_shocked(rho: float, count: int) -> FloatArray:
    """The dummy form's autocovariances with a shock in each state, which the package lacks."""
    loadings, rotation, _ = system("dummy", PERIOD)
    transition = rho * rotation
    states = linalg.solve_discrete_lyapunov(transition, np.eye(PERIOD - 1))
    powers = (np.linalg.matrix_power(transition, lag) for lag in range(count))
    return np.array([loadings @ power @ states @ loadings for power in powers])


def autocorrelations(lab: Lab, covariances: Any) -> Estimates:
    """Tables 8 and 10, from ``covariances(rho, count)``."""
    cells = {}
    for rho in _RHOS:
        values = covariances(rho, PERIOD + 1)
        for lag in range(1, PERIOD + 1):
            cells[f"rho={rho}", f"lag {lag}"] = Estimate(values[lag] / values[0])
    return cells


def _fewer_draws(design: Design) -> Design:
    """A variant that is far from print needs no more than a tenth of the draws to show it."""
    return lambda lab: design(replace(lab, draws=min(lab.draws, DRAWS // 10)))


def _igarch_table(name: str, subject: str, sizes: bool, **variants: Design) -> Table:
    design = partial(hegy_table, process=SeasonalWalk(PERIOD, IGARCH), sizes=sizes)
    fitted = "an IGARCH series for each day"
    variants[fitted] = partial(design, process=SeparateWalks(PERIOD, IGARCH))
    return Table(name, f"HEGY: {subject} under IGARCH", design, DRAWS, 100, variants, fitted)


_gaussian = partial(hegy_table, process=GAUSSIAN)
_swapped = _fewer_draws(partial(hegy_table, process=SeasonalWalk(PERIOD, GARCH(1, 0.15, 0.85))))

TABLES = [
    Table("acot-1", "HEGY: critical values of t", _gaussian, DRAWS),
    Table("acot-2", "HEGY: critical values of F", _gaussian, DRAWS),
    _igarch_table("acot-1a", "critical values of t", False),
    _igarch_table(
        "acot-2a", "critical values of F", False, **{"0.85 on the lagged variance": _swapped}
    ),
    _igarch_table("acot-1b", "size of t", True),
    _igarch_table("acot-2b", "size of F", True),
    Table(
        "acot-6a",
        "Johansen: sizes and critical values under IGARCH",
        johansen_table,
        DRAWS,
        scale=100,
        variants={
            "one IGARCH series for all days": _fewer_draws(
                partial(johansen_table, walks=SeasonalWalk, ranks=range(PERIOD - 1))
            ),
            "one lagged difference": partial(johansen_table, ranks=[3, 4], lags=1),
        },
    ),
    Table(
        "acot-8",
        "Autocorrelations of the dummy seasonal",
        partial(autocorrelations, covariances=_every_state_shocked),
        variants={
            "as printed: one shock": partial(
                autocorrelations, covariances=partial(autocovariances, "dummy", PERIOD)
            )
        },
    ),
    Table(
        "acot-10",
        "Autocorrelations of the trigonometric seasonal",
        partial(autocorrelations, covariances=partial(autocovariances, "trigonometric", PERIOD)),
    ),
]
