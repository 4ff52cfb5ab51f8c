"""Escanciano and Lobato's portmanteau test, which chooses its own number of lags."""

from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import stats

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import choice, counted, warn
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.native.flips import Stack, centred, takes_flips
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import check_lags
from sm_vr.randomwalk.common.kernels import robust_squares
from sm_vr.randomwalk.common.nulls import UNCORRELATED, resampled
from sm_vr.randomwalk.martingale.results import row_results

# With fewer returns, more than one lag is chosen too often for the law of one.
_FEWEST_FOR_CHI2 = 500


def _chosen(returns: Stack, max_lags: int) -> tuple[FloatArray, IntArray]:
    """Each sample's Q, as a column, and its number of lags."""
    terms, log = robust_squares(centred(returns), max_lags), np.log(returns.shape[1])
    sums, penalties = terms.cumsum(axis=1), np.where(terms.max(axis=1) <= 2.4 * log, log, 2.0)
    best = (sums - penalties[:, None] * np.arange(1, max_lags + 1)).argmax(axis=1)
    return np.take_along_axis(sums, best[:, None], axis=1), best + 1


@takes_flips
def _statistic(returns: Stack, max_lags: int) -> FloatArray:
    return _chosen(returns, max_lags)[0]


def _procedure(nobs: int, max_lags: int, method: str) -> Procedure:
    statistic = partial(_statistic, max_lags=check_lags("max_lags", max_lags, nobs))
    wild = choice("method", method, ("asymptotic", "wild")) == "wild"
    null = resampled(method, statistic) if wild else Formula([stats.chi2(1)])
    return Procedure(("q",), statistic, null, "greater")


@batched(_procedure)
def automatic_portmanteau(
    data: Any,
    *,
    max_lags: int = 10,
    method: Literal["asymptotic", "wild"] = "asymptotic",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test for autocorrelation at a number of lags that the data choose.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    max_lags : int
        The most lags that may be chosen.
    method : {"asymptotic", "wild"}
        The chi-squared law with one degree of freedom, or the wild bootstrap, in which each draw
        chooses its own lags. Below 500 returns the first rejects too often, and warns.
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
        The statistic is Q at the chosen ``lags``.

    Notes
    -----
    With autocovariances :math:`\gamma_j` and :math:`\tau_j = \sum_t e_t^2 e_{t-j}^2 / (n - j)`,

    .. math:: Q_p = \sum_{j=1}^p n \gamma_j^2 / \tau_j .

    The lags are the first :math:`p` that maximises :math:`Q_p - \pi p`. The penalty :math:`\pi` is
    :math:`\log n`, or 2 if some term is above :math:`2.4 \log n`.

    References
    ----------
    Escanciano and Lobato (2009), "An automatic portmanteau test for serial correlation", Journal of
    Econometrics 151.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.automatic_portmanteau(sm_vr.datasets.load_wti(), kind="price")
    >>> result.lags, round(result.pvalue, 3)
    (1, 0.348)
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, max_lags, method)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    lags = int(_chosen(sample.values[None], int(max_lags))[1][0])
    if method == "asymptotic" and sample.nobs < _FEWEST_FOR_CHI2:
        warn(
            f"With fewer than {_FEWEST_FOR_CHI2} returns, the chi-squared law rejects too often: "
            'up to twice as often as it should at 128. Pass method="wild".',
            sample.notes,
        )
    return row_results(
        sample,
        procedure,
        outcome,
        UNCORRELATED,
        f"returns are autocorrelated, within {counted(lags, 'lag')}",
        {"lags": lags},
        title="Automatic portmanteau test",
        method=method,
        statistic_name=f"Q({lags})",
        df=1 if method == "asymptotic" else None,
    )
