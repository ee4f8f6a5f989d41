"""One measure's cells, as evidence on the origins' levels and the ages' betas."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array


class Products(NamedTuple):
    """The products `X' P X` of a regression's columns under the errors' precision `P`.

    A column is that of an origin's level, one of `Block.columns`, or that of a free beta.

    Attributes:
        levels: `(draw, origin + column, origin + column)`, of the levels and `Block.columns` with each other.
        cross: `(draw, origin + column, beta)`, of those with each beta.
        betas: `(draw, beta)`, of each beta with itself. Different betas share no cell.
    """

    levels: Array
    cross: Array
    betas: Array


@dataclass(frozen=True, eq=False)
class Block:
    """The regression of one measure's log loss ratios, under many draws of its non-linear parameters.

    For origin `w` at age `d`, with independent normal errors `e`,
    `y[w, d] = level[w] + beta[d] speed[w] + rho[d] e[w - 1, d] + e[w, d]`. A missing cell's error counts as zero.

    Attributes:
        y: `(origin, age)`, NaN where the cell is not used.
        free: `(age,)`, False where beta is fixed at zero.
        sigma: `(draw, age)`, the standard deviation of `e`.
        speed: `(draw, origin)`, or None if it is 1.
        rho: `(draw, age)` or `(draw, 1)`, or None if it is 0.
        slope: `(origin, age)`, each cell's loading on the levels' last coefficient, where that stands for gamma.
    """

    y: Array
    free: Array
    sigma: Array
    speed: Array | None
    rho: Array | None
    slope: Array | None = None

    def take(self, draws: Array) -> "Block":
        """The same data under the draws at these positions."""
        speed = None if self.speed is None else self.speed[draws]
        rho = None if self.rho is None else self.rho[draws]
        return replace(self, sigma=self.sigma[draws], speed=speed, rho=rho)

    @cached_property
    def seen(self) -> Array:
        return ~np.isnan(self.y)

    @cached_property
    def columns(self) -> Array:
        """Any slope, and then `y`, as `(column, origin, age)` with zero for NaN."""
        columns = [self.y] if self.slope is None else [self.slope, self.y]
        return np.array([np.nan_to_num(column) for column in columns])

    @property
    def rho_by_age(self) -> Array:
        """Rho as `(draw, age)`, in a block that has one."""
        assert self.rho is not None
        return np.broadcast_to(self.rho, self.sigma.shape)

    def products(self) -> Products:
        """The design's products under the errors' precision, without forming either matrix."""
        beta_design = (1.0 if self.speed is None else self.speed[:, :, None]) * self.seen
        weighted_betas = self._precision_times(beta_design)
        columns_with_betas = np.einsum("cwd,jwd->jcd", self.columns, weighted_betas)
        cross = np.concatenate([weighted_betas, columns_with_betas], axis=1)
        betas = np.einsum("...wd,...wd->...d", beta_design, weighted_betas)
        return Products(self._products_of_levels(), cross[:, :, self.free], betas[:, self.free])

    def error_weights(self, origin: Array, age: Array) -> Array:
        """Write future cells' errors `e` as weighted sums of `y - level - beta speed` over the origins at their ages.

        The weight on the origin `k` places older is `(-rho)^k`, back to the first missing cell.

        Args:
            origin: `(cell,)`, the position of each future cell's origin.
            age: `(cell,)`, that of its age.

        Returns:
            `(draw, cell, origin)`, with one draw for all if there is no rho.
        """
        origins = len(self.y)
        places_older = origin[:, None] - np.arange(origins)
        if self.rho is None:
            return 1.0 * (places_older == 0)[None]
        is_gap = ~self.seen.T[age] & (places_older > 0)
        is_cut_off = np.cumsum(is_gap[:, ::-1], axis=1)[:, ::-1] > 0
        powers = np.vander(-self.rho_by_age.ravel(), origins, increasing=True).reshape(*self.sigma.shape, -1)
        return powers[:, age[:, None], places_older.clip(0)] * ((places_older >= 0) & ~is_cut_off)

    @cached_property
    def _precisions(self) -> Array:
        """One over the variance of each `e`, `(draw, origin, age)`; zero in a missing cell."""
        return self.seen * self.sigma[:, None] ** -2

    @cached_property
    def _carries(self) -> Array:
        """The multiple of the previous origin's error that is in each origin's, `(origin - 1, draw, age)`.

        It is `-rho`, or zero where either cell is missing.
        """
        return -self.rho_by_age * (self.seen[1:] & self.seen[:-1])[:, None]

    def _products_of_levels(self) -> Array:
        """The products of the levels and `columns` with each other, as in `Products.levels`."""
        origins, ages = self.y.shape
        draws = len(self.sigma)
        size = origins + len(self.columns)
        flat_columns = self.columns.reshape(len(self.columns), -1)
        products = np.empty((draws, size, size))
        products[:, :origins, :origins] = self._precision_of_levels()
        for position, column in enumerate(self.columns, origins):
            weighted = self._precision_times(column)
            with_levels = weighted @ np.ones(ages)
            products[:, position, :origins] = with_levels
            products[:, :origins, position] = with_levels
            products[:, position, origins:] = weighted.reshape(draws, -1) @ flat_columns.T
        return products

    def _precision_times(self, values: Array) -> Array:
        """Multiply `values`, `(origin, age)` or one for each draw, by the errors' precision: `(draw, origin, age)`.

        It takes each previous origin's error out, divides by the variance, and applies the first step's transpose.
        """
        if self.rho is None:
            return values * self._precisions
        by_origin = np.broadcast_to(values, self._precisions.shape).swapaxes(0, 1).copy()
        for origin, carry in enumerate(self._carries):
            by_origin[origin + 1] += carry * by_origin[origin]
        by_origin *= self._precisions.swapaxes(0, 1)
        return _summed_from_youngest(by_origin, self._carries).swapaxes(0, 1)

    def _precision_of_levels(self) -> Array:
        """The precision that the cells give the levels, `(draw, origin, origin)`. Without rho it is diagonal."""
        origins = np.arange(len(self.y))
        ones = np.ones(len(self.free))  # a product with it sums over ages
        precision = np.zeros((len(self.sigma), len(origins), len(origins)))
        if self.rho is None:
            precision[:, origins, origins] = self._precisions @ ones
            return precision
        # `row[origin:]` holds, age by age, that origin's row of the precision from the diagonal on.
        row = _summed_from_youngest(self._precisions.swapaxes(0, 1).copy(), self._carries**2)
        for origin in origins[::-1]:
            summed = (row[origin:] @ ones).T
            precision[:, origin, origin:] = summed
            precision[:, origin:, origin] = summed
            if origin > 0:
                row[origin:] *= self._carries[origin - 1]
        return precision


def _summed_from_youngest(values: Array, carries: Array) -> Array:
    """From the youngest origin back, add to each the next one's value times the carry between them, in place.

    `values` are `(origin, draw, age)`, and `carries` have one origin fewer.
    """
    for origin in reversed(range(len(carries))):
        values[origin] += carries[origin] * values[origin + 1]
    return values
