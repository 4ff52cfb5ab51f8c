"""statsmodels' summaries of state-space residuals, made to pass over skipped days."""

from typing import Any

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

from sm_vr.core.base.arrays import FloatArray
from sm_vr.seasonal.damped.innovations import informative
from sm_vr.seasonal.models import private


class SkipsMissing(MLEResults):
    """Results whose residual tests and mean errors leave out missing and diffuse observations."""

    def _errors(self) -> FloatArray:
        return self.filter_results.forecasts_error[0, informative(self.filter_results)]

    def _std_resid(self) -> FloatArray:
        variances = self.filter_results.forecasts_error_cov[0, 0, informative(self.filter_results)]
        return self._errors() / np.sqrt(variances)

    def _as_noise(self) -> Any:
        """Results with the same standardised residuals and no gaps, for statsmodels to test."""
        return SARIMAX(self._std_resid(), order=(0, 0, 0)).filter([1.0], cov_type="none")

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors."""
        return float(np.sum(self._errors() ** 2))

    @property
    def mse(self) -> float:
        """The mean squared one-step error."""
        return float(np.mean(self._errors() ** 2))

    @property
    def mae(self) -> float:
        """The mean absolute one-step error."""
        return float(np.mean(np.abs(self._errors())))

    def test_normality(self, method: str | None = None) -> FloatArray:
        """The Jarque-Bera statistic, its p-value, the skewness and the kurtosis."""
        return self._as_noise().test_normality(method)

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> FloatArray:
        """The variance of the last third of the residuals over the first's, and its p-value."""
        return self._as_noise().test_heteroskedasticity(method, alternative, use_f)

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> FloatArray:
        """The "ljungbox" or "boxpierce" statistics and p-values, by default up to two cycles.

        `df_adjust` takes off a degree for each estimated variance and rho, less one for the scale.
        """
        noise = self._as_noise()
        if df_adjust:
            dynamics = set(self.model.param_names[self.model.k_exog :]) - set(self.fixed_params)
            private.unwrapped(noise).df_model = len(dynamics)
        lags = min(2 * self.model.period, noise.nobs // 5) if lags is None else lags
        return noise.test_serial_correlation(method, df_adjust, lags)

    def plot_diagnostics(self, *args: Any, acf_kwargs: Any = None, **kwargs: Any) -> Any:
        """Plot the standardised residuals, their law and their correlogram, as in statsmodels."""
        acf_kwargs = {"missing": "conservative", **(acf_kwargs or {})}
        figure = super().plot_diagnostics(*args, acf_kwargs=acf_kwargs, **kwargs)
        # statsmodels would name a single series by its first letter.
        figure.axes[-4].set_title("Standardised residuals")
        return figure
