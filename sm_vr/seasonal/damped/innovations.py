"""Derivatives of a state-space likelihood that hold in any units.

statsmodels' own take steps of a fixed size, which can exceed the variance of a return.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import choice
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.resampling.workers import tick
from sm_vr.seasonal.models.harmonics import FEWER_TERMS

# Runs times dates times the cube of the states: about five minutes.
_MOST_WORK = 5e11


def informative(filtered: Any) -> BoolArray:
    """The observations that are not missing, burnt, or spent on finding a diffuse state."""
    if filtered.memory_no_forecast or filtered.memory_no_likelihood:
        raise InfeasibleTestError(
            "The residuals were not kept. Filter again without saving memory.", "fit"
        )
    used = filtered.nmissing == 0
    used[: filtered.loglikelihood_burn] = False
    if filtered.nobs_diffuse:
        used &= filtered.forecasts_error_diffuse_cov[0, 0].real < 1e-10
    return used


def scores_and_information(
    standard: FloatArray, by_error: FloatArray, by_variance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each observation's score, and Harvey's information matrix, from the one-step errors.

    `standard` and `by_error` are the errors and their derivatives, over the errors' standard
    deviations. `by_variance` holds the derivatives of the logs of their variances.
    """
    scores = 0.5 * (standard[:, None] ** 2 - 1) * by_variance - standard[:, None] * by_error
    return scores, by_error.T @ by_error + 0.5 * by_variance.T @ by_variance


class ScaledDerivatives:
    """A mixin for an ``MLEModel`` of one series. As there, matrices are means over the dates."""

    nobs: int
    k_states: int
    filter: Any
    update: Any
    handle_params: Any
    loglikelihood_burn: int
    param_names: list[str]
    #: The parameters that ``fix_params`` holds.
    _held: Mapping[str, float] = {}

    def _units(self, params: FloatArray) -> FloatArray:
        """For each parameter a change of moderate size, in a direction that keeps it valid."""
        raise NotImplementedError

    def _check_work(self, runs: int) -> None:
        if runs * self.nobs * self.k_states**3 > _MOST_WORK:
            raise InfeasibleTestError(
                f"These derivatives take {runs:,} runs of a Kalman filter with {self.k_states} "
                f'states, which is many minutes. {FEWER_TERMS}, or cov_type="none".',
                "limit",
            )

    def _derivatives(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The score of each date, and the information."""
        self._check_work(len(params))
        # The solver for the stationary start leaks rounding error into the imaginary part, which
        # would swamp the tiny step that is usual.
        steps = 1e-5 * self._units(params)
        by_error, by_variance = np.zeros((2, self.nobs, len(params)))
        for k, move in enumerate(np.diag(steps)):
            tick()
            filtered = self.filter(
                params + 1j * move,
                includes_fixed=True,
                complex_step=True,
                return_ssm=True,
                conserve_memory=0,
            )
            used = informative(filtered)
            error, variance = filtered.forecasts_error[0], filtered.forecasts_error_cov[0, 0]
            by_error[used, k] = error.imag[used] / np.sqrt(variance.real[used]) / steps[k]
            by_variance[used, k] = variance.imag[used] / variance.real[used] / steps[k]
        self.update(params, includes_fixed=True)
        standard = np.zeros(self.nobs)
        standard[used] = error.real[used] / np.sqrt(variance.real[used])
        return scores_and_information(standard, by_error, by_variance)

    def _curvature(self, params: FloatArray) -> FloatArray:
        """Minus the Hessian, from differences of the score on one side, as a boundary needs."""
        self._check_work(len(params) ** 2)
        steps = 1e-5 * self._units(params)
        moves = np.vstack([np.zeros(len(params)), np.diag(steps)])
        scores = np.array([self._derivatives(params + move)[0].sum(axis=0) for move in moves])
        self.update(params, includes_fixed=True)
        rows = (scores[0] - scores[1:]) / steps[:, None]
        return (rows + rows.T) / 2

    def _constrained(self, params: Any, transformed: bool, includes_fixed: bool) -> FloatArray:
        if not transformed:
            raise NotImplementedError(
                "transformed=False does not apply here. Pass transform_params(params)."
            )
        return self.handle_params(params, includes_fixed=includes_fixed)

    def score_obs(
        self,
        params: Any,
        method: str = "approx",
        transformed: bool = True,
        includes_fixed: bool = False,
        **steps: Any,
    ) -> FloatArray:
        """The gradient of each date's log-likelihood, by complex steps whatever the `method`."""
        return self._derivatives(self._constrained(params, transformed, includes_fixed))[0]

    def score(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **steps: Any
    ) -> FloatArray:
        """The gradient of the log-likelihood in the parameters that are given."""
        full, jacobian = self.handle_params(params, transformed, includes_fixed), None
        if not transformed:
            jacobian = self.handle_params(params, False, includes_fixed, return_jacobian=True)[1]
        score = self._derivatives(full)[0].sum(axis=0)
        score = score if jacobian is None else jacobian @ score
        return score[[includes_fixed or name not in self._held for name in self.param_names]]

    def observed_information_matrix(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **steps: Any
    ) -> FloatArray:
        """Harvey's information matrix, over the number of dates."""
        information = self._derivatives(self._constrained(params, transformed, includes_fixed))[1]
        return information / (self.nobs - self.loglikelihood_burn)

    def hessian(
        self,
        params: Any,
        transformed: bool = True,
        method: str = "approx",
        includes_fixed: bool = False,
        **steps: Any,
    ) -> FloatArray:
        """The Hessian over the number of dates: numerical ("approx"), "oim" or "opg"."""
        method = choice("method", steps.get("hessian_method", method), ("approx", "oim", "opg"))
        params = self._constrained(params, transformed, includes_fixed)
        information = self._information(params, method, *self._derivatives(params))
        return -information / (self.nobs - self.loglikelihood_burn)

    def _information(
        self, params: FloatArray, method: str, scores: FloatArray, harvey: FloatArray
    ) -> FloatArray:
        """The information by one of the Hessian's methods."""
        if method == "approx":
            return self._curvature(params)
        return scores.T @ scores if method == "opg" else harvey
