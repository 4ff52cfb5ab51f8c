"""Rejection rates of HEGY under true nulls, at 10% so that a few hundred samples tell."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sm_vr import hegy, size_power
from sm_vr.core.inference.procedure import procedure_for
from sm_vr.core.resampling.engine import Draws
from sm_vr.seasonal.hegy.nulls import pair_law
from sm_vr.seasonal.hegy.roots import roots_of
from sm_vr.simulate import GARCH, Gaussian, SeasonalWalk

SAMPLES, NOBS, REPS = 250, 150, 19
WALKS, PAIR = [1, 0, 0, 0, 0, -1], [1, -2 * np.cos(2 * np.pi / 5), 1]


def assert_near_ten_percent(pvalues):
    rates = np.mean(np.array(pvalues) <= 0.1, axis=0)
    assert np.all((rates > 0.05) & (rates < 0.165)), rates


@pytest.mark.parametrize(
    ("polynomial", "shocks", "true_rows"),
    [
        (WALKS, GARCH(1, 0.85, 0.15), slice(None)),
        (np.convolve(WALKS, [1, -0.8]), Gaussian(), slice(None)),
        ([1, -1], GARCH(1, 0.85, 0.15), 0),
        (PAIR, Gaussian(), 1),
    ],
)
def test_default_test_keeps_its_size(polynomial, shocks, true_rows):
    stack = lfilter([1], polynomial, shocks.sample(NOBS, SAMPLES, 1))
    procedure = procedure_for(hegy, NOBS - 1, {"period": 5})
    outcomes = [procedure.run(y, 0.1, Draws(REPS, seed)) for seed, y in enumerate(stack)]
    assert_near_ten_percent([outcome.pvalues[true_rows] for outcome in outcomes])


def test_simulated_law_is_shared_and_exact():
    options = {"method": "simulated", "trend": "ct"}
    study = size_power(hegy, SeasonalWalk(4), 60, reps=2000, levels=0.1, options=options, rng=0)
    assert np.abs(study.table[0.1] - 0.1).max() < 0.025


def test_coefficient_tests_hold_when_the_other_roots_are_absent():
    stack = lfilter([1], PAIR, Gaussian().sample(NOBS, SAMPLES, 2))
    regression = procedure_for(hegy, NOBS - 1, {"period": 5, "lags": 0}).statistic
    pvalues = []
    for seed, levels in enumerate(stack):
        ratios, law = pair_law(regression, levels, roots_of(5)[1], "wild", Draws(REPS, seed))
        pvalues.append(law.pvalues(ratios, ("less", "two-sided"))[0])
    assert_near_ten_percent(pvalues)
