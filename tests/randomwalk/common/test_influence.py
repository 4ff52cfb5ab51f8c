"""A result says what drives it, and its table, verdict and words agree."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.randomwalk.common.kernels import lag_weights, log_ratio_errors
from sm_vr.randomwalk.ratios.influence import Decision
from sm_vr.simulate import GARCH, RandomWalk, StudentT

DAYS = pd.bdate_range("2015-01-01", periods=1000)


def run(data, seed=1, test=sm_vr.variance_ratio, **options):
    return test(data, **{"kind": "return", "reps": 199, "rng": seed} | options)


def notes(result):
    return {kind_of(note): note for note in result.notes}


def momentum(seed=0):
    noise = np.random.default_rng(seed).standard_normal(1000)
    return pd.Series(0.01 * signal.lfilter([1], [1, -0.15], noise), DAYS)


def test_a_bad_tick_that_hides_momentum_is_named():
    series = momentum()
    clean = run(series)
    assert clean.conclusion == "reject"
    assert clean.influential.empty
    series.iloc[400:402] += [0.4, -0.4]
    result = run(series)
    assert result.conclusion == "fail to reject"
    assert list(result.influential.index) == list(DAYS[400:402])
    assert set(result.influential["looks_like"]) == {"bad tick"}
    assert result.influential["pvalue_without"].iloc[0] <= 0.01
    assert f"{DAYS[400]:%Y-%m-%d}" in notes(result)["influential"]
    assert result.to_dict()["influential"][0]["date"] == f"{DAYS[400]:%Y-%m-%d}"


def test_a_split_is_named():
    series = momentum()
    series.iloc[400] -= np.log(10)
    assert list(run(series).influential["looks_like"]) == ["split"]


def test_bad_ticks_that_cause_a_rejection_are_named():
    values = 0.01 * np.random.default_rng(1).standard_normal(1000)
    for at in range(50, 1000, 100):
        values[at : at + 2] += [0.3, -0.3]
    result = run(values, reps=999)
    assert (result.direction, len(result.influential)) == ("mean reversion", 20)


def test_a_break_is_named_with_its_date():
    values = np.random.default_rng(2).standard_normal(1000) + 0.6 * (np.arange(1000) >= 600)
    dates = notes(run(pd.Series(values, DAYS)))["break"].fields["breaks"]
    assert np.abs(DAYS.get_indexer(dates) - 600).min() < 30


def test_a_change_of_spacing_is_named():
    days = pd.bdate_range("2000-01-03", periods=4000)
    walk = pd.Series(np.random.default_rng(3).normal(0.1, 1, 4000).cumsum(), days)
    result = run(pd.concat([walk[:3150:21], walk[3150:]]), kind="level")
    assert f"{days[3151]:%Y-%m-%d}" in notes(result)["spacing"]


def test_averaged_prices_and_seasons_are_named():
    rng, months = np.random.default_rng(1), pd.date_range("1980", periods=480, freq="MS")
    averages = rng.standard_normal((30, 480 * 21)).cumsum(axis=1).reshape(30, -1, 21).mean(axis=2)
    assert sum("averaged" in notes(run(x, kind="level")) for x in averages) >= 24
    pattern = np.tile(np.sin(np.arange(12) * np.pi / 6), 40)
    assert "seasonal" in notes(run(pd.Series(pattern + rng.standard_normal(480), months)))


@pytest.mark.parametrize("shocks", [StudentT(3), GARCH(0.02, 0.1, 0.88)], ids=repr)
def test_clean_series_seldom_get_a_cause(shocks):
    causes = {"influential", "break", "spacing", "averaged", "seasonal"}
    results = [run(pd.Series(x, DAYS), k) for k, x in enumerate(shocks.sample(1000, 100, rng=5))]
    assert sum(bool(causes & notes(result).keys()) for result in results) <= 5


def test_the_error_of_the_log_ratio_is_that_of_a_slow_loop():
    e = np.random.default_rng(0).standard_normal(80)
    e -= e.mean()
    for q, error in zip((2, 5), log_ratio_errors(e, (2, 5)), strict=True):
        past = [sum(2 * (1 - j / q) * e[t - j] for j in range(1, min(q, t + 1))) for t in range(80)]
        terms = e * (e + past)
        u = terms - terms.sum() / (e @ e) * e**2
        lagged = sum(2 * (1 - j / (2 * q)) * u[j:] @ u[:-j] for j in range(1, 2 * q))
        assert error == pytest.approx(np.sqrt(u @ u + lagged) / terms.sum())


@pytest.mark.parametrize("rho", [-0.3, 0.3])
def test_the_interval_covers_the_true_ratio(rho):
    true, hits = 1 + lag_weights((2, 8)) @ rho ** np.arange(1, 8), []
    for x in signal.lfilter([1], [1, -rho], GARCH(0.02, 0.1, 0.88).sample(600, 300, rng=6)):
        table = run(x, horizons=[2, 8, 64], reps=39).table
        assert table.loc[64, ["ci_lower", "ci_upper"]].isna().all()
        hits.append((table["ci_lower"][:2] < true) & (true < table["ci_upper"][:2]))
    assert np.all((np.mean(hits, axis=0) >= 0.9) & (np.mean(hits, axis=0) <= 0.99))


@pytest.mark.parametrize("test", [sm_vr.wright, sm_vr.variance_ratio, sm_vr.cecchetti_lam])
def test_the_table_the_verdict_and_the_words_agree(test):
    for seed, x in enumerate(np.random.default_rng(2).standard_normal((80, 128))):
        result = run(x, seed, test)
        table, rejects = result.table, result.conclusion == "reject"
        assert (table["pvalue_adj"] >= table["pvalue"]).all()
        assert ("disagreement" in notes(result)) == (rejects != (table["pvalue_adj"].min() <= 0.05))
        assert ("most clearly" in str(result)) == (rejects and table["pvalue"].min() <= 0.05)


@pytest.mark.parametrize("adjust", [None, "sidak", "holm", "hochberg"])
@pytest.mark.parametrize("test", [sm_vr.wright, sm_vr.chow_denning])
def test_the_surveys_rule_is_the_smallest_adjusted_pvalue(test, adjust):
    for x in np.random.default_rng(3).standard_normal((5, 128)):
        result = run(x, test=test, combine="adjusted", adjust=adjust)
        assert result.pvalue == pytest.approx(result.table["pvalue_adj"].min())


def test_size_adjustment_keeps_the_named_test():
    volatile = RandomWalk(shocks=GARCH(1, 0.85, 0.15))
    options = {"reps": 300, "levels": 0.05, "options": {"reps": 99}, "rng": 1}
    study = sm_vr.size_power(sm_vr.variance_ratio, volatile, 128, null=RandomWalk(), **options)
    # Bare ratios, against Gaussian critical values, reject a third of these.
    assert study.table.iloc[-1, 0] < 0.1


def test_caveats_follow_the_options():
    noise = np.random.default_rng(4).standard_normal(1000)
    volatile = noise * np.repeat([1, 4], 500)
    assert "volatility" in notes(run(volatile, test=sm_vr.box_pierce, robust=False))
    assert "volatility" not in notes(run(volatile, test=sm_vr.box_pierce))
    for test in (sm_vr.lo_mackinlay, sm_vr.automatic_vr):
        assert "drift" in notes(run(noise + 0.3, test=test, demean=False))
    for test in (sm_vr.variance_ratio, sm_vr.wright, sm_vr.dickey_fuller):
        assert "short" in notes(run(noise[:40], test=test))


def weekday_momentum(pattern, rho, seed):
    noise = signal.lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(3000))
    return pd.Series(
        noise + pattern * np.tile([-1, 1, -1, 1, 0], 600), pd.bdate_range("2001", periods=3000)
    )


@pytest.mark.parametrize("weights", [None, "both"])
def test_a_cause_is_dismissed_without_a_new_run_only_where_that_run_would_reject(
    weights, monkeypatch
):
    samples = [weekday_momentum(0.15, rho, seed) for rho in (-0.04, -0.15) for seed in range(6)]
    samples += [weekday_momentum(0, rho, 0) + np.repeat([0, 0.2], 1500) for rho in (0, 0.15)]
    dismissed, stays = [], Decision.surely_stays
    monkeypatch.setattr(
        Decision, "surely_stays", lambda *a, **k: dismissed.append(stays(*a, **k)) or dismissed[-1]
    )
    quick = [run(x, weights=weights).notes for x in samples]
    assert 5 <= sum(dismissed) < len(dismissed)
    assert {"seasonal", "break"} <= {kind_of(note) for each in quick for note in each}
    monkeypatch.setattr(Decision, "surely_stays", lambda *a, **k: False)
    assert quick == [run(x, weights=weights).notes for x in samples]
