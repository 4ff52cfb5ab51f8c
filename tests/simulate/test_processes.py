import numpy as np
import pytest
from numpy.testing import assert_allclose

from sm_vr.simulate import (
    AR1,
    GARCH,
    AR1PlusWalk,
    IntegratedAR1,
    RandomWalk,
    SeasonalWalk,
    StochasticVolatility,
    StudentT,
)


def draw(source):
    return source.sample(12, 100_000, rng=0)


def test_ar1_is_stationary_from_its_first_level():
    levels = draw(AR1(0.9))
    assert levels.shape == (100_000, 13)
    assert_allclose(levels.var(axis=0), 1 / (1 - 0.81), rtol=0.02)
    assert_allclose(np.corrcoef(levels[:, 0], levels[:, 1])[0, 1], 0.9, atol=0.005)


@pytest.mark.parametrize(
    ("process", "mean", "variance", "covariance"),
    [
        (RandomWalk(0.3, StudentT(8)), 0.3, 1, 0),
        (RandomWalk(shocks=GARCH(0.4, 0.1, 0.5, leverage=0.2)), 0, 0.4 / 0.3, 0),
        (IntegratedAR1(0.4), 0, 1 / 0.84, 0.4 / 0.84),
        (AR1PlusWalk(0.5, 2), 0, 2 / 1.5 + 2, -0.5 / 1.5),
    ],
)
def test_moments_of_the_returns(process, mean, variance, covariance):
    returns = np.diff(draw(process))
    found = [returns.mean(), returns[:, 0].var(), np.cov(returns[:, 3], returns[:, 4])[0, 1]]
    assert_allclose(found, [mean, variance, covariance], atol=0.04)


def test_seasonal_differences_are_the_shocks():
    levels = draw(SeasonalWalk(5))
    assert_allclose(np.cov((levels[:, 5:] - levels[:, :-5]).T), np.eye(8), atol=0.02)


def test_log_variance_of_stochastic_volatility_is_an_ar1():
    logs = np.log(draw(StochasticVolatility(0.8)) ** 2)
    assert_allclose(np.cov(logs[:, 0], logs[:, 1])[0, 1], 0.8 / 0.36, rtol=0.04)


def test_garch_alpha_weighs_the_squared_shock():
    squares = draw(GARCH(1, 0.15, 0.3)) ** 2
    expected = 0.15 * (1 - 0.15 * 0.3 - 0.09) / (1 - 2 * 0.15 * 0.3 - 0.09)
    assert_allclose(np.corrcoef(squares[:, 4], squares[:, 5])[0, 1], expected, atol=0.015)


@pytest.mark.parametrize(
    ("maker", "arguments", "message"),
    [
        (AR1, (1.01,), "phi=1.01 is explosive"),
        (AR1PlusWalk, (0.5, -1), "walk_variance"),
        (IntegratedAR1, (-1,), "unit root"),
        (SeasonalWalk, (1,), "period"),
        (RandomWalk, (np.nan,), "drift"),
        (RandomWalk, (0, StudentT), "shocks"),
        (StudentT, (0,), "df"),
        (StochasticVolatility, (1.2,), "explosive"),
        (GARCH, (1, 0.5, 0.6), "explosive"),
        (GARCH, (0, 0.1, 0.1), "omega"),
    ],
)
def test_invalid_processes(maker, arguments, message):
    with pytest.raises(ValueError, match=message):
        maker(*arguments)
