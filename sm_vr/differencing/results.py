"""The choice of differences, what was found on the way, and the model that it leads to."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.output.plotting import BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import plain
from sm_vr.differencing import handoff, words
from sm_vr.differencing.candidates import Comparison, shares
from sm_vr.differencing.cycles import Cycle
from sm_vr.differencing.kernel import NEAR_UNIT, difference_filter, differenced
from sm_vr.differencing.score import Candidate, Fit

# The t-ratio of a spike that is a bad tick: in a random walk, seven ordinary moves out and back.
_BAD_TICK = 10
# A root is near the unit circle only if this much is left of a shock after all the lags.
_LASTING = 0.8


def _pattern(candidate: Candidate, own: Cycle | None) -> str:
    if candidate.D:
        return "unit root"
    if own is None or not candidate.has("cycle", own):
        return "none"
    if candidate.drifting:
        return "drifting"
    return "changes once" if candidate.has("change") else "fixed"


def _trend(candidate: Candidate) -> str:
    if candidate.has("break") or candidate.has("bend"):
        return "break in level" if candidate.d == 0 else "break in drift"
    if not candidate.has("trend"):
        return "none"
    return "drift" if candidate.d + candidate.D else "linear"


class DifferencingResults:
    """The result of :func:`~sm_vr.select_differencing`.

    Attributes
    ----------
    log : bool
        Whether to take logarithms.
    d, D, period : int
        The number of plain differences, that of seasonal differences, and the lag of those.
    weight : float
        The share of the evidence for this `d` and `D`.
    table : DataFrame
        A row for each `d` and `D`, best first. It has the ``trend``, the ``pattern`` and the
        numbers of ``ar`` and ``ma`` terms of the best model with those differences, and the
        ``score`` and ``weight`` of all such models together.
    evidence : dict
        The share of the evidence for a ``long_run_root``, ``seasonal_roots``, a ``fixed_pattern``,
        a ``drifting_pattern``, and a ``seasonal`` pattern of any sort; None if it was not tried.
    cycles : DataFrame
        A row for each cycle found, by its name: "day", "week", "year", or its length. It has the
        ``peak`` and the ``trough`` of the level, and the ``size`` of the swing from one to the
        other, in the data's units at their typical level. ``moves`` says whether the pattern
        changes over time, which is looked at only for the cycle of `period`. ``weight`` is the
        share of the evidence that there is a pattern.
    events : DataFrame
        What was set aside, by date. The ``kind`` is "spike", "shift", or "collapse" for a jump in
        either direction that then fades. The ``size`` is in the data's units, or in logs if `log`.
    filter : list of float
        The coefficients of the lag polynomial, from the power 0 up.
    transformed : Series
        The series after logs and differences. One plain difference spans any gap; other filters
        leave out the values that a gap touches.
    nobs : int
        The number of values.
    notes : list of str
        Whatever was left out or inferred.
    """

    def __init__(self, comparison: Comparison, unseen: list[Cycle], exog_names: list[str]) -> None:
        self._comparison, self._unseen, self._exog_names = comparison, unseen, exog_names
        self._scorer, series = comparison.scorer, comparison.scorer.series
        self._own = next(iter(comparison.cycles), None)
        groups: dict[Any, list[Fit]] = {}
        for fit in comparison.fits:
            groups.setdefault(fit.candidate[:2], []).append(fit)
        scores = {key: special.logsumexp([f.score for f in fits]) for key, fits in groups.items()}
        order = sorted(scores, key=lambda key: -scores[key])
        self.table = pd.DataFrame(
            [self._row(groups[key][0]) | {"score": scores[key]} for key in order],
            pd.RangeIndex(1, len(order) + 1, name="rank"),
        )
        self.table["weight"] = special.softmax(self.table["score"].to_numpy())
        self._best = groups[order[0]][0]
        self.log, (self.d, self.D), self.period = self._scorer.log, order[0], series.period
        self.weight = float(self.table["weight"].iloc[0])
        self.name, self.nobs = series.name, int(series.observed.sum())
        self.filter = difference_filter(self.d, self.D, self.period).tolist()
        self.evidence = self._evidence()
        self.cycles, self.events = self._cycles(), self._events()
        self.notes = [*series.notes, *words.notes(self)]

    def _row(self, fit: Fit) -> dict[str, Any]:
        candidate, errors = fit.candidate, fit.errors
        return {
            **{"log": self._scorer.log, "d": candidate.d, "D": candidate.D},
            **{"trend": _trend(candidate), "pattern": _pattern(candidate, self._own)},
            "ar": len(errors.ar) + bool(errors.seasonal_ar),
            "ma": bool(errors.ma) + bool(errors.seasonal_ma),
        }

    def _share(self, holds: Callable[[Candidate], Any]) -> float:
        fits = self._comparison.fits
        return min(float(shares(fits) @ [bool(holds(fit.candidate)) for fit in fits]), 1.0)

    def _evidence(self) -> dict[str, float | None]:
        weights = list(self._cycle_weights().values())
        own, tried = self._own, bool(self._scorer.lag)
        fixed = self._share(lambda c: own and c.has("cycle", own))
        moving = self._share(lambda c: c.D or c.drifting or c.has("change"))
        return {
            "long_run_root": self._share(lambda c: c.d + c.D),
            "seasonal_roots": self._share(lambda c: c.D) if tried else None,
            "fixed_pattern": max([fixed, *weights[1:]]) if weights else None,
            "drifting_pattern": moving if tried else None,
            "seasonal": max(weights, default=None),
        }

    def _profile(self, name: Any) -> pd.Series:
        """The mean effect of each part of a cycle on the level, or on its logarithm."""
        cycle = next(cycle for cycle in self._comparison.cycles if cycle.name == name)
        scorer, fit = self._scorer, self._comparison.cycles[cycle][1]
        time = np.arange(len(scorer.values))
        terms = [term for term in fit.candidate.terms if term.cycle == cycle]
        effects = pd.Series(scorer.units[1] * scorer.explained(fit, terms, time))
        return effects.groupby(cycle.parts(scorer.series.seasons, scorer.series.slots)).mean()

    def _cycles(self) -> pd.DataFrame:
        rows, drifting = {}, self.evidence["drifting_pattern"]
        for cycle, (weight, _) in self._comparison.cycles.items():
            if weight > 0.5:
                profile = self._profile(cycle.name)
                level = self._scorer.restored(self._scorer.values.mean())
                size = np.ptp(
                    level * np.exp(profile.to_numpy()) if self.log else profile.to_numpy()
                )
                moves = drifting > 0.5 if cycle == self._own and drifting is not None else None
                rows[cycle.name] = (profile.idxmax(), profile.idxmin(), size, moves, weight)
        columns = ["peak", "trough", "size", "moves", "weight"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="cycle"), columns)

    def _events(self) -> pd.DataFrame:
        coefficients, unit = self._best.coefficients, self._scorer.units[1]
        kinds = {"spike": "spike", "collapse": "collapse", "shift": "shift", "break": "shift"}
        terms = sorted((term for term in coefficients if term.kind in kinds), key=lambda t: t.at)
        return pd.DataFrame(
            {
                "kind": np.array([kinds[term.kind] for term in terms], object),
                "size": np.array([unit * coefficients[term][0] for term in terms], float),
            },
            self._scorer.series.index[[term.at for term in terms]].rename("date"),
        )

    def _adjusted(self) -> pd.Series:
        """The observed values on their own scale, less their cycles and events."""
        scorer, series = self._scorer, self._scorer.series
        terms = [t for t in self._best.coefficients if t.kind not in ("constant", "trend")]
        rest = scorer.values - scorer.explained(self._best, terms, np.arange(len(scorer.values)))
        return pd.Series(scorer.restored(rest), series.index, name=self.name)[series.observed]

    def _cycle_weights(self) -> dict[Any, float]:
        """The share of the evidence for a pattern in each cycle that was looked at, by name."""
        return {cycle.name: weight for cycle, (weight, _) in self._comparison.cycles.items()}

    def _longer_cycles(self) -> pd.DataFrame | None:
        """The effect on each observed value of the cycles beside that of the period, if any."""
        scorer, series = self._scorer, self._scorer.series
        terms = [term for term in self._best.candidate.terms if term.cycle not in (None, self._own)]
        effects = scorer.explained(self._best, terms, np.arange(len(scorer.values)))
        return pd.DataFrame({"cycles": effects}, series.index)[series.observed] if terms else None

    def _bad_ticks(self) -> pd.Index:
        """The labels of the spikes that are too large to be believed."""
        ratios = self._best.t_ratios
        places = [t.at for t in ratios if t.kind == "spike" and abs(ratios[t][0]) > _BAD_TICK]
        return self._scorer.series.index[sorted(places)]

    def _lasting_cycles(self) -> FloatArray:
        """The frequencies, in turns per observation, of the errors' roots near the unit circle."""
        roots = self._best.errors.roots()
        # A stationary seasonal autoregression has many roots, each fairly near the circle.
        least = max(1 - 2 * NEAR_UNIT / self.nobs, _LASTING ** (1 / max(len(roots), 2)))
        return np.abs(np.angle(roots[np.abs(roots) > least])) / (2 * np.pi)

    @property
    def transformed(self) -> pd.Series:
        series = self._scorer.series
        levels = pd.Series(self._scorer.as_scaled, series.index, name=self.name)
        # A plain change may span a gap, as a return does a holiday. Other filters keep their lags.
        levels = levels.dropna() if (self.d, self.D) == (1, 0) else levels
        values = differenced(levels.to_numpy(), self.d, self.D * self.period)
        return pd.Series(values, levels.index[-len(values) :], name=self.name).dropna()

    def forecast(self, steps: int, exog: Any = None) -> pd.Series:
        """Forecast from all the candidates, each by the cube root of its weight.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        exog : DataFrame or array, optional
            A row of the regressors for each step, if the choice was made with any.

        Returns
        -------
        Series
            On the scale and the dates of the data. From logs, it is a median and not a mean.
        """
        return handoff.forecast(self._comparison, self._exog_names, steps, exog)

    def regressors(self, steps: int, exog: Any = None) -> pd.DataFrame | None:
        """The future values of the regressors of `model`, which its forecasts need.

        Parameters
        ----------
        steps : int
            How many steps ahead.
        exog : DataFrame or array, optional
            A row of your own regressors for each step, if the choice was made with any.

        Returns
        -------
        DataFrame or None
            None if the model has no regressors.
        """
        return handoff.regressors(self._scorer, self._best, self._exog_names, steps, exog)

    def model(self) -> Any:
        """The best candidate as an unfitted ``SARIMAX``, of the logarithms if `log`.

        Its regressors are the fixed cycles, as sines and cosines, the events, and your own. It has
        the series' dates if pandas knows their frequency, and else their positions.

        Returns
        -------
        statsmodels.tsa.statespace.sarimax.SARIMAX
        """
        return handoff.sarimax(self._scorer, self._best, self._exog_names)

    def _tables(self) -> list[Any]:
        table = self.table.drop(columns="log").rename(columns={"ar": "AR terms", "ma": "MA terms"})
        table["score"] = (table["score"] - table["score"].max()).map("{:.1f}".format)
        table["weight"] = table["weight"].map("{:.3f}".format)
        scale = "logarithms" if self.log else "values as given"
        tables = [
            as_table(table, f"The candidates for the {scale}; each score is relative to the best")
        ]
        if len(self.cycles):
            moves = self.cycles["moves"].map({True: "yes", False: "no", None: "not tried"})
            tables.append(
                as_table(
                    self.cycles.assign(moves=moves),
                    "Cycles in the level; sizes are in the units of the data",
                )
            )
        if len(self.events):
            units = "logs" if self.log else "the units of the data"
            title = f"Events that were set aside; sizes are in {units}"
            events = self.events.rename(lambda date: words.date_label(self, date))
            tables.append(as_table(events, title))
        return tables

    def summary(self) -> Summary:
        """The series and the choice in words, then the candidates, the cycles and the events.

        Returns
        -------
        Summary
        """
        lead = [words.heading(self) + ".", " ".join(words.description(self)), words.advice(self)]
        return Summary("Choice of differences", lead, self._tables(), self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values, under the names of its attributes.

        Returns
        -------
        dict
            Each table is a list of records.
        """
        keys = ("log", "d", "D", "period", "weight", "filter", "nobs", "evidence")
        return {
            key: plain(getattr(self, key)) for key in (*keys, "table", "cycles", "events", "notes")
        }

    def plot(self, ax: Any = None) -> Any:
        """Plot the series with its events, and what is left after the filter.

        Parameters
        ----------
        ax : two matplotlib.axes.Axes, optional
            Where to draw. One alone gets what is left. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        *upper, lower = np.atleast_1d(new_axes(ax, 2))
        series, left = self._scorer.series, self.transformed
        places = pd.Series(np.asarray(date_axis(series.index)), series.index)
        for top in upper:
            top.plot(places[series.observed], series.values[series.observed], color=BLUE, lw=0.9)
            if len(self.events):
                at = series.index.get_indexer(self.events.index)
                top.plot(
                    places.iloc[at], series.values[at], "o", color=RED, mfc="none", label="event"
                )
            finish(top, self.name or "The series", "", "as given")
        lower.axhline(left.mean(), color=GREY, linestyle="--", linewidth=1)
        lower.plot(places.loc[left.index], left.to_numpy(), color=BLUE, linewidth=0.9)
        steps = [
            *(["logs"] if self.log else []),
            *([words.filter_text(self)] if self.d + self.D else []),
        ]
        return finish(
            lower, f"After {' and '.join(steps)}" if steps else "No filter is needed", "", ""
        )

    def __repr__(self) -> str:
        return f"<Choice of differences. {words.advice(self)}>"
