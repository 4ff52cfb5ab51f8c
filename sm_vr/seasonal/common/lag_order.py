"""The choice of lags in the HEGY and Johansen tests, and the words that their summaries share."""

from typing import Any

from sm_vr.core.base.checks import counted, integer

NO_CHOICE_OF_DIFFERENCES = (
    "This test counts at most one unit root at each frequency, and often rejects a root that moves "
    "the series only slowly. So removing the roots that it finds can leave one in. To choose "
    "differences, use select_differencing."
)


def lag_options(name: str, lags: Any, max_lags: Any) -> tuple[str | None, int | None]:
    """The criterion (None for a fixed order) and the longest order (None for the default)."""
    longest = None if max_lags is None else integer("max_lags", max_lags, 0)
    if isinstance(lags, str) or lags is None:
        if lags not in ("aic", "bic"):
            raise ValueError(f'{name} must be a whole number, "aic" or "bic", not {lags!r}.')
        return lags, longest
    order = integer(name, lags, 0)
    if longest is not None and order > longest:
        raise ValueError(
            f'{name}={order} is above max_lags={longest}, which limits "aic" and "bic". Leave '
            "max_lags out."
        )
    return None, order


def lags_text(order: int, noun: str, criterion: str | None, longest: int) -> str:
    """The order and where it came from: "3 lags (AIC, from 0 to 12)"."""
    source = "" if criterion is None else f" ({criterion.upper()}, from 0 to {longest})"
    return counted(order, noun) + source


def lags_notes(order: int, criterion: str | None, longest: int) -> list[str]:
    """A note if the criterion may have wanted more lags than it was offered."""
    if criterion is None or order < longest:
        return []
    if not longest:
        return [f"{criterion.upper()} had no lags to choose from, so none were used."]
    return [
        f"{criterion.upper()} chose the longest order that it compared, {longest}. Check the "
        "result with a larger max_lags."
    ]
