"""Future losses as a mixture of Gaussians on the log scale, which can be updated in closed form.

Each particle is one draw of the variances, gamma and rho. Given it, the future cells are jointly normal. With the cells
in calendar order, the Cholesky factor of their covariance turns them into independent innovations, so conditioning
on the first diagonals is a matrix product, and the same innovations give the particle's marginal likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.capital.cash_flows import future_periods
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.models.base import FutureGaussian

Future = Callable[[Array], FutureGaussian]  # from draws of one fit
MOST_FACTOR_ELEMENTS = 120_000_000
FEWEST_PARTICLES = 40
INDEPENDENT_PARTICLES = 2000  # of a model that simulates directly
CHUNK_ELEMENTS = 1_000_000


@dataclass(frozen=True, eq=False)
class State:
    """What is known in some scenarios at one time. Amounts are in the mixture's unit."""

    time: int
    weights: Array  # (scenario, particle), summing to one
    mean: Array  # (particle, cell, scenario): of the cells still to come, less their centres
    settled: Array  # (scenario,): the ultimates that are no longer open, and the floors of the others

    @property
    def ess(self) -> Array:
        return 1 / (self.weights**2).sum(axis=1)


class Mixture:
    """Time counts steps of `stride` diagonals. The ultimate is `measure` at the last age, weighted by origin."""

    def __init__(
        self, forecast: Forecast, future: Future, measure: str, stride: int, particles: int, weights: Array
    ) -> None:
        triangle = forecast.triangle
        first = future(np.arange(1))
        measures = first.measures
        self.masks = {name: triangle.future(name) for name in measures}
        times = np.concatenate([-(-future_periods(triangle, name) // stride) for name in measures])
        last = np.concatenate(
            [(np.nonzero(m)[1] == m.shape[1] - 1) & (name == measure) for name, m in self.masks.items()]
        )
        self.order = np.argsort(times, kind="stable")
        self.times = int(times.max())
        self.known_by = np.searchsorted(times[self.order], np.arange(self.times + 2), side="right")
        self.ultimate = np.flatnonzero(last[self.order])
        self.mean, self.root = _factor(forecast, future, self.order, particles)
        self.centre = self.mean.mean(axis=0)
        self.mean = (self.mean - self.centre).astype(np.float32)
        finished = (triangle.latest_diagonal(measure) * weights)[~self.masks[measure][:, -1]].sum()
        self.unit = float(np.exp(self.centre[self.ultimate]).sum())  # keeps single precision in range
        origin = np.concatenate([np.nonzero(mask)[0] for mask in self.masks.values()])[self.order]
        self.size = (np.exp(self.centre) * weights[origin] / self.unit).astype(np.float32)
        floors = (np.broadcast_to(first.floor, len(origin))[self.order] * weights[origin])[self.ultimate]
        self.finished = (finished + floors.sum()) / self.unit
        self._inverses: dict[int, tuple[Array, Array]] = {}

    @property
    def particles(self) -> int:
        return len(self.mean)

    def start(self, scenarios: int) -> State:
        mean = np.broadcast_to(self.mean[:, :, None], (*self.mean.shape, scenarios))
        return State(
            0, np.full((scenarios, self.particles), 1 / self.particles), mean, np.full(scenarios, self.finished)
        )

    def simulate(self, sources: Array, rng: np.random.Generator) -> Array:
        """A path of every future cell from each particle in `sources`, `(cell, scenario)`."""
        noise = rng.standard_normal((len(sources), len(self.centre)), np.float32)
        return np.column_stack([self.mean[j] + self.root[j] @ row for j, row in zip(sources, noise, strict=True)])

    def advance(self, state: State, paths: Array) -> State:
        """Reveal the next cells of `paths`: update each particle's mean exactly, and reweight the particles."""
        first, end = self.known_by[state.time : state.time + 2]
        inverse, log_determinant = self.inverse(state.time)
        z = inverse @ (paths[first:end] - state.mean[:, : end - first])
        log_likelihood = (log_determinant[:, None] - 0.5 * np.einsum("jck,jck->jk", z, z)).T
        with np.errstate(divide="ignore"):
            weights = normalised(np.log(state.weights) + log_likelihood)
        mean = self.root[:, end:, first:end] @ z
        mean += state.mean[:, end - first :]
        closing = self.ultimate[(self.ultimate >= first) & (self.ultimate < end)]
        return State(
            state.time + 1, weights, mean, state.settled + self.size[closing] @ np.exp(paths[closing], dtype=float)
        )

    def inverse(self, time: int) -> tuple[Array, Array]:
        """The inverse of the next cells' block of the factor, and the log of its determinant."""
        if time not in self._inverses:
            first, end = self.known_by[time : time + 2]
            block = self.root[:, first:end, first:end]
            self._inverses[time] = np.linalg.inv(block), -np.log(np.diagonal(block, axis1=1, axis2=2)).sum(axis=1)
        return self._inverses[time]

    def open_cells(self, time: int) -> Array:
        return self.ultimate[self.ultimate >= self.known_by[time]]

    def medians(self, state: State) -> Array:
        """Of each open ultimate, `(particle, open origin, scenario)`."""
        cells = self.open_cells(state.time)
        return self.size[cells, None] * np.exp(state.mean[:, cells - self.known_by[state.time]])

    def loadings(self, time: int, after: int | None = None) -> Array:
        """How the ultimates open at `time` depend on the innovations still to come then, or after a later time."""
        return self.root[:, self.open_cells(time), self.known_by[time if after is None else after] :]

    def estimate(self, state: State) -> Array:
        """The expected ultimate, `(scenario,)`."""
        uplift = np.exp(0.5 * (self.loadings(state.time) ** 2).sum(axis=2))
        return state.settled + np.einsum("kj,jk->k", state.weights, (uplift[:, None] @ self.medians(state))[:, 0])

    def actual(self, values: dict[str, Array]) -> Array | None:
        """The first step's cells as they turned out, `(cell,)`, if all are on file and positive."""
        cells = np.concatenate([values[name][mask] for name, mask in self.masks.items()])[
            self.order[: self.known_by[1]]
        ]
        return np.log(cells) - self.centre[: len(cells)] if (cells > 0).all() else None


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def resample(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Systematic resampling: ascending indices, each about `size * weight` times."""
    edges = np.minimum(np.floor(np.cumsum(weights) * size + rng.random()), size).astype(int)
    edges[-1] = size
    return np.repeat(np.arange(len(weights)), np.diff(edges, prepend=0))


def _factor(forecast: Forecast, future: Future, order: Array, particles: int) -> tuple[Array, Array]:
    """Each particle's mean and Cholesky factor. The factors do not depend on the simulated values."""
    cells, diagnostics = len(order), forecast.diagnostics
    distinct = min(
        forecast.draws, diagnostics.chains * diagnostics.iterations if diagnostics else INDEPENDENT_PARTICLES
    )
    if MOST_FACTOR_ELEMENTS // cells**2 < FEWEST_PARTICLES:
        raise InputError(
            f"{forecast.triangle.name} has {cells:,} future cells, and the exact update takes at most "
            f"{int((MOST_FACTOR_ELEMENTS / FEWEST_PARTICLES) ** 0.5):,}; use a coarser grain"
        )
    count = min(particles, distinct, MOST_FACTOR_ELEMENTS // cells**2)
    draws = -(-np.arange(count) * forecast.draws // count)
    mean, root = np.empty((count, cells)), np.empty((count, cells, cells), np.float32)
    size = max(1, CHUNK_ELEMENTS // cells**2)
    for start in range(0, count, size):
        gaussian = future(draws[start : start + size])
        mean[start : start + size] = gaussian.mean[:, order]
        root[start : start + size] = np.linalg.cholesky(gaussian.covariance.take(order, axis=1).take(order, axis=2))
    return mean, root
