"""Any test on moving windows, with an answer that holds over all of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import IntArray
from sm_vr.core.base.checks import counted, held_warnings, integer, probability, warn
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option, kind_of
from sm_vr.core.data.input import Sample, as_returns, as_sample
from sm_vr.core.dates.labels import date_text, is_dated
from sm_vr.core.inference.procedure import Procedure
from sm_vr.core.output.text import percent
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.workers import check_jobs
from sm_vr.many.columns import ColumnTest, column_test
from sm_vr.many.sequential import CORRECTIONS, DECIDED_AT, FAR_TAIL, adjusted, run_sequentially
from sm_vr.many.shared_signs import can_share, on_windows
from sm_vr.many.window_results import MovingWindowsResults, clearest_window
from sm_vr.randomwalk.ratios.variance_ratio import variance_ratio

_SHORTEST_WINDOW, _USUAL_WINDOWS, _STRETCHES_WITH_NOTES = 8, 400, 5


@dataclass(frozen=True)
class _Windows:
    """A series as it was given, and the first and last row of each window."""

    series: Sample
    firsts: IntArray
    lasts: IntArray

    def __call__(self, positions: list[int]) -> list[Sample]:
        series, index = self.series, self.series.index
        assert index is not None
        spans = [slice(self.firsts[at], self.lasts[at] + 1) for at in positions]
        return [replace(series, values=series.values[s], index=index[s], notes=[]) for s in spans]

    def table(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        index = self.series.index
        assert index is not None
        labels = index.to_flat_index()
        return pd.DataFrame(
            {"start": labels[self.firsts], **columns}, labels[self.lasts].rename("end")
        )


def _cut(series: Sample, kind: str, starts: IntArray, window: int) -> _Windows:
    index, present = series.index, np.flatnonzero(~np.isnan(series.values))
    if index is None or not (is_dated(index) or index.is_unique):
        series = replace(series, index=pd.RangeIndex(series.nobs))
    return _Windows(series, present[starts], present[starts + window - (kind == "return")])


def _starts(returns: Sample, window: int, step: int | None, shared: bool) -> tuple[IntArray, int]:
    """The first return of each window, and the step."""
    room = returns.nobs - window
    if step is None:
        step = window // 4
        if shared:
            step = min(step, max(1, -(-room // (_USUAL_WINDOWS - 1))))
        return np.r_[0:room:step, room], step
    step = integer("step", step, 1)
    if step > window and room >= step:
        returns.notes.append(
            f"The step is longer than the window, so {counted(step - window, 'return')} after each "
            "window went untested."
        )
    if room % step:
        returns.notes.append(f"No window holds the last {counted(room % step, 'return')}.")
    return np.arange(0, room + 1, step), step


def _rounding(series: Sample, kind: str) -> float:
    """How far returns may differ by rounding error alone."""
    return 8 * series.precision * (4 if kind == "price" else np.nanmedian(np.abs(series.values)))


def _with_shared_signs(
    procedure: Procedure, returns: Sample, starts: IntArray, window: int, noise: float, draws: Draws
) -> tuple[dict[str, Any], dict[Any, Any]]:
    """The columns of the table and, for a test of bare ratios, those at each horizon."""
    found = on_windows(procedure, returns.values, starts, window, noise, draws)
    untested = np.isnan(found["pvalue"])
    if untested.all():
        raise InfeasibleTestError(
            "The returns vary too little in every window. Use a longer window.", "variation"
        )
    columns: dict[str, Any] = {name: found[name] for name in ("statistic", "pvalue", "pvalue_adj")}
    ratios = {}
    if procedure.bare:
        horizons = procedure.parts[0].rows
        part, row = np.divmod(np.nan_to_num(found["row"]).astype(int), len(horizons))
        columns["horizon"] = pd.arrays.IntegerArray(
            np.array(horizons, np.int64)[row], untested.copy()
        )
        if len(procedure.parts) > 1:
            columns["weighted"] = pd.arrays.BooleanArray(part == 1, untested.copy())
        columns["ratio"] = found["value"]
        columns["direction"] = np.where(found["side"] > 0, "momentum", "mean reversion")
        ratios = dict(zip(procedure.rows, found["statistics"].T, strict=True))
    columns["error"] = ["The returns vary too little." if no else None for no in untested]
    return columns, ratios


def _with_holm(
    tester: ColumnTest, windows: _Windows, window: int, signif: float, draws: Draws, notes: list
) -> tuple[dict[str, Any], bool]:
    """The columns of the table, and whether anything was drawn."""
    formula = tester.has_formula(window)
    tester, shape = (
        replace(tester, route="stack" if formula else "call"),
        (window, len(windows.firsts)),
    )
    findings = run_sequentially(tester, windows, shape, ("window", "windows"), "holm", draws)
    pvalues = np.array([finding.pvalue for finding in findings])
    corrected, drew = adjusted(pvalues, "holm"), any(finding.reps for finding in findings)
    notes.append(
        "This test has no random signs for the windows to share, so Holm's correction adjusts "
        "their p-values. It is cautious where windows overlap, and more so with a shorter step."
    )
    if drew and signif < np.nanmin(corrected) <= DECIDED_AT:
        notes.append(
            f"The draws are chosen to decide at {percent(DECIDED_AT)}. For a stricter level, "
            f"raise {Option('reps')}."
        )
    if not drew and (corrected <= signif).any():
        notes.append(f"{FAR_TAIL} Confirm the stretches with variance_ratio.")
    if redrawn := sum(finding.reps > draws.reps for finding in findings):
        notes.append(f"{counted(redrawn, 'window')} with a very small p-value got more draws.")
    if warned := [finding.warning for finding in findings if finding.warning]:
        warn(f"{counted(len(warned), 'window')} got a warning. The first: {warned[0]}", notes)
    return {
        "statistic": [finding.statistic for finding in findings],
        "pvalue": pvalues,
        "pvalue_adj": corrected,
        "error": np.array([finding.error for finding in findings], dtype=object),
    }, drew


def _stretches(
    table: pd.DataFrame, windows: _Windows, signif: float
) -> tuple[pd.DataFrame, list[int]]:
    """The runs of overlapping windows that reject, and the position of the clearest of each."""
    rejecting = np.flatnonzero(table["pvalue_adj"] <= signif)
    apart = windows.firsts[rejecting[1:]] > windows.lasts[rejecting[:-1]]
    runs = np.split(rejecting, np.flatnonzero(apart) + 1) if len(rejecting) else []
    pvalues = table["pvalue_adj"].to_numpy()
    clearest = [clearest_window(pvalues, run) for run in runs]
    columns = {
        "end": table.index[[run[-1] for run in runs]],
        "windows": np.array([len(run) for run in runs], dtype=int),
        "pvalue_adj": pvalues[clearest],
    }
    if "direction" in table:
        sides = [table["direction"].iloc[run].unique() for run in runs]
        columns["direction"] = [", then ".join(side) for side in sides]
    starts = pd.Index(table["start"].iloc[[run[0] for run in runs]], name="start")
    return pd.DataFrame(columns, starts), clearest


def _caveats(tester: ColumnTest, windows: _Windows, at: int, reps: int) -> tuple[str | None, list]:
    """The test's null hypothesis, and what it says of one window beyond its reading of the data."""
    (sample,) = windows([at])
    (finding,) = tester([sample], [at], reps)
    with held_warnings():
        read = as_returns(sample, tester.kind).notes
    assert sample.index is not None
    where = f"In the window that ends at {date_text(sample.index[-1])}"
    return finding.h0, [
        Note(f"{where}: {note}", kind_of(note), **getattr(note, "fields", {}))
        for note in finding.notes
        # The stretch rejects, whatever this one run finds.
        if note not in read and kind_of(note) != "short"
    ]


def moving_windows(
    data: Any,
    window: int,
    test: Callable[..., Any] = variance_ratio,
    *,
    step: int | None = None,
    options: Mapping[str, Any] | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> MovingWindowsResults:
    r"""Run a test on moving windows: was the series ever predictable, and when?

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    window : int
        The returns in each window.
    test : callable
        One of this package's tests, or any function of a Series whose result has a ``pvalue``.
    step : int, optional
        The returns from one window's start to the next. The default is a quarter of the window or,
        for a test with random signs, less if that gives no more than 400 windows. By default the
        last window ends on the last date.
    options : dict, optional
        The test's own keyword arguments.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps : int
        The number of draws. This and the next three have no effect where nothing is drawn.
    rng : int or numpy.random.Generator, optional
        The seed. By default a fresh one is drawn. It is kept in the result's ``seed``.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, only for long work on a terminal or notebook.

    Returns
    -------
    MovingWindowsResults
        ``pvalue`` tests that the null hypothesis holds in every window, and ``periods`` lists the
        stretches where it does not. ``table``, by the date of a window's last value, has that of
        its first as ``start``, the test's ``statistic`` and ``pvalue``, ``pvalue_adj``, and the
        ``error`` of a window that could not be tested. For :func:`variance_ratio` it also has the
        ``horizon`` that stands out most, its ``ratio``, and the ``direction`` of a rejection;
        ``directions`` and ``episodes`` give that for each stretch.

    Raises
    ------
    InfeasibleTestError
        If the series is shorter than the window, or no window can be tested.

    Notes
    -----
    Among hundreds of windows of a true random walk, some nearly always reject. ``pvalue_adj``
    allows for that: under the null, the chance that any is below :math:`\alpha` is :math:`\alpha`
    or less.

    If the test draws random signs, each draw gives a date one sign in all windows. Let
    :math:`T_{wq}` be the statistic of window :math:`w` (for the default test, the log ratio at
    horizon :math:`q`), and :math:`m_{wq}` and :math:`s_{wq}` its mean and standard deviation over
    the sample and the draws. A window's score is

    .. math:: Z_w = \max_q |T_{wq} - m_{wq}| / s_{wq},

    and ``pvalue_adj`` is the share of the draws whose largest score over all windows reaches it.
    With ``options={"weights": "both"}`` each window makes its own weights, its weighted ratios
    count as further horizons, and the column ``weighted`` says whether one of them stands out most.
    Any other test gets Holm's correction, with more draws where needed, as in :func:`screen`.

    References
    ----------
    Westfall and Young (1993), Resampling-Based Multiple Testing, Wiley. Holm (1979), Scandinavian
    Journal of Statistics. Charles and Darné (2009), Journal of Economic Surveys 23, 503-527,
    section 6, for variance ratios on moving windows.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> returns = np.random.default_rng(0).standard_normal(3000)
    >>> returns[1501:2000] += 0.4 * returns[1500:1999]
    >>> moving = sm_vr.moving_windows(returns, 250, kind="return", step=50, rng=1)
    >>> moving.conclusion, moving.periods, moving.directions
    ('reject', [(1450, 1999)], [('momentum',)])
    """
    window, signif = integer("window", window, _SHORTEST_WINDOW), probability("signif", signif)
    tester, reps = column_test("moving_windows", test, options, kind, reps, rng)
    check_jobs(n_jobs)
    series, draws = as_sample(data), Draws(reps, tester.seed, n_jobs, progress)
    returns = as_returns(series, tester.kind)
    if window > returns.nobs:
        raise InfeasibleTestError(
            f"{Option('window', window)} is longer than the series, which has {returns.nobs:,} "
            "returns. Use a shorter window.",
            "short",
        )
    procedure, notes = tester.procedure(window), returns.notes
    shared = can_share(procedure)
    starts, step = _starts(returns, window, step, shared)
    windows = _cut(series, tester.kind, starts, window)
    if procedure is not None and shared:
        noise = _rounding(series, tester.kind)
        columns, ratios = _with_shared_signs(procedure, returns, starts, window, noise, draws)
        drew = True
    else:
        columns, drew = _with_holm(tester, windows, window, signif, draws, notes)
        ratios = {}
    table = windows.table(columns)
    if "direction" in table:
        table["direction"] = table["direction"].where(table["pvalue_adj"] <= signif)
    if failed := table["error"].count():
        first = table["error"].dropna().iloc[0]
        notes.append(f"{counted(failed, 'window')} could not be tested. The first: {first}")
    stretches, clearest = _stretches(table, windows, signif)
    # Without a stretch only the null hypothesis is wanted, and the dullest window gives it soonest.
    closer = clearest[:_STRETCHES_WITH_NOTES] or [int(np.nanargmax(table["pvalue"]))]
    for position in closer:
        h0, caveats = _caveats(tester, windows, position, reps)
        notes.extend(caveats if clearest else [])
    smallest = float(table["pvalue_adj"].min())
    return MovingWindowsResults(
        stretches,
        window,
        step,
        "shared signs" if shared else "holm",
        pd.DataFrame(ratios, table.index) if ratios else None,
        title=f"Moving windows with {tester.name}",
        h0=f"in every window, {h0 or 'the null hypothesis of the test holds'}",
        method="one wild bootstrap for all windows" if shared else CORRECTIONS["holm"],
        statistic_name="Smallest adjusted p-value",
        test_statistic=smallest,
        pvalue=smallest,
        critical=(signif, None),
        signif=signif,
        table=table,
        nobs=returns.nobs,
        notes=notes,
        name=returns.name,
        seed=tester.seed if drew else None,
        reps=int(reps) if drew else None,
    )
