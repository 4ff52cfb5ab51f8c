"""The residual tests that Andrade et al. print under each of their models."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.graphics import tsaplots, utils
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import counted, integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.output.plotting import BLUE, GREY, date_axis, finish, require_matplotlib


def _basis(columns: FloatArray) -> FloatArray:
    """Orthonormal columns with the same span, so that neither units nor repeats matter."""
    lengths = np.linalg.norm(columns, axis=0)
    return linalg.orth(columns[:, lengths > 0] / lengths[lengths > 0], rcond=1e-11)


def residual_tests(resid: Any, lags: int = 5, exog: Any = None) -> pd.DataFrame:
    """Test residuals for autocorrelation, ARCH and non-normality.

    Parameters
    ----------
    resid : array_like
        Residuals in time order. Missing ones are left out, with their rows of `exog`.
    lags : int
        The lags in each of the first three tests.
    exog : array_like, optional
        The regressors that gave the residuals, for Breusch-Godfrey. A constant is always added.

    Returns
    -------
    pandas.DataFrame
        The ``statistic``, ``df`` and ``pvalue`` of ``box_pierce`` (chi-squared, with no allowance
        for fitted lags), ``breusch_godfrey`` (F), ``arch`` (Engle's test, F) and ``normality``
        (Jarque-Bera, chi-squared). For an F test ``df`` is that of the numerator; with n residuals
        and k regressors the denominators have n - k - lags and n - 2 lags - 1.

    Notes
    -----
    The first two tests assume a constant variance, and reject too often where ``arch`` rejects.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal(500)
    >>> residual_tests(noise)["df"].to_dict()
    {'box_pierce': 5, 'breusch_godfrey': 5, 'arch': 5, 'normality': 2}
    """
    lags = integer("lags", lags, 1)
    values = np.asarray(resid, dtype=float)
    present = ~np.isnan(values)
    columns = np.ones((len(values), 1))
    if exog is not None:
        columns = np.column_stack([columns, np.asarray(exog, dtype=float)])
    values, regressors = values[present], _basis(columns[present])
    needed = lags + max(lags + 1, regressors.shape[1]) + 1
    if len(values) < needed:
        raise InfeasibleTestError(
            f"Residual tests with {counted(lags, 'lag')} need at least {needed} residuals, and "
            f"there are {len(values)}. Pass a smaller lags.",
            "short",
        )
    if np.ptp(values) == 0:
        raise InfeasibleTestError(
            "The residuals are constant, so there is nothing to test. Check the fit.", "variation"
        )
    values = values / values.std()
    portmanteau = acorr_ljungbox(values, [lags], boxpierce=True).iloc[0]
    fit = SimpleNamespace(resid=values, model=SimpleNamespace(exog=regressors), k_constant=1)
    # With `store` the F test stands in the same place in statsmodels 0.14 and 0.15, unwarned.
    rows = {
        "box_pierce": (portmanteau["bp_stat"], portmanteau["bp_pvalue"]),
        "breusch_godfrey": tuple(acorr_breusch_godfrey(fit, lags, store=True))[2:4],
        "arch": tuple(het_arch(values, lags, store=True))[2:4],
        "normality": tuple(jarque_bera(values))[:2],
    }
    table = pd.DataFrame.from_dict(rows, "index", float, ["statistic", "pvalue"])
    table.insert(1, "df", [lags, lags, lags, 2])
    return table.rename_axis("test")


def plot_residuals(residuals: pd.Series, law: Any, lags: int, fig: Any, figsize: Any) -> Any:
    """Four panels: standardised residuals, their quantiles against `law`, and two correlograms."""
    require_matplotlib()
    lags = min(integer("lags", lags, 1), len(residuals) - 1)
    fig, values = utils.create_mpl_fig(fig, figsize or (9, 6)), residuals.to_numpy()
    path, quantiles, *correlograms = fig.subplots(2, 2).flat
    path.plot(date_axis(residuals.index), values, color=BLUE, linewidth=0.5)
    path.tick_params(axis="x", labelrotation=30)
    finish(path, "Standardised residuals", "", "")
    expected = law.ppf((np.arange(len(values)) + 0.5) / len(values))
    quantiles.plot(expected, np.sort(values), ".", color=BLUE)
    quantiles.axline((0, 0), slope=1, color=GREY, linestyle="--")
    finish(quantiles, "Quantiles", "under the model", "observed")
    for ax, series, name in zip(
        correlograms, (values, values**2), ("residuals", "squares"), strict=True
    ):
        tsaplots.plot_acf(series, ax, lags, zero=False, auto_ylims=True)
        finish(ax, f"Autocorrelations of the {name}", "lag", "")
    fig.set_layout_engine("constrained")
    return fig
