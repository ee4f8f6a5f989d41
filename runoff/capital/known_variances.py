"""This module simulates the run-off of a large triangle, whose first year of new cells all but fixes the variances.

Each scenario keeps its *particle*, the draw of the variances that it came from. The means of the log ultimates are then
a Gaussian random walk, so no cell is simulated. Time counts yearly steps from the valuation date. The axis `origin`
has only the origins that are short of the last age today, and one is *open* until it reaches that age.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
from numpy.random import Generator

from runoff.capital.horizons import HORIZONS, Horizon
from runoff.capital.simulator import Snapshot, variance_of_total
from runoff.core.triangle import Array, Triangle
from runoff.models.base import Ultimates

JITTER = 1e-9  # of each variance, so that a Cholesky factor exists even if a step reveals nothing in some direction
SHARED_NORMAL_ROWS = 50_000  # the samples after time 0 are windows on one pool, which saves drawing each afresh


class KnownVariances:
    """This is the `RunOffSimulator` that never reweights its particles.

    Attributes:
        step_count: The steps until every ultimate is known.
        estimate: Today's expected ultimate.
        deviations: About the standard deviation of the ultimate under each particle, `(particle,)`.
    """

    def __init__(
        self,
        triangle: Triangle,
        measure: str,
        ultimates: Ultimates,
        closing_times: Array,
        weights: Array,
        most_steps: int | None = None,
    ) -> None:
        """Prepare the random walk.

        Args:
            triangle: The data.
            measure: The measure whose amounts at the last age make the ultimate.
            ultimates: Each particle's normal distribution of the logs of those amounts, less their floors.
            closing_times: When each of the triangle's origins reaches the last age.
            weights: What each of the triangle's origins counts for in the ultimate.
            most_steps: If given, only the first so many steps are prepared.
        """
        is_open = triangle.future(measure)[:, -1]
        self._closing_times = closing_times[is_open]
        self._weights = weights[is_open]
        self._log_means = ultimates.mean  # (particle, origin)
        self._particle_count = len(ultimates.mean)
        self.step_count = int(self._closing_times.max())

        closed_amount = triangle.latest_diagonal(measure)[~is_open] @ weights[~is_open]
        self._certain_amount = closed_amount + (ultimates.floor * self._weights).sum()

        # By time, the covariance of the log ultimates that are then open, (particle, open origin, open origin).
        times_prepared = None if most_steps is None else most_steps + 1
        self._covariances = list(islice(ultimates.covariances, times_prepared))
        self._covariances.append(np.zeros((self._particle_count, 0, 0)))
        self._choleskys: dict[tuple[int, Horizon], Array] = {}
        self._normal_pools: dict[Horizon, Array] = {}

        expected = self._expected_ultimates(0, np.arange(self._particle_count), self._log_means)
        self.estimate = float(self._certain_amount + expected.sum(axis=1).mean())
        self.deviations = np.sqrt(variance_of_total(expected, self._covariances[0]))

    def sample_today(self, horizon: Horizon, size: int, rng: Generator) -> Array:
        """Draw `size` values of what today's capital covers, an equal share from each particle in turn."""
        cumulative_counts = np.arange(self._particle_count + 1) * size // self._particle_count
        samples = []
        for particle, count in enumerate(np.diff(cumulative_counts)):
            normals = rng.standard_normal((count, len(self._closing_times)), np.float32)
            samples.append(self._outcomes(0, horizon, particle, self._log_means[particle], normals))
        return np.concatenate(samples)

    def run_off(self, sources: Array, rng: Generator) -> Iterator[Snapshot]:
        """Simulate one scenario from each of the particles in `sources`, and yield what is known from time 1 on."""
        log_means = self._log_means[sources]
        for time in range(1, self.step_count + 1):
            cholesky = self._cholesky(time - 1, "one-year")[sources]
            normals = rng.standard_normal((*cholesky.shape[:2], 1), np.float32)
            log_means = log_means.copy()  # the last snapshot still refers to the old ones
            log_means[:, self._is_open(time - 1)] += (cholesky @ normals)[:, :, 0]
            yield self._snapshot(time, sources, log_means)

    def _is_open(self, time: int) -> Array:
        return self._closing_times > time

    def _snapshot(self, time: int, sources: Array, log_means: Array) -> Snapshot:
        """Describe the scenarios of the particles `sources`, whose walks stand at `log_means`, `(scenario, origin)`."""
        expected = self._expected_ultimates(time, sources, log_means)
        open_amounts = expected[:, None, self._is_open(time)]
        deviations = {}
        for horizon in HORIZONS:
            cholesky = self._cholesky(time, horizon)[sources]
            deviations[horizon] = np.linalg.norm(open_amounts @ cholesky, axis=(1, 2))
        return Snapshot(
            time,
            estimate=self._certain_amount + expected.sum(axis=1),
            ess=np.full(len(sources), float(self._particle_count)),
            deviations=deviations,
            sample=partial(self._sample, time, sources, log_means),
        )

    def _sample(
        self, time: int, sources: Array, log_means: Array, horizon: Horizon, scenarios: int, size: int, rng: Generator
    ) -> Array:
        """Draw what capital covers in the first so many `scenarios` of a snapshot, `(scenario, size)`.

        `time`, `sources` and `log_means` are those that `_snapshot` was given.
        """
        if horizon not in self._normal_pools:
            shape = (SHARED_NORMAL_ROWS + size, len(self._closing_times))
            self._normal_pools[horizon] = rng.standard_normal(shape, np.float32)
        open_count = self._is_open(time).sum()
        samples = []
        for scenario, start in enumerate(rng.integers(SHARED_NORMAL_ROWS, size=scenarios)):
            normals = self._normal_pools[horizon][start : start + size, :open_count]
            samples.append(self._outcomes(time, horizon, sources[scenario], log_means[scenario], normals))
        return np.array(samples)

    def _outcomes(self, time: int, horizon: Horizon, particle: int, log_means: Array, normals: Array) -> Array:
        """Turn standard normals into values of what capital covers in one scenario, `(value,)`.

        Args:
            time: When the capital is held.
            horizon: Whether it covers the realised ultimate, or the estimate one step later.
            particle: The scenario's particle.
            log_means: Its means of the log ultimates at `time`, `(origin,)`.
            normals: `(value, open origin)`.
        """
        horizon_end = self.step_count if horizon == "ultimate" else min(time + 1, self.step_count)
        medians = self._expected_ultimates(horizon_end, np.array([particle]), log_means[None])[0]
        is_open = self._is_open(time)
        error_factors = np.exp(normals @ self._cholesky(time, horizon)[particle].T)
        return self._certain_amount + medians[~is_open].sum() + error_factors @ medians[is_open]

    def _expected_ultimates(self, time: int, sources: Array, log_means: Array) -> Array:
        """Return the lognormal mean of each weighted ultimate above its floor, `(scenario, origin)`.

        Args:
            time: Sets the variance that is left.
            sources: Each scenario's particle.
            log_means: The means of the logs, `(scenario, origin)`.
        """
        half_variances = np.zeros(log_means.shape)
        if time < self.step_count:
            variances = np.diagonal(self._covariances[time], axis1=1, axis2=2)
            half_variances[:, self._is_open(time)] = variances[sources] / 2
        return np.exp(log_means + half_variances) * self._weights

    def _cholesky(self, time: int, horizon: Horizon) -> Array:
        """Factor the covariance of the open log ultimates, `(particle, open origin, open origin)`.

        Under the ultimate horizon it is all that is left at `time`; under the other, what the next step reveals.
        """
        if (time, horizon) not in self._choleskys:
            remaining = self._covariances[time]
            covariance = remaining * (1 + JITTER * np.eye(remaining.shape[1]))
            if horizon == "one-year" and time < self.step_count:
                stays_open = np.flatnonzero(self._closing_times[self._is_open(time)] > time + 1)
                covariance[:, stays_open[:, None], stays_open] -= self._covariances[time + 1]
            self._choleskys[time, horizon] = np.linalg.cholesky(covariance).astype(np.float32)
        return self._choleskys[time, horizon]
