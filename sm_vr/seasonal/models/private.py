"""Every use of statsmodels' private names, which a test checks one by one.

Most give a state-space model its dates. A ``CustomBusinessDay`` index could date daily data, but no
frequency holds both the sample's holidays as missing values, which keep the seasons in step, and
the holidays ahead; and month ends that fall on trading days, or trading hours, have none at all.
"""

from collections.abc import Callable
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


def unwrapped(results: Any) -> Any:
    """The results inside statsmodels' wrapper, whose arrays have no labels."""
    return getattr(results, "_results", results)


def drop_with_data(owner: Any, *names: str) -> None:
    """Have ``remove_data`` drop these attributes of a model or of its results too."""
    owner._data_attr = list(dict.fromkeys([*owner._data_attr, *names]))


def dating(*names: str) -> Callable[[Any], Any]:
    """A decorator that has a results wrapper put the dates on these attributes too."""

    def extend(wrapper: Any) -> Any:
        wrapper._wrap_attrs = {**wrapper._wrap_attrs, **dict.fromkeys(names, "rows")}
        return wrapper

    return extend


class DatedStateSpace(SeasonalModel):
    """A mixin for an ``MLEModel`` whose observation intercept is the timeline's regression."""

    data: Any
    handle_params: Any
    #: The class of the results, and that of their wrapper.
    _classes: tuple[type, type]

    @property
    def _res_classes(self) -> dict[str, tuple[type, type]]:
        return {"fit": self._classes}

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
