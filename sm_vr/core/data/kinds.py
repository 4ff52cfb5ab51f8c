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
_IN_LOGS = re.compile(r"(?<![a-z])(log|logs|ln|logged)(?![a-z])|^(log|ln)(p|ret|close|gdp|index)")


def _persistence(values: FloatArray, lag: int = 1) -> float:
    """The autocorrelation at `lag`, from the size of the changes, so that a trend counts too."""
    spread = float(sum_of_squares(demeaned(values)))
    changes = values[lag:] - values[:-lag]
    return 1 - float(row_dots(changes, changes)) / (2 * spread) if spread > 0 else 1.0


def _has_no_memory(values: FloatArray, period: int | None = None) -> bool:
    """Whether the values forget their past. `period` is given by a seasonal test."""
    if _persistence(values) >= 0.5:
        return False
    # Ranks keep one bad tick from hiding the persistence of all the other values.
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    if _persistence(ranks) >= 0.5:
        return False
    lags = [lag for lag in (2, 3, 4, 5, 6, 7, 12, period or 1) if lag <= len(values) // 4]
    repeats = [lag for lag in lags if _persistence(ranks, lag) > 0.5 + len(values) ** -0.5]
    if repeats and period is None:
        # Seasonal returns repeat themselves too, but the totals of their cycles do not persist.
        lag = max(repeats, key=lambda lag: _persistence(ranks, lag))
        totals = ranks[: len(values) // lag * lag].reshape(-1, lag).sum(axis=1)
        return len(totals) >= 8 and _persistence(totals) < 0.35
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
    evidence, plainly_low = len(values) * (1 - rho), rho < 0.5 - len(values) ** -0.5
    if kind == "return":
        if (rho > 0.85 and evidence < _NO_UNIT_ROOT) or (rho > 0.6 and values.min() > 0):
            warn(
                "The series looks like prices or levels, not returns: its first autocorrelation "
                f"is {rho:.2f}. If so, pass {_PRICE} or {_LEVEL}.",
                notes,
            )
    elif plainly_low and _has_no_memory(values, period):
        message = (
            f"The series looks like returns, not {kind}s: its first autocorrelation is "
            f"{rho:.2f}. If so, pass {_RETURN}, or it is differenced twice."
        )
        # A short random walk looks like this now and then.
        warn(message, notes) if evidence > _NO_UNIT_ROOT else notes.append(message)
    elif kind == "level" and values.max() > 5 * values.min() > 0:
        moves, high = np.abs(np.diff(values)), values[:-1] > values[:-1].mean()
        if high.any() and moves[high].mean() > 2 * moves[~high].mean():
            notes.append(
                "The changes grow with the level, as those of prices do. The series was tested "
                f"as given; {_PRICE} takes logs first."
            )


def guess_kind(values: FloatArray, name: str | None) -> tuple[Kind, str]:
    """The likeliest kind of a series with no missing values, and the reason in words."""
    zeros = values == 0
    # Zeros that stand in for missing prices must be refused, not tested as crashes.
    if 0 < zeros.sum() < len(values) / 20 and values.min() == 0:
        rest = values[~zeros]
        if rest.min() > 5 * np.abs(np.diff(rest)).mean() and _persistence(rest) > 0.5:
            values = rest
    if len(values) > 2 and abs(values.mean()) < 2 * values.std() and _has_no_memory(values):
        return "return", "it has little persistence around a small mean"
    if np.any(values <= 0):
        return "level", "it is not all positive, and does not look like returns"
    # Bloomberg marks London shares with LN.
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w) LN\b", " ", name or "").lower()
    if _IN_LOGS.search(words):
        return "level", "its name says that it is in logs"
    return "price", "it is positive throughout"
