"""The augmented Dickey-Fuller regression on stacks, its draws at any root, and a shock's decay.

The model is u_t = root u_{t-1} + sum_j psi_j (u_{t-j} - u_{t-j-1}) + e_t, around a mean or a trend.
A sample is an array (series, time): the series itself, then any hedges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sm_vr.core.base.arrays import (
    BATCH_VALUES,
    FloatArray,
    IntArray,
    effective_count,
    row_dots,
    sum_of_squares,
)
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.inference.laws import Drawn, Law
from sm_vr.core.inference.mean_model import schwert_bound
from sm_vr.core.inference.procedure import Null, Resampling, pooled
from sm_vr.core.native.compiled import is_compiled
from sm_vr.core.native.lag_sums import autoregressed, cross_products
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.samplers import rademacher, random_signs

#: The number of deterministic terms.
TRENDS = {"c": 1, "ct": 2}
# A column with less than this share of its sum of squares left is a combination of the others.
_COLLINEAR = 1e-11
# A draw chooses among this many more lags than the sample took. BIC seldom wants more.
_SPARE_LAGS = 3
# The grid reaches so many standard errors below and above the fitted root, which is biased down.
_BELOW, _ABOVE = 3, 5
# The t-ratio's quantiles are nearly linear in 1 / sqrt(4 + n (1 - root)). The grid's step in that.
_GRID_STEP = 0.1
# More draws than this sharpen a small p-value, but not an interval.
_GRID_DRAWS = 999
# If the variance is spread over this many shocks, their skew no longer moves the t-ratio's law.
_MANY_SHOCKS = 50
# A response is followed for a few steps, then if need be for many, when its decay is steady.
_RESPONSE_STEPS = (50, 2_000)
# Coefficients that add up to less than this do so by rounding alone.
_UNIT_ROOT = 1e-12


def _terms(length: int, count: int) -> FloatArray:
    """Orthonormal rows: none, a constant, or a constant and a trend."""
    terms = np.vstack([np.ones(length), np.linspace(-1, 1, length)])
    return (terms / np.sqrt(sum_of_squares(terms))[:, None])[:count]


def detrended(stack: FloatArray, terms: int) -> FloatArray:
    """Each row less its mean, or its trend too."""
    for term in _terms(stack.shape[-1], terms):
        stack = stack - row_dots(stack, np.broadcast_to(term, stack.shape))[..., None] * term
    return stack


def hedged(stack: FloatArray, terms: int) -> tuple[FloatArray, FloatArray]:
    """Each sample's spread around its mean or trend, and its hedge ratios by least squares."""
    stack = detrended(stack, terms)
    if stack.shape[1] == 1:
        return stack[:, 0], np.empty((len(stack), 0))
    products = cross_products(stack[:, 1:], stack)[:, 0]
    sizes = np.sqrt(np.einsum("mii->mi", products[:, :, 1:]))[:, :, None]
    inverse = np.linalg.pinv(products[:, :, 1:] / sizes / sizes.swapaxes(1, 2), hermitian=True)
    ratios = (inverse @ (products[:, :, :1] / sizes) / sizes)[:, :, 0]
    return stack[:, 0] - np.einsum("mi,mit->mt", ratios, stack[:, 1:]), ratios


def _moments(levels: FloatArray, lags: int, terms: int) -> FloatArray:
    """Cross-products, net of the terms, of the lagged level and the changes at lags 0 to `lags`."""
    changes, (count, length) = np.diff(levels), levels.shape
    columns = np.zeros((count, 2 + terms, length - 1))
    columns[:, 0, lags:], columns[:, 1, lags:] = levels[:, lags:-1], changes[:, lags:]
    columns[:, 2:, lags:] = _terms(length - 1 - lags, terms)
    with_changes = cross_products(columns, changes[:, None], lags + 1)[..., 0]
    products = np.concatenate([cross_products(columns[:, :1], columns)[:, 0], with_changes], axis=1)
    moments = np.empty((count, lags + 2, lags + 2))
    for row in (0, 1):
        moments[:, row] = moments[:, :, row] = products[:, :, row]
    # One lag further back, a sum gains a term at its start and loses one at its end.
    first, last = changes[:, :lags][:, ::-1], changes[:, ::-1][:, :lags]
    ends = first[:, :, None] * first[:, None] - last[:, :, None] * last[:, None]
    for row in range(lags):
        moments[:, row + 2, 2:] = moments[:, row + 1, 1:-1] + ends[:, row]
    return moments - products[:, :, 2:] @ products[:, :, 2:].swapaxes(1, 2)


def _factor(moments: FloatArray, order: list[int]) -> FloatArray:
    """The Cholesky factor of the columns in `order`, NaN from the first that is collinear."""
    moments = moments[:, order][:, :, order]
    sizes = np.sqrt(np.maximum(np.einsum("mii->mi", moments), np.finfo(float).tiny))
    factor = moments / sizes[:, None] / sizes[:, :, None]
    try:
        factor = np.linalg.cholesky(factor)
    except np.linalg.LinAlgError:
        # NumPy refuses a whole stack for one singular matrix.
        for k in range(len(order)):
            pivots = factor[:, k, k, None]
            factor[:, k:, k] /= np.sqrt(np.where(pivots > _COLLINEAR, pivots, np.nan))
            factor[:, k + 1 :, k + 1 :] -= factor[:, k + 1 :, k, None] * factor[:, None, k + 1 :, k]
    lost = np.logical_or.accumulate(~(np.einsum("mii->mi", factor) > _COLLINEAR**0.5), axis=1)
    return np.where(lost[:, None], np.nan, factor * sizes[:, :, None])


def chosen_lags(levels: FloatArray, longest: int, terms: int, aic: bool = False) -> IntArray:
    """The lags, up to `longest`, with the least BIC or AIC on the dates that all can use."""
    rows, moments = levels.shape[1] - 1 - longest, _moments(levels, longest, terms)
    explained = _factor(moments, [0, *range(2, longest + 2), 1])[:, -1, :-1] ** 2
    left = np.maximum(moments[:, 1, 1, None] - explained.cumsum(axis=1), np.finfo(float).tiny)
    scores = rows * np.log(left) + (2 if aic else np.log(rows)) * np.arange(longest + 1)
    return np.where(np.isnan(scores), np.inf, scores).argmin(axis=1)


def longest_lags(length: int) -> int:
    """Schwert's (1989) rule, as in statsmodels, but with six observations or more to a lag."""
    return min(int(np.ceil(schwert_bound(length))), length // 6)


@dataclass(frozen=True)
class Regression:
    """The regression with `terms` and `lags`; if it is to `choose`, with up to that many."""

    terms: int
    lags: int
    choose: bool

    def fit(self, stack: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
        """Each sample's root, its standard error and its lags."""
        levels = hedged(stack, self.terms)[0]
        # As in Engle and Granger (1987), the terms of a spread are fitted with its hedge alone.
        terms = self.terms if stack.shape[1] == 1 else 0
        orders = np.full(len(levels), self.lags)
        if self.choose:
            orders = chosen_lags(levels, self.lags, terms)
        roots, errors = np.empty((2, len(levels)))
        for lags in np.unique(orders).tolist():
            own = orders == lags
            factor = _factor(_moments(levels[own], lags, terms), [*range(2, lags + 2), 0, 1])
            freedom = levels.shape[1] - 2 - 2 * lags - terms
            roots[own] = 1 + factor[:, -1, -2] / factor[:, -2, -2]
            errors[own] = factor[:, -1, -1] / factor[:, -2, -2] / np.sqrt(freedom)
        return roots, errors, orders

    def t_ratio(self, stack: FloatArray, root: float = 1.0) -> FloatArray:
        """The t-ratio against `root`, as a column. Samples without hedges may be plain rows."""
        roots, errors, _ = self.fit(stack.reshape(len(stack), -1, stack.shape[-1]))
        return ((roots - root) / errors)[:, None]


def polynomials(roots: FloatArray, psi: FloatArray) -> FloatArray:
    """The lag polynomial 1 - root L - (1 - L) sum_j psi_j L^j of each row."""
    coefficients = -np.diff(psi, prepend=0.0, append=0.0)
    coefficients[:, 0] -= roots
    return np.column_stack([np.ones(len(roots)), coefficients])


def _all_dots(left: FloatArray, right: FloatArray) -> FloatArray:
    """Each row of `left` times each of `right`, the same on any number of threads."""
    if not len(right):
        return np.empty((len(left), 0))
    return row_dots(*np.broadcast_arrays(left[:, None], right))


class Profile:
    """The best fit to one series at any given root."""

    def __init__(self, levels: FloatArray, lags: int, terms: int) -> None:
        self.levels, self.lags = levels, lags
        changes = np.lib.stride_tricks.sliding_window_view(np.diff(levels), len(levels) - 1 - lags)[
            ::-1
        ]
        design = detrended(changes, terms)[1:]
        sides = detrended(np.vstack([levels[lags + 1 :], levels[lags:-1]]), terms)
        #: Times a series, these give its coefficients on the lagged changes.
        self.weights = (
            np.linalg.pinv(_all_dots(design, design), _COLLINEAR) @ design if lags else design
        )
        self._psi = _all_dots(sides, self.weights)
        self._residuals = sides - self._psi @ design

    def psi(self, roots: FloatArray) -> FloatArray:
        return self._psi[0] - roots[:, None] * self._psi[1]

    def residuals(self, root: float) -> FloatArray:
        return self._residuals[0] - root * self._residuals[1]

    def robust_error(self, root: float) -> float:
        """White's standard error of the fitted `root`."""
        lagged = self._residuals[1]
        return float(sum_of_squares(lagged * self.residuals(root)) ** 0.5 / sum_of_squares(lagged))

    def process(self, root: float) -> tuple[FloatArray, FloatArray]:
        """A polynomial that does not explode, and shocks that start it where the series starts."""
        polynomial = polynomials(np.array([root]), self.psi(np.array([root])))[0]
        zeros = np.roots(polynomial)
        for zero in zeros[np.abs(zeros) > 1 + 1 / len(self.levels)]:
            # One at a time, from the far end: a long polynomial built from its zeros is garbage.
            rest = np.polydiv(polynomial[::-1], [-zero, 1])[0][::-1]
            polynomial = np.convolve(rest, [1, -1 / zero.conjugate()])
        polynomial = (polynomial / polynomial[0]).real
        start = np.convolve(polynomial, self.levels[: self.lags + 1])[: self.lags + 1]
        return polynomial, np.concatenate([start, self.residuals(root)])


def paths(polynomial: FloatArray, shocks: FloatArray) -> FloatArray:
    """The series that each row of shocks gives, from zero. The shocks may be overwritten."""
    if is_compiled():
        return autoregressed(polynomial[:, None, None], np.ascontiguousarray(shocks)[:, None])[:, 0]
    from scipy.signal import lfilter

    return lfilter([1.0], polynomial, shocks)


class Bootstrap:
    """One sample's fit, and wild draws like it whose spread has any given root."""

    def __init__(self, sample: FloatArray, regression: Regression) -> None:
        sample, terms = np.atleast_2d(sample), regression.terms
        (root,), (error,), (lags,) = regression.fit(sample[None])
        self.root, self.error, self.lags = float(root), float(error), int(lags)
        if np.isnan(self.error):
            raise InfeasibleTestError(
                "The series has no shocks to follow: its own past gives it exactly, or it hardly "
                "ever moves. Check the column, or use a coarser frequency.",
                "variation",
            )
        self.regression = replace(regression, lags=min(regression.lags, self.lags + _SPARE_LAGS))
        self.profile = Profile(hedged(sample[None], terms)[0][0], self.lags, terms)
        # A hedge is drawn as a walk with its own drift and its own lags.
        self._drifts = np.linspace(sample[1:, 0], sample[1:, -1], sample.shape[1], axis=1)
        self._hedges = [Profile(row, self.lags, 1).process(1) for row in sample[1:] - self._drifts]

    def _batch(
        self, processes: list[tuple[FloatArray, FloatArray]], rng: np.random.Generator, size: int
    ) -> FloatArray:
        # One sign a date for every series keeps their correlation, and each one's volatility.
        signs = random_signs(rng, size, len(self.profile.levels))
        signs[:, : self.lags + 1] = 1
        stack, ratios = np.empty((size, 1 + len(self._hedges), signs.shape[1])), []
        for k, (polynomial, shocks) in enumerate(self._hedges):
            stack[:, k + 1] = paths(polynomial, signs * shocks) + self._drifts[k]
        for polynomial, shocks in processes:
            stack[:, 0] = paths(polynomial, signs * shocks)
            ratios.append(self.regression.t_ratio(stack, 1 - polynomial.sum()))
        return np.hstack(ratios)

    def t_ratios(self, roots: FloatArray, draws: Draws) -> FloatArray:
        """A row for each draw, with its t-ratio against each of the `roots` that it is drawn at."""
        job = partial(self._batch, [self.profile.process(root) for root in roots])
        return draws.run(job, len(self.profile.levels))

    def _grid(self) -> FloatArray:
        """Roots below one that span those which the sample may not rule out."""
        error, length = (
            max(self.error, self.profile.robust_error(self.root)),
            len(self.profile.levels),
        )
        ends = np.minimum([min(self.root, 1) - _BELOW * error, self.root + _ABOVE * error], 1)
        low, high = (4 + length * (1 - ends)) ** -0.5
        steps = np.linspace(low, high, 2 + int((high - low) / _GRID_STEP))
        return (1 - (steps**-2 - 4) / length)[: -1 if ends[1] == 1 else None]

    def plausible_roots(self, null: Drawn, draws: Draws) -> FloatArray:
        """Hansen's (1999) grid bootstrap, whose last point is the law of the `null`.

        Entry b is the largest root, up to one, at which the sample's t-ratio is the b-th largest
        draw. The median is thus median-unbiased, and two quantiles make an interval.
        """
        count, grid = min(len(null.pool) - 1, _GRID_DRAWS), self._grid()
        drawn = self.t_ratios(grid, replace(draws, reps=count, rng=draws.seed))
        shares = np.arange(count, 0, -1) / (count + 1)
        laws = [*(column[~np.isnan(column)] for column in drawn.T), null.pool[1:, 0]]
        quantiles = np.array([np.quantile(law, shares, method="weibull") for law in laws])
        # Below the grid, the law is taken to stay as it is.
        grid = np.array([grid[0] - self.error * (1 + np.abs(quantiles).max()), *grid, 1.0])
        fitted = grid[:, None] + self.error * np.vstack([quantiles[0], quantiles])
        fitted = np.minimum.accumulate(fitted[::-1])[::-1]
        return np.array([np.interp(self.root, column, grid) for column in fitted.T])

    def plausible_polynomials(self, roots: FloatArray, draws: Draws) -> FloatArray:
        """A lag polynomial for each root, with a draw of the error that its lags still have."""
        psi = self.profile.psi(roots)
        if self.lags:
            scores = self.profile.weights * self.profile.residuals(self.root)
            again = replace(draws, reps=len(roots), rng=draws.seed)
            psi += again.run(partial(_signed_sums, scores), scores.shape[1], stream=1)
        return polynomials(roots, psi)


def _signed_sums(scores: FloatArray, rng: np.random.Generator, size: int) -> FloatArray:
    return _all_dots(random_signs(rng, size, scores.shape[1]).astype(float), scores)


@dataclass(frozen=True)
class UnitRoot(Null):
    """The law of the t-ratio if the series, or every spread of it, has a unit root."""

    regression: Regression

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Drawn:
        return pooled(observed, Bootstrap(values, self.regression).t_ratios(np.ones(1), draws))

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, Null]:
        bootstrap = Bootstrap(values, self.regression)
        polynomial, shocks = bootstrap.profile.process(1)
        start, shocks = np.split(shocks, [bootstrap.lags + 1])
        if effective_count(shocks**2) >= _MANY_SHOCKS:
            return {}
        hedges = np.atleast_2d(values)[1:]
        statistic = partial(_beside, bootstrap.regression, hedges, polynomial, start)
        others = Resampling(statistic, rademacher, guarded=True).alternative_nulls(shocks)
        return {name: _OfShocks(null, shocks) for name, null in others.items()}


def _beside(
    regression: Regression,
    hedges: FloatArray,
    polynomial: FloatArray,
    start: FloatArray,
    shocks: FloatArray,
) -> FloatArray:
    """The t-ratio of the walk that each row of shocks gives, beside the sample's own hedges."""
    ratios = []
    for batch in np.array_split(shocks, min(1 + shocks.size // BATCH_VALUES, len(shocks))):
        walks = paths(polynomial, np.hstack([np.tile(start, (len(batch), 1)), batch]))
        others = np.broadcast_to(hedges, (len(batch), *hedges.shape))
        ratios.append(regression.t_ratio(np.concatenate([walks[:, None], others], axis=1)))
    return np.vstack(ratios)


@dataclass(frozen=True)
class _OfShocks(Null):
    """A law that is drawn from a sample's shocks, and not from its levels."""

    null: Null
    shocks: FloatArray

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        return self.null.law(self.shocks, observed, draws)


def responses(polynomial: FloatArray, steps: int) -> FloatArray:
    """What is left of a unit shock after 0 to `steps` steps, for each row of polynomials."""
    order, weights = polynomial.shape[1] - 1, -polynomial[:, :0:-1].T.copy()
    left = np.zeros((order + steps, len(polynomial)))
    left[order - 1] = 1
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps):
            np.einsum("jm,jm->m", weights, left[step : step + order], out=left[step + order])
    return left[order - 1 :].T


def decay_times(polynomial: FloatArray, share: float = 0.5) -> FloatArray:
    """When each response first falls to `share`; infinite with a unit root.

    Within the first step, and beyond the last that is followed, the decay is geometric, so that a
    single coefficient gives log(share) / log(root). Between other steps it is a straight line.
    """
    times = np.full(len(polynomial), np.inf)
    waiting = np.flatnonzero(polynomial.sum(axis=1) > _UNIT_ROOT)
    for steps in (1,) if polynomial.shape[1] == 2 else _RESPONSE_STEPS:
        if not len(waiting):
            break
        left, rows = responses(polynomial[waiting], steps), np.arange(len(waiting))
        crossed = (left <= share).any(axis=1)
        after = np.where(crossed, (left <= share).argmax(axis=1), steps)
        before = np.where(crossed, after - 1, steps // 2)
        high, low = left[rows, before], left[rows, after]
        with np.errstate(divide="ignore", invalid="ignore"):
            geometric = np.log(high / share) / np.log(high / np.maximum(low, 0))
            part = np.where(crossed & (before > 0), (high - share) / (high - low), geometric)
            times[waiting] = np.where(high > low, before + (after - before) * part, np.inf)
        waiting = waiting[~crossed]
    return times
