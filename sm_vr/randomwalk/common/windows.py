"""Variance ratios on every window of one series, in time that does not grow with the window."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.randomwalk.common.kernels import Ratios, iid_variances, lag_weights, ratio_scales

# The sums for this many windows stay in the processor's cache.
_WINDOWS_AT_ONCE = 1 << 13


def window_sums(values: FloatArray, width: int) -> FloatArray:
    """The sum of every `width` neighbours along the last axis.

    A difference of running totals would carry the rounding error of one huge value into all later
    windows. Here each window is the tail of one block plus the head of the next, so only its own
    values enter.
    """
    *lead, length = values.shape
    blocks = np.zeros((*lead, length // width + 1, width))
    blocks.reshape(*lead, -1)[..., :length] = values
    sums = np.cumsum(blocks[..., :-1, ::-1], axis=-1)[..., ::-1].copy()
    sums[..., 1:] += np.cumsum(blocks[..., 1:, :-1], axis=-1)
    return sums.reshape(*lead, -1)[..., : length - width + 1]


def _centred_squares(sums: FloatArray, count: int, mean: FloatArray) -> FloatArray:
    """sum (s - mean)^2 over every `count` neighbours of `sums`, each with its own mean."""
    first, second = window_sums(np.stack([sums, sums**2]), count)
    return second - mean * (2 * first - count * mean)


def _centred_products(x: FloatArray, lag: int, width: int, mean: FloatArray) -> FloatArray:
    """sum e_t^2 e_{t-lag}^2 in every window, as a polynomial in the window's mean."""
    product, total = x[lag:] * x[:-lag], x[lag:] + x[:-lag]
    terms = np.stack([product**2, -2 * product * total, total**2 + 2 * product, -2 * total])
    count = width - lag
    a, b, c, d = window_sums(terms, count)
    return a + mean * (b + mean * (c + mean * (d + mean * count)))


def _recomputed(windows: FloatArray, spec: Ratios) -> tuple[FloatArray, FloatArray]:
    """The estimates straight from the windows, NaN where the returns differ by rounding alone."""
    flat = sum_of_squares(demeaned(windows)) <= 1e-16 * sum_of_squares(windows)
    ratios, errors = spec.estimates(windows)
    return np.where(flat[:, None], np.nan, ratios), errors


def _estimates(returns: FloatArray, width: int, spec: Ratios) -> tuple[FloatArray, FloatArray]:
    x = returns - np.median(returns)
    first, second = window_sums(np.stack([x, x**2]), width)
    mean = first / width
    total = second - mean * first
    squares = [_centred_squares(window_sums(x, q), width - q + 1, q * mean) for q in spec.horizons]
    weights = lag_weights(spec.horizons) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = ratio_scales(width, spec.horizons, spec.debiased)
        ratios = np.column_stack(squares) * scales / total[:, None]
        if spec.robust:
            products = np.zeros_like(ratios)
            for lag, weight in enumerate(weights.T, start=1):
                products += _centred_products(x, lag, width, mean)[:, None] * weight
            errors = np.sqrt(products) / total[:, None]
        else:
            errors = np.tile(np.sqrt(iid_variances(width, spec.horizons)), (len(ratios), 1))
        # Where a window's mean dwarfs its spread, expanding the squares loses the digits.
        doubtful = np.flatnonzero(total <= 1e-2 * second + 1e-14 * width * np.median(returns) ** 2)
        windows, batch = sliding_window_view(returns, width), (1 << 18) // width + 1
        for start in range(0, len(doubtful), batch):
            rows = doubtful[start : start + batch]
            ratios[rows], errors[rows] = _recomputed(windows[rows], spec)
    return ratios, errors


def window_estimates(
    returns: FloatArray, width: int, spec: Ratios
) -> tuple[FloatArray, FloatArray]:
    """``spec.estimates`` of every window of `width` returns, each demeaned by itself."""
    count = max(_WINDOWS_AT_ONCE, 8 * width)
    starts = range(0, len(returns) - width + 1, count)
    parts = [_estimates(returns[at : at + count + width - 1], width, spec) for at in starts]
    return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])
