"""Refusals, notes and options as values. Words are made from them, and nothing reads the words."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

Obstacle = Literal["short", "values", "variation", "calendar", "fit", "limit"]


class InfeasibleTestError(ValueError):
    """This test cannot run on this series, though it might on another.

    A report or a study skips a test for this reason alone. Any other error stops it.

    Attributes
    ----------
    kind : {"short", "values", "variation", "calendar", "fit", "limit"}
        The series is too short, holds unusable values, varies too little, or lacks the calendar
        that the test needs; a model could not be fitted; or the work is past a stated limit.

    Examples
    --------
    >>> import sm_vr
    >>> try:
    ...     sm_vr.variance_ratio([1.0, 2.0, 4.0])
    ... except sm_vr.InfeasibleTestError as error:
    ...     print(error.kind)
    short
    """

    def __init__(self, message: str, kind: Obstacle) -> None:
        super().__init__(message)
        self.kind = kind

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.kind)


class Note(str):
    """A sentence for a result's ``notes`` that also has a `kind`, and the `fields` behind it."""

    kind: str
    fields: dict[str, Any]

    def __new__(cls, text: str, kind: str = "", **fields: Any) -> "Note":
        note = super().__new__(cls, text)
        note.kind, note.fields = kind, fields
        return note


def kind_of(note: str) -> str:
    """The kind of a note; empty for plain text, as in a result stored by an earlier release."""
    return note.kind if isinstance(note, Note) else ""


#: The flag for each option, or for each pair of an option and its value. Empty in Python.
Flags = Mapping[str | tuple[str, Any], str]
_flags: ContextVar[Flags | None] = ContextVar("flags", default=None)


def current_flags() -> Flags:
    """The flags in force here, to be passed on to a worker."""
    return _flags.get() or {}


@contextmanager
def spelled_as(flags: Flags) -> Iterator[None]:
    """Inside this block, an `Option` that has a flag is written as that flag."""
    token = _flags.set(flags)
    try:
        yield
    finally:
        _flags.reset(token)


@dataclass(frozen=True)
class Option:
    """An argument named in a message: ``kind="price"`` in Python, ``--kind price`` in a shell."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        flags, value = current_flags(), self.value
        if isinstance(value, bool) and (self.name, value) in flags:
            return flags[self.name, value]
        # A reader of the command's output should not look for a flag that it lacks.
        where = " (in Python)" if flags else ""
        if value is ...:
            return flags.get(self.name, f"{self.name}={where}")
        text = str(value)
        quoted = f'"{text}"' if text.isprintable() and not {'"', "\\"} & set(text) else repr(text)
        if self.name in flags:
            return f"{flags[self.name]} {text if re.fullmatch(r'[0-9A-Za-z_]+', text) else quoted}"
        return f"{self.name}={quoted if isinstance(value, str) else text}{where}"
