"""The test that the variance ratios are the same throughout the sample."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray, IntArray, cumulated, demeaned, sum_of_squares
from sm_vr.core.base.checks import choice, counted, probability
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option
from sm_vr.core.base.limits import LARGEST_DESIGN, check_limit
from sm_vr.core.dates.labels import date_text
from sm_vr.core.dates.spans import first_at
from sm_vr.core.inference.laws import Normal
from sm_vr.core.inference.procedure import Outcome, Procedure, Resampling
from sm_vr.core.inference.rules import Largest, sidak, sidak_pvalues
from sm_vr.core.output.results import headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.horizons import Horizons, check_horizons
from sm_vr.randomwalk.common.kernels import Ratios, autocorrelations, lag_weights, ratio_intervals
from sm_vr.randomwalk.common.volatility import weighted_returns
from sm_vr.randomwalk.ratios.mean_options import returns_and_mean
from sm_vr.randomwalk.ratios.stability_results import StabilityResults

# A stretch between breaks that are found holds at least this share of the sample.
_TRIM = 0.1
# The fewest blocks in a sample, and on each side of a break. Ten have 1,024 patterns of signs.
_FEWEST_BLOCKS, _FEWEST_A_SIDE = 10, 3
# More blocks would add to the cost of a draw, and not to the power.
_MOST_BLOCKS = 250
# A default horizon has this many returns for each of its steps, and so 25 blocks.
_RETURNS_PER_STEP = 50
# With fewer, an autocorrelation of 0.2 that ends halfway is missed more often than it is found.
_FEW_RETURNS = 900


def _block_length(nobs: int, horizons: tuple[int, ...]) -> int:
    """Long enough that the sums of neighbouring blocks are nearly uncorrelated."""
    return max(2 * horizons[-1], round(nobs ** (1 / 3)), math.ceil(nobs / _MOST_BLOCKS))


def _influences(deviations: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """u_t, what each return adds to each ratio beyond its share: a row for each horizon."""
    nobs, squares = len(deviations), deviations * deviations
    earlier = [np.convolve(deviations, np.r_[0.0, row])[:nobs] for row in lag_weights(horizons)]
    products = deviations * np.array(earlier)
    return products - np.outer(products.sum(axis=1) / squares.sum(), squares)


def _stretch_ratios(
    returns: FloatArray, horizons: tuple[int, ...]
) -> tuple[FloatArray, FloatArray]:
    """A stretch's ratios and their standard errors.

    Overlapping sums count the first and last returns too seldom. A huge one there, as when a peg
    ends at the split, pulls the ratio towards 1/q. The sum of autocorrelations has no such fault.
    """
    (ratios,), (errors,) = Ratios(horizons).estimates(returns[None])
    rhos = autocorrelations(demeaned(returns[None]), horizons[-1] - 1)[0]
    summed = 1 + lag_weights(horizons) @ rhos
    return summed if (summed - ratios > errors).any() else ratios, errors


def _scaled(sums: FloatArray, shares: FloatArray) -> FloatArray:
    """The size of each sum, over the standard deviation of a Brownian bridge at its share.

    A stretch's own variance would be the natural scale, but that of a peg between two devaluations
    is next to nothing. The draws allow for a variance that changes.
    """
    return np.abs(sums) / np.sqrt(shares * (1 - shares))


@dataclass(frozen=True, eq=False)
class _Blocks:
    """The influences of a stretch in blocks, and the runs of them that may differ from the rest."""

    influences: FloatArray
    squares: FloatArray
    #: The position at which each block starts, and then the end of the last.
    edges: IntArray
    #: Each run goes from the block in `firsts` up to, and without, that in `stops`.
    firsts: IntArray
    stops: IntArray

    @cached_property
    def _sums(self) -> FloatArray:
        return np.add.reduceat(self.influences, self.edges[:-1], axis=1)

    @cached_property
    def _shares(self) -> FloatArray:
        return np.add.reduceat(self.squares, self.edges[:-1]) / self.squares.sum()

    def _over_runs(self, blocks: FloatArray) -> FloatArray:
        totals = cumulated(blocks)
        return totals[..., self.stops] - totals[..., self.firsts]

    def statistics(self, signs: FloatArray) -> FloatArray:
        """The largest |z| at each horizon, for each row of the blocks' signs."""
        columns, shares = [], self._over_runs(np.diff(self.edges) / self.edges[-1])
        for sums in self._sums:
            drawn = signs * sums
            # The sample's common ratio was estimated, and so is each draw's.
            drawn -= drawn.sum(axis=1, keepdims=True) * self._shares
            largest = _scaled(self._over_runs(drawn), shares).max(axis=1)
            columns.append(largest / np.sqrt(sum_of_squares(drawn)))
        return np.column_stack(columns)

    def test(self, signif: float, draws: Draws) -> tuple[Procedure, Outcome]:
        """The sample is the draw whose signs are all positive."""
        rows, null = tuple(range(len(self._sums))), Resampling(self.statistics, rademacher)
        procedure = Procedure(rows, self.statistics, null, "greater", Largest())
        return procedure, procedure.run(np.ones(len(self._shares)), signif, draws)

    def best_split(self, outcome: Outcome) -> int:
        """The return at which the stretch parts best, at the horizon with the largest |z|."""
        places = np.arange(self.edges[self.stops[0]], self.edges[self.stops[-1]] + 1)
        sums = cumulated(self.influences[outcome.statistics.argmax()])[places]
        return int(places[_scaled(sums, places / self.edges[-1]).argmax()])


@dataclass(frozen=True, eq=False)
class _Stretches:
    """The returns that are tested, and the ways to cut them."""

    returns: FloatArray
    horizons: tuple[int, ...]
    #: The returns as they came, which show where the series stands still.
    raw: FloatArray

    def _blocks(self, start: int, edges: IntArray, firsts: Any, stops: Any) -> _Blocks:
        deviations = demeaned(self.returns[start : start + edges[-1]])
        with np.errstate(divide="ignore", invalid="ignore"):
            influences = _influences(deviations, self.horizons)
        return _Blocks(influences, deviations * deviations, edges, firsts, stops)

    def at_splits(self, splits: list[int]) -> _Blocks:
        """Each stretch between the `splits` against all the others."""
        length, ends = _block_length(len(self.returns), self.horizons), [0, *splits, len(self)]
        parts = [
            np.linspace(a, b, max((b - a) // length, _FEWEST_A_SIDE), endpoint=False)
            for a, b in pairwise(ends)
        ]
        edges = np.concatenate([*parts, ends[-1:]]).astype(np.int64)
        runs = np.searchsorted(edges, ends)
        return self._blocks(0, edges, runs[:-1], runs[1:])

    def at_any_date(self, start: int, stop: int) -> _Blocks | None:
        """What comes before each date against what follows; None if there is no room for that."""
        count = (stop - start) // _block_length(stop - start, self.horizons)
        if count < _FEWEST_BLOCKS or not np.ptp(self.raw[start:stop]):
            return None
        edges = np.linspace(0, stop - start, count + 1).astype(np.int64)
        shortest = max(int(_TRIM * len(self)), edges[_FEWEST_A_SIDE])
        stops = np.flatnonzero((edges >= shortest) & (edges <= edges[-1] - shortest))
        return self._blocks(start, edges, np.zeros_like(stops), stops) if len(stops) else None

    def breaks(self, first: int, signif: float, draws: Draws) -> list[int]:
        """All the breaks, given the `first`: one more while some stretch still changes."""
        ends = [0, first, len(self)]
        while True:
            room = {a: blocks for a, b in pairwise(ends) if (blocks := self.at_any_date(a, b))}
            outcomes = {start: blocks.test(signif, draws)[1] for start, blocks in room.items()}
            if not outcomes:
                break
            start, best = min(outcomes.items(), key=lambda item: item[1].joint_pvalue)
            if sidak(np.array(best.joint_pvalue), len(outcomes)) > signif:
                break
            ends = sorted([*ends, start + room[start].best_split(best)])
        # A break that was found while others were hidden must stand between its neighbours too.
        k = 1
        while len(ends) > 3 and k < len(ends) - 1:
            if blocks := self.at_any_date(ends[k - 1], ends[k + 1]):
                outcome = blocks.test(signif, draws)[1]
                if outcome.joint_pvalue > signif:
                    del ends[k]
                    continue
                ends[k] = ends[k - 1] + blocks.best_split(outcome)
            k += 1
        return ends[1:-1]

    def periods(self, breaks: list[int], index: pd.Index, signif: float) -> pd.DataFrame:
        """The ratios of each stretch, and the side of one on which they lie, if that is clear."""
        frames, ends = [], [0, *breaks, len(self)]
        for number, (start, stop) in enumerate(pairwise(ends), 1):
            returns = self.returns[start:stop]
            if not np.ptp(self.raw[start:stop]):
                returns = np.full_like(returns, np.nan)
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios, errors = _stretch_ratios(returns, self.horizons)
                z = np.nan_to_num((ratios - 1) / errors, posinf=0.0, neginf=0.0)
                intervals = ratio_intervals(returns, self.horizons, ratios, signif)
            pvalue = float(sidak_pvalues(z[None], Normal(), "two-sided")[0])
            side = "momentum" if z[np.abs(z).argmax()] > 0 else "mean reversion"
            columns = {
                **{"period": number, "start": index[start], "end": index[stop - 1]},
                **{"nobs": stop - start, "horizon": self.horizons, "ratio": ratios, **intervals},
                **{"pvalue": pvalue, "direction": side if pvalue <= signif else "neither"},
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames).set_index("period")

    def __len__(self) -> int:
        return len(self.returns)


def _split_positions(splits: Any, index: pd.Index) -> list[int]:
    labels = [splits] if isinstance(splits, str) or not np.iterable(splits) else list(splits)
    if not labels:
        raise ValueError("splits is empty. Give a date, or leave it out to test at any date.")
    positions = {first_at(label, index, "splits"): label for label in labels}
    for position, label in positions.items():
        if not 0 < position < len(index):
            raise InfeasibleTestError(
                f"The split at {date_text(label)} is outside the returns, which run from "
                f"{date_text(index[0])} to {date_text(index[-1])}. Choose one in between.",
                "short",
            )
    if len(positions) < len(labels):
        raise ValueError("Two of the splits fall on the same return. Give each one once.")
    return sorted(positions)


def _horizons(horizons: Horizons, nobs: int, splits: list[int]) -> tuple[int, ...]:
    """Horizons that leave enough blocks in the sample, and in each stretch between `splits`."""
    shortest = int(np.diff([0, *splits, nobs]).min())
    longest = min(nobs // _RETURNS_PER_STEP, shortest // (4 * _FEWEST_A_SIDE))
    checked = check_horizons(horizons, nobs, [q for q in (2, 4, 8, 16) if q <= max(longest, 2)])
    block = 2 * checked[-1]
    way = "a longer sample" if checked[-1] == 2 else "shorter horizons, or a longer sample"
    if nobs < _FEWEST_BLOCKS * block:
        raise InfeasibleTestError(
            f"To look for a change at horizon {checked[-1]} takes at least "
            f"{_FEWEST_BLOCKS * block:,} returns, and there are {nobs:,}. Use {way}.",
            "short",
        )
    if shortest < _FEWEST_A_SIDE * block:
        raise InfeasibleTestError(
            f"At horizon {checked[-1]} each stretch needs {_FEWEST_A_SIDE * block:,} returns, and "
            f"one has {shortest:,}. Move the {Option('splits')}, or use {way}.",
            "short",
        )
    what = "values, one for each horizon and return,"
    check_limit(len(checked) * nobs, LARGEST_DESIGN, what, "Use fewer horizons.")
    return checked


def vr_stability(
    data: Any,
    horizons: Horizons = None,
    *,
    splits: Any = None,
    weights: Literal["volatility"] | None = "volatility",
    seasonal: bool = False,
    period: int | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> StabilityResults:
    r"""Test that the variance ratios are the same throughout the sample, whatever they are.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    horizons : int or sequence of int, optional
        By default those of 2, 4, 8 and 16 that have 50 returns for each step. The sample needs 20
        returns for each step of the longest.
    splits : date or sequence of dates, optional
        The date on which each new stretch starts, or its position if there are no dates. Choose
        them before looking at the data. By default the ratios may change at any date.
    weights : {"volatility", None}
        Whether to divide each return by its volatility as predicted from earlier returns. Without
        that, a few turbulent weeks decide each ratio, and changes are harder to see.
    seasonal : bool
        Whether to test the returns net of a mean for each season.
    period : int, optional
        The number of seasons, for `seasonal`. By default it follows from the dates.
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
    StabilityResults
        ``table`` has each horizon's ``ratio`` over the whole sample, its largest \|z\| as
        ``statistic``, ``pvalue`` and the step-down ``pvalue_adj``. ``breaks`` has the dates, and
        ``periods`` the ratios of each stretch.

    Notes
    -----
    With :math:`e_t` the demeaned returns and :math:`w_j = 2 (1 - j/q)`, return :math:`t` adds

    .. math:: u_t = e_t \sum_{j<q} w_j e_{t-j} - (VR(q) - 1) e_t^2

    to the ratio beyond its share. If the ratio is steady, the sum of :math:`u_t` over any stretch
    is near zero. The statistic is the largest such sum, over its standard error, among the horizons
    and the stretches: those between `splits`, or else all that run from the start to a date in the
    middle 80% of the sample. The :math:`u_t` are summed in blocks of at least twice the longest
    horizon, and a draw gives each block a random sign. For a share :math:`s` of the sample the
    squared error is :math:`s (1 - s)` times the sum of the blocks' squares.

    After a rejection each stretch is tested in turn, at `signif` with Šidák's correction, until
    none changes. Every stretch so found holds at least a tenth of the sample.

    The ratios in ``periods`` are Lo and MacKinlay's, which a huge return at either end of a stretch
    pulls down. If that costs any of them over a standard error, the stretch's ratios are
    :math:`1 + \sum_{j<q} w_j \rho_j` instead, with :math:`\rho_j` its autocorrelations.

    References
    ----------
    Andrews (1993), for tests at an unknown date. Bai (1997), for breaks found one at a time. Shao
    (2011), for the wild bootstrap in blocks.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> from sm_vr.simulate import IntegratedAR1
    >>> halves = [np.diff(IntegratedAR1(rho).sample(1000, rng=0)[0]) for rho in (0.3, -0.3)]
    >>> result = sm_vr.vr_stability(np.concatenate(halves), kind="return", rng=1)
    >>> result.conclusion, result.directions
    ('reject', ['momentum', 'mean reversion'])
    """
    signif, draws = probability("signif", signif), Draws(reps, rng, n_jobs, progress)
    if weights is not None:
        choice("weights, if it is not None,", weights, ("volatility",))
    sample, mean = returns_and_mean(data, kind, seasonal, period, None, None, 0)
    index, notes = sample.index, sample.notes
    assert index is not None
    given = [] if splits is None else _split_positions(splits, index)
    returns = mean.model.fitted(sample.values).residuals
    returns = weighted_returns(returns) if weights else returns
    stretches = _Stretches(returns, _horizons(horizons, sample.nobs, given), sample.values)
    blocks = stretches.at_splits(given) if given else stretches.at_any_date(0, sample.nobs)
    assert blocks is not None
    procedure, outcome = blocks.test(signif, draws)
    procedure, breaks = replace(procedure, rows=stretches.horizons), given
    if outcome.joint_pvalue <= signif and not given:
        first = blocks.best_split(outcome)
        breaks = stretches.breaks(first, signif, draws)
        text = (
            "The dates are estimates, and a gradual change also shows as breaks. The intervals and "
            "directions take the dates as known, so they overstate the contrast a little."
        )
        notes.append(Note(text, "dates"))
    elif outcome.joint_pvalue > signif and sample.nobs < _FEW_RETURNS:
        text = f"With only {counted(sample.nobs, 'return')}, all but large changes are missed."
        notes.append(Note(text, "short"))
    table = {
        "ratio": Ratios(stretches.horizons).ratios(returns[None])[0],
        "statistic": outcome.statistics,
        "pvalue": outcome.pvalues,
        "pvalue_adj": procedure.adjusted(outcome),
    }
    choices = ["weighted by volatility"] if weights else []
    choices += [f"net of {part}" for part in mean.parts]
    results = StabilityResults(
        title=", ".join(["Stability of the variance ratios", *choices]),
        h0=f"the variance ratios are the same {'in each stretch' if given else 'throughout'}",
        method="wild",
        statistic_name="Largest |z|",
        table=pd.DataFrame(table, pd.Index(stretches.horizons, name="horizon")),
        nobs=sample.nobs,
        notes=notes,
        name=sample.name,
        **headline(outcome),
    )
    results.breaks, results.searched = list(index[breaks]), not given
    results.periods = stretches.periods(breaks, index, signif)
    return results
