"""The Gaussian conditional of origin levels and betas, given variances, settlement speed and correlation.

Stan integrates these parameters out; this module puts them back. It works from the plain design matrix,
and so shares no algebra with `stan/include/marginal.stan`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array

CHUNK_ELEMENTS = 1_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """One measure: `y[w, d] = level[w] + beta[d] speed[w] + rho[d] e[w - 1, d] + e[w, d]`."""

    y: Array  # (origin, age), NaN where not used
    free: Array  # (age,), False where beta is fixed at zero
    sigma: Array  # (draw, age)
    speed: Array | None  # (draw, origin)
    rho: Array | None  # (draw, age), or (draw, 1)
    slope: Array | None = None  # (origin, age): each cell's loading on the levels' last coefficient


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
            mean, root = self._conditional(chunk)
            rows = slice(*np.searchsorted(index, [chunk[0], chunk[-1] + 1]))
            own = np.searchsorted(chunk, index[rows])
            coefficients[rows] = mean[own] + np.einsum("jab,jb->ja", root[own], coefficients[rows])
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
            mean, root = self._conditional(draws)
            design = np.concatenate([self._future_design(i, draws, each) for i, each in enumerate(futures)], axis=1)
            means.append(np.einsum("jca,ja->jc", design[:, :, :-1], mean) - design[:, :, -1])
            spreads.append(design[:, :, :-1] @ root)
        spread = np.concatenate(spreads)
        covariance, start = spread @ spread.mT, 0
        for block, future in zip(self.blocks, futures, strict=True):
            _add_process_covariance(covariance[:, start:, start:], block, future)
            start += future.sum()
        return np.concatenate(means), covariance

    def _chunks(self, draws: Array) -> Iterator[Array]:
        size = max(1, CHUNK_ELEMENTS // (self.blocks[0].y.size * self.bounds[-1]))
        return (draws[start : start + size] for start in range(0, len(draws), size))

    def _conditional(self, draws: Array) -> tuple[Array, Array]:
        """The coefficients' mean, and a square root of their covariance."""
        products = np.zeros((len(draws), self.bounds[-1] + 1, self.bounds[-1] + 1))
        for i, block in enumerate(self.blocks):
            rows = self._whitened(i, draws)
            rows /= block.sigma[draws][:, np.nonzero(~np.isnan(block.y))[1], None]
            products += rows.mT @ rows
        root = np.linalg.inv(np.linalg.cholesky(products[:, :-1, :-1] + np.eye(self.bounds[-1]))).mT
        return (root @ (root.mT @ products[:, :-1, -1:]))[:, :, 0], root

    def _design(self, i: int, draws: Array, cells: Array) -> Array:
        """`(draw, cell, coefficient + 1)`, with `y` as the last column."""
        block = self.blocks[i]
        origin, age = np.nonzero(cells)
        rows = np.zeros((len(draws), len(origin), self.bounds[-1] + 1))
        rows[:, :, : self.bounds[0]] = self.loading[origin]
        rows[:, :, -1] = np.nan_to_num(block.y[origin, age])
        if block.slope is not None:
            rows[:, :, self.bounds[0] - 1] = block.slope[origin, age]
        free = np.flatnonzero(block.free[age])
        speed = 1.0 if block.speed is None else block.speed[draws][:, origin[free]]
        rows[:, free, self.bounds[i] + np.cumsum(block.free)[age[free]] - 1] = self.beta_sd * speed
        return rows

    def _whitened(self, i: int, draws: Array) -> Array:
        """The design of the observed cells, with the previous origin's error taken out of each."""
        block = self.blocks[i]
        seen = ~np.isnan(block.y)
        rows = self._design(i, draws, seen)
        if block.rho is not None:
            rho, position = _by_age(block, draws), _positions(seen)
            for w in range(1, len(seen)):
                both = seen[w] & seen[w - 1]
                rows[:, position[w, both]] -= rho[:, both, None] * rows[:, position[w - 1, both]]
        return rows

    def _future_design(self, i: int, draws: Array, future: Array) -> Array:
        block = self.blocks[i]
        rows = self._design(i, draws, future)
        if block.rho is not None:
            seen = ~np.isnan(block.y)
            above, age = np.nonzero(future[1:] & seen[:-1])
            known = self._whitened(i, draws)[:, _positions(seen)[above, age]]
            rows[:, _positions(future)[above + 1, age]] -= _by_age(block, draws)[:, age, None] * known
        return rows


def _add_process_covariance(covariance: Array, block: Block, future: Array) -> None:
    variance = block.sigma**2
    cells = np.arange(future.sum())
    covariance[:, cells, cells] += variance[:, np.nonzero(future)[1]]
    if block.rho is not None:
        above, age = np.nonzero(future[1:] & future[:-1])
        earlier, later = _positions(future)[above, age], _positions(future)[above + 1, age]
        rho = _by_age(block, slice(None))[:, age]
        covariance[:, later, later] += rho**2 * variance[:, age]
        covariance[:, later, earlier] += rho * variance[:, age]
        covariance[:, earlier, later] += rho * variance[:, age]


def _by_age(block: Block, draws: Array | slice) -> Array:
    assert block.rho is not None
    return np.broadcast_to(block.rho, block.sigma.shape)[draws]


def _positions(cells: Array) -> Array:
    """Where each marked cell comes in row order."""
    return np.cumsum(cells).reshape(cells.shape) - 1
