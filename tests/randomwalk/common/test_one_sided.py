"""The guard for one-sided returns: it keeps the level, and no p-value depends on `signif`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.core.inference import one_sided, procedure
from sm_vr.core.inference.one_sided import alternative_samplers, is_one_sided
from sm_vr.core.resampling.engine import Draws
from sm_vr.simulate import GARCH, Jumps, LogNormal, Pareto, RandomWalk, StudentT


def run(data, seed=1, test=sm_vr.variance_ratio, **options):
    return test(data, **{"kind": "return", "reps": 199, "rng": seed} | options)


@pytest.mark.parametrize(
    "shocks",
    [Jumps(0.02, 1, 0), Jumps(0.03, -8), LogNormal(), GARCH(0.02, 0.1, 0.88, shocks=Pareto(2.5))],
    ids=repr,
)
def test_the_level_holds_on_one_sided_returns(shocks):
    walk, options = RandomWalk(shocks=shocks), {"reps": 99}
    study = sm_vr.size_power(
        sm_vr.variance_ratio, walk, 400, reps=200, levels=0.05, options=options, rng=1
    )
    assert study.table.iloc[-1, 0] <= 0.075


@pytest.mark.parametrize("shocks", [Jumps(), Jumps(0.1, 1, 0), LogNormal(0.5), Pareto(6)], ids=repr)
def test_one_sided_shocks_are_standardised(shocks):
    drawn = shocks.sample(400_000, rng=0)
    assert_allclose([drawn.mean(), drawn.var()], [0, 1], atol=0.04)


def test_fat_tails_alone_are_seldom_one_sided_and_order_plays_no_part():
    assert np.mean([is_one_sided(x) for x in StudentT(3).sample(500, 400, rng=0)]) < 0.04
    for x in Jumps().sample(250, 20, rng=0):
        assert is_one_sided(x) == is_one_sided(np.sort(x))


def test_one_sided_returns_keep_real_momentum_and_say_what_was_done():
    result = run(signal.lfilter([1], [1, -0.3], LogNormal().sample(1000, rng=0)[0]))
    assert result.direction == "momentum"
    assert "skewness" in next(n for n in result.notes if kind_of(n) == "one-sided")


@pytest.mark.parametrize(
    ("law", "shocks", "count"),
    [
        ("shuffled GARCH shocks", Jumps(0.02, 1, 0.02), 60),
        ("the shuffled shocks of a peg", Jumps(0.02, 1, 0), 120),
    ],
)
def test_each_garch_law_stops_false_rejections_that_the_others_let_through(
    law, shocks, count, monkeypatch
):
    samples = GARCH(0.02, 0.1, 0.88, shocks=shocks).sample(1000, count, rng=0)
    test = procedure.procedure_for(sm_vr.variance_ratio, 1000, {})

    def rejected(samples):
        return [x for x in samples if test.run(x, 0.05, Draws(59, 1)).joint_pvalue <= 0.1]

    with monkeypatch.context() as patch:
        patch.setattr(
            procedure,
            "alternative_samplers",
            lambda x: {name: each for name, each in alternative_samplers(x).items() if name != law},
        )
        without = rejected(samples)
    left = rejected(without)
    assert len(left) <= 0.1 * count + 2 * (0.09 * count) ** 0.5
    assert len(without) >= len(left) + 4


def test_the_fit_to_a_peg_finds_its_memory_and_only_a_peg_gets_it():
    for x in GARCH(0.02, 0.1, 0.88, shocks=Jumps(0.02, 1, 0)).sample(1000, 3, rng=2):
        assert one_sided._garch_of_a_peg(x - x.mean())[1] == pytest.approx(0.88, abs=0.02)
        assert len(alternative_samplers(x)) == 4
    for shocks in (Jumps(0.02, 1, 0), GARCH(0.02, 0.1, 0.88, shocks=LogNormal())):
        assert len(alternative_samplers(shocks.sample(1000, rng=0)[0])) == 3


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (sm_vr.variance_ratio, {}),
        (sm_vr.variance_ratio, {"weights": "both"}),
        (sm_vr.variance_ratio, {"lags": 1}),
        (sm_vr.chow_denning, {"method": "wild"}),
        (sm_vr.automatic_vr, {}),
        (sm_vr.seasonal_means, {"period": 5, "method": "wild"}),
        (sm_vr.moving_windows, {"window": 100, "step": 50}),
        (sm_vr.panel_vr, {}),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_no_pvalue_depends_on_signif(test, options):
    for x in LogNormal().sample(400, 12, rng=3).reshape(-1, 200, 2):
        data = x if test is sm_vr.panel_vr else x[:, 0]
        strict, loose = (run(data, test=test, signif=a, reps=99, **options) for a in (0.04, 0.6))
        assert strict.pvalue == loose.pvalue
        pd.testing.assert_frame_equal(
            *(each.table.filter(like="pvalue") for each in (strict, loose))
        )


def test_a_small_pvalue_in_one_row_calls_the_guard_at_any_level():
    levels = RandomWalk(shocks=LogNormal()).sample(500, rng=121)[0]
    results = [sm_vr.variance_ratio(levels, rng=0, signif=a) for a in (0.01, 0.05, 0.6)]
    assert [round(result.pvalue, 1) for result in results] == [0.5] * 3
    assert ["level" in map(kind_of, result.notes) for result in results] == [False, False, True]
