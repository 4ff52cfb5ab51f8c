"""The periodic Johansen test against references, statsmodels and slow loops."""

import json
import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from statsmodels.tsa.vector_ar.vecm import VECM, select_order

from sm_vr import periodic_johansen, size_power
from sm_vr.core.inference.procedure import procedure_for
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.johansen.nulls import fitted_models, rebuilt, restriction_law
from sm_vr.simulate import GARCH, Gaussian, RandomWalk, SeasonalWalk, StochasticVolatility

FEW = {"reps": 19, "rng": 0}


def integrated(polynomial, nobs=600, seed=0):
    return lfilter([1], polynomial, np.random.default_rng(seed).standard_normal(nobs))


def procedure(levels, **options):
    return procedure_for(periodic_johansen, levels.shape[-1] - 1, options)


@pytest.fixture
def daily(series):
    return series["sp500"].iloc[:900]


def test_reference_values(series, reference):
    for case in reference["johansen"]["sp500_weeks"]["cases"]:
        options = {name: case[name] for name in ("deterministic", "k_ar_diff")}
        result = periodic_johansen(series["sp500"], holidays="previous", **options, **FEW)
        assert result.nobs == 1043 - case["k_ar_diff"] - 1
        assert_allclose(result.table["trace"], case["trace"], rtol=1e-7)
        assert_allclose(result.table["max_eig"], case["max_eig"], rtol=1e-7)
        if "eigenvalues" in case:
            assert_allclose(result.table["eigenvalue"], case["eigenvalues"], rtol=1e-7)
            test = result.test_differences()
            assert_allclose(test.test_statistic, case["restriction_lr"], atol=1e-5)
            assert test.df == case["restriction_df"]


@pytest.mark.parametrize("deterministic", ["n", "co", "ci", "coli"])
@pytest.mark.parametrize("lags", [0, 2])
def test_hand_off_to_statsmodels(daily, deterministic, lags):
    result = periodic_johansen(daily, deterministic=deterministic, k_ar_diff=lags, **FEW)
    beta, rank = result.vecm.beta, result.rank
    assert_allclose(result.beta, beta @ np.linalg.inv(beta[-rank:]), atol=1e-7)
    assert_array_equal(result.beta[-rank:], np.eye(rank))
    if lags and deterministic in ("n", "co"):
        assert_allclose(result.johansen.lr1, result.table["trace"], rtol=1e-6)
        assert np.isrealobj(result.johansen.eig)
        assert_allclose(result.johansen.eig, result.table["eigenvalue"], rtol=1e-6)
    else:
        assert result.johansen is None


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_orders_match_statsmodels_and_stacks_agree(criterion):
    memories = [0, 0.3, 0.6, 0.8]
    stack = np.array([integrated(np.convolve([1, 0, 0, -1], [1, 0, 0, -m])) for m in memories])
    options, orders = {"period": 3, "k_ar_diff": criterion, "max_lags": 3}, set()
    for levels, statistics in zip(stack, procedure(stack, **options).measure(stack), strict=True):
        result = periodic_johansen(levels, **options, **FEW)
        assert result.k_ar_diff == getattr(select_order(levels.reshape(-1, 3), 3), criterion)
        fixed = periodic_johansen(levels, 3, k_ar_diff=result.k_ar_diff, **FEW).table
        assert_allclose(statistics, [*fixed["trace"], *fixed["max_eig"]])
        orders.add(result.k_ar_diff)
    assert len(orders) > 1


@pytest.mark.parametrize("deterministic", ["co", "ci", "coli"])
def test_bootstrap_rebuilds_the_fitted_vecm(deterministic):
    levels = integrated([1, -1], 303)
    model = procedure(levels, period=3, k_ar_diff=1, deterministic=deterministic).statistic
    fit = VECM(levels.reshape(-1, 3), k_ar_diff=1, coint_rank=2, deterministic=deterministic).fit()
    signs = np.random.default_rng(0).choice(np.int8([-1, 1]), (1, 99))
    path = [np.zeros(3), np.zeros(3)]
    for shock in signs.T * fit.resid:
        change = fit.alpha @ fit.beta.T @ path[-1] + fit.gamma @ (path[-1] - path[-2]) + shock
        path.append(path[-1] + change)
    fitted = fitted_models(model, levels)[2]
    steps = rebuilt(replace(fitted, shocks=fitted.residuals), fitted.response(7), signs)[0]
    assert_allclose(steps.cumsum(axis=0).T, path, atol=1e-7)


def test_signs_of_one_give_back_a_series_without_deterministic_terms():
    levels = integrated([1, -1], 300) + 10
    model = procedure(levels, period=3, k_ar_diff=2, deterministic="n").statistic
    for fitted in fitted_models(model, levels):
        again = rebuilt(
            replace(fitted, shocks=fitted.residuals), fitted.response(5), np.ones((1, 97), np.int8)
        )
        assert_allclose(again, model.vectors(levels[None]), atol=1e-8)


def test_explosive_fit_is_damped_and_keeps_its_unit_roots():
    levels = integrated([1, -1.03], 300)
    result = periodic_johansen(levels, 3, k_ar_diff=1, **FEW)
    assert "explosive" in " ".join(result.notes)
    models = fitted_models(procedure(levels, period=3, k_ar_diff=1).statistic, levels)
    assert models[2].damped
    for rank, fitted in enumerate(models):
        companion = np.vstack([-np.hstack(list(fitted.polynomial[1:])), np.eye(3, 6)])
        roots = np.linalg.eigvals(companion)
        assert np.abs(roots).max() < 1 + 1e-8
        assert np.sum(np.abs(roots - 1) < 1e-8) == 3 - rank


def test_simulated_critical_values_are_those_of_the_paper():
    levels = integrated([1, -1], 1200)
    table = periodic_johansen(levels, 3, k_ar_diff=0, method="simulated", reps=2999, rng=0).table
    assert_allclose(table["max_eig_crit"], [21.07, 14.90, 8.18], rtol=0.06)
    assert_allclose(table["trace_crit"], [31.52, 17.95, 8.18], rtol=0.06)


@pytest.mark.parametrize(
    ("polynomial", "shocks", "rank"),
    [
        ([1, 0, -1], GARCH(1, 0.85, 0.15), 0),
        ([1, -1], GARCH(1, 0.85, 0.15), 1),
    ],
)
def test_true_rank_is_rejected_at_the_nominal_rate(polynomial, shocks, rank):
    stack = lfilter([1], polynomial, shocks.sample(400, 250, 1))
    test = procedure(stack, period=2)
    pvalues = np.array([test.run(y, 0.1, Draws(19, seed)).pvalues for seed, y in enumerate(stack)])
    rates = np.mean(pvalues[:, rank::2] <= 0.1, axis=0)
    assert np.all((rates > 0.05) & (rates < 0.165)), rates


def test_simulated_law_is_shared_and_holds_at_each_rank():
    options = {"method": "simulated", "period": 2}
    for process, rank in ((SeasonalWalk(2), 0), (RandomWalk(), 1)):
        study = size_power(
            periodic_johansen, process, 239, reps=2000, levels=0.1, options=options, rng=0
        )
        assert abs(study.table[0.1].iloc[rank] - 0.1) < 0.025


def test_bootstrap_of_the_differences_test_holds_where_chi_squared_fails():
    stack = Gaussian().sample(600, 200, 0).cumsum(axis=1)
    model = procedure(stack, period=12, k_ar_diff=0).statistic
    vectors = model.vectors(stack)
    span = np.eye(12)[:, 1:]
    ratios = model.restriction_ratio(span, 11, vectors)[:, None]
    laws = [restriction_law(model, x[None], span, 11, Draws(9, k)) for k, x in enumerate(vectors)]
    pvalues = np.array([law.pvalues(r, "greater") for law, r in zip(laws, ratios, strict=True)])
    assert 0.05 < np.mean(pvalues <= 0.1) < 0.2
    assert np.mean(ratios > 17.275) > 0.4
    result = periodic_johansen(stack[0], 12, **FEW)
    assert 'method="wild"' in result.test_differences().notes[0]
    assert result.test_differences("wild").reps == 19


def test_differences_test_has_its_size_in_long_samples():
    stack = Gaussian().sample(900, 1000, 0).cumsum(axis=1)
    model = procedure(stack, period=3, k_ar_diff=0).statistic
    ratios = model.restriction_ratio(np.eye(3)[:, 1:], 2, model.vectors(stack))
    assert 0.03 < np.mean(ratios > 5.991) < 0.075


@pytest.mark.parametrize(
    ("polynomial", "rank", "words"),
    [
        ([1, 0, 0, 0, -1], 0, "every seasonal unit root remains, as in 1 - L^4"),
        ([1, 0, -1], 2, "some seasonal unit roots"),
        ([1, -1], 3, "there is no seasonal unit root"),
        ([1, 1], 3, "the filter 1 - L is rejected"),
        ([1, -0.7], 4, "stationary"),
    ],
)
def test_rank_and_words(polynomial, rank, words):
    result = periodic_johansen(integrated(polynomial, seed=2), 4, reps=99, rng=0)
    text = " ".join(str(result.summary()).split())
    assert result.rank == rank
    assert words in text
    assert text.isascii()
    assert (result.beta is None) == (result.vecm is None) == (rank == 0)
    assert bool(result.test_differences().notes) == (rank != 3)


@pytest.mark.parametrize("period", [2, 7, 12, 24, 52])
def test_any_period(period):
    result = periodic_johansen(integrated([1, -1], 250 * period), period, k_ar_diff=0, **FEW)
    assert result.rank == period - 1
    assert_allclose(result.beta.iloc[0], -1, atol=0.1)


def test_weeks_are_whole_and_holidays_keep_their_day(daily):
    part = daily["1999-01-06":"2001-03-01"]
    result = periodic_johansen(part[::-1], holidays="previous", **FEW)
    assert list(result.seasons.columns) == ["Mon", "Tue", "Wed", "Thu", "Fri"]
    assert result.seasons.index[0] == pd.Timestamp("1999-01-11")
    assert result.seasons.loc["1999-01-18", "Mon"] == daily["1999-01-15"]
    assert result.seasons.iloc[-1, -1] == daily["2001-02-23"]
    assert (
        "Left out 3 observations before the first whole week and 4 after the last." in result.notes
    )


@pytest.mark.parametrize("deterministic", ["co", "ci", "coli"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_and_origin_change_nothing(daily, deterministic, scale, shift):
    expected, result = (
        periodic_johansen(y, deterministic=deterministic, **FEW)
        for y in (daily, scale * daily + shift)
    )
    assert_frame_equal(result.table, expected.table, rtol=1e-5)
    assert_allclose(result.vecm.beta, expected.vecm.beta, atol=1e-4)


def test_workers_change_no_bit(series):
    alone = periodic_johansen(series["sp500"], 2, max_lags=1, reps=1300, rng=3)
    with joblib.parallel_backend("threading"):
        shared = periodic_johansen(series["sp500"], 2, max_lags=1, reps=1300, rng=3, n_jobs=2)
    assert_frame_equal(alone.table, shared.table, check_exact=True)


def test_result_pickles_converts_and_plots(daily):
    result = periodic_johansen(daily, k_ar_diff=1, **FEW)
    assert result.vecm.coint_rank == 4
    copy = pickle.loads(pickle.dumps(result))
    plain = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert (plain["rank"], plain["k_ar_diff"], plain["beta"][0]["season"]) == (4, 1, "Mon")
    assert plain["test_statistic"] == plain["table"][0]["trace"]
    rejected = copy.plot().axes[0].collections[0].get_offsets()
    assert_allclose(rejected[:, 1], result.table["trace"][:4])


def test_bad_input(daily):
    walk = integrated([1, -1])
    assert len(periodic_johansen(walk[:85], 5, **FEW).seasons) == 17
    for data, options, message in (
        (daily.iloc[:80], {}, "Too few whole weeks: the series has 16.* at least 17"),
        (daily.iloc[1:8], {}, "Too few whole weeks: the series has 0"),
        (daily[daily.index.day_of_week != 2], {"period": 5}, "never or rarely occurs.*Wed"),
        (daily.asfreq("D").ffill(), {}, "Sat never moves"),
        (np.sin(np.arange(200) / 9), {"period": 4}, "collinear"),
        (daily, {"deterministic": "c"}, '"n", "co", "ci", "coli"'),
        (daily, {"method": "exact"}, '"wild", "simulated"'),
        (daily, {"k_ar_diff": "hq"}, 'k_ar_diff must be a whole number, "aic" or "bic"'),
        (daily, {"k_ar_diff": 40}, "fewer lags"),
    ):
        with pytest.raises(ValueError, match=message):
            periodic_johansen(data, **options)


@pytest.mark.parametrize(
    ("nobs", "samples"),
    [
        (128, 1000),
        pytest.param(256, 400, marks=pytest.mark.xfail(strict=True, reason="It rejects 14%.")),
        (1024, 400),
    ],
)
def test_size_holds_when_a_few_weeks_are_far_more_volatile(nobs, samples):
    walk = SeasonalWalk(5, StochasticVolatility(0.95))
    study = size_power(
        periodic_johansen, walk, nobs, reps=samples, levels=0.05, options={"reps": 19}, rng=0
    )
    assert 0.03 <= study.table.loc["joint", 0.05] <= 0.08


@pytest.mark.parametrize(("method", "advice"), [("wild", "with care"), ("simulated", '"wild"')])
def test_false_ranks_from_a_few_wild_cycles_are_noted(method, advice):
    def notes(shocks):
        samples = SeasonalWalk(5, shocks=shocks).sample(256, 60, rng=1)
        results = [periodic_johansen(x, 5, method=method, reps=39, rng=0) for x in samples]
        return [" ".join(result.notes) for result in results if result.rank]

    volatile, calm = notes(StochasticVolatility(0.95)), notes(Gaussian())
    assert np.mean(["carry most" in text and advice in text for text in volatile]) >= 0.7
    assert calm
    assert not any("carry most" in text for text in calm)
