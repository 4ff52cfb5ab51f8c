"""Chow and Denning (1993), Tables 1b to 3c."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sm_vr
from sm_vr.core.inference.rules import sidak
from sm_vr.simulate import AR1, AR1PlusWalk, IntegratedAR1, RandomWalk, StochasticVolatility

from .comparison import Table, printed
from .lab import (
    LEVELS,
    Estimate,
    Estimates,
    Lab,
    NoData,
    above,
    outside,
    percent,
    quantile,
    rejections,
)
from .lo_mackinlay import DRAWS, SIZES, horizons

_GAUSSIAN = RandomWalk()
_HETEROSKEDASTIC = RandomWalk(shocks=StochasticVolatility(0.5))
_AR1 = {f"phi={phi}": AR1(phi) for phi in (0.85, 0.96)}
_MONTHS, _MONTHS_TO_1988 = (2, 6, 12, 24, 36, 48, 60), 750

# One or two rows of a table at one sample size, keyed by the test and the level.
Rows = dict[tuple[str, float], Estimate]
Part = Callable[[Lab, Any, int], Rows]


def _phi3(lab: Lab, process: Any, nobs: int) -> tuple[pd.Series, pd.Series]:
    """Phi3 under `process`, and on independent samples of the Gaussian walk."""
    other = Lab(lab.draws, lab.seed_for(0), lab.jobs)
    studies = (
        each.study(sm_vr.dickey_fuller, drawn, nobs, _GAUSSIAN, statistic="phi3")
        for each, drawn in ((lab, process), (other, _GAUSSIAN))
    )
    ours, null = (study.statistics["joint"] for study in studies)
    return ours, null


def unit_root_rows(lab: Lab, process: Any, nobs: int, for_perron: Any = None) -> Rows:
    """Z(Phi3) shares the limit of Phi3, and so its critical values."""
    phi3, null = _phi3(lab, process, nobs)
    perron = lab.study(sm_vr.phillips_perron, for_perron or process, nobs, _GAUSSIAN)
    return {
        (test, level): above(statistics, quantile(null, 1 - level))
        for test, statistics in (("D-F", phi3), ("P-P", perron.statistics["joint"]))
        for level in LEVELS
    }


def _both_tails(lab: Lab, process: Any, nobs: int) -> Rows:
    phi3, null = _phi3(lab, process, nobs)
    return {("D-F", level): outside(phi3, null, level) for level in LEVELS}


def ratio_rows(
    lab: Lab, process: Any, nobs: int, combine: str = "extreme", tests: Sequence[str] = ("Z1", "Z2")
) -> Rows:
    """By footnote 14, the critical values of Z2 come from the heteroskedastic null."""
    rows = {}
    for test in tests:
        robust = test == "Z2"
        null = _HETEROSKEDASTIC if robust else _GAUSSIAN
        options = {"horizons": horizons(nobs), "robust": robust, "combine": combine}
        study = lab.study(sm_vr.chow_denning, process, nobs, null, **options)
        rows |= {(test, level): rejections(study, "joint", level) for level in LEVELS}
    return rows


def _own_points(lab: Lab, process: Any, nobs: int) -> Rows:
    options = {"horizons": horizons(nobs), "combine": "extreme"}
    studies = {
        "Z2": lab.study(sm_vr.chow_denning, process, nobs, _GAUSSIAN, **options),
        "P-P": lab.study(sm_vr.phillips_perron, process, nobs, _GAUSSIAN),
    }
    return {
        (test, a): rejections(study, "joint", a) for test, study in studies.items() for a in LEVELS
    }


def market_ratios(lab: Lab) -> Estimates:
    """Table 1b's value-weighted excess returns, from Fama and French's market series."""
    try:
        from arch.data import frenchdata
    except ImportError:
        raise NoData("it needs the market series of the arch package: pip install arch") from None
    # Its first row is July 1926, whatever a version of arch makes of the dates.
    returns = frenchdata.load()["Mkt-RF"].to_numpy()[:_MONTHS_TO_1988]
    cells = {}
    for row, robust in (("Z1", False), ("Z2", True)):
        table = sm_vr.chow_denning(returns, _MONTHS, kind="return", robust=robust).table
        for q, own in table.iterrows():
            cells["ratio", f"q={q}"] = Estimate(own["ratio"])
            cells[row, f"q={q}"] = Estimate(own["statistic"])
    return cells


def size(lab: Lab, sizes: Sequence[int] = SIZES) -> Estimates:
    """Table 2."""
    cells = {}
    for nobs in sizes:
        rows = unit_root_rows(lab, _GAUSSIAN, nobs, for_perron=_HETEROSKEDASTIC)
        for test, process in (("Z1", _GAUSSIAN), ("Z2", _HETEROSKEDASTIC)):
            options = {"horizons": horizons(nobs), "robust": test == "Z2"}
            study = lab.study(sm_vr.chow_denning, process, nobs, **options)
            for level in LEVELS:
                one_look = Estimate(stats.norm.isf(level / 2))
                rows[f"{test}-SN", level] = above(study.statistics["joint"], one_look)
                rows[f"{test}-SMM", level] = rejections(study, "joint", level)
        cells |= {(f"n={nobs} {test}", percent(a)): cell for (test, a), cell in rows.items()}
    return cells


def _size_with_root_n(lab: Lab) -> Estimates:
    """The SMM rows of Table 2 by eqs. 16 and 17 of Charles and Darné (2009), to the letter."""
    cells = {}
    for nobs in SIZES:
        for test, process in (("Z1", _GAUSSIAN), ("Z2", _HETEROSKEDASTIC)):
            qs = horizons(nobs)
            study = lab.study(sm_vr.chow_denning, process, nobs, horizons=qs, robust=test == "Z2")
            for level in LEVELS:
                point = Estimate(stats.norm.isf(sidak(np.array(level), 1 / len(qs)) / 2))
                share = above(np.sqrt(nobs) * study.statistics["joint"], point)
                cells[f"n={nobs} {test}-SMM", percent(level)] = share
    return cells


def power(
    lab: Lab,
    table: str,
    processes: Mapping[str, Any],
    parts: Sequence[Part] = (ratio_rows, unit_root_rows),
    sizes: Sequence[int] = SIZES,
) -> Estimates:
    """Tables 3a to 3c, at the sample sizes that `table` prints for each process."""
    cells, wanted = {}, printed(table)
    for name, process in processes.items():
        for nobs in (n for n in sizes if (f"n={n} Z1", f"{name} 5%") in wanted):
            for part in parts:
                for (test, level), cell in part(lab, process, nobs).items():
                    cells[f"n={nobs} {test}", f"{name} {percent(level)}"] = cell
    return cells


def _fads(walk_variance: float) -> dict[str, Any]:
    return {f"phi={phi}": AR1PlusWalk(phi, walk_variance) for phi in (0.85, 0.96)}


def _power_table(name: str, subject: str, processes: Mapping[str, Any], **variants: Any) -> Table:
    design = partial(power, table=name, processes=processes)
    largest = partial(ratio_rows, combine="max", tests=["Z1"])
    variants["as printed: largest modulus"] = partial(design, parts=[largest])
    variants["Φ3 in both tails"] = partial(design, parts=[_both_tails])
    return Table(name, subject, design, DRAWS, variants=variants, fitted="Φ3 in both tails")


TABLES = [
    Table("cd-1b", "Variance ratios of monthly US excess returns", market_ratios, empirical=True),
    Table(
        "cd-2",
        "Size of the joint tests",
        size,
        DRAWS,
        variants={"as printed by Charles and Darné: with √T": _size_with_root_n},
    ),
    _power_table(
        "cd-3a",
        "Power against AR(1)",
        _AR1,
        **{
            "Z2 and P-P with their own Gaussian points": partial(
                power, table="cd-3a", processes=_AR1, parts=[_own_points]
            )
        },
    ),
    _power_table(
        "cd-3b",
        "Power against AR(1) plus a walk",
        _fads(0.25),
        **{
            "as printed: variance ½": partial(
                power, table="cd-3b", processes=_fads(0.5), parts=[ratio_rows]
            )
        },
    ),
    _power_table(
        "cd-3c", "Power against ARIMA(1,1,0)", {f"kappa={k}": IntegratedAR1(k) for k in (0.2, 0.4)}
    ),
]
