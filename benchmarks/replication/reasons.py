"""Why cells differ from print. A reason explains a miss; it never takes the cell out of a count."""

import re

from .comparison import LIMIT

CHANCE = f"No cause found, and the gap is under {LIMIT + 1:g}: it may be chance"
UNEXPLAINED = "No cause found"

# A pattern for the tables, one for a cell's row and column joined by a comma, and the reason.
_REASONS = [
    ("lm-1a", "n=512 q=128, z1 10%", "The scanned cell is not the sum of its two tails"),
    ("lm-1b", "n=32 q=4, z2 upper 10%", "The scanned tails do not add up to their total"),
    ("lm-1b", "n=32 q=4, Q2 1%", "Scanned as zero, in a row that has another false zero"),
    ("lm-2", ".*", "The paper's t fits a residual variance over n, not n − 3: see the variant"),
    ("lm-3a", "n=512, D-F .*", "The scan cut these cells in two, on a page that lies sideways"),
    ("lm-4", "n=(64 q=8, 5|512 q=256, 10|1024 q=4, 5)%", "The scan lost the minus sign"),
    ("lm-5a", "n=1024( q=(64|128|256|512))?, .*", "The scan damaged these last rows"),
    (
        "lm-5e",
        ".*, D-F .*",
        "No cause found. The same test agrees in Tables 3b and 5b to 5d, and the same samples "
        "agree for z1 and Q1",
    ),
    (
        "cd-2",
        ".* P-P, .*",
        "No cause found. The paper does not say where its critical values come from; ours are "
        "those of Φ3",
    ),
    ("cd-3a", "n=256 Z1, phi=0.96 10%", "The printed power is below that at 5%, which cannot be"),
    ("cd-3[ab]", ".* D-F, .*", "The paper seems to reject in both tails of Φ3: see the variant"),
    (
        "cd-3c",
        ".* D-F, .*",
        "Both tails of Φ3 explain a part. The printed power also keeps rising with n, though Φ3 "
        "has a limiting law under this process",
    ),
    ("cd-3[ab]", ".* P-P, .*", "No cause found. The paper does not give its critical values"),
    (
        "cd-3c",
        ".* P-P, .*",
        "The printed power rises with n, though this process has a unit root and Z(Φ3) is built "
        "to hold its size under it",
    ),
    ("tnz-2", ".*", "The paper's AR(1) seems to start at zero: see the variant"),
    (
        "acot-[12][ab]",
        ".*",
        "The paper seems to give each weekday its own IGARCH series here too: see the variant",
    ),
    (
        "acot-6a",
        ".*",
        "No cause found. The paper does not state the lag order; ours has no lagged difference, "
        "and one moves the figures past print: see the variant",
    ),
    ("acot-10", "rho=0.6, lag 3", "A misprint: its row and column follow −ρ^k/4"),
]


def reason(table: str, row: str, column: str, gap: float) -> str:
    """The first reason that covers a cell that does not agree."""
    for tables, cells, text in _REASONS:
        if re.fullmatch(tables, table) and re.fullmatch(cells, f"{row}, {column}"):
            return text
    return CHANCE if abs(gap) <= LIMIT + 1 else UNEXPLAINED
