"""What the two seasonal models share: their data, their formulas and the checks before a fit."""

import warnings
from collections import Counter
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import counted, warn
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import LARGEST_DESIGN, check_limit
from sm_vr.core.data.regressors import check_design
from sm_vr.core.data.seasonal_series import check_seasons_move
from sm_vr.core.resampling.workers import counting
from sm_vr.seasonal.models.harmonics import FEWER_TERMS, Harmonics
from sm_vr.seasonal.models.regressors import parse
from sm_vr.seasonal.models.timeline import Timeline

Model = TypeVar("Model", bound="SeasonalModel")
_IDLE_FIT_OPTIONS = {"disp", "full_output", "method"}


def check_fit_options(options: dict[str, Any]) -> None:
    """Let through those of statsmodels' options that cannot change the maximum."""
    unknown = sorted(set(options) - _IDLE_FIT_OPTIONS)
    if unknown:
        raise NotImplementedError(
            f"The option {unknown[0]} does not apply: this model has its own search. Drop it."
        )


def warn_unconverged() -> None:
    """Raise statsmodels' warning at the line that called ``fit``."""
    message = "The fit did not converge, so it has no standard errors. Raise maxiter."
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def showing(progress: bool | None, slow: bool) -> AbstractContextManager[None]:
    """Count a fit's likelihoods. A `slow` one says so first, and is shown wherever it runs."""
    if slow and progress is None:
        warn(f"With so many seasonal terms this fit may take minutes. {FEWER_TERMS}.", [])
        progress = True
    return counting(progress)


class SeasonalModel:
    """A mixin for a statsmodels model whose mean starts with a constant and the season effects."""

    _line: Timeline | None
    _options: dict[str, Any]
    _has_effects: bool
    #: The positions in the timeline of the returns in the likelihood.
    _used: IntArray
    param_names: list[str]
    harmonics: int | None = None
    _waves: Harmonics | None = None

    @classmethod
    def from_formula(
        cls: type[Model],
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        eval_env: Any = 0,
        **options: Any,
    ) -> Model:
        """Build the model from a patsy formula, such as ``"returns ~ news + C(regime)"``.

        The constant and the seasons are the model's own. A return for which a variable is missing
        is skipped. Forecasts then take a table of the raw variables as `exog`.

        Parameters
        ----------
        formula : str
        data : pandas.DataFrame
            The variables, indexed by date.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        eval_env : int or patsy.EvalEnvironment
            Where other names in the formula are looked up; by default, where this is called.
        **options
            The model's other arguments.

        Returns
        -------
        model
        """
        environment = patsy.EvalEnvironment.capture(eval_env, reference=1)
        model: Any = cls
        return model(*parse(formula, data, subset, environment), **options)

    @property
    def _timeline(self) -> Timeline:
        if self._line is None:
            raise ValueError("The data was removed with remove_data. Fit the model again.")
        return self._line

    def _on(self: Model, timeline: Timeline, **options: Any) -> Model:
        """The same model of other data."""
        model: Any = type(self)
        return model(timeline, **self._options, **options)

    def _take(self, line: Timeline, seasonal: bool, others: int, longest: int) -> None:
        """Adopt a timeline, unless its seasons and `others` more terms are past the limits."""
        self._line, self._waves = line, line.harmonics
        self.harmonics = None if line.harmonics is None else line.harmonics.count
        terms = 1 + len(line.term_names) if seasonal else 1
        what = "seasons" if line.harmonics is None else "terms of the pattern"
        check_limit(terms, longest, what, f"{FEWER_TERMS}.")
        what = (
            f"values in the design, from {len(line):,} observations and {terms + others:,} terms,"
        )
        way = f"{FEWER_TERMS}, or use a part of the sample."
        check_limit(len(line) * (terms + others), LARGEST_DESIGN, what, way)

    def _mean_names(self, lags: tuple[int, ...] = ()) -> list[str]:
        line = self._timeline
        seasons = line.term_names if self._has_effects else ()
        return ["const", *seasons, *(f"y.L{lag}" for lag in lags), *line.regressors.names]

    def _check_estimable(self, design: FloatArray, names: list[str], seasonal: bool) -> None:
        """Refuse data from which the parameters cannot be estimated."""
        line, needed = self._timeline, len(self.param_names) + 10
        returns = line.values[self._used]
        if len(returns) < needed:
            way = f" {FEWER_TERMS}." if seasonal and line.harmonics is None else ""
            raise InfeasibleTestError(
                f"Too few observations: {counted(len(returns), 'return')} can be used, and "
                f"{len(self.param_names)} parameters need at least {needed}. Use a longer sample, "
                f"or a smaller model.{way}",
                "short",
            )
        dummies = line.harmonics is None
        if seasonal and dummies:
            check_seasons_move(returns, line.season()[self._used], line.seasons.names)
        check_design(returns, design, names)
        last = line.seasons.names[-1:] if self._has_effects and dummies else ()
        name, count = Counter([*self.param_names, *last]).most_common(1)[0]
        if count > 1:
            raise ValueError(f"A regressor has the name of another parameter, {name}. Rename it.")

    def _vector(self, params: Any) -> Any:
        """`params` as an array; in the model's order, if they carry its names."""
        if isinstance(params, pd.Series) and set(params.index) == set(self.param_names):
            params = params[self.param_names]
        vector = np.array(params, ndmin=1) * 1.0
        if vector.shape != (len(self.param_names),):
            raise ValueError(
                f"The model has {len(self.param_names)} parameters, not {vector.size}. Give "
                f"{', '.join(self.param_names)}."
            )
        return vector

    def _simulated(self, draws: FloatArray, start: int, repetitions: int | None) -> Any:
        """Paths from position `start`, labelled as statsmodels labels them."""
        line = self._timeline
        index, name = line.labels(start + len(draws))[start:], line.name or "y"
        if repetitions is None:
            return pd.Series(draws[:, 0], index, name=name)
        return pd.DataFrame(draws, index, pd.MultiIndex.from_product([[name], range(repetitions)]))
