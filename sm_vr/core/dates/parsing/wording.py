"""Text from a file, made fit for a one-line message."""

from collections.abc import Iterable


def quote(text: object, limit: int = 60) -> str:
    """The text in quotes, cut short, with line breaks and control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listing(names: Iterable[object], limit: int = 12) -> str:
    """The first few names in quotes, and a count of the rest."""
    names = list(names)
    shown = ", ".join(map(quote, names[:limit]))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def reason(error: Exception) -> str:
    """A library's complaint, in quotes."""
    return quote(" ".join(str(error).split()) or type(error).__name__, limit=120)
