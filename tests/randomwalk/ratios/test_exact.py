import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sm_vr
from sm_vr.randomwalk.ratios.quadratic import QuadraticRatio


@pytest.mark.parametrize(
    ("n", "q", "points"),
    [(64, 2, [-1.9756, 1.9903]), (32, 8, [-1.3868, 2.7921]), (128, 32, [-1.3255, 2.8872])],
)
def test_known_quantiles(n, q, points):
    law, error = sm_vr.vr_distribution(n, q), np.sqrt(2 * (2 * q - 1) * (q - 1) / (3 * q * n))
    assert_allclose((law.ppf([0.025, 0.975]) - 1) / error, points, atol=6e-5)
    result = sm_vr.lo_mackinlay(sm_vr.simulate.RandomWalk().sample(n, rng=0)[0], q, method="exact")
    assert_allclose([result.crit_lower, result.crit_upper], points, atol=6e-5)


@pytest.mark.parametrize(("n", "q"), [(9, 2), (10, 2), (21, 6), (21, 7), (6, 5)])
def test_moments_match_the_whole_matrix(n, q):
    sums = np.array([np.roll(np.arange(n) < q, t) for t in range(n - q + 1)]) - q / n
    values = np.linalg.eigvalsh(sums.T @ sums)[1:] * (n - 1) / (q * (n - q + 1) * (1 - q / n))
    law = sm_vr.vr_distribution(n, q)
    assert_allclose([law.mean(), law.var()], [1, 2 * values.var() / (n + 1)])
    assert_allclose(law.ppf([0, 1]), values[[0, -1]], atol=1e-12)


@pytest.mark.parametrize(("ones", "zeros"), [(1, 2), (3, 12), (200, 900)])
def test_far_tails_keep_their_relative_accuracy(ones, zeros):
    law, beta = (
        QuadraticRatio(np.repeat([1.0, 0.0], [ones, zeros])),
        stats.beta(ones / 2, zeros / 2),
    )
    areas = np.array([1e-12, 1e-4, 0.05, 0.5, 0.9])
    assert_allclose(law.cdf(beta.ppf(areas)), areas, rtol=1e-7)
    assert_allclose(law.sf(beta.isf(areas[1:])), areas[1:], rtol=1e-7)


def test_outside_the_support():
    law = sm_vr.vr_distribution(30, 4)
    assert law.cdf([-1, 100]).tolist() == [0, 1]
    assert np.isnan([law.cdf(np.nan), law.ppf(2)]).all()


def test_ratio_without_overlap_is_a_beta():
    levels = sm_vr.simulate.RandomWalk().sample(60, rng=2)[0]
    options = {"overlap": False, "debiased": False, "method": "exact", "alternative": "less"}
    result = sm_vr.lo_mackinlay(levels, 5, **options)
    assert_allclose(result.pvalue, stats.beta.cdf(result.table["ratio"] / 5, 11 / 2, 12 * 4 / 2))


def test_long_samples_are_refused_but_the_circulant_law_has_no_limit(series):
    with pytest.raises(ValueError, match=r'5,000 returns.*method="simulated"'):
        sm_vr.lo_mackinlay(series["wti"], method="exact")
    exact, beta = (sm_vr.circulant_vr(series["wti"], 2, method=m) for m in ("exact", "beta"))
    assert_allclose(exact.pvalue, beta.pvalue, rtol=1e-3)
