import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import sm_vr
from sm_vr.simulate import RandomWalk

DEFAULT = {
    "variance_ratio",
    "lo_mackinlay",
    "chow_denning",
    "hegy",
    "periodic_johansen",
    "seasonal_means",
}


@pytest.fixture(scope="module")
def oil():
    return sm_vr.datasets.load_wti().loc["2015":]


@pytest.fixture(scope="module")
def full(oil):
    return sm_vr.report(oil, full=True, reps=99)


def test_results_are_those_of_the_functions(oil):
    report = sm_vr.report(oil, reps=99)
    assert set(report.results) == {
        *DEFAULT,
        "canova_hansen",
        "moving_windows",
        "seasonal_means_net",
    }
    own = {"moving_windows": {"window": 250}, "seasonal_means_net": {"prewhiten": True}}
    for name, result in report.results.items():
        test = getattr(sm_vr, name.removesuffix("_net"))
        assert result == test(oil, kind="price", reps=99, rng=0, **own.get(name, {}))
    assert report.to_dict()["series"] == {
        "name": "WTI",
        "kind": "price",
        "nobs": oil.count(),
        "start": "2015-01-02",
        "end": "2019-01-03",
    }


def test_opens_with_the_guess_and_the_answers(full):
    lead = full.summary().lead
    assert 'kind="price"' in lead[0]
    assert "guess" in lead[0]
    assert f"{full.results['variance_ratio'].pvalue:.3f}" in lead[1]
    assert "no seasonal unit root" in lead[2]


def test_full_report_has_the_family_and_the_models(full, oil):
    assert not full.skipped
    assert set(full.results) > {"wright_s2", "whang_kim", "SeasonalARCH", "compare_models"}
    text = pickle.loads(pickle.dumps(full)).summary().as_text()
    assert all(words in text for words in ("Joint tests", "Chen-Deo", "alpha[5]", "rho"))
    assert text.count("Trimmed 1 missing value") == 1
    values = json.loads(json.dumps(full.to_dict(), allow_nan=False))
    returns = np.log(oil).dropna().diff().dropna()
    assert_allclose(values["description"]["kurtosis"], stats.kurtosis(returns) + 3)


def test_some_seasonal_unit_roots_are_named():
    shocks = np.random.default_rng(0).standard_normal(400)
    levels = pd.Series(
        signal.lfilter([1], [1, 0, -1], shocks), pd.period_range("1900Q1", periods=400, freq="Q")
    )
    report = sm_vr.report(levels, kind="level", reps=199)
    assert report.results["hegy"].unit_roots == ["t_1", "t_2"]
    answers = report.to_dict()["answers"]
    assert "no seasonal unit root" not in answers[1]
    assert answers[2].startswith("Unclear")
    assert report.verdicts["drifting_pattern"] != "no"
    assert report.verdicts["filter"] in (None, [1, 0, -1])


def test_tests_that_cannot_run_are_skipped_with_the_reason():
    report = sm_vr.report(RandomWalk().sample(100, rng=0)[0], reps=99)
    assert set(report.skipped) == {"hegy", "periodic_johansen", "seasonal_means", "canova_hansen"}
    assert "Not tested. The series has no dates" in report.summary().lead[2]
    assert report.notes[-1].startswith("Skipped hegy, periodic_johansen, seasonal_means")


def test_a_warning_is_raised_once_and_shown_first(oil):
    with pytest.warns(sm_vr.DataWarning, match="looks like returns") as caught:
        report = sm_vr.report(oil.diff(), kind="level", reps=99)
    assert len(caught) == 1
    assert report.summary().lead[1].startswith("Warning: The series looks like returns")


def test_bad_input_to_the_verdict_is_an_error(oil):
    with pytest.raises(ValueError, match="constant"):
        sm_vr.report(oil * 0 + 1)
    with pytest.raises(ValueError, match="period"):
        sm_vr.report(oil, period=1)


def test_johansens_lack_of_power_is_not_reported_as_seasonal_unit_roots():
    months = pd.period_range("1980-01", periods=400, freq="M")
    report = sm_vr.report(pd.Series(RandomWalk().sample(399, rng=0)[0], months), reps=99)
    assert report.results["periodic_johansen"].rank < 11
    assert "no seasonal unit root" in report.summary().lead[2]
    assert "cannot confirm" in report.summary().lead[2]
