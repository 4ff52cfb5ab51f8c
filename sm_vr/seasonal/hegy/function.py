"""The HEGY test for seasonal unit roots, at any period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_vr.core.base.checks import choice, counted, flag, integer, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.base.limits import LONGEST_PERIOD, check_limit, check_seasonal
from sm_vr.core.data.regressors import as_regressors
from sm_vr.core.data.seasonal_series import SeasonalSeries, check_seasons_move
from sm_vr.core.data.terms import FixedPattern, true_year_notes
from sm_vr.core.dates.seasons import true_year
from sm_vr.core.inference.laws import Drawn
from sm_vr.core.inference.mean_model import schwert_bound
from sm_vr.core.inference.procedure import Null, Procedure, batched
from sm_vr.core.inference.rules import Row
from sm_vr.core.resampling.engine import Draws, Seed
from sm_vr.seasonal.common.filling import check_collinear, filled_levels, on_calendar
from sm_vr.seasonal.common.lag_order import lag_options
from sm_vr.seasonal.hegy.kernel import Regression
from sm_vr.seasonal.hegy.nulls import METHODS, SeasonalWalks, WildSeasonalWalks, seasonal_walks
from sm_vr.seasonal.hegy.results import HEGYResults, critical_values, fixed_names
from sm_vr.seasonal.hegy.roots import hypotheses, row_name

_FEWEST_DF = 8


def _regression(
    length: int, period: Any, trend: str, seasonal: bool, lags: Any, max_lags: Any, exog: Any = None
) -> Regression:
    """The regression that the options ask for, if `length` levels are enough for it."""
    period = integer("period", period, 2)
    choice("trend", trend, ("n", "c", "ct"))
    criterion, longest = lag_options("lags", lags, max_lags)
    others = np.empty((0, length)) if exog is None else as_regressors(exog).to_numpy().T
    if others.shape[1] != length:
        raise ValueError(
            f"exog has {others.shape[1]:,} rows. Pass one for each of {length:,} levels."
        )
    regression = Regression(
        length, period, trend, flag("seasonal", seasonal), longest or 0, criterion, others
    )
    spare = int(regression.residual_df(regression.max_lags)) - _FEWEST_DF
    if spare < 0:
        raise InfeasibleTestError(
            f"Too few observations: the series has {counted(length, 'level')}, and HEGY at period "
            f"{period} with {counted(regression.max_lags, 'lag')} needs at least "
            f"{length - spare:,}. Use a longer sample{', or fewer lags' if longest else ''}.",
            "short",
        )
    check_seasonal(length, period, period + len(others) + (longest or 0))
    check_limit(longest or 0, LONGEST_PERIOD, "lags", "Use fewer.")
    if longest is None:
        # A lag costs two degrees of freedom, and criteria overfit badly once few are left.
        return replace(regression, max_lags=min(int(schwert_bound(length)), spare // 6))
    return regression


def _assemble(regression: Regression, method: str) -> Procedure:
    null: Null = WildSeasonalWalks(regression)
    if choice("method", method, METHODS) == "simulated":
        null = SeasonalWalks(regression, pivotal=not len(regression.exog))
    rows = tuple(hypotheses(regression.period))
    tails = tuple("less" if row.startswith("t") else "greater" for row in rows)
    seasonal_roots = Row(rows.index(row_name(range(1, regression.period))))
    return Procedure(rows, regression, null, tails, seasonal_roots, on_levels=True)


def _procedure(
    nobs: int,
    period: int,
    trend: str,
    seasonal: bool,
    lags: int | str,
    max_lags: int | None,
    exog: Any,
    method: str,
) -> Procedure:
    return _assemble(_regression(nobs + 1, period, trend, seasonal, lags, max_lags, exog), method)


def _order(regression: Regression, series: SeasonalSeries, exog_names: list[str]) -> int:
    """The series' own number of lags, once it is clear that the regression can be fitted."""
    check_seasons_move(np.diff(series.values), series.season[1:], series.seasons.names)
    if exog_names:
        names = fixed_names(regression, series, exog_names)
        design = regression.design(series.values, regression.max_lags)[1]
        check_collinear(design[:, : len(names)], names, regression.intercepts > 0)
    estimates = regression.estimate(series.values[None])
    if not np.isfinite(estimates.covariance).all():
        raise InfeasibleTestError(
            "The HEGY regression fits exactly, or its regressors are collinear: the series is "
            "deterministic or moves too rarely, or exog repeats it. Check the data, or use fewer "
            "lags.",
            "variation",
        )
    return int(estimates.lags[0])


@batched(_procedure)
def hegy(
    data: Any,
    period: int | None = None,
    *,
    trend: Literal["c", "ct", "n"] = "c",
    seasonal: bool = True,
    lags: int | str = "aic",
    max_lags: int | None = None,
    exog: Any = None,
    holidays: Literal["predicted", "previous"] = "predicted",
    method: Literal["wild", "simulated"] = "wild",
    kind: Literal["level", "price", "return"] = "level",
    signif: float = 0.05,
    reps: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> HEGYResults:
    r"""Test for a unit root at the long-run frequency and at each seasonal one (HEGY).

    Parameters
    ----------
    data : Series, one-column DataFrame, array or list
        The series. It is put on its calendar, where `holidays` fills the gaps.
    period : int, optional
        The observations in a cycle, from 2. By default it is inferred from the dates.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither. Use "ct" if the series drifts.
    seasonal : bool
        Whether to add seasonal dummies. They span a constant, even with ``trend="n"``. If a year
        holds no whole number of the dates, as with weeks, sines and cosines of the true year are
        taken out of the series instead.
    lags : int, "aic" or "bic"
        The number of lags of :math:`(1 - L^S) y`, or the criterion that picks it. Orders are
        compared on one common sample; the one picked is fitted to all the observations it leaves.
    max_lags : int, optional
        The longest order compared. The default is :math:`12 (n/100)^{1/4}`, or less in a short
        sample.
    exog : array_like, optional
        Further regressors, such as dummies for a crash; stationary or deterministic. They are
        matched by date if both have dates, and otherwise row by row with `data`.
    holidays : {"predicted", "previous"}
        What a date without a value takes: the level that an autoregression of order S + 1 predicts
        or, as in Andrade et al. (1999), the previous one. That makes a true seasonal root look
        absent.
    method : {"wild", "simulated"}
        The wild bootstrap, which allows for heteroskedasticity, or Gaussian seasonal random walks,
        as in the printed tables.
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
    HEGYResults
        The headline tests all seasonal roots at once, and rejecting it shows only that some root
        is absent. ``unit_roots`` and ``filter`` say which remain. To choose a model's
        differences, use :func:`select_differencing`.

    Notes
    -----
    With period :math:`S` and deterministic terms :math:`d_t`, the regression is

    .. math:: (1 - L^S) y_t = d_t + \sum_{k=1}^S \pi_k z_{k,t}
              + \sum_{j=1}^p \phi_j (1 - L^S) y_{t-j} + \varepsilon_t .

    The :math:`z_k` are lag 1 of :math:`y` filtered by :math:`(1 - L^S)/(1 - L)`; for even
    :math:`S`, lag 1 of :math:`-(1 - L^S)/(1 + L)`; and for each frequency
    :math:`\omega = 2 \pi j / S` inside :math:`(0, \pi)`, lags 1 and 2 of
    :math:`-(1 - L^S)/(1 - 2 \cos\omega L + L^2)`. A real root has a t-ratio that rejects below, and
    a pair an F statistic. The last rows test all seasonal roots, and all roots; at periods 2 and 3
    the one seasonal root has a single row.

    The wild bootstrap divides each residual by one minus its leverage, gives it a random sign, and
    passes these through the fitted lag polynomial (damped if it is explosive) and :math:`1 - L^S`.
    Under either method each draw picks its own order if the sample did.

    Draws start from zero and have no drift and no effect of `exog`. If the series has a drift that
    `trend` leaves out, the test of the long-run root is conservative; so are all the tests if
    `exog` explains much. No lag order copes with a moving-average root that nearly cancels a unit
    root: that root is then rejected too often. Nor can the test see a second root at one frequency,
    such as the two long-run roots of :math:`(1 - L)(1 - L^{12})`.

    The regression must keep 8 degrees of freedom: with the default terms and :math:`p` lags that
    takes :math:`3S + 2p + 8` observations.

    References
    ----------
    Hylleberg, Engle, Granger and Yoo (1990), Journal of Econometrics 44, 215-238. Andrade, Clare,
    O'Brien and Thomas, "Tests for stochastic seasonality applied to daily financial time series",
    eq. 5.

    Examples
    --------
    >>> import sm_vr
    >>> oil = sm_vr.datasets.load_wti().loc["2010":]
    >>> result = sm_vr.hegy(oil, kind="price", reps=199, rng=1)
    >>> result.conclusion, result.unit_roots, result.filter.tolist()
    ('reject', ['t_1'], [1.0, -1.0])
    """
    series = filled_levels(data, period, kind, holidays)
    if exog is not None:
        fewest = 0 if isinstance(lags, str) else integer("lags", lags, 0)
        exog = on_calendar(exog, data, series, series.period + fewest)
    regression = _regression(
        len(series.values), series.period, trend, seasonal, lags, max_lags, exog
    )
    if seasonal and true_year(series.seasons):
        series = replace(series, notes=true_year_notes(series))
        kept = "c" if trend == "n" else trend
        regression = replace(
            regression, trend=kept, seasonal=False, pattern=FixedPattern.of(series)
        )
    procedure = _assemble(regression, method)
    exog_names = [] if exog is None else list(exog.columns)
    order = _order(regression, series, exog_names)
    draws = Draws(reps, rng, n_jobs, progress)
    outcome = procedure.run(series.values, signif, draws)
    return HEGYResults(series, regression, order, exog_names, procedure, outcome, method, draws)


def hegy_critical_values(
    nobs: int,
    period: int,
    *,
    trend: str = "c",
    seasonal: bool = True,
    lags: int | str = 0,
    levels: float | Sequence[float] = (0.01, 0.025, 0.05, 0.10),
    reps: int = 9_999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Simulate critical values of the HEGY statistics under a Gaussian seasonal random walk.

    Parameters
    ----------
    nobs : int
        The length of the series, in levels. The regression has `period` + `lags` fewer rows.
    period, trend, seasonal, lags
        As in :func:`hegy`.
    levels : float or sequence of float
        The significance levels.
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
    pandas.DataFrame
        The rows of :func:`hegy`'s table, and a column for each level. A t-ratio rejects below its
        value, and an F statistic above. The seed is in ``attrs["seed"]``.

    Notes
    -----
    The draws follow :math:`(1 - L^S) y_t = \varepsilon_t` from zero.

    References
    ----------
    Andrade, Clare, O'Brien and Thomas, "Tests for stochastic seasonality applied to daily financial
    time series", Tables 1 and 2.

    Examples
    --------
    >>> import sm_vr
    >>> table = sm_vr.hegy_critical_values(800, 5, trend="ct", rng=1)
    >>> list(table.index)
    ['t_1', 'F_2:3', 'F_4:5', 'F_2:5', 'F_1:5']
    >>> print(round(table.loc["t_1", 0.05], 1))
    -3.4
    """
    regression = _regression(integer("nobs", nobs, 1), period, trend, seasonal, lags, None)
    listed = [probability("Each of levels", level) for level in np.ravel(levels).tolist()]
    if not listed:
        raise ValueError("levels is empty. Give at least one, such as 0.05.")
    needed = int(np.ceil(1 / min(listed) - 1e-9))
    if integer("reps", reps, 1) < needed:
        raise ValueError(
            f"Too few draws for level {min(listed):g}: reps must be at least {needed:,}. Raise it, "
            "or leave that level out."
        )
    procedure, draws = _assemble(regression, "simulated"), Draws(reps, rng, n_jobs, progress)
    law = Drawn(seasonal_walks(regression, draws))
    columns = {level: critical_values(law, level, procedure.tails) for level in listed}
    table = pd.DataFrame(columns, pd.Index(procedure.rows, name="test"))
    table.attrs["seed"] = draws.seed
    return table.rename_axis(columns="level")
