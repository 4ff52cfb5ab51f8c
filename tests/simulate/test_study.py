import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sm_vr
from sm_vr import size_power
from sm_vr.simulate import AR1, IntegratedAR1, RandomWalk, SeasonalWalk

IID = {"robust": False}


@pytest.mark.parametrize("name", ["chow_denning", "chen_deo", "whang_kim", "box_pierce"])
def test_batches_agree_with_calling_the_test_on_each_sample(name):
    test, shared = getattr(sm_vr, name), {"reps": 100, "rng": 4}
    batch = size_power(test, IntegratedAR1(0.2), 80, **shared)
    loop = size_power(lambda levels: test(levels), IntegratedAR1(0.2), 80, **shared)
    assert_allclose(batch.statistics["joint"], loop.statistics["joint"])
    assert_allclose(batch.table.loc["joint"], loop.table.loc["joint"])


def test_rates_tails_and_quantiles_match_the_exact_law():
    options = IID | {"horizons": [2, 8]}
    study = size_power(sm_vr.lo_mackinlay, RandomWalk(), 32, reps=40_000, options=options, rng=0)
    law, error = sm_vr.vr_distribution(32, 8), np.sqrt(2 * 15 * 7 / (3 * 8 * 32))
    assert study.table.index.tolist() == [2, 8, "joint"]
    assert_allclose(study.upper.loc[8, 0.05], law.sf(1 + 1.959964 * error), atol=0.004)
    assert study.lower.loc[8, 0.05] == 0
    assert_allclose(study.quantiles.loc[8, [0.025, 0.975]], [-1.3868, 2.7921], rtol=0.02)
    assert_allclose(study.std_err, np.sqrt(study.table * (1 - study.table) / 40_000))


def test_errors_of_size_adjusted_power_match_the_spread_of_repeats():
    options = {
        "null": RandomWalk(),
        "reps": 1000,
        "levels": 0.05,
        "options": IID | {"horizons": 16},
    }
    studies = [size_power(sm_vr.lo_mackinlay, AR1(0.85), 100, rng=k, **options) for k in range(60)]
    rates, errors = np.array([[s.table.iloc[0, 0], s.std_err.iloc[0, 0]] for s in studies]).T
    assert_allclose(errors.mean(), rates.std(), rtol=0.25)
    assert rates.std() > 1.5 * np.sqrt(rates.mean() * (1 - rates.mean()) / 1000)


def test_a_users_test_is_size_adjusted_by_its_pvalue():
    def too_eager(levels, rng):
        return SimpleNamespace(pvalue=np.random.default_rng(rng).random() ** 3)

    raw, adjusted = (
        size_power(too_eager, RandomWalk(), 10, reps=3000, null=null, rng=0).table.loc["joint", 0.1]
        for null in (None, RandomWalk())
    )
    assert_allclose([raw, adjusted], [0.1 ** (1 / 3), 0.1], atol=0.03)


def test_seasonal_test_takes_its_period_from_the_process():
    options = {"method": "simulated", "lags": 0}
    study = size_power(sm_vr.hegy, SeasonalWalk(4), 99, reps=2000, options=options, rng=0)
    assert study.table.index.tolist() == ["t_1", "t_2", "F_3:4", "F_2:4", "F_1:4", "joint"]
    assert_allclose(study.table[0.05], 0.05, atol=0.017)


class SometimesBroken:
    def sample(self, nobs, reps, rng):
        levels = RandomWalk().sample(nobs, reps, rng)
        levels[0], levels[1], levels[2, 5] = 3.0, 0.1 * np.arange(nobs + 1), np.inf
        return levels


@pytest.mark.parametrize(
    "test", [sm_vr.lo_mackinlay, sm_vr.variance_ratio, sm_vr.wright, lambda x: sm_vr.chen_deo(x)]
)
def test_failures_are_counted(test):
    study = size_power(test, SometimesBroken(), 40, reps=100, rng=0)
    assert study.failures == study.statistics["joint"].isna().sum() == 3
    assert "failed on 3 of 100" in study.summary().as_text()


def test_workers_change_nothing():
    options = {"reps": 600, "rng": 0, "options": {"reps": 99}}
    one, two = (size_power(sm_vr.variance_ratio, AR1(0.9), 40, n_jobs=n, **options) for n in (1, 2))
    assert_frame_equal(one.statistics, two.statistics, check_exact=True)
    assert_frame_equal(one.table, two.table, check_exact=True)


def test_results_pickle_serialise_and_plot():
    study = pickle.loads(pickle.dumps(size_power(sm_vr.box_pierce, AR1(0.5), 64, reps=200)))
    assert study.lower.isna().all(axis=None)
    values = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    assert values["table"][-1]["0.05"] == study.table.loc["joint", 0.05]
    assert len(study.plot().axes[0].containers) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reps": 50}, "Too few draws for level 0.01: reps"),
        ({"options": {"reps": 19}}, r'Too few draws .* options\["reps"\]'),
        ({"levels": [5]}, "between 0 and 1"),
        ({"options": {"horizon": 2}}, '"horizons"'),
        ({"options": {"adjust": "x"}, "test": sm_vr.wright}, "sidak"),
        ({"options": {"rng": 2}}, "size_power itself"),
        ({"options": {"kind": "price"}}, "kind"),
        ({"process": RandomWalk}, "such as RandomWalk"),
        ({"process": sm_vr.simulate.Gaussian()}, r"nobs \+ 1"),
        ({"test": lambda levels: 1 / 0}, "failed on all 100 samples.*ZeroDivisionError"),
    ],
)
def test_refusals(changes, message):
    arguments = {"test": sm_vr.variance_ratio, "process": RandomWalk(), "nobs": 32, "reps": 100}
    with pytest.raises(ValueError, match=message):
        size_power(**arguments | changes)


def test_size_adjusted_size_is_nominal_with_few_samples():
    options = {"null": RandomWalk(), "reps": 200, "options": {"combine": "minp"}}
    studies = [
        size_power(sm_vr.chow_denning, RandomWalk(), 256, rng=k, **options) for k in range(60)
    ]
    assert_allclose(
        sum(study.table.loc["joint"] for study in studies) / 60, [0.01, 0.05, 0.1], atol=0.009
    )
