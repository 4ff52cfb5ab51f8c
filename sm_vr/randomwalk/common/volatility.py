"""The volatility that earlier returns predict, and the returns divided by it."""

import numpy as np

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots

# How much of the moving mean is kept at each step: half-lives from about 1 to 34 returns.
_MEMORIES = (0.6, 0.8, 0.9, 0.95, 0.98)
# The share of the scale that is constant. The least bounds the weight of a return after a lull.
_STEADY_SHARES = np.array([0.02, 0.1, 0.3, 0.6])[:, None]


def volatility_scale(returns: FloatArray) -> FloatArray:
    """The size of each return of one series, as predicted from the sizes of those before it.

    With a_t the distance of a return from the median, over the mean of those distances, the scale
    is s_t = c + (1 - c) m_t, where m_t = b m_{t-1} + (1 - b) a_{t-1} starts at one. The memory b
    and the share c are those of a grid with the highest Laplace likelihood. The scale has no unit:
    it is near one on average, and one throughout if the returns do not vary.
    """
    from scipy import signal

    sizes = np.abs(returns - np.median(returns))
    if not sizes.any():
        return np.ones(len(returns))
    sizes /= sizes.mean()
    best, least = sizes, np.inf
    for memory in _MEMORIES:
        moving = signal.lfilter([0, 1 - memory], [1, -memory], sizes, zi=[1.0])[0]
        scales = _STEADY_SHARES + (1 - _STEADY_SHARES) * moving
        losses = np.log(scales).mean(axis=1) + np.log((sizes / scales).mean(axis=1))
        if losses.min() < least:
            best, least = scales[losses.argmin()], losses.min()
    return best


def weighted_returns(returns: FloatArray) -> FloatArray:
    """The returns of one series, less their drift, over their `volatility_scale`, and demeaned.

    A drift from weighted least squares would take a slow component out of the result, and one that
    made its mean zero would put one in. With weights halfway between the two, the result is a
    rotation of the least-squares residuals, and varies as a merely demeaned series does.
    """
    weights = 1 / volatility_scale(returns)
    halfway = weights * (1 + weights / np.sqrt(np.mean(weights * weights)))
    deviations = demeaned(returns)
    return demeaned(weights * (deviations - row_dots(halfway, deviations) / halfway.sum()))
