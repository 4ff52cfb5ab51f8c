"""Options that do not fit are refused with the reason, and the tables keep their promises."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sm_vr
from sm_vr.simulate import AR1, IntegratedAR1, RandomWalk

WALK = RandomWalk().sample(100, rng=0)[0]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("variance_ratio", {"horizons": 1}, "at least 2"),
        ("variance_ratio", {"horizons": [2, 100]}, "Horizon 100 .* at least 101"),
        ("variance_ratio", {"horizons": 2.5}, "whole number"),
        ("variance_ratio", {"horizons": []}, "empty"),
        ("variance_ratio", {"horizons": [2, 2]}, "repeated"),
        ("variance_ratio", {"alternative": "both"}, '"two-sided", "less", "greater"'),
        ("variance_ratio", {"signif": 5}, "between 0 and 1"),
        ("variance_ratio", {"reps": 0}, "reps"),
        ("variance_ratio", {"rng": "a"}, "seed"),
        ("variance_ratio", {"n_jobs": 0}, "n_jobs"),
        ("lo_mackinlay", {"method": "exact", "robust": True}, "robust=True"),
        ("lo_mackinlay", {"method": "exact", "base": 3}, "base=3"),
        ("lo_mackinlay", {"weights": "normal"}, 'method="wild"'),
        ("lo_mackinlay", {"horizons": 4, "base": 4}, "must differ"),
        ("lo_mackinlay", {"horizons": 60, "overlap": False}, "two blocks"),
        ("lo_mackinlay", {"base": 3, "overlap": False}, "overlap=True"),
        ("lo_mackinlay", {"robust": "False"}, "True or False"),
        ("chow_denning", {"adjust": "bootstrap"}, "needs draws"),
        ("wright", {"zeros": "negative"}, "about signs"),
        ("wright", {"combine": "wald", "alternative": "less"}, "no direction"),
        ("chen_deo", {"alternative": "greater"}, '"two-sided", "less"'),
        ("chen_deo", {"horizons": 97}, "at least 102"),
        ("cecchetti_lam", {"horizons": range(2, 40), "reps": 19}, "singular"),
        ("whang_kim", {"horizons": 50}, "None of the block lengths"),
        ("automatic_vr", {"bandwidth": -1}, "bandwidth"),
        ("box_pierce", {"lags": 100}, "too long"),
        ("dickey_fuller", {"statistic": "phi3", "alternative": "greater"}, "F statistic"),
        ("phillips_perron", {"lags": 100}, "at least 101"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(sm_vr, name)(WALK, **options)


def test_singular_covariance_is_refused():
    returns = np.zeros(100)
    returns[[40, 41]] = 1, -1
    with pytest.raises(ValueError, match="singular"):
        sm_vr.richardson_smith(returns, kind="return")


def test_too_few_draws_to_reject_is_a_warning():
    with pytest.warns(sm_vr.DataWarning, match="can never reject"):
        sm_vr.variance_ratio(WALK, reps=9, rng=0)


def test_draw_options_have_no_effect_where_nothing_is_drawn():
    rng = np.random.default_rng(0)
    result = sm_vr.lo_mackinlay(WALK, reps=0, rng=rng, n_jobs=2)
    assert result == sm_vr.lo_mackinlay(WALK)
    assert result.seed is None
    assert rng.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize(("nobs", "longest"), [(8, 2), (32, 8), (100, 16), (5000, 256)])
def test_default_horizons(nobs, longest):
    levels = RandomWalk().sample(nobs, rng=0)[0]
    assert sm_vr.variance_ratio(levels, reps=39, rng=0).table.index[-1] == longest
    assert sm_vr.lo_mackinlay(levels).table.index[-1] == min(nobs // 2, 16)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_band_and_adjusted_pvalues_agree_with_the_conclusion(alternative):
    samples = [*AR1(0.8).sample(64, 25, rng=1), *IntegratedAR1(0.25).sample(64, 25, rng=2)]
    rejections = 0
    for seed, levels in enumerate(samples):
        result = sm_vr.variance_ratio(levels, alternative=alternative, reps=199, rng=seed)
        table = result.table
        inside = table["ratio"].between(table["band_lower"], table["band_upper"]).all()
        assert inside == (result.conclusion != "reject")
        assert table["pvalue_adj"].min() == max(result.pvalue, table["pvalue"].min())
        assert table["pvalue"].min() == result.test_statistic
        rejections += not inside
    assert 0 < rejections < len(samples)


@pytest.mark.parametrize("method", ["asymptotic", "exact", "wild"])
@pytest.mark.parametrize("combine", ["max", "extreme", "minp"])
def test_joint_intervals_leave_out_one_when_the_test_rejects(method, combine):
    found = set()
    for levels in IntegratedAR1(0.25).sample(64, 8, rng=2):
        result = sm_vr.chow_denning(levels, [2, 8], method=method, combine=combine, rng=0)
        table = result.table
        covered = ((table["ci_lower"] <= 1 + 1e-9) & (table["ci_upper"] >= 1 - 1e-9)).all()
        assert covered == (result.conclusion != "reject")
        found.add(covered)
    assert found == {True, False}


def test_summary_names_the_direction():
    for kappa, words in ((0.4, "momentum"), (-0.4, "mean reversion")):
        result = sm_vr.variance_ratio(IntegratedAR1(kappa).sample(300, rng=0)[0], rng=0)
        assert words in result.summary().lead[0]
        assert_allclose(result.pvalue, 0.001)
