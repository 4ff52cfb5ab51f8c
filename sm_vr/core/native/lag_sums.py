"""The compiled sums over lags. Each has a reference in NumPy, which it equals to rounding."""

from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from sm_vr.core.base.arrays import BATCH_VALUES, FloatArray, row_dots, sum_of_squares
from sm_vr.core.native import compiled
from sm_vr.core.native.flips import Flips, Stack, in_batches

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


def cross_products(left: FloatArray, right: FloatArray, lags: int = 1) -> FloatArray:
    """sum_t left[m, a, t + j] right[m, b, t] for j below `lags`, with shape (m, j, a, b)."""
    kernel, length = compiled.kernel(), left.shape[2]
    if kernel == "numpy" or lags > length:
        pairs = ((left[:, :, None, j:], right[:, None, :, : length - j]) for j in range(lags))
        return np.stack([row_dots(*np.broadcast_arrays(*pair)) for pair in pairs], axis=1)
    products = np.empty((len(left), lags, left.shape[1], right.shape[1]))
    rows = (np.require(part, float, ["C", "A"]) for part in (left, right))
    compiled.loops.cross_products(kernel, *rows, products)
    return products


def autoregressed(polynomial: FloatArray, paths: FloatArray, start: int = 0) -> FloatArray:
    """Turn (samples, series, time) shocks into the paths of a (lags + 1, k, k) lag polynomial.

    The work is done in place, from time `start` on, and needs the compiled kernel.
    """
    weights = np.ascontiguousarray(-np.hstack(list(polynomial[:0:-1])))
    compiled.loops.autoregress(compiled.kernel(), weights, paths, start)
    return paths
