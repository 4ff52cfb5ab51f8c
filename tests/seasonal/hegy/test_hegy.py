"""HEGY's statistics against references and OLS, its results, and its input."""

import json
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from scipy.special import ndtri
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey

from sm_vr import hegy, hegy_critical_values
from sm_vr.core.inference.procedure import procedure_for
from sm_vr.seasonal.hegy.roots import product, roots_of

FEW = {"reps": 19, "rng": 0}


def integrated(polynomial, nobs=400, seed=0):
    return lfilter([1], polynomial, np.random.default_rng(seed).standard_normal(nobs))


@pytest.fixture
def daily(series):
    return series["sp500"].iloc[:600]


@pytest.mark.parametrize("key", ["sp500_filled", "gdp", "elec_equip"])
def test_reference_values(series, reference, key):
    for case in reference["hegy"][key]["cases"]:
        options = {name: case[name] for name in ("trend", "seasonal", "lags")}
        reps = 3999 if key == "elec_equip" else 499
        table = hegy(series[key], method="simulated", reps=reps, rng=1, **options).table
        assert list(table.index) == list(case["statistic"])
        assert_allclose(table["statistic"], list(case["statistic"].values()), rtol=1e-8)
        pvalues = table["pvalue"].to_numpy()[:-1], list(case["pvalue"].values())[:-1]
        assert_allclose(*pvalues, atol=0.06)
        # As normal scores, 0.05 must lie within 0.03 to 0.08, and 0.01 within 0.005 to 0.019.
        assert_allclose(*ndtri(np.maximum(pvalues, 0.002)), atol=0.25)


def test_regression_is_equation_5_of_the_paper(series):
    y, golden = series["sp500_filled"].iloc[:500], (np.sqrt(5) - 1) / 2
    near, far = [1, -golden, 1], [1, 1 / golden, 1]

    def filtered(*factors):
        return sum(weight * y.shift(lag) for lag, weight in enumerate(np.convolve(*factors)))

    y1, y2, y3 = filtered(near, far), -filtered([1, -1], far), -filtered([1, -1], near)
    columns = [y1.shift(1), y2.shift(1), y2.shift(2), y3.shift(1), y3.shift(2), y.diff(5).shift()]
    days = [1.0 * (y.index.day_of_week == day) for day in range(1, 5)]
    design = np.column_stack([np.ones(500), *days, *columns])
    expected = OLS(y.diff(5).to_numpy()[6:], design[6:]).fit()
    fit = hegy(y, lags=1, **FEW).ols
    assert list(fit.params.index[:6]) == ["const", "Tue", "Wed", "Thu", "Fri", "pi_1"]
    assert_allclose(fit.params, expected.params, rtol=1e-6)
    assert fit.resid.index.equals(y.index[6:])


@pytest.mark.parametrize("period", [2, 3, 7, 12, 24, 52])
@pytest.mark.parametrize(("trend", "seasonal"), [("n", False), ("n", True), ("ct", True)])
def test_table_agrees_with_ols(period, trend, seasonal):
    exog = np.random.default_rng(1).standard_normal((401, 2))
    levels = integrated([1, -1.5, 0.5], 401)
    result = hegy(levels, period, trend=trend, seasonal=seasonal, lags=2, exog=exog, **FEW)
    first = list(result.ols.params.index).index("pi_1")
    for name, statistic in result.table["statistic"].items():
        low, _, high = name[2:].partition(":")
        rows = np.eye(len(result.ols.params))[first + int(low) - 1 : first + int(high or low)]
        expected = result.ols.f_test(rows).fvalue if high else result.ols.tvalues[f"pi_{low}"]
        assert_allclose(statistic, expected, rtol=1e-6)
    assert result.table.index.is_unique
    assert result.nobs == result.ols.nobs
    headline = {2: "t_2"}.get(period, f"F_2:{period}")
    assert result.test_statistic == result.table.loc[headline, "statistic"]


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_orders_are_compared_on_one_sample_and_stacks_agree(criterion):
    polynomial = np.convolve([1, 0, 0, 0, -1], [1, -0.3, 0.2, -0.15])
    stack = np.array([integrated(polynomial, 150, seed) for seed in range(8)])
    options = {"period": 4, "lags": criterion, "max_lags": 6}
    measured, orders = procedure_for(hegy, 149, options).measure(stack), set()
    for levels, statistics in zip(stack, measured, strict=True):
        model = hegy(levels, 4, lags=6, **FEW).ols.model
        scores = [
            getattr(OLS(model.endog, model.exog[:, : 8 + p]).fit(), criterion) for p in range(7)
        ]
        order = int(np.argmin(scores))
        assert hegy(levels, **options, **FEW).lags == order
        assert_allclose(statistics, hegy(levels, 4, lags=order, **FEW).table["statistic"])
        orders.add(order)
    assert len(orders) > 2


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e8, 1e12), (1e30, 0), (-1, 0)]
)
def test_units_and_origin_change_nothing(daily, scale, shift):
    expected, result = (hegy(y, trend="ct", **FEW) for y in (daily, scale * daily + shift))
    assert_frame_equal(result.table, expected.table, rtol=1e-5)
    assert_allclose(result.ols.tvalues["pi_1"], expected.table["statistic"]["t_1"], rtol=1e-5)
    assert_frame_equal(result.diagnostics(), expected.diagnostics(), rtol=1e-4)


def test_steep_trend_and_large_fixed_pattern_change_nothing():
    levels, time = integrated([1, -1]), np.arange(400)
    moved = levels + 1e5 * time + 1e6 * np.array([3, -1, 0, 2])[time % 4]
    expected, result = (hegy(y, 4, trend="ct", **FEW) for y in (levels, moved))
    assert_frame_equal(result.table, expected.table, rtol=1e-5)


def test_forms_of_one_series_agree(daily):
    expected, before = hegy(daily, **FEW).table, daily.copy()
    forms = (
        daily[::-1],
        daily.tz_localize("Asia/Tokyo"),
        daily.to_period("D"),
        daily.astype("Float64"),
    )
    for form in forms:
        assert_frame_equal(hegy(form, **FEW).table, expected)
    assert_frame_equal(hegy(np.exp(daily), kind="price", **FEW).table, expected)
    assert_frame_equal(hegy(daily.diff(), kind="return", **FEW).table, expected)
    assert daily.equals(before)


def test_workers_change_no_bit(series):
    alone = hegy(series["sp500"], max_lags=4, reps=600, rng=3)
    with joblib.parallel_backend("threading"):
        shared = hegy(series["sp500"], max_lags=4, reps=600, rng=3, n_jobs=2)
    assert_frame_equal(alone.table, shared.table, check_exact=True)


@pytest.mark.parametrize(
    ("polynomial", "roots", "words"),
    [
        ([1, -1], ["t_1"], "no seasonal unit root; the long-run unit root remains"),
        ([1, 0, 0, 0, -1], ["t_1", "t_2", "F_3:4"], "the roots left are those of 1 - L^4"),
        ([1, 0, 1], ["F_3:4"], "one remains at the cycle of 4 observations"),
        ([1, 0, -1], ["t_1", "t_2"], "the roots left are those of (1 - L)(1 + L)"),
        ([1, 1, 1, 1], ["t_2", "F_3:4"], "remains at every seasonal frequency"),
    ],
)
def test_roots_filter_and_words(polynomial, roots, words):
    result = hegy(integrated(polynomial, seed=2), 4, lags=0, reps=199, rng=0)
    assert result.unit_roots == roots
    assert_array_equal(result.filter, polynomial)
    text = " ".join(str(result.summary()).split())
    assert words in text
    assert ("no seasonal unit root" in text) == (roots == ["t_1"])
    assert "Period 4, with a constant, seasonal dummies and 0 lags" in text
    assert text.isascii()
    table = result.table
    beyond = np.sign(table["crit_value"]) * (table["statistic"] - table["crit_value"]) > 0
    assert_array_equal(beyond, table["pvalue"] <= 0.05)


def test_stationary_series_needs_no_filter():
    result = hegy(integrated([1, -0.7]), 4, **FEW)
    assert (result.unit_roots, result.filter.tolist()) == ([], [1.0])
    assert "no unit root is left" in repr(result)
    assert "use select_differencing" in result.summary().notes[-1]


def test_filter_is_exact_at_long_periods():
    assert_allclose(product(roots_of(168)[1:]), np.ones(168), atol=1e-9)


def test_result_pickles_converts_and_plots(series):
    result = hegy(
        series["elec_equip"], lags=0, seasonal=False, reps=199, rng=np.random.default_rng(0)
    )
    copy = pickle.loads(pickle.dumps(result))
    assert_frame_equal(copy.coefficient_tests(), result.coefficient_tests())
    plain = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert (plain["period"], plain["lags"], plain["unit_roots"]) == (12, 0, ["t_1", "F_9:10"])
    assert plain["filter"] == [1, 0, 0, -1]
    assert_allclose(result.table["cycle"][:7], [np.inf, 2, 12, 6, 4, 3, 2.4])
    kept = np.asarray(copy.plot().axes[0].collections[0].get_offsets())
    assert_allclose((kept[:, 0] + 1j * kept[:, 1]) ** 3, 1)


def test_coefficient_tests_and_diagnostics_match_the_fit(daily):
    result = hegy(daily, lags=1, reps=99, rng=0)
    tests = result.coefficient_tests()
    assert tests["step"].to_dict() == {"pi_2": 2, "pi_3": 1, "pi_4": 2, "pi_5": 1}
    assert_allclose(tests["statistic"], result.ols.tvalues[tests.index])
    assert (tests["pvalue"] <= 0.05).all()
    expected = tuple(acorr_breusch_godfrey(result.ols, 5, store=True))[2]
    assert_allclose(result.diagnostics().loc["breusch_godfrey", "statistic"], expected)
    assert hegy(daily.to_numpy(), 2, **FEW).coefficient_tests().empty


def test_exog_is_matched_by_date_or_by_row(daily):
    exog = pd.Series(np.random.default_rng(0).standard_normal(600), daily.index, name="news")
    expected = hegy(daily, exog=exog, **FEW)
    assert "Filled exog on" in " ".join(expected.notes)
    assert "news" in expected.ols.params
    longer = pd.concat([pd.Series(1.0, pd.bdate_range("1990", periods=5)), exog])
    for data, same in (
        (daily, longer[::-1]),
        (daily[::-1], exog.to_numpy()[::-1]),
        (daily, 1e12 * exog + 1e15),
    ):
        result = hegy(data, exog=same, **FEW)
        assert_frame_equal(result.table, expected.table)
        assert_allclose(result.ols.tvalues["pi_1"], expected.table["statistic"]["t_1"])
    crash = hegy(daily, exog=daily.index == "2000-04-14", **FEW)
    assert abs(crash.ols.resid["2000-04-14"]) < 1e-10


def test_bad_exog(daily):
    noise = pd.Series(np.random.default_rng(0).standard_normal(600), daily.index)
    for exog, message in (
        (noise.shift(700, freq="D"), "other dates.*first at 1999-01-11"),
        (noise.to_numpy()[1:], "599 rows"),
        (noise.reset_index(drop=True), "different indexes"),
        (pd.concat([noise, noise.iloc[:1]]), "1999-01-04 more than once"),
        (np.ones(600), "collinear.*x1"),
        (np.zeros(600), "collinear.*x1"),
        (pd.DataFrame({"a": noise, "b": 2 * noise + 1}), "collinear.* b "),
        (noise.mask(noise.index == "2000-04-14", np.inf), "infinite at 2000-04-14"),
        (["a"] * 600, "not a real number"),
        (3.0, "one row for each"),
        (daily, "fits exactly"),
    ):
        with pytest.raises(ValueError, match=message):
            hegy(daily, exog=exog, holidays="previous", **FEW)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "t"}, '"n", "c", "ct"'),
        ({"method": "exact"}, '"wild", "simulated"'),
        ({"lags": "hq"}, '"aic" or "bic"'),
        ({"lags": -1}, "at least 0"),
        ({"lags": 3, "max_lags": 2}, "above max_lags"),
        ({"max_lags": 200}, "needs at least 420"),
        ({"seasonal": "no"}, "True or False"),
        ({"period": 1}, "at least 2"),
        ({"period": None}, "Pass period="),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        hegy(integrated([1, -1]), **{"period": 4, **options})


def test_shortest_sample():
    levels = integrated([1, -1], 20)
    assert "only 8 degrees of freedom" in " ".join(hegy(levels, 4, **FEW).notes)
    with pytest.raises(ValueError, match="needs at least 20"):
        hegy(levels[1:], 4)


def test_degenerate_series():
    with pytest.raises(ValueError, match="fits exactly"):
        hegy(np.sin(np.arange(200) / 9), 4)
    with pytest.raises(ValueError, match="S2 never moves"):
        hegy(np.repeat(integrated([1, -1]), 2), 4)


def test_critical_values_are_those_of_the_paper():
    table = hegy_critical_values(805, 5, trend="ct", levels=[0.05, 0.10], reps=9_999, rng=0)
    printed = [[-3.40, -3.12], [6.57, 5.58], [6.61, 5.59], [5.51, 4.84]]
    assert_allclose(table[:4], printed, rtol=0.025)
    with pytest.raises(ValueError, match="at least 100"):
        hegy_critical_values(100, 4, reps=50)
