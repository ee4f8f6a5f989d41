"""This module says what the exact method asks of a fit: to simulate its run-off, in scenarios of the future diagonals.

A *particle* is one draw of the parameters that are not linear. Given it, the logs of the future cells are jointly
normal. Time counts yearly steps from the valuation date, which is time 0.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from runoff.capital.horizons import Horizon
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array

QUANTILES_OF_A_SCALAR = 100  # stand for the posterior of a single parameter; more would be finer, and slower


@dataclass(frozen=True, eq=False)
class Snapshot:
    """This is what is known at one time, in each of some scenarios.

    Attributes:
        time: The steps since the valuation date.
        estimate: The expected ultimate, `(scenario,)`.
        ess: The effective sample size of the particles' weights, `(scenario,)`.
        deviations: By horizon, about the standard deviation of what capital covers, `(scenario,)`.
        sample: `sample(horizon, scenarios, size, rng)` draws what capital covers in each of the first so many
            scenarios, `(scenario, size)`.
    """

    time: int
    estimate: Array
    ess: Array
    deviations: Mapping[Horizon, Array]
    sample: Callable[[Horizon, int, int, Generator], Array]


class RunOffSimulator(Protocol):
    """A simulator reveals a fit's future diagonals step by step, and updates its total ultimate as they arrive.

    Attributes:
        step_count: The steps until every ultimate is known.
        estimate: Today's expected ultimate.
        deviations: About the standard deviation of the ultimate under each particle, `(particle,)`.
    """

    step_count: int
    estimate: float
    deviations: Array

    def sample_today(self, horizon: Horizon, size: int, rng: Generator) -> Array:
        """Draw `size` values of what today's capital covers, in particle order."""

    def run_off(self, sources: Array, rng: Generator) -> Iterator[Snapshot]:
        """Simulate one scenario from each of the particles in `sources`, and yield what is known from time 1 on."""


def particles(forecast: Forecast, most: int) -> Array:
    """Choose the draws that serve as particles, and return their indices.

    From a sampled model they are evenly spaced, and no more than `most`. A model with no chains has a single
    parameter, and a fixed number of its quantiles will do.
    """
    diagnostics = forecast.diagnostics
    if diagnostics:
        count = min(most, forecast.draws, diagnostics.chains * diagnostics.iterations)
        return -(-np.arange(count) * forecast.draws // count)  # multiples of draws / count, rounded up
    (parameter,) = forecast.parameters.values()
    midpoints = np.arange(QUANTILES_OF_A_SCALAR) + 0.5
    ranks = (midpoints * len(parameter)).astype(int) // QUANTILES_OF_A_SCALAR
    return np.argsort(parameter)[ranks]


def variance_of_total(amounts: Array, log_covariances: Array) -> Array:
    """Approximate the variance of a sum of lognormals by `a' C a`, once for each row. It is never below zero.

    Args:
        amounts: Their means `a`, `(row, origin)`.
        log_covariances: The covariances `C` of their logs, `(row, origin, origin)`.
    """
    products = (log_covariances @ amounts[:, :, None])[:, :, 0]
    return np.maximum((products * amounts).sum(axis=1), 0)
