"""The distribution of the estimate one step from now, by the exact update."""

import numpy as np

from runoff.capital.gaussian_mixture import Mixture, State, resample
from runoff.core.triangle import Array

ELEMENTS_AT_ONCE = 400_000


class NextEstimate:
    """For the step from `time`. It takes one scenario of a state at a time."""

    def __init__(self, mixture: Mixture, time: int) -> None:
        first, end = mixture.known_by[time : time + 2]
        self.cells = end - first
        self.open = mixture.open_cells(time) - first
        self.root = mixture.root[:, first:end, first:end]
        self.inverse, self.log_determinant = mixture.inverse(time)
        self.gain = mixture.loadings(time)[:, :, : self.cells] @ self.inverse
        self.lift = 0.5 * (mixture.loadings(time, time + 1) ** 2).sum(axis=2) + np.log(mixture.size[self.open + first])

    def simulate(self, state: State, scenario: int, size: int, rng: np.random.Generator, thin: int = 1) -> Array:
        """The step's cells, `(cell, size)`, in particle order.

        With `thin`, that many times more are simulated and ranked by the estimate that their own particle would give.
        Taking every `thin`-th is a stratified sample, which has far less noise in its tail.
        """
        sources = resample(state.weights[scenario], size * thin, rng)
        mean = state.mean[:, :, scenario]
        shocks = _each_times(self.root, sources, rng.standard_normal((size * thin, self.cells), np.float32))
        if thin > 1:
            own = np.exp((mean[:, self.open] + self.lift)[sources] + _each_times(self.gain, sources, shocks)).sum(
                axis=1
            )
            kept = np.sort(np.argsort(own)[np.arange(size) * thin + rng.integers(thin, size=size)])
            sources, shocks = sources[kept], shocks[kept]
        return (mean[sources, : self.cells] + shocks).T

    def given(self, state: State, scenario: int, cells: Array, particles: Array) -> Array:
        """The expected ultimate once each column of `cells` is known. `particles` stand for the state's weights."""
        mean = state.mean[particles, :, scenario]
        linear = np.concatenate([self.inverse[particles], self.gain[particles]], axis=1)
        constant = -(linear @ mean[:, : self.cells, None])
        constant[:, self.cells :, 0] += mean[:, self.open] + self.lift[particles]
        affine = np.concatenate([linear, constant], axis=2).reshape(-1, self.cells + 1)
        columns = np.vstack([cells, np.ones(cells.shape[1])]).astype(np.float32)
        estimates, size = [], max(1, ELEMENTS_AT_ONCE // len(affine))
        for start in range(0, columns.shape[1], size):
            mapped = (affine @ columns[:, start : start + size]).reshape(len(particles), linear.shape[1], -1)
            z = mapped[:, : self.cells]
            log_weights = self.log_determinant[particles, None] - 0.5 * np.einsum("jcs,jcs->js", z, z)
            weights = np.exp(np.maximum(log_weights - log_weights.max(axis=0), -60))
            estimates.append((weights * np.exp(mapped[:, self.cells :]).sum(axis=1)).sum(axis=0) / weights.sum(axis=0))
        return state.settled[scenario] + np.concatenate(estimates).astype(float)


def _each_times(matrices: Array, which: Array, vectors: Array) -> Array:
    """`matrices[which[i]] @ vectors[i]`, a slice at a time."""
    size = max(1, ELEMENTS_AT_ONCE // max(1, matrices[0].size))
    starts = range(0, len(which), size)
    return np.concatenate(
        [np.einsum("sab,sb->sa", matrices[which[s : s + size]], vectors[s : s + size]) for s in starts]
    )
