"""Harvey's basic structural model, with fixed season effects and a damped random seasonal."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, NoReturn

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.structural import UnobservedComponents

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, flag, integer
from sm_vr.core.base.limits import (
    LARGEST_DESIGN,
    LONGEST_DAMPED_PERIOD,
    check_limit,
)
from sm_vr.core.data.regressors import is_pandas
from sm_vr.core.resampling.engine import Seed, as_seed
from sm_vr.seasonal.damped import fitting
from sm_vr.seasonal.damped.innovations import ScaledDerivatives
from sm_vr.seasonal.damped.kernel import FORMS, Form, autocovariances, system
from sm_vr.seasonal.damped.results import DampedSeasonalResults, DampedSeasonalResultsWrapper
from sm_vr.seasonal.models import private
from sm_vr.seasonal.models.base import check_fit_options, showing, warn_unconverged
from sm_vr.seasonal.models.harmonics import FEWER_TERMS
from sm_vr.seasonal.models.private import DatedStateSpace
from sm_vr.seasonal.models.timeline import Timeline

_SLOW_WORK = 4e10  # About half a minute.


def _given(name: str, values: Any, drawn: FloatArray) -> FloatArray:
    """The user's values in place of those `drawn`, shared by the paths on the last axis or not."""
    if values is None:
        return drawn
    array = np.asarray(values, dtype=float)
    if len(np.atleast_1d(array)) != len(drawn) or array.size not in (
        drawn[..., 0].size,
        drawn.size,
    ):
        raise ValueError(f"{name} has shape {array.shape}. Give it shape {drawn.shape[:-1]}.")
    return np.broadcast_to(array.reshape(*drawn.shape[:-1], -1), drawn.shape)


class DampedSeasonal(DatedStateSpace, ScaledDerivatives, UnobservedComponents):
    r"""Returns as fixed season effects, a stationary random seasonal and noise.

    It extends statsmodels' ``UnobservedComponents``.

    Parameters
    ----------
    endog : array_like
        Returns. Seasons come from the dates.
    exog : array_like, optional
        Regressors, without a constant. A DataFrame is matched by date, an array row by row.
    period : int or float, optional
        The observations in a cycle. The default is inferred from the dates: the week for days, so
        pass 365 for their year. Only with `harmonics` may it be fractional.
    harmonics : int, optional
        How many waves, each a cosine and a sine, stand in for an effect of each season. They turn
        1, 2, ... times in a cycle, which for dated days and weeks is the true year. Use 2 to 5 for
        a long cycle; the BIC tells how many. The random seasonal then has the trigonometric form
        at those frequencies, whatever `form` is.
    form : {"dummy", "trigonometric"}
        The form of the random seasonal.
    damped : bool
        False gives the seasonal with unit roots, whose diffuse states absorb the season effects.
    holidays : {"skip", "zero"}
        Whether a day with no return is a missing value, or counts as a zero return.
    exclude : date, tuple, slice or list of these, optional
        Returns to treat as missing, as in `seasonal_means`.

    Notes
    -----
    .. math::

        y_t = \mu + \delta_{s(t)} + x_t'b + z'a_t + \varepsilon_t, \qquad
        a_{t+1} = \rho T a_t + R u_t, \qquad \sum_s \delta_s = 0,

    with :math:`S - 1` states that start from their stationary law. In the dummy form the seasonal
    :math:`\gamma_t = z'a_t` obeys :math:`\sum_{j<S} \rho^j \gamma_{t-j} = u_t`. In the
    trigonometric form :math:`T` turns a pair of states at each seasonal frequency (one at
    :math:`\pi`), each state has a shock of the same variance, and :math:`z` picks one state of each
    frequency. Andrade et al. (1999) load both, which would halve the variance of a shock; their
    Table 9 seems to print that of the whole seasonal's shock, about twice ``sigma2.seasonal``.

    The parameters are ``const``, all seasons but the last, the regressors, ``sigma2.irregular``,
    ``sigma2.seasonal`` and ``rho``. Without damping the seasons and ``rho`` go, and the likelihood
    is the exact diffuse one, which cannot be compared with a stationary one.

    With `harmonics` there are two states and two fixed terms for each, named as in `SeasonalARCH`.
    Without damping those terms stay, as the pattern at the first date, and the states start from
    zero; that likelihood can be compared with a stationary one.

    At :math:`\rho = 0` the seasonal is white noise, so near it the two variances cannot be told
    apart. Their t-ratios are therefore no test of the seasonal: use ``test_seasonality``.

    The model has a row for each date of the calendar, holidays included. ``nobs`` and integer
    positions count those rows; ``nobs_effective`` counts returns. Results are pandas objects even
    for arrays, whose labels are row numbers. Regressors are NaN on a holiday for which they were
    not given, and so are predictions.

    References
    ----------
    Andrade, Clare, O'Brien and Thomas (1999), "Tests for stochastic seasonality applied to daily
    financial time series", The Manchester School 67, section 2.3 and Tables 7 to 10.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> returns = np.log(sm_vr.datasets.load_wti().dropna()).diff().loc["2010":]
    >>> fit = sm_vr.DampedSeasonal(returns, form="trigonometric").fit()
    >>> list(fit.params.index)
    ['const', 'Mon', 'Tue', 'Wed', 'Thu', 'sigma2.irregular', 'sigma2.seasonal', 'rho']
    >>> fit.test_seasonality(rng=0).conclusion
    'fail to reject'
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        period: float | None = None,
        harmonics: int | None = None,
        form: Literal["dummy", "trigonometric"] = "dummy",
        damped: bool = True,
        holidays: Literal["skip", "zero"] = "skip",
        exclude: Any = None,
    ) -> None:
        self.form, self.damped = choice("form", form, FORMS), flag("damped", damped)
        line = Timeline.of(endog, exog, period, holidays, exclude, True, harmonics)
        states = len(line.term_names)
        self._take(line, True, states + 1, LONGEST_DAMPED_PERIOD)
        self._options = {"form": form, "damped": damped, "period": period}
        if self.harmonics:
            self.form, self._options["harmonics"] = "trigonometric", self.harmonics
        # The first few dates cannot tell slow waves apart, which defeats a diffuse start.
        self._has_effects = self.damped or bool(self.harmonics)
        self.period, self._used = line.seasons.period, np.flatnonzero(line.present)
        covariances = len(line) * (states + 1) ** 2
        if not damped:
            way = f"{FEWER_TERMS}, or use damped=True or a part of the sample."
            check_limit(covariances, LARGEST_DESIGN, "covariances of the states", way)
        names, self._design = self._mean_names(), line.design(self._has_effects)
        self._names = [*names, "sigma2.irregular", "sigma2.seasonal", *(["rho"] if damped else [])]
        self._checked = line is not endog
        if self._checked:
            self._check()
        super().__init__(
            pd.Series(line.values, line.index, name=line.name),
            irregular=True,
            seasonal=states + 1,
            # statsmodels refuses NaN here. The filter reads `_design`.
            exog=pd.DataFrame(np.nan_to_num(self._design), line.index, names),
            use_exact_diffuse=True,
        )
        private.drop_with_data(self, "_design", "_used")
        if covariances > LARGEST_DESIGN:
            self.ssm.memory_conserve = True
            note = "The states at every date would not fit in memory, so only the last is kept."
            self._line = replace(line, notes=list(dict.fromkeys([*line.notes, note])))

    @property
    def _form(self) -> Form:
        return self._waves or self.form

    @property
    def _is_slow(self) -> bool:
        """Each step of the Kalman filter takes the cube of the states."""
        return bool(self.nobs * self.k_states**3 > _SLOW_WORK)

    def _check(self) -> None:
        line = self._timeline
        names = ["const", *line.term_names, *line.regressors.names]
        self._check_estimable(line.design(True)[self._used], names, True)
        fitting.check_scale(float(line.values[self._used].var()), self.damped)

    def initialize_statespace(self, **kwargs: Any) -> None:
        """Create the state-space form, with a shock for each state if it is trigonometric."""
        shocks = system(self._form, self.period)[2].shape[1]
        super().initialize_statespace(**{**kwargs, "k_posdef": shocks})

    def setup(self) -> None:
        """Fill in the matrices that do not depend on the parameters."""
        super().setup()
        loadings, self._rotation, self.ssm["selection"] = system(self._form, self.period)
        self.ssm["design"] = loadings[None]
        if self.damped:
            self.parameters["seasonal_damp"] = self.parameters_transition["seasonal_damp"] = 1
        self.k_transition, self.k_params = int(self.damped), len(self._names)

    def initialize_default(self, approximate_diffuse_variance: Any = None) -> None:
        """Start the states from their stationary law or, without damping, diffuse or at zero."""
        constant = np.zeros(self.k_states) if self._start == "known" else None
        self.ssm.initialization = Initialization(self.k_states, self._start, constant=constant)

    @property
    def _start(self) -> str:
        return "stationary" if self.damped else "known" if self.harmonics else "diffuse"

    _classes = DampedSeasonalResults, DampedSeasonalResultsWrapper

    @contextmanager
    def fix_params(self, params: dict[str, float]) -> Iterator[None]:
        """Hold some parameters at given values inside a ``with`` block, as in statsmodels."""
        before = self._held
        with super().fix_params(params):
            self._held = {**before, **params}
            try:
                yield
            finally:
                self._held = before

    @property
    def param_names(self) -> list[str]:  # type: ignore[override]
        """The names of the parameters."""
        return list(self._names)

    @property
    def state_names(self) -> list[str]:
        """The names of the states."""
        if self.form == "dummy":
            return super().state_names
        return [f"freq_seasonal.{number}" for number in range(self.k_states)]

    @property
    def start_params(self) -> FloatArray:
        """Least squares, with a tenth of the variance given to the seasonal's shocks."""
        design, returns = self._design[self._used], self._timeline.values[self._used]
        mean = np.linalg.lstsq(design, returns, rcond=None)[0]
        variance = np.var(returns - design @ mean)
        return np.r_[mean, 0.9 * variance, 0.1 * variance, [0.5] if self.damped else []]

    def _split(self, params: Any) -> tuple[Any, Any, Any, Any]:
        """The mean's coefficients, the irregular and seasonal variances, and rho."""
        k = self.k_exog
        return params[:k], params[k], params[k + 1], params[-1] if self.damped else 1.0

    def _seasonal_variance(self, params: FloatArray) -> float:
        """The variance of the damped seasonal itself, not of its shocks."""
        _, _, seasonal, rho = self._split(params)
        return float(seasonal * autocovariances(self._form, self.period, rho, 1)[0])

    def _units(self, params: FloatArray) -> FloatArray:
        _, irregular, seasonal, rho = self._split(params)
        total = irregular + seasonal
        sizes = np.abs(self.exog).max(axis=0)
        least = max(1e-2 * (1 - rho**2) ** 2, 1e-6)
        variances = [max(irregular, 1e-2 * total), max(seasonal, least * total)]
        inward = [-np.copysign(1 - abs(rho), rho)] if self.damped else []
        return np.r_[np.sqrt(total) / np.where(sizes > 0, sizes, 1), variances, inward]

    def transform_params(self, unconstrained: Any) -> FloatArray:
        """From any real numbers to parameters: variances are squares, and rho a tanh."""
        mean, irregular, seasonal, rho = self._split(self._vector(unconstrained))
        return np.r_[mean, irregular**2, seasonal**2, [np.tanh(rho)] if self.damped else []]

    def untransform_params(self, constrained: Any) -> FloatArray:
        """The inverse of `transform_params`."""
        mean, irregular, seasonal, rho = self._split(self._vector(constrained))
        return np.r_[mean, irregular**0.5, seasonal**0.5, [np.arctanh(rho)] if self.damped else []]

    def handle_params(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        return_jacobian: bool = False,
    ) -> Any:
        """Check the parameters, add any fixed ones and transform them, as in statsmodels."""
        if includes_fixed or not self._held:
            params = self._vector(params)
        return super().handle_params(params, transformed, includes_fixed, return_jacobian)

    def update(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> FloatArray:
        """Put the parameters into the state-space matrices."""
        params = self.handle_params(params, transformed, includes_fixed)
        self._check_params(params.real)
        mean, irregular, seasonal, rho = self._split(params)
        self.ssm["obs_intercept"] = (self._design @ mean)[None]
        self.ssm["obs_cov"] = np.array([[irregular]])
        self.ssm["state_cov"] = seasonal * np.eye(self.ssm.k_posdef)
        self.ssm["transition"] = rho * self._rotation
        return params

    def _check_params(self, params: FloatArray) -> None:
        _, irregular, seasonal, rho = self._split(params)
        variances = min(irregular, seasonal) >= 0 and irregular + seasonal > 0
        if not (np.isfinite(params).all() and variances and (abs(rho) < 1 or not self.damped)):
            raise ValueError(
                "These parameters are not valid. Pass finite ones, with no negative variance, one "
                "that is positive, and rho inside (-1, 1); damped=False gives rho = 1."
            )

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        cov_type: Literal["robust", "oim", "opg", "approx", "robust_approx", "none"] | None = None,
        *,
        maxiter: int = 500,
        return_params: bool = False,
        progress: bool | None = None,
        **options: Any,
    ) -> Any:
        """Find the global maximum of the Gaussian likelihood, and smooth the states.

        Parameters
        ----------
        start_params : array_like, optional
            One more place to start from, besides the peaks of a grid over rho and the variances.
        transformed, includes_fixed : bool
            How `start_params` is given, as in statsmodels.
        cov_type : {"robust", "oim", "opg", "approx", "robust_approx", "none"}, optional
            As in statsmodels, but the default is the sandwich, because returns have fat tails.
            Under ARCH it holds for the mean, but understates the errors of the variances.
        maxiter : int
            The most iterations from each start.
        return_params : bool
            Whether to return only the estimates.
        progress : bool, optional
            Whether to show progress. By default, only for a long fit on a terminal or notebook,
            and anywhere, with a warning, for one that may take minutes.
        **options
            statsmodels' ``disp``, ``full_output`` and ``method`` are accepted, with no effect.

        Returns
        -------
        DampedSeasonalResults
            A parameter that is on a boundary or not identified has no standard error. The summary
            and the notes say so.
        """
        check_fit_options(options)
        cov_type = fitting.check_cov_type(cov_type)
        start = self.ssm.initialization
        moved = self._start == "known" and (start.constant.any() or start.stationary_cov.any())
        if start.initialization_type != self._start or moved or self.loglikelihood_burn:
            raise NotImplementedError(
                "fit does not apply once the start of the states or loglikelihood_burn is changed. "
                "Use smooth with given parameters, or fit a new model."
            )
        if not self._checked:
            self._check()
        if start_params is not None:
            start_params = self.update(start_params, transformed, includes_fixed)
        with showing(progress, self._is_slow):
            params, converged = fitting.maximise(self, start_params, integer("maxiter", maxiter, 1))
            if not return_params:
                run = self.filter if self.ssm.conserve_memory else self.smooth
                results = run(params, includes_fixed=True, cov_type="none")
                results._adopt(fitting.infer(private.unwrapped(results), cov_type, converged))
        if not converged:
            warn_unconverged()
        return params if return_params else results

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> "DampedSeasonal":
        """The same model of other returns. Keywords override the constructor's arguments."""
        line = self._timeline
        if line.regressors.names and exog is None:
            raise ValueError("The model has regressors. Pass those of the new returns as exog.")
        if line.regressors.formula is not None and is_pandas(exog):
            exog = line.regressors.formula.regressors(exog)
        options = {"holidays": line.holidays, "exclude": list(line.excluded), **self._options}
        return type(self)(endog, exog, **{**options, **kwargs})

    def predict(self, params: Any, start: Any = None, end: Any = None, **kwargs: Any) -> pd.Series:
        """Predict under `params`. The rest is as in the results' ``predict``."""
        return self.filter(params, cov_type="none").predict(start, end, **kwargs)

    def information(self, params: Any) -> NoReturn:
        """This does not apply. Use `observed_information_matrix`."""
        raise NotImplementedError("information does not apply. Use observed_information_matrix.")

    def simulate(
        self,
        params: Any,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        transformed: bool = True,
        includes_fixed: bool = False,
        rng: Seed = None,
        random_state: Seed = None,
    ) -> Any:
        """Simulate returns under `params`. The rest is as in the results' ``simulate``.

        No data is filtered. Unless `initial_state` is given, the states start from their stationary
        law at any anchor or, without damping, from zero.
        """
        params = self.update(params, transformed, includes_fixed)
        given = measurement_shocks, state_shocks, initial_state
        seed = random_state if rng is None else rng
        return self._paths(params, nsimulations, given, None, anchor, repetitions, exog, seed)

    def _paths(
        self,
        params: FloatArray,
        nsimulations: int,
        given: tuple[Any, Any, Any],
        moments: tuple[FloatArray, FloatArray] | None,
        anchor: Any,
        repetitions: int | None,
        exog: Any,
        rng: Seed,
    ) -> Any:
        """Paths of returns, from a first state with the mean and covariance `moments`.

        `given` holds the user's two kinds of shock and first state, or None for each.
        statsmodels 0.14 would draw the first state without the seed.
        """
        steps = integer("nsimulations", nsimulations, 1)
        width = 1 if repetitions is None else integer("repetitions", repetitions, 1)
        line, generator = self._timeline, np.random.default_rng(as_seed(rng))
        start = line.anchor(anchor)
        mean, irregular, seasonal, rho = self._split(params)
        loadings, rotation, selection = system(self._form, self.period)
        if moments is None:
            spread = np.zeros_like(rotation)
            if self.damped:
                spread = linalg.solve_discrete_lyapunov(rho * rotation, selection @ selection.T)
            moments = np.zeros(len(loadings)), seasonal * spread
        first = generator.multivariate_normal(*moments, width, check_valid="ignore").T
        noise = generator.normal(0, np.sqrt(irregular), (steps, width))
        shocks = generator.normal(0, np.sqrt(seasonal), (steps, selection.shape[1], width))
        draws = _given("measurement_shocks", given[0], noise).copy()
        state = _given("initial_state", given[2], first)
        for step, shock in enumerate(_given("state_shocks", given[1], shocks)):
            draws[step] += loadings @ state
            state = rho * rotation @ state + selection @ shock
        design = line.design(self._has_effects, start + steps, exog)[start : start + steps]
        draws += (design @ mean)[:, None]
        return self._simulated(draws, start, repetitions)
