"""Draws with random signs, kept as one bit a value until something needs the numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sm_vr.core.base.arrays import BATCH_VALUES, FloatArray, IntArray, demeaned
from sm_vr.core.native.compiled import is_compiled

Bits = NDArray[np.uint8]
Function = TypeVar("Function", bound=Callable[..., Any])


def random_bits(rng: np.random.Generator, words: int) -> Bits:
    """64 random bits for each of `words`, packed as ``numpy.packbits`` does."""
    return rng.bit_generator.random_raw(words).astype("<u8", copy=False).view(np.uint8)


@dataclass(frozen=True, eq=False)
class Flips:
    """A stack of draws of `values`. The signs of draw i are the `bits` from ``starts[i]`` on."""

    values: FloatArray
    bits: Bits
    starts: IntArray
    #: Whether each draw is less its own mean.
    demean: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts), len(self.values)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Any) -> "Flips":
        return replace(self, starts=self.starts[rows])

    def array(self) -> FloatArray:
        """The draws as numbers."""
        count, length = self.shape
        places = (self.starts // 8)[:, None] + np.arange(length // 8 + 2)
        unpacked = np.unpackbits(self.bits.take(places, mode="clip"), axis=1).view(np.int8)
        signs = sliding_window_view(unpacked, length, axis=1)[np.arange(count), self.starts % 8]
        draws = (signs + signs - 1).astype(float)
        draws *= self.values
        return demeaned(draws) if self.demean else draws

    def measure(self, statistic: Callable[..., FloatArray]) -> FloatArray:
        """`statistic` of each draw, whether it takes flips or only arrays."""
        return statistic(self) if is_fused(statistic) else in_batches(statistic, self)


Stack = FloatArray | Flips


def centred(stack: Stack) -> Stack:
    """Each row less its own mean."""
    return replace(stack, demean=True) if isinstance(stack, Flips) else demeaned(stack)


def in_batches(function: Callable[[FloatArray], FloatArray], stack: Stack) -> FloatArray:
    """`function` of a stack as an array. Flips are written out a few at a time."""
    if not isinstance(stack, Flips):
        return function(stack)
    size = max(1, BATCH_VALUES // stack.shape[1])
    batches = (stack[start : start + size].array() for start in range(0, len(stack), size))
    return np.concatenate([function(batch) for batch in batches])


def takes_flips(statistic: Function) -> Function:
    """Declare that a function, a method or a class's instances take `Flips` as well as arrays."""
    statistic.takes_flips = True  # type: ignore[attr-defined]
    return statistic


def is_fused(statistic: Callable[..., Any]) -> bool:
    """Whether `statistic` gains from being given `Flips`, which the compiled kernel reads."""
    function = statistic.func if isinstance(statistic, partial) else statistic
    return getattr(function, "takes_flips", False) and is_compiled()
