"""One step of a mixture: its new cells, their likelihood, and the estimate that they lead to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runoff.capital.course import Rng
from runoff.core.triangle import Array

ELEMENTS_AT_ONCE = 200_000
MANY = 25


@dataclass(frozen=True, eq=False)
class NextEstimate:
    """The maps are of a one, the cells that were `known` before the step, and then its own."""

    root: Array  # (particle, cell, cell): of the new cells' covariance
    innovations: Array  # (particle, cell, column)
    logs: Array  # (particle, open origin, column): the mean of each log ultimate after the step
    lift: Array  # (particle, open origin): half the variance that is then left
    size: Array  # (open origin,)

    @cached_property
    def log_determinant(self) -> Array:
        return np.log(np.diagonal(self.root, axis1=1, axis2=2)).sum(axis=1)

    def log_likelihood(self, columns: Array) -> Array:
        """`(particle, scenario)`."""
        z = (self.innovations.reshape(-1, len(columns)) @ columns).reshape(len(self.root), -1, columns.shape[1])
        return -0.5 * np.einsum("jcs,jcs->js", z, z) - self.log_determinant[:, None]

    def simulate(self, known: Array, sources: Array, rng: Rng, thin: int = 1) -> Array:
        """One scenario's new cells from each particle of `sources`, `(cell, sources / thin)`.

        With `thin`, they are ranked by the estimate that their own particle would give, and every `thin`-th is kept.
        That is a stratified sample, which has far less noise in its tail.
        """
        noise = rng.standard_normal((len(sources), self.root.shape[1]), np.float32)
        used, each = np.unique(sources, return_inverse=True)
        cells = _each_times(self.root, sources, noise - (self.innovations[used, :, : len(known)] @ known)[each])
        if thin > 1:
            logs = (self.logs[:, :, : len(known)] @ known + self.lift)[sources]
            own = np.exp(logs + _each_times(self.logs[:, :, len(known) :], sources, cells)) @ self.size
            size = len(sources) // thin
            cells = cells[np.sort(np.argsort(own)[np.arange(size) * thin + rng.integers(thin, size=size)])]
        return cells.T

    def given(self, known: Array, cells: Array, particles: Array) -> Array:
        """The expected open ultimates once each column of `cells` is known. `particles` stand for the weights."""
        particles, counts = np.unique(particles, return_counts=True)
        maps, new = np.concatenate([self.innovations[particles], self.logs[particles]], axis=1), len(cells)
        constant = maps[:, :, : len(known)] @ known
        constant[:, new:] += self.lift[particles]
        affine = np.concatenate([maps[:, :, len(known) :], constant[:, :, None]], axis=2)
        affine = affine.transpose(1, 0, 2).reshape(-1, new + 1)
        prior = (np.log(counts) - self.log_determinant[particles]).astype(np.float32)[:, None]
        columns = np.vstack([cells, np.ones(cells.shape[1])]).astype(np.float32)
        estimates, size = [], max(64, ELEMENTS_AT_ONCE // len(affine))
        for start in range(0, columns.shape[1], size):
            mapped = (affine @ columns[:, start : start + size]).reshape(maps.shape[1], -1)
            log_weights = prior - 0.5 * np.einsum("cs,cs->s", mapped[:new], mapped[:new]).reshape(len(prior), -1)
            weights = np.exp(np.maximum(log_weights - log_weights.max(axis=0), -60))
            own = (self.size @ np.exp(mapped[new:], out=mapped[new:])).reshape(weights.shape)
            estimates.append((weights * own).sum(axis=0) / weights.sum(axis=0))
        return np.concatenate(estimates).astype(float)


def _each_times(matrices: Array, which: Array, vectors: Array) -> Array:
    """`matrices[which[i]] @ vectors[i]`, with `which` ascending: a matrix at a time if each serves many."""
    changes = np.flatnonzero(np.diff(which)) + 1
    if len(which) > MANY * len(changes):
        return np.concatenate(
            [own @ matrices[j].T for j, own in zip(which[[0, *changes]], np.split(vectors, changes), strict=True)]
        )
    size = max(1, ELEMENTS_AT_ONCE // max(1, matrices[0].size))
    starts = range(0, len(which), size)
    return np.concatenate(
        [np.einsum("sab,sb->sa", matrices[which[s : s + size]], vectors[s : s + size]) for s in starts]
    )
