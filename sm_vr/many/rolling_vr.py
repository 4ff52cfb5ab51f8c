"""Variance ratios on moving windows."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sm_vr.core.base.arrays import BoolArray, FloatArray
from sm_vr.core.base.checks import counted, integer, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns
from sm_vr.core.dates.labels import date_text
from sm_vr.core.inference.laws import Normal
from sm_vr.core.inference.rules import sidak_pvalues
from sm_vr.core.output.plotting import BLUE, GREY, RED, date_axis, finish, new_axes
from sm_vr.core.output.summary import Summary, as_table
from sm_vr.core.output.text import percent, plain
from sm_vr.core.resampling.engine import Seed
from sm_vr.randomwalk.common.caveats import LARGEST_SHIFT, end_effects
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios
from sm_vr.randomwalk.common.windows import window_estimates, window_sums


@dataclass(repr=False, eq=False)
class RollingResults:
    """The outcome of :func:`~sm_vr.rolling_vr`. A window is labelled by its last date.

    Attributes
    ----------
    ratio, statistic : pandas.DataFrame
        The debiased ratios and their robust z's, with a column for each horizon.
    pvalue : pandas.Series
        The joint p-value of each window; NaN where its returns do not vary.
    doubtful : pandas.Series
        True where a large return at an end of the window makes its p-value unreliable.
    window, step, nobs : int
    signif : float
    notes : list of str
    """

    ratio: pd.DataFrame
    statistic: pd.DataFrame
    pvalue: pd.Series
    doubtful: pd.Series
    window: int
    step: int
    nobs: int
    signif: float
    notes: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """The smallest, median and largest ratio at each horizon."""
        return self.ratio.agg(["min", "median", "max"]).T

    def summary(self) -> Summary:
        """How many windows reject, and the range of the ratios."""
        sound = self.pvalue[~self.doubtful].dropna()
        lead = (
            f"{(sound <= self.signif).sum():,} of {counted(len(sound), 'window')} with a usable "
            f"p-value reject the random walk at {percent(self.signif)}."
        )
        if len(sound):
            lead += f" The smallest is in the one that ends at {date_text(sound.idxmin())}."
        title = f"Variance ratios on moving windows of {self.window:,} returns"
        return Summary(title, [lead], [as_table(self.table)], self.notes)

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain JSON values."""
        return plain({**vars(self), "table": self.table})

    def plot(self, ax: Any = None) -> Any:
        """Plot the ratios and the joint p-value through time, and return the figure.

        `ax` may be a pair of axes, or one, which then shows the ratios and shades the rejections.
        """
        top, *rest = np.ravel(new_axes(ax, rows=2))
        ends = date_axis(self.pvalue.index)
        for horizon, ratios in self.ratio.items():
            top.plot(ends, ratios.to_numpy(), linewidth=1, label=f"q = {horizon}")
        top.axhline(1, color=GREY, linestyle="--", linewidth=1)
        pvalues = self.pvalue.mask(self.doubtful).to_numpy()
        rejecting = np.asarray(ends)[pvalues <= self.signif]
        top.vlines(rejecting, 0, 1, "#f6dcd9", transform=top.get_xaxis_transform(), zorder=0)
        for bottom in rest:
            bottom.semilogy(ends, pvalues.clip(1e-12), color=BLUE, linewidth=1)
            bottom.axhline(self.signif, color=RED, ls="--", label=f"{percent(self.signif)} level")
            finish(bottom, "", "end of window", "joint p-value")
        title = f"Overlapping windows of {self.window:,} returns: not separate tests"
        figure = finish(top, title, "" if rest else "end of window", "variance ratio")
        low, high = top.get_ylim()
        top.set_ylim(low, high + (high - low) / 5)
        top.legend(loc="upper center", ncols=4, frameon=False, fontsize="small", columnspacing=1)
        return figure

    def __repr__(self) -> str:
        return self.summary().as_text()


def _doubtful(
    returns: FloatArray, window: int, step: int, horizons: tuple[int, ...], errors: FloatArray
) -> BoolArray:
    squares = (returns - np.median(returns)) ** 2
    windows, totals = (
        sliding_window_view(squares, window)[::step],
        window_sums(squares, window)[::step],
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        shifts = np.abs(end_effects(windows, totals, horizons))
    return np.asarray((shifts > LARGEST_SHIFT * errors).any(axis=1))


def rolling_vr(
    data: Any,
    window: int,
    horizons: Horizons = None,
    step: int = 1,
    *,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> RollingResults:
    r"""Robust variance ratios and tests on moving windows, to see when a series was predictable.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    window : int
        The returns in each window.
    horizons : int or sequence of int, optional
        One horizon for that test alone, or several for a joint test. The default is 2, 4, 8 and 16,
        cut to half the sample.
    step : int
        Keep every `step`-th window, from the first.
    kind : {"level", "price", "return"}
        Whether to test `data` as given (such as log prices), take logs first, or take it as
        already differenced.
    signif : float
        The level of the critical values and of the conclusion.
    reps, rng, n_jobs, progress
        No effect, as nothing is drawn.

    Returns
    -------
    RollingResults

    Notes
    -----
    Each window gets the default :func:`chow_denning` test: :math:`\max_q |z_2(q)|`, with Šidák's
    bound. Only a window's own returns enter its sums, so a bad tick spoils no later window.

    References
    ----------
    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, section 6.

    Examples
    --------
    >>> import sm_vr
    >>> moving = sm_vr.rolling_vr(sm_vr.datasets.load_wti(), 500, [2, 10], kind="price")
    >>> moving.ratio.shape
    (7821, 2)
    """
    window, step = integer("window", window, 4), integer("step", step, 1)
    signif, sample = probability("signif", signif), as_returns(data, kind)
    if window > sample.nobs:
        raise InfeasibleTestError(
            f"window={window:,} is longer than the series, which has {sample.nobs:,} returns. Use "
            "a shorter window.",
            "short",
        )
    spec = Ratios(check_horizons(horizons, window))
    ratios, errors = (part[::step] for part in window_estimates(sample.values, window, spec))
    statistics = (ratios - 1) / np.where(errors > 0, errors, np.nan)
    pvalues = sidak_pvalues(statistics, Normal(), "two-sided")
    untested = int(np.isnan(pvalues).sum())
    if untested == len(pvalues):
        raise InfeasibleTestError(
            "The returns vary too little in every window. Use a longer window.", "variation"
        )
    if untested:
        sample.notes.append(f"No test in {counted(untested, 'window')} with too little variation.")
    doubtful = _doubtful(sample.values, window, step, spec.horizons, errors) & ~np.isnan(pvalues)
    if doubtful.any():
        sample.notes.append(
            f"In {counted(doubtful.sum(), 'window')} a large return at an end distorts the test. "
            "The summary and the plot leave out those p-values."
        )
    overlap = "The windows overlap and are not separate tests" if step < window else "Many tests"
    sample.notes.append(
        f"{overlap}: a true random walk also has stretches that reject. The p-values are "
        "asymptotic, and are not adjusted for the number of windows."
    )
    assert sample.index is not None
    ends = sample.index[window - 1 :: step].rename("end")
    columns = pd.Index(spec.horizons, name="horizon")
    return RollingResults(
        pd.DataFrame(ratios, ends, columns),
        pd.DataFrame(statistics, ends, columns),
        pd.Series(pvalues, ends, name="pvalue"),
        pd.Series(doubtful, ends, name="doubtful"),
        window,
        step,
        sample.nobs,
        signif,
        sample.notes,
    )
