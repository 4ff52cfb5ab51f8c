"""The choice of differences, what was found on the way, and the model that it leads to."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sm_vr.core.base.arrays import FloatArray, IntArray
from sm_vr.core.base.checks import integer
from sm_vr.core.data.regressors import as_regressors
from sm_vr.core.dates.labels import is_dated
from sm_vr.core.output.plotting import BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import plain
from sm_vr.differencing import words
from sm_vr.differencing.candidates import Comparison, shares
from sm_vr.differencing.cycles import Cycle
from sm_vr.differencing.kernel import NEAR_UNIT, difference_filter, differenced
from sm_vr.differencing.score import Candidate, Fit, Term

# A fit with less of the evidence adds nothing to a forecast.
_NEGLIGIBLE = 0.005
# A pattern with more terms goes to SARIMAX up to its last harmonic with this t-ratio.
_MOST_TERMS, _CLEAR = 12, 2.5
# The t-ratio of a spike that is a bad tick: in a random walk, seven ordinary moves out and back.
_BAD_TICK = 10


def _pattern(candidate: Candidate, own: Cycle | None) -> str:
    if candidate.D:
        return "unit root"
    if own is None or not candidate.has("cycle", own):
        return "none"
    return (
        "drifting" if candidate.drifting else "changes once" if candidate.has("change") else "fixed"
    )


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
        The series after logs and differences.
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

    def _levels(self) -> FloatArray:
        values = self._scorer.series.values
        return np.log(values) if self.log else values.copy()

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
        roots, near = (
            self._best.errors.roots(),
            2 * NEAR_UNIT / self.nobs,
        )
        return np.abs(np.angle(roots[np.abs(roots) > 1 - near])) / (2 * np.pi)

    @property
    def transformed(self) -> pd.Series:
        values = differenced(self._levels(), self.d, self.D * self.period)
        return pd.Series(values, self._scorer.series.index[-len(values) :], name=self.name).dropna()

    def _future(self, steps: int) -> tuple[IntArray, pd.Index]:
        """The positions and the labels of the next dates, less any that are known to be closed."""
        series = self._scorer.series
        steps, length, index = integer("steps", steps, 1), len(series.values), series.index
        if series.seasons.calendar is None:
            whole = index.dtype.kind in "iu" and not is_dated(index)
            step: Any = np.unique(np.diff(index)) if whole else []
            first, by = (index[-1] + step[0], step[0]) if len(step) == 1 else (length, 1)
            return length + np.arange(steps), pd.RangeIndex(
                first, first + by * steps, by, name=index.name if whole else None
            )
        slots = series.slots[-1] + 1 + np.arange(2 * steps + 30)
        slots = slots[series.seasons.are_open(slots)][:steps]
        return slots - series.slots[0], series.seasons.labels(slots)

    def _with_future(self, time: IntArray, exog: Any) -> Any:
        """The scorer, with the user's regressors at the positions `time` past the end."""
        scorer, names = self._scorer, self._exog_names
        if (exog is None) != (not names):
            raise ValueError(
                f"The choice was made with regressors ({', '.join(names)}). Pass their future "
                "values as exog."
                if names
                else "The choice was made without regressors. Leave exog out."
            )
        if not names:
            return scorer
        frame = as_regressors(exog, len(names))
        frame = frame[names] if set(names) <= set(frame.columns) else frame
        if frame.shape != (len(time), len(names)) or not np.isfinite(frame.to_numpy()).all():
            raise ValueError(
                f"exog must have a number for each of the {len(time):,} steps and each regressor "
                f"({', '.join(names)}), but it has the shape {frame.shape}, or missing values."
            )
        rows = np.pad(scorer.exog, [(0, 0), (0, time[-1] + 1 - len(scorer.values))])
        rows[:, time] = frame.to_numpy().T
        return replace(scorer, exog=rows)

    def forecast(self, steps: int, exog: Any = None) -> pd.Series:
        """Forecast from all the candidates, each by its weight.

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
        time, labels = self._future(steps)
        scorer, fits = self._with_future(time, exog), self._comparison.fits
        ahead, weights = time - len(scorer.values), shares(fits)
        used = np.flatnonzero(weights > _NEGLIGIBLE)
        paths = [scorer.forecast(fits[at], int(ahead[-1]) + 1)[ahead] for at in used]
        mean = np.average(paths, axis=0, weights=weights[used])
        return pd.Series(scorer.restored(mean), labels, name=self.name)

    def _columns(self, scorer: Any, time: IntArray) -> dict[str, FloatArray]:
        """The best model's regressors by name, but for those that SARIMAX has built in."""
        columns: dict[str, FloatArray] = {}
        for term in self._best.coefficients:
            if term.kind not in ("constant", "trend", "gap"):
                columns |= zip(self._names(term), scorer.rows(term, time), strict=False)
        return columns

    def _names(self, term: Term) -> list[str]:
        since = "" if term.at < 0 else f" {words.label(self, term.at)}"
        if term.cycle is None:
            return self._exog_names if term.kind == "exog" else [term.kind + since]
        clear = np.abs(self._best.t_ratios[term]) > _CLEAR
        count = (
            len(clear)
            if len(clear) < _MOST_TERMS
            else max(np.flatnonzero(clear), default=0) // 2 * 2 + 2
        )
        pairs = [(wave, order) for order in term.cycle.orders for wave in ("cos", "sin")]
        return [f"{term.cycle.name} {wave} {order}{since}" for wave, order in pairs[:count]]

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
        series = self._scorer.series
        time = len(series.values) + np.arange(integer("steps", steps, 1))
        columns = self._columns(self._with_future(time, exog), time)
        dated = series.seasons.calendar is not None
        index = series.seasons.labels(series.slots[0] + time) if dated else time
        return pd.DataFrame(columns, index) if columns else None

    def model(self) -> Any:
        """The best candidate as an unfitted ``SARIMAX``, of the logarithms if `log`.

        Its regressors are the fixed cycles, as sines and cosines, the events, and your own. It has
        the series' dates if pandas knows their frequency, and else their positions.

        Returns
        -------
        statsmodels.tsa.statespace.sarimax.SARIMAX
        """
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        series, candidate, errors = self._scorer.series, self._best.candidate, self._best.errors
        index = series.index
        if isinstance(index, pd.DatetimeIndex):
            index = pd.DatetimeIndex(index.to_series(), freq="infer")
        if getattr(index, "freq", None) is None or series.seasons.calendar is None:
            index = pd.RangeIndex(len(index))
        columns = self._columns(self._scorer, np.arange(len(index)))
        seasonal = int(bool(errors.seasonal_ar)), self.D, int(bool(errors.seasonal_ma))
        # SARIMAX refuses a lag that is both plain and seasonal.
        lags = min(len(errors.ar), self.period - 1) if errors.seasonal_ar else len(errors.ar)
        return SARIMAX(
            pd.Series(self._levels(), index, name=self.name),
            pd.DataFrame(columns, index) if columns else None,
            order=(lags, self.d, int(bool(errors.ma))),
            seasonal_order=(*seasonal, self.period if any(seasonal) else 0),
            trend=("n", "c", "ct")[candidate.has("constant") + candidate.has("trend")],
        )

    def _tables(self) -> list[Any]:
        table = self.table.drop(columns="log").rename(columns={"ar": "AR terms", "ma": "MA terms"})
        table["score"] = (table["score"] - table["score"].max()).map("{:.1f}".format)
        table["weight"] = table["weight"].map("{:.3f}".format)
        scale = "logarithms" if self.log else "values as given"
        tables = [as_table(table, f"The candidates for the {scale}; scores are less the best")]
        if len(self.cycles):
            moves = self.cycles["moves"].map({True: "yes", False: "no", None: "not tried"})
            tables.append(as_table(self.cycles.assign(moves=moves), "Cycles in the level"))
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
