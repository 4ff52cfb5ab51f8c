"""Wald and Wolfowitz's runs test."""

import numbers
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import special

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, counted
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Law, Normal
from sm_vr.core.inference.one_sided import skewness
from sm_vr.core.inference.procedure import Null, Procedure, batched
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.caveats import volatility_changes
from sm_vr.randomwalk.common.nulls import Hypothesis
from sm_vr.randomwalk.common.scores import with_exact_ties
from sm_vr.randomwalk.martingale.results import row_results

_SIGNS = Hypothesis("returns above and below the threshold come in a random order", sizes=False)


def _counts(returns: FloatArray, threshold: str | float) -> tuple[int, int, int]:
    """The runs, and the returns above and below the threshold. Those on it are left out."""
    returns = with_exact_ties(returns)
    centre: Any = getattr(np, threshold)(returns) if isinstance(threshold, str) else threshold
    gaps = returns - centre
    above = gaps[np.abs(gaps) > 1e-12 * np.abs(gaps).max()] > 0
    return 1 + int(np.count_nonzero(np.diff(above))), int(above.sum()), int((~above).sum())


def _z(runs: Any, above: int, below: int) -> Any:
    pairs, total = np.float64(2 * above * below), above + below
    return (runs - 1 - pairs / total) / np.sqrt(pairs * (pairs - total) / total**2 / (total - 1))


def _statistic(stack: FloatArray, threshold: str | float) -> FloatArray:
    return np.array([[_z(*_counts(returns, threshold))] for returns in stack])


def _log_choose(n: int, k: Any) -> FloatArray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


class _RunsLaw(Law):
    """The exact law of z, given how many returns lie on each side."""

    def __init__(self, above: int, below: int) -> None:
        runs = np.arange(2, 2 * min(above, below) + 2)
        splits = runs // 2 - 1, (runs - 1) // 2
        ways = [
            _log_choose(above - 1, a) + _log_choose(below - 1, b) for a, b in (splits, splits[::-1])
        ]
        chances = np.exp(np.logaddexp(*ways) - _log_choose(above + below, above))
        self.z, self.lower, self.upper = (
            _z(runs, above, below),
            chances.cumsum(),
            chances[::-1].cumsum()[::-1],
        )

    def areas(self, statistics: FloatArray) -> tuple[FloatArray, FloatArray]:
        at = self.z.searchsorted(statistics - 1e-9)
        return self.lower[at], self.upper[at]

    def points(self, area: float) -> tuple[FloatArray, FloatArray]:
        inside = self.z[(self.lower > area) & (self.upper > area)]
        return inside[:1], inside[-1:]


@dataclass(frozen=True)
class _Exact(Null):
    threshold: str | float
    draws = False

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        return _RunsLaw(*_counts(values, self.threshold)[1:])


def _procedure(nobs: int, threshold: str | float, method: str) -> Procedure:
    number = isinstance(threshold, numbers.Real) and not isinstance(threshold, bool)
    if not (np.isfinite(threshold) if number else threshold in ("median", "mean")):
        raise ValueError(f'threshold must be "median", "mean" or a number, not {threshold!r}.')
    exact = choice("method", method, ("asymptotic", "exact")) == "exact"
    null = _Exact(threshold) if exact else Normal()
    return Procedure(("runs",), partial(_statistic, threshold=threshold), null, "two-sided")


@batched(_procedure)
def runs_test(
    data: Any,
    *,
    threshold: str | float = "median",
    method: Literal["asymptotic", "exact"] = "asymptotic",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test that returns above and below a threshold come in a random order.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    threshold : "median", "mean" or float
        What splits the returns. Those that equal it are left out, with a note.
    method : {"asymptotic", "exact"}
        The normal law, without a correction for continuity, or the exact law of the count.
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
        The statistic is z: below zero for too few runs, which is momentum. ``table`` also has the
        ``runs``, and the numbers of returns ``above`` and ``below``.

    Notes
    -----
    With :math:`R` runs of :math:`a` returns above and :math:`b` below, and :math:`n = a + b`,

    .. math:: z = \frac{R - 1 - 2ab/n}{\sqrt{2ab(2ab - n) / [n^2 (n - 1)]}} .

    The exact p-value is twice the smaller tail. The test ignores the sizes of the returns, so no
    outlier can sway it.

    References
    ----------
    Wald and Wolfowitz (1940), Annals of Mathematical Statistics 11.

    Examples
    --------
    >>> import sm_vr
    >>> round(sm_vr.runs_test(sm_vr.datasets.load_wti(), kind="price").test_statistic, 2)
    1.62
    """
    sample = as_returns(data, kind, minimum=8)
    procedure = _procedure(sample.nobs, threshold, method)
    runs, above, below = _counts(sample.values, threshold)
    if min(above, below) < 2:
        raise InfeasibleTestError(
            f"{counted(above, 'return')} lie above the threshold and {below:,} below it, and each "
            "side needs two. Choose another threshold, or a coarser frequency.",
            "variation",
        )
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    if tied := sample.nobs - above - below:
        sample.notes.append(f"Left out {counted(tied, 'return')} on the threshold.")
    if method == "asymptotic" and min(above, below) < 15:
        sample.notes.append(
            'With so few on one side, the normal law is rough. Pass method="exact".'
        )
    uneven = abs(above - below) > 3 * (above + below) ** 0.5 or abs(skewness(sample.values)) > 1
    if uneven and outcome.joint_pvalue <= signif and volatility_changes(sample.values):
        sample.notes.append(
            "The returns are not symmetric about the threshold, and their volatility changes. That "
            "alone can change the number of runs. variance_ratio allows for it."
        )
    few = outcome.joint_statistic < 0
    return row_results(
        sample,
        procedure,
        outcome,
        _SIGNS,
        "there are too few runs (momentum)" if few else "there are too many runs (mean reversion)",
        {"runs": runs, "above": above, "below": below},
        title="Runs test",
        method="exact count" if method == "exact" else method,
        statistic_name="z",
    )
