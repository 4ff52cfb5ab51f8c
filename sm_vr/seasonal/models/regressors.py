"""A model's own regressors, which must be found again in new data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted
from sm_vr.core.data.regressors import as_regressors, check_unique, is_pandas, values_at
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.labels import as_dates, is_dated
from sm_vr.core.dates.seasons import Seasons
from sm_vr.seasonal.models.formula import Formula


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
