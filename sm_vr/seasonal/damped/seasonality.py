"""The test of a random seasonal: the largest score over rho, with a wild bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.inference.procedure import Procedure, Resampling
from sm_vr.core.inference.rules import Largest
from sm_vr.core.output.plotting import BLUE, GREY, finish, new_axes
from sm_vr.core.output.results import Results, headline
from sm_vr.core.output.text import percent
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.seasonal.damped.kernel import autocovariances, lag_products
from sm_vr.seasonal.damped.search import rho_grid
from sm_vr.seasonal.models.timeline import Timeline

_PREFER = (
    "Any short-run autocorrelation makes this test reject, with or without a seasonal. To ask "
    "whether the pattern drifts in such returns, prefer canova_hansen."
)
#: A seasonal with less correlation than this a cycle apart looks like short-run autocorrelation.
FAINT = 0.05


@dataclass(frozen=True)
class Scores:
    """For each rho, the studentised score of the seasonal's variance at zero.

    `basis` holds orthonormal regressors in its rows, zero on skipped dates. `weights` has a row
    of scaled autocorrelations for each rho, from lag 1, and `centres` the scores' null means.
    """

    basis: FloatArray
    weights: FloatArray
    centres: FloatArray

    # einsum keeps clear of BLAS, whose sums would depend on the number of threads.
    def residuals(self, stack: FloatArray) -> FloatArray:
        """Each row less its least-squares fit."""
        fitted = np.einsum("dt,kt->dk", stack, self.basis)
        return stack - np.einsum("dk,kt->dt", fitted, self.basis)

    def __call__(self, stack: FloatArray) -> FloatArray:
        products = lag_products(self.residuals(stack), self.weights.shape[1] + 1)
        correlations = products[:, 1:] / products[:, :1]
        return np.einsum("dk,rk->dr", correlations, self.weights) - self.centres


def _scores(line: Timeline, form: str, grid: FloatArray) -> tuple[Scores, FloatArray]:
    """The statistic for a sample, and the sample's residuals."""
    present, period = line.present, line.seasons.period
    design = line.design(True)[present]
    basis = np.zeros((design.shape[1], len(line)))
    basis[:, present] = np.linalg.qr(design)[0].T
    values = np.nan_to_num(line.values)
    resid = values - (basis @ values) @ basis
    resid /= np.linalg.norm(resid)
    count = min(len(line), 400 * period)
    shapes = np.array(
        [autocovariances(line.harmonics or form, period, rho, count)[1:] for rho in grid]
    )
    # Signs leave the squares as they are, so the sample's variances serve every draw.
    variances = shapes**2 @ np.maximum(lag_products(resid**2, count)[1:], 0)
    weights = shapes / np.sqrt(variances)[:, None]
    # Fitted season means pull down the autocorrelations at every multiple of the period.
    bias = -lag_products(basis, count)[:, 1:].sum(axis=0) / (len(design) - len(basis))
    return Scores(basis, weights, weights @ bias), resid


class SeasonalityResults(Results):
    """The result of ``test_seasonality``.

    Attributes
    ----------
    table : pandas.DataFrame
        For each ``rho`` of the grid, the score ``statistic`` and its ``pvalue``, and
        ``pvalue_adj``, which allows for the search over rho.
    rho : float
        The damping factor with the largest score. It is no estimate.
    period : int
    """

    _extra_keys = ("rho", "period")

    def __init__(self, period: int, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.period, self.rho = period, float(self.table["statistic"].idxmax())

    def _finding(self) -> str:
        if self.conclusion != "reject":
            return "fixed season effects are enough"
        if self.rho > 0 and self.rho**self.period >= FAINT:
            return "the seasonal pattern moves, or the returns are otherwise autocorrelated"
        return "the returns are autocorrelated, but in a way that need not be seasonal"

    def plot(self, ax: Any = None) -> Any:
        """Plot the score against rho, on `ax` or a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        ax = new_axes(ax)
        ax.plot(self.table.index, self.table["statistic"], "o-", color=BLUE, markersize=3)
        label = f"{percent(self.signif)} critical value of the largest"
        ax.axhline(self.crit_value, color=GREY, linestyle="--", label=label)
        return finish(ax, self.title, "rho", "score")


def largest_score(line: Timeline, form: str, signif: float, draws: Draws) -> SeasonalityResults:
    """Test for a random seasonal of the given form in the returns of a timeline."""
    grid = rho_grid(line.seasons.period).round(5)
    scores, resid = _scores(line, form, grid)
    procedure = Procedure(tuple(grid), scores, Resampling(scores, rademacher), "greater", Largest())
    outcome = procedure.run(resid, signif, draws)
    columns = {
        "statistic": outcome.statistics,
        "pvalue": outcome.pvalues,
        "pvalue_adj": procedure.adjusted(outcome),
    }
    return SeasonalityResults(
        line.seasons.period,
        title=f"Test for a random seasonal, {form} form",
        h0="there is no random seasonal",
        method="wild",
        statistic_name="Largest score",
        table=pd.DataFrame(columns, pd.Index(grid, name="rho")),
        nobs=int(line.present.sum()),
        notes=[*line.notes, *([_PREFER] if outcome.joint_pvalue <= outcome.signif else [])],
        name=line.name,
        **headline(outcome),
    )
