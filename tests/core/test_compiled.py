"""The compiled kernel against plain loops and against NumPy, on each instruction set."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import sm_vr
from sm_vr.core.native import compiled
from sm_vr.core.native.flips import Flips, centred
from sm_vr.core.native.lag_sums import autoregressed, cross_products
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.kernels import lag_variances, lagged_products, overlapping_squares

COMPILED = compiled.available()[:-1]
needs_extension = pytest.mark.skipif(not COMPILED, reason="the extension was not built")


def flips(nobs, count=11):
    rng = np.random.default_rng(nobs)
    bits = rng.integers(256, size=nobs // 2 + 1, dtype=np.uint8)
    last = 8 * len(bits) - nobs
    starts = np.array([0, last, *rng.integers(last, size=count - 2)])
    values = rng.standard_t(3, nobs) + 0.5
    signs = 2.0 * np.unpackbits(bits)[starts[:, None] + np.arange(nobs)] - 1
    return Flips(values, bits, starts), signs * values


@pytest.mark.parametrize("kernel", compiled.available())
@pytest.mark.parametrize("nobs", [3, 8, 63, 64, 65, 129, 1301, 4099])
def test_sums_are_those_of_plain_loops(monkeypatch, kernel, nobs):
    monkeypatch.setenv("SM_VR_KERNEL", kernel)
    packed, draws = flips(nobs)
    e = draws - draws.mean(axis=1, keepdims=True)
    horizons = tuple(sorted({q for q in (1, 2, 3, 7, 127, 128, 1153, nobs - 1, nobs) if q <= nobs}))
    lags = range(1, min(nobs, 38))
    for stack, x in [(packed, draws), (centred(packed), e), (e, e), (np.asfortranarray(e), e)]:
        for some in (horizons, horizons[1:2], horizons[:-2]):
            sums = [[(np.convolve(r, np.ones(q), "valid") ** 2).sum() for q in some] for r in x]
            assert_allclose(overlapping_squares(stack, some), sums, rtol=1e-10, atol=1e-12)
        products = [[r[j:] @ r[:-j] for j in lags] for r in x]
        assert_allclose(lagged_products(stack, len(lags)), products, rtol=1e-10, atol=1e-10)
        deltas = [[r[j:] ** 2 @ r[:-j] ** 2 / (r @ r) ** 2 for j in lags] for r in x]
        assert_allclose(lag_variances(stack, len(lags), True), deltas, rtol=1e-10)


@pytest.mark.parametrize("kernel", COMPILED)
def test_a_draw_does_not_depend_on_its_neighbours(monkeypatch, kernel):
    monkeypatch.setenv("SM_VR_KERNEL", kernel)
    stack = centred(flips(777)[0])
    alone = [overlapping_squares(stack[[row]], (2, 5, 300))[0] for row in range(len(stack))]
    assert_array_equal(overlapping_squares(stack, (2, 5, 300)), alone)


@pytest.mark.parametrize(
    ("nobs", "reps", "fewest"), [(9, 20_000, 1), (5001, 450, 1), (70_001, 33, 1), (70_001, 33, 2)]
)
def test_packed_draws_get_the_signs_of_the_sampler(nobs, reps, fewest):
    values, draws = np.ones(nobs), Draws(reps, 3)
    plain = draws.run(lambda rng, size: rademacher(values, rng, size) > 0, nobs, 2, fewest=fewest)
    assert_array_equal(draws.flip(lambda stack: stack.array() > 0, values, 2, fewest), plain)


RNG = np.random.default_rng(0)
RETURNS = {
    "odd length": RNG.standard_t(4, 1237),
    "ticks": RNG.choice([-0.1, 0.0, 0.1], 40),
    # Some draws are constant, and many are tied.
    "two values": 0.1 * np.array([1, -1, -1, 1, 1, 1, -1, -1, 1, -1]),
    "a bad tick": np.r_[RNG.standard_normal(150), 200, -200, RNG.standard_normal(149)],
}


@needs_extension
@pytest.mark.filterwarnings("ignore::sm_vr.DataWarning")
@pytest.mark.parametrize("name", RETURNS)
@pytest.mark.parametrize(
    ("test", "options"),
    [
        (sm_vr.variance_ratio, {}),
        (sm_vr.variance_ratio, {"horizons": [3, 4, 7]}),
        (sm_vr.chow_denning, {"method": "wild"}),
        (sm_vr.chow_denning, {"method": "wild", "overlap": False, "horizons": [2, 5]}),
        (sm_vr.lo_mackinlay, {"method": "wild", "demean": False, "base": 2}),
        (sm_vr.richardson_smith, {"method": "wild", "horizons": [2, 3]}),
        (sm_vr.wright, {"score": "s1"}),
        (sm_vr.wright, {"score": "r1"}),
    ],
)
def test_pvalues_do_not_depend_on_the_kernel(monkeypatch, name, test, options):
    def run(kernel):
        monkeypatch.setenv("SM_VR_KERNEL", kernel)
        return test(RETURNS[name], kind="return", reps=499, rng=1, **options)

    reference = run("numpy")
    for result in map(run, COMPILED):
        assert (result.pvalue, result.reps) == (reference.pvalue, reference.reps)
        exact = ["pvalue", "pvalue_adj"]
        assert_frame_equal(result.table[exact], reference.table[exact], check_exact=True)
        assert_frame_equal(result.table, reference.table, rtol=1e-6)


def arguments(**changes):
    good = {
        "instructions": "portable",
        "kind": 0,
        "values": np.ones(10),
        "lags": np.array([2, 4], dtype=np.int64),
        "out": np.empty((2, 3)),
        "bits": np.zeros(3, dtype=np.uint8),
        "starts": np.array([0, 14], dtype=np.int64),
    }
    return list((good | changes).values())


@needs_extension
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instructions": "abacus"}, "cannot run"),
        ({"kind": 3}, "kind"),
        ({"values": np.ones(10, dtype=np.float32)}, "values"),
        ({"values": np.ones(10, dtype=np.dtype(float).newbyteorder())}, "values"),
        ({"values": np.ones(20)[::2]}, "contiguous"),
        ({"values": np.ones((1, 10))}, "values"),
        ({"values": np.ones(0)}, "at least one"),
        ({"lags": np.array([4, 2], dtype=np.int64)}, "rise"),
        ({"lags": np.array([0, 2], dtype=np.int64)}, "rise"),
        ({"lags": np.array([2, 11], dtype=np.int64)}, "rise"),
        ({"lags": np.array([2, 4], dtype=np.int32)}, "lags"),
        ({"out": np.empty((2, 2))}, "out"),
        ({"out": np.empty((1, 3))}, "out"),
        ({"out": np.frombuffer(bytes(48)).reshape(2, 3)}, "read-only"),
        ({"starts": np.array([0, 15], dtype=np.int64)}, "within"),
        ({"starts": np.array([-1, 0], dtype=np.int64)}, "within"),
    ],
)
def test_buffers_are_checked(changes, message):
    compiled.loops.lag_sums(*arguments())
    with pytest.raises(ValueError, match=message):
        compiled.loops.lag_sums(*arguments(**changes))


@needs_extension
def test_other_threads_run_during_the_loop():
    out, lags = np.zeros((400, 501)), np.arange(1, 501, dtype=np.int64)
    signs = np.zeros(1000, dtype=np.uint8), np.zeros(400, dtype=np.int64)
    work = ("portable", 0, np.ones(4000), lags, out, *signs)
    thread, seen_half_done = threading.Thread(target=compiled.loops.lag_sums, args=work), False
    thread.start()
    while thread.is_alive():
        seen_half_done |= bool(out[0, 0] > 0 and out[-1, 0] == 0)
    assert seen_half_done


@pytest.mark.parametrize(
    ("prelude", "asked", "words"),
    [
        ("", "", "compiled kernel" if COMPILED else "NumPy kernel"),
        ("", "numpy", "NumPy kernel"),
        ("sys.modules['sm_vr.core.native._loops'] = None", "", "no C code was built"),
    ],
)
def test_version_names_the_kernel_without_loading_numpy(prelude, asked, words):
    program = f"import sys; sys.modules['numpy'] = None\n{prelude}\n"
    program += "from sm_vr.cli import main; main(['--version'])"
    environment = os.environ | {"SM_VR_KERNEL": asked}
    assert words in subprocess.check_output(
        [sys.executable, "-c", program], env=environment, text=True
    )


def test_an_unknown_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("SM_VR_KERNEL", "fortran")
    with pytest.raises(ValueError, match=r"SM_VR_KERNEL.*numpy"):
        sm_vr.variance_ratio(RETURNS["odd length"], kind="return")


@pytest.mark.parametrize("kernel", compiled.available())
@pytest.mark.parametrize(("length", "lags"), [(1, 1), (7, 7), (33, 3), (1001, 11)])
def test_cross_products_are_those_of_plain_sums(monkeypatch, kernel, length, lags):
    monkeypatch.setenv("SM_VR_KERNEL", kernel)
    left, right = np.split(np.random.default_rng(0).standard_normal((3, 5, length)), [3], axis=1)
    plain = [left[..., j:] @ right[..., : length - j].swapaxes(1, 2) for j in range(lags)]
    assert_allclose(cross_products(left, right, lags), np.stack(plain, axis=1), atol=1e-11)


@pytest.mark.parametrize("kernel", COMPILED)
@pytest.mark.parametrize(("width", "order", "start"), [(1, 5, 0), (3, 1, 1), (2, 2, 2)])
def test_the_recursion_is_that_of_a_plain_loop(monkeypatch, kernel, width, order, start):
    monkeypatch.setenv("SM_VR_KERNEL", kernel)
    rng = np.random.default_rng(0)
    polynomial, paths = (
        rng.normal(0, 0.2, (order + 1, width, width)),
        rng.normal(size=(11, width, 37)),
    )
    found = autoregressed(polynomial, paths.copy(), start)
    for t in range(start, 37):
        for lag in range(1, min(order, t) + 1):
            paths[..., t] -= paths[..., t - lag] @ polynomial[lag].T
    assert_allclose(found, paths, atol=1e-12)


@needs_extension
def test_buffers_that_do_not_fit_are_refused():
    rows = np.ones((2, 3, 5))
    for out in (np.empty((2, 6, 3, 3)), np.empty((2, 1, 3, 2)), np.empty((1, 1, 3, 3))):
        with pytest.raises(ValueError, match="shapes"):
            compiled.loops.cross_products("portable", rows, rows, out)
    for weights, start in ((np.ones((2, 3)), 0), (np.ones((3, 3)), -1)):
        with pytest.raises(ValueError, match="weights"):
            compiled.loops.autoregress("portable", weights, rows, start)


@needs_extension
@pytest.mark.parametrize("test", [sm_vr.hegy, sm_vr.periodic_johansen])
def test_the_unit_root_tests_agree_with_numpy(monkeypatch, test):
    walk = np.random.default_rng(0).standard_normal(403).cumsum()
    table = test(walk, 4, reps=39, rng=0).table
    monkeypatch.setenv("SM_VR_KERNEL", "numpy")
    assert_frame_equal(test(walk, 4, reps=39, rng=0).table, table, rtol=1e-8)
