"""Time the wild HEGY and Johansen tests against a loop over statsmodels' own fits."""

import warnings
from collections.abc import Callable

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import sm_vr
from benchmarks.timing import race

RETURNS, PERIOD, REPS = 5_000, 5, 999
PEER_ROUNDS = 100


def _race(ours: Callable[[], object], peer: Callable[[], object], calls: int) -> list[float]:
    """The best times of `ours` and of `calls` rounds of `peer`, scaled up from fewer rounds."""
    mine, theirs = race(ours, lambda: [peer() for _ in range(PEER_ROUNDS)])
    return [mine, theirs * calls / PEER_ROUNDS]


def _walk() -> np.ndarray:
    return np.random.default_rng(0).standard_normal(RETURNS + 1).cumsum()


def hegy_against_ols() -> list[float]:
    """Seconds for wild `hegy` with no lags, and for 999 OLS fits with three F-tests each.

    The peer is given its design matrix and its restrictions, and draws nothing.
    """
    levels = _walk()
    model = sm_vr.hegy(levels, PERIOD, lags=0, reps=19, rng=0).ols.model
    pi = np.eye(model.exog.shape[1])[-PERIOD:]

    def peer() -> object:
        fit = OLS(model.endog, model.exog).fit()
        return [fit.f_test(rows) for rows in (pi[1:3], pi[3:], pi[1:])]

    return _race(lambda: sm_vr.hegy(levels, PERIOD, lags=0, reps=REPS, rng=0), peer, REPS)


def johansen_against_statsmodels() -> list[float]:
    """Seconds for wild `periodic_johansen`, and for a `coint_johansen` call per draw and rank."""
    levels = _walk()[:RETURNS]
    weeks = levels.reshape(-1, PERIOD)
    with warnings.catch_warnings():
        # Some versions of coint_johansen warn about their own complex arithmetic.
        warnings.simplefilter("ignore")
        return _race(
            lambda: sm_vr.periodic_johansen(levels, PERIOD, k_ar_diff=1, reps=REPS, rng=0),
            lambda: coint_johansen(weeks, 0, 1),
            PERIOD * REPS,
        )
