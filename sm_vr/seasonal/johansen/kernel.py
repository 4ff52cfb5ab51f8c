"""Johansen's reduced-rank regression on a stack of vector series, (samples, seasons, cycles)."""

from dataclasses import dataclass, replace

import numpy as np

from sm_vr.core.base.arrays import BoolArray, FloatArray, IntArray, demeaned
from sm_vr.seasonal.common.algebra import Moments, cholesky, in_blocks, mean_change, penalty


def in_steps(vectors: FloatArray) -> FloatArray:
    """The first season, then each season less the one before.

    No statistic depends on the basis, and in this one a shared level or trend is in one series.
    """
    steps = vectors.copy()
    steps[:, 1:] -= vectors[:, :-1]
    return steps


@dataclass(frozen=True)
class Canonical:
    """The canonical regression of the changes on the levels, both net of the short run.

    With U U' the levels' cross-products, `whitened` is the coefficient matrix on U^-1 levels, in
    units of the residuals. Its squared singular values are eigenvalue / (1 - eigenvalue).
    """

    nobs: IntArray
    level_factor: FloatArray
    whitened: FloatArray
    defined: BoolArray

    def max_eig(self) -> FloatArray:
        """-T log(1 - eigenvalue), from the largest eigenvalue down."""
        odds = np.linalg.svd(self.whitened, compute_uv=False) ** 2
        return np.where(self.defined[:, None], self.nobs[:, None] * np.log1p(odds), np.nan)

    def relations(self) -> FloatArray:
        """The eigenvectors as columns, in the same order."""
        directions = np.linalg.svd(self.whitened, full_matrices=False)[2]
        return np.linalg.solve(self.level_factor.swapaxes(1, 2), directions.swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class ReducedRank:
    """The error-correction model of `period` seasons over `cycles` whole cycles.

    With a `criterion`, each sample picks its own number of lagged changes up to `max_lags`;
    without, that is the number. Calling it on levels gives the trace statistic of each rank, and
    then the largest-eigenvalue statistics.
    """

    cycles: int
    period: int
    deterministic: str
    max_lags: int
    criterion: str | None
    #: Unrestricted regressors: a row for each, and a column for each cycle but the first.
    exog: FloatArray | None = None

    @property
    def others(self) -> FloatArray:
        return np.empty((0, max(self.cycles - 1, 0))) if self.exog is None else self.exog

    @property
    def free_constant(self) -> bool:
        return self.deterministic in ("co", "coli")

    @property
    def restricted(self) -> int:
        """The number of deterministic terms inside the relations."""
        return int(self.deterministic in ("ci", "coli"))

    @property
    def width(self) -> int:
        """About how many values the work on one sample takes."""
        return 2 * self.cycles * self.period + 3 * (self.period * (self.max_lags + 2)) ** 2

    def residual_df(self, lags: int) -> int:
        fixed = self.free_constant + self.restricted + len(self.others)
        return self.cycles - (lags + 1) * (self.period + 1) - fixed

    def vectors(self, stack: FloatArray) -> FloatArray:
        """The whole cycles of each row of levels, in the basis of `in_steps`."""
        whole = stack[:, : self.cycles * self.period]
        return in_steps(whole.reshape(-1, self.cycles, self.period).swapaxes(1, 2))

    def levels(self, vectors: FloatArray) -> FloatArray:
        """The levels, followed by any restricted term."""
        if not self.restricted:
            return vectors
        term = np.ones(self.cycles)
        # Taking the term out of the levels keeps their joint span, and conditions it better.
        if self.deterministic == "coli":
            term = np.arange(float(self.cycles))
            vectors = vectors - mean_change(vectors)[..., None] * term
        terms = np.broadcast_to(term, (len(vectors), 1, len(term)))
        return np.concatenate([demeaned(vectors), terms], axis=1)

    def moments(self, levels: FloatArray, vectors: FloatArray) -> Moments:
        if self.exog is not None:
            # No change follows the last cycle, so its regressors are never read.
            exog = np.pad(self.exog, ((0, 0), (0, 1)))
            others = np.broadcast_to(exog, (len(levels), *exog.shape))
            levels = np.concatenate([others, levels], axis=1)
        return Moments(levels, vectors, self.max_lags, int(self.free_constant))

    def orders(self, moments: Moments, count: int) -> IntArray:
        """The lags of each sample, compared at full rank on the rows that the longest leaves."""
        longest, period = np.full(count, self.max_lags), self.period
        if self.criterion is None or not self.max_lags:
            return longest
        explained = moments.factor(longest)[:, -period:, moments.fixed :]
        by_lag = explained.reshape(count, period, -1, period)
        parts = np.einsum("bilk,bjlk->blij", by_lag, by_lag)
        unexplained = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1].reshape(-1, period, period)
        logdet = 2 * np.log(np.einsum("bii->bi", cholesky(unexplained))).sum(axis=1)
        nobs = self.cycles - 1 - self.max_lags
        charges = penalty(self.criterion, nobs) * period**2 * np.arange(self.max_lags + 1)
        scores = nobs * logdet.reshape(count, -1) + charges
        # Where the longest order is singular it is kept, so that the statistics come out as NaN.
        return np.where(np.isnan(scores[:, -1]), longest, scores.argmin(axis=1))

    def canonical(self, moments: Moments, lags: IntArray) -> Canonical:
        """Fit each sample on all the cycles that its own number of lags leaves."""
        others, first_lag = len(self.others), moments.fixed
        end = first_lag + lags.max() * self.period
        order = np.r_[:others, first_lag:end, others:first_lag, end : end + self.period]
        short_run = others + end - first_lag
        factor = moments.factor(lags, order)
        defined = np.isfinite(factor[:, -1, -1])
        factor[~defined] = np.eye(len(order))
        whitened = np.linalg.solve(factor[:, end:, end:], factor[:, end:, short_run:end])
        level_factor = factor[:, short_run:end, short_run:end]
        return Canonical(self.cycles - 1 - lags, level_factor, whitened.astype(float), defined)

    def fit(self, vectors: FloatArray) -> tuple[IntArray, Canonical]:
        """The lags of each sample, and its canonical regression."""
        moments = self.moments(self.levels(vectors), vectors)
        lags = self.orders(moments, len(vectors))
        return lags, self.canonical(moments, lags)

    def statistics(self, vectors: FloatArray) -> FloatArray:
        max_eig = self.fit(vectors)[1].max_eig()
        return np.hstack([np.cumsum(max_eig[:, ::-1], axis=1)[:, ::-1], max_eig])

    def __call__(self, stack: FloatArray) -> FloatArray:
        return in_blocks(lambda block: self.statistics(self.vectors(block)), stack, self.width)

    def with_lags(self, lags: int) -> "ReducedRank":
        """The same model with a fixed order."""
        return replace(self, max_lags=lags, criterion=None)

    def within(self, vectors: FloatArray, span: FloatArray) -> Canonical:
        """The fit, at order `max_lags`, with relations in the `span` of some columns."""
        levels = self.levels(vectors)
        tied = np.concatenate([span.T @ levels[:, : self.period], levels[:, self.period :]], axis=1)
        return self.canonical(self.moments(tied, vectors), np.full(len(vectors), self.max_lags))

    def restriction_ratio(self, span: FloatArray, rank: int, vectors: FloatArray) -> FloatArray:
        """The likelihood ratio of that restriction at a rank, for a fixed order."""
        free, tied = self.fit(vectors)[1].max_eig(), self.within(vectors, span).max_eig()
        return np.maximum((free[:, :rank] - tied[:, :rank]).sum(axis=1), 0)[:, None]
