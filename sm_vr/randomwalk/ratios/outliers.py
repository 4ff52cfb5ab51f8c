"""The few returns that are large enough to decide a test, and what they look like."""

from typing import NamedTuple

import numpy as np

from sm_vr.core.base.arrays import FloatArray

_MOST, _FEW_JUMPS, _NEIGHBOURS = 24, 3, 10
# In variances of the ordinary returns: about 5.5 standard deviations.
_SMALLEST_SQUARE = 30
# A bad tick is undone within this many returns.
_REACH = 3
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])


class Outlier(NamedTuple):
    """One large return, or a pair that cancels."""

    places: tuple[int, ...]
    #: "bad tick", "split" or "jump".
    looks_like: str
    #: In standard deviations of the ordinary returns.
    size: float


def _is_split(move: float, spread: float) -> bool:
    """Whether a log return is that of a round ratio, to within an ordinary move."""
    return spread < 0.05 and np.abs(abs(move) - _SPLITS).min() < 3 * spread + 0.005


def _stands_alone(squares: FloatArray, places: tuple[int, ...]) -> bool:
    """Whether returns are far larger than their neighbours, and not part of a volatile stretch."""
    first = max(places[0] - _NEIGHBOURS, 0)
    near = np.delete(squares[first : places[-1] + _NEIGHBOURS + 1], np.array(places) - first)
    # The two largest may be another bad tick.
    return bool(squares[list(places)].max() > _SMALLEST_SQUARE * 2.5 * np.sort(near)[:-2].mean())


def find_outliers(deviations: FloatArray) -> list[Outlier]:
    """The outliers among returns less their mean, largest first. Usually there are none."""
    nobs, squares = len(deviations), deviations * deviations
    # A return with less of the variance moves an autocorrelation by under a standard error or so.
    least = min(0.05, 1 / np.sqrt(nobs)) * squares.sum()
    if squares.max() < least:
        return []
    deviations = deviations - np.median(deviations)
    squares = deviations * deviations
    order = np.argsort(-squares, kind="stable")
    most = min(_MOST, max(nobs // 12, 2))
    variance = squares[order[most:]].mean()
    # What the largest returns leave is the measure, or they would hide each other.
    floor = max(_SMALLEST_SQUARE, min(0.05 * nobs, np.sqrt(nobs))) * variance
    if not variance > 1e-12 * squares.mean():
        return []
    outliers, taken, spread = [], set[int](), float(np.sqrt(variance))
    for place in order[:most][squares[order[:most]] >= floor].tolist():
        if place in taken:
            continue
        move = deviations[place]
        near = range(max(place - _REACH, 0), min(place + _REACH + 1, nobs))
        partner = min((at for at in near if at not in taken), key=lambda at: deviations[at] * move)
        size = float(abs(move) / spread)
        if abs(move + deviations[partner]) < max(0.1 * abs(move), min(4 * spread, 0.3 * abs(move))):
            outliers.append(Outlier(tuple(sorted([place, partner])), "bad tick", size))
        else:
            outliers.append(Outlier((place,), "split" if _is_split(move, spread) else "jump", size))
        taken.update(outliers[-1].places)
    # Where jumps are common they are the nature of the series, and only far larger ones stand out.
    jumps = [outlier.size for outlier in outliers if outlier.looks_like != "bad tick"]
    common = 2.5 * jumps[_FEW_JUMPS] if len(jumps) > _FEW_JUMPS else 0.0
    return [
        outlier
        for outlier in outliers
        if _stands_alone(squares, outlier.places)
        and (outlier.looks_like == "bad tick" or outlier.size > common)
    ]
