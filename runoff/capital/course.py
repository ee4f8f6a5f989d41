"""What the exact method asks of a fit: the course of its run-off, in scenarios of the future diagonals.

A particle is one draw of the parameters that are not linear. Given it, the logs of the future cells are jointly normal.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from runoff.capital.outlook import Horizon
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle

Rng = np.random.Generator
QUANTILES_OF_A_SCALAR = 100


@dataclass(frozen=True, eq=False)
class Step:
    """What is known in some scenarios at one time."""

    time: int
    estimate: Array  # (scenario,): the expected ultimate
    ess: Array  # (scenario,)
    deviations: Mapping[Horizon, Array]  # (scenario,): about the standard deviation of what capital covers
    sample: Callable[[Horizon, int, int, Rng], Array]  # of that, for the first so many scenarios: (scenario, size)


class Course(Protocol):
    times: int  # steps, until every ultimate is known
    estimate: float  # today's
    deviations: Array  # (particle,): of the ultimate

    def first(self, horizon: Horizon, size: int, rng: Rng) -> Array:
        """Draws of what today's capital covers, in particle order."""

    def steps(self, sources: Array, rng: Rng) -> Iterator[Step]:
        """From time 1, for one scenario from each of these particles."""


def particles(forecast: Forecast, most: int) -> Array:
    """The draws that serve. A model with no chains has a single parameter, and a few of its quantiles will do."""
    if chains := forecast.diagnostics:
        count = min(most, forecast.draws, chains.chains * chains.iterations)
        return -(-np.arange(count) * forecast.draws // count)
    (values,) = forecast.parameters.values()
    return np.argsort(values)[
        ((np.arange(QUANTILES_OF_A_SCALAR) + 0.5) * len(values)).astype(int) // QUANTILES_OF_A_SCALAR
    ]


def steps_of(triangle: Triangle, stride: int) -> Array:
    """The step, from 1, at which each cell would become known, `(origin, age)`."""
    return -(-np.maximum(triangle.calendar, 1) // stride)


def quadratic(vectors: Array, matrices: Array) -> Array:
    """`v' M v` for each pair."""
    return np.maximum(((matrices @ vectors[:, :, None])[:, :, 0] * vectors).sum(axis=1), 0)


def resample(weights: Array, size: int, rng: Rng) -> Array:
    """Systematic resampling: ascending indices, each about `size * weight` times."""
    edges = np.minimum((np.cumsum(weights, dtype=float) * size + rng.random()).astype(int), size)
    edges[-1] = size
    edges[1:] -= edges[:-1].copy()
    return np.repeat(np.arange(len(weights)), edges)
