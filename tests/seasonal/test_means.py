import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from sm_vr import DataWarning, seasonal_means

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]


def by_day(returns):
    return returns.groupby(returns.index.day_of_week)


def test_table_and_test_follow_from_the_groups(series):
    result = seasonal_means(series["sp500"])
    groups = by_day(series["sp500"].diff().dropna())
    means, variances = groups.mean().to_numpy(), (groups.var(ddof=0) / groups.size()).to_numpy()
    centring = np.eye(5) - 0.2
    table = result.table
    assert list(table.index) == DAYS
    assert list(table["nobs"]) == list(groups.size())
    assert_allclose(table["mean"], means)
    assert_allclose(table["statistic"], means / np.sqrt(variances))
    assert_allclose(table["deviation"], centring @ means)
    assert_allclose(table["deviation_std_err"], np.sqrt(centring**2 @ variances))
    wald = np.sum((means - np.average(means, weights=1 / variances)) ** 2 / variances)
    assert_allclose(result.test_statistic, wald / 4)
    assert_allclose(result.pvalue, stats.f.sf(wald / 4, 4, result.nobs - 5))
    assert_allclose(result.overall_mean, means.mean())


def test_classical_errors_give_the_analysis_of_variance(series):
    result = seasonal_means(series["wti"], cov_type="nonrobust")
    peer = stats.f_oneway(*(group for _, group in by_day(series["wti"].diff().dropna())))
    assert_allclose([result.test_statistic, result.pvalue], tuple(peer))


def test_kinds_and_units_agree(series):
    logs = series["sp500"]
    expected = seasonal_means(logs).test_statistic
    assert_allclose(seasonal_means(np.exp(logs), kind="price").test_statistic, expected)
    assert_allclose(seasonal_means(1e-8 * logs.diff(), kind="return").test_statistic, expected)


def test_zero_holidays_are_the_filled_series(series):
    result = seasonal_means(series["sp500"], holidays="zero")
    assert_allclose(result.table, seasonal_means(series["sp500_filled"]).table)
    assert any("zero return" in note for note in result.notes)


@pytest.mark.parametrize(
    ("exclude", "count"),
    [
        (("2008-10-06", "2008-10-17"), 10),
        (slice("2008-10-06", "2008-10-17"), 10),
        ([["2008-10-06", "2008-10-17"]], 10),
        (["2008-10-06", "2008-10-17"], 2),
        ([("2008-10-06", "2008-10-17"), datetime.date(2001, 9, 17)], 11),
        (pd.date_range("2008-10-06", "2008-10-17"), 10),
        (pd.Timestamp("2008-10-06 16:00"), 1),
        ("2008-10", 23),
        (("2018-12-27", None), 3),
    ],
)
def test_exclude(series, exclude, count):
    result = seasonal_means(series["sp500"], exclude=exclude)
    assert result.nobs == len(series["sp500"]) - 1 - count
    assert any(note.startswith(f"Excluded {count} return") for note in result.notes)


def test_an_excluded_return_is_gone_and_not_bridged(series):
    kept = series["sp500"].diff().drop(series["sp500"].loc["2008-10"].index)
    result = seasonal_means(series["sp500"], exclude="2008-10", holidays="skip")
    assert_allclose(result.table["mean"], by_day(kept).mean())


def test_exclude_on_periods_and_rows(series):
    assert seasonal_means(series["gdp"], exclude=["2008Q4", "1980-05-05"]).nobs == 200
    noise = np.random.default_rng(0).standard_normal(500)
    result = seasonal_means(noise, 5, kind="return", exclude=(0, 9))
    assert_allclose(result.table["mean"], noise[10:].reshape(-1, 5).mean(axis=0))


def test_exclude_that_matches_nothing_warns(series):
    with pytest.warns(DataWarning, match="No return falls on.*1987-10-19"):
        seasonal_means(series["sp500"], exclude="1987-10-19")


def test_rejection_rate_with_unequal_variances():
    samples = np.random.default_rng(1).standard_t(5, (800, 500)) * np.tile([3, 1, 1, 1, 2], 100)
    pvalues = np.array([seasonal_means(x, 5, kind="return").pvalue for x in samples])
    assert 0.03 < np.mean(pvalues <= 0.05) < 0.075


def test_short_seasons_are_drawn_or_flagged():
    noise = np.random.default_rng(3).standard_normal(52 * 8)
    with pytest.warns(DataWarning, match="Welch"):
        result = seasonal_means(noise, 52, kind="return", method="asymptotic")
    assert result.conclusion == "reject"
    result = seasonal_means(noise, 52, kind="return", rng=0)
    assert (result.method, result.conclusion) == ("wild", "fail to reject")


def test_summary_plot_and_storage(series):
    result = pickle.loads(
        pickle.dumps(seasonal_means(series["wti"], signif=0.1, reps=1, rng=0, n_jobs=2))
    )
    assert "lowest in Mon" in " ".join(str(result.summary()).split())
    assert json.loads(json.dumps(result.to_dict()))["table"][0]["season"] == "Mon"
    ax = Figure().subplots()
    assert result.plot(ax) is ax.figure
    assert_allclose(np.array(ax.containers[0][0].get_ydata(), float), result.table["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov_type": "white"}, "cov_type"),
        ({"holidays": "drop"}, "holidays"),
        ({"exclude": "10/06/2008"}, "year first"),
        ({"exclude": 2008}, "not a date"),
        ({"exclude": ("2009", "2008")}, "ends before"),
        ({"exclude": pd.date_range("1999", "2019", freq="W-MON")}, "Mon never occurs"),
    ],
)
def test_bad_input(series, options, message):
    with pytest.raises(ValueError, match=message):
        seasonal_means(series["sp500"].loc["2008":"2009"], **options)


@pytest.mark.parametrize(("kind", "noun"), [("level", "change"), ("price", "return")])
def test_the_peak_of_the_level_is_told_from_that_of_the_changes(kind, noun):
    index = pd.date_range("2000-01-01", periods=480, freq="MS")
    pattern = np.cos(2 * np.pi * (index.month.to_numpy() - 7.2) / 12)
    noise = 0.02 * np.random.default_rng(0).standard_normal(480).cumsum()
    levels = pd.Series(pattern + 0.01 * np.arange(480) + noise, index)
    result = seasonal_means(np.exp(levels) if kind == "price" else levels, kind=kind, rng=0)
    assert f"mean {noun} from the season before is highest in May and lowest in Nov" in str(result)
    assert "peaks in Jul and bottoms in Jan" in str(result)
    assert_allclose(result.level_effects, pattern[:12], atol=0.03)
    ax = result.plot().axes[0]
    assert ax.get_ylabel() == f"{noun} from the season before"
    assert_allclose(ax.lines[0].get_ydata(), result.level_effects)
    given = seasonal_means(levels.diff(), kind="return", rng=0)
    assert given.level_effects is None and "peaks" not in str(given)


@pytest.mark.parametrize("nobs", [160, 200, 400])
def test_the_pvalue_does_not_depend_on_the_level(nobs):
    returns = np.random.default_rng(nobs).standard_t(4, nobs)
    tests = (
        seasonal_means(returns, 5, kind="return", signif=at, rng=0) for at in (0.001, 0.05, 0.6)
    )
    assert len({test.pvalue for test in tests}) == 1
