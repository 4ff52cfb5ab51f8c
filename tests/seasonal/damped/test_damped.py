"""Estimates, errors and the test of the random seasonal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.structural import UnobservedComponents

from sm_vr import DampedSeasonal
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.damped.kernel import Banded, autocovariances
from sm_vr.seasonal.damped.seasonality import largest_score

FORMS = ["dummy", "trigonometric"]
VARIANCES = ["sigma2.irregular", "sigma2.seasonal"]


def draw(nobs, period, form, rho, size, seed):
    """Unit noise plus a seasonal built from the paper's recursions."""
    rng = np.random.default_rng(seed)
    total = nobs + 300
    gamma = np.zeros(total)
    if form == "dummy":
        powers = rho ** np.arange(period - 1, 0, -1)
        for t in range(period, total):
            gamma[t] = rng.normal() - powers @ gamma[t - period + 1 : t]
    else:
        turns = rho * np.exp(2j * np.pi * np.arange(1, period // 2 + 1) / period)
        state = np.zeros(len(turns), complex)
        for t in range(total):
            state = turns * state + rng.normal(size=(len(turns), 2)) @ [1, 1j]
            gamma[t] = state.real.sum()
    return size * gamma[300:] + rng.normal(size=nobs)


def holed(values):
    values = values.copy()
    values[[1, 2, 40, 45, 50, 77, 78, 79]] = np.nan
    return values


@pytest.mark.parametrize(
    ("form", "llf", "rho"), [("dummy", 15758.329, 0.077), ("trigonometric", 15761.429, 0.305)]
)
def test_global_maxima_on_the_sp500(series, form, llf, rho):
    fit = DampedSeasonal(series["sp500_filled"].diff(), form=form).fit(disp=False)
    assert_allclose([fit.llf, fit.params["rho"]], [llf, rho], atol=1e-3)
    assert fit.params["sigma2.irregular"] == 0
    assert np.isnan(fit.bse["sigma2.irregular"])
    assert "boundary" in str(fit.summary())
    assert "of unknown size" in str(fit.summary())


def test_no_random_seasonal_on_the_sp500(series):
    fit = DampedSeasonal(series["sp500_filled"].diff()).fit_constrained({"sigma2.seasonal": 0})
    assert_allclose(fit.llf, 15744.220, atol=1e-3)
    assert np.isnan(fit.bse["rho"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("period", "rho"), [(2, 0.6), (4, -0.8), (5, 0.95), (12, 0.7)])
def test_three_likelihoods_agree(form, period, rho):
    values = holed(draw(120, period, form, rho, 1, 0))
    times = np.flatnonzero(~np.isnan(values))
    model = DampedSeasonal(values, period=period, form=form)
    banded = Banded(values[times], model.exog[times], times, form, period)
    fit = banded.whiten(rho, 0.7, 1.3)
    dense = linalg.toeplitz(0.7 * autocovariances(form, period, rho, 120)) + 1.3 * np.eye(120)
    law = stats.multivariate_normal(model.exog[times] @ fit.coefficients, dense[times][:, times])
    assert_allclose(banded.loglike(fit, 1), law.logpdf(values[times]))
    assert_allclose(model.loglike([*fit.coefficients, 1.3, 0.7, rho]), law.logpdf(values[times]))


@pytest.mark.parametrize("form", FORMS)
def test_simulated_parameters_are_recovered(form):
    effects = np.array([0.5, -0.3, 0.0, 0.2, -0.4])
    exog = np.random.default_rng(1).normal(size=2000)
    values = draw(2000, 5, form, 0.9, 0.5, 2) + 0.1 + np.tile(effects, 400) + 2 * exog
    fit = DampedSeasonal(holed(values), exog, period=5, form=form).fit()
    truth = np.array([0.1, *effects[:-1], 2, 1, 0.25, 0.9])
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    assert (fit.bse < 0.2).all()
    assert np.abs(fit.model.score(fit.params) * fit.bse).max() < 0.01
    assert_allclose(fit.season_effects["effect"].sum(), 0, atol=1e-12)
    assert_allclose(fit.season_effects["std_err"].iloc[-1], fit.t_test("S1 + S2 + S3 + S4").sd)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("damped", [True, False])
def test_derivatives_and_errors_against_finite_differences(form, damped):
    values = holed(draw(300, 4, form, 0.9 if damped else 1, 0.5, 3))
    model = DampedSeasonal(values, period=4, form=form, damped=damped)
    fit = model.fit()
    params = fit.params.to_numpy()
    scores = approx_fprime(params, model.loglikeobs, centered=True)
    hessian = approx_hess(params, model.loglike)
    assert_allclose(model.score_obs(params), scores, atol=1e-5, rtol=1e-5)
    assert_allclose(300 * model.hessian(params), hessian, rtol=2e-3, atol=0.02)
    bread = np.linalg.inv(hessian)
    for name, expected in {
        "opg": np.linalg.inv(scores.T @ scores),
        "approx": -bread,
        "robust_approx": bread @ scores.T @ scores @ bread,
    }.items():
        assert_allclose(np.diag(getattr(fit, f"cov_params_{name}")), np.diag(expected), rtol=5e-3)
    assert_allclose(np.diag(fit.cov_params_oim), np.diag(-bread), rtol=0.4)
    assert_allclose(fit.cov_params(), fit.cov_params_robust)
    free = model.untransform_params(1.05 * params)
    slope = approx_fprime(free, model.loglike, kwargs={"transformed": False}, centered=True)
    assert_allclose(model.score(free, transformed=False), slope.ravel(), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("damped", [True, False])
def test_units_change_nothing(damped):
    values = draw(400, 5, "dummy", 0.95, 0.5, 4)
    large, small = (DampedSeasonal(k * values, period=5, damped=damped).fit() for k in (1, 1e-4))
    units = [1e-8 if name in VARIANCES else 1e-4 ** (name != "rho") for name in large.params.index]
    assert_allclose(small.params, large.params * units, rtol=1e-3)
    assert_allclose(small.bse, large.bse * units, rtol=1e-3)


@pytest.mark.parametrize(
    ("form", "component"),
    [("dummy", {"seasonal": 5}), ("trigonometric", {"freq_seasonal": [{"period": 5}]})],
)
def test_undamped_is_statsmodels_seasonal(form, component):
    values = holed(draw(300, 5, form, 1, 0.2, 5))
    fit = DampedSeasonal(values, period=5, form=form, damped=False).fit()
    peer = UnobservedComponents(
        values, irregular=True, exog=np.ones(300), use_exact_diffuse=True, **component
    ).fit([1, 0.1, 0], disp=False)
    assert list(fit.params.index) == ["const", *VARIANCES]
    assert_allclose(fit.params, peer.params[[2, 0, 1]], atol=1e-3)
    assert -1e-6 < fit.llf - peer.llf < 1e-3
    theirs = peer.seasonal or peer.freq_seasonal[0]
    assert_allclose(fit.seasonal.smoothed, theirs.smoothed, atol=1e-2)
    assert fit.season_effects is None


@pytest.mark.parametrize(
    "fixed",
    [
        {"rho": 0.8},
        {"const": 0.3, "S1": 0.0},
        {"sigma2.irregular": 0.6},
        {"sigma2.irregular": 0.0},
        {"sigma2.seasonal": 0.5, "rho": 0.6},
        {"sigma2.seasonal": 0.5, "sigma2.irregular": 0.8},
    ],
)
def test_constrained_fit_is_the_constrained_maximum(fixed):
    model = DampedSeasonal(draw(200, 3, "dummy", 0.85, 1, 6), period=3)
    fit = model.fit_constrained(fixed)
    assert fit.params[list(fixed)].to_dict() == fixed
    assert list(fit.bse.index[fit.bse.isna()]) == [n for n in model.param_names if n in fixed]
    with model.fix_params(fixed):
        start = fit.params.drop(list(fixed)).to_numpy()
        better = optimize.minimize(lambda x: -model.loglike(x), start, method="Nelder-Mead")
    assert -better.fun < fit.llf + 1e-4
    assert_allclose(fit.aic, 2 * (6 - len(fixed)) - 2 * fit.llf)


def test_autocorrelations_of_the_papers_table():
    values = draw(100, 5, "dummy", 0.5, 1, 7)
    params = [0, 0, 0, 0, 0, 1, 1, 0.9]
    dummy, trig = (DampedSeasonal(values, period=5, form=form).smooth(params) for form in FORMS)
    assert_allclose(trig.seasonal_acf(5), [1, -0.225, -0.202, -0.182, -0.164, 0.590], atol=1e-3)
    assert_allclose(dummy.seasonal_acf(3), [1, -0.9 / 1.81, 0, 0], atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_white_noise_identifies_no_variance(seed):
    fit = DampedSeasonal(np.random.default_rng(seed).normal(size=300), period=5).fit()
    assert fit.bse[[*VARIANCES, "rho"]].isna().all()
    assert fit.bse.iloc[:5].notna().all()
    assert "not identified" in " ".join(str(fit.summary()).split())
    assert 0 < fit.wald_test("S1 = 0, S2 = 0").pvalue < 1
    with pytest.raises(ValueError, match="non-normal"):
        fit.wald_test("rho = 0")


def test_arch_in_the_residuals_is_noted():
    values = draw(600, 5, "dummy", 0.9, 1, 11) * np.repeat([1, 3, 1], 200)
    assert any("show ARCH" in note for note in DampedSeasonal(values, period=5).fit().notes)


def test_a_fit_that_stops_early_says_so():
    with pytest.warns(ConvergenceWarning):
        fit = DampedSeasonal(draw(300, 5, "dummy", 0.9, 1, 8), period=5).fit(maxiter=1)
    assert fit.bse.isna().all()
    assert "did not converge" in str(fit.summary())
    assert fit.to_dict()["converged"] is False


def pvalue(values, seed):
    line = DampedSeasonal(values, period=5)._timeline
    return largest_score(line, "dummy", 0.1, Draws(99, seed)).pvalue


def test_seasonality_keeps_its_size_under_garch():
    noise = np.random.default_rng(9).normal(size=(200, 200))
    variance = np.ones(200)
    for row in noise:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.3 * row**2 + 0.65 * variance
    pvalues = np.array([pvalue(holed(values), seed) for seed, values in enumerate(noise.T)])
    assert 0.05 < np.mean(pvalues <= 0.1) < 0.15


def test_seasonality_finds_a_random_seasonal():
    assert max(pvalue(draw(500, 5, "dummy", 0.95, 0.3, seed), seed) for seed in range(5)) <= 0.05


def test_seasonality_ignores_units_fixed_effects_and_workers():
    values = draw(300, 5, "dummy", 0.9, 0.3, 10)
    moved = 100 * values + np.tile([9, 0, 3, 0, 0], 60)
    first, second = (
        DampedSeasonal(x, period=5).fit().test_seasonality(rng=1, reps=199, n_jobs=jobs)
        for x, jobs in ((values, 1), (moved, None))
    )
    assert_allclose(first.table, second.table, atol=1e-9)
    assert first.pvalue == first.table["pvalue_adj"].min()
    assert first.to_dict()["rho"] == first.table["statistic"].idxmax()
    assert_allclose(first.plot().axes[0].lines[0].get_ydata(), first.table["statistic"])


def test_months_carry_their_names(series):
    fit = DampedSeasonal(series["elec_equip"].diff(), form="trigonometric").fit()
    assert list(fit.season_effects.index[[0, -1]]) == ["Jan", "Dec"]
    assert any("independent cycles" in note for note in fit.notes)
    after = pd.date_range(series["elec_equip"].index[-1], periods=3, freq="MS")[1:]
    assert list(fit.forecast(2).index) == list(after)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: DampedSeasonal(x, period=5, form="trig"), "form must be"),
        (lambda x: DampedSeasonal(1e-7 * x, period=5), "too small for the Kalman"),
        (lambda x: DampedSeasonal(x, period=5).fit(cov_type="HC0"), "cov_type"),
        (lambda x: DampedSeasonal(x, period=5).fit_constrained({"rho": 1}), "damped=False"),
        (lambda x: DampedSeasonal(x, period=5).loglike([0, 1, 1]), "8 parameters"),
        (lambda x: DampedSeasonal(x, period=5, damped=False).fit().seasonal_acf(), "unit-root"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=100))
