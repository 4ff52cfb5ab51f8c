"""The horizons of a test: their defaults, their checks, and the rule that they call for."""

from collections.abc import Iterable, Sequence, Sized
from typing import Any

import numpy as np

from sm_vr.core.base.checks import integer, integers
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import LARGEST_DESIGN, MOST_HORIZONS, check_limit
from sm_vr.core.inference.rules import Row, Rule

Horizons = int | Sequence[int] | None


def check_horizons(
    horizons: Any, nobs: int, default: Iterable[int] = (2, 4, 8, 16), spare: int = 1
) -> tuple[int, ...]:
    """Rising horizons, each at least `spare` below `nobs`. Defaults are cut to half the sample."""
    if horizons is None:
        candidates = list(default)
        horizons = [q for q in candidates if 2 * q <= nobs and q + spare <= nobs]
        if not horizons:
            needed = max(2 * candidates[0], candidates[0] + spare)
            raise InfeasibleTestError(
                f"Too few observations: {nobs} returns, where {needed} are needed.", "short"
            )
    way = "Neighbouring ones say much the same: space them out, as in 2, 4, 8 and so on."
    check_limit(
        len(horizons) if isinstance(horizons, Sized) and np.iterable(horizons) else 1,
        MOST_HORIZONS,
        "horizons",
        way,
    )
    checked = integers("horizons", horizons, 2)
    if checked[-1] + spare > nobs:
        raise InfeasibleTestError(
            f"Horizon {checked[-1]} is too long for {nobs:,} returns: it needs at least "
            f"{checked[-1] + spare:,}. Use shorter horizons, best no more than {nobs // 2:,}.",
            "short",
        )
    check_limit(
        len(checked) * checked[-1], LARGEST_DESIGN, "weights, one for each horizon and lag,", way
    )
    return checked


def check_lags(name: str, lags: Any, nobs: int, spare: int = 1) -> int:
    """A number of lags, from one, that leaves at least `spare` of the returns."""
    if (checked := integer(name, lags, 1)) + spare > nobs:
        raise InfeasibleTestError(
            f"Lag {checked} is too long for {nobs:,} returns: it needs at least "
            f"{checked + spare:,}. Use fewer lags.",
            "short",
        )
    return checked


def is_joint(horizons: Any) -> bool:
    """An integer asks for that one test, and anything else for a joint test."""
    return horizons is None or np.iterable(horizons)


def rule_for(horizons: Any, joint_rule: Rule) -> Rule:
    """`joint_rule`, or for an integer horizon the test of that row."""
    return joint_rule if is_joint(horizons) else Row()
