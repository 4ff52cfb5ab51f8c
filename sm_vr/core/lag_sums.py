"""The compiled sums over lags. Each has a reference in NumPy, which it equals to rounding."""

from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from sm_vr.core import compiled
from sm_vr.core.arrays import BATCH_VALUES, FloatArray, sum_of_squares
from sm_vr.core.flips import Flips, Stack, in_batches

# A batch of longer rows has too few of them to fill a vector.
_LONGEST_ROW = BATCH_VALUES // 4


class Term(IntEnum):
    """What is summed over t at lag j. The numbers are those of _loops.c."""

    #: (e_t + ... + e_{t-j+1})^2
    OVERLAPPING = 0
    #: e_t e_{t-j}
    PRODUCTS = 1
    #: e_t^2 e_{t-j}^2
    SQUARED_PRODUCTS = 2


def lag_sums(
    term: Term,
    stack: Stack,
    lags: Sequence[int],
    reference: Callable[[FloatArray], FloatArray],
    worthwhile: bool = True,
) -> FloatArray:
    """For each row, sum(e^2) and then the sum of `term` at each rising lag.

    `reference` gives the sums at the lags in NumPy, and is used wherever the compiled loop is
    missing or not `worthwhile`.
    """

    def in_numpy(rows: FloatArray) -> FloatArray:
        return np.column_stack([sum_of_squares(rows), reference(rows)])

    kernel, (count, length) = compiled.kernel(), stack.shape
    too_long = length > _LONGEST_ROW and not isinstance(stack, Flips)
    if kernel == "numpy" or too_long or not worthwhile or max(lags, default=1) > length:
        return in_batches(in_numpy, stack)
    sums, steps = np.empty((count, 1 + len(lags))), np.array(lags, dtype=np.int64)
    if not isinstance(stack, Flips):
        compiled.loops.lag_sums(kernel, term, np.require(stack, float, ["C", "A"]), steps, sums)
        return sums
    values = np.require(stack.values, float, ["C", "A"])
    signs = stack.bits, np.ascontiguousarray(stack.starts, np.int64), stack.demean
    compiled.loops.lag_sums(kernel, term, values, steps, sums, *signs)
    # Of a draw that is all mean only rounding error is left, and kernels must not differ over it.
    flat = sums[:, 0] < 1e-8 * sum_of_squares(values)
    if flat.any():
        sums[flat] = in_batches(in_numpy, stack[flat])
    return sums
