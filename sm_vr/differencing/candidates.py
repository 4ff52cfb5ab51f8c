"""The candidates, and the order in which they are compared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sm_vr.core.base.arrays import FloatArray
from sm_vr.differencing.cycles import Cycle
from sm_vr.differencing.events import find_events, find_variances
from sm_vr.differencing.score import Candidate, Fit, Scorer, Term

CONSTANT, TREND = Term("constant"), Term("trend")
_ROUNDS = 2
P = dict(d2=1.0, ts=0.0, brk=5.0, bend=3.0, change=5.0, drifting=3.0, D=0.0, d0=-1.0)
# What logs must gain on levels, for each value. A steady series, such as a temperature, has no use
# for them unless it is very skewed. A strong pattern shows by itself whether it grows with the
# level. Anything else that grows or wanders is read in percentages, unless that is plainly wrong.
_STEADY_GAIN, _SEASONAL_GAIN, _WANDERING_GAIN = 0.1, 0.01, -0.04
# A steady series moves by less than the first in logs from end to end. Its variance is less than
# the second, times its length, times that of its changes, as for one random walk in a hundred.
_GROWTH, _STRAYING = 0.3, 0.025
# The variance of a strong pattern, as a share of that of the shocks.
_STRONG_PATTERN = 0.5
# A break leaves at least this share of the sample on either side.
_TRIM = 0.1
# So many level shifts, each far from the others, are themselves a unit root.
_MANY_SHIFTS, _LASTING = 3, 2.0
# No further term makes up for a score this far behind the best, in all and for each value.
_HOPELESS, _HOPELESS_EACH = 40.0, 0.05


Stage = tuple[Scorer, list[Fit]]


@dataclass(frozen=True)
class Comparison:
    """The fits on the chosen scale, best first, and what was settled on the way to them."""

    scorer: Scorer
    fits: list[Fit]
    #: For each cycle, the share of the evidence that it has a pattern, and a fit that shows it.
    cycles: dict[Cycle, tuple[float, Fit]]
    #: How the variance changes.
    variance: list[str]
    #: The score of logs less that of levels, for each value; None if they were not compared.
    log_gain: float | None


def shares(fits: Sequence[Fit]) -> FloatArray:
    """Each fit's share of the evidence."""
    return special.softmax([fit.score for fit in fits])


def _candidates(scorer: Scorer, own: Cycle | None, others: Iterable[Cycle], every: bool) -> list[Candidate]:
    """The differences, with and without a trend and a pattern; or else only with them."""
    beside = tuple(Term("cycle", cycle=cycle) for cycle in others)
    patterns = [()] if own is None else [(Term("cycle", cycle=own),), *([()] if every else [])]
    trends = [
        (0, 0, (CONSTANT,), P["d0"]),
        (0, 0, (CONSTANT, TREND), P["ts"]),
        (1, 0, (TREND,), 0.0),
        (2, 0, (), P["d2"]),
        *([(1, 0, (), 0.0)] if every else []),
    ]
    if scorer.lag:
        trends += [(1, 1, (), P["D"]), (0, 1, (TREND,), P["D"]), *([(0, 1, (), P["D"])] if every else [])]
    return [
        Candidate(d, seasonal, trend + pattern + beside, penalty=penalty)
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
    near = fits[0].score - _HOPELESS - _HOPELESS_EACH * length

    def added(fit: Fit, term: Term, penalty: float) -> Candidate:
        terms, before = fit.candidate.terms, fit.candidate.penalty
        return fit.candidate._replace(terms=(*terms, term), penalty=before + penalty)

    for d, kind, penalty in ((0, "break", P["brk"]), (1, "bend", P["bend"])):
        alike = (f for f in fits if f.candidate[:2] == (d, 0) and f.candidate.has("trend") == bool(d))
        if (fit := next(alike, None)) and fit.score > near and length >= 30:
            at = _break_in(fit.noise[None])
            if all(abs(term.at - at) > 2 for term in scorer.events if term.kind == "shift"):
                yield added(fit, Term(kind, at), penalty)
    if own is None or not scorer.lag:
        return
    fixed = [fit for fit in fits if fit.candidate.has("cycle", own)]
    for fit in list({fit.candidate.d: fit for fit in fixed[::-1]}.values()):
        if fit.score < fixed[0].score - _HOPELESS - _HOPELESS_EACH * length:
            continue
        yield fit.candidate._replace(drifting=True, penalty=fit.candidate.penalty + P["drifting"])
        if fit is fixed[0] and own.length <= 24 and length >= 6 * own.length:
            rows = scorer.rows(Term("cycle", cycle=own), np.arange(length))
            at = _break_in(rows[:, fit.candidate.d :] * fit.shocks) + fit.candidate.d
            yield added(fit, Term("change", at, own), P["change"])


def _without_events(scorer: Scorer, fits: list[Fit]) -> tuple[Scorer, list[Fit]]:
    """Set events aside, and compare again: the first fits were themselves misled by them."""
    for _ in range(_ROUNDS):
        events = find_events(scorer, fits[0])
        if events == scorer.events:
            break
        scorer = scorer.having(events=events)
        fits = scorer.compare([fit.candidate for fit in fits], fits)
    return scorer, fits


def _is_steady(scorer: Scorer, fits: Iterable[Fit]) -> bool:
    """Whether the logs end near where they began, and stray too little for a random walk."""
    values, ends = scorer.values, max(len(scorer.values) // 10, scorer.lag, 2)
    if abs(values[-ends:].mean() - values[:ends].mean()) * scorer.units[1] > _GROWTH:
        return False
    level = any(f.candidate[:2] == (0, 0) and not f.candidate.has("trend") for f in fits)
    return level or values.var() < _STRAYING * len(values) * np.diff(values).var()


def _log_gain(logs: Stage, levels: Stage, own: Cycle | None) -> tuple[float, float]:
    """By how much logs score better than levels, for each value, and by how much they must."""
    steady = _is_steady(logs[0], [logs[1][0], levels[1][0]])
    term, length = Term("cycle", cycle=own), len(logs[0].values)
    seasonal = not steady and any(
        (fit.t_ratios[term] ** 2).sum() > _STRONG_PATTERN * length
        for fit in logs[1]
        if term in fit.t_ratios
    )
    # Scores are comparable only if the same values are set aside.
    events, scores = min(logs[0].events, levels[0].events, key=len), []
    for scorer, fits in (logs, levels):
        scorer = scorer.having(events=events)
        if not seasonal:
            # A volatility that fell as the series grew is no evidence against logs.
            best = scorer.fit(fits[0].candidate, fits[0].errors)
            scorer = scorer.having(variances=find_variances(scorer, best)[0])
        scores.append(max(scorer.fit(fit.candidate, fit.errors).score for fit in fits[:3]))
    count = int(scorer.scored.sum())
    needed = _STEADY_GAIN if steady else _SEASONAL_GAIN if seasonal else _WANDERING_GAIN - 3 / count
    return (scores[0] - scores[1]) / count, needed


def compare(scorer: Scorer, cycles: list[Cycle], either_scale: bool) -> Comparison:
    """Settle the events, the scale, the variances and the longer cycles; then the differences."""
    own, others = (cycles[0], cycles[1:]) if cycles else (None, [])
    first = _candidates(scorer, own, others, False)
    scorer, fits = _without_events(scorer, scorer.compare(first))
    gain = None
    if either_scale:
        other = scorer.having(log=False)
        logs, levels = (scorer, fits), _without_events(other, other.compare(first, fits))
        gain, needed = _log_gain(logs, levels, own)
        scorer, fits = logs if gain > needed else levels
    variances, ways = find_variances(scorer, fits[0])
    scorer = scorer.having(variances=variances)
    found: dict[Cycle, tuple[float, Fit]] = {}
    for cycle in others[::-1]:
        both = [fit.candidate for fit in fits[:3]]
        both += [c._replace(terms=tuple(t for t in c.terms if t.cycle != cycle)) for c in both]
        trial = scorer.compare(both, fits)
        has = np.array([fit.candidate.has("cycle", cycle) for fit in trial])
        found[cycle] = float(shares(trial) @ has), trial[int(has.argmax())]
        if found[cycle][0] < 0.5:
            others = [other for other in others if other != cycle]
            fits = [fit for fit, held in zip(trial, has, strict=True) if not held] + fits
    fits = scorer.compare(_candidates(scorer, own, others, True), fits)
    fits += scorer.compare(_with_one_change(scorer, fits, own), fits)
    fits = sorted((f for f in fits if not _is_staircase(scorer, f)), key=lambda fit: -fit.score)
    if own is not None:
        has = np.array([fit.candidate.has("cycle", own) for fit in fits])
        rooted = np.array([fit.candidate.D for fit in fits], bool)
        found[own] = float(shares(fits) @ (has | rooted)), fits[int(has.argmax())]
    return Comparison(scorer, fits, {cycle: found[cycle] for cycle in cycles}, ways, gain)
