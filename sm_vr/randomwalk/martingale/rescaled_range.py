"""Lo's modified rescaled range: a test for long memory."""

from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import optimize

from sm_vr.core.base.arrays import FloatArray, IntArray, demeaned
from sm_vr.core.base.checks import choice, integer
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import check_lags
from sm_vr.randomwalk.common.kernels import autocorrelations, long_run_variance
from sm_vr.randomwalk.common.nulls import Hypothesis, resampled
from sm_vr.randomwalk.martingale.results import row_results

_SHORT_MEMORY = Hypothesis("the returns have no long memory")
_FEWEST_FOR_LIMIT = 1000


class _BridgeRange:
    """The law of the range of a Brownian bridge."""

    def sf(self, v: Any) -> Any:
        squares = (np.arange(1, 40) * np.maximum(v, 0.2)[..., None]) ** 2
        return np.clip(2 * ((4 * squares - 1) * np.exp(-2 * squares)).sum(axis=-1), 0, 1)

    def cdf(self, v: Any) -> Any:
        return 1 - self.sf(v)

    def isf(self, area: float) -> float:
        return optimize.brentq(lambda v: self.sf(v) - area, 0.2, 20)

    def ppf(self, area: float) -> float:
        return self.isf(1 - area)


def _lags(errors: FloatArray, lags: int | None) -> IntArray:
    """The lags of each sample: as given, or by Andrews' AR(1) rule."""
    count, nobs = errors.shape
    if lags is not None:
        return np.full(count, lags)
    rho = np.nan_to_num(autocorrelations(errors, 1)[:, 0])
    chosen = (1.5 * nobs) ** (1 / 3) * np.abs(2 * rho / (1 - rho**2)) ** (2 / 3)
    return np.minimum(chosen, nobs - 1).astype(np.int64)


def _statistic(returns: FloatArray, lags: int | None) -> FloatArray:
    errors = demeaned(returns)
    variances = errors.shape[1] * long_run_variance(errors, _lags(errors, lags))
    return (np.ptp(errors.cumsum(axis=1), axis=1) / np.sqrt(variances))[:, None]


def _procedure(nobs: int, lags: int | None, method: str) -> Procedure:
    if lags is not None:
        lags = integer("lags", lags, 0) and check_lags("lags", lags, nobs)
    statistic = partial(_statistic, lags=lags)
    wild = choice("method", method, ("wild", "asymptotic")) == "wild"
    null = resampled(method, statistic) if wild else Formula([_BridgeRange()])
    return Procedure(("v",), statistic, null, "two-sided")


@batched(_procedure)
def rescaled_range(
    data: Any,
    lags: int | None = None,
    *,
    method: Literal["wild", "asymptotic"] = "wild",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test for long memory in the returns, allowing for autocorrelation at short lags.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    lags : int, optional
        The lags of the long-run variance. Zero gives the classical statistic. The default is
        :math:`(3n/2)^{1/3} |2\rho_1 / (1 - \rho_1^2)|^{2/3}`, rounded down.
    method : {"wild", "asymptotic"}
        The wild bootstrap, or Lo's law, the range of a Brownian bridge, which needs a long sample
        with a steady volatility.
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
        The statistic is V, with its ``lags``. The test is two-sided.

    Notes
    -----
    With :math:`\sigma_q^2` Bartlett's long-run variance at :math:`q` lags,

    .. math:: V = \frac{\max_k \sum_{t \le k} e_t - \min_k \sum_{t \le k} e_t}{\sigma_q \sqrt{n}} .

    A break in the drift also gives a large V.

    References
    ----------
    Lo (1991), "Long-term memory in stock market prices", Econometrica 59, 1279-1313.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.rescaled_range(sm_vr.datasets.load_wti(), 5, kind="price", rng=1)
    >>> round(result.test_statistic, 3), result.conclusion
    (1.118, 'fail to reject')
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, lags, method)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    if method == "asymptotic" and sample.nobs < _FEWEST_FOR_LIMIT:
        sample.notes.append(
            f"With fewer than {_FEWEST_FOR_LIMIT:,} returns, the limit law finds too small a range "
            'too often. Pass method="wild".'
        )
    lower, upper = outcome.law.areas(outcome.statistics[None])
    meaning = "the range is too small, as when the level reverts to its trend"
    if upper.item() < lower.item():
        meaning = "the range is too large, as with long memory or a break in the drift"
    return row_results(
        sample,
        procedure,
        outcome,
        _SHORT_MEMORY._replace(steady_volatility=method == "asymptotic"),
        meaning,
        {"lags": _lags(demeaned(sample.values[None]), lags)[0]},
        title="Modified rescaled range",
        method=method,
        statistic_name="V",
    )
