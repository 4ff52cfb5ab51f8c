"""The Dickey-Fuller t and Phi3 tests."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from sm_vr.core.base.arrays import FloatArray, cumulated
from sm_vr.core.base.checks import choice
from sm_vr.core.data.input import Sample, as_returns
from sm_vr.core.inference.laws import ALTERNATIVES
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.nulls import resampled
from sm_vr.randomwalk.unit_root.regression import UnitRootResults, regress, unit_root_results


def _statistic(returns: FloatArray, name: str) -> FloatArray:
    return getattr(regress(returns), name)[:, None]


def _procedure(nobs: int, statistic: str, method: str, alternative: str) -> Procedure:
    choice("method", method, ("simulated", "wild"))
    tail = choice("alternative", alternative, ALTERNATIVES)
    if choice("statistic", statistic, ("t", "phi3")) == "phi3":
        if alternative != "less":
            raise ValueError(
                f'Phi3 is an F statistic and has no alternative="{alternative}". Leave that out, '
                'or pass statistic="t".'
            )
        tail = "greater"
    measure = partial(_statistic, name=statistic)
    return Procedure((statistic,), measure, resampled(method, measure), tail)


def _fit(sample: Sample) -> Any:
    regressors = {
        "const": 1.0,
        "trend": np.arange(1.0, sample.nobs + 1),
        "level.L1": sample.origin + cumulated(sample.values)[:-1],
    }
    returns = pd.Series(sample.values, sample.index, name="return")
    return OLS(returns, pd.DataFrame(regressors, sample.index)).fit(method="qr")


@batched(_procedure)
def dickey_fuller(
    data: Any,
    *,
    statistic: Literal["t", "phi3"] = "t",
    method: Literal["simulated", "wild"] = "simulated",
    alternative: Literal["less", "two-sided", "greater"] = "less",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> UnitRootResults:
    r"""The Dickey-Fuller test with a constant and a trend, and a p-value for this sample size.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    statistic : {"t", "phi3"}
        The t-ratio of the lagged level, or the F statistic of the lagged level and the trend.
    method : {"simulated", "wild"}
        Gaussian simulation, or the wild bootstrap, which allows for heteroskedasticity.
    alternative : {"less", "two-sided", "greater"}
        For the t-ratio: "less" is stationarity around a trend, and "greater" an explosive root.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    Results
        It adds ``ols``, the fitted regression, whose own p-values do not apply to the level or
        the trend.

    Notes
    -----
    The regression is :math:`\Delta y_t = \mu + \omega t + \gamma y_{t-1} + \nu_t`, with no lagged
    differences: the null is a random walk, not just any unit root. For that use statsmodels'
    ``adfuller``, or :func:`hegy`.

    References
    ----------
    Dickey and Fuller (1979), Journal of the American Statistical Association 74, 427-431, and
    (1981), Econometrica 49, 1057-1072.

    Lo and MacKinlay (1989), Journal of Econometrics 40, 203-238, eq. 14. Chow and Denning (1993),
    Journal of Econometrics 58, 385-401, footnote 11.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.dickey_fuller(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> result.conclusion, list(result.ols.params.index)
    ('fail to reject', ['const', 'trend', 'level.L1'])
    """
    sample = as_returns(data, kind, minimum=6)
    procedure = _procedure(sample.nobs, statistic, method, alternative)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    results = unit_root_results("Dickey-Fuller test", sample, procedure, outcome, method)
    results.ols = _fit(sample)
    return results
