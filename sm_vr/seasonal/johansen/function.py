"""Franses and Romijn's test: Johansen's rank tests on the vector of seasons."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, counted, integer
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import (
    LONGEST_JOHANSEN_PERIOD,
    LONGEST_PERIOD,
    check_limit,
    check_seasonal,
)
from sm_vr.core.data.seasonal_series import SeasonalSeries, check_seasons_move
from sm_vr.core.data.terms import FixedPattern, true_year_notes
from sm_vr.core.dates.seasons import true_year
from sm_vr.core.inference.mean_model import schwert_bound
from sm_vr.core.inference.procedure import Procedure, batched
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.seasonal.common.filling import filled_levels, on_calendar
from sm_vr.seasonal.common.lag_order import lag_options
from sm_vr.seasonal.johansen.kernel import ReducedRank
from sm_vr.seasonal.johansen.nulls import GaussianWalks, WildRanks
from sm_vr.seasonal.johansen.results import TERMS, JohansenResults, cycle_noun

# Degrees of freedom beyond the one for each season that the residual covariance needs.
_SPARE_DF = 5


def _independent(rows: FloatArray) -> bool:
    return np.linalg.matrix_rank(np.vstack([rows, np.ones(rows.shape[1])])) > len(rows)


def _model(
    cycles: int,
    period: int,
    k_ar_diff: Any,
    max_lags: Any,
    deterministic: str,
    noun: str = "cycle",
    exog: FloatArray | None = None,
) -> ReducedRank:
    """The model that the options ask for, if the cycles are enough for it."""
    criterion, longest = lag_options("k_ar_diff", k_ar_diff, max_lags)
    choice("deterministic", deterministic, TERMS)
    model = ReducedRank(cycles, period, deterministic, longest or 0, criterion, exog)
    spare = model.residual_df(model.max_lags) - period - _SPARE_DF
    if spare < 0:
        raise InfeasibleTestError(
            f"Too few whole {noun}s: the series has {cycles:,}, and the Johansen test of {period} "
            f"seasons with {counted(model.max_lags, 'lagged difference')} needs at least "
            f"{cycles - spare:,} ({(cycles - spare) * period:,} observations). Use a longer "
            f"sample{', fewer lags' if longest else ''} or hegy.",
            "short",
        )
    check_seasonal(cycles, period, period * (longest or 0), LONGEST_JOHANSEN_PERIOD)
    check_limit(period * (longest or 0), LONGEST_PERIOD, "lagged terms", "Use fewer lags.")
    if longest is None:
        # A lag costs S + 1 degrees of freedom, and criteria overfit badly once few are left.
        affordable = spare // (3 * (period + 1))
        wanted = -(-int(schwert_bound(cycles * period)) // period)
        longest = min(wanted, affordable)
        # A dummy for an early cycle must stay among the rows that the longest order leaves.
        while exog is not None and longest and not _independent(exog[:, longest:]):
            longest -= 1
        return replace(model, max_lags=longest)
    return model


def _assemble(model: ReducedRank, method: str) -> Procedure:
    wild = choice("method", method, ("wild", "simulated")) == "wild"
    null = WildRanks(model) if wild else GaussianWalks(model)
    return Procedure(tuple(range(model.period)), model, null, "greater", on_levels=True)


def _procedure(
    nobs: int,
    period: int,
    k_ar_diff: int | str,
    max_lags: int | None,
    deterministic: str,
    method: str,
) -> Procedure:
    # One season is allowed here: a single walk gives the law of the last rank.
    period = integer("period", period, 1)
    model = _model((nobs + 1) // period, period, k_ar_diff, max_lags, deterministic)
    return _assemble(model, method)


def _whole_cycles(series: SeasonalSeries) -> tuple[pd.DataFrame, int]:
    """A column for each season and a row for each whole cycle, and where the first starts."""
    period, total = series.period, len(series.values)
    first = min(int(-series.season[0] % period), total)
    last = total - (total - first) % period
    if last - first < total:
        series.notes.append(
            f"Left out {counted(first, 'observation')} before the first whole "
            f"{cycle_noun(series)} and {total - last} after the last."
        )
    values = series.values[first:last].reshape(-1, period)
    return pd.DataFrame(values, series.index[first:last:period], list(series.seasons.names)), first


def _by_cycle(exog: FloatArray, cycles: int, deterministic: str) -> FloatArray:
    """Each regressor in each season as a row over the cycles but the first, less any repeats."""
    rows, kept = exog.reshape(cycles, -1)[1:].T, list[FloatArray]()
    fixed = np.vander(np.linspace(-1, 1, cycles - 1), {"n": 0, "coli": 2}.get(deterministic, 1)).T
    for row in rows[rows.any(axis=1)]:
        candidates = np.vstack([fixed, *kept, row / np.abs(row).max()])
        if np.linalg.matrix_rank(candidates, tol=1e-7) == len(candidates):
            kept.append(row)
    if not kept:
        raise InfeasibleTestError(
            "exog adds nothing to the deterministic terms on the whole cycles after the first. "
            "Leave it out, or check its dates.",
            "variation",
        )
    return np.array(kept)


def _check_fit(model: ReducedRank, seasons: pd.DataFrame) -> None:
    levels = seasons.to_numpy().ravel()
    season = np.arange(1, len(levels)) % model.period
    check_seasons_move(np.diff(levels), season, tuple(seasons.columns))
    if np.isnan(model(levels[None])).any():
        raise InfeasibleTestError(
            "The seasons are collinear, or their past fits them exactly: the series is "
            "deterministic or interpolated, or moves too rarely. Check the data, or use fewer "
            "lags.",
            "variation",
        )


@batched(_procedure)
def periodic_johansen(
    data: Any,
    period: int | None = None,
    *,
    k_ar_diff: int | str = "aic",
    max_lags: int | None = None,
    deterministic: Literal["co", "ci", "coli", "n"] = "co",
    exog: Any = None,
    holidays: Literal["predicted", "previous"] = "predicted",
    method: Literal["wild", "simulated"] = "wild",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> JohansenResults:
    r"""Count a series' unit roots by testing its seasons for cointegration (Franses and Romijn).

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. It is put on its calendar, where `holidays` fills the gaps, and cut
        to whole cycles, such as weeks from Monday to Friday.
    period : int, optional
        The observations in a cycle, from 2. By default it is inferred from the dates.
    k_ar_diff : int, "aic" or "bic"
        The number of lagged differences, in cycles, or the criterion that picks it at full rank
        on one common sample. A VAR(2) in levels is ``k_ar_diff=1``.
    max_lags : int, optional
        The longest order compared. The default is the cycles that cover :math:`12 (n/100)^{1/4}`
        observations, or fewer in a short sample.
    deterministic : {"co", "ci", "coli", "n"}
        As in statsmodels' ``VECM``: a free constant; a constant inside the relations; a free
        constant and a trend inside the relations; or none.
    exog : array_like, optional
        Further regressors, such as a dummy for a crash, with a value at each date of `data`. Each
        of a cycle's values enters every equation, so a dummy for one day takes out its cycle.
    holidays : {"predicted", "previous"}
        What a date without a value takes: the level that an autoregression of order S + 1 predicts
        or, as in Andrade et al. (1999), the previous one. That makes a true seasonal root look
        absent.
    method : {"wild", "simulated"}
        The wild bootstrap, which allows for heteroskedasticity, or Gaussian random walks.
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
    JohansenResults
        The headline is the trace test of rank 0, and ``rank`` is the first rank not rejected.

    Notes
    -----
    With :math:`x_T` the :math:`S` observations of cycle :math:`T`, the model is

    .. math:: \Delta x_T = \alpha \beta' x_{T-1} + \sum_{j=1}^k \Gamma_j \Delta x_{T-j}
              + d_T + \varepsilon_T .

    At rank :math:`r` the series has :math:`S - r` unit roots. Rank 0 calls for the filter
    :math:`1 - L^S`, and rank :math:`S - 1` for :math:`1 - L` if ``test_differences`` agrees. On
    :math:`N` = cycles :math:`- k - 1` rows, the largest-eigenvalue statistic of rank :math:`r` is
    :math:`-N \log(1 - \lambda_{r+1})`, and the trace statistic sums those from :math:`r` up.

    Each rank has `reps` draws of its own. The wild bootstrap fits the model under that rank. It
    centres the residual vectors on a mean that leans on the calm cycles, divides each by one minus
    its leverage, gives it one random sign, and rebuilds the series. A fit that is explosive is
    damped first, with a note. "simulated" draws :math:`S - r` random walks and :math:`r` series of
    white noise. Under either method each draw picks its own order if the sample did, because a lag
    chosen by chance inflates the statistics. Around 50 cycles that leaves the bootstrap
    conservative.

    Draws have no drift, so long Gaussian samples give the critical values of Andrade et al. (1999)
    for "co" (8.18, 14.90, ...) and not those of ``coint_johansen`` (3.84, ...), which assume one.
    If the series does drift, "co" is conservative and "ci" and "n" do not apply; "coli" holds
    either way.

    With the default terms the test needs :math:`(k + 2)(S + 1) + 5` whole cycles, and has little
    power until there are several times as many. The work grows with the third power of the period
    or faster: above 12, prefer :func:`hegy`.

    References
    ----------
    Franses and Romijn (1993), International Journal of Forecasting 9, 467-476. Andrade, Clare,
    O'Brien and Thomas, "Tests for stochastic seasonality applied to daily financial time series",
    section 2.2. The bootstrap is that of Cavaliere, Rahbek and Taylor.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti().loc["2010":]
    >>> result = sm_vr.periodic_johansen(oil, kind="price", reps=199, rng=1)
    >>> result.rank, result.beta.loc["Mon"].round(1).tolist()
    (4, [-1.0, -1.0, -1.0, -1.0])
    """
    series = filled_levels(data, period, kind, holidays)
    if true_year(series.seasons):
        values = FixedPattern.of(series).removed(series.values)
        series = replace(series, values=values, notes=true_year_notes(series))
    (seasons, first), noun = _whole_cycles(series), cycle_noun(series)
    others = None
    if exog is not None:
        used = on_calendar(exog, data, series, first + series.period)[first : first + seasons.size]
        others = _by_cycle(used.to_numpy(), len(seasons), deterministic)
    model = _model(len(seasons), series.period, k_ar_diff, max_lags, deterministic, noun, others)
    procedure = _assemble(model, method)
    _check_fit(model, seasons)
    draws = Draws(reps, rng, n_jobs, progress)
    outcome = procedure.run(seasons.to_numpy().ravel(), signif, draws)
    return JohansenResults(series, seasons, model, outcome, method, draws)
