"""The fitted results of `SeasonalARCH`."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodResultsWrapper
from statsmodels.graphics import tsaplots
from statsmodels.tools import eval_measures
from statsmodels.tsa.base.prediction import PredictionResults

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, counted, held_warnings, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.output.plotting import require_matplotlib
from sm_vr.core.output.results import Results
from sm_vr.core.output.text import p_equals
from sm_vr.core.resampling.engine import Seed
from sm_vr.core.resampling.workers import counting
from sm_vr.seasonal.arch.kernel import maximise
from sm_vr.seasonal.common.algebra import stable
from sm_vr.seasonal.common.diagnostics import plot_residuals
from sm_vr.seasonal.common.effects import extremes, plot_seasons
from sm_vr.seasonal.models import new_data, private
from sm_vr.seasonal.models.fitted import Inference, Observations, SeasonalFit


class SeasonEffectsResults(Results):
    """The result of ``test_seasonal_means``. Its ``table`` is the fit's ``season_effects``."""

    #: What differs by season, and what the plot's effects are on.
    _subject, _measure, _curve = "mean", "effect on the mean", False

    def __init__(self, model: Any, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._curve = bool(model.harmonics)
        if model.lags and self._subject == "mean":
            self._subject, self._measure = "mean, given its lags,", "effect, given the lags"

    def _finding(self) -> str:
        rejected, word = self.conclusion == "reject", "at" if self._curve else "in"
        return extremes(self.table["effect"], self._subject, word) if rejected else ""

    def plot(self, ax: Any = None) -> Any:
        """Plot each season's effect with its own interval, on `ax` or a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        margins = stats.norm.isf(self.signif / 2) * self.table["std_err"]
        parts = self.table["effect"], margins, self.signif, self.title, None, self._measure
        return plot_seasons(ax, *parts, curve=self._curve)


class SeasonVarianceResults(SeasonEffectsResults):
    """The result of ``test_seasonal_variance``."""

    _subject, _measure = "variance", "effect on the log variance"


class SeasonalARCHResults(SeasonalFit):
    """A fitted `SeasonalARCH`. It extends statsmodels' ``LikelihoodModelResults``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        The last three are NaN for a parameter that is on a boundary or not identified.
    resid, std_resid, fittedvalues, conditional_volatility : pandas.Series
        One value for each return in the likelihood. The volatility is a standard deviation.
    llf, aic, bic : float
    nobs, nobs_effective : int
        Both count the returns in the likelihood.
    mle_retvals : dict
        Whether the fit ``converged``.
    notes : list of str
        What is wrong with the fit, if anything, and what was done to the data.
    """

    def __init__(self, model: Any, params: FloatArray, inference: Inference) -> None:
        super().__init__(model, params)
        self._adopt(inference)
        self.nobs = self.nobs_effective = model.nobs
        self.df_model, self.df_resid = len(params), model.nobs - len(params)
        self.resid, variance = model._garch.filter(params)
        self.fittedvalues, self.conditional_volatility = model.endog - self.resid, np.sqrt(variance)
        self.std_resid = self.resid / self.conditional_volatility
        self.aic = eval_measures.aic(self.llf, self.nobs, self.df_model)
        self.bic = eval_measures.bic(self.llf, self.nobs, self.df_model)
        private.drop_with_data(self, "resid", "fittedvalues", "conditional_volatility", "std_resid")

    def _title(self) -> str:
        model = self.model
        errors = f"GARCH({model.p}, {model.q})" if model.q else f"ARCH({model.p})"
        mean = "Season effects" if model.seasonal else "No season effects"
        if model.harmonics:
            mean += f" ({counted(model.harmonics, 'harmonic')})"
        lags = f", lags {', '.join(map(str, model.lags))}," if model.lags else ""
        parts = ["seasons"] if model.variance_seasonal else []
        if len(self._variance_names()) > len(self._variance_seasons()):
            parts.append("regressors")
        errors = errors if model.p else "independent" if parts else "homoskedastic"
        scaled = f", and {' and '.join(parts)} in the variance" if parts else ""
        law = " Student t" if model.dist == "t" else ""
        return f"{mean}{lags} with {errors}{law} errors{scaled}"

    def _variance_names(self) -> list[str]:
        later = self.model.param_names[self.model.param_names.index("omega") :]
        return [name for name in later if name.startswith("var.")]

    def _variance_seasons(self) -> list[int]:
        """The positions of the variance's season effects among the parameters."""
        count = len(self._terms) if self.model.variance_seasonal else 0
        return [self.model.param_names.index(name) for name in self._variance_names()[:count]]

    def _implied(self) -> dict[str, list[int]]:
        own = {f"var.{self._seasons[-1]}": self._variance_seasons()}
        dummies = self.model.variance_seasonal and not self.model.harmonics
        return super()._implied() | (own if dummies else {})

    def _answer(self) -> str:
        model, sentences = self.model, []
        if model.seasonal and not np.isnan(self.bse[1]):
            pvalue = float(self._wald().pvalue)
            verdict = "differ" if pvalue <= 0.05 else "do not differ significantly"
            sentences.append(f"The seasons' means {verdict} at 5% (Wald, {p_equals(pvalue)}).")
        if model.variance_seasonal and not np.isnan(self.bse[self._variance_seasons()]).any():
            test = self.test_seasonal_variance()
            verdict = "differ" if test.pvalue <= 0.05 else "do not differ significantly"
            sentences.append(f"The seasons' variances {verdict} (Wald, {p_equals(test.pvalue)}).")
        if model.p:
            total = self.params[model.param_names.index("omega") + 1 :][: model.p + model.q].sum()
            sentences.append(f"The persistence of the variance is {total:.3f}.")
        return " ".join(sentences) or (
            "The variance follows its regressors."
            if self._variance_names()
            else "The variance is taken to be constant."
        )

    def _pattern(self) -> FloatArray | None:
        # The lags carry each date's effect on to the next, so the mean swings further and later.
        ar = self.model._ar(self.params)
        explosive = stable(np.append(1.0, -ar)[:, None, None], 1.0)[1]
        return None if explosive else self.model._waves.through(ar, self.params[self._terms])

    def _observations(self) -> Observations:
        model = self.model
        loglikes = model.loglikeobs(self.params)
        design = model.exog / self.conditional_volatility[:, None]
        return Observations(model.data.orig_endog, loglikes, self.std_resid, design)

    def _wald(self) -> Any:
        return self.wald_test(np.eye(len(self.params))[self._terms])

    def _likelihood_ratio(self) -> float:
        if self._inference.carried:
            raise ValueError(
                "A likelihood ratio needs a fit to this data. Pass refit=True to append or apply."
            )
        garch, seasons = self.model._garch, self._terms
        plain = replace(garch, design=np.delete(garch.design, seasons, axis=0))
        with counting(None):
            fits = [maximise(plain, at, 500) for at in (None, np.delete(self.params, seasons))]
        heights = [plain.loglikeobs(params).sum() for params, converged in fits if converged]
        if not heights or max(heights) > self.llf + 1e-4:
            raise InfeasibleTestError(
                "The fit without seasons did not converge, or found a higher peak than this one. "
                'Try other start_params, or method="wald".',
                "fit",
            )
        return max(2 * (self.llf - max(heights)), 0.0)

    def test_seasonal_means(
        self, method: Literal["wald", "lr"] = "wald", *, signif: float = 0.05
    ) -> Results:
        """Test that every season effect is zero, against chi-squared.

        The degrees of freedom are the pattern's parameters: S - 1, or two for each harmonic.

        Parameters
        ----------
        method : {"wald", "lr"}
            The Wald test uses the fit's own covariance, robust by default. The likelihood ratio,
            which Andrade et al. report, refits the same returns without seasons. It is not robust
            to a wrong model of the variance.
        signif : float
            The level of the test.

        Returns
        -------
        Results
        """
        wald = choice("method", method, ("wald", "lr")) == "wald"
        signif = probability("signif", signif)
        if not self.model.seasonal:
            raise ValueError("The model has no season effects to test. Fit it with seasonal=True.")
        if np.isnan(self.bse[1]):
            raise InfeasibleTestError(
                f"The seasons cannot be tested. {self._inference.problems[-1]}", "fit"
            )
        statistic = float(self._wald().statistic) if wald else self._likelihood_ratio()
        return SeasonEffectsResults(
            title="Test of the season effects",
            h0="every season has the same mean",
            method=f"Wald test, {self.cov_type} errors" if wald else "likelihood ratio",
            table=self.season_effects,
            **self._chi_squared(statistic, signif),
        )

    def test_seasonal_variance(self, *, signif: float = 0.05) -> Results:
        """The Wald test that every season has the same variance, given the GARCH part.

        Parameters
        ----------
        signif : float
            The level of the test.

        Returns
        -------
        Results
            Its ``table`` has each season's ``effect`` on the log of the variance, with its error,
            and the ``factor`` by which that multiplies the variance.
        """
        signif, own = probability("signif", signif), self._variance_seasons()
        if not own:
            raise ValueError("The variance has no seasons. Fit it with variance_seasonal=True.")
        if np.isnan(self.bse[own]).any():
            raise InfeasibleTestError(
                f"The seasons cannot be tested. {self._inference.problems[-1]}", "fit"
            )
        table = self._effects(own)
        statistic = float(self.wald_test(np.eye(len(self.params))[own]).statistic)
        return SeasonVarianceResults(
            title="Test of the seasons in the variance",
            h0="every season has the same variance",
            method=f"Wald test, {self.cov_type} errors",
            table=table.assign(factor=np.exp(table["effect"])),
            **self._chi_squared(statistic, signif),
        )

    def _chi_squared(self, statistic: float, signif: float) -> dict[str, Any]:
        """What the results of the two tests of the seasons share."""
        df = len(self._terms)
        return {
            "model": self.model,
            "statistic_name": f"chi2({df})",
            "test_statistic": statistic,
            "pvalue": stats.chi2.sf(statistic, df),
            "critical": (None, float(stats.chi2.isf(signif, df))),
            "signif": signif,
            "nobs": self.nobs,
            "notes": self.notes,
            "name": self._series[0],
            "df": df,
        }

    def predict(
        self, start: Any = None, end: Any = None, exog: Any = None, dynamic: Any = False
    ) -> pd.Series:
        """The mean: one step ahead within the sample, and from its end thereafter.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last dates, by default those of the sample. An integer is a position on
            the calendar, where holidays count too. Skipped days have no prediction.
        exog : array_like, optional
            The regressors of the dates after the sample.
        dynamic : bool, int or date
            Where to stop using the data, and go on from predictions alone: at `start` if True, that
            many positions after it, or at a date.

        Returns
        -------
        pandas.Series
        """
        return self.model.predict(self.params, start, end, exog, dynamic)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        dynamic: Any = False,
        variance_exog: Any = None,
    ) -> Any:
        """As `predict`, with the variance of the error. Parameters are taken as known.

        `variance_exog` holds the variance's regressors for the dates after the sample.

        Returns
        -------
        statsmodels.tsa.base.prediction.PredictionResults
            Its intervals have the law of the errors, which is an approximation beyond one step.
        """
        frame = self.model._prediction(self.params, start, end, exog, variance_exog, dynamic)
        moments = frame["mean"].to_numpy(), frame["error_variance"].to_numpy()
        return PredictionResults(*moments, self._law(), row_labels=frame.index)

    def _law(self) -> Any:
        """The law of the standardised errors."""
        nu = self.params[-1]
        return stats.t(nu, scale=np.sqrt(1 - 2 / nu)) if self.model.dist == "t" else stats.norm()

    def plot_predict(self, start: Any = None, end: Any = None, **options: Any) -> Any:
        """Plot `get_prediction` with its interval, by statsmodels' ``plot_predict``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        require_matplotlib()
        return tsaplots.plot_predict(self, start, end, **options)

    def plot_diagnostics(self, lags: int = 10, fig: Any = None, figsize: Any = None) -> Any:
        """Plot the standardised residuals, their quantiles, and `lags` autocorrelations.

        Those are of the residuals and of their squares. `fig` or `figsize` sets the figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        residuals = pd.Series(self.std_resid, self.model.data.row_labels)
        return plot_residuals(residuals, self._law(), lags, fig, figsize)

    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.Series:
        """Forecast the mean.

        Parameters
        ----------
        steps : int or date
            The number of dates ahead, or the last one. Each trading weekday counts, but for the
            holidays of the index's ``freq``.
        exog : array_like, optional
            The regressors of those dates.

        Returns
        -------
        pandas.Series
        """
        start, end = self.model._timeline.ahead(steps)
        return self.predict(start, end, exog)

    def get_forecast(self, steps: Any = 1, exog: Any = None, variance_exog: Any = None) -> Any:
        """As `forecast`, with the variance of the error, as in `get_prediction`."""
        start, end = self.model._timeline.ahead(steps)
        return self.get_prediction(start, end, exog, variance_exog=variance_exog)

    def forecast_variance(self, steps: Any = 1, variance_exog: Any = None) -> pd.Series:
        """Forecast the conditional variance of the errors, for `steps` as in `forecast`.

        With autoregressive lags it is less than the variance of the forecast's own error.
        `variance_exog` holds the variance's regressors for those dates.
        """
        line = self.model._timeline
        start, end = line.ahead(steps)
        idle = self.model._idle(line, start, end)
        return self.model._prediction(self.params, start, end, idle, variance_exog)["variance"]

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        variance_exog: Any = None,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns with the model's own shocks, on consecutive dates of the calendar.

        Parameters
        ----------
        nsimulations : int
            The length of a path. A holiday whose regressors are not known is NaN.
        anchor : {"start", "end"}, date or int, optional
            Where the paths begin, given the data before. The default is the start.
        repetitions : int, optional
            The number of paths.
        exog, variance_exog : array_like, optional
            The regressors of the dates after the sample.
        rng, random_state : int or numpy.random.Generator, optional
            The seed, under either of statsmodels' names.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A column for each path if `repetitions` is given.
        """
        seed = random_state if rng is None else rng
        options = {"anchor": anchor, "repetitions": repetitions, "exog": exog, "rng": seed}
        return self.model.simulate(
            self.params, nsimulations, variance_exog=variance_exog, **options
        )

    def _model_of(self, place: Any, endog: Any, exog: Any, variance_exog: Any) -> Any:
        """The model of new data, which `place` puts on the calendar."""
        line, own = place(self.model._timeline, endog, exog), self.model._variance_line
        if (own is None) != (variance_exog is None):
            raise ValueError(
                "Pass variance_exog if the model's variance has regressors, and only then."
            )
        with held_warnings():
            return self.model._on(line, variance_exog=own and place(own, endog, variance_exog))

    def _moved(self, model: Any, refit: bool, fit_kwargs: Any) -> "SeasonalARCHResults":
        if refit:
            return model.fit(**{"cov_type": self.cov_type, **(fit_kwargs or {})})
        if fit_kwargs:
            raise ValueError("fit_kwargs are for a new fit. Pass refit=True, or leave them out.")
        return model._results(self.params, self._carried())

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        variance_exog: Any = None,
    ) -> "SeasonalARCHResults":
        """The results for the sample followed by new returns.

        Parameters
        ----------
        endog, exog, variance_exog : array_like
            The new returns and their regressors. Without dates they take the next ones.
        refit : bool
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            The arguments of that fit.

        Returns
        -------
        SeasonalARCHResults
        """
        model = self._model_of(new_data.appended, endog, exog, variance_exog)
        return self._moved(model, refit, fit_kwargs)

    def extend(
        self, endog: Any, exog: Any = None, variance_exog: Any = None
    ) -> "SeasonalARCHResults":
        """As `append` without a new fit, but the results cover the new returns alone."""
        model = self._model_of(new_data.appended, endog, exog, variance_exog)
        model._start_at(len(self.model._timeline))
        return self._moved(model, False, None)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        variance_exog: Any = None,
    ) -> "SeasonalARCHResults":
        """The results for other returns on the same calendar. The arguments are as in `append`."""
        return self._moved(
            self._model_of(new_data.other, endog, exog, variance_exog), refit, fit_kwargs
        )


@private.dating("conditional_volatility", "std_resid")
class SeasonalARCHResultsWrapper(LikelihoodResultsWrapper):
    """Puts names and dates on the arrays, as statsmodels does."""


wrapper.populate_wrapper(SeasonalARCHResultsWrapper, SeasonalARCHResults)
