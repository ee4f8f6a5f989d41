"""This module conditions each particle's normal distribution of the future log cells on those known by each time.

A *particle* is one draw of the parameters that are not linear. With the cells in calendar order, the inverse Cholesky
factor of their covariance turns them into independent innovations. So each particle's likelihood, and its mean of each
log ultimate, is an affine map of the known cells, which one matrix product applies to all particles and scenarios.

Cells are logs less their centres. A *history* is a 1 followed by the cells that are known. An origin is *open* until
its cell at the last age is known.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from runoff.capital.horizons import cell_times
from runoff.capital.step_update import StepUpdate
from runoff.core.triangle import Array, Triangle
from runoff.models.base import FutureGaussian

GaussianOfDraws = Callable[[Array], FutureGaussian]  # takes the indices of some draws of one fit
COVARIANCE_ELEMENTS_AT_ONCE = 1_000_000  # bounds the memory that is used while covariances are factored


@dataclass(frozen=True, eq=False)
class FutureCells:
    """These are a triangle's future cells, in the order in which they become known.

    Attributes:
        masks: The future cells of each fitted measure, `(origin, age)`. A model lists them in row order, by measure.
        order: For each cell, its position in the model's list.
        origins: For each cell, the position of its origin.
        ultimates: The positions of the cells that make the ultimate.
        known_by: How many cells are known at each time, up to one past the last.
        step_count: The steps until all are known.
    """

    masks: Mapping[str, Array]
    order: Array
    origins: Array
    ultimates: Array
    known_by: Array
    step_count: int

    @classmethod
    def of(cls, triangle: Triangle, measures: Sequence[str], ultimate_measure: str, stride: int) -> "FutureCells":
        """Order the future cells of `measures`, with `stride` diagonals in a step.

        The cells of `ultimate_measure` at the last age make the ultimate.
        """
        masks = {measure: triangle.future(measure) for measure in measures}
        times = np.concatenate([cell_times(triangle, stride)[mask] for mask in masks.values()])
        origins = []
        is_ultimate = []
        for measure, mask in masks.items():
            rows, ages = np.nonzero(mask)
            origins.append(rows)
            is_ultimate.append((ages == mask.shape[1] - 1) & (measure == ultimate_measure))
        order = np.argsort(times, kind="stable")
        step_count = int(times.max())
        return cls(
            masks=masks,
            order=order,
            origins=np.concatenate(origins)[order],
            ultimates=np.flatnonzero(np.concatenate(is_ultimate)[order]),
            known_by=np.searchsorted(times[order], np.arange(step_count + 2), side="right"),
            step_count=step_count,
        )

    def revealed_after(self, time: int) -> slice:
        """Return the positions of the cells that the step from `time` reveals."""
        return slice(self.known_by[time], self.known_by[time + 1])

    def open_ultimates(self, time: int) -> Array:
        """Return the positions of the ultimates that are not yet known at `time`."""
        return self.ultimates[self.ultimates >= self.known_by[time]]


class ConditionalNormals:
    """This holds every particle's normal distribution of the future cells, and conditions it step by step.

    Attributes:
        cells: The future cells, whose order every axis `cell` has.
        centres: The mean of each log cell over the particles, `(cell,)`.
        means: Each particle's mean of the centred cells, `(particle, cell)`.
        cholesky: The factor of each particle's covariance, `(particle, cell, cell)`.
        unit: What amounts are counted in, which keeps them within the range of single precision.
        amount_scales: What turns the exponential of a centred cell into a weighted amount in that unit, `(cell,)`.
    """

    def __init__(self, cells: FutureCells, gaussian_of: GaussianOfDraws, draws: Array, weights: Array) -> None:
        """Factor each particle's covariance, once: the factors do not depend on the simulated values.

        Args:
            cells: The future cells.
            gaussian_of: Gives the distribution of their logs under some draws of the fit.
            draws: The indices of the draws that serve as particles.
            weights: What each origin counts for in the ultimate, `(origin,)`.
        """
        self.cells = cells
        log_means, self.cholesky = _means_and_factors(gaussian_of, draws, cells.order)
        self.centres = log_means.mean(axis=0)
        self.means = (log_means - self.centres).astype(np.float32)
        self.unit = float(np.exp(self.centres[cells.ultimates]).sum())
        self.amount_scales = (np.exp(self.centres) * weights[cells.origins] / self.unit).astype(np.float32)
        self._updates: list[StepUpdate] = []

    def update_from(self, time: int) -> StepUpdate:
        """Return the update for the step from `time`. Each is built once, from those before it."""
        while len(self._updates) <= time:
            self._updates.append(self._build_update(len(self._updates)))
        return self._updates[time]

    def loadings(self, open_at: int, unknown_at: int) -> Array:
        """Return what each innovation adds to each log ultimate, `(particle, open origin, innovation)`.

        The origins are those that are open at the time `open_at`, and the innovations those after `unknown_at`.
        """
        return self.cholesky[:, self.cells.open_ultimates(open_at), self.cells.known_by[unknown_at] :]

    def covariance(self, open_at: int, unknown_at: int) -> Array:
        """Return the covariance that is left at the time `unknown_at`, of the log ultimates that are open at `open_at`.

        It is `(particle, open origin, open origin)`.
        """
        loadings = self.loadings(open_at, unknown_at)
        return loadings @ loadings.mT

    def medians(self, time: int, histories: Array) -> Array:
        """Return the exponential of each open log ultimate's mean, `(particle, open origin, scenario)`.

        `histories` are the scenarios' at `time`, `(history, scenario)`.
        """
        length, scenarios = histories.shape
        maps = self._log_mean_maps(time)
        log_means = (maps.reshape(-1, length) @ histories).reshape(*maps.shape[:2], scenarios)
        return np.exp(log_means, out=log_means)

    def _log_mean_maps(self, time: int) -> Array:
        """Return the maps from a history at `time` to each open log ultimate's mean, `(particle, origin, history)`."""
        if time == 0:
            return self.means[:, self.cells.ultimates, None]
        is_still_open = self.cells.open_ultimates(time - 1) >= self.cells.known_by[time]
        return self.update_from(time - 1).log_mean_maps[:, is_still_open]

    def _build_update(self, time: int) -> StepUpdate:
        """Build the update for the step from `time`. Those of the earlier steps must exist."""
        new = self.cells.revealed_after(time)
        open_ultimates = self.cells.open_ultimates(time)
        cholesky_of_new = self.cholesky[:, new, new]
        innovation_maps = np.linalg.inv(cholesky_of_new) @ self._surprise_maps(time)
        log_mean_maps = self.cholesky[:, open_ultimates, new] @ innovation_maps
        log_mean_maps[:, :, : 1 + new.start] += self._log_mean_maps(time)
        half_variances = 0.5 * (self.loadings(time, time + 1) ** 2).sum(axis=2)
        return StepUpdate(
            cholesky_of_new, innovation_maps, log_mean_maps, half_variances, self.amount_scales[open_ultimates]
        )

    def _surprise_maps(self, time: int) -> Array:
        """Build the maps to the next step's cells less their means at `time`, `(particle, new cell, history)`."""
        new = self.cells.revealed_after(time)
        new_count = new.stop - new.start
        maps = np.zeros((len(self.means), new_count, 1 + new.stop), np.float32)
        maps[:, :, 0] = -self.means[:, new]
        maps[:, :, 1 + new.start :] = np.eye(new_count)
        for earlier_time in range(time):
            earlier = self.cells.revealed_after(earlier_time)
            explained = self.cholesky[:, new, earlier] @ self._updates[earlier_time].innovation_maps
            maps[:, :, : 1 + earlier.stop] -= explained
        return maps


def _means_and_factors(gaussian_of: GaussianOfDraws, draws: Array, order: Array) -> tuple[Array, Array]:
    """Return each draw's means, `(draw, cell)`, and Cholesky factor, `(draw, cell, cell)`, with cells in `order`."""
    cell_count = len(order)
    means = np.empty((len(draws), cell_count))
    factors = np.empty((len(draws), cell_count, cell_count), np.float32)
    chunk_size = max(1, COVARIANCE_ELEMENTS_AT_ONCE // cell_count**2)
    for start in range(0, len(draws), chunk_size):
        chunk = slice(start, start + chunk_size)
        gaussian = gaussian_of(draws[chunk])
        means[chunk] = gaussian.mean[:, order]
        factors[chunk] = np.linalg.cholesky(gaussian.covariance.take(order, axis=1).take(order, axis=2))
    return means, factors
