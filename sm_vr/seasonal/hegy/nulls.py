"""Null laws of the HEGY statistics: Gaussian seasonal walks, and the recoloured bootstrap."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import lfilter

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.inference.laws import Law
from sm_vr.core.inference.procedure import Null, Statistic, pooled
from sm_vr.core.native.compiled import is_compiled
from sm_vr.core.native.lag_sums import autoregressed
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.samplers import Sampler, gaussian, rademacher
from sm_vr.seasonal.common.algebra import inflations, least_squares, stable
from sm_vr.seasonal.hegy.kernel import Regression
from sm_vr.seasonal.hegy.roots import Root, filters, quotient, seasonal_difference

_SAMPLERS: dict[str, Sampler] = {"wild": rademacher, "simulated": gaussian}
METHODS = tuple(_SAMPLERS)
# A batch takes many small steps, so it pays to make it larger than the engine would.
_LARGER_BATCHES = 8
#: With fewer degrees of freedom, the wild bootstrap alone rejects too often.
FEW_DF = 30


def _driven(polynomial: FloatArray, shocks: FloatArray) -> FloatArray:
    """The series that each row of shocks gives under a lag polynomial, from zero."""
    period = len(polynomial) - 1
    if not np.array_equal(polynomial, seasonal_difference(period)):
        if is_compiled():
            return autoregressed(polynomial[:, None, None], shocks[:, None].copy())[:, 0]
        return lfilter([1.0], polynomial, shocks)
    # Running sums take half the time of the general filter.
    walks = np.empty(shocks.shape)
    for season in range(period):
        np.cumsum(shocks[:, season::period], axis=1, out=walks[:, season::period])
    return walks


def _draw(
    statistic: Statistic,
    sampler: Sampler,
    shocks: FloatArray,
    polynomial: FloatArray,
    rng: np.random.Generator,
    size: int,
) -> FloatArray:
    return statistic(_driven(polynomial, sampler(shocks, rng, size)))


def _simulate(
    regression: Regression,
    statistic: Statistic,
    method: str,
    model: tuple[FloatArray, FloatArray],
    draws: Draws,
    stream: int = 0,
) -> FloatArray:
    """`statistic` on draws from `model`: shocks, and the lag polynomial that they drive."""
    job = partial(_draw, statistic, _SAMPLERS[method], *model)
    return draws.run(job, regression.width // _LARGER_BATCHES, stream)


def _fitted(
    regression: Regression, levels: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The shocks on their own dates, pi, and the polynomial in the lags of (1 - L^S) y."""
    lags, period = int(regression.estimate(levels[None]).lags[0]), regression.period
    target, design = regression.design(
        levels - levels[0] if regression.intercepts else levels, lags
    )
    coefficients, residuals = least_squares(design, target)
    pi, phi = np.split(coefficients[-period - lags :], [period])
    return np.r_[np.zeros(period + lags), residuals * inflations(design)], pi, np.r_[1.0, -phi]


def _with_unit_roots(factor: FloatArray, rest: FloatArray, length: int) -> FloatArray:
    return np.convolve(factor, stable(rest[:, None, None], 1 - 1 / length)[0].ravel())


def seasonal_walks(regression: Regression, draws: Draws) -> FloatArray:
    """The statistics of Gaussian seasonal random walks."""
    model = np.ones(regression.length), seasonal_difference(regression.period)
    return _simulate(regression, regression, "simulated", model, draws)


@dataclass(frozen=True)
class SeasonalWalks(Null):
    """The law under Gaussian seasonal random walks, as in the printed tables."""

    regression: Regression
    pivotal: bool = True

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        return pooled(observed, seasonal_walks(self.regression, draws))


@dataclass(frozen=True)
class WildSeasonalWalks(Null):
    """The law when the residuals, with random signs, drive the fitted lags and 1 - L^S."""

    regression: Regression

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, Null]:
        regression = self.regression
        # Only a short series can have so few degrees of freedom, and only that is fitted again.
        few = regression.residual_df(regression.max_lags) < FEW_DF and (
            regression.residual_df(int(regression.estimate(values[None]).lags[0])) < FEW_DF
        )
        return {"Gaussian draws": SeasonalWalks(regression)} if few else {}

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        regression = self.regression
        shocks, _, colour = _fitted(regression, values)
        polynomial = _with_unit_roots(seasonal_difference(regression.period), colour, len(values))
        return pooled(
            observed, _simulate(regression, regression, "wild", (shocks, polynomial), draws)
        )


def _t_ratios(regression: Regression, root: Root, stack: FloatArray) -> FloatArray:
    return regression.estimate(stack).t_ratios()[:, root.columns]


def pair_law(
    regression: Regression, levels: FloatArray, root: Root, method: str, draws: Draws
) -> tuple[FloatArray, Law]:
    """The two t-ratios of a pair, and their law in the fitted model with that pair set to zero.

    Unlike the F statistic's, their law depends on all the other dynamics, so those are kept.
    """
    shocks, pi, colour = _fitted(regression, levels)
    period = regression.period
    pi[root.columns] = 0
    polynomial = np.convolve(seasonal_difference(period), colour)
    polynomial[1 : period + 1] -= pi @ filters(period)
    polynomial = _with_unit_roots(root.factor, quotient(polynomial, root.factor), len(levels))
    statistic = partial(_t_ratios, regression, root)
    observed = statistic(levels[None])
    drawn = _simulate(regression, statistic, method, (shocks, polynomial), draws, root.harmonic)
    return observed, pooled(observed, drawn)
