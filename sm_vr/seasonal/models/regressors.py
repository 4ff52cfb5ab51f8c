"""A model's own regressors and their formula, which must apply to new data and be pickled."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted
from sm_vr.core.data.regressors import as_regressors, check_unique, is_pandas, values_at
from sm_vr.core.data.tables import as_pandas, converted
from sm_vr.core.dates.labels import as_dates, is_dated
from sm_vr.core.dates.seasons import Seasons


def _evaluate(design: Any, data: pd.DataFrame, environment: Any = 0) -> tuple[pd.DataFrame, Any]:
    """The design matrix on the index of `data`, NaN in the rows that patsy drops, and its info."""
    try:
        matrix = patsy.dmatrix(
            design, data.reset_index(drop=True), environment, "drop", "dataframe"
        )
    except patsy.PatsyError as error:
        raise ValueError(
            f"The formula cannot be evaluated: {' '.join(error.message.split())}. Check it against "
            "the columns of the data."
        ) from error
    return matrix.reindex(range(len(data))).set_axis(data.index), matrix.design_info


def _as_frame(data: Any) -> pd.DataFrame:
    return as_pandas(pd.DataFrame(converted(data)), keep_dates=True)


@dataclass
class Formula:
    """The right-hand side of a formula, with the data that fixed its levels and centres."""

    text: str
    data: pd.DataFrame
    design_info: Any = None

    def build(self, environment: Any) -> None:
        """Learn the design from the data, looking names up in a patsy `environment`."""
        terms = patsy.ModelDesc([], patsy.ModelDesc.from_formula(self.text).rhs_termlist)
        self.design_info = _evaluate(terms, self.data, environment)[1]

    def regressors(self, data: Any) -> pd.DataFrame:
        """The regressors for a table of raw variables, less the constant."""
        if self.design_info is None:
            try:
                self.build(
                    patsy.EvalEnvironment([{"np": np, "pd": pd}, vars(sys.modules["__main__"])])
                )
            except ValueError as error:
                raise ValueError(
                    f"The formula {self.text!r} uses a function or another name that was not "
                    "saved with the model, and cannot be found now. Define it in the running "
                    "script, or pass exog as an array of the finished regressors. "
                    f"({getattr(error.__cause__, 'message', error)})"
                ) from error
        return _evaluate(self.design_info, _as_frame(data))[0].drop(columns="Intercept")

    def __getstate__(self) -> dict[str, Any]:
        # Patsy's designs do not pickle, so `regressors` builds this one again when it is needed.
        return {**self.__dict__, "design_info": None}


def parse(text: str, data: Any, subset: Any, environment: Any) -> tuple[pd.Series, Formula]:
    """The left-hand side of a formula as a series, and its right-hand side."""
    data = pd.DataFrame(converted(data))
    data = _as_frame(data if subset is None else data.loc[subset]).copy()
    try:
        sides = patsy.ModelDesc.from_formula(text)
    except patsy.PatsyError as error:
        raise ValueError(f'{text!r} is no formula: {error.message}. Write "y ~ x".') from error
    if patsy.INTERCEPT not in sides.rhs_termlist:
        raise ValueError('The model always has a constant. Take "- 1" or "0 +" out of the formula.')
    terms = patsy.ModelDesc([], sides.lhs_termlist)
    left = _evaluate(terms, data, environment)[0] if sides.lhs_termlist else data[[]]
    if left.shape[1] != 1:
        raise ValueError('The formula needs one numeric series on its left, as in "y ~ x".')
    formula = Formula(text, data)
    formula.build(environment)
    return left.iloc[:, 0], formula


@dataclass(frozen=True)
class Regressors:
    """The names of a model's own regressors, and the formula that makes them, if any."""

    names: tuple[str, ...] = ()
    formula: Formula | None = None

    @classmethod
    def of(cls, exog: Any) -> "Regressors":
        """Those in an array, a table or a formula."""
        if isinstance(exog, Formula):
            return cls(tuple(exog.regressors(exog.data).columns), exog)
        return cls(() if exog is None else tuple(as_regressors(exog).columns))

    def _read(self, exog: Any) -> pd.DataFrame:
        listed = ", ".join(self.names)
        if exog is None:
            raise ValueError(f"The model has regressors ({listed}). Pass their values as exog.")
        if self.formula is not None and (is_pandas(exog) or isinstance(exog, dict)):
            exog = self.formula.regressors(exog)
        frame = as_regressors(exog, len(self.names))
        if frame.columns.is_unique and set(self.names) <= set(frame.columns):
            return frame[list(self.names)]
        numbered = tuple(f"x{k + 1}" for k in range(len(self.names)))
        if frame.shape[1] != len(self.names) or numbered not in (self.names, tuple(frame.columns)):
            raise ValueError(
                f"exog has the columns {', '.join(frame.columns)}, but the model's regressors are "
                f"{listed}. Pass those, each once."
            )
        return frame

    def values(
        self, exog: Any, endog: Any, rows: pd.Index, index: pd.Index, seasons: Seasons
    ) -> FloatArray:
        """The regressors at each label of `index`, NaN where they are not given.

        `rows` labels the rows of `endog` as the user gave them. Two pandas objects are matched by
        their indexes, and anything else row by row.
        """
        if not self.names:
            if exog is not None and self.formula is None and np.size(exog):
                raise ValueError("The model has no regressors. Leave exog out.")
            return np.empty((len(index), 0))
        foreign = not is_pandas(exog)
        exog = as_pandas(exog, keep_dates=self.formula is not None)
        frame = self._read(exog)
        # The row numbers of a converted table are no labels of the user's.
        both = not foreign and is_pandas(endog)
        by_date = is_dated(rows) and (is_dated(frame.index) or (both and is_dated(endog.index)))
        by_label = both and not by_date and not frame.index.equals(as_dates(endog.index))
        if by_label:
            check_unique(frame.index)
            frame = frame.reindex(endog.index)
        if not by_date:
            if len(frame) != len(rows):
                raise ValueError(
                    f"exog has {counted(len(frame), 'row')}, and {len(rows):,} are needed. Pass "
                    "one for each return, or a DataFrame with their dates."
                )
            frame = frame.set_axis(rows)
        return values_at(frame.set_axis(self.names, axis=1), index, seasons)
