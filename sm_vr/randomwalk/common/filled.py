"""Signs that a series was filled in between fewer real values: repeated, or interpolated."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, demeaned
from sm_vr.core.base.findings import Note
from sm_vr.core.data.input import Sample
from sm_vr.core.dates.clock import local_times
from sm_vr.core.dates.labels import is_dated
from sm_vr.randomwalk.common.kernels import autocorrelations

# Fewer real values than this are evenly spaced too often by chance.
_FEWEST_KNOTS = 8
# A gap is a whole number of steps if it is this near: a holiday takes one weekday in five.
_OFF_STEP, _SHARE_ON_STEP = 0.21, 0.9
# Values from a coarser frequency are half of all, or fewer. This leaves room for a few odd ones.
_MOSTLY = 0.45
# On a straight line, the usual bend is under this share of that at a knot, rounding and all.
_STRAIGHT = 0.15
# Lines through every second value of a walk give its returns a first autocorrelation of 0.5.
_LEAST_ON_LINES = 0.2
# Exact continuations of a line are worth naming from this share on, if well above chance.
_NOTICEABLE, _OVER_CHANCE = 0.05, 3
# The first autocorrelation of the third differences of a level is -2/3 for a walk, and -1/2 or
# less for any AR(1) in the returns. Curves through every second value, or fewer, are above this.
_SMOOTH, _FEWEST_FOR_CURVES = -0.1, 48
# The returns along such a curve have a first autocorrelation well above this.
_PERSISTENT = 0.5


class Filling(NamedTuple):
    """How a series looks to have been filled in."""

    #: "repeated", "straight" or "curved".
    way: str
    #: The share of the values that are not real; None if that cannot be told.
    share: float | None = None
    #: The usual number of returns from one real value to the next, if there is one.
    step: int | None = None
    #: If only some values are filled in, the returns that end on the others.
    real: BoolArray | None = None


def _step(places: IntArray) -> int | None:
    """The spacing, of two or more, of a regular grid of which `places` are a good part."""
    if len(places) < _FEWEST_KNOTS:
        return None
    gaps = np.sort(np.diff(places))
    # Longer gaps may be several steps. Those up to 1.3 times a short one are single.
    step = int(gaps[gaps.searchsorted(1.3 * gaps[len(gaps) // 5], side="right") // 2])
    if step < 2 or gaps.mean() > 3 * step:
        return None
    on_grid = np.abs(gaps / step - np.maximum(np.rint(gaps / step), 1)) <= _OFF_STEP
    return step if on_grid.mean() >= _SHARE_ON_STEP else None


def _knot_step(slopes: FloatArray) -> int | None:
    """The spacing of the bends, if the slope changes on a regular grid and hardly in between."""
    bends = np.abs(np.diff(slopes))
    ordered, count = np.sort(bends), len(bends) // 2
    usual = ordered[int(_MOSTLY * len(bends))]
    while count >= _FEWEST_KNOTS:
        largest = ordered[-count:]
        # The bends of a fixed seasonal pattern are all alike, and those at real values are not.
        stand_out = usual < _STRAIGHT * largest[count // 2] and largest[-1] > 1.5 * largest[0] > 0
        if stand_out and (step := _step(np.flatnonzero(bends >= largest[0]))):
            return step
        count //= 2
    return None


def _continued(slopes: FloatArray) -> BoolArray | None:
    """Whether each slope, not zero, is the same as the next; None if that is rare, or chance."""

    def same(lag: int) -> BoolArray:
        return np.abs(slopes[lag:] - slopes[:-lag]) < 1e-7 * np.abs(slopes[lag:])

    # Prices on a coarse grid repeat their moves at any distance.
    next_one, chance = same(1), same(len(slopes) // 7 + 2).mean()
    least = max(_NOTICEABLE, _OVER_CHANCE * chance, _FEWEST_KNOTS / len(slopes))
    return np.append(next_one, False) if next_one.mean() >= least else None


def _is_curved(returns: FloatArray) -> bool:
    """Whether even the third differences of the level lack the jaggedness that any noise gives."""
    while len(returns) >= _FEWEST_FOR_CURVES:
        thirds = np.diff(returns, 2)
        # A few wild values can sway the autocorrelation, but not that of the signs.
        stack = demeaned(np.array([returns[2:], thirds, np.sign(thirds)]))
        first, *third = autocorrelations(stack, 1)[:, 0]
        if not first > _PERSISTENT:
            break
        if min(third) > _SMOOTH:
            return True
        # Rounding roughens a curve with many steps between its knots, but less at longer steps.
        returns = returns[:-1:2] + returns[1::2]
    return False


def find_filling(returns: FloatArray, index: pd.Index | None = None) -> Filling | None:
    """How the levels behind `returns` look to have been filled in. Usually they do not."""
    if len(returns) < 2 * _FEWEST_KNOTS:
        return None
    moves = np.flatnonzero(returns)
    if len(moves) <= (1 - _MOSTLY) * len(returns) and (step := _step(moves)):
        return Filling("repeated", 1 - 1 / step, step)
    with np.errstate(all="ignore"):
        # A line may be straight in the values or in their exponentials, by the row or by the clock.
        slopes = [returns, np.diff(np.exp(np.cumsum(returns)), prepend=1.0)]
        if index is not None and is_dated(index):
            spans = np.diff(local_times(index)).astype(float)
            slopes += [each / np.append(spans[0], spans) for each in slopes]
        slopes = [each for each in slopes if np.isfinite(each).all()]
        correlated = autocorrelations(demeaned(returns[None]), 1)[0, 0] > _LEAST_ON_LINES
        for each in slopes if correlated else ():
            if step := _knot_step(each):
                return Filling("straight", 1 - 1 / step, step)
        lines = [found for each in slopes if (found := _continued(each)) is not None]
        filled = max(lines, key=np.count_nonzero, default=np.zeros(1, dtype=bool))
        if (share := float(filled.mean())) >= _MOSTLY:
            return Filling("straight", share)
        if _is_curved(returns):
            return Filling("curved")
    return Filling("straight", share, real=~filled) if share else None


def filling_note(filling: Filling, evidence: str = "") -> Note:
    """The note that names a filling as the cause of a rejection."""
    way, share, step, _ = filling
    if way == "repeated":
        text = (
            f"The series moves only about once in {step} dates, as if it was repeated from a "
            "coarser frequency. With a drift, such steps look like mean reversion."
        )
    elif way == "curved":
        text = (
            "The series is as smooth as a curve, as if it was interpolated from a coarser "
            "frequency, or smoothed. That alone looks like momentum."
        )
    else:
        where = f"bend about once in {step} dates" if step else f"hold {share:.0%} of its values"
        text = (
            f"The series runs along straight lines that {where}, as if it was interpolated. That "
            "alone looks like momentum."
        )
    kind = "repeated" if way == "repeated" else "interpolated"
    return Note(
        f"{text}{evidence} Test only the values that were observed.", kind, step=step, share=share
    )


def filling_notes(sample: Sample) -> list[str]:
    """The note for a rejection on returns that are mostly filled in."""
    filling = find_filling(sample.values, sample.index)
    return [filling_note(filling)] if filling and filling.real is None else []
