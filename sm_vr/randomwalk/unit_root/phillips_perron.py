"""The Phillips-Perron Z(Phi3) test."""

from functools import partial
from typing import Any, Literal

import numpy as np

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice, counted, integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.kernels import lagged_products
from sm_vr.randomwalk.common.nulls import resampled
from sm_vr.randomwalk.unit_root.regression import UnitRootResults, regress, unit_root_results


def _lag_window(lags: int, kernel: str) -> FloatArray:
    x = np.arange(1, lags + 1) / (lags + 1)
    if kernel == "bartlett":
        return 1 - x
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)


def _statistic(returns: FloatArray, window: FloatArray) -> FloatArray:
    nobs, deviations, fit = returns.shape[1], demeaned(returns), regress(returns)
    short = sum_of_squares(deviations) / nobs
    long = short + 2 * (lagged_products(deviations, len(window)) * window).sum(axis=1) / nobs
    shift = nobs * fit.slope - nobs**2 * fit.leverage * (long - short) / 4
    return ((short * fit.phi3 - (long - short) / 2 * shift) / long)[:, None]


def _procedure(nobs: int, lags: int, kernel: str, method: str) -> Procedure:
    lags = integer("lags", lags, 0)
    if lags >= nobs:
        raise InfeasibleTestError(
            f"lags={lags} needs at least {lags + 1:,} returns, and there are {nobs:,}. Use fewer.",
            "short",
        )
    window = _lag_window(lags, choice("kernel", kernel, ("parzen", "bartlett")))
    statistic = partial(_statistic, window=window)
    null = resampled(choice("method", method, ("simulated", "wild")), statistic)
    return Procedure(("z_phi3",), statistic, null, "greater")


@batched(_procedure)
def phillips_perron(
    data: Any,
    *,
    lags: int = 10,
    kernel: Literal["parzen", "bartlett"] = "parzen",
    method: Literal["simulated", "wild"] = "simulated",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> UnitRootResults:
    r"""The Phillips-Perron Z(Phi3) test, as Chow and Denning use it.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    lags : int
        The lags in the long-run variance. Lag j has the kernel's weight at ``j / (lags + 1)``.
    kernel : {"parzen", "bartlett"}
    method : {"simulated", "wild"}
        Gaussian simulation, or the wild bootstrap, which allows for heteroskedasticity.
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
    In the regression of :func:`dickey_fuller`, with :math:`c` the slope's diagonal element of
    :math:`(X'X)^{-1}`,

    .. math:: Z(\Phi_3) = \frac{s^2}{\lambda^2} \Phi_3 - \frac{\lambda^2 - s^2}{2 \lambda^2}
              \left[n \hat\gamma - n^2 c \, \frac{\lambda^2 - s^2}{4}\right].

    The short- and long-run variances :math:`s^2` and :math:`\lambda^2` are those of the demeaned
    returns, the residuals under the null.

    References
    ----------
    Phillips and Perron (1988), Biometrika 75, 335-346.

    Chow and Denning (1993), Journal of Econometrics 58, 385-401, footnote 11.

    Examples
    --------
    >>> import sm_vr
    >>> sm_vr.phillips_perron(sm_vr.datasets.load_wti(), kind="price", rng=1).conclusion
    'fail to reject'
    """
    sample = as_returns(data, kind, minimum=6)
    procedure = _procedure(sample.nobs, lags, kernel, method)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    title = f"Phillips-Perron test ({kernel.title()} kernel, {counted(lags, 'lag')})"
    return unit_root_results(title, sample, procedure, outcome, method)
