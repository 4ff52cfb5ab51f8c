"""Each p-value by how often it rejects. The long studies are in benchmarks/calibration.py."""

import numpy as np
import pytest

import sm_vr
from sm_vr.simulate import AR1, GARCH, RandomWalk, StochasticVolatility, StudentT

IGARCH = RandomWalk(0.3, GARCH(1, 0.85, 0.15))
VOLATILE = RandomWalk(shocks=StochasticVolatility(0.5))
FAT = RandomWalk(0.5, StudentT(3))


class Stale:
    """30% of the returns are zeros, in runs of six."""

    def sample(self, nobs, reps, rng):
        moving = np.repeat(rng.random((reps, nobs // 6 + 1)) > 0.3, 6, axis=1)[:, :nobs]
        return np.pad((rng.standard_normal((reps, nobs)) * moving).cumsum(axis=1), [(0, 0), (1, 0)])


class Ticks:
    def sample(self, nobs, reps, rng):
        return 50 + rng.integers(-1, 2, (reps, nobs + 1)).cumsum(axis=1) / 100


def study(test, process, nobs, samples=2000, **options):
    options = {"reps": 99} | options
    return sm_vr.size_power(test, process, nobs, reps=samples, levels=0.05, options=options, rng=1)


def size(*arguments, **options):
    return study(*arguments, **options).table.loc["joint", 0.05]


@pytest.mark.parametrize(
    "process", [RandomWalk(), FAT, RandomWalk(shocks=StochasticVolatility(0.95)), IGARCH]
)
def test_recommended_test_has_its_size_in_both_tails(process):
    found = study(sm_vr.variance_ratio, process, 32, samples=3000, reps=399)
    assert 0.035 <= found.table.loc["joint", 0.05] <= 0.065
    assert 0.015 <= found.lower.loc["joint", 0.05] <= 0.035
    assert 0.015 <= found.upper.loc["joint", 0.05] <= 0.035


def test_recommended_test_finds_slow_mean_reversion():
    assert size(sm_vr.variance_ratio, AR1(0.96), 1024, samples=200, reps=999) >= 0.9


@pytest.mark.parametrize(
    ("name", "process", "options"),
    [
        ("lo_mackinlay", RandomWalk(1), {"horizons": 8, "method": "exact"}),
        ("lo_mackinlay", RandomWalk(), {"horizons": 8, "method": "exact", "demean": False}),
        ("lo_mackinlay", RandomWalk(), {"horizons": 5, "method": "exact", "overlap": False}),
        ("lo_mackinlay", RandomWalk(), {"horizons": 16, "method": "simulated", "base": 4}),
        ("lo_mackinlay", VOLATILE, {"horizons": 2}),
        ("chow_denning", VOLATILE, {"method": "wild", "weights": "normal"}),
        ("chow_denning", VOLATILE, {"method": "wild", "weights": "mammen", "combine": "minp"}),
        ("chow_denning", VOLATILE, {"method": "weighted"}),
        ("chow_denning", IGARCH, {"method": "wild", "combine": "extreme", "reps": 199}),
        ("wright", FAT, {}),
        ("wright", Ticks(), {"score": "r2", "combine": "wald"}),
        ("wright", Stale(), {"score": "s1"}),
        ("richardson_smith", IGARCH, {"method": "wild"}),
        ("cecchetti_lam", IGARCH, {}),
        ("cecchetti_lam", RandomWalk(), {"method": "simulated"}),
        ("automatic_vr", FAT, {"reps": 199}),
        ("circulant_vr", RandomWalk(), {"horizons": 7}),
        ("circulant_vr", RandomWalk(), {"horizons": 20, "method": "exact"}),
        ("circulant_vr", IGARCH, {"method": "wild"}),
        ("dickey_fuller", RandomWalk(1), {}),
        ("dickey_fuller", IGARCH, {"method": "wild", "statistic": "phi3"}),
        ("phillips_perron", RandomWalk(), {}),
        ("phillips_perron", VOLATILE, {"method": "wild"}),
    ],
)
def test_size(name, process, options):
    assert 0.035 <= size(getattr(sm_vr, name), process, 96, **options) <= 0.065


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("chen_deo", {}),
        ("chen_deo", {"alternative": "less"}),
        ("richardson_smith", {}),
        ("box_pierce", {}),
        ("automatic_vr", {"method": "chi2", "bandwidth": 30}),
    ],
)
def test_asymptotic_size_in_long_samples(name, options):
    assert 0.035 <= size(getattr(sm_vr, name), RandomWalk(), 1024, **options) <= 0.065


def test_subsampling_size_in_long_samples():
    assert 0.02 <= size(sm_vr.whang_kim, RandomWalk(), 2000, samples=400, horizons=[2, 4]) <= 0.09


@pytest.mark.parametrize("process", [FAT, Stale()])
def test_s2_is_conservative(process):
    assert size(sm_vr.wright, process, 96, samples=600, score="s2") <= 0.05


def test_wrights_own_zeros_mistake_stale_prices_for_momentum():
    assert size(sm_vr.wright, Stale(), 96, samples=300, score="s1", zeros="negative") > 0.5
