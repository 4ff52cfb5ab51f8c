"""What the fitted results of the two seasonal models share."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from patsy import DesignInfo
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from sm_vr.core.base.arrays import FloatArray, row_dots
from sm_vr.core.base.checks import counted, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.terms import sum_coding
from sm_vr.core.dates.labels import date_text
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import percent, plain
from sm_vr.seasonal.common.diagnostics import residual_tests
from sm_vr.seasonal.common.effects import estimate_table

NOT_CONVERGED = (
    "The fit did not converge: the estimates may be far from the maximum, and have no standard "
    "errors. Raise maxiter, or simplify the model."
)
_CARRIED = "The parameters and their errors come from the fit to the earlier data."


@dataclass(frozen=True)
class Inference:
    """The covariance of the estimates, NaN where it means nothing, and the reasons for that.

    `converged` is None if the parameters were given.
    """

    covariance: FloatArray
    cov_type: str
    problems: tuple[str, ...] = ()
    converged: bool | None = None
    carried: bool = False
    #: Whether the data cannot tell the parameters of the variance apart.
    unidentified: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release stored this finding as a sentence alone.
        stored = any(" are not identified: " in problem for problem in state["problems"])
        self.__dict__.update({"unidentified": stored} | state)


def held_covariance(
    information: FloatArray, scores: FloatArray | None, directions: FloatArray
) -> FloatArray | None:
    """The inverse information or, given the `scores` of the observations, White's sandwich.

    The estimates move only along the columns of `directions`. None means that the information is
    not positive definite in those.
    """
    inner = directions.T @ information @ directions
    if not np.isfinite(inner).all() or (np.diag(inner) <= 0).any():
        return None
    # Variances and means differ by many orders of magnitude, so invert the correlations.
    units = np.sqrt(np.outer(np.diag(inner), np.diag(inner)))
    if len(inner) and np.linalg.eigvalsh(inner / units)[0] < 1e-13:
        return None
    inverse = directions @ (np.linalg.inv(inner / units) / units) @ directions.T
    if scores is None:
        return inverse
    influence = scores @ inverse
    return influence.T @ influence


def blanked(covariance: FloatArray, unknown: np.ndarray) -> FloatArray:
    """A copy with NaN in the rows and columns that are `unknown`."""
    return np.where(unknown[:, None] | unknown, np.nan, covariance)


class Observations(NamedTuple):
    """The returns that a fit explains, with their terms of the likelihood and their regressors."""

    returns: pd.Series
    loglikes: FloatArray
    std_resid: FloatArray
    design: FloatArray


def _digits(values: pd.Series, form: str = "#.4g") -> list[str]:
    # The parameters differ too much in size to share their decimals.
    return ["" if np.isnan(value) else format(value, form).rstrip(".") for value in values]


class SeasonalFit(LikelihoodModelResults):
    """The results of a seasonal model. Subclasses supply the words and the observations."""

    #: The parameters whose ratio to their error is no test.
    _untestable: tuple[str, ...] = ()
    _diffuse = False

    def _adopt(self, inference: Inference) -> None:
        self._inference, line = inference, self.model._timeline
        self.cov_params_default, self.cov_type = inference.covariance, inference.cov_type
        self.mle_retvals = {"converged": inference.converged}
        self.notes = [*inference.problems, *line.notes, *([_CARRIED] if inference.carried else [])]
        self._seasons = line.seasons.names
        self._series = line.name, line.index[0], line.index[-1]
        self._kept_diagnostics: pd.DataFrame | None = None

    def _carried(self) -> Inference:
        return replace(self._inference, carried=True)

    def _title(self) -> str:
        raise NotImplementedError

    def _answer(self) -> str:
        raise NotImplementedError

    def _observations(self) -> Observations:
        raise NotImplementedError

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the estimates, or of linear combinations, as in statsmodels.

        It is NaN for a parameter that is fixed, on a boundary or not identified. That spoils only
        the combinations in which the parameter takes part.
        """
        full = np.asarray(self.cov_params_default if cov_p is None else cov_p)
        if r_matrix is None:
            return super().cov_params(None, column, scale, full, other)
        unknown = np.isnan(full)
        combined = super().cov_params(r_matrix, column, scale, np.nan_to_num(full), other)
        touched = np.abs(r_matrix) @ unknown @ np.abs(r_matrix if other is None else other).T
        return np.where(touched > 0, np.nan, combined)

    @property
    def _terms(self) -> list[int]:
        """The positions of the fixed pattern's parameters, if the mean has one."""
        waves = self.model._waves
        return list(range(1, len(self._seasons) if waves is None else 1 + waves.size))

    def _implied(self) -> dict[str, list[int]]:
        """The effects that are no parameters, and the positions of those whose sum they cancel."""
        dummies = self.model._has_effects and self.model._waves is None
        return {self._seasons[-1]: self._terms} if dummies else {}

    def _restrictions(self, given: Any) -> Any:
        """Restrictions in words as matrices, so that they may name the last season too."""
        implied, size = self._implied(), len(self.params)
        words = isinstance(given, (str, dict)) or (
            isinstance(given, list) and all(isinstance(one, str) for one in given)
        )
        if not (words and implied):
            return given
        parsed = DesignInfo([*self.model.param_names, *implied]).linear_constraint(given)
        rows = [-1.0 * np.isin(np.arange(size), others) for others in implied.values()]
        return parsed.coefs @ np.vstack([np.eye(size), *rows]), parsed.constants

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test each linear restriction, as in statsmodels. Any season may be named: "Mon = Fri"."""
        return super().t_test(self._restrictions(r_matrix), cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> Any:
        """Test linear restrictions, such as ``"Mon = Tue"``, as in statsmodels.

        A restriction on a parameter that has no standard error raises a ValueError.
        """
        # statsmodels 0.14 warns unless `scalar` is given.
        as_scalar = scalar is None or scalar
        return super().wald_test(
            self._restrictions(r_matrix), cov_p, invcov, use_f, df_constraints, as_scalar
        )

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """This does not apply. Compare seasons with ``t_test("Mon = Tue")``."""
        raise NotImplementedError(
            't_test_pairwise does not apply to this model. Use t_test, as in t_test("Mon = Tue").'
        )

    @property
    def season_effects(self) -> pd.DataFrame | None:
        """The ``effect`` of each season, with its ``std_err``, ``statistic`` and ``pvalue``.

        The effects average zero over a cycle. With ``harmonics`` they are the fitted curve, by date
        if the cycle is a year. With lags they are effects given those lags. A model without fixed
        season effects has None.
        """
        return self._effects(self._terms) if self.model._has_effects else None

    def _effects(self, positions: list[int]) -> pd.DataFrame:
        """The table of every season's effect, from the pattern's parameters."""
        if self.model._waves is None:
            index, rows = pd.Index(self._seasons), sum_coding(len(self._seasons))
        else:
            index, rows = self.model._waves.cycle(self._seasons)
        covariance = np.asarray(self.cov_params_default)[np.ix_(positions, positions)]
        variances = row_dots(rows @ np.nan_to_num(covariance), rows)
        variances[row_dots(np.abs(rows) @ np.isnan(covariance), np.abs(rows)) > 0] = np.nan
        effects = rows @ self.params[positions]
        return estimate_table(effects, variances, index.rename("season"), "effect")

    def _pattern(self) -> FloatArray | None:
        """The harmonics' coefficients in the series' own mean, if it has one."""
        return self.params[self._terms]

    def _curve(self) -> list[str]:
        """Where a pattern of harmonics is highest and lowest, which its parameters do not show."""
        waves = self.model._waves if self.model._has_effects else None
        if waves is None or (pattern := self._pattern()) is None:
            return []
        index, terms = waves.cycle(self._seasons)
        curve = pd.Series(terms @ pattern, index)
        return [
            f"The mean peaks at {curve.idxmax()}, {curve.max():.3g} above its average, and bottoms "
            f"at {curve.idxmin()}, {-curve.min():.3g} below."
        ]

    def diagnostics(self, lags: int = 5) -> pd.DataFrame:
        """Test the standardised residuals, as in Tables 4 and 7 of Andrade et al.

        Parameters
        ----------
        lags : int
            The lags in each test. They count observations, so they pass over skipped days.

        Returns
        -------
        pandas.DataFrame
            The ``statistic``, ``df`` and ``pvalue`` of ``box_pierce``, ``breusch_godfrey`` (F),
            ``arch`` (F) and ``normality`` (Jarque-Bera).

        Notes
        -----
        The p-values make no allowance for the fitted variance parameters, so a test of what the
        model has just fitted rejects too seldom. The first two reject too often if ARCH remains.
        """
        observations = self._observations()
        return residual_tests(observations.std_resid, lags, observations.design)

    def _usual_diagnostics(self) -> pd.DataFrame | None:
        if self.model._line is None:
            return self._kept_diagnostics
        try:
            return self.diagnostics()
        except InfeasibleTestError:
            return None

    def remove_data(self) -> None:
        """Drop the data from the results and their model, keeping what `summary` needs."""
        self._kept_diagnostics = self._usual_diagnostics()
        # Reading these puts them in statsmodels' cache.
        _ = self.llf, self.aic, self.bic
        super().remove_data()
        self.model._line = None

    def _estimates(self, alpha: float) -> pd.DataFrame:
        """The parameters and the last season's effect, with errors, tests and intervals."""
        index = pd.Index(self.model.param_names, name="parameter")
        table = estimate_table(self.params, np.diag(self.cov_params()), index, "estimate")
        for name, others in reversed(self._implied().items()):
            last = self._effects(others)[-1:].set_axis(table.columns, axis=1).set_axis([name])
            cut = others[-1] + 1
            table = pd.concat([table[:cut], last, table[cut:]]).rename_axis(index.name)
        margin = stats.norm.isf(alpha / 2) * table["std_err"]
        table.loc[table.index.isin(self._untestable), ["statistic", "pvalue"]] = np.nan
        return table.assign(
            ci_lower=table["estimate"] - margin, ci_upper=table["estimate"] + margin
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """The findings in words, then the estimates, the residual tests and the notes.

        Parameters
        ----------
        alpha : float
            One less the coverage of the intervals.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        table = self._estimates(probability("alpha", alpha))
        for column in ("estimate", "std_err", "ci_lower", "ci_upper"):
            table[column] = _digits(table[column])
        table["statistic"] = _digits(table["statistic"], ".2f")
        errors = "no" if self.cov_type == "none" else self.cov_type
        caption = f"Estimates, with {errors} errors and {percent(1 - alpha)} intervals"
        tables = [as_table(table.rename(columns={"statistic": "z"}), caption)]
        diagnostics = self._usual_diagnostics()
        if diagnostics is not None:
            tables.append(as_table(diagnostics, "Tests of the standardised residuals"))
        name, first, last = self._series
        series = "" if name is None else f" of {name}"
        evidence = (
            f"Log-likelihood {self.llf:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}; "
            f"{counted(self.nobs_effective, 'observation')}{series}, "
            f"{date_text(first)} to {date_text(last)}."
        )
        problems = self._inference.problems
        answer = [] if self._inference.converged is False else [self._answer(), *self._curve()]
        notes = [note for note in self.notes if note not in problems]
        return Summary(self._title(), [*answer, *problems, evidence], tables, notes)

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain JSON values.

        Returns
        -------
        dict
            ``title``, ``nobs`` (the returns in the likelihood), ``period``, ``harmonics``,
            ``llf``, ``aic``, ``bic``, ``cov_type``, ``converged``, ``params``, ``bse``, ``notes``,
            and as lists of records ``table`` (that of the summary), ``season_effects`` and
            ``diagnostics``. A number that means nothing is None.
        """
        names = self.model.param_names
        return plain(
            {
                "title": self._title(),
                "nobs": self.nobs_effective,
                "period": self.model.period,
                "harmonics": self.model.harmonics,
                **{key: getattr(self, key) for key in ("llf", "aic", "bic", "cov_type")},
                "converged": self._inference.converged,
                "params": dict(zip(names, self.params, strict=True)),
                "bse": dict(zip(names, self.bse, strict=True)),
                "table": self._estimates(0.05),
                "season_effects": self.season_effects,
                "diagnostics": self._usual_diagnostics(),
                "notes": self.notes,
            }
        )
