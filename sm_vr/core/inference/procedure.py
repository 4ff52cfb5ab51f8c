"""A test as its three parts: a statistic, a null law and a rule.

A public test builds its `Procedure` and runs it on one sample. `size_power` and `screen` build the
same one, through `procedure_for`, and run it on stacks of samples.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import choice, probability
from sm_vr.core.base.findings import InfeasibleTestError
from sm_vr.core.inference.laws import Drawn, Law, Tails
from sm_vr.core.inference.one_sided import alternative_samplers
from sm_vr.core.inference.rules import Critical, Row, Rule, sidak
from sm_vr.core.native.flips import is_fused
from sm_vr.core.resampling.engine import Draws
from sm_vr.core.resampling.samplers import Sampler, mammen, permutation, rademacher

# (samples, nobs) -> (samples, k), with NaN for a sample on which it is not defined.
Statistic = Callable[[FloatArray], FloatArray]
ADJUSTMENTS = ("bootstrap", "sidak", "holm", "hochberg")
#: No alternative null law is tried once the joint p-value is above the first of these and every
#: row's is above the second. They are fixed, so that a p-value does not depend on `signif`.
NEAR_REJECTION, _NEAR_IN_A_ROW = 0.1, 0.05
_LARGEST_BATCH = 1 << 22
UNDEFINED = (
    "The statistic is not defined on this series: its variance is zero or its covariance is "
    "singular, as when only a few returns differ from the rest. Use a longer sample, fewer "
    "horizons or lags, or a coarser frequency."
)


class Null(ABC):
    """A null law that has to be worked out for the sample at hand."""

    #: Whether the law depends on the sample's length alone, so that many samples can share it.
    pivotal: bool = False
    #: Whether it takes random draws.
    draws: bool = True

    @abstractmethod
    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        """The law for the sample `values`, whose statistics are `observed`."""

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, "Null"]:
        """Other laws, by name, that must also reject on this sample."""
        return {}


def pooled(observed: FloatArray, drawn: FloatArray) -> Drawn:
    """The law of the sample and its draws, less any draw on which a statistic is not defined."""
    usable = drawn[~np.isnan(drawn).any(axis=1)]
    if 2 * len(usable) < len(drawn):
        raise InfeasibleTestError(
            "The statistic is not defined on most of the draws: the series has too few distinct "
            "moves. Use a longer sample, or a coarser frequency.",
            "variation",
        )
    return Drawn(np.vstack([observed, usable]))


def _resample(
    statistic: Statistic, sampler: Sampler, values: FloatArray, rng: np.random.Generator, size: int
) -> FloatArray:
    return statistic(sampler(values, rng, size))


@dataclass(frozen=True)
class Resampling(Null):
    """The law of `statistic` over the draws that `sampler` makes from ``prepare(values)``."""

    statistic: Statistic
    sampler: Sampler
    prepare: Callable[[FloatArray], FloatArray] = np.asarray
    pivotal: bool = False
    #: The fewest draws in a batch, however long they are.
    fewest: int = 1
    #: Whether the draws keep each value in its place, which misleads on one-sided returns.
    guarded: bool = False

    def alternative_nulls(self, values: FloatArray) -> Mapping[str, "Resampling"]:
        samplers = alternative_samplers(self.prepare(values)) if self.guarded else {}
        # The GARCH draws step through time, which pays only for many draws at once.
        many = max(self.fewest, min(256, _LARGEST_BATCH // len(values)))
        return {
            name: replace(
                self,
                sampler=sampler,
                fewest=self.fewest if sampler in (permutation, mammen) else many,
            )
            for name, sampler in samplers.items()
            if sampler is not self.sampler
        }

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Drawn:
        draws.count(len(observed))
        prepared = self.prepare(values)
        if self.sampler is rademacher and is_fused(self.statistic):
            return pooled(observed, draws.flip(self.statistic, prepared, fewest=self.fewest))
        job = partial(_resample, self.statistic, self.sampler, prepared)
        return pooled(observed, draws.run(job, len(prepared), fewest=self.fewest))


@dataclass(frozen=True)
class Outcome:
    """What a procedure found on one sample. The arrays have an entry for each statistic."""

    statistics: FloatArray
    pvalues: FloatArray
    joint_statistic: float
    joint_pvalue: float
    critical: Critical
    signif: float
    law: Law
    seed: int | None = None
    reps: int | None = None
    failed_draws: int = 0
    #: If alternative null laws were tried, the name of the one that gave the p-value.
    guard: str | None = None
    #: In that case, the law of the test's usual draws.
    usual_law: Law | None = None

    @property
    def near_rejection(self) -> bool:
        """Whether some p-value is small enough to be checked against the alternative null laws."""
        return self.joint_pvalue <= NEAR_REJECTION or bool(self.pvalues.min() <= _NEAR_IN_A_ROW)


@dataclass(frozen=True)
class Procedure:
    """A test on samples of one length.

    The first statistics belong to `rows`; any further ones serve `rule` alone. They are computed
    from returns or, if `on_levels`, from levels.
    """

    rows: tuple[Any, ...]
    statistic: Statistic
    null: Law | Null
    tails: Tails
    rule: Rule = Row()  # noqa: RUF009 (it is frozen)
    on_levels: bool = False
    #: Whether the statistics are bare ratios, which the test studentises only for its table.
    bare: bool = False

    @property
    def parts(self) -> tuple["Procedure", ...]:
        """The tests whose statistics this one holds side by side: usually itself alone."""
        return (self,)

    @property
    def row_tails(self) -> tuple[str, ...]:
        """The tail that rejects at each row."""
        count = len(self.rows)
        return (self.tails,) * count if isinstance(self.tails, str) else self.tails[:count]

    def measure(self, stack: FloatArray) -> FloatArray:
        """The statistics of each sample: all NaN for one on which any is not finite."""
        with np.errstate(divide="ignore", invalid="ignore"):
            statistics = self.statistic(stack)
        return np.where(np.isfinite(statistics).all(axis=1, keepdims=True), statistics, np.nan)

    def law(self, values: FloatArray, observed: FloatArray, draws: Draws) -> Law:
        """The null law that applies to one sample."""
        return self.null if isinstance(self.null, Law) else self.null.law(values, observed, draws)

    def run(self, values: FloatArray, signif: float, draws: Draws) -> Outcome:
        """Test one sample, as a stack of one."""
        signif, observed = probability("signif", signif), self.measure(values[None])
        if np.isnan(observed).any():
            raise InfeasibleTestError(UNDEFINED, "variation")
        statistics = observed[0]
        own = self.conclude(statistics, self.law(values, statistics, draws), signif, draws)
        if not (isinstance(self.null, Null) and own.near_rejection):
            return own
        best, guard = own, None
        for name, null in self.null.alternative_nulls(values).items():
            other = self.conclude(statistics, null.law(values, statistics, draws), signif, draws)
            larger = other.joint_pvalue > best.joint_pvalue
            best, guard = (other, name) if larger else (best, guard or "the usual draws")
            if not best.near_rejection:
                break
        return replace(best, guard=guard, usual_law=own.law) if guard else own

    def conclude(self, statistics: FloatArray, law: Law, signif: float, draws: Draws) -> Outcome:
        """Compare one sample's statistics with their law."""
        observed = statistics[None]
        joint, pvalue = self.rule.decide(observed, law, self.tails)
        drawn = len(law.pool) - 1 if isinstance(law, Drawn) else None
        return Outcome(
            observed[0],
            law.pvalues(observed, self.tails)[0],
            float(joint[0]),
            float(pvalue[0]),
            self.rule.critical(observed[0], law, self.tails, signif),
            signif,
            law,
            None if drawn is None else draws.seed,
            drawn,
            0 if drawn is None else int(draws.reps) - drawn,
        )

    def check_adjust(self, adjust: str | None) -> str:
        """The adjustment to use: the one asked for, if it fits, or else the default."""
        drawn = isinstance(self.null, Null)
        if adjust is None:
            return "bootstrap" if drawn else "sidak"
        if choice("adjust", adjust, ADJUSTMENTS) == "bootstrap" and not drawn:
            raise ValueError(
                'adjust="bootstrap" needs draws, and this method makes none. Choose a method '
                'that does, such as "wild", or adjust="sidak", "holm" or "hochberg".'
            )
        return adjust

    def adjusted(self, outcome: Outcome, adjust: str | None = None) -> FloatArray:
        """The rows' p-values, adjusted for looking at all of them."""
        count, adjust = len(self.rows), self.check_adjust(adjust)
        pvalues = outcome.pvalues[:count]
        if count == 1:
            return pvalues
        if adjust == "sidak":
            return sidak(pvalues, count)
        if adjust == "bootstrap":
            assert isinstance(outcome.law, Drawn)
            whole = count == len(outcome.statistics)
            law = outcome.law if whole else Drawn(outcome.law.pool[:, :count])
            stepped = self.rule.step_down(outcome.statistics[:count], law, self.row_tails[0])
            # A row's own p-value is equal-tailed and the step-down is not, so they could cross.
            return np.maximum(stepped, pvalues)
        from statsmodels.stats.multitest import multipletests

        return multipletests(pvalues, method={"hochberg": "simes-hochberg"}.get(adjust, adjust))[1]


Test = TypeVar("Test", bound=Callable[..., Any])
_BUILDERS: dict[Callable[..., Any], Callable[..., Procedure]] = {}


def batched(builder: Callable[..., Procedure]) -> Callable[[Test], Test]:
    """Declare that ``builder(nobs, **options)`` gives the decorated test's procedure.

    `nobs` counts returns. The builder names the options that it needs; their defaults are the
    test's own.
    """

    def declare(test: Test) -> Test:
        _BUILDERS[test] = builder
        return test

    return declare


def is_batched(test: Callable[..., Any]) -> bool:
    """Whether `test` has declared its procedure."""
    return inspect.isfunction(test) and test in _BUILDERS


def procedure_options(test: Callable[..., Any]) -> set[str]:
    """The options that the procedure of `test` is built from; any others act outside it."""
    return {*list(inspect.signature(_BUILDERS[test]).parameters)[1:], "adjust"}


def settings_for(test: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """All of a test's arguments but the data: its defaults, overridden by `options`."""
    parameters = list(inspect.signature(test).parameters.values())[1:]
    defaults = {parameter.name: parameter.default for parameter in parameters}
    for name in options:
        choice(f"Each option of {test.__name__}", name, defaults)
    return {**defaults, **options}


def procedure_for(test: Callable[..., Any], nobs: int, options: Mapping[str, Any]) -> Procedure:
    """The procedure that ``test(data, **options)`` runs on `nobs` returns."""
    builder, settings = _BUILDERS[test], settings_for(test, options)
    names = list(inspect.signature(builder).parameters)[1:]
    procedure = builder(nobs, **{name: settings[name] for name in names if name in settings})
    procedure.check_adjust(settings.get("adjust"))
    return procedure


def statistic_of(result: Any) -> float:
    """The statistic of any package's test result, or NaN if it goes by no usual name."""
    names = [name for name in ("test_statistic", "statistic", "stat") if hasattr(result, name)]
    return float(getattr(result, names[0])) if names else np.nan
