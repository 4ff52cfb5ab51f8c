"""The score, against dense Gaussian algebra and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from sm_vr.differencing.candidates import CONSTANT, TREND
from sm_vr.differencing.cycles import easter_row, interpolated, on_calendar
from sm_vr.differencing.kernel import Errors, arma_innovations, innovations, search
from sm_vr.differencing.score import Candidate, Scorer

NOISE = np.random.default_rng(0).standard_normal((3, 2000))
ORDERS = [((), 0.0), ((), 0.9), ((0.8,), 0.0), ((0.8,), -0.5), ((1.2, -0.5, 0.1), 0.4)]


def covariance(ar, ma, nobs):
    return linalg.toeplitz(arma_acovf([1, *np.negative(ar)], [1, -ma], nobs))


def scorer(values, log=False, period=None, lag=0):
    return Scorer(on_calendar(values, period), log, lag, np.empty((0, len(values))))


@pytest.mark.parametrize(("ar", "ma"), ORDERS)
def test_innovations_are_those_of_a_dense_cholesky_factor(ar, ma):
    factor = np.linalg.cholesky(covariance(ar, ma, 40))
    whitened, variances = arma_innovations(NOISE[:, :40], ar, ma)
    assert_allclose(whitened, np.linalg.solve(factor, NOISE[:, :40].T).T, atol=1e-9)
    assert_allclose(variances, factor.diagonal() ** 2)


@pytest.mark.parametrize(("ma", "tolerance"), [(0.0, 1e-6), (0.4, 0.3)])
def test_the_airline_likelihood_is_statsmodels(ma, tolerance):
    errors = Errors((), ma, 0.0, 0.6)
    values = signal.lfilter(errors.polynomials(12)[1], 1, NOISE[0, :150])[19:]
    whitened, variances = innovations(values[None], errors, 12)
    own = -(np.log(2 * np.pi * variances) + whitened[0] ** 2).sum() / 2
    model = SARIMAX(values, order=(0, 0, 1), seasonal_order=(0, 0, 1, 12))
    assert own == pytest.approx(model.loglike([-ma, -0.6, 1.0]), abs=tolerance)


def dense_score(levels, d, columns, ar, ma, given=3):
    """In levels, with flat priors on the start and on the regressors, and any gap left out."""
    nobs, time = len(levels), np.arange(len(levels))
    summing = np.linalg.matrix_power(np.tril(np.ones((nobs, nobs))), d)
    spread = summing @ covariance(ar, ma, nobs) @ summing.T
    design = np.column_stack([*(time**k for k in range(d)), *columns])

    def parts(rows):
        inverse, x, y = np.linalg.inv(spread[np.ix_(rows, rows)]), design[rows], levels[rows]
        moments, products = x.T @ inverse @ y, x.T @ inverse @ x
        squares = y @ inverse @ y - moments @ np.linalg.solve(products, moments)
        return np.array([np.linalg.slogdet(products)[1] - np.linalg.slogdet(inverse)[1], squares])

    seen = np.flatnonzero(~np.isnan(levels))
    (logdet, squares), count = parts(seen) - parts(seen[:given]), len(seen) - given
    return -(logdet + count * (np.log(2 * np.pi * squares / count) + 1)) / 2, count


@pytest.mark.parametrize("gaps", [[], [9, 10, 31]])
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("d", "terms", "ar", "ma"),
    [
        (0, (CONSTANT,), (0.8,), -0.5),
        (0, (CONSTANT, TREND), (0.5, 0.2), 0.0),
        (1, (), (), 0.0),
        (1, (TREND,), (0.3,), -0.2),
        (2, (), (), -0.4),
    ],
)
def test_the_score_is_the_density_of_later_values_given_the_first(d, terms, ar, ma, log, gaps):
    values = np.exp(3 + 0.1 * NOISE[0, :50].cumsum())
    values[gaps] = np.nan
    columns = [np.arange(50.0) ** (term is TREND) for term in terms]
    expected, count = dense_score(np.log(values) if log else values, d, columns, ar, ma)
    expected -= np.nansum(np.log(values[3:])) if log else 0
    expected -= (len(ar) + bool(ma)) * np.log(count) / 2
    fit = scorer(values, log).fit(Candidate(d, 0, terms), Errors(ar, ma))
    assert fit.score == pytest.approx(expected, abs=1e-4)


def test_a_forecast_is_statsmodels():
    values = signal.lfilter([1, -0.4], [1, -0.5], NOISE[0, :200]).cumsum()
    own = scorer(values)
    path = own.restored(own.forecast(own.fit(Candidate(1, 0, ()), Errors((0.5,), 0.4)), 6))
    assert_allclose(path, SARIMAX(values, order=(1, 1, 1)).filter([0.5, -0.4, 1]).forecast(6), 1e-5)


@pytest.mark.parametrize(("ar", "ma"), [((), 0.0), ((), 0.65), ((0.9,), 0.4), ((1.2, -0.5), 0.0)])
def test_the_search_finds_the_errors(ar, ma):
    rows = signal.lfilter([1, -ma], [1, *np.negative(ar)], NOISE)
    found = [np.r_[one.ar, one.ma] for one in search(rows, np.ones(2000), 1997)]
    assert sum(len(x) == len(ar) + 1 and np.allclose(x, [*ar, ma], atol=0.08) for x in found) >= 2


def test_no_stationary_candidate_may_have_a_root_that_passes_for_one():
    for errors in search(NOISE[:, :200].cumsum(axis=1).cumsum(axis=1), np.ones(200), 197):
        assert np.abs(errors.roots()).max() <= 1 - 7 / 200 + 1e-6


def test_a_gap_is_filled_with_its_season():
    values = np.arange(60.0) + np.tile([5, -5, 20, -20], 15)
    holed = np.where(np.isin(np.arange(60), [14, 15, 33]), np.nan, values)
    assert_allclose(interpolated(holed, 4), values)


def test_easter_follows_the_calendar():
    # Easter fell on 23 March 2008, 12 April 2009 and 4 April 2010.
    series = on_calendar(
        pd.Series(NOISE[0, :36], pd.period_range("2008-01", periods=36, freq="M")), None
    )
    shares = easter_row(series.seasons, series.slots, range(-8, 0)).reshape(3, 12)
    assert_allclose(shares[:, 2], [1, 0, 5 / 8])
    assert_allclose(shares.sum(axis=1), 0)
