"""Andrews and Ploberger's tests of white noise against ARMA(1,1)."""

from typing import Any, Literal

import numpy as np
from scipy import special

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.kernels import lagged_products
from sm_vr.randomwalk.common.nulls import UNCORRELATED, resampled
from sm_vr.randomwalk.martingale.results import row_results

_GRID = np.arange(-80, 81) / 100
# Beyond this lag, every power on the grid is below rounding error.
_REACH = 160


def _statistics(returns: FloatArray) -> FloatArray:
    """The filters are never run: their sums follow from the autocorrelations."""
    nobs, errors = returns.shape[1], demeaned(returns)
    errors /= np.sqrt(sum_of_squares(errors))[:, None]
    lags = min(_REACH, nobs - 1)
    powers = _GRID ** np.arange(lags + 1)[:, None]
    cross = lagged_products(errors, lags) @ powers[:-1]
    last = errors[:, : -lags - 2 : -1] @ powers
    squares = (1 + 2 * _GRID * cross - last**2) / (1 - _GRID**2)
    explained = cross**2 * (nobs - 1) / nobs
    lm, lr = (1 - _GRID**2) * explained * (nobs - 1), -nobs * np.log1p(-explained / squares)
    return special.logsumexp(np.stack([lm, lr], axis=1) / 2, axis=2) - np.log(len(_GRID))


def _procedure(nobs: int) -> Procedure:
    return Procedure(("lm", "lr"), _statistics, resampled("wild", _statistics), "greater")


@batched(_procedure)
def average_exponential(
    data: Any,
    *,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test for white noise against ARMA(1,1): weak autocorrelation that dies away slowly.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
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
        The statistic is the LM form. ``table`` has the rows ``lm`` and ``lr``.

    Notes
    -----
    For :math:`b = -0.80, -0.79, \dots, 0.80`, let :math:`x_t = e_t + b x_{t-1}`,
    :math:`c = \sum e_{t+1} x_t` and :math:`v` be the variance of the returns. Then

    .. math:: LM(b) = \frac{(1 - b^2) c^2}{n v^2}, \qquad
              LR(b) = -n \log\Big(1 - \frac{c^2}{n v \sum x_t^2}\Big),

    and each statistic is the log of the mean over :math:`b` of :math:`\exp(\cdot / 2)`. The
    p-values come from the wild bootstrap, as the published critical values need a constant
    variance.

    References
    ----------
    Andrews and Ploberger (1996), "Testing for serial correlation against an ARMA(1,1) process",
    Journal of the American Statistical Association 91.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.average_exponential(sm_vr.datasets.load_wti(), kind="price", reps=99, rng=1)
    >>> result.table["statistic"].round(2).tolist()
    [6.56, 7.55]
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    return row_results(
        sample,
        procedure,
        outcome,
        UNCORRELATED,
        "returns are autocorrelated",
        title="Average exponential test",
        method="wild",
        statistic_name="LM",
    )
