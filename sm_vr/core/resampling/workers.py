"""Run tasks in order, here or on joblib's workers, behind a progress bar."""

import numbers
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from sm_vr.core.base.checks import flag
from sm_vr.core.base.findings import Flags, current_flags, spelled_as

T = TypeVar("T")
# For each worker: enough that few wait for the last of a round, and few enough that the bar moves.
_TASKS_PER_ROUND = 8


def check_jobs(n_jobs: Any) -> None:
    """Refuse a number of workers that joblib would not understand."""
    whole = isinstance(n_jobs, numbers.Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not whole or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for one on each core, not {n_jobs!r}."
        )


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class _Task:
    """A call with its arguments inside.

    Joblib's Dask back end scatters large arguments, and scattered data dies with its worker.
    Inside the task they stay with the scheduler, which can then run it again elsewhere.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple, flags: Flags) -> None:
        self.function, self.arguments, self.flags = function, arguments, flags

    def __call__(self) -> Any:
        with spelled_as(self.flags):
            return self.function(*self.arguments)


def _results(
    function: Callable[..., T], tasks: Iterable[tuple], n_jobs: int | None
) -> Generator[T, None, None]:
    if n_jobs == 1:
        return (_Task(function, task, current_flags())() for task in tasks)
    import joblib

    # Joblib asks for later tasks from a thread of its own, which does not share this context.
    flags = current_flags()
    calls = (_Task(function, task, flags) for task in tasks)
    try:
        parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1)
    except ValueError:
        return _in_rounds(calls, n_jobs)
    return parallel(joblib.delayed(call)() for call in calls)


def _in_rounds(calls: Iterator[_Task], n_jobs: int | None) -> Generator[Any, None, None]:
    """For a back end, such as "multiprocessing", that hands back nothing until all is done."""
    import joblib

    size = _TASKS_PER_ROUND * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs, batch_size=1) as parallel:
        while some := list(islice(calls, size)):
            # Unlike joblib's other back ends, this one cannot send a lambda by itself.
            wrapped = (joblib.wrap_non_picklable_objects(call, keep_wrapper=False) for call in some)
            yield from parallel(joblib.delayed(call)() for call in wrapped)


@contextmanager
def task_runner(
    total: int, *, n_jobs: int | None, progress: bool | None, unit: str
) -> Iterator[Callable[[Callable[..., Any], Iterable[tuple], list[int]], list[Any]]]:
    """A `run_tasks` whose calls share one bar of `total` units, for work that comes in stages."""
    check_jobs(n_jobs)
    if not (_is_watched() if progress is None else flag("progress", progress)):
        yield lambda function, tasks, sizes: list(_results(function, tasks, n_jobs))
        return
    from tqdm import tqdm

    def run(function: Callable[..., T], tasks: Iterable[tuple], sizes: list[int]) -> list[T]:
        done, results = [], _results(function, tasks, n_jobs)
        try:
            for result, size in zip(results, sizes, strict=True):
                done.append(result)
                bar.update(size)
        except BaseException as error:
            # Ctrl-C may land in the bar. Unless joblib hears of it, its workers carry on.
            results.throw(error)
            raise
        return done

    asked = progress is not None
    with tqdm(total=total, unit=f" {unit}", delay=0 if asked else 2, leave=asked) as bar:
        yield run


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple],
    sizes: list[int],
    *,
    n_jobs: int | None,
    progress: bool | None,
    unit: str,
) -> list[T]:
    """Call `function` on each task's arguments. `sizes` counts each task's work in `unit`."""
    with task_runner(sum(sizes), n_jobs=n_jobs, progress=progress, unit=unit) as run:
        return run(function, tasks, sizes)


_counter: ContextVar[Any] = ContextVar("counter", default=None)


@contextmanager
def counting(progress: bool | None) -> Iterator[None]:
    """Show how often `tick` is called inside this block, for a fit, whose length is not known."""
    if not (_is_watched() if progress is None else flag("progress", progress)):
        yield
        return
    from tqdm import tqdm

    asked = progress is not None
    with tqdm(desc="Fitting", unit=" likelihoods", delay=0 if asked else 2, leave=asked) as bar:
        token = _counter.set(bar)
        try:
            yield
        finally:
            _counter.reset(token)


def tick() -> None:
    """Count one step of the fit that is being shown, if any is."""
    if (bar := _counter.get()) is not None:
        bar.update()
