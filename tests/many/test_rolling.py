import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_vr

RETURNS = np.random.default_rng(0).standard_t(4, 400)


@pytest.mark.parametrize("step", [1, 7])
def test_each_window_is_a_chow_denning_test(series, step):
    levels = series["sp500"].iloc[:300]
    moving = sm_vr.rolling_vr(levels, 100, [2, 5, 16], step)
    assert moving.pvalue.index.equals(levels.index[100::step])
    for end in moving.pvalue.index[[0, 11, -1]]:
        one = sm_vr.chow_denning(levels.loc[:end].iloc[-101:], [2, 5, 16])
        assert_allclose(moving.ratio.loc[end], one.table["ratio"])
        assert_allclose(moving.statistic.loc[end], one.table["statistic"])
        assert_allclose(moving.pvalue.loc[end], one.pvalue)


def test_a_long_series_has_the_windows_of_its_parts():
    returns = np.random.default_rng(1).standard_t(4, 20_000)
    whole = sm_vr.rolling_vr(returns, 60, kind="return").statistic
    parts = [returns[at : at + 5059] for at in range(0, 20_000, 5000)]
    pieces = [sm_vr.rolling_vr(part, 60, kind="return").statistic for part in parts]
    assert_allclose(whole, np.vstack(pieces), atol=1e-9)


def test_a_bad_tick_spoils_no_later_window():
    spoiled = RETURNS.copy()
    spoiled[50:52] = 1e13, -1e13
    clean, dirty = (sm_vr.rolling_vr(x, 60, kind="return") for x in (RETURNS, spoiled))
    assert_allclose(dirty.statistic.iloc[52:], clean.statistic.iloc[52:], atol=1e-9)


def test_a_stretch_with_a_huge_drift_keeps_its_digits():
    shifted = RETURNS + 1e6 * (np.arange(400) >= 300)
    with pytest.warns(sm_vr.DataWarning):
        moved = sm_vr.rolling_vr(shifted, 60, kind="return")
    clean = sm_vr.rolling_vr(RETURNS, 60, kind="return")
    assert_allclose(moved.statistic.iloc[300:], clean.statistic.iloc[300:], atol=1e-7)


@pytest.mark.parametrize("stale", [0.0, 0.1])
def test_windows_without_variation_get_no_pvalue(stale):
    levels = np.cumsum(np.where((np.arange(400) // 100) == 1, stale, RETURNS))
    moving = sm_vr.rolling_vr(levels, 60)
    assert moving.pvalue.isna().sum() == 41
    assert "41 windows" in moving.notes[0]
    json.dumps(moving.to_dict(), allow_nan=False)


def test_plot_and_summary_say_that_windows_overlap(series):
    moving = sm_vr.rolling_vr(series["gdp"], 80)
    assert "not separate tests" in moving.plot().axes[0].get_title()
    assert any("not separate tests" in note for note in moving.summary().notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((401,), "longer than"), ((20, 20), "too long"), ((20, 2, 0), "step")],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        sm_vr.rolling_vr(RETURNS, *arguments, kind="return")
