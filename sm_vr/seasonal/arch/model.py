"""Fixed season effects and autoregressive lags, with ARCH or GARCH errors."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.base.model import LikelihoodModel

from sm_vr.core.arrays import FloatArray
from sm_vr.core.checks import choice, flag, integer, integers
from sm_vr.core.engine import Seed, as_seed
from sm_vr.core.findings import InfeasibleTestError
from sm_vr.seasonal.arch.inference import COV_TYPES, infer
from sm_vr.seasonal.arch.kernel import Garch, maximise, paths
from sm_vr.seasonal.arch.results import SeasonalARCHResults, SeasonalARCHResultsWrapper
from sm_vr.seasonal.models.base import SeasonalModel, check_fit_options, warn_unconverged
from sm_vr.seasonal.models.timeline import Timeline


def _check_lags(lags: Any) -> tuple[int, ...]:
    if lags is None:
        return ()
    if not np.iterable(lags):
        return tuple(range(1, integer("lags", lags, 0) + 1))
    listed = list(lags)
    return integers("lags", listed, 1) if listed else ()


class SeasonalARCH(SeasonalModel, LikelihoodModel):
    r"""A regression of returns on their seasons and lags, with ARCH or GARCH errors.

    Parameters
    ----------
    endog : array_like
        Returns, in any units. Seasons come from the dates.
    exog : array_like, optional
        Regressors, without a constant. A DataFrame is matched by date, an array row by row.
    period : int, optional
        The number of seasons. The default is inferred from the dates.
    seasonal : bool
        Whether the mean has season effects.
    lags : sequence of int or int
        The autoregressive lags, such as ``(1, 10)``. A number means all lags up to it.
    p, q : int
        The number of lagged squared errors, and of lagged variances.
    holidays : {"skip", "zero"}
        Whether a day with no return is left out, or counts as a zero return.
    exclude : date, tuple, slice or list of these, optional
        Returns to leave out, as in `seasonal_means`.

    Notes
    -----
    .. math::

        y_t &= \mu + \delta_{s(t)} + \sum_{j} \phi_j y_{t-j} + x_t'b + e_t,
        \qquad \sum_s \delta_s = 0, \\
        h_t &= \omega + \sum_{i=1}^p \alpha_i e_{t-i}^2 + \sum_{i=1}^q \beta_i h_{t-i},

    where :math:`h_t` is the conditional variance of :math:`e_t`. The parameters are ``const``, all
    seasons but the last, ``y.L1`` and so on, the regressors, ``omega``, ``alpha[1]`` and so on, and
    ``beta[1]`` and so on. They maximise the Gaussian likelihood, with every alpha and beta at least
    0 and their sum at most 1. The search starts from several places, but with ``q`` above 1 or a
    short sample the likelihood has many peaks, and other `start_params` may find a higher one.

    A skipped day is absent from both recursions: lags count the returns that remain. The
    likelihood is conditional on the first ``max(lags)`` of them. Before the sample,
    :math:`e^2` and :math:`h` equal the mean squared residual, which moves with the parameters.

    Results are pandas objects even for arrays, whose labels are row numbers.

    References
    ----------
    Andrade, Clare, O'Brien and Thomas (1999), "Tests for stochastic seasonality applied to daily
    financial time series", The Manchester School 67, Tables 4 and 11.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> returns = 100 * np.log(sm_vr.datasets.load_wti().dropna()).diff()
    >>> fit = sm_vr.SeasonalARCH(returns, lags=(1, 10), p=1, q=1).fit()
    >>> list(fit.params.index)
    ['const', 'Mon', 'Tue', 'Wed', 'Thu', 'y.L1', 'y.L10', 'omega', 'alpha[1]', 'beta[1]']
    >>> fit.forecast(3).index.day_name().tolist()
    ['Friday', 'Monday', 'Tuesday']
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        period: int | None = None,
        seasonal: bool = True,
        lags: Any = (),
        p: int = 5,
        q: int = 0,
        holidays: Literal["skip", "zero"] = "skip",
        exclude: Any = None,
    ) -> None:
        self.seasonal = self._has_effects = flag("seasonal", seasonal)
        self.lags, self.p, self.q = _check_lags(lags), integer("p", p, 0), integer("q", q, 0)
        if self.q and not self.p:
            raise ValueError("With p=0 no shock moves the variance. Pass p=1 or more, or q=0.")
        self._options = {"seasonal": seasonal, "lags": self.lags, "p": p, "q": q}
        line = self._line = Timeline.of(endog, exog, period, holidays, exclude, seasonal)
        self.period = line.seasons.period if seasonal else None
        self._order = max(self.lags, default=0)
        present = np.flatnonzero(line.present)
        self._used = present[self._order :]
        self.nobs = len(self._used)
        if not self.nobs:
            raise InfeasibleTestError(
                f"No return is left after the exclusions and the {self._order} that the lags "
                "need. Use a longer sample, or shorter lags.",
                "short",
            )
        names = self._mean_names(self.lags)
        self.param_names = [*names, "omega"]
        for name, count in (("alpha", self.p), ("beta", self.q)):
            self.param_names += [f"{name}[{lag + 1}]" for lag in range(count)]
        self._first_lag = self.period or 1
        fixed = np.hsplit(line.design(seasonal)[self._used], [self._first_lag])
        lagged = [line.values[present[self._order - lag : -lag]] for lag in self.lags]
        design, index = np.column_stack([fixed[0], *lagged, fixed[1]]), line.index[self._used]
        self._checked = line is not endog
        if self._checked:
            self._check_estimable(design, names, seasonal)
        returns = pd.Series(line.values[self._used], index, name=line.name)
        super().__init__(returns, pd.DataFrame(design, index, names), hasconst=True)
        self.data.param_names = self.param_names
        self._data_attr.append("_used")

    @property
    def _garch(self) -> Garch:
        returns = self._timeline.values[self._used]
        return Garch(returns, np.ascontiguousarray(self.exog.T), self.p, self.q)

    def loglikeobs(self, params: Any) -> FloatArray:
        """The Gaussian log-likelihood of each observation."""
        return self._garch.loglikeobs(self._vector(params))

    def loglike(self, params: Any) -> float:
        """The Gaussian log-likelihood."""
        return float(self.loglikeobs(params).sum())

    def score_obs(self, params: Any) -> FloatArray:
        """The gradient of each observation's log-likelihood, one in each row."""
        return self._garch.score_obs(self._vector(params))

    def score(self, params: Any) -> FloatArray:
        """The gradient of the log-likelihood."""
        return self._garch.score(self._vector(params))

    def hessian(self, params: Any) -> FloatArray:
        """The second derivatives of the log-likelihood."""
        return self._garch.hessian(self._vector(params))

    def information(self, params: Any) -> FloatArray:
        """The observed information, which is minus the Hessian."""
        return -self.hessian(params)

    def _valid(self, params: Any) -> FloatArray:
        vector = self._vector(params)
        _, omega, alpha, beta = self._garch.split(vector)
        if not (np.isfinite(vector).all() and omega > 0 and (np.r_[alpha, beta] >= 0).all()):
            raise ValueError(
                "These parameters give no variance. Pass finite ones, with omega above 0 and no "
                "alpha or beta below it."
            )
        return vector

    def fit(
        self,
        start_params: Any = None,
        *,
        cov_type: Literal["robust", "nonrobust"] = "robust",
        maxiter: int = 500,
        **options: Any,
    ) -> SeasonalARCHResults:
        """Maximise the Gaussian likelihood.

        Parameters
        ----------
        start_params : array_like, optional
            Where to start. The default tries several places.
        cov_type : {"robust", "nonrobust"}
            "robust" is the quasi-likelihood sandwich, which holds for errors that are not normal.
            "nonrobust" is the inverse of minus the Hessian.
        maxiter : int
            The most iterations from each start.
        **options
            statsmodels' ``disp``, ``full_output`` and ``method`` are accepted, with no effect.

        Returns
        -------
        SeasonalARCHResults
            A parameter on a boundary has no standard error, and the others' errors take it as
            fixed there. The summary and the notes say so.
        """
        choice("cov_type", cov_type, COV_TYPES)
        check_fit_options(options)
        garch = self._garch
        if not self._checked:
            self._check_estimable(self.exog, self.exog_names, self.seasonal)
        start = None if start_params is None else self._valid(start_params)
        if start is not None and start[len(garch.design) + 1 :].sum() > 1 + 1e-12:
            raise ValueError("The alphas and betas of start_params sum to over 1. Lower them.")
        params, converged = maximise(garch, start, integer("maxiter", maxiter, 1))
        if not converged:
            warn_unconverged()
        return self._results(params, infer(garch, params, self.param_names, cov_type, converged))

    def _results(self, params: FloatArray, inference: Any) -> SeasonalARCHResults:
        return SeasonalARCHResultsWrapper(SeasonalARCHResults(self, params, inference))

    def _ar(self, params: FloatArray) -> FloatArray:
        """The autoregressive coefficient of every lag up to the longest."""
        ar = np.zeros(self._order)
        ar[np.array(self.lags, int) - 1] = params[self._first_lag :][: len(self.lags)]
        return ar

    def _paths(
        self, params: FloatArray, start: int, stop: int, exog: Any, noise: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Returns and variances from position `start`, given the data before it."""
        line, garch = self._timeline, self._garch
        mean, omega, alpha, beta = garch.split(params)
        resid, variance = garch.filter(params)
        known, persistence = int(np.searchsorted(self._used, start)), alpha.sum() + beta.sum()
        before = np.mean(resid**2)
        if not known and persistence < 0.999:
            # The parameters of a simulation may have nothing to do with the scale of the data.
            before = omega / (1 - persistence)
        history = (
            line.values[line.present][: self._order + known][::-1][: self._order],
            np.r_[resid[:known][::-1] ** 2, np.full(self.p, before)][: self.p],
            np.r_[variance[:known][::-1], np.full(self.q, before)][: self.q],
        )
        fixed = np.delete(mean, self._first_lag + np.arange(len(self.lags)))
        means = line.design(self.seasonal, stop, exog)[start:stop] @ fixed
        return paths(means, self._ar(params), (omega, alpha, beta), history, noise)

    def _prediction(self, params: Any, start: Any, end: Any, exog: Any) -> pd.DataFrame:
        """The mean, the conditional variance and the variance of the prediction's error."""
        line, params = self._timeline, self._valid(params)
        low, stop = line.window(start, end)
        resid, variance = self._garch.filter(params)
        is_open = line.is_open(stop)[len(line) :]
        ahead = np.arange(len(line), stop)[is_open]
        means, variances = (
            path[is_open, 0] for path in self._paths(params, len(line), max(stop, len(line)), exog)
        )
        errors = variances
        if len(ahead):
            impulse = signal.unit_impulse(len(ahead))
            response = signal.lfilter([1.0], np.r_[1.0, -self._ar(params)], impulse)
            errors = np.convolve(response**2, variances)[: len(ahead)]
        positions = np.r_[self._used, ahead]
        columns = {
            "mean": np.r_[self.endog - resid, means],
            "variance": np.r_[variance, variances],
            "error_variance": np.r_[variance, errors],
        }
        frame = pd.DataFrame(columns, line.labels(max(stop, len(line)))[positions])
        return frame[(positions >= low) & (positions < stop)]

    def predict(
        self, params: Any, start: Any = None, end: Any = None, exog: Any = None
    ) -> pd.Series:
        """The conditional mean under `params`. The rest is as in the results' ``predict``."""
        return self._prediction(params, start, end, exog)["mean"].rename("predicted_mean")

    def simulate(
        self,
        params: Any,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns under `params`. The rest is as in the results' ``simulate``."""
        steps = integer("nsimulations", nsimulations, 1)
        width = 1 if repetitions is None else integer("repetitions", repetitions, 1)
        start = max(self._timeline.anchor(anchor), int(self._used[0]))
        generator = np.random.default_rng(as_seed(random_state if rng is None else rng))
        noise = generator.standard_normal((steps, width))
        draws = self._paths(self._valid(params), start, start + steps, exog, noise)[0]
        return self._simulated(draws, start, repetitions)
