"""Escanciano and Velasco's generalised spectral test: does any one lag predict the mean?"""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from sm_vr.core.base.arrays import FloatArray, demeaned, row_dots
from sm_vr.core.base.checks import flag
from sm_vr.core.base.limits import check_limit
from sm_vr.core.data.input import as_returns
from sm_vr.core.inference.procedure import Procedure
from sm_vr.core.output.results import Results
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.core.resampling.workers import check_jobs
from sm_vr.randomwalk.common.horizons import check_lags
from sm_vr.randomwalk.common.nulls import UNPREDICTABLE, resampled
from sm_vr.randomwalk.martingale.results import row_results

#: The matrix of this many returns takes 0.6 GB.
LONGEST = 12_000
_ROWS, _DIAGONALS, _FEWEST_DRAWS = 256, 64, 100


def _upper_blocks(values: FloatArray, lags: int) -> list[FloatArray]:
    """The upper triangle of A, with half its diagonal, in blocks of rows.

    Each diagonal of A is that of K convolved with the weights of the lags. A block is filled by
    diagonal; read with rows that are one shorter, each row moves right to its place.
    """
    nobs, j = len(values), np.arange(1, lags + 1)
    weights = np.r_[0.0, 1 / ((j * np.pi) ** 2 * (nobs - j + 1))]
    tops = range(0, nobs, _ROWS)
    blocks = [np.zeros((min(_ROWS, nobs - top), nobs - top + 1)) for top in tops]
    later = sliding_window_view(np.r_[values, np.zeros(nobs)], nobs)
    for first in range(0, nobs, _DIAGONALS):
        length, offsets = nobs - first, np.arange(first, min(first + _DIAGONALS, nobs))
        kernel = np.exp(-((later[offsets, :length] - values[:length]) ** 2) / 2)
        size = fft.next_fast_len(2 * length, real=True)
        sums = fft.irfft(fft.rfft(kernel, size) * fft.rfft(weights[:length], size), size)
        sums = sums[:, :length] * (np.arange(length) + offsets[:, None] < nobs)
        sums[offsets == 0] /= 2
        for top, block in zip(tops, blocks, strict=True):
            part = sums[: max(length - top, 0), top : top + _ROWS].T
            block[: len(part), first : first + part.shape[1]] = part
    return [block.reshape(-1)[: -len(block)].reshape(len(block), -1) for block in blocks]


def _statistic(blocks: list[FloatArray], variance: float, stack: FloatArray) -> FloatArray:
    """e'Ae / v for each row, less its mean."""
    errors, total = demeaned(stack), np.zeros(len(stack))
    for top, block in zip(range(0, stack.shape[1], _ROWS), blocks, strict=True):
        total += row_dots(errors[:, top:] @ block.T, errors[:, top : top + _ROWS])
    return (2 * total / variance)[:, None]


def generalized_spectral(
    data: Any,
    *,
    standardize: bool = True,
    max_lags: int | None = None,
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Results:
    r"""Test that no single past return predicts the mean, linearly or not.

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. Dates are sorted, missing values are dropped, and `data` is not changed.
    standardize : bool
        Whether the returns are put in standard deviations first. Without that the test depends on
        their units, and has little power on returns in fractions.
    max_lags : int, optional
        The last lag that counts. By default all do, with weights that fall as its square.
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

    Notes
    -----
    With :math:`K_{ts} = \exp(-(r_t - r_s)^2 / 2)` and :math:`v` the variance of the returns,

    .. math:: D = \frac{1}{v} \sum_j \frac{1}{(j\pi)^2 (n - j + 1)}
              \sum_{t, s > j} e_t e_s K_{t-j, s-j} .

    A draw gives the :math:`e_t` random signs and centres them again; :math:`K` stays fixed. Time
    and memory grow with the square of the length, so over 12,000 returns are refused. The draws are
    matrix products, which use the threads of NumPy in place of workers.

    References
    ----------
    Escanciano and Velasco (2006), "Generalized spectral tests for the martingale difference
    hypothesis", Journal of Econometrics 134.

    Examples
    --------
    >>> import numpy as np, sm_vr
    >>> shocks = np.random.default_rng(0).standard_normal(501)
    >>> returns = shocks[1:] + 0.5 * np.abs(shocks[:-1])
    >>> sm_vr.generalized_spectral(returns, kind="return", rng=1).conclusion
    'reject'
    """
    sample = as_returns(data, kind, minimum=8)
    way = (
        "The memory grows with their square. Test a part of the sample or a coarser frequency, or "
        "use dominguez_lobato, which has no limit at one lag."
    )
    check_limit(sample.nobs, LONGEST, "returns", way)
    lags = check_lags("max_lags", sample.nobs - 1 if max_lags is None else max_lags, sample.nobs)
    draws, variance = Draws(reps, rng, n_jobs, progress), float(sample.values.var(ddof=1))
    draws.count()
    check_jobs(n_jobs)
    scale = variance**0.5 if flag("standardize", standardize) else 1.0
    statistic = partial(_statistic, _upper_blocks(demeaned(sample.values) / scale, lags), variance)
    null = replace(resampled("wild", statistic), fewest=_FEWEST_DRAWS)
    procedure = Procedure(("d",), statistic, null, "greater")
    outcome = procedure.run(sample.values, signif, replace(draws, n_jobs=1))
    if not standardize and not 0.3 < variance**0.5 < 10:
        sample.notes.append("In these units the test has little power. Pass standardize=True.")
    return row_results(
        sample,
        procedure,
        outcome,
        UNPREDICTABLE,
        "some past return predicts the mean, linearly or not",
        title="Generalised spectral test",
        method="wild",
        statistic_name="D",
    )
