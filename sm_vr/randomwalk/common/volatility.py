"""The volatility that earlier returns predict, and the returns divided by it."""

import numpy as np
import scipy

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots

# How much of the moving mean is kept at each step: half-lives from about 1 to 34 returns.
_MEMORIES = (0.6, 0.8, 0.9, 0.95, 0.98)
# The share of the scale that is constant. The least bounds the weight of a return after a lull.
_STEADY_SHARES = (0.02, 0.1, 0.3, 0.6)


def volatility_scale(returns: FloatArray) -> FloatArray:
    """The size of each return, as predicted from the sizes of those before it in its row.

    With a_t the distance of a return from the median, over the mean of those distances, the scale
    is s_t = c + (1 - c) m_t, where m_t = b m_{t-1} + (1 - b) a_{t-1} starts at one. The memory b
    and the share c are those of a grid with the highest Laplace likelihood. The scale has no unit:
    it is near one on average, and one throughout if the returns do not vary.
    """
    sizes = np.abs(returns - np.median(returns, axis=-1, keepdims=True))
    means = sizes.mean(axis=-1, keepdims=True)
    sizes = np.divide(sizes, means, out=np.ones_like(sizes), where=means > 0)
    shares = np.reshape(_STEADY_SHARES, (-1, *[1] * sizes.ndim))
    best, first, least = sizes, np.ones(means.shape), np.full(means.shape, np.inf)
    for memory in _MEMORIES:
        moving, _ = scipy.signal.lfilter([0, 1 - memory], [1, -memory], sizes, zi=first)
        scales = shares + (1 - shares) * moving
        losses = np.log(scales).mean(axis=-1) + np.log((sizes / scales).mean(axis=-1))
        for scale, loss in zip(scales, losses[..., None], strict=True):
            if (better := loss < least).any():
                best, least = np.where(better, scale, best), np.minimum(loss, least)
    return best


def weighted_returns(returns: FloatArray) -> FloatArray:
    """The returns of each row, less their drift, over their `volatility_scale`, and demeaned.

    A drift from weighted least squares would take a slow component out of the result, and one that
    made its mean zero would put one in. With weights halfway between the two, the result is a
    rotation of the least-squares residuals, and varies as a merely demeaned series does.
    """
    weights = 1 / volatility_scale(returns)
    halfway = weights * (1 + weights / np.sqrt(np.mean(weights**2, axis=-1, keepdims=True)))
    deviations = demeaned(returns)
    drift = row_dots(halfway, deviations) / halfway.sum(axis=-1)
    return demeaned(weights * (deviations - drift[..., None]))
