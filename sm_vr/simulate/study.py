"""Size and power studies."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import integer, probability
from sm_vr.core.inference.laws import Drawn, Law
from sm_vr.core.inference.procedure import (
    Null,
    Procedure,
    is_batched,
    procedure_for,
    procedure_options,
    settings_for,
)
from sm_vr.core.resampling.engine import Draws, Seed, generator
from sm_vr.simulate.rates import SizePowerResults
from sm_vr.simulate.trials import (
    Source,
    Trials,
    against_law,
    callable_trial,
    measured,
    one_by_one,
    procedure_trial,
)

_NULL_STREAM = 1
_SHARED = {"kind", "reps", "n_jobs", "progress"}


def _check_enough(name: str, count: int, level: float, tails: int = 1) -> None:
    needed = int(np.ceil(tails / level - 1e-9))
    if count < needed:
        raise ValueError(
            f"Too few draws for level {level:g}: {name} must be at least about {needed:,}. Raise "
            "it, or leave that level out."
        )


def _null_law(statistics: FloatArray, notes: list[str]) -> Drawn:
    usable = statistics[~np.isnan(statistics[:, 0])]
    if not len(usable):
        raise ValueError("The test failed on every sample of the null process. Check it and nobs.")
    if len(usable) < len(statistics):
        notes.append(f"The test failed on {len(statistics) - len(usable):,} samples of the null.")
    return Drawn(usable, outside=True)


def _ranked(run: Callable[[Source], Trials], source: Source, null: Source | None) -> Trials:
    """With a null process, a p-value is judged by its rank among those under the null."""
    trials = run(source)
    if null is None:
        return trials
    law = _null_law(run(null).pvalues, trials.notes)
    return replace(trials, pvalues=law.pvalues(trials.pvalues, "less"), pool=len(law.pool))


def _package_trials(
    procedure: Procedure, reps: int, source: Source, null: Source | None, levels: list[float]
) -> Trials:
    """Samples go in stacks wherever they can share one null law."""
    notes: list[str] = []
    law: Law
    own_law = isinstance(procedure.null, Null) and not procedure.null.pivotal
    if null is not None and not (own_law and procedure.bare):
        law = _null_law(measured(procedure, null), notes)
        if own_law:
            notes.append(
                "The null process gives critical values for the test's statistics, in place of "
                "the law that the test works out for each sample. To adjust the p-values of that "
                "law, wrap the test in a function of your own."
            )
    elif isinstance(procedure.null, Law):
        law = procedure.null
    elif procedure.null.pivotal:
        # Any sample of this length gives the same law; a large pool keeps its own error small.
        draws = replace(
            source.draws, reps=max(4 * source.draws.reps, 9_999), rng=source.draws.seed + 1
        )
        values = generator(draws.seed).standard_normal(source.nobs + procedure.on_levels)
        law = procedure.law(values, procedure.measure(values[None])[0], draws)
        assert isinstance(law, Drawn)
        law = Drawn(law.pool[1:], outside=True)
        notes.append(f"All samples share one simulation of the null law, of {draws.reps:,} draws.")
    else:
        if procedure.null.draws:
            _check_enough('options["reps"]', integer("reps", reps, 1) + 1, min(levels))
        trial = partial(procedure_trial, procedure, reps, max(levels))
        return _ranked(
            partial(one_by_one, trial, len(procedure.rows) + 1, procedure.on_levels), source, null
        )
    trials = against_law(procedure, measured(procedure, source), law)
    return replace(trials, notes=trials.notes + notes)


def _callable_trials(
    test: Callable[..., Any], options: Mapping[str, Any], source: Source, null: Source | None
) -> Trials:
    """Any function that gives a p-value, one sample at a time."""
    try:
        seeded = "rng" in inspect.signature(test).parameters
    except ValueError:
        seeded = False
    trial = partial(callable_trial, test, options, seeded)
    return _ranked(partial(one_by_one, trial, 1, True), source, null)


def _check_arguments(test: Any, options: Mapping[str, Any], **processes: Any) -> None:
    if not callable(test):
        raise ValueError(f"test must be a function, such as sm_vr.variance_ratio, not {test!r}.")
    for name, process in processes.items():
        if isinstance(process, type) or not hasattr(process, "sample"):
            raise ValueError(
                f"{name} must be an object with a method sample(nobs, reps, rng), such as "
                f"RandomWalk(), not {process!r}."
            )
    own = {"rng": "Pass rng to size_power itself", "signif": "Pass levels instead"}
    for name in own.keys() & options.keys():
        raise ValueError(f'options may not hold "{name}", which the study sets. {own[name]}.')
    if is_batched(test) and options.get("kind", "level") != "level":
        raise ValueError('A process gives levels, so options may not change "kind". Leave it out.')


def size_power(
    test: Callable[..., Any],
    process: Any,
    nobs: int,
    *,
    reps: int = 10_000,
    levels: float | Sequence[float] = (0.01, 0.05, 0.10),
    null: Any = None,
    options: Mapping[str, Any] | None = None,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> SizePowerResults:
    r"""Estimate how often a test rejects on samples of a process.

    Parameters
    ----------
    test : callable
        One of this package's tests, which is run in batches, or any function of an array of levels
        whose result has a ``pvalue``. If it takes ``rng``, it gets a seed for each sample.
    process : object
        One from :mod:`sm_vr.simulate`, or any object whose ``sample(nobs, reps, rng)`` gives levels
        with shape ``(reps, nobs + 1)``.
    nobs : int
        The returns in each sample.
    reps : int
        The number of samples.
    levels : float or sequence of float
        The nominal levels.
    null : object, optional
        A process under which to simulate the critical values, from `reps` samples of its own. This
        gives size-adjusted power. They are those of the statistic for this package's tests, and
        those of the p-value for any other.
    options : dict, optional
        The test's keyword arguments. Its own ``reps`` goes here. A seasonal test takes its
        ``period`` from a :class:`~sm_vr.simulate.SeasonalWalk` unless it is given.
    rng : int or numpy.random.Generator, optional
        The seed. The same one gives the same samples to every test.
    n_jobs : int
        The number of joblib workers, -1 for all. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar.

    Returns
    -------
    SizePowerResults

    Notes
    -----
    A rate :math:`r` over :math:`R` samples has the Monte Carlo error :math:`\sqrt{r(1-r)/R}`. Where
    the critical values are simulated too, their error is added by the delta method.

    References
    ----------
    Lo and MacKinlay (1989), Journal of Econometrics 40, 203-238, sections 3 and 4.

    Examples
    --------
    >>> import sm_vr
    >>> from sm_vr.simulate import AR1, RandomWalk
    >>> study = sm_vr.size_power(
    ...     sm_vr.lo_mackinlay, AR1(0.96), 1024, reps=2000, null=RandomWalk(), rng=1,
    ...     options={"horizons": [2, 256], "robust": False},
    ... )
    >>> study.table[0.05].round(1).tolist()[:2]
    [0.1, 1.0]
    """
    options = dict(options or {})
    _check_arguments(test, options, process=process, **({} if null is None else {"null": null}))
    levels = [probability("Each of levels", level) for level in np.unique(levels).tolist()]
    if not levels:
        raise ValueError("levels is empty. Give at least one, such as 0.05.")
    draws = Draws(integer("reps", reps, 1), rng, n_jobs, progress)
    _check_enough("reps", draws.reps, levels[0], 1 if null is None else 2)
    source = Source(process, integer("nobs", nobs, 4), draws)
    under_null = None if null is None else Source(null, source.nobs, draws, _NULL_STREAM)
    procedure = None
    if is_batched(test):
        settings, heeded = settings_for(test, options), procedure_options(test) | _SHARED
        if settings.get("period", 0) is None and ("period" in heeded or options.get("seasonal")):
            options["period"] = getattr(process, "period", getattr(null, "period", None))
    if is_batched(test) and options.keys() <= heeded:
        procedure = procedure_for(test, source.nobs, options)
        trials = _package_trials(procedure, settings["reps"], source, under_null, levels)
    else:
        trials = _callable_trials(test, options, source, under_null)
    arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
    name = f"{getattr(test, '__name__', type(test).__name__)}({arguments})"
    return SizePowerResults(trials, procedure, levels, name, source, null)
