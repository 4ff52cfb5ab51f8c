"""Tell returns from prices and levels by the look of the data."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

import numpy as np

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots, sum_of_squares
from sm_vr.core.base.checks import warn
from sm_vr.core.base.findings import Option

Kind = Literal["level", "price", "return"]
KINDS = ("level", "price", "return")
_LEVEL, _PRICE, _RETURN = (Option("kind", kind) for kind in KINDS)

# For a random walk, n (1 - rho) is above this less than once in a thousand samples.
_NO_UNIT_ROOT = 30
# First autocorrelations. Below the first, values are nearer to noise than to a walk. Returns are
# below the second, even those of small firms; a spread that reverts quickly is above it. Above the
# third no series is returns, nor above the fourth if it is always positive.
_MEMORYLESS, _RETURNS, _PERSISTENT, _PERSISTENT_IF_POSITIVE = 0.5, 0.35, 0.85, 0.6
# The seasonal lags of common calendars; and the fewest cycles whose totals tell anything.
_USUAL_PERIODS, _FEWEST_CYCLES = (2, 3, 4, 5, 6, 7, 12), 8
# Returns fall on each side of zero at least this often, among those that are not zero.
_EACH_SIDE = 0.2
# Prices span more than the first factor, and move by more than the second when they are high.
_WIDE_RANGE, _GROWING_MOVES = 5, 2
# Zeros stand in for missing prices if they are rarer than the first share, and the lowest other
# value is more than the second number of ordinary moves above them.
_FEW_ZEROS, _FAR_FROM_ZERO = 0.05, 5
_AS_RETURNS = re.compile(r"(?<![a-z])(ret|rets|retx|returns?|pnl)(?![a-z])|^(log|ln)ret")
_AS_LEVEL = re.compile(r"spread|anomal|temp|resid|basis|gap|balance|inflation|growth")
_IN_LOGS = re.compile(r"(?<![a-z])(log|logs|ln|logged)(?![a-z])|^(log|ln)(p|ret|close|gdp|index)")


def _persistence(values: FloatArray, lag: int = 1) -> float:
    """The autocorrelation at `lag`, from the size of the changes, so that a trend counts too."""
    spread = float(sum_of_squares(demeaned(values)))
    changes = values[lag:] - values[:-lag]
    return 1 - float(row_dots(changes, changes)) / (2 * spread) if spread > 0 else 1.0


def _has_no_memory(values: FloatArray, period: int | None = None) -> bool:
    """Whether the values forget their past. `period` is given by a seasonal test."""
    if _persistence(values) >= _MEMORYLESS:
        return False
    # Ranks keep one bad tick from hiding the persistence of all the other values.
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    if _persistence(ranks) >= _MEMORYLESS:
        return False
    lags = [lag for lag in (*_USUAL_PERIODS, period or 1) if lag <= len(values) // 4]
    repeats = [lag for lag in lags if _persistence(ranks, lag) > _MEMORYLESS + len(values) ** -0.5]
    if repeats and period is None:
        # Seasonal returns repeat themselves too, but the totals of their cycles do not persist.
        lag = max(repeats, key=lambda lag: _persistence(ranks, lag))
        totals = ranks[: len(values) // lag * lag].reshape(-1, lag).sum(axis=1)
        return len(totals) >= _FEWEST_CYCLES and _persistence(totals) < _RETURNS
    return not repeats


_settled: ContextVar[bool] = ContextVar("settled", default=False)


@contextmanager
def kind_settled() -> Iterator[None]:
    """Inside this block no series is said to look like another kind: a level may be stationary."""
    token = _settled.set(True)
    try:
        yield
    finally:
        _settled.reset(token)


def check_look(values: FloatArray, kind: str, notes: list[str], period: int | None = None) -> None:
    """Warn if the values, as the user gave them, plainly belong to another `kind`."""
    if _settled.get():
        return
    rho = _persistence(values)
    evidence, plainly_low = len(values) * (1 - rho), rho < _MEMORYLESS - len(values) ** -0.5
    if kind == "return":
        if (rho > _PERSISTENT and evidence < _NO_UNIT_ROOT) or (
            rho > _PERSISTENT_IF_POSITIVE and values.min() > 0
        ):
            warn(
                "The series looks like prices or levels, not returns: its first autocorrelation "
                f"is {rho:.2f}. If so, pass {_PRICE} or {_LEVEL}.",
                notes,
            )
    elif plainly_low and (kind == "price" or values.min() < 0) and _has_no_memory(values, period):
        message = (
            f"The series looks like returns, not {kind}s: its first autocorrelation is "
            f"{rho:.2f}. If so, pass {_RETURN}, or it is differenced twice."
        )
        # A short random walk looks like this now and then.
        warn(message, notes) if evidence > _NO_UNIT_ROOT else notes.append(message)
    elif kind == "level" and values.max() > _WIDE_RANGE * values.min() > 0:
        moves, high = np.abs(np.diff(values)), values[:-1] > values[:-1].mean()
        if high.any() and moves[high].mean() > _GROWING_MOVES * moves[~high].mean():
            notes.append(
                "The changes grow with the level, as those of prices do. The series was tested "
                f"as given; {_PRICE} takes logs first."
            )


def _words(name: str | None) -> str:
    # Bloomberg marks London shares with LN.
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w) LN\b", " ", name or "").lower()


def named_as_logs(name: str | None) -> bool:
    """Whether a series' name says that it is in logs already."""
    return bool(_IN_LOGS.search(_words(name)))


def _are_returns(values: FloatArray, name: str | None) -> bool:
    """Whether values fall on both sides of zero and forget their past, unlike counts or spreads."""
    sides = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
    if len(values) < 3 or not _has_no_memory(values):
        return False
    if _AS_RETURNS.search(_words(name)) and sides[1]:
        return True
    balanced = min(sides) > _EACH_SIDE * sum(sides)
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    # The autocorrelation of a short sample is allowed half a standard error more.
    forgets = _persistence(ranks) < _RETURNS + len(values) ** -0.5 / 2
    return bool(balanced) and forgets and not _AS_LEVEL.search(_words(name))


def guess_kind(values: FloatArray, name: str | None) -> tuple[Kind, str]:
    """The likeliest kind of a series with no missing values, and the reason in words."""
    zeros = values == 0
    # Zeros that stand in for missing prices must be refused, not tested as crashes.
    if 0 < zeros.sum() < _FEW_ZEROS * len(values) and values.min() == 0:
        rest = values[~zeros]
        far = rest.min() > _FAR_FROM_ZERO * np.abs(np.diff(rest)).mean()
        if far and _persistence(rest) > _MEMORYLESS:
            values = rest
    if _are_returns(values, name):
        return "return", "it falls on both sides of zero, and has little persistence"
    if np.any(values <= 0):
        return "level", "it is not all positive"
    if named_as_logs(name):
        return "level", "its name says that it is in logs"
    return "price", "it is positive throughout"
