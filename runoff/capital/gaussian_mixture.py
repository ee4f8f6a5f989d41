"""The course of a small triangle: every particle is updated in closed form, and reweighted by its likelihood.

With the cells in calendar order, the inverse Cholesky factor of their covariance turns them into independent
innovations. So each particle's likelihood, and its mean of each log ultimate, is an affine map of the known cells,
which one matrix product applies to all particles and scenarios.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from runoff.capital.course import Rng, Step, quadratic, resample, steps_of
from runoff.capital.next_estimate import NextEstimate
from runoff.capital.outlook import Horizon
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import FutureGaussian

Future = Callable[[Array], FutureGaussian]  # from draws of one fit
CHUNK_ELEMENTS = 1_000_000
ERRORS_LATER = 50_000  # over all particles
THINNING = 20
PARTICLES_AT_START, PARTICLES_LATER = 1000, 64  # that stand for the weights in next year's estimate


@dataclass(frozen=True, eq=False)
class State:
    """Some scenarios at one time. Amounts are in the mixture's unit."""

    time: int
    known: Array  # (1 + cell, scenario): a one, and then the cells so far less their centres
    log_weights: Array  # (particle, scenario)
    settled: Array  # (scenario,): the ultimates that are no longer open, and the floors of the others

    @property
    def weights(self) -> Array:
        weights = np.exp(np.maximum(self.log_weights - self.log_weights.max(axis=0), -60))
        return weights / weights.sum(axis=0)


class Mixture:
    """Time counts steps of `stride` diagonals. The ultimate is `measure` at the last age, weighted by origin."""

    def __init__(
        self, forecast: Forecast, future: Future, draws: Array, measure: str, stride: int, weights: Array
    ) -> None:
        triangle, first = forecast.triangle, future(draws[:1])
        self.masks = {name: triangle.future(name) for name in first.measures}
        times = np.concatenate([steps_of(triangle, stride)[mask] for mask in self.masks.values()])
        last = np.concatenate(
            [(np.nonzero(m)[1] == m.shape[1] - 1) & (name == measure) for name, m in self.masks.items()]
        )
        self.order, self.times = np.argsort(times, kind="stable"), int(times.max())
        self.known_by = np.searchsorted(times[self.order], np.arange(self.times + 2), side="right")
        self.ultimate = np.flatnonzero(last[self.order])
        mean, self.root = _factor(future, draws, self.order)
        self.centre = mean.mean(axis=0)
        self.mean = (mean - self.centre).astype(np.float32)
        finished = (triangle.latest_diagonal(measure) * weights)[~self.masks[measure][:, -1]].sum()
        self.unit = float(np.exp(self.centre[self.ultimate]).sum())  # keeps single precision in range
        origin = np.concatenate([np.nonzero(mask)[0] for mask in self.masks.values()])[self.order]
        self.size = (np.exp(self.centre) * weights[origin] / self.unit).astype(np.float32)
        floors = (np.broadcast_to(first.floor, len(origin))[self.order] * weights[origin])[self.ultimate]
        self.finished = (finished + floors.sum()) / self.unit
        self._next: list[NextEstimate] = []
        self._left = [self._covariance(time) for time in range(self.times + 1)]
        expected = self._expected(self.start(1))[:, :, 0]
        self.estimate = float((self.finished + expected.sum(axis=1, dtype=float).mean()) * self.unit)
        self.deviations = np.sqrt(quadratic(expected, self._left[0])) * self.unit

    def first(self, horizon: Horizon, size: int, rng: Rng) -> Array:
        return self.sample(self.start(1), horizon, 1, size, rng)[0]

    def steps(self, sources: Array, rng: Rng) -> Iterator[Step]:
        paths, state = self.simulate(sources, rng), self.start(len(sources))
        while state.time < self.times:
            yield self.described(state := self.advance(state, paths))

    def start(self, scenarios: int) -> State:
        log_weights = np.zeros((len(self.mean), scenarios), np.float32)
        return State(0, np.ones((1, scenarios), np.float32), log_weights, np.full(scenarios, self.finished))

    def simulate(self, sources: Array, rng: Rng) -> Array:
        """A path of every future cell from each particle in `sources`, `(cell, scenario)`."""
        noise = rng.standard_normal((len(sources), len(self.centre), 1), np.float32)
        return (self.mean[sources] + (self.root[sources] @ noise)[:, :, 0]).T

    def advance(self, state: State, paths: Array) -> State:
        """Reveal the next cells of `paths`."""
        (first, end), step = self.known_by[state.time : state.time + 2], self.next(state.time)
        known = np.vstack([state.known, paths[first:end]])
        closing = self.ultimate[(self.ultimate >= first) & (self.ultimate < end)]
        settled = state.settled + self.size[closing] @ np.exp(paths[closing], dtype=float)
        return State(state.time + 1, known, state.log_weights + step.log_likelihood(known), settled)

    def described(self, state: State) -> Step:
        weights, expected, left = state.weights, self._expected(state), self._left[state.time]
        totals, usual = expected.sum(axis=1), np.einsum("js,jos->so", weights, expected)
        mean = usual.sum(axis=1)

        def variance(covariances: Array) -> Array:
            pooled = weights.T @ covariances.reshape(len(weights), -1)
            return quadratic(usual, pooled.reshape(len(usual), *left.shape[1:]))

        variances: dict[Horizon, Array] = {
            "ultimate": variance(left) + (weights * (totals - mean) ** 2).sum(axis=0),
            "one-year": variance(left - self._covariance(state.time, after=state.time + 1)),
        }
        deviations = {horizon: np.sqrt(each, dtype=float) * self.unit for horizon, each in variances.items()}
        estimate, ess = (state.settled + mean) * self.unit, 1 / (weights**2).sum(axis=0)
        return Step(state.time, estimate, ess, deviations, partial(self.sample, state))

    def sample(self, state: State, horizon: Horizon, scenarios: int, size: int, rng: Rng) -> Array:
        """The realised ultimate, or next year's estimate of it, `(scenario, size)`."""
        weights, known = state.weights.T[:scenarios], state.known[:, :scenarios]
        if horizon == "ultimate" or state.time >= self.times - 1:
            values = self._ultimates(state.time, weights, known, size, rng)
        else:
            count, thin = (PARTICLES_LATER, 1) if state.time else (PARTICLES_AT_START, THINNING)
            step, values = self.next(state.time), np.empty((scenarios, size))
            for row, each, own in zip(values, weights, known.T, strict=True):
                cells = step.simulate(own, resample(each, size * thin, rng), rng, thin)
                row[:] = step.given(own, cells, resample(each, count, rng))
        return (values + state.settled[:scenarios, None]) * self.unit

    def next(self, time: int) -> NextEstimate:
        """The maps of the step from `time`. Each is built from those before."""
        while len(self._next) <= time:
            now = len(self._next)
            (first, end), cells = self.known_by[now : now + 2], self._open(now)
            block = self.root[:, first:end, first:end]
            news = np.zeros((len(block), end - first, 1 + end), np.float32)  # the cells less their means by then
            news[:, :, 0], news[:, :, 1 + first :] = -self.mean[:, first:end], np.eye(end - first)
            for earlier, start, stop in zip(self._next, self.known_by, self.known_by[1:], strict=False):
                news[:, :, : 1 + stop] -= self.root[:, first:end, start:stop] @ earlier.innovations
            innovations = np.linalg.inv(block) @ news
            logs = self.root[:, cells, first:end] @ innovations
            logs[:, :, : 1 + first] += self._logs(now)
            lift = 0.5 * (self.root[:, cells, end:] ** 2).sum(axis=2)
            self._next.append(NextEstimate(block, innovations, logs, lift, self.size[cells]))
        return self._next[time]

    def actual(self, values: dict[str, Array]) -> Array | None:
        """The first step's cells as they turned out, `(cell,)`, if all are on file and positive."""
        cells = np.concatenate([values[name][mask] for name, mask in self.masks.items()])[
            self.order[: self.known_by[1]]
        ]
        return np.log(cells) - self.centre[: len(cells)] if (cells > 0).all() else None

    def _open(self, time: int) -> Array:
        return self.ultimate[self.ultimate >= self.known_by[time]]

    def _covariance(self, time: int, after: int | None = None) -> Array:
        """Of the log ultimates that are open at `time`: what is left then, or after a later time."""
        loadings = self.root[:, self._open(time), self.known_by[time if after is None else after] :]
        return loadings @ loadings.mT

    def _logs(self, time: int) -> Array:
        """From what is known to the mean of each open log ultimate, `(particle, open origin, 1 + cell)`."""
        if not time:
            return self.mean[:, self.ultimate, None]
        return self.next(time - 1).logs[:, self._open(time - 1) >= self.known_by[time]]

    def _medians(self, time: int, known: Array) -> Array:
        """`(particle, open origin, scenario)`."""
        logs = self._logs(time)
        medians = (logs.reshape(-1, len(known)) @ known).reshape(*logs.shape[:2], known.shape[1])
        return np.exp(medians, out=medians)

    def _expected(self, state: State) -> Array:
        lift = self.size[self._open(state.time)] * np.exp(np.diagonal(self._left[state.time], axis1=1, axis2=2) / 2)
        expected = self._medians(state.time, state.known)
        return np.multiply(expected, lift[:, :, None], out=expected)

    def _ultimates(self, time: int, weights: Array, known: Array, size: int, rng: Rng) -> Array:
        """Each particle's multiplicative errors are simulated once, for all scenarios."""
        loadings = self.root[:, self._open(time), self.known_by[time] :].astype(float)
        root, each = np.linalg.cholesky(loadings @ loadings.mT), -(-(ERRORS_LATER if time else size) // len(loadings))
        errors = np.exp(rng.standard_normal((len(root), each, root.shape[1]), np.float32) @ root.astype(np.float32).mT)
        errors = errors.reshape(len(root) * each, root.shape[1]) * self.size[self._open(time)]
        medians = np.ascontiguousarray(self._medians(time, known).transpose(2, 0, 1))
        values, turn = np.empty((len(medians), size)), np.arange(size + each) % each
        for scenario, own in enumerate(weights):
            chosen = resample(own, size, rng)
            drawn = errors.take(chosen * each + turn[rng.integers(each) :][:size], axis=0)
            values[scenario] = np.einsum("so,so->s", medians[scenario].take(chosen, axis=0), drawn)
        return values


def _factor(future: Future, draws: Array, order: Array) -> tuple[Array, Array]:
    """Each particle's mean and Cholesky factor. The factors do not depend on the simulated values."""
    mean, root = np.empty((len(draws), len(order))), np.empty((len(draws), len(order), len(order)), np.float32)
    size = max(1, CHUNK_ELEMENTS // len(order) ** 2)
    for start in range(0, len(draws), size):
        gaussian = future(draws[start : start + size])
        mean[start : start + size] = gaussian.mean[:, order]
        root[start : start + size] = np.linalg.cholesky(gaussian.covariance.take(order, axis=1).take(order, axis=2))
    return mean, root
