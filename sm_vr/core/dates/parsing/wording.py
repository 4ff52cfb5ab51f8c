"""Text from a file, made fit for a one-line message."""

from collections.abc import Iterable

#: No name that a person would type is longer.
WHOLE = 500


def quote(text: object, limit: int = 60) -> str:
    """The text in quotes, cut short, with line breaks and control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listing(names: Iterable[object], limit: int = 12, width: int = 60) -> str:
    """The first few names in quotes, and a count of the rest."""
    names = list(names)
    shown = ", ".join(quote(name, width) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def choices(names: Iterable[object]) -> str:
    """Names for the user to pass back, and so given in full."""
    return listing(names, 30, WHOLE)


def reason(error: Exception) -> str:
    """A library's complaint, in quotes."""
    return quote(" ".join(str(error).split()) or type(error).__name__, limit=120)
