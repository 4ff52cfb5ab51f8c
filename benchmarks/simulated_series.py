"""Kinds of series whose differences are known, clean and with the faults of real data."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from dateutil.easter import easter
from scipy import signal

from sm_vr.simulate import GARCH, Gaussian, StudentT

PERIODS = {"YS": 1, "QS": 4, "MS": 12, "W": 52, "B": 5, "D": 7, "h": 24}


def _lagged(lag: int, coefficient: float) -> np.ndarray:
    return np.r_[1, np.zeros(lag - 1), -coefficient]


@dataclass(frozen=True)
class Process:
    """A seasonal ARIMA with a trend and fixed cycles, in units of its shocks."""

    name: str
    freq: str
    nobs: int
    d: int = 0
    D: int = 0
    ar: tuple[float, ...] = ()
    ma: float = 0.0
    seasonal_ar: float = 0.0
    seasonal_ma: float = 0.0
    drift: float = 0.0
    #: The amplitude of the pattern at the period, and of a further one: the year, or the week.
    pattern: float = 0.0
    longer: float = 0.0
    fault: str = ""
    #: "proportional" makes it the logarithm of the series, and "additive" keeps it positive.
    scale: str = ""

    def sample(self, rng: np.random.Generator) -> pd.Series:
        period, nobs, fault = PERIODS[self.freq], self.nobs, self.fault
        time, dates = np.arange(nobs), pd.date_range("1950", periods=nobs, freq=self.freq)
        shocks = {"GARCH": GARCH(0.02, 0.1, 0.88), "fat tails": StudentT(3)}.get(fault, Gaussian())
        noise = shocks.sample(nobs + 100, 1, rng)[0]
        noise[100 + nobs // 2 :] /= 3 if fault == "volatility falls" else 1
        ma = np.convolve([1, -self.ma], _lagged(period, self.seasonal_ma))
        ar = np.convolve([1, *np.negative(self.ar)], _lagged(period, self.seasonal_ar))
        values = signal.lfilter(ma, ar, noise)[100:]
        for lag in [1] * self.d + [period] * self.D:
            values = signal.lfilter([1], _lagged(lag, 1), values)
        turn = 2 * np.pi * time / (365.2425 / 7 if period == 52 else period)
        pattern = self.pattern * (np.sin(turn) + np.cos(2 * turn) / 2)
        if fault == "jagged":
            pattern = self.pattern * rng.standard_normal(period)[time % period]
        values += self.drift * time + pattern * (time < nobs // 2 if fault == "pattern ends" else 1)
        values += self.longer * np.cos(2 * np.pi * time / (168 if period == 24 else 365.2425))
        at = rng.integers(nobs // 4, nobs - nobs // 8)
        if fault == "spikes":
            values[rng.integers(nobs, size=2)] += rng.choice([-15, 15], 2)
        elif fault == "shift":
            values[at:] += 10
        elif fault == "collapse":
            values[at:] -= np.r_[10, 30 * 0.8 ** np.arange(nobs - at - 1)]
        elif fault == "bull and bear":
            values += 0.3 * np.abs(time - at)
        elif fault == "Easter":
            months = np.array([easter(year).month for year in dates.year])
            values += 6 * (dates.month == months)
        elif fault == "gaps":
            values[rng.random(nobs) < 0.05] = np.nan
        if self.scale:
            values = np.exp(5 + 0.03 * values) if self.scale == "proportional" else 60 + values
        return pd.Series(values, dates)

    @property
    def label(self) -> str:
        parts = [f"{self.name}, {self.nobs:,} {self.freq}", self.scale, self.fault]
        return ", ".join(part for part in parts if part)


AIRLINE = Process("airline model", "MS", 144, 1, 1, ma=0.4, seasonal_ma=0.56, pattern=5, drift=0.3)
SEASONS = Process("fixed seasons", "MS", 180, ar=(0.5,), pattern=4)
SEASONAL_WALK = Process("walk with seasons", "MS", 180, 1, pattern=4, drift=0.2)
TREND = Process("trend", "QS", 160, ar=(0.5,), drift=0.4)
TWICE = Process("twice integrated", "QS", 160, 2, ma=0.3)
NOISY = Process("walk under noise", "MS", 240, 1, ma=0.6)
CYCLE = Process("stationary cycle", "YS", 150, ar=(1.4, -0.7))
DAYS = Process("walk", "B", 1500, 1)
FAULTS = ("spikes", "shift", "collapse", "GARCH", "volatility falls", "gaps")
PROCESSES = [
    Process("white noise", "YS", 60),
    Process("walk", "YS", 60, 1),
    Process("walk with drift", "YS", 80, 1, drift=0.6),
    Process("AR(0.6)", "YS", 100, ar=(0.6,)),
    Process("AR(0.9)", "MS", 480, ar=(0.9,)),
    Process("AR(0.98)", "B", 2500, ar=(0.98,), fault="fat tails"),
    Process("momentum", "QS", 200, 1, ar=(0.4,), drift=0.8),
    Process("seasonal walk", "QS", 120, D=1),
    Process("seasonal difference, drift", "MS", 180, 0, 1, (0.4,), 0, 0, 0.5, 0.2, 4),
    Process("seasonal AR(0.5)", "MS", 360, seasonal_ar=0.5, pattern=3),
    Process("true year", "W", 520, 1, ma=0.5, pattern=5),
    Process("week and year", "D", 1461, ar=(0.6,), pattern=2, longer=5),
    Process("day and week", "h", 1008, ar=(0.7,), pattern=5, longer=3),
    *(replace(SEASONAL_WALK, freq="QS", nobs=nobs, drift=0.5) for nobs in (48, 160)),
    replace(SEASONAL_WALK, nobs=72),
    replace(SEASONS, freq="QS", nobs=60),
    *(replace(process, fault="jagged") for process in (SEASONS, SEASONAL_WALK, AIRLINE)),
    replace(SEASONAL_WALK, freq="QS", nobs=120, fault="jagged"),
    replace(AIRLINE, freq="QS", nobs=120),
    replace(AIRLINE, scale="proportional"),
    replace(AIRLINE, fault="Easter"),
    replace(SEASONS, drift=0.8, pattern=8, scale="additive"),
    replace(SEASONS, drift=0.2, pattern=6, scale="proportional"),
    replace(SEASONAL_WALK, fault="Easter"),
    *(replace(DAYS, fault=fault) for fault in ("gaps", "GARCH", "bull and bear")),
    replace(DAYS, pattern=0.3, fault="pattern ends"),
    *(
        replace(process, fault=fault)
        for process in (AIRLINE, SEASONS, SEASONAL_WALK, TREND)
        for fault in ("", *FAULTS)
    ),
    *(
        replace(process, fault=fault)
        for process in (TWICE, NOISY, CYCLE)
        for fault in ("", "spikes", "GARCH")
    ),
]
