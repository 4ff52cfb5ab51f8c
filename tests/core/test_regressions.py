"""The compiled regressions against plain NumPy, on every instruction set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sm_vr.core.native import compiled, regressions

pytestmark = pytest.mark.skipif(not regressions.is_worthwhile(1), reason="No C code was built.")


@pytest.fixture(params=compiled.available()[:-1], autouse=True)
def _kernel(request, monkeypatch):
    monkeypatch.setenv("SM_VR_KERNEL", request.param)


@pytest.mark.parametrize(("order", "cycle"), [(0, 0), (3, 1), (9, 7)])
def test_moments_are_sums_of_centred_products(order, cycle):
    rng = np.random.default_rng(order)
    levels, series = rng.standard_normal((11, 3, 152)), rng.standard_normal((11, 2, 152))
    found = regressions.moments(levels, series, order, cycle)
    rows = np.concatenate([levels[9, :, :-1], np.diff(series[9])]).T
    for season in range(cycle):
        rows[season::cycle] -= rows[season::cycle].mean(axis=0)
    parts = [rows[lag:].T @ rows[: 151 - lag, 3:] for lag in range(order + 1)]
    parts += [rows[:, :3].T @ rows[:, :3], rows[:order], rows[151 - order :]]
    assert_allclose(found[9], np.concatenate([part.ravel() for part in parts]), atol=1e-11)
    assert_array_equal(found[9:10], regressions.moments(levels[9:10], series[9:10], order, cycle))


def test_cholesky_removes_rows_skips_columns_and_marks_collinear_ones():
    rng = np.random.default_rng(0)
    rows, border = rng.standard_normal((9, 30, 6)), rng.standard_normal((9, 2, 6))
    rows[2, :, 4] = rows[2, :, 0]
    floors = np.full((9, 6), 1e-9)
    floors[8, 1] = -1
    matrices = np.concatenate([rows.swapaxes(1, 2) @ rows, border], axis=1)
    found = regressions.cholesky(matrices, rows[:, :5], floors)
    for sample, kept in ((0, [0, 1, 2, 3, 4, 5]), (8, [0, 2, 3, 4, 5])):
        left = rows[sample, 5:][:, kept]
        factor = np.linalg.cholesky(left.T @ left)
        assert_allclose(found[sample][np.ix_(kept, kept)], factor, atol=1e-12)
        assert_allclose(found[sample, 6:][:, kept] @ factor.T, border[sample][:, kept])
    assert np.isnan(np.diag(found[2])).tolist() == [False] * 4 + [True] * 2


@pytest.mark.parametrize(("lags", "size", "reach"), [(0, 1, 1), (1, 6, 8), (3, 7, 59)])
def test_running_sums_are_those_of_least_squares_residuals(lags, size, reach):
    rng = np.random.default_rng(lags)
    paths, terms = rng.standard_normal((10, 60 + lags)), rng.standard_normal((3, 60))
    basis = np.linalg.qr(rng.standard_normal((60, size)))[0]
    found, path = regressions.running_sums(paths, basis.T, terms, reach)[9], paths[9]
    design = np.column_stack([basis, *(path[lag : lag + 60] for lag in range(lags))])
    residuals = path[lags:] - design @ np.linalg.lstsq(design, path[lags:], rcond=None)[0]
    for own, term in zip(found, terms * residuals, strict=True):
        sums = term.cumsum(), np.convolve(term, np.ones(reach))
        assert_allclose(own, [part @ part for part in sums])


def test_shapes_that_do_not_fit_are_refused():
    cube, square = np.ones((2, 4, 4)), np.ones((4, 4))
    for call in (
        lambda: regressions.moments(cube, cube, 4, 0),
        lambda: regressions.moments(cube, cube[:1], 1, 1),
        lambda: regressions.cholesky(cube, cube, square),
        lambda: regressions.running_sums(square[:, :3], square, square, 1),
        lambda: regressions.running_sums(square, square, square, 0),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            call()
