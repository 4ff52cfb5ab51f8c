"""The damped seasonal's autocovariances, and its exact likelihood without a Kalman filter.

The transition's S-th power is rho^S times the identity. So each return, less the right power of rho
times the last one of its season, depends only on the shocks in between. These differences have a
banded covariance, whichever dates are missing, and the same likelihood as the returns.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.linalg import lapack

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.resampling.workers import tick

FORMS = ("dummy", "trigonometric")


def system(form: str, period: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The loadings, the undamped transition and the selection of the S - 1 seasonal states."""
    size = period - 1
    if form == "dummy":
        transition = np.eye(size, k=-1)
        transition[0] = -1
        return np.eye(size)[0], transition, np.eye(size, 1)
    angles = 2 * np.pi * np.arange(1, period // 2 + 1) / period
    turns = [[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles]
    # Cutting to S - 1 states leaves frequency pi, which an even period has, a single one.
    return np.resize([1.0, 0.0], size), linalg.block_diag(*turns)[:size, :size], np.eye(size)


def autocovariances(form: str, period: int, rho: float, count: int) -> FloatArray:
    """Those of the random seasonal at lags 0 to `count` - 1, for shocks of unit variance."""
    phase = np.arange(period)
    if form == "dummy":
        response = np.r_[1.0, -1.0, np.zeros(period - 2)]
        cycle = (response - rho**2 * np.roll(response, -1)) / (1 - rho ** (2 * period))
    else:
        harmonics = np.arange(1, period // 2 + 1)
        cycle = np.cos(2 * np.pi / period * np.outer(phase, harmonics)).sum(axis=1) / (1 - rho**2)
    lags = np.arange(count)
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


class Banded:
    """The regression of `returns` at rising `times` on `design`, with a random seasonal.

    The first `diffuse` regressors are integrated out of the likelihood, not maximised over.
    """

    def __init__(
        self,
        returns: FloatArray,
        design: FloatArray,
        times: IntArray,
        form: str,
        period: int,
        diffuse: int = 0,
    ) -> None:
        self.form, self.period, self.diffuse, self.times = form, period, diffuse, times
        self.dof = len(returns) - diffuse
        basis, self._triangle = np.linalg.qr(design)
        self._fitted = basis.T @ returns
        self.resid = returns - basis @ self._fitted
        rows = np.arange(len(times))
        order = np.argsort(times % period, kind="stable")
        same = np.diff(times[order] % period) == 0
        previous = rows.copy()
        previous[order[1:][same]] = order[:-1][same]
        self._columns = np.asfortranarray(np.column_stack([basis, self.resid]))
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
        """Each column's standardised one-step errors, and the errors' standard deviations."""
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
            return np.full_like(self._columns, np.nan), np.full(len(self.times), np.nan)
        differences = self._columns - weights[self._gap_of, None] * self._earlier
        return lapack.dtbtrs(factor, differences, uplo="L", overwrite_b=1)[0], factor[0]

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
