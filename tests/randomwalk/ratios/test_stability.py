"""The test that the variance ratios are steady."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import sm_vr
from sm_vr import vr_stability
from sm_vr.simulate import GARCH, Jumps

CLUSTERED = GARCH(0.05, 0.1, 0.85)


def in_turn(roots, length, seed):
    shocks = CLUSTERED.sample(length * len(roots), rng=seed).reshape(len(roots), -1)
    parts = zip(roots, shocks, strict=True)
    return np.concatenate([signal.lfilter([1], [1, -root], part) for root, part in parts])


def dated(values):
    return pd.Series(values, pd.bdate_range("2000-01-03", periods=len(values)))


@pytest.mark.parametrize("splits", [None, [80, 160]])
def test_statistic_is_that_of_a_slow_loop(splits):
    returns, q = in_turn([0.3, 0], 120, 0), 4
    result = vr_stability(returns, q, splits=splits, weights=None, kind="return", rng=0)
    e = returns - returns.mean()
    c = [sum(2 * (1 - j / q) * e[t] * e[t - j] for j in range(1, q) if j <= t) for t in range(240)]
    u = np.array(c) - sum(c) / (e @ e) * e**2
    runs = [(0, 80), (80, 160), (160, 240)] if splits else [(0, b) for b in range(24, 217, 8)]
    largest = max(abs(u[a:b].sum()) / ((b - a) * (240 - b + a) / 240**2) ** 0.5 for a, b in runs)
    assert_allclose(result.test_statistic, largest / np.linalg.norm(u.reshape(30, 8).sum(axis=1)))


@pytest.mark.parametrize(
    ("shocks", "root", "options"),
    [
        (CLUSTERED, 0, {}),
        (CLUSTERED, 0.4, {}),
        (CLUSTERED, 0.4, {"splits": "2000-07", "weights": None}),
        (Jumps(0.02, 1, 0), 0, {}),
    ],
)
def test_level_holds_on_dated_series_with_gaps(shocks, root, options):
    returns = signal.lfilter([1], [1, -root], shocks.sample(500, 150, rng=1))
    returns[:, 7::50] = np.nan
    index = dated(returns[0]).index
    pvalues = [
        vr_stability(pd.Series(row, index), kind="return", reps=39, rng=k, **options).pvalue
        for k, row in enumerate(returns)
    ]
    assert 0.1 < np.mean(np.array(pvalues) <= 0.2) < 0.32


def test_several_breaks_are_dated_and_each_stretch_has_its_direction():
    returns = dated(in_turn([0.4, 0, -0.4], 1500, 2))
    result = vr_stability(returns, kind="return", signif=0.005, reps=1999, rng=0)
    assert result.directions == ["momentum", "neither", "mean reversion"]
    assert_allclose(returns.index.get_indexer(result.breaks), [1500, 3000], atol=200)
    first = result.periods.query("horizon == 2")
    assert list(first["start"]) == [returns.index[0], *result.breaks]
    assert first["nobs"].sum() == 4500
    assert_allclose(first["ratio"], [1.4, 1, 0.6], atol=0.1)
    assert (first["ci_lower"] < first["ratio"]).all()
    assert str(result.breaks[1].date()) in str(result)
    assert json.loads(json.dumps(result.to_dict()))["periods"][0]["start"] == "2000-01-03"
    assert result.plot().axes[0].has_data()


def test_unweighted_stretches_have_the_ratios_of_those_subsamples():
    returns = dated(in_turn([0.3, 0], 400, 3))
    result = vr_stability(returns, [2, 4], splits="2001-06", weights=None, kind="return", rng=0)
    assert result.breaks == [pd.Timestamp("2001-06-01")]
    later = sm_vr.chow_denning(returns["2001-06":], [2, 4], kind="return")
    assert_allclose(result.periods.loc[2, "ratio"], later.table["ratio"])
    assert_allclose(result.periods.loc[2, "pvalue"], later.pvalue)


def test_a_steady_ratio_has_one_stretch_and_no_breaks():
    result = vr_stability(in_turn([0.4], 500, 4), kind="return", signif=0.002, rng=0)
    assert (result.breaks, result.directions) == ([], ["momentum"])
    assert "large changes" in result.notes[-1]


def test_a_stretch_that_stands_still_has_no_ratio():
    returns = np.r_[np.zeros(200), in_turn([0], 400, 5)]
    result = vr_stability(returns, splits=200, kind="return", rng=0)
    assert result.periods.loc[1, "ratio"].isna().all()
    assert result.directions[0] == "neither"


def test_season_means_are_taken_out():
    noise, pattern = in_turn([0], 600, 6), np.tile([3.0, -3, 1, 0, -1], 120)
    options = {"kind": "return", "seasonal": True, "rng": 0}
    plain, seasonal = (vr_stability(dated(noise + k * pattern), **options) for k in (0, 1))
    assert_allclose(seasonal.table, plain.table)


@pytest.mark.parametrize(
    ("length", "options", "words"),
    [
        (39, {}, "at least 40 returns"),
        (300, {"horizons": 16}, "shorter horizons"),
        (300, {"splits": 5}, "each stretch needs 12"),
        (300, {"splits": 400}, "outside the returns"),
        (300, {"splits": []}, "empty"),
        (300, {"splits": [100, 100]}, "same return"),
        (300, {"splits": "2008"}, "no dates"),
        (300, {"weights": "both"}, "volatility"),
    ],
)
def test_bad_input_names_the_cause(length, options, words):
    with pytest.raises(ValueError, match=words):
        vr_stability(in_turn([0], length, 7), kind="return", **options)


@pytest.mark.parametrize("weights", ["volatility", None])
@pytest.mark.parametrize("seed", range(4))
def test_a_devaluation_that_opens_a_stretch_is_not_mean_reversion(weights, seed):
    returns = np.r_[np.zeros(500), -60, in_turn([0.3], 500, seed)]
    result = vr_stability(returns, [2, 4], splits=500, weights=weights, kind="return", rng=0)
    assert result.directions[1] != "mean reversion"
    assert (result.periods.loc[2, "ratio"] > 0.8).all()
