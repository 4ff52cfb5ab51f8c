"""Array types, and the row-wise arithmetic that every kernel uses."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

# A batch of this many values and its temporaries stay in the processor's cache. The size also
# fixes which random numbers each draw gets: changing it changes seeded results.
BATCH_VALUES = 1 << 16
# BLAS shares longer dot products among its threads, and the sum then depends on their number.
_LONGEST_DOT = 8192


def row_dots(left: FloatArray, right: FloatArray) -> FloatArray:
    """Dot product of each pair of rows, the same to the last bit on any number of threads."""
    length = left.shape[-1]
    if length <= _LONGEST_DOT:
        return (left[..., None, :] @ right[..., :, None])[..., 0, 0]
    cut = length - length % _LONGEST_DOT
    blocks = (*left.shape[:-1], cut // _LONGEST_DOT, _LONGEST_DOT)
    whole = row_dots(left[..., :cut].reshape(blocks), right[..., :cut].reshape(blocks))
    return whole.sum(axis=-1) + row_dots(left[..., cut:], right[..., cut:])


def sum_of_squares(stack: FloatArray) -> FloatArray:
    """Sum of the squares of each row."""
    return row_dots(stack, stack)


def effective_count(squares: FloatArray) -> float:
    """How many equal terms would be as concentrated as these: from 1 to their number."""
    return float(squares.sum() ** 2 / sum_of_squares(squares))


def demeaned(stack: FloatArray) -> FloatArray:
    """Each row less its own mean."""
    return stack - np.einsum("...i->...", stack)[..., None] / stack.shape[-1]


def cumulated(returns: FloatArray) -> FloatArray:
    """Levels that start at zero, one longer than each row of returns."""
    levels = np.zeros((*returns.shape[:-1], returns.shape[-1] + 1))
    np.cumsum(returns, axis=-1, out=levels[..., 1:])
    return levels
