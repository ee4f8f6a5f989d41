"""The Gaussian conditional of origin levels and betas, given variances, settlement speed and correlation.

Stan integrates these parameters out; this module puts them back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.models.cross_classified.block import Block

CHUNK_CELLS = 100_000  # of all its draws, so that a chunk stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Conditional:
    """The levels' coefficients are jointly normal, and given them the betas' are independent."""

    mean: Array  # (draw, coefficient)
    level_root: Array  # (draw, level coefficient, level coefficient): a square root of their covariance
    gain: Array  # (draw, level coefficient, beta): how the betas move with them
    beta_sd: Array  # (draw, beta)

    def deviations(self, noise: Array) -> Array:
        """From standard normals to departures from the mean, both `(draw, any, coefficient)`."""
        count = self.gain.shape[1]
        levels = noise[..., :count] @ self.level_root.mT
        return np.concatenate([levels, levels @ self.gain + noise[..., count:] * self.beta_sd[:, None]], axis=2)

    def spread(self, design: Array) -> Array:
        """A square root of the covariance of `design @ coefficients`, both `(draw, cell, coefficient)`."""
        levels, betas = np.split(design, [self.gain.shape[1]], axis=2)
        return np.concatenate([(levels + betas @ self.gain.mT) @ self.level_root, betas * self.beta_sd[:, None]], 2)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The coefficients are independent standard normals a priori: first the levels', then each block's betas."""

    loading: Array  # (origin, coefficient): level = loading @ the first coefficients
    beta_sd: float
    blocks: Sequence[Block]

    @property
    def bounds(self) -> Array:
        return np.cumsum([self.loading.shape[1], *(block.free.sum() for block in self.blocks)])

    def draw(self, index: Array, rng: np.random.Generator) -> tuple[Array, list[Array]]:
        """Levels `(draw, origin)` and each block's beta `(draw, age)`; draw `i` is given block draw `index[i]`."""
        coefficients = rng.standard_normal((len(index), self.bounds[-1]))
        for chunk in self._chunks(np.unique(index)):
            rows = slice(*np.searchsorted(index, [chunk[0], chunk[-1] + 1]))
            own = np.searchsorted(chunk, index[rows])
            turn = np.arange(len(own)) - np.searchsorted(own, own)
            noise, given = np.zeros((len(chunk), turn.max() + 1, self.bounds[-1])), self._conditional(chunk)
            noise[own, turn] = coefficients[rows]
            coefficients[rows] = given.mean[own] + given.deviations(noise)[own, turn]
        levels, *parts = np.split(coefficients, self.bounds[:-1], axis=1)
        betas = [
            self.beta_sd * part @ np.eye(len(block.free))[block.free]
            for block, part in zip(self.blocks, parts, strict=True)
        ]
        return levels @ self.loading.T, betas

    def future(self, futures: Sequence[Array]) -> tuple[Array, Array]:
        """Mean `(draw, cell)` and covariance `(draw, cell, cell)` of `y` at each block's future cells."""
        means, spreads = [], []
        for draws in self._chunks(np.arange(len(self.blocks[0].sigma))):
            given = self._conditional(draws)
            design = np.concatenate([self._future_design(i, draws, each) for i, each in enumerate(futures)], axis=1)
            means.append(np.einsum("jca,ja->jc", design[:, :, :-1], given.mean) - design[:, :, -1])
            spreads.append(given.spread(design[:, :, :-1]))
        spread = np.concatenate(spreads)
        covariance, start = spread @ spread.mT, 0
        for block, future in zip(self.blocks, futures, strict=True):
            _add_process_covariance(covariance[:, start:, start:], block, future)
            start += future.sum()
        return np.concatenate(means), covariance

    def _chunks(self, draws: Array) -> Iterator[Array]:
        size = max(1, CHUNK_CELLS // self.blocks[0].y.size)
        return (draws[start : start + size] for start in range(0, len(draws), size))

    def _conditional(self, draws: Array) -> Conditional:
        """A measure's betas are independent given the levels, so only the levels need a factorisation."""
        count = self.bounds[0]
        products, crosses, owns = np.diag(np.append(np.ones(count), 0)), [], []
        for block in self.blocks:
            levels, cross, own = block.take(draws).products()
            loading = self._loading(block)
            products = products + loading.T @ levels @ loading
            crosses.append(self.beta_sd * loading.T @ cross)
            owns.append(self.beta_sd**2 * own + 1)
        cross, own = np.concatenate(crosses, axis=2), np.concatenate(owns, axis=1)
        gain = -cross / own[:, None]
        products += gain @ cross.mT
        root = np.linalg.inv(np.linalg.cholesky(products[:, :-1, :-1])).mT
        mean = (root @ (root.mT @ products[:, :-1, -1:])).mT
        means = np.concatenate([mean, mean @ gain[:, :-1] - gain[:, -1:]], axis=2)[:, 0]
        return Conditional(means, root, gain[:, :-1], own**-0.5)

    def _loading(self, block: Block) -> Array:
        """From the levels' coefficients and `y` to a block's levels and columns."""
        return np.vstack([np.pad(self.loading, ((0, 0), (0, 1))), np.eye(self.bounds[0] + 1)[-len(block.columns) :]])

    def _future_design(self, i: int, draws: Array, future: Array) -> Array:
        """`(draw, cell, coefficient + 1)`, with `y` last. The last known error above a cell is linear in them too."""
        block, (origin, age) = self.blocks[i].take(draws), np.nonzero(future)
        shares = block.shares(origin, age)
        columns = np.einsum("jcw,kwc->jck", shares, block.columns[:, :, age])
        rows = np.zeros((len(draws), len(age), self.bounds[-1] + 1))
        rows[:, :, np.r_[: self.bounds[0], -1]] = np.concatenate([shares, columns], axis=2) @ self._loading(block)
        of_beta = shares.sum(axis=2) if block.speed is None else (shares @ block.speed[:, :, None])[:, :, 0]
        free = np.flatnonzero(block.free[age])
        rows[:, free, self.bounds[i] + np.cumsum(block.free)[age[free]] - 1] = self.beta_sd * of_beta[:, free]
        return rows


def _add_process_covariance(covariance: Array, block: Block, future: Array) -> None:
    variance = block.sigma**2
    cells = np.arange(future.sum())
    covariance[:, cells, cells] += variance[:, np.nonzero(future)[1]]
    if block.rho is not None:
        above, age = np.nonzero(future[1:] & future[:-1])
        earlier, later = _positions(future)[above, age], _positions(future)[above + 1, age]
        rho = block.rho_by_age[:, age]
        covariance[:, later, later] += rho**2 * variance[:, age]
        covariance[:, later, earlier] += rho * variance[:, age]
        covariance[:, earlier, later] += rho * variance[:, age]


def _positions(cells: Array) -> Array:
    """Where each marked cell comes in row order."""
    return np.cumsum(cells).reshape(cells.shape) - 1
