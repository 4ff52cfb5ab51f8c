"""The conventions of CRSP, the usual source of US stock prices and returns in research."""

import re
from collections.abc import Iterator

import numpy as np

from sm_vr.core.base.checks import counted
from sm_vr.core.dates.parsing.cells import CellType, Column
from sm_vr.readers.table import Table

_PRICES = re.compile(r"(alt|open|dl|dly|mth)?prc|bidlo|askhi", re.IGNORECASE)
_RETURNS = re.compile(r"(dl|dly|mth)?retx?", re.IGNORECASE)
_IDENTIFIERS = re.compile(r"l?perm(no|co)", re.IGNORECASE)
_LETTERS = frozenset("ABCDEPST")
_CODES = (-44, -55, -66, -77, -88, -99)


def letter_codes(column: Column) -> np.ndarray:
    """Which cells are letters that say why a return is missing."""
    letters = column.cells.by_shape(_LETTERS.__contains__)
    if letters.any():
        letters &= _are_returns(
            column, column.cells.floats()[column.cells.kinds == CellType.NUMBER]
        )
    return letters


def apply_conventions(column: Column, values: np.ndarray, table: Table) -> Iterator[str]:
    """Correct the values in place, and say what was done."""
    negative = values < 0
    if negative.any() and _are_returns(column, values):
        for code in _CODES if (values < -1).any() else ():
            if (hits := values == code).any():
                values[hits] = np.nan
                yield f"Took {code} as CRSP's code for no return ({counted(hits.sum(), 'time')})"
        return
    from_crsp = any(_IDENTIFIERS.fullmatch(each.name) for each in table.columns)
    named = any(map(_PRICES.fullmatch, column.parts))
    if named and from_crsp and (zero := values == 0).any():
        values[zero] = np.nan
        yield f"Took 0 as CRSP's code for a missing price ({counted(zero.sum(), 'time')})"
    if not negative.any():
        return
    mirrored, prices = _mirrors_neighbours(values), counted(negative.sum(), "negative price")
    if (named and (from_crsp or mirrored)) or (from_crsp and mirrored):
        np.abs(values, out=values)
        yield f"Dropped the sign of {prices}, CRSP's mark for an average of bid and ask,"
    elif named or mirrored:
        yield f"Kept {prices}, though in CRSP's files the sign marks an average of bid and ask,"


def _are_returns(column: Column, values: np.ndarray) -> bool:
    """Whether the values, codes aside, are returns as fractions: none loses more than all."""
    rest = values[~np.isnan(values) & ~np.isin(values, _CODES)]
    if not len(rest) or rest.min() < -1:
        return False
    typical = len(rest) >= 20 and 0.2 < np.mean(rest < 0) < 0.8 and np.median(np.abs(rest)) < 0.2
    return bool(typical) or any(map(_RETURNS.fullmatch, column.parts))


def _mirrors_neighbours(values: np.ndarray) -> bool:
    """Whether the series keeps its size wherever it changes sign, as no real series does."""
    known = values[np.abs(values) > 0]
    flips = np.flatnonzero(np.diff(known < 0))
    sizes = np.abs(np.log(np.abs(known[flips + 1] / known[flips])))
    return bool(len(flips) and sizes.max() < 0.3 and np.ptp(np.abs(known)) > 0)
