"""A test on moving windows, with an answer that holds over all of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.simulate import GARCH, Jumps


def run(returns, seed=0, window=100, **options):
    options = {"kind": "return", "reps": 99, "rng": seed, "step": 50} | options
    return sm_vr.moving_windows(returns, window, **options)


def test_the_level_holds_over_all_windows():
    samples = GARCH(0.02, 0.1, 0.88).sample(600, 300, rng=0)
    results = [run(x, seed) for seed, x in enumerate(samples)]
    assert 0.02 <= np.mean([result.pvalue <= 0.05 for result in results]) <= 0.085
    assert np.mean([result.table["pvalue"].min() <= 0.05 for result in results]) > 0.25


def test_the_level_holds_on_a_peg():
    samples = Jumps(0.05, 1, 0).sample(600, 40, rng=1)
    assert sum(run(x, seed, 200).pvalue <= 0.05 for seed, x in enumerate(samples)) <= 3


@pytest.mark.parametrize("test", [sm_vr.variance_ratio, sm_vr.chow_denning])
def test_a_predictable_stretch_is_dated(test):
    days = pd.bdate_range("2010", periods=2000)
    returns = np.random.default_rng(2).standard_normal(2000)
    returns[1001:1400] += 0.5 * returns[1000:1399]
    result = run(pd.Series(returns, days), window=200, test=test)
    ((start, end),) = result.periods
    assert days[800] < start < days[1100]
    assert days[1300] < end < days[1600]
    assert (result.table["pvalue_adj"] >= result.table["pvalue"]).all()
    assert result.adjustment == ("holm" if test is sm_vr.chow_denning else "shared signs")


def test_each_window_has_the_statistic_of_the_single_call_on_any_number_of_workers():
    returns = np.random.default_rng(3).standard_normal(400)
    result = run(returns, options={"horizons": 4})
    single = [
        sm_vr.variance_ratio(returns[at : at + 100], 4, kind="return", rng=0).test_statistic
        for at in range(0, 301, 50)
    ]
    assert_allclose(result.table["statistic"], single)
    pd.testing.assert_frame_equal(
        run(returns, options={"horizons": 4}, n_jobs=2).table, result.table
    )
    with pytest.raises(sm_vr.InfeasibleTestError, match="shorter window"):
        run(returns, window=500)
