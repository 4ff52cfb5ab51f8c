"""The test net of a model of the mean."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import sm_vr
from sm_vr.core.inference.mean_model import MeanModel
from sm_vr.simulate import GARCH, SeasonalWalk

SHOCKS = GARCH(0.02, 0.10, 0.88)


def net(data, seed=1, **options):
    return sm_vr.variance_ratio(data, **{"kind": "return", "reps": 99, "rng": seed} | options)


def rate(samples, **options):
    return np.mean([net(x, seed, **options).pvalue <= 0.05 for seed, x in enumerate(samples)])


def test_the_fit_is_that_of_a_slow_search_by_least_squares():
    rng = np.random.default_rng(0)
    x, stack = rng.standard_normal(120), rng.standard_normal((3, 120)) + (np.arange(120) > 70)
    residuals, found = MeanModel(np.column_stack([np.ones(120), x]), 2, 1).fit(stack)
    for y, own, (start,) in zip(stack, residuals, found, strict=True):
        fits = {}
        for at in range(13, 110):
            design = np.column_stack([np.ones(118), x[2:], y[1:-1], y[:-2], np.arange(2, 120) < at])
            fits[at] = y[2:] - design @ np.linalg.lstsq(design, y[2:], rcond=None)[0]
        best = min(fits, key=lambda at: fits[at] @ fits[at])
        assert start == best
        assert_allclose(own, fits[best], atol=1e-10)


def test_the_samples_own_errors_give_back_the_sample():
    y = signal.lfilter([1], [1, -0.5, 0.2], np.random.default_rng(1).standard_normal(200)) + 3
    fitted = MeanModel(np.ones((200, 1)), 2, 2).fitted(y)
    assert_allclose(fitted.refitted(fitted.residuals[None])[0], fitted.residuals, atol=1e-9)


@pytest.mark.parametrize("options", [{"breaks": 1}, {"breaks": [150]}])
def test_a_break_in_drift_is_no_momentum(options):
    samples = SHOCKS.sample(300, 200, rng=2) + 0.6 * (np.arange(300) >= 150)
    assert 0.015 <= rate(samples, **options) <= 0.09
    assert rate(samples[:40]) > 0.6


def test_lags_allow_for_thin_trading_and_a_break_keeps_power():
    samples = signal.lfilter([1], [1, -0.3], SHOCKS.sample(300, 200, rng=3))
    assert 0.015 <= rate(samples, lags=1) <= 0.09
    assert rate(samples[:40], breaks=1) >= 0.9


@pytest.mark.parametrize("lost", [True, False])
def test_season_means_hold_across_gaps(lost):
    rng, days = np.random.default_rng(4), pd.bdate_range("2020-01-01", periods=300)
    kept, series = rng.random(300) > 0.05, []
    for noise in SHOCKS.sample(300, 120, rng):
        moves = noise + np.array([3, 2, 0, -2, -3])[days.day_of_week]
        series.append(pd.Series(moves.cumsum()[kept] if lost else moves[kept].cumsum(), days[kept]))
    assert rate(series, kind="level", seasonal=True) <= 0.1
    assert rate(series[:10], kind="level") == 1


def test_regressors_are_matched_by_date_or_by_row():
    rng, days = np.random.default_rng(5), pd.bdate_range("2020-01-01", periods=400)
    market = pd.Series(signal.lfilter([1], [1, -0.6], rng.standard_normal(400)), days)
    level = (market + rng.standard_normal(400)).cumsum()
    dated = net(level, kind="level", exog=market[::-1])
    assert (dated.conclusion, net(level, kind="level").conclusion) == ("fail to reject", "reject")
    assert "net of 1 regressor" in dated.h0
    for rows in (market.to_numpy(), market.to_numpy()[1:]):
        assert_allclose(net(level, kind="level", exog=rows).table, dated.table)
    with pytest.raises(ValueError, match=r"missing.*first at 2020-01-02"):
        net(level, kind="level", exog=market[5:])
    with pytest.raises(sm_vr.InfeasibleTestError, match="exactly"):
        net(level, kind="level", exog=level.diff())


def test_breaks_are_given_and_reported_as_dates():
    months = pd.period_range("2000-01", periods=200, freq="M")
    series = pd.Series(np.random.default_rng(6).standard_normal(200), months)
    series["2008-09":] += 9
    series = series.cumsum()
    found = net(series, kind="level", breaks=1)
    assert found.breaks == [pd.Period("2008-09")]
    assert found.to_dict()["breaks"] == ["2008-09"]
    assert_allclose(
        net(series, kind="level", breaks="2008-09-15").table["ratio"], found.table["ratio"]
    )
    assert net(series.to_numpy(), kind="level", breaks=1).breaks == [104]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": ["2008"]}, "no dates"),
        ({"breaks": [500]}, "two returns on each side"),
        ({"breaks": True}, "whole number"),
        ({"breaks": 40}, "at least"),
        ({"lags": 90}, "at least"),
        ({"period": 4}, "seasonal=True"),
        ({"exog": np.ones(7)}, "7 rows"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        net(np.random.default_rng(0).standard_normal(100), **options)


def test_size_power_heeds_the_model():
    options = {"seasonal": True, "reps": 39}
    study = sm_vr.size_power(
        sm_vr.variance_ratio, SeasonalWalk(4), 80, reps=20, levels=0.05, options=options, rng=0
    )
    assert "period=4" in study.summary().as_text()
    assert study.failures == 0
