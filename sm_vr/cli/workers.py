"""The command's workers: local processes, or a Dask cluster."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib

_TIMEOUT = 10


def start_workers(n_jobs: int) -> None:
    """Start joblib's processes deaf to Ctrl-C, or each would print a traceback.

    They inherit the setting, and this process stops them when it is interrupted itself.
    """
    if n_jobs == 1 or threading.current_thread() is not threading.main_thread():
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        joblib.Parallel(n_jobs)([joblib.delayed(int)()])
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Inside this block, work with ``n_jobs=-1`` runs on the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            '--scheduler needs Dask, from the "dask" extra: pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address}. Check that it runs, and give its address in "
            "the form tcp://HOST:8786."
        ) from error
    with client, joblib.parallel_config("dask", client=client) as config:
        backend: Any = config["backend"]
        count = backend.effective_n_jobs
        # Told of a single thread, joblib would do the work here and leave the cluster idle.
        backend.effective_n_jobs = lambda n_jobs: max(count(n_jobs), 2)
        yield
