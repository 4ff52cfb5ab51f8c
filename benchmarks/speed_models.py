"""The time to fit each seasonal model, against a peer's, on twenty years of the S&P 500."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from statsmodels.tsa.statespace.mlemodel import MLEModel

from benchmarks.timing import race
from sm_vr import DampedSeasonal, SeasonalARCH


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


def arch_fit_against_arch() -> list[float]:
    """Seconds for weekday effects with ARCH(5) and robust errors: ours, then `arch`'s."""
    returns = _returns()
    days = _day_columns(returns)
    return race(
        lambda: SeasonalARCH(returns).fit().bse,
        lambda: arch_model(returns, days, mean="LS", vol="ARCH", p=5).fit(disp="off").std_err,
        repeats=7,
    )


def damped_fit_against_mlemodel() -> list[float]:
    """Seconds for the damped dummy seasonal: ours, then a plain `MLEModel`'s."""
    returns, heights = _returns(), {}

    def ours() -> None:
        heights["ours"] = DampedSeasonal(returns).fit().llf

    def peer() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            heights["peer"] = PlainDampedSeasonal(returns).fit(disp=False).llf

    seconds = race(ours, peer, repeats=3)
    if heights["ours"] < heights["peer"] - 1e-6:
        raise AssertionError(f"The plain fit found a higher likelihood: {heights}.")
    return seconds
