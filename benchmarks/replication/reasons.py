"""Why cells differ from print. A reason explains a miss; it never takes the cell out of a count."""

import re

from .comparison import LIMIT

CHANCE = f"No cause found; within {LIMIT + 1:g} standard errors, as chance would give"
UNEXPLAINED = "Unexplained"

_ROW_SUM = "The scanned cell is not the sum of its own two tails, or the reverse"

# Each has patterns for the table, and for its row and column joined by a comma.
_REASONS = [
    ("lm-1a", "n=512 q=128, z1 10%", _ROW_SUM),
]


def reason(table: str, row: str, column: str, gap: float) -> str:
    """The first reason that covers a cell that does not agree."""
    for tables, cells, text in _REASONS:
        if re.fullmatch(tables, table) and re.fullmatch(cells, f"{row}, {column}"):
            return text
    return CHANCE if abs(gap) <= LIMIT + 1 else UNEXPLAINED
