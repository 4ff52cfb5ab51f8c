import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sm_vr import DampedSeasonal, SeasonalARCH, compare_models


@pytest.fixture(scope="module")
def returns(series):
    return series["sp500"].diff().loc["2015":"2016"]


def test_likelihoods_are_summed_over_the_shared_dates(returns):
    arch = SeasonalARCH(returns, lags=(1, 10)).fit()
    damped = DampedSeasonal(returns, exclude="2015-08-24").fit()
    table = compare_models(arch, damped)
    shared = returns.index[10:].drop("2015-08-24")
    spreads = arch.conditional_volatility, damped.get_prediction().se_mean
    expected = [
        stats.norm.logpdf(fit.resid[shared], scale=spread[shared]).sum()
        for fit, spread in zip((arch, damped), spreads, strict=True)
    ]
    assert_allclose(table["llf"], expected)
    assert_allclose(table["bic"], np.array([13, 8]) * np.log(len(shared)) - 2 * table["llf"])
    assert list(table["nobs"]) == [len(shared)] * 2
    assert any("Left out 10 returns" in note for note in table.attrs["notes"])


def test_diffuse_fits_of_a_fixed_pattern_agree(returns):
    models = [DampedSeasonal(returns, form=f, damped=False) for f in ("dummy", "trigonometric")]
    table = compare_models(*(m.fit_constrained({"sigma2.seasonal": 0}) for m in models))
    assert_allclose(table["llf"].iloc[0], table["llf"].iloc[1])
    assert list(table["nobs"]) == [len(returns) - 4] * 2


def test_equal_models_get_different_rows(returns):
    fit = SeasonalARCH(returns).fit()
    assert compare_models(fit, fit).index.is_unique


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda r: SeasonalARCH(100 * r).fit(), "different data"),
        (lambda r: SeasonalARCH(r.shift(1)).fit(), "different data"),
        (lambda r: SeasonalARCH(r.to_numpy(), period=5).fit(), "share no date"),
        (lambda r: DampedSeasonal(r, damped=False).fit(), "diffuse"),
        (SeasonalARCH, "Call fit"),
    ],
)
def test_refusals(returns, other, message):
    with pytest.raises(ValueError, match=message):
        compare_models(SeasonalARCH(returns).fit(), other(returns))
