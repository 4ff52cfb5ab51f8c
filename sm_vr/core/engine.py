"""The resampling engine: seeded draws in batches of bounded memory, on any number of workers."""

import numbers
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sm_vr.core.arrays import FloatArray
from sm_vr.core.checks import integer
from sm_vr.core.parallel import run_tasks

Seed = int | np.random.Generator | np.random.SeedSequence | None
# Takes a generator and a number of draws; returns an array with one row for each.
Job = Callable[[np.random.Generator, int], FloatArray]

# These two sizes fix which random numbers each draw gets: changing them changes seeded results.
_BATCH_VALUES = 1 << 16  # A batch and its temporaries stay in the processor's cache.
_STREAM_VALUES = 1 << 20
_STREAMS_PER_TASK = 8


def as_seed(rng: Any) -> int:
    """The integer that repeats a run: `rng` itself, one drawn from it, or a fresh one."""
    if rng is None:
        return secrets.randbits(52)
    if isinstance(rng, np.random.SeedSequence):
        rng = np.random.default_rng(rng)
    if isinstance(rng, (np.random.Generator, np.random.RandomState)):
        return int.from_bytes(rng.bytes(8), "little") >> 12
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    raise ValueError(f"rng must be a seed of 0 or more, a numpy Generator or None, not {rng!r}.")


def generator(seed: int, *key: int) -> np.random.Generator:
    """The generator that `key` names among the independent ones that `seed` gives."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def _draw_streams(
    job: Job, seed: int, stream: int, counts: list[tuple[int, int]], batch: int
) -> FloatArray:
    parts = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for number, count in counts:
            rng = generator(seed, stream, number)
            parts += [job(rng, min(batch, count - done)) for done in range(0, count, batch)]
    return np.concatenate(parts)


@dataclass(frozen=True)
class Draws:
    """How many draws to make, from which seed and on how many workers.

    Nothing is checked or consumed until something is drawn.
    """

    reps: int = 999
    rng: Seed = None
    n_jobs: int | None = 1
    progress: bool | None = False

    @cached_property
    def seed(self) -> int:
        return as_seed(self.rng)

    def run(
        self,
        job: Job,
        width: int,
        stream: int = 0,
        unit: str = "draws",
        fine: bool = False,
        fewest: int = 1,
    ) -> FloatArray:
        """Stack `reps` rows from `job`.

        `width` is the number of values in one draw, and sets the batch size, down to `fewest`. Runs
        with different `stream` numbers are independent. The split into seeded streams depends on
        these sizes and `reps` alone, which is why the number of workers changes nothing. If a draw
        may be slow, `fine` makes each batch a stream, so that there is more to share out.
        """
        reps = integer("reps", self.reps, 1)
        batch = max(fewest, _BATCH_VALUES // width)
        size = batch if fine else max(1, _STREAM_VALUES // (batch * width)) * batch
        counts = list(enumerate(min(size, reps - done) for done in range(0, reps, size)))
        step = int(np.clip(len(counts) // 16, 1, _STREAMS_PER_TASK))
        groups = [counts[start : start + step] for start in range(0, len(counts), step)]
        parts = run_tasks(
            _draw_streams,
            ((job, self.seed, stream, group, batch) for group in groups),
            [sum(count for _, count in group) for group in groups],
            n_jobs=self.n_jobs,
            progress=self.progress,
            unit=unit,
        )
        return np.concatenate(parts)
