"""The fitted results of `SeasonalARCH`."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodResultsWrapper
from statsmodels.tools import eval_measures
from statsmodels.tsa.base.prediction import PredictionResults

from sm_vr.core.arrays import FloatArray
from sm_vr.core.checks import choice, probability
from sm_vr.core.engine import Seed
from sm_vr.core.findings import InfeasibleTestError
from sm_vr.core.results import Results
from sm_vr.core.text import p_equals
from sm_vr.seasonal.arch.kernel import maximise
from sm_vr.seasonal.common.effects import extremes, plot_seasons
from sm_vr.seasonal.models import new_data
from sm_vr.seasonal.models.fitted import Inference, Observations, SeasonalFit
from sm_vr.seasonal.models.timeline import Timeline


class SeasonEffectsResults(Results):
    """The result of ``test_seasonal_means``. Its ``table`` is the fit's ``season_effects``."""

    def _finding(self) -> str:
        return extremes(self.table["effect"]) if self.conclusion == "reject" else ""

    def plot(self, ax: Any = None) -> Any:
        """Plot each season's effect with its own interval, on `ax` or a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        margins = stats.norm.isf(self.signif / 2) * self.table["std_err"]
        return plot_seasons(ax, self.table["effect"], margins, self.signif, self.title, None)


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
        self._data_attr += ["resid", "fittedvalues", "conditional_volatility", "std_resid"]

    def _title(self) -> str:
        model = self.model
        errors = f"GARCH({model.p}, {model.q})" if model.q else f"ARCH({model.p})"
        mean = "Season effects" if model.seasonal else "No season effects"
        lags = f", lags {', '.join(map(str, model.lags))}," if model.lags else ""
        return f"{mean}{lags} with {errors if model.p else 'homoskedastic'} errors"

    def _answer(self) -> str:
        model, sentences = self.model, []
        if model.seasonal and not np.isnan(self.bse[1]):
            pvalue = float(self._wald().pvalue)
            verdict = "differ" if pvalue <= 0.05 else "do not differ significantly"
            sentences.append(f"The seasons' means {verdict} at 5% (Wald, {p_equals(pvalue)}).")
        if model.p:
            total = self.params[-model.p - model.q :].sum()
            sentences.append(f"The persistence of the variance is {total:.3f}.")
        return " ".join(sentences) or "The variance is taken to be constant."

    def _observations(self) -> Observations:
        model = self.model
        loglikes = model.loglikeobs(self.params)
        design = model.exog / self.conditional_volatility[:, None]
        return Observations(model.data.orig_endog, loglikes, self.std_resid, design)

    def _wald(self) -> Any:
        return self.wald_test(np.eye(len(self.params))[1 : self.model.period])

    def _likelihood_ratio(self) -> float:
        if self._inference.carried:
            raise ValueError(
                "A likelihood ratio needs a fit to this data. Pass refit=True to append or apply."
            )
        garch, seasons = self.model._garch, slice(1, self.model.period)
        plain = replace(garch, design=np.delete(garch.design, seasons, axis=0))
        fits = [maximise(plain, start, 500) for start in (None, np.delete(self.params, seasons))]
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
        """Test that every season effect is zero, against chi-squared with S - 1 degrees.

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
        df = self.model.period - 1
        statistic = float(self._wald().statistic) if wald else self._likelihood_ratio()
        return SeasonEffectsResults(
            title="Test of the season effects",
            h0="every season has the same mean return",
            method=f"Wald test, {self.cov_type} errors" if wald else "likelihood ratio",
            statistic_name=f"chi2({df})",
            test_statistic=statistic,
            pvalue=stats.chi2.sf(statistic, df),
            critical=(None, float(stats.chi2.isf(signif, df))),
            signif=signif,
            table=self.season_effects,
            nobs=self.nobs,
            notes=self.notes,
            name=self._series[0],
            df=df,
        )

    def predict(self, start: Any = None, end: Any = None, exog: Any = None) -> pd.Series:
        """The mean: one step ahead within the sample, and from its end thereafter.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last dates, by default those of the sample. An integer is a position on
            the calendar, where holidays count too. Skipped days have no prediction.
        exog : array_like, optional
            The regressors of the dates after the sample.

        Returns
        -------
        pandas.Series
        """
        return self.model.predict(self.params, start, end, exog)

    def get_prediction(self, start: Any = None, end: Any = None, exog: Any = None) -> Any:
        """As `predict`, with the variance of the error. Parameters are taken as known.

        Returns
        -------
        statsmodels.tsa.base.prediction.PredictionResults
            Its intervals are Gaussian, which is an approximation beyond one step.
        """
        frame = self.model._prediction(self.params, start, end, exog)
        moments = frame["mean"].to_numpy(), frame["error_variance"].to_numpy()
        return PredictionResults(*moments, row_labels=frame.index)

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

    def get_forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """As `forecast`, with the variance of the error, as in `get_prediction`."""
        start, end = self.model._timeline.ahead(steps)
        return self.get_prediction(start, end, exog)

    def forecast_variance(self, steps: Any = 1) -> pd.Series:
        """Forecast the conditional variance of the errors, for `steps` as in `forecast`.

        With autoregressive lags it is less than the variance of the forecast's own error.
        """
        line = self.model._timeline
        start, end = line.ahead(steps)
        exog = np.zeros((line.is_open(end + 1)[start:].sum(), len(line.regressors.names)))
        return self.model._prediction(self.params, start, end, exog)["variance"]

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns with Gaussian shocks, on consecutive dates of the calendar.

        Parameters
        ----------
        nsimulations : int
            The length of a path. A holiday whose regressors are not known is NaN.
        anchor : {"start", "end"}, date or int, optional
            Where the paths begin, given the data before. The default is the start.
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
        seed = random_state if rng is None else rng
        options = {"anchor": anchor, "repetitions": repetitions, "exog": exog, "rng": seed}
        return self.model.simulate(self.params, nsimulations, **options)

    def _moved(self, line: Timeline, refit: bool, fit_kwargs: Any) -> "SeasonalARCHResults":
        model = self.model._on(line)
        if refit:
            return model.fit(**{"cov_type": self.cov_type, **(fit_kwargs or {})})
        if fit_kwargs:
            raise ValueError("fit_kwargs are for a new fit. Pass refit=True, or leave them out.")
        return model._results(self.params, self._carried())

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
    ) -> "SeasonalARCHResults":
        """The results for the sample followed by new returns.

        Parameters
        ----------
        endog, exog : array_like
            The new returns and their regressors. Without dates they take the next ones.
        refit : bool
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            The arguments of that fit.

        Returns
        -------
        SeasonalARCHResults
        """
        return self._moved(new_data.appended(self.model._timeline, endog, exog), refit, fit_kwargs)

    def apply(
        self, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
    ) -> "SeasonalARCHResults":
        """The results for other returns on the same calendar. The arguments are as in `append`."""
        return self._moved(new_data.other(self.model._timeline, endog, exog), refit, fit_kwargs)


class SeasonalARCHResultsWrapper(LikelihoodResultsWrapper):
    """Puts names and dates on the arrays, as statsmodels does."""

    _wrap_attrs: ClassVar = {
        **LikelihoodResultsWrapper._wrap_attrs,
        "conditional_volatility": "rows",
        "std_resid": "rows",
    }


wrapper.populate_wrapper(SeasonalARCHResultsWrapper, SeasonalARCHResults)
