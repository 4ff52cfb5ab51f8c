"""ARMA errors: their exact innovations, and a search for their coefficients on many series at once.

The errors follow (1 - phi(L)) u = (1 - theta L) e. A seasonal factor is whitened first, season by
season, which differs from the multiplicative model only where the first few cycles meet.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, signal

from sm_vr.core.base.arrays import BATCH_VALUES, FloatArray

# A root within this many n-ths of the unit circle cannot be told from a unit root. So no
# coefficient may come nearer, and a stationary candidate cannot pass for an integrated one.
NEAR_UNIT = 7
# However long the sample: with a moving average nearer to 1, one difference too many costs nothing.
_LARGEST_MA, _SMALLEST_CAP = 0.97, 0.5
# Likewise for the seasonal coefficients, in cycles. Past these ranges a seasonal autoregression
# would pass for a seasonal unit root, and a seasonal difference for a fixed pattern.
# With few seasons there is less to tell them apart by.
_NEAR_UNIT_TURNS, _NEAR_UNIT_SEASONS = 3, 0.7
_SEASONAL_RANGES = {"seasonal_ar": (0.1, 0.7), "seasonal_ma": (0.0, 0.9)}
_MA_STEPS, LAGS_WITH_MA, _MOST_LAGS, _ROWS_PER_LAG = 6, 3, 10, 12


class Errors(NamedTuple):
    """The coefficients of the errors, with the signs of Box and Jenkins."""

    ar: tuple[float, ...] = ()
    ma: float = 0.0
    seasonal_ar: float = 0.0
    seasonal_ma: float = 0.0

    def roots(self) -> np.ndarray:
        """The inverse roots of the plain autoregression."""
        return np.roots(np.r_[1, np.negative(self.ar)]).astype(complex)

    def polynomials(self, period: int) -> tuple[FloatArray, FloatArray]:
        """The whole autoregressive and moving-average polynomials, from the power 0 up."""
        own = np.r_[1, np.negative(self.ar)], np.array([1, -self.ma])
        ar, ma = (
            np.convolve(factor, lag_polynomial(period, seasonal)) if seasonal else factor
            for factor, seasonal in zip(own, (self.seasonal_ar, self.seasonal_ma), strict=True)
        )
        return ar, ma


def lag_polynomial(lag: int, coefficient: float = 1.0) -> FloatArray:
    """The coefficients of 1 - coefficient L^lag."""
    return np.r_[1.0, np.zeros(lag - 1), -coefficient]


def difference_filter(d: int, seasonal: int, period: int) -> FloatArray:
    """The coefficients of (1 - L)^d (1 - L^period)^seasonal."""
    factors = map(lag_polynomial, [1] * d + [period] * seasonal)
    return reduce(np.convolve, factors, np.ones(1)) + 0.0


def differenced(rows: FloatArray, d: int, lag: int) -> FloatArray:
    """Each row after `d` plain differences and, if `lag` is not zero, a seasonal one."""
    rows = np.diff(rows, d)
    return rows[..., lag:] - rows[..., :-lag] if lag else rows


def _ma_innovations(rows: FloatArray, ma: float, first: float) -> tuple[FloatArray, FloatArray]:
    """Standardised innovations of an MA(1) whose first value has the variance `first`, and theirs.

    The leading minors c of its covariance have a closed form, and c times the innovation follows a
    recursion with a constant coefficient.
    """
    powers = (ma * ma) ** np.arange(min(rows.shape[-1] + 1, 1000))
    minors = np.full(rows.shape[-1] + 1, 1 + (first - 1) / (1 - ma * ma))
    minors[: len(powers)] -= (first - 1) * powers / (1 - ma * ma)
    scaled = signal.lfilter([1.0], [1.0, -ma], rows * minors[:-1]) if ma else rows * minors[:-1]
    scaled /= np.sqrt(minors[:-1] * minors[1:])
    return scaled, minors[1:] / minors[:-1]


def _autocovariances(ar: tuple[float, ...], ma: float) -> FloatArray:
    """At lags 0 to p, for shocks of variance one."""
    order = len(ar)
    system, known = np.eye(order + 1), np.zeros(order + 1)
    for lag in range(order + 1):
        for back, coefficient in enumerate(ar, start=1):
            system[lag, abs(lag - back)] -= coefficient
    known[:2] = 1 - ma * (ar[0] - ma), -ma
    return np.linalg.solve(system, known).astype(float)


def arma_innovations(
    rows: FloatArray, ar: tuple[float, ...], ma: float
) -> tuple[FloatArray, FloatArray]:
    """The exact standardised innovations of each row, and their variances (Ansley 1979)."""
    order, length = len(ar), rows.shape[1]
    if not order and not ma:
        return rows, np.ones(length)
    if not order:
        return _ma_innovations(rows, ma, 1 + ma * ma)
    lags = np.arange(order)
    factor = np.linalg.cholesky(_autocovariances(ar, ma)[np.abs(lags - lags[:, None])])
    head, spreads = rows[:, :order] @ np.linalg.inv(factor).T, factor.diagonal()
    tail = rows[:, order - 1 :].copy()
    for back, coefficient in enumerate(ar, start=1):
        tail[:, 1:] -= coefficient * rows[:, order - back : length - back]
    tail[:, 0] = head[:, -1] * spreads[-1]
    tail, variances = _ma_innovations(tail, ma, spreads[-1] ** 2)
    return np.hstack([head[:, :-1], tail]), np.concatenate([spreads[:-1] ** 2, variances])


def seasonal_innovations(
    rows: FloatArray, period: int, ar: float, ma: float
) -> tuple[FloatArray, FloatArray]:
    """The same for a seasonal AR(1) or MA(1), in which each season is a series of its own."""
    count, length = rows.shape
    if not ar and not ma:
        return rows, np.ones(length)
    padded = np.zeros((count, -(-length // period) * period))
    padded[:, :length] = rows
    seasons = padded.reshape(count, -1, period).transpose(0, 2, 1).reshape(count * period, -1)
    whitened, variances = arma_innovations(seasons, (ar,) if ar else (), ma)
    whitened = whitened.reshape(count, period, -1).transpose(0, 2, 1).reshape(count, -1)
    return whitened[:, :length], variances.repeat(period)[:length]


def innovations(rows: FloatArray, errors: Errors, period: int) -> tuple[FloatArray, FloatArray]:
    """The standardised innovations of each row under `errors`, and their variances."""
    rows, seasonal = seasonal_innovations(rows, period, errors.seasonal_ar, errors.seasonal_ma)
    rows, variances = arma_innovations(rows, errors.ar, errors.ma)
    return rows, seasonal * variances


def _cap(length: int) -> float:
    return max(1 - NEAR_UNIT / length, _SMALLEST_CAP)


def _autoregression(partial: FloatArray, length: int) -> tuple[float, ...]:
    """The coefficients for these partial autocorrelations, with every root kept off the circle."""
    ar: list[float] = []
    for last in partial.tolist():
        ar = [own - last * other for own, other in zip(ar, ar[::-1], strict=True)] + [last]
    if sum(map(abs, ar)) <= _cap(length) ** len(ar):
        return tuple(ar)
    companion = np.eye(len(ar), k=-1)
    companion[0] = ar
    roots = linalg.eigvals(companion, check_finite=False)
    roots /= np.maximum(np.abs(roots) / _cap(length), 1)
    return tuple((-np.poly(roots)[1:].real).tolist())


def _lattice(rows: FloatArray, weights: FloatArray, lags: int) -> tuple[FloatArray, FloatArray]:
    """Weighted sums of squared errors at 0 to `lags` lags, and the partial autocorrelations."""
    forward, backward = rows.copy(), rows.copy()
    sums, partial = np.empty((len(rows), lags + 1)), np.zeros((len(rows), _MOST_LAGS))
    sums[:, 0] = (forward * forward) @ weights
    for lag in range(1, lags + 1):
        ahead, behind = forward[:, lag:], backward[:, :-lag]
        cross, spread = (ahead * behind) @ weights[lag:], (behind * behind) @ weights[lag:]
        partial[:, lag - 1] = step = np.clip(cross / (spread + 1e-300), -0.9999, 0.9999)
        sums[:, lag] = sums[:, lag - 1] - step * (2 * cross - step * spread)
        if lag < lags:
            change = step[:, None] * behind
            behind -= step[:, None] * ahead
            ahead -= change
    return sums, partial


def search(rows: FloatArray, weights: FloatArray, scored: int) -> list[Errors]:
    """For each row, the ARMA errors that Schwarz's criterion prefers, on a grid of moving averages.

    The last `scored` values count, each with its weight.
    """
    count, length = rows.shape
    if count > 1 and rows.size > BATCH_VALUES:
        halves = np.array_split(rows, 2)
        return [errors for half in halves for errors in search(half, weights, scored)]
    weights = np.where(np.arange(length) < length - scored, 0.0, weights)
    used, longest = np.count_nonzero(weights), min(max(scored // _ROWS_PER_LAG, 1), _MOST_LAGS)
    # The arcsine makes the steps equal in standard errors.
    angles = np.linspace(-1, 1, 2 * _MA_STEPS + 1) * np.arcsin(min(_LARGEST_MA, _cap(length)))
    scores = np.full((count, len(angles), _MOST_LAGS + 1), -np.inf)
    partial = np.empty((count, len(angles), _MOST_LAGS))
    for at, ma in enumerate(np.sin(angles)):
        whitened, variances = _ma_innovations(rows, ma, 1 + ma * ma)
        lags = longest if at == _MA_STEPS else min(LAGS_WITH_MA, longest)
        sums, partial[:, at] = _lattice(whitened, weights, lags)
        fit = used * np.log(np.maximum(sums, 1e-300)) + np.log(variances[-scored:]).sum()
        scores[:, at, : lags + 1] = -(fit + np.arange(lags + 1) * np.log(used)) / 2
    found = []
    for own, reflections in zip(scores.tolist(), partial, strict=True):
        plain = own[_MA_STEPS]
        best, lags, place = max(plain), plain.index(max(plain)), float(_MA_STEPS)
        for order in range(min(LAGS_WITH_MA, longest) + 1):
            peak, top = vertex([score[order] for score in own])
            if peak - np.log(used) / 2 > best:
                best, lags, place = peak - np.log(used) / 2, order, top
        near = min(max(round(place), 1), len(angles) - 2)
        offset = place - near
        shares = [offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2]
        between = np.clip(shares @ reflections[near - 1 : near + 2, :lags], -0.9999, 0.9999)
        ma = float(np.sin(angles[-1] * (place / _MA_STEPS - 1)))
        found.append(Errors(_autoregression(between, length), ma))
    return found


def vertex(scores: list[float]) -> tuple[float, float]:
    """The top of a parabola through the best score and its two neighbours, and its place."""
    at = scores.index(max(scores))
    if at in (0, len(scores) - 1):
        return scores[at], at
    before, top, after = scores[at - 1 : at + 2]
    offset = (after - before) / (2 * (2 * top - before - after) + 1e-300)
    return top + offset * (after - before) / 4, at + offset


def seasonal_coefficient(
    noise: FloatArray, errors: Errors, name: str, period: int, weights: FloatArray, scored: int
) -> Errors:
    """`errors` with the seasonal coefficient of this name, if any, at its likeliest."""
    if not name:
        return errors
    turns = len(noise) / period
    low, high = _SEASONAL_RANGES[name]
    high = min(high, 1 - _NEAR_UNIT_TURNS / turns, 1 - _NEAR_UNIT_SEASONS / period)
    grid = np.linspace(low, max(high, _SMALLEST_CAP), 7)
    shocks = arma_innovations(noise[None], errors.ar, errors.ma)[0]
    used, scores = np.count_nonzero(weights[-scored:]), []
    for value in grid.tolist():
        pair = (value, 0.0) if name == "seasonal_ar" else (0.0, value)
        whitened, variances = seasonal_innovations(shocks, period, *pair)
        squares = whitened[0, -scored:] ** 2 @ weights[-scored:]
        scores.append(-(used * np.log(squares + 1e-300) + np.log(variances[-scored:]).sum()) / 2)
    peak, at = vertex(scores)
    # The grid of the moving average starts at zero, which costs no coefficient.
    at = at if peak - scores[0] > np.log(used) / 2 or low else 0
    found: Any = float(np.interp(at, np.arange(len(grid)), grid))
    return errors._replace(**{name: found})
