"""Numbers as text, and users' text made safe for LaTeX, CSV and JSON."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.dates.labels import date_text

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"},
    **{"−": "$-$", "ρ": r"$\rho$"},
    **{character: character for character in "ßæÆøØœŒłŁıİ£€¥°§©®×±µ–—‘’“”…"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
_ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0327", '"rHvc', strict=True))
_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*|\.\d+|inf)(e[-+]?\d+)?%?")
_MINUS = re.compile(r"(?<![^\s(\[])-(?=\.?\d|inf\b)")


def percent(level: float) -> str:
    """A level with the digits that it has: 5%, 2.5%."""
    return f"{100 * level:.6g}%"


def pvalue_text(pvalue: float) -> str:
    """A p-value to three decimals, never shown as zero."""
    if math.isnan(pvalue):
        return ""
    return "<0.001" if pvalue < 0.0009995 else f"{pvalue:.3f}"


def p_equals(pvalue: float) -> str:
    """A p-value for a sentence: "p = 0.012" or "p < 0.001"."""
    text = pvalue_text(pvalue)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def number_texts(values: Iterable[float]) -> list[str]:
    """A column of numbers with the same decimals: three, or enough for the typical one."""
    array = np.array(list(values), dtype=float)
    sizes = np.abs(array[np.isfinite(array) & (array != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    decimals = max(3, 2 - math.floor(math.log10(typical)))
    form = ".3e" if decimals > 7 or typical > 1e7 else f".{decimals}f"
    return ["" if math.isnan(value) else format(value, form) for value in array]


def listed(items: Sequence[str]) -> str:
    """Items for a sentence: "a, b and c"."""
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def printable(text: str) -> str:
    """Text on one line, without the control characters that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)


def true_minus(text: str) -> str:
    """Text with a minus sign in place of each hyphen that starts a number."""
    return _MINUS.sub("−", text)


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    # pdfLaTeX stops at a letter that its fonts lack, so the code point stands in for it.
    return " " if character.isspace() else f"{{[}}U+{ord(character):04X}{{]}}"


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it stands, with a true minus sign for a number."""
    text = unicodedata.normalize("NFC", true_minus(printable(text)))
    return "".join(map(_latex_character, text)).replace("--", "-{}-")


def csv_text(text: str) -> str:
    """A cell that a spreadsheet will not run as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not _NUMBER.fullmatch(text) else text


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A table becomes a list of records; NaN and infinity, None."""
    if isinstance(value, pd.DataFrame):
        return plain(value.reset_index().to_dict("records"))
    if isinstance(value, (Mapping, pd.Series)):
        return {date_text(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray, pd.Index)):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, (bool, int, str)) else date_text(value)
