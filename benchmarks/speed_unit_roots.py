"""Time the wild HEGY and Johansen tests against a loop over statsmodels' own fits."""

import time
import warnings
from collections.abc import Callable

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import sm_vr

RETURNS, PERIOD, REPS = 5_000, 5, 999
PEER_ROUNDS, REPEATS = 100, 5


def _seconds(work: Callable[[], object], rounds: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(rounds):
        work()
    return (time.perf_counter() - start) / rounds


def _race(
    ours: Callable[[], object], peer: Callable[[], object], calls: int
) -> tuple[float, float]:
    """The best times of `ours` and of `calls` rounds of `peer`, scaled up from fewer rounds."""
    # Taking turns spreads any other load on the machine over both.
    times = [(_seconds(ours), calls * _seconds(peer, PEER_ROUNDS)) for _ in range(REPEATS)]
    mine, theirs = zip(*times, strict=True)
    return min(mine), min(theirs)


def _walk() -> np.ndarray:
    return np.random.default_rng(0).standard_normal(RETURNS + 1).cumsum()


def hegy_against_ols() -> tuple[float, float]:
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


def johansen_against_statsmodels() -> tuple[float, float]:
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


if __name__ == "__main__":
    for race in (hegy_against_ols, johansen_against_statsmodels):
        ours, theirs = race()
        print(f"{race.__name__}: {ours:.3f} s against {theirs:.2f} s, {theirs / ours:.0f} times")
