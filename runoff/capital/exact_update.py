"""This module projects risk by the exact method, which updates a model's linear parameters in closed form.

Only the other parameters are reweighted, and a *particle* is one draw of those. A *scenario* is one simulated
sequence of future diagonals, and a *full* one has its whole distribution simulated at each time. See "The methods" in
docs/risk-margin.md.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from runoff.capital.cash_flows import settling_measure
from runoff.capital.gaussian_mixture import Mixture
from runoff.capital.horizons import HORIZONS, Horizon, cell_times, periods_per_step, years_per_step
from runoff.capital.known_variances import KnownVariances
from runoff.capital.projection import RiskProjection, StratifiedScenarios, start_projection
from runoff.capital.sampling import BATCHES, GOLDEN_RATIO
from runoff.capital.simulator import RunOffSimulator, Snapshot, particles
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.fitting.job import Job

# Beyond so many future cells a year's new cells all but fix the variances, so each scenario can keep its particle.
MOST_CELLS_OF_A_MIXTURE = 120
# A mixture keeps a (cell, cell) Cholesky factor for each particle. This bounds their memory, at 4 bytes an element.
MOST_FACTOR_ELEMENTS = 120_000_000
FEWEST_PARTICLES = 40  # a triangle is refused if that memory holds fewer
SCENARIOS_AT_ONCE = 100  # bounds memory; it also sets the order of the random draws
HORIZON_STREAM = 3  # keeps each horizon's random numbers apart from the others that come from the same seed

# These sample sizes trade Monte Carlo error against time.
VARIANCE_DRAWS = 200  # the particles of a triangle that is too large for a mixture
DRAWS_PER_VALUE = 40  # the sample at time 0 has one value in each bin for every so many draws of the fit
DRAWS_PER_NESTED_VALUE = 1000  # the same, where each value takes an update of every particle
VALUES_PER_BIN_LATER: dict[Horizon, int] = {"ultimate": 2, "one-year": 1}
SCENARIOS_PER_FULL_ONE = 8
FEWEST_FULL_SCENARIOS = 20


def project(
    forecast: Forecast, job: Job, weights: Array, horizons: Sequence[Horizon], scenarios: int, bins: int, seed: int
) -> list[RiskProjection]:
    """Project the risk under each horizon. They share their scenarios, and each gets the figures that it would alone.

    Under the ultimate horizon capital covers the realised ultimate; under the other, next year's estimate of it.

    Args:
        forecast: The fit.
        job: What fitted it. Its model must have a closed-form update.
        weights: What each origin's amount at the last age counts for in the ultimate, `(origin,)`.
        horizons: One projection is returned for each.
        scenarios: How many to simulate.
        bins: How many equally likely values stand for a distribution.
        seed: Fixes every random number.
    """
    simulator = simulator_for(forecast, job, settling_measure(forecast), weights, forecast.draws)
    particle_count = len(simulator.deviations)

    # The scenarios are spread evenly over the particles, from the calmest to the wildest, and so are the first few.
    rng = np.random.default_rng(seed)
    positions = (rng.random() + GOLDEN_RATIO * np.arange(scenarios)) % 1
    calmest_first = np.argsort(simulator.deviations)
    sources = calmest_first[(positions * particle_count).astype(int)]

    recorders = {horizon: _Recorder(simulator, forecast, horizon, scenarios, bins, seed) for horizon in horizons}
    for start in range(0, scenarios, SCENARIOS_AT_ONCE):
        chunk = slice(start, start + SCENARIOS_AT_ONCE)
        for snapshot in simulator.run_off(sources[chunk], rng):
            for recorder in recorders.values():
                recorder.record(snapshot, chunk)

    sample_size = particle_count if forecast.diagnostics else np.inf  # quantiles have no sampling error
    return [recorders[horizon].finished(positions, sample_size) for horizon in horizons]


def simulator_for(
    forecast: Forecast, job: Job, measure: str, weights: Array, most_particles: int, most_steps: int | None = None
) -> RunOffSimulator:
    """Build the simulator that suits a fit: a `Mixture` for a small triangle, and `KnownVariances` for a large one.

    A model that cannot give its ultimates apart from its cells, as a user's Stan program cannot, always gets a mixture.

    Args:
        forecast: The fit.
        job: What fitted it. Its model must have a closed-form update.
        measure: The measure whose amounts at the last age make the ultimate.
        weights: What each origin counts for in the ultimate, `(origin,)`.
        most_particles: The most draws that a mixture takes from a sampled model.
        most_steps: If only the first so many steps are needed, a large triangle prepares no more.
    """
    model = job.model
    assert model.future is not None
    triangle = forecast.triangle
    options = job.request.options
    stride = periods_per_step(triangle)
    cell_count = _future_cell_count(forecast, measure)
    if cell_count <= MOST_CELLS_OF_A_MIXTURE or model.ultimates is None:
        room = _room_for_particles(cell_count, triangle.name)
        draws = particles(forecast, min(most_particles, room))
        return Mixture(forecast, partial(model.future, forecast, options), draws, measure, stride, weights)
    times = cell_times(triangle, stride)
    ultimates = model.ultimates(forecast, options, particles(forecast, VARIANCE_DRAWS), measure, times)
    return KnownVariances(triangle, measure, ultimates, times[:, -1], weights, most_steps)


def _future_cell_count(forecast: Forecast, measure: str) -> int:
    """Count the future cells of all the measures that the model fits. One that pays out case reserves fits two."""
    fewest_measures = 1 if forecast.beyond is None else 2
    measure_count = max(len(forecast.lognormals), fewest_measures)
    return int(forecast.triangle.future(measure).sum()) * measure_count


def _room_for_particles(cell_count: int, triangle_name: str) -> int:
    """Count the particles that a mixture of so many future cells has memory for, and refuse if they are too few."""
    room = MOST_FACTOR_ELEMENTS // cell_count**2
    if room < FEWEST_PARTICLES:
        most_cells = int((MOST_FACTOR_ELEMENTS / FEWEST_PARTICLES) ** 0.5)
        raise InputError(
            f"{triangle_name} has {cell_count:,} future cells, and the exact update of your own program takes at most "
            f"{most_cells:,}; use a coarser grain"
        )
    return room


class _Recorder:
    """A recorder fills in one horizon's projection as the scenarios run off, with random numbers of its own."""

    def __init__(
        self, simulator: RunOffSimulator, forecast: Forecast, horizon: Horizon, scenarios: int, bins: int, seed: int
    ) -> None:
        """Simulate time 0, and make room for the later times of so many `scenarios`."""
        self._horizon = horizon
        self._bins = bins
        self._last_time = simulator.step_count
        self._rng = np.random.default_rng([seed, HORIZON_STREAM, HORIZONS.index(horizon)])
        self._deviations = np.zeros((simulator.step_count + 1, scenarios))
        self._projection = start_projection(
            _initial_sample(simulator, forecast, horizon, bins, self._rng),
            method="exact",
            times=simulator.step_count + 1,
            scenarios=scenarios,
            full_scenarios=max(FEWEST_FULL_SCENARIOS, scenarios // SCENARIOS_PER_FULL_ONE),
            bins=bins,
            particles=len(simulator.deviations),
            years_per_step=years_per_step(forecast.triangle),
        )
        self._projection.estimate[0] = simulator.estimate

    def record(self, snapshot: Snapshot, chunk: slice) -> None:
        """Store a snapshot of the scenarios in `chunk`, and simulate the distributions of the full ones among them."""
        time = snapshot.time
        self._projection.estimate[time, chunk] = snapshot.estimate
        self._projection.ess[time, chunk] = snapshot.ess
        self._deviations[time, chunk] = snapshot.deviations[self._horizon]
        full_rows = self._projection.distributions[time][chunk]
        if len(full_rows) and time < self._last_time:
            full_rows[:] = self._distributions(snapshot, len(full_rows))

    def finished(self, positions: Array, sample_size: float) -> RiskProjection:
        """Return the projection, with each scenario's position in the strata and the number of sampled particles."""
        return replace(self._projection, stratified=StratifiedScenarios(self._deviations, positions, sample_size))

    def _distributions(self, snapshot: Snapshot, scenarios: int) -> Array:
        """Simulate a snapshot's first so many scenarios, and return their centred bin means, `(scenario, bin)`."""
        per_bin = VALUES_PER_BIN_LATER[self._horizon]
        sample = snapshot.sample(self._horizon, scenarios, self._bins * per_bin, self._rng)
        ascending = np.sort(sample, axis=1)
        bin_sums = sum(ascending[:, offset::per_bin] for offset in range(per_bin))
        return bin_sums / per_bin - ascending.mean(axis=1)[:, None]


def _initial_sample(
    simulator: RunOffSimulator, forecast: Forecast, horizon: Horizon, bins: int, rng: Generator
) -> Array:
    """Draw what today's capital covers, ordered so that consecutive batches can measure its Monte Carlo error."""
    is_nested = horizon == "one-year" and isinstance(simulator, Mixture)
    draws_per_value = DRAWS_PER_NESTED_VALUE if is_nested else DRAWS_PER_VALUE
    values_per_bin = max(1, forecast.draws // draws_per_value)
    sample = simulator.sample_today(horizon, bins * values_per_bin, rng)
    if forecast.diagnostics:
        return sample
    # The particles are quantiles and not a sample, so the values are dealt out to give each batch all of them.
    batch_of_value = np.arange(len(sample)) % BATCHES
    return sample[np.argsort(batch_of_value, kind="stable")]
