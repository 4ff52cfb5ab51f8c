import os

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sm_vr
from sm_vr.core.base.arrays import row_dots
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.resampling import samplers
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.workers import run_tasks

LONG = sm_vr.simulate.RandomWalk().sample(20_000, rng=0)[0]


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_workers_change_nothing(backend):
    def tables(n_jobs):
        shared = {"reps": 199, "rng": 5, "n_jobs": n_jobs}
        return [sm_vr.variance_ratio(LONG, **shared), sm_vr.hegy(LONG[:9000], 5, lags=2, **shared)]

    with joblib.parallel_config(backend):
        for parallel, serial in zip(tables(2), tables(1), strict=True):
            assert_frame_equal(parallel.table, serial.table, check_exact=True)


def test_the_multiprocessing_back_end_takes_lambdas_keeps_order_and_shows_progress(capsys):
    tasks, options = [(k,) for k in range(40)], {"n_jobs": 2, "progress": True, "unit": "tasks"}
    with joblib.parallel_config("multiprocessing"):
        done = run_tasks(lambda k: (k, os.getpid()), tasks, [1] * 40, **options)
        with pytest.raises(ZeroDivisionError):
            run_tasks(lambda k: 1 / (k - 20), tasks, [1] * 40, **options)
    assert [k for k, _ in done] == list(range(40))
    assert os.getpid() not in {worker for _, worker in done}
    assert "40/40" in capsys.readouterr().err


@pytest.mark.parametrize("rng", [None, np.random.default_rng(3)])
def test_the_kept_seed_repeats_the_run(rng):
    first, second = (sm_vr.variance_ratio(LONG[:200], rng=rng) for _ in range(2))
    assert not first.table.equals(second.table)
    assert sm_vr.variance_ratio(LONG[:200], rng=first.seed).table.equals(first.table)


def test_draws_are_distinct_and_batches_are_bounded():
    def job(rng, size):
        return np.column_stack([rng.random(size), np.full(size, size)])

    drawn = Draws(5000, 0).run(job, width=10_000)
    assert len(np.unique(drawn[:, 0])) == 5000
    assert drawn[:, 1].max() <= 10


def test_progress_goes_to_standard_error_only_when_asked(capsys):
    sm_vr.variance_ratio(LONG[:200])
    assert capsys.readouterr().err == ""
    sm_vr.variance_ratio(LONG[:200], progress=True)
    assert "999/999" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["rademacher", "normal", "mammen", "weighted"])
def test_wild_weights_are_uncorrelated_with_unit_variance(name):
    values = np.linspace(1, 3, 13)
    weights = getattr(samplers, name)(values, np.random.default_rng(0), 40_000) / values
    assert_allclose(weights.T @ weights / len(weights), np.eye(13), atol=0.03)
    assert_allclose((weights**3).mean(), name == "mammen", atol=0.03)


def test_pvalues_count_ties_and_leave_nan_alone():
    law = Drawn(np.array([[0.1 + 0.2], [0.3], [0.0], [1.0]]))
    assert_allclose(law.pvalues(np.array([[0.1 + 0.2], [np.nan]]), "greater"), [[0.75], [np.nan]])


@pytest.mark.parametrize("tied", [False, True])
def test_every_way_of_counting_agrees_with_a_plain_count(tied):
    pool = np.random.default_rng(0).standard_normal((200, 3))
    if tied:
        pool = pool.round(1)
        pool[:2, 0] = np.inf
    expected = [(pool <= pool[:, None]).sum(axis=1), (pool >= pool[:, None]).sum(axis=1)]
    law = Drawn(pool + 1e-14 * np.arange(200)[:, None] / 200)
    one_by_one = np.concatenate([law.counts(row[None]) for row in pool], axis=1)
    for counts in (law.counts(law.pool), law.counts(pool), one_by_one):
        assert np.array_equal(counts, expected)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: sm_vr.variance_ratio(LONG, reps=10**12), "limit of .* fewer draws"),
        (lambda: sm_vr.wright(LONG, range(2, 102), reps=10**6), "200,000 .* fewer horizons"),
        (lambda: sm_vr.hegy(LONG[:200], 4, reps=10**12), "limit of .* fewer draws"),
    ],
)
def test_too_many_draws_are_refused(work, words):
    with pytest.raises(sm_vr.InfeasibleTestError, match=words) as caught:
        work()
    assert caught.value.kind == "limit"


@pytest.mark.parametrize("rows", [0, 3])
@pytest.mark.parametrize("length", [8192, 8193, 20_000])
def test_long_dot_products_are_plain_sums_even_of_no_rows(rows, length):
    left, right = np.random.default_rng(0).standard_normal((2, rows, length))
    assert_allclose(row_dots(left, right), (left * right).sum(axis=1))
