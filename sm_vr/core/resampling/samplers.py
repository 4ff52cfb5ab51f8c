"""Samplers: each turns a sample's values into a stack of draws under a null hypothesis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.native.flips import random_bits

Sampler = Callable[[FloatArray, np.random.Generator, int], FloatArray]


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


WILD_WEIGHTS: dict[str, Sampler] = {"rademacher": rademacher, "normal": normal, "mammen": mammen}
