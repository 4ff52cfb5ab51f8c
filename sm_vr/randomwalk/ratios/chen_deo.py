"""Chen and Deo's power-transformed variance ratio."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import fft, stats

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula, Law, Tails
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.inference.rules import Critical, Row, with_wald_form
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons, is_joint, rule_for
from sm_vr.randomwalk.common.kernels import (
    fejer_weights,
    lag_variances,
    lag_weights,
    ratio_covariances,
)
from sm_vr.randomwalk.common.nulls import UNCORRELATED
from sm_vr.randomwalk.common.results import RatioResults, ratio_results


def _transformed(returns: FloatArray, horizons: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """The periodogram ratios V and their powers beta (Charles and Darné 2009, eqs. 8 and 9)."""
    nobs, deviations = returns.shape[1], demeaned(returns)
    count = (nobs - 1) // 2
    windows = np.array([fejer_weights(nobs, horizon)[:count] for horizon in horizons])
    first, second, third = ((windows**power).sum(axis=1) for power in (1, 2, 3))
    periodogram = np.abs(fft.rfft(deviations)[:, 1 : count + 1]) ** 2
    scale = 2 * (nobs - 1) / (nobs * (nobs - np.array(horizons)))
    ratios = scale * np.einsum("mj,kj->mk", periodogram, windows)
    return ratios / sum_of_squares(deviations)[:, None], 1 - 2 * first * third / (3 * second**2)


def _covariances(returns: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """L Omega L', the finite-sample covariance of the ratios V."""
    n, q = returns.shape[1], np.array(horizons)
    lags = np.arange(1, horizons[-1] + 1)
    tau = lag_variances(demeaned(returns), len(lags), robust=True) * (n - 1) ** 2 / (n - lags - 4)
    diagonal = ((n - lags) * tau + lags) / n**2
    loadings = np.pad(lag_weights(horizons), [(0, 0), (0, 1)]) * (n / (n - q))[:, None]
    last = n / (n - 1) - q * n / (n - q)
    cross = np.einsum("mj,aj,b->mab", 2 * diagonal / n, loadings, last)
    corner = 2 * np.outer(last, last) / n**2
    return ratio_covariances(loadings, diagonal) + cross + cross.transpose(0, 2, 1) + corner


def _statistics(returns: FloatArray, horizons: tuple[int, ...], signed: bool) -> FloatArray:
    """The z of each V^beta, then QP: negated, if `signed`, where the ratios lie above one."""
    ratios, beta = _transformed(returns, horizons)
    covariances = _covariances(returns, horizons)
    means = 1 + beta * (beta - 1) * np.einsum("mii->mi", covariances) / 2
    statistics = with_wald_form(ratios**beta - means, covariances * np.outer(beta, beta))
    if signed:
        statistics[:, -1] *= np.where((ratios**beta - 1).sum(axis=1) < 0, 1, -1)
    return statistics


@dataclass(frozen=True)
class _SignedChi2:
    """A chi-squared variable with a random sign."""

    df: int

    def sf(self, x: FloatArray) -> FloatArray:
        half = stats.chi2.sf(np.abs(x), self.df) / 2
        return np.where(x > 0, half, 1 - half)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self.sf(-x)

    def isf(self, area: float) -> float:
        return np.sign(0.5 - area) * stats.chi2.isf(2 * min(area, 1 - area), self.df)

    def ppf(self, area: float) -> float:
        return -self.isf(area)


class _Unsigned(Row):
    """Report QP itself. With the wrong sign it cannot reject, however large it is."""

    def decide(
        self, statistics: FloatArray, law: Law, tails: Tails
    ) -> tuple[FloatArray, FloatArray]:
        signed, pvalues = super().decide(statistics, law, tails)
        return np.abs(signed), pvalues

    def critical(self, observed: FloatArray, law: Law, tails: Tails, signif: float) -> Critical:
        return (
            super().critical(observed, law, tails, signif) if observed[-1] >= 0 else (None, np.inf)
        )


def _procedure(nobs: int, horizons: Horizons, alternative: str) -> Procedure:
    less = choice("alternative", alternative, ("two-sided", "less")) == "less"
    checked = check_horizons(horizons, nobs, spare=5)
    count, statistic = len(checked), partial(_statistics, horizons=checked, signed=less)
    law = Formula([stats.norm] * count + [_SignedChi2(count) if less else stats.chi2(count)])
    tails = (alternative,) * count + ("greater",)
    return Procedure(checked, statistic, law, tails, rule_for(horizons, _Unsigned(-1)))


@batched(_procedure)
def chen_deo(
    data: Any,
    horizons: Horizons = None,
    *,
    alternative: Literal["two-sided", "less"] = "two-sided",
    adjust: Literal["bootstrap", "sidak", "holm", "hochberg"] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RatioResults:
    r"""Chen and Deo's test: a power of the ratio that is close to normal at long horizons too.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    alternative : {"two-sided", "less"}
        "less" is mean reversion. The joint test then rejects when the transformed ratios sum to
        less than their number and QP passes the upper ``2 * signif`` point.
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
        The statistic is z for one horizon and QP for several. ``table`` has the untransformed
        ``ratio``, the z of its power as ``statistic``, ``pvalue``, ``pvalue_adj`` and ``beta``.

    Notes
    -----
    :math:`V` averages the periodogram with the Fejér weights :math:`W_j`, and is raised to

    .. math:: \beta = 1 - \frac{2}{3} \frac{\sum W_j \sum W_j^3}{(\sum W_j^2)^2}.

    QP is the Wald form of the :math:`V^\beta` in a covariance that is robust to conditional
    heteroskedasticity, and is chi-squared with a degree of freedom for each horizon.

    References
    ----------
    Chen and Deo (2006), "The variance ratio statistic at large horizons", Econometric Theory 22,
    206-234.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, sections 2.2 and 3.4.3.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.chen_deo(sm_vr.datasets.load_wti(), [2, 5, 10, 30], kind="price")
    >>> round(result.test_statistic, 3)
    15.801
    """
    sample = as_returns(data, kind, minimum=7)
    procedure = _procedure(sample.nobs, horizons, alternative)
    procedure.check_adjust(adjust)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    if outcome.critical == (None, np.inf):
        sample.notes.append("The ratios lie above one, so no value of QP shows mean reversion.")
    (ratios,), beta = _transformed(sample.values[None], procedure.rows)
    return ratio_results(
        sample,
        procedure,
        outcome,
        ratios,
        title="Chen-Deo test",
        h0=UNCORRELATED,
        method="asymptotic",
        adjust=adjust,
        df=len(beta) if is_joint(horizons) else None,
        beta=beta,
    )
