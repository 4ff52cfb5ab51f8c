"""What would mislead the score: spikes, shifts, collapses, and a variance that changes."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from sm_vr.core.base.arrays import FloatArray
from sm_vr.differencing.cycles import EASTER_DAYS, has_easter
from sm_vr.differencing.score import Fit, Scorer, Term
from sm_vr.randomwalk.common.volatility import volatility_scale

# The t-ratio at which an event is found, and that at which it stays once all are fitted together.
_FOUND, _KEPT = 5.0, 3.5
MOST_EVENTS, _VALUES_PER_EVENT = 12, 8
# The share of each kind of event that is left one observation later.
_SHAPES = [("spike", 0.0), ("shift", 1.0), *(("collapse", left) for left in (0.5, 0.7, 0.8, 0.9))]
_RECOVERY_COST = 4.0
_NEIGHBOURS, _NORMAL_MAD = 25, 0.6745
# No shock counts for more than this many standard deviations, so none can decide alone.
_LARGEST_SHOCK = 3.5


def _aligned(scorer: Scorer, fit: Fit) -> tuple[FloatArray, np.ndarray]:
    """A fit's shocks at the series' positions, and where they exist and count."""
    lost = len(scorer.values) - len(fit.shocks)
    counts = scorer.used & scorer.series.observed & (np.arange(len(scorer.values)) >= lost)
    return np.pad(fit.shocks, (lost, 0)) * counts, counts


def _spreads(scorer: Scorer, sizes: FloatArray, counts: np.ndarray) -> FloatArray:
    """A robust standard deviation for each shock: the sample's, its neighbours' or its season's."""
    own = sizes[counts]
    # Where most shocks are tiny, as on a peg, the ordinary moves are not all events.
    spreads = np.full(len(sizes), max(np.median(own), np.quantile(own, 0.9) / 3, 1e-6))
    spreads[counts] = np.maximum(spreads[0], ndimage.median_filter(own, _NEIGHBOURS))
    period = scorer.lag
    if period and len(sizes) >= 8 * period:
        turns = sizes[: len(sizes) // period * period].reshape(-1, period)
        spreads = np.maximum(spreads, np.resize(np.median(turns, axis=0), len(sizes)))
    # A median of a few values is often too small.
    return spreads / _NORMAL_MAD * (1 + 8 / len(own))


def _further_events(scorer: Scorer, fit: Fit) -> tuple[Term, ...]:
    """Further events, the plainest first. Each is taken out before the next is sought."""
    shocks, counts = _aligned(scorer, fit)
    length, (ar, ma) = len(shocks), scorer.polynomials(fit)
    weights = counts / _spreads(scorer, np.abs(shocks), counts) ** 2
    filters = [(ar, np.convolve(ma, [1, -decay])) for _, decay in _SHAPES]
    marks = np.array([signal.lfilter(*pair, np.eye(1, length)[0]) for pair in filters])
    information = signal.fftconvolve(marks**2, weights[None, ::-1], axes=1)[:, length - 1 :: -1]
    information = np.maximum(information, 1e-9 * information.max())
    allowed = np.tile(scorer.series.observed, (len(filters), 1))
    # At either end a shift is a spike.
    allowed[1:, [0, 1, -1]] = False
    found = [term for term in scorer.events if term.at >= 0]
    allowed[:, [term.at for term in found]] = False
    known = len(found)
    while len(found) < min(MOST_EVENTS, counts.sum() // _VALUES_PER_EVENT):
        sums = np.array([signal.lfilter(*pair, (shocks * weights)[::-1])[::-1] for pair in filters])
        ratios = np.abs(sums) / np.sqrt(information) * allowed
        # A collapse has one more parameter, its speed of recovery.
        fits = ratios**2 - _RECOVERY_COST * (np.arange(len(_SHAPES)) > 1)[:, None]
        kind, at = map(int, np.unravel_index(fits.argmax(), fits.shape))
        if ratios[kind, at] < _FOUND:
            break
        shocks[at:] -= sums[kind, at] / information[kind, at] * marks[kind, : length - at]
        allowed[:, at] = False
        found.append(Term(_SHAPES[kind][0], at, shape=_SHAPES[kind][1]))
    return tuple(found[known:])


def _with_easter(scorer: Scorer, fit: Fit) -> tuple[Scorer, Fit]:
    """The scorer and the fit with the likeliest effect of Easter, if that is a clear one."""
    terms = [Term("easter", shape=days) for days in EASTER_DAYS]
    trials = [replace(scorer, events=(*scorer.events, term)) for term in terms]
    fits = [trial.fit(fit.candidate, fit.errors) for trial in trials]
    ratios = [abs(own.t_ratios[term][0]) for own, term in zip(fits, terms, strict=True)]
    best = int(np.argmax(ratios))
    return (trials[best], fits[best]) if ratios[best] > _KEPT else (scorer, fit)


def find_events(scorer: Scorer, fit: Fit) -> tuple[Term, ...]:
    """The events that stand out from a fit, with those already known. Easter is sought first."""
    known = any(term.kind == "easter" for term in scorer.events)
    if has_easter(scorer.series.seasons) and scorer.lag and not known:
        scorer, fit = _with_easter(scorer, fit)
    events = scorer.events + _further_events(scorer, fit)
    if events == scorer.events:
        return events
    ratios = replace(scorer, events=events).fit(fit.candidate, fit.errors).t_ratios
    return tuple(term for term in events if abs(ratios[term][0]) > _KEPT)


def _gain(squares: FloatArray, variances: FloatArray, before: FloatArray) -> float:
    """What other variances add to a Gaussian likelihood, whose scale is concentrated out."""
    scales = np.log(np.mean(squares / before) / np.mean(squares / variances))
    return float(len(squares) * scales + np.log(before / variances).sum()) / 2


def find_variances(scorer: Scorer, fit: Fit) -> tuple[FloatArray, list[str]]:
    """The variance of each shock, and how it was found to change: "over time", "by season"."""
    shocks, counts = _aligned(scorer, fit)
    counts[[term.at for term in scorer.events if term.at >= 0]] = False
    squares = shocks[counts] ** 2
    squares = squares / (squares.mean() or 1.0) + 1e-6
    cost, variances, ways = np.log(len(squares)) / 2, np.ones(len(squares)), []
    if scorer.lag and len(squares) >= 8 * scorer.lag:
        season = scorer.series.season[counts]
        means = (np.bincount(season, squares) + 1) / (np.bincount(season) + 1)
        # Fat tails make the seasons' variances differ more by chance.
        tails = max(np.var(squares / means[season]) / 2, 1.0)
        if _gain(squares, means[season], variances) > scorer.lag * cost * tails:
            variances, ways = means[season], ["by season"]
    predicted = variances * volatility_scale(shocks[counts] / np.sqrt(variances)) ** 2
    if _gain(squares, predicted, variances) > 2 * cost:
        variances, ways = predicted, [*ways, "over time"]
    variances = variances * (squares / variances).mean()
    places = np.flatnonzero(counts)
    every = np.interp(np.arange(len(shocks)), places, variances)
    every[places] = np.maximum(variances, squares / _LARGEST_SHOCK**2)
    return every, ways
