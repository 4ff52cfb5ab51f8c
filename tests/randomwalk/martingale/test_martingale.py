"""The martingale tests against R, slow loops, and their rejection rates."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import sm_vr
from sm_vr.core.base.checks import held_warnings
from sm_vr.core.inference.von_mises import VonMises
from sm_vr.simulate import GARCH, RandomWalk

FEW = {"reps": 39, "rng": 0}
RETURNS = {"kind": "return", **FEW}
NOISE = np.random.default_rng(0).standard_t(5, 300)
VOLATILE = GARCH(0.02, 0.1, 0.88)


@pytest.fixture(params=["sp500", "wti", "realgdp", "elec_equip"])
def case(request, series, reference):
    levels = series["gdp" if request.param == "realgdp" else request.param]
    return levels.to_numpy(), reference["more_tests"][request.param]


def test_the_statistics_are_those_of_r(case):
    levels, right = case
    with held_warnings():
        automatic = sm_vr.automatic_portmanteau(levels)
    assert_allclose(automatic.test_statistic, right["automatic_portmanteau"]["statistic"], 1e-6)
    assert_allclose(automatic.pvalue, right["automatic_portmanteau"]["pvalue"], 1e-6, 1e-15)
    found = sm_vr.average_exponential(levels, **FEW).table["statistic"]
    assert_allclose(found, right["average_exponential"], 1e-6)
    first = levels[: right["generalized_spectral"]["first_returns"] + 1]
    found = sm_vr.generalized_spectral(first, standardize=False, **FEW).test_statistic
    assert_allclose(found, right["generalized_spectral"]["statistic"], 1e-6)
    for lags in (1, 2):
        found = sm_vr.dominguez_lobato(first, lags, **FEW).table["statistic"]
        assert_allclose(found, right["dominguez_lobato"][f"lags_{lags}"], 1e-6)
    *given, automatic = right["rescaled_range"]["lags"]
    found = [sm_vr.rescaled_range(levels, lags, **FEW) for lags in [*given, None]]
    assert_allclose(
        [one.test_statistic for one in found], right["rescaled_range"]["statistic"], 1e-6
    )
    assert found[-1].lags == automatic


def test_the_runs_are_those_of_r(case):
    levels, right = case[0], case[1]["runs"]
    assert_allclose(sm_vr.runs_test(levels).test_statistic, right["median"], 1e-6)
    assert_allclose(sm_vr.runs_test(levels, threshold=0).test_statistic, right["zero"], 1e-6)
    exact = sm_vr.runs_test(levels[:101], threshold=0, method="exact")
    assert_allclose(exact.pvalue, right["exact_pvalue_first_100_at_zero"], 1e-6)


def test_the_exact_law_of_runs_counts_every_order():
    signs = (1, 1, 1, -1, -1, -1, -1, -1)
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in set(permutations(signs))])
    result = sm_vr.runs_test(signs, threshold=0, method="exact", kind="return")
    assert result.pvalue == pytest.approx(2 * np.mean(runs <= 2))


@pytest.mark.parametrize("max_lags", [None, 3])
def test_the_generalised_spectral_statistic_is_that_of_a_slow_loop(max_lags):
    e, n = (NOISE - NOISE.mean()) / NOISE.std(ddof=1), len(NOISE)
    kernel = np.exp(-((e[:, None] - e) ** 2) / 2)
    lags = range(1, (max_lags or n - 1) + 1)
    slow = sum(e[j:] @ kernel[:-j, :-j] @ e[j:] / (j * np.pi) ** 2 / (n - j + 1) for j in lags)
    found = sm_vr.generalized_spectral(NOISE, max_lags=max_lags, **RETURNS)
    assert found.test_statistic == pytest.approx(slow)


def test_the_spectral_shape_is_that_of_a_slow_loop():
    e, n = NOISE - NOISE.mean(), len(NOISE)
    slow = sum(
        (e[j:] @ e[:-j]) ** 2 / n / np.mean((e[j:] * e[:-j]) ** 2) / (j * np.pi) ** 2
        for j in range(1, n)
    )
    assert sm_vr.spectral_shape(NOISE, **RETURNS).test_statistic == pytest.approx(slow)


def test_ljung_box_is_that_of_statsmodels():
    table = sm_vr.box_pierce(NOISE, robust=False, ljung_box=True, kind="return").table
    assert_allclose(table[["statistic", "pvalue"]], acorr_ljungbox(NOISE, 10))


def test_the_limit_laws_have_their_known_points():
    points = [VonMises(df).isf(0.05) for df in (1, 2, 3, 4, 11, 12)]
    assert_allclose(points, [0.4614, 0.7475, 1.0002, 1.2373, 2.7386, 2.9422], atol=6e-5)
    x = np.array([0.05, 0.3, 1, 8])
    series = 2 * sum((-1) ** (k + 1) * np.exp(-x * (k * np.pi) ** 2 / 2) for k in range(1, 60))
    assert_allclose(VonMises(2).sf(x), series, 1e-7)
    lo = sm_vr.rescaled_range(NOISE, method="asymptotic", kind="return")
    assert_allclose([lo.crit_lower, lo.crit_upper], [0.809, 1.862], atol=6e-4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("automatic_portmanteau", {"method": "wild"}),
        *((name, {}) for name in ("generalized_spectral", "dominguez_lobato", "spectral_shape")),
        *((name, {}) for name in ("average_exponential", "runs_test", "rescaled_range")),
    ],
)
def test_the_level_holds_under_garch(name, options):
    study = sm_vr.size_power(
        getattr(sm_vr, name),
        RandomWalk(shocks=VOLATILE),
        128,
        reps=600,
        levels=0.05,
        options=options | {"reps": 39},
        rng=1,
    )
    assert 0.025 <= study.table.iloc[-1, 0] <= 0.08


@pytest.mark.parametrize("test", [sm_vr.generalized_spectral, sm_vr.dominguez_lobato])
def test_a_mean_that_follows_the_last_size_is_found(test):
    shocks = np.random.default_rng(1).standard_normal((20, 601))
    samples = shocks[:, 1:] + 0.6 * np.abs(shocks[:, :-1])
    assert np.mean([test(x, **RETURNS).pvalue <= 0.05 for x in samples]) >= 0.9


def test_long_samples_are_refused_at_once():
    noise = np.random.default_rng(0).standard_normal(20_001)
    with pytest.raises(sm_vr.InfeasibleTestError, match=r"12,000.*dominguez_lobato"):
        sm_vr.generalized_spectral(noise, kind="return")
    with pytest.raises(sm_vr.InfeasibleTestError, match="lags=1"):
        sm_vr.dominguez_lobato(noise, 2, kind="return")


def ragged(rng):
    returns = VOLATILE.sample(150, 1, rng).T + 0.3 * rng.standard_normal((150, 4))
    frame = pd.DataFrame(returns.cumsum(axis=0), pd.bdate_range("2020", periods=150), list("abcd"))
    frame.iloc[:40, 0] = frame.iloc[110:, 1] = frame.iloc[7::23, 2] = np.nan
    return frame


def test_the_panel_combines_the_single_statistics():
    frame = ragged(np.random.default_rng(0)).assign(flat=1.0)
    z = np.array([sm_vr.automatic_vr(frame[name], **FEW).test_statistic for name in "abcd"])
    result = sm_vr.panel_vr(frame, **FEW)
    assert_allclose(result.table["statistic"], [np.abs(z).max(), z @ z, z.sum() / 2])
    assert result.notes[0].startswith("Left out flat")
    with pytest.raises(sm_vr.InfeasibleTestError, match="two series"):
        sm_vr.panel_vr(frame[["a", "flat"]])


def test_the_panel_holds_its_level_on_correlated_series_of_different_spans():
    rng = np.random.default_rng(1)
    pvalues = [sm_vr.panel_vr(ragged(rng), reps=39, rng=k).table["pvalue"] for k in range(300)]
    rates = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert np.all((rates >= 0.02) & (rates <= 0.085))


def test_the_automatic_portmanteau_warns_where_its_law_is_too_liberal():
    levels = np.random.default_rng(0).standard_normal(501).cumsum()
    with pytest.warns(sm_vr.DataWarning, match='too often.*method="wild"'):
        sm_vr.automatic_portmanteau(levels[:-1])
    assert not sm_vr.automatic_portmanteau(levels).notes
    assert not sm_vr.automatic_portmanteau(levels[:-1], method="wild", rng=0).notes
