"""Statistics with no reference value, against slow loops written from their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_vr

RETURNS = 0.2 + np.convolve(np.random.default_rng(7).standard_t(4, 132), [1, 0.2], "valid")
LEVELS = np.append(0, RETURNS.cumsum())
E, N = RETURNS - RETURNS.mean(), len(RETURNS)


def squared_sums(x, q):
    return sum(x[t : t + q].sum() ** 2 for t in range(len(x) - q + 1))


def variance(q):
    return squared_sums(E, q) / (q * (N - q + 1) * (1 - q / N))


def delta(j):
    return sum(E[t] ** 2 * E[t - j] ** 2 for t in range(j, N)) / (E @ E) ** 2


def rho(j):
    return E[j:] @ E[:-j] / (E @ E)


def weight(j, q):
    return 2 * max(1 - j / q, 0)


def plain_z(scores, q):
    ratio = squared_sums(scores, q) / (q * (scores @ scores))
    return (ratio - 1) / np.sqrt(2 * (2 * q - 1) * (q - 1) / (3 * q * len(scores)))


@pytest.mark.parametrize(("q", "base"), [(8, 1), (24, 12), (3, 12), (70, 2)])
def test_base_horizon_and_difference(q, base):
    row = sm_vr.lo_mackinlay(LEVELS, q, base=base).table.loc[q]
    error = np.sqrt(sum((weight(j, q) - weight(j, base)) ** 2 * delta(j) for j in range(1, 70)))
    assert_allclose(row["ratio"], variance(q) / variance(base))
    assert_allclose(row["difference"], variance(q) - variance(base))
    assert_allclose(row["std_err"], error)
    assert_allclose(row["ci_upper"] - row["ratio"], 1.959964 * error, rtol=1e-6)


def test_without_overlap():
    result = sm_vr.lo_mackinlay(LEVELS, 4, overlap=False)
    e = RETURNS[:128] - RETURNS[:128].mean()
    blocks = e.reshape(32, 4)
    pairs = sum(b[s] ** 2 * b[t] ** 2 for b in blocks for t in range(4) for s in range(t))
    assert_allclose(result.table["ratio"], blocks.sum(axis=1).var(ddof=1) / 4 / e.var(ddof=1))
    assert_allclose(result.table["std_err"], np.sqrt(4 * pairs) / (e @ e))
    assert "last 3 returns" in result.notes[0]


def test_robust_richardson_smith():
    horizons = [2, 5, 9]
    gaps = np.array([variance(q) / variance(1) - 1 for q in horizons])
    weights = np.array([[weight(j, q) for j in range(1, 9)] for q in horizons])
    covariance = weights @ np.diag([delta(j) for j in range(1, 9)]) @ weights.T
    result = sm_vr.richardson_smith(LEVELS, horizons)
    assert_allclose(result.test_statistic, gaps @ np.linalg.solve(covariance, gaps))
    assert_allclose(result.pvalue, stats.chi2.sf(result.test_statistic, 3))
    assert_allclose(result.table["pvalue"], sm_vr.lo_mackinlay(LEVELS, horizons).table["pvalue"])


def test_cecchetti_lam_tends_to_the_form_in_the_exact_moments():
    result = sm_vr.cecchetti_lam(LEVELS, [8], method="simulated", reps=20_000, rng=0)
    law = sm_vr.vr_distribution(N, 8)
    z = (variance(8) / variance(1) - law.mean()) / law.std()
    assert_allclose(result.table["statistic"], z, atol=0.03)
    assert_allclose(result.test_statistic, result.table["statistic"] ** 2)


def test_robust_box_pierce():
    expected = np.cumsum([rho(j) ** 2 / delta(j) for j in range(1, 61)])
    assert_allclose(sm_vr.box_pierce(LEVELS, 60).table["statistic"], expected)
    assert_allclose(sm_vr.box_pierce(LEVELS, [3, 7]).table["statistic"], expected[[2, 6]])


def test_circulant_ratio_and_beta_approximation():
    q = 6
    ratio = sum(np.roll(E, -t)[:q].sum() ** 2 for t in range(N)) / (q * (E @ E))
    m = (N / q - 1) / (N - 1)
    v = m**2 * 2 * (2 * q - 1) * (q - 1) / (3 * N * q)
    a = (m**2 - m**3 - m * v) / v
    result = sm_vr.circulant_vr(LEVELS, q, alternative="less")
    assert_allclose(result.table["ratio"], ratio)
    assert_allclose(result.pvalue, stats.beta.cdf(ratio / q, a, a * (1 - m) / m))


@pytest.mark.parametrize("kernel", ["qs", "bartlett"])
def test_automatic_ratio(kernel):
    r = rho(1)
    if kernel == "qs":
        b, factor = 1.3221 * (4 * r**2 * N / (1 - r) ** 4) ** 0.2, 2
        x = 6 * np.pi * np.arange(1, N) / (5 * b)
        window = 3 * (np.sin(x) / x - np.cos(x)) / x**2
    else:
        b, factor = 1.1447 * (4 * r**2 * N / (1 - r**2) ** 2) ** (1 / 3), 4 / 3
        window = np.maximum(1 - np.arange(1, N) / b, 0)
    ratio, spread = 1 + 2 * window @ [rho(j) for j in range(1, N)], factor * b / N
    result = sm_vr.automatic_vr(LEVELS, kernel=kernel, method="chi2", alternative="greater")
    assert ratio != 1
    assert_allclose([result.bandwidth, result.ratio], [b, ratio])
    assert_allclose(result.test_statistic, (ratio - 1) / np.sqrt(spread))
    assert_allclose(result.pvalue, stats.chi2.sf(ratio * 2 / spread, 2 / spread))


@pytest.mark.parametrize("kernel", ["parzen", "bartlett"])
def test_phillips_perron(kernel):
    design = np.column_stack([np.ones(N), np.arange(N), LEVELS[:-1]])
    coefficients, (rss,), *_ = np.linalg.lstsq(design, LEVELS[1:], rcond=None)
    phi3 = (E @ E - rss) / 2 / (rss / (N - 3))
    windows = {
        "bartlett": lambda x: 1 - x,
        "parzen": lambda x: 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3,
    }
    short = E @ E / N
    long = short * (1 + 2 * sum(windows[kernel](j / 11) * rho(j) for j in range(1, 11)))
    c = np.linalg.inv(design.T @ design)[2, 2]
    bracket = N * (coefficients[2] - 1) - N**2 * c * (long - short) / 4
    result = sm_vr.phillips_perron(LEVELS, kernel=kernel, rng=0)
    assert_allclose(
        result.test_statistic, short / long * phi3 - (long - short) / (2 * long) * bracket
    )


def test_s2_is_the_least_significant_over_the_interval_for_the_median():
    returns = np.diff(sm_vr.simulate.IntegratedAR1(0.6).sample(200, rng=3)[0]) + 1
    inside = max(k for k in range(100) if 2 * stats.binom.cdf(k - 1, 200, 0.5) <= 0.01)
    drifts = np.sort(returns)[inside - 1 : 200 - inside + 1]
    z = np.array([[plain_z(np.where(returns > d, 1, -1), q) for q in (2, 8)] for d in drifts])
    result = sm_vr.wright(returns, [2, 8], score="s2", kind="return", rng=0)
    assert_allclose(result.table["statistic"], z.min(axis=0))
    assert_allclose(result.test_statistic, z.max(axis=1).min())
    assert_allclose(result.pvalue, 0.011)


def test_neutral_zeros_and_the_wald_form_of_signs():
    returns = np.where(np.abs(RETURNS) < 0.4, 0, RETURNS)
    z = np.array([plain_z(np.sign(returns), q) for q in (2, 4)])
    r = 1.5 / np.sqrt(3.5)  # The correlation of VR(2) and VR(4).
    result = sm_vr.wright(returns, [2, 4], score="s1", combine="wald", kind="return", rng=0)
    assert_allclose(result.table["statistic"], z)
    assert_allclose(result.test_statistic, z @ np.linalg.solve([[1, r], [r, 1]], z))


def test_ranks_of_rounded_prices_ignore_rounding_error():
    ticks = np.random.default_rng(1).integers(-1, 2, 500).cumsum() + 5000
    whole, decimal = (sm_vr.wright(prices, rng=0).table for prices in (ticks, ticks / 100))
    assert_allclose(decimal, whole)
    assert_allclose(whole.loc[4, "statistic"], plain_z(stats.rankdata(np.diff(ticks)) - 250, 4))


def test_whang_kim_blocks():
    def distance(x):
        e = x - x.mean()
        return np.sqrt(len(x)) * max(abs(squared_sums(e, q) / (q * (e @ e)) - 1) for q in (2, 5))

    result = sm_vr.whang_kim(LEVELS, [2, 5], block_lengths=[4, 12, 30, 50])
    expected = [
        np.mean([distance(RETURNS[t : t + b]) > distance(RETURNS) for t in range(N - b + 1)])
        for b in (12, 30, 50)
    ]
    assert_allclose(result.table["pvalue"], expected)
    assert_allclose(result.pvalue, np.median(expected))
    assert "[4]" in result.notes[0]
