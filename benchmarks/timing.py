"""Timers for the speed benchmarks."""

import time
from collections.abc import Callable


def race(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each work. Taking turns spreads any other load over them all."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best time of one work."""
    return race(work, repeats=repeats)[0]
