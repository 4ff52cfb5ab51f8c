"""What the half-life and the memory parameter share."""

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.limits import check_limit

_MOST_VALUES = 3_000_000


def check_size(values: FloatArray) -> None:
    """Refuse a sample of which a single draw would take too much memory."""
    check_limit(values.size, _MOST_VALUES, "values", "Use a coarser frequency.")


def equal_tails(draws: FloatArray, alpha: float) -> FloatArray:
    """The limits, along the first axis, beyond which a p-value is at most `alpha` / 2.

    They are infinite if there are too few draws for so small a p-value.
    """
    beyond = int(alpha / 2 * (len(draws) + 1) + 1e-9)
    if not beyond:
        return np.multiply.outer([-np.inf, np.inf], np.ones(draws.shape[1:]))
    return np.sort(draws, axis=0)[[beyond - 1, -beyond]]
