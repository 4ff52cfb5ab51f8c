"""Statistics against R's vrtest, arch and statsmodels."""

import numpy as np
import pytest
from arch.unitroot import VarianceRatio
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.adfvalues import mackinnonp

import sm_vr


@pytest.fixture(params=["sp500", "wti", "gdp"])
def case(request, series, reference):
    expected = reference["variance_ratio"][request.param]
    return series[request.param], expected["horizons"], expected


@pytest.mark.parametrize(("robust", "key"), [(False, "iid"), (True, "robust")])
def test_lo_mackinlay_and_chow_denning(case, robust, key):
    levels, horizons, expected = case
    single = sm_vr.lo_mackinlay(levels, horizons, robust=robust, debiased=False)
    joint = sm_vr.chow_denning(levels, horizons, robust=robust, debiased=False)
    assert single.nobs == expected["nobs"]
    assert_allclose(single.table["ratio"], expected["ratio"], rtol=1e-9)
    assert_allclose(single.table["statistic"], expected[f"z_{key}"], rtol=1e-9)
    assert_allclose(joint.test_statistic, expected[f"chow_denning_{key}"], rtol=1e-9)


@pytest.mark.parametrize("score", ["r1", "r2", "s1"])
def test_wright(case, score):
    levels, horizons, expected = case
    zeros = "negative" if score == "s1" else "neutral"
    result = sm_vr.wright(levels, horizons, score=score, zeros=zeros, reps=39, rng=0)
    assert_allclose(result.table["statistic"], expected[score], rtol=1e-6)
    assert_allclose(result.test_statistic, expected[f"joint_{score}"], rtol=1e-6)


def test_richardson_smith(case):
    levels, horizons, expected = case
    result = sm_vr.richardson_smith(levels, horizons[::-1], robust=False, debiased=False)
    assert_allclose(result.test_statistic, expected["richardson_smith"], rtol=1e-9)


def test_chen_deo(case):
    levels, horizons, expected = case
    both, less = (sm_vr.chen_deo(levels, horizons, alternative=a) for a in ("two-sided", "less"))
    total = (both.table["ratio"] ** both.table["beta"] - 1).sum()
    assert_allclose(total, expected["chen_deo_sum"], rtol=1e-9)
    assert_allclose([both.test_statistic, less.test_statistic], expected["chen_deo_qp"], rtol=1e-9)
    assert_allclose(less.pvalue, both.pvalue / 2 if total < 0 else 1 - both.pvalue / 2)


def test_automatic(case):
    levels, _, expected = case
    expected = expected["automatic"]
    options = {"bandwidth": expected["bandwidth"], "demean": False, "method": "asymptotic"}
    result = sm_vr.automatic_vr(levels, **options)
    assert_allclose(result.ratio, expected["ratio"], rtol=1e-9)
    assert_allclose(result.test_statistic, expected["statistic"], rtol=1e-9)


def test_whang_kim(case):
    levels, horizons, expected = case
    table = sm_vr.whang_kim(levels, horizons).table
    assert table.index.tolist() == expected["subsampling"]["block_lengths"]
    assert_allclose(table["pvalue"], expected["subsampling"]["pvalues"], rtol=1e-9)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("horizon", [2, 7, 16, 100])
def test_debiased_ratio_matches_arch(case, horizon, robust):
    peer = VarianceRatio(case[0], horizon, robust=robust)
    result = sm_vr.lo_mackinlay(case[0], horizon, robust=robust)
    assert_allclose(result.table["ratio"], peer.vr, rtol=1e-9)
    assert_allclose([result.test_statistic, result.pvalue], [peer.stat, peer.pvalue], atol=1e-9)


def test_other_options_match_arch(series):
    levels = series["gdp"].iloc[:201]
    plain = {"debiased": False, "robust": False}
    blocks = sm_vr.lo_mackinlay(levels, 4, overlap=False, **plain)
    assert_allclose(blocks.test_statistic, VarianceRatio(levels, 4, overlap=False, **plain).stat)
    raw = sm_vr.lo_mackinlay(levels, 4, demean=False, debiased=False)
    assert_allclose(raw.test_statistic, VarianceRatio(levels, 4, trend="n", debiased=False).stat)


def test_box_pierce_matches_statsmodels(case):
    peer = acorr_ljungbox(np.diff(case[0]), 10, boxpierce=True)
    result = sm_vr.box_pierce(case[0], robust=False)
    assert_allclose(result.table[["statistic", "pvalue"]], peer[["bp_stat", "bp_pvalue"]])
    assert result.pvalue == result.table.loc[10, "pvalue"]


def test_dickey_fuller_matches_its_regression_and_mackinnon(series):
    result = sm_vr.dickey_fuller(series["gdp"], reps=9999, rng=0)
    assert_allclose(result.ols.model.exog[:, 2], series["gdp"].iloc[:-1])
    assert_allclose(result.test_statistic, result.ols.tvalues["level.L1"])
    assert_allclose(result.pvalue, mackinnonp(result.test_statistic, "ct"), atol=0.02)
    phi3 = sm_vr.dickey_fuller(series["gdp"], statistic="phi3", reps=9999, rng=0)
    assert_allclose(phi3.test_statistic, result.ols.fvalue)
    assert_allclose(phi3.crit_value, 6.37, atol=0.2)  # Dickey and Fuller (1981), Table VI


@pytest.mark.parametrize(("count", "point"), [(4, 2.491), (7, 2.683)])
def test_sidak_points_match_chow_and_denning(series, count, point):
    result = sm_vr.chow_denning(series["gdp"], range(2, 2 + count))
    assert_allclose(result.crit_value, point, atol=5e-4)


@pytest.mark.parametrize("adjust", ["sidak", "holm", "hochberg"])
def test_adjustments_match_statsmodels(series, adjust):
    table = sm_vr.wright(series["wti"], adjust=adjust, reps=99, rng=0).table
    expected = multipletests(table["pvalue"], method=adjust.replace("hoch", "simes-hoch"))[1]
    assert_allclose(table["pvalue_adj"], expected)
