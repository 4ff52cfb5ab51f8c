"""The damped seasonal's autocovariances, and its exact likelihood for any mean at once."""

from abc import ABC, abstractmethod
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.linalg import blas, lapack

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.resampling.workers import tick
from sm_vr.seasonal.models.harmonics import Harmonics

FORMS = ("dummy", "trigonometric")
#: One of `FORMS`, or the few harmonics that the trigonometric form keeps.
Form = str | Harmonics
#: Stands in for 1, where the autocovariances are infinite.
UNIT_ROOT = 1 - 1e-8
# The dates in one step of `Blocked`: a balance of the factor's work against Python's.
_BLOCK = 48


def system(form: Form, period: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The loadings, the undamped transition and the selection of the seasonal states."""
    if form == "dummy":
        transition = np.eye(period - 1, k=-1)
        transition[0] = -1
        return np.eye(period - 1)[0], transition, np.eye(period - 1, 1)
    waves = form if isinstance(form, Harmonics) else Harmonics(period // 2, period)
    turns = [[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in waves.angles]
    size = waves.size
    # Cutting to size leaves frequency pi, which an even period has, a single state.
    return np.resize([1.0, 0.0], size), linalg.block_diag(*turns)[:size, :size], np.eye(size)


@lru_cache(maxsize=8)
def _cosines(waves: Harmonics, count: int) -> FloatArray:
    return np.cos(np.outer(np.arange(count), waves.angles)).sum(axis=1)


def autocovariances(form: Form, period: int, rho: float, count: int) -> FloatArray:
    """Those of the random seasonal at lags 0 to `count` - 1, for shocks of unit variance."""
    lags = np.arange(count)
    if isinstance(form, Harmonics):
        return rho**lags * _cosines(form, count) / (1 - rho**2)
    if form == "dummy":
        response = np.r_[1.0, -1.0, np.zeros(period - 2)]
        cycle = (response - rho**2 * np.roll(response, -1)) / (1 - rho ** (2 * period))
    else:
        cycle = _cosines(Harmonics(period // 2, period), period) / (1 - rho**2)
    return rho**lags * cycle[lags % period]


def lag_products(stack: FloatArray, count: int) -> FloatArray:
    """The sums of x[t] x[t - k] in each row, for k from 0 to `count` - 1."""
    size = fft.next_fast_len(stack.shape[-1] + count, real=True)
    spectrum = fft.rfft(stack, size)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :count]


class Whitened(NamedTuple):
    """A generalised least-squares fit: its sum of squares, log-determinant and coefficients."""

    squares: float
    log_determinant: float
    coefficients: FloatArray


class Regression(ABC):
    """The regression of `returns` at rising `times` on `design`, with a random seasonal.

    The first `diffuse` regressors are integrated out of the likelihood, not maximised over.
    """

    def __init__(
        self,
        returns: FloatArray,
        design: FloatArray,
        times: IntArray,
        form: Form,
        period: int,
        diffuse: int = 0,
    ) -> None:
        self.form, self.period, self.diffuse, self.times = form, period, diffuse, times
        self.dof = len(returns) - diffuse
        basis, self._triangle = np.linalg.qr(design)
        self._fitted = basis.T @ returns
        self.resid = returns - basis @ self._fitted
        self._columns = np.asfortranarray(np.column_stack([basis, self.resid]))
        self._prepare(times)

    @abstractmethod
    def _prepare(self, times: IntArray) -> None:
        """Work out whatever depends on the dates alone."""

    @abstractmethod
    def _standardised(
        self, rho: float, seasonal: float, irregular: float
    ) -> tuple[FloatArray, FloatArray]:
        """Each column's standardised one-step errors, and the errors' standard deviations."""

    def _undefined(self) -> tuple[FloatArray, FloatArray]:
        return np.full_like(self._columns, np.nan), np.full(len(self.times), np.nan)

    def errors(
        self, coefficients: FloatArray, rho: float, seasonal: float, irregular: float
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The one-step errors, their variances, and the one-step errors of the regressors."""
        white, spread = self._standardised(rho, seasonal, irregular)
        errors = white[:, -1] + white[:, :-1] @ (self._fitted - self._triangle @ coefficients)
        return errors * spread, spread**2, white[:, :-1] @ self._triangle * spread[:, None]

    def whiten(self, rho: float, seasonal: float, irregular: float) -> Whitened:
        """Fit the regression for given variances of the seasonal and irregular shocks."""
        white, spread = self._standardised(rho, seasonal, irregular)
        root, failed = lapack.dpotrf(white.T @ white)
        if failed or np.isnan(spread[0]):
            return Whitened(1.0, np.inf, self._fitted)
        logs = np.log(spread).sum() + np.log(np.diag(root)[: self.diffuse]).sum()
        shift = np.linalg.solve(root[:-1, :-1], root[:-1, -1])
        coefficients = np.linalg.solve(self._triangle, self._fitted + shift)
        return Whitened(root[-1, -1] ** 2, 2 * logs, coefficients)

    def loglike(self, fit: Whitened, scale: float) -> float:
        """The log-likelihood when the variances of `fit` are multiplied by `scale`."""
        logs = self.dof * np.log(2 * np.pi * scale) + fit.log_determinant
        return float(-0.5 * (logs + fit.squares / scale))


class Banded(Regression):
    """The likelihood with every seasonal frequency.

    The transition's S-th power is rho^S times the identity. So each return, less the right power of
    rho times the last one of its season, depends only on the shocks in between. These differences
    have a banded covariance, whichever dates are missing, and the same likelihood as the returns.
    """

    def _prepare(self, times: IntArray) -> None:
        period = self.period
        rows = np.arange(len(times))
        order = np.argsort(times % period, kind="stable")
        same = np.diff(times[order] % period) == 0
        previous = rows.copy()
        previous[order[1:][same]] = order[:-1][same]
        self._earlier = np.asfortranarray(self._columns[previous])
        # A gap of zero marks the first return of a season, from which nothing is taken.
        self._gaps, self._gap_of = np.unique(times - times[previous], return_inverse=True)
        width = int(np.where(previous == rows, rows, rows - previous).max())
        later = np.minimum(rows[:, None] + np.arange(width + 1), rows[-1])
        shape = (int(times[-1] - times[0]) + 1, len(self._gaps), len(self._gaps))
        parts = times[later] - times[:, None], self._gap_of[later], self._gap_of[:, None]
        # Few pairs of dates differ in their distance and gaps, so each kind is worked out once.
        kinds, kind_of = np.unique(np.ravel_multi_index(parts, shape), return_inverse=True)
        self._kinds, self._kind_of = np.unravel_index(kinds, shape), kind_of.reshape(later.shape)

    def _standardised(
        self, rho: float, seasonal: float, irregular: float
    ) -> tuple[FloatArray, FloatArray]:
        tick()
        lag, late, early = self._kinds
        count = int(lag.max() + self._gaps[-1]) + 1
        covariances = seasonal * autocovariances(self.form, self.period, rho, count)
        covariances[0] += irregular
        weights = np.where(self._gaps > 0, rho**self._gaps, 0.0)
        cells = sum(
            left * right * covariances[np.abs(lag - back + forth)]
            for left, back in ((1.0, 0), (-weights[late], self._gaps[late]))
            for right, forth in ((1.0, 0), (-weights[early], self._gaps[early]))
        )
        factor, failed = lapack.dpbtrf(np.take(cells, self._kind_of).T, lower=1, overwrite_ab=1)
        if failed:
            return self._undefined()
        differences = self._columns - weights[self._gap_of, None] * self._earlier
        return lapack.dtbtrs(factor, differences, uplo="L", overwrite_b=1)[0], factor[0]


class Blocked(Regression):
    """The likelihood with a few harmonics, by a Kalman filter that takes many dates in each step.

    The states start from their stationary law or, with a unit root, from zero.
    """

    def _prepare(self, times: IntArray) -> None:
        loadings, rotation, _ = system(self.form, self.period)
        rows = [loadings]
        for _step in range(_BLOCK):
            rows.append(rows[-1] @ rotation)
        self._loadings, self._turn = np.array(rows[:-1]), np.linalg.matrix_power(rotation, _BLOCK)
        edges = np.searchsorted(times, np.arange(0, times[-1] + _BLOCK + 1, _BLOCK))
        size = len(loadings)
        # Of each block, its rows, and which of its dates and of the next state are kept.
        self._blocks = [
            (slice(low, high), np.append(times[low:high] % _BLOCK, _BLOCK + np.arange(size)))
            for low, high in pairwise(edges)
        ]

    def _step(self, rho: float, seasonal: float, irregular: float) -> tuple[FloatArray, FloatArray]:
        """The loadings and covariance of a block's returns and next state, given its first."""
        size = len(self._turn)
        dates = np.append(np.arange(_BLOCK), np.full(size, _BLOCK))
        turned = np.vstack([self._loadings, self._turn])
        growth = np.append(0.0, np.cumsum(rho ** (2.0 * np.arange(_BLOCK))))
        shared = rho ** np.abs(dates[:, None] - dates) * growth[np.minimum.outer(dates, dates)]
        fresh = seasonal * shared * (turned @ turned.T) + np.diag(irregular * (dates < _BLOCK))
        return turned * rho ** dates[:, None], fresh

    def _standardised(
        self, rho: float, seasonal: float, irregular: float
    ) -> tuple[FloatArray, FloatArray]:
        tick()
        (loadings, fresh), size = self._step(rho, seasonal, irregular), len(self._turn)
        variance = np.eye(size) * (0.0 if rho == UNIT_ROOT else seasonal / (1 - rho**2))
        state = np.zeros((size, self._columns.shape[1]))
        white, spread = np.empty_like(self._columns), np.empty(len(self.times))
        for rows, kept in self._blocks:
            mean, joint = loadings @ state, loadings @ variance @ loadings.T + fresh
            if len(kept) < len(joint):
                mean, joint = mean[kept], joint[kept][:, kept]
            state, variance = mean[-size:], joint[-size:, -size:]
            if len(kept) == size:
                continue
            factor, failed = lapack.dpotrf(joint[:-size, :-size], lower=1)
            if failed:
                return self._undefined()
            sides = np.hstack([joint[:-size, -size:], self._columns[rows] - mean[:-size]])
            solved = blas.dtrsm(1.0, factor, sides, lower=1)
            gain, white[rows], spread[rows] = solved[:, :size], solved[:, size:], factor.diagonal()
            state, variance = state + gain.T @ white[rows], variance - gain.T @ gain
        return white, spread
