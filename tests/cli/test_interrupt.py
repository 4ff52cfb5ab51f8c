import gc
import os
import signal
import subprocess
import sys
import warnings

import psutil
import pytest

import sm_vr

# The engine's bar is forced on, so that the test can tell when the draws are under way.
PROGRAM = """
import signal, sys
import sm_vr.core.resampling.workers
from sm_vr.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sm_vr.core.resampling.workers._is_watched = lambda: True
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_a_long_run_cleanly(tmp_path, jobs):
    arguments = [
        "report",
        "--reps",
        "2000000",
        "--jobs",
        jobs,
        "--output",
        str(tmp_path / "a.txt"),
    ]
    command = [sys.executable, "-c", PROGRAM, *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            process.stderr.read(200)
            workers = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, signal.SIGINT)
            rest = process.communicate(timeout=60)[1].decode(errors="replace")
        finally:
            process.kill()
    assert process.returncode == 130
    assert rest.endswith("sm-vr: interrupted\n"), rest
    assert "Traceback" not in rest
    alive = psutil.wait_procs(workers, timeout=3)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)
    assert not list(tmp_path.iterdir())


def test_ctrl_c_in_the_progress_bar_stops_the_workers(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tqdm.tqdm.update", interrupt)
    walk = sm_vr.simulate.RandomWalk().sample(5000, rng=0)[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(KeyboardInterrupt):
            sm_vr.variance_ratio(walk, reps=200_000, rng=0, n_jobs=2, progress=True)
        gc.collect()
    assert not [each for each in caught if "tasks" in str(each.message)]
