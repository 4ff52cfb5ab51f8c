"""Where a number or a word could mislead, the result says so."""

import numpy as np
import pandas as pd
import pytest

import sm_vr
from sm_vr.simulate import AR1, IntegratedAR1, RandomWalk

NOISE = np.random.default_rng(0).standard_normal(1500)


@pytest.mark.parametrize("name", ["chow_denning", "richardson_smith", "whang_kim", "box_pierce"])
def test_a_jump_at_the_end_is_noted(name):
    test = getattr(sm_vr, name)
    assert not test(NOISE, kind="return").notes
    assert any("unreliable" in note for note in test(np.append(NOISE, 40), kind="return").notes)


def test_the_recommended_test_is_not_fooled_by_it():
    returns = np.append(NOISE, 40)
    assert sm_vr.chow_denning(returns, kind="return").pvalue < 0.001
    assert sm_vr.variance_ratio(returns, kind="return", rng=0).pvalue > 0.05


def test_windows_that_a_jump_enters_or_leaves_are_doubtful():
    moving = sm_vr.rolling_vr(NOISE + 20 * (np.arange(1500) == 1000), 400, kind="return")
    assert moving.pvalue.min() < 1e-10
    assert moving.pvalue[~moving.doubtful].min() > 1e-4
    assert 0 < moving.doubtful.sum() <= 32


def test_direction_below_the_base_horizon():
    levels = AR1(0.7).sample(2000, rng=0)[0]
    assert "mean reversion" in str(sm_vr.lo_mackinlay(levels, 2, base=12))
    with pytest.raises(ValueError, match="every horizon above"):
        sm_vr.lo_mackinlay(levels, 2, base=12, alternative="less")


def test_direction_is_the_side_of_the_null_law_and_not_the_sign_of_z():
    result = sm_vr.wright(RandomWalk().sample(64, rng=0)[0], 32, alternative="greater", rng=0)
    assert result.test_statistic < 0
    assert "(momentum)" in str(result)


def test_one_sided_tests_name_their_alternative():
    assert "explosive" in sm_vr.dickey_fuller(NOISE.cumsum(), alternative="greater").h0
    assert "mean reversion" in sm_vr.automatic_vr(NOISE.cumsum(), alternative="less", reps=39).h0


def test_a_formulas_rejection_on_skewed_returns_is_noted_however_small_the_pvalue():
    shocks = np.random.default_rng(0).lognormal(size=2001)
    result = sm_vr.lo_mackinlay(shocks[1:] + 0.3 * shocks[:-1], kind="return")
    assert result.pvalue < 1e-6
    assert any("skewness" in note for note in result.notes)


@pytest.mark.parametrize(
    ("nobs", "options", "noted"),
    [(200, {}, True), (600, {}, False), (200, {"method": "wild", "reps": 19, "rng": 0}, False)],
)
def test_a_short_sample_for_the_wald_law_is_noted(nobs, options, noted):
    result = sm_vr.richardson_smith(IntegratedAR1(0.1).sample(nobs, rng=0)[0], **options)
    assert any("chi-squared" in note for note in result.notes) == noted


def test_a_screen_passes_on_the_tests_caveats():
    frame = pd.DataFrame(IntegratedAR1(0.6).sample(60, 5, rng=0).T)
    assert any("over an eighth" in note for note in sm_vr.screen(frame, sm_vr.chow_denning).notes)
    signs = sm_vr.screen(frame, sm_vr.wright, options={"score": "s2"}, rng=0)
    assert any("none can be smaller" in note for note in signs.notes)


def test_a_screen_keeps_the_seasons_of_undated_columns():
    levels = np.where(np.arange(1500) % 97 == 50, np.nan, NOISE.cumsum())
    found = sm_vr.screen({"x": levels}, sm_vr.seasonal_means, options={"period": 5})
    assert found.table["pvalue"].iloc[0] == sm_vr.seasonal_means(levels, 5).pvalue


@pytest.mark.parametrize("name", ["wright", "circulant_vr", "dickey_fuller", "whang_kim"])
def test_changing_volatility_is_noted_where_it_is_not_allowed(series, name):
    real, steady = (getattr(sm_vr, name)(x, reps=39) for x in (series["sp500"], NOISE.cumsum()))
    assert any("volatility changes" in note for note in real.notes)
    assert not any("volatility changes" in note for note in steady.notes)
