"""The Gaussian conditional of origin levels and betas, given variances, settlement speed and correlation.

Stan integrates these parameters out; this module puts them back. `Block` states the regression.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array
from runoff.models.cross_classified.block import Block

CHUNK_CELLS = 100_000  # of all its draws, so that a chunk stays in the processor's cache


class LinearDraws(NamedTuple):
    """Draws of the levels, `(draw, origin)`, and of each block's betas, `(draw, age)`."""

    levels: Array
    betas: list[Array]


class CellNormal(NamedTuple):
    """A joint normal of cells for each draw: its mean, `(draw, cell)`, and covariance, `(draw, cell, cell)`."""

    mean: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Conditional:
    """The posterior of the coefficients, for each draw of the non-linear parameters.

    The levels' coefficients are jointly normal, and given them the betas' are independent.

    Attributes:
        mean: `(draw, coefficient)`.
        level_root: `(draw, level coefficient, level coefficient)`, a square root of their covariance.
        gain: `(draw, level coefficient, beta)`, how the betas move with them.
        beta_sd: `(draw, beta)`, given them.
    """

    mean: Array
    level_root: Array
    gain: Array
    beta_sd: Array

    def deviations(self, noise: Array) -> Array:
        """Turn standard normals into departures from the mean, both `(draw, repeat, coefficient)`."""
        level_count = self.gain.shape[1]
        levels = noise[..., :level_count] @ self.level_root.mT
        betas = levels @ self.gain + noise[..., level_count:] * self.beta_sd[:, None]
        return np.concatenate([levels, betas], axis=2)

    def covariance_root(self, design: Array) -> Array:
        """A square root of the covariance of `design @ coefficients`. Both are `(draw, cell, coefficient)`."""
        level_design, beta_design = np.split(design, [self.gain.shape[1]], axis=2)
        of_levels = (level_design + beta_design @ self.gain.mT) @ self.level_root
        return np.concatenate([of_levels, beta_design * self.beta_sd[:, None]], axis=2)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A Bayesian regression of one or more measures that share their levels.

    The coefficients are independent standard normals a priori: first the levels', and then each block's free betas.

    Attributes:
        loading: `(origin, level coefficient)`; the levels are this times their coefficients.
        beta_sd: A beta is this times its coefficient.
        blocks: One for each measure, all with the same draws of the non-linear parameters.
    """

    loading: Array
    beta_sd: float
    blocks: Sequence[Block]

    @property
    def bounds(self) -> Array:
        """Where each group of coefficients ends: the levels', and then each block's. The last is their number."""
        return np.cumsum([self.loading.shape[1], *(block.free.sum() for block in self.blocks)])

    def draw(self, index: Array, rng: np.random.Generator) -> LinearDraws:
        """Draw the levels and betas. Draw `i` is given the blocks' draw `index[i]`; `index` is ascending."""
        coefficients = rng.standard_normal((len(index), self.bounds[-1]))
        for chunk in self._chunks(np.unique(index)):
            rows = slice(*np.searchsorted(index, [chunk[0], chunk[-1] + 1]))
            # The draws that share a conditional are laid side by side, so that it is worked out once.
            position = np.searchsorted(chunk, index[rows])
            repeat = np.arange(len(position)) - np.searchsorted(position, position)
            noise = np.zeros((len(chunk), repeat.max() + 1, self.bounds[-1]))
            noise[position, repeat] = coefficients[rows]
            conditional = self._conditional(chunk)
            coefficients[rows] = conditional.mean[position] + conditional.deviations(noise)[position, repeat]
        of_levels, *of_blocks = np.split(coefficients, self.bounds[:-1], axis=1)
        betas = []
        for block, of_betas in zip(self.blocks, of_blocks, strict=True):
            to_all_ages = np.eye(len(block.free))[block.free]
            betas.append(self.beta_sd * of_betas @ to_all_ages)
        return LinearDraws(of_levels @ self.loading.T, betas)

    def future(self, futures: Sequence[Array]) -> CellNormal:
        """The joint normal of `y` in future cells, with the coefficients integrated out.

        Args:
            futures: For each block, which cells are wanted, `(origin, age)`. They come in row order, block by block.
        """
        means = []
        roots = []
        for draws in self._chunks(np.arange(len(self.blocks[0].sigma))):
            conditional = self._conditional(draws)
            designs = [self._future_design(number, draws, future) for number, future in enumerate(futures)]
            design = np.concatenate(designs, axis=1)
            means.append(np.einsum("jca,ja->jc", design[:, :, :-1], conditional.mean) - design[:, :, -1])
            roots.append(conditional.covariance_root(design[:, :, :-1]))
        root = np.concatenate(roots)
        covariance = root @ root.mT
        start = 0
        for block, future in zip(self.blocks, futures, strict=True):
            _add_process_covariance(covariance[:, start:, start:], block, future)
            start += future.sum()
        return CellNormal(np.concatenate(means), covariance)

    def _chunks(self, draws: Array) -> Iterator[Array]:
        size = max(1, CHUNK_CELLS // self.blocks[0].y.size)
        return (draws[start : start + size] for start in range(0, len(draws), size))

    def _conditional(self, draws: Array) -> Conditional:
        """Solve the normal equations for the blocks' draws at these positions.

        A measure's betas are independent given the levels, so they are eliminated, and only the levels need a
        factorisation. `y` is carried along as a last row and column, which gives the equations' right-hand side.
        """
        precision = np.diag(np.append(np.ones(self.bounds[0]), 0))  # the prior's
        crosses = []
        beta_precisions = []
        for block in self.blocks:
            products = block.take(draws).products()
            loading = self._block_loading(block)
            precision = precision + loading.T @ products.levels @ loading
            crosses.append(self.beta_sd * loading.T @ products.cross)
            beta_precisions.append(self.beta_sd**2 * products.betas + 1)
        cross = np.concatenate(crosses, axis=2)
        beta_precision = np.concatenate(beta_precisions, axis=1)

        gain = -cross / beta_precision[:, None]
        precision += gain @ cross.mT
        root = np.linalg.inv(np.linalg.cholesky(precision[:, :-1, :-1])).mT
        level_mean = (root @ (root.mT @ precision[:, :-1, -1:])).mT
        beta_mean = level_mean @ gain[:, :-1] - gain[:, -1:]
        mean = np.concatenate([level_mean, beta_mean], axis=2)[:, 0]
        return Conditional(mean, level_root=root, gain=gain[:, :-1], beta_sd=beta_precision**-0.5)

    def _block_loading(self, block: Block) -> Array:
        """A matrix from the levels' coefficients and `y` (its columns) to a block's levels and `columns` (its rows)."""
        of_levels = np.pad(self.loading, ((0, 0), (0, 1)))
        of_columns = np.eye(self.bounds[0] + 1)[-len(block.columns) :]
        return np.vstack([of_levels, of_columns])

    def _future_design(self, block_number: int, draws: Array, future: Array) -> Array:
        """The design of one block's `future` cells, `(draw, cell, coefficient + 1)`.

        A cell's mean is its row times the coefficients, less the last column, which holds the known `y`. That covers
        the last known error above the cell, which is linear in the coefficients too.
        """
        block = self.blocks[block_number].take(draws)
        origin, age = np.nonzero(future)
        weights = block.error_weights(origin, age)
        design = np.zeros((len(draws), len(age), self.bounds[-1] + 1))

        of_columns = np.einsum("jcw,kwc->jck", weights, block.columns[:, :, age])
        levels_and_y = np.r_[: self.bounds[0], -1]
        design[:, :, levels_and_y] = np.concatenate([weights, of_columns], axis=2) @ self._block_loading(block)

        of_beta = weights.sum(axis=2) if block.speed is None else (weights @ block.speed[:, :, None])[:, :, 0]
        cells_with_beta = np.flatnonzero(block.free[age])
        their_coefficients = self.bounds[block_number] + np.cumsum(block.free)[age[cells_with_beta]] - 1
        design[:, cells_with_beta, their_coefficients] = self.beta_sd * of_beta[:, cells_with_beta]
        return design


def _add_process_covariance(covariance: Array, block: Block, future: Array) -> None:
    """Add that of the future errors, in place, to a `(draw, cell, cell)` that starts with the block's `future` cells.

    With rho, a cell also takes on a share of the error of a future cell just above it.
    """
    variance = block.sigma**2
    cells = np.arange(future.sum())
    covariance[:, cells, cells] += variance[:, np.nonzero(future)[1]]
    if block.rho is None:
        return
    position = np.cumsum(future).reshape(future.shape) - 1  # of each future cell, in row order
    upper_origin, age = np.nonzero(future[1:] & future[:-1])
    upper = position[upper_origin, age]
    lower = position[upper_origin + 1, age]
    rho = block.rho_by_age[:, age]
    covariance[:, lower, lower] += rho**2 * variance[:, age]
    covariance[:, lower, upper] += rho * variance[:, age]
    covariance[:, upper, lower] += rho * variance[:, age]
