"""Checks of arguments, and the package's warning."""

import inspect
import numbers
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class DataWarning(UserWarning):
    """The result was computed, but something about the data may make it misleading.

    Its text is also in the result's ``notes``.

    Examples
    --------
    >>> import warnings, sm_vr
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", sm_vr.DataWarning)
    ...     returns = sm_vr.datasets.load_wti().dropna().diff()
    ...     print(sm_vr.lo_mackinlay(returns).notes[-1])
    The series looks like returns...
    """


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the package's warnings in a list. Unlike ``catch_warnings`` it is safe in threads."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def warn(message: str, notes: list[str]) -> None:
    """Add `message` to `notes` and raise it as a warning at the caller's own line."""
    notes.append(message)
    held = _held.get()
    if held is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sm_vr."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def choice(name: str, value: T, choices: Collection[str]) -> T:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(f'"{option}"' for option in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def integer(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int if it is a whole number of at least `minimum`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def integers(name: str, values: Any, minimum: int) -> tuple[int, ...]:
    """Return one or several whole numbers, in rising order."""
    several = np.iterable(values) and not isinstance(values, str)
    items = np.asarray(list(values) if several else [values], dtype=object).tolist()
    if not items:
        raise ValueError(f"{name} is empty. Give at least one whole number, from {minimum} up.")
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    ordered = sorted(integer(f"Each of {name}", item, minimum) for item in items)
    if len(set(ordered)) < len(ordered):
        raise ValueError(f"{name} has a repeated value: {ordered}. Give each one once.")
    return tuple(ordered)


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False: the text "False" must not count as true."""
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def probability(name: str, value: Any) -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.05 for 5%, not {value!r}.")
    return float(value)


def counted(number: int, noun: str) -> str:
    """A count with its noun, for messages: "1 holiday", "1,200 holidays"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
