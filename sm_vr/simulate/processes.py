"""The null and alternative processes of the papers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg

from sm_vr.core.base.arrays import FloatArray, cumulated
from sm_vr.core.base.checks import integer
from sm_vr.core.resampling.engine import Seed
from sm_vr.simulate.shocks import Gaussian, autoregression, check_parameter, check_stationary


class Process(ABC):
    """A process in levels. Any object with the same `sample` method serves as well."""

    shocks: Any

    def __post_init__(self) -> None:
        if isinstance(self.shocks, type) or not hasattr(self.shocks, "sample"):
            raise ValueError(
                f"{type(self).__name__}: shocks must be an object with a sample method, such as "
                f"Gaussian() or StudentT(3), not {self.shocks!r}."
            )

    @abstractmethod
    def _levels(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray: ...

    def sample(self, nobs: int, reps: int = 1, rng: Seed = None) -> FloatArray:
        """Draw levels, with shape ``(reps, nobs + 1)``, from a seed or a Generator."""
        nobs, reps = integer("nobs", nobs, 1), integer("reps", reps, 1)
        return self._levels(nobs, reps, np.random.default_rng(rng))

    def _covariance(self, nobs: int) -> FloatArray:
        raise ValueError(f"{self!r} does not give the covariance of its returns. Use size_power.")

    def return_covariance(self, nobs: int) -> FloatArray:
        """The covariance matrix of `nobs` returns, which with Gaussian shocks is all their law."""
        if not isinstance(self.shocks, Gaussian):
            raise ValueError(
                f"An exact law needs Gaussian shocks, not {self.shocks!r}. For those, use "
                "size_power, which finds the same chances by simulation."
            )
        return self._covariance(integer("nobs", nobs, 1))


def _ar1_covariance(coefficient: float, size: int) -> FloatArray:
    return linalg.toeplitz(coefficient ** np.arange(size)) / (1 - coefficient**2)


def _of_changes(covariance: FloatArray) -> FloatArray:
    """The covariance of the returns, from that of the levels."""
    return np.diff(np.diff(covariance, axis=0), axis=1)


class Integrated(Process):
    """A process that is defined by its returns, which a study can take as they are."""

    @abstractmethod
    def _returns(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray: ...

    def _levels(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        return cumulated(self._returns(nobs, reps, rng))


@dataclass(frozen=True)
class RandomWalk(Integrated):
    r"""The random walk :math:`X_t = \mu + X_{t-1} + e_t` (Lo and MacKinlay 1989, eq. 1), from 0.

    Parameters
    ----------
    drift : float
    shocks : object
        The :math:`e_t`, here and in the other processes.

    Examples
    --------
    >>> from sm_vr.simulate import RandomWalk, StudentT
    >>> RandomWalk(0.1, shocks=StudentT(3)).sample(256, 10, rng=0).shape
    (10, 257)
    """

    drift: float = 0.0
    shocks: Any = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_parameter(self, "drift")

    def _returns(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        shocks = self.shocks.sample(nobs, reps, rng)
        return shocks + self.drift if self.drift else shocks

    def _covariance(self, nobs: int) -> FloatArray:
        return np.eye(nobs)


@dataclass(frozen=True)
class AR1(Process):
    r"""Stationary levels, :math:`X_t = \phi X_{t-1} + e_t` (Lo and MacKinlay 1989, section 4.2).

    The first level has the stationary variance.

    Parameters
    ----------
    phi : float
        Strictly between -1 and 1.
    shocks : object

    Examples
    --------
    >>> from sm_vr.simulate import AR1
    >>> AR1(0.96).sample(256, 10, rng=0).shape
    (10, 257)
    """

    phi: float
    shocks: Any = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_stationary(self, "phi")

    def _levels(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        return autoregression(self.shocks.sample(nobs + 1, reps, rng), self.phi)

    def _covariance(self, nobs: int) -> FloatArray:
        return _of_changes(_ar1_covariance(self.phi, nobs + 1))


@dataclass(frozen=True)
class AR1PlusWalk(Process):
    """A stationary AR(1) plus an independent random walk (Lo and MacKinlay 1989, eq. 22).

    Parameters
    ----------
    phi : float
        Strictly between -1 and 1.
    walk_variance : float
        The variance of the walk's shocks, relative to those of the AR(1).
    shocks : object

    Examples
    --------
    >>> from sm_vr.simulate import AR1PlusWalk
    >>> AR1PlusWalk(0.9, 0.5).sample(256, 10, rng=0).shape
    (10, 257)
    """

    phi: float
    walk_variance: float
    shocks: Any = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_stationary(self, "phi")
        check_parameter(self, "walk_variance", 0, closed=True)

    def _levels(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        fad = AR1(self.phi, self.shocks).sample(nobs, reps, rng)
        return fad + np.sqrt(self.walk_variance) * cumulated(self.shocks.sample(nobs, reps, rng))

    def _covariance(self, nobs: int) -> FloatArray:
        return AR1(self.phi)._covariance(nobs) + self.walk_variance * np.eye(nobs)


@dataclass(frozen=True)
class IntegratedAR1(Integrated):
    r"""Autocorrelated returns, :math:`\Delta X_t = \kappa \Delta X_{t-1} + e_t`.

    This is the third alternative of Lo and MacKinlay (1989, section 4.3).

    Parameters
    ----------
    kappa : float
        Strictly between -1 and 1.
    shocks : object

    Examples
    --------
    >>> from sm_vr.simulate import IntegratedAR1
    >>> IntegratedAR1(0.2).sample(256, 10, rng=0).shape
    (10, 257)
    """

    kappa: float
    shocks: Any = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_stationary(self, "kappa")

    def _returns(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        return autoregression(self.shocks.sample(nobs, reps, rng), self.kappa)

    def _covariance(self, nobs: int) -> FloatArray:
        return _ar1_covariance(self.kappa, nobs)


@dataclass(frozen=True)
class SeasonalWalk(Process):
    r"""A random walk for each season, :math:`X_t = X_{t-S} + e_t`, from zeros before the sample.

    This is the null hypothesis of the seasonal unit-root tests (Andrade et al. 1999, section 2).

    Parameters
    ----------
    period : int
        :math:`S`, at least 2.
    shocks : object

    Examples
    --------
    >>> from sm_vr.simulate import SeasonalWalk
    >>> SeasonalWalk(5).sample(800, 10, rng=0).shape
    (10, 801)
    """

    period: int
    shocks: Any = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "period", integer("SeasonalWalk: period", self.period, 2))

    def _levels(self, nobs: int, reps: int, rng: np.random.Generator) -> FloatArray:
        cycles = nobs // self.period + 1
        shocks = self.shocks.sample(cycles * self.period, reps, rng)
        return shocks.reshape(reps, cycles, -1).cumsum(axis=1).reshape(reps, -1)[:, : nobs + 1]

    def _covariance(self, nobs: int) -> FloatArray:
        cycles, seasons = np.divmod(np.arange(nobs + 1.0), self.period)
        shared = np.minimum.outer(cycles, cycles) + 1
        return _of_changes(np.where(np.equal.outer(seasons, seasons), shared, 0.0))
