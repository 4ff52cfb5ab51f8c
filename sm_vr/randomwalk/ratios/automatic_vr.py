"""The automatic variance ratio: a spectral estimate whose bandwidth the data choose."""

import numbers
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots
from sm_vr.core.base.checks import choice, flag
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import ALTERNATIVES, Drawn, Formula, Law, Normal
from sm_vr.core.inference.procedure import Null, Procedure, batched, pooled
from sm_vr.core.native.compiled import is_compiled
from sm_vr.core.native.flips import Flips, centred, in_batches, takes_flips
from sm_vr.core.output.results import Results, headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.kernels import autocorrelations, lag_variances, lagged_products
from sm_vr.randomwalk.common.nulls import INDEPENDENT, UNCORRELATED
from sm_vr.randomwalk.common.results import against, direction
from sm_vr.randomwalk.common.shifted import Shifted

# The variance of the ratio, in units of bandwidth / n.
_VARIANCES = {"qs": 2.0, "bartlett": 4 / 3}
# Beyond this many bandwidths, the quadratic spectral kernel is below 1e-7.
_REACH = 1 << 11
_FEWEST_LAGS = 1 << 13
# The lags that place a draw roughly, and the standard deviations of the rest that are allowed for.
_ROUGH_LAGS, _MARGIN = 64, 10
# With fewer returns or a wider bandwidth, placing the draws roughly first saves no time.
_FEWEST_FOR_ROUGH, _WIDEST_FOR_ROUGH = 1_000, 6


def _andrews_bandwidths(rho: FloatArray, nobs: int, kernel: str) -> FloatArray:
    """Andrews' (1991) AR(1) rule, kept above zero and within the sample."""
    if kernel == "qs":
        bandwidths = 1.3221 * (4 * rho**2 * nobs / (1 - rho) ** 4) ** (1 / 5)
    else:
        bandwidths = 1.1447 * (4 * rho**2 * nobs / (1 - rho**2) ** 2) ** (1 / 3)
    return np.clip(bandwidths, 1e-6, nobs)


def _quadratic_spectral_sums(correlations: FloatArray, bandwidths: FloatArray) -> FloatArray:
    """sum_j k(j / b) rho_j, where k = 3 (sin x / x - cos x) / x^2 at x = 6 pi j / (5 b)."""
    count, lags = correlations.shape
    angle = 1.2 * np.pi / bandwidths
    # With j = side * row + column, exp(i j angle) is a product of two factors. So 2 sqrt(n) sines
    # and cosines do the work of n, which would cost more than all the rest.
    side = int(np.sqrt(lags)) + 1
    terms = np.zeros((count, 2, side * side))
    inverse = 1 / np.arange(1.0, lags + 1)
    np.multiply(correlations, inverse**2, out=terms[:, 0, 1 : lags + 1])
    np.multiply(correlations, inverse**3, out=terms[:, 1, 1 : lags + 1])
    phases = 1j * angle[:, None] * np.arange(side)
    columns = np.exp(phases).view(float).reshape(count, side, 2)
    rows = (terms.reshape(count, 2 * side, side) @ columns).view(complex).reshape(count, 2, side)
    squares, cubes = np.einsum("mpr,mr->pm", rows, np.exp(side * phases))
    return 3 * (cubes.imag / angle - squares.real) / angle**2


@dataclass(frozen=True)
class Automatic:
    """The kernel estimate of the ratio. Called on a stack of returns, it gives the z's."""

    kernel: str
    bandwidth: float | None
    demean: bool
    #: The last lag that the quadratic spectral kernel weighs, if not every lag.
    lags: int | None = None

    def deviations(self, returns: FloatArray) -> FloatArray:
        return demeaned(returns) if self.demean else returns

    def bandwidths(self, rho: FloatArray, nobs: int) -> FloatArray:
        """The bandwidth for each first autocorrelation."""
        if self.bandwidth is not None:
            return np.full(len(rho), float(self.bandwidth))
        return _andrews_bandwidths(np.nan_to_num(rho), nobs, self.kernel)

    def own_bandwidths(self, deviations: FloatArray) -> FloatArray:
        return self.bandwidths(autocorrelations(deviations, 1)[:, 0], deviations.shape[1])

    def estimates(self, returns: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The ratio, its variance and the bandwidth of each sample."""
        nobs, deviations = returns.shape[1], self.deviations(returns)
        bandwidths = self.own_bandwidths(deviations)
        if self.kernel == "qs":
            lags = self.lags or nobs - 1
            sums = _quadratic_spectral_sums(autocorrelations(deviations, lags), bandwidths)
        else:
            lags = int(np.clip(bandwidths.max(), 1, nobs - 1))
            weights = np.maximum(1 - np.arange(1, lags + 1) / bandwidths[:, None], 0)
            sums = row_dots(weights, autocorrelations(deviations, lags))
        return 1 + 2 * sums, _VARIANCES[self.kernel] * bandwidths / nobs, bandwidths

    def __call__(self, returns: FloatArray) -> FloatArray:
        ratios, variances, _ = self.estimates(returns)
        return ((ratios - 1) / np.sqrt(variances))[:, None]


def _marks(flips: Flips) -> FloatArray:
    """A number that is cheap to find, and tells a draw from nearly all others."""
    return lagged_products(flips, 1)[:, 0]


@takes_flips
def _rough(spec: Automatic, tail_errors: FloatArray, flips: Flips) -> FloatArray:
    """Each draw's z from its first lags, how far the z from all of them may be, and its mark."""
    nobs = flips.shape[1]
    correlations = autocorrelations(centred(flips) if spec.demean else flips, _ROUGH_LAGS)
    bandwidths = spec.bandwidths(correlations[:, 0], nobs)
    scale, inverse = 2 / np.sqrt(_VARIANCES["qs"] * bandwidths / nobs), bandwidths / (1.2 * np.pi)
    # The kernel's modulus is at most 3 (1 / x^2 + 1 / x^3).
    errors = 3 * (inverse**2 * tail_errors[0] + inverse**3 * tail_errors[1])
    sums = _quadratic_spectral_sums(correlations, bandwidths)
    return np.column_stack([scale * sums, scale * _MARGIN * errors, _marks(flips)])


@takes_flips
def _exact(spec: Automatic, marks: FloatArray, flips: Flips) -> FloatArray:
    """The z of each draw that has one of the `marks`, and NaN for the others."""
    z, wanted = np.full((len(flips), 1), np.nan), np.isin(_marks(flips), marks)
    if wanted.any():
        z[wanted] = in_batches(spec, flips[wanted])
    return z


@dataclass(frozen=True)
class _Wild(Shifted):
    """The wild bootstrap, without the work that cannot change its result.

    A long sample's far lags have next to no weight. And a draw needs more than its first lags only
    if it may change places with the sample, or be a critical value at `signif`.
    """

    statistic: Automatic
    signif: float | None = None

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Drawn:
        spec = self.statistic
        lags = max(_FEWEST_LAGS, int(_REACH * spec.own_bandwidths(self.prepare(values)[None])[0]))
        spec = replace(spec, lags=lags) if lags < len(values) - 1 else spec
        # SciPy transforms two rows in about the time of one.
        null = replace(self, statistic=spec, fewest=max(2, self.fewest))
        return Shifted.law(null, values, observed, draws)

    def unshifted(self, values: FloatArray, own: FloatArray, draws: Draws) -> Drawn:
        spec, nobs, prepared = self.statistic, len(values), self.prepare(values)
        narrow = spec.kernel == "qs" and (spec.bandwidth or 0) <= _WIDEST_FOR_ROUGH
        if not (
            narrow and nobs >= _FEWEST_FOR_ROUGH and self.sampler is rademacher and is_compiled()
        ):
            return super().unshifted(values, own, draws)
        # Signs leave the variance of each autocorrelation as it is.
        deltas = lag_variances(prepared[None], nobs - 1, robust=True)[0, _ROUGH_LAGS:]
        lags = np.arange(_ROUGH_LAGS + 1.0, nobs)
        tail_errors = np.sqrt([np.sum(deltas / lags**4), np.sum(deltas / lags**6)])
        rough = draws.flip(partial(_rough, spec, tail_errors), prepared, fewest=self.fewest)
        z, margins, marks = np.hsplit(rough, 3)
        lowest, highest = pooled(own, z - margins), pooled(own, z + margins)
        ranges = [(own, own)]
        for area in () if self.signif is None else (self.signif, self.signif / 2):
            ranges += zip(lowest.points(area), highest.points(area), strict=True)
        near = np.any(
            [(z + margins >= low) & (z - margins <= high) for low, high in ranges], axis=0
        )
        exact = draws.flip(partial(_exact, spec, marks[near]), prepared, fewest=self.fewest)
        return pooled(own, np.where(near, exact, z))


@dataclass(frozen=True)
class _Cogley(Null):
    """The ratio as chi2(v) / v with v = 2 / variance, put in terms of z."""

    statistic: Automatic
    draws = False

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        df = 2 / self.statistic.estimates(values[None])[1][0]
        return Formula([stats.chi2(df, loc=-np.sqrt(df / 2), scale=1 / np.sqrt(2 * df))])


def _procedure(
    nobs: int, bandwidth: float | None, demean: bool, kernel: str, method: str, alternative: str
) -> Procedure:
    if bandwidth is not None and not (
        isinstance(bandwidth, numbers.Real) and 0 < bandwidth <= nobs
    ):
        raise ValueError(
            f"bandwidth must lie above 0 and not above the {nobs:,} returns, not {bandwidth!r}. "
            "Leave it out to have it chosen from the data."
        )
    statistic = Automatic(choice("kernel", kernel, _VARIANCES), bandwidth, flag("demean", demean))
    nulls: dict[str, Law | Null] = {
        "wild": _Wild(statistic, rademacher, statistic.deviations, guarded=True),
        "asymptotic": Normal(),
        "chi2": _Cogley(statistic),
    }
    null = nulls[choice("method", method, nulls)]
    return Procedure((kernel,), statistic, null, choice("alternative", alternative, ALTERNATIVES))


class AutomaticResults(Results):
    """The automatic test, with its ``bandwidth`` and ``ratio``."""

    _extra_keys = ("bandwidth", "ratio")

    @property
    def bandwidth(self) -> float:
        return float(self.table["bandwidth"].iloc[0])

    @property
    def ratio(self) -> float:
        return float(self.table["ratio"].iloc[0])

    def _finding(self) -> str:
        above = self.crit_upper is not None and self.test_statistic >= self.crit_upper
        return direction(above) if self.conclusion == "reject" else ""


@batched(_procedure)
def automatic_vr(
    data: Any,
    *,
    bandwidth: float | None = None,
    demean: bool = True,
    kernel: Literal["qs", "bartlett"] = "qs",
    method: Literal["wild", "asymptotic", "chi2"] = "wild",
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> AutomaticResults:
    r"""Choi's automatic variance-ratio test, or Cochrane's spectral one: no horizon to choose.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    bandwidth : float, optional
        By default Andrews' rule picks it from the first autocorrelation, in each draw too.
    demean : bool
        Whether to allow for a drift. Without, a drift looks like momentum.
    kernel : {"qs", "bartlett"}
        The quadratic spectral kernel (Choi) or Bartlett's (Cochrane).
    method : {"wild", "asymptotic", "chi2"}
        The wild bootstrap, the normal law, or Cogley's chi-squared approximation. The last two
        assume i.i.d. returns.
    alternative : {"two-sided", "less", "greater"}
        "less" is mean reversion, and "greater" momentum.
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
    Results
        The statistic is z. The result adds ``bandwidth`` and ``ratio``.

    Notes
    -----
    The ratio is :math:`1 + 2 \sum_{j<n} k(j/b) \hat\rho_j`. Its variance is :math:`2b/n` with the
    quadratic spectral kernel, and :math:`4b/(3n)` with Bartlett's.

    The reported ratio and z use every lag. To rank the sample among its draws, the bootstrap stops
    at lag 8,192 or at 2,048 bandwidths, whichever is later; the weights beyond are below 1e-7.

    References
    ----------
    Choi (1999), "Testing the random walk hypothesis for real exchange rates", Journal of Applied
    Econometrics 14, 293-308. Cochrane (1988), Journal of Political Economy 96, 893-920, and Cogley
    (1990), the same journal, 98, 501-518, for the Bartlett form.

    Charles and Darné (2009), Journal of Economic Surveys 23, 503-527, section 2.5.

    Examples
    --------
    >>> import sm_vr
    >>> result = sm_vr.automatic_vr(sm_vr.datasets.load_wti(), kind="price", rng=1)
    >>> round(result.bandwidth, 1), round(result.ratio, 2)
    (2.0, 0.97)
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, bandwidth, demean, kernel, method, alternative)
    if isinstance(procedure.null, _Wild):
        procedure = replace(procedure, null=replace(procedure.null, signif=signif))
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    ratio, _, width = Automatic(kernel, bandwidth, demean).estimates(sample.values[None])
    if width[0] <= 1 and kernel == "bartlett":
        sample.notes.append("A bandwidth of 1 or less gives every lag no weight: the ratio is 1.")
    table = {"bandwidth": width, "ratio": ratio, "statistic": outcome.statistics}
    h0 = UNCORRELATED if method == "wild" else INDEPENDENT
    return AutomaticResults(
        title="Automatic variance-ratio test",
        h0=h0.words + against(alternative),
        method=method,
        statistic_name="z",
        table=pd.DataFrame(table | {"pvalue": outcome.pvalues}, pd.Index([kernel], name="kernel")),
        nobs=sample.nobs,
        notes=sample.notes + caveats(sample.values, outcome, h0, method, demean=demean),
        name=sample.name,
        **headline(outcome),
    )
