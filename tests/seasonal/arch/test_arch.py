"""Estimates, errors, tests and forecasts of the model with ARCH errors."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sm_vr import SeasonalARCH, seasonal_means


@pytest.fixture(scope="module")
def returns(series):
    return 100 * series["sp500"].diff().dropna()


def day_columns(index):
    days = np.asarray(index.day_of_week)
    return np.column_stack([1.0 * (days == day) - (days == 4) for day in range(4)])


def garch_noise(nobs, count, seed, omega=0.1, alpha=0.15, beta=0.75):
    noise, variance = np.random.default_rng(seed).normal(size=(nobs, count)), 1.0
    for row in noise:
        row *= np.sqrt(variance)
        variance = omega + alpha * row**2 + beta * variance
    return noise.T


@pytest.mark.parametrize(("lags", "p", "q"), [((), 5, 0), ((1, 10), 5, 0), ((1,), 2, 2)])
def test_agrees_with_arch(returns, lags, p, q):
    fit = SeasonalARCH(returns, lags=lags, p=p, q=q).fit(disp=False)
    model = arch_model(returns, day_columns(returns.index), "ARX", list(lags) or 0, p=p, q=q)
    options = {"disp": "off", "backcast": np.mean(fit.resid**2), "tol": 1e-10}
    peer = model.fit(**options)
    order = np.r_[
        0, len(lags) + np.arange(1, 5), 1 + np.arange(len(lags)), -np.arange(p + q + 1, 0, -1)
    ]
    assert_allclose(fit.llf, peer.loglikelihood, atol=1e-3)
    assert_allclose(fit.params, peer.params.iloc[order], atol=5e-4)
    assert_allclose(fit.bse, peer.std_err.iloc[order], rtol=1e-2)
    assert_allclose(fit.conditional_volatility, peer.conditional_volatility.dropna(), rtol=2e-3)
    assert_allclose([fit.aic, fit.bic], [peer.aic, peer.bic], atol=1e-2)
    classic = model.fit(cov_type="classic", starting_values=peer.params.to_numpy(), **options)
    assert_allclose(fit.model.fit(cov_type="nonrobust").bse, classic.std_err.iloc[order], rtol=1e-2)


def test_forecasts_agree_with_arch(returns):
    fit = SeasonalARCH(returns, seasonal=False, lags=(1, 3), p=2, q=1).fit()
    model = arch_model(returns, mean="AR", lags=[1, 3], p=2, q=1)
    peer = model.fix(fit.params.to_numpy()).forecast(horizon=6, reindex=False)
    assert_allclose(fit.forecast(6), peer.mean.iloc[-1])
    assert_allclose(fit.forecast_variance(6), peer.residual_variance.iloc[-1])
    assert_allclose(fit.get_forecast(6).var_pred_mean, peer.variance.iloc[-1])
    assert fit.season_effects is None
    paths = fit.simulate(6, anchor="end", repetitions=40_000, rng=0)
    assert_allclose(paths.mean(axis=1), fit.forecast(6), atol=0.04)
    assert_allclose(paths.var(axis=1), peer.variance.iloc[-1], rtol=0.04)


def test_derivatives(returns):
    model = SeasonalARCH(returns.iloc[:200], lags=1, p=2, q=2)
    params = np.array([0.1, 0.2, 0, -0.1, 0.1, 0.1, 0.3, 0.1, 0.2, 0.3, 0.2])
    scores = approx_fprime(params, model.loglikeobs, centered=True)
    assert_allclose(model.score_obs(params), scores, atol=1e-6)
    assert_allclose(model.score(params), scores.sum(axis=0), atol=1e-5)
    assert_allclose(-model.information(params), approx_hess(params, model.loglike), atol=5e-3)


def test_units_change_nothing(returns):
    exog = pd.Series(np.random.default_rng(0).normal(size=len(returns)), returns.index, name="x")
    percent = SeasonalARCH(returns, exog, lags=1, p=1, q=1).fit()
    tiny = SeasonalARCH(1e-6 * returns, 1e3 * exog, lags=1, p=1, q=1).fit()
    units = np.array([*[1e-6] * 5, 1, 1e-9, 1e-12, 1, 1])
    assert_allclose(tiny.params, percent.params * units, rtol=1e-4)
    assert_allclose(tiny.bse, percent.bse * units, rtol=1e-4)


def test_simulated_parameters_are_recovered(returns):
    truth = np.array([0.1, -0.3, 0.1, 0.0, 0.05, 0.2, 0.1, 0.15, 0.75])
    path = SeasonalARCH(returns, lags=(2,), p=1, q=1).simulate(truth, 4000, rng=1)
    fit = SeasonalARCH(path, lags=(2,), p=1, q=1).fit()
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    assert fit.test_seasonal_means().conclusion == "reject"


def test_constant_variance_is_least_squares(returns):
    effects = SeasonalARCH(returns, p=0).fit().season_effects
    table = seasonal_means(returns, kind="return").table
    assert_allclose(effects[["effect", "std_err"]], table[["deviation", "deviation_std_err"]], 1e-5)


def test_a_skipped_day_is_absent_from_the_recursions(returns):
    fit = SeasonalARCH(returns, lags=1, exclude="2008-10").fit()
    kept = returns.drop(returns.loc["2008-10"].index)
    plain = SeasonalARCH(kept.to_numpy(), day_columns(kept.index), seasonal=False, lags=1).fit()
    assert_allclose(fit.llf, plain.llf)
    assert list(fit.resid.index) == list(kept.index[1:])


def test_tests_of_the_season_effects(returns):
    fit = SeasonalARCH(returns, lags=1).fit()
    plain = SeasonalARCH(returns, lags=1, seasonal=False).fit()
    ratio, wald = fit.test_seasonal_means("lr"), fit.test_seasonal_means()
    assert_allclose(ratio.test_statistic, 2 * (fit.llf - plain.llf), atol=1e-5)
    effects, covariance = fit.params.iloc[1:5], fit.cov_params().iloc[1:5, 1:5]
    assert_allclose(wald.pvalue, stats.chi2.sf(effects @ np.linalg.solve(covariance, effects), 4))
    assert wald.plot().axes[0].get_xticklabels()[4].get_text() == "Fri"
    with pytest.raises(ValueError, match="seasonal=True"):
        plain.test_seasonal_means()


def test_rejection_rates():
    fits = [SeasonalARCH(x, period=5, p=1).fit() for x in garch_noise(400, 100, 2, 0.6, 0.4, 0)]
    for method in ("wald", "lr"):
        assert 0.1 < np.mean([f.test_seasonal_means(method).pvalue < 0.2 for f in fits]) < 0.31


def test_alphas_at_zero_have_no_errors():
    fit = SeasonalARCH(np.random.default_rng(0).normal(size=500), period=5).fit()
    assert (fit.params == 0).any()
    assert list(fit.bse.isna()) == list(fit.params == 0)
    assert "boundary" in str(fit.summary())
    assert fit.season_effects["std_err"].notna().all()


def test_integrated_variance_is_flagged():
    values = np.random.default_rng(1).normal(size=600) * np.exp(np.linspace(0, 4, 600))
    fit = SeasonalARCH(values, period=5, p=1, q=1).fit()
    assert_allclose(fit.params.iloc[-2:].sum(), 1)
    assert fit.bse.iloc[-2:].isna().all()
    assert any("sum to 1" in note for note in fit.notes)


def test_beta_without_alpha_is_not_identified():
    values = np.random.default_rng(2).normal(size=600) * np.tile([1, 3], 300)
    fit = SeasonalARCH(values, period=5, p=1, q=1).fit()
    assert fit.bse.iloc[-3:].isna().all()
    assert any("not identified" in note for note in fit.notes)


def test_a_fit_that_stops_early_says_so(returns):
    with pytest.warns(ConvergenceWarning):
        fit = SeasonalARCH(returns).fit(maxiter=2)
    assert fit.bse.isna().all()
    assert "did not converge" in str(fit.summary())
    with pytest.raises(ValueError, match="did not converge"):
        fit.test_seasonal_means()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0, "q": 1}, "p=0"),
        ({"p": 1.5}, "whole number"),
        ({"lags": (0, 1)}, "lags"),
        ({"lags": (500,)}, "shorter lags"),
        ({"seasonal": "no"}, "True or False"),
    ],
)
def test_bad_input(returns, options, message):
    with pytest.raises(ValueError, match=message):
        SeasonalARCH(returns.iloc[:200], **options)
