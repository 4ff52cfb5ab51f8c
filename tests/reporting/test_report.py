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
    own = {
        "moving_windows": {"window": 250},
        "seasonal_means_net": {"prewhiten": True},
        "variance_ratio_net": {"weights": "both"},
    }
    results = dict(report.results)
    assert results.pop("select_differencing").to_dict() == sm_vr.select_differencing(oil).to_dict()
    assert set(results) == {*DEFAULT, *own, "canova_hansen", "vr_stability"}
    for name, result in results.items():
        test = getattr(sm_vr, name.removesuffix("_net"))
        assert result == test(oil, kind="price", reps=99, rng=0, **own.get(name, {}))
    assert report.to_dict()["series"] == {
        "name": "WTI",
        "kind": "price",
        "nobs": oil.count(),
        "start": "2015-01-02",
        "end": "2019-01-03",
    }


def test_opens_with_the_series_the_guess_and_the_answers(full):
    series, advice, taken, walk, *rest = full.summary().lead
    assert series.startswith("It wanders between")
    assert advice.startswith("To model it, take logs and difference by 1 - L.")
    assert 'kind="price"): a guess' in taken
    assert f"{full.results['variance_ratio_net'].pvalue:.3f}" in walk
    assert "no seasonal unit root" in " ".join(rest)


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
    assert "only at the cycle of 2 " in report._answers()["Are there seasonal unit roots?"]
    assert report.verdicts["fixed_pattern"] == "unclear"
    assert report.verdicts["drifting_pattern"] != "no"
    assert report.verdicts["filter"] in (None, [1, 0, -1])


def test_questions_that_do_not_apply_are_left_out():
    report = sm_vr.report(RandomWalk().sample(100, rng=0)[0], reps=99)
    assert set(report.skipped) == {"hegy", "periodic_johansen", "seasonal_means", "canova_hansen"}
    assert not [key for key in ("seasonal", "seasonal_roots") if report.verdicts[key]]
    assert "season" not in " ".join(report.summary().lead)
    assert "Skipped" not in str(report)
    assert "No seasons were looked for: that needs dates, or period=." in report.notes


def test_tests_that_cannot_run_are_skipped_with_the_reason():
    report = sm_vr.report(RandomWalk().sample(500, rng=0)[0], period=24, reps=99)
    assert report.notes[-1].startswith("Skipped periodic_johansen: Period 24 is too slow")


def test_a_period_of_one_means_no_seasons(oil):
    report = sm_vr.report(oil, period=1, reps=99)
    assert (report.verdicts["seasonal"], report.verdicts["filter"]) == (None, [1, -1])
    assert "unit_root_tests" in report.results


def test_progress_is_one_bar_over_the_steps(oil, capsys):
    sm_vr.report(oil[:200], reps=99, progress=True)
    assert "100%" in (shown := capsys.readouterr().err)
    assert "steps" in shown


def test_a_warning_is_raised_once_and_shown_first(oil):
    with pytest.warns(sm_vr.DataWarning, match="looks like returns") as caught:
        report = sm_vr.report(oil.diff(), kind="level", reps=99)
    assert len(caught) == 1
    assert report.summary().lead[3].startswith("Warning: The series looks like returns")


def test_bad_input_to_the_verdict_is_an_error(oil):
    with pytest.raises(ValueError, match="constant"):
        sm_vr.report(oil * 0 + 1)
    with pytest.raises(ValueError, match="period"):
        sm_vr.report(oil, period=0)


def test_johansens_lack_of_power_is_not_reported_as_seasonal_unit_roots():
    months = pd.period_range("1980-01", periods=400, freq="M")
    report = sm_vr.report(pd.Series(RandomWalk().sample(399, rng=0)[0], months), reps=99)
    assert report.results["periodic_johansen"].rank < 11
    answer = report._answers()["Are there seasonal unit roots?"]
    assert "no seasonal unit root" in answer
    assert "cannot confirm" in answer
