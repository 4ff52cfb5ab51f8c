import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal

import sm_vr
from sm_vr import long_memory
from sm_vr.core.base.findings import kind_of
from sm_vr.simulate import GARCH, Jumps, RandomWalk, StudentT

SHOCKS = GARCH(0.02, 0.10, 0.88, shocks=StudentT(5))


def levels(d, nobs, count, seed):
    """Series whose returns are (1 - L)^-d of the shocks."""
    steps = np.arange(1, 2 * nobs)
    weights = np.cumprod(np.append(1, (steps + d) / steps))
    errors = SHOCKS.sample(2 * nobs, count, seed)
    return signal.fftconvolve(errors, weights[None], axes=1)[:, nobs : 2 * nobs]


def whittle(values, count, kept=1.0):
    frequencies = 2 * np.pi * np.arange(1, count + 1) / len(values)
    power = np.abs(np.exp(1j * np.outer(frequencies, np.arange(len(values)))) @ values) ** 2 / kept
    gains = 2 * np.sin(frequencies / 2)

    def objective(d):
        return np.log(np.mean(gains ** (2 * d) * power)) - 2 * d * np.log(gains).mean()

    return optimize.minimize_scalar(objective).x


def notes(result):
    return {kind_of(note): note for note in result.notes}


def test_estimates_minimise_the_objective(series):
    prices = series["sp500"].to_numpy()[:1001]
    result = long_memory(prices, reps=39, rng=0)
    assert (result.bandwidth, result.hurst) == (89, result.d + 0.5)
    assert result.table.index.tolist() == [22, 44, 89, 178, 356]
    expected = [whittle(np.diff(prices), count) for count in result.table.index]
    assert_allclose(result.table["d"], expected, atol=1e-5)
    assert_allclose(result.table.loc[89, ["ci_lower", "ci_upper"]], result.conf_int())
    assert_allclose(result.plot().axes[0].lines[0].get_ydata(), expected, atol=1e-5)


def test_a_stationary_level_is_estimated_from_the_level():
    level = levels(-0.9, 801, 1, 0)[0]
    result = long_memory(level + 0.3 * np.arange(801), bandwidth=100, reps=39, rng=0)
    kept = 1 - 3 / (np.pi * np.arange(1, 101)) ** 2
    assert_allclose(result.d, whittle(signal.detrend(level[1:]), 100, kept) - 1, atol=1e-5)
    assert 'kind="return"' in notes(result)["stationary"]


@pytest.mark.parametrize("d", [-1, -0.4, 0, 0.4])
def test_bias_and_coverage(d):
    samples = enumerate(levels(d, 513, 150, 1))
    results = [long_memory(level, reps=79, rng=k) for k, level in samples]
    assert abs(np.mean([result.d for result in results]) - d) < 0.04
    lower, upper = np.transpose([result.conf_int() for result in results])
    assert np.mean((lower <= d) & (d <= upper)) > 0.86
    assert np.median(upper - lower) < 0.42
    rejected = [result.conclusion == "reject" for result in results]
    assert rejected == ((lower > 0) | (upper < 0)).tolist()
    assert np.mean(["bandwidth" in notes(result) for result in results]) < 0.17


def test_size_on_dated_prices_with_holidays():
    rng, dates = np.random.default_rng(2), pd.bdate_range("2020", periods=257)
    walks = np.where(rng.random((200, 257)) < 0.04, np.nan, levels(0, 257, 200, 2))
    pvalues = [long_memory(pd.Series(walk, dates), reps=39, rng=rng).pvalue for walk in walks]
    assert 0.005 < np.mean(np.array(pvalues) <= 0.05) < 0.11


def test_size_on_a_peg_whose_jumps_cluster():
    peg = RandomWalk(shocks=GARCH(0.02, 0.10, 0.88, shocks=Jumps(0.02, size=1, noise=0)))
    study = sm_vr.size_power(
        long_memory, peg, 400, reps=100, levels=0.05, options={"reps": 39}, rng=3
    )
    assert study.table.loc["joint", 0.05] < 0.2  # Random signs alone reject a half.


def test_note_says_why_the_bandwidth_may_matter():
    shocks, noise = np.random.default_rng(4).standard_normal((2, 4000))
    cases = {
        "reverts slowly": signal.lfilter([1], [1, -0.9], shocks),
        "noise on top": shocks.cumsum() + 4 * noise,
    }
    for cause, level in cases.items():
        result = long_memory(level, reps=99, rng=0)
        assert cause in notes(result)["bandwidth"]
        assert "but the estimate depends on the bandwidth" in str(result)


@pytest.mark.parametrize(
    ("d", "interval", "words"),
    [
        (0.2, 0.1, "a Hurst exponent of 0.70, so moves tend to persist"),
        (-0.2, 0.1, "a Hurst exponent of 0.30, so moves tend to be undone"),
        (-0.6, 0.2, "the level may be stationary, around a mean or trend; its own d is 0.40"),
        (-1.001, 0.2, "the level is stationary, around a mean or trend; its own d is 0.00"),
        (0.7, 0.1, "0.80), so even the returns may not be stationary"),
    ],
)
def test_findings(d, interval, words):
    result = long_memory(levels(0, 100, 1, 5)[0], reps=39, rng=0)
    result.d, result.hurst, result._errors = d, d + 0.5, np.linspace(-interval, interval, 39)
    result.conclusion, result.notes = "reject", []
    assert result._finding().endswith(words)
    result.conclusion = "fail to reject"
    assert ", so " not in result._finding()


def test_one_move_at_the_end_is_named():
    assert "concentration" in notes(long_memory(np.eye(1, 200, 199)[0], reps=99, rng=0))


@pytest.mark.parametrize(
    ("length", "bandwidth", "message"),
    [(101, 0.5, "bandwidth=10"), (101, 50, "only 49"), (101, 3, "at least 4"), (32, None, "33")],
)
def test_refusals(length, bandwidth, message):
    with pytest.raises(ValueError, match=message):
        long_memory(levels(0, length, 1, 0)[0], bandwidth=bandwidth)
