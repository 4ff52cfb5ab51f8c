"""The Box-Pierce portmanteau test, plain and robust."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from sm_vr.core.base.arrays import FloatArray, demeaned
from sm_vr.core.base.checks import flag, integers
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.laws import Formula
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.inference.rules import Row
from sm_vr.core.output.results import Results, headline
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.randomwalk.common.caveats import caveats
from sm_vr.randomwalk.common.horizons import check_lags
from sm_vr.randomwalk.common.kernels import autocorrelations, lag_variances
from sm_vr.randomwalk.common.nulls import hypothesis


def _statistics(
    returns: FloatArray, lags: tuple[int, ...], robust: bool, ljung_box: bool
) -> FloatArray:
    deviations, longest = demeaned(returns), lags[-1]
    terms = autocorrelations(deviations, longest) ** 2 / lag_variances(deviations, longest, robust)
    if ljung_box:
        terms *= (returns.shape[1] + 2) / (returns.shape[1] - np.arange(1, longest + 1))
    return terms.cumsum(axis=1)[:, np.array(lags) - 1]


def _procedure(nobs: int, lags: int | Sequence[int], robust: bool, ljung_box: bool) -> Procedure:
    rows = integers("lags", lags, 1)
    check_lags("lags", rows[-1], nobs)
    rows = rows if np.iterable(lags) else tuple(range(1, rows[0] + 1))
    statistic = partial(
        _statistics,
        lags=rows,
        robust=flag("robust", robust),
        ljung_box=flag("ljung_box", ljung_box),
    )
    return Procedure(
        rows, statistic, Formula([stats.chi2(lag) for lag in rows]), "greater", Row(-1)
    )


@batched(_procedure)
def box_pierce(
    data: Any,
    lags: int | Sequence[int] = 10,
    *,
    robust: bool = True,
    ljung_box: bool = False,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""The Box-Pierce test that the returns have no autocorrelation.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    lags : int or sequence of int
        An integer gives a row for every lag up to it; a sequence, a row for each entry.
    robust : bool
        Whether to allow for heteroskedasticity.
    ljung_box : bool
        Whether to weigh lag j by (n + 2) / (n - j), as Ljung and Box (1978) do for short samples.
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
        The headline is the longest lag. ``table`` is indexed by ``lag`` and has that lag's
        ``autocorrelation``, and the ``statistic``, ``pvalue`` and ``pvalue_adj`` of all up to it.

    Notes
    -----
    :math:`Q = \sum_{j \le m} \hat\rho_j^2 / \delta_j` is asymptotically :math:`\chi^2_m`, with
    :math:`\delta_j` as in :func:`lo_mackinlay`.

    References
    ----------
    Box and Pierce (1970), Journal of the American Statistical Association 65, 1509-1526. Ljung and
    Box (1978), Biometrika 65.

    Lo and MacKinlay (1989), Journal of Econometrics 40, 203-238, eq. 13.

    Examples
    --------
    >>> import sm_vr
    >>> sm_vr.box_pierce(sm_vr.datasets.load_wti(), 5, kind="price").df
    5
    """
    sample = as_returns(data, kind)
    procedure = _procedure(sample.nobs, lags, robust, ljung_box)
    outcome = procedure.run(sample.values, signif, Draws(reps, rng, n_jobs, progress))
    rows = np.array(procedure.rows)
    table = {
        "autocorrelation": autocorrelations(demeaned(sample.values[None]), rows[-1])[0, rows - 1],
        "statistic": outcome.statistics,
        "pvalue": outcome.pvalues,
        "pvalue_adj": procedure.adjusted(outcome),
    }
    h0 = hypothesis("asymptotic", robust)
    return Results(
        title=("Ljung-Box test" if ljung_box else "Box-Pierce test")
        + (", heteroskedasticity-robust" if robust else ""),
        h0=h0.words,
        method="asymptotic",
        statistic_name=f"Q({rows[-1]})",
        table=pd.DataFrame(table, pd.Index(rows, name="lag")),
        nobs=sample.nobs,
        notes=sample.notes + caveats(sample.values, outcome, h0, "asymptotic", rows[-1]),
        name=sample.name,
        df=int(rows[-1]),
        **headline(outcome),
    )
