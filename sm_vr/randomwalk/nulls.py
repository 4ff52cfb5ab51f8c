"""The resampled null laws that the random-walk tests share."""

import numpy as np

from sm_vr.core import samplers
from sm_vr.core.arrays import demeaned
from sm_vr.core.procedure import Resampling, Statistic

# What a method takes the returns to be, in the words of a summary.
UNCORRELATED = "the series is a random walk"
INDEPENDENT = "the series is a random walk with i.i.d. returns"
GAUSSIAN = "the series is a random walk with i.i.d. Gaussian returns"


def resampled(
    method: str, statistic: Statistic, weights: str = "rademacher", demean: bool = True
) -> Resampling:
    """The law of `statistic` under "simulated", "wild" or "weighted".

    The statistic demeans each draw again: the sample's mean was estimated, and the null law must
    pay for that too.
    """
    if method == "simulated":
        return Resampling(statistic, samplers.gaussian, pivotal=True)
    sampler = samplers.weighted if method == "weighted" else samplers.WILD_WEIGHTS[weights]
    return Resampling(statistic, sampler, demeaned if demean else np.asarray)


def hypothesis(method: str, robust: bool) -> str:
    """The null hypothesis that a p-value from `method` is good for."""
    if robust or method in ("wild", "weighted"):
        return UNCORRELATED
    return INDEPENDENT if method == "asymptotic" else GAUSSIAN
