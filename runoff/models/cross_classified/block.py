"""One measure's cells as evidence on the levels and betas."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from runoff.core.triangle import Array


@dataclass(frozen=True, eq=False)
class Block:
    """`y[w, d] = level[w] + beta[d] speed[w] + rho[d] e[w - 1, d] + e[w, d]`. A missing cell's error counts as zero."""

    y: Array  # (origin, age), NaN where not used
    free: Array  # (age,), False where beta is fixed at zero
    sigma: Array  # (draw, age)
    speed: Array | None  # (draw, origin)
    rho: Array | None  # (draw, age), or (draw, 1)
    slope: Array | None = None  # (origin, age): each cell's loading on the levels' last coefficient

    def take(self, draws: Array) -> "Block":
        speed, rho = (None if part is None else part[draws] for part in (self.speed, self.rho))
        return replace(self, sigma=self.sigma[draws], speed=speed, rho=rho)

    @cached_property
    def seen(self) -> Array:
        return ~np.isnan(self.y)

    @cached_property
    def columns(self) -> Array:
        """Any slope, and then `y`: `(column, origin, age)`."""
        return np.array([np.nan_to_num(each) for each in (self.slope, self.y) if each is not None])

    def products(self) -> tuple[Array, Array, Array]:
        """The design's products under the errors' precision, without forming it.

        They are of the levels and `columns` with each other, of those with each beta, and of each beta with itself.
        """
        origins, columns = len(self.y), self.columns
        of_beta = (1.0 if self.speed is None else self.speed[:, :, None]) * self.seen
        weighted_beta = self._precision_times(of_beta)
        products = np.empty((len(self.sigma), origins + len(columns), origins + len(columns)))
        products[:, :origins, :origins] = self._precision_of_levels()
        for place, column in enumerate(columns, origins):
            weighted = self._precision_times(column)
            products[:, place, :origins] = products[:, :origins, place] = weighted @ np.ones(len(self.free))
            products[:, place, origins:] = weighted.reshape(len(weighted), -1) @ columns.reshape(len(columns), -1).T
        cross = np.concatenate([weighted_beta, np.einsum("cwd,jwd->jcd", columns, weighted_beta)], axis=1)
        return products, cross[:, :, self.free], np.einsum("...wd,...wd->...d", of_beta, weighted_beta)[:, self.free]

    def shares(self, origin: Array, age: Array) -> Array:
        """A future cell's own error as a sum over its age's cells, `(draw or 1, cell, origin)`."""
        older = origin[:, None] - np.arange(len(self.y))
        if self.rho is None:
            return 1.0 * (older == 0)[None]
        broken = np.cumsum((~self.seen.T[age] & (older > 0))[:, ::-1], axis=1)[:, ::-1] > 0
        powers = np.vander(-self.rho_by_age.ravel(), len(self.y), increasing=True).reshape(*self.sigma.shape, -1)
        return powers[:, age[:, None], older.clip(0)] * ((older >= 0) & ~broken)

    @property
    def rho_by_age(self) -> Array:
        assert self.rho is not None
        return np.broadcast_to(self.rho, self.sigma.shape)

    @cached_property
    def _weights(self) -> Array:
        return self.seen * self.sigma[:, None] ** -2

    @cached_property
    def _links(self) -> Array:
        """What each origin but the first takes from the error before it, `(origin - 1, draw, age)`."""
        return -self.rho_by_age * (self.seen[1:] & self.seen[:-1])[:, None]

    def _precision_times(self, values: Array) -> Array:
        """`(draw, origin, age)`: take the previous errors out, weigh, and do the first step's transpose."""
        if self.rho is None:
            return values * self._weights
        result = np.broadcast_to(values, self._weights.shape).swapaxes(0, 1).copy()
        for w, link in enumerate(self._links):
            result[w + 1] += link * result[w]
        result *= self._weights.swapaxes(0, 1)
        return _summed_upwards(result, self._links).swapaxes(0, 1)

    def _precision_of_levels(self) -> Array:
        origins, ones = np.arange(len(self.y)), np.ones(len(self.free))
        precision = np.zeros((len(self.sigma), len(origins), len(origins)))
        if self.rho is None:
            precision[:, origins, origins] = self._weights @ ones
            return precision
        row = _summed_upwards(self._weights.swapaxes(0, 1).copy(), self._links**2)
        for w in origins[::-1]:
            precision[:, w, w:] = precision[:, w:, w] = (row[w:] @ ones).T
            if w:
                row[w:] *= self._links[w - 1]
        return precision


def _summed_upwards(values: Array, links: Array) -> Array:
    """In place, from the youngest origin: each gains the next one's value times the link between them."""
    for w in reversed(range(len(links))):
        values[w] += links[w] * values[w + 1]
    return values
