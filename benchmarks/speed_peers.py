"""Our time and another program's for the same work: the "peers" part of speed.py."""

import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from arch.unitroot import VarianceRatio
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import sm_vr
from benchmarks.speed_series import dow, markets, walk
from sm_vr.core.resampling.samplers import random_signs
from sm_vr.simulate import RandomWalk

HORIZONS = (2, 4, 8, 16)
RETURNS, PERIOD, REPS = 5_000, 5, 999
# The rounds of a long loop over statsmodels that are timed.
PEER_ROUNDS = 30
ROWS = 1_000_000
Times = Sequence[float]


def race(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least processor time of each work. Taking turns spreads any other load over them all."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for k, work in enumerate(works):
            start = time.process_time()
            work()
            best[k] = min(best[k], time.process_time() - start)
    return best


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of one work."""
    return race(work, repeats=repeats)[0]


def arch_loop(samples: list, count: int, horizons: tuple = HORIZONS) -> float:
    """The time for arch's test at each horizon on `count` series, scaled up from `samples`."""

    def loop() -> list:
        return [VarianceRatio(levels, q).pvalue for levels in samples for q in horizons]

    return seconds(loop, 3) * count / len(samples)


def recommended() -> Callable[[], object]:
    return partial(sm_vr.variance_ratio, walk(5000), HORIZONS, rng=0)


def against_arch(series: Callable[[int], Any]) -> Times:
    levels = series(5000)
    ours = seconds(partial(sm_vr.variance_ratio, levels, HORIZONS, rng=0))
    return ours, arch_loop([levels] * 30, 999)


def against_floor() -> Times:
    """The floor draws the signs as floats, and sums them once for each horizon, batch by batch."""

    def floor() -> None:
        rng = np.random.default_rng(0)
        for size in np.diff([*range(0, 999, 13), 999]).tolist():
            signs = random_signs(rng, size, 5000).astype(float)
            for _ in HORIZONS:
                signs.sum(axis=1)

    return race(recommended(), floor, repeats=40)


def against_recommended(test: Callable) -> Times:
    return race(partial(test, walk(5000), rng=0), recommended())


def subsampling() -> Times:
    levels = walk(5000)
    lengths = sm_vr.whang_kim(levels).table.index
    blocks = (arch_loop([levels[: b + 1]] * 20, 5000 - b + 1) for b in lengths)
    return seconds(partial(sm_vr.whang_kim, levels)), sum(blocks)


def study() -> Times:
    ours = partial(sm_vr.size_power, sm_vr.lo_mackinlay, RandomWalk(), 256, rng=0)
    return seconds(ours), arch_loop(list(RandomWalk().sample(256, 200, rng=0)), 10_000)


def rolling() -> Times:
    levels = walk(4000)
    windows = [levels[start : start + 501] for start in range(100)]
    return seconds(partial(sm_vr.rolling_vr, levels, 500, HORIZONS)), arch_loop(windows, 3501)


def screening() -> Times:
    frame = pd.DataFrame(RandomWalk().sample(1000, 1000, rng=0).T)
    ours = seconds(partial(sm_vr.screen, frame, sm_vr.chow_denning))
    return ours, arch_loop([frame[column] for column in range(50)], 1000)


def million() -> Times:
    levels, horizons = walk(10**6), tuple(2**power for power in range(1, 11))
    return seconds(partial(sm_vr.lo_mackinlay, levels, horizons)), arch_loop([levels], 1, horizons)


def against_product(test: Callable) -> Times:
    square = np.random.default_rng(0).standard_normal((1000, 1000))
    return race(partial(test, walk(1000), rng=0), lambda: square @ square.copy())


def windows() -> Times:
    levels = walk(4490)

    def loop() -> list:
        return [sm_vr.variance_ratio(levels[at : at + 501], rng=0) for at in range(0, 4000, 10)]

    return race(partial(sm_vr.moving_windows, levels, 500, step=10, rng=0), loop, repeats=2)


def whole_study() -> Times:
    frame = markets(5)
    study = partial(sm_vr.efficiency_study, frame, kind="level")
    names = ("variance_ratio", "vr_stability", "lo_mackinlay", "chow_denning", "wright")

    def singly() -> None:
        sm_vr.panel_vr(frame, rng=0)
        for _, column in frame.items():
            for name in (*names, "automatic_vr", "calendar_effects"):
                getattr(sm_vr, name)(column, rng=0)
            sm_vr.select_differencing(column, kind="level")
            sm_vr.variance_ratio(column, weights="both", rng=0)
            sm_vr.seasonal_means(column, prewhiten=True, rng=0)

    return race(study, singly, repeats=2)


def _race(ours: Callable[[], object], peer: Callable[[], object], calls: int) -> list[float]:
    """The best times of `ours` and of `calls` rounds of `peer`, scaled up from fewer rounds."""
    mine, theirs = race(ours, lambda: [peer() for _ in range(PEER_ROUNDS)])
    return [mine, theirs * calls / PEER_ROUNDS]


def hegy_against_ols() -> Times:
    """Seconds for wild `hegy` with no lags, and for 999 OLS fits with three F-tests each.

    The peer is given its design matrix and its restrictions, and draws nothing.
    """
    levels = walk(RETURNS)
    model = sm_vr.hegy(levels, PERIOD, lags=0, reps=19, rng=0).ols.model
    pi = np.eye(model.exog.shape[1])[-PERIOD:]

    def peer() -> object:
        fit = OLS(model.endog, model.exog).fit()
        return [fit.f_test(rows) for rows in (pi[1:3], pi[3:], pi[1:])]

    return _race(lambda: sm_vr.hegy(levels, PERIOD, lags=0, reps=REPS, rng=0), peer, REPS)


def johansen_against_statsmodels() -> Times:
    """Seconds for wild `periodic_johansen`, and for a `coint_johansen` call per draw and rank."""
    levels = walk(RETURNS)[:RETURNS]
    weeks = levels.reshape(-1, PERIOD)
    with warnings.catch_warnings():
        # Some versions of coint_johansen warn about their own complex arithmetic.
        warnings.simplefilter("ignore")
        return _race(
            lambda: sm_vr.periodic_johansen(levels, PERIOD, k_ar_diff=1, reps=REPS, rng=0),
            lambda: coint_johansen(weeks, 0, 1),
            PERIOD * REPS,
        )


def _returns() -> pd.Series:
    """Log returns in per cent, which the peers need, on every weekday."""
    closes = np.log(sp500.load()["Adj Close"])
    filled = closes.reindex(pd.bdate_range(closes.index[0], closes.index[-1])).ffill()
    return 100 * filled.diff().dropna()


def _day_columns(returns: pd.Series) -> np.ndarray:
    return np.vstack([np.eye(4), -np.ones(4)])[returns.index.day_of_week]


class PlainDampedSeasonal(MLEModel):
    """The dummy form for five weekdays, as one would write it from statsmodels' manual."""

    def __init__(self, returns: pd.Series) -> None:
        self.days = np.column_stack([np.ones(len(returns)), _day_columns(returns)])
        super().__init__(returns.to_numpy(), k_states=4, k_posdef=1, initialization="stationary")
        self["design", 0, 0] = self["selection", 0, 0] = 1.0

    @property
    def start_params(self) -> np.ndarray:
        half = self.endog.var() / 2
        return np.r_[np.linalg.lstsq(self.days, self.endog[:, 0], rcond=None)[0], half, half, 0.1]

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        return np.r_[free[:5], free[5:7] ** 2, np.tanh(free[7])]

    def untransform_params(self, params: np.ndarray) -> np.ndarray:
        return np.r_[params[:5], params[5:7] ** 0.5, np.arctanh(params[7])]

    def update(self, params: np.ndarray, **options: Any) -> None:
        params = super().update(params, **options)
        self["obs_intercept"] = (self.days @ params[:5])[None]
        self["obs_cov", 0, 0], self["state_cov", 0, 0] = params[5:7]
        self["transition"] = params[7] * np.vstack([-np.ones(4), np.eye(3, 4)])


def arch_fit_against_arch() -> Times:
    """Seconds for weekday effects with ARCH(5) and robust errors: ours, then `arch`'s."""
    returns = _returns()
    days = _day_columns(returns)
    return race(
        lambda: sm_vr.SeasonalARCH(returns).fit().bse,
        lambda: arch_model(returns, days, mean="LS", vol="ARCH", p=5).fit(disp="off").std_err,
        repeats=7,
    )


def damped_fit_against_mlemodel() -> Times:
    """Seconds for the damped dummy seasonal: ours, then a plain `MLEModel`'s."""
    returns, heights = _returns(), {}

    def ours() -> None:
        heights["ours"] = sm_vr.DampedSeasonal(returns).fit().llf

    def peer() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            heights["peer"] = PlainDampedSeasonal(returns).fit(disp=False).llf

    seconds = race(ours, peer, repeats=3)
    if heights["ours"] < heights["peer"] - 1e-6:
        raise AssertionError(f"The plain fit found a higher likelihood: {heights}.")
    return seconds


def million_row_csv() -> list[float]:
    """The best time in seconds of `read_series`, and of `pandas.read_csv` with dates."""
    steps = np.random.default_rng(0).normal(scale=5e-4, size=ROWS)
    minutes = pd.date_range("2020-01-01", periods=ROWS, freq="min", name="date")
    closes = pd.Series(100 * np.exp(steps.cumsum()), index=minutes, name="close").round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "closes.csv")
        closes.to_csv(path)
        peer = partial(pd.read_csv, path, index_col="date", parse_dates=["date"])
        return race(partial(sm_vr.read_series, path), peer, repeats=3)


# Our work; the other's; how they are timed; and the least that the other's time over ours may be.
COMPARISONS: list[tuple[str, str, Callable[[], Times], float]] = [
    (
        "`variance_ratio`, a walk of 5,000, 4 horizons",
        "arch on each draw",
        partial(against_arch, walk),
        60,
    ),
    ("The same on the Dow Jones index", "arch on each draw", partial(against_arch, dow), 60),
    ("The same on the walk", "Drawing the signs, and a sum for each horizon", against_floor, 1 / 2),
    (
        "`wright`, 5,000 returns",
        "That `variance_ratio`",
        partial(against_recommended, sm_vr.wright),
        1 / 10,
    ),
    (
        "`automatic_vr`, 5,000 returns",
        "That `variance_ratio`",
        partial(against_recommended, sm_vr.automatic_vr),
        1 / 10,
    ),
    ("`lo_mackinlay`, a million returns, 10 horizons", "arch", million, 25),
    ("`whang_kim`, 5,000 returns", "arch on each block", subsampling, 300),
    ("`rolling_vr`, 4,000 returns, window 500", "arch on each window", rolling, 200),
    ("`screen` with `chow_denning`, 1,000 by 1,000", "arch on each series", screening, 10),
    ("`size_power`, 10,000 samples of 256", "arch on each sample", study, 100),
    (
        "`generalized_spectral`, 1,000 returns",
        "A product of two 1,000 by 1,000 matrices",
        partial(against_product, sm_vr.generalized_spectral),
        1 / 10,
    ),
    (
        "`dominguez_lobato`, 1,000 returns",
        "The same product",
        partial(against_product, sm_vr.dominguez_lobato),
        1 / 10,
    ),
    ("`moving_windows`, 400 windows of 500", "`variance_ratio` on each", windows, 2),
    ("`efficiency_study`, 5 markets of 20 years", "Its tests, one by one", whole_study, 1 / 1.3),
    ("`hegy`, no lags", "`OLS` and 3 F-tests on each draw", hegy_against_ols, 15),
    (
        "`periodic_johansen`, one lag",
        "`coint_johansen` on each draw and rank",
        johansen_against_statsmodels,
        5,
    ),
    ("`SeasonalARCH` fit, ARCH(5)", "arch", arch_fit_against_arch, 1),
    ("`DampedSeasonal` fit", "A plain `MLEModel`", damped_fit_against_mlemodel, 3),
    ("`read_series`, a million rows", "`pandas.read_csv`", million_row_csv, 1 / 3),
]
