"""A test on moving windows, with an answer that holds over all of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.minp import SmallestP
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


def turning():
    noise = np.random.default_rng(4).standard_normal(2001)
    slopes = np.repeat([0.7, -0.7, 0, 0, 0.7], 400)
    return pd.Series(noise[1:] + slopes * noise[:-1], pd.bdate_range("2010", periods=2000))


@pytest.mark.parametrize("weights", [None, "volatility", "both"])
def test_each_stretch_has_its_directions_in_order(weights):
    series = turning()
    result = run(series, window=300, options={"weights": weights}, reps=199)
    assert result.directions[-1][-1] == "momentum"
    episodes = result.episodes
    assert episodes["direction"].tolist() == ["momentum", "mean reversion", "momentum"]
    assert ((episodes["ratio"] > 1) == (episodes["direction"] == "momentum")).all()
    middles = episodes.index + (episodes["end"] - episodes.index) / 2
    assert np.abs(series.index.searchsorted(middles) - [200, 600, 1800]).max() < 150
    assert [side for sides in result.directions for side in sides] == list(episodes["direction"])
    assert len(result.directions) == len(result.periods)
    assert result.adjustment == "shared signs"
    assert "mean reversion" in str(result)


def test_a_stretch_that_turns_is_cut_in_two():
    result = run(turning(), window=200, step=199, reps=199)
    assert result.directions[0] == ("momentum", "mean reversion")
    assert result.episodes.index[0] == result.periods[0][0]
    assert result.episodes["end"].iloc[1] == result.periods[0][1]
    assert run(turning(), window=200, test=sm_vr.chow_denning).directions[0] == ()


def test_both_kinds_of_ratio_are_those_of_single_calls_and_keep_the_level():
    samples = GARCH(0.02, 0.1, 0.88).sample(300, 120, rng=5)
    results = [run(x, seed, options={"weights": "both"}) for seed, x in enumerate(samples)]
    assert 0.1 <= np.mean([result.pvalue <= 0.2 for result in results]) <= 0.3
    single = sm_vr.variance_ratio(samples[0, 50:150], weights="both", kind="return", rng=0).table
    assert_allclose(results[0].ratios.iloc[1], [*single["ratio"], *single["weighted_ratio"]])


@pytest.mark.parametrize("tails", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("digits", [1, 12])
def test_windows_decided_together_get_what_each_gets_alone(tails, digits):
    pools = 1 + np.random.default_rng(6).gamma(2, size=(40, 3, 50)).round(digits)
    pools[0], rule = 1.0, SmallestP(logs=True)
    alone = [rule.decide(pool.T[:1], Drawn(pool.T), tails) for pool in pools]
    assert_allclose(rule.decide_many(pools, tails)[:2], np.hstack(alone))


def test_the_plot_shows_the_ratio_and_the_directions():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    result, (top, bottom) = run(turning(), window=300, reps=199), Figure().subplots(2)
    result.plot([top, bottom])
    assert {"momentum", "mean reversion"} <= set(top.get_legend_handles_labels()[1])
    assert_allclose(top.lines[0].get_ydata(), result.ratios[result.episodes["horizon"].iloc[0]])
    assert_allclose(bottom.lines[1].get_ydata(), result.table["pvalue_adj"])


def test_pvalues_under_holm_ignore_signif_and_no_note_doubts_a_rejection():
    options = {"window": 60, "step": 400, "test": sm_vr.wright}
    strict, loose = (run(turning(), signif=level, **options) for level in (0.02, 0.9))
    pd.testing.assert_frame_equal(strict.table, loose.table)
    assert loose.conclusion == "reject"
    assert "short" not in map(kind_of, loose.notes)
