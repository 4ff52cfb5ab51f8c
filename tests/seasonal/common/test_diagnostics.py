import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sm_vr.seasonal.common.diagnostics import residual_tests


def f_test(y, small, extra):
    large = np.column_stack([small, extra])
    short, long = (np.linalg.lstsq(x, y, rcond=None)[1][0] for x in (small, large))
    df = extra.shape[1], len(y) - large.shape[1]
    statistic = (short - long) / df[0] / (long / df[1])
    return statistic, stats.f.sf(statistic, *df)


def lagged(values, lags):
    return np.column_stack([np.r_[np.zeros(k), values[:-k]] for k in range(1, lags + 1)])


@pytest.fixture
def regression():
    rng = np.random.default_rng(1)
    exog = np.column_stack([np.ones(300), rng.standard_normal((300, 2))])
    y = rng.standard_t(6, 300)
    return y - exog @ np.linalg.lstsq(exog, y, rcond=None)[0], exog


def test_statistics_follow_their_definitions(regression):
    resid, exog = regression
    portmanteau = 300 * np.sum((resid @ lagged(resid, 3) / (resid @ resid)) ** 2)
    expected = [
        (portmanteau, stats.chi2.sf(portmanteau, 3)),
        f_test(resid, exog, lagged(resid, 3)),
        f_test(resid[3:] ** 2, np.ones((297, 1)), lagged(resid**2, 3)[3:]),
        tuple(stats.jarque_bera(resid)),
    ]
    table = residual_tests(resid, 3, exog)
    assert list(table.index) == ["box_pierce", "breusch_godfrey", "arch", "normality"]
    assert list(table["df"]) == [3, 3, 3, 2]
    assert_allclose(table[["statistic", "pvalue"]], expected, rtol=1e-8)


def test_units_and_missing_rows_change_nothing(regression):
    resid, exog = regression
    holed = np.insert(1e-9 * resid, 7, np.nan), np.insert(exog[:, 1:] * [1e9, 1], 7, np.nan, axis=0)
    assert_allclose(residual_tests(holed[0], exog=holed[1]), residual_tests(resid, exog=exog))


def test_rejection_rates():
    samples = np.random.default_rng(2).standard_normal((1000, 200))
    rates = np.mean([residual_tests(sample)["pvalue"] <= 0.05 for sample in samples], axis=0)
    assert_allclose(rates, 0.05, atol=0.02)


@pytest.mark.parametrize(
    ("resid", "lags", "message"),
    [(np.arange(9.0), 5, "smaller lags"), (np.ones(50), 5, "constant"), (np.ones(50), 0, "lags")],
)
def test_bad_input(resid, lags, message):
    with pytest.raises(ValueError, match=message):
        residual_tests(resid, lags)
