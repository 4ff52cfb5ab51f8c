"""Returns whose large values lie on one side: how to tell, and draws that allow for them."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots
from sm_vr.core.resampling.samplers import Sampler, mammen, permutation

# With less skewness than this, random signs keep their level.
_LEAST_SKEW = 0.75
# For the largest one, two and four values: how many times larger than all on the other side they
# must be. Symmetric t(3) values get that far in under 1% of samples.
_DWARFING = {1: 8.0, 2: 3.0, 4: 1.5}
# The mean of the top 3% over the point at 85%, from the median: 3.2 for an exponential law.
# With as few values as the second number it is so noisy that it must be twice as large.
_HEAVY, _NOISY = 3.7, 24
_MEMORIES, _STRENGTHS = (0.6, 0.8, 0.88, 0.94, 0.98), (0.0, *3.0 ** np.arange(-2, 10))
# The usual distance of a peg's returns from their median, in standard deviations: above rounding
# error, and far below the 0.15 or more of other one-sided returns.
_PEGGED = (1e-9, 0.05)

# The a and b of s_t^2 = 1 + v_t, v_t = a e_{t-1}^2 + b v_{t-1}, and the shocks e_t / s_t.
Garch = tuple[float, float, FloatArray]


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
    if abs(skew) < _LEAST_SKEW:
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


def _variances(squares: FloatArray, news: float, memory: float) -> FloatArray:
    return 1 + scipy.signal.lfilter([0, news], [1, -memory], squares)


def _garch(values: FloatArray) -> Garch:
    """A fit on a grid, by a likelihood with very fat tails, which the jumps do not sway."""
    squares = values * values
    roots, fits = squares**0.25, []
    for memory, strength in product(_MEMORIES, _STRENGTHS):
        news = strength * (1 - memory) / squares.mean()
        variances = _variances(squares, news, memory)
        loss = 2 * np.log(np.mean(roots / variances**0.25)) + np.log(variances).mean() / 2
        fits.append((loss, news, memory))
    _, news, memory = min(fits)
    return news, memory, values / np.sqrt(_variances(squares, news, memory))


def _garch_of_a_peg(values: FloatArray) -> Garch:
    """The fit, with a drift of its own, that makes the shocks between the jumps most alike.

    Those are so small that the error of the mean return would hide their changing scale.
    """
    scaled = values / values.std()

    def fit(params: FloatArray) -> tuple[Garch, float]:
        drift, news, memory = params[0], np.exp(params[1]), scipy.special.expit(params[2])
        scales = np.sqrt(_variances((scaled - drift) ** 2, news, memory))
        shocks = (scaled - drift) / scales
        spread = np.sqrt(np.abs(shocks - np.median(shocks))).mean()
        return (news, memory, shocks), 2 * np.log(spread + 1e-9) + np.log(scales).mean()

    start = np.array([0.0, 0.0, 2.0])
    simplex = np.vstack([start, start + np.diag([-np.median(scaled) / 2, 1.5, -1.0])])
    options = {"initial_simplex": simplex, "maxfev": 400, "xatol": 1e-3, "fatol": 1e-3}
    best = scipy.optimize.minimize(
        lambda p: fit(p)[1], start, method="Nelder-Mead", options=options
    )
    news, memory, shocks = fit(best.x)[0]
    return news / values.var(), memory, shocks * values.std()


def _with_feedback(
    fit: Callable[[FloatArray], Garch], values: FloatArray, rng: np.random.Generator, size: int
) -> FloatArray:
    """The fitted shocks in random orders, each raising the volatility of those after it."""
    news, memory, shocks = fit(values)
    draws = np.ascontiguousarray(permutation(demeaned(shocks), rng, size).T)
    excess = np.zeros(size)
    for row in draws if news else ():
        row *= np.sqrt(1 + excess)
        excess = np.minimum(memory * excess + news * row * row, 1e12)
    return np.ascontiguousarray(draws.T)


def alternative_samplers(values: FloatArray) -> dict[str, Sampler]:
    """The draws that must agree with random signs on these values: none unless they are one-sided.

    Each is right for some such values, and none for all.
    """
    if not is_one_sided(values):
        return {}
    samplers: dict[str, Sampler] = {
        "shuffled returns": permutation,
        "Mammen's weights": mammen,
        "shuffled GARCH shocks": partial(_with_feedback, _garch),
    }
    usual = np.median(np.abs(values - np.median(values))) / values.std()
    if _PEGGED[0] < usual < _PEGGED[1]:
        samplers["the shuffled shocks of a peg"] = partial(_with_feedback, _garch_of_a_peg)
    return samplers
