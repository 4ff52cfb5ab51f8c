"""Critical values and corrections for several tests at once, against their definitions."""

import importlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.stats.multitest import multipletests

import sm_vr
from sm_vr.core.inference.laws import Drawn, Normal
from sm_vr.core.inference.minp import SmallestAdjusted
from sm_vr.core.inference.rules import Largest


@pytest.mark.parametrize("tails", ["less", "greater", "two-sided"])
@pytest.mark.parametrize("size", [20, 100, 137, 1000])
def test_a_draw_is_beyond_the_critical_values_exactly_if_its_pvalue_rejects(tails, size):
    pool = np.random.default_rng(size).standard_normal((size, 2))
    law = Drawn(pool)
    lower, upper = law.critical(0.05, tails)
    assert_array_equal((pool < lower) | (pool > upper), law.pvalues(pool, tails) <= 0.05)


@pytest.mark.parametrize("tails", ["less", "greater", "two-sided"])
def test_the_step_down_is_that_of_a_slow_loop(tails):
    observed = np.array([1.9, -2.2, 0.3, 2.0, -1.5])
    pool = np.vstack([observed, np.random.default_rng(0).standard_normal((199, 5))])
    scores = {"less": -pool, "greater": pool, "two-sided": np.abs(pool)}[tails]
    left, expected, so_far = list(np.argsort(-scores[0])), np.empty(5), 0.0
    while left:
        so_far = max(so_far, np.mean(scores[:, left].max(axis=1) >= scores[0, left[0]]))
        expected[left.pop(0)] = so_far
    assert_allclose(Largest().step_down(observed, Drawn(pool), tails), expected)


@pytest.mark.parametrize(
    ("adjust", "method"), [("holm", "holm"), ("hochberg", "simes-hochberg"), ("sidak", "sidak")]
)
def test_the_joint_pvalue_is_the_smallest_that_statsmodels_adjusts(adjust, method):
    # Hochberg's gains on Holm's where the p-values are alike, as in the first row.
    z = np.array([[2.1, -2.05, 2.0, 2.15], [3.0, 0.1, -1.0, 0.5], [0.2, 0.1, 0.3, -0.2]])
    expected = [multipletests(2 * stats.norm.sf(np.abs(row)), method=method)[1].min() for row in z]
    assert_allclose(SmallestAdjusted(adjust=adjust).decide(z, Normal(), "two-sided")[1], expected)


def test_a_panel_of_one_sided_returns_takes_the_larger_pvalue(monkeypatch):
    def pvalues():
        for seed in range(12):
            rng = np.random.default_rng(seed)
            shocks = rng.standard_normal((301, 3)) - 12 * (rng.random((301, 3)) < 0.04)
            returns = pd.DataFrame(shocks[1:] + 0.08 * shocks[:-1])
            yield sm_vr.panel_vr(returns, kind="return", signif=0.5, reps=99, rng=seed).pvalue

    guarded = np.array(list(pvalues()))
    module = importlib.import_module("sm_vr.many.panel_vr")
    monkeypatch.setattr(module, "is_one_sided", lambda values: False)
    signs_alone = np.array(list(pvalues()))
    assert (guarded >= signs_alone).all()
    assert (guarded > signs_alone).any()
