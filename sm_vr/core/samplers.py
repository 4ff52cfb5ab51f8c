"""Samplers: each turns a sample's values into a stack of draws under a null hypothesis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sm_vr.core.arrays import FloatArray, demeaned, row_dots
from sm_vr.core.flips import random_bits

Sampler = Callable[[FloatArray, np.random.Generator, int], FloatArray]
_DWARFS = 1.5


def random_signs(rng: np.random.Generator, size: int, length: int) -> NDArray[np.int8]:
    """A (size, length) array of +1 and -1, at the cost of one random bit each."""
    bits = random_bits(rng, -(-size * length // 64))
    signs = np.unpackbits(bits, count=size * length).view(np.int8)
    signs += signs
    signs -= 1
    return signs.reshape(size, length)


def rademacher(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """Wild bootstrap with random signs."""
    draws = random_signs(rng, size, len(values)).astype(float)
    draws *= values
    return draws


def normal(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """Wild bootstrap with standard normal weights (Kim 2006)."""
    return gaussian(values, rng, size) * values


def mammen(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """Wild bootstrap with Mammen's (1993) two weights, which keep the third moment."""
    root = np.sqrt(5)
    low = rng.random((size, len(values))) < (root + 1) / (2 * root)
    return np.where(low, (1 - root) / 2, (1 + root) / 2) * values


def weighted(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """Wu's weighted bootstrap: the weights are the standardised values, with replacement."""
    weights = demeaned(values) / values.std()
    return weights[rng.integers(len(values), size=(size, len(values)))] * values


def gaussian(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """Independent standard normal samples of the same length."""
    return rng.standard_normal((size, len(values)))


def permutation(values: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    """The same values in random orders."""
    return rng.permuted(np.broadcast_to(values, (size, len(values))), axis=1)


def skewness(values: FloatArray) -> float:
    """The third standardised moment, or zero if the values are all the same."""
    deviations = demeaned(values)
    squares = deviations * deviations
    variance = squares.mean()
    return float(row_dots(squares, deviations) / len(values) / variance**1.5) if variance else 0.0


def is_lopsided(values: FloatArray) -> bool:
    """Whether the large values lie plainly on one side, so that random signs misrepresent them.

    Fat tails alone often give a large skewness, so the signs of the values that are furthest from
    the median must lean the same way. The order of the values plays no part.
    """
    skew = skewness(values)
    if abs(skew) < 0.75:
        return False
    gaps = values - np.median(values)
    gaps = np.sign(skew) * gaps[gaps != 0]
    gaps = gaps[np.argsort(-np.abs(gaps), kind="stable")]
    if not (gaps < 0).any():
        return bool(len(gaps))
    # A handful on one side may be chance, unless they also dwarf all those on the other.
    if len(gaps) > 3 and gaps[3] > -_DWARFS * gaps.min():
        return True
    counts = 8 * 2 ** np.arange(max(len(gaps) // 16, 1).bit_length())
    leads = np.sign(gaps).cumsum()[np.minimum(counts, len(gaps)) - 1]
    return bool(np.any(leads >= np.minimum(3 * np.sqrt(counts), counts)))


WILD_WEIGHTS: dict[str, Sampler] = {"rademacher": rademacher, "normal": normal, "mammen": mammen}
