"""Likelihood-ratio tests that the cointegrating relations lie in a given space."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice
from sm_vr.core.inference.laws import Formula, Law
from sm_vr.core.inference.procedure import Procedure
from sm_vr.core.output.results import Results, headline
from sm_vr.seasonal.johansen.nulls import restriction_law

_ROWS_PER_REGRESSOR = 25


def checked_span(matrix: Any, seasons: pd.Index, rank: int) -> FloatArray:
    """The user's H, for the kernel's basis: the first season, then the steps between seasons."""
    if isinstance(matrix, (pd.Series, pd.DataFrame)) and set(matrix.index) == set(seasons):
        matrix = matrix.loc[seasons]
    given, period = np.asarray(matrix, dtype=float), len(seasons)
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or len(given) != period or not np.isfinite(given).all():
        raise ValueError(
            f"H has shape {given.shape}. It needs finite numbers, in a row for each of the "
            f"{period} seasons."
        )
    if not 0 < rank < period:
        raise ValueError(
            f"At rank {rank} there is no restriction to test. Pass a rank from 1 to {period - 1}."
        )
    span = linalg.orth(given[::-1].cumsum(axis=0)[::-1])
    if not rank <= span.shape[1] == given.shape[1] < period:
        raise ValueError(
            f"At rank {rank}, H needs from {rank} to {period - 1} columns, all independent. It has "
            f"{given.shape[1]}, of which {span.shape[1]} are independent."
        )
    return span


def restriction_test(
    fit: Any, span: FloatArray, rank: int, method: str, label: str, **words: Any
) -> Results:
    """The test, on a `JohansenResults`, that `rank` relations lie in the `span`."""
    model, df = fit._model.with_lags(fit.k_ar_diff), rank * (fit.period - span.shape[1])
    vectors, notes = model.vectors(fit.seasons.to_numpy().reshape(1, -1)), []
    law: Law = Formula([stats.chi2(df)])
    if choice("method", method, ("asymptotic", "wild")) == "wild":
        law = restriction_law(model, vectors, span, rank, fit._draws)
    elif fit.nobs < _ROWS_PER_REGRESSOR * fit.period * (fit.k_ar_diff + 1):
        notes.append(
            'In a sample this short the chi-squared law rejects too often. Pass method="wild" to '
            f"{'test_restriction' if label == 'H' else 'test_differences'}."
        )
    if fit.rank != rank:
        notes.append(
            f"This test holds only at rank {rank}, and the trace tests chose rank {fit.rank}."
        )
    procedure = Procedure((label,), partial(model.restriction_ratio, span, rank), law, "greater")
    outcome = procedure.conclude(procedure.statistic(vectors)[0], law, fit.signif, fit._draws)
    row = {"statistic": outcome.statistics, "df": df, "pvalue": outcome.pvalues}
    return Results(
        **words,
        method=method,
        statistic_name="LR",
        table=pd.DataFrame(
            row, pd.Index([label], name="restriction" if label == "H" else "filter")
        ),
        nobs=fit.nobs,
        notes=notes,
        name=fit.name,
        df=df,
        **headline(outcome),
    )
