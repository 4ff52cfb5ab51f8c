"""Fitted seasonal models side by side."""

from collections import Counter
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools import eval_measures

from sm_vr.core.base.checks import counted
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.dates.labels import date_text
from sm_vr.seasonal.common.diagnostics import residual_tests
from sm_vr.seasonal.models import private
from sm_vr.seasonal.models.fitted import Observations, SeasonalFit


def _labels(fits: list[SeasonalFit]) -> list[str]:
    titles = [fit._title() for fit in fits]
    counts = Counter(titles)
    return [f"{title} ({k + 1})" if counts[title] > 1 else title for k, title in enumerate(titles)]


def _shared_rows(samples: list[Observations]) -> list[Any]:
    """Where each sample has the dates that all have. The returns must be the same there."""
    indexes = [sample.returns.index for sample in samples]
    shared = reduce(lambda kept, index: kept[index.get_indexer(kept) >= 0], indexes)
    if not len(shared):
        raise InfeasibleTestError(
            "The fits are of different data: they share no date. Fit the same returns.", "fit"
        )
    rows = [index.get_indexer(shared) for index in indexes]
    returns = np.array([s.returns.to_numpy()[own] for s, own in zip(samples, rows, strict=True)])
    differs = np.ptp(returns, axis=0) > 1e-6 * returns.std()
    if differs.any():
        raise ValueError(
            f"The fits are of different data: their returns differ at "
            f"{date_text(shared[differs][0])}. Fit the same returns, in the same units."
        )
    return rows


def _row(fit: SeasonalFit, sample: Observations, rows: Any, lags: int) -> dict[str, Any]:
    llf, nobs, size = float(sample.loglikes[rows].sum()), len(rows), int(fit.df_model)
    row = {"nobs": nobs, "df_model": size, "llf": llf}
    row |= {"aic": eval_measures.aic(llf, nobs, size), "bic": eval_measures.bic(llf, nobs, size)}
    for name, test in residual_tests(sample.std_resid[rows], lags, sample.design[rows]).iterrows():
        row |= {name: test["statistic"], f"{name}_pvalue": test["pvalue"]}
    return row


def compare_models(*results: Any, lags: int = 5) -> pd.DataFrame:
    r"""Set the likelihoods and residual tests of fitted seasonal models side by side.

    Parameters
    ----------
    *results
        Fits of `SeasonalARCH` or `DampedSeasonal` to the same returns.
    lags : int
        The lags in the residual tests.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, in the order given: ``nobs``, ``df_model``, ``llf``, ``aic``, ``bic``,
        and ``box_pierce``, ``breusch_godfrey``, ``arch`` and ``normality``, each with its
        ``_pvalue``. The notes are in ``.attrs["notes"]``.

    Notes
    -----
    Lags and exclusions give the models different samples. So each log-likelihood :math:`\ell` is
    the sum of the one-step terms over the :math:`n` dates that all the fits share, at the fit's
    own estimates. With :math:`k` parameters, AIC is :math:`2k - 2\ell` and BIC is
    :math:`k \log n - 2\ell`; lower is better.

    Fits with ``damped=False`` can be compared with each other only. The dates that their diffuse
    states use up are left out, and those states count as parameters.

    References
    ----------
    Andrade, Clare, O'Brien and Thomas (1999), "Tests for stochastic seasonality applied to daily
    financial time series", The Manchester School 67, section 3.3.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> returns = np.log(sm_vr.datasets.load_wti().dropna()).diff().loc["2010":]
    >>> fits = sm_vr.SeasonalARCH(returns).fit(), sm_vr.DampedSeasonal(returns).fit()
    >>> sm_vr.compare_models(*fits)["bic"].idxmin()
    'Season effects with ARCH(5) errors'
    """
    fits = [private.unwrapped(result) for result in results]
    if not fits or not all(isinstance(fit, SeasonalFit) for fit in fits):
        raise ValueError(
            "compare_models takes fitted results of SeasonalARCH or DampedSeasonal. Call fit() on "
            "each model, and pass the results as separate arguments."
        )
    if len({fit._diffuse for fit in fits}) > 1:
        raise ValueError(
            "A diffuse likelihood (damped=False) cannot be compared with a stationary one. Leave "
            "that fit out; hegy tests for seasonal unit roots."
        )
    samples, labels = [fit._observations() for fit in fits], _labels(fits)
    rows = _shared_rows(samples)
    table = pd.DataFrame(
        [_row(*parts, lags) for parts in zip(fits, samples, rows, strict=True)],
        pd.Index(labels, name="model"),
    )
    notes = []
    for label, fit in zip(labels, fits, strict=True):
        notes += [f"{label}: {problem}" for problem in fit._inference.problems]
        if fit.nobs_effective > len(rows[0]):
            notes.append(
                f"{label}: Left out {counted(fit.nobs_effective - len(rows[0]), 'return')}, to sum "
                f"over the {len(rows[0]):,} dates that the fits share."
            )
    table.attrs["notes"] = notes
    return table
