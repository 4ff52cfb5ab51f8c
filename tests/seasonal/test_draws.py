"""The seasonal bootstraps against draws made by hand, with the same signs, in either kernel.

The samples are short and have an outlier, so that the correction for leverage matters.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.regression.linear_model import OLS

import sm_vr
from sm_vr.core.native import compiled
from sm_vr.core.resampling.engine import generator
from sm_vr.core.resampling.samplers import random_signs

REPS, SEED = 19, 3


@pytest.fixture(params=sorted({compiled.available()[0], "numpy"}), autouse=True)
def _kernel(request, monkeypatch):
    monkeypatch.setenv("SM_VR_KERNEL", request.param)


def signs(length):
    return random_signs(generator(SEED, 0, 0), REPS, length)


def leverages(design):
    return np.diag(design @ np.linalg.pinv(design))


def test_hegy_flips_the_residuals_over_one_less_their_leverage():
    shocks = np.random.default_rng(0).standard_normal(60)
    shocks[25] = 8
    levels = signal.lfilter([1], [1, 0, 0, 0, -1], shocks)
    result = sm_vr.hegy(levels, 4, lags=1, reps=REPS, rng=SEED)
    fit = result.ols
    errors = np.r_[np.zeros(5), fit.resid / (1 - leverages(fit.model.exog))]
    polynomial = np.convolve([1, 0, 0, 0, -1], [1, -fit.params.iloc[-1]])
    drawn = [
        sm_vr.hegy(path, 4, lags=1, method="simulated", reps=1, signif=0.5).table["statistic"]
        for path in signal.lfilter([1], polynomial, signs(60) * errors)
    ]
    # The sample joins its 19 draws, and at 5% it must be beyond the second most extreme of them.
    pool = np.sort([result.table["statistic"], *drawn], axis=0)
    extreme = np.r_[pool[1, :2], pool[-2, 2:]]
    assert_allclose(result.table["crit_value"], extreme, rtol=1e-7)


@pytest.mark.parametrize("lags", [0, 2])
def test_canova_hansen_flips_the_residuals_over_one_less_their_leverage(lags):
    # The correction cancels unless the seasons differ in leverage and the lags mix them.
    returns = np.random.default_rng(1).standard_normal(48)
    returns[[4, 8, 16, 20, 28, 36]] = np.nan
    options = {"kind": "return", "form": "dummy", "bandwidth": 3}
    result = sm_vr.canova_hansen(returns, 4, lags=lags, reps=REPS, rng=SEED, **options)
    present = ~np.isnan(returns)
    dummies = np.eye(4)[np.arange(48) % 4][present]

    def fitted(values):
        past = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
        return OLS(values[lags:], np.column_stack([dummies[lags:], *past])).fit()

    def statistic(values):
        products = dummies[lags:].T * fitted(values).resid
        moving = np.array([np.convolve(row, np.ones(4)) for row in products])
        return np.sum((products.cumsum(axis=1) ** 2).mean(axis=1) * 4 / (moving**2).sum(axis=1))

    deviations = OLS(returns[present], dummies).fit().resid
    fit, drawn = fitted(deviations), []
    for errors in signs(42 - lags) * fit.resid / (1 - leverages(dummies[lags:])):
        path = list(deviations[:lags])
        for row, error in zip(dummies[lags:], errors, strict=True):
            path.append(np.r_[row, path[::-1][:lags]] @ fit.params + error)
        drawn.append(statistic(np.array(path)))
    assert_allclose(result.test_statistic, statistic(deviations))
    assert_allclose(result.crit_value, sorted([statistic(deviations), *drawn])[-2], rtol=1e-9)


@pytest.mark.parametrize("deterministic", ["n", "co", "coli"])
def test_johansen_is_the_same_in_numpy(monkeypatch, deterministic):
    levels = np.random.default_rng(2).standard_normal(400).cumsum()
    options = {"deterministic": deterministic, "reps": 39, "rng": SEED}
    own = sm_vr.periodic_johansen(levels, 4, **options).table
    monkeypatch.setenv("SM_VR_KERNEL", "numpy")
    assert_allclose(own, sm_vr.periodic_johansen(levels, 4, **options).table, rtol=1e-7)


def test_many_ranks_share_one_progress_bar(capsys):
    levels = np.random.default_rng(2).standard_normal(400).cumsum()
    sm_vr.periodic_johansen(levels, 5, reps=19, rng=SEED, progress=True)
    assert "95/95" in capsys.readouterr().err
