"""The resampling engine: seeded draws in batches of bounded memory, on any number of workers."""

import numbers
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sm_vr.core.base.arrays import BATCH_VALUES, FloatArray
from sm_vr.core.base.checks import integer
from sm_vr.core.base.findings import InfeasibleTestError, Option
from sm_vr.core.native.flips import Flips, random_bits
from sm_vr.core.resampling.allocator import reusing_memory
from sm_vr.core.resampling.workers import run_tasks

Seed = int | np.random.Generator | np.random.SeedSequence | None
# Takes a generator and a number of draws; returns an array with one row for each.
Job = Callable[[np.random.Generator, int], FloatArray]

# With the size of a batch, this fixes which random numbers each draw gets: changing it changes
# seeded results.
_STREAM_VALUES = 1 << 20
_STREAMS_PER_TASK = 8
#: The limits on the draws, and on the statistics of them all. Ranking copies those many times.
MOST_DRAWS, LARGEST_POOL = 10_000_000, 20_000_000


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


# A generator and the number of draws to take from it.
Streams = Iterable[tuple[np.random.Generator, int]]


def _in_batches(job: Job, streams: Streams, batch: int) -> FloatArray:
    sizes = ((rng, min(batch, n - done)) for rng, n in streams for done in range(0, n, batch))
    with reusing_memory():
        return np.concatenate([job(rng, size) for rng, size in sizes])


def _as_flips(
    statistic: Callable[[Flips], FloatArray], values: FloatArray, streams: Streams, batch: int
) -> FloatArray:
    """All the streams' draws in one call, with the signs that `rademacher` gives batch by batch."""
    length, bits, starts, used = len(values), [], [], 0
    # Each batch starts on a fresh word of 64 bits.
    stride = -(-batch * length // 64) * 64
    for rng, count in streams:
        batches, places = np.divmod(np.arange(count, dtype=np.int64), batch)
        offsets = batches * stride + places * length
        bits.append(random_bits(rng, -(-int(offsets[-1] + length) // 64)))
        starts.append(used + offsets)
        used += 8 * len(bits[-1])
    return statistic(Flips(values, np.concatenate(bits), np.concatenate(starts)))


def _draw(
    source: Callable[[Streams, int], FloatArray],
    seed: int,
    stream: int,
    firsts: range,
    batch: int,
) -> FloatArray:
    """The rows of the streams that begin at the draws `firsts`."""
    size = firsts.step
    streams = ((generator(seed, stream, at // size), min(size, firsts.stop - at)) for at in firsts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return source(streams, batch)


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

    def count(self, statistics: int = 1) -> int:
        """`reps`, if that many draws with `statistics` for each are within the limits."""
        reps, most = integer("reps", self.reps, 1), min(MOST_DRAWS, LARGEST_POOL // statistics)
        if reps > most:
            test, way = "", "Ask for fewer draws"
            if most < MOST_DRAWS:
                test, way = f" with {statistics:,} statistics", f"{way}, or fewer horizons or lags"
            raise InfeasibleTestError(
                f"{Option('reps', reps)} is past the limit of {most:,} draws for a test{test}. "
                f"{way}: 9,999 draws give a p-value near 0.05 to within 0.005.",
                "limit",
            )
        return reps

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
        return self._share(partial(_in_batches, job), width, stream, unit, fine, fewest)

    def flip(
        self,
        statistic: Callable[..., FloatArray],
        values: FloatArray,
        stream: int = 0,
        fewest: int = 1,
    ) -> FloatArray:
        """What `run` gives for `statistic` of `rademacher` draws, if `statistic` takes `Flips`."""
        source = partial(_as_flips, statistic, values)
        return self._share(source, len(values), stream, "draws", False, fewest)

    def _share(
        self,
        source: Callable[[Streams, int], FloatArray],
        width: int,
        stream: int,
        unit: str,
        fine: bool,
        fewest: int,
    ) -> FloatArray:
        reps, batch = self.count(), max(fewest, BATCH_VALUES // width)
        size = batch if fine else max(1, _STREAM_VALUES // (batch * width)) * batch
        step = size * min(max(-(-reps // size) // 16, 1), _STREAMS_PER_TASK)
        groups = [range(at, min(at + step, reps), size) for at in range(0, reps, step)]
        parts = run_tasks(
            _draw,
            ((source, self.seed, stream, group, batch) for group in groups),
            [group.stop - group.start for group in groups],
            n_jobs=self.n_jobs,
            progress=self.progress,
            unit=unit,
        )
        return np.concatenate(parts)
