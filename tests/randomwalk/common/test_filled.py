"""A rejection on a series that was interpolated or repeated names that as its cause."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sm_vr
from sm_vr.core.base.findings import kind_of
from sm_vr.randomwalk.common.filled import find_filling
from sm_vr.simulate import GARCH, Gaussian, Jumps, StochasticVolatility, StudentT


def prices(count, freq, seed, drift=0.005):
    returns = drift + 0.01 * np.random.default_rng(seed).standard_t(5, count)
    return pd.Series(
        100 * np.exp(returns.cumsum()), pd.date_range("1980", periods=count, freq=freq)
    )


def causes(series, test=sm_vr.variance_ratio, **options):
    result = test(series, kind="price", reps=199, rng=0, **options)
    found = [note for note in result.notes if kind_of(note) in ("interpolated", "repeated")]
    return result.conclusion, [(note.kind, note.fields["step"]) for note in found]


FILLINGS = {
    "lines": (80, "QS", lambda s: s.resample("MS").interpolate(), 3),
    "by the clock, rounded": (80, "QS", lambda s: s.resample("MS").interpolate("time").round(2), 3),
    "halves": (120, "YS", lambda s: s.resample("6MS").interpolate(), 2),
    "weekdays": (80, "W-FRI", lambda s: s.resample("D").interpolate().asfreq("B"), 5),
    "spline": (80, "QS", lambda s: s.resample("MS").interpolate("cubic"), None),
    "rounded spline": (30, "YS", lambda s: s.resample("MS").interpolate("cubic").round(2), None),
    "no grid": (
        600,
        "B",
        lambda s: s.where(np.sin(np.arange(600.0) ** 2) > 0.5).interpolate(),
        None,
    ),
}


@pytest.mark.parametrize("name", FILLINGS)
def test_interpolation_is_named_with_its_step(name):
    count, freq, fill, step = FILLINGS[name]
    for seed in range(3):
        assert causes(fill(prices(count, freq, seed))) == ("reject", [("interpolated", step)])


@pytest.mark.parametrize(("coarse", "fine", "steps"), [("QS", "MS", [3]), ("MS", "B", [21, 22])])
def test_repetition_is_named_with_its_step(coarse, fine, steps):
    _, [(kind, step)] = causes(prices(80, coarse, 0, drift=0.02).resample(fine).ffill())
    assert kind == "repeated"
    assert step in steps


@pytest.mark.parametrize(
    "options",
    [{"weights": "both"}, {"weights": "volatility"}, {"test": sm_vr.chow_denning}],
    ids=["both", "volatility", "chow_denning"],
)
def test_other_tests_of_ratios_name_it_once(options):
    series = prices(80, "QS", 0).resample("MS").interpolate()
    assert causes(series, **options) == ("reject", [("interpolated", 3)])


def test_a_few_filled_gaps_are_named_only_if_the_rejection_goes_without_them():
    named, missing = 0, np.random.default_rng(0).random(3000) < 0.25
    for seed in range(5):
        walk = prices(3000, "B", seed, drift=0)
        named += causes(walk.mask(missing).interpolate())[1] == [("interpolated", None)]
    assert named >= 4
    momentum = np.sqrt(walk * walk.shift()).dropna()
    assert causes(momentum.mask(missing[1:]).interpolate()) == ("reject", [])


@pytest.mark.parametrize(
    "shocks",
    [Gaussian(), StudentT(3), GARCH(1, 0.85, 0.15), StochasticVolatility(0.95), Jumps()],
    ids=repr,
)
def test_real_momentum_ticks_and_seasons_are_not_taken_for_filling(shocks):
    noise = shocks.sample(240, 20, rng=1)
    ticks = np.diff(np.round(noise.cumsum(axis=1) / 2))
    december = noise / noise.std() + np.tile([*[0] * 10, 30, -30], 20)
    zigzag = noise / noise.std() + np.tile([50, 50, -50, -50], 60)
    every = [*noise, *signal.lfilter([1], [1, -0.7], noise), *ticks, *december, *zigzag]
    assert sum(find_filling(returns) is not None for returns in every) <= 3
