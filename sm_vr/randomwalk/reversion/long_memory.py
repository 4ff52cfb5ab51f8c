"""The memory parameter d of the returns, and the Hurst exponent, by the local Whittle method."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import fft

from sm_vr.core.base.arrays import FloatArray, cumulated, demeaned, row_dots
from sm_vr.core.base.checks import integer, probability
from sm_vr.core.base.findings import InfeasibleTestError, Note, Option, kind_of
from sm_vr.core.data.input import as_returns, may_be_stationary
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.procedure import Procedure, Resampling, batched
from sm_vr.core.inference.rules import Row
from sm_vr.core.output.plotting import BAND, BLUE, GREY, RED, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.text import percent
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.nulls import Hypothesis, resampled
from sm_vr.randomwalk.reversion.common import check_size, equal_tails

_NO_MEMORY = Hypothesis("the returns have no long memory (d = 0)")
_FEWEST_RETURNS, _FEWEST_FREQUENCIES = 32, 4
# The usual compromise between the bias of a wide band of frequencies and the noise of a narrow one.
_EXPONENT = 0.65
# The table also shows these multiples of the bandwidth.
_MULTIPLES = (0.25, 0.5, 1, 2, 4)
#: Below this d the level is stationary, and above its opposite the returns are not.
STATIONARY = -0.5
# The search for d ends here: further out, the estimate means nothing.
_LOWEST, _HIGHEST = -3.0, 2.0
# The chance, if d is the same at every bandwidth, of a note that it is not.
_FALSE_ALARMS = 0.05


def _gains(nobs: int, count: int) -> FloatArray:
    """log |1 - exp(i w)| at the first `count` Fourier frequencies w."""
    return np.log(2 * np.sin(np.pi * np.arange(1, count + 1) / nobs))


def _transforms(returns: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The Fourier transform of each row, from the first frequency up, and its leak.

    The gap between the two ends of a stationary level leaks into every frequency of its returns
    alike, and drowns the lowest. With the leak added, the transform is that of the detrended level
    times 1 - exp(-i w).
    """
    nobs, deviations = returns.shape[1], demeaned(returns)
    time = demeaned(np.arange(float(nobs)))
    weights = np.broadcast_to(-cumulated(time)[:-1] * nobs / (time @ time), returns.shape)
    return fft.rfft(deviations)[:, 1:], row_dots(deviations, weights)[:, None]


def _moments(power: FloatArray, gains: FloatArray, d: Any) -> tuple[FloatArray, FloatArray]:
    """The slope and curvature in d of the local Whittle objective, which is convex."""
    weights = power * np.exp(2 * np.multiply.outer(d, gains))
    total, first, second = (np.einsum("mj,j->m", weights, gains**k) for k in range(3))
    return 2 * first / total, 4 * (second / total - (first / total) ** 2)


def _whittle(transform: FloatArray, leak: FloatArray, gains: FloatArray) -> FloatArray:
    """Each row's d: from its level if that looks stationary, and else from its returns."""
    gains, imaginary = demeaned(gains), transform.imag**2
    # Fitting the trend takes this share of a level's power from each frequency.
    taken = 3 / (np.pi * np.arange(1, len(gains) + 1)) ** 2
    of_level = ((transform.real + leak) ** 2 + imaginary) / (1 - taken)
    stationary = _moments(of_level, gains, STATIONARY)[0] > 0
    power = np.where(stationary[:, None], of_level, transform.real**2 + imaginary)
    d = np.where(stationary, -1.0, 0.0)
    for longest in 0.5 * 0.9 ** np.arange(50):  # Newton's steps, kept from swinging to and fro.
        slope, curvature = _moments(power, gains, d)
        step = np.clip(d - np.clip(slope / curvature, -longest, longest), _LOWEST, _HIGHEST) - d
        d += step
        if not (np.abs(step) > 1e-3).any():  # The error left is about the step squared.
            break
    return d


def _estimates(returns: FloatArray, bandwidths: tuple[int, ...]) -> FloatArray:
    transform, leak = _transforms(returns)
    gains = _gains(returns.shape[1], bandwidths[-1])
    return np.column_stack([_whittle(transform[:, :m], leak, gains[:m]) for m in bandwidths])


def _whitened(returns: FloatArray, bandwidth: int) -> FloatArray:
    """The shocks behind the returns: (1 - L)^d of them, at the estimate of d."""
    nobs, d = len(returns), _estimates(returns[None], (bandwidth,)).item()
    transform, leak = _transforms(returns[None])
    difference = 1 - np.exp(-2j * np.pi * np.arange(1, nobs // 2 + 1) / nobs)
    filtered = (transform + (leak if d < STATIONARY else 0))[0] * difference**d
    return fft.irfft(np.append(0, filtered), nobs)


class _Whitened(Resampling):
    """Random signs on the shocks. The guard takes the returns: the filter would smear a jump."""

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, Resampling]:
        return resampled("wild", self.statistic).alternative_nulls(values)


def _procedure(nobs: int, bandwidth: int | None) -> Procedure:
    most = (nobs - 1) // 2
    own = int(nobs**_EXPONENT)
    if bandwidth is not None:
        if isinstance(bandwidth, float) and 0 < bandwidth < 1:
            raise ValueError(
                f"bandwidth counts frequencies, and is no exponent. For n^{bandwidth:g} of them, "
                f"pass {Option('bandwidth', int(nobs**bandwidth))}."
            )
        own = integer("bandwidth", bandwidth, _FEWEST_FREQUENCIES)
    if not _FEWEST_FREQUENCIES <= own <= most:
        raise InfeasibleTestError(
            f"{nobs:,} returns have only {most:,} frequencies, too few for a bandwidth of "
            f"{max(own, _FEWEST_FREQUENCIES):,}. Use a longer sample, or a smaller bandwidth.",
            "short",
        )
    rows = tuple(m for k in _MULTIPLES if _FEWEST_FREQUENCIES <= (m := int(k * own)) <= most)
    statistic = partial(_estimates, bandwidths=rows)
    null = _Whitened(statistic, rademacher, partial(_whitened, bandwidth=own))
    return Procedure(rows, statistic, null, "two-sided", Row(rows.index(own)))


class LongMemoryResults(Results):
    """The memory of the returns. See :func:`long_memory`.

    Attributes
    ----------
    d : float
        The memory parameter of the returns. That of the level is ``d + 1``.
    hurst : float
        ``d + 0.5``. It is a Hurst exponent, between 0 and 1, only if ``abs(d) < 0.5``.
    bandwidth : int
        The number of frequencies behind `d`. The `table` has a row for this and for some others.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import RandomWalk
    >>> lower, upper = sm_vr.long_memory(RandomWalk().sample(2000, rng=1)[0], rng=0).conf_int()
    >>> lower < 0 < upper
    True
    """

    _extra_keys = ("d", "hurst", "bandwidth")

    d: float
    hurst: float
    bandwidth: int
    #: Draws of the estimate's error.
    _errors: FloatArray

    def conf_int(self, alpha: float | None = None) -> tuple[float, float]:
        """The interval for `d`. Add 0.5 to both ends for the Hurst exponent's.

        Parameters
        ----------
        alpha : float, optional
            One less the coverage. The default is the test's `signif`.

        Returns
        -------
        lower, upper : float
        """
        alpha = self.signif if alpha is None else probability("alpha", alpha)
        low, high = equal_tails(self._errors, alpha).tolist()
        return self.d - high, self.d - low

    def _estimates(self) -> dict[str, float]:
        lower, upper = self.conf_int()
        return {"d": self.d, "ci_lower": lower, "ci_upper": upper, "hurst": self.hurst}

    def _finding(self) -> str:
        lower, upper = self.conf_int()
        estimate = (
            f"d = {self.d:.2f} ({percent(1 - self.signif)} interval: {lower:.2f} to {upper:.2f})"
        )
        if abs(self.d) < -STATIONARY:
            estimate += f", a Hurst exponent of {self.hurst:.2f}"
        if any(kind_of(note) == "bandwidth" for note in self.notes):
            return f"{estimate}, but the estimate depends on the bandwidth"
        if self.conclusion != "reject":
            return estimate
        if self.d <= STATIONARY:
            sure = "is" if upper < STATIONARY else "may be"
            own = f"its own d is {round(self.d + 1, 2) + 0:.2f}"
            return f"{estimate}, so the level {sure} stationary, around a mean or trend; {own}"
        if self.d >= -STATIONARY:
            return f"{estimate}, so even the returns may not be stationary"
        return f"{estimate}, so moves tend to {'persist' if self.d > 0 else 'be undone'}"

    def plot(self, ax: Any = None) -> Any:
        """Plot the estimate of d across bandwidths, with its pointwise band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax, table = new_axes(ax), self.table
        bandwidths, label = table.index.to_numpy(), f"{percent(1 - self.signif)} band"
        lower, upper = table[["ci_lower", "ci_upper"]].to_numpy().T
        ax.fill_between(bandwidths, lower, upper, color=BAND, label=label)
        ax.plot(bandwidths, table["d"].to_numpy(), "o-", color=BLUE, markersize=4)
        ax.plot(self.bandwidth, self.d, "o", color=RED, label="reported estimate")
        for d, name in {0: "random walk", -1: "stationary level with short memory"}.items():
            if d == 0 or table["d"].min() < STATIONARY:
                ax.axhline(d, color=GREY, linestyle="--", linewidth=1)
                ax.text(bandwidths[0], d, name, color=GREY, size="small", va="bottom")
        ax.margins(y=0.2)
        ax.set_xscale("log")
        ax.set_xticks(bandwidths, [f"{m:,}" for m in bandwidths])
        ax.minorticks_off()
        xlabel = "bandwidth (frequencies used; fewer means longer cycles only)"
        return finish(ax, self.title, xlabel, "d of the returns")


def _bandwidth_notes(estimates: pd.Series, errors: FloatArray) -> list[str]:
    """A note if the estimates are further apart than the draws' errors ever tend to be."""
    first, second = np.triu_indices(len(estimates), 1)
    if not len(first):
        return []
    pool = np.vstack([estimates.to_numpy(), errors])
    gaps = pool[:, first] - pool[:, second]
    sizes = np.abs(gaps - gaps[1:].mean(axis=0)) / np.maximum(gaps[1:].std(axis=0), 1e-12)
    if np.mean(sizes.max(axis=1) >= sizes[0].max()) > _FALSE_ALARMS:
        return []
    pair = sizes[0].argmax()
    narrow, wide = estimates.index[first[pair]], estimates.index[second[pair]]
    if rising := bool(estimates[wide] > estimates[narrow]):
        why = "short-run momentum in the returns, a cycle, or a level that reverts slowly"
    else:
        why = "noise on top of the level, a seasonal pattern, or breaks in the mean or the drift"
    text = (
        f"The estimate depends on the bandwidth: d is {estimates[narrow]:.2f} with {narrow:,} "
        f"frequencies and {estimates[wide]:.2f} with {wide:,}. True long memory gives the same d "
        f"at each. The cause may be {why}, any of which can bias the estimate and its interval."
    )
    return [Note(text, "bandwidth", rising=rising)]


@batched(_procedure)
def long_memory(
    data: Any,
    *,
    bandwidth: int | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> LongMemoryResults:
    r"""Estimate the memory parameter d of the returns, and the Hurst exponent, and test d = 0.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    bandwidth : int, optional
        How many of the lowest Fourier frequencies to use. The default is :math:`n^{0.65}`.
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
    LongMemoryResults
        It adds ``d``, ``hurst`` and ``conf_int()``. Its ``table`` has the estimate at a quarter of
        the bandwidth up to four times it, and a note says if those disagree.

    Notes
    -----
    With the periodogram :math:`I_j` of the returns at the frequencies :math:`\lambda_j = 2\pi j/n`,
    and :math:`g_j = 2 \sin(\lambda_j / 2)`, the local Whittle estimate minimises

    .. math:: \log\Big(\frac{1}{m} \sum_{j=1}^m g_j^{2d} I_j\Big)
              - \frac{2d}{m} \sum_{j=1}^m \log g_j.

    For the memory of a stationary series itself, such as squared returns or a river's flow, pass
    ``kind="return"``.

    A random walk has :math:`d = 0`, and a stationary level with short memory :math:`d = -1`. Below
    -0.5 the returns' periodogram misleads, so the estimate is that of the detrended level, less
    one, with :math:`I_j` divided by :math:`1 - 3/(\pi j)^2` for what the fitted trend takes. Above
    1 it is pulled towards 1.

    The textbook standard error, :math:`1/(2\sqrt{m})`, is too small if volatility clusters. So the
    p-value and the interval come from giving random signs to :math:`(1 - L)^{\hat d}` of the
    returns.

    References
    ----------
    Robinson (1995), Annals of Statistics, for the estimate. Velasco (1999), Journal of Time Series
    Analysis, for its range.

    Examples
    --------
    The size of the oil price's daily moves has long memory:

    >>> import numpy as np, sm_vr
    >>> sizes = np.log(sm_vr.datasets.load_wti().dropna()).diff().abs()
    >>> result = sm_vr.long_memory(sizes, kind="return", rng=0)
    >>> result.conclusion, round(result.d, 1)
    ('reject', 0.4)
    """
    with may_be_stationary(kind):
        sample = as_returns(data, kind, _FEWEST_RETURNS)
    check_size(sample.values)
    procedure = _procedure(sample.nobs, bandwidth)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    assert isinstance(outcome.law, Drawn)
    assert isinstance(procedure.rule, Row)
    own, d, errors = procedure.rule.position, outcome.statistics, outcome.law.pool[1:]
    low, high = equal_tails(errors, outcome.signif)
    table = {"d": d, "ci_lower": d - high, "ci_upper": d - low, "hurst": d + 0.5}
    results = LongMemoryResults(
        title=f"Long memory, by local Whittle on {procedure.rows[own]:,} frequencies",
        h0=_NO_MEMORY.words,
        method="wild",
        statistic_name="d",
        table=pd.DataFrame(
            table | {"pvalue": outcome.pvalues}, pd.Index(list(procedure.rows), name="bandwidth")
        ),
        nobs=sample.nobs,
        notes=sample.notes + caveats(sample.values, outcome, _NO_MEMORY, "wild"),
        name=sample.name,
        **headline(outcome),
    )
    results.d, results.hurst, results.bandwidth = (
        float(d[own]),
        float(d[own] + 0.5),
        procedure.rows[own],
    )
    results._errors = errors[:, own].copy()
    results.notes += _bandwidth_notes(results.table["d"], errors)
    lower, upper = results.conf_int()
    if not lower <= results.d <= upper:
        text = (
            "The estimate lies outside its own interval, as when one return near an end of the "
            "sample dwarfs the rest. Check the data there, and trust neither."
        )
        results.notes.append(Note(text, "concentration"))
    elif kind == "level" and results.d <= STATIONARY:
        text = (
            "d and the Hurst exponent are those of the changes. For those of the values "
            f"themselves, pass {Option('kind', 'return')}."
        )
        results.notes.append(Note(text, "stationary"))
    return results
