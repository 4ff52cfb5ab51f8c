"""A state-space model that takes its dates from a timeline.

statsmodels dates forecasts by a pandas frequency, which trading days and month ends do not have.
It has no public way to supply another calendar, so this file overrides the five private methods
through which it reads one. It also mends the private caches that pickling breaks.
"""

from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.dates.labels import is_dated
from sm_vr.seasonal.models.base import SeasonalModel

_CACHES = (
    "_representations",
    "_statespaces",
    "_kalman_filters",
    "_kalman_smoothers",
    "_simulators",
)


class DatedStateSpace(SeasonalModel):
    """A mixin for an ``MLEModel`` whose observation intercept is the timeline's regression."""

    data: Any
    handle_params: Any

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # Unpickled filters hold copies of the matrices, and would ignore any new parameters.
        for cache in _CACHES:
            getattr(state["ssm"], cache, {}).clear()

    def _init_dates(self, dates: Any = None, freq: Any = None) -> None:
        self._index = self._timeline.index
        self._index_dates = is_dated(self._index)
        self._index_generated = self._index_none = False
        self.data.dates, self.data.freq = self._index if self._index_dates else None, None

    def _get_index_with_final_state(self) -> pd.Index:
        return self._timeline.labels(len(self._timeline) + 1)

    def _get_index_loc(self, key: Any, base_index: Any = None) -> tuple[int, pd.Index, bool]:
        line = self._timeline
        position = line.position(key)
        return position, line.labels(position + 1), position >= len(line)

    def _get_prediction_index(
        self, start: Any, end: Any, index: Any = None, silent: bool = False
    ) -> tuple[int, int, int, pd.Index]:
        line = self._timeline
        low, stop = line.window(start, end)
        labels = line.labels(stop)[low:] if index is None else pd.Index(index)
        if len(labels) != stop - low:
            raise ValueError(
                f"index has {len(labels)} labels. Give {stop - low}, one for each step."
            )
        self.data.predict_dates = labels
        return low, min(stop, len(line)) - 1, max(stop - len(line), 0), labels

    def _get_extension_time_varying_matrices(
        self,
        params: Any,
        exog: Any,
        out_of_sample: int,
        extend_kwargs: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        **matrices: Any,
    ) -> dict[str, Any]:
        line = self._timeline
        params = self.handle_params(params, transformed, includes_fixed)
        design = line.design(self._has_effects, len(line) + out_of_sample, exog)[len(line) :]
        return {
            "obs_intercept": (np.nan_to_num(design) @ params[: design.shape[1]])[None],
            **matrices,
        }
