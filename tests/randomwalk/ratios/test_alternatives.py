"""The ratio's exact law under a process, Luger's signs, and the automatic test's short cut."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.ratios import automatic_vr
from sm_vr.simulate import (
    AR1,
    GARCH,
    AR1PlusWalk,
    IntegratedAR1,
    LogNormal,
    RandomWalk,
    SeasonalWalk,
    StochasticVolatility,
)


@pytest.mark.parametrize(
    ("process", "nobs", "horizon", "printed"),
    [
        (IntegratedAR1(0.2), 32, 2, 0.176),
        (IntegratedAR1(0.2), 64, 4, 0.263),
        (AR1(0.96), 256, 64, 0.13),
        (AR1PlusWalk(0.9, 2), 256, 16, 0.075),
        (AR1PlusWalk(0.9, 0.5), 256, 32, 0.207),
    ],
)
def test_exact_power_is_that_of_lo_and_mackinlays_table_5(process, nobs, horizon, printed):
    low, high = sm_vr.vr_distribution(nobs, horizon).ppf([0.025, 0.975])
    law = sm_vr.vr_distribution(nobs, horizon, process=process)
    # They drew 20,000 samples, for the power and for its critical values.
    assert_allclose(law.cdf(low) + law.sf(high), printed, atol=0.012)


@pytest.mark.parametrize(("nobs", "horizon"), [(3, 2), (40, 7)])
def test_under_a_walk_it_is_the_null_law(nobs, horizon):
    laws = [sm_vr.vr_distribution(nobs, horizon, process=p) for p in (None, RandomWalk(0.5))]
    assert_allclose(*([law.mean(), law.std(), law.sf(1.1), law.ppf(0.01)] for law in laws), 1e-7)


@pytest.mark.parametrize(
    "process", [AR1(0.5), AR1PlusWalk(-0.6, 2), IntegratedAR1(0.9), SeasonalWalk(4)]
)
def test_the_law_is_that_of_the_process_samples(process):
    ratios = Ratios((5,)).ratios(np.diff(process.sample(30, 40_000, rng=0)))
    law, areas = sm_vr.vr_distribution(30, 5, process=process), [0.05, 0.5, 0.9]
    assert_allclose((ratios <= law.ppf(areas)).mean(axis=0), areas, atol=0.01)
    assert_allclose([ratios.mean(), ratios.std()], [law.mean(), law.std()], rtol=0.03)
    assert list(law.cdf([-1, 100])) == [0, 1]


@pytest.mark.parametrize(
    ("nobs", "process", "words"),
    [
        (50, AR1(0.5, LogNormal()), "Gaussian shocks"),
        (50, AR1, "such as AR1"),
        (50, "ar1", "such as AR1"),
        (3000, AR1(0.5), "limit of 2,048"),
    ],
)
def test_other_processes_are_refused(nobs, process, words):
    with pytest.raises(ValueError, match=f"{words}.*size_power"):
        sm_vr.vr_distribution(nobs, 2, process=process)


def test_lugers_test_is_s1_of_the_paired_differences():
    returns = RandomWalk(0.5).sample(200, rng=0)[0] % 1
    result = sm_vr.wright(returns, score="luger", kind="return", rng=0)
    paired = sm_vr.wright(returns[100:200] - returns[:100], score="s1", kind="return", rng=0)
    assert_allclose(result.table, paired.table)
    assert "last return has no match" in result.notes[0]
    with pytest.raises(sm_vr.InfeasibleTestError, match="half as many"):
        sm_vr.wright(returns, 120, score="luger", kind="return")


@pytest.mark.parametrize("shocks", [GARCH(0.1, 0.3, 0.6), LogNormal()])
def test_lugers_test_keeps_its_level_under_a_drift(shocks):
    options = {"score": "luger", "reps": 99}
    study = sm_vr.size_power(
        sm_vr.wright, RandomWalk(1, shocks), 200, reps=500, rng=0, options=options
    )
    assert 0.02 < study.table.loc["joint", 0.05] < 0.085


@pytest.mark.parametrize(
    "options", [{}, {"signif": 0.3, "alternative": "less"}, {"bandwidth": 6, "demean": False}]
)
@pytest.mark.parametrize("shocks", [GARCH(0.1, 0.1, 0.8), StochasticVolatility(0.95)])
def test_placing_draws_roughly_changes_no_result(monkeypatch, shocks, options):
    levels, found = RandomWalk(shocks=shocks).sample(1200, rng=1)[0], []
    monkeypatch.setattr(automatic_vr, "_ROUGH_LAGS", 12)
    for fewest in (1_000, 2_000):
        monkeypatch.setattr(automatic_vr, "_FEWEST_FOR_ROUGH", fewest)
        result = sm_vr.automatic_vr(levels, rng=0, **options)
        found.append([result.pvalue, result.crit_lower, result.crit_upper or 0])
    assert_allclose(*found, rtol=1e-10)
