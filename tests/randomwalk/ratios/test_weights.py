"""Ratios weighted by volatility, alone and beside the plain ones."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal

import sm_vr
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.mean_model import MeanModel
from sm_vr.core.inference.procedure import Procedure, procedure_for
from sm_vr.core.inference.union import SmallestOfTests
from sm_vr.core.resampling.engine import Draws
from sm_vr.randomwalk.common import volatility
from sm_vr.randomwalk.common.volatility import volatility_scale, weighted_returns
from sm_vr.simulate import GARCH, Gaussian, RandomWalk, StochasticVolatility

VOLATILE = GARCH(0.02, 0.15, 0.83)


def run(data, weights="both", **options):
    options = {"kind": "return", "reps": 199, "rng": 1} | options
    return sm_vr.variance_ratio(data, weights=weights, **options)


def regimes(calm, turbulent, seed=0):
    """MA(1) returns with one coefficient in calm times, and another in a long crisis."""
    noise, crisis = np.random.default_rng(seed).standard_normal(3001), np.arange(3000) >= 2700
    return (noise[1:] + np.where(crisis, turbulent, calm) * noise[:-1]) * np.where(crisis, 15, 1)


def test_the_scale_is_that_of_a_slow_loop():
    stack = VOLATILE.sample(200, 3, rng=0)
    for returns, found in zip(stack, volatility_scale(stack), strict=True):
        sizes, fits = abs(returns - np.median(returns)), []
        for memory, share in product((0.6, 0.8, 0.9, 0.95, 0.98), (0.02, 0.1, 0.3, 0.6)):
            moving, scale = 1.0, []
            for size in sizes / sizes.mean():
                scale.append(share + (1 - share) * moving)
                moving = memory * moving + (1 - memory) * size
            width = np.array(scale) * np.mean(sizes / scale)
            fits.append((np.sum(-np.log(2 * width) - sizes / width), scale))
        assert_allclose(found, max(fits)[1])
    assert_allclose(volatility_scale(np.full(20, 3.0)), 1)


def test_the_drift_neither_adds_nor_removes_a_slow_component(monkeypatch):
    scale = np.repeat([1.0, 6.0], [5, 15])
    monkeypatch.setattr(volatility, "volatility_scale", lambda returns: scale)
    # Independent shocks of that scale then have the covariance of demeaned white noise.
    response = weighted_returns(np.diag(scale))
    assert_allclose(response.T @ response, np.eye(20) - 1 / 20, atol=1e-12)


def test_weighted_ratios_ignore_scale_and_drift_and_are_those_of_the_weighted_returns():
    returns = VOLATILE.sample(500, rng=1)[0]
    result = run(returns, "volatility")
    pd.testing.assert_frame_equal(run(0.01 * returns + 0.003, "volatility").table, result.table)
    assert_allclose(result.table["ratio"], run(weighted_returns(returns), None).table["ratio"])


def test_the_weighted_mean_model_is_weighted_least_squares():
    rng = np.random.default_rng(2)
    terms, weights = np.c_[np.ones(60), rng.standard_normal(60)], rng.uniform(0.1, 3, 59)
    returns = rng.standard_normal(60) + (np.arange(60) > 30)
    fits = {
        at: sm.WLS(
            returns[1:], np.c_[returns[:-1], terms[1:], np.arange(1, 60) < at], weights**2
        ).fit()
        for at in range(6, 56)
    }
    best = min(fits, key=lambda at: fits[at].ssr)
    fitted = MeanModel(terms, 1, 1, weights).fitted(returns)
    assert fitted.breaks.tolist() == [best]
    assert_allclose(fitted.residuals, fits[best].wresid)
    assert_allclose(fitted.slopes, fits[best].params[:1])
    assert_allclose(fitted.refitted(fitted.residuals[None])[0], fitted.residuals)


@pytest.mark.parametrize(
    "options", [{}, {"horizons": 4}, {"alternative": "less"}, {"lags": 1}], ids=str
)
def test_both_is_the_two_single_tests_and_its_parts_agree(options):
    for seed, x in enumerate(signal.lfilter([1], [1, 0.1], VOLATILE.sample(300, 12, rng=3))):
        both, plain, weighted = (
            run(x, w, rng=seed, **options) for w in ("both", None, "volatility")
        )
        assert both.pvalues == plain.pvalues | weighted.pvalues
        smaller, table = min(both.pvalues.values()), both.table
        assert smaller <= both.pvalue <= 2 * smaller + 0.011
        assert_allclose(table["ratio"], plain.table["ratio"])
        assert_allclose(table["weighted_ratio"], weighted.table["ratio"])
        outside = any(
            not table[f"{k}ratio"].between(table[f"{k}band_lower"], table[f"{k}band_upper"]).all()
            for k in ("", "weighted_")
        )
        rejects = both.conclusion == "reject"
        assert outside == rejects == (smaller <= both.crit_value) == (both.rejected_by is not None)


def test_the_union_pays_nothing_for_a_copy_and_double_for_a_mirror():
    test = Procedure((1,), np.asarray, None, "greater")
    pool = np.random.default_rng(0).standard_normal((1000, 1))
    for other, adjusted in ((pool, 0.02), (-pool, 0.04), (pool[:-1], 0.04)):
        smallest = SmallestOfTests([test, test], [Drawn(pool), Drawn(other)])
        assert smallest.adjusted(np.array(0.02)) == pytest.approx(adjusted, abs=0.0015)
        assert smallest.level(adjusted) == pytest.approx(0.02, abs=0.0015)


@pytest.mark.parametrize(
    ("calm", "turbulent", "by", "plain", "weighted", "words"),
    [
        (0.2, 0, "weighted", None, "momentum", "comes from calm times"),
        (0.035, -0.35, "plain", "mean reversion", None, "comes from turbulent times"),
        (0.4, 0.4, "both", "momentum", "momentum", "both show it"),
        (
            0.3,
            -0.5,
            "both",
            "mean reversion",
            "momentum",
            r"calm times\) show momentum, and the plain",
        ),
        (0, 0, None, None, None, r"Not rejected at 5% \(p = [.\d]+\)\.>"),
    ],
)
def test_the_result_says_which_ratios_reject_and_which_way(
    calm, turbulent, by, plain, weighted, words
):
    expected = (by, {"plain": plain, "weighted": weighted})
    results = [pickle.loads(pickle.dumps(run(regimes(calm, turbulent, k)))) for k in range(5)]
    right = [r for r in results if (r.rejected_by, r.directions) == expected]
    assert len(right) >= 3
    for result in right:
        least = min(result.pvalues.values())
        assert result.direction in [
            result.directions[k] for k, p in result.pvalues.items() if p == least
        ]
    assert pd.Series([str(right[0])]).str.contains(words).all()
    assert tuple(map(right[0].to_dict().get, ("rejected_by", "directions"))) == expected


@pytest.mark.parametrize(
    "shocks", [StochasticVolatility(0.95), GARCH(0.02, 0.02, 0.88, 0.16)], ids=repr
)
def test_the_level_holds_with_a_drift(shocks):
    options = {"reps": 500, "levels": 0.1, "rng": 1, "options": {"weights": "both", "reps": 99}}
    study = sm_vr.size_power(sm_vr.variance_ratio, RandomWalk(0.1, shocks), 128, **options)
    assert 0.06 <= study.table.loc["joint", 0.1] <= 0.14


def test_the_level_holds_net_of_a_mean_on_dates_with_gaps():
    days, rng, pvalues = pd.bdate_range("2020", periods=300), np.random.default_rng(4), []
    for seed, noise in enumerate(VOLATILE.sample(300, 120, rng=4)):
        exog = pd.Series(rng.standard_normal(300), days)
        mean = exog + (days.day_of_week == 0) + (np.arange(300) > 150)
        returns = pd.Series(signal.lfilter([1], [1, -0.3], mean + noise), days)
        returns = returns.drop(days[[40, 41, 130, 222]])
        options = {"seasonal": True, "breaks": 1, "exog": exog, "lags": 1, "reps": 39, "rng": seed}
        pvalues.append(run(returns, "volatility", **options).pvalue)
    assert 0.12 <= np.mean(np.array(pvalues) <= 0.25) <= 0.37


@pytest.mark.parametrize(
    ("shocks", "gain"), [(Gaussian(), -0.04), (GARCH(1, 0.85, 0.15), 0.12)], ids=str
)
def test_both_loses_little_power_and_gains_much(shocks, gain):
    test = procedure_for(sm_vr.variance_ratio, 800, {"weights": "both"})
    samples = signal.lfilter([1], [1, -0.15], shocks.sample(800, 120, rng=5))
    outcomes = [test.run(x, 0.05, Draws(199, seed)) for seed, x in enumerate(samples)]
    both, plain = np.mean(
        [[o.joint_pvalue <= 0.05, o.parts[0].joint_pvalue <= 0.05] for o in outcomes], axis=0
    )
    assert both >= plain + gain


def test_screens_kernels_and_workers_give_the_same(monkeypatch):
    returns = regimes(0.05, 0)
    result = run(returns)
    pd.testing.assert_frame_equal(run(returns, n_jobs=2).table, result.table)
    frame, options = pd.DataFrame({"a": regimes(0.2, 0), "b": regimes(0, 0)}), {"weights": "both"}
    found = sm_vr.screen(frame, kind="return", options=options, rng=0).table
    assert (found["pvalue_adj"] <= 0.05).tolist() == [True, False]
    monkeypatch.setenv("SM_VR_KERNEL", "numpy")
    pd.testing.assert_frame_equal(run(returns).table, result.table)


def test_bad_weights_and_too_few_draws_are_named():
    for weights in ("garch", True, np.ones(3000)):
        with pytest.raises(ValueError, match='None, "volatility" or "both"'):
            run(regimes(0, 0), weights)
    with pytest.warns(sm_vr.DataWarning, match="cannot reject at 5%"):
        run(regimes(0.3, 0), reps=19)
