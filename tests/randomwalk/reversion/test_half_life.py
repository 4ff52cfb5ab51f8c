import json

import numpy as np
import pandas as pd
import pytest
from arch.data import crude
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal
from statsmodels.datasets import sunspots
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import adfuller, coint

import sm_vr
from sm_vr import half_life
from sm_vr.core.base.findings import kind_of
from sm_vr.randomwalk.reversion.autoregression import decay_times
from sm_vr.randomwalk.reversion.durations import TimeUnit, time_unit
from sm_vr.simulate import GARCH, Jumps, RandomWalk, StudentT

SHOCKS = GARCH(0.02, 0.10, 0.88, shocks=StudentT(5))
OIL = np.log(crude.load())


def processes(roots, nobs, count, seed, shocks=SHOCKS):
    return signal.lfilter([1], np.poly(roots), shocks.sample(nobs + 100, count, seed))[:, 100:]


def kinds(result):
    return set(map(kind_of, result.notes))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", [0, 3, None])
def test_statistic_is_that_of_statsmodels(trend, lags):
    first, *others = processes([1, 0.5], 300, 4, 0)
    options = {"autolag": "bic"} if lags is None else {"maxlag": lags, "autolag": None}
    ours = {"trend": trend, "lags": lags, "reps": 39, "rng": 0}
    statistic, _, used = adfuller(first, regression=trend, **options)[:3]
    alone = half_life(first, **ours)
    assert_allclose([alone.test_statistic, alone.lags], [statistic, used])
    for count in (1, 3):
        expected = coint(first, np.transpose(others[:count]), trend, **options)[0]
        assert_allclose(half_life(first, hedge=others[:count], **ours).test_statistic, expected)


def test_decay_times_follow_the_response():
    roots = np.array([0.01, 0.5, 0.9, 0.99999])
    single = np.column_stack([np.ones(6), [*-roots, 0.4, -1]])
    assert_allclose(decay_times(single), [*np.log(0.5) / np.log(roots), 0, np.inf])
    for pair in ([0.9, 0.5], [0.99, -0.3], [0.9999, 0.6], [0.7 + 0.5j, 0.7 - 0.5j]):
        polynomial = np.poly(pair).real
        response = signal.lfilter([1], polynomial, np.eye(1, 20_000)[0])
        after = np.argmax(response <= 0.5)
        expected = np.interp(0.5, response[[after, after - 1]], [after, after - 1])
        assert_allclose(decay_times(polynomial[None]), expected, rtol=1e-6)
    # Most of a shock may go at once from a series that never reverts.
    assert decay_times(np.poly([1, -0.7, -0.7])[None]) == np.inf


@pytest.mark.parametrize(("roots", "truth"), [([0.5**0.1], 10), ([0.5, 0.6], 3.72)])
def test_estimate_is_median_unbiased_and_its_interval_covers(roots, truth):
    samples = enumerate(processes(roots, 120, 200, 1))
    results = [half_life(levels, lags=len(roots) - 1, reps=79, rng=k) for k, levels in samples]
    # Least squares falls short of a half-life of 10 in four samples of five.
    assert 0.39 < np.mean([result.half_life < truth for result in results]) < 0.61
    for alpha, least, most in ((0.05, 0.89, 0.995), (0.5, 0.39, 0.61)):
        lower, upper = np.transpose([result.conf_int(alpha) for result in results])
        assert least < np.mean((lower <= truth) & (truth <= upper)) < most


def test_interval_allows_for_the_error_of_the_lags():
    # The first response is 1 + psi less a little, so here the lag decides the half-life.
    samples = enumerate(processes([0.9, -0.75], 400, 60, 2))
    results = [half_life(levels, lags=1, reps=79, rng=k) for k, levels in samples]
    lower, upper = np.transpose([result.conf_int() for result in results])
    truth = np.log(0.5) / np.log(0.15)
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.8


@pytest.mark.parametrize("hedges", [1, 3])
def test_unrelated_walks_with_holidays_are_seldom_rejected(hedges):
    rng, dates, pvalues = np.random.default_rng(3), pd.bdate_range("2020", periods=100), []
    for walks in processes([1], 100, 150 * (1 + hedges), 3).reshape(150, -1, 100):
        frame = pd.DataFrame(np.where(rng.random(walks.shape) < 0.02, np.nan, walks).T, dates)
        pvalues.append(half_life(frame[0], hedge=frame.iloc[:, 1:], reps=19, rng=rng).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) < 0.11
    assert 0.45 < np.mean(pvalues) < 0.6


@pytest.mark.parametrize("shocks", [SHOCKS, Jumps(0.03, size=1, noise=0.01)])
def test_size_in_a_study(shocks):
    options = {"options": {"reps": 39}, "levels": 0.05, "reps": 300, "rng": 4}
    study = sm_vr.size_power(half_life, RandomWalk(shocks=shocks), 120, **options)
    assert 0.005 < study.table.loc["joint", 0.05] < 0.095


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("ratio", [0, 2])
def test_a_long_sample_finds_the_truth(lags, ratio):
    shocks, moves = np.random.default_rng(9).standard_normal((2, 20_000))
    levels = signal.lfilter([1], [1, -0.8], shocks) + ratio * moves.cumsum()
    result = half_life(levels, hedge=moves.cumsum() if ratio else None, lags=lags, reps=39, rng=0)
    assert_allclose(result.half_life, np.log(0.5) / np.log(0.8), rtol=0.1)


def test_draws_do_not_explode_where_the_fit_does():
    levels = processes([0.99], 330, 1, 10)[0]
    result = half_life(levels, lags=100, reps=39, rng=0)
    assert result.reps == 39
    assert -6 < result.crit_value < -1
    growing = half_life(processes([1.04, 0.3], 100, 1, 10)[0], lags=1, reps=39, rng=0)
    assert growing.half_life == np.inf


def test_a_walk_gets_no_number():
    results = [half_life(walk, reps=79, rng=0) for walk in processes([1], 150, 30, 5)]
    for result in results:
        assert np.isinf(result.conf_int()[1]) == (result.pvalue > 0.025)
        assert np.isinf(result.half_life) == (result.root == 1) == (result.pvalue > 0.5)
    unsure = next(result for result in results if 0.1 < result.pvalue < 0.4)
    text = " ".join(unsure.summary().as_text().split())
    assert "no reversion found" in text
    assert f"{unsure.half_life:.3f}" not in text
    assert unsure.plot().axes[0].get_title() == "No reversion found"
    never = next(result for result in results if result.root == 1)
    assert never._in_words() == "no reversion found"
    assert json.loads(json.dumps(never.to_dict(), allow_nan=False))["half_life"] is None


def test_white_noise_is_fair_input():
    noise = pd.Series(processes([0], 500, 1, 6)[0], pd.bdate_range("2020", periods=500))
    result = half_life(noise, reps=99, rng=0)
    assert (result._in_words(), result.notes) == ("less than 1 trading day", [])


def test_spread_of_two_oils():
    result = half_life(OIL["Brent"], hedge=OIL["WTI"], rng=0)
    fit = OLS(OIL["Brent"], OIL[["WTI"]].assign(const=1.0)).fit()
    assert_allclose(result.hedge_ratios["WTI"], fit.params["WTI"])
    assert_allclose(result.spread, fit.resid + fit.params["const"])
    lower, upper = result.conf_int()
    assert f"months (95% interval: {lower:.1f} to {upper:.1f} months)" in str(result)
    ax = result.plot().axes[0]
    assert ax.get_xlabel() == "months after the shock"
    assert_allclose(ax.lines[0].get_ydata()[:9], result.root ** np.arange(9))


def test_forms_of_the_input_change_nothing(monkeypatch):
    def table(data, hedge, **options):
        return half_life(data, hedge=hedge, lags=2, reps=99, rng=0, **options).table

    brent, wti = OIL["Brent"], OIL["WTI"]
    expected = table(brent, wti)
    for hedge in (wti[::-1], wti.to_numpy(), list(wti), {"w": 1e6 * wti}, wti.to_period("M")):
        assert_frame_equal(table(brent, hedge), expected)
    assert_frame_equal(table(np.exp(brent), np.exp(wti), kind="price"), expected)
    assert_frame_equal(table(brent.diff(), wti.diff(), kind="return"), table(brent[1:], wti))
    assert_frame_equal(table(brent.diff(), None, kind="return"), table(brent, None))
    monkeypatch.setenv("SM_VR_KERNEL", "numpy")
    assert_frame_equal(table(brent, wti), expected)


def test_says_what_was_left_out():
    brent, wti = OIL["Brent"].drop(OIL.index[[50, 60]]), OIL["WTI"][10:]
    result = half_life(brent, hedge=wti, reps=39, rng=0)
    assert result.spread.index.equals(brent.index[10:])
    assert result.notes[0] == (
        "Left out 12 dates on which not every series has a value, the first 1987-05-15: Brent "
        "lacks 2 and WTI lacks 10."
    )


def test_notes_on_the_shape_and_the_lags():
    cycle = sunspots.load_pandas().data["SUNACTIVITY"]
    assert "cycle" in kinds(half_life(cycle, reps=99, rng=0))
    slow, noise = np.random.default_rng(7).standard_normal((2, 3000))
    mixed = signal.lfilter([0.3], [1, -0.97], slow) + noise
    assert kinds(half_life(mixed, lags=8, reps=39, rng=0)) == {"lingering"}
    assert not half_life(processes([0.9, 0.3], 1000, 1, 8)[0], lags=1, reps=39, rng=0).notes
    levels = crude.load()
    assert "lags" in kinds(half_life(levels["Brent"], hedge=levels["WTI"], reps=199, rng=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hedge": 0 * OIL["WTI"]}, "hedge WTI: The series is constant"),
        ({"hedge": {"a": OIL["WTI"], "b": 2 * OIL["WTI"] + 1}}, "hedge b is collinear with a"),
        ({"hedge": OIL}, "leaves no spread"),
        ({"hedge": OIL["WTI"].shift(500, "MS")}, "share no dates"),
        ({"hedge": OIL["WTI"].to_numpy()[1:]}, "393 rows and the hedge x1 has 392"),
        ({"hedge": OIL["WTI"].reset_index(drop=True)}, "Only one .* has dates"),
        ({"hedge": "WTI"}, "one or more series"),
        ({"hedge": []}, "empty"),
        ({"hedge": np.ones((393, 21))}, "limit of 20"),
        ({"lags": 200}, "fewer lags"),
        ({"trend": "n"}, '"c", "ct"'),
        ({"data": 0.9 ** np.arange(99)}, "no shocks"),
        ({"data": OIL["Brent"][:10]}, "at least 11"),
        ({"data": processes([1], 1500, 1, 0)[0], "lags": 401}, "limit of 400"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        half_life(**{"data": OIL["Brent"]} | options)


def test_a_hedge_may_be_constant_only_where_it_is_needed():
    hedge = OIL["WTI"].where(OIL.index > "2000", 3.0)
    with pytest.raises(sm_vr.InfeasibleTestError, match="WTI is constant on the shared dates"):
        half_life(OIL["Brent"][:"1999"], hedge=hedge)


HOURS = pd.date_range("2020", periods=2000, freq="60min")
DAYS = pd.date_range("2020", periods=600)


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (DAYS, "12 days"),
        (DAYS[:300].append(DAYS[500:]), "12 days"),
        (DAYS[np.arange(600) % 3 > 0], "18 days"),
        (pd.bdate_range("2020", periods=600).delete(slice(0, None, 29)), "12 trading days"),
        (DAYS[::7], "12 weeks"),
        (DAYS[::14], "24 weeks"),
        (OIL.index, "12 months"),
        (pd.period_range("1959Q1", periods=80, freq="Q"), "12 quarters"),
        (pd.date_range("1900", periods=80, freq="YS"), "12 years"),
        (pd.Index(np.arange(1871, 1971)), "12 years"),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Berlin"), "12 hours"),
        (HOURS[(HOURS.hour > 8) & (HOURS.hour < 17)], "12 trading hours"),
        (pd.date_range("2020", periods=600, freq="30min"), "6 hours"),
        (pd.date_range("2020", periods=600, freq="5min"), "60 minutes"),
        (pd.RangeIndex(1900, 2000), "12 observations"),
        (pd.Index(np.arange(100)), "12 observations"),
        (None, "12 observations"),
    ],
)
def test_units(index, words):
    assert time_unit(index).words(12) == words


def test_wording_of_durations():
    unit = TimeUnit("month")
    assert [unit.about(n) for n in (0.4, 1.02, 7.24, 9.97, 1234.2)] == [
        "less than 1 month",
        "about 1 month",
        "about 7.2 months",
        "about 10 months",
        "about 1,234 months",
    ]
    assert [unit.between(*ends) for ends in ((4.1, 15), (0.5, 2), (3, np.inf), (0, np.inf))] == [
        "4.1 to 15 months",
        "at most 2 months",
        "from 3 months, with no upper limit",
        "no upper limit",
    ]
