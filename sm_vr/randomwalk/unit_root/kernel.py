"""Dickey-Fuller regressions with lagged changes, for a stack of levels, from cross-products."""

import numpy as np

from sm_vr.core.base.arrays import FloatArray, IntArray, demeaned, row_dots, sum_of_squares
from sm_vr.randomwalk.common.kernels import long_run_variance

#: The terms of a regression, in order: a constant, a trend, the lags, the level and the change.
_CONSTANT, _TREND, _FIRST_LAG, _LEVEL, _CHANGE = 0, 1, 2, -2, -1
# The local alternatives at which Elliott, Rothenberg and Stock (1996) remove a mean or a trend.
_NEAR_ROOT = {False: 7.0, True: 13.5}
# Zivot and Andrews (1992) look for no break in this share of the sample at each end.
_TRIM = 0.15
# A term is spanned by the others if less than this share of its square is its own. The ridge is
# far smaller, and only keeps one such draw from stopping a whole stack.
_SPANNED, _RIDGE = 1e-11, 1e-13


def _factor(moments: FloatArray, kept: FloatArray) -> FloatArray:
    """Cholesky factors for the `kept` terms. The others become unit vectors, to no effect."""
    size = moments.shape[-1]
    masked = moments * (kept[:, :, None] * kept[:, None, :])
    diagonal = masked.reshape(len(masked), -1)[:, :: size + 1]
    diagonal += _RIDGE * np.maximum(diagonal, diagonal[:, -1:]) + (1 - kept) + 1e-200
    return np.asarray(np.linalg.cholesky(masked), float)


def _t_ratio(moments: FloatArray, kept: FloatArray, rows: IntArray) -> FloatArray:
    """The t-ratio of the lagged level; NaN if it is spanned, or if the fit is exact."""
    factor = _factor(moments, kept)
    own = np.einsum("mii->mi", factor)[:, _LEVEL:] ** 2
    defined = (own > _SPANNED * np.einsum("mii->mi", moments)[:, _LEVEL:]).all(axis=1)
    spare = rows - (kept.sum(axis=1) - 1)
    return np.where(defined, factor[:, _CHANGE, _LEVEL] * np.sqrt(spare / own[:, -1]), np.nan)


def _from_the_end(terms: FloatArray) -> FloatArray:
    return terms[..., ::-1].cumsum(axis=-1)[..., ::-1]


def detrended(stack: FloatArray, trend: bool) -> FloatArray:
    """Each row less its mean, and its linear `trend`."""
    stack, time = demeaned(stack), demeaned(np.arange(float(stack.shape[1])))
    if trend:
        stack -= np.outer(
            row_dots(stack, np.broadcast_to(time, stack.shape)) / sum_of_squares(time), time
        )
    return stack


def z_ratios(levels: FloatArray, lags: int, trend: bool) -> FloatArray:
    """Phillips and Perron's Z(t), from Bartlett's long-run variance of the residuals."""
    level, residuals = detrended(levels[:, :-1], trend), detrended(np.diff(levels), trend)
    rows, spread, total = level.shape[1], sum_of_squares(level), sum_of_squares(residuals)
    slope = row_dots(level, residuals) / spread
    residuals -= slope[:, None] * level
    short, long = sum_of_squares(residuals) / rows, long_run_variance(residuals, lags)
    z = slope * spread * np.sqrt(1 - (2 + trend) / rows) - rows * (long - short) / 2
    defined = np.minimum(rows * short, spread) > _SPANNED * total
    return np.where(defined, z / np.sqrt(long * spread), np.nan)


class Regressions:
    """The regressions of each sample's changes on its lagged level, with up to `most` lags.

    Each has a constant, and a linear trend if `trend`.
    """

    def __init__(self, levels: FloatArray, most: int, trend: bool) -> None:
        count, rows = len(levels), levels.shape[1] - 1
        self.most, self.trend, self.rows = most, trend, rows
        self.time = demeaned(np.arange(rows + 1.0)) / rows
        # No statistic sees the mean, the scale, or a trend that is fitted; rounding errors would.
        levels = detrended(levels, trend)
        changes = np.diff(levels)
        scale = np.sqrt(sum_of_squares(changes) / rows)[:, None]
        self.levels, self.changes = levels / scale, changes / scale
        self.terms = terms = np.zeros((count, most + 4, rows))
        terms[:, _CONSTANT], terms[:, _TREND] = 1.0, self.time[:-1]
        terms[:, _LEVEL], terms[:, _CHANGE] = self.levels[:, :-1], self.changes
        for lag in range(1, most + 1):
            terms[:, _FIRST_LAG + lag - 1, lag:] = self.changes[:, :-lag]
        self.shared = terms[:, :, most:] @ terms[:, :, most:].swapaxes(1, 2)

    def _kept(self, lags: IntArray, trend: bool, constant: bool = True) -> FloatArray:
        kept = np.ones((len(lags), self.most + 4))
        kept[:, _CONSTANT], kept[:, _TREND] = constant, trend
        kept[:, _FIRST_LAG:_LEVEL] = np.arange(self.most) < lags[:, None]
        return kept

    def moments(self, lags: IntArray) -> FloatArray:
        """The cross-products of the terms, over the rows that have each sample's own `lags`."""
        first = self.terms[:, :, : self.most] * (np.arange(self.most) >= lags[:, None])[:, None]
        return self.shared + first @ first.swapaxes(1, 2)

    def choose_lags(self, trend: bool) -> IntArray:
        """The lags with the least AIC, on the rows that have them all, as ``adfuller`` has it."""
        fixed = [_CONSTANT, _TREND, _LEVEL] if trend else [_CONSTANT, _LEVEL]
        order = np.array([*fixed, *range(_FIRST_LAG, _FIRST_LAG + self.most), _CHANGE])
        moments = self.shared[:, order[:, None], order]
        last = _factor(moments, np.ones(moments.shape[:2]))[:, _CHANGE, len(fixed) :]
        fit = (self.rows - self.most) * np.log(_from_the_end(last**2))
        return np.argmin(fit + 2 * np.arange(self.most + 1), axis=1)

    def adf(self, moments: FloatArray, lags: IntArray) -> FloatArray:
        """The augmented Dickey-Fuller t-ratio."""
        return _t_ratio(moments, self._kept(lags, self.trend), self.rows - lags)

    def dfgls(self, moments: FloatArray, lags: IntArray) -> FloatArray:
        """The same after GLS detrending, which shifts each term by a constant and a trend."""
        root = 1 - _NEAR_ROOT[self.trend] / (self.rows + 1)

        def quasi_changes(stack: FloatArray) -> FloatArray:
            return np.column_stack([stack[:, 0], stack[:, 1:] - root * stack[:, :-1]])

        fixed = np.array([np.ones(self.rows + 1), self.time * self.trend])
        line = quasi_changes(self.levels) @ np.linalg.pinv(quasi_changes(fixed))
        shift = np.tile(np.eye(self.most + 4), (len(lags), 1, 1))
        shift[:, _FIRST_LAG:, _CONSTANT] = -line[:, 1:] / self.rows
        shift[:, _LEVEL, :_FIRST_LAG] = -line
        kept = self._kept(lags, trend=False, constant=False)
        return _t_ratio(shift @ moments @ shift.swapaxes(1, 2), kept, self.rows - lags)

    def zivot_andrews(self, moments: FloatArray, lags: IntArray) -> tuple[FloatArray, IntArray]:
        """The least t-ratio over the dates of a break, and the last position before that break.

        The level shifts, and with `trend` the slope too. Sums from the end give the products of
        each date's step and ramp with the other terms, so one factor serves all the dates.
        """
        kept, trimmed = self._kept(lags, trend=True), int(_TRIM * (self.rows + 1))
        dates = slice(trimmed, self.rows + 1 - max(trimmed, 1))
        factor = _factor(moments, kept)
        inverse = np.linalg.inv(factor) * kept[:, None, :]
        after = np.arange(self.rows, 0.0, -1)[dates]
        steps = _from_the_end(self.terms[:, :, trimmed:])
        step = inverse @ steps[:, :, : len(after)]

        def net(left: FloatArray, right: FloatArray, whole: FloatArray) -> FloatArray:
            """The product of two dummies, net of the constant, the trend and the lags."""
            return whole - np.einsum("mkd,mkd->md", left[:, :_LEVEL], right[:, :_LEVEL])

        square = net(step, step, after)
        dummies = [(step[:, _LEVEL:], square, after)]
        if self.trend:
            ramp = inverse @ _from_the_end(steps)[:, :, : len(after)]
            total = after * (after + 1) / 2
            slope, whole = net(ramp, step, total) / square, total * (2 * after + 1) / 3
            own = ramp[:, _LEVEL:] - slope[:, None] * step[:, _LEVEL:]
            dummies.append((own, net(ramp, ramp, whole) - slope**2 * square, whole))
        # In these coordinates the level is (1, 0), and the change is its row of the factor.
        change = factor[:, _CHANGE, _LEVEL:]
        spread, cross, rest = np.ones(1), change[:, :1], sum_of_squares(change)[:, None]
        usable = np.arange(self.rows)[dates] > lags[:, None]
        for products, square, whole in dummies:
            on_level, on_change = products[:, 0], np.einsum("mk,mkd->md", change, products)
            spread, cross = spread - on_level**2 / square, cross - on_level * on_change / square
            rest = rest - on_change**2 / square
            usable = usable & (square > _SPANNED * whole)
        rest = rest - cross**2 / spread
        usable &= spread > _SPANNED
        spare = (self.rows - 2 * lags - 3 - len(dummies))[:, None]
        exact = (usable & (rest <= _SPANNED * moments[:, _CHANGE, _CHANGE:])).any(axis=1)
        ratios = np.where(usable, cross * np.sqrt(spare / (spread * rest)), np.inf)
        return np.where(exact, np.nan, ratios.min(axis=1)), ratios.argmin(axis=1) + trimmed
