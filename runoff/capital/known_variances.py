"""The course of a large triangle, whose first year of new cells all but fixes the variances.

A scenario keeps its own particle. The log ultimates are then a Gaussian random walk, so no cell is simulated.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from runoff.capital.course import Rng, Step, quadratic
from runoff.capital.outlook import HORIZONS, Horizon
from runoff.core.triangle import Array, Triangle
from runoff.models.base import Ultimates

JITTER = 1e-9  # of each variance, as a step may reveal nothing in some direction
NORMALS = 50_000  # rows, which the samples after the first share


class KnownVariances:
    """`steps` is the step at which each origin reaches the last age. With `most`, only so many are prepared."""

    def __init__(
        self,
        triangle: Triangle,
        measure: str,
        ultimates: Ultimates,
        steps: Array,
        weights: Array,
        most: int | None = None,
    ) -> None:
        ahead = triangle.future(measure)[:, -1]
        self.closes, self.times = steps[ahead], int(steps[ahead].max())
        self.mean, self.weights = ultimates.mean, weights[ahead]
        self.finished = triangle.latest_diagonal(measure)[~ahead] @ weights[~ahead]
        self.finished += (ultimates.floor * self.weights).sum()
        self._left = [*islice(ultimates.covariances, most and most + 1), np.zeros((len(self.mean), 0, 0))]
        self._roots: dict[tuple[int, Horizon], Array] = {}
        self._normals: dict[Horizon, Array] = {}
        expected = self._expected(0, np.arange(len(self.mean)), self.mean)
        self.estimate = float(self.finished + expected.sum(axis=1).mean())
        self.deviations = np.sqrt(quadratic(expected, self._left[0]))

    def first(self, horizon: Horizon, size: int, rng: Rng) -> Array:
        shares = np.diff(np.arange(len(self.mean) + 1) * size // len(self.mean))
        normals = (rng.standard_normal((share, len(self.closes)), np.float32) for share in shares)
        return np.concatenate([self._values(0, horizon, j, self.mean[j], z) for j, z in enumerate(normals)])

    def steps(self, sources: Array, rng: Rng) -> Iterator[Step]:
        logs = self.mean[sources]
        for time in range(1, self.times + 1):
            root, logs = self._root(time - 1, "one-year")[sources], logs.copy()
            logs[:, self.closes >= time] += (root @ rng.standard_normal((*root.shape[:2], 1), np.float32))[:, :, 0]
            expected = self._expected(time, sources, logs)
            still = expected[:, None, self.closes > time]
            deviations = {
                horizon: np.linalg.norm(still @ self._root(time, horizon)[sources], axis=(1, 2)) for horizon in HORIZONS
            }
            ess = np.full(len(sources), float(len(self.mean)))
            yield Step(
                time, self.finished + expected.sum(axis=1), ess, deviations, partial(self._sample, time, sources, logs)
            )

    def _sample(
        self, time: int, sources: Array, logs: Array, horizon: Horizon, count: int, size: int, rng: Rng
    ) -> Array:
        if horizon not in self._normals:
            self._normals[horizon] = rng.standard_normal((NORMALS + size, len(self.closes)), np.float32)
        starts, width = rng.integers(NORMALS, size=count), (self.closes > time).sum()
        normals = (self._normals[horizon][start : start + size, :width] for start in starts)
        return np.array([self._values(time, horizon, *each) for each in zip(sources, logs, normals, strict=False)])

    def _values(self, time: int, horizon: Horizon, particle: int, logs: Array, normals: Array) -> Array:
        """What capital covers at `time` in one scenario, for each row of `normals`."""
        then = self.times if horizon == "ultimate" else min(time + 1, self.times)
        medians, still = self._expected(then, np.array([particle]), logs[None])[0], self.closes > time
        return (
            self.finished
            + medians[~still].sum()
            + np.exp(normals @ self._root(time, horizon)[particle].T) @ medians[still]
        )

    def _expected(self, time: int, sources: Array, logs: Array) -> Array:
        """Each weighted ultimate above its floor, `(scenario, origin)`."""
        lift = np.zeros(logs.shape)
        if time < self.times:
            lift[:, self.closes > time] = np.diagonal(self._left[time], axis1=1, axis2=2)[sources] / 2
        return np.exp(logs + lift) * self.weights

    def _root(self, time: int, horizon: Horizon) -> Array:
        """Of the covariance of the open log ultimates: all that is left, or what the next step reveals."""
        if (time, horizon) not in self._roots:
            covariance = self._left[time] * (1 + JITTER * np.eye(self._left[time].shape[1]))
            if horizon == "one-year" and time < self.times:
                later = np.flatnonzero(self.closes[self.closes > time] > time + 1)
                covariance[:, later[:, None], later] -= self._left[time + 1]
            self._roots[time, horizon] = np.linalg.cholesky(covariance).astype(np.float32)
        return self._roots[time, horizon]
