"""Seasons and regressors in the variance, Student's errors, and statsmodels' tools on the fit."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.forecasting.stl import STLForecast

import sm_vr
from sm_vr.simulate import GARCH, StudentT

DAYS = pd.bdate_range("2000-01-03", periods=4005)
EFFECTS = np.array([0.6, -0.1, -0.3, -0.2, 0.0])
NEWS = pd.Series(np.random.default_rng(0).normal(10, 1, len(DAYS)), DAYS, name="news")
SHOCKS = GARCH(0.05, 0.1, 0.85, shocks=StudentT(6)).sample(len(DAYS), rng=1)[0]
RETURNS = SHOCKS * np.exp((EFFECTS[DAYS.day_of_week] + 0.4 * (NEWS - 10)) / 2)
OPTIONS = {"p": 1, "q": 1, "lags": 1, "variance_seasonal": True, "dist": "t"}


@pytest.fixture(scope="module")
def fit():
    return sm_vr.SeasonalARCH(RETURNS[:-5], variance_exog=NEWS, **OPTIONS).fit()


def test_the_parameters_are_recovered(fit):
    true = dict(zip(["var.Mon", "var.Tue", "var.Wed", "var.Thu"], EFFECTS, strict=False))
    true = pd.Series(true | {"var.news": 0.4, "nu": 6, "alpha[1]": 0.1, "beta[1]": 0.85})
    assert ((fit.params - true) / fit.bse).abs().max() < 3
    test = fit.test_seasonal_variance()
    assert (test.conclusion, test.table["factor"].idxmax()) == ("reject", "Mon")
    assert "var.Fri" in fit.summary().as_text()
    again = fit.model.fit(fit.params * 0.99)
    assert again.llf == pytest.approx(fit.llf, abs=1e-4)


def test_the_likelihood_is_that_of_a_slow_loop_and_the_score_its_slope(fit):
    p, e, days = fit.params, fit.resid.to_numpy(), fit.resid.index
    effects = np.append(p["var.Mon":"var.Thu"], -p["var.Mon":"var.Thu"].sum())
    scale = np.exp(effects[days.day_of_week] + p["var.news"] * NEWS[days].to_numpy())
    square = h = np.mean(e**2 / scale)
    variances = []
    for error, own in zip(e, scale, strict=True):
        h = p["omega"] + p["alpha[1]"] * square + p["beta[1]"] * h
        square = error**2 / own
        variances.append(h * own)
    spread = np.sqrt(np.array(variances) * (1 - 2 / p["nu"]))
    assert fit.llf == pytest.approx(stats.t.logpdf(e, p["nu"], scale=spread).sum())
    point = p.to_numpy() * 1.02
    slope = approx_fprime(np.ones(len(p)), lambda x: fit.model.loglike(x * point), centered=True)
    assert_allclose(fit.model.score(point) * point, slope, 1e-4, 1e-4)


def test_the_variance_is_forecast_by_season(fit):
    ahead = NEWS[-5:]
    forecast = fit.forecast_variance(5, variance_exog=0 * ahead + 10)
    assert forecast.idxmax().day_name() == "Monday"
    later = fit.append(RETURNS[-5:], variance_exog=ahead)
    first = fit.forecast_variance(1, variance_exog=ahead).iloc[0]
    assert first == pytest.approx(later.conditional_volatility.iloc[-5] ** 2)
    assert len(fit.forecast(5)) == 5
    with pytest.raises(ValueError, match="variance_exog"):
        fit.get_forecast(5)
    paths = fit.simulate(1, anchor="end", repetitions=40_000, variance_exog=ahead, rng=0)
    assert paths.var(axis=1).iloc[0] == pytest.approx(first, 0.05)


def test_extend_covers_the_new_returns_alone(fit):
    new = {"endog": RETURNS[-5:], "variance_exog": NEWS}
    extended, whole = fit.extend(**new), fit.append(**new)
    pd.testing.assert_series_equal(extended.std_resid, whole.std_resid[-5:])
    assert extended.llf == pytest.approx(whole.model.loglikeobs(fit.params)[-5:].sum())
    assert_allclose(extended.forecast(2), whole.forecast(2))
    assert extended.nobs == len(extended.predict()) == 5


def test_any_season_may_be_named(fit):
    effects = fit.season_effects["effect"]
    assert np.squeeze(fit.t_test("Mon = Fri").effect) == pytest.approx(
        effects["Mon"] - effects["Fri"]
    )
    assert fit.wald_test("Fri = 0").pvalue == pytest.approx(fit.season_effects.loc["Fri", "pvalue"])
    assert fit.t_test("var.Mon = var.Fri").pvalue < 1e-6


def test_a_dynamic_prediction_is_the_forecast_from_its_start(fit):
    dynamic = fit.predict(DAYS[3990], DAYS[3999], dynamic=True)
    assert_allclose(dynamic, fit.apply(RETURNS[:3990], variance_exog=NEWS).forecast(10))


def test_statsmodels_can_plot_it_and_wrap_it(fit):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert len(fit.plot_diagnostics().axes) == 4
    (ax,) = fit.plot_predict(3990, 3999).axes
    assert_allclose(ax.lines[0].get_ydata(), fit.predict(3990, 3999))
    pyplot.close("all")
    months = pd.Series(SHOCKS[:240], pd.date_range("1990", periods=240, freq="MS"))
    wrapped = STLForecast(months, sm_vr.SeasonalARCH, model_kwargs={"p": 1}).fit()
    assert_allclose(wrapped.get_prediction(240, 243).predicted_mean, wrapped.forecast(4))


def test_students_errors_agree_with_arch():
    ours = sm_vr.SeasonalARCH(SHOCKS, seasonal=False, p=1, q=1, dist="t").fit()
    peer = arch_model(SHOCKS, dist="t").fit(disp="off", backcast=np.mean(ours.resid**2))
    assert ours.llf == pytest.approx(peer.loglikelihood, abs=1e-3)
    assert_allclose(ours.params, peer.params, 5e-3, 1e-4)
    assert_allclose(ours.bse, peer.std_err, 0.05)
