"""The shortcuts that only long samples take, against the plain way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.randomwalk.common.kernels import lagged_products
from sm_vr.randomwalk.ratios import automatic_vr


@pytest.mark.parametrize(("nobs", "lags"), [(40_000, 49), (40_960, 1024), (33_001, 8191)])
def test_lagged_products_by_block(nobs, lags):
    stack = np.random.default_rng(0).standard_t(4, (2, nobs))
    plain = [[row[lag:] @ row[:-lag] for lag in range(1, lags + 1)] for row in stack]
    assert_allclose(lagged_products(stack, lags), plain, rtol=0, atol=1e-9)


def with_and_without_far_lags(monkeypatch, returns, **options):
    options |= {"kind": "return", "reps": 99, "rng": 0}
    near = sm_vr.automatic_vr(returns, **options)
    monkeypatch.setattr(automatic_vr, "_FEWEST_LAGS", len(returns))
    return near, sm_vr.automatic_vr(returns, **options)


@pytest.mark.parametrize("bandwidth", [None, 10, 500])
def test_the_automatic_bootstrap_loses_nothing_with_its_far_lags(monkeypatch, bandwidth):
    returns = np.random.default_rng(1).standard_t(3, 40_000)
    near, whole = with_and_without_far_lags(monkeypatch, returns, bandwidth=bandwidth)
    assert (near.test_statistic, near.pvalue) == (whole.test_statistic, whole.pvalue)
    assert_allclose(
        [near.crit_lower, near.crit_upper], [whole.crit_lower, whole.crit_upper], atol=1e-5
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_far_lags_do_not_turn_ties_into_a_rejection(sign):
    returns = np.zeros(40_000)
    returns[[5, 6, 9000]] = 1, 1, sign
    options = {"demean": False, "bandwidth": 3, "alternative": "greater", "reps": 199, "rng": 0}
    # Half of all the draws give the two neighbours one sign, as the sample does.
    assert 0.4 < sm_vr.automatic_vr(returns, kind="return", **options).pvalue < 0.6
