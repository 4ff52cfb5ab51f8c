"""Lo and MacKinlay (1989), Tables 1a to 5e."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import sm_vr
from sm_vr.simulate import AR1, AR1PlusWalk, IntegratedAR1, RandomWalk, StochasticVolatility

from .comparison import Table
from .lab import LEVELS, Estimate, Estimates, Lab, above, percent, quantile, rate, rejections
from .starts import FromZero, VolatilityFromOne

DRAWS = 20_000
SIZES = (32, 64, 128, 256, 512, 1024)
_AREAS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99, 0.995)


def horizons(nobs: int) -> list[int]:
    """The powers of two up to half the sample."""
    return [2**k for k in range(1, nobs.bit_length() - 1)]


def _ratio_and_q(lab: Lab, process: Any, nobs: int, robust: bool, null: Any = None) -> Estimates:
    qs, number = horizons(nobs), 1 + robust
    ratio = lab.study(sm_vr.lo_mackinlay, process, nobs, null, horizons=qs, robust=robust)
    box = lab.study(sm_vr.box_pierce, process, nobs, null, lags=[q - 1 for q in qs], robust=robust)
    cells = {}
    for q in qs:
        for level in LEVELS:
            row, at = f"n={nobs} q={q}", percent(level)
            cells[row, f"z{number} {at}"] = rejections(ratio, q, level)
            cells[row, f"z{number} lower {at}"] = rate(ratio.lower.at[q, level], lab.draws)
            cells[row, f"z{number} upper {at}"] = rate(ratio.upper.at[q, level], lab.draws)
            cells[row, f"Q{number} {at}"] = rejections(box, q - 1, level)
    return cells


def _dickey_fuller(lab: Lab, process: Any, nobs: int) -> Estimates:
    study = lab.study(sm_vr.dickey_fuller, process, nobs, RandomWalk(), alternative="two-sided")
    return {(f"n={nobs}", f"D-F {percent(a)}"): rejections(study, "t", a) for a in LEVELS}


def gaussian_sizes(lab: Lab, robust: bool, sizes: Sequence[int] = SIZES) -> Estimates:
    """Tables 1a and 1b."""
    cells = {}
    for nobs in sizes:
        cells |= _ratio_and_q(lab, RandomWalk(), nobs, robust)
    return cells


def _sizes_with_root_n(lab: Lab) -> Estimates:
    """Table 1b by eq. 10b to the letter, whose factor is already in eq. 9c."""
    cells = {}
    for nobs in SIZES:
        study = lab.study(sm_vr.lo_mackinlay, RandomWalk(), nobs, horizons=horizons(nobs))
        for q in horizons(nobs):
            moduli = np.sqrt(nobs) * study.statistics[q].abs()
            for level in LEVELS:
                point = Estimate(stats.norm.isf(level / 2))
                cells[f"n={nobs} q={q}", f"z2 {percent(level)}"] = above(moduli, point)
    return cells


def t_quantiles(lab: Lab, sizes: Sequence[int] = SIZES, unbiased: bool = True) -> Estimates:
    """Table 2. If not `unbiased`, the residual variance divides by n in place of n - 3."""
    cells = {}
    for nobs in sizes:
        drawn = lab.study(sm_vr.dickey_fuller, RandomWalk(), nobs, RandomWalk()).statistics
        ratios = drawn["t"] * (1 if unbiased else np.sqrt(nobs / (nobs - 3)))
        cells |= {(f"n={nobs}", percent(area)): quantile(ratios, area) for area in _AREAS}
    return cells


def heteroskedastic_sizes(lab: Lab, shocks: Any, sizes: Sequence[int] = SIZES) -> Estimates:
    """Tables 3a and 3b."""
    cells, process = {}, RandomWalk(shocks=shocks)
    for nobs in sizes:
        cells |= _ratio_and_q(lab, process, nobs, False) | _ratio_and_q(lab, process, nobs, True)
        cells |= _dickey_fuller(lab, process, nobs)
    return cells


def z_quantiles(lab: Lab, sizes: Sequence[int] = SIZES) -> Estimates:
    """Table 4."""
    cells = {}
    for nobs in sizes:
        qs = horizons(nobs)
        study = lab.study(sm_vr.lo_mackinlay, RandomWalk(), nobs, horizons=qs, robust=False)
        for q in qs:
            for area in _AREAS:
                cells[f"n={nobs} q={q}", percent(area)] = quantile(study.statistics[q], area)
    return cells


def power(lab: Lab, process: Any, sizes: Sequence[int] = SIZES) -> Estimates:
    """Tables 5a to 5e, with critical values simulated under the Gaussian walk."""
    cells = {}
    for nobs in sizes:
        cells |= _ratio_and_q(lab, process, nobs, False, RandomWalk())
        cells |= _dickey_fuller(lab, process, nobs)
    return cells


def _fad_table(name: str, variance: float, printed: float) -> Table:
    return Table(
        name,
        f"Power against AR(1) plus a walk of variance {variance:g}",
        partial(power, process=AR1PlusWalk(0.9, variance)),
        DRAWS,
        variants={
            f"as printed: φ = 0.96, variance {printed:g}": partial(
                power, process=AR1PlusWalk(0.96, printed)
            )
        },
    )


TABLES = [
    Table("lm-1a", "Size of z1 and Q1", partial(gaussian_sizes, robust=False), DRAWS),
    Table(
        "lm-1b",
        "Size of z2 and Q2",
        partial(gaussian_sizes, robust=True),
        DRAWS,
        variants={"as printed: eq. 10b with √(nq)": _sizes_with_root_n},
    ),
    Table(
        "lm-2",
        "Quantiles of the Dickey-Fuller t",
        t_quantiles,
        DRAWS,
        variants={"residual variance over n": partial(t_quantiles, unbiased=False)},
        fitted="residual variance over n",
    ),
    Table(
        "lm-3a",
        "Size under stochastic volatility, ψ = 0.5",
        partial(heteroskedastic_sizes, shocks=StochasticVolatility(0.5)),
        DRAWS,
    ),
    Table(
        "lm-3b",
        "Size under stochastic volatility, ψ = 0.95",
        partial(heteroskedastic_sizes, shocks=StochasticVolatility(0.95)),
        DRAWS,
        variants={
            "variance from 1": partial(heteroskedastic_sizes, shocks=VolatilityFromOne(0.95))
        },
    ),
    Table("lm-4", "Quantiles of z1", z_quantiles, DRAWS),
    Table(
        "lm-5a",
        "Power against AR(1)",
        partial(power, process=AR1(0.96)),
        DRAWS,
        variants={"AR(1) from zero": partial(power, process=FromZero(0.96))},
    ),
    _fad_table("lm-5b", 2, printed=0.5),
    _fad_table("lm-5c", 1, printed=1),
    _fad_table("lm-5d", 0.5, printed=2),
    Table("lm-5e", "Power against ARIMA(1,1,0)", partial(power, process=IntegratedAR1(0.2)), DRAWS),
]
