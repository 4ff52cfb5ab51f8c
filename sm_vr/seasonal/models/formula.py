"""Patsy formulas, kept so that they also apply to new data and survive pickling."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from sm_vr.core.data.tables import as_pandas, converted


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
