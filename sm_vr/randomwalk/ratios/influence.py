"""What drives a verdict: a few returns, a break, uneven dates, seasons, averaging or filling.

Each cause is looked for cheaply first, and named only if the test, run again, bears it out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage, special

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.data.input import Sample
from sm_vr.core.dates.clock import local_times
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.inference.mean_model import MeanModel
from sm_vr.core.output.text import listed, p_equals
from sm_vr.randomwalk.common.filled import filling_note, find_filling
from sm_vr.randomwalk.common.kernels import Ratios, autocorrelations
from sm_vr.randomwalk.ratios.mean_options import Mean, weighted_model
from sm_vr.randomwalk.ratios.outliers import Outlier, find_outliers

_MOST_BREAKS = 3
# The t value below which the best break is too small to have caused a rejection.
_SMALLEST_BREAK = 2.7
# A few returns decide a verdict only if they also change the p-value by this factor.
_MATERIAL = 3
# If no ratio is this many standard errors from one, the test is not worth running again.
_HOPELESS_Z = 1.5
# Fitting m terms moves a ratio by up to about m / sqrt(n) standard errors. With at most this much,
# and this share of the variance taken out, the law of the ratios is much as it was.
_FEW_TERMS, _LITTLE = 0.25, 0.03
# The p-value of an F test below which season means are worth a run of their own.
_PLAIN_PATTERN = 0.001


@dataclass(frozen=True)
class Decision:
    """A test's answer on a sample, and the way to ask again with other returns or another mean."""

    sample: Sample
    mean: Mean
    horizons: tuple[int, ...]
    pvalue: float
    signif: float
    rerun: Callable[[FloatArray, Mean], float]
    #: A rough p-value for the residuals of a model, from the draws already made. The last argument
    #: says whether only high ratios count.
    glance: Callable[[MeanModel, FloatArray, bool], float]
    #: Whether the weighted ratios take part.
    weighted: bool = False

    @property
    def rejects(self) -> bool:
        return self.pvalue <= self.signif

    @property
    def index(self) -> pd.Index:
        assert self.sample.index is not None
        return self.sample.index

    def again(self, values: FloatArray, mean: Mean) -> float:
        """The p-value of another run, or this one's if that cannot be made."""
        try:
            return self.rerun(values, mean)
        except InfeasibleTestError:
            return self.pvalue

    def surely_stays(self, model: MeanModel, returns: FloatArray, high: bool = False) -> bool:
        """Whether the rejection is so clear net of `model` that a new run need not confirm it.

        The sample's own draws serve if the model has few terms and takes little out. Breaks that
        are found lower the ratios of draws and sample alike, so for them only `high` ones count.
        """
        nobs, terms = len(returns), model.basis.shape[1] + model.find
        if self.mean.parts or nobs != self.sample.nobs or terms > _FEW_TERMS * nobs**0.5:
            return False
        left = sum_of_squares(model.residuals(returns[None]))[0] / sum_of_squares(demeaned(returns))
        return bool(left > 1 - _LITTLE and self.glance(model, returns, high) <= self.signif / 2)

    def places(self, positions: tuple[int, ...]) -> str:
        """Some returns' dates, or positions, in words."""
        texts = [date_text(self.index[position]) for position in positions]
        word = "" if is_dated(self.index) else "position " if len(texts) == 1 else "positions "
        return word + listed(texts)


def _without(values: FloatArray, fixed: MeanModel, outliers: list[Outlier]) -> FloatArray:
    """The returns with the outliers set to the mean that the others give."""
    values, places = values.copy(), [place for outlier in outliers for place in outlier.places]
    values[places] = np.median(values)
    values[places] -= fixed.residuals(values[None])[0, places]
    return values


def influential_table(index: pd.Index, rows: list[tuple[int, float, str, float]]) -> pd.DataFrame:
    """The table of the returns that decide a verdict, from their positions and columns."""
    places, returns, causes, pvalues = zip(*sorted(rows), strict=True) if rows else [()] * 4
    columns = {
        "return": np.array(returns, dtype=float),
        "looks_like": np.array(causes, dtype=object),
        "pvalue_without": np.array(pvalues, dtype=float),
    }
    labels = index[np.array(places, dtype=int)]
    return pd.DataFrame(columns, labels.rename("date" if is_dated(index) else "position"))


def influential(verdict: Decision) -> tuple[list[tuple[int, float, str, float]], list[str]]:
    """The rows of `influential_table` for the few returns that turn the verdict, and their note."""
    values, mean = verdict.sample.values, verdict.mean
    fixed = MeanModel(mean.model.terms)
    outliers = find_outliers(fixed.residuals(values[None])[0] if mean.parts else demeaned(values))

    def turned(count: int) -> float | None:
        cleaned = _without(values, fixed, outliers[:count])
        with np.errstate(divide="ignore", invalid="ignore"):
            largest = np.abs(Ratios(verdict.horizons)(fixed.residuals(cleaned[None]))).max()
        if not (verdict.rejects or verdict.weighted or mean.model.lags or largest > _HOPELESS_Z):
            return None
        pvalue = verdict.again(cleaned, mean)
        clear = not verdict.signif / 2 < pvalue < 2 * verdict.signif
        low, high = sorted([pvalue, verdict.pvalue])
        return (
            pvalue if low <= verdict.signif < high and high >= _MATERIAL * low and clear else None
        )

    if not outliers or (pvalue := turned(len(outliers))) is None:
        return [], []
    # Outliers of a like size are named together, though the first may turn the verdict alone.
    alike = sum(2 * outlier.size > outliers[0].size for outlier in outliers)
    if alike < len(outliers) and (fewer := turned(alike)) is not None:
        outliers, pvalue = outliers[:alike], fewer
    outliers = sorted(outliers)
    rows = [(at, values[at], o.looks_like, pvalue) for o in outliers for at in o.places]
    hints = {
        "bad tick": " (a move that is undone at once, like a bad tick)",
        "split": " (the size of a split or a change of units)",
    }
    named = "; ".join(verdict.places(o.places) + hints.get(o.looks_like, "") for o in outliers)
    one = len(rows) == 1
    text = (
        f"The verdict rests on {counted(len(rows), 'return')}, at {named}. Without "
        f"{'it' if one else 'them'} the test {'does not reject' if verdict.rejects else 'rejects'} "
        f"({p_equals(pvalue)}). Nothing was removed: check {'that value' if one else 'them'}."
    )
    return rows, [Note(text, "influential", pvalue=pvalue)]


def _spacing_changes(index: pd.Index) -> tuple[int, ...]:
    """Where a dozen or more returns in a row start or cease to span a very different time."""
    if not is_dated(index) or len(index) < 24:
        return ()
    gaps = np.log(np.maximum(np.diff(local_times(index)), 1))
    usual = ndimage.median_filter(gaps, 11, mode="mirror")
    distances = np.abs(usual - np.quantile(usual, 0.5, method="lower"))
    odd = distances > max(np.log(2.5), distances.max() / 2)
    runs = np.flatnonzero(np.diff(odd, prepend=False, append=False)).reshape(-1, 2)
    edges = runs[runs[:, 1] - runs[:, 0] >= 12].ravel()
    return tuple(int(edge) + 1 for edge in edges if 2 <= edge <= len(gaps) - 2)


def spacing_notes(verdict: Decision) -> list[str]:
    """For a rejection on a series whose frequency changes."""
    changes = _spacing_changes(verdict.index)
    if not changes or set(changes) <= set(verdict.mean.given):
        return []
    pvalue = verdict.again(verdict.sample.values, verdict.mean.with_breaks(changes))
    decides = pvalue > verdict.signif
    text = (
        f"The spacing of the dates changes at {verdict.places(changes[:4])}"
        f"{', among others' if len(changes) > 4 else ''}, so the returns span different times. "
        f"With a drift for each stretch the rejection {'goes' if decides else 'stays'} "
        f"({p_equals(pvalue)}). Test a stretch by itself, or resample to one frequency."
    )
    return [Note(text, "spacing", pvalue=pvalue, decides=decides)]


def break_notes(verdict: Decision) -> list[str]:
    """For a finding of momentum that goes once the drift may change."""
    stack, mean = verdict.sample.values[None], verdict.mean
    if mean.model.find or stack.size < 20:
        return []
    before = sum_of_squares(mean.model.residuals(stack))[0]
    for count in range(1, _MOST_BREAKS + 1):
        broken = mean.with_breaks(find=count)
        (residuals,), (found,) = broken.model.fit(stack)
        # Correlated returns make a break look larger than it is.
        rho = np.clip(np.nan_to_num(autocorrelations(residuals[None], 1)[0, 0]), 0, 0.9)
        after = sum_of_squares(residuals)
        if (before - after) * stack.size * (1 - rho) < count * _SMALLEST_BREAK**2 * after * (
            1 + rho
        ):
            continue
        if verdict.surely_stays(mean.with_breaks(find=_MOST_BREAKS).model, stack[0], high=True):
            break
        if (pvalue := verdict.again(stack[0], broken)) > verdict.signif:
            text = (
                f"The rejection goes once the drift may change, at {verdict.places(tuple(found))} "
                f"({p_equals(pvalue)}): a break in drift looks like momentum. Pass "
                f"{Option('breaks', count)} to see that test."
            )
            return [Note(text, "break", pvalue=pvalue, breaks=list(verdict.index[found]))]
    return []


def averaging_notes(verdict: Decision) -> list[str]:
    """For momentum with the autocorrelations of an averaged random walk (Working 1960)."""
    model, nobs = verdict.mean.model, verdict.sample.nobs
    if model.lags or nobs < 20:
        return []
    first, *later = autocorrelations(model.residuals(verdict.sample.values[None]), 4)[0]
    error = nobs**-0.5
    near = -max(1.5 * error, 0.04) < first - 0.25 < max(2.5 * error, 0.04)
    if not near or max(later[0], sum(later) / 3**0.5) > 2.5 * error:
        return []
    text = (
        f"The first autocorrelation is {first:.2f}, with little after it. Averages of a random "
        "walk, such as monthly mean prices, give 0.25. If these are averaged prices, use "
        f"end-of-period ones, or pass {Option('lags', 3)}."
    )
    return [Note(text, "averaged", autocorrelation=float(first))]


def filling_notes(verdict: Decision) -> list[str]:
    """For a rejection on a series that was repeated or interpolated between its real values."""
    filling = find_filling(verdict.sample.values, verdict.index)
    if filling is None or filling.real is None:
        return [filling_note(filling)] if filling else []
    # Only some values are filled in, so they need not be the cause.
    if verdict.mean.parts:
        return []
    observed = np.diff(verdict.sample.values.cumsum()[filling.real], prepend=0.0)
    pvalue = verdict.again(observed, Mean(MeanModel(np.ones((len(observed), 1)))))
    evidence = f" Without those values the rejection goes ({p_equals(pvalue)})."
    return [filling_note(filling, evidence)] if pvalue > verdict.signif else []


def _has_pattern(before: MeanModel, own: FloatArray, after: MeanModel, dated: FloatArray) -> bool:
    """Whether an F test finds that the `dated` returns need the further terms of `after`."""
    without = sum_of_squares(before.residuals(own[None]))[0]
    gain = max(without / sum_of_squares(after.residuals(dated[None]))[0] - 1, 0.0)
    extra, left = after.basis.shape[1] - before.basis.shape[1], len(dated) - after.basis.shape[1]
    return bool(special.fdtrc(extra, left, gain * left / extra) < _PLAIN_PATTERN)


def seasonal_notes(verdict: Decision, sample: Sample, mean: Mean) -> list[str]:
    """For a rejection that goes with the season means, which `mean` adds to the verdict's."""
    before, after, returns = verdict.mean.model, mean.model, sample.values
    found = _has_pattern(before, verdict.sample.values, after, returns)
    if not found and verdict.weighted and sample.nobs == verdict.sample.nobs:
        before = weighted_model(before, returns)
        found = _has_pattern(before, returns, replace(after, weights=before.weights), returns)
    if not found or verdict.surely_stays(after, returns):
        return []
    if (pvalue := verdict.again(sample.values, mean)) <= verdict.signif:
        return []
    text = (
        f"The rejection goes once each season has its own mean ({p_equals(pvalue)}): it comes from "
        f"a fixed seasonal pattern. Pass {Option('seasonal', True)} to see that test."
    )
    return [Note(text, "seasonal", pvalue=pvalue)]
