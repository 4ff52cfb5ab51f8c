"""The resampled null laws that the random-walk tests share."""

from typing import NamedTuple

import numpy as np

from sm_vr.core.base.arrays import demeaned
from sm_vr.core.inference.procedure import Resampling, Statistic
from sm_vr.core.resampling import samplers


class Hypothesis(NamedTuple):
    """What a method takes the returns to be."""

    words: str
    steady_volatility: bool = False
    #: Whether the test sees the sizes of the returns, and not only their signs.
    sizes: bool = True


UNCORRELATED = Hypothesis("the series is a random walk")
UNPREDICTABLE = Hypothesis("past returns do not predict the mean return")
INDEPENDENT = Hypothesis("the series is a random walk with i.i.d. returns", True)
GAUSSIAN = Hypothesis("the series is a random walk with i.i.d. Gaussian returns", True)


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
    return Resampling(statistic, sampler, demeaned if demean else np.asarray, guarded=True)


def hypothesis(method: str, robust: bool) -> Hypothesis:
    """The null hypothesis that a p-value from `method` is good for."""
    if robust or method in ("wild", "weighted"):
        return UNCORRELATED
    return INDEPENDENT if method == "asymptotic" else GAUSSIAN
