"""Fixed season effects and autoregressive lags, with ARCH or GARCH errors."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import linalg, signal
from statsmodels.base.model import LikelihoodModel

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, flag, held_warnings, integer, integers
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import LONGEST_PERIOD
from sm_vr.core.data.regressors import check_design
from sm_vr.core.dates.spans import is_whole
from sm_vr.core.resampling.engine import Seed, as_seed
from sm_vr.seasonal.arch.kernel import NU_RANGE, OMEGA_FLOOR, Garch, maximise, paths
from sm_vr.seasonal.arch.results import SeasonalARCHResults, SeasonalARCHResultsWrapper
from sm_vr.seasonal.models import private
from sm_vr.seasonal.models.base import SeasonalModel, check_fit_options, showing, warn_unconverged
from sm_vr.seasonal.models.fitted import NOT_CONVERGED, Inference, blanked, held_covariance
from sm_vr.seasonal.models.harmonics import FEWER_TERMS
from sm_vr.seasonal.models.regressors import Regressors
from sm_vr.seasonal.models.timeline import Timeline

COV_TYPES = ("robust", "nonrobust")
# The Hessian takes the square of the parameters times the returns, and the search about this many
# times their cube.
_SEARCH_WORK = 10
# An easy fit of so much work takes ten seconds, and of the most a minute or two.
_SLOW_WORK, _MOST_WORK = 6e8, 5e9


def _check_lags(lags: Any) -> tuple[int, ...]:
    if lags is None:
        return ()
    if not np.iterable(lags):
        return tuple(range(1, integer("lags", lags, 0) + 1))
    listed = list(lags)
    return integers("lags", listed, 1) if listed else ()


def infer(
    garch: Garch, params: FloatArray, names: list[str], cov_type: str, converged: bool
) -> Inference:
    """The covariance of the estimates, given the constraints that bind."""
    size, k = len(params), len(garch.design)
    nothing = np.full((size, size), np.nan)
    if not converged:
        return Inference(nothing, cov_type, (NOT_CONVERGED,), False)
    _, omega, alpha, beta = garch.split(params)
    position, problems = np.arange(size), []
    dynamic = np.isin(position, position[garch.dynamics])
    held = dynamic & (params == 0)
    held[k] = omega < 10 * OMEGA_FLOOR * garch.unscaled(params)[1].mean()
    if held.any():
        problems.append(
            f"The fit lies on a boundary, with {', '.join(np.array(names)[held])} at zero. Such "
            "a parameter has no standard error, and the other errors take it as fixed."
        )
    if garch.student and not 1.001 * NU_RANGE[0] < params[-1] < 0.999 * NU_RANGE[1]:
        held[-1] = True
        tails = 'no fatter than normal. Pass dist="normal"' if params[-1] > 10 else "too fat for it"
        problems.append(f"nu lies on its boundary, with no standard error: the tails are {tails}.")
    unknown = held.copy()
    if len(beta) and not alpha.any():
        problems.append(
            "With every alpha at zero, omega and the betas are not identified. Pass p=0 and q=0."
        )
        held = unknown = held | dynamic | (position == k)
    directions, moving = np.eye(size)[:, ~held], ~held & dynamic
    if moving.any() and alpha.sum() + beta.sum() > 1 - 1e-7:
        problems.append(
            "The fit lies on a boundary: the alphas and betas sum to 1, so the variance is "
            "integrated. They have no standard errors, and the other errors take the sum as fixed."
        )
        level = linalg.null_space(np.ones((1, moving.sum())))
        directions = np.hstack([np.eye(size)[:, ~held & ~moving], np.eye(size)[:, moving] @ level])
        unknown = unknown | moving
    information = -garch.hessian(params)
    scores = garch.score_obs(params) if cov_type == "robust" else None
    covariance = held_covariance(information, scores, directions)
    if covariance is None:
        problems.append(
            "The likelihood is flat at the estimates, so the variance's parameters are not "
            "identified and have no standard errors. Pass a smaller p or q."
        )
        covariance, unknown = held_covariance(information, scores, np.eye(size, k)), position >= k
    covariance = nothing if covariance is None else blanked(covariance, unknown)
    return Inference(covariance, cov_type, tuple(problems), True)


class SeasonalARCH(SeasonalModel, LikelihoodModel):
    r"""A regression of returns on their seasons and lags, with ARCH or GARCH errors.

    Parameters
    ----------
    endog : array_like
        Returns, in any units. Seasons come from the dates.
    exog : array_like, optional
        Regressors, without a constant. A DataFrame is matched by date, an array row by row.
    period : int or float, optional
        The observations in a cycle. The default is inferred from the dates: the week for days, so
        pass 365 for their year. Only with `harmonics` may it be fractional.
    harmonics : int, optional
        How many waves, each a cosine and a sine, stand in for an effect of each season. They turn
        1, 2, ... times in a cycle, which for dated days and weeks is the true year. Use 2 to 5 for
        a long cycle; the BIC tells how many.
    seasonal : bool
        Whether the mean has season effects.
    lags : sequence of int or int
        The autoregressive lags, such as ``(1, 10)``. A number means all lags up to it.
    p, q : int
        The number of lagged squared errors, and of lagged variances.
    variance_seasonal : bool
        Whether each season multiplies the variance by a factor of its own.
    variance_exog : array_like, optional
        Regressors of the log of the variance, matched as `exog` is.
    dist : {"normal", "t"}
        The law of the errors over their volatility: normal, or Student's t with a variance of one.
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
    ``beta[1]`` and so on. They maximise the likelihood, with every alpha and beta at least 0
    and their sum at most 1. The search starts from several places, but with ``q`` above 1 or a
    short sample the likelihood has many peaks, and other `start_params` may find a higher one.

    With seasons or regressors :math:`z_t` in the variance, it is :math:`s_t h_t` with
    :math:`s_t = \exp(z_t'\gamma)`, and :math:`e^2 / s` drives :math:`h`. So it is always positive,
    and a volatile Monday does not spill into Tuesday. The season effects sum to zero. These
    parameters come last, as ``var.Mon`` and so on, followed by Student's degrees of freedom ``nu``.

    With `harmonics`, the effects in the mean and in the variance are
    :math:`\sum_k a_k \cos 2 \pi k f_t + b_k \sin 2 \pi k f_t`, where :math:`f_t` is the fraction of
    the cycle that has passed. Their parameters are ``cos1``, ``sin1``, ``var.cos1`` and so on.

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

    variance_seasonal: bool = False
    dist: str = "normal"
    # The timeline of `variance_exog`, and the rows of the design that only start the recursion.
    _variance_line: Timeline | None = None
    _early: FloatArray | None = None

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        period: float | None = None,
        harmonics: int | None = None,
        seasonal: bool = True,
        lags: Any = (),
        p: int = 5,
        q: int = 0,
        variance_seasonal: bool = False,
        variance_exog: Any = None,
        dist: Literal["normal", "t"] = "normal",
        holidays: Literal["skip", "zero"] = "skip",
        exclude: Any = None,
    ) -> None:
        self.seasonal = self._has_effects = flag("seasonal", seasonal)
        self.lags, self.p, self.q = _check_lags(lags), integer("p", p, 0), integer("q", q, 0)
        if self.q and not self.p:
            raise ValueError("With p=0 no shock moves the variance. Pass p=1 or more, or q=0.")
        self._options = {"seasonal": seasonal, "lags": self.lags, "p": p, "q": q}
        self.variance_seasonal = flag("variance_seasonal", variance_seasonal)
        self.dist, by_season = choice("dist", dist, ("normal", "t")), seasonal or variance_seasonal
        self._options |= {"variance_seasonal": variance_seasonal, "dist": dist}
        if harmonics is not None and not by_season:
            raise ValueError("The model has no seasons for harmonics. Pass seasonal=True.")
        line = Timeline.of(endog, exog, period, holidays, exclude, by_season, harmonics)
        if variance_exog is not None:
            with held_warnings():
                given = endog, variance_exog, period, holidays, exclude, by_season, harmonics
                moved = isinstance(variance_exog, Timeline)
                self._variance_line = variance_exog if moved else Timeline.of(*given)
        self.period = line.seasons.period if by_season else None
        self._order = max(self.lags, default=0)
        in_variance = list(line.term_names) if variance_seasonal else []
        others = len(self.lags) + self.p + self.q + len(in_variance)
        self._take(line, by_season, others, LONGEST_PERIOD)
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
        in_variance += self._scale_line.regressors.names
        self.param_names += [f"var.{name}" for name in in_variance]
        if dist == "t":
            self.param_names.append("nu")
        self._first_lag = 1 + len(line.term_names) if seasonal else 1
        fixed = np.hsplit(line.design(seasonal)[self._used], [self._first_lag])
        lagged = [line.values[present[self._order - lag : -lag]] for lag in self.lags]
        design, index = np.column_stack([fixed[0], *lagged, fixed[1]]), line.index[self._used]
        self._checked = line is not endog
        if self._checked:
            self._check_estimable(design, names, by_season)
            if in_variance:
                scaling = self._scale_line.design(variance_seasonal)[self._used]
                check_design(line.values[self._used], scaling, ["const", *in_variance])
        self._set_data(pd.Series(line.values[self._used], index, name=line.name), design, names)

    def _set_data(self, returns: pd.Series, design: FloatArray, names: list[str]) -> None:
        super().__init__(returns, pd.DataFrame(design, returns.index, names), hasconst=True)
        self.data.param_names, self.nobs = self.param_names, len(returns)
        private.drop_with_data(self, "_used", "_early", "_variance_line")

    def _start_at(self, position: int) -> None:
        """Keep the returns before a position out of the likelihood, but in the recursions."""
        skip = int(np.searchsorted(self._used, position))
        if skip == len(self._used):
            raise ValueError("The new data has only missing values. Pass at least one return.")
        self._early = self.exog[:skip]
        self._set_data(self.data.orig_endog.iloc[skip:], self.exog[skip:], self.exog_names)

    @property
    def _scale_line(self) -> Timeline:
        """The timeline whose regressors are those of the variance."""
        line = self._timeline
        bare = replace(line, exog=line.exog[:, :0], regressors=Regressors())
        return bare if self._variance_line is None else self._variance_line

    @property
    def _garch(self) -> Garch:
        returns = self._timeline.values[self._used]
        design = self.exog if self._early is None else np.vstack([self._early, self.exog])
        scaling = self._scale_line.design(self.variance_seasonal)[self._used, 1:].T.copy()
        later = scaling if len(scaling) else None, self.dist == "t", len(design) - len(self.exog)
        return Garch(returns, np.ascontiguousarray(design.T), self.p, self.q, *later)

    def loglikeobs(self, params: Any) -> FloatArray:
        """The log-likelihood of each observation."""
        return self._garch.loglikeobs(self._vector(params))

    def loglike(self, params: Any) -> float:
        """The log-likelihood."""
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
        if self.dist == "t" and not vector[-1] > 2:
            raise ValueError("With nu at 2 or less the errors have no variance. Pass a larger one.")
        return vector

    def fit(
        self,
        start_params: Any = None,
        *,
        cov_type: Literal["robust", "nonrobust"] = "robust",
        maxiter: int = 500,
        progress: bool | None = None,
        **options: Any,
    ) -> SeasonalARCHResults:
        """Maximise the likelihood.

        Parameters
        ----------
        start_params : array_like, optional
            Where to start. The default tries several places.
        cov_type : {"robust", "nonrobust"}
            "robust" is the quasi-likelihood sandwich, which holds for errors that are not normal.
            "nonrobust" is the inverse of minus the Hessian.
        maxiter : int
            The most iterations from each start.
        progress : bool, optional
            Whether to show progress. By default, only for a long fit on a terminal or notebook.
            A fit that would surely take minutes is refused unless this is given.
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
            self._check_estimable(garch.design.T, self.exog_names, self.seasonal)
        start = None if start_params is None else self._valid(start_params)
        if start is not None and start[garch.dynamics].sum() > 1 + 1e-12:
            raise ValueError("The alphas and betas of start_params sum to over 1. Lower them.")
        work = len(self.param_names) ** 2 * (self.nobs + _SEARCH_WORK * len(self.param_names))
        if work > _MOST_WORK and progress is None:
            raise InfeasibleTestError(
                f"A fit of {len(self.param_names):,} parameters to {self.nobs:,} returns would "
                f"take minutes. {FEWER_TERMS}; or pass progress=True, and wait.",
                "limit",
            )
        with showing(progress, work > _SLOW_WORK):
            params, converged = maximise(garch, start, integer("maxiter", maxiter, 1))
            inference = infer(garch, params, self.param_names, cov_type, converged)
        if not converged:
            warn_unconverged()
        return self._results(params, inference)

    def _results(self, params: FloatArray, inference: Any) -> SeasonalARCHResults:
        return SeasonalARCHResultsWrapper(SeasonalARCHResults(self, params, inference))

    def _ar(self, params: FloatArray) -> FloatArray:
        """The autoregressive coefficient of every lag up to the longest."""
        ar = np.zeros(self._order)
        ar[np.array(self.lags, int) - 1] = params[self._first_lag :][: len(self.lags)]
        return ar

    def _paths(
        self,
        params: FloatArray,
        span: slice,
        exog: Any,
        variance_exog: Any,
        noise: FloatArray | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Returns and variances at the positions in `span`, given the data before them."""
        line, garch = self._timeline, self._garch
        mean, omega, alpha, beta = garch.split(params)
        _, squares, variance = garch.unscaled(params)
        known, persistence = int(np.searchsorted(self._used, span.start)), alpha.sum() + beta.sum()
        before = squares.mean()
        if not known and persistence < 0.999:
            # The parameters of a simulation may have nothing to do with the scale of the data.
            before = omega / (1 - persistence)
        history = (
            line.values[line.present][: self._order + known][::-1][: self._order],
            np.r_[squares[:known][::-1], np.full(self.p, before)][: self.p],
            np.r_[variance[:known][::-1], np.full(self.q, before)][: self.q],
        )
        fixed = np.delete(mean, self._first_lag + np.arange(len(self.lags)))
        means = line.design(self.seasonal, span.stop, exog)[span] @ fixed
        if noise is None:
            means[: max(len(line) - span.start, 0)][~line.present[span]] = np.nan
        if variance_exog is None and self._variance_line is not None and span.stop > len(line):
            names = ", ".join(self._variance_line.regressors.names)
            raise ValueError(f"The variance has regressors ({names}). Pass them as variance_exog.")
        scaling = self._scale_line.design(self.variance_seasonal, span.stop, variance_exog)
        scales = np.exp(scaling[span, 1:] @ params[garch.gammas])
        return paths(means, self._ar(params), (omega, alpha, beta), history, noise, scales)

    def _prediction(
        self, params: Any, start: Any, end: Any, exog: Any, variance_exog: Any, dynamic: Any = False
    ) -> pd.DataFrame:
        """The mean, the conditional variance and the variance of the prediction's error."""
        line, params = self._timeline, self._valid(params)
        low, stop = line.window(start, end)
        used, origin = self._used[-self.nobs :], len(line)
        if dynamic is not False and dynamic is not None:
            offset = 0 if dynamic is True else dynamic
            origin = min(
                max(low + offset if is_whole(offset) else line.position(offset), used[0]), origin
            )
        resid, variance = self._garch.filter(params)
        span = slice(origin, max(stop, len(line)))
        means, variances = (path[:, 0] for path in self._paths(params, span, exog, variance_exog))
        is_open, kept = ~np.isnan(means), used < origin
        means, variances = means[is_open], variances[is_open]
        errors = variances
        if len(means):
            response = signal.lfilter(
                [1.0], np.r_[1.0, -self._ar(params)], signal.unit_impulse(len(means))
            )
            errors = np.convolve(response**2, variances)[: len(means)]
        positions = np.r_[used[kept], np.arange(span.start, span.stop)[is_open]]
        columns = {
            "mean": np.r_[(self.endog - resid)[kept], means],
            "variance": np.r_[variance[kept], variances],
            "error_variance": np.r_[variance[kept], errors],
        }
        frame = pd.DataFrame(columns, line.labels(span.stop)[positions])
        return frame[(positions >= low) & (positions < stop)]

    def _idle(self, line: Timeline, start: Any, end: Any) -> FloatArray | None:
        """Zeros for regressors ahead, where they do not touch what is asked for."""
        ahead = line.is_open(line.window(start, end)[1])[len(line) :].sum()
        count = len(line.regressors.names)
        return np.zeros((ahead, count)) if ahead and count else None

    def predict(
        self,
        params: Any,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        dynamic: Any = False,
    ) -> pd.Series:
        """The conditional mean under `params`. The rest is as in the results' ``predict``."""
        idle = self._idle(self._scale_line, start, end)
        frame = self._prediction(params, start, end, exog, idle, dynamic)
        return frame["mean"].rename("predicted_mean")

    def simulate(
        self,
        params: Any,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        variance_exog: Any = None,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns under `params`. The rest is as in the results' ``simulate``."""
        steps = integer("nsimulations", nsimulations, 1)
        width = 1 if repetitions is None else integer("repetitions", repetitions, 1)
        start = max(self._timeline.anchor(anchor), int(self._used[0]))
        generator = np.random.default_rng(as_seed(random_state if rng is None else rng))
        params, shape = self._valid(params), (steps, width)
        if self.dist == "t":
            noise = generator.standard_t(params[-1], shape) * np.sqrt(1 - 2 / params[-1])
        else:
            noise = generator.standard_normal(shape)
        draws = self._paths(params, slice(start, start + steps), exog, variance_exog, noise)[0]
        return self._simulated(draws, start, repetitions)
