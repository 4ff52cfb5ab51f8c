"""Seeded properties that hold for every public test."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.hypothesis_test_results import HypothesisTestResults

import sm_vr
from sm_vr.catalogue import TESTS
from sm_vr.core.inference.procedure import is_batched
from sm_vr.simulate import AR1, GARCH, IntegratedAR1, RandomWalk, SeasonalWalk, StudentT

JOINT = {"horizons": [2, 5, 9]}
CASES = [
    ("variance_ratio", JOINT),
    ("variance_ratio", JOINT | {"alternative": "less"}),
    ("variance_ratio", {"horizons": 4}),
    ("lo_mackinlay", {"horizons": 4, "method": "simulated", "alternative": "greater"}),
    ("lo_mackinlay", JOINT | {"method": "exact"}),
    ("lo_mackinlay", JOINT | {"overlap": False, "method": "exact", "alternative": "less"}),
    ("chow_denning", JOINT),
    ("chow_denning", JOINT | {"combine": "minp"}),
    ("chow_denning", JOINT | {"method": "wild", "combine": "extreme"}),
    ("chow_denning", JOINT | {"method": "weighted", "base": 3}),
    ("wright", JOINT),
    ("wright", JOINT | {"score": "r2", "combine": "wald"}),
    ("wright", JOINT | {"score": "s1"}),
    ("wright", JOINT | {"score": "s2"}),
    ("wright", {"horizons": 3, "score": "s2", "alternative": "greater"}),
    ("wright", JOINT | {"score": "luger"}),
    ("chen_deo", JOINT),
    ("chen_deo", JOINT | {"alternative": "less"}),
    ("chen_deo", {"horizons": 4}),
    ("richardson_smith", JOINT),
    ("richardson_smith", JOINT | {"method": "wild"}),
    ("cecchetti_lam", JOINT),
    ("whang_kim", JOINT),
    ("automatic_vr", {}),
    ("automatic_vr", {"method": "chi2"}),
    ("circulant_vr", JOINT),
    ("circulant_vr", {"horizons": 6, "method": "exact"}),
    ("box_pierce", {}),
    ("automatic_portmanteau", {"method": "wild"}),
    ("dickey_fuller", {}),
    ("dickey_fuller", {"statistic": "phi3", "method": "wild"}),
    ("phillips_perron", {}),
    ("unit_root_tests", {"trend": "ct"}),
    ("half_life", {"trend": "ct"}),
    ("hegy", {"period": 4, "trend": "ct"}),
    ("periodic_johansen", {"period": 3, "deterministic": "coli"}),
    ("seasonal_means", {"period": 5}),
]
# Any other test of the catalogue joins at its defaults.
CASES += [
    (name, {"period": 4} if entry.family == "seasonal" else {})
    for name, entry in TESTS.items()
    if name not in dict(CASES)
]
PROCESSES = [
    RandomWalk(shocks=StudentT(3)),
    RandomWalk(0.2, GARCH(0.1, 0.2, 0.7)),
    AR1(0.85),
    IntegratedAR1(0.25),
    IntegratedAR1(-0.2),
    SeasonalWalk(4),
]
SAMPLES = [process.sample(150 + 7 * k, rng=k)[0] for k, process in enumerate(PROCESSES)]
every_case = pytest.mark.parametrize(("name", "options"), CASES)


def run(name, levels, options, **more):
    return getattr(sm_vr, name)(levels, **options | more, reps=199, rng=1)


def test_the_catalogue_holds_every_public_test():
    public = {name for name in sm_vr.__all__ if is_batched(getattr(sm_vr, name))}
    assert public <= set(TESTS)


@every_case
def test_conclusion_agrees_with_the_critical_values(name, options):
    conclusions = set()
    for levels in SAMPLES:
        for signif in (0.05, 0.4):
            result = run(name, levels, options, signif=signif)
            pvalues = [result.pvalue, *result.table.filter(like="pvalue").to_numpy().ravel()]
            assert all(0 <= pvalue <= 1 for pvalue in pvalues)
            lower, upper, statistic = result.crit_lower, result.crit_upper, result.test_statistic
            assert result.crit_value in (lower, upper)
            if not np.isclose(statistic, result.crit_value, rtol=1e-9):
                beyond = (lower is not None and statistic < lower) or (
                    upper is not None and statistic > upper
                )
                assert beyond == (result.conclusion == "reject")
            conclusions.add(result.conclusion)
    assert conclusions == {"reject", "fail to reject"}


@every_case
def test_scale_drift_and_order_change_nothing(name, options):
    drift = 0 if options.get("score") == "s1" else 0.37
    reordered = {"horizons": [9, 2, 5]} if options.get("horizons") == JOINT["horizons"] else {}
    for levels, scale in zip(SAMPLES[:2], (1e-8, 1e8), strict=True):
        expected = run(name, levels, options)
        moved = run(
            name, scale * (levels + 40 + drift * np.arange(len(levels))), options | reordered
        )
        assert_allclose(moved.test_statistic, expected.test_statistic, rtol=1e-6)
        assert_allclose(moved.pvalue, expected.pvalue, rtol=1e-6)


@every_case
def test_results_pickle_serialise_and_plot(name, options):
    result = run(name, SAMPLES[0], options)
    assert isinstance(result, HypothesisTestResults)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert copy.summary().as_text() == str(result.summary())
    assert result.summary().as_text().isascii()
    values = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (values["pvalue"], len(values["table"])) == (result.pvalue, len(result.table))
    figure = Figure()
    assert result.plot(figure.subplots()) is figure
    assert figure.axes[0].has_data()
