"""Uncorrelated shocks with mean zero, to drive the processes."""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import integer, probability
from sm_vr.core.resampling.engine import Seed


def check_parameter(owner: Any, name: str, low: float = -math.inf, closed: bool = False) -> None:
    """Refuse a parameter that is not a finite number above `low` (or equal to it, if `closed`)."""
    value = getattr(owner, name)
    if not (isinstance(value, numbers.Real) and math.isfinite(value)):
        raise ValueError(f"{type(owner).__name__}: {name} must be a finite number, not {value!r}.")
    if float(value) < low or (value == low and not closed):
        bound = f"at least {low:g}" if closed else f"above {low:g}"
        raise ValueError(f"{type(owner).__name__}: {name} must be {bound}, not {value!r}.")


def check_stationary(owner: Any, name: str) -> None:
    """Refuse an autoregressive coefficient on or outside the unit circle."""
    check_parameter(owner, name)
    value = getattr(owner, name)
    if abs(value) >= 1:
        raise ValueError(
            f"{type(owner).__name__}: {name}={value!r} is "
            f"{'explosive' if abs(value) > 1 else 'a unit root, not stationary'}. It must lie "
            "strictly between -1 and 1."
        )


def autoregression(shocks: FloatArray, coefficient: float) -> FloatArray:
    """An AR(1) along each row, whose first shock is scaled to give the stationary variance."""
    first = shocks[:, :1] * (1 / np.sqrt(1 - coefficient**2) - 1)
    return signal.lfilter([1.0], [1.0, -coefficient], shocks, zi=first)[0]


class Shocks(ABC):
    """Serially uncorrelated shocks. Any object with the same `sample` method serves as well."""

    @abstractmethod
    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray: ...

    def sample(self, nobs: int, reps: int = 1, rng: Seed = None) -> FloatArray:
        """Draw `reps` rows of `nobs` shocks, from a seed or a Generator."""
        nobs, reps = integer("nobs", nobs, 1), integer("reps", reps, 1)
        return self._draw(nobs, reps, np.random.default_rng(rng))


@dataclass(frozen=True)
class Gaussian(Shocks):
    """Independent standard normal shocks (Lo and MacKinlay 1989, eq. 2).

    Examples
    --------
    >>> from sm_vr.simulate import Gaussian
    >>> Gaussian().sample(100, 3, rng=0).shape
    (3, 100)
    """

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        return rng.standard_normal((reps, nobs))


@dataclass(frozen=True)
class StudentT(Shocks):
    """Independent Student t shocks, scaled to a variance of one if they have a variance.

    Parameters
    ----------
    df : float
        The degrees of freedom, above 0.

    Examples
    --------
    >>> from sm_vr.simulate import StudentT
    >>> round(float(StudentT(8).sample(100_000, rng=0).std()), 1)
    1.0
    """

    df: float

    def __post_init__(self) -> None:
        check_parameter(self, "df", 0)

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        scale = np.sqrt(1 - 2 / self.df) if self.df > 2 else 1.0
        return scale * rng.standard_t(self.df, (reps, nobs))


@dataclass(frozen=True)
class Jumps(Shocks):
    """Normal noise with rare jumps in one direction, less their mean.

    Parameters
    ----------
    chance : float
        The chance of a jump at each step.
    size : float
        The mean of a jump, whose size is exponential. A negative one gives crashes.
    noise : float
        The standard deviation of the noise, before all is scaled to a variance of one. Zero gives
        a peg that is devalued now and then.

    Examples
    --------
    >>> from sm_vr.simulate import Jumps
    >>> peg = Jumps(0.01, size=1, noise=0).sample(1000, rng=0)
    >>> int((peg > peg.min()).sum())
    17
    """

    chance: float = 0.03
    size: float = -5.0
    noise: float = 1.0

    def __post_init__(self) -> None:
        probability("Jumps: chance", self.chance)
        check_parameter(self, "size")
        check_parameter(self, "noise", 0, closed=self.size != 0)

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        shape, chance = (reps, nobs), self.chance
        jumps = rng.standard_exponential(shape) * (rng.random(shape) < chance) - chance
        variance = self.noise**2 + self.size**2 * chance * (2 - chance)
        return (self.noise * rng.standard_normal(shape) + self.size * jumps) / np.sqrt(variance)


@dataclass(frozen=True)
class LogNormal(Shocks):
    r"""Independent :math:`\exp(\sigma z)`, scaled to a mean of zero and a variance of one.

    Parameters
    ----------
    sigma : float
        The standard deviation of the log. The default gives a skewness of 6.2.

    Examples
    --------
    >>> from sm_vr.simulate import LogNormal
    >>> bool(LogNormal().sample(1000, rng=0).min() > -0.77)
    True
    """

    sigma: float = 1.0

    def __post_init__(self) -> None:
        check_parameter(self, "sigma", 0)

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        logs = self.sigma * rng.standard_normal((reps, nobs)) - self.sigma**2 / 2
        return np.expm1(logs) / np.sqrt(np.expm1(self.sigma**2))


@dataclass(frozen=True)
class Pareto(Shocks):
    r"""Independent shocks with :math:`P(X > x) = x^{-\alpha}`, less their mean.

    Parameters
    ----------
    alpha : float
        The tail index, above one. Above two there is a variance, which is scaled to one.

    Examples
    --------
    >>> from sm_vr.simulate import Pareto
    >>> round(float(Pareto(3).sample(1000, rng=0).min()), 2)
    -0.58
    """

    alpha: float = 3.0

    def __post_init__(self) -> None:
        check_parameter(self, "alpha", 1)

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        alpha = self.alpha
        scale = (alpha - 1) * np.sqrt(1 - 2 / alpha) if alpha > 2 else 1.0
        return scale * (rng.pareto(alpha, (reps, nobs)) - 1 / (alpha - 1))


@dataclass(frozen=True)
class StochasticVolatility(Shocks):
    r"""Normal shocks with :math:`\ln \sigma_t^2 = \psi \ln \sigma_{t-1}^2 + \zeta_t`.

    This is eq. 15 of Lo and MacKinlay (1989). The :math:`\zeta_t` are standard normal, and the
    variance starts from its stationary law.

    Parameters
    ----------
    psi : float
        Strictly between -1 and 1. Lo and MacKinlay (1989) use 0.5 and 0.95.

    Examples
    --------
    >>> from sm_vr.simulate import StochasticVolatility
    >>> StochasticVolatility(0.95).sample(100, 3, rng=0).shape
    (3, 100)
    """

    psi: float

    def __post_init__(self) -> None:
        check_stationary(self, "psi")

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        log_variances = autoregression(rng.standard_normal((reps, nobs)), self.psi)
        return np.exp(log_variances / 2) * rng.standard_normal((reps, nobs))


@dataclass(frozen=True)
class GARCH(Shocks):
    r"""Normal shocks with :math:`\sigma_t^2 = \omega + \alpha e_{t-1}^2 + \beta \sigma_{t-1}^2`.

    The IGARCH shocks of Andrade et al. (1999, appendix A) are ``GARCH(1, 0.85, 0.15)``. As there,
    the recursion runs for 50 steps before the sample. It starts at the unconditional variance or,
    if there is none, at `omega`.

    Parameters
    ----------
    omega, alpha, beta : float
        ``alpha + beta + leverage / 2`` may be at most 1.
    leverage : float
        What is added to `alpha` after a negative shock.
    shocks : Shocks, optional
        Independent shocks with a variance of one, such as `Jumps`, in place of the normal ones.

    Examples
    --------
    >>> from sm_vr.simulate import GARCH
    >>> GARCH(0.05, 0.1, 0.85).sample(100, 3, rng=0).shape
    (3, 100)
    """

    omega: float
    alpha: float
    beta: float
    leverage: float = 0.0
    shocks: Any = None

    def __post_init__(self) -> None:
        check_parameter(self, "omega", 0)
        for name in ("alpha", "beta", "leverage"):
            check_parameter(self, name, 0, closed=True)
        if self._persistence > 1 + 1e-12:
            raise ValueError(
                f"GARCH: alpha + beta{' + leverage / 2' if self.leverage else ''} is "
                f"{self._persistence:g}, so the variance is explosive. It may be at most 1."
            )

    def __repr__(self) -> str:
        names = ["omega", "alpha", "beta", "leverage"]
        if self.shocks is not None:
            names.append("shocks")
        return f"GARCH({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def _persistence(self) -> float:
        return self.alpha + self.beta + self.leverage / 2

    def _draw(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        burn_in, gap = 50, 1 - self._persistence
        if self.shocks is None:
            normals = rng.standard_normal((burn_in + nobs, reps))
        else:
            normals = np.ascontiguousarray(self.shocks.sample(burn_in + nobs, reps, rng).T)
        factors = (self.alpha + self.leverage * (normals < 0)) * normals**2 + self.beta
        variances = np.full_like(normals, self.omega)
        variances[0] /= gap if gap > 1e-9 else 1.0
        for t in range(1, len(normals)):
            variances[t] += factors[t - 1] * variances[t - 1]
        return np.ascontiguousarray((np.sqrt(variances) * normals)[burn_in:].T)
