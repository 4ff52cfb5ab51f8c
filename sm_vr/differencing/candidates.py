"""The candidates, and the order in which they are compared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sm_vr.core.base.arrays import FloatArray
from sm_vr.differencing.cycles import Cycle
from sm_vr.differencing.events import find_events, find_variances
from sm_vr.differencing.score import Candidate, Fit, Scorer, Term

CONSTANT, TREND = Term("constant"), Term("trend")
# Events mislead the fit from which they are found, so they are looked for twice.
_ROUNDS = 2
# Minus the log of each candidate's prior odds. The plainest description gets the benefit of the
# doubt, as does the airline model; a change at a date of the data's choosing needs good evidence.
_LEVEL, _TWICE, _AIRLINE, _SEASONAL_ONLY = -1.0, 1.0, -1.0, 0.4
# A needless seasonal difference loses a little in each season. With few seasons that is too little
# to show, so it pays this much more, over their number.
_FEW_SEASONS = 9.0
_BREAK, _BEND, _CHANGE, _DRIFTING = 5.0, 3.0, 7.0, 3.0
# What logs must gain on levels, for each value and in all. A steady series, such as a temperature,
# has no use for them unless it is very skewed. A strong pattern shows by itself whether it grows
# with the level. Anything else is read in percentages, unless that is plainly wrong.
_NEEDED_GAIN = {"steady": (0.1, 0.0), "seasonal": (0.01, 0.0), "wandering": (-0.04, -3.0)}
# A steady series moves by less than the first in logs from end to end. Its variance is less than
# the second, times its length, times that of its changes, as for one random walk in a hundred.
# Or else the stationary candidates have the third share of the evidence.
_GROWTH, _STRAYING, _KEEPS_LEVEL = 0.3, 0.025, 0.9
# The variance of a strong pattern, as a share of that of the shocks.
_STRONG_PATTERN = 0.5
# A break leaves at least this share of the sample on either side.
_TRIM, _FEWEST_FOR_BREAK, _LONGEST_CHANGING = 0.1, 30, 24
# So many level shifts, each far from the others, are themselves a unit root.
_MANY_SHIFTS, _LASTING = 3, 2.0
# No further term makes up for a score this far behind the best, in all and for each value.
_HOPELESS, _HOPELESS_EACH = 40.0, 0.03


@dataclass(frozen=True)
class Comparison:
    """The fits on the chosen scale, best first, and what was settled on the way to them."""

    scorer: Scorer
    fits: list[Fit]
    #: For each cycle, the share of the evidence that it has a pattern, and a fit that shows it.
    cycles: dict[Cycle, tuple[float, Fit]]
    #: How the variance changes.
    variance: list[str]
    #: What settled the scale: "steady", "seasonal", "narrow" or "wandering"; None if it was given.
    scale: str | None


def shares(fits: Sequence[Fit]) -> FloatArray:
    """Each fit's share of the evidence."""
    return special.softmax([fit.score for fit in fits])


def _candidates(
    scorer: Scorer, own: Cycle | None, others: Iterable[Cycle], every: bool
) -> list[Candidate]:
    """The differences, with and without a trend. With `every`, also without the own pattern."""
    beside = tuple(Term("cycle", cycle=cycle) for cycle in others)
    patterns = [()] if own is None else [(Term("cycle", cycle=own),), *([()] if every else [])]
    few = _FEW_SEASONS / max(scorer.lag, 1)
    trends = [
        (0, 0, (CONSTANT,), _LEVEL),
        (0, 0, (CONSTANT, TREND), 0.0),
        (1, 0, (TREND,), 0.0),
        (2, 0, (), _TWICE),
        (1, 0, (), 0.0),
    ]
    if scorer.lag:
        trends += [
            (1, 1, (), _AIRLINE),
            (0, 1, (TREND,), _SEASONAL_ONLY),
            *([(0, 1, (), _SEASONAL_ONLY)] if every else []),
        ]
    return [
        Candidate(d, seasonal, trend + pattern + beside, penalty=penalty + seasonal * few)
        for d, seasonal, trend, penalty in trends
        for pattern in ([()] if seasonal else patterns)
    ]


def _is_staircase(scorer: Scorer, fit: Fit) -> bool:
    """Whether a fit is stationary only between many shifts, which last far beyond its shocks."""
    lasting = np.sort(
        [
            term.at
            for term in scorer.events
            if term.kind == "shift"
            and abs(fit.t_ratios[term]) > _LASTING * abs(fit.coefficients[term]) / fit.shocks.std()
        ]
    )
    separate = 1 + np.sum(np.diff(lasting) > _TRIM * len(scorer.values))
    return fit.candidate[:2] == (0, 0) and bool(separate >= _MANY_SHIFTS)


def _break_in(rows: FloatArray) -> int:
    """How many values precede the likeliest break in the means of the rows."""
    length = rows.shape[1]
    time = np.arange(max(int(_TRIM * length), 2), length - max(int(_TRIM * length), 2))
    sums = (rows - rows.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, time - 1]
    return int(time[((sums**2).sum(axis=0) / (time * (length - time))).argmax()])


def _with_one_change(scorer: Scorer, fits: list[Fit], own: Cycle | None) -> Iterator[Candidate]:
    """Ways to describe a change without a unit root, each added to the best fit that lacks one."""
    length = len(scorer.values)
    near = _floor(scorer, fits)

    def added(fit: Fit, term: Term, penalty: float) -> Candidate:
        terms, before = fit.candidate.terms, fit.candidate.penalty
        return fit.candidate._replace(terms=(*terms, term), penalty=before + penalty)

    for d, kind, penalty in ((0, "break", _BREAK), (1, "bend", _BEND)):
        alike = (
            f for f in fits if f.candidate[:2] == (d, 0) and f.candidate.has("trend") == bool(d)
        )
        if (fit := next(alike, None)) and fit.score > near and length >= _FEWEST_FOR_BREAK:
            at = _break_in(fit.noise[None])
            if all(abs(term.at - at) > 2 for term in scorer.events if term.kind == "shift"):
                yield added(fit, Term(kind, at), penalty)
    if own is None or not scorer.lag:
        return
    fixed = [fit for fit in fits if fit.candidate.has("cycle", own)]
    for fit in list({fit.candidate.d: fit for fit in fixed[::-1]}.values()):
        if fit.score < _floor(scorer, fixed):
            continue
        yield fit.candidate._replace(drifting=True, penalty=fit.candidate.penalty + _DRIFTING)
        if fit is fixed[0] and own.length <= _LONGEST_CHANGING and length >= 6 * own.length:
            rows = scorer.rows(Term("cycle", cycle=own), np.arange(length))
            at = _break_in(rows[:, fit.candidate.d :] * fit.shocks) + fit.candidate.d
            yield added(fit, Term("change", at, own), _CHANGE)


def _floor(scorer: Scorer, fits: Sequence[Fit]) -> float:
    """The score below which a fit is too far behind the best for any further term to help."""
    return fits[0].score - _HOPELESS - _HOPELESS_EACH * len(scorer.values)


def _settled(scorer: Scorer, cycles: list[Cycle]) -> Comparison:
    """On one scale, the events, the variances and the longer cycles, from a few candidates."""
    own, others = (cycles[0], cycles[1:]) if cycles else (None, [])
    fits = scorer.compare(_candidates(scorer, own, others, False))
    for _ in range(_ROUNDS):
        events = find_events(scorer, fits[0])
        if events == scorer.events:
            break
        without = replace(scorer, events=events)
        again = without.compare([fit.candidate for fit in fits], fits)
        if without.is_exact(again[0]):
            break  # The events are all that happens, as with an official rate.
        scorer, fits = without, again
    variances, ways = find_variances(scorer, fits[0])
    scorer, found = replace(scorer, variances=variances), {}
    for cycle in others[::-1]:
        near = [fit.candidate for fit in fits[:3] if fit.score > _floor(scorer, fits)]
        trial = scorer.compare([*near, *(_without(one, cycle) for one in near)], fits)
        has = np.array([fit.candidate.has("cycle", cycle) for fit in trial])
        found[cycle] = float(shares(trial) @ has), trial[int(has.argmax())]
        if found[cycle][0] <= 0.5:
            # The scores stay as they were: they only say which differences have a chance.
            fits = [replace(fit, candidate=_without(fit.candidate, cycle)) for fit in fits]
    return Comparison(scorer, fits, {cycle: found[cycle] for cycle in others}, ways, None)


def _without(candidate: Candidate, cycle: Cycle) -> Candidate:
    return candidate._replace(terms=tuple(t for t in candidate.terms if t.cycle != cycle))


def _is_steady(scorer: Scorer, stages: Iterable[list[Fit]], best: Fit) -> bool:
    """Whether the logs end near where they began, and keep to a level."""
    time = np.arange(len(scorer.values))
    spikes = [term for term in scorer.events if term.kind == "spike"]
    values = scorer.values - scorer.explained(best, spikes, time)
    ends = max(len(values) // 10, scorer.lag, 2)
    if abs(values[-ends:].mean() - values[:ends].mean()) * scorer.units[1] > _GROWTH:
        return False
    if values.var() < _STRAYING * len(values) * np.diff(values).var():
        return True
    level = (
        [f.candidate[:2] == (0, 0) and not f.candidate.has("trend") for f in fits] @ shares(fits)
        for fits in stages
    )
    return bool(max(level) > _KEEPS_LEVEL)


def _takes_logs(first: Comparison, own: Cycle | None) -> tuple[bool, str]:
    """Whether logs gain enough on levels, and the sort of series, which says what is enough."""
    # The same events are set aside on both scales, or their scores would be of different values.
    logs, term = replace(first.scorer, variances=1.0), Term("cycle", cycle=own)
    levels = replace(logs, log=False)
    stages = first.fits, levels.compare([fit.candidate for fit in first.fits], first.fits)
    steady = _is_steady(logs, stages, first.fits[0])
    patterns = [fit.t_ratios[term] for fit in first.fits if term in fit.t_ratios]
    seasonal = bool(patterns) and (patterns[0] ** 2).sum() > _STRONG_PATTERN * len(logs.values)
    sort = "steady" if steady else "seasonal" if seasonal else "wandering"
    if sort == "seasonal" and np.ptp(logs.values) * logs.units[1] < _GROWTH:
        return False, "narrow"
    if sort != "seasonal":
        # A volatility that fell as the series grew is no evidence against logs.
        logs = first.scorer
        levels = replace(levels, variances=find_variances(levels, stages[1][0])[0])
    in_logs, in_levels = (
        max(scorer.fit(fit.candidate, fit.errors).score for fit in fits[:3])
        for scorer, fits in zip((logs, levels), stages, strict=True)
    )
    each, once = _NEEDED_GAIN[sort]
    return bool(in_logs - in_levels > each * logs.scored.sum() + once), sort


def compare(scorer: Scorer, cycles: list[Cycle], either_scale: bool) -> Comparison:
    """Settle the scale, starting from logs if there is a choice; then compare every candidate."""
    own, first, scale = next(iter(cycles), None), _settled(scorer, cycles), None
    if either_scale:
        log, scale = _takes_logs(first, own)
        first = first if log else _settled(replace(scorer, log=False), cycles)
    scorer, found = first.scorer, dict(first.cycles)
    longer = [cycle for cycle, (weight, _) in found.items() if weight > 0.5]
    best = {fit.candidate[:2]: fit for fit in first.fits[::-1]}
    behind = {key: fit for key, fit in best.items() if fit.score < _floor(scorer, first.fits)}
    every = _candidates(scorer, own, longer, True)
    fits = scorer.compare([one for one in every if one[:2] not in behind], first.fits)
    fits += [scorer.fit(fit.candidate, fit.errors) for fit in behind.values()]
    fits.sort(key=lambda fit: -fit.score)
    fits += scorer.compare(_with_one_change(scorer, fits, own), fits)
    fits = sorted((f for f in fits if not _is_staircase(scorer, f)), key=lambda fit: -fit.score)
    if own is not None:
        has = np.array([fit.candidate.has("cycle", own) for fit in fits])
        rooted = np.array([fit.candidate.D for fit in fits], bool)
        found = {own: (float(shares(fits) @ (has | rooted)), fits[int(has.argmax())])} | found
    return Comparison(scorer, fits, found, first.variance, scale)
