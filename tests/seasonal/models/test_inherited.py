"""Every public name of the models and their results, on trading days with holidays.

Each test declares the names that it checks, and the last one fails if any name is left over.
"""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import OutputWarning
from statsmodels.tsa.statespace.structural import UnobservedComponents

from sm_vr import DampedSeasonal, SeasonalARCH, Summary
from sm_vr.seasonal.damped.kernel import autocovariances

DAMPED = ["dummy", "trigonometric"]
STATE_SPACE = [*DAMPED, "undamped"]
ALL = ["arch", *STATE_SPACE]
NAME = "<b>&_r"
# In test_arch.py, test_damped.py and test_model_data.py.
CHECKED = {
    *("fit", "fit_constrained", "fix_params", "from_formula", "hessian", "score", "score_obs"),
    *("cov_params_approx", "cov_params_oim", "cov_params_opg", "cov_params_robust"),
    *("cov_params_robust_approx", "conditional_volatility", "forecast_variance", "diagnostics"),
    *("seasonal_acf", "season_effects", "test_seasonality", "test_seasonal_means", "apply"),
}


def checks(kinds, names):
    CHECKED.update(names.split())
    return pytest.mark.parametrize("kind", kinds)


def build(kind, frame):
    if kind == "arch":
        return SeasonalARCH(frame[NAME], frame["x"], lags=1, p=1)
    form = "dummy" if kind == "undamped" else kind
    return DampedSeasonal(frame[NAME], frame["x"], form=form, damped=kind != "undamped")


@pytest.fixture(scope="module")
def whole(series):
    """Made-up returns on true trading days. Friday 3 July is a holiday."""
    calendar = pd.bdate_range("2014-12-31", "2015-07-31")
    rng = np.random.default_rng(3)
    state, seasonal = np.zeros(4), []
    for _ in calendar:
        state = 0.95 * np.r_[-state.sum(), state[:-1]] + np.r_[rng.normal(), 0, 0, 0]
        seasonal.append(state[0])
    x, noise = rng.normal(size=(2, len(calendar)))
    frame = pd.DataFrame({NAME: seasonal + 2 * noise + x, "x": x}, calendar)
    return frame[calendar.isin(series["sp500"].index)]


@pytest.fixture(scope="module")
def frame(whole):
    return whole.loc[:"2015-07-02"]


@pytest.fixture(scope="module")
def stored(frame):
    return {kind: pickle.dumps(build(kind, frame).fit(disp=False)) for kind in ALL}


@pytest.fixture
def fit(kind, stored):
    return pickle.loads(stored[kind])


def mean_on(fit, dates, x):
    effects = 0 if fit.season_effects is None else fit.season_effects["effect"].to_numpy()
    seasons = (np.zeros(5) + effects)[dates.day_of_week]
    return fit.params["const"] + seasons + fit.params["x"] * np.asarray(x)


def covariance_of(fit, count):
    """That of the damped seasonal over `count` dates, with no filter."""
    shape = autocovariances(fit.model.form, 5, fit.params["rho"], count)
    return linalg.toeplitz(fit.params["sigma2.seasonal"] * shape)


@checks(
    ALL,
    """params bse tvalues pvalues conf_int cov_params cov_params_default cov_type use_t scale t_test
    f_test wald_test wald_test_terms t_test_pairwise df_resid normalized_cov_params mle_retvals""",
)
def test_inference(fit, kind):
    ratio = fit.params["x"] / np.sqrt(fit.cov_params().loc["x", "x"])
    assert_allclose([fit.tvalues["x"], fit.t_test("x = 0").tvalue.item()], ratio)
    assert_allclose(fit.pvalues["x"], 2 * stats.norm.sf(abs(ratio)))
    assert_allclose(
        fit.conf_int(0.1).loc["x"], stats.norm.interval(0.9, fit.params["x"], fit.bse["x"])
    )
    assert_allclose(fit.wald_test("x = 0").statistic, ratio**2)
    assert_allclose(fit.f_test("x = 0").pvalue, stats.f.sf(ratio**2, 1, fit.df_resid))
    assert_allclose(fit.wald_test_terms(scalar=True).table.loc["x", "statistic"], ratio**2)
    assert_allclose(fit.cov_params_default, fit.cov_params())
    assert (fit.cov_type, fit.use_t, fit.scale) == ("robust", False, 1)
    assert fit.mle_retvals["converged"]
    assert fit.normalized_cov_params is None or fit.normalized_cov_params.isna().all(axis=None)
    with pytest.raises(NotImplementedError, match="does not apply"):
        fit.t_test_pairwise("season")


@checks(
    ALL,
    """llf loglike loglikeobs aic bic df_model nobs nobs_effective resid fittedvalues predict model
    endog exog endog_names exog_names param_names data k_constant period initialize""",
)
def test_likelihood_and_residuals(fit, kind, frame):
    model, count = fit.model, len(frame) - (kind == "arch")
    model.initialize()
    fit.initialize(model, fit.params.to_numpy())
    assert_allclose([model.loglike(fit.params[::-1]), model.loglikeobs(fit.params).sum()], fit.llf)
    assert (fit.nobs_effective, fit.nobs) == (count, len(model.endog))
    assert fit.df_model == {"arch": 9, "undamped": 4 + 4}.get(kind, 9)
    assert_allclose(fit.aic, 2 * fit.df_model - 2 * fit.llf)
    assert_allclose(fit.bic, np.log(count) * fit.df_model - 2 * fit.llf)
    pd.testing.assert_series_equal(
        (fit.resid + fit.fittedvalues).dropna(),
        frame[NAME].iloc[-count:],
        check_names=False,
        check_freq=False,
        check_index_type=False,
    )
    assert_allclose(fit.predict(), fit.fittedvalues)
    assert_allclose(
        model.predict(fit.params, "2015-05", "2015-05"), fit.fittedvalues.loc["2015-05"]
    )
    assert (model.endog_names, model.period, fit.k_constant) == (NAME, 5, 1)
    assert model.exog_names == model.param_names[: model.exog.shape[1]]
    assert model.data.row_labels.equals(fit.resid.index)


@checks(["arch"], "std_resid lags p q seasonal information")
def test_arch_recursions(fit, kind, frame):
    model, params = fit.model, fit.params
    expected = mean_on(fit, frame.index, frame["x"]) + params["y.L1"] * frame[NAME].shift(1)
    assert_allclose(fit.fittedvalues, expected.iloc[1:])
    squares = (fit.resid**2).shift(1, fill_value=np.mean(fit.resid**2))
    variance = params["omega"] + params["alpha[1]"] * squares
    assert_allclose(fit.std_resid, fit.resid / np.sqrt(variance))
    ahead = mean_on(fit, pd.DatetimeIndex(["2015-07-03"]), [2]) + params["y.L1"] * frame.iloc[-1, 0]
    assert_allclose(fit.forecast(exog=2), ahead)
    assert (model.lags, model.p, model.q, model.seasonal) == ((1,), 1, 0, True)
    assert_allclose(model.information(params), -model.hessian(params))


@checks(DAMPED, "forecast get_forecast get_prediction seasonal")
def test_forecasts_and_components_are_the_gaussian_projections(fit, kind, frame):
    dates = pd.bdate_range(frame.index[0], "2015-07-13")
    seen, x = dates.isin(frame.index), np.linspace(0, 1, 7)
    seasonal = covariance_of(fit, len(dates))
    total = seasonal + fit.params["sigma2.irregular"] * np.eye(len(dates))
    gain = seasonal[:, seen] @ np.linalg.inv(total[seen][:, seen])
    projected = gain @ (frame[NAME] - mean_on(fit, frame.index, frame["x"]))
    spread = np.diag(seasonal - gain @ seasonal[seen])
    assert_allclose(fit.seasonal.smoothed, projected[:-7], atol=1e-9)
    assert_allclose(fit.seasonal.smoothed_cov, spread[:-7], atol=1e-9)
    assert_allclose(fit.seasonal.filtered[-1], projected[-8])
    ahead = fit.get_forecast(np.int64(7), exog=x).summary_frame()
    assert list(ahead.index) == list(dates[-7:])
    assert_allclose(ahead["mean"], projected[-7:] + mean_on(fit, dates[-7:], x))
    assert_allclose(ahead["mean_se"] ** 2, spread[-7:] + fit.params["sigma2.irregular"])
    assert_allclose(fit.forecast("2015-07-13", exog=pd.Series(x, dates[-7:])), ahead["mean"])
    across = fit.get_prediction("2015-06-27", "2015-07-05", exog=x[:1]).predicted_mean
    assert_allclose(across, [*fit.fittedvalues.iloc[-4:], ahead["mean"].iloc[0]])
    earlier = fit.apply(frame[NAME].iloc[:-4], frame["x"]).forecast(4, exog=frame["x"])
    assert_allclose(fit.predict("2015-06-25", dynamic="2015-06-29").iloc[-4:], earlier)


@checks(STATE_SPACE, "append extend clone smooth filter llf_obs news")
def test_new_data(fit, kind, whole, frame):
    later = whole.iloc[len(frame) :]
    model = fit.model.clone(whole[NAME], whole["x"])
    smoothed, filtered = model.smooth(fit.params), model.filter(fit.params)
    appended, extended = fit.append(later[NAME], later["x"]), fit.extend(later[NAME], later["x"])
    assert_allclose(appended.smoothed_state, smoothed.smoothed_state)
    assert_allclose(appended.llf_obs, filtered.llf_obs)
    assert_allclose(extended.resid, filtered.resid.loc["2015-07-03":])
    assert_allclose(fit.llf + extended.llf, filtered.llf)
    one = fit.extend(later[NAME].iloc[:1], later["x"]).extend(later[NAME].iloc[1:2], later["x"])
    assert_allclose(one.forecast(1, exog=later["x"]), filtered.fittedvalues.loc["2015-07-08"])
    exog = whole["x"].reindex(pd.bdate_range(whole.index[0], "2015-08-04"), fill_value=0.0)
    change = appended.forecast(2, exog=exog) - fit.forecast("2015-08-04", exog=exog).iloc[-2:]
    for comparison in (appended, whole[NAME]):
        news = fit.news(comparison, start="2015-08-03", periods=2, exog=exog)
        assert_allclose(news.update_impacts.iloc[:, 0], change)
        assert list(news.news.index.get_level_values(0)) == list(later.index)
    assert list(news.total_impacts.index) == list(change.index)
    revised = fit.apply(frame[NAME] + (frame.index == "2015-06-30"), frame["x"])
    news = appended.news(revised)
    assert list(news.total_impacts.index) == [frame.index[-1]]
    assert_allclose(news.update_impacts + news.revision_impacts, news.total_impacts)


@checks(ALL, "simulate")
def test_simulations(fit, kind):
    x = np.linspace(0, 1, 6)
    paths = fit.simulate(6, anchor="end", repetitions=20_000, exog=x, rng=0)
    ahead = fit.get_forecast(6, exog=x)
    assert paths.index.equals(ahead.predicted_mean.index)
    assert_allclose(paths.mean(axis=1), ahead.predicted_mean, atol=0.1)
    assert_allclose(paths.std(axis=1), ahead.se_mean, rtol=0.03)
    assert_allclose(fit.simulate(30, rng=1), fit.simulate(30, random_state=1))
    inside = fit.simulate(1, anchor="2015-05-26", repetitions=20_000, rng=2)
    assert_allclose(inside.mean(axis=1), fit.fittedvalues.loc["2015-05-26"], atol=0.1)


@checks(DAMPED, "impulse_responses simulation_smoother")
def test_shocks(fit, kind, frame):
    model, dates = fit.model, frame.index[1:2].append(pd.bdate_range("2015-01-05", periods=9))
    shocks = np.eye(10, 1) * np.eye(model.ssm.k_posdef)[0]
    path = fit.simulate(10, np.zeros(10), shocks, np.zeros(4), anchor=dates[0])
    response = (path - mean_on(fit, dates, frame["x"][dates])).iloc[1:]
    assert_allclose(fit.impulse_responses(8), response, atol=1e-12)
    assert_allclose(model.impulse_responses(fit.params, 8, anchor="end"), response, atol=1e-12)
    assert_allclose(response.iloc[5], fit.params["rho"] ** 5)
    draws = model.simulate(fit.params, 1, repetitions=20_000, rng=0)
    expected = covariance_of(fit, 1).item() + fit.params["sigma2.irregular"]
    assert_allclose(draws.var(axis=1), expected, rtol=0.04)
    smoother = model.simulation_smoother()
    zeros = {
        "measurement_disturbance_variates": np.zeros(fit.nobs),
        "state_disturbance_variates": np.zeros(fit.nobs * model.ssm.k_posdef),
        "initial_state_variates": np.zeros(4),
    }
    smoother.simulate(**zeros)
    assert_allclose(smoother.simulated_state, fit.smoothed_state, atol=1e-9)


@checks(
    STATE_SPACE,
    """test_normality test_serial_correlation test_heteroskedasticity mae mse sse aicc hqic zvalues
    info_criteria standardized_forecasts_error nobs_diffuse k_diffuse_states loglikelihood_burn
    plot_diagnostics plot_components""",
)
def test_residual_summaries_pass_over_holidays(fit, kind):
    # New Year's Day is the second date, so its season is found a week late.
    spent = [0, 2, 3, 4] if kind == "undamped" else []
    assert (fit.k_diffuse_states, fit.loglikelihood_burn) == (len(spent), 0)
    assert fit.nobs_diffuse == 5 * bool(spent)
    errors = fit.resid.drop(fit.resid.index[spent]).dropna()
    standard = errors / fit.get_prediction().se_mean[errors.index]
    assert_allclose(fit.standardized_forecasts_error[0, -9:], standard.iloc[-9:])
    assert_allclose([fit.sse, fit.mse], [errors @ errors, np.mean(errors**2)])
    assert_allclose(fit.mae, errors.abs().mean())
    assert_allclose(fit.test_normality("jarquebera")[0, :2], tuple(stats.jarque_bera(standard)))
    assert_allclose(fit.test_serial_correlation("ljungbox")[0].T, acorr_ljungbox(standard, 10))
    adjusted = acorr_ljungbox(standard, [6], model_df=1 + (kind != "undamped"))
    assert_allclose(fit.test_serial_correlation(None, True, [6])[0].T, adjusted)
    third = round(len(standard) / 3)
    ratio = np.sum(standard.iloc[-third:] ** 2) / np.sum(standard.iloc[:third] ** 2)
    assert_allclose(fit.test_heteroskedasticity("breakvar")[0, 0], ratio)
    k, n = fit.df_model, fit.nobs_effective
    assert_allclose(fit.aicc, fit.aic + 2 * k * (k + 1) / (n - k - 1))
    assert_allclose([fit.hqic, fit.info_criteria("hqic")], 2 * k * np.log(np.log(n)) - 2 * fit.llf)
    assert_allclose(fit.zvalues, fit.tvalues)
    correlogram = fit.plot_diagnostics().axes[3].lines[-1].get_ydata()
    assert np.isfinite(correlogram).all()
    line = fit.plot_components().axes[1].lines[0]
    assert_allclose(line.get_ydata(), fit.seasonal.smoothed)
    assert pd.Timestamp(line.get_xdata()[-1]) == fit.resid.index[-1]


FILTER_OUTPUT = """filtered_state filtered_state_cov forecasts forecasts_error forecasts_error_cov
    forecasts_error_diffuse_cov predicted_state predicted_state_cov predicted_diffuse_state_cov
    scaled_smoothed_estimator scaled_smoothed_estimator_cov smoothed_measurement_disturbance
    smoothed_measurement_disturbance_cov smoothed_state smoothed_state_autocov smoothed_state_cov
    smoothed_state_disturbance smoothed_state_disturbance_cov smoothing_error"""
SPECIFICATION = """ar_order autoregressive cycle cycle_frequency_bound damped_cycle freq_seasonal
    freq_seasonal_harmonics freq_seasonal_periods initial_variance irregular k_endog k_exog
    k_obs_cov k_obs_intercept k_params k_state_cov k_states k_transition level mle_regression
    parameters parameters_obs_cov parameters_obs_intercept parameters_state_cov
    parameters_transition regression seasonal_periods state_names stochastic_cycle
    stochastic_freq_seasonal stochastic_level stochastic_seasonal stochastic_trend tolerance trend
    trend_mask trend_specification use_exact_diffuse"""


@checks(["undamped"], f"{FILTER_OUTPUT} {SPECIFICATION} specification prepare_data")
def test_filter_output_and_specification_are_statsmodels_own(fit, kind):
    model = fit.model
    endog, exog = model.prepare_data()
    peer = UnobservedComponents(
        endog, irregular=True, seasonal=5, exog=exog, use_exact_diffuse=True
    )
    theirs, seen = peer.smooth(fit.params.to_numpy()[[2, 3, 0, 1]]), ~np.isnan(endog[:, 0])
    for name in FILTER_OUTPUT.split():
        ours, other = (getattr(r, name)[..., : fit.nobs][..., seen] for r in (fit, theirs))
        assert_allclose(ours, other, atol=1e-9, err_msg=name)
    for name in SPECIFICATION.split():
        assert getattr(model, name) == getattr(peer, name), name
    assert fit.specification == theirs.specification
    assert (fit.level, fit.trend, fit.cycle, fit.autoregressive) == (None,) * 4
    assert fit.freq_seasonal == []


@checks(
    DAMPED,
    """states filter_results smoother_results get_smoothed_decomposition regression_coefficients
    fixed_params cov_kwds cov_params_robust_oim observed_information_matrix opg_information_matrix
    start_params transform_params untransform_params transform_jacobian handle_params form
    damped""",
)
def test_states_and_parameters(fit, kind, frame):
    model, params = fit.model, fit.params.to_numpy()
    assert_allclose(
        fit.states.smoothed.loc["2015-07-02"], fit.smoother_results.smoothed_state[:, -1]
    )
    assert_allclose(
        fit.states.predicted.loc["2015-07-03"], fit.filter_results.predicted_state[:, -1]
    )
    short = fit.apply(frame[NAME].iloc[:15], frame["x"])
    short.model.loglike(0.5 * params)
    total = sum(part.sum(axis=1) for part in short.get_smoothed_decomposition())
    assert_allclose(total.unstack(0)[model.state_names], short.states.smoothed, atol=1e-9)
    with pytest.warns(OutputWarning, match="parameters list"):
        assert fit.regression_coefficients is None
    bread = np.linalg.inv(model.observed_information_matrix(params))
    sandwich = bread @ model.opg_information_matrix(params) @ bread / fit.nobs
    assert_allclose(fit.cov_params_robust_oim, sandwich, rtol=1e-6)
    free = model.untransform_params(params)
    assert_allclose([model.transform_params(free), model.handle_params(free, False)], [params] * 2)
    assert_allclose(model.transform_jacobian(free)[-1, -1], 1 - params[-1] ** 2, rtol=1e-5)
    assert_allclose(model.fit(model.start_params, return_params=True), params, atol=1e-3)
    assert (model.form, model.damped, fit.fixed_params) == (kind, True, [])
    assert "robust" in fit.cov_kwds["description"]
    fixed = model.fit_constrained({"rho": 0.9}).apply(frame[NAME], frame["x"], refit=True)
    assert (fixed.fixed_params, fixed.params["rho"]) == (["rho"], 0.9)


@checks(
    DAMPED,
    """ssm setup update initialization initialize_default initialize_known initialize_stationary
    initialize_approximate_diffuse initialize_statespace set_conserve_memory set_filter_method
    set_inversion_method set_smoother_output set_stability_method""",
)
def test_filter_settings(fit, kind):
    model, params = fit.model, fit.params
    model.initialize_known(fit.predicted_state[:, 0], fit.predicted_state_cov[..., 0])
    assert_allclose(model.loglike(params), fit.llf)
    model.initialize_approximate_diffuse()
    assert model.loglike(params) < fit.llf - 10
    with pytest.raises(NotImplementedError, match="does not apply"):
        model.fit()
    model.initialize_stationary()
    assert model.initialization.initialization_type == "stationary"
    model.initialize_statespace()
    model.setup()
    model.initialize_default()
    model.set_filter_method(filter_univariate=True)
    model.set_inversion_method(solve_lu=True)
    model.set_stability_method(stability_force_symmetry=True)
    model.set_smoother_output(smoother_disturbance_cov=False)
    assert_allclose(model.fit().bse, fit.bse, rtol=1e-4)
    model.set_conserve_memory(memory_no_smoothing=True)
    model.update(params)
    assert_allclose([model.ssm.loglike(), model.fit().llf], fit.llf)
    lean = model.filter(params, low_memory=True)
    assert f"{fit.llf:.3f}" in str(lean.summary())
    assert_allclose(lean.forecast(2, exog=[0, 1]), fit.forecast(2, exog=[0, 1]))
    for call in (
        lambda: model.information(params),
        lambda: model.fit(low_memory=True),
        lambda: fit.info_criteria("aic", "lutkepohl"),
    ):
        with pytest.raises(NotImplementedError, match="appl"):
            call()


@checks(ALL, "summary to_dict notes save load remove_data")
def test_summary_and_storage(fit, kind, frame):
    summary, stored = fit.summary(), json.dumps(fit.to_dict(), allow_nan=False)
    assert isinstance(summary, Summary)
    assert str(summary).isascii()
    assert "&lt;b&gt;&amp;_r" in summary.as_html()
    assert r"\&\_r" in summary.as_latex()
    assert f"x,{fit.params['x']:#.4g},{fit.bse['x']:#.4g}," in summary.as_csv()
    assert json.loads(stored)["params"] == fit.params.to_dict()
    assert "Left out 5 dates without a value (holidays)." in fit.notes
    other = 0.9 * fit.params
    assert_allclose(fit.model.loglike(other), build(kind, frame).loglike(other))
    before, file = len(pickle.dumps(fit)), io.BytesIO()
    fit.save(file, remove_data=True)
    assert file.tell() < before
    file.seek(0)
    loaded = type(fit).load(file)
    assert str(loaded.summary()) == str(summary)
    assert json.dumps(loaded.to_dict()) == stored
    with pytest.raises(ValueError, match="remove_data"):
        loaded.forecast(1, exog=[0])


@pytest.mark.parametrize("kind", ALL)
def test_no_public_name_is_left_unchecked(fit, kind):
    public = {name for item in (fit, fit.model) for name in dir(item) if not name.startswith("_")}
    elsewhere = {"dist", "variance_seasonal", "test_seasonal_variance", "plot_predict", "harmonics"}
    assert public - CHECKED - elsewhere == set()
