"""One score for every candidate: the log density of the later values, given the first few.

Likelihoods of differenced series cannot be compared, as each is the density of something else. This
one is of the same values whatever the candidate. Regression coefficients are integrated out.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import signal
from scipy.linalg import lapack

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.resampling.workers import tick
from sm_vr.differencing.cycles import Cycle, easter_row, interpolated
from sm_vr.differencing.kernel import (
    LAGS_WITH_MA,
    Errors,
    difference_filter,
    differenced,
    innovations,
    search,
    seasonal_coefficient,
)

# The prior precision of a coefficient about which nothing is assumed.
_FLAT = 1e-9
# A pattern's prior: the variance of each harmonic's effect over that of its estimate. It runs from
# barely visible to overwhelming, and is even over the harmonics or falls as a power of their order.
_STRENGTHS, _SMOOTHNESS = np.geomspace(3, 3e7, 15), np.array([0.0, 2.0, 4.0, 10.0])
# Minus the log of the prior odds of a fixed pattern of any shape. It is tried on this many cycles
# or more: on fewer, it would win over the airline model on series that plainly have that.
_ANY_SHAPE, _MANY_TURNS = 1.0, 10
# A pattern must remove a thousandth of the variance of the shocks to be worth having.
_WORTHWHILE = 0.001
# Shocks below this share of the mean change are rounding error.
_NO_NOISE = 1e-5
# A regressor for each gap is exact, but the work grows with the square of their number.
_MOST_GAP_TERMS, _MOST_GAP_VALUES = 48, 50_000


class Term(NamedTuple):
    """One or more regressors in the level of the series. `at` is a position in it."""

    #: "constant", "trend", "cycle", "exog", "easter"; "gap", "spike", "shift" or "collapse" at a
    #: position; from a position on, a "break" in the level, a "bend" in the trend, or a "change".
    kind: str
    at: int = -1
    cycle: Cycle | None = None
    #: The share of an event that is left one observation later; for Easter, its days.
    shape: Any = 1.0


class Candidate(NamedTuple):
    """A description of a series. `penalty` is minus the log of its prior odds."""

    d: int
    D: int
    terms: tuple[Term, ...]
    #: Whether a seasonal autoregression lets the pattern stray and come back.
    drifting: bool = False
    penalty: float = 0.0

    def has(self, kind: str, cycle: Cycle | None = None) -> bool:
        return any(term.kind == kind and cycle in (None, term.cycle) for term in self.terms)


@dataclass(frozen=True, eq=False)
class Fit:
    """A candidate with its errors and coefficients, in the standardised units of its `Scorer`."""

    candidate: Candidate
    errors: Errors
    score: float
    coefficients: dict[Term, FloatArray]
    t_ratios: dict[Term, FloatArray]
    #: The differenced series less its regressors, and the innovations of that.
    noise: FloatArray
    shocks: FloatArray


def _pattern_prior(t_ratios: FloatArray, cycle: Cycle) -> tuple[FloatArray, float]:
    """The likeliest of a pattern's priors, and the log of its share of their mean likelihood."""
    orders = np.repeat(cycle.orders, 2)[: len(t_ratios)]
    ratios = (_STRENGTHS[:, None, None] / orders ** _SMOOTHNESS[:, None]).reshape(-1, len(orders))
    fits = ((ratios / (1 + ratios)) @ t_ratios**2 - np.log1p(ratios).sum(axis=1)) / 2
    best = int(fits.argmax())
    return ratios[best], float(np.log(np.exp(fits - fits[best]).mean()))


def _complexity(errors: Errors, d: int, count: int) -> float:
    """Schwarz's penalty, and more for errors that can undo a difference."""
    penalty = (len(errors.ar) + np.count_nonzero(errors[1:])) * np.log(count) / 2
    penalty -= np.log((1 - max(errors.ma, 0) ** 2) * (1 - errors.seasonal_ma**2)) / 2
    penalty += max(len(errors.ar) - LAGS_WITH_MA, 0) if d else 0
    return float(penalty)


def _factor(products: FloatArray, precisions: FloatArray) -> FloatArray:
    """The Cholesky factor of the cross-products of regressors and series, with the prior added."""
    rounding = 1e-13 * products.diagonal() + 1e-200
    return np.linalg.cholesky(products + np.diag(np.append(precisions, 0.0) + rounding))


def _estimates(factor: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The coefficients, and their variances for shocks of variance one."""
    inverse = lapack.dtrtri(factor, lower=True)[0]
    return -inverse[-1, :-1] * factor[-1, -1], (inverse[:-1, :-1] ** 2).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Scorer:
    """A series on one scale, with all that its candidates share."""

    series: SeasonalSeries
    log: bool
    #: The lag of the seasonal difference; zero if there are too few cycles to try one.
    lag: int
    exog: FloatArray
    events: tuple[Term, ...] = ()
    #: The variance of each shock, up to a constant.
    variances: FloatArray | float = 1.0
    rows_made: dict[Term, FloatArray] = field(default_factory=dict)

    @property
    def as_scaled(self) -> FloatArray:
        """The values, or their logarithms, with NaN in the gaps."""
        return np.log(self.series.values) if self.log else self.series.values.copy()

    @cached_property
    def _levels(self) -> FloatArray:
        return interpolated(self.as_scaled, self.series.period)

    @cached_property
    def units(self) -> tuple[float, float]:
        """The origin and the unit of `values`."""
        return float(self._levels[0]), float(np.abs(np.diff(self._levels)).mean())

    @cached_property
    def values(self) -> FloatArray:
        return (self._levels - self.units[0]) / self.units[1]

    @cached_property
    def _gaps(self) -> tuple[Term, ...]:
        gaps = np.flatnonzero(~self.series.observed).tolist()
        few = len(gaps) <= min(_MOST_GAP_TERMS, _MOST_GAP_VALUES / len(self.values))
        return tuple(Term("gap", at, shape=0.0) for at in gaps) if few else ()

    @cached_property
    def shared(self) -> tuple[Term, ...]:
        """The terms that every candidate has."""
        return (*self._gaps, *self.events, *([Term("exog")] if len(self.exog) else []))

    @cached_property
    def first(self) -> int:
        """The values taken as given: enough to start every candidate off, past any early event."""
        needed = max(self.lag, 1) + 2
        early = [term.at + 1 for term in self.shared if 0 <= term.at < needed]
        return min(needed + max(early, default=0), max(needed, len(self.values) // 2))

    @cached_property
    def used(self) -> BoolArray:
        """The shocks that count: with many gaps, not those of a filled value or of the next."""
        filled = np.zeros(len(self.values), bool) if self._gaps else ~self.series.observed
        used = ~(filled | np.roll(filled, 1))
        used[: self.first] = True
        return used

    @cached_property
    def weights(self) -> FloatArray:
        return self.used / self.variances

    @cached_property
    def scored(self) -> BoolArray:
        """The values whose density is the score."""
        scored = self.used & (np.arange(len(self.values)) >= self.first)
        scored[[term.at for term in self.shared if term.at >= 0]] = False
        return scored

    @cached_property
    def _constant(self) -> float:
        """What turns the density of weighted, standardised values into that of the data."""
        jacobian = self._levels[self.scored].sum() if self.log else 0.0
        weights = np.log(self.weights[self.first :][self.used[self.first :]]).sum() / 2
        return (
            weights
            - jacobian
            - self.scored.sum() * (np.log(2 * np.pi * self.units[1] ** 2) + 1) / 2
        )

    def is_exact(self, fit: Fit) -> bool:
        """Whether a fit leaves nothing but rounding error."""
        return bool(np.abs(fit.shocks[self.first :]).max() < _NO_NOISE)

    def rows(self, term: Term, time: IntArray) -> FloatArray:
        """A term's regressors, one to a row, at positions that may lie past the end."""
        slots, since = self.series.slots[0] + time, time - term.at
        if term.cycle is not None:
            return term.cycle.rows(self.series.seasons, slots) * (since >= 0)
        if term.kind == "exog":
            return self.exog[:, time]
        if term.kind == "easter":
            return easter_row(self.series.seasons, slots, term.shape)[None]
        if term.kind in ("trend", "bend"):
            return np.maximum(since, 0.0)[None]
        return np.where(since < 0, 0.0, term.shape ** since.clip(0, 200))[None]

    def _own_rows(self, term: Term) -> FloatArray:
        if term not in self.rows_made:
            self.rows_made[term] = self.rows(term, np.arange(len(self.values)))
        return self.rows_made[term]

    def _priors(
        self,
        candidate: Candidate,
        places: dict[Term, slice],
        ratios: FloatArray,
        spreads: FloatArray,
    ) -> Iterator[tuple[FloatArray, float]]:
        """The prior precisions to try for the coefficients, each with minus the log of its odds."""
        precisions, count = np.full(len(ratios), _FLAT), int(self.scored.sum())
        penalty, costs = 0.0, {}
        for term, place in places.items():
            if term.cycle is not None:
                strengths, share = _pattern_prior(ratios[place], term.cycle)
                precisions[place], costs[term] = 1 / (strengths * spreads[place]), -share
                penalty += _WORTHWHILE * count / 2 - share
            elif term.kind in ("break", "bend", "easter", "exog"):
                # A prior worth one observation, as in Schwarz's criterion, or wider if it must be.
                precisions[place] = 1 / (np.maximum(count, ratios[place] ** 2) * spreads[place])
        yield precisions, penalty
        # A seasonal difference learns any shape from the first cycle, and so may a fixed pattern.
        own = [term for term in costs if term.cycle and term.cycle.length == self.lag]
        if len(own) == 1 and not candidate.drifting and len(self.values) >= _MANY_TURNS * self.lag:
            flat = precisions.copy()
            flat[places[own[0]]] = _FLAT
            yield flat, penalty - costs[own[0]] + _ANY_SHAPE

    def fit(self, candidate: Candidate, errors: Errors) -> Fit:
        """Score one candidate at the given coefficients of its errors."""
        tick()
        terms = (*self.shared, *candidate.terms)
        blocks = [self._own_rows(term) for term in terms]
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        places = dict(zip(terms, map(slice, ends, ends[1:]), strict=True))
        rows = np.concatenate([*blocks, self.values[None]])
        rows = differenced(rows, candidate.d, candidate.D * self.lag)
        whitened, variances = innovations(rows, errors, self.lag)
        length, count = rows.shape[1], int(self.scored.sum())
        given = self.first - len(self.values) + length
        weighted = whitened * np.sqrt(self.weights[-length:])
        products, early = weighted @ weighted.T, weighted[:, :given] @ weighted[:, :given].T

        factor = _factor(products, np.full(ends[-1], _FLAT))
        coefficients, spreads = _estimates(factor)
        freedom = max(np.count_nonzero(self.used[-length:]) - ends[-1], 1)
        t_ratios = coefficients / (np.sqrt(spreads / freedom) * factor[-1, -1])
        score = -np.inf
        for precisions, penalty in self._priors(candidate, places, t_ratios, spreads):
            trial = _factor(products, precisions)
            whole, part = trial.diagonal(), _factor(early, precisions).diagonal()
            squares = max(whole[-1] ** 2 - part[-1] ** 2, 1e-12 * whole[-1] ** 2)
            own = -count * np.log(squares / count) / 2 - np.log(whole[:-1] / part[:-1]).sum()
            if own - penalty > score:
                score, factor = own - penalty, trial
        coefficients = _estimates(factor)[0]
        score += self._constant - np.log(variances[given:]) @ self.used[self.first :] / 2
        # Each event has used up one value, and its flat prior is no evidence for anything.
        score += np.log(_FLAT) / 2 * (count - self.used[self.first :].sum())
        score -= candidate.penalty + _complexity(errors, candidate.d, count)
        combination = np.append(-coefficients, 1.0)
        return Fit(
            candidate,
            errors,
            float(score),
            {term: coefficients[place] for term, place in places.items()},
            {term: t_ratios[place] for term, place in places.items()},
            combination @ rows,
            combination @ whitened,
        )

    def _searched(self, fits: list[Fit]) -> Iterable[Fit]:
        """Fits with the same differences again, with the errors that their noise suggests."""
        weights, scored = self.weights[-len(fits[0].noise) :], len(self.values) - self.first
        errors = []
        for fit in fits:
            part = (
                "seasonal_ma"
                if fit.candidate.D
                else "seasonal_ar"
                if fit.candidate.drifting
                else ""
            )
            errors.append(
                seasonal_coefficient(fit.noise, fit.errors, part, self.lag, weights, scored)
            )
        rows = [
            innovations(fit.noise[None], own._replace(ar=(), ma=0.0), self.lag)[0]
            for fit, own in zip(fits, errors, strict=True)
        ]
        found = search(np.concatenate(rows), weights, scored)
        for fit, own, new in zip(fits, errors, found, strict=True):
            own = own._replace(ar=new.ar, ma=new.ma)
            again = fit if own == fit.errors else self.fit(fit.candidate, own)
            yield again if again.score > fit.score else fit

    def explained(self, fit: Fit, terms: Iterable[Term], time: IntArray) -> FloatArray:
        """What some of a fit's terms add to `values`, at any positions."""
        parts = (fit.coefficients[term] @ self.rows(term, time) for term in terms)
        return sum(parts, np.zeros(len(time)))

    def restored(self, values: FloatArray) -> FloatArray:
        """Standardised values on the scale of the data."""
        levels = self.units[0] + self.units[1] * values
        return np.exp(levels) if self.log else levels

    def polynomials(self, fit: Fit) -> tuple[FloatArray, FloatArray]:
        """A fit's autoregressive polynomial, with its differences, and its moving average."""
        ar, ma = fit.errors.polynomials(self.lag)
        return np.convolve(ar, difference_filter(*fit.candidate[:2], self.lag)), ma

    def forecast(self, fit: Fit, steps: int) -> FloatArray:
        """The next `values` that a fit predicts."""
        length, (ar, ma) = len(self.values), self.polynomials(fit)
        mean = self.explained(fit, fit.coefficients, np.arange(length + steps))
        state = signal.lfiltic(ma, ar, (self.values - mean[:length])[::-1], fit.shocks[::-1])
        return mean[length:] + signal.lfilter(ma, ar, np.zeros(steps), zi=state)[0]

    def compare(self, candidates: Iterable[Candidate], known: Iterable[Fit] = ()) -> list[Fit]:
        """Fit each candidate, best first. A search starts from a `known` fit that is like it."""
        starts = {fit.candidate[:2]: fit.errors for fit in reversed(list(known))}
        groups: dict[Any, list[Fit]] = {}
        for candidate in candidates:
            usual = Errors((0.7,) if candidate.d == 0 else (), 0.0, 0.0, 0.6 * candidate.D)
            start = starts.get(candidate[:2], usual)._replace(seasonal_ar=0.3 * candidate.drifting)
            groups.setdefault(candidate[:2], []).append(self.fit(candidate, start))
        fits = [fit for group in groups.values() for fit in self._searched(group)]
        return sorted(fits, key=lambda fit: -fit.score)
