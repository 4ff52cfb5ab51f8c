"""A model of the mean return, fitted by least squares to each sample of a stack."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray, IntArray, row_dots, sum_of_squares
from sm_vr.core.base.findings import InfeasibleTestError, Option


def schwert_bound(nobs: int) -> float:
    """Schwert's (1989) longest lag for an autoregression, 12 (n / 100)^(1/4), before rounding."""
    return float(12 * (nobs / 100) ** 0.25)


def steps(nobs: int, starts: Sequence[int] | IntArray) -> FloatArray:
    """A column for each break: one before the position at which its new drift starts."""
    return (np.arange(nobs)[:, None] < np.asarray(starts, dtype=int)).astype(float)


@dataclass(frozen=True, eq=False)
class MeanModel:
    """Fixed `terms` with a row for each return, `lags` of the returns, and breaks to `find`.

    With `weights`, one for each residual, the fit is by weighted least squares, and the residuals
    are those of the weighted rows.
    """

    terms: FloatArray
    lags: int = 0
    find: int = 0
    weights: FloatArray | None = None

    def _weighted(self, stack: FloatArray) -> FloatArray:
        return stack if self.weights is None else stack * self.weights

    def unweighted(self, residuals: FloatArray) -> FloatArray:
        """Residuals in the units of the returns."""
        return residuals if self.weights is None else residuals / self.weights

    @cached_property
    def basis(self) -> FloatArray:
        """Orthonormal columns that span the fixed terms, on the rows that have all their lags."""
        terms = self._weighted(self.terms[self.lags :].T).T
        lengths = np.linalg.norm(terms, axis=0)
        return scipy.linalg.orth(terms[:, lengths > 0] / lengths[lengths > 0], rcond=1e-9)

    @cached_property
    def _step_squares(self) -> FloatArray:
        """The squared length, net of the fixed terms, of a step that ends with each row."""
        whole = np.cumsum(self._weighted(np.ones(len(self.basis))) ** 2)
        return whole - sum_of_squares(self._with_steps(self.basis.T).T)

    def _with_steps(self, stack: FloatArray) -> FloatArray:
        """The product of each row with the step that ends at each of its places."""
        return self._weighted(stack).cumsum(axis=1)

    def _net(self, stack: FloatArray, others: Sequence[FloatArray] = ()) -> FloatArray:
        stack = self._weighted(stack)
        fit = (stack @ self.basis) @ self.basis.T
        stack = np.subtract(stack, fit, out=fit)
        for column in others:
            stack -= column * row_dots(column, stack)[:, None]
        return stack

    def fit(self, stack: FloatArray) -> tuple[FloatArray, IntArray]:
        """Each sample's residuals, and the position of the first return after each break found.

        The breaks are found one at a time, each where it lowers the sum of squares most.
        """
        residuals, own = self._net(stack[:, self.lags :]), list[FloatArray]()
        count, nobs = residuals.shape

        def absorb(column: FloatArray) -> None:
            """Add a regressor that differs from sample to sample."""
            column = self._net(column, own)
            column /= np.maximum(np.sqrt(sum_of_squares(column)), 1e-300)[:, None]
            residuals[:] -= column * row_dots(column, residuals)[:, None]
            own.append(column)

        for lag in range(1, self.lags + 1):
            absorb(stack[:, self.lags - lag : -lag])
        ends, found = np.arange(1, nobs + 1), np.empty((count, self.find), dtype=np.int64)
        shortest = max(2, int(nobs * min(0.1, 1 / (2 * self.find + 2))))
        allowed = (ends >= shortest) & (ends <= nobs - shortest)
        for k in range(self.find):
            squares = self._step_squares - sum(self._with_steps(column) ** 2 for column in own)
            gains = self._with_steps(residuals) ** 2 / np.maximum(squares, 1e-6)
            found[:, k] = np.where(allowed, gains, -1.0).argmax(axis=1) + 1
            absorb((ends <= found[:, k, None]).astype(float))
            if k + 1 < self.find:
                allowed = allowed & (np.abs(ends - found[:, k, None]) >= shortest)
        return residuals, np.sort(found, axis=1) + self.lags

    def residuals(self, stack: FloatArray) -> FloatArray:
        """The residuals of each sample: `lags` fewer than its returns."""
        return self.fit(stack)[0]

    def fitted(self, returns: FloatArray) -> "Fitted":
        """The model's estimates on one sample."""
        (residuals,), (breaks,) = self.fit(returns[None])
        nobs, lags = len(returns), self.lags
        if sum_of_squares(residuals) <= 1e-18 * sum_of_squares(returns):
            raise InfeasibleTestError(
                "The model of the mean fits the returns exactly, which leaves nothing to test. "
                "Check that the returns are not among the regressors.",
                "variation",
            )
        mean = returns[lags:] - self.unweighted(residuals)
        slopes: Any = np.empty(0)
        if lags:
            past = np.column_stack([returns[lags - lag : -lag] for lag in range(1, lags + 1)])
            terms = np.hstack([self.terms, steps(nobs, breaks)])[lags:]
            net = MeanModel(terms, weights=self.weights).residuals(past.T).T
            slopes = np.linalg.lstsq(net, self._weighted(mean), rcond=None)[0]
            mean = mean - past @ slopes
            roots = np.roots([1, *-slopes])
            if np.any((roots.real >= 0.99) | (np.abs(roots) > 1 + 5 / nobs)):
                raise InfeasibleTestError(
                    f"With {Option('lags', lags)} the returns themselves have a root at or near "
                    f"one, so no draws can be made. If they are levels, check {Option('kind')}.",
                    "fit",
                )
        return Fitted(self, returns[:lags], mean, slopes, residuals, breaks)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted `MeanModel`, which turns drawn errors into residuals as it did the sample's."""

    model: MeanModel
    first: FloatArray
    #: The part of the mean that does not come from the lags.
    mean: FloatArray
    slopes: FloatArray
    residuals: FloatArray
    breaks: IntArray

    def refitted(self, errors: FloatArray) -> FloatArray:
        """The residuals of the model, fitted again to the returns that each row of errors gives."""
        returns = self.model.unweighted(errors)
        # Fixed terms alone take the fitted mean out again, so it need not be put in.
        if self.model.lags or self.model.find:
            returns = self.mean + returns
        if len(self.first):
            count, polynomial = len(errors), np.r_[1.0, -self.slopes]
            state = np.tile(scipy.signal.lfiltic([1.0], polynomial, self.first[::-1]), (count, 1))
            later = scipy.signal.lfilter([1.0], polynomial, returns, zi=state)[0]
            returns = np.hstack([np.tile(self.first, (count, 1)), later])
        return self.model.residuals(returns)
