"""Domínguez and Lobato's test: do the last few returns, together, predict the mean?"""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sm_vr.core.base.arrays import FloatArray, demeaned, sum_of_squares
from sm_vr.core.base.findings import Option
from sm_vr.core.base.limits import check_limit
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import Procedure
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.samplers import rademacher
from sm_vr.randomwalk.common.horizons import check_lags
from sm_vr.randomwalk.common.nulls import UNPREDICTABLE
from sm_vr.randomwalk.common.scores import with_exact_ties
from sm_vr.randomwalk.common.shifted import Shifted
from sm_vr.randomwalk.martingale.results import row_results

_LONGEST_WITH_LAGS = 20_000
_BLOCK, _FEWEST_DRAWS = 256, 200


def _sums(past: FloatArray, errors: FloatArray) -> FloatArray:
    """For each return, the sum of each row of errors over those whose past is nowhere higher."""
    if past.shape[1] == 1:
        order = np.argsort(past[:, 0], kind="stable")
        ends = past[order, 0].searchsorted(past[order, 0], side="right") - 1
        return errors.take(order, axis=1).cumsum(axis=1).take(ends, axis=1)
    parts = []
    for top in range(0, len(past), _BLOCK):
        below = np.all([own[:, None] <= own[top : top + _BLOCK] for own in past.T], axis=0)
        parts.append(errors @ below.astype(float))
    return np.hstack(parts)


def _statistics(past: FloatArray, variance: float, centre: bool, errors: FloatArray) -> FloatArray:
    sums = _sums(past, demeaned(errors) if centre else errors)
    scale = variance * len(past)
    cvm, ks = sum_of_squares(sums) / scale / len(past), np.abs(sums).max(axis=1) / scale**0.5
    return np.column_stack([cvm, ks])


def dominguez_lobato(
    data: Any,
    lags: int = 1,
    *,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test that the last `lags` returns do not predict the mean, in any way.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    lags : int
        The number of past returns. With more than one, the time grows with the square of the
        length, and over 20,000 returns are refused.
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
        The statistic is the Cramér-von Mises C. ``table`` has it as ``cvm``, and the
        Kolmogorov-Smirnov K as ``ks``.

    Notes
    -----
    With :math:`z_t` the last :math:`p` returns, :math:`m = n - p`, :math:`s^2 = \sum e_t^2 / m` and
    :math:`S_u = \sum_t e_t 1(z_t \le z_u)`,

    .. math:: C = \sum_u S_u^2 / (s m)^2, \qquad K = \max_u |S_u| / (s \sqrt{m}).

    A draw gives the :math:`e_t` random signs and centres them again; the :math:`z_t` stay fixed.

    References
    ----------
    Domínguez and Lobato (2003), "Testing the martingale difference hypothesis", Econometric Reviews
    22.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> shocks = np.random.default_rng(0).standard_normal(1001)
    >>> returns = shocks[1:] + 0.5 * np.abs(shocks[:-1])
    >>> sm_vr.dominguez_lobato(returns, kind="return", rng=1).conclusion
    'reject'
    """
    sample = as_returns(data, kind, minimum=8)
    lags, errors = check_lags("lags", lags, sample.nobs, spare=4), demeaned(sample.values)
    if lags > 1:
        way = f"Pass {Option('lags', 1)}, which has no limit, or test a part of the sample."
        check_limit(sample.nobs, _LONGEST_WITH_LAGS, "returns, with more than one lag,", way)
    past = sliding_window_view(with_exact_ties(sample.values)[:-1], lags)
    measure = partial(_statistics, past, float(sum_of_squares(errors)) / len(past))
    fewest = _FEWEST_DRAWS if lags > 1 else 1
    # The draws are centred again, and the reported statistic is not.
    null = Shifted(partial(measure, True), rademacher, demeaned, fewest=fewest, guarded=True)
    procedure = Procedure(("cvm", "ks"), partial(measure, False), null, "greater")
    outcome = procedure.run(errors[lags:], signif, Draws(reps, rng, n_jobs, progress))
    recent = "return predicts" if lags == 1 else f"{lags} returns predict"
    return row_results(
        sample,
        procedure,
        outcome,
        UNPREDICTABLE,
        f"the last {recent} the mean, linearly or not",
        {"lags": lags},
        title="Dominguez-Lobato test",
        method="wild",
        statistic_name="C",
    )
