"""The package's processes with another start. The papers do not say how theirs begin."""

from dataclasses import dataclass

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.simulate import Gaussian
from sm_vr.simulate.shocks import autoregression


def _first_is_zero(nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
    shocks = Gaussian().sample(nobs, reps, rng)
    shocks[:, 0] = 0
    return shocks


@dataclass(frozen=True)
class FromZero:
    """An AR(1) that starts at 0, not from its stationary law, plus a walk if that has variance."""

    phi: float
    walk_variance: float = 0.0

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        levels = autoregression(_first_is_zero(nobs + 1, reps, rng), self.phi)
        if self.walk_variance:
            walk = _first_is_zero(nobs + 1, reps, rng).cumsum(axis=1)
            levels += np.sqrt(self.walk_variance) * walk
        return levels


@dataclass(frozen=True)
class VolatilityFromOne:
    """Stochastic-volatility shocks whose variance is 1 just before the sample."""

    psi: float

    def sample(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        log_variances = autoregression(_first_is_zero(nobs + 1, reps, rng), self.psi)[:, 1:]
        return np.exp(log_variances / 2) * Gaussian().sample(nobs, reps, rng)
