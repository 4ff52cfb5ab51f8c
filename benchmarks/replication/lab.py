"""Run the package's studies, and turn them into estimates with Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import sm_vr
from sm_vr.simulate.rates import SizePowerResults

LEVELS = (0.01, 0.05, 0.10)


class NoData(Exception):
    """A table needs data that is not at hand."""


class Estimate(NamedTuple):
    """Our value for one cell. Without `draws` it is not simulated."""

    value: float
    error: float = 0.0
    draws: int = 0
    is_rate: bool = False


# Keyed by the row and the column of the printed table.
Estimates = dict[tuple[str, str], Estimate]


def percent(level: float) -> str:
    return f"{100 * level:g}%"


@dataclass(frozen=True)
class Lab:
    """The number of draws, the seed and the workers of one table, and the user's file of closes."""

    draws: int
    seed: int = 0
    jobs: int = 1
    sp500: Path | None = None

    def seed_for(self, *key: int) -> int:
        return int(np.random.SeedSequence([self.seed, *key]).generate_state(1)[0])

    def study(
        self,
        test: Callable[..., Any],
        process: Any,
        nobs: int,
        null: Any = None,
        levels: tuple[float, ...] = LEVELS,
        **options: Any,
    ) -> SizePowerResults:
        """As in the papers, each sample size has its own samples, which all the tests share."""
        study = sm_vr.size_power(
            test,
            process,
            nobs,
            reps=self.draws,
            levels=levels,
            null=null,
            options=options,
            rng=self.seed_for(nobs),
            n_jobs=self.jobs,
            progress=False,
        )
        if study.failures:
            raise RuntimeError(f"{test.__name__} on {process}: {' '.join(study.notes)}")
        return study


def rate(share: float, draws: int) -> Estimate:
    return Estimate(share, np.sqrt(share * (1 - share) / draws), draws, True)


def rejections(study: SizePowerResults, row: Any, level: float) -> Estimate:
    """A study's rate. Its error includes that of any simulated critical values."""
    return Estimate(study.table.at[row, level], study.std_err.at[row, level], study.reps, True)


def quantile(statistics: ArrayLike, area: float) -> Estimate:
    """A quantile, whose error is a quarter of its distribution-free 95% interval."""
    values = np.asarray(statistics)
    step = 2 * np.sqrt(area * (1 - area) / len(values))
    low, point, high = np.quantile(values, np.clip([area - step, area, area + step], 0, 1))
    return Estimate(point, (high - low) / 4, len(values))


def above(statistics: ArrayLike, point: Estimate) -> Estimate:
    """The share of the statistics above a critical value, which may have an error of its own."""
    values = np.asarray(statistics)
    high, share, low = (np.mean(values > point.value + k * point.error) for k in (-2, 0, 2))
    plain = rate(share, len(values))
    return plain._replace(error=np.hypot(plain.error, (high - low) / 4))


def outside(statistics: ArrayLike, null: ArrayLike, level: float) -> Estimate:
    """The share of the statistics beyond the equal-tailed points of those under the null."""
    upper = above(statistics, quantile(null, 1 - level / 2))
    lower = above(-np.asarray(statistics), quantile(-np.asarray(null), 1 - level / 2))
    return upper._replace(value=lower.value + upper.value, error=np.hypot(lower.error, upper.error))
