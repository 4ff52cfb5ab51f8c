"""Null laws of the Johansen statistics: each rank has draws of its own."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.inference.laws import Law
from sm_vr.core.inference.procedure import Null, Statistic, pooled
from sm_vr.core.native.compiled import is_compiled
from sm_vr.core.native.lag_sums import autoregressed
from sm_vr.core.resampling.engine import Draws, Job
from sm_vr.core.resampling.samplers import random_signs
from sm_vr.seasonal.common.algebra import in_turn, inflations, least_squares, stable
from sm_vr.seasonal.johansen.kernel import ReducedRank

# A batch takes many small steps, so it pays to make it larger than the engine would.
_LARGER_BATCHES = 12
# The values in each block of a rebuilt series.
_STRIDE = 40


@dataclass(frozen=True)
class Autoregression:
    """A fitted VAR in levels: its (lags + 2, S, S) lag polynomial, first levels and residuals."""

    polynomial: FloatArray
    start: FloatArray
    residuals: FloatArray
    #: The residuals as the bootstrap flips them.
    shocks: FloatArray
    damped: bool
    regressors: FloatArray

    def response(self, steps: int) -> FloatArray:
        """The map from [the last levels, the next `steps` shocks] to the next `steps` levels."""
        order, period = self.start.shape
        weights = -np.vstack(list(self.polynomial[:0:-1].swapaxes(1, 2)))
        paths = np.eye((order + steps) * period)
        for at in range(order * period, len(paths), period):
            paths[:, at : at + period] += paths[:, at - order * period : at] @ weights
        return paths[:, order * period :]


def _without_explosion(
    polynomial: FloatArray, beta: FloatArray, limit: float
) -> tuple[FloatArray, bool]:
    """Damp the stationary part of a cointegrated VAR, and keep its unit roots and relations.

    With P the projection off the relations, the polynomial is a stationary one times 1 - P L.
    """
    basis = np.linalg.qr(beta)[0] if beta.size else beta
    trends = np.eye(len(beta)) - basis @ basis.T
    stationary = polynomial.copy()
    for lag in range(1, len(polynomial)):
        stationary[lag] += stationary[lag - 1] @ trends
    stationary, damped = stable(stationary, limit)
    if not damped:
        return polynomial, False
    return np.concatenate([stationary[:1], stationary[1:] - stationary[:-1] @ trends]), True


def _around_calm(residuals: FloatArray) -> FloatArray:
    """The residuals about a mean that leans on the calm cycles, within two standard errors of 0.

    A few wild cycles throw the fitted constant off by more than the size of a calm one. Signs
    flipped about that constant would make the test reject too often in short samples.
    """
    scale = residuals.std(axis=0)
    sizes = np.abs(residuals - np.median(residuals, axis=0)).sum(axis=1)
    centre = np.average(residuals, axis=0, weights=1 / (sizes / sizes.mean() + 0.1) ** 2)
    reach = 2 * scale / np.sqrt(len(residuals))
    return residuals - np.clip(centre, -reach, reach)


def fitted_at(
    model: ReducedRank, vectors: FloatArray, lags: int, relations: FloatArray
) -> Autoregression:
    """The model of one series with the given relations, less its deterministic terms."""
    levels, changes = model.levels(vectors)[0, :, :-1], np.diff(vectors[0])
    period, length = changes.shape
    lagged = [changes[:, lags - lag : length - lag] for lag in range(lags + 1)]
    rows = np.vstack([*lagged, relations.T @ levels[:, lags:], model.others[:, lags:]])
    rows = demeaned(rows) if model.free_constant else rows
    coefficients, residuals = least_squares(rows[period:].T, rows[:period].T)
    gamma, alpha, _ = np.split(coefficients, np.cumsum([period * lags, relations.shape[1]]))
    in_changes = [np.eye(period), *-gamma.reshape(lags, period, period).swapaxes(1, 2)]
    polynomial = np.diff(in_changes, axis=0, prepend=0, append=0)
    polynomial[1] -= (relations[:period] @ alpha).T
    polynomial, damped = _without_explosion(polynomial, relations[:period], 1 - 1 / length)
    # Only without a constant do the statistics depend on where the series starts.
    start = vectors[0, :, : lags + 1].T * (model.deterministic == "n")
    shocks = _around_calm(residuals) if model.free_constant else residuals
    shocks = shocks * inflations(rows[period:].T)[:, None]
    return Autoregression(polynomial, start, residuals, shocks, damped, rows[period:].T)


def fitted_models(model: ReducedRank, values: FloatArray) -> list[Autoregression]:
    """The model of one series under each rank below the period."""
    vectors = model.vectors(values[None])
    orders, canonical = model.fit(vectors)
    lags, relations = int(orders[0]), canonical.relations()[0]
    return [fitted_at(model, vectors, lags, relations[:, :rank]) for rank in range(model.period)]


def _carry(states: FloatArray, step: FloatArray) -> None:
    """Add to each state the one before it times `step`, in place, by halving the problem."""
    if states.shape[1] > 1:
        states[:, 1::2] += states[:, :-1:2] @ step
        _carry(states[:, 1::2], step @ step)
        states[:, 2::2] += states[:, 1:-1:2] @ step


def rebuilt(fitted: Autoregression, response: FloatArray, signs: NDArray[np.int8]) -> FloatArray:
    """The vector series that the shocks give, with each row of `signs`.

    In NumPy, time is cut into blocks. Given the levels before each, one product gives the rest.
    """
    (count, length), (order, period) = signs.shape, fitted.start.shape
    if is_compiled():
        paths = np.empty((count, period, order + length))
        paths[..., :order] = fitted.start.T
        shocks = np.ascontiguousarray(fitted.shocks.T)
        np.multiply(signs.astype(float)[:, None], shocks, out=paths[..., order:])
        return autoregressed(fitted.polynomial, paths, order)
    known, stride, size = order * period, response.shape[1], length * period
    shocks = np.zeros((count, -(-size // stride), stride))
    flipped = shocks.reshape(count, -1)[:, :size]
    np.multiply(np.repeat(signs, period, axis=1), fitted.shocks.ravel(), out=flipped)
    onward = np.hstack([np.eye(len(response), known), response])[:, -known:]
    states = np.empty((count, shocks.shape[1], known))
    states[:, 0], states[:, 1:] = fitted.start.ravel(), shocks[:, :-1] @ onward[known:]
    _carry(states, onward[:known])
    levels = (np.concatenate([states, shocks], axis=2) @ response).reshape(count, -1, period)
    paths = np.empty((count, period, order + length))
    paths[..., :order], paths[..., order:] = fitted.start.T, levels[:, :length].swapaxes(1, 2)
    return paths


def _wild(
    fitted: Autoregression, response: FloatArray, rng: np.random.Generator, size: int
) -> FloatArray:
    return rebuilt(fitted, response, random_signs(rng, size, len(fitted.residuals)))


def _wild_sampler(fitted: Autoregression) -> Job:
    return partial(_wild, fitted, fitted.response(max(1, _STRIDE // fitted.start.shape[1])))


def _gaussian(model: ReducedRank, rank: int, rng: np.random.Generator, size: int) -> FloatArray:
    vectors = rng.standard_normal((size, model.period, model.cycles))
    vectors[:, rank:] = np.cumsum(vectors[:, rank:], axis=2)
    return vectors


def _of_rank(
    model: ReducedRank, rank: int, sampler: Job, rng: np.random.Generator, size: int
) -> FloatArray:
    return model.statistics(sampler(rng, size))[:, rank :: model.period]


def _width(model: ReducedRank) -> int:
    return max(1, model.width // _LARGER_BATCHES)


def _law(model: ReducedRank, samplers: list[Job], observed: FloatArray, draws: Draws) -> Law:
    def at_rank(rank: int, draws: Draws) -> FloatArray:
        return draws.run(partial(_of_rank, model, rank, samplers[rank]), _width(model), rank)

    drawn = in_turn(at_rank, range(len(samplers)), draws)
    return pooled(observed, np.stack(drawn, axis=2).reshape(-1, len(observed)))


@dataclass(frozen=True)
class GaussianWalks(Null):
    """At rank r, S - r Gaussian random walks without drift, beside r series of white noise."""

    model: ReducedRank
    pivotal: bool = True

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        ranks = range(self.model.period)
        return _law(self.model, [partial(_gaussian, self.model, r) for r in ranks], observed, draws)


@dataclass(frozen=True)
class WildRanks(Null):
    """The wild bootstrap of Cavaliere, Rahbek and Taylor, from the model fitted under each rank."""

    model: ReducedRank

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        models = fitted_models(self.model, values)
        return _law(self.model, [_wild_sampler(fitted) for fitted in models], observed, draws)


def _measured(
    statistic: Statistic, sampler: Job, rng: np.random.Generator, size: int
) -> FloatArray:
    return statistic(sampler(rng, size))


def restriction_law(
    model: ReducedRank, vectors: FloatArray, span: FloatArray, rank: int, draws: Draws
) -> Law:
    """The wild-bootstrap law of `restriction_ratio`, from the restricted model."""
    tied = model.within(vectors, span).relations()[0, :, :rank]
    relations = np.vstack([span @ tied[: span.shape[1]], tied[span.shape[1] :]])
    statistic = partial(model.restriction_ratio, span, rank)
    job = partial(
        _measured, statistic, _wild_sampler(fitted_at(model, vectors, model.max_lags, relations))
    )
    return pooled(statistic(vectors)[0], draws.run(job, _width(model), model.period))
