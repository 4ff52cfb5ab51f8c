"""Tse, Ng and Zhang (2001), Tables 1 and 2."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sm_vr
from sm_vr.simulate import AR1, AR1PlusWalk, RandomWalk

from .comparison import Table
from .lab import Estimates, Lab, percent, rate, rejections
from .starts import FromZero

_HORIZONS = {
    30: (2, 3, 5),
    60: (2, 3, 4, 5, 6, 10),
    120: (2, 3, 4, 6, 10, 20),
    180: (2, 4, 6, 10, 20, 30),
    360: (2, 5, 10, 20, 40, 60),
    720: (2, 5, 10, 30, 60, 120),
}
SIZES = tuple(_HORIZONS)
_LEVELS = (0.05, 0.10)
# The coefficient of the AR(1), and the variance of the walk that is added to it.
_MODELS = ((0.95, 0.5), (0.95, 1), (0.9, 0.5), (0.9, 1), (0.95, 0))


def _study(lab: Lab, process: Any, nobs: int) -> Any:
    return lab.study(sm_vr.circulant_vr, process, nobs, levels=_LEVELS, horizons=_HORIZONS[nobs])


def _stationary(phi: float, walk_variance: float) -> Any:
    return AR1PlusWalk(phi, walk_variance) if walk_variance else AR1(phi)


def size(lab: Lab, sizes: Sequence[int] = SIZES) -> Estimates:
    """Table 1. Each one-sided test is a tail of the two-sided one at twice its level."""
    cells = {}
    for nobs in sizes:
        study = _study(lab, RandomWalk(), nobs)
        for q in _HORIZONS[nobs]:
            for level in _LEVELS:
                row, half = f"n={nobs} q={q}", percent(level / 2)
                cells[row, percent(level)] = rejections(study, q, level)
                cells[row, f"lower {half}"] = rate(study.lower.at[q, level], lab.draws)
                cells[row, f"upper {half}"] = rate(study.upper.at[q, level], lab.draws)
    return cells


def power(
    lab: Lab, process: Callable[[float, float], Any] = _stationary, sizes: Sequence[int] = SIZES
) -> Estimates:
    """Table 2, with the critical values of the Beta approximation."""
    cells = {}
    for nobs in sizes:
        for phi, walk in _MODELS:
            study = _study(lab, process(phi, walk), nobs)
            for q in _HORIZONS[nobs]:
                for level in _LEVELS:
                    column = f"phi={phi} walk={walk} {percent(level)}"
                    cells[f"n={nobs} q={q}", column] = rejections(study, q, level)
    return cells


TABLES = [
    Table("tnz-1", "Size of the circulant ratio", size, 100_000, scale=100),
    Table(
        "tnz-2",
        "Power of the circulant ratio",
        power,
        # The note under the table says 50,000, and the text 500,000.
        50_000,
        scale=100,
        variants={"AR(1) from zero": partial(power, process=FromZero)},
        fitted="AR(1) from zero",
    ),
]
