"""Carry a fitted `DampedSeasonal` over to new and revised data."""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEResults

from sm_vr.seasonal.models import new_data, private
from sm_vr.seasonal.models.base import showing
from sm_vr.seasonal.models.timeline import Timeline


class Updates(MLEResults):
    """The methods that take more data, which they place by its dates."""

    def _moved(self, line: Timeline, start: Any, refit: bool, fit_kwargs: Any) -> Any:
        """The results on another timeline, whose states begin at `start` if that is given."""
        model = self.model._on(line)
        if start is not None:
            model.initialization = start
        if fit_kwargs and not refit:
            raise ValueError("fit_kwargs are for a new fit. Pass refit=True, or leave them out.")
        fixed = {name: self.params[model.param_names.index(name)] for name in self.fixed_params}
        with model.fix_params(fixed):
            if refit:
                return model.fit(**{"cov_type": self.cov_type, **(fit_kwargs or {})})
            with showing(None, model._is_slow):
                results = model.smooth(self.params, includes_fixed=True, cov_type="none")
        results._adopt(self._carried())
        return results

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        copy_initialization: bool = True,
    ) -> Any:
        """The results for the sample followed by new returns.

        Parameters
        ----------
        endog, exog : array_like
            The new returns and their regressors. Without dates they take the next ones.
        refit : bool
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            The arguments of that fit.
        copy_initialization : bool
            Whether the states start as in these results, which matters after `extend`.

        Returns
        -------
        DampedSeasonalResults
        """
        line = new_data.appended(self.model._timeline, endog, exog)
        start = self.model.initialization if copy_initialization else None
        return self._moved(line, start, refit, fit_kwargs)

    def extend(self, endog: Any, exog: Any = None, fit_kwargs: Any = None) -> Any:
        """The results for the new returns alone, filtered on from the end of the sample."""
        line = new_data.following(self.model._timeline, endog, exog)
        if self.nobs_diffuse and self.predicted_diffuse_state_cov[..., -1].max() > 1e-10:
            raise ValueError("The states are still diffuse at the end of the sample. Use append.")
        mean, cov = self.predicted_state[:, -1], self.predicted_state_cov[..., -1]
        start = Initialization(len(mean), "known", constant=mean, stationary_cov=cov)
        return self._moved(line, start, False, fit_kwargs)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Any = None,
        copy_initialization: bool = False,
    ) -> Any:
        """The results for other returns on the same calendar. The arguments are as in `append`."""
        line = new_data.other(self.model._timeline, endog, exog)
        start = self.model.initialization if copy_initialization else None
        return self._moved(line, start, refit, fit_kwargs)

    def _padded(self, line: Timeline) -> Any:
        """These results with missing values up to the end of a longer timeline."""
        own = self.model._timeline
        values = np.r_[own.values, np.full(len(line) - len(own), np.nan)]
        padded = replace(line, values=values, exog=np.vstack([own.exog, line.exog[len(own) :]]))
        return private.unwrapped(self._moved(padded, self.model.initialization, False, None))

    def news(
        self,
        comparison: Any,
        impact_date: Any = None,
        impacted_variable: Any = None,
        start: Any = None,
        end: Any = None,
        periods: int | None = None,
        exog: Any = None,
        comparison_type: str | None = None,
        **kwargs: Any,
    ) -> Any:
        """The impact of new and revised returns on predictions, as in statsmodels.

        `comparison` is other results, or the whole of the other data. For impacts after the end of
        both, `exog` must be a table with dates that reaches that far.
        """
        if not isinstance(getattr(comparison, "_results", comparison), Updates):
            comparison = self.apply(comparison, exog, copy_initialization=True)
        pair = [self, getattr(comparison, "_results", comparison)]
        if len({fit.model._timeline.first for fit in pair}) > 1:
            raise ValueError("The two samples start on different dates. Give them the same start.")
        for fit in pair:
            # The model may have been evaluated at other parameters since.
            fit.model.update(fit.params, includes_fixed=True)
        short = int(pair[1].nobs < self.nobs)
        if all(place is None for place in (impact_date, start, end, periods)):
            impact_date = pair[short].nobs - 1
        if self.nobs != pair[1].nobs:
            # statsmodels misweighs updates that lie several dates after the previous data.
            pair[short] = pair[short]._padded(pair[1 - short].model._timeline)
            comparison_type = comparison_type or ("updated", "previous")[short]
        where = impact_date, impacted_variable, start, end, periods
        return MLEResults.news(*pair, *where, exog=exog, comparison_type=comparison_type, **kwargs)
