"""Simulate the damped seasonal. statsmodels 0.14 would draw its first state without the seed."""

from typing import Any

import numpy as np
from scipy import linalg

from sm_vr.core.base.arrays import FloatArray
from sm_vr.core.base.checks import integer
from sm_vr.core.resampling.engine import Seed, as_seed
from sm_vr.seasonal.damped.kernel import system


def _given(name: str, values: Any, drawn: FloatArray) -> FloatArray:
    """The user's values in place of those `drawn`, shared by the paths on the last axis or not."""
    if values is None:
        return drawn
    array = np.asarray(values, dtype=float)
    if len(np.atleast_1d(array)) != len(drawn) or array.size not in (
        drawn[..., 0].size,
        drawn.size,
    ):
        raise ValueError(f"{name} has shape {array.shape}. Give it shape {drawn.shape[:-1]}.")
    return np.broadcast_to(array.reshape(*drawn.shape[:-1], -1), drawn.shape)


def simulate_paths(
    model: Any,
    params: FloatArray,
    nsimulations: int,
    given: tuple[Any, Any, Any],
    moments: tuple[FloatArray, FloatArray] | None,
    anchor: Any,
    repetitions: int | None,
    exog: Any,
    rng: Seed,
) -> Any:
    """Paths of returns, from a first state with the mean and covariance `moments`.

    `given` holds the user's measurement shocks, state shocks and first state, or None for each.
    """
    steps = integer("nsimulations", nsimulations, 1)
    width = 1 if repetitions is None else integer("repetitions", repetitions, 1)
    line, generator = model._timeline, np.random.default_rng(as_seed(rng))
    start = line.anchor(anchor)
    mean, irregular, seasonal, rho = model._split(params)
    loadings, rotation, selection = system(model._form, model.period)
    if moments is None:
        spread = np.zeros_like(rotation)
        if model.damped:
            spread = linalg.solve_discrete_lyapunov(rho * rotation, selection @ selection.T)
        moments = np.zeros(len(loadings)), seasonal * spread
    first = generator.multivariate_normal(*moments, width, check_valid="ignore").T
    noise = generator.normal(0, np.sqrt(irregular), (steps, width))
    shocks = generator.normal(0, np.sqrt(seasonal), (steps, selection.shape[1], width))
    draws = _given("measurement_shocks", given[0], noise).copy()
    state = _given("initial_state", given[2], first)
    for step, shock in enumerate(_given("state_shocks", given[1], shocks)):
        draws[step] += loadings @ state
        state = rho * rotation @ state + selection @ shock
    draws += (line.design(model._has_effects, start + steps, exog)[start : start + steps] @ mean)[
        :, None
    ]
    return model._simulated(draws, start, repetitions)
