"""This module takes a Gaussian mixture one step on: its new cells, their likelihood, and the estimate they lead to.

A *particle* is one draw of the parameters that are not linear. Cells are logs less their centres. A *history* is a 1
followed by the cells that are known, so that an affine map of those cells is a matrix product with it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from runoff.capital.sampling import relative_weights
from runoff.core.triangle import Array

# These trade the size of temporary arrays against the overhead of a Python loop.
ELEMENTS_AT_ONCE = 200_000
FEWEST_COLUMNS_AT_ONCE = 64
VECTORS_WORTH_A_PRODUCT = 25  # a matrix that serves more, on average, gets one product for them all


@dataclass(frozen=True, eq=False)
class StepUpdate:
    """This is each particle's closed-form update for one step. Its maps apply to the history after the step.

    Attributes:
        cholesky: The factor of the new cells' covariance, given the earlier ones, `(particle, new cell, new cell)`.
        innovation_maps: Give the new cells' independent standard normal errors, `(particle, new cell, history)`.
        log_mean_maps: Give the mean of each log ultimate after the step, `(particle, open origin, history)`. The
            origins are those that are open before the step.
        half_variances: Half the variance of each log ultimate after the step, `(particle, open origin)`.
        amount_scales: What turns the exponential of a centred log ultimate into a weighted amount, `(open origin,)`.
    """

    cholesky: Array
    innovation_maps: Array
    log_mean_maps: Array
    half_variances: Array
    amount_scales: Array

    @cached_property
    def log_determinant(self) -> Array:
        """The log determinant of each particle's Cholesky factor, `(particle,)`."""
        return np.log(np.diagonal(self.cholesky, axis1=1, axis2=2)).sum(axis=1)

    def log_likelihood(self, histories: Array) -> Array:
        """Return the normal log density of the new cells, but for a constant, `(particle, scenario)`.

        Args:
            histories: Each scenario's history after the step, `(history, scenario)`.
        """
        length, scenarios = histories.shape
        stacked = self.innovation_maps.reshape(-1, length) @ histories
        innovations = stacked.reshape(len(self.cholesky), -1, scenarios)
        return -0.5 * np.einsum("pcs,pcs->ps", innovations, innovations) - self.log_determinant[:, None]

    def simulate(self, history: Array, sources: Array, rng: Generator, thin: int = 1) -> Array:
        """Simulate one scenario's new cells many times, `(new cell, len(sources) / thin)`.

        Args:
            history: The scenario's history before the step.
            sources: The particle of each simulation, ascending.
            rng: The source of random numbers.
            thin: One simulation in so many is kept, as a stratified sample, which has far less noise in its tail.
        """
        normals = rng.standard_normal((len(sources), self.cholesky.shape[1]), np.float32)
        distinct, position_in_distinct = np.unique(sources, return_inverse=True)
        from_history = self.innovation_maps[distinct, :, : len(history)] @ history
        cells = _matrix_vector_products(self.cholesky, sources, normals - from_history[position_in_distinct])
        if thin > 1:
            cells = self._thinned(history, sources, cells, thin, rng)
        return cells.T

    def estimates_given(self, history: Array, cells: Array, particles: Array) -> Array:
        """Return the expected total of the open ultimates after each simulation of the new cells, `(simulation,)`.

        It is the mean of the particles' estimates, weighted by the likelihood of those cells.

        Args:
            history: The scenario's history before the step.
            cells: The new cells, `(new cell, simulation)`.
            particles: A sample of the particles. How often one occurs is its weight before the step.
        """
        new_count, simulations = cells.shape
        distinct, counts = np.unique(particles, return_counts=True)
        maps = self._maps_of_new_cells(history, distinct)
        log_priors = (np.log(counts) - self.log_determinant[distinct]).astype(np.float32)[:, None]
        cells_and_one = np.vstack([cells, np.ones(simulations)]).astype(np.float32)
        outputs_per_particle = len(maps) // len(distinct)
        chunk_size = max(FEWEST_COLUMNS_AT_ONCE, ELEMENTS_AT_ONCE // len(maps))
        estimates = []
        for start in range(0, simulations, chunk_size):
            outputs = (maps @ cells_and_one[:, start : start + chunk_size]).reshape(outputs_per_particle, -1)
            innovations = outputs[:new_count]
            log_ultimates = outputs[new_count:]
            squares = np.einsum("cs,cs->s", innovations, innovations).reshape(len(distinct), -1)
            weights = relative_weights(log_priors - 0.5 * squares)
            ultimates = np.exp(log_ultimates, out=log_ultimates)
            by_particle = (self.amount_scales @ ultimates).reshape(weights.shape)
            estimates.append((weights * by_particle).sum(axis=0) / weights.sum(axis=0))
        return np.concatenate(estimates).astype(float)

    def _thinned(self, history: Array, sources: Array, cells: Array, thin: int, rng: Generator) -> Array:
        """Rank the simulations by the estimate that their own particle would give, and keep one of every `thin`.

        `cells` are `(simulation, new cell)`, from the particles `sources`. Those that are kept stay in their order.
        """
        from_history = self.log_mean_maps[:, :, : len(history)] @ history + self.half_variances
        from_new_cells = _matrix_vector_products(self.log_mean_maps[:, :, len(history) :], sources, cells)
        estimates = np.exp(from_history[sources] + from_new_cells) @ self.amount_scales
        kept_count = len(sources) // thin
        kept_ranks = np.arange(kept_count) * thin + rng.integers(thin, size=kept_count)
        return cells[np.sort(np.argsort(estimates)[kept_ranks])]

    def _maps_of_new_cells(self, history: Array, particles: Array) -> Array:
        """Fix the earlier `history` in these particles' maps, and stack them into one matrix.

        Returns:
            A matrix, `(output * particle, new cell + 1)`, that applies to the new cells followed by a 1. The outputs
            are the innovations, and then the log of each expected open ultimate.
        """
        new_count = self.cholesky.shape[1]
        maps = np.concatenate([self.innovation_maps[particles], self.log_mean_maps[particles]], axis=1)
        constants = maps[:, :, : len(history)] @ history
        constants[:, new_count:] += self.half_variances[particles]
        affine = np.concatenate([maps[:, :, len(history) :], constants[:, :, None]], axis=2)
        return affine.transpose(1, 0, 2).reshape(-1, new_count + 1)


def _matrix_vector_products(matrices: Array, indices: Array, vectors: Array) -> Array:
    """Return `matrices[indices[i]] @ vectors[i]` for every `i`, by the quicker of two ways. `indices` must ascend."""
    run_starts = np.flatnonzero(np.diff(indices)) + 1
    products = []
    if len(indices) > VECTORS_WORTH_A_PRODUCT * len(run_starts):
        for index, run in zip(indices[[0, *run_starts]], np.split(vectors, run_starts), strict=True):
            products.append(run @ matrices[index].T)
    else:
        chunk_size = max(1, ELEMENTS_AT_ONCE // max(1, matrices[0].size))
        for start in range(0, len(indices), chunk_size):
            chunk = slice(start, start + chunk_size)
            products.append(np.einsum("sab,sb->sa", matrices[indices[chunk]], vectors[chunk]))
    return np.concatenate(products)
