"""Error-correction regressions on stacks of samples, for the HEGY and Johansen kernels.

Long sums avoid threaded BLAS and LAPACK, whose last bits depend on the number of threads.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, demeaned, sum_of_squares
from sm_vr.core.native import regressions
from sm_vr.core.native.lag_sums import cross_products
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.workers import run_tasks

# A column that keeps less of its sum of squares than this has under five correct digits left.
_COLLINEAR = 1e-11
_BLOCK_VALUES = 1 << 21
_RUN = 128
# LAPACK keeps to one thread for factors of up to this order.
_SMALL_ORDER = 48
_FEW_PARTS = 3
T = TypeVar("T")


def in_blocks(
    statistic: Callable[[FloatArray], FloatArray], stack: FloatArray, width: int
) -> FloatArray:
    """`statistic` of a stack, in bounded memory if one sample takes `width` values."""
    size = max(1, _BLOCK_VALUES // width)
    return np.concatenate([statistic(stack[at : at + size]) for at in range(0, len(stack), size)])


def in_turn(run: Callable[[Any, Draws], T], parts: Sequence[Any], draws: Draws) -> list[T]:
    """`run` the draws of each part, behind one progress bar: alone, each might not show its own."""
    if len(parts) <= _FEW_PARTS:
        return [run(part, draws) for part in parts]
    quiet = replace(draws, rng=draws.seed, progress=False)
    tasks, sizes = ((part, quiet) for part in parts), [draws.count()] * len(parts)
    return run_tasks(run, tasks, sizes, n_jobs=1, progress=draws.progress, unit="draws")


def penalty(criterion: str, nobs: int) -> float:
    """What "aic" or "bic" charges for a parameter."""
    return 2.0 if criterion == "aic" else float(np.log(nobs))


def mean_change(series: FloatArray) -> FloatArray:
    """The mean change along the last axis, which is dropped."""
    return (series[..., -1] - series[..., 0]) / (series.shape[-1] - 1)


def _season_counts(length: int | IntArray, cycle: int) -> IntArray:
    return (length - 1 - np.arange(cycle)) // cycle + 1


def centred(series: FloatArray, cycle: int) -> FloatArray:
    """Each row less the means of its `cycle` seasons: 1 is the plain mean, and 0 none."""
    if cycle < 2:
        return demeaned(series) if cycle else series
    # Adding up blocks of many cycles keeps every inner loop long and contiguous.
    *rows, length = series.shape
    repeats = -(-_RUN // cycle)
    blocks, rest = divmod(length, repeats * cycle)
    whole = series[..., : length - rest].reshape(*rows, blocks, repeats * cycle)
    totals = np.einsum("...ij->...j", whole)
    totals[..., :rest] += series[..., length - rest :]
    means = totals.reshape(*rows, repeats, cycle).sum(axis=-2) / _season_counts(length, cycle)
    pattern = np.tile(np.tile(means, repeats), blocks + 1)[..., :length]
    return np.subtract(series, pattern, out=pattern)


def cholesky(
    matrices: FloatArray, removed: FloatArray | None = None, used: BoolArray | None = None
) -> FloatArray:
    """The lower factor L of each matrix, with NaN from a collinear column on.

    Any rows R below the square come back as R L'^-1. The products of the rows `removed` are first
    taken off the square. A column that is not `used` is passed over, and its own row means nothing.
    """
    count, height, order = matrices.shape
    floor = _COLLINEAR * np.abs(np.einsum("bii->bi", matrices[:, :order]))
    floor = floor if used is None else np.where(used, floor, -1.0)
    removed = np.empty((count, 0, order)) if removed is None else removed
    if regressions.is_worthwhile(height * (order + removed.shape[1])):
        return regressions.cholesky(matrices, removed, floor)
    matrices = matrices.copy()
    if removed.size:
        columns = np.ascontiguousarray(removed.swapaxes(1, 2))
        matrices[:, :order] -= cross_products(columns, columns)[:, 0]
    if used is not None and not used.all():
        samples, unused = np.nonzero(~used)
        matrices[samples, unused] = matrices[samples, :, unused] = 0
        matrices[samples, unused, unused] = 1
    return _factor(matrices, floor)


def _factor(matrices: FloatArray, floor: FloatArray) -> FloatArray:
    if matrices.shape[1] == matrices.shape[2] <= _SMALL_ORDER:
        with contextlib.suppress(np.linalg.LinAlgError):
            factor = np.linalg.cholesky(matrices).astype(float, copy=False)
            if (np.einsum("bii->bi", factor) ** 2 > floor).all():
                return factor
    factor = np.zeros(matrices.shape)
    for first in range(0, matrices.shape[2], _SMALL_ORDER):
        done, panel = factor[:, first:, :first], matrices[:, first:, first : first + _SMALL_ORDER]
        if first:
            panel = panel - cross_products(done, done[:, : panel.shape[2]])[:, 0]
        own = factor[:, first:, first:]
        for j in range(panel.shape[2]):
            column = panel[:, j:, j] - np.einsum("bik,bk->bi", own[:, j:, :j], own[:, j, :j])
            pivot = np.where(column[:, 0] > floor[:, first + j], column[:, 0], np.nan)
            own[:, j:, j] = column / np.sqrt(pivot)[:, None]
    return factor


def _sums(levels: FloatArray, series: FloatArray, order: int, cycle: int) -> FloatArray:
    """What `regressions.moments` gives, by whichever kernel is in use."""
    if regressions.is_worthwhile(levels[0].size + series[0].size):
        return regressions.moments(levels, series, order, cycle)
    levels, changes = centred(levels[..., :-1], cycle), centred(np.diff(series), cycle)
    lagged = [cross_products(rows, changes, order + 1) for rows in (levels, changes)]
    ends = np.r_[:order, -order:0]
    parts = (
        np.concatenate(lagged, axis=2),
        cross_products(levels, levels),
        np.concatenate([levels[..., ends], changes[..., ends]], axis=1).swapaxes(1, 2),
    )
    return np.hstack([part.reshape(len(series), -1) for part in parts])


@lru_cache(maxsize=8)
def _places(fixed: int, series: int, order: int, kept: int) -> tuple[IntArray, IntArray]:
    """Where `_sums` has the product of each two columns, and their values in the rows at the ends.

    Of the `order` lags, `kept` are among the columns. The rows are the first `kept`, and as many
    past the last. A zero is at place -1.
    """
    width, lags = fixed + series, np.r_[1 : kept + 1, 0]
    lag = np.r_[np.zeros(fixed, int), np.repeat(lags, series)]
    row = np.r_[:fixed, np.tile(np.arange(fixed, width), kept + 1)]
    ahead = lag - lag[:, None]
    products = (ahead * width + row[:, None]) * series + row - fixed
    products = np.where((ahead >= 0) & (row >= fixed), products, products.T)
    lagged = (order + 1) * width * series
    products[:fixed, :fixed] = lagged + np.arange(fixed**2).reshape(fixed, fixed)
    steps = np.arange(kept)[:, None] - lag
    times = np.vstack([steps, 2 * order + steps])
    inside = np.vstack([steps >= 0, steps < 0])
    return products, np.where(inside, lagged + fixed**2 + times * width + row, -1)


class Moments:
    """Cross-products of the columns [`levels`, lags 1 to `order` of the changes, the changes].

    `levels` and the `series` that changes are (samples, rows, time), and each level goes with the
    change that follows it. The means of `cycle` seasons are partialled out. Padded with zeros, the
    lags have a Toeplitz matrix, which costs one product for each lag; the few rows at the two ends
    are then taken off.
    """

    def __init__(self, levels: FloatArray, series: FloatArray, order: int, cycle: int) -> None:
        self.fixed, self._series = levels.shape[1], series.shape[1]
        self._length, self._order, self._cycle = series.shape[2] - 1, order, cycle
        sums = _sums(levels, series, order, cycle)
        self._sums = np.hstack([sums, np.zeros((len(sums), 1))])

    def factor(
        self, lags: IntArray, columns: IntArray | None = None, border: FloatArray | None = None
    ) -> FloatArray:
        """`cholesky` of each sample's matrix with its own lags, on all the rows that those leave.

        The lags that only other samples use are passed over. `columns` puts the columns in another
        order, and `border` holds rows to go below every matrix.
        """
        longest, cycle = int(lags.max()), self._cycle
        products, ends = _places(self.fixed, self._series, self._order, longest)
        used = np.arange(len(products)) < self.fixed + lags[:, None] * self._series
        used[:, -self._series :] = True
        if columns is not None:
            products, ends, used = products[columns][:, columns], ends[:, columns], used[:, columns]
        matrices, removed = self._sums.take(products, axis=1), self._sums.take(ends, axis=1)
        if border is not None:
            below = np.broadcast_to(border, (len(lags), *border.shape))
            matrices = np.concatenate([matrices, below], axis=1)
        early = np.arange(longest)
        if lags.min() < longest:
            removed[:, :longest] *= (early < lags[:, None])[:, :, None]
        if cycle and longest:
            # Every column sums to zero in each season, so the rows kept sum to minus the others.
            seasons = np.append(early, self._length + early) % cycle
            sums = 1.0 * (np.arange(cycle)[:, None] == seasons) @ removed
            counts = _season_counts(self._length, cycle) - _season_counts(lags[:, None], cycle)
            removed = np.concatenate([removed, sums / np.sqrt(counts)[:, :, None]], axis=1)
        return cholesky(matrices, removed, used)


def least_squares(design: FloatArray, targets: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Coefficients and residuals for one sample, whatever the units of the columns."""
    lengths = np.linalg.norm(design, axis=0)
    coefficients = (np.linalg.lstsq(design / lengths, targets, rcond=None)[0].T / lengths).T
    return coefficients, targets - design @ coefficients


def inflations(design: FloatArray) -> FloatArray:
    """1 / (1 - h) for the leverage h of each row, as in the HC3 covariance, and at most 10.

    Least squares shrinks the residuals of the most volatile rows the most. A wild bootstrap that
    used them as they are would see too little heteroskedasticity, and reject too often.
    """
    if not design.size:
        return np.ones(len(design))
    leverages = sum_of_squares(np.linalg.qr(design)[0])
    return 1 / (1 - np.minimum(leverages, 0.9))


def stable(polynomial: FloatArray, limit: float) -> tuple[FloatArray, bool]:
    """A (lags + 1, k, k) lag polynomial that is not explosive, and whether it had to be damped.

    Putting c L for L moves every inverse root by the factor c: the largest goes to `limit`.
    """
    order, width = len(polynomial) - 1, polynomial.shape[1]
    if not order:
        return polynomial, False
    companion = np.eye(order * width, k=-width)
    companion[:width] = -np.hstack(list(polynomial[1:]))
    largest = np.abs(np.linalg.eigvals(companion)).max()
    if largest <= 1:
        return polynomial, False
    return polynomial * (limit / largest) ** np.arange(order + 1)[:, None, None], True
