"""The seasonal tests on series with holidays, true years and autocorrelation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy import linalg, signal
from statsmodels.datasets import co2
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_vr
from sm_vr.simulate import GARCH, SeasonalWalk

FEW = {"reps": 39, "rng": 0}
DAYS = pd.bdate_range("2015-01-05", periods=520)
TRADING = ~DAYS.isin(USFederalHolidayCalendar().holidays("2015", "2018"))


def rate(test, samples, **options):
    return np.mean(
        [test(x, reps=39, rng=k, **options).pvalue <= 0.05 for k, x in enumerate(samples)]
    )


@pytest.mark.parametrize(
    ("test", "options"), [(sm_vr.hegy, {"lags": 0}), (sm_vr.periodic_johansen, {"k_ar_diff": 0})]
)
def test_holidays_leave_a_seasonal_root_standing(test, options):
    walks = SeasonalWalk(5).sample(519, 150, rng=0) + np.tile([30, 0, -20, 5, 0], 104)
    series = [pd.Series(walk, DAYS)[TRADING] for walk in walks]
    assert 0.01 <= rate(test, series, **options) <= 0.1
    assert rate(test, series[:10], holidays="previous", **options) >= 0.7


def test_weekly_data_follow_the_true_year():
    weekly = np.log(co2.load().data["co2"])["1965":]
    with pytest.warns(sm_vr.DataWarning, match="too long to be a holiday"):
        result = sm_vr.hegy(weekly, trend="ct", **FEW)
    assert set(result.unit_roots) <= {"t_1"}
    assert any("52.18" in note for note in result.notes)
    assert result.ols.tvalues["pi_1"] == pytest.approx(result.table.loc["t_1", "statistic"], 0.02)
    weeks = pd.date_range("1980", periods=2000, freq="W")
    noise = np.random.default_rng(0).standard_normal(2000)
    cycle = pd.Series(5 * np.sin(np.arange(2000) * 2 * np.pi * 7 / 365.2425) + noise, weeks)
    assert sm_vr.canova_hansen(cycle, kind="level", **FEW).conclusion == "fail to reject"
    assert sm_vr.seasonal_means(cycle.cumsum(), **FEW).table["mean"].max() > 4.8


@pytest.mark.parametrize("name", ["realgdp", "elec_equip"])
@pytest.mark.parametrize("form", ["dummy", "trigonometric"])
@pytest.mark.parametrize("lags", [0, 1])
def test_canova_hansen_is_that_of_r(series, reference, name, form, lags):
    right = reference["more_tests"][name]["canova_hansen"][f"{form}_lags_{lags}"]
    levels = series["gdp" if name == "realgdp" else name]
    for method in ("asymptotic", "wild"):
        result = sm_vr.canova_hansen(levels, form=form, lags=lags, method=method, **FEW)
        assert result.bandwidth == right["bandwidth"]
        assert_allclose(result.table["statistic"], right["statistic"], 1e-6)


def test_canova_hansen_has_its_level_and_power_on_eight_years_of_months():
    samples = signal.lfilter([1], [1, -0.4], GARCH(0.02, 0.1, 0.88).sample(96, 400, rng=0))
    assert 0.025 <= rate(sm_vr.canova_hansen, samples, period=12, kind="return") <= 0.08
    assert rate(sm_vr.canova_hansen, SeasonalWalk(12).sample(96, 50, rng=1), period=12) >= 0.9


@pytest.mark.parametrize(("nobs", "period"), [(35, 5), (120, 12)])
def test_season_means_hold_their_level_in_short_samples(nobs, period):
    samples = GARCH(0.02, 0.1, 0.88).sample(nobs, 400, rng=2)
    assert 0.025 <= rate(sm_vr.seasonal_means, samples, period=period, kind="return") <= 0.08


@pytest.mark.filterwarnings("ignore:The series looks like returns")
def test_prewhitening_holds_the_level_on_stationary_levels():
    samples = np.random.default_rng(3).standard_normal((300, 241))
    assert rate(sm_vr.seasonal_means, samples, period=12, prewhiten=True) <= 0.085
    pattern = np.resize(np.eye(12)[0], 241)
    assert rate(sm_vr.seasonal_means, samples[:20] + 2 * pattern, period=12, prewhiten=True) == 1


@pytest.fixture(scope="module")
def crashed():
    walk = np.random.default_rng(4).standard_normal(520).cumsum() - 25 * (np.arange(520) >= 252)
    return pd.Series(walk, DAYS), pd.Series(1.0 * (np.arange(520) == 252), DAYS)


@pytest.mark.parametrize("deterministic", ["co", "coli"])
def test_an_event_dummy_gives_the_likelihood_of_vecm(crashed, deterministic):
    options = {"k_ar_diff": 1, "deterministic": deterministic}
    result = sm_vr.periodic_johansen(crashed[0], exog=crashed[1], **options, **FEW)
    weekly, levels = np.eye(104)[:, [50]], result.seasons.to_numpy()
    llfs = [VECM(levels, weekly, coint_rank=rank, **options).fit().llf for rank in range(1, 6)]
    assert_allclose(result.table["max_eig"][1:], 2 * np.diff(llfs), 1e-6)
    assert result.vecm.llf == pytest.approx(llfs[result.rank - 1])


def test_a_restriction_is_that_of_the_eigenvalue_problem(crashed):
    result = sm_vr.periodic_johansen(crashed[0], k_ar_diff=0, **FEW)
    x = result.seasons.to_numpy()
    changes, levels = (part - part.mean(axis=0) for part in (np.diff(x, axis=0), x[:-1]))
    span = np.random.default_rng(0).standard_normal((5, 3))

    def logs(regressors):
        return np.log(np.sin(linalg.subspace_angles(changes, regressors)[::-1][:2]) ** 2).sum()

    test = result.test_restriction(span, rank=2)
    assert (test.test_statistic, test.df) == pytest.approx(
        (103 * (logs(levels @ span) - logs(levels)), 4)
    )
    assert result.test_restriction(span, 2, "wild").reps == 39
    differences = result.test_restriction(np.diff(np.eye(5)), rank=4).test_statistic
    assert differences == pytest.approx(result.test_differences().test_statistic)
    with pytest.raises(ValueError, match="from 4 to 4 columns"):
        result.test_restriction(span, rank=4)


def test_johansen_diagnostics_are_those_of_each_equation(crashed):
    result = sm_vr.periodic_johansen(crashed[0], k_ar_diff=1, **FEW)
    residuals = VECM(result.seasons.to_numpy(), coint_rank=5, deterministic="co").fit().resid
    for name, own in zip(result.seasons, residuals.T, strict=True):
        standard = (own - own.mean()) / own.std()
        normality = 102 * (np.mean(standard**3) ** 2 / 6 + (np.mean(standard**4) - 3) ** 2 / 24)
        assert result.diagnostics().loc[(name, "normality"), "statistic"] == pytest.approx(
            normality
        )
