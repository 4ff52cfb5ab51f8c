"""Array kernels of the variance ratio, on stacks of samples of shape (samples, nobs)."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import fft, special

from sm_vr.core.base.arrays import (
    FloatArray,
    IntArray,
    cumulated,
    demeaned,
    row_dots,
    sum_of_squares,
)
from sm_vr.core.native.flips import Flips, Stack, centred, in_batches, takes_flips
from sm_vr.core.native.lag_sums import Term, lag_sums

# Up to this many lags, a dot product for each is faster than an FFT.
_MOST_DIRECT_LAGS = 48
# The same for the compiled loop, where it also spares writing the draws out.
_MOST_FUSED_LAGS = 256
# A longer FFT leaves the processor's cache.
_LONGEST_FFT = 1 << 15
# An interval needs this many returns for each step of its horizon.
_RETURNS_PER_STEP = 50


def lag_weights(horizons: tuple[int, ...], base: int = 1) -> FloatArray:
    """w_j(q) - w_j(base), with w_j(q) = 2 max(1 - j/q, 0): a row a horizon, a column a lag."""
    lags = np.arange(1, max(*horizons, base))
    weights = 2 * np.maximum(1 - lags / np.array([base, *horizons])[:, None], 0)
    return weights[1:] - weights[0]


def iid_variances(nobs: int, horizons: tuple[int, ...]) -> FloatArray:
    """Variance of each ratio for independent returns (Lo and MacKinlay 1989, eq. 6b)."""
    q = np.array(horizons, dtype=float)
    return 2 * (2 * q - 1) * (q - 1) / (3 * q * nobs)


@lru_cache(maxsize=256)
def ratio_scales(
    nobs: int, horizons: tuple[int, ...], debiased: bool = True, demean: bool = True
) -> FloatArray:
    """What turns S / sum(e^2) into each overlapping ratio (Lo and MacKinlay 1989, eqs. 5, 7)."""
    q = np.array(horizons, dtype=float)
    if not debiased:
        return 1 / q
    return (nobs - demean) / (q * (nobs - q + 1) * (1 - demean * q / nobs))


def fejer_weights(nobs: int, horizon: int) -> FloatArray:
    """The Fejér window W_q at the frequencies 2 pi j / n, for j from 1 to n - 1."""
    half = np.pi * np.arange(1, nobs) / nobs
    return (np.sin(horizon * half) / np.sin(half)) ** 2 / horizon


def _aligned_pair(size: int) -> tuple[FloatArray, FloatArray]:
    """Two buffers that start on a cache line, where vector instructions are fastest."""
    stride = -(-size // 8) * 8
    memory = np.empty(2 * stride + 8)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[start : start + size], memory[start + stride : start + stride + size]


def _squares_in_numpy(deviations: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    count, nobs = deviations.shape
    squares = np.empty((count, len(horizons)))
    sums, length, levels = deviations.reshape(-1), 1, None
    buffers = _aligned_pair(len(sums))
    for k, horizon in enumerate(horizons):
        if horizon == 2 * length:
            # One addition doubles a horizon, far faster than a cumulative sum. Laid end to end,
            # the rows spill into each other only in the columns that are not used.
            doubled, end = buffers[length.bit_length() % 2], len(sums) - horizon + 1
            np.add(sums[:end], sums[length : length + end], out=doubled[:end])
            sums, length = doubled, horizon
        if horizon == length:
            squares[:, k] = sum_of_squares(sums.reshape(count, nobs)[:, : nobs - horizon + 1])
        else:
            levels = cumulated(deviations) if levels is None else levels
            squares[:, k] = sum_of_squares(levels[:, horizon:] - levels[:, :-horizon])
    return squares


def overlapping_squares(deviations: Stack, horizons: tuple[int, ...]) -> FloatArray:
    """S, the sum of the squared overlapping q-sums, for each row and each rising horizon."""
    longer = tuple(horizon for horizon in horizons if horizon > 1)
    reference = partial(_squares_in_numpy, horizons=longer)
    # The sum of squares, which comes first, is S at a horizon of one.
    return lag_sums(Term.OVERLAPPING, deviations, longer, reference)[:, -len(horizons) :]


def _products_by_block(stack: FloatArray, lags: int) -> FloatArray:
    """`lagged_products` from short FFTs: within `lags`, a block meets only itself and the next."""
    (count, nobs), width = stack.shape, fft.next_fast_len(lags, real=True)
    blocks = np.zeros((count, -(-nobs // width), width))
    blocks.reshape(count, -1)[:, :nobs] = stack
    spectra = fft.rfft(blocks, 2 * width)
    conjugates = spectra.conj()
    total = np.einsum("mbf,mbf->mf", conjugates[:, :-1], spectra[:, 1:])
    # The next block lies half a period on, which turns the sign of every odd frequency.
    total[:, 1::2] *= -1
    total += np.einsum("mbf,mbf->mf", conjugates, spectra)
    return fft.irfft(total, 2 * width, overwrite_x=True)[:, 1 : lags + 1]


def _products_in_numpy(stack: FloatArray, lags: int, squared: bool) -> FloatArray:
    stack = stack * stack if squared else stack
    if lags <= _MOST_DIRECT_LAGS:
        products = np.empty((len(stack), lags))
        for lag in range(1, lags + 1):
            products[:, lag - 1] = row_dots(stack[:, lag:], stack[:, :-lag])
        return products
    if stack.shape[1] > max(_LONGEST_FFT, 4 * lags):
        return _products_by_block(stack, lags)
    size = fft.next_fast_len(stack.shape[1] + lags, real=True)
    spectrum = fft.rfft(stack, size)
    spectrum *= spectrum.conj()
    return fft.irfft(spectrum, size, overwrite_x=True)[:, 1 : lags + 1]


def _products(stack: Stack, lags: int, squared: bool = False) -> tuple[FloatArray, FloatArray]:
    """A column of sum(x^2), and the lagged products of x or of its squares."""
    sums = lag_sums(
        Term.SQUARED_PRODUCTS if squared else Term.PRODUCTS,
        stack,
        range(1, lags + 1),
        partial(_products_in_numpy, lags=lags, squared=squared),
        worthwhile=lags <= (_MOST_FUSED_LAGS if isinstance(stack, Flips) else _MOST_DIRECT_LAGS),
    )
    return sums[:, :1], sums[:, 1:]


def lagged_products(stack: Stack, lags: int) -> FloatArray:
    """sum_t x_t x_{t-j} for each row, at lags j from 1 to `lags`."""
    return _products(stack, lags)[1]


def long_run_variance(deviations: FloatArray, lags: int | IntArray) -> FloatArray:
    """Bartlett's long-run variance of each row, at one number of lags or one for each row."""
    own = np.broadcast_to(lags, len(deviations))
    longest = max(int(own.max()), 1)
    weights = np.maximum(1 - np.arange(1, longest + 1) / (own[:, None] + 1), 0)
    total, products = _products(deviations, longest)
    return (total[:, 0] + 2 * row_dots(weights, products)) / deviations.shape[1]


def autocorrelations(deviations: Stack, lags: int) -> FloatArray:
    """The autocorrelations of each row, at lags from 1 to `lags`."""
    total, products = _products(deviations, lags)
    return products / total


def lag_variances(deviations: Stack, lags: int, robust: bool) -> FloatArray:
    """delta_j, the variance of each autocorrelation (Lo and MacKinlay 1989, eq. 9c)."""
    if not robust:
        return np.full((1, lags), 1 / deviations.shape[1])
    total, products = _products(deviations, lags, squared=True)
    deltas = products / total**2
    # An FFT leaves rounding error where the true value is zero.
    return np.where(deltas * deviations.shape[1] > 1e-12, deltas, 0.0)


def robust_squares(deviations: Stack, lags: int) -> FloatArray:
    """Each squared autocorrelation over its robust variance (Deo 2000); zero where that is zero."""
    nobs, deltas = deviations.shape[1], lag_variances(deviations, lags, robust=True)
    squares = autocorrelations(deviations, lags) ** 2 * (1 - np.arange(1, lags + 1) / nobs)
    return squares / np.where(deltas > 0, deltas, np.inf)


def ratio_covariances(weights: FloatArray, deltas: FloatArray) -> FloatArray:
    """sum_j w_j(q) w_j(q') delta_j for each row of `deltas`, with shape (samples, k, k)."""
    return np.einsum("mj,aj,bj->mab", deltas, weights, weights)


def log_ratio_errors(deviations: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """The standard error of the log of each ratio of one sample, whatever the true ratio.

    The ratio is sum(c_t) / sum(e_t^2), with c_t = e_t (e_t + sum_j w_j e_{t-j}). Its variance is
    the long-run variance of c_t - VR e_t^2, here from Bartlett's kernel at 2q.
    """
    nobs, squares, errors = len(deviations), deviations * deviations, []
    # Triangular weights are a moving sum of moving sums: a second difference of a double sum.
    twice = np.cumsum(np.cumsum(deviations))
    for q in horizons:
        earlier = np.concatenate([np.zeros(q + 1), twice])
        lagged = 2 * (earlier[q:-1] - earlier[q - 1 : -2] - (earlier[q:-1] - earlier[:nobs]) / q)
        terms = squares + deviations * lagged
        gaps = terms - squares * (terms.sum() / squares.sum())
        padded = np.concatenate([np.zeros(2 * q), gaps, np.zeros(2 * q)]).cumsum()
        variance = sum_of_squares(padded[2 * q :] - padded[: -2 * q]) / (2 * q)
        errors.append(np.sqrt(variance) / terms.sum())
    return np.array(errors)


def ratio_intervals(
    returns: FloatArray, horizons: tuple[int, ...], ratios: FloatArray, signif: float
) -> dict[str, FloatArray]:
    """Limits for each true ratio, symmetric in its log."""
    short = tuple(q for q in horizons if _RETURNS_PER_STEP * q <= len(returns))
    reach = np.full(len(horizons), np.nan)
    # The error is itself estimated, from about n / (4 q / 3) independent stretches or fewer.
    points = special.stdtrit(len(returns) / (8 * np.array(short)), 1 - signif / 2)
    reach[: len(short)] = points * log_ratio_errors(demeaned(returns), short)
    with np.errstate(over="ignore"):
        return {"ci_lower": ratios * np.exp(-reach), "ci_upper": ratios * np.exp(reach)}


@takes_flips
@dataclass(frozen=True)
class Ratios:
    """Lo and MacKinlay's variance ratios. Called on a stack of returns, it gives their z's."""

    horizons: tuple[int, ...]
    robust: bool = True
    debiased: bool = True
    overlap: bool = True
    demean: bool = True
    base: int = 1

    def deviations(self, returns: FloatArray) -> FloatArray:
        return demeaned(returns) if self.demean else returns

    @takes_flips
    def ratios(self, returns: Stack) -> FloatArray:
        """The ratio of each sample at each horizon."""
        if not self.overlap:
            return self.estimates(returns)[0]
        return self._overlapping(centred(returns) if self.demean else returns)

    def estimates(self, returns: Stack) -> tuple[FloatArray, FloatArray]:
        """The ratios and their standard errors."""
        if not self.overlap:
            pairs = in_batches(self._without_overlap, returns)
            return pairs[:, 0], pairs[:, 1]
        deviations = centred(returns) if self.demean else returns
        weights = lag_weights(self.horizons, self.base)
        deltas = lag_variances(deviations, weights.shape[1], self.robust)
        ratios = self._overlapping(deviations)
        errors = np.sqrt(np.einsum("mj,kj->mk", deltas, weights**2))
        return ratios, np.broadcast_to(errors, ratios.shape)

    def __call__(self, returns: Stack) -> FloatArray:
        ratios, errors = self.estimates(returns)
        return (ratios - 1) / errors

    def _overlapping(self, deviations: Stack) -> FloatArray:
        every = tuple(sorted({self.base, *self.horizons}))
        scales = ratio_scales(deviations.shape[1], every, self.debiased, self.demean)
        # Arithmetic along the samples is several times faster than along the few horizons.
        variances = np.multiply(
            overlapping_squares(deviations, every).T, scales[:, None], order="C"
        )
        if self.base == every[0] and self.horizons == every[1:]:
            return (variances[1:] / variances[0]).T
        rows = [every.index(horizon) for horizon in self.horizons]
        return (variances[rows] / variances[every.index(self.base)]).T

    def block_scale(self, nobs: int, horizon: int) -> float:
        """What turns the sum of squared block sums over sum(e^2) into the ratio."""
        blocks, lost = nobs // horizon, self.debiased and self.demean
        return (blocks * horizon - lost) / (horizon * (blocks - lost))

    def block_error(self, nobs: int, horizon: int) -> float:
        """The standard error of the ratio without overlap, for independent returns."""
        return (2 * (horizon - 1) / (nobs // horizon * horizon)) ** 0.5

    def _without_overlap(self, returns: FloatArray) -> FloatArray:
        """The ratios and their errors, with shape (samples, 2, horizons)."""
        return np.array([self._in_blocks(returns, q) for q in self.horizons]).T

    def _in_blocks(self, returns: FloatArray, horizon: int) -> tuple[FloatArray, FloatArray]:
        """The ratio without overlap and its error. Returns after the last whole block go unused."""
        count, used = len(returns), returns.shape[1] // horizon * horizon
        deviations = self.deviations(returns[:, :used])
        blocks = deviations.reshape(count, -1, horizon)
        total = sum_of_squares(deviations)
        ratio = self.block_scale(used, horizon) * sum_of_squares(blocks.sum(axis=2)) / total
        if not self.robust:
            return ratio, np.full(count, self.block_error(used, horizon))
        squares = blocks**2
        pairs = (squares[..., 1:] * squares.cumsum(axis=2)[..., :-1]).sum(axis=(1, 2))
        return ratio, 2 * np.sqrt(pairs) / total
