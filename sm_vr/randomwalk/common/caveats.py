"""Signs in the sample that a p-value should not be trusted."""

import numpy as np
from scipy import stats

from sm_vr.core.arrays import FloatArray, demeaned, effective_count, row_dots
from sm_vr.randomwalk.common.kernels import autocorrelations, ratio_scales

_REMEDY = "variance_ratio allows for that."
# The shift of a ratio, in standard errors, beyond which its p-value misleads.
LARGEST_SHIFT = 1.5


def end_effects(squares: FloatArray, totals: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """How far each overlapping ratio is expected to lie from 1, given the squared deviations.

    A return near an end of the sample enters fewer than q sums, so a large one there drags the
    ratio down, and a large one anywhere else lifts it.
    """
    nobs, effects = squares.shape[1], []
    for q, scale in zip(horizons, ratio_scales(nobs, horizons, True, False), strict=True):
        missed = np.arange(q - 1.0, 0, -1)
        lost = squares[:, : q - 1] @ missed + squares[:, :-q:-1] @ missed
        effects.append(scale * (q - lost / totals) - 1)
    return np.column_stack(effects)


def end_caveats(returns: FloatArray, horizons: tuple[int, ...], errors: FloatArray) -> list[str]:
    """For a formula law of overlapping ratios, whose standard errors are `errors`."""
    squares = demeaned(returns[None]) ** 2
    if np.all(
        np.abs(end_effects(squares, squares.sum(axis=1), horizons)) <= LARGEST_SHIFT * errors
    ):
        return []
    return [
        "Where the largest returns lie, as when one is at an end of the sample, shifts the ratios "
        f"enough to make the p-values unreliable. {_REMEDY}"
    ]


def concentration_caveats(returns: FloatArray) -> list[str]:
    """For any law that does not come from the sample's own returns."""
    if effective_count(demeaned(returns) ** 2) >= min(10, len(returns) / 10):
        return []
    return [f"A few returns carry most of the variance, so the p-values are unreliable. {_REMEDY}"]


def volatility_caveats(returns: FloatArray) -> list[str]:
    """For a law that needs steady volatility: are the ranks of the sizes autocorrelated?"""
    sizes = demeaned(stats.rankdata(np.abs(returns - np.median(returns))))
    lags = min(5, len(returns) // 2)
    if (
        not sizes.any()
        or autocorrelations(sizes[None], lags).sum() < 3 * (lags / len(returns)) ** 0.5
    ):
        return []
    return [f"The volatility changes over time, so this test rejects too often. {_REMEDY}"]


def length_caveats(nobs: int, longest: int) -> list[str]:
    """For an asymptotic law."""
    if 8 * longest <= nobs:
        return []
    return [
        f"Horizon {longest} is over an eighth of the sample, where asymptotic p-values are "
        f"unreliable. {_REMEDY}"
    ]


def wald_caveats(nobs: int, horizons: tuple[int, ...]) -> list[str]:
    """For the chi-squared law of several ratios, which needs more returns than one ratio's law."""
    if len(horizons) == 1 or 32 * horizons[-1] <= nobs:
        return []
    return [
        f"With fewer than {32 * horizons[-1]:,} returns at these horizons, the chi-squared law "
        'rejects too often. Pass method="wild".'
    ]


def skewness_caveats(returns: FloatArray) -> list[str]:
    """For a narrow finding of mean reversion by random signs, which make the returns symmetric."""
    standard = demeaned(returns) / returns.std()
    skewness = row_dots(standard, standard**2) / len(returns)
    if abs(skewness) < 1.5:
        return []
    return [
        f"The returns are strongly skewed ({skewness:.1f}). The wild bootstrap then finds mean "
        "reversion too often, so take this narrow rejection with care."
    ]
