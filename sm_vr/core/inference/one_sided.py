"""Returns whose large values lie on one side: how to tell, and draws that allow for them."""

from itertools import product

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots
from sm_vr.core.resampling.samplers import Sampler, mammen, permutation

# For the largest one, two and four values: how many times larger than all on the other side they
# must be. Symmetric t(3) values get that far in under 1% of samples.
_DWARFING = {1: 8.0, 2: 3.0, 4: 1.5}
# The mean of the top 3% over the point at 85%, from the median: 3.2 for an exponential law.
# With as few values as the second number it is so noisy that it must be twice as large.
_HEAVY, _NOISY = 3.7, 24
_MEMORIES, _STRENGTHS = (0.6, 0.8, 0.88, 0.94, 0.98), (0.0, *3.0 ** np.arange(-2, 10))


def skewness(values: FloatArray) -> float:
    """The third standardised moment, or zero if the values are all the same."""
    deviations = demeaned(values)
    squares = deviations * deviations
    variance = squares.mean()
    return float(row_dots(squares, deviations) / len(values) / variance**1.5) if variance else 0.0


def is_one_sided(values: FloatArray) -> bool:
    """Whether the large values lie plainly on one side, so that random signs misrepresent them.

    Fat tails alone often give a large skewness, so the values that are furthest from the median
    must lean the same way. The order of the values plays no part.
    """
    skew = skewness(values)
    if abs(skew) < 0.75:
        return False
    gaps = np.sign(skew) * (values - np.median(values))
    rising = np.sort(gaps)
    gaps = gaps[np.argsort(-np.abs(gaps), kind="stable")][: np.count_nonzero(gaps)]
    if not (gaps < 0).any():
        return bool(len(gaps))
    # A tail as thin as the exponential's does the signs little harm.
    heavy = _HEAVY * (1 + _NOISY / len(rising))
    if rising[int(0.97 * len(rising)) :].mean() < heavy * rising[int(0.85 * len(rising))]:
        return False
    if any(gaps[:k].min() > -times * gaps.min() for k, times in _DWARFING.items()):
        return True
    counts = 8 * 2 ** np.arange(max(len(gaps) // 16, 1).bit_length())
    leads = np.sign(gaps).cumsum()[np.minimum(counts, len(gaps)) - 1]
    return bool(np.any(leads >= np.minimum(3 * np.sqrt(counts), counts)))


def _volatility(values: FloatArray) -> tuple[float, float, FloatArray]:
    """The a and b of s_t^2 = 1 + v_t, v_t = a e_{t-1}^2 + b v_{t-1}, and the values over s_t.

    They come from a grid, by a likelihood with very fat tails, which the jumps do not sway.
    """
    squares = values * values
    roots, fits = squares**0.25, []
    for memory, strength in product(_MEMORIES, _STRENGTHS):
        news = strength * (1 - memory) / squares.mean()
        variances = 1 + scipy.signal.lfilter([0, news], [1, -memory], squares)
        loss = 2 * np.log(np.mean(roots / variances**0.25)) + np.log(variances).mean() / 2
        fits.append((loss, news, memory))
    _, news, memory = min(fits)
    return (
        news,
        memory,
        values / np.sqrt(1 + scipy.signal.lfilter([0, news], [1, -memory], squares)),
    )


def with_feedback(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """The standardised values in random orders, each raising the volatility of those after it."""
    news, memory, standard = _volatility(values)
    draws = np.ascontiguousarray(permutation(demeaned(standard), rng, size).T)
    excess = np.zeros(size)
    for row in draws if news else ():
        row *= np.sqrt(1 + excess)
        excess = np.minimum(memory * excess + news * row * row, 1e12)
    return np.ascontiguousarray(draws.T)


#: The draws that must agree with a wild bootstrap on lopsided returns, each right for some of them.
ALTERNATIVE_SAMPLERS: dict[str, Sampler] = {
    "shuffled returns": permutation,
    "Mammen's weights": mammen,
    "shuffled GARCH shocks": with_feedback,
}
