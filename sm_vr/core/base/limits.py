"""The limits on work, which keep a call under 3 GB. Past them it is refused at once."""

from sm_vr.core.base.findings import InfeasibleTestError

MOST_HORIZONS, MOST_LAGS = 2_000, 400
#: The most returns that can be weighted by their volatility.
MOST_WEIGHTED = 15_000_000
LONGEST_PERIOD, LONGEST_JOHANSEN_PERIOD, LONGEST_DAMPED_PERIOD = 1_000, 60, 400
#: The most values in a regression's design: its rows times its seasons, lags and regressors.
LARGEST_DESIGN = 30_000_000


def check_limit(count: int, most: int, what: str, way: str) -> None:
    """Refuse a `count` of `what` that is over the `most`, and name the `way` out."""
    if count > most:
        raise InfeasibleTestError(
            f"{count:,} {what} are past the limit of {most:,}. {way}", "limit"
        )


def check_seasonal(rows: int, period: int, others: int = 0, longest: int = LONGEST_PERIOD) -> None:
    """Refuse a seasonal regression with too many seasons, or too many values in its design."""
    way = "Use a coarser frequency or a shorter period"
    check_limit(
        period,
        longest,
        "seasons",
        f"{way}; hegy takes up to {LONGEST_PERIOD:,}." if longest < LONGEST_PERIOD else f"{way}.",
    )
    what = f"values in the design, from {rows:,} observations and {period + others:,} terms,"
    check_limit(rows * (period + others), LARGEST_DESIGN, what, f"{way}, or a part of the sample.")
