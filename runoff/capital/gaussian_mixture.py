"""This module simulates the run-off of a small triangle, updating each particle in closed form and reweighting it.

A *particle* is one draw of the parameters that are not linear, and a *scenario* one simulated sequence of future
diagonals. Time counts steps from the valuation date. Cells are logs less their centres, in calendar order. A *history*
is a 1 followed by the cells that are known. An origin is *open* until its cell at the last age is known.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from runoff.capital.conditional_normals import ConditionalNormals, FutureCells, GaussianOfDraws
from runoff.capital.horizons import Horizon
from runoff.capital.sampling import relative_weights, resample
from runoff.capital.simulator import Snapshot, variance_of_total
from runoff.capital.step_update import StepUpdate
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array

# These sample sizes trade Monte Carlo error against time. All the scenarios share time 0, so it can afford more.
ERROR_DRAWS_LATER = 50_000  # of the ultimates' errors, over all particles
THINNING_AT_START = 20  # simulations of the next cells, for each one that is kept
PARTICLES_AT_START = 1000  # resampled, to stand for the weights in next year's estimate
PARTICLES_LATER = 64


@dataclass(frozen=True, eq=False)
class ScenarioState:
    """This is how some scenarios stand at one time.

    Attributes:
        time: The steps since the valuation date.
        histories: `(history, scenario)`.
        log_weights: The log likelihood of the known cells, `(particle, scenario)`.
        settled: The ultimates that are no longer open and the floors of the others, in the mixture's unit,
            `(scenario,)`.
    """

    time: int
    histories: Array
    log_weights: Array
    settled: Array

    @property
    def weights(self) -> Array:
        """The posterior probability of each particle, `(particle, scenario)`."""
        weights = relative_weights(self.log_weights)
        return weights / weights.sum(axis=0)


class Mixture:
    """This is the `RunOffSimulator` that treats the future log cells as a mixture of normals, one for each particle.

    Attributes:
        cells: The future cells, in calendar order.
        normals: Each particle's distribution of them.
        unit: What amounts are counted in within the mixture, to keep them in the range of single precision.
        certain_amount: What is certain of the ultimate today, in that unit: closed origins, and the others' floors.
        step_count: The steps until every ultimate is known.
        estimate: Today's expected ultimate.
        deviations: About the standard deviation of the ultimate under each particle, `(particle,)`.
    """

    def __init__(
        self, forecast: Forecast, gaussian_of: GaussianOfDraws, draws: Array, measure: str, stride: int, weights: Array
    ) -> None:
        """Prepare every particle's distribution, and today's estimate.

        Args:
            forecast: The fit.
            gaussian_of: Gives the distribution of the future log cells under some of its draws.
            draws: The indices of the draws that serve as particles.
            measure: The measure whose amounts at the last age make the ultimate.
            stride: The diagonals in a step.
            weights: What each origin counts for in the ultimate, `(origin,)`.
        """
        triangle = forecast.triangle
        first_gaussian = gaussian_of(draws[:1])  # its measures and floors are those of every draw
        cells = FutureCells.of(triangle, first_gaussian.measures, measure, stride)
        self.cells = cells
        self.step_count = cells.step_count
        self.normals = ConditionalNormals(cells, gaussian_of, draws, weights)
        self.unit = self.normals.unit

        is_closed = ~cells.masks[measure][:, -1]
        closed_amount = (triangle.latest_diagonal(measure) * weights)[is_closed].sum()
        floors = np.broadcast_to(first_gaussian.floor, len(cells.order))[cells.order]
        floor_amount = (floors * weights[cells.origins])[cells.ultimates].sum()
        self.certain_amount = (closed_amount + floor_amount) / self.unit

        self._covariances = [self.normals.covariance(time, time) for time in range(self.step_count + 1)]
        expected = self._expected_ultimates(self.start(1))[:, :, 0]
        self.estimate = float((self.certain_amount + expected.sum(axis=1, dtype=float).mean()) * self.unit)
        self.deviations = np.sqrt(variance_of_total(expected, self._covariances[0])) * self.unit

    def sample_today(self, horizon: Horizon, size: int, rng: Generator) -> Array:
        """Draw `size` values of what today's capital covers, in particle order."""
        return self.sample(self.start(1), horizon, 1, size, rng)[0]

    def run_off(self, sources: Array, rng: Generator) -> Iterator[Snapshot]:
        """Simulate one scenario from each of the particles in `sources`, and yield what is known from time 1 on."""
        paths = self.simulate(sources, rng)
        state = self.start(len(sources))
        while state.time < self.step_count:
            state = self.advance(state, paths)
            yield self.snapshot(state)

    def start(self, scenarios: int) -> ScenarioState:
        """Return so many scenarios at time 0, when no future cell is known and all particles weigh the same."""
        return ScenarioState(
            time=0,
            histories=np.ones((1, scenarios), np.float32),
            log_weights=np.zeros((len(self.normals.means), scenarios), np.float32),
            settled=np.full(scenarios, self.certain_amount),
        )

    def simulate(self, sources: Array, rng: Generator) -> Array:
        """Simulate a path of every future cell from each of the particles in `sources`, `(cell, scenario)`."""
        innovations = rng.standard_normal((len(sources), len(self.cells.order), 1), np.float32)
        errors = (self.normals.cholesky[sources] @ innovations)[:, :, 0]
        return (self.normals.means[sources] + errors).T

    def advance(self, state: ScenarioState, paths: Array) -> ScenarioState:
        """Reveal the next step's cells of `paths`, `(cell, scenario)`, and reweight the particles by them."""
        new = self.cells.revealed_after(state.time)
        histories = np.vstack([state.histories, paths[new]])
        log_weights = state.log_weights + self.update_from(state.time).log_likelihood(histories)
        open_ultimates = self.cells.open_ultimates(state.time)
        closing = open_ultimates[open_ultimates < new.stop]
        settled = state.settled + self.normals.amount_scales[closing] @ np.exp(paths[closing], dtype=float)
        return ScenarioState(state.time + 1, histories, log_weights, settled)

    def snapshot(self, state: ScenarioState) -> Snapshot:
        """Work out each scenario's estimate, and about how uncertain it is under each horizon."""
        weights = state.weights
        expected = self._expected_ultimates(state)
        mean_by_origin = np.einsum("ps,pos->so", weights, expected)
        mean = mean_by_origin.sum(axis=1)

        remaining = self._covariances[state.time]
        revealed_next = remaining - self.normals.covariance(state.time, state.time + 1)
        between_particles = (weights * (expected.sum(axis=1) - mean) ** 2).sum(axis=0)
        ultimate_variance = _variance_within_particles(mean_by_origin, remaining, weights) + between_particles
        one_year_variance = _variance_within_particles(mean_by_origin, revealed_next, weights)
        return Snapshot(
            state.time,
            estimate=(state.settled + mean) * self.unit,
            ess=1 / (weights**2).sum(axis=0),
            deviations={
                "ultimate": np.sqrt(ultimate_variance, dtype=float) * self.unit,
                "one-year": np.sqrt(one_year_variance, dtype=float) * self.unit,
            },
            sample=partial(self.sample, state),
        )

    def sample(self, state: ScenarioState, horizon: Horizon, scenarios: int, size: int, rng: Generator) -> Array:
        """Draw the realised ultimate, or next year's estimate of it, in the first so many `scenarios` of `state`.

        Returns:
            Amounts in the triangle's currency, `(scenario, size)`.
        """
        weights = state.weights.T[:scenarios]
        histories = state.histories[:, :scenarios]
        next_step_reveals_all = state.time >= self.step_count - 1
        if horizon == "ultimate" or next_step_reveals_all:
            open_amounts = self._sample_ultimates(state.time, weights, histories, size, rng)
        else:
            open_amounts = self._sample_next_estimates(state.time, weights, histories, size, rng)
        return (open_amounts + state.settled[:scenarios, None]) * self.unit

    def update_from(self, time: int) -> StepUpdate:
        """Return the closed-form update for the step from `time`."""
        return self.normals.update_from(time)

    def actual_first_cells(self, values: Mapping[str, Array]) -> Array | None:
        """Return the first step's cells as they turned out, `(cell,)`, or None unless all are on file and positive.

        Args:
            values: By measure, the cumulative amounts with their outcomes, `(origin, age)`.
        """
        first_step = self.cells.revealed_after(0)
        all_amounts = np.concatenate([values[measure][mask] for measure, mask in self.cells.masks.items()])
        amounts = all_amounts[self.cells.order[first_step]]
        if not (amounts > 0).all():
            return None
        return np.log(amounts) - self.normals.centres[first_step]

    def _open_scales(self, time: int) -> Array:
        """Return what turns the exponential of each open log ultimate into a weighted amount, `(open origin,)`."""
        return self.normals.amount_scales[self.cells.open_ultimates(time)]

    def _expected_ultimates(self, state: ScenarioState) -> Array:
        """Return the lognormal mean of each weighted open ultimate, `(particle, open origin, scenario)`."""
        variances = np.diagonal(self._covariances[state.time], axis1=1, axis2=2)
        median_to_mean = self._open_scales(state.time) * np.exp(variances / 2)
        medians = self.normals.medians(state.time, state.histories)
        return np.multiply(medians, median_to_mean[:, :, None], out=medians)

    def _sample_next_estimates(self, time: int, weights: Array, histories: Array, size: int, rng: Generator) -> Array:
        """Simulate the next cells, and the estimate of the open ultimates that they lead to, `(scenario, size)`.

        `weights` are `(scenario, particle)` and `histories` are `(history, scenario)`, both at `time`.
        """
        particle_count = PARTICLES_LATER if time else PARTICLES_AT_START
        thin = 1 if time else THINNING_AT_START
        update = self.update_from(time)
        estimates = np.empty((len(weights), size))
        for scenario, history in enumerate(histories.T):
            sources = resample(weights[scenario], size * thin, rng)
            new_cells = update.simulate(history, sources, rng, thin)
            particles = resample(weights[scenario], particle_count, rng)
            estimates[scenario] = update.estimates_given(history, new_cells, particles)
        return estimates

    def _sample_ultimates(self, time: int, weights: Array, histories: Array, size: int, rng: Generator) -> Array:
        """Simulate the realised total of the open ultimates, `(scenario, size)`.

        Each particle's multiplicative errors are simulated once, for all scenarios. `weights` are
        `(scenario, particle)` and `histories` are `(history, scenario)`, both at `time`.
        """
        error_draws = ERROR_DRAWS_LATER if time else size
        per_particle = -(-error_draws // len(self.normals.means))  # rounded up
        errors = self._multiplicative_errors(time, per_particle, rng)
        medians = np.ascontiguousarray(self.normals.medians(time, histories).transpose(2, 0, 1))
        # A scenario cycles through its particles' errors, from a random place in the cycle.
        cycle = np.arange(size + per_particle) % per_particle
        totals = np.empty((len(weights), size))
        for scenario, scenario_weights in enumerate(weights):
            particles = resample(scenario_weights, size, rng)
            start = rng.integers(per_particle)
            drawn_errors = errors.take(particles * per_particle + cycle[start : start + size], axis=0)
            totals[scenario] = np.einsum("so,so->s", medians[scenario].take(particles, axis=0), drawn_errors)
        return totals

    def _multiplicative_errors(self, time: int, per_particle: int, rng: Generator) -> Array:
        """Simulate what turns each open median into a weighted outcome, `(particle * per_particle, open origin)`."""
        loadings = self.normals.loadings(time, time).astype(float)
        cholesky = np.linalg.cholesky(loadings @ loadings.mT).astype(np.float32)
        particle_count, open_count = cholesky.shape[:2]
        innovations = rng.standard_normal((particle_count, per_particle, open_count), np.float32)
        errors = np.exp(innovations @ cholesky.mT)
        return errors.reshape(particle_count * per_particle, open_count) * self._open_scales(time)


def _variance_within_particles(amounts: Array, log_covariances: Array, weights: Array) -> Array:
    """Approximate each scenario's variance of the total, from the weighted mean of the particles' covariances.

    Args:
        amounts: The expected open ultimates, `(scenario, open origin)`.
        log_covariances: The covariances of their logs, `(particle, open origin, open origin)`.
        weights: `(particle, scenario)`.
    """
    pooled = weights.T @ log_covariances.reshape(len(weights), -1)
    return variance_of_total(amounts, pooled.reshape(len(amounts), *log_covariances.shape[1:]))
