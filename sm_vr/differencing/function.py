"""The public function: check the input, and run the comparison."""

from typing import Any, Literal

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, counted, integer
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.base.limits import LARGEST_DESIGN, LONGEST_PERIOD, check_limit
from sm_vr.core.data.input import as_sample, observed
from sm_vr.core.data.kinds import KINDS, kind_settled, named_as_logs
from sm_vr.core.data.regressors import as_regressors, check_given, is_pandas, values_at
from sm_vr.core.data.seasonal_series import SeasonalSeries
from sm_vr.core.data.tables import as_pandas
from sm_vr.core.dates.labels import as_dates
from sm_vr.core.dates.seasons import true_year
from sm_vr.core.resampling.allocator import reusing_memory
from sm_vr.core.resampling.workers import counting
from sm_vr.differencing.candidates import compare
from sm_vr.differencing.cycles import FEWEST_VALUES, Cycle, cycles_of, interpolated, on_calendar
from sm_vr.differencing.events import MOST_EVENTS
from sm_vr.differencing.results import DifferencingResults
from sm_vr.differencing.score import Scorer

# A seasonal difference uses up one cycle, and needs two more to be judged.
_FEWEST_TURNS = 3
# Each regressor needs this many values.
_VALUES_PER_TERM = 5
# The candidates' residuals take as much memory as the second number of regressors.
_LARGEST_DESIGN, _KEPT_ROWS = 2 * LARGEST_DESIGN, 20


def _lag(series: SeasonalSeries, cycles: list[Cycle]) -> int:
    """The lag of the seasonal difference, or zero if none can be tried."""
    period = series.period
    slips = abs((true_year(series.seasons) or period) - period) > 1
    enough = len(series.values) >= max(_FEWEST_TURNS * period, period + FEWEST_VALUES)
    return period if cycles and enough and not slips else 0


def _regressors(exog: Any, data: Any, series: SeasonalSeries) -> tuple[list[str], FloatArray]:
    """The names of the user's regressors, and a row of values for each."""
    if exog is None:
        return [], np.empty((0, len(series.values)))
    frame, data = as_regressors(exog), as_pandas(data)
    if not (is_pandas(as_pandas(exog)) and is_pandas(data)):
        if len(frame) != len(data):
            raise ValueError(
                f"exog has {counted(len(frame), 'row')}. Without dates it needs one for each of "
                f"the {len(data):,} values."
            )
        frame.index = as_dates(data.index) if is_pandas(data) else range(len(data))
    values = values_at(frame, series.index, series.seasons)
    check_given(
        values, series.observed, series.index, "Fill them, or cut the series to their dates."
    )
    if _VALUES_PER_TERM * frame.shape[1] > series.observed.sum() - series.period:
        raise InfeasibleTestError(
            f"{counted(frame.shape[1], 'regressor')} are too many for {series.observed.sum():,} "
            "values. Use fewer, or a longer sample.",
            "short",
        )
    rows = np.array([interpolated(column, 1) for column in values.T])
    fresh = np.abs(np.diag(np.linalg.qr(rows.T - rows.mean(axis=1), mode="r")))
    idle = fresh <= 1e-9 * np.linalg.norm(rows, axis=1)
    if idle.any():
        raise ValueError(
            f"The regressor {frame.columns[idle.argmax()]} is constant, or a combination of those "
            "before it. Drop it; a constant is built in."
        )
    return list(frame.columns), rows


def select_differencing(
    data: Any,
    period: int | None = None,
    *,
    kind: Literal["auto", "price", "level", "return"] = "auto",
    exog: Any = None,
    progress: bool | None = None,
) -> DifferencingResults:
    r"""Choose logs, plain differences and a seasonal difference, by comparing models.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series, with at least 10 values. It may have gaps, and is not changed.
    period : int, optional
        The length of the seasonal cycle. By default it comes from the dates. With 1, or without
        dates, there are no seasons.
    kind : {"auto", "price", "level", "return"}
        "auto" chooses between logs and the values as given, "price" takes logs, and the others do
        not. Every answer is about the values as given, so returns need no difference.
    exog : DataFrame, Series or array, optional
        Regressors for the level of the series, such as a temperature or a count of working days.
        They are differenced with it, and never put in logs.
    progress : bool, optional
        Whether to show progress. By default, only for long work on a terminal or notebook.

    Returns
    -------
    DifferencingResults

    Raises
    ------
    InfeasibleTestError
        If the series is too short, or has no noise: a constant, a line, an exact pattern.

    Notes
    -----
    Each candidate is a regression with ARIMA errors,

    .. math:: \phi(L) (1 - L)^d (1 - L^S)^D (y_t - x_t'\beta) = \theta(L) \varepsilon_t ,

    whose :math:`x_t` may hold a trend, fixed cycles, one break, and the events that were found. Its
    score is :math:`\log p(y_{k+1}, \dots, y_n \mid y_1, \dots, y_k)` with :math:`k = S + 2`, less
    :math:`\tfrac12 \log (n - k)` for each ARMA coefficient. That is the density of the same values
    for every candidate, so the weights are the exponentials of the scores, scaled to sum to one.
    They are not p-values. The manual's page on differencing has the details.

    References
    ----------
    Box and Jenkins (1970), for the models; Ansley (1979), for their exact likelihood; Schwarz
    (1978), for the penalty; Chen and Liu (1993), for the events.

    Examples
    --------
    >>> import sm_vr
    >>> from statsmodels.datasets import co2
    >>> choice = sm_vr.select_differencing(co2.load().data["co2"])
    >>> choice.log, choice.d, choice.D, choice.period
    (False, 1, 0, 52)
    >>> choice.cycles.loc["year", ["peak", "trough"]].tolist()
    ['May', 'Oct']
    """
    choice("kind", kind, ("auto", *KINDS))
    period = None if period is None else integer("period", period, 1)
    check_limit(period or 1, LONGEST_PERIOD, "seasons", "Use a coarser frequency.")
    sample = as_sample(data)
    series = on_calendar(sample, period)
    either = kind == "auto" and np.nanmin(series.values) > 0 and not named_as_logs(sample.name)
    if either or kind == "price":
        with kind_settled():
            observed(sample, "price")
    cycles, unseen = cycles_of(series)
    names, rows = _regressors(exog, data, series)
    terms = sum(2 * len(cycle.orders) for cycle in cycles) + len(names) + MOST_EVENTS + _KEPT_ROWS
    check_limit(
        len(series.values) * terms,
        _LARGEST_DESIGN,
        f"values in the design, from {len(series.values):,} dates and {terms} terms,",
        f"Use a coarser frequency, a part of the sample, or {Option('period', 1)}.",
    )
    scorer = Scorer(series, bool(either) or kind == "price", _lag(series, cycles), rows)
    with counting(progress), reusing_memory():
        comparison = compare(scorer, cycles, bool(either))
    best = comparison.fits[0]
    if comparison.scorer.is_exact(best) or np.allclose(
        np.diff(series.values, 3), 0, atol=1e-9 * np.nanstd(series.values)
    ):
        raise InfeasibleTestError(
            "The series has no noise: a curve, a repeating pattern or a step gives it exactly, "
            "so no model of its shocks can be chosen. Check the column.",
            "variation",
        )
    if cycles and not scorer.lag:
        text = "No seasonal difference was tried: that needs three cycles of the same length."
        series.notes.append(Note(text, "no seasonal difference"))
    comparison.scorer.rows_made.clear()
    return DifferencingResults(comparison, unseen, names)
