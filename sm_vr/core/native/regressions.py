"""The compiled regressions of the seasonal tests. Their callers have the same sums in NumPy."""

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.native import compiled

# The loops keep eight samples at once, so this is 16 MB. Longer samples come too few to a batch.
_MOST_VALUES = 1 << 18


def is_worthwhile(values: int) -> bool:
    """Whether the loops here can be used, and pay for samples whose work takes so many `values`."""
    # A checkout may hold a kernel that was built before these loops were written.
    return values <= _MOST_VALUES and compiled.is_compiled() and hasattr(compiled.loops, "moments")


def _filled(loop: str, shape: tuple[int, ...], arrays: list[FloatArray], *sizes: int) -> FloatArray:
    out, given = np.empty(shape), (np.require(array, float, ["C", "A"]) for array in arrays)
    getattr(compiled.loops, loop)(compiled.kernel(), out, *given, *sizes)
    return out


def moments(levels: FloatArray, series: FloatArray, order: int, cycle: int) -> FloatArray:
    """The sums that an error-correction regression needs, in a row for each sample.

    The inputs are (samples, rows, n + 1). Let x_t hold `levels` at t and then the changes d_t of
    `series` from t to t + 1, less the means of `cycle` seasons. A row has sum_t x_{t+j} d_t' for j
    from 0 to `order`; the levels' own products; and the first and the last `order` of the x_t.
    """
    fixed, width = levels.shape[1], levels.shape[1] + series.shape[1]
    size = (order + 1) * width * series.shape[1] + fixed**2 + 2 * order * width
    return _filled("moments", (len(series), size), [levels, series], order, cycle)


def cholesky(matrices: FloatArray, removed: FloatArray, floors: FloatArray) -> FloatArray:
    """The lower factor L of each matrix less the products of the rows `removed`.

    Rows R below the square come back as R L'^-1. A pivot that is not above its floor gives NaN, and
    a column whose floor is negative is passed over.
    """
    return _filled("cholesky", matrices.shape, [matrices, removed, floors])


def running_sums(paths: FloatArray, basis: FloatArray, terms: FloatArray, reach: int) -> FloatArray:
    """The sums of squares of the running sums, and of the moving sums, of terms times residuals.

    Each path is regressed on the orthonormal rows of `basis`, and on as many lags of its own as it
    is longer than they are. A moving sum spans `reach` values. The result is (samples, terms, 2).
    """
    return _filled("running_sums", (len(paths), len(terms), 2), [paths, basis, terms], reach)
