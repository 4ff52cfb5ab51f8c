"""Wright's rank and sign scores."""

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray

# Differences of rounded prices that are equal in decimals differ in their last bits.
_SAME = 1e-9


def with_exact_ties(returns: FloatArray) -> FloatArray:
    """The returns, with each long run of values that differ by rounding error alone made equal.

    Neighbouring returns share a price, and with it a rounding error, so ranks that followed those
    errors would be autocorrelated. A run of under 0.5% of the sample moves no rank far enough to
    matter. It is left as it is, as other programs leave it.
    """
    order = np.argsort(returns, axis=-1)
    ordered = np.take_along_axis(returns, order, axis=-1)
    sizes = np.abs(ordered)
    noise = _SAME * np.minimum(sizes, sizes.mean(axis=-1, keepdims=True))
    starts = ~(np.diff(ordered, prepend=-np.inf) <= noise).ravel()
    run = np.cumsum(starts) - 1
    long = (np.bincount(run) > returns.shape[-1] / 200)[run]
    merged = np.where(long, ordered.ravel()[starts][run], ordered.ravel())
    tied = np.empty_like(returns)
    np.put_along_axis(tied, order, merged.reshape(returns.shape), axis=-1)
    return tied


def rank_scores(returns: FloatArray, normal: bool) -> FloatArray:
    """Centred ranks, or van der Waerden's normal scores. Ties take their average rank."""
    shares = scipy.stats.rankdata(with_exact_ties(returns), axis=-1) / (returns.shape[-1] + 1)
    return scipy.special.ndtri(shares) if normal else shares - 0.5


def sign_scores(returns: FloatArray, zeros: str) -> FloatArray:
    """+1 and -1, with a zero return scored as 0 if `zeros` is "neutral", and else as -1."""
    return np.sign(returns) if zeros == "neutral" else np.where(returns > 0, 1.0, -1.0)


def median_interval(returns: FloatArray, signif: float) -> FloatArray:
    """The sorted returns that lie in the exact 1 - `signif` interval for their median."""
    outside = max(int(scipy.stats.binom.ppf(signif / 2, len(returns), 0.5)) - 1, 0)
    ordered = np.sort(returns)
    return ordered[(ordered[outside] <= ordered) & (ordered <= ordered[-1 - outside])]
