"""The same bits from a real Dask cluster on loopback as from one process."""

import os
from pathlib import Path

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import sm_vr
from sm_vr.cli import main
from sm_vr.many import sequential
from sm_vr.simulate import AR1, RandomWalk

FRAME = pd.DataFrame(RandomWalk().sample(2000, 96, rng=0).T).add_prefix("s")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": 50}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    "work",
    [
        lambda n: sm_vr.variance_ratio(FRAME["s0"], reps=4999, rng=1, n_jobs=n),
        lambda n: sm_vr.hegy(FRAME["s0"], 5, reps=499, rng=1, n_jobs=n),
        lambda n: sm_vr.periodic_johansen(FRAME["s0"], 5, reps=199, rng=1, n_jobs=n),
        lambda n: sm_vr.size_power(sm_vr.chow_denning, AR1(0.9), 256, reps=2000, rng=1, n_jobs=n),
        lambda n: sm_vr.screen(FRAME.iloc[:, :40], rng=1, n_jobs=n),
        lambda n: sm_vr.moving_windows(FRAME["s0"], 250, step=20, rng=1, n_jobs=n),
        lambda n: sm_vr.efficiency_study(FRAME.iloc[:500, :4], kind="level", reps=99, n_jobs=n),
        lambda n: sm_vr.variance_ratio(FRAME["s0"], weights="both", rng=1, n_jobs=n),
        lambda n: sm_vr.vr_stability(FRAME["s0"], rng=1, n_jobs=n),
        lambda n: sm_vr.unit_root_tests(FRAME["s0"], reps=199, rng=1, n_jobs=n),
        lambda n: sm_vr.half_life(FRAME["s0"], hedge=FRAME["s1"], reps=199, rng=1, n_jobs=n),
        lambda n: sm_vr.long_memory(FRAME["s0"], reps=199, rng=1, n_jobs=n),
    ],
)
def test_cluster_gives_the_serial_result(client, work):
    before = executed(client)
    with joblib.parallel_config("dask", client=client):
        shared = work(-1)
    assert executed(client) > before
    assert_frame_equal(shared.table, work(1).table, check_exact=True)


def test_a_choice_of_differences_comes_back_whole_from_a_worker(client):
    levels = FRAME["s0"].to_numpy()[:120]
    there = client.submit(sm_vr.select_differencing, levels, 4).result()
    here = sm_vr.select_differencing(levels, 4)
    assert_frame_equal(there.table, here.table, check_exact=True)
    assert there.summary().as_text() == here.summary().as_text()


def test_command_uses_the_scheduler(client, tmp_path):
    FRAME.iloc[:, :20].round(6).to_csv(tmp_path / "in.csv", index=False)
    command, before = ["screen", str(tmp_path / "in.csv"), "--output"], executed(client)
    assert main([*command, str(tmp_path / "a.csv"), "--scheduler", client.scheduler.address]) == 0
    assert executed(client) > before
    assert main([*command, str(tmp_path / "b.csv")]) == 0
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_each_task_holds_only_its_own_columns(monkeypatch):
    sent, run_tasks = [], sequential.run_tasks

    def spy(function, tasks, *arguments, **options):
        sent.extend(tasks)
        return run_tasks(function, sent, *arguments, **options)

    monkeypatch.setattr(sequential, "run_tasks", spy)
    sm_vr.screen(FRAME, sm_vr.chow_denning)
    assert len(sent) > 1
    assert [name for task in sent for name in task[0]] == list(FRAME)


def test_a_column_with_very_many_draws_is_shared_out(client, monkeypatch):
    monkeypatch.setattr(sequential, "_LONGEST_TASK", 1 << 20)
    frame, before = FRAME.iloc[:, :2], executed(client)
    with joblib.parallel_config("dask", client=client):
        shared = sm_vr.screen(frame, reps=4999, rng=1, n_jobs=-1)
    assert executed(client) - before > 2 * frame.shape[1]
    assert_frame_equal(shared.table, sm_vr.screen(frame, reps=4999, rng=1).table, check_exact=True)


def test_losing_a_worker_changes_nothing(client, tmp_path):
    def dies_once(series, reps, rng, marker=None):
        if marker and series.name == "s50" and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return sm_vr.variance_ratio(series, reps=reps, rng=rng)

    marker = tmp_path / "died"
    with joblib.parallel_config("dask", client=client):
        shared = sm_vr.screen(FRAME, dies_once, options={"marker": str(marker)}, rng=1, n_jobs=-1)
    assert marker.exists()
    assert_frame_equal(shared.table, sm_vr.screen(FRAME, rng=1).table, check_exact=True)
