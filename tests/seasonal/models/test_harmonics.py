"""A few harmonics in place of an effect for each season, in both models."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import signal, stats

import sm_vr
from sm_vr import DampedSeasonal, SeasonalARCH
from sm_vr.seasonal.damped import fitting
from sm_vr.seasonal.damped import model as damped_model

MODELS = [(SeasonalARCH, {"p": 1}), (DampedSeasonal, {}), (DampedSeasonal, {"damped": False})]


def wave(index):
    """A yearly cosine that peaks on 20 July, from the dates alone."""
    return 3 * np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 201) / 365.25)


def dated(freq, nobs, seed=0):
    index = pd.date_range("1990-03-09", periods=nobs, freq=freq)
    return pd.Series(wave(index) + np.random.default_rng(seed).standard_normal(nobs), index)


@pytest.mark.parametrize(("model", "options"), MODELS)
@pytest.mark.parametrize(
    ("freq", "nobs", "period"), [("W-FRI", 1600, None), ("D", 1100, 365.25), ("B", 1100, 252)]
)
def test_the_true_year_is_fitted_and_forecast(model, options, freq, nobs, period):
    series = dated(freq, nobs)
    series = series.drop(series.index[50::97])
    fit = model(series, period=period, harmonics=2, **options).fit()
    assert list(fit.params.index[:5]) == ["const", "cos1", "sin1", "cos2", "sin2"]
    assert fit.season_effects["effect"].idxmax()[:3] == "Jul"
    assert "peaks at Jul" in " ".join(str(fit.summary()).split())
    assert not [note for note in fit.notes if "slip" in note or "counted from" in note]
    ahead = fit.forecast(300)
    # Over these thirty years, a cycle of 52 weeks would be out by 1.0.
    assert_allclose(ahead, wave(ahead.index), atol=0.5)


@pytest.mark.parametrize("period", [4, 5])
def test_all_the_harmonics_are_the_model_of_every_season(period):
    shocks = np.random.default_rng(period).standard_normal((2, 400))
    values = signal.lfilter([1], np.r_[1, np.zeros(period - 1), -0.8], shocks[0]) + shocks[1]
    values[[7, 100, 101]] = np.nan
    for model, options in (
        (SeasonalARCH, {"p": 1, "variance_seasonal": True}),
        (DampedSeasonal, {"form": "trigonometric"}),
    ):
        every, waves = (
            model(values, period=period, harmonics=k, **options).fit() for k in (None, 2)
        )
        assert_allclose(waves.llf, every.llf, atol=1e-4)
        assert_allclose(waves.season_effects, every.season_effects, atol=5e-3)
        assert_allclose(waves.forecast(7), every.forecast(7), atol=1e-3)
    tests = (fit.test_seasonality(rng=0, reps=19).test_statistic for fit in (every, waves))
    assert_allclose(*tests)


@pytest.mark.filterwarnings("ignore:The gap")
@pytest.mark.parametrize(("damped", "irregular"), [(True, 1.0), (True, 0.0), (False, 1.0)])
def test_the_search_has_the_likelihood_of_the_kalman_filter(damped, irregular):
    series = dated("D", 700)
    series.iloc[[3, 47, 48, *range(200, 320)]] = np.nan
    model = DampedSeasonal(series, period=365, harmonics=3, damped=damped)
    regression = fitting._search(model, {}, 1)[0].model
    fit = regression.whiten(0.97 if damped else fitting.UNIT_ROOT, 0.02, irregular)
    params = np.r_[fit.coefficients, irregular, 0.02, [0.97] * damped]
    assert_allclose(regression.loglike(fit, 1.0), model.loglike(params), rtol=1e-6)


def test_a_moving_yearly_pattern_is_recovered_and_found():
    model = DampedSeasonal(dated("W-FRI", 1500), harmonics=2)
    truth = np.array([1, 2, 0, 0, 0.5, 1, 0.02, 0.98])
    fit = DampedSeasonal(model.simulate(truth, 1500, rng=1), harmonics=2).fit()
    assert (np.abs(fit.params - truth) < 4 * fit.bse).all()
    assert fit.test_seasonality(rng=0, reps=99).conclusion == "reject"


def test_the_tests_of_effects_count_the_waves_and_hold_their_level():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        model = SeasonalARCH(rng.standard_normal(500), period=52.18, harmonics=2, p=0)
        pvalues.append(model.fit().test_seasonal_means().pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001
    noise = dated("D", 1100) - wave(dated("D", 1100).index)
    volatile = noise * np.exp(wave(noise.index) / 6)
    fit = SeasonalARCH(volatile, period=365, harmonics=1, p=1, variance_seasonal=True).fit()
    variance, wald, ratio = (
        fit.test_seasonal_variance(),
        *map(fit.test_seasonal_means, ("wald", "lr")),
    )
    assert (variance.df, wald.df, variance.conclusion) == (2, 2, "reject")
    assert_allclose(variance.table["effect"].max(), 1, atol=0.25)
    assert_allclose(ratio.test_statistic, wald.test_statistic, rtol=0.2, atol=0.1)
    assert len(variance.plot(Figure().subplots()).axes[0].lines[-1].get_ydata()) == 365


def test_the_summary_gives_the_peak_of_the_mean_and_not_of_the_intercept():
    series = dated("W-FRI", 1600)
    series[:] = wave(series.index) + signal.lfilter([0.2], [1, -0.8], series - wave(series.index))
    fit = SeasonalARCH(series, harmonics=1, lags=1, p=0).fit()
    assert fit.season_effects["effect"].idxmax()[:3] == "Jun"
    assert_allclose(np.hypot(*fit._pattern()), 3, atol=0.15)
    assert "The mean peaks at Jul" in " ".join(str(fit.summary()).split())
    assert "given its lags" in str(fit.test_seasonal_means())


@pytest.mark.parametrize(("model", "options"), MODELS)
def test_formulas_storage_and_new_data(model, options):
    frame = pd.DataFrame({"y": dated("W-FRI", 330), "x": dated("W-FRI", 330, 1) ** 2})
    early, late = frame[:300], frame[300:]
    fit = model.from_formula("y ~ x", early, harmonics=2, **options).fit()
    fit.save(stored := io.BytesIO())
    stored.seek(0)
    loaded = type(fit).load(stored)
    assert_allclose(loaded.forecast(30, exog=late), fit.forecast(30, exog=late))
    whole = model.from_formula("y ~ x", frame, harmonics=2, **options)
    assert_allclose(loaded.append(late["y"], late).llf, whole.loglike(fit.params))
    assert_allclose(fit.extend(late["y"], late).llf, whole.loglikeobs(fit.params)[300:].sum(), 1e-4)
    assert_allclose(fit.apply(frame["y"], frame).llf, whole.loglike(fit.params))
    assert_allclose(fit.append(late["y"], late, refit=True).llf, whole.fit().llf)
    assert fit.simulate(5, rng=0).notna().all()
    text = str(fit.summary())
    fit.remove_data()
    assert str(fit.summary()) == text and fit.to_dict()["harmonics"] == 2


@pytest.mark.parametrize("model", [SeasonalARCH, DampedSeasonal])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"harmonics": 0}, "harmonics must"),
        ({"harmonics": 4}, "only 3 harmonics.*period=365"),
        ({"period": 30.5}, "no whole number.*harmonics="),
        ({"period": 365, "harmonics": 2}, "less than one cycle"),
        ({"period": 1e12, "harmonics": 2}, "less than one cycle"),
        ({"period": np.nan, "harmonics": 2}, "finite number"),
        ({"period": 2000}, "harmonics="),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(ValueError, match=words):
        model(dated("D", 300) - wave(dated("D", 300).index), **options)


def test_slow_calls_are_refused_or_shown(monkeypatch, capsys):
    noise = np.random.default_rng(0).standard_normal(1500)
    with pytest.raises(sm_vr.InfeasibleTestError, match=r"take minutes.*harmonics="):
        SeasonalARCH(noise, period=400, variance_seasonal=True).fit()
    model = DampedSeasonal(noise, period=150)
    with pytest.raises(sm_vr.InfeasibleTestError, match=r"many minutes.*harmonics="):
        model.score(model.start_params)
    monkeypatch.setattr(damped_model, "_SLOW_WORK", 0)
    with pytest.warns(sm_vr.DataWarning, match=r"may take minutes.*harmonics="):
        DampedSeasonal(noise[:100], period=4).fit()
    assert "Fitting" in capsys.readouterr().err


def test_a_slow_cycle_is_not_taken_for_a_level_but_a_walk_is():
    series = 20 + dated("D", 800)
    assert not [
        n for n in SeasonalARCH(series, period=365, harmonics=1)._line.notes if "level" in n
    ]
    with pytest.warns(sm_vr.DataWarning, match="pass its changes"):
        SeasonalARCH(series.cumsum(), period=365, harmonics=1)
