import json

import numpy as np
import pandas as pd
import pytest
from arch.unitroot import VarianceRatio
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests

import sm_vr
from sm_vr.simulate import AR1, IntegratedAR1, RandomWalk


@pytest.fixture
def frame():
    levels = RandomWalk().sample(199, 6, rng=0).T
    frame = pd.DataFrame(levels, pd.bdate_range("2020-01-01", periods=200), list("abcdef"))
    frame.iloc[:30, 1] = frame.iloc[-9:, 2] = frame.iloc[[50, 90], 3] = np.nan
    return frame


@pytest.mark.parametrize("name", ["chow_denning", "chen_deo", "whang_kim", "seasonal_means"])
def test_rows_are_the_test_on_each_column(frame, name):
    test = getattr(sm_vr, name)
    options = {"cov_type": "nonrobust"} if name == "seasonal_means" else {}
    table = sm_vr.screen(frame.iloc[::-1], test, options=options).table
    expected = [test(frame[column], **options) for column in frame]
    assert table["nobs"].tolist() == [result.nobs for result in expected]
    assert_allclose(table["statistic"], [result.test_statistic for result in expected])
    assert_allclose(table["pvalue"], [result.pvalue for result in expected])
    assert_allclose(table["pvalue_adj"], multipletests(table["pvalue"], method="fdr_bh")[1])


def test_takes_any_function(frame):
    table = sm_vr.screen(frame, VarianceRatio, options={"lags": 4}).table
    ours = sm_vr.screen(frame, sm_vr.lo_mackinlay, options={"horizons": 4}).table
    assert_allclose(table["pvalue"], ours["pvalue"])


@pytest.mark.parametrize("test", [sm_vr.variance_ratio, sm_vr.chow_denning])
def test_a_bad_column_stops_no_other(frame, test):
    good = sm_vr.screen(frame, test, rng=0).table
    frame = frame.assign(flat=1.0, empty=np.nan, words="x", endless=np.inf)
    result = sm_vr.screen(frame, test, rng=0)
    assert_frame_equal(result.table.iloc[:6], good)
    for error, cause in zip(
        result.table["error"][6:], ["constant", "few", "text", "infinite"], strict=True
    ):
        assert cause in error
    assert "4 columns could not be tested" in result.summary().as_text()
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.plot().axes[0].collections[0].get_offsets().shape == (6, 2)


def test_finds_one_predictable_series_among_a_thousand():
    frame = pd.DataFrame(RandomWalk().sample(100, 1000, rng=1).T)
    frame[500] = IntegratedAR1(0.7).sample(100, rng=2)[0]
    table = sm_vr.screen(frame, reps=199, rng=0).table
    assert table.index[table["pvalue_adj"] <= 0.05].tolist() == [500]
    assert table["reps"].mean() < 2000


def test_warnings_are_gathered_into_one(frame):
    with pytest.warns(sm_vr.DataWarning, match="6 columns got a warning") as caught:
        sm_vr.screen(frame.diff(), sm_vr.chow_denning)
    assert len(caught) == 1


def test_guesses_the_kind_of_each_column(frame):
    mixed = pd.DataFrame({"p": np.exp(frame["a"] / 50), "r": frame["a"].diff(), "l": frame["a"]})
    table = sm_vr.screen(mixed, sm_vr.chow_denning, kind="auto").table
    assert table["kind"].tolist() == ["price", "return", "level"]
    assert_allclose(table["statistic"], table["statistic"].iloc[0])


def test_spreads_are_ranked_by_their_half_lives(frame):
    market = frame.pop("a")
    frame["slow"], frame["fast"] = (market + AR1(r).sample(199, rng=5)[0] for r in (0.7, 0.1))
    result = sm_vr.screen(frame.assign(a=market), sm_vr.half_life, options={"hedge": market}, rng=0)
    table = result.table
    assert table.query("pvalue_adj <= 0.05")["half_life"].rank().to_dict() == {"slow": 2, "fast": 1}
    alone = sm_vr.half_life(frame["slow"], hedge=market, rng=1)
    estimates = table.loc["slow", ["half_life", "ci_lower", "ci_upper"]].astype(float)
    assert_allclose(estimates, [alone.half_life, *alone.conf_int()], rtol=0.1)
    assert "collinear" in table.loc["a", "error"]
    rows = [[cell.data for cell in row] for row in result.summary().tables[0]][1:]
    assert [row[0] for row in rows if row[5]] == ["fast", "slow"]
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_fast_spread_is_not_taken_for_returns(frame):
    table = sm_vr.screen(frame.diff(), sm_vr.half_life, kind="auto", reps=99, rng=0).table
    assert set(table["kind"]) == {"level"}
    assert table["half_life"].max() < 1


def test_memory_of_each_column(frame):
    table = sm_vr.screen(frame, sm_vr.long_memory, reps=39, rng=0).table
    expected = [sm_vr.long_memory(frame[name], reps=39).hurst for name in frame]
    assert_allclose(table["hurst"], expected)


def test_pvalues_do_not_depend_on_signif(frame):
    frame["a"] = IntegratedAR1(0.7).sample(199, rng=2)[0]
    usual, strict = (sm_vr.screen(frame, signif=level, rng=0) for level in (0.05, 0.001))
    assert_frame_equal(usual.table, strict.table)
    advice = "1 column might reject with more draws. Pass reps=9999."
    assert (advice in usual.notes, advice in strict.notes) == (False, True)


def test_weighted_ratios_get_the_pvalues_of_the_test(frame):
    def whole(series, reps, rng):
        return sm_vr.variance_ratio(series, weights="both", reps=reps, rng=rng)

    short = sm_vr.screen(frame, options={"weights": "both"}, reps=199, rng=0).table
    assert_allclose(short["pvalue"], sm_vr.screen(frame, whole, reps=199, rng=0).table["pvalue"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correction": "x"}, "fdr_bh"),
        ({"options": {"horizon": 2}}, '"horizons"'),
        ({"options": {"alternative": "x"}}, "^alternative must be one of"),
        ({"test": "chow_denning"}, "must be a function"),
        ({"test": VarianceRatio, "kind": "price"}, "would be ignored"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(ValueError, match=message):
        sm_vr.screen(frame, **options)
