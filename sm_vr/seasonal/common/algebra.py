"""Error-correction regressions on stacks of samples, for the HEGY and Johansen kernels.

Long sums avoid threaded BLAS and LAPACK, whose last bits depend on the number of threads.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from sm_vr.core.base.arrays import FloatArray, IntArray, demeaned, sum_of_squares
from sm_vr.core.native.lag_sums import cross_products

# A column that keeps less of its sum of squares than this has under five correct digits left.
_COLLINEAR = 1e-11
_BLOCK_VALUES = 1 << 21
_RUN = 128
# LAPACK keeps to one thread for factors of up to this order.
_SMALL_ORDER = 48


def in_blocks(
    statistic: Callable[[FloatArray], FloatArray], stack: FloatArray, width: int
) -> FloatArray:
    """`statistic` of a stack, in bounded memory if one sample takes `width` values."""
    size = max(1, _BLOCK_VALUES // width)
    return np.concatenate([statistic(stack[at : at + size]) for at in range(0, len(stack), size)])


def schwert_lags(nobs: int) -> int:
    """Schwert's (1989) longest lag, 12 (n / 100)^(1/4)."""
    return int(12 * (nobs / 100) ** 0.25)


def penalty(criterion: str, nobs: int) -> float:
    """What "aic" or "bic" charges for a parameter."""
    return 2.0 if criterion == "aic" else float(np.log(nobs))


def _season_counts(length: int, cycle: int) -> IntArray:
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


def cholesky(matrices: FloatArray, sizes: FloatArray | None = None) -> FloatArray:
    """The lower factor L of each matrix, with NaN from a collinear column on.

    Any rows R below the square come back as R L'^-1. `sizes` holds the sums of squares against
    which a pivot counts as zero: by default, the diagonal.
    """
    if sizes is None:
        sizes = np.einsum("bii->bi", matrices[:, : matrices.shape[2]])
    floor = _COLLINEAR * sizes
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


class Moments:
    """Cross-products of the columns [`levels`, lags 1 to `order` of `changes`, `changes`].

    Both are (samples, series, time), and the means of `cycle` seasons are partialled out. Padded
    with zeros, the lags have a Toeplitz matrix, which costs one product for each lag; the few rows
    at the two ends are then taken off.
    """

    def __init__(self, levels: FloatArray, changes: FloatArray, order: int, cycle: int) -> None:
        levels, changes = centred(levels, cycle), centred(changes, cycle)
        count, self._series, self._length = changes.shape
        self._fixed, self._order, self._cycle = levels.shape[1], order, cycle
        self._ends = np.r_[:order, self._length : self._length + order]
        lags = np.r_[1 : order + 1, 0]
        self._padded = self._padded_products(levels, changes, lags)
        source = self._ends[:, None] - lags
        inside = (source >= 0) & (source < self._length)
        lagged = changes[:, :, np.where(inside, source, 0)] * inside
        self._edges = np.zeros((count, 2 * order, self._padded.shape[1]))
        self._edges[:, :order, : self._fixed] = levels[:, :, :order].transpose(0, 2, 1)
        self._edges[:, :, self._fixed :] = lagged.transpose(0, 2, 3, 1).reshape(
            count, 2 * order, len(lags) * self._series
        )

    def _padded_products(
        self, levels: FloatArray, changes: FloatArray, lags: IntArray
    ) -> FloatArray:
        ahead = cross_products(changes, changes, len(lags))
        both_ways = np.concatenate([ahead, ahead[:, :0:-1].swapaxes(2, 3)], axis=1)
        width = len(lags) * self._series
        toeplitz = both_ways[:, lags - lags[:, None]].swapaxes(2, 3).reshape(-1, width, width)
        cross = cross_products(levels, changes, len(lags))[:, lags].swapaxes(1, 2)
        cross = cross.reshape(len(levels), self._fixed, width)
        return np.block(
            [[cross_products(levels, levels)[:, 0], cross], [cross.swapaxes(1, 2), toeplitz]]
        )

    def using(self, lags: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each sample's matrix with its own number of lags, on all the rows that those leave.

        The lags that only other samples use become columns of the identity. The second array is
        `sizes` for `cholesky`.
        """
        kept = np.r_[: self._fixed + lags.max() * self._series, -self._series : 0]
        products, edges = self._padded[:, kept[:, None], kept], self._edges[:, :, kept]
        sizes = np.einsum("bii->bi", products).copy()
        dropped = (self._ends < lags[:, None]) | (self._ends >= self._length)
        edges = edges * dropped[:, :, None]
        if self._cycle:
            # Every column sums to zero in each season, so the rows kept sum to minus the others.
            member = 1.0 * (self._ends[:, None] % self._cycle == np.arange(self._cycle))
            counts = _season_counts(self._length, self._cycle)
            counts = counts - dropped[:, : self._order] @ member[: self._order]
            sums = np.zeros((len(edges), self._cycle, len(kept)))
            for row, season in enumerate(self._ends % self._cycle):
                sums[:, season] += edges[:, row]
            sums /= np.sqrt(counts)[:, :, None]
            edges = np.concatenate([edges, sums], axis=1)
        columns = np.ascontiguousarray(edges.swapaxes(1, 2))
        products -= cross_products(columns, columns)[:, 0]
        used = kept < self._fixed + lags[:, None] * self._series
        products = np.where(used[:, :, None] & used[:, None], products, np.eye(len(kept)))
        return products, np.where(used, sizes, 1.0)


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
