"""The fitted results of `DampedSeasonal`."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.tools.tools import Bunch
from statsmodels.tsa.base.prediction import PredictionResults
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import (
    UnobservedComponentsResults,
    UnobservedComponentsResultsWrapper,
)

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted, integer, probability
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.seasonal.damped import fitting
from sm_vr.seasonal.damped.innovations import informative
from sm_vr.seasonal.damped.kernel import autocovariances
from sm_vr.seasonal.damped.seasonality import FAINT, largest_score
from sm_vr.seasonal.damped.updates import Updates
from sm_vr.seasonal.models import private
from sm_vr.seasonal.models.fitted import Inference, Observations, SeasonalFit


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


def _covariance(cov_type: str) -> Any:
    def covariance(self: "DampedSeasonalResults") -> FloatArray:
        if self._inference.carried:
            raise ValueError("Another covariance needs a fit to this data. Pass refit=True.")
        return fitting.infer(self, cov_type, self._inference.converged).covariance

    return property(covariance, doc=f'The covariance that ``cov_type="{cov_type}"`` gives.')


class DampedSeasonalResults(SeasonalFit, SkipsMissing, Updates, UnobservedComponentsResults):
    """A fitted `DampedSeasonal`. It extends statsmodels' ``UnobservedComponentsResults``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        The last three are NaN for a parameter that is fixed, on a boundary or not identified.
    resid, fittedvalues : pandas.Series
        One step ahead, for each date of the calendar. The residual of a skipped day is NaN.
    nobs : int
        The dates of the calendar, skipped ones included.
    nobs_effective : int
        The returns in the likelihood, which is what the information criteria count.
    mle_retvals : dict
        Whether the fit ``converged``; None if the parameters were given.
    notes : list of str
        What is wrong with the fit, if anything, and what was done to the data.
    """

    _untestable = ("sigma2.irregular", "sigma2.seasonal", "rho")
    cov_params_approx = _covariance("approx")
    cov_params_oim = _covariance("oim")
    cov_params_opg = _covariance("opg")
    cov_params_robust = cov_params_robust_oim = _covariance("robust")
    cov_params_robust_approx = _covariance("robust_approx")

    def __init__(
        self,
        model: Any,
        params: FloatArray,
        filter_results: Any,
        cov_type: str | None = None,
        cov_kwds: Any = None,
    ) -> None:
        if cov_kwds:
            raise NotImplementedError("cov_kwds does not apply to this model. Leave it out.")
        UnobservedComponentsResults.__init__(self, model, params, filter_results, "none")
        self._diffuse = not model._has_effects
        self.nobs_effective = int(model._timeline.present[self.loglikelihood_burn :].sum())
        self.df_resid = self.nobs_effective - self.df_model
        private.drop_with_data(self, "_states")
        self._adopt(fitting.infer(self, fitting.check_cov_type(cov_type), None))

    def _adopt(self, inference: Inference) -> None:
        super()._adopt(inference)
        self.cov_kwds = {"description": f"Covariance of type {inference.cov_type}."}
        if inference.converged is None:
            self.notes.append("The parameters were given, not estimated.")
        elif self.fixed_params:
            self.notes.append(f"Fixed, not estimated: {', '.join(self.fixed_params)}.")
        if inference.converged and not inference.carried:
            self.notes += self._cautions()

    def _cautions(self) -> list[str]:
        """Words for each reason why the standard errors are too small."""
        model, cautions = self.model, []
        variances = np.diag(self.cov_params_default)[model.k_exog :][:2]
        tests = None if np.isnan(variances).all() else self._usual_diagnostics()
        if tests is not None and tests.loc["arch", "pvalue"] < 0.01:
            cautions.append(
                "The residuals show ARCH, so the standard errors of the variances are too small."
            )
        memory = self.params[-1] ** model.period if model.damped and self.params[-2] else 0
        cycles = self.nobs_effective / model.period * (1 - memory) / (1 + memory)
        if memory > 0.3 and cycles < 10:
            cautions.append(
                f"The seasonal is so persistent that the sample is worth {cycles:.1f} independent "
                "cycles. The standard errors of the season effects and of rho are then too small."
            )
        return cautions

    def _title(self) -> str:
        model = self.model
        form = counted(model.harmonics, "harmonic") if model.harmonics else f"{model.form} form"
        return f"{'Damped' if model.damped else 'Unit-root'} seasonal, {form}"

    def _answer(self) -> str:
        model = self.model
        _, irregular, seasonal, rho = model._split(self.params)
        advice = "Its t-ratios are no test of it: use test_seasonality."
        if seasonal == 0:
            return "The seasonal pattern does not move."
        if not model.damped:
            share, start = seasonal / (seasonal + irregular), "The likelihood is diffuse."
            if model.harmonics:
                start = "The fixed pattern is that of the first date."
            return (
                f"The seasonal wanders, and its shock has {100 * share:.3g}% of the sum of the two "
                f"variances. {advice} {start}"
            )
        variance, memory = model._seasonal_variance(self.params), rho**model.period
        faint = ", so it may only be short-run autocorrelation" if abs(memory) < FAINT else ""
        share = variance / (variance + irregular)
        size = f"has {share:.1%} of the variance around the mean"
        if self._inference.unidentified:
            size = "is of unknown size"
        return (
            f"The random seasonal {size}. "
            f"Its correlation a cycle apart is {memory:.2g}{faint}. {advice}"
        )

    def _observations(self) -> Observations:
        line, used = self.model._timeline, informative(self.filter_results)
        returns = pd.Series(line.values[used], line.index[used])
        return Observations(returns, self.llf_obs[used], self._std_resid(), self.model.exog[used])

    @property
    def seasonal(self) -> Bunch:
        """The random seasonal in either form, without the fixed effects.

        It has the arrays ``filtered``, ``filtered_cov``, ``smoothed`` and ``smoothed_cov``.
        """
        loadings, parts = self.filter_results.design[0, :, 0], Bunch(offset=0)
        for name in ("filtered", "smoothed"):
            state, cov = getattr(self, f"{name}_state"), getattr(self, f"{name}_state_cov")
            parts[name] = None if state is None else loadings @ state
            # Rounding leaves the variance of a seasonal that is known exactly on either side of 0.
            parts[f"{name}_cov"] = (
                None
                if cov is None
                else np.einsum("i,ijt,j->t", loadings, cov, loadings).clip(min=0)
            )
        return parts

    def seasonal_acf(self, nlags: int = 10) -> pd.Series:
        r"""The autocorrelations of the random seasonal that rho implies, from lag 0.

        Parameters
        ----------
        nlags : int
            The longest lag.

        Returns
        -------
        pandas.Series

        Notes
        -----
        A further cycle multiplies each by :math:`\rho^S`. For five seasons the trigonometric form
        has :math:`-\rho^k/4` at lags 1 to 4, as in Table 10 of Andrade et al. The dummy form has
        :math:`-\rho/(1 + \rho^2)` at lag 1 and zero at lags 2 and 3; their Table 8 differs,
        because it puts a shock in every state.
        """
        model, count = self.model, integer("nlags", nlags, 0) + 1
        if not model.damped:
            raise ValueError("A unit-root seasonal has no autocorrelations. Fit with damped=True.")
        covariances = autocovariances(model._form, model.period, self.params[-1], count)
        return pd.Series(covariances / covariances[0], pd.RangeIndex(count, name="lag"), name="acf")

    def test_seasonality(
        self,
        *,
        signif: float = 0.05,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> Results:
        r"""Test that there is no random seasonal, only fixed season effects and the regressors.

        Parameters
        ----------
        signif : float
            The level of the test.
        reps : int
            The number of wild-bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
        n_jobs : int
            The number of joblib workers. It does not change the result.
        progress : bool, optional
            Whether to show a progress bar.

        Returns
        -------
        Results

        Notes
        -----
        Under the null rho is not identified, so the statistic is the largest over a grid of rho of

        .. math:: \frac{\sum_{k \ge 1} a_k(\rho) (r_k - b_k)}{\sqrt{\sum_k a_k(\rho)^2 \delta_k}},

        the score of the seasonal's variance at zero. Here :math:`a_k` is the seasonal's
        autocorrelation, :math:`r_k` that of the least-squares residuals, :math:`b_k` its bias, and
        :math:`\delta_k = \sum e_t^2 e_{t-k}^2 / (\sum e_t^2)^2`. Each draw gives the residuals
        random signs and fits the mean again, so the p-value holds under ARCH.

        The test uses the data and the form, but no estimate or fixed parameter, and is the same
        without damping. Any autocorrelation can make it reject: compare the fit with a
        `SeasonalARCH` that has lags.
        """
        if not self.model._checked:
            self.model._check()
        draws, signif = Draws(reps, rng, n_jobs, progress), probability("signif", signif)
        return largest_score(self.model._timeline, self.model.form, signif, draws)

    def forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> pd.Series:
        """Forecast some dates ahead, or up to a date. Only a ``freq`` tells future holidays."""
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def get_prediction(self, start: Any = None, end: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Predictions with their errors, as in statsmodels, less future dates that are closed."""
        found = super().get_prediction(start, end, *args, **kwargs)
        low, stop = self.model._timeline.window(start, end)
        is_open = self.model._timeline.is_open(stop)[low:]
        if is_open.all():
            return found
        mean, variance = found.predicted_mean[is_open], np.asarray(found.var_pred_mean)[is_open]
        self.model.data.predict_dates = mean.index
        return PredictionResults(mean.to_numpy(), variance.ravel(), row_labels=mean.index)

    def get_forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
        """As `forecast`, with errors and intervals that take the parameters as known."""
        start, end = self.model._timeline.ahead(steps)
        return self.get_prediction(start, end, signal_only=signal_only, **kwargs)

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns on consecutive dates of the calendar.

        Parameters
        ----------
        nsimulations : int
            The length of a path.
        measurement_shocks, state_shocks, initial_state : array_like, optional
            Values to use in place of Gaussian draws, as in statsmodels.
        anchor : {"start", "end"}, date or int, optional
            Where the paths begin, by default the start. The first state is drawn given the data
            before or, while it is still diffuse, given all the data.
        repetitions : int, optional
            The number of paths.
        exog : array_like, optional
            The regressors of the dates after the sample.
        rng, random_state : int or numpy.random.Generator, optional
            The seed, under either of statsmodels' names.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A column for each path if `repetitions` is given.
        """
        start = self.model._timeline.anchor(anchor)
        moments = self.predicted_state, self.predicted_state_cov
        if start < self.nobs_diffuse:
            moments = self.smoothed_state, self.smoothed_state_cov
        if moments[1] is None:
            raise ValueError("These results lack the states to start from. Use fit or smooth.")
        first = moments[0][:, start], moments[1][:, :, start]
        given = measurement_shocks, state_shocks, initial_state
        seed = random_state if rng is None else rng
        return self.model._paths(
            self.params, nsimulations, given, first, start, repetitions, exog, seed
        )

    def get_smoothed_decomposition(self, *args: Any, **kwargs: Any) -> Any:
        """The contribution of each return to the smoothed states, as in statsmodels."""
        # statsmodels reads the model's own smoother, which any later evaluation has overwritten.
        self.model.smooth(self.params, includes_fixed=True, return_ssm=True)
        return super().get_smoothed_decomposition(*args, **kwargs)

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """The "aic", "bic" or "hqic". Only the "standard" method applies."""
        if method != "standard":
            raise NotImplementedError('Only method="standard" applies to this model.')
        return super().info_criteria(criteria)


class DampedSeasonalResultsWrapper(UnobservedComponentsResultsWrapper):
    """Puts names and dates on the arrays, as statsmodels does."""


wrapper.populate_wrapper(DampedSeasonalResultsWrapper, DampedSeasonalResults)
