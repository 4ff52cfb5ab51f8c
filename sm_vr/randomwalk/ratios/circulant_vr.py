"""Tse, Ng and Zhang's circulant variance ratio."""

from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import stats

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import ALTERNATIVES, Formula, Law
from sm_vr.core.inference.procedure import Null, Procedure, batched
from sm_vr.core.inference.rules import Largest
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, rule_for
from sm_vr.randomwalk.common.kernels import fejer_weights, iid_variances, overlapping_squares
from sm_vr.randomwalk.common.nulls import hypothesis, resampled
from sm_vr.randomwalk.common.results import RatioResults, ratio_results
from sm_vr.randomwalk.ratios.quadratic import QuadraticRatio


def _ratios(returns: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """R_c, whose sums run on from the end of the sample into its start."""
    deviations = demeaned(returns)
    wrapped = (np.hstack([deviations, deviations[:, : q - 1]]) for q in horizons)
    squares = [overlapping_squares(x, (q,)) / q for x, q in zip(wrapped, horizons, strict=True)]
    return np.hstack(squares) / sum_of_squares(deviations)[:, None]


def _moments(nobs: int, horizons: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """The exact mean and the asymptotic standard deviation of R_c."""
    mean = (nobs - np.array(horizons)) / (nobs - 1)
    return mean, mean * np.sqrt(iid_variances(nobs, horizons))


def _statistics(returns: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    mean, error = _moments(returns.shape[1], horizons)
    return (_ratios(returns, horizons) - mean) / error


def _z_law(nobs: int, horizon: int, method: str) -> Any:
    (mean,), (error,) = _moments(nobs, (horizon,))
    if method == "exact":
        return QuadraticRatio((fejer_weights(nobs, horizon) - mean) / error)
    # R_c / q lies between 0 and 1; the Beta law takes its two moments.
    share = mean / horizon
    size = share * (1 - share) / (error / horizon) ** 2 - 1
    return stats.beta(share * size, (1 - share) * size, loc=-mean / error, scale=horizon / error)


def _procedure(nobs: int, horizons: Horizons, method: str, alternative: str) -> Procedure:
    choice("method", method, ("beta", "exact", "wild"))
    choice("alternative", alternative, ALTERNATIVES)
    # At n - 1 each sum is minus one return, and the ratio is a constant.
    checked = check_horizons(horizons, nobs, spare=2)
    statistic = partial(_statistics, horizons=checked)
    null: Law | Null = (
        resampled(method, statistic)
        if method == "wild"
        else Formula([_z_law(nobs, horizon, method) for horizon in checked])
    )
    return Procedure(checked, statistic, null, alternative, rule_for(horizons, Largest()))


@batched(_procedure)
def circulant_vr(
    data: Any,
    horizons: Horizons = None,
    *,
    method: Literal["beta", "exact", "wild"] = "beta",
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Tse, Ng and Zhang's small-sample test, on sums that wrap around the end of the sample.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    method : {"beta", "exact", "wild"}
        Tse, Ng and Zhang's Beta approximation or the exact law, both for Gaussian returns with one
        variance; or the wild bootstrap, which needs neither.
    alternative : {"two-sided", "less", "greater"}
        "less" is mean reversion, and "greater" momentum.
    adjust : {"bootstrap", "sidak", "holm", "hochberg"}, optional
        How ``pvalue_adj`` allows for several horizons. The default is "bootstrap" (step-down) where
        there are draws, and "sidak" otherwise.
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
        ``table`` has :math:`R_c` as ``ratio``, its z as ``statistic``, ``pvalue`` and
        ``pvalue_adj``.

    Notes
    -----
    With :math:`e_{n+t} = e_t`,

    .. math:: R_c = \frac{\sum_{t=1}^n (e_t + \dots + e_{t+q-1})^2}{q \sum_t e_t^2}.

    Its mean is :math:`(n-q)/(n-1)` whether or not :math:`q` divides :math:`n`, so no data are
    dropped. Its eigenvalues are the Fejér weights, so its exact law has no limit of size.

    References
    ----------
    Tse, Ng and Zhang (2001), "A small-sample overlapping variance-ratio test"; Journal of Time
    Series Analysis 25 (2004), 127-135.

    Examples
    --------
    >>> import sm_vr
    >>> yearly = sm_vr.datasets.load_wti().dropna().iloc[::252]
    >>> sm_vr.circulant_vr(yearly, 4, kind="price", method="exact").conclusion
    'fail to reject'
    """
    sample = as_returns(data, kind)
    procedure = _procedure(sample.nobs, horizons, method, alternative)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    if method == "beta" and 6 * procedure.rows[-1] > sample.nobs:
        sample.notes.append(
            'The Beta approximation is poor beyond a sixth of the sample. Pass method="exact".'
        )
    return ratio_results(
        sample,
        procedure,
        outcome,
        _ratios(sample.values[None], procedure.rows)[0],
        title="Circulant variance-ratio test",
        h0=hypothesis(method, robust=False),
        method=method,
        adjust=adjust,
    )
