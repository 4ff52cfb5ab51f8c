"""Durlauf's spectral shape test, in Deo's robust form."""

from typing import Any, Literal

import numpy as np

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.base.checks import choice
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.inference.von_mises import VonMises
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.kernels import robust_squares
from sm_vr.randomwalk.common.nulls import UNCORRELATED, resampled
from sm_vr.randomwalk.martingale.results import row_results


def _statistic(returns: FloatArray) -> FloatArray:
    lags = np.arange(1, returns.shape[1])
    return (robust_squares(demeaned(returns), len(lags)) / (lags * np.pi) ** 2).sum(axis=1)[:, None]


def _procedure(nobs: int, method: str) -> Procedure:
    wild = choice("method", method, ("wild", "asymptotic")) == "wild"
    null = resampled(method, _statistic) if wild else Formula([VonMises(1)])
    return Procedure(("cvm",), _statistic, null, "greater")


@batched(_procedure)
def spectral_shape(
    data: Any,
    *,
    method: Literal["wild", "asymptotic"] = "wild",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test that the spectrum of the returns is flat: no autocorrelation at any lag.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    method : {"wild", "asymptotic"}
        The wild bootstrap, or the Cramér-von Mises law.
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

    Notes
    -----
    With autocovariances :math:`\gamma_j` and :math:`\tau_j = \sum_t e_t^2 e_{t-j}^2 / (n - j)`, the
    squared distance of the cumulated spectrum from a straight line is

    .. math:: \sum_{j=1}^{n-1} \frac{n \gamma_j^2}{\tau_j (j \pi)^2} .

    References
    ----------
    Durlauf (1991), "Spectral based testing of the martingale hypothesis", Journal of Econometrics
    50. Deo (2000), Journal of Econometrics 99.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti().loc["2015":]
    >>> sm_vr.spectral_shape(oil, kind="price", rng=1).method
    'wild'
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, method)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    return row_results(
        sample,
        procedure,
        outcome,
        UNCORRELATED,
        "returns are autocorrelated",
        title="Spectral shape test",
        method=method,
        statistic_name="Cramer-von Mises statistic",
    )
